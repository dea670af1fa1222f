//! OpenEXR's cube maps: six square faces from the top down, for +X, -X, +Y, -Y, +Z and -Z.

use glam::{Vec2, Vec3};

use crate::base::{Result, bail, limits, par_map};
use crate::image::{Bitmap, ColorEncoding, Layout, Texels, WrapMode, check_image_size};
use crate::math::direction_of_map;

/// The face that a direction meets, and where: from -1 to 1, rightward and downward.
fn place_in_face(direction: Vec3) -> (usize, Vec2) {
    let axis = direction.abs().max_position();
    let Vec3 { x, y, z } = direction / direction[axis].abs();
    let face = 2 * axis + usize::from(direction[axis] < 0.0);
    (face, [[z, -y], [-z, -y], [x, -z], [x, z], [-x, -y], [x, -y]][face].into())
}

/// The same sky as the one kind of map that lights a scene.
pub fn to_latitude_longitude(cube: &Bitmap) -> Result<Bitmap> {
    let side = cube.size[0].min(cube.size[1] / 6);
    if side == 0 {
        bail!("the EXR image says that it is a cube map, but is too low for six faces");
    }
    let size = [4 * side, 2 * side];
    check_image_size(size[0], size[1], limits::TEXELS, 24)?;
    let row = |y: usize| {
        let texel = move |x: usize| {
            let (face, place) = place_in_face(direction_of_map(
                (Vec2::new(x as f32, y as f32) + 0.5) / Vec2::new(size[0] as f32, size[1] as f32),
            ));
            // The centres of a face's outer texels lie on the cube's edges.
            let at = (place + 1.0) / 2.0 * (side - 1) as f32 + Vec2::new(0.5, 0.5 + (face * side) as f32);
            let at = at / Vec2::new(cube.size[0] as f32, cube.size[1] as f32);
            cube.bilinear(at, ColorEncoding::Linear, [WrapMode::Clamp; 2]).truncate().to_array()
        };
        (0..size[0]).flat_map(texel).collect::<Vec<f32>>()
    };
    Ok(Bitmap { size, layout: Layout::Rgb, texels: Texels::Floats(par_map(0..size[1], row).concat()) })
}
