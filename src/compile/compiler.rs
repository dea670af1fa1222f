//! The steps from a scene to a world, and what is kept from one scene to the next.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::assets::ModelCache;
use super::budget::MemoryBudget;
use super::compiled::{Binder, CompiledScene};
use super::extent::Extent;
use super::features::KeptFindings;
use super::first_picture::chosen_integrator;
use super::geometry::build_geometry;
use super::geometry_cache::{BuiltGeometry, GeometryCache, plan_dicing};
use super::images::ImageCache;
use super::object_cache::ObjectCache;
use super::objects::LoadedObjects;
use super::rig::Rig;
use super::shot::ShotCache;
use super::staging::Staging;
use super::view::{choose_origin, fit_size};
use crate::base::Result;
use crate::io::Loader;
use crate::scene::Scene;
use crate::scene::description::SceneDesc;
use crate::world::View;

/// Compiles one scene after another, and keeps the assets and the geometry that the next may need again.
#[derive(Clone, Default)]
pub struct Compiler {
    budget: MemoryBudget,
    shots: ShotCache,
    objects: ObjectCache,
    geometry: GeometryCache,
    images: ImageCache,
}

impl Compiler {
    /// For scenes that refine the same models in different ways.
    pub fn keeping_models() -> Self {
        Self {
            objects: ObjectCache { models: Some(ModelCache::default()), ..ObjectCache::default() },
            ..Self::default()
        }
    }

    /// The same, but it never makes grids.
    pub fn with_plain_triangles(self) -> Self {
        Self { budget: MemoryBudget::TracingPlainTriangles, ..self }
    }

    /// [`Shot::check_frames`](super::shot::Shot::check_frames), before any is rendered.
    pub fn check_frames(
        &mut self,
        scene: &Scene,
        frames: Option<RangeInclusive<u32>>,
        loader: &mut Loader,
    ) -> Result<RangeInclusive<u32>> {
        let mut scene = scene.clone();
        scene.put(&["animation", "frame"], frames.as_ref().map_or(0, |frames| *frames.start()))?;
        self.shots.shot(&scene, self.budget, loader, &mut self.objects)?.check_frames(frames)
    }

    pub fn compile(&mut self, scene: &Scene, loader: &mut Loader) -> Result<CompiledScene> {
        let mut shot = self.shots.shot(scene, self.budget, loader, &mut self.objects)?;
        let BuiltGeometry { geometry, hints, build_time, .. } =
            self.geometry.geometry(&shot, &mut self.objects, self.budget, loader)?;
        fit_size(&shot.scene, &mut shot.desc, &hints);
        shot.desc.render.integrator = chosen_integrator(&shot.scene, &shot.desc, hints.brings_appearance);
        let rig = Rig::of_shot(&shot, &hints, &*geometry)?;
        let extent = shot.staging.as_deref().map_or(&*geometry as &dyn Extent, Staging::extent);
        // Whoever sets the key has seen the view, and wants it.
        let judges_view = hints.looks_through_file_camera(&shot.desc.camera) && !scene.was_set("camera.from_file");
        // The frames of an animation must not jump from one camera or light to another.
        let may_mend = scene.bare_model().is_some() && shot.desc.camera.name.is_none() && shot.staging.is_none();
        let binder =
            Binder { scene: &shot.scene, images: &mut self.images, findings: &mut self.geometry.findings, loader };
        let compiled = binder.bind(shot.desc, geometry.clone(), &rig, extent);
        let compiled = CompiledScene { build_time, ..compiled.map_err(|error| shot.scene.explain(error))? };
        let Some(flaw) = judges_view.then(|| compiled.flaw_of_view(rig.first().has_softboxes)).flatten() else {
            return Ok(compiled);
        };
        let mut mended = scene.clone();
        let remedy = if may_mend { flaw.mend(&mut mended, &compiled)? } else { None };
        loader.warnings.push(flaw.warning(remedy));
        if remedy.is_none() {
            return Ok(compiled);
        }
        drop((compiled, geometry));
        let compiled = self.compile(&mended, loader)?;
        Ok(CompiledScene { remedy, build_time: build_time + compiled.build_time, ..compiled })
    }

    /// The first step alone, for what needs the polygons and no rays.
    pub fn load(
        &mut self,
        scene: &Scene,
        budget: MemoryBudget,
        loader: &mut Loader,
    ) -> Result<(SceneDesc, LoadedObjects)> {
        let shot = self.shots.shot(scene, budget, loader, &mut self.objects)?;
        let mut objects = self.objects.load(&shot.scene, &shot.desc, None, budget, loader)?;
        if budget != MemoryBudget::Tracing {
            plan_dicing(&shot, &mut objects, budget)?;
        }
        Ok((shot.desc, objects))
    }

    /// The steps after [`Self::load`], for a view that several scenes share.
    pub fn compile_loaded(
        &mut self,
        scene: &Scene,
        (mut desc, mut objects): (SceneDesc, LoadedObjects),
        view: View,
        loader: &mut Loader,
    ) -> Result<CompiledScene> {
        desc.render.integrator = chosen_integrator(scene, &desc, objects.hints.brings_appearance);
        let rig = Rig::still(&desc, &objects.hints, view);
        let origin = choose_origin(&view, objects.rough_bounds);
        objects
            .plan_dicing(&desc, MemoryBudget::Tracing, (&view, origin), &[])
            .map_err(|error| scene.explain(error))?;
        let (geometry, build_time) = build_geometry(objects, &desc, origin, None)?;
        let geometry = Arc::new(geometry);
        let findings = &mut KeptFindings::default();
        let binder = Binder { scene, images: &mut self.images, findings, loader };
        let compiled = binder.bind(desc, geometry.clone(), &rig, &*geometry);
        Ok(CompiledScene { build_time, ..compiled.map_err(|error| scene.explain(error))? })
    }
}
