//! The limits on a job's size. Sizes are predicted and checked before anything is allocated for them.

use glam::Vec3;

use super::error::{Error, Result};
use super::memory;
use super::units::{bytes, with_thousands};

/// The most pixels along either side of an image.
pub const IMAGE_SIDE: u32 = 65_536;
pub const THREADS: usize = 1024;
/// The most texels in a texture or an environment map.
pub const TEXELS: u64 = 1 << 30;
/// The most voxels in the box around a grid of densities, where empty ones count too.
pub const VOXELS: u64 = 1 << 34;
/// The most bytes that one archive or compressed buffer may unpack to.
pub const UNPACKED_BYTES: u64 = 1 << 32;
/// The most nodes inside one another in a glTF, COLLADA or 3MF file.
pub const NODE_DEPTH: usize = 1000;
/// The deepest that the prims of a USD stage may be nested, with those of instances.
pub const PRIM_DEPTH: usize = 200;
/// The most materials in one mix, and the most textures in one. A few lines could otherwise stand for billions.
pub const MIXED_PARTS: usize = 64;
/// The most files inside one another in a Mitsuba or pbrt scene.
pub const INCLUDE_DEPTH: usize = 32;
/// The most times that such a scene includes files.
pub const INCLUDES: usize = 50_000;

/// The most triangles stored in one scene, an instanced mesh counting once. A BVH leaf addresses them with 28 bits.
pub const TRIANGLES: u64 = 250_000_000;
/// The most triangles in one scene, including those of diced grids. A hit names its triangle with 30 bits, which must
/// not form a NaN.
pub const TRIANGLES_WITH_GRIDS: u64 = 1_000_000_000;
/// The most tiles of diced grids in one scene. The BVH addresses their blocks with 30 bits.
pub const TILES: u64 = 1 << 24;
/// The most placed copies of objects in one scene.
pub const INSTANCES: u64 = 100_000_000;
/// The largest absolute value of a coordinate. The triangle test multiplies three lengths, and the product must fit in
/// an `f32`.
pub const COORDINATE: f32 = 1e12;

/// The most faces at a vertex of a cage that is diced. Dicing takes time quadratic in the valence.
pub const DICED_VALENCE: usize = 1024;
/// The most neighbours of a vertex of a PPS surface. Fitting its chart takes time quadratic in the valence.
pub const PPS_VALENCE: usize = 256;
/// The highest degree of a Bézier curve, or of a patch in either direction.
pub const BEZIER_DEGREE: usize = 64;
/// The most segments along a Bézier patch's side or a curve's piece, and around a lathe or a tube.
pub const SEGMENTS: u32 = 100_000;
/// The most steps of Laplacian smoothing.
pub const SMOOTHING_ITERATIONS: u32 = 100_000;

/// The most samples in a pixel.
pub const SAMPLES: u32 = 1 << 24;
/// The most scattering events along a path.
pub const BOUNCES: u32 = 10_000;
/// The highest number of a frame.
pub const FRAME: u32 = 999_999;
/// The most views in a dataset.
pub const VIEWS: u32 = 100_000;
/// The most light groups in a picture, each of which takes three channels.
pub const LIGHT_GROUPS: usize = 32;
/// The most shards that one picture is divided into.
pub const SHARDS: u32 = 100_000;
/// The most tasks in one job for a render farm, which has a task for each shard of each frame.
pub const TASKS: u64 = 4_000_000;

/// Work up to this many bytes is assumed to fit in memory. Asking the system takes several file reads, which small jobs
/// need not pay for.
const SURELY_FREE_BYTES: f64 = 64e6;

/// Whether all coordinates of a position are within [`COORDINATE`]. NaN is not.
#[inline]
pub fn is_coordinate(position: Vec3) -> bool {
    position.abs().cmple(Vec3::splat(COORDINATE)).all()
}

/// The error for a position that fails [`is_coordinate`].
pub fn bad_position(position: Vec3) -> Error {
    let [x, y, z] = position.to_array();
    let fault =
        if position.is_finite() { format!("beyond the limit of {COORDINATE:e}") } else { "not finite".to_owned() };
    Error::new(format!("the position ({x:?}, {y:?}, {z:?}) is {fault}"))
}

/// Refuses `count` of `things` if that is more than `limit`, or more than fit in free memory at `bytes_each`.
pub fn check(things: &str, count: u128, limit: u64, bytes_each: u32) -> Result<()> {
    let size = count as f64 * f64::from(bytes_each);
    let prediction = || format!("this would take {} {things} (about {})", with_thousands(count), bytes(size));
    if count > u128::from(limit) {
        return Err(Error::new(format!("{}; the limit is {}", prediction(), with_thousands(limit))));
    }
    if size > SURELY_FREE_BYTES
        && let Some(available) = memory::available()
        && size > available as f64
    {
        return Err(Error::new(format!("{}, but only {} of memory is free", prediction(), bytes(available as f64))));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_at_the_limit_passes_and_one_more_is_refused() {
        assert!(check("faces", 1000, 1000, 8).is_ok());
        let error = check("faces", 1001, 1000, 8).unwrap_err();
        assert_eq!(error.cause(), "this would take 1,001 faces (about 8.01 kB); the limit is 1,000");
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn work_is_refused_only_if_it_outgrows_free_memory() {
        assert!(check("bytes", 2 * SURELY_FREE_BYTES as u128, u64::MAX, 1).is_ok());
        let error = check("bytes", 1 << 60, u64::MAX, 1).unwrap_err();
        assert!(error.cause().ends_with("of memory is free"), "{error}");
    }
}
