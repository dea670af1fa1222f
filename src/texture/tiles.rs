//! Images that lie side by side, one on each unit square of the UVs, as UDIM numbers them.

use std::sync::Arc;

use glam::{Affine2, Vec2, Vec3};

use super::context::{TextureContext, UvMapping};
use super::image::ImageTexture;
use crate::image::{MipMap, WrapMode};

#[derive(Clone, Debug)]
pub struct Tiles<I> {
    /// The mapping under which each tile is a unit square.
    mapping: UvMapping,
    /// The column and the row of each image, in order.
    places: Vec<[u16; 2]>,
    pub images: Vec<ImageTexture<I>>,
    /// The value where there is no tile.
    pub outside: Vec3,
}

impl<I> Tiles<I> {
    /// Tiles that are all read as a `template` is.
    pub fn new<T>(template: &ImageTexture<T>, mut tiles: Vec<([u16; 2], I)>, outside: Vec3) -> Self {
        tiles.sort_by_key(|(place, _)| *place);
        let places = tiles.iter().map(|(place, _)| *place).collect();
        let texture = |(place, image): ([u16; 2], I)| {
            let transform = Affine2::from_translation(-Vec2::from(place.map(f32::from))) * template.mapping.transform;
            ImageTexture {
                mapping: UvMapping { transform, ..template.mapping },
                wrap: [WrapMode::Clamp; 2],
                ..template.with_image(image)
            }
        };
        Self { mapping: template.mapping, places, images: tiles.into_iter().map(texture).collect(), outside }
    }

    /// The same tiles with other images.
    pub fn with_images<J>(&self, images: Vec<ImageTexture<J>>) -> Tiles<J> {
        Tiles { mapping: self.mapping, places: self.places.clone(), images, outside: self.outside }
    }
}

impl Tiles<Arc<MipMap>> {
    #[inline(never)]
    pub(super) fn eval(&self, context: &TextureContext) -> Vec3 {
        let at = context.of(&self.mapping);
        let place = self.mapping.transform.transform_point2(at.uv).floor();
        match self.places.binary_search(&place.to_array().map(|index| index as u16)) {
            Ok(tile) if place.min_element() >= 0.0 => self.images[tile].value_of(self.images[tile].texel(at)),
            _ => self.outside,
        }
    }
}
