//! The steps from a scene to a world, and what is kept from one scene to the next.

use std::ops::RangeInclusive;
use std::sync::{Arc, Weak};
use std::time::Duration;

use glam::DVec3;

use super::area_lights::area_lights;
use super::assets::{AssetResolver, ModelCache};
use super::blur::{MOST_STEPS, motion_through, place_of};
use super::budget::MemoryBudget;
use super::extent::Extent;
use super::features::Findings;
use super::geometry::build_geometry;
use super::images::ImageCache;
use super::keys::{geometry_key, material_key, shows_machined_edges, view_key};
use super::lights::{dim_to_fit, has_light, light_sampler};
use super::materials::{MaterialBinder, MaterialNeeds};
use super::no_effect::settings_without_effect;
use super::objects::{LoadedObjects, MeshCache, Playback};
use super::shot::{Shot, ShotCache};
use super::staging::Staging;
use super::studio::add_studio;
use super::timeline::Timeline;
use super::view::{ViewHints, choose_origin, fit_size};
use crate::base::{Result, Warnings};
use crate::io::{Cache, Loader, Motion};
use crate::material::Material;
use crate::math::{Aabb, AnimatedTransform, debug_hash};
use crate::mesh::Mesh;
use crate::scene::Scene;
use crate::scene::description::{Integrator, Layer, OutputSettings, RenderSettings, SceneDesc};
use crate::world::{Camera, Geometry, View, World};

/// All that a render needs.
pub struct CompiledScene {
    pub world: World,
    pub view: View,
    /// How it moves while the shutter is open, in the geometry's coordinates.
    pub camera_motion: Option<AnimatedTransform>,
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
    shots: ShotCache,
    /// For the frames of an animation in which something moves.
    meshes: MeshCache,
    /// Those of the geometry's meshes, with a hash of the materials that they are for.
    findings: Option<(u128, Findings)>,
}

#[derive(Clone)]
struct BuiltGeometry {
    geometry: Arc<Geometry>,
    hints: ViewHints,
    rough_bounds: Aabb,
    /// The [`view_key`] that it was diced for, if any of it goes by pixels.
    diced_for: Option<u128>,
    staging: Option<Arc<Staging>>,
    /// The key has these meshes' addresses, which must not pass to others.
    _meshes_from_code: Vec<Weak<Mesh>>,
}

/// Plans the dicing for the scene's own camera. If that frames, it takes in the surfaces' stand-ins.
fn plan_dicing(shot: &Shot<'_>, objects: &mut LoadedObjects, budget: MemoryBudget) -> Result<()> {
    if objects.meshes.iter().all(|refined| refined.fine.is_none()) {
        return Ok(());
    }
    let desc = &mut shot.desc.clone();
    fit_size(&shot.scene, desc, &objects.hints);
    let planned = match &shot.staging {
        Some(staging) => staging
            .view(desc, &objects.hints)
            .and_then(|view| objects.plan_dicing(desc, budget, (&view, staging.origin), &staging.tilings)),
        None => View::new(desc, &objects.hints, objects).and_then(|view| {
            objects.plan_dicing(desc, budget, (&view, choose_origin(&view, objects.rough_bounds)), &[])
        }),
    };
    planned.map_err(|error| shot.scene.explain(error))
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

    fn shot<'a>(&mut self, scene: &'a Scene, budget: MemoryBudget, loader: &mut Loader) -> Result<Shot<'a>> {
        let mut shots = std::mem::take(&mut self.shots);
        let shot = shots.shot(scene, budget, loader, |scene, desc, timeline, loader| {
            self.objects(scene, desc, Some(timeline), budget, loader)
        });
        self.shots = shots;
        shot
    }

    /// [`Shot::check_frames`], before any is rendered.
    pub fn check_frames(
        &mut self,
        scene: &Scene,
        frames: Option<RangeInclusive<u32>>,
        loader: &mut Loader,
    ) -> Result<RangeInclusive<u32>> {
        let mut scene = scene.clone();
        scene.put(&["animation", "frame"], frames.as_ref().map_or(0, |frames| *frames.start()))?;
        self.shot(&scene, self.budget, loader)?.check_frames(&scene, frames)
    }

    fn objects(
        &mut self,
        scene: &Scene,
        desc: &SceneDesc,
        timeline: Option<&Timeline>,
        budget: MemoryBudget,
        loader: &mut Loader,
    ) -> Result<LoadedObjects> {
        let playback =
            timeline.map(|timeline| Playback { motions: timeline.motions(desc.objects.len()), kept: &mut self.meshes });
        if playback.is_some() {
            self.models.get_or_insert_default();
        }
        let mut resolver = AssetResolver { folder: &scene.folder, loader, models: self.models.as_mut() };
        let objects = LoadedObjects::new(scene, desc, budget, playback, &mut resolver);
        if timeline.is_some() {
            self.models.iter_mut().for_each(Cache::sweep);
        }
        self.meshes.sweep();
        objects
    }

    pub fn compile(&mut self, scene: &Scene, loader: &mut Loader) -> Result<CompiledScene> {
        let mut shot = self.shot(scene, self.budget, loader)?;
        let (BuiltGeometry { geometry, hints, .. }, build_time) = self.geometry(&shot, loader)?;
        let mut later = Vec::new();
        for step in (0..=MOST_STEPS).filter(|_| shot.desc.animation.shutter().is_some()) {
            let mut desc = shot.later(step as f64 / MOST_STEPS as f64)?.desc;
            fit_size(&shot.scene, &mut desc, &hints);
            desc.objects.clear();
            later.push(desc);
        }
        let Shot { scene, desc, staging, .. } = &mut shot;
        fit_size(scene, desc, &hints);
        let view_of = |desc: &SceneDesc, hints: &ViewHints| {
            let view = staging.as_ref().map_or_else(|| View::new(desc, hints, &*geometry), |own| own.view(desc, hints));
            view.map_err(|error| scene.explain(error))
        };
        let view = view_of(desc, &hints)?;
        let places = later
            .iter()
            .zip(0..)
            .map(|(desc, step)| Ok(place_of(&view_of(desc, &hints.at(f64::from(step) / MOST_STEPS as f64))?, &view)));
        let places: Vec<_> = places.collect::<Result<_>>()?;
        let camera_motion = (!places.is_empty()).then(|| motion_through(&places, geometry.origin)).flatten();
        staging.iter().for_each(|staging| staging.turn_lights(desc, &hints, &mut loader.warnings));
        let (desc, up) = (desc.clone(), hints.up_for(desc));
        let compiled = self.bind(scene, desc, geometry, (view, up), staging.as_deref(), loader);
        Ok(CompiledScene { build_time, camera_motion, ..compiled.map_err(|error| scene.explain(error))? })
    }

    /// Also returns how long the BVH took.
    fn geometry(&mut self, shot: &Shot<'_>, loader: &mut Loader) -> Result<(BuiltGeometry, Duration)> {
        let (Shot { scene, desc, timeline, staging, .. }, mut build_time) = (shot, Duration::ZERO);
        let blurs = desc.animation.shutter().is_some() && staging.as_ref().is_some_and(|own| own.has_motion);
        let time = desc.animation.time().filter(|_| blurs || staging.as_ref().is_some_and(|own| own.plays_clips));
        let key = debug_hash(&(geometry_key(scene, desc), time));
        let has_same_staging =
            |built: &BuiltGeometry| built.staging.as_ref().map(Arc::as_ptr) == staging.as_ref().map(Arc::as_ptr);
        let fits_view = |built: &BuiltGeometry| {
            built.diced_for.is_none_or(|view| view == view_key(scene, desc))
                && built.geometry.origin == origin_for(desc, &built.hints, built.rough_bounds)
        };
        let mut cache = std::mem::take(&mut self.geometry);
        let mut others = cache
            .extract(|&own, built| own == key && has_same_staging(built) && (staging.is_some() || fits_view(built)));
        let previous = others.pop().filter(|built| staging.is_some() && has_same_staging(built));
        let previous = previous.and_then(|built| Arc::into_inner(built.geometry));
        let built = cache.get_or_load(key, loader, |loader| {
            let mut objects = self.objects(scene, desc, timeline.as_deref(), self.budget, loader)?;
            if shows_machined_edges(scene, desc) {
                objects.harden_if_machined(&mut loader.warnings);
            }
            match staging {
                None => self.models.iter_mut().for_each(Cache::sweep),
                Some(staging) if !staging.has_motion => self.meshes = MeshCache::default(),
                Some(_) => {}
            }
            if previous.is_none() || objects.meshes.iter().any(|refined| refined.motion == Motion::Deforming) {
                self.findings = None;
            }
            let diced_for = objects.follow_view().then(|| view_key(scene, desc));
            plan_dicing(shot, &mut objects, self.budget)?;
            if blurs {
                let mut warnings = Warnings::default();
                objects.add_motion(&mut warnings, |share| {
                    let later = shot.later(share)?;
                    let mut objects =
                        self.objects(&later.scene, &later.desc, timeline.as_deref(), self.budget, loader)?;
                    plan_dicing(&later, &mut objects, self.budget).map(|()| objects)
                })?;
                loader.warnings.extend(&warnings);
            }
            let (hints, rough_bounds) = (objects.hints.clone(), objects.rough_bounds);
            let origin = staging.as_ref().map_or_else(|| origin_for(desc, &hints, rough_bounds), |own| own.origin);
            let (geometry, time) = build_geometry(objects, desc, origin, previous)?;
            build_time = time;
            let (staging, _meshes_from_code) = (staging.clone(), scene.meshes.values().map(Arc::downgrade).collect());
            Ok(BuiltGeometry { geometry: geometry.into(), hints, rough_bounds, diced_for, staging, _meshes_from_code })
        });
        self.geometry = cache;
        Ok((built?, build_time))
    }

    /// The first step alone, for what needs the polygons and no rays.
    pub fn load(
        &mut self,
        scene: &Scene,
        budget: MemoryBudget,
        loader: &mut Loader,
    ) -> Result<(SceneDesc, LoadedObjects)> {
        let shot = self.shot(scene, budget, loader)?;
        let mut objects = self.objects(&shot.scene, &shot.desc, None, budget, loader)?;
        if budget != MemoryBudget::Tracing {
            plan_dicing(&shot, &mut objects, budget)?;
        }
        Ok((shot.desc, objects))
    }

    /// The steps after [`Self::load`], for a view that several scenes share.
    pub fn compile_loaded(
        &mut self,
        scene: &Scene,
        (desc, mut objects): (SceneDesc, LoadedObjects),
        view: View,
        loader: &mut Loader,
    ) -> Result<CompiledScene> {
        let (up, origin) = (objects.hints.up_for(&desc), choose_origin(&view, objects.rough_bounds));
        objects
            .plan_dicing(&desc, MemoryBudget::Tracing, (&view, origin), &[])
            .map_err(|error| scene.explain(error))?;
        let (geometry, build_time) = build_geometry(objects, &desc, origin, None)?;
        self.findings = None;
        let compiled = self.bind(scene, desc, geometry.into(), (view, up), None, loader);
        self.findings = None;
        let compiled = compiled.map_err(|error| scene.explain(error))?;
        Ok(CompiledScene { build_time, ..compiled })
    }

    /// Gives geometry its materials and lights, as far as the integrator and the layers show them.
    fn bind(
        &mut self,
        scene: &Scene,
        mut desc: SceneDesc,
        geometry: Arc<Geometry>,
        (view, up): (View, DVec3),
        staging: Option<&Staging>,
        loader: &mut Loader,
    ) -> Result<CompiledScene> {
        let usual = || if has_light(&desc, &geometry) { Integrator::Path } else { Integrator::Normal };
        let integrator = desc.render.integrator.unwrap_or_else(usual);
        let settings_without_effect = settings_without_effect(scene, &desc, integrator, &geometry);
        let is_path = integrator == Integrator::Path;
        let extent = staging.map_or(&*geometry as &dyn Extent, Staging::extent);
        let floor = (is_path && desc.render.studio)
            .then(|| add_studio(&mut desc, &view, up, extent, geometry.origin))
            .flatten();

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
        let key = debug_hash(&(material_key(&desc), needs == MaterialNeeds::All));
        let kept = self.findings.take().filter(|own| own.0 == key).map(|own| own.1);
        self.findings = Some((key, world.find_features(kept)));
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
            camera_motion: None,
            settings,
            output,
            integrator,
            build_time: Duration::ZERO,
            settings_without_effect,
        })
    }
}
