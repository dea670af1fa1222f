//! One picture of a sheet, with its insets and the numbers of its vertices.

use glam::{DVec3, Vec2};

use super::request::Inset;
use super::scales::Scale;
use crate::accel::Query;
use crate::base::{Result, bail, limits};
use crate::compile::CompiledScene;
use crate::film::Picture;
use crate::image::canvas::{Align, Pen, rgb};
use crate::image::drawing::Drawing;
use crate::math::Ray;
use crate::report::colors::{FAINT_INK, INK, PAPER, SERIES};
use crate::scene::values::Whole;
use crate::world::Culling;

/// The side of an inset, as a share of the picture's shorter side.
const INSET_SIDE: f32 = 0.38;
/// Hidden vertices are numbered too, in fainter ink, if the cage has no more than this many.
const MOST_TO_NUMBER_ALL: usize = 32;
/// A vertex this share of the cage's diagonal below the surface still counts as seen.
const SEEN_DEPTH: f64 = 0.02;

pub struct Shot {
    pub picture: Picture,
    pub details: Vec<Detail>,
    pub labels: Vec<Label>,
    pub scales: Vec<Scale>,
}

/// The picture of an inset.
pub struct Detail {
    pub picture: Picture,
    /// The top left corner of what it shows, in pixels of the whole picture.
    origin: Vec2,
    zoom: f32,
    /// The inset's number among all of the sheet, which gives it its colour.
    number: usize,
}

/// The number of a vertex, at its place in the picture.
#[derive(Clone, Copy)]
pub struct Label {
    vertex: usize,
    place: Vec2,
    is_hidden: bool,
}

impl Detail {
    /// Renders an inset as a region of a picture that is larger by its zoom. So it has pixels of its own, and all that
    /// goes by the picture's borders stays as it is.
    pub fn render(
        inset: Inset,
        number: usize,
        scene: &mut CompiledScene,
        render: impl FnOnce(&CompiledScene) -> Result<Picture>,
    ) -> Result<Self> {
        let size = Vec2::from(scene.settings.size().map(|side| side as f32));
        let side = (INSET_SIDE * size.min_element()).round().max(1.0);
        let large_size = (inset.zoom * size).round();
        if large_size.max_element() > limits::IMAGE_SIDE as f32 {
            bail!("a panel's side times an inset's zoom must be at most {}", limits::IMAGE_SIDE);
        }
        let corner = (inset.center * large_size - side / 2.0).round().clamp(Vec2::ZERO, large_size - side);

        let settings = scene.settings.clone();
        scene.settings.size = large_size.to_array().map(|side| Whole(side as u32));
        scene.settings.region = Some([corner.x, corner.y, side, side].map(|pixels| pixels as u32));
        // Guiding would train for all of the large picture.
        scene.settings.guiding = false;
        let picture = render(scene);
        scene.settings = settings;
        let zoom = large_size.y / size.y;
        Ok(Self { picture: picture?, origin: corner / zoom, zoom, number })
    }
}

/// The labels of a cage's `vertices`, which are in the scene's coordinates. The nearest come first.
pub fn labels(vertices: &[DVec3], scene: &CompiledScene) -> Vec<Label> {
    let view = &scene.view;
    let [min, max] = [DVec3::min, DVec3::max].map(|bound| vertices.iter().copied().reduce(bound).unwrap_or_default());
    let ray_to_camera = |&vertex: &DVec3| {
        let depth = (vertex - view.position).dot(view.axes[2]);
        let way = if view.is_orthographic() { -depth * view.axes[2] } else { view.position - vertex };
        let start = vertex + SEEN_DEPTH * min.distance(max) * way.normalize_or_zero() - scene.world.geometry.origin;
        Ray::new(start.as_vec3(), way.normalize_or(DVec3::Z).as_vec3()).until(way.length() as f32)
    };
    let hits = scene.world.trace_all(Query::Any, Culling::None, &Vec::from_iter(vertices.iter().map(ray_to_camera)));

    let mut labels = Vec::new();
    for (vertex, (position, hit)) in vertices.iter().zip(hits).enumerate() {
        let is_hidden = !hit.is_miss();
        if let Some(place) = view.pixel_of(*position - view.position, scene.settings.size())
            && (!is_hidden || vertices.len() <= MOST_TO_NUMBER_ALL)
        {
            labels.push(Label { vertex, place: place.as_vec2(), is_hidden });
        }
    }
    let distance = |label: &Label| vertices[label.vertex].distance(view.position);
    labels.sort_by(|first, second| {
        first.is_hidden.cmp(&second.is_hidden).then(distance(first).total_cmp(&distance(second)))
    });
    labels
}

impl Shot {
    pub fn size(&self) -> Vec2 {
        Vec2::from(self.picture.size().map(|side| side as f32))
    }

    /// Draws the picture with all that lies over it. Returns how many numbers of vertices in view found no room.
    pub fn draw(&self, drawing: &mut Drawing, corner: Vec2, letter_size: f32) -> usize {
        let size = self.size();
        drawing.picture(corner, self.picture.to_plain_canvas());
        let left_out = draw_labels(drawing, self.labels.iter().copied(), corner, size, letter_size);

        let mut free_corners = vec![Vec2::ONE, Vec2::Y, Vec2::X, Vec2::ZERO];
        for detail in &self.details {
            let [red, green, blue] = SERIES[(detail.number + 1) % SERIES.len()];
            let pen = Pen { size: (size.min_element() / 160.0).round().max(1.0), color: rgb(red, green, blue) };
            let canvas = detail.picture.to_plain_canvas();
            let side = canvas.extent();
            drawing.frame(corner + detail.origin, side / detail.zoom, pen);

            // The inset takes the free corner that is farthest from what it shows.
            let middle = (detail.origin + side / detail.zoom / 2.0) / size;
            free_corners.sort_by(|first, second| second.distance(middle).total_cmp(&first.distance(middle)));
            let inset_corner = corner + pen.size + free_corners.remove(0) * (size - side - 2.0 * pen.size);
            drawing.rectangle(inset_corner, side, PAPER);
            drawing.picture(inset_corner, canvas);
            drawing.frame(inset_corner, side, pen);
            let magnified = |label: &Label| Label { place: (label.place - detail.origin) * detail.zoom, ..*label };
            draw_labels(drawing, self.labels.iter().map(magnified), inset_corner, side, letter_size);
        }
        left_out
    }
}

/// Draws each label that lies within a picture and covers no earlier one. Returns how many seen vertices were left out.
fn draw_labels(
    drawing: &mut Drawing,
    labels: impl Iterator<Item = Label>,
    corner: Vec2,
    size: Vec2,
    letter_size: f32,
) -> usize {
    let mut taken: Vec<[Vec2; 2]> = Vec::new();
    let mut left_out = 0;
    for Label { vertex, place, is_hidden } in labels {
        if place.clamp(Vec2::ZERO, size) != place {
            continue;
        }
        let text = vertex.to_string();
        let pen = Pen { size: 0.85 * letter_size, color: if is_hidden { FAINT_INK.lerp(PAPER, 0.3) } else { INK } };
        let plate = Vec2::new(pen.width_of(&text) + 0.4 * pen.size, 1.15 * pen.size).round();
        // The number stands above and to the right of its vertex, so that it does not hide it.
        let low =
            (place + Vec2::new(0.2 * pen.size, -plate.y - 0.2 * pen.size)).min(size - plate).max(Vec2::ZERO).round();
        let high = low + plate;
        if taken.iter().any(|&[other_low, other_high]| low.cmplt(other_high).all() && other_low.cmplt(high).all()) {
            left_out += usize::from(!is_hidden);
            continue;
        }
        taken.push([low, high]);
        drawing.rectangle(corner + low, plate, PAPER);
        drawing.text(corner + low + Vec2::new(plate.x / 2.0, 0.93 * pen.size), Align::Center, pen, &text);
    }
    left_out
}
