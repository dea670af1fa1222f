//! Rays, boxes, transforms, colours and keyframes.

mod aabb;
mod animated_transform;
mod box_tree;
mod color;
mod falloff;
mod geometry;
mod hash;
mod keyframes;
mod least_squares;
mod ray;
mod solar;
mod transform;

pub use aabb::Aabb;
pub use animated_transform::{AnimatedTransform, key_before, turn_between};
pub use box_tree::BoxTree;
pub use color::{LUMINANCE, Primaries, REC_709, Rgb, linear_to_srgb, luminance, srgb_to_linear};
pub use falloff::SpotFalloff;
pub use geometry::{ROUNDOFF, area_normal, equirectangular_direction, position_key};
pub use hash::{debug_hash, mix_bits};
pub use keyframes::{Interpolation, Keyframes};
pub use least_squares::pseudo_inverse;
pub use ray::{Ray, SkipPrim};
pub use solar::{Date, direction_to_sun};
pub use transform::{Transform, nearest_orthonormal, rotation_by_degrees, rotation_from_y_to, uniform_scale};
