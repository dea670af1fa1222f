//! The steps from a scene to a world, and what is kept from one scene to the next.

use std::ops::RangeInclusive;
use std::sync::OnceLock;

use glam::DVec3;

use super::compiled::{CompiledScene, NextFrame};
use super::dataset::{Dataset, depth_scale};
use super::facts::SceneFacts;
use super::frames::{Frames, MeshStore};
use crate::base::{Error, Result};
use crate::framing::{
    CameraPath, MotionSampler, SizedView, Staging, StagingCache, Subject, choose_origin, focus_on, tilings_for_views,
    view_of,
};
use crate::geometry::{
    BuiltGeometry, ChosenObjects, DicingTarget, Extent, GeometryCache, GeometryKey, MeshCache, PlacedObjects,
    PlacedScene, Tilings, build_geometry,
};
use crate::graph::Shutter;
use crate::io::Loader;
use crate::load::{AssetResolver, Fits, MeshNeed, Purpose, SceneSource, TimelineCache};
use crate::math::{Aabb, debug_hash};
use crate::resolve::{GeometryOptions, Remedy, ResolvedScene, ViewCheck};
use crate::scene::Scene;
use crate::scene::description::{Exposure, Integrator, Layer};
use crate::shading::{Shaded, ShadingCache, Views};
use crate::world::{Geometry, View};

/// Compiles one scene after another, and keeps of each step what the next scene may need again.
#[derive(Clone, Default)]
pub struct Compiler {
    purpose: Purpose,
    /// The meshes of a model take as much memory again as the geometry made of them, so they are kept only on request.
    keeps_models: bool,
    timeline: TimelineCache,
    meshes: MeshStore,
    staging: StagingCache,
    geometry: GeometryCache,
    shading: ShadingCache,
}

/// What stands in for a part of the scene as it is written.
#[derive(Clone, Copy)]
enum Override {
    None,
    Remedy(Remedy),
    View(View),
}

impl Compiler {
    /// A compiler for scenes that refine the same models in different ways.
    pub fn keeping_models() -> Self {
        Self { keeps_models: true, ..Self::default() }
    }

    /// The same compiler, but one that never stores a surface as grids.
    pub fn with_plain_triangles(self) -> Self {
        Self { purpose: Purpose::TracingPlainTriangles, ..self }
    }

    /// The same compiler, but one that makes a single mesh of each model that has modifiers.
    pub fn joining_parts(mut self) -> Self {
        self.meshes.joins_parts = true;
        self
    }

    pub fn compile(&mut self, scene: &Scene, loader: &mut Loader) -> Result<CompiledScene> {
        let mut compile = || {
            let mut compiled = self.compile_unexplained(scene, loader)?;
            if compiled.output.layers.contains(&Layer::Flow) && compiled.dataset.is_none() {
                compiled.next_frame = self.next_frame(scene, loader)?;
            }
            Ok(compiled)
        };
        compile().map_err(|error| scene.explain(error))
    }

    /// The frame after that of a scene, which optical flow leads to. A still has none.
    fn next_frame(&mut self, scene: &Scene, loader: &mut Loader) -> Result<Option<NextFrame>> {
        let (timeline, shutter) = self.timeline.get(scene, loader)?;
        let Some(shutter) = shutter else { return Ok(None) };
        let source = SceneSource { scene, timeline: &timeline };
        let (next, _) =
            self.compile_frame(source, Some(timeline.shutter(shutter.frame + 1)), Override::None, loader)?;
        Ok(Some(NextFrame { geometry: next.world.geometry, view: next.view, turn: next.facts.turn }))
    }

    /// Compiles a scene, and lights it for another `view`. The geometry stays that of the scene's own camera, so nothing
    /// is diced or built while a camera is on the move.
    pub fn compile_seen_from(&mut self, scene: &Scene, view: View, loader: &mut Loader) -> Result<CompiledScene> {
        let mut compile = || {
            let (timeline, shutter) = self.timeline.get(scene, loader)?;
            let source = SceneSource { scene, timeline: &timeline };
            self.compile_frame(source, shutter, Override::View(view), loader)
        };
        compile().map(|(compiled, _)| compiled).map_err(|error| scene.explain(error))
    }

    /// A view through a model's own camera can only be judged in the finished world. If it is of no use, the scene is
    /// resolved once more with a remedy.
    fn compile_unexplained(&mut self, scene: &Scene, loader: &mut Loader) -> Result<CompiledScene> {
        let (timeline, shutter) = self.timeline.get(scene, loader)?;
        let source = SceneSource { scene, timeline: &timeline };
        let (compiled, view_check) = self.compile_frame(source, shutter, Override::None, loader)?;
        let Some(check) = view_check else { return Ok(compiled) };
        let Some(flaw) = compiled.flaw_of_view(check) else { return Ok(compiled) };

        let remedy = if check.may_remedy { flaw.remedy(&compiled.view) } else { None };
        loader.warnings.push(flaw.warning(remedy));
        let Some(remedy) = remedy else { return Ok(compiled) };
        let first_build_time = compiled.build_time;
        drop(compiled);
        let (compiled, _) = self.compile_frame(source, shutter, Override::Remedy(remedy), loader)?;
        Ok(CompiledScene { remedy: Some(remedy), build_time: first_build_time + compiled.build_time, ..compiled })
    }

    /// Takes the steps in their order.
    fn compile_frame(
        &mut self,
        source: SceneSource<'_>,
        shutter: Option<Shutter>,
        overriding: Override,
        loader: &mut Loader,
    ) -> Result<(CompiledScene, Option<ViewCheck>)> {
        let remedy = if let Override::Remedy(remedy) = overriding { Some(remedy) } else { None };
        let mut frames = Frames { source, purpose: self.purpose, remedy, meshes: &mut self.meshes };

        // Load and resolve.
        let mut resolved = frames.resolve(shutter, MeshNeed::IfKept, loader)?;
        let staging = self.staging.get(&resolved, source.timeline, &mut frames, loader)?;
        let staging = staging.as_deref();

        // Build the geometry, unless the last one still serves.
        let key_of = |resolved: &ResolvedScene| GeometryKey::new(resolved, staging.map(|staging| staging.key));
        let dataset_cameras = resolved.views.as_ref().map(|views| &views.cameras);
        let camera = debug_hash(&(resolved.camera_at(resolved.objects.time())?, dataset_cameras));
        // An animation's staging has chosen the tiles and the origin for all its cameras.
        let suits_camera = |built: &BuiltGeometry, built_for: u128| {
            let needs_other_tiles = built.is_diced_for_view && built_for != camera;
            staging.is_some()
                || (!needs_other_tiles && built.geometry.origin == origin_of_still(&resolved, built.rough_bounds))
        };
        let built = match self.geometry.get(key_of(&resolved), suits_camera, loader) {
            Some(built) => built,
            None => {
                if resolved.objects.lacks_meshes {
                    resolved = frames.resolve(shutter, MeshNeed::Required, loader)?;
                }
                if !self.keeps_models && !resolved.objects.changes() {
                    frames.meshes.models.release_meshes();
                }
                self.geometry.rebuild(key_of(&resolved), camera, loader, |previous, loader| {
                    make_geometry(&mut frames, &mut resolved, staging, previous, loader)
                })?
            }
        };
        self.meshes.models.sweep();

        // Frame and shade.
        resolved.adopt_fits(&built.fits);
        let subject = staging.map_or(Subject::Still(&*built.geometry), Staging::subject);
        let mut camera = CameraPath { resolved: &resolved, subject };
        // A turntable takes the lights round with the scene's own camera.
        if let (Override::View(view), None) = (overriding, resolved.turntable) {
            camera.subject = Subject::SeenFrom(view, camera.extent());
        }
        let compiled = self.frame_and_shade(source.scene, &built, camera, loader)?;
        Ok((compiled, resolved.view_check))
    }

    fn frame_and_shade(
        &mut self,
        scene: &Scene,
        built: &BuiltGeometry,
        camera: CameraPath<'_>,
        loader: &mut Loader,
    ) -> Result<CompiledScene> {
        let resolved = camera.resolved;
        let mut own = SizedView { view: camera.view()?, size: resolved.settings.size() };
        let is_seen_from_elsewhere = matches!(camera.subject, Subject::SeenFrom(..));
        let mut of_dataset = if is_seen_from_elsewhere { Vec::new() } else { camera.dataset_views()? };
        if let Some(center) = center_in_focus(resolved, &built.geometry)? {
            of_dataset.iter_mut().chain([&mut own]).try_for_each(|sized| focus_on(&mut sized.view, center))?;
        }
        let view = own.view;
        let origin = built.geometry.origin;
        let sampler = &mut MotionSampler { shutter: camera.shutter(), origin, warnings: &mut loader.warnings };
        let camera_motion = camera.motion(&view, sampler)?;
        let turntable = camera.turntable_rotation(sampler)?;

        let resolver = &mut AssetResolver { folder: &scene.folder, loader };
        let views = Views { own, of_dataset: &of_dataset };
        let Shaded { world, legends, exposure, dimming } = self.shading.shade(built, camera, views, resolver)?;
        let mut output = resolved.output.clone();
        output.exposure = exposure.map_or(output.exposure, Exposure::Stops);
        let has_depth = output.layers.contains(&Layer::Depth);
        let depth_scale = has_depth.then(|| depth_scale(&output, views, camera.extent(), &world));
        let mut settings_without_effect = resolved.settings_without_effect.clone();
        if resolved.integrator == Integrator::Tiles && built.geometry.meshes.iter().all(|mesh| mesh.grids().is_none()) {
            settings_without_effect.push("there are no tiles to show; subdivide with `pixels` or `:auto`".to_owned());
        }
        let mut compiled = CompiledScene {
            world,
            view,
            dataset: (!of_dataset.is_empty()).then_some(Dataset { own, views: of_dataset, shown: None }),
            next_frame: None,
            depth_scale,
            metered_exposure: OnceLock::new(),
            camera_motion,
            turntable,
            remedy: None,
            settings: resolved.settings.clone(),
            output,
            integrator: resolved.integrator,
            samples: resolved.samples,
            legends,
            floor_background: resolved.shading.lighting.as_ref().and_then(|lighting| lighting.floor_background),
            build_time: built.build_time,
            settings_without_effect,
            facts: SceneFacts::new(camera, built, dimming)?,
        };
        if let Some(number) = resolved.views.as_ref().and_then(|views| views.shown) {
            compiled.show_view(number);
        }
        Ok(compiled)
    }

    /// Checks that a scene's tracks give allowed values in some frames, before any is rendered. Without a range, the
    /// frames are all those of the animation. Returns the range.
    pub fn check_frames(
        &mut self,
        scene: &Scene,
        range: Option<RangeInclusive<u32>>,
        loader: &mut Loader,
    ) -> Result<RangeInclusive<u32>> {
        let mut scene = scene.clone();
        scene.put(&["animation", "frame"], range.as_ref().map_or(0, |range| *range.start()))?;
        let check = || {
            let (timeline, shutter) = self.timeline.get(&scene, loader)?;
            let source = SceneSource { scene: &scene, timeline: &timeline };
            let mut frames = Frames { source, purpose: self.purpose, remedy: None, meshes: &mut self.meshes };
            let resolved = frames.resolve(shutter, MeshNeed::IfKept, loader)?;
            self.staging.get(&resolved, &timeline, &mut frames, loader)?;
            let range = range.unwrap_or(0..=resolved.frame_count() - 1);
            timeline.check_frames(&range)?;
            Ok(range)
        };
        check().map_err(|error| scene.explain(error))
    }

    /// The number of views that a scene has. Nothing is read but their file.
    pub fn count_views(&mut self, scene: &Scene, loader: &mut Loader) -> Result<u32> {
        let mut count = || {
            let (timeline, _) = self.timeline.get(scene, loader)?;
            let listed = self.meshes.view_files.get(SceneSource { scene, timeline: &timeline }, loader)?;
            let spread = timeline.views.as_ref().and_then(|views| views.count);
            Ok(listed.map(|cameras| cameras.len() as u32).or(spread.map(|count| count.0)).unwrap_or(0))
        };
        count().map_err(|error| scene.explain(error))
    }

    /// Stops before the BVH, for what needs the polygons. Surfaces that may become grids are left undiced.
    pub fn place(&mut self, scene: &Scene, purpose: Purpose, loader: &mut Loader) -> Result<PlacedScene> {
        let mut place = || {
            let (timeline, shutter) = self.timeline.get(scene, loader)?;
            let source = SceneSource { scene, timeline: &timeline };
            let mut frames = Frames { source, purpose, remedy: None, meshes: &mut self.meshes };
            let mut resolved = frames.resolve(shutter, MeshNeed::Required, loader)?;
            let staging = self.staging.get(&resolved, &timeline, &mut frames, loader)?;
            if !self.keeps_models {
                frames.meshes.models.release_meshes();
            }

            let mut objects = refine_and_place(&mut frames, &mut resolved, staging.as_deref(), loader)?;
            if !purpose.allows_grids() {
                plan_dicing(&mut objects, &resolved, staging.as_deref())?;
            }
            self.meshes.models.sweep();
            self.meshes.refined = MeshCache::default();
            Ok(PlacedScene { resolved, objects })
        };
        place().map_err(|error| scene.explain(error))
    }

    /// Like [`Self::place`], for one object alone and outside any row. `options` are those of the whole scene.
    pub fn place_object(
        &mut self,
        scene: &Scene,
        object: usize,
        options: &GeometryOptions,
        loader: &mut Loader,
    ) -> Result<PlacedObjects> {
        let mut place = || {
            let (timeline, shutter) = self.timeline.get(scene, loader)?;
            let source = SceneSource { scene, timeline: &timeline };
            let mut frames = Frames { source, purpose: options.purpose, remedy: None, meshes: &mut self.meshes };
            frames.place_some(shutter, &[object], options, &Fits::new(), loader)
        };
        place().map_err(|error| scene.explain(error))
    }

    /// The steps after [`Self::place`], for a view that several scenes share.
    pub fn compile_placed(
        &mut self,
        scene: &Scene,
        placed: PlacedScene,
        view: View,
        loader: &mut Loader,
    ) -> Result<CompiledScene> {
        let PlacedScene { mut resolved, mut objects } = placed;
        resolved.adopt_fits(&objects.fits);
        let compile = || {
            let origin = choose_origin(&view, objects.rough_bounds);
            let target = DicingTarget { view, origin, size: resolved.settings.size() };
            objects.plan_dicing(&resolved.geometry, &target, &Tilings::new())?;
            let built = build_geometry(objects, origin, &resolved.geometry.build, None)?;
            let camera = CameraPath { resolved: &resolved, subject: Subject::SeenFrom(view, &*built.geometry) };
            self.frame_and_shade(scene, &built, camera, loader)
        };
        compile().map_err(|error| scene.explain(error))
    }
}

/// Makes the geometry of a frame whose graph has its meshes.
fn make_geometry(
    frames: &mut Frames<'_>,
    resolved: &mut ResolvedScene,
    staging: Option<&Staging>,
    previous: Option<BuiltGeometry>,
    loader: &mut Loader,
) -> Result<BuiltGeometry> {
    let mut objects = refine_and_place(frames, resolved, staging, loader)?;
    if resolved.objects.changes() {
        frames.meshes.refined.sweep();
    } else {
        // No later frame needs the refined meshes, so the geometry can take them over without a copy.
        frames.meshes.refined = MeshCache::default();
    }
    objects.harden_machined_edges(resolved.geometry.machined_edges);
    plan_dicing(&mut objects, resolved, staging)?;

    let resolver = &mut AssetResolver { folder: &frames.source.scene.folder, loader };
    objects.add_motion(&resolved.objects, &resolved.geometry, resolver)?;
    let origin = staging.map_or_else(|| origin_of_still(resolved, objects.rough_bounds), |staging| staging.origin);
    build_geometry(objects, origin, &resolved.geometry.build, previous)
}

/// Applies the modifiers, and finds where each copy stands. If the scene has a row, that moves the objects.
fn refine_and_place(
    frames: &mut Frames<'_>,
    resolved: &mut ResolvedScene,
    staging: Option<&Staging>,
    loader: &mut Loader,
) -> Result<PlacedObjects> {
    let fits = staging.map(|staging| staging.fits.clone()).unwrap_or_default();
    let mut objects = frames.place(&mut resolved.objects, &resolved.geometry, &fits, loader)?;
    let layout = match staging {
        Some(staging) => staging.row.clone(),
        None => objects.lay_out(resolved.row.as_ref()),
    };
    objects.arrange(layout);
    Ok(objects)
}

/// Plans the dicing for the scene's own camera. An automatic camera is fitted to the surfaces' coarse stand-ins.
fn plan_dicing(objects: &mut PlacedObjects, resolved: &ResolvedScene, staging: Option<&Staging>) -> Result<()> {
    if !objects.has_fine_surfaces() {
        return Ok(());
    }
    let subject = staging.map_or(Subject::Still(objects), Staging::subject);
    let camera = CameraPath { resolved, subject };
    let view = camera.view()?;
    let origin = staging.map_or_else(|| choose_origin(&view, objects.rough_bounds), |staging| staging.origin);
    let target = DicingTarget { view, origin, size: resolved.settings.size() };
    let tilings = match (&camera.dataset_views()?[..], staging) {
        ([], Some(staging)) => staging.tilings.clone(),
        ([], None) => Tilings::new(),
        (views, _) => tilings_for_views(objects, views, origin)?,
    };
    objects.plan_dicing(&resolved.geometry, &target, &tilings)
}

/// The middle of the object that the camera focuses on, if it focuses on one.
fn center_in_focus(resolved: &ResolvedScene, geometry: &Geometry) -> Result<Option<DVec3>> {
    let object = resolved.camera_at(resolved.objects.time())?.focus_object;
    if object.is_none() {
        return Ok(None);
    }
    match (ChosenObjects { geometry, object }).corners() {
        Some([min, max]) => Ok(Some(min.midpoint(max))),
        None => Err(Error::new("the object is unbounded or empty, so it has no middle").under("focus").under("camera")),
    }
}

/// The origin for a still's camera, from no more than a rough box.
fn origin_of_still(resolved: &ResolvedScene, rough_bounds: Aabb) -> DVec3 {
    let view = resolved.camera_at(resolved.objects.time()).and_then(|plan| view_of(&plan, &rough_bounds));
    view.map_or(DVec3::ZERO, |view| choose_origin(&view, rough_bounds))
}
