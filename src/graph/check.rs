//! The checks and repairs that the graph of a model file gets, whatever its format.

use std::sync::Arc;

use super::mesh_data::MeshData;
use super::node::NodeId;
use super::placed_meshes::PlacedMeshes;
use super::scene_graph::SceneGraph;
use super::time::Time;
use crate::base::{Result, Warnings, bail, limits};
use crate::math::Aabb;
use crate::mesh::{Convention, Loose, Mesh, Semantic};

/// At this many times its size from the origin, rounding moves a vertex by a thousandth of the model.
const FAR: f32 = 1e4;
/// The peak bytes for each node or mesh that a walk of the graph comes to.
const BYTES_PER_VISIT: u32 = 300;

pub fn warn_if_far(bounds: Aabb, warnings: &mut Warnings) {
    if !bounds.is_empty() && bounds.max_abs() > FAR * bounds.size().max_element() {
        warnings.push("it lies so far from the origin that 32-bit positions may lose its detail; export it centred");
    }
}

impl SceneGraph {
    /// Refuses a graph that cannot be walked or whose meshes reach too far, and repairs the meshes.
    pub fn check_and_repair(&mut self, warnings: &mut Warnings) -> Result<()> {
        self.check_nodes()?;

        let convention = self.convention;
        // The normals of a whole scene are those that its own renderer shades with, whether they fit or not.
        let checks_normals = self.settings.as_ref().is_none_or(|settings| settings.is_usd);
        for mesh in &mut self.meshes {
            // A mesh whose shape is animated may well fit its normals in other frames.
            let may_have_stale_normals = mesh.changes();
            let at_rest = |mesh: &mut MeshData| {
                mesh.repair(convention)?;
                let had_stale_normals = checks_normals && mesh.renew_stale_normals();
                if had_stale_normals && !may_have_stale_normals {
                    warnings.push("normals that do not fit their faces were computed anew; export the model again");
                }
                Ok(())
            };
            mesh.edit(at_rest, move |mesh| {
                mesh.repair(convention)?;
                mesh.renew_stale_normals();
                Ok(())
            })?;
        }

        let placed = self.at_rest().placed_meshes(Time::START)?;
        if placed.placements.is_empty() && self.shapes.is_empty() {
            bail!("the file has no faces");
        }
        placed.check_reach(warnings)
    }

    /// A few nodes can stand for billions of copies, so they are counted before they are walked.
    pub fn check_nodes(&self) -> Result<()> {
        let mut counter = NodeCounter { graph: self, known: vec![Count::NotStarted; self.nodes.len()] };
        let subtree = counter.count(self.root, 0)?;
        limits::check("instances", subtree.visits, limits::INSTANCES, BYTES_PER_VISIT)
    }
}

impl PlacedMeshes {
    fn check_reach(&self, warnings: &mut Warnings) -> Result<()> {
        let bounds: Vec<Aabb> = self.meshes.iter().map(MeshData::bounds).collect();
        for &mesh_bounds in &bounds {
            warn_if_far(mesh_bounds, warnings);
        }
        let mut corners = self.corners(&bounds).map(|corner| corner.as_vec3());
        match corners.find(|&corner| !limits::is_coordinate(corner)) {
            Some(corner) => Err(limits::bad_position(corner).context("a node's transform moves a mesh too far")),
            None => Ok(()),
        }
    }
}

impl MeshData {
    /// Returns whether the mesh had normals that did not fit its faces.
    fn renew_stale_normals(&mut self) -> bool {
        Arc::make_mut(&mut self.polygons).renew_stale_normals()
    }

    fn repair(&mut self, convention: Option<Convention>) -> Result<()> {
        let polygons = Arc::make_mut(&mut self.polygons);
        polygons.convention = convention;
        polygons.fill_unused_gaps(|mesh| mesh.faces.corners.clone());
        if let Some(loose) = &mut self.loose {
            skip_gaps(Arc::make_mut(loose));
        }
        self.loose.take_if(|loose| loose.segment_count() == 0);

        for mesh in self.meshes_mut() {
            mesh.check_positions()?;
            limits::check("triangles", mesh.triangle_count() as u128, limits::TRIANGLES, 0)?;
            clear_non_finite_attributes(mesh);
        }

        let polygons = Arc::make_mut(&mut self.polygons);
        self.dropped = polygons.drop_repeated_corners();
        Ok(())
    }
}

/// A point without a finite position is a gap in a scan, and no point. The other points keep their vertices.
fn skip_gaps(loose: &mut Loose) {
    if loose.vertices.check_positions().is_ok() {
        return;
    }
    let is_shown = |&segment: &usize| {
        let [from, to] = loose.ends(segment);
        from != to || loose.vertices.position(from).is_finite()
    };
    let shown: Vec<usize> = (0..loose.segment_count()).filter(is_shown).collect();
    let segments: Vec<[u32; 2]> = shown.iter().map(|&segment| loose.ends(segment)).collect();
    let materials = shown.iter().map_while(|&segment| loose.vertices.materials.get(segment).copied()).collect();
    loose.vertices.materials = materials;
    loose.vertices.fill_unused_gaps(|_| segments.as_flattened().to_vec());
    loose.segments = Some(segments);
}

/// A value that is not finite would spread when it is interpolated. In normals and scalar fields it means "missing".
fn clear_non_finite_attributes(mesh: &mut Mesh) {
    for attribute in &mut mesh.attributes {
        if attribute.semantic.is_derived() || attribute.semantic == Semantic::ScalarField {
            continue;
        }
        for value in attribute.floats.chunks_mut(attribute.semantic.width()) {
            if !value.iter().all(|part| part.is_finite()) {
                value.fill(0.0);
            }
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Subtree {
    /// How many nodes and attachments lie at and below a node, counted once for each way there.
    visits: u128,
    /// How many levels of nodes lie below it.
    depth: usize,
}

#[derive(Clone, Copy)]
enum Count {
    NotStarted,
    Started,
    Done(Subtree),
}

struct NodeCounter<'g> {
    graph: &'g SceneGraph,
    known: Vec<Count>,
}

impl NodeCounter<'_> {
    /// Measures the subtree of a node that lies `level` levels below the root.
    fn count(&mut self, node: NodeId, level: usize) -> Result<Subtree> {
        let subtree = match self.known.get(node.index()) {
            None => bail!("there is no node {}", node.0),
            Some(Count::Started) => bail!("the nodes form a cycle: node {} is inside itself", node.0),
            Some(&Count::Done(subtree)) => subtree,
            Some(Count::NotStarted) if level > limits::NODE_DEPTH => Subtree::default(),
            Some(Count::NotStarted) => self.count_anew(node, level)?,
        };
        if level + subtree.depth > limits::NODE_DEPTH {
            bail!("the nodes are nested deeper than the limit of {}", limits::NODE_DEPTH);
        }
        Ok(subtree)
    }

    fn count_anew(&mut self, id: NodeId, level: usize) -> Result<Subtree> {
        self.known[id.index()] = Count::Started;
        let node = self.graph.node(id);
        let mut subtree = Subtree { visits: node.attachments.len().max(1) as u128, depth: 0 };
        for &child in &node.children {
            let below = self.count(child, level + 1)?;
            subtree.visits = subtree.visits.saturating_add(below.visits);
            subtree.depth = subtree.depth.max(below.depth + 1);
        }
        self.known[id.index()] = Count::Done(subtree);
        Ok(subtree)
    }
}
