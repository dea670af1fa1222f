//! Bounds on where lights are and which way they shine, and the importance that follows for a point.

use std::f32::consts::PI;

use glam::{DVec3, Mat3, Quat, Vec3};

use super::sample::LightSampleContext;
use crate::math::{Aabb, AnimatedTransform, Transform};
use crate::simd::{Real, Triple, soa};

#[derive(Clone, Copy, Debug)]
pub struct LightBounds {
    pub bounds: Aabb,
    /// Their normals lie within θₒ of this, and light leaves up to 90° from a normal.
    pub axis: Vec3,
    pub cos_theta_o: f32,
    /// The sum of their greatest luminous intensities.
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

    pub fn union(self, other: Self) -> Self {
        let own = self.cos_theta_o.acos();
        let others = other.cos_theta_o.acos();
        let between = self.axis.angle_between(other.axis);
        let both = (own + between + others) / 2.0 + 1e-3;
        let (axis, cos_theta_o) = match self.axis.cross(other.axis).try_normalize() {
            _ if between + others <= own => (self.axis, self.cos_theta_o),
            _ if between + own <= others => (other.axis, other.cos_theta_o),
            Some(pivot) if both < PI => (Quat::from_axis_angle(pivot, both - own) * self.axis, both.cos()),
            _ => (self.axis, (between + own.max(others) + 1e-3).min(PI).cos()),
        };
        Self { bounds: self.bounds.union(other.bounds), axis, cos_theta_o, intensity: self.intensity + other.intensity }
    }

    /// Of lights that have these bounds in turn while the shutter is open. There must be one.
    pub fn over_time(keys: impl Iterator<Item = Self>) -> Self {
        let mut count = 0.0;
        let all = keys.inspect(|_| count += 1.0).reduce(Self::union).expect("there is a key");
        Self { intensity: all.intensity / count, ..all }
    }

    /// The same for lights that a motion places.
    pub fn swept(self, motion: &AnimatedTransform) -> Self {
        Self::over_time(motion.keys().iter().map(|key| self.transformed(&Transform::new(&key.as_daffine3()))))
    }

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

/// The cosine and sine of an angle from 0 to π.
#[derive(Clone, Copy)]
struct Angle<R>(R, R);

impl<R: Real> Angle<R> {
    #[inline(always)]
    fn from_cosine(cosine: R) -> Self {
        Self(cosine, cosine.squared().complement().safe_sqrt())
    }

    /// The difference, or 0 if `other` is larger.
    #[inline(always)]
    fn clamped_sub(self, other: Self) -> Self {
        let is_larger = self.0.lt(other.0);
        Self(
            R::select(is_larger, self.0 * other.0 + self.1 * other.1, R::splat(1.0)),
            (self.1 * other.0 - self.0 * other.1).only_if(is_larger),
        )
    }
}

/// An estimate of the irradiance from a node's lights, which is 0 only if none of it can arrive.
#[inline(always)]
pub fn importance<R: Real>(cone: &BoundingCone<R>, intensity: R, context: &LightSampleContext<R>) -> R {
    let BoundingCone { center, radius_squared, axis, cos_theta_o } = *cone;
    let offset = context.position - center;
    let zero = R::splat(0.0);
    let one = R::splat(1.0);
    let inverse_distance_squared = offset.length_squared().max(radius_squared * 0.25).max(R::splat(1e-20)).inverse();
    // Each angle is at least that to the centre, less the angle that the bounding sphere covers.
    let direction = offset * inverse_distance_squared.sqrt();
    let sine_squared = radius_squared * inverse_distance_squared;
    let theta_b = Angle(sine_squared.complement().safe_sqrt(), sine_squared.sqrt());
    let cos_emitted =
        Angle::from_cosine(axis.dot(direction)).clamped_sub(Angle::from_cosine(cos_theta_o)).clamped_sub(theta_b).0;
    let cos_incident = R::select(
        context.normal.length_squared().is_positive(),
        Angle::from_cosine(-context.normal.dot(direction)).clamped_sub(theta_b).0,
        one,
    );
    (intensity
        * inverse_distance_squared
        * R::select(sine_squared.lt(one), cos_emitted.max(zero) * cos_incident.max(zero), one))
    .min(R::splat(1e30))
}
