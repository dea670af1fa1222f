//! All of a scene's objects as refined meshes and analytic shapes, with the places of their copies.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use glam::{DAffine3, DVec3};
use rustc_hash::{FxHashMap, FxHashSet};

use super::extent::{Extent, PointSet, support};
use super::refine::{RefinedParts, Refiner};
use super::refined_mesh::{MeshName, Provenance, RefinedMesh};
use crate::accel::shape::Shape;
use crate::base::{Error, Result, bail, limits, par_map};
use crate::graph::{Content, MeshId, Motion, NodeId, NodePath, ShapeData, Walker, joined_name};
use crate::io::{Cache, Loader};
use crate::load::{AssetResolver, Fit, Fits, Fitting, Object, Objects};
use crate::math::{Aabb, debug_hash};
use crate::mesh::Smoothing;
use crate::resolve::{GeometryOptions, MachinedEdges, ResolvedScene};

#[derive(Default)]
pub struct PlacedObjects {
    pub meshes: Vec<RefinedMesh>,
    pub placements: Vec<Placement>,
    pub shapes: Vec<Shape>,
    /// The number of each shape's object.
    pub shape_objects: Vec<usize>,
    /// The number of each shape's material in its file.
    pub shape_materials: Vec<u32>,
    /// The name of each shape's node, if a mask needs those.
    pub shape_node_names: Vec<Arc<str>>,
    /// The shapes that move while the shutter is open.
    pub moving_shapes: Vec<MovingCopy>,
    /// The maps that have moved the objects into a row.
    pub row: RowLayout,
    /// How the objects that have `fit` or `on_floor` have been moved.
    pub fits: Fits,
    /// A box around each copy's box, which is quick to find but not tight.
    pub rough_bounds: Aabb,
    /// Whether the frame has motion blur.
    pub is_blurred: bool,
    /// Whether any surface has been diced for the camera.
    pub is_diced_for_view: bool,
}

/// A scene whose objects have been refined and placed, but have no BVH yet.
pub struct PlacedScene {
    pub resolved: ResolvedScene,
    pub objects: PlacedObjects,
}

/// For each object, the map that takes it to its place in a row. Without a row it is empty.
#[derive(Clone, Default)]
pub struct RowLayout(pub(super) Arc<[DAffine3]>);

impl RowLayout {
    pub fn map_of(&self, object: usize) -> DAffine3 {
        self.0.get(object).copied().unwrap_or_default()
    }
}

/// The copies of one mesh that one object makes.
#[derive(Default)]
pub struct Placement {
    pub mesh: usize,
    pub object: usize,
    pub transforms: Vec<DAffine3>,
    /// The copies that move while the shutter is open.
    pub moving: Vec<MovingCopy>,
    /// The name of each copy's node, if a mask needs those.
    pub node_names: Vec<Arc<str>>,
}

#[derive(Clone)]
pub struct MovingCopy {
    /// The copy's place among the transforms of its placement, or among all shapes.
    pub number: usize,
    pub path: NodePath,
    /// Where the copy stands at even times over the exposure. It is empty until the motion has been sampled, and stays
    /// so if the copy turns out to be at rest.
    pub keys: Vec<DAffine3>,
}

/// The refined meshes that are the same in every frame of an animation.
#[derive(Clone, Default)]
pub struct MeshCache(Cache<MeshKey, Arc<Vec<BoundedMesh>>>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct MeshKey {
    /// A hash of the model, its refinement and the options.
    model: u128,
    part: usize,
}

#[derive(Clone)]
struct BoundedMesh {
    refined: RefinedMesh,
    bounds: Aabb,
}

impl MeshCache {
    /// Frees the meshes that were not asked for since the last sweep.
    pub fn sweep(&mut self) {
        self.0.sweep();
    }
}

/// Whether rays can be taken into an object's own coordinates without overflow.
pub fn is_invertible(map: &DAffine3) -> bool {
    map.matrix3.determinant() != 0.0 && map.matrix3.inverse().to_cols_array().iter().all(|entry| entry.abs() < 1e20)
}

/// All copies of one mesh or shape that a walk of one object has come to.
#[derive(Clone, Default)]
struct Copies {
    transforms: Vec<DAffine3>,
    moving: Vec<MovingCopy>,
    node_names: Vec<Arc<str>>,
}

struct Placer<'a, 'r> {
    objects: &'a mut Objects,
    options: &'a GeometryOptions,
    cache: Option<&'a mut MeshCache>,
    resolver: &'a mut AssetResolver<'r>,
    placed: PlacedObjects,
    /// The box of each entry of `placed.meshes`.
    bounds: Vec<Aabb>,
    /// The entries of `placed.meshes` that each mesh of the graph has become.
    refined: FxHashMap<MeshId, Range<usize>>,
    checked_models: FxHashSet<usize>,
    stored_triangles: u128,
}

impl Extent for PlacedObjects {
    fn support(&self, directions: &[DVec3]) -> Vec<f64> {
        let meshes = par_map(&self.meshes, PointSet::of_refined);
        let placements =
            || self.placements.iter().map(|placement| (placement.mesh, placement.transforms.iter().copied()));
        support(directions, &meshes, placements, &self.shapes)
    }
}

impl PlacedObjects {
    /// Refines and places the objects. It takes the meshes that do not change out of their graph, to spare a copy.
    ///
    /// Objects with `fit` or `on_floor` are measured, unless their `fits` are known from another frame.
    pub fn new(
        objects: &mut Objects,
        options: &GeometryOptions,
        fits: &Fits,
        cache: Option<&mut MeshCache>,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<Self> {
        objects.apply_fits(fits);
        let mut placer = Placer {
            placed: Self { is_blurred: objects.open_shutter().is_some(), fits: fits.clone(), ..Self::default() },
            objects,
            options,
            cache,
            resolver,
            bounds: Vec::new(),
            refined: FxHashMap::default(),
            checked_models: FxHashSet::default(),
            stored_triangles: 0,
        };
        for entry in 0..placer.objects.list.len() {
            let number = placer.objects.list[entry].number;
            placer.place(entry).map_err(|error| error.under(number).under("objects"))?;
        }
        Ok(placer.placed)
    }

    /// How long it took to tessellate and to modify all meshes.
    pub fn modify_time(&self) -> Duration {
        self.meshes.iter().map(|refined| refined.modify_time + refined.tessellation_time.unwrap_or_default()).sum()
    }

    /// Keeps the edges of meshes sharp that look machined, if neither their files nor their objects say how they are
    /// shaded.
    pub fn harden_machined_edges(&mut self, rule: MachinedEdges) {
        let machined = self.machined_meshes(rule);
        self.harden(&machined);
    }

    /// The numbers of the meshes that such a `rule` hardens.
    pub fn machined_meshes(&self, rule: MachinedEdges) -> Vec<usize> {
        let mut chosen = Vec::from_iter((0..self.meshes.len()).filter(|&mesh| self.meshes[mesh].has_open_shading()));
        let looks_machined = |&mesh: &usize| self.meshes[mesh].mesh.looks_machined();
        match rule {
            MachinedEdges::EachMesh => chosen.retain(looks_machined),
            MachinedEdges::AllOrNone if chosen.iter().any(looks_machined) => {}
            MachinedEdges::AllOrNone | MachinedEdges::Never => chosen.clear(),
        }
        chosen
    }

    /// Keeps the sharp edges of those among some meshes whose shading is still open.
    pub fn harden(&mut self, meshes: &[usize]) {
        for &mesh in meshes {
            if let Some(refined) = self.meshes.get_mut(mesh).filter(|refined| refined.has_open_shading()) {
                refined.mesh_mut().set_smoothing(Smoothing::ByAngle);
            }
        }
    }

    /// Widens the rough bounds by the box of one copy, which must be within the limit of coordinates.
    fn include(&mut self, bounds: Aabb) -> Result<()> {
        self.rough_bounds = self.rough_bounds.union(bounds);
        match [bounds.min, bounds.max].into_iter().find(|&corner| !limits::is_coordinate(corner)) {
            Some(corner) => Err(limits::bad_position(corner).context("the object reaches too far")),
            None => Ok(()),
        }
    }
}

impl Placer<'_, '_> {
    /// Places one `entry` of the list of objects.
    fn place(&mut self, entry: usize) -> Result<()> {
        let object = &self.objects.list[entry];
        let number = object.number;
        let model = object.model;
        if let Some(model) = model
            && self.checked_models.insert(model)
        {
            let model = &self.objects.models[model];
            Refiner { model, refinement: &model.refinement.value, options: self.options }.check_model(self.resolver)?;
        }
        let root = object.root;
        let motions = if object.changes { self.objects.graph.mesh_motions(root) } else { BTreeMap::new() };
        if let Some(fitting) = self.objects.list[entry].fitting.take() {
            self.fit(entry, fitting)?;
        }

        for (content, copies) in self.find_copies(root)? {
            match (content, model) {
                (Content::Shape(shape), _) => {
                    let shape = self.objects.graph.shapes[shape.index()].clone();
                    if !shape.is_light || self.options.purpose.is_tracing() {
                        self.place_shapes(&shape, number, copies)?;
                    }
                }
                (Content::Mesh(mesh), Some(model)) => {
                    let in_graph = motions.get(&mesh).copied().unwrap_or_default();
                    let motion = if self.objects.models[model].is_reloaded { Motion::Deforming } else { in_graph };
                    let refined = self.refine_once(mesh, model, number)?;
                    self.place_meshes(refined, number, motion, copies)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Measures one `entry` of the list of objects, and sets the nodes that fit it to its size and stand it on the floor.
    fn fit(&mut self, entry: usize, fitting: Fitting) -> Result<()> {
        let mut fit = Fit { center: DVec3::ZERO, scale: 1.0, lift: 0.0 };
        if let Some(size) = fitting.desc.size {
            let corners = self.measure(entry, fitting.sized)?.filter(|[min, max]| min != max);
            let Some([min, max]) = corners else { return Err(Error::new("the object has no size").under("fit")) };
            fit.center = min.midpoint(max);
            fit.scale = size / (max - min).max_element();
            fitting.apply(&fit, &mut self.objects.graph);
        }
        if fitting.desc.on_floor
            && let Some([min, _]) = self.measure(entry, fitting.posed)?
        {
            let [_, height, _] = self.objects.list[entry].transform.translate.unwrap_or_default();
            fit.lift = height - min.y;
            fitting.apply(&fit, &mut self.objects.graph);
        }
        self.placed.fits.insert(self.objects.list[entry].number, fit);
        Ok(())
    }

    /// The corners of the box around the refined meshes and the shapes at and below one of an object's nodes.
    fn measure(&mut self, entry: usize, top: NodeId) -> Result<Option<[DVec3; 2]>> {
        let Object { number: object, model, .. } = self.objects.list[entry];
        let mut part = PlacedObjects::default();
        for (content, Copies { transforms, .. }) in self.find_copies(top)? {
            match (content, model) {
                (Content::Shape(shape), _) => {
                    let shape = &self.objects.graph.shapes[shape.index()];
                    let copies = transforms.iter().filter(|map| is_invertible(map) && !shape.is_light);
                    part.shapes.extend(copies.map(|&map| Shape::new(shape.kind.clone(), map)));
                }
                (Content::Mesh(mesh), Some(model)) => {
                    for refined in self.refine_once(mesh, model, object)? {
                        let mesh = part.meshes.len();
                        part.meshes.push(self.placed.meshes[refined].clone());
                        part.placements.push(Placement {
                            mesh,
                            object,
                            transforms: transforms.clone(),
                            ..Placement::default()
                        });
                    }
                }
                _ => {}
            }
        }
        // A cage that is drawn must not lift its surface off the floor.
        for refined in &mut part.meshes {
            refined.source.shows_cage = false;
        }
        Ok(part.corners())
    }

    fn find_copies(&self, top: NodeId) -> Result<BTreeMap<Content, Copies>> {
        let mut found = BTreeMap::<Content, Copies>::new();
        let graph = &self.objects.graph;
        Walker::new(graph).walk(top, self.objects.time(), &mut |placed| {
            if matches!(placed.content, Content::Camera(_) | Content::Light(_)) {
                return;
            }
            let copies = found.entry(placed.content).or_default();
            if placed.moves && self.placed.is_blurred {
                let number = copies.transforms.len();
                copies.moving.push(MovingCopy { number, path: placed.path.clone(), keys: Vec::new() });
            }
            if self.objects.names_nodes {
                copies.node_names.push(graph.name_of(placed.path).into());
            }
            copies.transforms.push(placed.to_world);
        })?;
        Ok(found)
    }

    fn place_shapes(&mut self, data: &ShapeData, object: usize, copies: Copies) -> Result<()> {
        let first = self.placed.shapes.len();
        let moving = copies.moving.into_iter().map(|copy| MovingCopy { number: first + copy.number, ..copy });
        self.placed.moving_shapes.extend(moving);
        let full_name = |node: &Arc<str>| joined_name([&**node, data.name.as_deref().unwrap_or_default()]).into();
        self.placed.shape_node_names.extend(copies.node_names.iter().map(full_name));
        for transform in copies.transforms {
            if !is_invertible(&transform) {
                bail!("the object is too small or too flat to be traced");
            }
            let shape = Shape::new(data.kind.clone(), transform);
            if let Some(bounds) = shape.bounds() {
                self.placed.include(bounds)?;
            }
            self.placed.shapes.push(shape);
            self.placed.shape_objects.push(object);
            self.placed.shape_materials.push(data.material);
        }
        Ok(())
    }

    fn place_meshes(&mut self, meshes: Range<usize>, object: usize, motion: Motion, copies: Copies) -> Result<()> {
        for (mesh, copies) in meshes.clone().zip(std::iter::repeat_n(copies, meshes.len())) {
            let Copies { transforms, moving, node_names } = copies;
            let refined = &mut self.placed.meshes[mesh];
            refined.motion = refined.motion.max(motion);
            for transform in &transforms {
                self.placed.include(self.bounds[mesh].transformed(transform))?;
            }
            self.placed.placements.push(Placement { mesh, object, transforms, moving, node_names });
        }
        Ok(())
    }

    /// The entries of `placed.meshes` for a mesh of the graph. The first `object` that shows the mesh has it refined.
    fn refine_once(&mut self, in_graph: MeshId, model: usize, object: usize) -> Result<Range<usize>> {
        if let Some(known) = self.refined.get(&in_graph) {
            return Ok(known.clone());
        }
        let grafted = &self.objects.models[model];
        let name = MeshName { model: grafted.name, part: in_graph.index() - grafted.first_mesh.index() };
        let provenance = Provenance { name, in_graph, model, object };

        let first = self.placed.meshes.len();
        for BoundedMesh { refined, bounds } in self.refine(provenance)? {
            self.stored_triangles += refined.mesh.triangle_count() as u128;
            self.placed.meshes.push(RefinedMesh { provenance, ..refined });
            self.bounds.push(bounds);
        }
        limits::check("triangles", self.stored_triangles, limits::TRIANGLES, self.options.bytes_per_triangle)?;
        self.refined.insert(in_graph, first..self.placed.meshes.len());
        Ok(first..self.placed.meshes.len())
    }

    fn refine(&mut self, provenance: Provenance) -> Result<Vec<BoundedMesh>> {
        let time = self.objects.time();
        let model = &self.objects.models[provenance.model];
        let in_graph = &mut self.objects.graph.meshes[provenance.in_graph.index()];
        let changes = in_graph.changes() || model.is_reloaded;
        let data = if changes { in_graph.at(time)?.into_owned() } else { std::mem::take(&mut in_graph.value) };

        let refiner = Refiner { model, refinement: &model.refinement.value, options: self.options };
        let part = provenance.name.part;
        let folder = self.resolver.folder;
        let refine = |loader: &mut Loader| {
            let RefinedParts { capsules, surface } =
                refiner.refine(part, data, &mut AssetResolver { folder, loader })?;
            let with_bounds = |refined: RefinedMesh| BoundedMesh { bounds: refined.bounds(), refined };
            Ok(capsules.into_iter().chain(surface).map(with_bounds).collect::<Vec<_>>())
        };
        match &mut self.cache {
            Some(MeshCache(cache)) if !changes => {
                let key = MeshKey { model: debug_hash(&(model.key, self.options)), part };
                let kept = cache.get_or_load(key, self.resolver.loader, |loader| refine(loader).map(Arc::new))?;
                Ok(Arc::unwrap_or_clone(kept))
            }
            _ => refine(self.resolver.loader),
        }
    }
}
