//! Builds the tree over the meshes' trees, the instances and the shapes.

use glam::Affine3A;
use rustc_hash::FxHashMap;

use super::build::BuildOptions;
use super::bvh::{Bvh, InstanceNode, Moving, RootShape};
use super::deforming::{DeformingTree, StillTree};
use super::forest::{BvhMesh, Forest, Group, build_top};
use super::instance_bounds::instance_bounds;
use super::mesh_group::Triangles;
use super::motion::MotionInput;
use super::node::{NodeRef, PADDING};
use crate::accel::shape::{Shape, ShapeKind};
use crate::base::{par_collect, par_map};
use crate::math::{Aabb, AnimatedTransform, Transform};
use crate::simd::{LANES, Simd};

/// Up to about this many flat shapes and spheres are quicker to test against all rays at once than to find in a tree.
const MAX_ROOT_SHAPES: usize = 48;
/// A shape is large if its box has this share of the scene's surface area, and so is entered by that share of rays.
const LARGE_SHAPE: f32 = 1.0 / 16.0;

/// One use of a shared mesh.
#[derive(Clone, Copy)]
pub struct Instance {
    /// An index into [`BvhInput::shared`].
    pub mesh: u32,
    pub transform: Transform,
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
    pub motion: MotionInput<'a>,
}

impl Bvh {
    pub fn build(contents: BvhInput<'_>, options: &BuildOptions, simd: Simd) -> Self {
        Self::update(None, contents, 0, options, simd)
    }

    /// The same, where all but the last so many `deforming` shared meshes are those of a `previous` BVH. Their trees are
    /// kept, and the result is that of building afresh.
    pub fn update(
        previous: Option<Self>,
        contents: BvhInput<'_>,
        deforming: usize,
        options: &BuildOptions,
        simd: Simd,
    ) -> Self {
        let BvhInput { fixed, shared, instances, mut shapes, mut motion } = contents;
        // The fixed meshes make the first group, and each shared one another.
        let mut groups = vec![Group { meshes: &fixed, later_positions: &[] }];
        groups.extend(shared.chunks(1).zip(0..).map(|(meshes, number)| Group {
            meshes,
            later_positions: motion.meshes.get(&number).copied().unwrap_or_default(),
        }));
        let (lasting, deforming) = groups.split_at(groups.len() - deforming);
        let mut forest = previous.map_or_else(|| Forest::default().with(lasting, options, simd), Forest::lasting_of);
        let lasting = forest.mark();
        forest = forest.with(deforming, options, simd);
        let Forest { mut nodes, triangles, grids, capsules, trees, .. } = forest;

        let mut first_triangle = 0;
        let mut refitted = Vec::new();
        let mut tree_of = FxHashMap::default();
        for (mesh, number) in fixed.iter().map(|mesh| (mesh, None)).chain(shared.iter().zip((0..).map(Some))) {
            if let (BvhMesh::Indexed(own), Some((&number, later))) =
                (mesh, number.and_then(|own| motion.meshes.get_key_value(&own)))
            {
                let keys =
                    [*own].into_iter().chain(later.iter().map(|positions| Triangles { positions, ..*own })).collect();
                tree_of.insert(number, refitted.len());
                refitted.push((
                    StillTree { nodes: &nodes, packed: &triangles, first_triangle, keys },
                    trees[1 + number as usize].root,
                ));
            }
            first_triangle += match mesh {
                BvhMesh::Indexed(own) => own.indices.len(),
                BvhMesh::Grids(own) => own.triangle_count(),
                BvhMesh::Capsules(own) => own.order.len(),
            } as u32;
        }
        let deforming = par_map(refitted, |(still, root)| DeformingTree::new(&still, root));

        // Both boxes of each instance. Trees are built over the tight ones, and the scene's size goes by the loose.
        let boxes = par_collect(instances.len(), |number| {
            let Instance { mesh, transform } = &instances[number];
            let own = motion.instances.get(&(number as u32));
            let refitted = tree_of.get(mesh);
            let tree = &trees[1 + *mesh as usize];
            let bounds = refitted.map_or(tree.bounds, |&own| deforming[own].bounds);
            let loose = own.map_or_else(|| bounds.transformed(&transform.to_f64()), |own| own.sweep(bounds));
            let still = [Affine3A::from_mat3_translation(transform.linear, transform.translation)];
            let maps = own.map_or(&still[..], AnimatedTransform::keys);
            [
                if refitted.is_some() || loose.is_empty() { loose } else { instance_bounds(tree, &nodes, maps, loose) },
                loose,
            ]
        });
        let mut entries = vec![(trees[0].root, trees[0].bounds)];
        let mut moving_entries = Vec::new();
        let mut placed = Vec::with_capacity(instances.len());
        let mut moving_instances = Vec::new();
        let mut still_bounds = Aabb::EMPTY;
        let mut moving_bounds = Aabb::EMPTY;
        for (number, (Instance { mesh, transform }, [bounds, loose])) in instances.into_iter().zip(boxes).enumerate() {
            let root = trees[1 + mesh as usize].root;
            let child = NodeRef::instance(number);
            let own = motion.instances.remove(&(number as u32));
            let refitted = tree_of.get(&mesh).copied();
            if own.is_none() && !motion.meshes.contains_key(&mesh) {
                entries.push((child, bounds));
                placed.push(InstanceNode { root, transform, motion: u32::MAX });
                still_bounds = still_bounds.union(loose);
                continue;
            }
            moving_entries.push((child, bounds));
            placed.push(InstanceNode { root, transform, motion: moving_instances.len() as u32 });
            moving_instances.push((own, refitted));
            moving_bounds = moving_bounds.union(loose);
        }
        entries.retain(|(_, bounds)| !bounds.is_empty());
        let root_shapes = divide_shapes(&shapes, &motion, &mut entries);
        for (shape, number) in shapes.iter_mut().zip(0..).filter(|_| !motion.shapes.is_empty()) {
            if let Some(own) = motion.shapes.get(&number) {
                moving_entries
                    .extend(shape.bounds().map(|bounds| (NodeRef::shape(number as usize), own.sweep(bounds))));
                // That is for shapes that stay where they are.
                shape.plane_or_sphere = [0.0; LANES];
            }
        }
        let [top, moving] = [entries, moving_entries].map(|entries| build_top(entries.into_iter(), &mut nodes, simd));
        Self {
            nodes,
            triangles,
            grids,
            capsules,
            lasting,
            moving: Moving {
                root: moving.root,
                bounds: moving.bounds.union(moving_bounds),
                instances: moving_instances,
                shapes: motion.shapes,
                trees: deforming,
            },
            instances: placed,
            root_shapes,
            shapes,
            root: top.root,
            bounds: top.bounds.union(still_bounds),
            depth: top.depth.max(moving.depth) + trees.iter().map(|tree| tree.depth).max().unwrap_or(0),
            simd,
        }
    }
}

/// Returns the shapes that stay outside the tree, and adds the others to its `entries`. Those outside are planes, and
/// all simple shapes while they are few, or else the large ones.
fn divide_shapes(shapes: &[Shape], motion: &MotionInput<'_>, entries: &mut Vec<(NodeRef, Aabb)>) -> Vec<RootShape> {
    let all = entries.iter().map(|entry| entry.1).chain(shapes.iter().filter_map(Shape::bounds));
    let large_area = LARGE_SHAPE * all.fold(Aabb::EMPTY, Aabb::union).half_area();
    let is_simple = |shape: &Shape| !matches!(shape.kind, ShapeKind::Quadric(_));
    let are_few = shapes.iter().filter(|shape| is_simple(shape)).count() <= MAX_ROOT_SHAPES;
    let mut root_shapes = Vec::new();
    for (shape, number) in shapes.iter().zip(0..).filter(|(_, number)| !motion.shapes.contains_key(number)) {
        let small = shape.bounds().filter(|bounds| bounds.half_area() < large_area);
        let stays_out = are_few || (small.is_none() && root_shapes.len() < MAX_ROOT_SHAPES);
        match shape.bounds() {
            Some(bounds) if !(stays_out && is_simple(shape)) => entries.push((NodeRef::shape(number as usize), bounds)),
            _ => root_shapes
                .push(RootShape { number, cull_bounds: small.map(|bounds| bounds.padded(PADDING * bounds.max_abs())) }),
        }
    }
    root_shapes
}
