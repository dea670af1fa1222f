//! The steps from a scene to a world, and what is kept from one scene to the next.

use std::sync::{Arc, Weak};
use std::time::Duration;

use glam::DVec3;

use super::area_lights::area_lights;
use super::assets::{AssetResolver, ModelCache};
use super::budget::MemoryBudget;
use super::geometry::build_geometry;
use super::images::ImageCache;
use super::lights::{dim_to_fit, has_light, light_sampler};
use super::materials::{MaterialBinder, MaterialNeeds};
use super::no_effect::settings_without_effect;
use super::objects::LoadedObjects;
use super::studio::add_studio;
use super::view::{ViewHints, choose_origin};
use crate::base::Result;
use crate::io::{Cache, Loader};
use crate::material::Material;
use crate::math::{Aabb, debug_hash};
use crate::mesh::Mesh;
use crate::scene::Scene;
use crate::scene::description::{Integrator, Layer, ObjectDesc, OutputSettings, RenderSettings, SceneDesc};
use crate::world::{Camera, Geometry, View, World};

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
    /// Whether `render.multiple_scattering` makes a difference.
    pub fn has_microfacets(&self) -> bool {
        self.integrator == Integrator::Path && self.world.materials.iter().any(Material::has_microfacets)
    }

    pub fn camera(&self) -> Camera {
        Camera::new(&self.view, self.world.geometry.origin, self.settings.size())
    }
}

/// Compiles one scene after another, and keeps the assets and the geometry that the next may need again.
#[derive(Clone, Default)]
pub struct Compiler {
    /// Parsed models take about as much memory again as the meshes made of them, so they are kept only on request.
    models: Option<ModelCache>,
    images: ImageCache,
    /// By [`geometry_key`].
    geometry: Cache<u128, BuiltGeometry>,
    budget: MemoryBudget,
}

#[derive(Clone)]
struct BuiltGeometry {
    geometry: Arc<Geometry>,
    hints: ViewHints,
    rough_bounds: Aabb,
    /// The [`view_key`] that it was diced for, if any of it goes by pixels.
    diced_for: Option<u128>,
    /// The key has these meshes' addresses, which must not pass to others.
    _meshes_from_code: Vec<Weak<Mesh>>,
}

/// A hash of all that the geometry depends on, but for the content of files and the origin.
fn geometry_key(scene: &Scene, desc: &SceneDesc) -> u128 {
    let from_code: Vec<_> = scene.meshes.iter().map(|(object, mesh)| (object, Arc::as_ptr(mesh))).collect();
    let objects: Vec<u128> = desc.objects.iter().map(|object| debug_hash(&object.shape_alone())).collect();
    let bare = scene.bare_model().map(|path| (path, shows_machined_edges(scene, desc)));
    debug_hash(&(objects, from_code, desc.render.build_options(), &scene.folder, bare))
}

/// A hash of all that the camera and its pixels depend on, beside the geometry.
fn view_key(scene: &Scene, desc: &SceneDesc) -> u128 {
    debug_hash(&(&desc.camera, desc.render.size(), has_own_size(scene)))
}

/// If not, a file's camera may give the picture its shape.
fn has_own_size(scene: &Scene) -> bool {
    scene.is_given("render.size") || scene.is_given("render.region")
}

/// Plans the dicing for the scene's own camera. If that frames, it takes in the surfaces' stand-ins.
fn plan_dicing(scene: &Scene, desc: &SceneDesc, objects: &mut LoadedObjects, budget: MemoryBudget) -> Result<()> {
    if objects.meshes.iter().all(|refined| refined.fine.is_none()) {
        return Ok(());
    }
    let desc = &mut desc.clone();
    if !has_own_size(scene) {
        objects.hints.fit_size(desc);
    }
    View::new(desc, &objects.hints, objects)
        .and_then(|view| objects.plan_dicing(desc, budget, &view))
        .map_err(|error| scene.explain(error))
}

/// Whether the picture is to show a bare model as the thing that it is, and not its normals as they are defined.
fn shows_machined_edges(scene: &Scene, desc: &SceneDesc) -> bool {
    let is_lifelike = matches!(
        desc.render.integrator,
        Some(Integrator::Path | Integrator::Clay | Integrator::Ao | Integrator::Wireframe)
    );
    let says_nothing =
        |object: &ObjectDesc| object.normals.is_none() && object.hard_angle.is_none() && object.modifiers.is_empty();
    is_lifelike && scene.bare_model().is_some() && desc.objects.first().is_some_and(says_nothing)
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

    /// The same, but it never makes grids.
    pub fn with_plain_triangles(self) -> Self {
        Self { budget: MemoryBudget::TracingPlainTriangles, ..self }
    }

    pub fn compile(&mut self, scene: &Scene, loader: &mut Loader) -> Result<CompiledScene> {
        let mut desc = scene.describe()?;
        let (key, mut build_time) = (geometry_key(scene, &desc), Duration::ZERO);
        self.geometry.retain(|&own, built| {
            own == key
                && built.diced_for.is_none_or(|view| view == view_key(scene, &desc))
                && built.geometry.origin == origin_for(&desc, &built.hints, built.rough_bounds)
        });
        let BuiltGeometry { geometry, hints, .. } = self.geometry.get_or_load(key, loader, |loader| {
            let mut resolver = AssetResolver { folder: &scene.folder, loader, models: self.models.as_mut() };
            let mut objects = LoadedObjects::new(scene, &desc, self.budget, &mut resolver)?;
            if shows_machined_edges(scene, &desc) {
                objects.harden_if_machined(&mut loader.warnings);
            }
            self.models.iter_mut().for_each(Cache::sweep);
            let (hints, rough_bounds) = (objects.hints.clone(), objects.rough_bounds);
            let diced_for = objects.follow_view().then(|| view_key(scene, &desc));
            plan_dicing(scene, &desc, &mut objects, self.budget)?;
            let (geometry, time) = build_geometry(objects, &desc, origin_for(&desc, &hints, rough_bounds))?;
            build_time = time;
            let _meshes_from_code = scene.meshes.values().map(Arc::downgrade).collect();
            Ok(BuiltGeometry { geometry: geometry.into(), hints, rough_bounds, diced_for, _meshes_from_code })
        })?;
        if !has_own_size(scene) {
            hints.fit_size(&mut desc);
        }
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
        let mut objects = LoadedObjects::new(scene, &desc, budget, &mut resolver)?;
        if budget != MemoryBudget::Tracing {
            plan_dicing(scene, &desc, &mut objects, budget)?;
        }
        Ok((desc, objects))
    }

    /// The steps after [`Self::load`], for a view that several scenes share.
    pub fn compile_loaded(
        &mut self,
        scene: &Scene,
        (desc, mut objects): (SceneDesc, LoadedObjects),
        view: View,
        loader: &mut Loader,
    ) -> Result<CompiledScene> {
        let (up, origin) = (objects.hints.up, choose_origin(&view, objects.rough_bounds));
        objects.plan_dicing(&desc, MemoryBudget::Tracing, &view).map_err(|error| scene.explain(error))?;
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

        if is_path && scene.bare_model().is_some() {
            dim_to_fit(&mut desc, &geometry, &mut loader.warnings);
        }

        let needs = if is_path || desc.output.layers.contains(&Layer::Albedo) {
            MaterialNeeds::All
        } else {
            MaterialNeeds::Form
        };
        let resolver = AssetResolver { folder: &scene.folder, loader, models: None };
        let (materials, bindings) =
            MaterialBinder { desc: &desc, needs, resolver, images: &mut self.images }.bind(&geometry)?;
        let mut world = World::new(geometry, floor, materials, bindings);
        world.find_features();
        if is_path {
            let (local, area_lights) = area_lights(&world)?;
            let mut resolver = AssetResolver { folder: &scene.folder, loader, models: None };
            world.lights = light_sampler(&desc, local, &world.geometry, &mut resolver, &mut self.images)?;
            world.area_lights = area_lights;
            world.has_backdrop = desc.environment.is_some() && !desc.render.transparent;
            if !world.has_light() {
                loader
                    .warnings
                    .push("the scene has no light, so the picture is black; `studio = true` in [render] adds some");
            }
        }
        self.images.sweep();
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
