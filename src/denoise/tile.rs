//! Filtering one tile of one level.

use super::encode::{INPUTS, demodulate, encode};
use super::kernels::{GUIDES, Pass, fill_guides};
use super::network::{self, LAYERS, Layer};
use super::planes::{Layout, MARGIN, Planes};
use super::pyramid::{ALBEDO, ALPHA, Area, DIRECT, EMITTED, HINTS, INDIRECT, Level, NOISY_PLANES, NORMAL, Rows};
use crate::simd::{LANES, Simd, accelerate};

/// Each step's result. A thread uses one for tile after tile.
#[derive(Default)]
pub struct Tile {
    pub layout: Layout,
    pub noisy: Planes,
    /// The coarser level's result, enlarged.
    pub coarse: Planes,
    pub inputs: Planes,
    pub layers: [Planes; LAYERS],
    pub guides: Planes,
    /// The signals after each pass.
    pub passes: [Planes; 2],
}

/// Which pixel stands at a place of a tile that begins at `start`, counted from its margin. Beyond its edges, an image
/// is mirrored.
#[inline]
pub fn mirrored(start: usize, place: usize, length: usize) -> usize {
    let unfolded = (start + place).checked_sub(MARGIN).unwrap_or_else(|| MARGIN - start - place);
    if unfolded < length { unfolded } else { (2 * length).saturating_sub(unfolded + 2) }
}

fn load(image: &dyn Rows, [columns, rows]: &Area, count: usize, layout: Layout, into: &mut Planes) {
    let [width, height] = image.size();
    let inside = columns.start.saturating_sub(MARGIN)..width.min(columns.end + MARGIN);
    let place = |x: usize| x + MARGIN - columns.start;
    into.resize(count, layout);
    for (plane, values) in into.values.chunks_mut(into.length).enumerate() {
        for y in 0..rows.len() + 2 * MARGIN {
            let row = &mut values[layout.row(y)..][..layout.stride()];
            let own = &mut row[place(inside.start)..place(inside.end)];
            image.read(plane, mirrored(rows.start, y, height), inside.clone(), own);
            for outside in (0..place(inside.start)).chain(place(inside.end)..layout.stride()) {
                row[outside] = row[place(mirrored(columns.start, outside, width))];
            }
        }
    }
}

impl Tile {
    /// Filters an `area` of a noisy `level`, with the `enlarged` result of the one above.
    pub fn filter(
        &mut self,
        level: &dyn Rows,
        enlarged: &dyn Rows,
        area: &Area,
        network: &[Layer; LAYERS],
        weights: &[f32],
        simd: Simd,
    ) {
        let layout = Layout([area[0].len(), area[1].len()]);
        self.layout = layout;
        let Self { noisy, coarse, inputs, layers, guides, passes: [first, second], .. } = self;
        load(level, area, NOISY_PLANES, layout, noisy);
        load(enlarged, area, HINTS.end, layout, coarse);
        for (planes, count) in [(&mut *inputs, INPUTS), (guides, GUIDES), (first, NORMAL), (second, NORMAL)] {
            planes.resize(count, layout);
        }
        accelerate!(simd, V => for at in layout.span(MARGIN).step_by(LANES) {
            noisy.prefetch(0..NOISY_PLANES, at);
            coarse.prefetch(0..HINTS.end, at);
            demodulate::<V>(noisy, at);
            encode::<V>(noisy, coarse, at, inputs);
            fill_guides::<V>([noisy, coarse], at, guides);
        });
        accelerate!(simd, V => network::run::<V>(network, weights, layout, inputs, layers));
        let parameters = &layers[LAYERS - 1];
        accelerate!(simd, V => Pass::first(layout, noisy, guides, parameters).run::<V>(layout.span(2), first));
        accelerate!(simd, V => Pass::second(layout, [first, coarse], guides, parameters).run::<V>(layout.span(0), second));
    }

    /// Where a row of the tile proper starts.
    pub fn start(&self, y: usize) -> usize {
        self.layout.row(y + MARGIN) + MARGIN
    }

    /// Puts what the next finer level takes into its `area`.
    pub fn copy_result(&self, [columns, rows]: &Area, into: &mut Level) {
        for plane in 0..HINTS.end {
            let (planes, own) = match plane.checked_sub(HINTS.start) {
                Some(hint) => (&self.layers[LAYERS - 2], hint),
                None => (if plane < NORMAL { &self.passes[1] } else { &self.noisy }, plane),
            };
            for (row, y) in rows.clone().enumerate() {
                let from = own * planes.length + self.start(row);
                let to = into.index(plane, [columns.start, y]);
                into.values[to..][..columns.len()].copy_from_slice(&planes.values[from..][..columns.len()]);
            }
        }
    }

    /// A channel of the signals put together again, with the pixel's own alpha.
    #[inline]
    pub fn color(&self, channel: usize, at: usize) -> f32 {
        let signal = |plane: usize| self.passes[1].values[plane * self.passes[1].length + at];
        let reflected = signal(ALBEDO + channel) * (signal(DIRECT + channel) + signal(INDIRECT + channel));
        (signal(EMITTED + channel) + reflected) * self.noisy.values[ALPHA * self.noisy.length + at]
            / signal(ALPHA).max(1e-6)
    }
}
