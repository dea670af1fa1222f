//! An attribute as a mesh of its own, whose points are its values and whose boundaries are its seams.
//!
//! The pieces of that mesh are *charts*. Each face-varying rule comes down to which of their vertices are sharp.

use std::collections::BTreeMap;

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::base_level::BaseLevel;
use super::level::{Level, SharpSource, SharpVertex};
use super::sharp::smooth_sharpness;
use crate::mesh::{
    Attribute, BoundaryRule, CreaseRule, FaceVaryingRule, FloatKey, Indexed, Interpolation, Mesh, NONE, Semantic,
    deduplicate, edge_key,
};
use crate::surface::masks::SmoothScheme;

pub struct AttributeLevel {
    pub semantic: Semantic,
    pub charts: Level,
    /// The rules for averaging the values. Without any, values are only interpolated.
    pub rule: Option<SmoothScheme>,
}

impl AttributeLevel {
    /// An attribute of a `cage`, whose positions are the level `geometry`.
    pub fn new(cage: &Mesh, geometry: &Level, attribute: &Attribute, rule: Option<SmoothScheme>) -> Self {
        // In USD, values at vertices are subdivided just as the positions are.
        let follows_positions = cage.tags.has_indexed_seams && attribute.interpolation == Interpolation::Vertex;
        let linear = if follows_positions { FaceVaryingRule::None } else { cage.tags.rules.face_varying };

        let mesh = charts_of(cage, attribute);
        let mut charts = BaseLevel::new(&mesh, mesh.edges()).level;
        charts.rules.has_linear_boundaries = linear >= FaceVaryingRule::Boundaries;
        let is_chaikin = charts.rules.creasing == CreaseRule::Chaikin;
        if linear < FaceVaryingRule::Boundaries || !geometry.sharp_vertices.is_empty() || is_chaikin {
            charts.sharp_vertices = sharp_values(geometry, &charts, linear);
        }
        if is_chaikin {
            smooth_sharpness(&mut charts.sharp, &mut charts.sharp_vertices);
        }
        Self { semantic: attribute.semantic, charts, rule: if linear == FaceVaryingRule::All { None } else { rule } }
    }
}

fn charts_of(cage: &Mesh, attribute: &Attribute) -> Mesh {
    let point = |value: &[f32]| Vec3::from_array(std::array::from_fn(|axis| value.get(axis).copied().unwrap_or(0.0)));
    let values = attribute.corners(&cage.faces);
    let vertices = &cage.faces.corners;
    let Indexed { values: positions, indices } = if cage.tags.has_indexed_seams {
        let keys = vertices.iter().zip(attribute.interpolation.indices(&cage.faces));
        deduplicate(keys.zip(values.map(point)))
    } else {
        deduplicate(values.zip(vertices).map(|(value, &vertex)| ((vertex, FloatKey(value)), point(value))))
    };

    let mut charts = Mesh { positions, faces: cage.faces.with_corners(indices), ..Mesh::default() };
    charts.tags.rules = cage.tags.rules;
    charts.tags.rules.boundary = BoundaryRule::EdgeOnly;
    for ((_, [a, b]), (_, [from, to])) in cage.faces.half_edges().zip(charts.faces.half_edges()) {
        if let Some(&sharpness) = cage.tags.creases.get(&edge_key(a, b)) {
            charts.tags.creases.insert(edge_key(from, to), sharpness);
        }
    }
    charts
}

/// The faces around one vertex of the cage that share a value.
#[derive(Clone, Copy, Default)]
struct Span {
    vertex: u32,
    face_count: u32,
    is_on_boundary: bool,
    inner_edges: InnerEdges,
}

/// How sharp the sharpest edge between the faces of a span is.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum InnerEdges {
    #[default]
    Smooth,
    SemiSharp,
    /// An infinite crease or a seam parts the faces.
    Sharp,
}

/// The span of each value.
fn spans_of(geometry: &Level, charts: &Level) -> Vec<Span> {
    let mut spans = vec![Span::default(); charts.points.len()];
    for (&value, &vertex) in charts.faces.corners.iter().zip(&geometry.faces.corners) {
        spans[value as usize].vertex = vertex;
        spans[value as usize].face_count += 1;
    }
    for edge in &charts.sharp {
        for value in edge.ends {
            let span = &mut spans[value as usize];
            span.is_on_boundary |= edge.is_boundary;
            if charts.topology.vertex_corners[value as usize] == NONE {
                span.inner_edges = InnerEdges::Sharp;
            } else if !edge.is_boundary {
                let crease = if edge.sharpness.is_finite() { InnerEdges::SemiSharp } else { InnerEdges::Sharp };
                span.inner_edges = span.inner_edges.max(crease);
            }
        }
    }
    spans
}

/// The creases of a level, as the other end and the sharpness of each, by their vertices.
fn creases_at_vertices(level: &Level) -> FxHashMap<u32, Vec<(u32, f32)>> {
    let mut creases = FxHashMap::<u32, Vec<(u32, f32)>>::default();
    for edge in level.sharp.iter().filter(|edge| !edge.is_boundary) {
        let [from, to] = edge.ends;
        creases.entry(from).or_default().push((to, edge.sharpness));
        creases.entry(to).or_default().push((from, edge.sharpness));
    }
    creases
}

/// The sharpness that values have from their vertices, from the rule that keeps them `linear`, and from beyond seams.
fn sharp_values(geometry: &Level, charts: &Level, linear: FaceVaryingRule) -> Vec<SharpVertex> {
    let spans = spans_of(geometry, charts);
    let mut on_seams = BTreeMap::<u32, Vec<u32>>::new();
    for (value, span) in (0..).zip(&spans) {
        if span.is_on_boundary {
            on_seams.entry(span.vertex).or_default().push(value);
        }
    }
    let mut is_on_open_edge = vec![false; geometry.points.len()];
    for end in geometry.sharp.iter().filter(|edge| edge.is_boundary).flat_map(|edge| edge.ends) {
        is_on_open_edge[end as usize] = true;
    }

    // Under these rules, what is sharp on one side of a seam is sharp on the other too, so that the sides stay alike.
    let partner_of = |value: u32, span: &Span| match on_seams[&span.vertex][..] {
        [first, second] if linear >= FaceVaryingRule::CornersPlus1 => Some(if first == value { second } else { first }),
        _ => None,
    };
    let is_held_by_rule = |value: u32, span: &Span| {
        let is_pinned = geometry.topology.vertex_corners[span.vertex as usize] == NONE;
        if is_pinned || (span.face_count == 1 && linear >= FaceVaryingRule::CornersOnly) {
            return true;
        }
        if let Some(partner) = partner_of(value, span) {
            let other = spans[partner as usize];
            return other.inner_edges == InnerEdges::Sharp
                || (other.face_count == 1 && linear >= FaceVaryingRule::CornersPlus2);
        }
        match on_seams[&span.vertex].len() {
            1 => linear >= FaceVaryingRule::CornersPlus2 && !is_on_open_edge[span.vertex as usize],
            _ => linear >= FaceVaryingRule::CornersPlus1,
        }
    };
    let creases_of_geometry = creases_at_vertices(geometry);
    let creases_of_charts = creases_at_vertices(charts);
    let has_crease_towards = |value: u32, vertex: u32| {
        creases_of_charts.get(&value).into_iter().flatten().any(|&(end, _)| spans[end as usize].vertex == vertex)
    };

    let mut sharp = Vec::new();
    for (value, span) in (0..).zip(&spans) {
        if span.is_on_boundary && is_held_by_rule(value, span) {
            sharp.push(SharpVertex::new(value, f32::INFINITY, SharpSource::Corner));
        } else {
            sharp.extend(
                geometry.sharpness_at(span.vertex).iter().map(|&corner| SharpVertex { vertex: value, ..corner }),
            );
        }
        if !span.is_on_boundary {
            continue;
        }
        // Only a value with no sharpness of its own follows the creases of its partner.
        let is_smooth = span.inner_edges == InnerEdges::Smooth && geometry.sharpness_at(span.vertex).is_empty();
        let leader = if is_smooth { partner_of(value, span) } else { None };
        for &(neighbor, sharpness) in creases_of_geometry.get(&span.vertex).into_iter().flatten() {
            if sharpness.is_finite() && !has_crease_towards(value, neighbor) {
                let holds = leader.is_some_and(|leader| has_crease_towards(leader, neighbor));
                sharp.push(SharpVertex::new(value, sharpness, SharpSource::OuterCrease { holds }));
            }
        }
    }
    sharp
}
