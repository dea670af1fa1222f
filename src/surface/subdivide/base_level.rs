//! The topology and the sharp features of a mesh, as level 0.

use super::level::{Level, LevelRules, SharpEdge, SharpSource, SharpVertex, Topology, with_face_topology};
use super::sharp::smooth_sharpness;
use crate::mesh::edges::{EdgeKind, Edges};
use crate::mesh::{BoundaryRule, CreaseRule, FaceTopology, Faces, Mesh, NONE, SubdivisionRules};

/// A mesh as level 0.
pub struct BaseLevel {
    pub level: Level,
    /// The number of vertices that are held in place, because the rules do not apply to them.
    pub pinned_vertices: usize,
}

impl BaseLevel {
    pub fn new(mesh: &Mesh, edges: Edges) -> Self {
        let SubdivisionRules { creasing, triangles, .. } = mesh.tags.rules;
        let mut sharp = sharp_edges(mesh, &edges);
        if creasing == CreaseRule::Chaikin {
            smooth_sharpness(&mut sharp, &mut []);
        }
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
        let rules = LevelRules { has_linear_boundaries: false, creasing, triangles };
        Self {
            level: Level { points, faces, topology, sharp, sharp_vertices: sharp_vertices(mesh), rules },
            pinned_vertices,
        }
    }
}

/// The corners that a mesh states, and those that its boundary rule adds.
fn sharp_vertices(mesh: &Mesh) -> Vec<SharpVertex> {
    let mut corners = mesh.tags.corners.clone();
    if mesh.tags.rules.boundary == BoundaryRule::EdgeAndCorner {
        let mut face_counts = vec![0_u32; mesh.positions.len()];
        for &vertex in &mesh.faces.corners {
            face_counts[vertex as usize] += 1;
        }
        let of_one_face = (0..).zip(face_counts).filter(|&(_, count)| count == 1);
        corners.extend(of_one_face.map(|(vertex, _)| (vertex, f32::INFINITY)));
    }
    corners.into_iter().map(|(vertex, sharpness)| SharpVertex::new(vertex, sharpness, SharpSource::Corner)).collect()
}

/// Every edge that is not an interior one counts as a boundary, and is infinitely sharp. The creases follow those.
fn sharp_edges(mesh: &Mesh, edges: &Edges) -> Vec<SharpEdge> {
    let mut sharp = Vec::new();
    for (edge, number) in edges.list.iter().zip(0..) {
        if edge.kind != EdgeKind::Interior {
            sharp.push(SharpEdge::new(number, edge.ends, f32::INFINITY, true));
        }
    }
    for (&ends, &sharpness) in &mesh.tags.creases {
        if let Some(number) = edges.find(ends)
            && edges.list[number].kind == EdgeKind::Interior
        {
            sharp.push(SharpEdge::new(number as u32, ends, sharpness, false));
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
