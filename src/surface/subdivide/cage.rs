//! Turning any mesh, however unclean, into the level that subdivision starts from.

use std::borrow::Cow;

use glam::Vec3;

use super::Scheme;
use super::level::{Level, SharpEdge, Topology, with_face_topology};
use super::numbering::FaceSplit;
use super::refine::ChildTopology;
use crate::base::Warnings;
use crate::base::units::counted;
use crate::mesh::edges::{EdgeKind, Edges};
use crate::mesh::{Attribute, FaceTopology, Faces, FloatKey, Indexed, Mesh, NONE, Semantic, deduplicate, edge_key};

/// A mesh that is ready to be subdivided.
pub struct Cage<'a> {
    /// The mesh with a consistent winding, and in triangles if the scheme needs them.
    pub mesh: Cow<'a, Mesh>,
    /// Level 0.
    pub level: Level,
}

impl<'a> Cage<'a> {
    /// Gives one warning about all the faults that change the surface.
    pub fn new(original: &'a Mesh, scheme: Scheme, warnings: &mut Warnings) -> Self {
        let mut mesh = Cow::Borrowed(original);
        if scheme.split(original) == FaceSplit::Triangles && !original.faces.are_all(3) {
            mesh.to_mut().triangulate();
        }
        let mut edges = mesh.edges();
        let mut flipped_faces = 0;
        if edges.count(EdgeKind::InconsistentWinding) > 0 {
            flipped_faces = mesh.to_mut().orient(&edges);
            edges = mesh.edges();
        }
        let non_manifold_edges = edges.count(EdgeKind::NonManifold) + edges.count(EdgeKind::InconsistentWinding);
        let BaseLevel { level, pinned_vertices } = BaseLevel::new(&mesh, edges);

        Faults { flipped_faces, non_manifold_edges, pinned_vertices }.warn(scheme, warnings);
        if scheme.surface().is_some() && !mesh.creases.is_empty() {
            let fix = "use `loop` or `catmull-clark` to keep them";
            warnings.push(format!("subdivision ignored the creases, which `{scheme}` does not have; {fix}"));
        }
        Self { mesh, level }
    }
}

/// The number of each kind of fault in a cage.
struct Faults {
    flipped_faces: usize,
    non_manifold_edges: usize,
    pinned_vertices: usize,
}

impl Faults {
    /// Says what `scheme` has done about each kind that is present.
    fn warn(&self, scheme: Scheme, warnings: &mut Warnings) {
        let is_averaging = scheme.rule().is_some();
        let mut notes = Vec::new();
        if self.flipped_faces > 0 {
            notes.push(format!("turned over {}", counted(self.flipped_faces, "flipped face")));
        }
        if is_averaging && self.non_manifold_edges > 0 {
            notes.push(format!("kept {} sharp", counted(self.non_manifold_edges, "non-manifold edge")));
        }
        if is_averaging && self.pinned_vertices > 0 {
            notes.push(format!("held {} in place", counted(self.pinned_vertices, "non-manifold vertex")));
        }
        if !notes.is_empty() {
            warnings
                .push(format!("subdivision {}; repair the model if the surface looks wrong there", notes.join(", ")));
        }
    }
}

/// A mesh and its attributes, each at the first level whose faces are all triangles or all quads.
pub struct FirstLevels<'a> {
    /// The mesh of the [`Cage`].
    pub cage: Cow<'a, Mesh>,
    pub positions: Level,
    pub attributes: Vec<AttributeLevel>,
    /// The material of each face of that level, unless no face has one.
    pub materials: Vec<u32>,
    /// The number of that level, which is 0 or 1.
    pub level: u8,
}

/// An attribute as a [`face_varying_level`].
pub struct AttributeLevel {
    pub semantic: Semantic,
    pub charts: Level,
}

impl<'a> FirstLevels<'a> {
    pub fn new(mesh: &'a Mesh, scheme: Scheme, warnings: &mut Warnings) -> Self {
        let Cage { mesh: cage, level } = Cage::new(mesh, scheme, warnings);
        let needs_step = scheme.first_level(mesh) > 0;
        let with_like_faces = |level: Level| {
            if needs_step { level.refined(scheme.split(mesh), scheme.rule(), ChildTopology::Build) } else { level }
        };

        let attribute_level = |attribute: &Attribute| AttributeLevel {
            semantic: attribute.semantic,
            charts: with_like_faces(face_varying_level(&cage, attribute)),
        };
        let attributes = cage.interpolated_attributes().map(attribute_level).collect();
        let mut materials = Vec::new();
        for (&material, face) in cage.materials.iter().zip(cage.faces.iter()) {
            materials.extend(std::iter::repeat_n(material, if needs_step { face.len() } else { 1 }));
        }
        Self { positions: with_like_faces(level), attributes, materials, level: needs_step.into(), cage }
    }
}

/// An attribute as a mesh of its own, whose points are its values and whose boundaries are its seams.
///
/// Those boundaries stay where they are, so that UV charts keep their outlines in the texture. That is OpenSubdiv's
/// `FVAR_LINEAR_BOUNDARIES`.
pub fn face_varying_level(cage: &Mesh, attribute: &Attribute) -> Level {
    let point = |value: &[f32]| Vec3::from_array(std::array::from_fn(|axis| value.get(axis).copied().unwrap_or(0.0)));
    let corners = attribute.corners(&cage.faces).zip(&cage.faces.corners);
    let Indexed { values: positions, indices } =
        deduplicate(corners.map(|(value, &vertex)| ((vertex, FloatKey(value)), point(value))));
    let mut charts = Mesh { positions, faces: cage.faces.with_corners(indices), ..Mesh::default() };
    for ((_, [a, b]), (_, [from, to])) in cage.faces.half_edges().zip(charts.faces.half_edges()) {
        if let Some(&sharpness) = cage.creases.get(&edge_key(a, b)) {
            charts.creases.insert(edge_key(from, to), sharpness);
        }
    }
    Level { has_linear_boundaries: true, ..BaseLevel::new(&charts, charts.edges()).level }
}

/// A mesh as level 0.
struct BaseLevel {
    level: Level,
    /// The number of vertices that are held in place, because the rules do not apply to them.
    pinned_vertices: usize,
}

impl BaseLevel {
    fn new(mesh: &Mesh, edges: Edges) -> Self {
        let sharp = sharp_edges(mesh, &edges);
        let mut topology = Topology::default();
        let mut edge_corners = Vec::new();
        let mut points = Vec::new();
        let mut faces = Faces::default();
        let link = || {
            topology.twins = edges.twins();
            topology.vertex_corners = vec![NONE; mesh.positions.len()];
            choose_vertex_corners(&mesh.faces, &sharp, &mut topology)
        };
        let copy = || {
            edge_corners = edges.list.iter().map(|edge| edge.corners[0]).collect();
            points = mesh.positions.clone();
            faces = mesh.faces.clone();
        };
        let (pinned_vertices, ()) = rayon::join(link, copy);

        let topology = Topology { edges: edges.of_corner, edge_corners, ..topology };
        Self { level: Level { points, faces, topology, sharp, has_linear_boundaries: false }, pinned_vertices }
    }
}

/// Every edge that is not an interior one counts as a boundary, and is infinitely sharp. The creases follow those.
fn sharp_edges(mesh: &Mesh, edges: &Edges) -> Vec<SharpEdge> {
    let mut sharp = Vec::new();
    for (edge, number) in edges.list.iter().zip(0..) {
        if edge.kind != EdgeKind::Interior {
            sharp.push(SharpEdge { edge: number, ends: edge.ends, sharpness: f32::INFINITY, is_boundary: true });
        }
    }
    for (&ends, &sharpness) in &mesh.creases {
        if let Some(number) = edges.find(ends)
            && edges.list[number].kind == EdgeKind::Interior
        {
            sharp.push(SharpEdge { edge: number as u32, ends, sharpness, is_boundary: false });
        }
    }
    sharp
}

/// Gives a corner to each vertex that can move, and returns the number of used vertices that cannot.
///
/// A vertex can move if one closed fan surrounds it, or if one line of boundary edges runs through it.
fn choose_vertex_corners(faces: &Faces, sharp: &[SharpEdge], topology: &mut Topology) -> usize {
    let mut incidences = vec![Incidence::default(); topology.vertex_corners.len()];
    for (&vertex, corner) in faces.corners.iter().zip(0..) {
        topology.vertex_corners[vertex as usize] = corner;
        incidences[vertex as usize].corners += 1;
    }
    for edge in sharp {
        if edge.is_boundary {
            for end in edge.ends {
                incidences[end as usize].boundary_edges += 1;
            }
        }
    }
    with_face_topology!(faces, face_topology => pin_vertices(face_topology, &incidences, topology))
}

/// How many corners and boundary edges a vertex has.
#[derive(Clone, Copy, Default)]
struct Incidence {
    corners: u32,
    boundary_edges: u32,
}

fn pin_vertices(face_topology: &impl FaceTopology, incidences: &[Incidence], topology: &mut Topology) -> usize {
    let mut pinned = 0;
    for (vertex, &Incidence { corners, boundary_edges }) in incidences.iter().enumerate() {
        let fan_size = || topology.fan(face_topology, topology.vertex_corners[vertex]).count();
        let is_on_one_boundary = boundary_edges == 2;
        let is_in_closed_fan = boundary_edges == 0 && corners > 1 && fan_size() == corners as usize;
        if corners > 0 && !is_on_one_boundary && !is_in_closed_fan {
            topology.vertex_corners[vertex] = NONE;
            pinned += 1;
        }
    }
    pinned
}
