//! Automatic exposure, as a camera's averaging meter finds it.
//!
//! E. Reinhard and others, *Photographic Tone Reproduction for Digital Images*, 2002.

use glam::Vec4;

use crate::math::luminance;

/// The meter sees the frame as this many cells across and down.
pub const METER_CELLS: [u32; 2] = [32, 24];

const MIDDLE_GREY: f32 = 0.18;
/// The shares of the cells at the dark and at the bright end that do not count, as deep shadows and lamps should not.
const IGNORED_SHARES: [f32; 2] = [0.2, 0.02];
/// The exposure is rounded to this fraction of a stop, so that machines whose samples differ in their last bits agree.
const STEPS_PER_STOP: f32 = 20.0;

/// The stops that bring the geometric mean of what is seen to middle grey. Each cell is a premultiplied colour.
pub fn metered_stops(cells: &[Vec4]) -> f32 {
    let most_covered = cells.iter().map(|cell| cell.w).fold(0.0, f32::max);
    let covered = cells.iter().filter(|cell| cell.w > 0.5 * most_covered);
    let stops = covered.map(|cell| (luminance(cell.truncate()) / cell.w).log2());
    let mut stops = Vec::from_iter(stops.filter(|stops| stops.is_finite()));
    if stops.is_empty() {
        return 0.0;
    }
    stops.sort_by(f32::total_cmp);
    let [dark, bright] = IGNORED_SHARES.map(|share| (share * stops.len() as f32) as usize);
    let counted = &stops[dark..stops.len() - bright];
    let mean = counted.iter().sum::<f32>() / counted.len() as f32;
    (STEPS_PER_STOP * (MIDDLE_GREY.log2() - mean)).round() / STEPS_PER_STOP + 0.0
}

/// The cells of a finished picture, from its pixels in rows of some `size`.
pub fn cells_of(pixels: impl Iterator<Item = Vec4>, [width, height]: [usize; 2]) -> Vec<Vec4> {
    let [columns, rows] = METER_CELLS.map(|count| count as usize);
    let mut sums = vec![(Vec4::ZERO, 0.0); columns * rows];
    for (index, pixel) in pixels.enumerate() {
        let (sum, count) = &mut sums[index / width * rows / height * columns + index % width * columns / width];
        *sum += pixel;
        *count += 1.0;
    }
    sums.into_iter().filter(|&(_, count)| count > 0.0).map(|(sum, count)| sum / count).collect()
}
