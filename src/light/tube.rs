//! Sampling the side of a glowing tube, nearly evenly over the solid angle that it covers.
//!
//! Seen along the axis the tube is a disk, which a direction meets within an angle ±α of its centre. With θ the angle
//! towards the axis, dω = dα d(sin θ). So α is drawn uniformly, and then sin θ between the two ends of the tube.

use glam::{DVec3, Vec3};

/// A cylinder without caps.
pub struct Tube {
    pub start: Vec3,
    /// The vector from the tube's start to its end.
    pub axis: Vec3,
    pub radius: f32,
}

/// A point of a tube's side.
pub struct TubeSample {
    pub position: Vec3,
    pub normal: Vec3,
    /// The pdf of the direction to the point, per steradian.
    pub pdf: f32,
}

/// A tube as a point outside it sees it.
struct TubeView {
    /// The unit vector along the axis.
    along: DVec3,
    /// The unit vector from the point to the nearest point of the axis.
    inward: DVec3,
    /// The distance from the point to the axis.
    distance: f64,
    /// How far along the axis the two ends lie from the point.
    ends: [f64; 2],
    /// Half the angle that the disk covers.
    half_angle: f64,
}

impl TubeView {
    /// The sin θ of the two ends of a line on the tube's side, whose distance from the point is `reach`.
    fn sines(&self, reach: f64) -> [f64; 2] {
        self.ends.map(|end| end / end.hypot(reach))
    }

    /// The pdf of the directions to that line: one over the ranges of α and of sin θ.
    fn pdf(&self, reach: f64) -> f32 {
        let [first, last] = self.sines(reach);
        (2.0 * self.half_angle * (last - first)).recip() as f32
    }
}

impl Tube {
    /// The view from `origin`, or `None` if that is no further from the axis than the side is, and so cannot see the
    /// side.
    fn seen_from(&self, origin: Vec3) -> Option<TubeView> {
        let axis = self.axis.as_dvec3();
        let along = axis.try_normalize()?;
        let to_start = self.start.as_dvec3() - origin.as_dvec3();
        let (inward, distance) = to_start.reject_from_normalized(along).normalize_and_length();
        let ends = [to_start.dot(along), (to_start + axis).dot(along)];
        let sine = f64::from(self.radius) / distance;
        (sine < 1.0).then(|| TubeView { along, inward, distance, ends, half_angle: sine.asin() })
    }

    /// Draws a point of the side that faces `origin`.
    pub fn sample(&self, origin: Vec3, [u, v]: [f32; 2]) -> Option<TubeSample> {
        let view = self.seen_from(origin)?;
        let radius = f64::from(self.radius);

        // Seen along the axis, `v` picks a direction, which meets the disk after `reach`.
        let (sine, cosine) = ((2.0 * f64::from(v) - 1.0) * view.half_angle).sin_cos();
        let direction = cosine * view.inward + sine * view.along.cross(view.inward);
        let half_chord = (radius * radius - (view.distance * sine).powi(2)).max(0.0).sqrt();
        let reach = view.distance * cosine - half_chord;

        // `u` picks sin θ, and the height along the axis is reach · tan θ.
        let [first, last] = view.sines(reach);
        let rise = first + f64::from(u) * (last - first);
        let height = (reach * rise / (1.0 - rise * rise).sqrt()).max(view.ends[0]).min(view.ends[1]);
        Some(TubeSample {
            position: (origin.as_dvec3() + reach * direction + height * view.along).as_vec3(),
            normal: ((reach * direction - view.distance * view.inward) / radius).as_vec3(),
            pdf: view.pdf(reach),
        })
    }

    /// The pdf with which [`Self::sample`] picks the direction to a point of the side that faces `origin`.
    pub fn pdf(&self, origin: Vec3, position: Vec3) -> f32 {
        self.seen_from(origin).map_or(0.0, |view| {
            view.pdf((position.as_dvec3() - origin.as_dvec3()).reject_from_normalized(view.along).length())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::chi_square::assert_samples_follow;

    #[test]
    fn the_samples_of_a_tube_follow_its_pdf() {
        let tube = Tube { start: Vec3::new(-0.5, 0.0, 2.0), axis: Vec3::new(3.0, 0.0, 0.0), radius: 1.2 };
        // Where a direction from the origin meets y² + (z - 2)² = r², by the quadratic formula.
        let pdf = |direction: Vec3| {
            let square = direction.y.powi(2) + direction.z.powi(2);
            let t = (2.0 * direction.z - (4.0 * direction.z.powi(2) - square * (4.0 - 1.44)).sqrt()) / square;
            let point = t * direction;
            if t > 0.0 && (-0.5..2.5).contains(&point.x) { tube.pdf(Vec3::ZERO, point) } else { 0.0 }
        };
        let sample = |random: &mut fastrand::Rng| {
            Some(tube.sample(Vec3::ZERO, [random.f32(), random.f32()])?.position.normalize())
        };
        assert_samples_follow("tube", sample, pdf);
    }
}
