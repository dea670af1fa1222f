//! The layers that show geometry. They depend on no light, so they are traced when a film is developed.

mod centers;
mod cryptomatte;
mod masks;

pub use masks::Masks;

use crate::compile::CompiledScene;
use crate::film::{CAMERA_ATTRIBUTE, DEPTH_SCALE_ATTRIBUTE, ENVIRONMENT_ATTRIBUTE, Film};
use crate::image::ChannelImage;
use crate::scene::description::Layer;

/// Adds these layers to the image of a film, with the attributes that explain all layers.
pub fn add_to(image: &mut ChannelImage, scene: &CompiledScene, film: &Film) {
    let masks = Masks::new(&scene.world, &film.layers);
    image.channels.extend(centers::channels(scene, &masks, film));
    for restored in &film.restored_channels {
        image.replace(&restored.name, restored.values.clone());
    }
    if film.layers.contains(&Layer::Cryptomatte) {
        cryptomatte::add_to(image, scene, &masks, film);
    }

    let attributes = &mut image.attributes;
    attributes.insert(CAMERA_ATTRIBUTE.to_owned(), toml::Value::from(scene.camera_keys()).to_string());
    attributes.extend(scene.depth_scale.map(|scale| (DEPTH_SCALE_ATTRIBUTE.to_owned(), scale.to_string())));
    attributes.extend(film.light_groups.first().map(|group| (ENVIRONMENT_ATTRIBUTE.to_owned(), group.to_string())));
    for &layer in &film.layers {
        attributes
            .extend(masks.names(layer).map(|names| (layer.names_attribute(), serde_json::json!(names).to_string())));
    }
}
