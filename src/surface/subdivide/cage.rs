//! Turning any mesh, however unclean, into a first level.

use std::borrow::Cow;

use glam::{DVec3, Vec3};

use super::Scheme;
use super::level::{Level, SharpEdge, Topology, with_face_topology};
use super::numbering::FaceSplit;
use crate::base::Warnings;
use crate::base::units::counted;
use crate::mesh::edges::{EdgeKind, Edges};
use crate::mesh::{Attribute, Faces, FloatKey, Mesh, NONE, Semantic, deduplicate, edge_key};

/// A mesh and its attributes, each at the first level whose faces are all triangles or all quads.
pub struct FirstLevels<'a> {
    pub cage: Cow<'a, Mesh>,
    pub positions: Level,
    pub attributes: Vec<(Semantic, Level)>,
    pub materials: Vec<u32>,
    /// 0 or 1.
    pub level: u8,
}

impl<'a> FirstLevels<'a> {
    pub fn new(mesh: &'a Mesh, scheme: Scheme, warnings: &mut Warnings) -> Self {
        let split = scheme.split(mesh);
        let (cage, positions) = prepare(mesh, split, scheme, warnings);
        let is_mixed = scheme.first_level(mesh) > 0;
        let alike = |level: Level| if is_mixed { level.refined(split, scheme.rule(), true) } else { level };
        let interpolated = cage.attributes.iter().filter(|attribute| !attribute.semantic.is_derived());
        let attributes = interpolated.map(|own| (own.semantic, alike(face_varying_level(&cage, own)))).collect();
        let children =
            |(&material, face): (&u32, &[u32])| std::iter::repeat_n(material, if is_mixed { face.len() } else { 1 });
        let materials = cage.materials.iter().zip(cage.faces.iter()).flat_map(children).collect();
        Self { positions: alike(positions), attributes, materials, level: is_mixed.into(), cage }
    }
}

/// The mesh as it is subdivided, triangulated if need be and oriented, and its first level.
pub fn prepare<'a>(
    mesh: &'a Mesh,
    split: FaceSplit,
    scheme: Scheme,
    warnings: &mut Warnings,
) -> (Cow<'a, Mesh>, Level) {
    let mut cage = Cow::Borrowed(mesh);
    if split == FaceSplit::Triangles && !mesh.faces.are_all(3) {
        cage.to_mut().triangulate();
    }
    let count_flat = || mesh.faces.iter().filter(|face| mesh.face_normal(face) == DVec3::ZERO).count();
    let (mut edges, without_area) = rayon::join(|| cage.edges(), count_flat);
    let mut turned = 0;
    if edges.count(EdgeKind::InconsistentWinding) > 0 {
        turned = cage.to_mut().orient(&edges);
        edges = cage.edges();
    }
    let sharp_edges = edges.count(EdgeKind::NonManifold) + edges.count(EdgeKind::InconsistentWinding);
    let (level, pinned) = first_level(&cage, edges);

    let unused = level.topology.vertex_corners.iter().filter(|&&corner| corner == NONE).count() - pinned;
    let is_averaging = scheme.rule().is_some();
    let notes = [
        (turned > 0).then(|| format!("turned over {}", counted(turned, "flipped face"))),
        (is_averaging && sharp_edges > 0).then(|| format!("kept {} sharp", counted(sharp_edges, "non-manifold edge"))),
        (is_averaging && pinned > 0).then(|| format!("held {} in place", counted(pinned, "non-manifold vertex"))),
        (without_area > 0).then(|| format!("kept {} without area", counted(without_area, "face"))),
        (unused > 0).then(|| format!("passed over {}", counted(unused, "unused vertex"))),
        (scheme.surface().is_some() && !cage.creases.is_empty())
            .then(|| format!("ignored the creases, which `{scheme}` does not have")),
    ];
    let notes: Vec<String> = notes.into_iter().flatten().collect();
    if !notes.is_empty() {
        warnings.push(format!("subdivision {}", notes.join(", ")));
    }
    (cage, level)
}

/// A face-varying attribute is subdivided as a mesh of its own, whose boundaries are the seams. Those stay where they
/// are, so that UV charts keep their outlines in the texture: OpenSubdiv's `FVAR_LINEAR_BOUNDARIES`.
pub fn face_varying_level(cage: &Mesh, attribute: &Attribute) -> Level {
    let point = |value: &[f32]| Vec3::from_array(std::array::from_fn(|axis| value.get(axis).copied().unwrap_or(0.0)));
    let corners = attribute.corners(&cage.faces).zip(&cage.faces.corners);
    let (positions, indices) = deduplicate(corners.map(|(value, &vertex)| ((vertex, FloatKey(value)), point(value))));
    let mut charts = Mesh { positions, faces: cage.faces.with_corners(indices), ..Mesh::default() };
    for ((_, [a, b]), (_, [from, to])) in cage.faces.half_edges().zip(charts.faces.half_edges()) {
        charts.creases.extend(cage.creases.get(&edge_key(a, b)).map(|&sharpness| (edge_key(from, to), sharpness)));
    }
    Level { has_linear_boundaries: true, ..first_level(&charts, charts.edges()).0 }
}

/// Also returns how many vertices it had to pin.
fn first_level(mesh: &Mesh, edges: Edges) -> (Level, usize) {
    let boundaries = edges.list.iter().enumerate().filter(|(_, edge)| edge.kind != EdgeKind::Interior);
    let creases = mesh.creases.iter().filter_map(|(&ends, &sharpness)| Some((edges.find(ends)?, sharpness, false)));
    let creases = creases.filter(|&(edge, ..)| edges.list[edge].kind == EdgeKind::Interior);
    let sharp_edge = |(edge, sharpness, is_boundary): (usize, f32, bool)| SharpEdge {
        edge: edge as u32,
        ends: edges.list[edge].ends,
        sharpness,
        is_boundary,
    };
    let sharp: Vec<SharpEdge> =
        boundaries.map(|(edge, _)| (edge, f32::INFINITY, true)).chain(creases).map(sharp_edge).collect();

    let ((topology, pinned), (edge_corners, points, faces)) = rayon::join(
        || {
            let mut topology = Topology {
                twins: edges.twins(),
                vertex_corners: vec![NONE; mesh.positions.len()],
                ..Topology::default()
            };
            let pinned = choose_vertex_corners(&mesh.faces, &sharp, &mut topology);
            (topology, pinned)
        },
        || (edges.list.iter().map(|edge| edge.corners[0]).collect(), mesh.positions.clone(), mesh.faces.clone()),
    );
    let topology = Topology { edges: edges.of_corner, edge_corners, ..topology };
    (Level { points, faces, topology, sharp, has_linear_boundaries: false }, pinned)
}

/// A vertex can move if one closed fan surrounds it, or one line of boundary edges runs through it. Others get no
/// corner.
fn choose_vertex_corners(faces: &Faces, sharp: &[SharpEdge], topology: &mut Topology) -> usize {
    let mut corner_counts = vec![0_u32; topology.vertex_corners.len()];
    let mut boundary_counts = vec![0_u32; topology.vertex_corners.len()];
    for (&vertex, corner) in faces.corners.iter().zip(0..) {
        topology.vertex_corners[vertex as usize] = corner;
        corner_counts[vertex as usize] += 1;
    }
    sharp
        .iter()
        .filter(|edge| edge.is_boundary)
        .flat_map(|edge| edge.ends)
        .for_each(|end| boundary_counts[end as usize] += 1);
    let pinned: Vec<usize> = with_face_topology!(faces, face_topology => {
        let can_move = |vertex: usize| match (boundary_counts[vertex], corner_counts[vertex]) {
            (0, 0) | (2, _) => true,
            (0, corners) => corners > 1 && topology.fan(face_topology, topology.vertex_corners[vertex]).count() == corners as usize,
            _ => false,
        };
        (0..corner_counts.len()).filter(|&vertex| !can_move(vertex)).collect()
    });
    pinned.iter().for_each(|&vertex| topology.vertex_corners[vertex] = NONE);
    pinned.len()
}
