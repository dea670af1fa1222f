//! Making a light of each emissive shape, triangle and capsule. An instanced mesh's lights are stored once.

use std::sync::Arc;

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::capsule_lights::capsule_lights;
use crate::accel::shape::{Shape, ShapeKind};
use crate::base::{Result, limits};
use crate::light::{Emitter, EmitterPoint, Light, LightInstance, LocalLights};
use crate::material::{Material, MaterialId};
use crate::math::{AnimatedTransform, Rgb, area_normal};
use crate::mesh::{NONE, Semantic};
use crate::texture::BitmapMeans;
use crate::world::{AreaLights, MeshLights, MeshUse, TriangleMesh, World};

/// Peak bytes for a light: the light itself, and its share of the light tree.
const BYTES_PER_LIGHT: u32 = 300;

/// What decides the lights of an instanced mesh.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Emission {
    /// One colour all over, which each instance supplies as a factor.
    Uniform { is_two_sided: bool },
    /// The emission of the materials from the one of this number on.
    ByMaterial(usize),
}

/// The lights of a mesh that its instances share.
#[derive(Clone)]
struct LightGroup {
    /// The group's place among the shared ones.
    number: u32,
    /// The number of each triangle's light within the group.
    of_triangles: Arc<[u32]>,
}

/// The emission of materials that all shine in one colour all over.
#[derive(Clone, Copy, PartialEq)]
struct UniformEmission {
    radiance: Rgb,
    is_two_sided: bool,
}

impl UniformEmission {
    fn of(emitters: &[Option<Arc<Emitter>>]) -> Option<Self> {
        let constant = |emitter: &Option<Arc<Emitter>>| {
            let emitter = emitter.as_ref()?;
            (!emitter.varies()).then_some(Self { radiance: emitter.mean, is_two_sided: emitter.is_two_sided })
        };
        let first = constant(&emitters[0])?;
        emitters.iter().all(|emitter| constant(emitter) == Some(first)).then_some(first)
    }
}

struct AreaLightBuilder<'w> {
    world: &'w World,
    /// The emitter of each material, if it is a lamp.
    emitters: Vec<Option<Arc<Emitter>>>,
    local: LocalLights,
    /// The number of lights so far.
    count: u128,
    /// The groups by their mesh and its emission. A mesh of which no triangle emits has none.
    groups: FxHashMap<(usize, Emission), Option<LightGroup>>,
}

/// Tells the world which light each emissive primitive is, and returns those lights.
///
/// Lamps that coincide can only be found by their lights. If there are any, the lights are made again without them.
pub fn bind_area_lights(world: &mut World) -> Result<LocalLights> {
    let (local, area_lights) = make_area_lights(world, &[])?;
    world.area_lights = area_lights;

    let lamps = world.geometry.uses.iter().zip(&world.area_lights.of_uses);
    let coincide: Vec<bool> =
        lamps.map(|(mesh_use, lights)| lights.is_some() && world.has_coincident_lamps(mesh_use)).collect();
    if !coincide.contains(&true) {
        return Ok(local);
    }
    let (local, area_lights) = make_area_lights(world, &coincide)?;
    world.area_lights = area_lights;
    Ok(local)
}

/// The uses of meshes that are `unsampled` get no lights, and are left to the rays that happen to hit them.
fn make_area_lights(world: &World, unsampled: &[bool]) -> Result<(LocalLights, AreaLights)> {
    let mut means = BitmapMeans::default();
    // An unlit surface is no lamp, and is left to the rays that happen to hit it.
    let emitter = |material: &Material| {
        (material.emits && !material.is_unlit()).then(|| Emitter::new(material, &mut means).into())
    };
    let emitters: Vec<_> = world.materials.iter().map(emitter).collect();
    if emitters.iter().all(Option::is_none) {
        return Ok(Default::default());
    }

    let mut builder =
        AreaLightBuilder { world, emitters, local: LocalLights::default(), count: 0, groups: FxHashMap::default() };
    let geometry = &world.geometry;
    let mut area_lights = AreaLights::default();
    for (number, shape) in geometry.bvh.shapes().iter().enumerate() {
        let motion = geometry.bvh.shape_motion(number as u32);
        area_lights.of_shapes.push(builder.add_shape(shape, world.material_of_shape(number as u32), motion));
    }
    for (number, mesh_use) in geometry.uses.iter().enumerate() {
        let is_sampled = unsampled.get(number) != Some(&true);
        area_lights.of_uses.push(if is_sampled { builder.add_mesh(mesh_use)? } else { None });
    }
    Ok((builder.local, area_lights))
}

impl AreaLightBuilder<'_> {
    fn add_shape(&mut self, shape: &Shape, material: MaterialId, motion: Option<&AnimatedTransform>) -> u32 {
        let emitter = self.emitters[material.0 as usize].as_ref();
        match emitter {
            Some(emitter) if shape.kind != ShapeKind::Plane => {
                self.local.add(Light::shape(Shape::new(shape.kind.clone(), shape.to_world), emitter), motion.cloned())
            }
            _ => NONE,
        }
    }

    fn add_mesh(&mut self, mesh_use: &MeshUse) -> Result<Option<MeshLights>> {
        let geometry = &self.world.geometry;
        let binding = &self.world.bindings[mesh_use.object];
        let emitters = &self.emitters[binding.materials.clone()];
        if emitters.iter().all(Option::is_none) {
            return Ok(None);
        }
        if mesh_use.instances.is_empty() {
            let mesh = &geometry.meshes[mesh_use.mesh];
            let emitter_of = |triangle| self.emitters[binding.material(mesh.material(triangle)).0 as usize].as_ref();
            let of_triangles = mesh_lights(mesh, emitter_of, &mut self.local.fixed, &mut self.count)?;
            return Ok(Some(MeshLights { of_triangles, first_instance: 0 }));
        }

        let uniform = UniformEmission::of(emitters);
        let Some(LightGroup { number: group, of_triangles }) = self.group_for(mesh_use, uniform)? else {
            return Ok(None);
        };
        self.count += mesh_use.instances.len() as u128;
        limits::check("lights", self.count, limits::TRIANGLES, BYTES_PER_LIGHT)?;

        let first_instance = self.local.instances.len() as u32;
        let radiance_scale = uniform.map_or(Rgb::ONE, |uniform| uniform.radiance);
        for (light_instance, instance) in (first_instance..).zip(mesh_use.instances.clone()) {
            self.local.instances.push(LightInstance {
                group,
                transform: *geometry.bvh.instance_transform(instance),
                radiance_scale,
            });
            if let Some(motion) = geometry.bvh.instance_motion(instance) {
                self.local.motions.instances.insert(light_instance, motion.clone());
            }
        }
        Ok(Some(MeshLights { of_triangles, first_instance }))
    }

    /// The shared lights of an instanced mesh. With a `uniform` emission they are white, so that any colour can share them.
    fn group_for(&mut self, mesh_use: &MeshUse, uniform: Option<UniformEmission>) -> Result<Option<LightGroup>> {
        let binding = &self.world.bindings[mesh_use.object];
        let emission = match uniform {
            Some(UniformEmission { is_two_sided, .. }) => Emission::Uniform { is_two_sided },
            None => Emission::ByMaterial(binding.materials.start),
        };
        if let Some(known) = self.groups.get(&(mesh_use.mesh, emission)) {
            return Ok(known.clone());
        }

        let mesh = &self.world.geometry.meshes[mesh_use.mesh];
        let white = uniform.map(|uniform| Arc::new(Emitter::uniform(Rgb::ONE, uniform.is_two_sided)));
        let by_material = |triangle| self.emitters[binding.material(mesh.material(triangle)).0 as usize].as_ref();
        let emitter_of = |triangle| white.as_ref().or_else(|| by_material(triangle));
        let mut lights = Vec::new();
        let of_triangles = mesh_lights(mesh, emitter_of, &mut lights, &mut self.count)?;

        let mut group = None;
        if !lights.is_empty() {
            group = Some(LightGroup { number: self.local.shared.len() as u32, of_triangles });
            self.local.shared.push(lights);
        }
        self.groups.insert((mesh_use.mesh, emission), group.clone());
        Ok(group)
    }
}

/// Adds the lights of a mesh's triangles or capsules, and returns the number of each among `lights`.
fn mesh_lights<'e>(
    mesh: &TriangleMesh,
    emitter: impl Fn(usize) -> Option<&'e Arc<Emitter>>,
    lights: &mut Vec<Light>,
    count: &mut u128,
) -> Result<Arc<[u32]>> {
    *count += (0..mesh.triangle_numbers()).filter_map(&emitter).count() as u128;
    limits::check("emissive triangles, points and lines", *count, limits::TRIANGLES, BYTES_PER_LIGHT)?;
    if let Some(capsules) = mesh.capsules() {
        return Ok(capsule_lights(mesh, capsules, emitter, lights));
    }
    let steps = mesh.later_positions.len();
    let add = |triangle: usize| {
        let Some(emitter) = emitter(triangle) else { return NONE };
        let corners = (0..=steps).map(|key| mesh.corners_at(triangle, key as f32 / steps.max(1) as f32));
        if corners.clone().all(|corners| area_normal(corners) == DVec3::ZERO) {
            return NONE;
        }
        let points = || {
            let uvs = |set| mesh.values(Semantic::TexCoord(set), triangle).unwrap_or_default();
            let uvs = emitter.uv_sets().map(uvs);
            let alphas = mesh.values(Semantic::Alpha, triangle).unwrap_or([1.0; 3]);
            [0, 1, 2]
                .map(|corner| EmitterPoint { uvs: uvs.map(|uvs: [glam::Vec2; 3]| uvs[corner]), alpha: alphas[corner] })
        };
        lights.push(Light::triangle(corners, points, emitter));
        lights.len() as u32 - 1
    };
    Ok((0..mesh.triangle_numbers()).map(add).collect())
}
