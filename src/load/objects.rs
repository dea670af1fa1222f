//! Reading a scene's objects into nodes of its graph.
//!
//! From the top down, an object is a node for its grid, a node for each of its instances, and a node for its own
//! transform. Below that stand its analytic shapes, or the root of its model. Objects with equal models share that root.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::fitting::{FitDesc, Fits, Fitting};
use super::model::{GivenModel, ModelFacts, ModelRequest};
use super::model_cache::{MeshNeed, ModelCache, ModelKey};
use super::parts::Dependence;
use super::placement::{check_copy_count, copy_count, grid_copies, node_transform};
use super::purpose::Purpose;
use super::shapes::shape_pieces;
use super::timeline::ObjectTimeline;
use crate::base::Result;
use crate::graph::{Animated, Attachment, MaterialLibrary, MeshId, Node, NodeId, SceneGraph, Shutter, Time};
use crate::io::{Keyed, Loader, ScalarValues};
use crate::math::debug_hash;
use crate::scene::Scene;
use crate::scene::description::{FieldSource, LineKind, RefinementDesc, SourceDesc, TransformDesc};

/// A scene's graph during one frame, and the objects whose nodes are in it.
#[derive(Default)]
pub struct Objects {
    pub graph: SceneGraph,
    /// The frame. A still has none.
    pub shutter: Option<Shutter>,
    pub list: Vec<Object>,
    pub models: Vec<GraftedModel>,
    /// Whether the meshes of some model are missing from the graph, since they were handed to an earlier geometry.
    pub lacks_meshes: bool,
    /// Whether a mask is to tell the nodes of the models apart.
    pub names_nodes: bool,
}

pub struct Object {
    /// The object's place in the scene's list.
    pub number: usize,
    pub root: NodeId,
    /// The object's entry in [`Objects::models`]. An analytic shape has none.
    pub model: Option<usize>,
    /// The object's own transform at the frame's time, without that of its instances or its grid.
    pub transform: TransformDesc,
    /// What is left to do about the object's `fit` and `on_floor`, until it has been measured.
    pub fitting: Option<Fitting>,
    /// Whether the object moves or deforms from frame to frame.
    pub changes: bool,
    /// A hash of the object's geometry and placement at the frame's time.
    pub key: u128,
}

impl Object {
    /// The mean factor by which the object is scaled.
    pub fn size(&self) -> f64 {
        let by_scale = self.transform.scale.map_or(1.0, |scale| scale.0.element_product());
        let by_matrix = self.transform.matrix.as_ref().map_or(1.0, |matrix| matrix.0.matrix3.determinant());
        (by_scale * by_matrix).abs().cbrt()
    }
}

/// A model that has become part of the scene's graph, and what is to be done to its meshes.
pub struct GraftedModel {
    pub root: NodeId,
    pub first_mesh: MeshId,
    pub facts: Arc<ModelFacts>,
    /// The materials of the model's file at the frame's time.
    pub materials: Keyed<MaterialLibrary>,
    pub field_values: Option<Arc<ScalarValues>>,
    pub refinement: Animated<Refinement>,
    /// Whether the model is made anew for each frame.
    pub is_reloaded: bool,
    /// A hash that tells the model from the scene's others, and is the same in every frame.
    pub name: u128,
    /// A hash of the model and its refinement in this frame.
    pub key: u128,
}

/// All that turns one of a model's meshes into surfaces for rays.
#[derive(Clone, Debug)]
pub struct Refinement {
    pub desc: RefinementDesc,
    /// The radius of the balls and tubes, if it is given.
    pub radius: Option<f64>,
    /// Whether the object is of the type `points` or `lines`.
    pub is_points_or_lines: bool,
    pub field: Option<FieldSource>,
    /// Whether the cage is drawn, and so has to be kept and framed.
    pub shows_cage: bool,
}

impl Objects {
    /// The time that the graph is shown at.
    pub fn time(&self) -> Time {
        self.shutter.map_or(Time::START, Shutter::opening)
    }

    /// The frame's shutter, if it has motion blur.
    pub fn open_shutter(&self) -> Option<Shutter> {
        self.shutter.filter(|shutter| shutter.is_open())
    }

    /// Whether any object moves or deforms from frame to frame.
    pub fn changes(&self) -> bool {
        self.list.iter().any(|object| object.changes)
    }

    pub fn model_of(&self, object: &Object) -> Option<&GraftedModel> {
        object.model.map(|model| &self.models[model])
    }

    /// Whether an object's file has +Z up, and the object does not say itself which way is up.
    pub fn is_z_up(&self, object: &Object) -> bool {
        object.transform.up.is_none() && self.model_of(object).is_some_and(|model| model.facts.is_z_up)
    }

    /// Moves the objects that still wait for their fit by the one that was found for them, if one was.
    pub fn apply_fits(&mut self, fits: &Fits) {
        for object in &mut self.list {
            if let Some(fit) = fits.get(&object.number)
                && let Some(fitting) = object.fitting.take()
            {
                fitting.apply(fit, &mut self.graph);
            }
        }
    }

    /// A part of the description, with its `value` taken at the frame's time. In a still it no longer changes.
    pub(super) fn present<'a, T: Clone + 'static>(&self, part: &'a Animated<T>) -> Result<Cow<'a, Animated<T>>> {
        if !part.changes() {
            return Ok(Cow::Borrowed(part));
        }
        let mut present = part.starting_at(self.time())?;
        if self.shutter.is_none() {
            present.stop();
        }
        Ok(Cow::Owned(present))
    }
}

#[derive(Clone, Copy)]
pub struct LoadOptions {
    /// The frame to load. A still has none.
    pub shutter: Option<Shutter>,
    pub purpose: Purpose,
    /// Whether modifiers work on all of a model at once, even where they could leave its parts apart.
    pub joins_parts: bool,
    pub mesh_need: MeshNeed,
}

/// Adds one object after another to a graph.
pub(super) struct ObjectReader<'a> {
    pub scene: &'a Scene,
    /// A hash of the scene's tracks.
    pub tracks: Option<u128>,
    pub options: LoadOptions,
    pub cache: &'a mut ModelCache,
    pub loader: &'a mut Loader,
    pub objects: Objects,
    /// The entries of `objects.models` by their names.
    pub model_numbers: FxHashMap<u128, usize>,
}

impl ObjectReader<'_> {
    pub fn add(&mut self, number: usize, timeline: &ObjectTimeline) -> Result<()> {
        let source = self.objects.present(&timeline.source)?;
        let transform = self.objects.present(&timeline.transform)?;
        let grid = timeline.grid.as_ref().map(|grid| self.objects.present(grid)).transpose()?;
        let instances = timeline.instances.iter().flatten().map(|instance| self.objects.present(instance));
        let instances = instances.collect::<Result<Vec<_>>>()?;
        let copies = copy_count(timeline, grid.as_ref().map(|grid| &grid.value));

        let mut node = Node { transform: node_transform(&transform), ..Node::default() };
        let mut changes = self.objects.shutter.is_some() && (timeline.moves() || timeline.is_reloaded());
        let mut model_number = None;
        let geometry_key = if source.value.shape.is_mesh() {
            let model = self.model(number, timeline, &source)?;
            model_number = Some(model);
            let model = &self.objects.models[model];
            check_copy_count(copies.saturating_mul(model.facts.copy_count))?;
            node.children.push(model.root);
            changes |= model.facts.played.is_some();
            model.key
        } else {
            self.attach_shapes(&source, &mut node)?;
            debug_hash(&source.value.shape)
        };
        let copying = (timeline.instances.is_some(), &instances, &grid);
        let key = debug_hash(&(geometry_key, &transform, timeline.fit, copying));

        let graph = &mut self.objects.graph;
        let mut fitting = None;
        let mut root = if timeline.fit == FitDesc::default() {
            graph.add_node(node)
        } else {
            fitting.insert(Fitting::around(node, timeline.fit, graph)).lifted
        };
        if timeline.instances.is_some() || grid.is_some() {
            let mut children = Vec::new();
            for instance in &instances {
                let transform = node_transform(instance);
                children.push(graph.add_node(Node { transform, children: vec![root], ..Node::default() }));
            }
            if timeline.instances.is_none() {
                children.push(root);
            }
            let copies = grid.map(|grid| Box::new(grid_copies(&grid)));
            root = graph.add_node(Node { copies, children, ..Node::default() });
        }
        self.objects.list.push(Object {
            number,
            root,
            model: model_number,
            transform: transform.value.clone(),
            fitting,
            changes,
            key,
        });
        Ok(())
    }

    /// Attaches the pieces of an analytic shape to a `node`. A piece that tracks change gets a node of its own.
    fn attach_shapes(&mut self, source: &Animated<SourceDesc>, node: &mut Node) -> Result<()> {
        let graph = &mut self.objects.graph;
        let pieces = shape_pieces(&source.value.shape)?;
        if !source.changes() {
            for piece in pieces {
                node.attachments.push(Attachment::new(graph.add_shape(piece.kind), piece.map));
            }
            return Ok(());
        }

        if let Some(shutter) = self.objects.shutter {
            let last_pieces = shape_pieces(&source.at(shutter.at(1.0))?.shape)?;
            if !last_pieces.iter().map(|piece| &piece.kind).eq(pieces.iter().map(|piece| &piece.kind)) {
                self.loader.warnings.push("a change in a quadric's form is not blurred");
            }
        }
        for (number, piece) in pieces.into_iter().enumerate() {
            let attachments = vec![graph.add_shape(piece.kind.clone()).into()];
            let transform = source.derive(piece.map.into(), move |source| {
                let later = shape_pieces(&source.shape)?;
                let same_piece = later.get(number).filter(|later| later.kind == piece.kind);
                Ok(same_piece.unwrap_or(&piece).map.into())
            });
            node.children.push(graph.add_node(Node { transform, attachments, ..Node::default() }));
        }
        Ok(())
    }

    /// The entry of `objects.models` for an object. The model is grafted unless an earlier object has the same.
    fn model(&mut self, number: usize, timeline: &ObjectTimeline, source: &Animated<SourceDesc>) -> Result<usize> {
        let refinement = self.refinement(timeline, &source.value)?;
        let request = self.request(number, timeline, source, &refinement.value);
        let request_key = debug_hash(&request);
        let is_reloaded = self.objects.shutter.is_some() && timeline.is_reloaded();
        // Two objects that deform may be alike in some frames only, so they never share a model.
        let name = if is_reloaded { debug_hash(&number) } else { debug_hash(&(request_key, &refinement)) };
        if let Some(&known) = self.model_numbers.get(&name) {
            return Ok(known);
        }

        let key = ModelKey { request: request_key, reloaded_by: is_reloaded.then_some(number) };
        let kept = self.cache.get(key, &request, self.options.mesh_need, self.loader)?;
        let model = &kept.model;
        let graft = self.objects.graph.graft(&model.graph);
        self.objects.lacks_meshes |= !kept.has_meshes;
        self.objects.models.push(GraftedModel {
            root: graft.root,
            first_mesh: graft.first_mesh,
            facts: Arc::clone(&model.facts),
            materials: model.materials.at(self.objects.time())?.into_owned(),
            field_values: model.field_values.clone(),
            key: debug_hash(&(model.facts.version, &refinement)),
            refinement,
            is_reloaded,
            name,
        });
        self.model_numbers.insert(name, self.objects.models.len() - 1);
        Ok(self.objects.models.len() - 1)
    }

    fn refinement(&self, timeline: &ObjectTimeline, source: &SourceDesc) -> Result<Animated<Refinement>> {
        let field = match &timeline.field {
            Some(field) if self.options.purpose.is_tracing() => Some(field.at(self.objects.time())?.source.clone()),
            _ => None,
        };
        let radius = source.shape.loose_radius().map(|radius| radius.0);
        let is_points_or_lines = source.shape.is_points_or_lines();
        let shows_cage = timeline.appearance.value.lines.contains(&LineKind::Cage);
        Ok(self.objects.present(&timeline.refinement)?.map(move |desc| Refinement {
            desc: desc.clone(),
            radius,
            is_points_or_lines,
            field: field.clone(),
            shows_cage,
        }))
    }
}

impl<'a> ObjectReader<'a> {
    fn request<'r>(
        &self,
        number: usize,
        timeline: &ObjectTimeline,
        source: &'r Animated<SourceDesc>,
        refinement: &'r Refinement,
    ) -> ModelRequest<'r>
    where
        'a: 'r,
    {
        let scene = self.scene;
        let frame = self.objects.time().frame;
        let is_blurred = self.objects.open_shutter().is_some();
        let bare_model = if number == 0 { scene.bare_model() } else { None };
        let numbered_file = |name: PathBuf| match bare_model {
            Some(_) => GivenModel::Path(scene.folder.join(name)),
            None => GivenModel::Name(name),
        };

        let mut given = scene.meshes.get(&number).map(GivenModel::FromCode);
        let mut next = None;
        if let Some(sequence) = &timeline.sequence {
            given = Some(numbered_file(sequence.file_at(frame)));
            if is_blurred {
                next = sequence.file_after(frame).map(numbered_file);
            }
        } else if let Some(path) = bare_model {
            given = Some(GivenModel::Path(path.to_owned()));
        }

        let modifiers = &refinement.desc.modifiers;
        let mut dependence = modifiers.iter().map(Dependence::of).max().unwrap_or(Dependence::None);
        if refinement.field.is_some() || next.is_some() || (self.options.joins_parts && !modifiers.is_empty()) {
            dependence = dependence.max(Dependence::WholeModel);
        }
        ModelRequest {
            folder: &scene.folder,
            source,
            tracks: if is_blurred && source.changes() { self.tracks } else { None },
            given,
            next,
            field: refinement.field.as_ref().filter(|field| !field.is_measured()),
            dependence,
            plays_clip: self.objects.shutter.is_some(),
            marks_parts: self.objects.names_nodes,
        }
    }
}
