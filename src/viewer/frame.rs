//! The pictures that the page gets, with the BVH's boxes that it draws over them.

use glam::DVec2;
use serde_json::{Value, json};

use super::screen::{Screen, for_page};
use crate::accel::BoxCorners;
use crate::compile::CompiledScene;
use crate::film::Film;
use crate::io::png;
use crate::render::Renderer;

/// The picture of a film as a PNG file. It is denoised if the scene asks for that and `may_denoise`.
pub fn encode(renderer: &Renderer<'_>, film: &Film, may_denoise: bool) -> Vec<u8> {
    let mut picture = film.develop(renderer.encoding.clone(), renderer.scene.settings.size());
    picture.encoding.denoise &= may_denoise;
    let picture = picture.finish(film.crop, film.crop, renderer.scene.world.simd());
    let mut bytes = Vec::new();
    png::write_quickly(&picture.to_canvas(), picture.encoding.is_transparent, &mut bytes)
        .expect("a vector takes any bytes");
    bytes
}

/// The edges of the boxes in view at a depth of the BVH, unless there are more than `most` boxes.
pub fn boxes(compiled: &CompiledScene, depth: u32, most: usize) -> Value {
    let geometry = &compiled.world.geometry;
    let screen = Screen(compiled.view);
    let [width, height] = compiled.settings.size().map(f64::from);
    let half_size = DVec2::new(width / height, 1.0) / 2.0;
    let project = |edge: [glam::DVec3; 2]| screen.segment(edge.map(|end| end + geometry.origin));
    let is_in_view = |corners: &BoxCorners| {
        let ends = edges_of(corners).filter_map(project).flatten();
        let (low, high) =
            ends.fold((DVec2::INFINITY, DVec2::NEG_INFINITY), |(low, high), end| (low.min(end), high.max(end)));
        low.cmplt(half_size).all() && high.cmpgt(-half_size).all()
    };
    let Some(boxes) = geometry.bvh.boxes_at(depth, most, is_in_view) else { return json!({ "more_than": most }) };
    let segments = boxes.iter().flat_map(edges_of).filter_map(project);
    json!({ "count": boxes.len(), "lines": Vec::from_iter(segments.flatten().flat_map(for_page)) })
}

/// The twelve edges of a box, each of which joins two corners whose numbers differ in one bit.
fn edges_of(corners: &BoxCorners) -> impl Iterator<Item = [glam::DVec3; 2]> {
    let from_corner = move |corner: usize| {
        [1, 2, 4]
            .into_iter()
            .filter(move |bit| corner & bit == 0)
            .map(move |bit| [corners[corner], corners[corner | bit]])
    };
    (0..8).flat_map(from_corner)
}
