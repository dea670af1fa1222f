//! Deciding whether the meshes of a model stay apart or are joined into one.
//!
//! Meshes that are instanced or that move stay apart, so each is stored and modified only once. They are joined if a
//! modifier needs the model as a whole, or if nothing is gained by keeping them apart, since one mesh traces faster.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DAffine3, DMat3};

use crate::base::{Result, Warnings};
use crate::graph::{
    Animated, Attachment, Content, MeshData, MeshId, Motion, NameTable, Node, PlacedMeshes, SceneGraph, Time,
};
use crate::mesh::{Attribute, Mesh, Semantic};
use crate::scene::description::Modifier;
use crate::surface::Scheme;
use crate::surface::displace::VectorSpace;

/// How far two copies may differ in size or shape, as a share, and still count as congruent. Files round their matrices.
const CONGRUENCE_TOLERANCE: f64 = 1e-4;

/// What the result of an object's modifiers depends on, beside a mesh's faces. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    /// Nothing: the modifiers commute with every affine map.
    None,
    /// The mesh's angles, which a stretch would change.
    Angles,
    /// Its lengths in the object's space.
    Lengths,
    /// The numbers of the model's vertices, or how its parts lie to one another.
    WholeModel,
    /// The same, and where each vertex lies in the rest pose.
    WholeModelAtRest,
}

impl Dependence {
    pub fn of(modifier: &Modifier) -> Self {
        match modifier {
            Modifier::Subdivide { scheme: Scheme::Pn | Scheme::PpsLoop | Scheme::PpsPn, .. } => Self::Angles,
            Modifier::Subdivide { .. }
            | Modifier::Smooth { .. }
            | Modifier::Triangulate {}
            | Modifier::Rules { .. } => Self::None,
            Modifier::Crease { edges: None, .. } => Self::Angles,
            Modifier::Displace { vector: Some(VectorSpace::Object), .. } => Self::WholeModel,
            Modifier::Displace { noise: None, scale: Some(_), .. } => Self::Lengths,
            // Noise stays on the surface as that lies at rest, and a default scale goes by the model's size at rest.
            Modifier::Displace { .. } => Self::WholeModelAtRest,
            Modifier::Crease { .. }
            | Modifier::Corner { .. }
            | Modifier::Hole { .. }
            | Modifier::Flip { .. }
            | Modifier::Split { .. }
            | Modifier::Collapse { .. }
            | Modifier::Move { .. }
            | Modifier::Weld { .. }
            | Modifier::Morph { .. } => Self::WholeModel,
        }
    }
}

/// Joins the model's meshes, or else prepares each to be modified by itself. With `marks_parts`, the faces of a joined
/// mesh keep the names of their nodes.
pub fn arrange_parts(
    graph: &mut SceneGraph,
    dependence: Dependence,
    marks_parts: bool,
    warnings: &mut Warnings,
) -> Result<()> {
    let moves = graph.mesh_motions(graph.root).values().any(|&motion| motion > Motion::Still);
    let at_rest = graph.at_rest().placed_meshes(Time::START)?;
    let mut copies = BTreeMap::<MeshId, Vec<DMat3>>::new();
    for (mesh, map) in at_rest.surfaces() {
        copies.entry(mesh).or_default().push(map.matrix3);
    }
    if copies.is_empty() {
        return Ok(());
    }

    let is_instanced = copies.values().any(|copies| copies.len() > 1);
    let can_stay_apart = copies.values().all(|copies| can_share_modifiers(copies, dependence));
    let mut tags = copies.keys().map(|mesh| &at_rest.meshes[mesh.index()].polygons.tags);
    let rules_differ = tags.next().is_some_and(|first| !tags.all(|other| first.can_join(other)));
    // The readers of Mitsuba's and pbrt's scenes have already joined what they can.
    let is_joined = graph.settings.as_ref().is_some_and(|settings| !settings.is_usd);
    // A grid of densities is placed in the coordinates of its mesh.
    let has_grids = graph.materials.value.materials.iter().any(|material| material.parameters.density.is_some());
    if !(can_stay_apart && (moves || is_instanced || rules_differ || is_joined || has_grids)) {
        if rules_differ {
            warnings.push("the meshes were joined into one, which has the first one's scheme and rules of subdivision");
        }
        if graph.meshes.iter().any(|mesh| mesh.value.subdivision.is_some()) {
            warnings.push("the meshes were joined into one, so the file's own subdivision was left out");
        }
        let parts = moves.then(|| graph.clone());
        return join_parts(graph, at_rest, parts, dependence, marks_parts);
    }
    if dependence > Dependence::None {
        drop(at_rest);
        let first_copies = copies.into_iter().map(|(mesh, copies)| (mesh, DAffine3::from_mat3(copies[0])));
        bake_into_meshes(graph, &first_copies.collect())?;
    }
    Ok(())
}

/// Whether modifying a mesh as its first copy shows it gives the right result for all its `copies`.
fn can_share_modifiers(copies: &[DMat3], dependence: Dependence) -> bool {
    let from_first = copies[0].inverse();
    let is_alike = |copy: &DMat3, has_free_size: bool| {
        let relative = *copy * from_first;
        let metric = relative.transpose() * relative;
        let squared_size = if has_free_size { metric.x_axis.x } else { 1.0 };
        metric.abs_diff_eq(DMat3::IDENTITY * squared_size, CONGRUENCE_TOLERANCE * squared_size)
    };
    match dependence {
        Dependence::None => true,
        Dependence::Angles => copies.iter().all(|copy| is_alike(copy, true)),
        Dependence::Lengths => copies.iter().all(|copy| is_alike(copy, false)),
        Dependence::WholeModel | Dependence::WholeModelAtRest => false,
    }
}

/// Moves some meshes by a map each, and makes their attachments undo that. The picture stays the same.
fn bake_into_meshes(graph: &mut SceneGraph, maps: &BTreeMap<MeshId, DAffine3>) -> Result<()> {
    for (mesh, &map) in maps {
        let bake = move |mesh: &mut MeshData| {
            mesh.transform(&map);
            Ok(())
        };
        graph.meshes[mesh.index()].edit(bake, bake)?;
    }
    for attachment in graph.nodes.iter_mut().flat_map(|node| &mut node.attachments) {
        if let Content::Mesh(mesh) = attachment.content
            && let Some(map) = maps.get(&mesh)
        {
            attachment.transform *= map.inverse();
        }
    }
    Ok(())
}

/// Replaces the polygons of all meshes by one mesh at a new root. If the model moves, `moving_parts` is a copy of it.
fn join_parts(
    graph: &mut SceneGraph,
    at_rest: PlacedMeshes,
    moving_parts: Option<SceneGraph>,
    dependence: Dependence,
    marks_parts: bool,
) -> Result<()> {
    let mut names = NameTable::default();
    let parts_at_rest = marks_parts.then(|| graph.at_rest().parts_of_joined(Time::START, &mut names)).transpose()?;

    // Once the graph has let go of them, the polygons can be moved into the joined mesh instead of copied.
    remove_polygons(graph)?;
    let origin = at_rest.origin();
    let dropped = at_rest.meshes[0].dropped.clone();
    let polygons = with_parts(at_rest.join(origin)?, parts_at_rest);
    let part_names = names.names.as_slice().into();
    let mut joined = Animated::from(MeshData { dropped, origin, part_names, ..polygons.into() });

    if let Some(parts) = moving_parts {
        let rest = joined.value.clone();
        joined.animate(parts.channels(), move |time| {
            // The rest pose shows all that comes and goes, so no pose has a name that it lacks.
            let posed_parts = marks_parts.then(|| parts.parts_of_joined(time, &mut names.clone())).transpose()?;
            let mut posed = with_parts(parts.placed_meshes(time)?.join(origin)?, posed_parts);
            if dependence == Dependence::WholeModelAtRest {
                add_rest_positions(&mut posed, &rest.polygons);
            }
            Ok(MeshData { polygons: posed.into(), ..rest.clone() })
        });
    }
    let attachment = Attachment::mesh(graph.add_mesh(joined), DAffine3::from_translation(origin));
    graph.set_root(Node { attachments: vec![attachment], children: vec![graph.root], ..Node::default() });
    Ok(())
}

/// The mesh with the number of each face's part, if those are given.
fn with_parts(mut mesh: Mesh, parts: Option<Vec<f32>>) -> Mesh {
    if let Some(parts) = parts {
        mesh.set_attribute(Attribute::per_face(Semantic::Part, &parts, &mesh.faces));
    }
    mesh
}

/// Leaves each mesh only its points and lines.
fn remove_polygons(graph: &mut SceneGraph) -> Result<()> {
    let remove = |mesh: &mut MeshData| {
        mesh.polygons = Arc::default();
        Ok(())
    };
    for mesh in &mut graph.meshes {
        if mesh.value.loose.is_none() {
            mesh.stop();
        }
        mesh.edit(remove, remove)?;
    }
    Ok(())
}

/// A pose in which parts of the model are hidden has other vertices than the rest pose, and gets no rest positions.
fn add_rest_positions(posed: &mut Mesh, rest: &Mesh) {
    if posed.faces.corners == rest.faces.corners && posed.positions.len() == rest.positions.len() {
        posed.set_attribute(Attribute::per_vertex(Semantic::RestPosition, rest.positions.clone()));
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    #[test]
    fn copies_share_a_modifier_only_if_it_cannot_tell_them_apart() {
        let turned = DMat3::from_rotation_y(1.0);
        let stretched = DMat3::from_diagonal(DVec3::new(1.0, 1.01, 1.0));
        for (copy, expected) in
            [(turned, [true; 3]), (turned * 1.01, [true, true, false]), (stretched, [true, false, false])]
        {
            let dependences = [Dependence::None, Dependence::Angles, Dependence::Lengths];
            assert_eq!(
                dependences.map(|dependence| can_share_modifiers(&[DMat3::IDENTITY, copy], dependence)),
                expected
            );
        }
    }
}
