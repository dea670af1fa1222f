//! Bounds on where lights are and which way they shine, and the importance that follows for a point.

use std::f32::consts::PI;

use glam::{DVec3, Mat3, Quat, Vec3};

use super::sample::LightSampleContext;
use crate::math::{Aabb, AnimatedTransform, Transform};
use crate::medium::Lamp;
use crate::simd::{Real, Triple, soa};

/// Bounds on one light or on many.
#[derive(Clone, Copy, Debug)]
pub struct LightBounds {
    pub bounds: Aabb,
    /// The axis of a cone that holds the lights' normals. Light leaves at up to 90° from a normal.
    pub axis: Vec3,
    /// The cosine of that cone's half angle θₒ.
    pub cos_theta_o: f32,
    /// The sum of the lights' greatest luminous intensities.
    pub intensity: f32,
}

soa! {
    /// [`LightBounds`] as they are stored: a bounding sphere and the cone of normals.
    pub struct BoundingCone<R> {
        center: Triple<R>,
        radius_squared: R,
        axis: Triple<R>,
        cos_theta_o: R,
    }
}

impl BoundingCone<f32> {
    /// The lights in these bounds, taken as one lamp.
    pub fn as_lamp(&self, intensity: f32) -> Lamp {
        Lamp { center: self.center.into(), radius_squared: self.radius_squared, intensity }
    }

    #[inline(always)]
    pub fn splat<R: Real>(&self) -> BoundingCone<R> {
        BoundingCone {
            center: Triple::from_vec3(self.center.into()),
            radius_squared: R::splat(self.radius_squared),
            axis: Triple::from_vec3(self.axis.into()),
            cos_theta_o: R::splat(self.cos_theta_o),
        }
    }
}

impl LightBounds {
    pub fn cone(&self) -> BoundingCone<f32> {
        BoundingCone {
            center: Triple::from_vec3(self.bounds.center()),
            radius_squared: self.bounds.size().length_squared() / 4.0,
            axis: Triple::from_vec3(self.axis),
            cos_theta_o: self.cos_theta_o,
        }
    }

    /// Bounds on the lights of both, with about the narrowest cone that holds both cones.
    pub fn union(self, other: Self) -> Self {
        /// An angle that covers the rounding of the others.
        const MARGIN: f32 = 1e-3;
        let theta_a = self.cos_theta_o.acos();
        let theta_b = other.cos_theta_o.acos();
        let between = self.axis.angle_between(other.axis);
        let theta_o = (theta_a + between + theta_b) / 2.0 + MARGIN;

        let mut union =
            Self { bounds: self.bounds.union(other.bounds), intensity: self.intensity + other.intensity, ..self };
        if between + theta_b <= theta_a {
            return union;
        }
        if between + theta_a <= theta_b {
            union.axis = other.axis;
            union.cos_theta_o = other.cos_theta_o;
        } else if let Some(pivot) = self.axis.cross(other.axis).try_normalize()
            && theta_o < PI
        {
            union.axis = Quat::from_axis_angle(pivot, theta_o - theta_a) * self.axis;
            union.cos_theta_o = theta_o.cos();
        } else {
            // The axes are parallel or opposite, or the cone would be the whole sphere.
            union.cos_theta_o = (between + theta_a.max(theta_b) + MARGIN).min(PI).cos();
        }
        union
    }

    /// Bounds on lights that have each of these bounds in turn while the shutter is open. There must be at least one.
    pub fn over_time(mut keys: impl Iterator<Item = Self>) -> Self {
        let mut union = keys.next().expect("there is a key");
        let mut count = 1.0;
        for key in keys {
            union = union.union(key);
            count += 1.0;
        }
        Self { intensity: union.intensity / count, ..union }
    }

    /// Bounds on these lights as a motion carries them along.
    pub fn swept(self, motion: &AnimatedTransform) -> Self {
        Self::over_time(motion.keys().iter().map(|key| self.transformed(&Transform::new(&key.as_daffine3()))))
    }

    /// Bounds on these lights under a transform. Their intensity grows as their area does, by about |det M|^(2/3).
    pub fn transformed(self, transform: &Transform) -> Self {
        // A linear map widens angles by at most its condition number κ, and κ + 1 + 1/κ ≤ ‖M‖‖M⁻¹‖ in Frobenius norms.
        let norm =
            |matrix: Mat3| matrix.to_cols_array().iter().map(|&entry| f64::from(entry).powi(2)).sum::<f64>().sqrt();
        let sum = norm(transform.linear) * norm(transform.inverse_linear) - 1.0;
        let condition = (sum + (sum * sum - 4.0).max(0.0).sqrt()) / 2.0;
        let map = transform.to_f64();
        Self {
            bounds: self.bounds.transformed(&map),
            axis: transform.normal_to_world(self.axis).as_dvec3().normalize_or(DVec3::Z).as_vec3(),
            cos_theta_o: (self.cos_theta_o.acos() * condition as f32).min(PI).cos(),
            intensity: self.intensity * map.matrix3.determinant().abs().powf(2.0 / 3.0) as f32,
        }
    }
}

/// An angle from 0 to π. With its cosine and sine, differences need no trigonometric function.
#[derive(Clone, Copy)]
struct Angle<R> {
    cos: R,
    sin: R,
}

impl<R: Real> Angle<R> {
    #[inline(always)]
    fn from_cosine(cos: R) -> Self {
        Self { cos, sin: cos.squared().complement().safe_sqrt() }
    }

    /// The difference, or 0 if `other` is larger.
    #[inline(always)]
    fn clamped_sub(self, other: Self) -> Self {
        let is_larger = self.cos.lt(other.cos);
        Self {
            cos: R::select(is_larger, self.cos * other.cos + self.sin * other.sin, R::splat(1.0)),
            sin: (self.sin * other.cos - self.cos * other.sin).only_if(is_larger),
        }
    }
}

/// An estimate of the irradiance from a node's lights, which is 0 only if none of their light can arrive.
///
/// It is I cos θₑ cos θᵢ / d², with the smallest angles of emission and of incidence that the bounds allow.
#[inline(always)]
pub fn importance<R: Real>(cone: &BoundingCone<R>, intensity: R, context: &LightSampleContext<R>) -> R {
    let BoundingCone { center, radius_squared, axis, cos_theta_o } = *cone;
    let zero = R::splat(0.0);
    let one = R::splat(1.0);

    // Near the lights, the distance counts as at least half the radius, so that the estimate stays bounded.
    let offset = context.position - center;
    let inverse_distance_squared = offset.length_squared().max(radius_squared * 0.25).max(R::splat(1e-20)).inverse();
    let direction = offset * inverse_distance_squared.sqrt();

    // Each angle is at least the one for the centre, less the half angle θ_b that the bounding sphere covers.
    let sine_squared = radius_squared * inverse_distance_squared;
    let theta_b = Angle { cos: sine_squared.complement().safe_sqrt(), sin: sine_squared.sqrt() };
    let theta_o = Angle::from_cosine(cos_theta_o);
    let cos_emitted = Angle::from_cosine(axis.dot(direction)).clamped_sub(theta_o).clamped_sub(theta_b).cos;
    let has_normal = context.normal.length_squared().is_positive();
    let theta_i = Angle::from_cosine(-context.normal.dot(direction)).clamped_sub(theta_b);
    let cos_incident = R::select(has_normal, theta_i.cos, one);

    // From inside the sphere, the lights may lie in any direction.
    let is_outside = sine_squared.lt(one);
    let cosines = R::select(is_outside, cos_emitted.max(zero) * cos_incident.max(zero), one);
    (intensity * inverse_distance_squared * cosines).min(R::splat(1e30))
}
