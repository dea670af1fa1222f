//! How large a job may be. Sizes are predicted and checked before anything is allocated for them.

use glam::Vec3;

use super::memory;

use crate::base::units::{bytes, grouped};
use crate::base::{Error, Result};

/// Pixels along either side of an image.
pub const IMAGE_SIDE: u32 = 65_536;
/// Texels in a texture or an environment map.
pub const TEXELS: u64 = 1 << 30;
/// Bytes that one archive or compressed buffer unpacks to.
pub const UNPACKED_BYTES: u64 = 1 << 32;
/// Samples in a pixel.
pub const SAMPLES: u32 = 1 << 24;
/// Triangles stored in one scene, an instanced mesh counting once. A BVH leaf addresses them with 28 bits.
pub const TRIANGLES: u64 = 250_000_000;
/// The same with those in grids. A hit names its triangle with 30 bits, which must not make a NaN.
pub const TRIANGLES_WITH_GRIDS: u64 = 1_000_000_000;

/// Tiles of grids in one scene. The BVH addresses their blocks with 30 bits.
pub const TILES: u64 = 1 << 24;

/// Faces at a vertex of a cage that is diced, which takes time in the square of it.
pub const DICED_VALENCE: usize = 1024;

/// Degree of a Bézier curve, or of a patch in either direction.
pub const BEZIER_DEGREE: usize = 64;
/// Placed copies of objects in one scene.
pub const INSTANCES: u64 = 100_000_000;
/// Size of a coordinate. The triangle test multiplies three lengths, which must fit in an `f32`.
pub const COORDINATE: f32 = 1e12;
/// Neighbours of a vertex under the PPS, whose fit takes time in the square of it.
pub const PPS_VALENCE: usize = 256;
/// Nodes inside one another in a glTF, COLLADA or 3MF file.
pub const NODE_DEPTH: usize = 1000;
/// The highest number of a frame.
pub const FRAME: u32 = 999_999;
/// Frames times their shards, in one job for a farm.
pub const TASKS: u64 = 4_000_000;
/// Parts that one picture is divided into.
pub const SHARDS: u32 = 100_000;
/// Segments along a Bézier patch's side or a curve's piece, and around a lathe or a tube.
pub const SEGMENTS: u32 = 100_000;

/// Scattering events along a path.
pub const BOUNCES: u32 = 10_000;

/// Steps of Laplacian smoothing.
pub const SMOOTHING_ITERATIONS: u32 = 100_000;

/// Whether a position is within [`COORDINATE`], which NaN is not.
#[inline]
pub fn is_coordinate(position: Vec3) -> bool {
    position.abs().cmple(Vec3::splat(COORDINATE)).all()
}

/// The refusal of a position that is no [coordinate](is_coordinate).
pub fn bad_position(position: Vec3) -> Error {
    let [x, y, z] = position.to_array();
    let fault =
        if position.is_finite() { format!("beyond the limit of {COORDINATE:e}") } else { "not finite".to_owned() };
    Error::new(format!("the position ({x:?}, {y:?}, {z:?}) is {fault}"))
}

/// Refuses `count` of `things` if that is more than `limit`, or more than fit in memory at `bytes_each`.
pub fn check(things: &str, count: u128, limit: u64, bytes_each: u32) -> Result<()> {
    let size = count as f64 * f64::from(bytes_each);
    let prediction = || format!("this would take {} {things} (about {})", grouped(count), bytes(size));
    if count > u128::from(limit) {
        return Err(Error::new(format!("{}; the limit is {}", prediction(), grouped(limit))));
    }
    // Asking the system takes a few file reads, which small jobs need not pay for.
    match (size > 64e6).then(memory::available).flatten() {
        Some(available) if size > available as f64 => {
            Err(Error::new(format!("{}, but only {} of memory is free", prediction(), bytes(available as f64))))
        }
        _ => Ok(()),
    }
}
