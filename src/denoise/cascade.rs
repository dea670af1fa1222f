//! From coarse to fine: which part of each level is needed, and sharing its tiles among the threads.
//!
//! A pixel's result depends on the pixels around it alone, and not on how the picture is cut up.

use std::ops::Range;
use std::sync::{LazyLock, Mutex, PoisonError};

use super::channels::Channels;
use super::encode::unfiltered;
use super::network::{WIDTHS, networks};
use super::planes::MARGIN;
use super::pyramid::{Area, Doubled, HINTS, Level, Rows};
use super::tile::Tile;
use crate::base::share_out;
use crate::simd::Simd;
use crate::simd::memory::large_zeroed;

/// Those that are filtered. One more above them is taken as it is.
pub const LEVELS: usize = 5;
/// A picture is denoised in parts of at most this size, which bounds the memory.
const PART: [usize; 2] = [1024, 1152];
const TILE: [usize; 2] = [128, 96];

static WEIGHTS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    include_bytes!("weights.bin").as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
});

/// The pixels of the next coarser level that filtering these takes. `length` is the finer level's.
fn coarser(range: &Range<usize>, length: usize) -> Range<usize> {
    range.start.saturating_sub(MARGIN + 1) / 2..((range.end + MARGIN) / 2 + 1).min(length.div_ceil(2))
}

/// Along one axis of a picture, all the pixels that these depend on. It starts at a pixel of the coarsest level.
fn reach(range: &Range<usize>, length: usize) -> Range<usize> {
    let top = (0..LEVELS).fold(range.clone(), |range, level| coarser(&range, length.div_ceil(1 << level)));
    top.start << LEVELS..length.min(top.end << LEVELS)
}

/// What must be rendered for a window to be denoised as the whole picture would be. Both are left, top, width, height.
pub fn with_margin([left, top, width, height]: [u32; 4], size: [u32; 2]) -> [u32; 4] {
    let along = |start: u32, length: u32, all: u32| reach(&(start as usize..(start + length) as usize), all as usize);
    let [columns, rows] = [along(left, width, size[0]), along(top, height, size[1])];
    [columns.start, rows.start, columns.len(), rows.len()].map(|number| number as u32)
}

/// Cuts an area into equal pieces of at most this size.
fn pieces(area: &Area, most: [usize; 2]) -> Vec<Area> {
    let cut = |axis: usize| {
        let Range { start, end } = area[axis].clone();
        let count = area[axis].len().div_ceil(most[axis]);
        (0..count).map(move |piece| start + (end - start) * piece / count..start + (end - start) * (piece + 1) / count)
    };
    cut(1).flat_map(|rows| cut(0).map(move |columns| [columns, rows.clone()])).collect()
}

/// Red, green and blue of an area of the picture.
pub fn denoise(picture: &Channels<'_>, area: &Area, simd: Simd) -> [Vec<f32>; 3] {
    let colors = [(); 3].map(|()| Mutex::new(large_zeroed(area[0].len() * area[1].len())));
    let cascade = Cascade { simd, spare_tiles: Mutex::default() };
    for part in pieces(area, PART) {
        let needed = [0, 1].map(|axis| reach(&part[axis], picture.size[axis]));
        cascade.filter(0, picture, &needed, &part, &|tile, [columns, rows]| {
            let mut own = vec![0.0; columns.len()];
            for (channel, values) in colors.iter().enumerate() {
                for (row, y) in rows.clone().enumerate() {
                    let at = tile.start(row);
                    let pixel = y * picture.size[0] + columns.start;
                    for (x, value) in own.iter_mut().enumerate() {
                        *value = picture.limited(channel, pixel + x, tile.color(channel, at + x));
                    }
                    let first = (y - area[1].start) * area[0].len() + columns.start - area[0].start;
                    values.lock().unwrap_or_else(PoisonError::into_inner)[first..][..own.len()].copy_from_slice(&own);
                }
            }
        });
    }
    colors.map(|values| values.into_inner().unwrap_or_else(PoisonError::into_inner))
}

struct Cascade {
    simd: Simd,
    /// Kept from level to level, since fresh memory is slow to touch.
    spare_tiles: Mutex<Vec<Tile>>,
}

impl Cascade {
    /// Filters an `area` of a level, and hands each tile to `take`. `needed` is all of the level that goes into it.
    fn filter(&self, level: usize, noisy: &dyn Rows, needed: &Area, area: &Area, take: &(dyn Fn(&Tile, &Area) + Sync)) {
        let size = noisy.size();
        let network = networks()[level.min(WIDTHS.len() - 1)];
        let coarse = &self.coarser_result(level + 1, noisy, needed, area);
        let spare = || self.spare_tiles.lock().unwrap_or_else(PoisonError::into_inner);
        share_out(
            pieces(area, TILE).into_iter(),
            || (),
            |(), area| {
                let mut tile = spare().pop().unwrap_or_default();
                tile.filter(noisy, &Doubled { coarse, size }, &area, &network, &WEIGHTS, self.simd);
                take(&tile, &area);
                spare().push(tile);
            },
        );
    }

    /// The filtered `level`, as far as an `area` of the `fine` one needs it.
    fn coarser_result(&self, level: usize, fine: &dyn Rows, needed: &Area, area: &Area) -> Level {
        let noisy = Level::halved(fine, needed.clone().map(|range| range.start / 2..range.end.div_ceil(2)));
        if level == LEVELS {
            return unfiltered(&noisy);
        }
        let area = [0, 1].map(|axis| coarser(&area[axis], fine.size()[axis]));
        let result = Mutex::new(Level::new(noisy.size, area.clone(), HINTS.end));
        let keep =
            |tile: &Tile, own: &Area| tile.copy_result(own, &mut result.lock().unwrap_or_else(PoisonError::into_inner));
        self.filter(level, &noisy, &noisy.area, &area, &keep);
        result.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}
