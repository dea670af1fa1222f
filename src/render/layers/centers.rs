//! The layers that show the one surface at each pixel's centre.
//!
//! The ray goes through the centre of the lens when the shutter opens, so neither a blur nor a filter mixes two surfaces.

use glam::{DAffine3, DVec2, DVec3, Vec3};

use super::masks::Masks;
use crate::accel::{Hit, Primitive, Query};
use crate::compile::CompiledScene;
use crate::film::{Film, TILE_PIXELS, Tile, TileValues, block_order};
use crate::image::NamedChannel;
use crate::math::Ray;
use crate::scene::description::Layer;
use crate::world::{Camera, Culling, SurfaceInteraction, WorldTracer};

const LAYERS: [Layer; 8] =
    [Layer::Normal, Layer::Depth, Layer::Object, Layer::Node, Layer::Material, Layer::Position, Layer::Uv, Layer::Flow];

/// The surface at a pixel's centre.
struct Seen<'w> {
    primitive: Primitive,
    interaction: SurfaceInteraction<'w>,
    /// The point in the coordinates of the view.
    point: DVec3,
}

struct Centers<'s> {
    scene: &'s CompiledScene,
    masks: &'s Masks<'s>,
    camera: Camera,
    /// The map that takes a turntable's objects to where the scene has them.
    to_scene: DAffine3,
    layers: Vec<Layer>,
}

/// The channels of those layers that the film asks for.
pub fn channels(scene: &CompiledScene, masks: &Masks<'_>, film: &Film) -> Vec<NamedChannel> {
    let layers = Vec::from_iter(LAYERS.into_iter().filter(|layer| film.layers.contains(layer)));
    if layers.is_empty() {
        return Vec::new();
    }
    let names = layers.iter().flat_map(|layer| layer.channels()).map(|&name| name.to_owned()).collect();
    let centers = Centers { scene, masks, camera: scene.camera(), to_scene: scene.facts.turn.inverse(), layers };
    film.assemble(names, || scene.world.tracer(), |tracer, tile| centers.values_of(tracer, tile))
}

impl<'s> Centers<'s> {
    fn values_of(&self, tracer: &mut WorldTracer<'_>, tile: &Tile) -> Vec<TileValues> {
        let [left, top] = tile.corner;
        let rays = Vec::from_iter(block_order().map(|[x, y]| self.camera.ray_through([left + x, top + y])));
        let mut hits = [Hit::MISS; TILE_PIXELS];
        tracer.trace(Query::Closest, Culling::Backs, &rays, &mut hits);
        for pixel in std::mem::take(&mut tracer.partly_covered) {
            hits[pixel] = tracer.median_surface(&rays[pixel]);
        }
        let surfaces = Vec::from_iter(rays.iter().zip(&hits).map(|(ray, hit)| self.seen(ray, hit)));

        let mut channels = Vec::new();
        for &layer in &self.layers {
            let background = if layer == Layer::Depth { Vec3::INFINITY } else { Vec3::ZERO };
            let value_of = |seen: &Option<Seen<'_>>| seen.as_ref().map_or(background, |seen| self.value(layer, seen));
            let values = Vec::from_iter(surfaces.iter().map(value_of));
            let channel = |component: usize| std::array::from_fn(|pixel| values[pixel][component]);
            channels.extend((0..layer.channels().len()).map(channel));
        }
        channels
    }

    /// A shadow catcher stands for the background, so it is not seen.
    fn seen(&self, ray: &Ray, hit: &Hit) -> Option<Seen<'s>> {
        let world = &self.scene.world;
        let interaction = world.mapped_interaction(ray, hit, |point| self.camera.cone_width(point, 0))?;
        let along_ray = f64::from(interaction.t) * ray.direction.as_dvec3();
        let point = world.geometry.origin + ray.origin.as_dvec3() + along_ray;
        (!interaction.material.is_catcher).then_some(Seen { primitive: hit.primitive()?, interaction, point })
    }

    /// A layer's value, with a component for each of its channels.
    fn value(&self, layer: Layer, seen: &Seen<'_>) -> Vec3 {
        let Seen { primitive, interaction, point } = seen;
        let view = &self.scene.view;
        match layer {
            Layer::Normal => {
                self.to_scene.transform_vector3(interaction.shading_normal.as_dvec3()).normalize().as_vec3()
            }
            Layer::Depth => Vec3::splat((*point - view.position).dot(view.axes[2]) as f32),
            Layer::Position => self.to_scene.transform_point3(*point).as_vec3(),
            Layer::Uv => interaction.uv(0).extend(0.0),
            Layer::Flow => self.flow(seen).unwrap_or(DVec2::NAN).as_vec2().extend(0.0),
            _ => Vec3::splat(self.masks.number(layer, *primitive, interaction) as f32),
        }
    }

    /// How far the point moves in the picture until the next view or frame. That is `None` if it is not there, or lies
    /// behind the camera.
    fn flow(&self, seen: &Seen<'_>) -> Option<DVec2> {
        let CompiledScene { view, dataset, next_frame, settings, .. } = self.scene;
        let size = settings.size();
        let later_pixel = if let Some(next) = dataset.as_ref().and_then(|dataset| dataset.next_view()) {
            next.view.pixel_of(seen.point - next.view.position, next.size)?
        } else if let Some(next) = next_frame {
            next.view.pixel_of(self.in_next_frame(seen)? - next.view.position, size)?
        } else {
            return Some(DVec2::ZERO);
        };
        Some(later_pixel - view.pixel_of(seen.point - view.position, size)?)
    }

    fn in_next_frame(&self, seen: &Seen<'_>) -> Option<DVec3> {
        let next = self.scene.next_frame.as_ref()?;
        let geometry = &self.scene.world.geometry;
        let is_floor =
            matches!(seen.primitive, Primitive::Shape(number) if number as usize >= geometry.shape_objects.len());
        if is_floor {
            // The studio's floor goes round a turntable with the camera.
            return Some((next.turn * self.to_scene).transform_point3(seen.point));
        }
        let barycentrics = seen.interaction.triangle().map_or(Vec3::ZERO, |triangle| triangle.barycentrics);
        let later = geometry.follow(seen.primitive, seen.point - geometry.origin, barycentrics, &next.geometry)?;
        Some(later + next.geometry.origin)
    }
}
