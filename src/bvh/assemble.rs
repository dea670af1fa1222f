//! Builds a tree for each mesh and one over them all, and joins them in one array of nodes.

use rayon::prelude::*;

use super::build::{self, BuildOptions, Record, Tree};
use super::group::{Group, Triangles};
use super::leaf::{PackedTriangles, pack};
use super::node::{Child, MOST_LEAF_ITEMS, Node};
use super::{Bvh, PlacedTree};
use crate::math::{Aabb, Transform};
use crate::shape::{Form, Shape};
use crate::simd::Simd;

/// So few flat shapes and spheres are quicker to test against all rays at once than to find through boxes.
const MOST_ROOT_SHAPES: usize = 12;

/// Cutting triangles may add up to this many pieces for each.
const MOST_SPARE: f32 = 3.0;

/// One use of a shared mesh.
#[derive(Clone, Copy)]
pub struct Instance {
    /// An index into [`Contents::shared`].
    pub mesh: u32,
    pub transform: Transform,
}

/// What a BVH is built from. Triangles are numbered through `fixed` and on through `shared`.
#[derive(Default)]
pub struct Contents<'a> {
    /// Meshes in world coordinates. They get one tree together, which traces faster than one each where they overlap.
    pub fixed: Vec<Triangles<'a>>,
    /// Meshes that are stored once and placed by `instances`.
    pub shared: Vec<Triangles<'a>>,
    pub instances: Vec<Instance>,
    pub shapes: Vec<Shape>,
}

impl Bvh {
    pub fn build(contents: Contents<'_>, options: &BuildOptions, simd: Simd) -> Self {
        let Contents { fixed, shared, instances, shapes } = contents;
        let mut next = 0;
        let mut groups = vec![Group::numbered(&fixed, &mut next)];
        groups.extend(shared.chunks(1).map(|mesh| Group::numbered(mesh, &mut next)));

        let (mut trees, triangles) = build_meshes(&groups, next, options, simd);
        let mut nodes = Vec::new();
        let mut first_item = 0;
        for (tree, items) in &mut trees {
            tree.root = append(&mut nodes, tree, first_item);
            first_item += *items;
        }

        let mesh_of = |instance: &Instance| &trees[1 + instance.mesh as usize].0;
        let placed = instances.iter().enumerate().map(|(index, instance)| {
            (Child::instance(index), mesh_of(instance).bounds.transformed(&instance.transform.to_f64()))
        });
        let is_simple = |shape: &Shape| !matches!(shape.form, Form::Quadric(_));
        let are_few = shapes.iter().filter(|shape| is_simple(shape)).count() <= MOST_ROOT_SHAPES;
        let is_at_root = |shape: &Shape| shape.form == Form::Plane || (are_few && is_simple(shape));
        let in_tree = shapes.iter().enumerate().filter(|(_, shape)| !is_at_root(shape));
        let bounded = in_tree.filter_map(|(index, shape)| Some((Child::shape(index), shape.bounds()?)));
        let entries = std::iter::once((trees[0].0.root, trees[0].0.bounds)).chain(placed).chain(bounded);
        let top = build_top(entries.filter(|(_, bounds)| !bounds.is_empty()), &mut nodes, simd);

        let place = |instance: Instance| PlacedTree { root: mesh_of(&instance).root, transform: instance.transform };
        Self {
            nodes,
            triangles,
            instances: instances.into_iter().map(place).collect(),
            root_shapes: (0..shapes.len() as u32).filter(|&shape| is_at_root(&shapes[shape as usize])).collect(),
            shapes,
            root: top.root,
            bounds: top.bounds,
            depth: top.depth + trees.iter().map(|(tree, _)| tree.depth).max().unwrap_or(0),
            simd,
        }
    }
}

/// A tree for each group with the number of items in its leaves, and those items packed tree after tree.
fn build_meshes(
    groups: &[Group<'_>],
    total: u32,
    options: &BuildOptions,
    simd: Simd,
) -> (Vec<(Tree, u32)>, PackedTriangles) {
    // However triangles are cut, leaves must be able to address all the pieces.
    let spare = (0.99 * (MOST_LEAF_ITEMS as f32 / total as f32 - 1.0)).min(MOST_SPARE);
    let build = |group: &Group<'_>| {
        let mut records = group.records();
        (build::tree(&mut records, Some((group, spare)), options, simd), records)
    };
    let built: Vec<(Tree, Vec<Record>)> = groups.par_iter().map(build).collect();
    let sizes = built.iter().map(|(_, records)| records.len());
    let mut triangles = PackedTriangles::with_room_for(sizes.clone().sum());
    (triangles.parts(sizes), &built, groups)
        .into_par_iter()
        .for_each(|(room, (_, records), group)| pack(records, room, group));
    (built.into_iter().map(|(tree, records)| (tree, records.len() as u32)).collect(), triangles)
}

/// Builds a tree whose leaves are the given children, and appends it to `nodes`.
fn build_top(entries: impl Iterator<Item = (Child, Aabb)>, nodes: &mut Vec<Node>, simd: Simd) -> Tree {
    let (children, mut records): (Vec<Child>, Vec<Record>) =
        entries.zip(0..).map(|((child, bounds), number)| (child, Record::new(bounds, number))).unzip();
    let mut top = build::tree(&mut records, None, &BuildOptions { leaf_size: 1, ..BuildOptions::default() }, simd);
    let first_node = nodes.len();
    top.root = append(nodes, &mut top, 0);
    let links = nodes[first_node..].iter_mut().flat_map(|node| &mut node.children).chain([&mut top.root]);
    for child in links.filter(|child| child.is_leaf()) {
        *child = children[records[child.as_leaf().first as usize].number() as usize];
    }
    top
}

/// Moves a tree's nodes to the end of `nodes`, and returns its root there.
fn append(nodes: &mut Vec<Node>, tree: &mut Tree, first_item: u32) -> Child {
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
