//! Builds a tree for each mesh and one over them all, and joins them in one array of nodes.

use std::sync::Arc;

use super::build;
use super::build::BuildOptions;
use super::bvh::{Bvh, InstanceNode, RootShape};
use super::grids::Grids;
use super::leaf::{PackedTriangles, pack};
use super::mesh_group::{MeshGroup, Triangles};
use super::node::{MAX_LEAF_ITEMS, Node, NodeRef, PADDING, Tree};
use super::prim_ref::PrimRef;
use crate::accel::shape::{Shape, ShapeKind};
use crate::base::{par_for_each, par_map};
use crate::math::{Aabb, Transform};
use crate::mesh::grid::GridMesh;
use crate::simd::Simd;

/// Up to about this many flat shapes and spheres are quicker to test against all rays at once than to find in a tree.
const MAX_ROOT_SHAPES: usize = 48;
/// A shape is large if its box has this share of the scene's surface area, and so is entered by that share of rays.
const LARGE_SHAPE: f32 = 1.0 / 16.0;

/// Spatial splits may add up to this many references for each triangle.
const MAX_SPLIT_FACTOR: f32 = 3.0;

/// One use of a shared mesh.
#[derive(Clone, Copy)]
pub struct Instance {
    /// An index into [`BvhInput::shared`].
    pub mesh: u32,
    pub transform: Transform,
}

#[derive(Clone, Copy)]
pub enum BvhMesh<'a> {
    Indexed(Triangles<'a>),
    /// The BVH shares their vertices, where it copies the others'.
    Grids(&'a Arc<GridMesh>),
}

/// What a BVH is built from. Triangles are numbered through `fixed` and on through `shared`.
#[derive(Default)]
pub struct BvhInput<'a> {
    /// Meshes in world coordinates. They get one tree together, which traces faster than one each where they overlap.
    pub fixed: Vec<BvhMesh<'a>>,
    /// Meshes that are stored once and placed by `instances`.
    pub shared: Vec<BvhMesh<'a>>,
    pub instances: Vec<Instance>,
    pub shapes: Vec<Shape>,
}

impl Bvh {
    pub fn build(contents: BvhInput<'_>, options: &BuildOptions, simd: Simd) -> Self {
        let BvhInput { fixed, shared, instances, shapes } = contents;
        // The fixed meshes make the first group, and each shared one another.
        let (mut groups, mut grids, mut owners, mut next) =
            (vec![MeshGroup::default(); 1 + shared.len()], Vec::new(), Vec::new(), 0);
        for (mesh, group) in fixed.iter().zip(std::iter::repeat(0)).chain(shared.iter().zip(1..)) {
            next += match *mesh {
                BvhMesh::Indexed(triangles) => groups[group].add(triangles, next),
                BvhMesh::Grids(own) => {
                    grids.push((Arc::clone(own), next));
                    owners.push(group);
                    own.triangle_count() as u32
                }
            };
        }
        let (mut trees, triangles) = build_meshes(&groups, options, simd);

        let mut nodes = Vec::new();
        let mut first_item = 0;
        for (tree, items) in &mut trees {
            tree.root = append(&mut nodes, tree, first_item);
            first_item += *items;
        }
        let (grids, roots) = Grids::new(grids);
        let mut tiles = vec![Vec::new(); groups.len()];
        for (group, roots) in owners.into_iter().zip(roots) {
            if tiles[group].is_empty() { tiles[group] = roots } else { tiles[group].extend(roots) }
        }
        for ((tree, _), tiles) in trees.iter_mut().zip(tiles).filter(|own| !own.1.is_empty()) {
            let own = build_top(tiles.into_iter(), &mut nodes, simd);
            let both = [(own.root, own.bounds), (tree.root, tree.bounds)].into_iter().filter(|own| !own.1.is_empty());
            let joined = build_top(both, &mut nodes, simd);
            *tree = Tree { depth: joined.depth + tree.depth.max(own.depth + 2), ..joined };
        }
        let mesh_of = |instance: &Instance| &trees[1 + instance.mesh as usize].0;
        let placed = instances.iter().enumerate().map(|(index, instance)| {
            (NodeRef::instance(index), mesh_of(instance).bounds.transformed(&instance.transform.to_f64()))
        });
        let mut entries: Vec<_> = std::iter::once((trees[0].0.root, trees[0].0.bounds)).chain(placed).collect();
        entries.retain(|(_, bounds)| !bounds.is_empty());
        let root_shapes = divide_shapes(&shapes, &mut entries);
        let top = build_top(entries.into_iter(), &mut nodes, simd);

        let place = |instance: Instance| InstanceNode { root: mesh_of(&instance).root, transform: instance.transform };
        Self {
            nodes,
            triangles,
            grids,
            instances: instances.into_iter().map(place).collect(),
            root_shapes,
            shapes,
            root: top.root,
            bounds: top.bounds,
            depth: top.depth + trees.iter().map(|(tree, _)| tree.depth).max().unwrap_or(0),
            simd,
        }
    }
}

/// Returns the shapes that stay outside the tree, and adds the others to its `entries`. Those outside are planes, and
/// all simple shapes while they are few, or else the large ones.
fn divide_shapes(shapes: &[Shape], entries: &mut Vec<(NodeRef, Aabb)>) -> Vec<RootShape> {
    let all = entries.iter().map(|entry| entry.1).chain(shapes.iter().filter_map(Shape::bounds));
    let large_area = LARGE_SHAPE * all.fold(Aabb::EMPTY, Aabb::union).half_area();
    let is_simple = |shape: &Shape| !matches!(shape.kind, ShapeKind::Quadric(_));
    let are_few = shapes.iter().filter(|shape| is_simple(shape)).count() <= MAX_ROOT_SHAPES;
    let mut root_shapes = Vec::new();
    for (shape, number) in shapes.iter().zip(0..) {
        let small = shape.bounds().filter(|bounds| bounds.half_area() < large_area);
        let stays_out = are_few || (small.is_none() && root_shapes.len() < MAX_ROOT_SHAPES);
        match shape.bounds() {
            Some(bounds) if !(stays_out && is_simple(shape)) => entries.push((NodeRef::shape(number as usize), bounds)),
            _ => root_shapes.push(RootShape { number, cull_bounds: small.map(padded) }),
        }
    }
    root_shapes
}

fn padded(bounds: Aabb) -> Aabb {
    let margin = PADDING * bounds.max_abs();
    Aabb { min: bounds.min - margin, max: bounds.max + margin }
}

/// A tree for each group with the number of items in its leaves, and those items packed tree after tree.
fn build_meshes(groups: &[MeshGroup<'_>], options: &BuildOptions, simd: Simd) -> (Vec<(Tree, u32)>, PackedTriangles) {
    let total: usize = groups.iter().map(MeshGroup::triangle_count).sum();
    // However triangles are split, leaves must be able to address all the references.
    let split_factor = (0.99 * (MAX_LEAF_ITEMS as f32 / total as f32 - 1.0)).min(MAX_SPLIT_FACTOR);
    let build = |group: &MeshGroup<'_>| {
        let mut prims = group.prims();
        (build::tree(&mut prims, Some((group, split_factor)), options, simd), prims)
    };
    let built: Vec<(Tree, Vec<PrimRef>)> = par_map(groups, build);
    let sizes = built.iter().map(|(_, prims)| prims.len());
    let mut triangles = PackedTriangles::with_room_for(sizes.clone().sum());
    let parts = triangles.parts(sizes).into_iter().zip(&built).zip(groups);
    par_for_each(parts, |((room, (_, prims)), group)| pack(prims, room, group));
    (built.into_iter().map(|(tree, prims)| (tree, prims.len() as u32)).collect(), triangles)
}

/// Builds a tree whose leaves are the given children, and appends it to `nodes`.
fn build_top(entries: impl Iterator<Item = (NodeRef, Aabb)>, nodes: &mut Vec<Node>, simd: Simd) -> Tree {
    let (children, mut prims): (Vec<NodeRef>, Vec<PrimRef>) =
        entries.zip(0..).map(|((child, bounds), number)| (child, PrimRef::new(bounds, number))).unzip();
    let mut top = build::tree(&mut prims, None, &BuildOptions { leaf_size: 1, ..BuildOptions::default() }, simd);
    let first_node = nodes.len();
    top.root = append(nodes, &mut top, 0);
    let refs = nodes[first_node..].iter_mut().flat_map(|node| &mut node.children).chain([&mut top.root]);
    for child in refs.filter(|child| child.is_leaf()) {
        *child = children[prims[child.as_leaf().first as usize].number() as usize];
    }
    top
}

/// Moves a tree's nodes to the end of `nodes`, and returns its root there.
fn append(nodes: &mut Vec<Node>, tree: &mut Tree, first_item: u32) -> NodeRef {
    let first_node = nodes.len() as u32;
    let own = std::mem::take(&mut tree.nodes);
    if first_node == 0 && first_item == 0 {
        *nodes = own;
    } else {
        let moved =
            |node: Node| Node { children: node.children.map(|child| child.moved(first_node, first_item)), ..node };
        nodes.extend(own.into_iter().map(moved));
    }
    tree.root.moved(first_node, first_item)
}
