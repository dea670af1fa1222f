//! The compressed node of a grid, whose boxes are quantised to eight bits a plane.

use bytemuck::Zeroable;
use glam::Vec3A;

use crate::accel::aligned_box::AlignedBox;
use crate::accel::node::PADDING;
use crate::simd::{LANES, Vector};

/// The bits of an `f32` below its exponent.
const MANTISSA_BITS: u32 = 23;

/// Eight boxes in one cache line. A plane lies at `origin + count · step`, where the step is a power of two.
#[derive(Clone, Copy, Zeroable)]
#[repr(C, align(64))]
pub struct GridNode {
    /// The counts of steps, in rows like those of an ordinary node. An unused lane has an empty box.
    planes: [[u8; LANES]; 6],
    origin: [f32; 3],
    /// The low eight bits are the step's biased exponent, and the others are the index of the node's tile.
    exponent_and_tile: u32,
}

impl GridNode {
    /// Stores the boxes, padded and rounded outwards. Returns the box around them all, without padding.
    pub fn encode(&mut self, boxes: [AlignedBox; LANES], tile: usize) -> AlignedBox {
        let whole = boxes.into_iter().fold(AlignedBox::EMPTY, AlignedBox::union);
        // The half beyond an ordinary node's padding covers the rounding here and in decoding.
        let padding = 1.5 * PADDING * whole.min.abs().max(whole.max.abs()).max_element();
        let origin = whole.min - padding;

        // The step is rounded up to a power of two. One of the 255 steps is left for rounding the high planes up.
        let least_step = (((whole.max - whole.min).max_element() + 2.0 * padding) / 254.0).max(1e-30);
        let exponent = (least_step.to_bits() + ((1 << MANTISSA_BITS) - 1)) >> MANTISSA_BITS;
        let steps_to = |point: Vec3A| (point - origin) * f32::from_bits(exponent << MANTISSA_BITS).recip();

        for (lane, AlignedBox { min, max }) in boxes.into_iter().enumerate() {
            // The casts saturate, so an empty box gets a low plane of 255 and a high plane of 0.
            let low = steps_to(min - padding).to_array();
            let high = (steps_to(max + padding) + 1.0).to_array();
            for axis in 0..3 {
                self.planes[2 * axis][lane] = low[axis] as u8;
                self.planes[2 * axis + 1][lane] = high[axis] as u8;
            }
        }
        self.origin = origin.into();
        self.exponent_and_tile = (tile as u32) << 8 | exponent;
        whole
    }

    /// The planes as an ordinary node has them.
    #[inline(always)]
    pub fn decode<V: Vector>(&self) -> [[f32; LANES]; 6] {
        let step = V::splat(f32::from_bits((self.exponent_and_tile & 0xff) << MANTISSA_BITS));
        let mut planes = [[0.0; LANES]; 6];
        for (row, (plane, counts)) in planes.iter_mut().zip(&self.planes).enumerate() {
            *plane = V::from_bytes(counts).mul_add(step, V::splat(self.origin[row / 2])).to_array();
        }
        planes
    }

    /// The index of the tile that the node belongs to.
    #[inline(always)]
    pub fn tile(&self) -> usize {
        (self.exponent_and_tile >> 8) as usize
    }
}
