//! From a tree of nodes to a list of placed meshes, with the checks and repairs that hold for every format.

use std::collections::BTreeMap;

use glam::{DAffine3, DMat3, DVec3};

use super::materials::MaterialLibrary;
use super::model::{FileCamera, FileLight, Model, Motion, Node, gaps};
use super::origin;
use crate::base::{Error, Result, Warnings, bail, limits};
use crate::math::Aabb;
use crate::mesh::{Convention, DroppedTriangles, Loose, Mesh, Semantic};

/// At this many times its size from the origin, rounding moves a vertex by a thousandth of the model.
const FAR: f32 = 1e4;

pub fn warn_if_far(bounds: Aabb, warnings: &mut Warnings) {
    if !bounds.is_empty() && bounds.max_abs() > FAR * bounds.size().max_element() {
        warnings.push("it lies so far from the origin that 32-bit positions may lose its detail; export it centred");
    }
}

#[derive(Default)]
pub struct FlatModel {
    pub meshes: Vec<Mesh>,
    /// Each use of a mesh: its index, and where it stands from the `origin`.
    pub placements: Vec<(usize, DAffine3)>,
    /// As the [`Model`] has them, and where they stand.
    pub loose: BTreeMap<usize, Loose>,
    pub loose_placements: Vec<(usize, DAffine3)>,
    pub library: MaterialLibrary,
    /// Zero, unless the model lies far from there.
    pub origin: DVec3,
    pub cameras: Vec<FileCamera>,
    pub lights: Vec<FileLight>,
    pub is_z_up: bool,
    /// As the [`Model`] has them.
    pub motions: Vec<Motion>,
    /// Of the first mesh.
    pub dropped: DroppedTriangles,
}

impl From<Mesh> for FlatModel {
    fn from(mesh: Mesh) -> Self {
        Self { meshes: vec![mesh], placements: vec![(0, DAffine3::IDENTITY)], ..Self::default() }
    }
}

impl FlatModel {
    pub fn new(
        Model { mut meshes, loose, nodes, library, convention, motions, .. }: Model,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        meshes.iter_mut().for_each(|mesh| mesh.convention = convention);
        let is_z_up = convention == Some(Convention::MillimetresZUp);
        let mut flat = Self { meshes, loose, library, is_z_up, motions, ..Self::default() };
        place(&nodes, nodes.len() - 1, &mut flat)?;
        flat = flat.checked(warnings)?.recentered();
        flat.loose_placements = flat.placements.iter().copied().filter(|own| flat.loose.contains_key(&own.0)).collect();
        flat.placements.retain(|&(mesh, _)| flat.meshes[mesh].faces.len() > 0);
        Ok(flat)
    }

    /// For each mesh, where some `placements` put it, from the file's own origin.
    pub fn places(&self, placements: &[(usize, DAffine3)]) -> Vec<Vec<DAffine3>> {
        let mut places = vec![Vec::new(); self.meshes.len()];
        placements.iter().for_each(|&(mesh, place)| places[mesh].push(DAffine3::from_translation(self.origin) * place));
        places
    }

    /// For all that cannot take points and lines.
    pub fn require_faces(&self) -> Result<()> {
        // Without either, it is a frame in which an animation hides everything.
        if self.placements.is_empty() && !self.loose_placements.is_empty() {
            return Err(Error::new("the file has no faces")
                .help("it has points or lines, which `render` draws alone, or in a scene as `points` or `lines`"));
        }
        Ok(())
    }

    /// Of each mesh, with what lies loose beside it.
    fn bounds(&self) -> Vec<Aabb> {
        let loose = |mesh: usize| self.loose.get(&mesh).map_or(Aabb::EMPTY, Loose::bounds);
        self.meshes.iter().enumerate().map(|(number, mesh)| mesh.bounds().union(loose(number))).collect()
    }

    /// Gives an origin to a model that its placements move far away, so that making one mesh of it loses no detail.
    pub fn recentered(mut self) -> Self {
        if self.placements.iter().all(|(_, map)| map.translation == DVec3::ZERO) {
            return self;
        }
        let bounds = self.bounds();
        let corners = self
            .placements
            .iter()
            .flat_map(|(mesh, map)| bounds[*mesh].corners().map(|corner| map.transform_point3(corner.as_dvec3())));
        self.origin = origin::around(corners);
        self.placements.iter_mut().for_each(|(_, map)| map.translation -= self.origin);
        self
    }

    fn checked(mut self, warnings: &mut Warnings) -> Result<Self> {
        self.meshes.iter_mut().for_each(|mesh| mesh.fill_unused_gaps(|mesh| mesh.faces.corners.clone()));
        self.loose.values_mut().for_each(gaps::skip_points);
        self.loose.retain(|_, loose| loose.len() > 0);
        for mesh in self.meshes.iter_mut().chain(self.loose.values_mut().map(|loose| &mut loose.vertices)) {
            mesh.check_positions()?;
            limits::check("triangles", mesh.triangle_count() as u128, limits::TRIANGLES, 0)?;
            let may_have_gaps = |semantic: Semantic| semantic.is_derived() || semantic == Semantic::Scalar;
            let interpolated = mesh.attributes.iter_mut().filter(|attribute| !may_have_gaps(attribute.semantic));
            let values = interpolated.flat_map(|attribute| attribute.floats.chunks_mut(attribute.semantic.width()));
            values.filter(|value| !value.iter().all(|part| part.is_finite())).for_each(|value| value.fill(0.0));
        }
        for (index, mesh) in self.meshes.iter_mut().enumerate() {
            let dropped = mesh.drop_repeated_corners();
            if index == 0 {
                self.dropped = dropped;
            }
            // A file whose shape is animated may well fit its normals in other frames.
            let deforms = self.motions.get(index) == Some(&Motion::Deforming);
            if mesh.renew_stale_normals() && !deforms {
                warnings.push("normals that do not fit their faces were computed anew; export the model again");
            }
        }
        self.placements.retain(|(mesh, _)| self.meshes[*mesh].faces.len() > 0 || self.loose.contains_key(mesh));
        // An animation may hide everything for a while.
        if self.placements.is_empty() && self.motions.is_empty() {
            bail!("the file has no faces");
        }
        let bounds = self.bounds();
        bounds.iter().for_each(|&bounds| warn_if_far(bounds, warnings));
        for (mesh, map) in &self.placements {
            let mut corners =
                bounds[*mesh].corners().into_iter().map(|corner| map.transform_point3(corner.as_dvec3()).as_vec3());
            if let Some(corner) = corners.find(|&corner| !limits::is_coordinate(corner)) {
                return Err(limits::bad_position(corner).context("a node's transform moves a mesh too far"));
            }
        }
        Ok(self)
    }

    /// All placements as one mesh, measured from the origin.
    pub fn into_mesh(mut self) -> Result<Mesh> {
        if let [(mesh, map)] = self.placements[..] {
            let mut mesh = self.meshes.swap_remove(mesh);
            mesh.transform(&map);
            return Ok(mesh);
        }
        let triangles = self.placements.iter().map(|&(mesh, _)| self.meshes[mesh].triangle_count() as u128).sum();
        limits::check("triangles", triangles, limits::TRIANGLES, 100)?;
        let mut whole = Mesh::default();
        for (mesh, map) in &self.placements {
            let mut part = self.meshes[*mesh].clone();
            part.transform(map);
            whole.append(&part);
        }
        Ok(whole)
    }
}

#[derive(Clone, Copy)]
enum Measure {
    NotStarted,
    Started,
    /// How many nodes and meshes are at and below it, once for each way there, and how deep they go.
    Done {
        size: u128,
        depth: usize,
    },
}

/// Places the meshes, cameras and lights below `root`. A few nodes can stand for billions, so they are counted first.
fn place(nodes: &[Node], root: usize, model: &mut FlatModel) -> Result<()> {
    let (size, _) = measure(nodes, root, 0, &mut vec![Measure::NotStarted; nodes.len()])?;
    limits::check("instances", size, limits::INSTANCES, 300)?;
    let mut pending = vec![(root, Inherited { to_world: DAffine3::IDENTITY, aim: DMat3::IDENTITY, is_hidden: false })];
    while let Some((node, above)) = pending.pop() {
        let node = &nodes[node];
        let here = Inherited {
            to_world: above.to_world * node.transform,
            aim: above.aim * node.lost_rotation.unwrap_or(node.transform.matrix3),
            is_hidden: above.is_hidden || node.is_hidden,
        };
        if !here.is_hidden {
            model.placements.extend(node.meshes.iter().map(|&(mesh, place)| (mesh, here.to_world * place)));
            model.placements.extend(node.skinned_mesh.map(|mesh| (mesh, DAffine3::IDENTITY)));
            if let Some(&light) = node.light.as_deref() {
                model.lights.extend(here.unscaled().map(|to_world| FileLight { to_world, ..light }));
            }
        }
        if let Some(camera) = node.camera.as_deref() {
            model.cameras.extend(here.unscaled().map(|to_world| FileCamera { to_world, ..camera.clone() }));
        }
        pending.extend(node.children.iter().rev().map(|&child| (child, here)));
    }
    Ok(())
}

/// What a node passes on to its children.
#[derive(Clone, Copy)]
struct Inherited {
    to_world: DAffine3,
    /// The linear part of `to_world`, without the scales that would flatten it.
    aim: DMat3,
    is_hidden: bool,
}

impl Inherited {
    /// Where a camera or a light stands, to which no scale applies. `None` if that is beyond the limit.
    fn unscaled(&self) -> Option<DAffine3> {
        let back = self.aim.z_axis.normalize_or(DVec3::Z);
        let right = self.aim.y_axis.cross(back).try_normalize().unwrap_or(back.any_orthonormal_vector());
        let axes = DMat3::from_cols(right, back.cross(right), back);
        let position = self.to_world.translation;
        limits::is_coordinate(position.as_vec3()).then(|| DAffine3::from_mat3_translation(axes, position))
    }
}

fn measure(nodes: &[Node], node: usize, level: usize, known: &mut [Measure]) -> Result<(u128, usize)> {
    let mut size = 0_u128;
    let mut depth = 0;
    match known.get(node) {
        None => bail!("there is no node {node}"),
        Some(Measure::Started) => bail!("the nodes form a cycle: node {node} is inside itself"),
        Some(&Measure::Done { size: all, depth: deepest }) => (size, depth) = (all, deepest),
        Some(Measure::NotStarted) if level > limits::NODE_DEPTH => {}
        Some(Measure::NotStarted) => {
            known[node] = Measure::Started;
            for &child in &nodes[node].children {
                let below = measure(nodes, child, level + 1, known)?;
                (size, depth) = (size.saturating_add(below.0), depth.max(below.1 + 1));
            }
            size = size.saturating_add(nodes[node].meshes.len().max(1) as u128);
            known[node] = Measure::Done { size, depth };
        }
    }
    if level + depth > limits::NODE_DEPTH {
        bail!("the nodes are nested deeper than the limit of {}", limits::NODE_DEPTH);
    }
    Ok((size, depth))
}
