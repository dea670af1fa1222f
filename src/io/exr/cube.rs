//! OpenEXR's cube maps: six square faces from the top down, for +X, -X, +Y, -Y, +Z and -Z.

use glam::{Vec2, Vec3};

use crate::base::{Result, bail, limits, par_map};
use crate::image::{Bitmap, ColorEncoding, TexelLayout, Texels, WrapMode, check_image_size};
use crate::math::equirectangular_direction;

/// A point on the cube.
struct CubePoint {
    face: usize,
    /// The position within the face, from -1 to 1, rightward and downward.
    position: Vec2,
}

impl CubePoint {
    fn in_direction(direction: Vec3) -> Self {
        let axis = direction.abs().max_position();
        let Vec3 { x, y, z } = direction / direction[axis].abs();
        let face = 2 * axis + usize::from(direction[axis] < 0.0);
        Self { face, position: [[z, -y], [-z, -y], [x, -z], [x, z], [-x, -y], [x, -y]][face].into() }
    }
}

/// Resamples a cube map as a latitude-longitude map, which is the kind that lights a scene.
pub fn to_latitude_longitude(cube: &Bitmap) -> Result<Bitmap> {
    let side = cube.size[0].min(cube.size[1] / 6);
    if side == 0 {
        bail!("the EXR image says that it is a cube map, but it has too few rows for six faces");
    }
    let width = 4 * side;
    let height = 2 * side;
    check_image_size(width, height, limits::TEXELS, 24)?;

    let texel = |x: usize, y: usize| {
        let map_position = (Vec2::new(x as f32, y as f32) + 0.5) / Vec2::new(width as f32, height as f32);
        let CubePoint { face, position } = CubePoint::in_direction(equirectangular_direction(map_position));
        // The centres of a face's outer texels lie on the cube's edges.
        let in_texels = (position + 1.0) / 2.0 * (side - 1) as f32 + Vec2::new(0.5, 0.5 + (face * side) as f32);
        let in_image = in_texels / Vec2::new(cube.size[0] as f32, cube.size[1] as f32);
        cube.bilinear(in_image, ColorEncoding::Linear, [WrapMode::Clamp; 2]).truncate().to_array()
    };
    let rows = par_map(0..height, |y| (0..width).flat_map(|x| texel(x, y)).collect::<Vec<f32>>());
    Ok(Bitmap { size: [width, height], layout: TexelLayout::Rgb, texels: Texels::Floats(rows.concat()) })
}
