//! Making a scene graph of a scene's surfaces, lights and cameras.
//!
//! Files may have a million shapes of one triangle each. So meshes are moved to where they stand and joined into a few
//! batches, and only what is instanced, moves or is subdivided gets a node of its own.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};

use super::media::FileMedium;
use super::motion::Movement;
use super::shapes::{MeshJob, Surface};
use crate::base::{Result, bail, limits, par_map};
use crate::graph::{
    Attachment, Camera, Content, Copies, FileMaterial, FileSettings, FileSky, ImageSource, Light, MaterialLibrary,
    MeshData, NamedRun, Node, NodeId, SceneGraph, ShapeData, usable_intensity,
};
use crate::io::loader::Loader;
use crate::io::volume::box_mesh;
use crate::material::MaterialParameters;
use crate::math::Aabb;
use crate::mesh::{Mesh, Semantic, Smoothing};

/// The peak bytes for a triangle while a scene is read: its indices, its material and its share of the vertices.
const BYTES_PER_TRIANGLE: u32 = 60;
/// The peak bytes for a copy of a mesh or a shape.
const BYTES_PER_COPY: u32 = 400;
/// This many mesh files are read at the same time, which bounds the memory beside the batches.
const FILES_AT_ONCE: usize = 256;

/// Things that are placed together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GroupId(usize);

impl GroupId {
    pub const WORLD: Self = Self(0);
}

#[derive(Default)]
struct Group {
    /// One mesh for each set of attributes.
    batches: Vec<Batch>,
    attachments: Vec<Attachment>,
    /// The places of the copies of other groups in this one, for those that stand still and for those that move.
    instances: BTreeMap<GroupId, Vec<DAffine3>>,
    moving_instances: Vec<(GroupId, Movement)>,
}

/// Meshes that have been joined, and the names that they had.
struct Batch {
    mesh: Mesh,
    named_runs: Vec<NamedRun>,
}

/// What a surface takes along into its batch.
struct Member {
    group: GroupId,
    material: u32,
    name: Arc<str>,
}

/// A mesh whose file is yet to be read.
struct PendingMesh {
    job: MeshJob,
    member: Member,
    to_group: DAffine3,
}

pub struct SceneBuilder {
    pub settings: FileSettings,
    pub library: MaterialLibrary,
    /// The name of the surfaces that are added next, which may be empty.
    pub surface_name: Arc<str>,
    graph: SceneGraph,
    groups: Vec<Group>,
    pending: Vec<PendingMesh>,
    camera_nodes: Vec<NodeId>,
    /// Whether the scene is mirrored in X, so that a camera which is right-handed takes the file's picture.
    is_mirrored: bool,
    triangle_count: usize,
}

impl Default for SceneBuilder {
    fn default() -> Self {
        Self {
            settings: FileSettings::default(),
            library: MaterialLibrary::default(),
            surface_name: Arc::default(),
            graph: SceneGraph::default(),
            groups: vec![Group::default()],
            pending: Vec::new(),
            camera_nodes: Vec::new(),
            is_mirrored: false,
            triangle_count: 0,
        }
    }
}

/// From our cameras and lights, which look along -Z, to those of Mitsuba and pbrt, which look along +Z.
const HALF_TURN: DAffine3 = DAffine3::from_cols(DVec3::NEG_X, DVec3::Y, DVec3::NEG_Z, DVec3::ZERO);

/// A frame at a position, whose +Z is along a direction.
pub fn shining_along(position: DVec3, direction: DVec3) -> DAffine3 {
    let forward = direction.normalize_or(DVec3::Z);
    let (side, up) = forward.any_orthonormal_pair();
    DAffine3::from_cols(side, up, forward, position)
}

impl SceneBuilder {
    pub fn add_material(&mut self, name: String, parameters: MaterialParameters<ImageSource>) -> u32 {
        self.library.materials.push(FileMaterial { name, parameters });
        self.library.materials.len() as u32 - 1
    }

    pub fn add_group(&mut self) -> GroupId {
        self.groups.push(Group::default());
        GroupId(self.groups.len() - 1)
    }

    /// Places a copy of a group in a `parent`, which must not be within that group.
    pub fn add_instance(&mut self, parent: GroupId, group: GroupId, movement: Movement) {
        let parent = &mut self.groups[parent.0];
        if movement.moves() {
            self.settings.has_motion = true;
            parent.moving_instances.push((group, movement));
        } else {
            parent.instances.entry(group).or_default().push(movement.ends[0]);
        }
    }

    pub fn add_surface(&mut self, group: GroupId, surface: Surface, material: u32, to_group: DAffine3) -> Result<()> {
        let name = Arc::clone(&self.surface_name);
        let attachment = match surface {
            Surface::Mesh(mesh) => return self.add_to_batch(placed(mesh, &to_group), Member { group, material, name }),
            Surface::File(job) => {
                self.pending.push(PendingMesh { job, member: Member { group, material, name }, to_group });
                return Ok(());
            }
            Surface::Cage(mut cage, subdivision) => {
                cage.materials = vec![material; cage.faces.len()];
                let named_runs = [NamedRun { name, first_face: 0 }].into();
                let data = MeshData { subdivision: Some(subdivision), named_runs, ..cage.into() };
                Attachment::mesh(self.graph.add_mesh(data), to_group)
            }
            Surface::Shape(kind, to_shape) => {
                let mut map = to_group * to_shape;
                if kind.is_flat() {
                    // A flat shape may well be scaled to nothing along its normal.
                    let DMat3 { x_axis, z_axis, .. } = map.matrix3;
                    let Some(normal) = z_axis.cross(x_axis).try_normalize() else { return Ok(()) };
                    let side = to_group.matrix3.determinant().signum() * to_shape.matrix3.determinant().signum();
                    map.matrix3.y_axis = side * normal * x_axis.length();
                }
                if !map.inverse().is_finite() {
                    bail!("this shape has no size, or its transform flattens it");
                }
                Attachment::new(
                    self.graph.add_shape(ShapeData { name: Some(name), ..ShapeData::new(kind, material) }),
                    map,
                )
            }
        };
        self.groups[group.0].attachments.push(attachment);
        Ok(())
    }

    fn add_to_batch(&mut self, mut mesh: Mesh, Member { group, material, name }: Member) -> Result<()> {
        mesh.check_positions()?;
        // Asking for the free memory takes time, so that is done only as the count passes each million.
        let earlier_count = self.triangle_count;
        self.triangle_count += mesh.triangle_count();
        if self.triangle_count >> 20 != earlier_count >> 20 {
            limits::check("triangles", self.triangle_count as u128, limits::TRIANGLES, BYTES_PER_TRIANGLE)?;
        }

        let batches = &mut self.groups[group.0].batches;
        let fitting = batches.iter_mut().find(|batch| semantics(&batch.mesh).eq(semantics(&mesh)));
        let Some(Batch { mesh: batch, named_runs }) = fitting else {
            mesh.materials = vec![material; mesh.faces.len()];
            batches.push(Batch { mesh, named_runs: vec![NamedRun { name, first_face: 0 }] });
            return Ok(());
        };
        if named_runs.last().is_some_and(|run| run.name != name) {
            named_runs.push(NamedRun { name, first_face: batch.faces.len() });
        }
        batch.faces.append(&mesh.faces, batch.positions.len() as u32);
        batch.materials.resize(batch.faces.len(), material);
        batch.positions.extend(mesh.positions);
        for (joined, added) in batch.attributes.iter_mut().zip(mesh.attributes) {
            joined.floats.extend(added.floats);
        }
        Ok(())
    }

    /// Adds a light that shines along the +Z of a `frame`.
    pub fn add_light(&mut self, light: Light, frame: DAffine3) {
        let light = Content::Light(self.graph.add_light(light));
        self.groups[GroupId::WORLD.0].attachments.push(Attachment::new(light, frame * HALF_TURN));
    }

    /// Fills all space with a medium. One that has a grid ends where that does.
    pub fn fill_space(&mut self, medium: &FileMedium) -> Result<()> {
        let Some(placement) = medium.density.as_ref().and_then(|density| density.placement) else {
            self.settings.fog = Some(medium.coefficients.sanitized());
            return Ok(());
        };
        let material = self.add_material("medium".to_owned(), medium.as_fog(0));
        self.add_surface(GroupId::WORLD, Surface::Mesh(box_mesh(&placement, Aabb::UNIT)?), material, DAffine3::IDENTITY)
    }

    /// Gives each analytic shape that holds a grid a material of its own, whose grid is placed for the unit shape.
    fn place_grids_in_shapes(&mut self) {
        for attachment in self.groups.iter().flat_map(|group| &group.attachments) {
            let Content::Shape(shape) = attachment.content else { continue };
            let number = &mut self.graph.shapes[shape.index()].material;
            let with_grid =
                self.library.materials.get(*number as usize).filter(|material| material.parameters.density.is_some());
            let Some(mut material) = with_grid.cloned() else { continue };
            if let Some(density) = &mut material.parameters.density {
                density.placement = density.placement.map(|placement| attachment.transform.inverse() * placement);
            }
            *number = self.library.materials.len() as u32;
            self.library.materials.push(material);
        }
    }

    pub fn add_sky(&mut self, sky: FileSky) {
        self.graph.skies.push(FileSky { tint: usable_intensity(sky.tint), ..sky });
    }

    /// Adds a camera that looks along the +Z of a frame. `right` is the side of that frame which is right in the picture.
    pub fn add_camera(&mut self, camera: Camera, frame: Movement, right: DVec3) {
        if self.camera_nodes.is_empty() {
            self.is_mirrored = right.x * frame.ends[0].matrix3.determinant() > 0.0;
        }
        self.settings.has_motion |= frame.moves();
        let attachments = vec![Attachment::new(Content::Camera(self.graph.add_camera(camera)), HALF_TURN)];
        let node = self.graph.add_node(Node { transform: frame.to_animated(), attachments, ..Node::default() });
        self.camera_nodes.push(node);
    }

    pub fn finish(mut self, loader: &mut Loader) -> Result<SceneGraph> {
        self.read_pending_meshes(loader)?;
        self.place_grids_in_shapes();
        limits::check("instances", self.copy_count(GroupId::WORLD), limits::INSTANCES, BYTES_PER_COPY)?;

        let mut graph = self.graph;
        let first_node = graph.nodes.len();
        graph.nodes.resize_with(first_node + self.groups.len(), Node::default);
        for (number, group) in self.groups.into_iter().enumerate() {
            graph.nodes[first_node + number] = group.into_node(&mut graph, first_node);
        }

        let handedness = DMat3::from_diagonal(DVec3::ONE.with_x(if self.is_mirrored { -1.0 } else { 1.0 }));
        for sky in &mut graph.skies {
            sky.to_model = handedness * sky.to_model;
        }
        let children = self.camera_nodes.into_iter().chain([NodeId::new(first_node)]).collect();
        graph.set_root(Node { children, ..Node::at(DAffine3::from_mat3(handedness)) });
        Ok(SceneGraph { materials: self.library.into(), settings: Some(self.settings), ..graph })
    }

    fn read_pending_meshes(&mut self, loader: &mut Loader) -> Result<()> {
        let mut pending = std::mem::take(&mut self.pending).into_iter().peekable();
        while pending.peek().is_some() {
            let read = |PendingMesh { job, member, to_group }| {
                let mut log = Loader::default();
                let mesh = job(&mut log).map(|mesh| placed(mesh, &to_group));
                (mesh, member, log)
            };
            for (mesh, member, log) in par_map(pending.by_ref().take(FILES_AT_ONCE), read) {
                loader.assets.extend(log.assets);
                loader.warnings.extend(&log.warnings);
                self.add_to_batch(mesh?, member)?;
            }
        }
        Ok(())
    }

    /// How many meshes and shapes a group shows, with every copy counted.
    fn copy_count(&self, group: GroupId) -> u128 {
        let group = &self.groups[group.0];
        let still = group.instances.iter().map(|(&inner, places)| self.copy_count(inner) * places.len() as u128);
        let moving = group.moving_instances.iter().map(|&(inner, _)| self.copy_count(inner));
        (group.batches.len() + group.attachments.len()) as u128 + still.chain(moving).sum::<u128>()
    }
}

impl Group {
    /// The group's node. The nodes of all groups are numbered from `first_node` on.
    fn into_node(self, graph: &mut SceneGraph, first_node: usize) -> Node {
        let mut node = Node { attachments: self.attachments, ..Node::default() };
        for Batch { mut mesh, named_runs } in self.batches {
            if mesh.normals().is_none() {
                mesh.set_smoothing(Smoothing::Flat);
            }
            let mesh = graph.add_mesh(MeshData { named_runs: named_runs.into(), ..mesh.into() });
            node.attachments.push(Attachment::mesh(mesh, DAffine3::IDENTITY));
        }
        let above = |group: GroupId| Node { children: vec![NodeId::new(first_node + group.0)], ..Node::default() };
        for (group, places) in self.instances {
            let copies = Copies { count: places.len() as u64, transform: Arc::new(move |copy| places[copy as usize]) };
            node.children.push(graph.add_node(Node { copies: Some(Box::new(copies.into())), ..above(group) }));
        }
        for (group, movement) in self.moving_instances {
            node.children.push(graph.add_node(Node { transform: movement.to_animated(), ..above(group) }));
        }
        node
    }
}

fn semantics(mesh: &Mesh) -> impl Iterator<Item = Semantic> {
    mesh.attributes.iter().map(|attribute| attribute.semantic)
}

/// A mesh where it stands, in the form that batches have.
fn placed(mut mesh: Mesh, map: &DAffine3) -> Mesh {
    mesh.split_at_seams();
    mesh.transform(map);
    mesh
}
