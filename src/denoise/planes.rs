//! A tile's images, each as one long row, so that a neighbouring pixel is an offset and no loop has edges.
//!
//! A filter near the left or right end of a row then mixes in the opposite end. Those pixels lie in the margin, and are
//! dropped. Throughout the denoiser, `at` is the index of a pixel within a plane.

use std::ops::Range;

use crate::simd::memory::prefetch;
use crate::simd::{LANES, Triple, Vector, Wide};

/// The number of pixels that filtering reaches within one level.
pub const MARGIN: usize = 5;
/// Pixels are computed in blocks of this many.
pub const BLOCK: usize = 3 * LANES;

/// The layout of a tile of this size, with its margin.
#[derive(Clone, Copy, Default)]
pub struct Layout {
    pub width: usize,
    pub height: usize,
}

impl Layout {
    /// The distance from a pixel to the one below it.
    pub fn stride(self) -> usize {
        self.width + 2 * MARGIN
    }

    /// The index at which the row `y` starts. Rows count from the top of the margin, and a spare row comes before them.
    pub fn row(self, y: usize) -> usize {
        LANES + (y + 1) * self.stride()
    }

    /// The indices of whole blocks that cover the tile and so many rows of its margin.
    pub fn span(self, margin: usize) -> Range<usize> {
        let start = self.row(MARGIN - margin);
        start..start + ((self.height + 2 * margin) * self.stride()).next_multiple_of(BLOCK)
    }

    /// The offsets from a pixel to the 3 × 3 pixels around it, `step` apart. Negative offsets wrap around.
    #[inline(always)]
    pub fn taps(self, step: usize) -> [usize; 9] {
        let center = (self.stride() + 1) * step;
        std::array::from_fn(|tap| ((tap / 3 * self.stride() + tap % 3) * step).wrapping_sub(center))
    }
}

/// Several images of one [`Layout`], one after another.
#[derive(Default)]
pub struct Planes {
    pub values: Vec<f32>,
    /// The length of each plane. An odd number of cache lines spreads the planes over the cache's sets.
    pub length: usize,
}

impl Planes {
    /// Makes room for `count` planes. Old values may stay.
    pub fn resize(&mut self, count: usize, layout: Layout) {
        const CACHE_LINE_FLOATS: usize = 16;
        let least_length = layout.span(MARGIN).end + layout.stride() + 2 * BLOCK;
        self.length = CACHE_LINE_FLOATS * (least_length.div_ceil(CACHE_LINE_FLOATS) | 1);
        self.values.resize(count * self.length, 0.0);
    }

    pub fn plane(&self, plane: usize) -> &[f32] {
        &self.values[plane * self.length..][..self.length]
    }

    /// The values of `N` consecutive pixels.
    #[inline(always)]
    pub fn values_from<const N: usize>(&self, plane: usize, at: usize) -> &[f32; N] {
        // Sums of 32 bits cannot overflow, which leaves one check.
        let first = (plane * self.length).wrapping_add(at) as u32 as usize;
        &self.values[first..first + N].as_chunks().0[0]
    }

    /// The values of eight consecutive pixels.
    #[inline(always)]
    pub fn get<V: Vector>(&self, plane: usize, at: usize) -> Wide<V> {
        Wide::new(*self.values_from(plane, at))
    }

    /// Prefetches the values a little further along some planes, which are more streams than a processor would follow.
    #[inline(always)]
    pub fn prefetch(&self, planes: Range<usize>, at: usize) {
        for plane in planes {
            prefetch(self.values.as_ptr().wrapping_add(plane * self.length + at + 2 * BLOCK));
        }
    }

    /// The values of eight pixels in three consecutive planes.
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
