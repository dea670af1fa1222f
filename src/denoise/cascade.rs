//! Filtering from coarse to fine: finding the part of each level that is needed, and sharing its tiles among threads.
//!
//! A pixel's result depends on the pixels around it alone, and not on how the picture is cut up.

use std::ops::Range;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use super::channels::Channels;
use super::encode::unfiltered;
use super::network::network_for;
use super::planes::MARGIN;
use super::pyramid::{Area, Doubled, HINTS, Level, Rows};
use super::tile::Tile;
use crate::base::par_with_workers;
use crate::simd::Simd;
use crate::simd::memory::large_zeroed;

/// The number of levels that are filtered. One more level above them is taken as it is.
pub const LEVELS: usize = 5;
/// A picture is denoised in parts of at most this size, which bounds the memory.
const PART_SIZE: [usize; 2] = [1024, 1152];
/// A thread filters at most this much of a level at a time.
const TILE_SIZE: [usize; 2] = [128, 96];

static WEIGHTS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    include_bytes!("weights.bin").as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
});

/// Along one axis, the pixels of the next coarser level that filtering a `range` reads. `length` is the finer level's.
fn coarser_range(range: &Range<usize>, length: usize) -> Range<usize> {
    let start = range.start.saturating_sub(MARGIN + 1) / 2;
    let end = (range.end + MARGIN) / 2 + 1;
    start..end.min(length.div_ceil(2))
}

/// Along one axis of a picture, all pixels that a `range` depends on. They start at a pixel of the coarsest level.
fn reach(range: &Range<usize>, length: usize) -> Range<usize> {
    let mut coarsest = range.clone();
    for level in 0..LEVELS {
        coarsest = coarser_range(&coarsest, length.div_ceil(1 << level));
    }
    coarsest.start << LEVELS..length.min(coarsest.end << LEVELS)
}

/// The crop that must be rendered for a given crop to be denoised as it would be in the whole picture of this `size`.
/// Both crops are given by their left, top, width and height.
pub fn with_margin(crop: [u32; 4], size: [u32; 2]) -> [u32; 4] {
    let [left, top, width, height] = crop.map(|number| number as usize);
    let columns = reach(&(left..left + width), size[0] as usize);
    let rows = reach(&(top..top + height), size[1] as usize);
    [columns.start, rows.start, columns.len(), rows.len()].map(|number| number as u32)
}

/// Cuts an area into equal pieces of at most this size.
fn pieces([columns, rows]: &Area, largest: [usize; 2]) -> Vec<Area> {
    let mut pieces = Vec::new();
    for piece_rows in equal_ranges(rows, largest[1]) {
        for piece_columns in equal_ranges(columns, largest[0]) {
            pieces.push([piece_columns, piece_rows.clone()]);
        }
    }
    pieces
}

fn equal_ranges(range: &Range<usize>, longest: usize) -> impl Iterator<Item = Range<usize>> {
    let count = range.len().div_ceil(longest);
    let boundary = move |number: usize| range.start + range.len() * number / count;
    (0..count).map(move |number| boundary(number)..boundary(number + 1))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The denoised red, green and blue of an `area` of the picture.
pub fn denoise(picture: &Channels<'_>, area: &Area, simd: Simd) -> [Vec<f32>; 3] {
    let results = [(); 3].map(|()| Mutex::new(large_zeroed(area[0].len() * area[1].len())));
    let keep_colors = |tile: &Tile, [columns, rows]: &Area| {
        let mut row_values = vec![0.0; columns.len()];
        for (channel, result) in results.iter().enumerate() {
            for (tile_row, y) in rows.clone().enumerate() {
                let in_tile = tile.row_start(tile_row);
                let in_picture = y * picture.size[0] + columns.start;
                for (x, value) in row_values.iter_mut().enumerate() {
                    *value = picture.limited(channel, in_picture + x, tile.color(channel, in_tile + x));
                }
                let in_result = (y - area[1].start) * area[0].len() + columns.start - area[0].start;
                lock(result)[in_result..][..columns.len()].copy_from_slice(&row_values);
            }
        }
    };

    let cascade = Cascade { simd, spare_tiles: Mutex::default() };
    for part in pieces(area, PART_SIZE) {
        let needed = [0, 1].map(|axis| reach(&part[axis], picture.size[axis]));
        cascade.filter(0, picture, &needed, &part, &keep_colors);
    }
    results.map(|result| result.into_inner().unwrap_or_else(PoisonError::into_inner))
}

struct Cascade {
    simd: Simd,
    /// Working memory that is kept from level to level, since fresh memory is slow to touch.
    spare_tiles: Mutex<Vec<Tile>>,
}

impl Cascade {
    /// Filters an `area` of a level, and hands each finished tile to `keep`. `needed` is the part of the level that
    /// the area depends on.
    fn filter(&self, level: usize, noisy: &dyn Rows, needed: &Area, area: &Area, keep: &(dyn Fn(&Tile, &Area) + Sync)) {
        let network = network_for(level);
        let coarse = self.coarser_result(level + 1, noisy, needed, area);
        let enlarged = Doubled { coarse: &coarse, size: noisy.size() };
        let no_worker = || ();
        par_with_workers(pieces(area, TILE_SIZE).into_iter(), no_worker, |(), tile_area| {
            let mut tile = lock(&self.spare_tiles).pop().unwrap_or_default();
            tile.filter(noisy, &enlarged, &tile_area, &network, &WEIGHTS, self.simd);
            keep(&tile, &tile_area);
            lock(&self.spare_tiles).push(tile);
        });
    }

    /// The filtered `level`, as far as an `area` of the `fine` level below it needs it.
    fn coarser_result(&self, level: usize, fine: &dyn Rows, needed: &Area, area: &Area) -> Level {
        let noisy = Level::halved(fine, needed.clone().map(|range| range.start / 2..range.end.div_ceil(2)));
        if level == LEVELS {
            return unfiltered(&noisy);
        }
        let area = [0, 1].map(|axis| coarser_range(&area[axis], fine.size()[axis]));
        let result = Mutex::new(Level::new(noisy.size, area.clone(), HINTS.end));
        let keep = |tile: &Tile, tile_area: &Area| tile.copy_result(tile_area, &mut lock(&result));
        self.filter(level, &noisy, &noisy.area, &area, &keep);
        result.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}
