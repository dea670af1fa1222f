//! Assembles the whole BVH: the meshes' trees, and over them the top trees of the instances and shapes.
//!
//! There are two top trees. One holds everything that stays still, and the other everything that moves while the
//! shutter is open.

use glam::Affine3A;
use rustc_hash::FxHashMap;

use super::build::BuildOptions;
use super::bvh::{Bvh, InstanceNode, Moving, MovingInstance, RootShape};
use super::deforming::{DeformingTree, StillTree};
use super::forest::{BvhMesh, Forest, TreeInput, build_top};
use super::instance_bounds::instance_bounds;
use super::mesh_group::Triangles;
use super::motion::MotionInput;
use super::node::{Child, NodeRef, PADDING, Tree};
use crate::accel::shape::{Shape, ShapeKind};
use crate::base::{par_collect, par_map};
use crate::math::{Aabb, AnimatedTransform, Transform};
use crate::simd::{LANES, Simd};

/// Up to about this many flat shapes and spheres are quicker to test against all rays at once than to find in a tree.
const MAX_ROOT_SHAPES: usize = 48;
/// A shape counts as large if its box has this share of the scene's surface area, and so is entered by this share of
/// the rays.
const LARGE_SHAPE: f32 = 1.0 / 16.0;

/// One use of a shared mesh.
#[derive(Clone, Copy)]
pub struct Instance {
    /// An index into [`BvhInput::shared`].
    pub mesh: u32,
    pub transform: Transform,
}

/// The geometry that a BVH is built from. Triangles are numbered through `fixed`, and then on through `shared`.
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

/// The index in [`Forest::trees`] of the tree over all fixed meshes. The shared meshes' trees follow it.
const FIXED_TREE: usize = 0;

fn shared_tree(forest: &Forest, mesh: u32) -> &Tree {
    &forest.trees[FIXED_TREE + 1 + mesh as usize]
}

/// The trees of the shared meshes that deform while the shutter is open.
struct DeformingTrees {
    trees: Vec<DeformingTree>,
    /// The index in `trees` for the number of a shared mesh.
    index_of_mesh: FxHashMap<u32, usize>,
}

/// Two boxes around an instance, both over the whole time that the shutter is open.
struct InstanceBoxes {
    /// A close fit, which the top tree is built over.
    tight: Aabb,
    /// The box around the mesh's transformed box, which the scene's size goes by.
    loose: Aabb,
}

/// The input of one top tree, as it is gathered.
#[derive(Default)]
struct TopLevel {
    children: Vec<Child>,
    /// The union of the instances' loose boxes.
    loose_bounds: Aabb,
}

impl TopLevel {
    fn add_instance(&mut self, number: usize, boxes: &InstanceBoxes) {
        self.children.push(Child { reference: NodeRef::instance(number), bounds: boxes.tight });
        self.loose_bounds = self.loose_bounds.union(boxes.loose);
    }
}

impl Bvh {
    pub fn build(input: BvhInput<'_>, options: &BuildOptions, simd: Simd) -> Self {
        Self::update(None, input, 0, options, simd)
    }

    /// Builds the BVH for a frame of an animation. The result is the same as that of [`Self::build`].
    ///
    /// Only the last `changing_meshes` of the shared meshes may differ from those of the `previous` frame's BVH. The
    /// trees of all other meshes are taken over from there.
    pub fn update(
        previous: Option<Self>,
        input: BvhInput<'_>,
        changing_meshes: usize,
        options: &BuildOptions,
        simd: Simd,
    ) -> Self {
        // Build the meshes' trees.
        let tree_inputs = input.tree_inputs();
        let (lasting_inputs, changing_inputs) = tree_inputs.split_at(tree_inputs.len() - changing_meshes);
        let mut forest = Forest::default();
        match previous {
            Some(previous) => forest = Forest::lasting_of(previous),
            None => forest.add_trees(lasting_inputs, options, simd),
        }
        let lasting = forest.mark();
        forest.add_trees(changing_inputs, options, simd);
        let deforming = input.refit_deforming_meshes(&forest);

        // Divide the instances between the two top trees.
        let boxes = par_collect(input.instances.len(), |number| input.instance_boxes(number, &forest, &deforming));
        let BvhInput { instances, mut shapes, mut motion, .. } = input;
        let mut still = TopLevel { children: vec![forest.trees[FIXED_TREE].as_child()], ..TopLevel::default() };
        let mut moving = TopLevel::default();
        let mut instance_nodes = Vec::with_capacity(instances.len());
        let mut moving_instances = Vec::new();
        for (number, (Instance { mesh, transform }, boxes)) in instances.into_iter().zip(boxes).enumerate() {
            let root = shared_tree(&forest, mesh).root;
            let instance_motion = motion.instances.remove(&(number as u32));
            if instance_motion.is_some() || motion.meshes.contains_key(&mesh) {
                moving.add_instance(number, &boxes);
                instance_nodes.push(InstanceNode { root, transform, motion: moving_instances.len() as u32 });
                let deforming_tree = deforming.index_of_mesh.get(&mesh).copied();
                moving_instances.push(MovingInstance { motion: instance_motion, deforming_tree });
            } else {
                still.add_instance(number, &boxes);
                instance_nodes.push(InstanceNode { root, transform, motion: InstanceNode::STILL });
            }
        }
        still.children.retain(|child| !child.bounds.is_empty());

        let root_shapes = place_still_shapes(&shapes, &motion, &mut still.children);
        place_moving_shapes(&mut shapes, &motion, &mut moving.children);

        let Forest { mut nodes, triangles, grids, capsules, trees, .. } = forest;
        let still_tree = build_top(still.children, &mut nodes, simd);
        let moving_tree = build_top(moving.children, &mut nodes, simd);
        let mesh_depth = trees.iter().map(|tree| tree.depth).max().unwrap_or(0);
        Self {
            nodes,
            triangles,
            grids,
            capsules,
            lasting,
            moving: Moving {
                root: moving_tree.root,
                bounds: moving_tree.bounds.union(moving.loose_bounds),
                instances: moving_instances,
                shapes: motion.shapes,
                trees: deforming.trees,
            },
            instances: instance_nodes,
            root_shapes,
            shapes,
            root: still_tree.root,
            bounds: still_tree.bounds.union(still.loose_bounds),
            depth: still_tree.depth.max(moving_tree.depth) + mesh_depth,
            simd,
        }
    }
}

impl BvhInput<'_> {
    /// The input of the fixed meshes' tree, followed by one for each shared mesh.
    fn tree_inputs(&self) -> Vec<TreeInput<'_>> {
        let mut inputs = vec![TreeInput { meshes: &self.fixed, later_positions: &[] }];
        for (mesh, number) in self.shared.iter().zip(0..) {
            let later_positions = self.motion.meshes.get(&number).copied().unwrap_or_default();
            inputs.push(TreeInput { meshes: std::slice::from_ref(mesh), later_positions });
        }
        inputs
    }

    /// Refits the tree of each deforming triangle mesh to the mesh's positions at every key.
    fn refit_deforming_meshes(&self, forest: &Forest) -> DeformingTrees {
        let mut jobs = Vec::new();
        let mut index_of_mesh = FxHashMap::default();
        let mut first_triangle = self.fixed.iter().map(BvhMesh::primitive_count).sum();
        for (mesh, number) in self.shared.iter().zip(0..) {
            if let BvhMesh::Indexed(triangles) = *mesh
                && let Some(later_positions) = self.motion.meshes.get(&number)
            {
                let mut keys = vec![triangles];
                keys.extend(later_positions.iter().map(|positions| Triangles { positions, ..triangles }));
                let still = StillTree { nodes: &forest.nodes, packed: &forest.triangles, first_triangle, keys };
                index_of_mesh.insert(number, jobs.len());
                jobs.push((still, shared_tree(forest, number).root));
            }
            first_triangle += mesh.primitive_count();
        }
        let trees = par_map(jobs, |(still, root)| DeformingTree::new(&still, root));
        DeformingTrees { trees, index_of_mesh }
    }

    fn instance_boxes(&self, number: usize, forest: &Forest, deforming: &DeformingTrees) -> InstanceBoxes {
        let Instance { mesh, transform } = &self.instances[number];
        let motion = self.motion.instances.get(&(number as u32));
        let tree = shared_tree(forest, *mesh);
        let deforming_tree = deforming.index_of_mesh.get(mesh).map(|&index| &deforming.trees[index]);

        let mesh_bounds = deforming_tree.map_or(tree.bounds, |tree| tree.bounds);
        let loose = match motion {
            Some(motion) => motion.sweep(mesh_bounds),
            None => mesh_bounds.transformed(&transform.to_f64()),
        };
        // A deforming mesh leaves the boxes of its still tree, so those cannot tighten the box.
        if deforming_tree.is_some() || loose.is_empty() {
            return InstanceBoxes { tight: loose, loose };
        }

        let still_map = [Affine3A::from_mat3_translation(transform.linear, transform.translation)];
        let maps = motion.map_or(&still_map[..], AnimatedTransform::keys);
        InstanceBoxes { tight: instance_bounds(tree, &forest.nodes, maps, loose), loose }
    }
}

/// Adds some of the still shapes to the `children` of the top tree, and returns the rest, which stay outside the tree.
///
/// Planes always stay outside, since they have no box, and quadrics never do. The other shapes all stay outside while
/// they are few. If they are many, only the large ones do.
fn place_still_shapes(shapes: &[Shape], motion: &MotionInput<'_>, children: &mut Vec<Child>) -> Vec<RootShape> {
    let boxes = children.iter().map(|child| child.bounds).chain(shapes.iter().filter_map(Shape::bounds));
    let large_area = LARGE_SHAPE * boxes.fold(Aabb::EMPTY, Aabb::union).half_area();
    let is_simple = |shape: &Shape| !matches!(shape.kind, ShapeKind::Quadric(_));
    let are_few = shapes.iter().filter(|shape| is_simple(shape)).count() <= MAX_ROOT_SHAPES;

    let mut root_shapes = Vec::new();
    for (shape, number) in shapes.iter().zip(0..) {
        if motion.shapes.contains_key(&number) {
            continue;
        }
        let Some(bounds) = shape.bounds() else {
            root_shapes.push(RootShape { number, cull_bounds: None });
            continue;
        };
        let is_small = bounds.half_area() < large_area;
        let stays_outside = is_simple(shape) && (are_few || (!is_small && root_shapes.len() < MAX_ROOT_SHAPES));
        if stays_outside {
            let cull_bounds = if is_small { Some(bounds.padded(PADDING * bounds.max_abs())) } else { None };
            root_shapes.push(RootShape { number, cull_bounds });
        } else {
            children.push(Child { reference: NodeRef::shape(number as usize), bounds });
        }
    }
    root_shapes
}

/// Adds the moving shapes, except for planes, to the `children` of the moving top tree.
fn place_moving_shapes(shapes: &mut [Shape], motion: &MotionInput<'_>, children: &mut Vec<Child>) {
    if motion.shapes.is_empty() {
        return;
    }
    for (number, shape) in shapes.iter_mut().enumerate() {
        let Some(shape_motion) = motion.shapes.get(&(number as u32)) else { continue };
        if let Some(bounds) = shape.bounds() {
            children.push(Child { reference: NodeRef::shape(number), bounds: shape_motion.sweep(bounds) });
        }
        // Shading's shortcut holds only for shapes that stay where they are.
        shape.shading_summary = [0.0; LANES];
    }
}
