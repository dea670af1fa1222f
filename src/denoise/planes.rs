//! A tile's images, each as one long row, so that a neighbouring pixel is an offset and no loop has edges.
//!
//! Near the left and right ends of a row that mixes in the opposite end. Those pixels lie in the margin, and are
//! dropped.

use std::ops::Range;

use crate::simd::memory::prefetch;
use crate::simd::{LANES, Triple, Vector, Wide};

/// How far filtering reaches within one level.
pub const MARGIN: usize = 5;
/// Pixels are computed in blocks of this many.
pub const BLOCK: usize = 3 * LANES;

/// The layout of a tile of this size, with its margin.
#[derive(Clone, Copy, Default)]
pub struct Layout(pub [usize; 2]);

impl Layout {
    pub fn stride(self) -> usize {
        self.0[0] + 2 * MARGIN
    }

    /// Where a row starts. They count from the top of the margin, and a spare row comes first.
    pub fn row(self, y: usize) -> usize {
        LANES + (y + 1) * self.stride()
    }

    /// Whole blocks, which cover the tile and so many rows of its margin.
    pub fn span(self, margin: usize) -> Range<usize> {
        let start = self.row(MARGIN - margin);
        start..start + ((self.0[1] + 2 * margin) * self.stride()).next_multiple_of(BLOCK)
    }

    /// The offsets to 3 × 3 pixels, `step` apart. They wrap around.
    #[inline(always)]
    pub fn taps(self, step: usize) -> [usize; 9] {
        std::array::from_fn(|tap| ((tap / 3 * self.stride() + tap % 3) * step).wrapping_sub((self.stride() + 1) * step))
    }
}

#[derive(Default)]
pub struct Planes {
    pub values: Vec<f32>,
    /// Of each plane. An odd number of cache lines spreads the planes over the cache's sets.
    pub length: usize,
}

impl Planes {
    /// What it held may stay.
    pub fn resize(&mut self, count: usize, layout: Layout) {
        self.length = 16 * ((layout.span(MARGIN).end + layout.stride() + 2 * BLOCK).div_ceil(16) | 1);
        self.values.resize(count * self.length, 0.0);
    }

    /// `N` values in a row.
    #[inline(always)]
    pub fn run<const N: usize>(&self, plane: usize, at: usize) -> &[f32; N] {
        // Sums of 32 bits cannot overflow, which leaves one check.
        let first = (plane * self.length).wrapping_add(at) as u32 as usize;
        &self.values[first..first + N].as_chunks().0[0]
    }

    #[inline(always)]
    pub fn get<V: Vector>(&self, plane: usize, at: usize) -> Wide<V> {
        Wide::new(*self.run(plane, at))
    }

    /// Asks for what lies a little further along some planes. They are more streams than a processor would follow.
    #[inline(always)]
    pub fn prefetch(&self, planes: Range<usize>, at: usize) {
        for plane in planes {
            prefetch(self.values.as_ptr().wrapping_add(plane * self.length + at + 2 * BLOCK));
        }
    }

    /// Three planes in a row.
    #[inline(always)]
    pub fn triple<V: Vector>(&self, plane: usize, at: usize) -> Triple<Wide<V>> {
        Triple::new(self.get(plane, at), self.get(plane + 1, at), self.get(plane + 2, at))
    }

    #[inline(always)]
    pub fn set<V: Vector>(&mut self, plane: usize, at: usize, value: Wide<V>) {
        let first = (plane * self.length + at) as u32 as usize;
        self.values[first..first + LANES].copy_from_slice(&value.lanes());
        self.prefetch(plane..plane + 1, at);
    }

    #[inline(always)]
    pub fn set_triple<V: Vector>(&mut self, plane: usize, at: usize, Triple { x, y, z }: Triple<Wide<V>>) {
        self.set(plane, at, x);
        self.set(plane + 1, at, y);
        self.set(plane + 2, at, z);
    }
}
