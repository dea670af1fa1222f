//! Points as balls and lines as tubes. Both are capsules: all that lies within a radius of a segment.

use glam::Vec3;

use super::loose::Loose;
use crate::base::par_extend;
use crate::math::Aabb;

/// So many neighbours are tested against a ray at once.
pub const CAPSULE_GROUP: usize = 8;

pub struct Capsules {
    pub loose: Loose,
    pub radius: f32,
    /// Their numbers, such that each [`CAPSULE_GROUP`] in a row lie together.
    pub order: Vec<u32>,
}

impl Capsules {
    /// Without a radius, balls are about as wide as they are apart, and tubes the thinner the more line there is.
    pub fn new(loose: Loose, radius: Option<f32>) -> Self {
        let mut centers = Vec::new();
        par_extend(&mut centers, loose.len(), |segment| {
            let [a, b] = loose.positions(segment);
            (a.midpoint(b), segment as u32)
        });
        sort_into_groups(&mut centers);
        let radius = radius.unwrap_or_else(|| usual_radius(&loose, &centers));
        Self { loose, radius, order: centers.iter().map(|own| own.1).collect() }
    }

    pub fn bounds(&self) -> Aabb {
        self.loose.bounds().padded(self.radius)
    }
}

/// A k-d tree in place: halves along the longest axis, at multiples of a group.
fn sort_into_groups(centers: &mut [(Vec3, u32)]) {
    if centers.len() <= CAPSULE_GROUP {
        return;
    }
    let some = centers.iter().step_by((centers.len() / 64).max(1));
    let axis = Aabb::around(some.map(|own| own.0)).size().max_position();
    let middle = (centers.len() / 2).next_multiple_of(CAPSULE_GROUP);
    centers.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (left, right) = centers.split_at_mut(middle);
    if middle > 4096 {
        rayon::join(|| sort_into_groups(left), || sort_into_groups(right));
    } else {
        [left, right].into_iter().for_each(sort_into_groups);
    }
}

fn usual_radius(loose: &Loose, centers: &[(Vec3, u32)]) -> f32 {
    let size = Some(loose.bounds().size().length()).filter(|&size| size > 0.0).unwrap_or(1.0);
    if loose.has_lines() {
        let lengths = (0..loose.len()).map(|segment| loose.positions(segment)).map(|[a, b]| f64::from(a.distance(b)));
        return size * (0.02 * (f64::from(size) / lengths.sum::<f64>()).sqrt()).clamp(2e-4, 8e-3) as f32;
    }
    // Eight points of a surface span three or four times their spacing. Outliers do not move the median.
    let groups = centers.chunks(CAPSULE_GROUP).step_by((centers.len() >> 16) | 1);
    let mut spans: Vec<f32> = groups.map(|group| Aabb::around(group.iter().map(|own| own.0)).size().length()).collect();
    spans.retain(|&span| span > 0.0);
    spans.sort_unstable_by(f32::total_cmp);
    spans.get(spans.len() / 2).map_or(f32::INFINITY, |span| 0.18 * span).min(0.03 * size)
}
