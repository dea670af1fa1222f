//! The levels of the pyramid, and going between them.

use std::ops::Range;

use crate::base::par_for_each;
use crate::simd::memory::large_zeroed;

// A level's planes. Light is demodulated once it is in a tile.
pub const ALBEDO: usize = 0;
pub const EMITTED: usize = 3;
pub const ALPHA: usize = 6;
pub const DIRECT: usize = 7;
pub const INDIRECT: usize = 10;
pub const NORMAL: usize = 13;
/// One over the distance.
pub const NEARNESS: usize = 16;
/// Of the albedo, and of the emitted, direct and indirect light.
pub const VARIANCES: usize = 17;
pub const SAMPLES: usize = 21;
pub const NOISY_PLANES: usize = 22;
/// A filtered level has the network's hints for the next one in place of the samples.
pub const HINTS: Range<usize> = SAMPLES..SAMPLES + 8;

/// Columns, then rows.
pub type Area = [Range<usize>; 2];

/// An image whose planes are read row by row.
pub trait Rows: Sync {
    fn size(&self) -> [usize; 2];
    fn read(&self, plane: usize, y: usize, columns: Range<usize>, into: &mut [f32]);
}

/// A part of a level.
pub struct Level {
    pub size: [usize; 2],
    pub area: Area,
    pub planes: usize,
    /// Row after row, each with all its planes.
    pub values: Vec<f32>,
}

impl Level {
    pub fn new(size: [usize; 2], area: Area, planes: usize) -> Self {
        Self { size, values: large_zeroed(planes * area[0].len() * area[1].len()), area, planes }
    }

    /// Where a pixel's value lies in `values`.
    #[inline]
    pub fn index(&self, plane: usize, [x, y]: [usize; 2]) -> usize {
        ((y - self.area[1].start) * self.planes + plane) * self.area[0].len() + x - self.area[0].start
    }

    /// The means of 2 × 2 pixels of a noisy level, over an `area` of the result.
    pub fn halved(fine: &dyn Rows, area: Area) -> Self {
        let [width, height] = fine.size();
        let mut level = Self::new([width.div_ceil(2), height.div_ceil(2)], area.clone(), NOISY_PLANES);
        let columns = 2 * area[0].start..width.min(2 * area[0].end);
        let length = area[0].len();
        par_for_each(level.values.chunks_mut(NOISY_PLANES * length).zip(area[1].clone()), |(planes, y)| {
            let mut rows = [vec![0.0; 2 * length], vec![0.0; 2 * length]];
            for (plane, means) in planes.chunks_mut(length).enumerate() {
                for (row, y) in rows.iter_mut().zip([2 * y, (2 * y + 1).min(height - 1)]) {
                    fine.read(plane, y, columns.clone(), &mut row[..columns.len()]);
                    row[2 * length - 1] = row[columns.len() - 1];
                }
                let factor = match plane {
                    ..VARIANCES => 0.25,
                    VARIANCES..SAMPLES => 0.0625,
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

/// The coarse pixels that a fine one takes three quarters and one quarter of, along an axis that has so many.
#[inline]
pub fn parents(fine: usize, length: usize) -> [usize; 2] {
    [fine / 2, if fine.is_multiple_of(2) { (fine / 2).saturating_sub(1) } else { (fine / 2 + 1).min(length - 1) }]
}

impl Rows for Doubled<'_> {
    fn size(&self) -> [usize; 2] {
        self.size
    }

    fn read(&self, plane: usize, y: usize, columns: Range<usize>, into: &mut [f32]) {
        let Level { size: [width, height], area: [own, _], values, .. } = self.coarse;
        let coarse = self.coarse;
        let [near, far] = parents(y, *height).map(|y| &values[coarse.index(plane, [own.start, y])..][..own.len()]);
        let blend = |near: f32, far: f32| 0.75 * near + 0.25 * far;
        let column = |x: usize| blend(near[x - own.start], far[x - own.start]);
        // From an odd column on, two fine pixels at a time lie between two coarse ones.
        let start = columns.start | 1;
        let end = (columns.end - 1).min(2 * width - 2) | 1;
        let pairs = ((if end > columns.end { end - 2 } else { end }).saturating_sub(start)) / 2;
        let first = start / 2 - own.start;
        let skipped = start - columns.start;
        if pairs > 0 {
            let near = &near[first..][..pairs + 1];
            let far = &far[first..][..pairs + 1];
            for (pair, slots) in into[skipped..].as_chunks_mut().0[..pairs].iter_mut().enumerate() {
                let left = blend(near[pair], far[pair]);
                let right = blend(near[pair + 1], far[pair + 1]);
                *slots = [blend(left, right), blend(right, left)];
            }
        }
        for x in (columns.start..start).chain(start + 2 * pairs..columns.end) {
            let [near, far] = parents(x, *width).map(column);
            into[x - columns.start] = blend(near, far);
        }
    }
}
