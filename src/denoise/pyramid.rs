//! The levels of the pyramid, and going between them.

use std::ops::Range;

use crate::base::par_for_each;
use crate::simd::memory::large_zeroed;

// The numbers of a level's planes. A colour or a normal takes three. Light is demodulated once it is in a tile.
pub const ALBEDO: usize = 0;
pub const EMITTED: usize = 3;
pub const ALPHA: usize = 6;
pub const DIRECT: usize = 7;
pub const INDIRECT: usize = 10;
pub const NORMAL: usize = 13;
/// One over the distance.
pub const NEARNESS: usize = 16;
pub const ALBEDO_VARIANCE: usize = 17;
pub const EMITTED_VARIANCE: usize = 18;
pub const DIRECT_VARIANCE: usize = 19;
pub const INDIRECT_VARIANCE: usize = 20;
pub const SAMPLES: usize = 21;
/// The number of planes in a level that is not filtered yet.
pub const NOISY_PLANES: usize = 22;
/// The planes in which a filtered level has the network's hints for the next finer level, in place of the samples.
pub const HINTS: Range<usize> = SAMPLES..SAMPLES + 8;

/// A rectangle of pixels, as a range of columns and a range of rows.
pub type Area = [Range<usize>; 2];

/// An image whose planes are read row by row.
pub trait Rows: Sync {
    fn size(&self) -> [usize; 2];
    /// Copies some columns of the row `y` of a plane.
    fn read(&self, plane: usize, y: usize, columns: Range<usize>, into: &mut [f32]);
}

/// A part of one level of the pyramid.
pub struct Level {
    /// The size of the whole level.
    pub size: [usize; 2],
    /// The part that is stored.
    pub area: Area,
    pub planes: usize,
    /// The values row after row, each row with all its planes.
    pub values: Vec<f32>,
}

impl Level {
    pub fn new(size: [usize; 2], area: Area, planes: usize) -> Self {
        Self { size, values: large_zeroed(planes * area[0].len() * area[1].len()), area, planes }
    }

    /// The index of a pixel's value in `values`.
    #[inline]
    pub fn index(&self, plane: usize, [x, y]: [usize; 2]) -> usize {
        ((y - self.area[1].start) * self.planes + plane) * self.area[0].len() + x - self.area[0].start
    }

    /// The means of 2 × 2 pixels of a noisy level, over an `area` of the result.
    pub fn halved(fine: &dyn Rows, area: Area) -> Self {
        let [width, height] = fine.size();
        let mut level = Self::new([width.div_ceil(2), height.div_ceil(2)], area.clone(), NOISY_PLANES);
        let columns = 2 * area[0].start..width.min(2 * area[0].end);
        let row_length = area[0].len();
        par_for_each(level.values.chunks_mut(NOISY_PLANES * row_length).zip(area[1].clone()), |(planes, y)| {
            let mut rows = [vec![0.0; 2 * row_length], vec![0.0; 2 * row_length]];
            for (plane, means) in planes.chunks_mut(row_length).enumerate() {
                for (row, y) in rows.iter_mut().zip([2 * y, (2 * y + 1).min(height - 1)]) {
                    fine.read(plane, y, columns.clone(), &mut row[..columns.len()]);
                    // A level of odd width repeats its last column.
                    row[2 * row_length - 1] = row[columns.len() - 1];
                }
                // Values are averaged, the variance of that average is a sixteenth of the sum, and samples add up.
                let factor = match plane {
                    ..ALBEDO_VARIANCE => 0.25,
                    ALBEDO_VARIANCE..SAMPLES => 0.0625,
                    SAMPLES.. => 1.0,
                };
                for ((mean, [a, b]), [c, d]) in means.iter_mut().zip(rows[0].as_chunks().0).zip(rows[1].as_chunks().0) {
                    *mean = ((a + c) + (b + d)) * factor;
                }
            }
        });
        level
    }
}

impl Rows for Level {
    fn size(&self) -> [usize; 2] {
        self.size
    }

    fn read(&self, plane: usize, y: usize, columns: Range<usize>, into: &mut [f32]) {
        into.copy_from_slice(&self.values[self.index(plane, [columns.start, y])..][..columns.len()]);
    }
}

/// A level, bilinearly enlarged to the `size` of the next finer one.
pub struct Doubled<'a> {
    pub coarse: &'a Level,
    pub size: [usize; 2],
}

/// The two coarse pixels that a `fine` one takes three quarters and one quarter of, along an axis on which the coarse
/// level has this `length`.
#[inline]
pub fn parents(fine: usize, length: usize) -> [usize; 2] {
    let near = fine / 2;
    let far = if fine.is_multiple_of(2) { near.saturating_sub(1) } else { (near + 1).min(length - 1) };
    [near, far]
}

impl Rows for Doubled<'_> {
    fn size(&self) -> [usize; 2] {
        self.size
    }

    fn read(&self, plane: usize, y: usize, columns: Range<usize>, into: &mut [f32]) {
        let coarse = self.coarse;
        let [width, height] = coarse.size;
        let stored = &coarse.area[0];
        let [near_row, far_row] =
            parents(y, height).map(|y| &coarse.values[coarse.index(plane, [stored.start, y])..][..stored.len()]);
        let blend = |near: f32, far: f32| 0.75 * near + 0.25 * far;

        // From an odd column on, two fine pixels at a time lie between two coarse ones. That loop is vectorised.
        let pairs_start = columns.start | 1;
        let mut pairs_end = (columns.end - 1).min(2 * width - 2) | 1;
        if pairs_end > columns.end {
            pairs_end -= 2;
        }
        let pair_count = pairs_end.saturating_sub(pairs_start) / 2;
        if pair_count > 0 {
            let first = pairs_start / 2 - stored.start;
            let near_row = &near_row[first..][..pair_count + 1];
            let far_row = &far_row[first..][..pair_count + 1];
            let pairs = &mut into[pairs_start - columns.start..].as_chunks_mut().0[..pair_count];
            for (number, pair) in pairs.iter_mut().enumerate() {
                let left = blend(near_row[number], far_row[number]);
                let right = blend(near_row[number + 1], far_row[number + 1]);
                *pair = [blend(left, right), blend(right, left)];
            }
        }

        // The pixels before and after the pairs go one by one.
        let coarse_column = |x: usize| blend(near_row[x - stored.start], far_row[x - stored.start]);
        for x in (columns.start..pairs_start).chain(pairs_start + 2 * pair_count..columns.end) {
            let [near, far] = parents(x, width).map(coarse_column);
            into[x - columns.start] = blend(near, far);
        }
    }
}
