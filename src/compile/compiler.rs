//! The steps from a scene to a world, and what is kept from one scene to the next.

use std::sync::{Arc, Weak};
use std::time::Duration;

use glam::DVec3;

use super::area_lights::area_lights;
use super::assets::{AssetResolver, ModelCache};
use super::budget::MemoryBudget;
use super::geometry::build_geometry;
use super::lights::{has_light, light_sampler};
use super::materials::{BitmapCache, MaterialBuilder};
use super::no_effect::settings_without_effect;
use super::objects::LoadedObjects;
use super::studio::add_studio;
use super::view::{ViewHints, choose_origin};
use crate::base::Result;
use crate::io::{Cache, Loader};
use crate::light::LightSampler;
use crate::material::Material;
use crate::math::{Aabb, debug_hash};
use crate::mesh::Mesh;
use crate::scene::Scene;
use crate::scene::description::{Integrator, Layer, ObjectDesc, OutputSettings, RenderSettings, SceneDesc};
use crate::world::{AreaLights, Camera, Geometry, MaterialBinding, View, World};

/// All that a render needs.
pub struct CompiledScene {
    pub world: World,
    pub view: View,
    pub settings: RenderSettings,
    pub output: OutputSettings,
    pub integrator: Integrator,
    /// The BVH's, which is zero if an earlier one served.
    pub build_time: Duration,
    /// Warnings that are due only if the picture is rendered as the scene says.
    pub settings_without_effect: Vec<String>,
}

impl CompiledScene {
    pub fn camera(&self) -> Camera {
        Camera::new(&self.view, self.world.geometry.origin, self.settings.size())
    }
}

/// Compiles one scene after another, and keeps the assets and the geometry that the next may need again.
#[derive(Clone, Default)]
pub struct Compiler {
    /// Parsed models take about as much memory again as the meshes made of them, so they are kept only on request.
    models: Option<ModelCache>,
    bitmaps: BitmapCache,
    /// By [`geometry_key`].
    geometry: Cache<u128, BuiltGeometry>,
}

#[derive(Clone)]
struct BuiltGeometry {
    geometry: Arc<Geometry>,
    hints: ViewHints,
    rough_bounds: Aabb,
    /// The key has these meshes' addresses, which must not pass to others.
    _meshes_from_code: Vec<Weak<Mesh>>,
}

/// A hash of all that the geometry depends on, but for the content of files and the origin.
fn geometry_key(scene: &Scene, desc: &SceneDesc) -> u128 {
    let shaped =
        |object: &ObjectDesc| debug_hash(&ObjectDesc { name: None, material: None, emission: None, ..object.clone() });
    let from_code: Vec<_> = scene.meshes.iter().map(|(object, mesh)| (object, Arc::as_ptr(mesh))).collect();
    let objects: Vec<u128> = desc.objects.iter().map(shaped).collect();
    debug_hash(&(objects, from_code, desc.render.build_options(), &scene.folder, scene.bare_model()))
}

/// The origin for a scene's camera, from no more than a rough box.
fn origin_for(desc: &SceneDesc, hints: &ViewHints, rough_bounds: Aabb) -> DVec3 {
    View::new(desc, hints, &rough_bounds).map_or(DVec3::ZERO, |view| choose_origin(&view, rough_bounds))
}

impl Compiler {
    /// For scenes that refine the same models in different ways.
    pub fn keeping_models() -> Self {
        Self { models: Some(ModelCache::default()), ..Self::default() }
    }

    pub fn compile(&mut self, scene: &Scene, loader: &mut Loader) -> Result<CompiledScene> {
        let desc = scene.describe()?;
        let (key, mut build_time) = (geometry_key(scene, &desc), Duration::ZERO);
        self.geometry.retain(|&own, built| {
            own == key && built.geometry.origin == origin_for(&desc, &built.hints, built.rough_bounds)
        });
        let BuiltGeometry { geometry, hints, .. } = self.geometry.get_or_load(key, loader, |loader| {
            let mut resolver = AssetResolver { folder: &scene.folder, loader, models: self.models.as_mut() };
            let objects = LoadedObjects::new(scene, &desc, MemoryBudget::Tracing, &mut resolver)?;
            self.models.iter_mut().for_each(Cache::sweep);
            let (hints, rough_bounds) = (objects.hints, objects.rough_bounds);
            let (geometry, time) = build_geometry(objects, &desc, origin_for(&desc, &hints, rough_bounds))?;
            build_time = time;
            let _meshes_from_code = scene.meshes.values().map(Arc::downgrade).collect();
            Ok(BuiltGeometry { geometry: geometry.into(), hints, rough_bounds, _meshes_from_code })
        })?;
        let view = View::new(&desc, &hints, &*geometry).map_err(|error| scene.explain(error))?;
        let compiled =
            self.bind(scene, desc, geometry, view, hints.up, loader).map_err(|error| scene.explain(error))?;
        Ok(CompiledScene { build_time, ..compiled })
    }

    /// The first step alone, for what needs the polygons and no rays.
    pub fn load(
        &mut self,
        scene: &Scene,
        budget: MemoryBudget,
        loader: &mut Loader,
    ) -> Result<(SceneDesc, LoadedObjects)> {
        let desc = scene.describe()?;
        let mut resolver = AssetResolver { folder: &scene.folder, loader, models: self.models.as_mut() };
        LoadedObjects::new(scene, &desc, budget, &mut resolver).map(|objects| (desc, objects))
    }

    /// The steps after [`Self::load`], for a view that several scenes share.
    pub fn compile_loaded(
        &mut self,
        scene: &Scene,
        (desc, objects): (SceneDesc, LoadedObjects),
        view: View,
        loader: &mut Loader,
    ) -> Result<CompiledScene> {
        let (up, origin) = (objects.hints.up, choose_origin(&view, objects.rough_bounds));
        let (geometry, build_time) = build_geometry(objects, &desc, origin)?;
        let compiled =
            self.bind(scene, desc, geometry.into(), view, up, loader).map_err(|error| scene.explain(error))?;
        Ok(CompiledScene { build_time, ..compiled })
    }

    /// Gives geometry its materials and lights, as far as the integrator and the layers show them.
    fn bind(
        &mut self,
        scene: &Scene,
        mut desc: SceneDesc,
        geometry: Arc<Geometry>,
        view: View,
        up: DVec3,
        loader: &mut Loader,
    ) -> Result<CompiledScene> {
        let usual = || if has_light(&desc, &geometry) { Integrator::Path } else { Integrator::Normal };
        let integrator = desc.render.integrator.unwrap_or_else(usual);
        let settings_without_effect = settings_without_effect(scene, &desc, integrator, &geometry);
        let is_path = integrator == Integrator::Path;
        let floor = (is_path && desc.render.studio).then(|| add_studio(&mut desc, &view, up, &geometry)).flatten();

        let mut builder =
            MaterialBuilder::new(AssetResolver { folder: &scene.folder, loader, models: None }, &mut self.bitmaps);
        let (materials, bindings) = if is_path || desc.output.layers.contains(&Layer::Albedo) {
            let shape_objects =
                geometry.shape_objects.iter().copied().chain(floor.iter().map(|_| desc.objects.len() - 1));
            builder.bind(&desc, &geometry, shape_objects)?
        } else {
            (vec![Material::default()], vec![MaterialBinding(0..1); desc.objects.len()])
        };
        let has_backdrop = is_path && desc.environment.is_some() && !desc.render.transparent;
        let mut world = World {
            geometry,
            floor,
            materials,
            bindings,
            lights: LightSampler::default(),
            area_lights: AreaLights::default(),
            has_backdrop,
        };
        if is_path {
            let (local, area_lights) = area_lights(&world)?;
            (world.lights, world.area_lights) =
                (light_sampler(&desc, local, world.geometry.origin, &mut builder)?, area_lights);
            if world.lights.is_empty() {
                loader
                    .warnings
                    .push("the scene has no light, so the picture is black; `studio = true` in [render] adds some");
            }
        }
        self.bitmaps.sweep();
        let SceneDesc { render: settings, output, .. } = desc;
        Ok(CompiledScene {
            world,
            view,
            settings,
            output,
            integrator,
            build_time: Duration::ZERO,
            settings_without_effect,
        })
    }
}
