//! All of a scene's objects, loaded and placed, with their polygons still whole.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::assets::AssetResolver;
use super::budget::MemoryBudget;
use super::extent::{Extent, PointSet, support};
use super::fine::FineSurface;
use super::meshes::{GivenMesh, Loading, ObjectMeshes};
use super::modifiers::{PlacedMesh, RefinedMesh};
use super::placement::{check_bounds, check_count, is_invertible, too_flat};
use super::shapes::analytic_shapes;
use super::view::ViewHints;
use crate::accel::shape::Shape;
use crate::base::{Error, Result, limits, par_map};
use crate::io::{Cache, Clip, FileCamera, FileLight, FlatModel, Loader, Motion};
use crate::math::{Aabb, debug_hash};
use crate::mesh::{Semantic, Smoothing};
use crate::scene::Scene;
use crate::scene::description::{LineKind, Normals, ObjectDesc, SceneDesc};
use crate::surface::dice::Tiling;
use crate::world::View;

#[derive(Default)]
pub struct LoadedObjects {
    pub meshes: Vec<RefinedMesh>,
    pub placements: Vec<Placement>,
    pub shapes: Vec<Shape>,
    pub shape_objects: Vec<usize>,
    /// By its number, how each shape that moves while the shutter is open does so.
    pub shape_motions: Vec<(u32, Vec<DAffine3>)>,
    pub hints: ViewHints,
    /// The lights in the objects' files, each with its object.
    pub file_lights: Vec<(usize, FileLight)>,
    /// As the [`Geometry`](crate::world::Geometry) has them.
    pub later_lights: Vec<Vec<DAffine3>>,
    /// The animations in the objects' files, and those of them that are played.
    pub clips: Vec<Clip>,
    pub played_clips: Vec<Clip>,
    /// A box around each copy's box, which is quick to find but not tight.
    pub rough_bounds: Aabb,
    pub were_diced_for_view: bool,
    /// Those whose files have Z up.
    pub z_up_objects: Vec<usize>,
}

/// The copies of one mesh that one object makes.
pub struct Placement {
    pub mesh: usize,
    pub object: usize,
    pub transforms: Vec<DAffine3>,
    /// If they move while the shutter is open, the same at even times up to the end of that.
    pub later: Vec<Vec<DAffine3>>,
}

/// A mesh that objects can share, with its box and the places where its file puts it.
struct SharedMesh {
    index: usize,
    bounds: Aabb,
    places: Vec<DAffine3>,
}

struct SharedObject {
    meshes: Vec<SharedMesh>,
    lights: Vec<FileLight>,
    is_z_up: bool,
}

/// What loading one frame of many takes.
pub struct Playback<'a> {
    /// What the scene's own timeline does to each object.
    pub motions: Vec<Motion>,
    pub kept: &'a mut MeshCache,
}

/// The meshes that are the same in every frame, by a hash of the keys that shape them.
pub type MeshCache = Cache<u128, Arc<ObjectMeshes>>;

struct ObjectLoader<'a, 'r> {
    playback: Option<Playback<'a>>,
    time: Option<f64>,
    scene: &'a Scene,
    resolver: &'a mut AssetResolver<'r>,
    budget: MemoryBudget,
    later_bytes: u32,
    /// By a hash of the keys that shape a mesh.
    shared: FxHashMap<u128, SharedObject>,
    stored_triangles: u128,
    loaded: LoadedObjects,
}

impl LoadedObjects {
    pub fn new(
        scene: &Scene,
        desc: &SceneDesc,
        budget: MemoryBudget,
        playback: Option<Playback<'_>>,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<Self> {
        check_count(desc.objects.iter().map(ObjectDesc::copies).fold(0, u128::saturating_add)).map_err(|error| {
            let largest = (0..desc.objects.len()).max_by_key(|&object| desc.objects[object].copies());
            scene.explain(error.under("grid").under(largest.unwrap_or(0)).under("objects"))
        })?;
        let later_bytes = budget.bytes_per_triangle(desc);
        let mut loader = ObjectLoader {
            playback,
            time: desc.animation.time(),
            scene,
            resolver,
            budget,
            later_bytes,
            shared: FxHashMap::default(),
            stored_triangles: 0,
            loaded: Self::default(),
        };
        for (number, object) in desc.objects.iter().enumerate() {
            let added = if object.shape.is_mesh() {
                loader.add_meshes(number, object)
            } else {
                loader.loaded.add_shapes(number, object)
            };
            added.map_err(|error| scene.explain(error.under(number).under("objects")))?;
        }
        Ok(loader.loaded)
    }

    fn add_shapes(&mut self, number: usize, object: &ObjectDesc) -> Result<()> {
        for (kind, own) in analytic_shapes(&object.shape)? {
            for transform in object.transforms(&[own])? {
                let shape =
                    is_invertible(&transform).then(|| Shape::new(kind.clone(), transform)).ok_or_else(too_flat)?;
                shape.bounds().map_or(Ok(()), |bounds| self.include(bounds))?;
                self.shapes.push(shape);
                self.shape_objects.push(number);
            }
        }
        Ok(())
    }

    fn include(&mut self, bounds: Aabb) -> Result<()> {
        self.rough_bounds = self.rough_bounds.union(bounds);
        check_bounds(bounds)
    }

    /// Keeps a model's edges sharp, if neither its file nor its object says anything about them and it looks machined.
    /// Models in a row are there to be compared, so there it holds for all of them or for none.
    pub fn harden_if_machined(&mut self, desc: &SceneDesc) {
        let is_undecided = |placement: &&Placement| {
            let object = &desc.objects[placement.object];
            let RefinedMesh { mesh, fine: None, capsules: None, .. } = &self.meshes[placement.mesh] else {
                return false;
            };
            let file_decides = mesh.attribute(Semantic::Normal).or(mesh.attribute(Semantic::Smoothing)).is_some();
            object.normals.is_none() && object.hard_angle.is_none() && object.modifiers.is_empty() && !file_decides
        };
        let mut chosen =
            BTreeSet::from_iter(self.placements.iter().filter(is_undecided).map(|placement| placement.mesh));
        let looks_machined = |&number: &usize| self.meshes[number].mesh.looks_machined();
        if desc.row.is_none() {
            chosen.retain(looks_machined);
        } else if !chosen.iter().any(looks_machined) {
            return;
        }
        for number in chosen {
            Arc::make_mut(&mut self.meshes[number].mesh).set_smoothing(Smoothing::ByAngle);
        }
    }

    /// Whether another camera would need other triangles.
    pub fn follow_view(&self) -> bool {
        self.meshes.iter().any(|refined| refined.fine.as_ref().is_some_and(FineSurface::follows_view))
    }

    /// Where all the copies of a mesh stand.
    pub fn copies_of(&self, mesh: usize) -> Vec<DAffine3> {
        let placements = self.placements.iter().filter(|placement| placement.mesh == mesh);
        placements.flat_map(|placement| &placement.transforms).copied().collect()
    }

    /// Chooses the tiles of the surfaces that are to be diced, and makes meshes of those that are not to be grids. An
    /// animation has `staged` tiles for its meshes.
    pub fn plan_dicing(
        &mut self,
        desc: &SceneDesc,
        budget: MemoryBudget,
        (view, origin): (&View, DVec3),
        staged: &[Option<Arc<Tiling>>],
    ) -> Result<()> {
        let mut triangles = self.meshes.iter().map(|refined| refined.mesh.triangle_count()).sum::<usize>();
        let mut tiles = 0;
        let mut unbuilt = 0;
        self.were_diced_for_view = self.follow_view();
        for number in 0..self.meshes.len() {
            let copies = if self.meshes[number].fine.is_some() { self.copies_of(number) } else { Vec::new() };
            let start = Instant::now();
            let RefinedMesh { mesh, fine: pending, measure, modify_time, motion, .. } = &mut self.meshes[number];
            let Some(fine) = pending.as_mut().filter(|_| !copies.is_empty()) else {
                *pending = None;
                continue;
            };
            let object = fine.object;
            let rate = fine.rate(mesh.bounds(), &copies, view, origin, desc.render.size());
            let under = |error: Error| error.under(object).under("objects");
            let own = fine.plan(staged.get(number).and_then(Option::as_ref), rate).map_err(under)?;
            // Copies that are flattened are each diced into a mesh of their own.
            let times = 1 + copies.iter().filter(|copy| !is_invertible(copy)).count().min(copies.len() - 1);
            (triangles, unbuilt, tiles) =
                (triangles + times * own[0], unbuilt + times * own[0], tiles + times * own[1]);
            let check = limits::check("triangles", triangles as u128, limits::TRIANGLES_WITH_GRIDS, 0);
            let check = check.and_then(|()| fine.surface.check_size(unbuilt as u128, tiles as u128));
            check.map_err(|error| {
                under(
                    fine.locate(error.context("with the objects before it").help("lower `levels`, or raise `pixels`")),
                )
            })?;
            // Only plain triangles can deform while the shutter is open.
            let deforms = *motion == Motion::Deforming && desc.animation.shutter().is_some();
            if budget != MemoryBudget::Tracing || deforms || measure.is_some() {
                (*mesh, *pending) = (fine.to_mesh(budget.bytes_per_triangle(desc)).map_err(under)?.into(), None);
            }
            *modify_time += start.elapsed();
            self.meshes[number].measure_field().map_err(under)?;
        }
        Ok(())
    }

    /// Drops all but one object's meshes.
    pub fn keep_only(&mut self, object: usize) {
        self.placements.retain(|placement| placement.object == object);
        (self.shapes, self.shape_objects) = Default::default();
    }

    /// Gives each mesh the normals that its object asks for, for writing it.
    pub fn apply_normals(&mut self, desc: &SceneDesc) {
        let objects: FxHashMap<usize, usize> =
            self.placements.iter().map(|placement| (placement.mesh, placement.object)).collect();
        for (mesh, object) in objects {
            let RefinedMesh { mesh, modify_time, .. } = &mut self.meshes[mesh];
            let object = &desc.objects[object];
            let start = Instant::now();
            let mesh = Arc::make_mut(mesh);
            match (object.normals, object.hard_angle.map(|angle| angle.0)) {
                (Some(Normals::File), _) | (None, None) => {}
                (Some(Normals::Flat), _) => {
                    mesh.drop_derived_attributes();
                    mesh.set_smoothing(Smoothing::Flat);
                }
                (_, hard_angle) => mesh.compute_normals(hard_angle),
            }
            *modify_time += start.elapsed();
        }
    }

    /// The meshes where they stand. Materials are kept if they are all from one file.
    pub fn into_model(self) -> FlatModel {
        let copies = |placement: &Placement| {
            placement.transforms.iter().map(|&transform| (placement.mesh, transform)).collect::<Vec<_>>()
        };
        let placements = self.placements.iter().flat_map(copies).collect();
        let libraries = || self.placements.iter().map(|placement| &self.meshes[placement.mesh].source.library);
        let library = libraries()
            .next()
            .filter(|first| libraries().all(|other| Arc::ptr_eq(first, other)))
            .map(|library| (**library).clone());
        let mut meshes: Vec<_> = self.meshes.into_iter().map(|refined| Arc::unwrap_or_clone(refined.mesh)).collect();
        meshes.iter_mut().filter(|_| library.is_none()).for_each(|mesh| mesh.materials.clear());
        FlatModel { meshes, placements, library: library.unwrap_or_default(), ..FlatModel::default() }.recentered()
    }
}

/// Whether its file gives it colours, or a material that is more than the default.
fn brings_appearance(refined: &RefinedMesh) -> bool {
    let mesh = refined.capsules.as_ref().map_or(&*refined.mesh, |capsules| &capsules.loose.vertices);
    let materials = &refined.source.library.materials;
    let is_shown = |number: u32| materials.get(number as usize).is_some_and(|material| !material.is_plain());
    mesh.attribute(Semantic::Color).is_some()
        || (!materials.is_empty() && mesh.used_materials().into_iter().any(is_shown))
}

impl Extent for LoadedObjects {
    fn support(&self, directions: &[DVec3]) -> Vec<f64> {
        let meshes = par_map(&self.meshes, PointSet::of_refined);
        let placements =
            || self.placements.iter().map(|placement| (placement.mesh, placement.transforms.iter().copied()));
        support(directions, &meshes, placements, &self.shapes)
    }
}

impl ObjectLoader<'_, '_> {
    fn add_meshes(&mut self, number: usize, object: &ObjectDesc) -> Result<()> {
        let from_code = self.scene.meshes.get(&number);
        let motion = self.playback.as_ref().map_or(Motion::Still, |playback| playback.motions[number]);
        let key = debug_hash(&(
            from_code.map(Arc::as_ptr),
            &object.shape,
            object.resolution,
            &object.modifiers,
            object.normals,
            object.hard_angle,
            object.displacement_scale,
            (&object.clip, object.repeat, object.loose),
            (object.field.as_ref().map(|field| &field.source), object.lines.contains(&LineKind::Cage)),
            // Two that deform may be alike in some frames only.
            (motion == Motion::Deforming).then_some(number),
        ));
        if !self.shared.contains_key(&key) {
            let bare = self.scene.bare_model().filter(|_| number == 0).map(GivenMesh::BareModel);
            let loading = Loading {
                given: bare.or(from_code.map(|mesh| GivenMesh::FromCode(mesh))),
                time: self.time,
                budget: (self.budget, self.later_bytes),
                is_bare: self.scene.bare_model().is_some(),
            };
            let AssetResolver { folder, loader, models } = &mut *self.resolver;
            let mut load = |loader: &mut Loader| {
                let resolver = &mut AssetResolver { folder, loader, models: models.as_deref_mut() };
                ObjectMeshes::new(object, loading, resolver)
            };
            let meshes = match self.playback.as_mut().filter(|_| motion != Motion::Deforming) {
                Some(Playback { kept, .. }) => {
                    let meshes = kept.get_or_load(key, loader, |loader| load(loader).map(Arc::new))?;
                    kept.retain(|_, meshes| meshes.played.is_none());
                    Arc::unwrap_or_clone(meshes)
                }
                None => load(loader)?,
            };
            let meshes = self.share(number, object, meshes)?;
            self.shared.insert(key, meshes);
        }
        let SharedObject { meshes, lights, is_z_up } = &self.shared[&key];
        self.loaded.z_up_objects.extend(is_z_up.then_some(number));
        for light in lights {
            let places = object.transforms(&[DAffine3::IDENTITY])?;
            self.loaded.file_lights.extend(places.iter().map(|map| (number, light.moved(map))));
            limits::check("lights", self.loaded.file_lights.len() as u128, limits::INSTANCES, 500)?;
        }
        for SharedMesh { index, bounds, places } in meshes {
            let transforms = object.transforms(places)?;
            let own = &mut self.loaded.meshes[*index].motion;
            *own = motion.max(*own);
            transforms.iter().try_for_each(|transform| self.loaded.include(bounds.transformed(transform)))?;
            self.loaded.placements.extend((!transforms.is_empty()).then_some(Placement {
                mesh: *index,
                object: number,
                transforms,
                later: Vec::new(),
            }));
        }
        Ok(())
    }

    fn share(&mut self, number: usize, object: &ObjectDesc, meshes: ObjectMeshes) -> Result<SharedObject> {
        let ObjectMeshes { meshes, cameras, lights, is_z_up, clips, played } = meshes;
        self.loaded.clips.extend(clips);
        self.loaded.played_clips.extend(played);
        let hints = &mut self.loaded.hints;
        if self.scene.bare_model().is_some() && number == 0 && is_z_up {
            hints.up = DVec3::Z;
        }
        hints.brings_appearance |= !lights.is_empty() || meshes.iter().any(|placed| brings_appearance(&placed.refined));
        for camera in cameras {
            let places = object.transforms(&[camera.to_world])?;
            hints.file_cameras.extend(places.first().map(|&to_world| FileCamera { to_world, ..camera }));
        }
        let share = |PlacedMesh { mut refined, bounds, places }| {
            refined.fine.iter_mut().for_each(|fine| fine.object = number);
            let shared = SharedMesh { index: self.loaded.meshes.len(), bounds, places };
            self.stored_triangles += refined.mesh.triangle_count() as u128;
            self.loaded.meshes.push(refined);
            shared
        };
        let shared = meshes.into_iter().map(share).collect();
        limits::check("triangles", self.stored_triangles, limits::TRIANGLES, self.later_bytes).map(|()| SharedObject {
            meshes: shared,
            lights,
            is_z_up,
        })
    }
}
