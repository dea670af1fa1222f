//! Keeping a scene's geometry, or as much of it as has not changed.

use std::sync::{Arc, Weak};
use std::time::Duration;

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::budget::MemoryBudget;
use super::features::KeptFindings;
use super::first_picture::shows_machined_edges;
use super::geometry::build_geometry;
use super::keys::{geometry_key, view_key};
use super::object_cache::ObjectCache;
use super::objects::{LoadedObjects, MeshCache};
use super::shot::Shot;
use super::staging::Staging;
use super::view::{ViewHints, choose_origin, fit_size};
use crate::base::{Result, Warnings};
use crate::io::{Cache, Loader, MaterialLibrary, Motion};
use crate::math::{Aabb, debug_hash};
use crate::mesh::Mesh;
use crate::scene::description::SceneDesc;
use crate::world::{Geometry, View};

#[derive(Clone, Default)]
pub struct GeometryCache {
    /// By [`geometry_key`] and the time.
    built: Cache<u128, BuiltGeometry>,
    /// Those of the last geometry's meshes.
    pub findings: KeptFindings,
}

#[derive(Clone)]
pub struct BuiltGeometry {
    pub geometry: Arc<Geometry>,
    pub hints: ViewHints,
    /// The BVH's, which is zero if an earlier one served.
    pub build_time: Duration,
    rough_bounds: Aabb,
    /// The [`view_key`] that it was diced for, if any of it goes by pixels.
    diced_for: Option<u128>,
    staging: Option<Arc<Staging>>,
    /// The key has these meshes' addresses, which must not pass to others.
    _meshes_from_code: Vec<Weak<Mesh>>,
}

impl BuiltGeometry {
    fn has_staging_of(&self, shot: &Shot<'_>) -> bool {
        self.staging.as_ref().map(Arc::as_ptr) == shot.staging.as_ref().map(Arc::as_ptr)
    }

    /// An animation's staging has chosen the tiles and the origin for all its cameras.
    fn suits_camera_of(&self, Shot { scene, desc, staging, .. }: &Shot<'_>) -> bool {
        staging.is_some()
            || self.diced_for.is_none_or(|view| view == view_key(scene, desc))
                && self.geometry.origin == origin_for(desc, &self.hints, self.rough_bounds)
    }
}

impl GeometryCache {
    pub fn geometry(
        &mut self,
        shot: &Shot<'_>,
        cache: &mut ObjectCache,
        budget: MemoryBudget,
        loader: &mut Loader,
    ) -> Result<BuiltGeometry> {
        let Shot { scene, desc, staging, .. } = shot;
        let plays_clips = staging.as_ref().is_some_and(|own| own.plays_clips);
        let time = desc.animation.time().filter(|_| plays_clips || shot.blurs_objects());
        let key = debug_hash(&(geometry_key(scene, desc), time));
        let mut build_time = Duration::ZERO;
        let mut others =
            self.built.extract(|&own, built| own == key && built.has_staging_of(shot) && built.suits_camera_of(shot));
        let previous = others.pop().filter(|built| staging.is_some() && built.has_staging_of(shot));
        let previous = previous.and_then(|built| Arc::into_inner(built.geometry));
        let built = self.built.get_or_load(key, loader, |loader| {
            let objects = load_for_rays(shot, cache, budget, loader)?;
            let animated = animated_libraries(&objects);
            if previous.is_none()
                || !animated.is_empty()
                || objects.meshes.iter().any(|refined| refined.motion == Motion::Deforming)
            {
                self.findings = KeptFindings::default();
            }
            let hints = objects.hints.clone();
            let rough_bounds = objects.rough_bounds;
            let diced_for = objects.were_diced_for_view.then(|| view_key(scene, desc));
            let origin = staging.as_ref().map_or_else(|| origin_for(desc, &hints, rough_bounds), |own| own.origin);
            let mut geometry;
            (geometry, build_time) = build_geometry(objects, desc, origin, previous)?;
            // The meshes that were kept from the previous frame have its materials.
            for mesh_use in &geometry.uses {
                if let Some(library) = animated.get(&mesh_use.object) {
                    geometry.meshes[mesh_use.mesh].source.library = library.clone();
                }
            }
            Ok(BuiltGeometry {
                geometry: geometry.into(),
                hints,
                build_time,
                rough_bounds,
                diced_for,
                staging: staging.clone(),
                _meshes_from_code: scene.meshes.values().map(Arc::downgrade).collect(),
            })
        })?;
        Ok(BuiltGeometry { build_time, ..built })
    }
}

/// The materials that a clip changes, by the number of their object.
fn animated_libraries(objects: &LoadedObjects) -> FxHashMap<usize, Arc<MaterialLibrary>> {
    let libraries =
        objects.placements.iter().map(|placement| (placement.object, &objects.meshes[placement.mesh].source.library));
    libraries.filter(|(_, library)| library.is_animated).map(|(object, library)| (object, library.clone())).collect()
}

/// A shot's objects, with their dicing planned and their motion found.
fn load_for_rays(
    shot: &Shot<'_>,
    cache: &mut ObjectCache,
    budget: MemoryBudget,
    loader: &mut Loader,
) -> Result<LoadedObjects> {
    let timeline = shot.timeline.as_deref();
    let mut objects = cache.load(&shot.scene, &shot.desc, timeline, budget, loader)?;
    match &shot.staging {
        None => cache.models.iter_mut().for_each(Cache::sweep),
        Some(staging) if !staging.has_motion => cache.meshes = MeshCache::default(),
        Some(_) => {}
    }
    if shows_machined_edges(&shot.scene, &shot.desc, objects.hints.brings_appearance) {
        objects.harden_if_machined(&shot.desc);
    }
    plan_dicing(shot, &mut objects, budget)?;
    if shot.blurs_objects() {
        let mut warnings = Warnings::default();
        objects.add_motion(&mut warnings, |share| {
            let later = shot.later(share)?;
            let mut objects = cache.load(&later.scene, &later.desc, timeline, budget, loader)?;
            plan_dicing(&later, &mut objects, budget).map(|()| objects)
        })?;
        loader.warnings.extend(&warnings);
    }
    Ok(objects)
}

/// Plans the dicing for the scene's own camera. If that frames, it takes in the surfaces' stand-ins.
pub fn plan_dicing(shot: &Shot<'_>, objects: &mut LoadedObjects, budget: MemoryBudget) -> Result<()> {
    if objects.meshes.iter().all(|refined| refined.fine.is_none()) {
        return Ok(());
    }
    let desc = &mut shot.desc.clone();
    fit_size(&shot.scene, desc, &objects.hints);
    let view = shot.view(desc, &objects.hints, objects)?;
    let (origin, tilings) = match &shot.staging {
        Some(staging) => (staging.origin, &staging.tilings[..]),
        None => (choose_origin(&view, objects.rough_bounds), &[][..]),
    };
    objects.plan_dicing(desc, budget, (&view, origin), tilings).map_err(|error| shot.scene.explain(error))
}

/// The origin for a scene's camera, from no more than a rough box.
fn origin_for(desc: &SceneDesc, hints: &ViewHints, rough_bounds: Aabb) -> DVec3 {
    View::new(desc, hints, &rough_bounds).map_or(DVec3::ZERO, |view| choose_origin(&view, rough_bounds))
}
