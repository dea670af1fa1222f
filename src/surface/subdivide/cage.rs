//! Turning any mesh, however unclean, into a first level.

use std::borrow::Cow;

use glam::DVec3;

use super::Scheme;
use super::level::{Level, Links, Split, with_cycles};
use super::sharp::SharpEdge;
use crate::base::Warnings;
use crate::base::units::counted;
use crate::mesh::edges::{EdgeKind, Edges};
use crate::mesh::{Attribute, Faces, Mesh, NONE, edge_key};

/// The mesh as it is subdivided, triangulated if need be and oriented, and its first level.
pub fn prepare<'a>(mesh: &'a Mesh, split: Split, scheme: Scheme, warnings: &mut Warnings) -> (Cow<'a, Mesh>, Level) {
    let mut cage = Cow::Borrowed(mesh);
    if split == Split::Triangles && !mesh.faces.are_all(3) {
        cage.to_mut().triangulate();
    }
    let (mut edges, mut turned) = (cage.edges(), 0);
    if edges.count(EdgeKind::Twisted) > 0 {
        turned = cage.to_mut().orient(&edges);
        edges = cage.edges();
    }
    let (level, pinned) = first_level(&cage, &edges);

    let sharp_edges = edges.count(EdgeKind::Fin) + edges.count(EdgeKind::Twisted);
    let unused = level.links.vertex_corners.iter().filter(|&&corner| corner == NONE).count() - pinned;
    let without_area = mesh.faces.iter().filter(|face| mesh.face_normal(face) == DVec3::ZERO).count();
    let is_averaging = scheme.rule().is_some();
    let deeds = [
        (turned > 0).then(|| format!("turned over {}", counted(turned, "flipped face"))),
        (is_averaging && sharp_edges > 0).then(|| format!("kept {} sharp", counted(sharp_edges, "non-manifold edge"))),
        (is_averaging && pinned > 0).then(|| format!("held {} in place", counted(pinned, "non-manifold vertex"))),
        (without_area > 0).then(|| format!("kept {} without area", counted(without_area, "face"))),
        (unused > 0).then(|| format!("passed over {}", counted(unused, "unused vertex"))),
        (scheme.surface().is_some() && !cage.creases.is_empty())
            .then(|| format!("ignored the creases, which `{scheme}` does not have")),
    ];
    let deeds: Vec<String> = deeds.into_iter().flatten().collect();
    if !deeds.is_empty() {
        warnings.push(format!("subdivision {}", deeds.join(", ")));
    }
    (cage, level)
}

/// Texture coordinates are subdivided as a mesh of their own, whose boundaries are the seams.
/// Those stay where they are, so that the charts keep their outlines in the texture.
pub fn uv_level(cage: &Mesh) -> Option<Level> {
    let uvs = cage.uvs.as_ref()?.by_corner(&cage.faces).zip(&cage.faces.corners);
    let Attribute { values, indices } =
        Attribute::shared_by_key(uvs.map(|(uv, &v)| ((v, uv.to_array().map(f32::to_bits)), uv.extend(0.0))));
    let mut charts = Mesh { positions: values, faces: cage.faces.with_corners(indices?), ..Mesh::default() };
    for ((_, [a, b]), (_, [from, to])) in cage.faces.half_edges().zip(charts.faces.half_edges()) {
        charts.creases.extend(cage.creases.get(&edge_key(a, b)).map(|&sharpness| (edge_key(from, to), sharpness)));
    }
    Some(Level { has_fixed_cuts: true, ..first_level(&charts, &charts.edges()).0 })
}

/// Also returns how many vertices it had to pin.
fn first_level(mesh: &Mesh, edges: &Edges) -> (Level, usize) {
    let cuts = edges.list.iter().enumerate().filter(|(_, edge)| edge.kind != EdgeKind::Interior);
    let creases = mesh.creases.iter().filter_map(|(&ends, &sharpness)| Some((edges.find(ends)?, sharpness, false)));
    let creases = creases.filter(|&(edge, ..)| edges.list[edge].kind == EdgeKind::Interior);
    let sharp_edge = |(edge, sharpness, is_cut): (usize, f32, bool)| SharpEdge {
        edge: edge as u32,
        ends: edges.list[edge].ends,
        sharpness,
        is_cut,
    };
    let sharp: Vec<SharpEdge> =
        cuts.map(|(edge, _)| (edge, f32::INFINITY, true)).chain(creases).map(sharp_edge).collect();

    let mut links = Links {
        twins: edges.twins(),
        edges: edges.of_corner.clone(),
        edge_corners: edges.list.iter().map(|edge| edge.corners[0]).collect(),
        vertex_corners: vec![NONE; mesh.positions.len()],
    };
    let pinned = choose_vertex_corners(&mesh.faces, &sharp, &mut links);
    (Level { points: mesh.positions.clone(), faces: mesh.faces.clone(), links, sharp, has_fixed_cuts: false }, pinned)
}

/// A vertex can move if one closed fan surrounds it, or one line of cuts runs through it. Others get no corner.
fn choose_vertex_corners(faces: &Faces, sharp: &[SharpEdge], links: &mut Links) -> usize {
    let mut corner_counts = vec![0_u32; links.vertex_corners.len()];
    let mut cut_counts = vec![0_u32; links.vertex_corners.len()];
    for (&vertex, corner) in faces.corners.iter().zip(0..) {
        links.vertex_corners[vertex as usize] = corner;
        corner_counts[vertex as usize] += 1;
    }
    sharp.iter().filter(|edge| edge.is_cut).flat_map(|edge| edge.ends).for_each(|end| cut_counts[end as usize] += 1);
    let pinned: Vec<usize> = with_cycles!(faces, cycles => {
        let can_move = |vertex: usize| match (cut_counts[vertex], corner_counts[vertex]) {
            (0, 0) | (2, _) => true,
            (0, corners) => corners > 1 && links.fan(cycles, links.vertex_corners[vertex]).count() == corners as usize,
            _ => false,
        };
        (0..corner_counts.len()).filter(|&vertex| !can_move(vertex)).collect()
    });
    pinned.iter().for_each(|&vertex| links.vertex_corners[vertex] = NONE);
    pinned.len()
}
