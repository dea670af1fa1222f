//! Filtering one tile of one level.

use super::encode::{INPUTS, demodulate, encode};
use super::kernels::{GUIDES, KernelPass, SIGNAL_PLANES, fill_guides};
use super::network::{self, LAYERS, Layer};
use super::planes::{Layout, MARGIN, Planes};
use super::pyramid::{ALBEDO, ALPHA, Area, DIRECT, EMITTED, HINTS, INDIRECT, Level, NOISY_PLANES, Rows};
use crate::simd::{LANES, Simd, accelerate};

/// The result of each step of filtering a tile. A thread reuses this memory for tile after tile.
#[derive(Default)]
pub struct Tile {
    pub layout: Layout,
    pub noisy: Planes,
    /// The coarser level's result, enlarged.
    pub coarse: Planes,
    /// The network's inputs.
    pub inputs: Planes,
    /// The output of each of the network's layers.
    pub layers: [Planes; LAYERS],
    /// The planes that the cross-bilateral term compares.
    pub guides: Planes,
    /// The signals after each pass.
    pub passes: [Planes; 2],
}

/// Along one axis of an image of this `length`, the pixel that stands at a `place` of a tile. The tile begins at
/// `start`, and places count from the start of its margin. Beyond its edges, the image is mirrored.
#[inline]
pub fn mirrored(start: usize, place: usize, length: usize) -> usize {
    let unfolded = (start + place).checked_sub(MARGIN).unwrap_or_else(|| MARGIN - start - place);
    if unfolded < length { unfolded } else { (2 * length).saturating_sub(unfolded + 2) }
}

/// Copies the first `count` planes of an area of an image, with the margin around it.
fn load(image: &dyn Rows, [columns, rows]: &Area, count: usize, layout: Layout, into: &mut Planes) {
    let [width, height] = image.size();
    let inside = columns.start.saturating_sub(MARGIN)..width.min(columns.end + MARGIN);
    let place = |x: usize| x + MARGIN - columns.start;
    into.resize(count, layout);
    for (plane, values) in into.values.chunks_mut(into.length).enumerate() {
        for y in 0..rows.len() + 2 * MARGIN {
            let row = &mut values[layout.row(y)..][..layout.stride()];
            let row_inside = &mut row[place(inside.start)..place(inside.end)];
            image.read(plane, mirrored(rows.start, y, height), inside.clone(), row_inside);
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
        let layout = Layout { width: area[0].len(), height: area[1].len() };
        self.layout = layout;
        let Self { noisy, coarse, inputs, layers, guides, passes: [first, second], .. } = self;
        load(level, area, NOISY_PLANES, layout, noisy);
        load(enlarged, area, HINTS.end, layout, coarse);
        inputs.resize(INPUTS, layout);
        guides.resize(GUIDES, layout);
        first.resize(SIGNAL_PLANES, layout);
        second.resize(SIGNAL_PLANES, layout);

        accelerate!(simd, V => for at in layout.span(MARGIN).step_by(LANES) {
            noisy.prefetch(0..NOISY_PLANES, at);
            coarse.prefetch(0..HINTS.end, at);
            demodulate::<V>(noisy, at);
            encode::<V>(noisy, coarse, at, inputs);
            fill_guides::<V>(noisy, coarse, at, guides);
        });
        accelerate!(simd, V => network::run::<V>(network, weights, layout, inputs, layers));

        let parameters = &layers[LAYERS - 1];
        accelerate!(simd, V => KernelPass::first(layout, noisy, guides, parameters).run::<V>(layout.span(2), first));
        accelerate!(simd, V => {
            KernelPass::second(layout, [first, coarse], guides, parameters).run::<V>(layout.span(0), second);
        });
    }

    /// The index of the first pixel of the row `y`, not counting the margin.
    pub fn row_start(&self, y: usize) -> usize {
        self.layout.row(y + MARGIN) + MARGIN
    }

    /// Copies the planes that the next finer level reads to the tile's area of a level: the filtered signals, the
    /// unfiltered geometry and variances, and the hints.
    pub fn copy_result(&self, [columns, rows]: &Area, into: &mut Level) {
        for plane in 0..HINTS.end {
            let values = match plane {
                ..SIGNAL_PLANES => self.passes[1].plane(plane),
                _ if HINTS.contains(&plane) => self.layers[LAYERS - 2].plane(plane - HINTS.start),
                _ => self.noisy.plane(plane),
            };
            for (row, y) in rows.clone().enumerate() {
                let from = self.row_start(row);
                let to = into.index(plane, [columns.start, y]);
                into.values[to..][..columns.len()].copy_from_slice(&values[from..][..columns.len()]);
            }
        }
    }

    /// One colour channel of a pixel: the filtered signals put together again, and scaled to the unfiltered alpha.
    #[inline]
    pub fn color(&self, channel: usize, at: usize) -> f32 {
        let signal = |plane: usize| self.passes[1].values[plane * self.passes[1].length + at];
        let reflected = signal(ALBEDO + channel) * (signal(DIRECT + channel) + signal(INDIRECT + channel));
        let alpha = self.noisy.values[ALPHA * self.noisy.length + at];
        (signal(EMITTED + channel) + reflected) * alpha / signal(ALPHA).max(1e-6)
    }
}
