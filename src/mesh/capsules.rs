//! Points as balls and lines as tubes. Both are capsules: all that lies within a radius of a segment.

use glam::Vec3;

use super::loose::Loose;
use crate::base::par_collect;
use crate::math::Aabb;

/// The number of neighbouring capsules that are tested against a ray at once.
pub const CAPSULE_GROUP: usize = 8;

/// Loose geometry with a thickness, so that rays can hit it.
pub struct Capsules {
    pub loose: Loose,
    pub radius: f32,
    /// The segments' numbers, in an order where each run of [`CAPSULE_GROUP`] lies close together.
    pub sorted_segments: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Midpoint {
    position: Vec3,
    segment: u32,
}

impl Capsules {
    /// Without a `radius`, balls are about as wide as they are apart, and tubes get thinner as their total length
    /// grows.
    pub fn new(loose: Loose, radius: Option<f32>) -> Self {
        let mut midpoints = par_collect(loose.segment_count(), |segment| {
            let [start, end] = loose.positions(segment);
            Midpoint { position: start.midpoint(end), segment: segment as u32 }
        });
        sort_into_groups(&mut midpoints);
        let radius = radius.unwrap_or_else(|| default_radius(&loose, &midpoints));
        Self { loose, radius, sorted_segments: midpoints.iter().map(|midpoint| midpoint.segment).collect() }
    }

    pub fn bounds(&self) -> Aabb {
        self.loose.bounds().padded(self.radius)
    }
}

fn extent<'a>(midpoints: impl Iterator<Item = &'a Midpoint>) -> Vec3 {
    Aabb::around(midpoints.map(|midpoint| midpoint.position)).size()
}

/// Sorts as a k-d tree does: splits along the longest axis, beside the median and between two groups.
fn sort_into_groups(midpoints: &mut [Midpoint]) {
    if midpoints.len() <= CAPSULE_GROUP {
        return;
    }
    let sample = midpoints.iter().step_by((midpoints.len() / 64).max(1));
    let axis = extent(sample).max_position();
    let middle = (midpoints.len() / 2).next_multiple_of(CAPSULE_GROUP);
    midpoints.select_nth_unstable_by(middle, |a, b| a.position[axis].total_cmp(&b.position[axis]));

    let (left, right) = midpoints.split_at_mut(middle);
    if middle > 4096 {
        rayon::join(|| sort_into_groups(left), || sort_into_groups(right));
    } else {
        sort_into_groups(left);
        sort_into_groups(right);
    }
}

fn default_radius(loose: &Loose, midpoints: &[Midpoint]) -> f32 {
    let diagonal = loose.bounds().size().length();
    let size = if diagonal > 0.0 { diagonal } else { 1.0 };
    if loose.has_lines() {
        let segments = (0..loose.segment_count()).map(|segment| loose.positions(segment));
        let total_length: f64 = segments.map(|[start, end]| f64::from(start.distance(end))).sum();
        return size * (0.02 * (f64::from(size) / total_length).sqrt()).clamp(2e-4, 8e-3) as f32;
    }

    // Eight points of a surface span three or four times their spacing. Outliers do not move the median.
    let groups = midpoints.chunks(CAPSULE_GROUP).step_by((midpoints.len() >> 16) | 1);
    let mut spans: Vec<f32> = groups.map(|group| extent(group.iter()).length()).collect();
    spans.retain(|&span| span > 0.0);
    spans.sort_unstable_by(f32::total_cmp);
    let median_span = spans.get(spans.len() / 2).copied().unwrap_or(f32::INFINITY);
    (0.18 * median_span).min(0.03 * size)
}
