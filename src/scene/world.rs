//! A scene made ready for rays.

use std::collections::hash_map::Entry;
use std::fmt;
use std::ops::Range;
use std::time::{Duration, Instant};

use glam::{DAffine3, DVec3, Vec3};
use rustc_hash::FxHashMap;

use super::arrangement::{Arrangement, Surface};
use super::description::{Integrator, Layer, Output, Settings};
use super::finder::AssetResolver;
use super::materials::MaterialBuilder;
use super::{Layout, MemoryBudget, Scene, View};
use crate::accel::shape::Shape;
use crate::accel::{Bvh, BvhInput, Instance, Primitive, Triangles};
use crate::base::{Result, Warnings};
use crate::io::{Loader, Palette};
use crate::light::Lights;
use crate::material::Material;
use crate::simd::Simd;

/// A scene with its meshes loaded and refined and its BVH built. It never changes, so threads can share it.
pub struct World {
    pub(crate) bvh: Bvh,
    pub(crate) settings: Settings,
    pub(crate) output: Output,
    pub(crate) integrator: Integrator,
    pub(crate) view: View,
    /// The point of the scene that coordinates in here are measured from.
    pub(crate) origin: DVec3,
    pub(crate) lights: Lights,
    /// Whether the camera sees an environment, and not emptiness, where it hits nothing.
    pub(crate) has_backdrop: bool,
    pub(crate) build_time: Duration,
    /// First those that stand once and were moved into place, then those that instances share.
    pub(super) surfaces: Vec<Surface>,
    pub(super) fixed_owners: Vec<MaterialBinding>,
    pub(super) crowds: Vec<InstanceRange>,
    pub(super) shape_owners: Vec<MaterialBinding>,
    pub(super) materials: Vec<Material>,
    pub(super) light_numbers: FxHashMap<Primitive, usize>,
}

impl fmt::Debug for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("World").field("triangles", &self.triangles()[1]).finish_non_exhaustive()
    }
}

/// The object that something belongs to, and its stretch of the world's materials.
#[derive(Clone)]
pub(super) struct MaterialBinding {
    pub object: usize,
    pub materials: Range<usize>,
}

impl MaterialBinding {
    /// The last material serves every face that has none of its own.
    #[inline]
    pub fn material(&self, of_face: Option<&u32>) -> usize {
        self.materials.start.saturating_add(of_face.map_or(usize::MAX, |&own| own as usize)).min(self.materials.end - 1)
    }
}

/// Neighbouring instances of one surface and one object.
pub(super) struct InstanceRange {
    pub instances: Range<u32>,
    pub surface: usize,
    pub owner: MaterialBinding,
}

impl World {
    /// Checks a scene, loads what it names, and builds the BVH on all cores.
    pub fn new(scene: &Scene, warnings: &mut Warnings) -> Result<Self> {
        Loader::with(warnings, |loader| Self::load(scene, loader))
    }

    pub(crate) fn load(scene: &Scene, loader: &mut Loader) -> Result<Self> {
        let layout = Layout::new(scene, MemoryBudget::Tracing, loader)?;
        let view = View::new(&[&layout]).map_err(|error| scene.explain(error))?;
        Self::of_layout(scene, layout, view, loader)
    }

    pub(crate) fn of_layout(scene: &Scene, layout: Layout, view: View, loader: &mut Loader) -> Result<Self> {
        Self::assemble(layout, view, &mut MaterialBuilder::new(AssetResolver { folder: &scene.folder, loader }))
            .map_err(|error| scene.explain(error))
    }

    fn assemble(mut layout: Layout, view: View, painter: &mut MaterialBuilder<'_>) -> Result<Self> {
        let (simd, origin) = (Simd::selected()?, view.origin());
        let usual = if layout.has_light() { Integrator::Path } else { Integrator::Normal };
        let integrator = layout.description.render.integrator.unwrap_or(usual);
        let has_materials = layout.description.objects.iter().any(|item| item.material.is_some());
        if has_materials && layout.description.render.integrator.is_none() && integrator == Integrator::Normal {
            let warning = "without a light, normals are shown and not materials; `studio = true` in [render] adds one";
            painter.resolver.loader.warnings.push(warning);
        }
        if integrator == Integrator::Path && layout.description.render.studio {
            layout.add_studio(&view);
        }
        let Layout { description, geometries, parts, shapes, .. } = layout;

        // Textures are decoded only if they will be seen.
        let is_painted = integrator == Integrator::Path || description.output.layers.contains(&Layer::Albedo);
        let no_palette = Palette::default();
        let palettes = parts.iter().map(|part| (part.object, &*geometries[part.geometry].palette));
        let palettes = palettes.chain(shapes.iter().map(|&(_, object)| (object, &no_palette)));
        let (materials, owners) = gather_materials(palettes, |object, palette| {
            if is_painted { painter.materials(&description, object, palette) } else { Ok(vec![Material::default()]) }
        })?;

        for part in parts.iter().filter(|part| geometries[part.geometry].mesh.uvs.is_none()) {
            if description.objects[part.object].material.is_some()
                && materials[owners[&part.object].material(None)].needs_uv()
            {
                let warning = format!("objects.{}: the mesh has no UVs, so its texture is one colour", part.object);
                painter.resolver.loader.warnings.push(warning);
            }
        }

        let to_origin = DAffine3::from_translation(-origin);
        let Arrangement { surfaces, fixed_objects, crowds, instances } =
            Arrangement::new(geometries, parts, &description.objects, to_origin);
        let shape_owners = shapes.iter().map(|(_, object)| owners[object].clone()).collect();
        let shapes = shapes.into_iter().map(|(shape, _)| Shape::new(shape.kind, to_origin * shape.to_world)).collect();
        let start = Instant::now();
        let bvh = Bvh::build(
            contents(&surfaces, fixed_objects.len(), instances, shapes),
            &description.render.build_options(),
            simd,
        );
        let mut world = Self {
            build_time: start.elapsed(),
            bvh,
            settings: description.render.clone(),
            output: description.output.clone(),
            integrator,
            view,
            origin,
            lights: Lights::default(),
            has_backdrop: integrator == Integrator::Path
                && description.environment.is_some()
                && !description.render.transparent,
            surfaces,
            fixed_owners: fixed_objects.iter().map(|object| owners[object].clone()).collect(),
            crowds: crowds
                .into_iter()
                .map(|(instances, surface, object)| InstanceRange {
                    instances,
                    surface,
                    owner: owners[&object].clone(),
                })
                .collect(),
            shape_owners,
            materials,
            light_numbers: FxHashMap::default(),
        };
        if integrator == Integrator::Path {
            world.gather_lights(&description, painter)?;
            if world.lights.is_empty() {
                let warning = "the scene has no light, so the picture is black; `studio = true` in [render] adds some";
                painter.resolver.loader.warnings.push(warning);
            }
        }
        Ok(world)
    }

    /// What the BVH was built from, for building it again.
    pub(crate) fn contents(&self) -> BvhInput<'_> {
        let instance = |crowd: &InstanceRange, number| Instance {
            mesh: (crowd.surface - self.fixed_owners.len()) as u32,
            transform: *self.bvh.instance_transform(number),
        };
        let instances = self
            .crowds
            .iter()
            .flat_map(|crowd| crowd.instances.clone().map(|number| instance(crowd, number)))
            .collect();
        contents(&self.surfaces, self.fixed_owners.len(), instances, self.bvh.shapes().to_vec())
    }

    /// The triangles that are stored, and those that are seen once every instance counts.
    pub(crate) fn triangles(&self) -> [usize; 2] {
        let count = |surface: &Surface| surface.geometry.mesh.faces.len();
        let fixed: usize = self.surfaces[..self.fixed_owners.len()].iter().map(count).sum();
        let instanced: usize =
            self.crowds.iter().map(|crowd| crowd.instances.len() * count(&self.surfaces[crowd.surface])).sum();
        [self.surfaces.iter().map(count).sum(), fixed + instanced]
    }

    /// Each surface with an owner and the instances that it makes of it. `None` stands for the surface itself.
    pub(super) fn uses(&self) -> impl Iterator<Item = (&Surface, &MaterialBinding, Vec<Option<u32>>)> {
        let fixed = self.surfaces.iter().zip(&self.fixed_owners).map(|(surface, owner)| (surface, owner, vec![None]));
        fixed.chain(
            self.crowds.iter().map(|crowd| {
                (&self.surfaces[crowd.surface], &crowd.owner, crowd.instances.clone().map(Some).collect())
            }),
        )
    }

    /// The edges of every cage, where they stand.
    pub(crate) fn cage_edges(&self) -> impl Iterator<Item = [Vec3; 2]> {
        self.uses().filter(|(surface, ..)| !surface.geometry.cage.is_empty()).flat_map(
            move |(surface, _, instances)| {
                let place = move |instance: Option<u32>| {
                    instance.map_or(DAffine3::IDENTITY, |number| self.bvh.instance_transform(number).to_f64())
                };
                instances.into_iter().map(place).flat_map(|map| {
                    surface
                        .geometry
                        .cage
                        .iter()
                        .map(move |ends| ends.map(|end| map.transform_point3(end.as_dvec3()).as_vec3()))
                })
            },
        )
    }
}

/// The materials of all objects in one list, and each object's stretch of it.
fn gather_materials<'p>(
    palettes: impl Iterator<Item = (usize, &'p Palette)>,
    mut materials_of: impl FnMut(usize, &Palette) -> Result<Vec<Material>>,
) -> Result<(Vec<Material>, FxHashMap<usize, MaterialBinding>)> {
    let (mut materials, mut owners) = (Vec::new(), FxHashMap::default());
    for (object, palette) in palettes {
        if let Entry::Vacant(entry) = owners.entry(object) {
            let first = materials.len();
            materials.extend(materials_of(object, palette)?);
            entry.insert(MaterialBinding { object, materials: first..materials.len() });
        }
    }
    Ok((materials, owners))
}

fn contents(surfaces: &[Surface], fixed: usize, instances: Vec<Instance>, shapes: Vec<Shape>) -> BvhInput<'_> {
    let meshes = surfaces.iter().map(|surface| &surface.geometry.mesh);
    let mut all: Vec<Triangles<'_>> =
        meshes.map(|mesh| Triangles { positions: &mesh.positions, indices: mesh.faces.as_triangles() }).collect();
    BvhInput { shared: all.split_off(fixed), fixed: all, instances, shapes }
}
