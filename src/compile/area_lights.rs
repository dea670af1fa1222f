//! Making a light of each emissive shape, triangle and capsule. An instanced mesh's lights are stored once.

use std::sync::Arc;

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::capsule_lights::capsule_lights;
use crate::accel::shape::{Shape, ShapeKind};
use crate::base::{Result, limits};
use crate::light::{Emitter, EmitterPoint, Light, LightInstance, LocalLights};
use crate::material::Material;
use crate::math::{AnimatedTransform, Rgb, area_normal};
use crate::mesh::{NONE, Semantic};
use crate::texture::BitmapMeans;
use crate::world::{AreaLights, MeshLights, MeshUse, TriangleMesh, World};

/// A light's own memory, and its share of the light BVH.
const BYTES_PER_LIGHT: u32 = 300;

/// What decides the lights of an instanced mesh.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Emission {
    /// One colour all over, which each instance supplies as a factor.
    Uniform { is_two_sided: bool },
    /// That of the materials from this one on.
    ByMaterial(usize),
}

/// The number of a group of shared lights, and each triangle's number in it.
type LightGroup = (u32, Arc<[u32]>);

struct AreaLightBuilder<'w> {
    world: &'w World,
    /// For each material.
    emitters: Vec<Option<Arc<Emitter>>>,
    local: LocalLights,
    count: u128,
    /// By mesh and emission. `None` if no triangle of it emits.
    groups: FxHashMap<(usize, Emission), Option<LightGroup>>,
}

/// Tells the world which light each emissive primitive is, and returns those lights.
pub fn bind_area_lights(world: &mut World) -> Result<LocalLights> {
    let mut local;
    (local, world.area_lights) = area_lights(world, &[])?;
    let lamps = world.geometry.uses.iter().zip(&world.area_lights.of_uses);
    let coincide =
        Vec::from_iter(lamps.map(|(mesh_use, lights)| lights.is_some() && world.has_coincident_lamps(mesh_use)));
    if coincide.contains(&true) {
        (local, world.area_lights) = area_lights(world, &coincide)?;
    }
    Ok(local)
}

/// The uses of meshes that are `unsampled` are left to the rays that happen to hit them.
fn area_lights(world: &World, unsampled: &[bool]) -> Result<(LocalLights, AreaLights)> {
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
    let of_shapes = geometry
        .bvh
        .shapes()
        .iter()
        .zip(geometry.shape_objects.iter().zip(0..))
        .map(|(shape, (&object, number))| builder.add_shape(shape, object, geometry.bvh.shape_motion(number)))
        .collect();
    let add =
        |(number, mesh_use)| if unsampled.get(number) == Some(&true) { Ok(None) } else { builder.add_mesh(mesh_use) };
    let of_uses = geometry.uses.iter().enumerate().map(add).collect::<Result<_>>()?;
    Ok((builder.local, AreaLights { of_shapes, of_uses }))
}

impl AreaLightBuilder<'_> {
    fn add_shape(&mut self, shape: &Shape, object: usize, motion: Option<&AnimatedTransform>) -> u32 {
        let emitter = self.emitters[self.world.bindings[object].material(None).0 as usize].as_ref();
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
        let mesh = &geometry.meshes[mesh_use.mesh];
        let emitters = &self.emitters[binding.0.clone()];
        let motions = || mesh_use.instances.clone().map(|number| geometry.bvh.instance_motion(number));
        if emitters.iter().all(Option::is_none) {
            return Ok(None);
        }
        let by_material =
            |triangle: usize| self.emitters[binding.material(mesh.material(triangle)).0 as usize].as_ref();
        if mesh_use.instances.is_empty() {
            let of_triangles = mesh_lights(mesh, by_material, &mut self.local.fixed, &mut self.count)?;
            return Ok(Some(MeshLights { of_triangles, first_instance: 0 }));
        }

        let constant = |emitter: &Option<Arc<Emitter>>| {
            emitter.as_ref().filter(|emitter| !emitter.varies()).map(|emitter| (emitter.mean, emitter.is_two_sided))
        };
        let uniform =
            constant(&emitters[0]).filter(|&first| emitters.iter().all(|emitter| constant(emitter) == Some(first)));
        let is_two_sided = uniform.is_some_and(|uniform| uniform.1);
        let key = (
            mesh_use.mesh,
            uniform.map_or(Emission::ByMaterial(binding.0.start), |_| Emission::Uniform { is_two_sided }),
        );
        if !self.groups.contains_key(&key) {
            let white = Arc::new(Emitter::uniform(Rgb::ONE, is_two_sided));
            let mut lights = Vec::new();
            let emitter = |triangle| if uniform.is_some() { Some(&white) } else { by_material(triangle) };
            let of_triangles = mesh_lights(mesh, emitter, &mut lights, &mut self.count)?;
            self.groups.insert(key, (!lights.is_empty()).then_some((self.local.shared.len() as u32, of_triangles)));
            self.local.shared.extend((!lights.is_empty()).then_some(lights));
        }
        let Some((group, of_triangles)) = self.groups[&key].clone() else { return Ok(None) };

        self.count += mesh_use.instances.len() as u128;
        limits::check("lights", self.count, limits::TRIANGLES, BYTES_PER_LIGHT)?;
        let first_instance = self.local.instances.len() as u32;
        let scale = uniform.map_or(Rgb::ONE, |uniform| uniform.0);
        let instance = |number| LightInstance { group, transform: *geometry.bvh.instance_transform(number), scale };
        self.local
            .motions
            .instances
            .extend((first_instance..).zip(motions()).filter_map(|(number, motion)| Some((number, motion?.clone()))));
        self.local.instances.extend(mesh_use.instances.clone().map(instance));
        Ok(Some(MeshLights { of_triangles, first_instance }))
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
