//! A light BVH. Sampling walks down it, and takes each branch in proportion to its importance.
//!
//! An instance's leaf leads into the tree of its group, which is stored once and walked in object space.
//!
//! A. Conty Estevez and C. Kulla, *Importance Sampling of Many Lights with Adaptive Tree Splitting*, 2018.

use super::bounds::{BoundingCone, LightBounds, importance};
use super::instance::{LightInstance, LightMotions};
use super::local::Light;
use super::sample::LightSampleContext;
use crate::math::{Aabb, luminance};
use crate::simd::{LANES, Real, Triple, Vector, Wide, to_soa};

#[derive(Clone, Copy)]
enum LightRef {
    Light(u32),
    Instance(u32),
    /// The first of two neighbouring nodes.
    Children(u32),
}

#[derive(Clone, Copy)]
struct Node {
    cone: BoundingCone<f32>,
    intensity: f32,
    below: LightRef,
    /// A root is its own parent.
    parent: u32,
}

/// The tree over one group of shared lights.
struct Subtree {
    root: u32,
    first_light: u32,
}

/// Lights are indexed through the fixed ones and on through each group.
#[derive(Default)]
pub struct LightTree {
    nodes: Vec<Node>,
    root: u32,
    subtrees: Vec<Subtree>,
    instances: Vec<LightInstance>,
    leaf_of_light: Vec<u32>,
    leaf_of_instance: Vec<u32>,
}

/// A light for each lane.
pub struct SampledLights<V> {
    pub lights: [u32; LANES],
    pub instances: [u32; LANES],
    /// The lanes that have an instance, as bits.
    pub instanced: u32,
    /// NaN where no light can arrive.
    pub pmf: Wide<V>,
}

impl LightTree {
    pub fn new(fixed: &[Light], shared: &[Vec<Light>], instances: Vec<LightInstance>, motions: &LightMotions) -> Self {
        let leaves = |lights: &[Light], first: u32| -> Vec<_> {
            lights.iter().map(Light::bounds).zip((first..).map(LightRef::Light)).collect()
        };
        let mut tree = Self {
            leaf_of_light: vec![0; fixed.len() + shared.iter().map(Vec::len).sum::<usize>()],
            leaf_of_instance: vec![0; instances.len()],
            ..Self::default()
        };
        let mut first_light = fixed.len() as u32;
        let mut group_bounds = Vec::new();
        for group in shared {
            let (root, bounds) = tree.add_root(&mut leaves(group, first_light));
            tree.subtrees.push(Subtree { root, first_light });
            group_bounds.push(bounds);
            first_light += group.len() as u32;
        }
        let mut top = leaves(fixed, 0);
        for (&number, motion) in &motions.fixed {
            let (bounds, _) = &mut top[number as usize];
            *bounds = bounds.swept(motion);
        }
        top.extend(instances.iter().zip(0..).map(|(instance, number)| {
            let of_group = group_bounds[instance.group as usize];
            let bounds = match motions.instances.get(&number) {
                Some(motion) => of_group.swept(motion),
                None => of_group.transformed(&instance.transform),
            };
            (
                LightBounds { intensity: bounds.intensity * luminance(instance.scale), ..bounds },
                LightRef::Instance(number),
            )
        }));
        if !top.is_empty() {
            tree.root = tree.add_root(&mut top).0;
        }
        Self { instances, ..tree }
    }

    fn add_root(&mut self, leaves: &mut [(LightBounds, LightRef)]) -> (u32, LightBounds) {
        let root = self.nodes.len() as u32;
        self.nodes.push(Node { cone: leaves[0].0.cone(), intensity: 0.0, below: leaves[0].1, parent: root });
        (root, self.build(root, leaves, 0))
    }

    fn build(&mut self, node: u32, leaves: &mut [(LightBounds, LightRef)], depth: u32) -> LightBounds {
        let (bounds, below) = if let [leaf] = *leaves {
            leaf
        } else {
            let first = self.nodes.len() as u32;
            let middle = split(leaves, depth);
            let (left, right) = leaves.split_at_mut(middle);
            self.nodes.extend([Node { parent: node, ..self.nodes[node as usize] }; 2]);
            (
                self.build(first, left, depth + 1).union(self.build(first + 1, right, depth + 1)),
                LightRef::Children(first),
            )
        };
        match below {
            LightRef::Light(light) => self.leaf_of_light[light as usize] = node,
            LightRef::Instance(instance) => self.leaf_of_instance[instance as usize] = node,
            LightRef::Children(_) => {}
        }
        let node = &mut self.nodes[node as usize];
        (node.cone, node.intensity, node.below) = (bounds.cone(), bounds.intensity, below);
        bounds
    }

    pub fn instance(&self, instance: u32) -> &LightInstance {
        &self.instances[instance as usize]
    }

    fn subtree(&self, instance: u32) -> &Subtree {
        &self.subtrees[self.instance(instance).group as usize]
    }

    /// The index of a fixed light, or of one in an instance's group.
    pub fn index(&self, number: u32, instance: Option<u32>) -> usize {
        (number + instance.map_or(0, |instance| self.subtree(instance).first_light)) as usize
    }

    /// Of all the lights together.
    #[inline(always)]
    pub fn importance<R: Real>(&self, context: &LightSampleContext<R>) -> R {
        let Some(root) = self.nodes.get(self.root as usize) else { return R::splat(0.0) };
        importance(&root.cone.splat(), R::splat(root.intensity), context)
    }

    /// `choices` are uniform numbers, and are remapped to be uniform again. `placed` gives an instance at a lane's time.
    #[inline(always)]
    pub fn sample<V: Vector>(
        &self,
        context: &LightSampleContext<Wide<V>>,
        choices: &mut [Wide<V>; 2],
        placed: &impl Fn(usize, u32) -> LightInstance,
    ) -> SampledLights<V> {
        let mut sampled =
            SampledLights { lights: [0; LANES], instances: [0; LANES], instanced: 0, pmf: Wide::splat(1.0) };
        let mut context = *context;
        let mut nodes = [self.root; LANES];
        for depth in 1.. {
            let (firsts, descending) = self.visit(&mut nodes, &mut context, &mut sampled, placed);
            if descending == 0 {
                break;
            }
            let first = self.importance_of(firsts, 0, &context);
            let second = self.importance_of(firsts, 1, &context);
            let p_first = first / (first + second);
            let uc = choices[0];
            let is_first = uc.lt(p_first);
            let is_descending = V::mask(descending);
            let p_taken = Wide::select(is_first, p_first, p_first.complement());
            let remapped = (Wide::select(is_first, uc, uc - p_first) / p_taken).min(Wide::splat(1.0_f32.next_down()));
            sampled.pmf = Wide::select(is_descending, sampled.pmf * p_taken, sampled.pmf);
            // Each step uses up about a bit of the number, so after some the other takes over.
            let [next, other] = if depth % 10 == 0 { [choices[1], remapped] } else { [remapped, choices[1]] };
            *choices = [next, Wide::select(is_descending, other, choices[1])];
            for lane in 0..LANES {
                let taken = firsts[lane] + (!is_first.bits() >> lane & 1);
                nodes[lane] = if descending >> lane & 1 == 1 { taken } else { nodes[lane] };
            }
        }
        sampled
    }

    /// Notes the leaves that lanes have reached, and enters instances. Returns each lane's first child, and the lanes
    /// that have one. The others get node 0, and ignore what they find there.
    #[inline(always)]
    fn visit<V: Vector>(
        &self,
        nodes: &mut [u32; LANES],
        context: &mut LightSampleContext<Wide<V>>,
        sampled: &mut SampledLights<V>,
        placed: &impl Fn(usize, u32) -> LightInstance,
    ) -> ([u32; LANES], u32) {
        let mut firsts = [0; LANES];
        let mut descending = 0;
        for lane in 0..LANES {
            let mut below = self.nodes[nodes[lane] as usize].below;
            if let LightRef::Instance(instance) = below {
                let (position, normal) =
                    placed(lane, instance).to_object(context.position.lane(lane), context.normal.lane(lane));
                context.position.set_lane(lane, position);
                context.normal.set_lane(lane, normal);
                (sampled.instances[lane], sampled.instanced) = (instance, sampled.instanced | 1 << lane);
                nodes[lane] = self.subtree(instance).root;
                below = self.nodes[nodes[lane] as usize].below;
            }
            match below {
                LightRef::Children(first) => (firsts[lane], descending) = (first, descending | 1 << lane),
                LightRef::Light(index) | LightRef::Instance(index) => sampled.lights[lane] = index,
            }
        }
        (firsts, descending)
    }

    #[inline(always)]
    fn importance_of<V: Vector>(
        &self,
        firsts: [u32; LANES],
        side: u32,
        context: &LightSampleContext<Wide<V>>,
    ) -> Wide<V> {
        let mut nodes = [&self.nodes[0]; LANES];
        let mut intensities = [0.0; LANES];
        for lane in 0..LANES {
            nodes[lane] = &self.nodes[(firsts[lane] + side) as usize];
            intensities[lane] = nodes[lane].intensity;
        }
        importance(
            &to_soa::<V, _>(
                #[inline(always)]
                |lane| &nodes[lane].cone,
            ),
            Wide::new(intensities),
            context,
        )
    }

    /// The probability that [`Self::sample`] picks the light of this index.
    pub fn pmf(&self, index: usize, instance: Option<(u32, LightInstance)>, context: &LightSampleContext<f32>) -> f32 {
        let Some((instance, placed)) = instance else { return self.pmf_from_root(self.leaf_of_light[index], context) };
        let (position, normal) = placed.to_object(context.position.into(), context.normal.into());
        let local = LightSampleContext { position: Triple::from_vec3(position), normal: Triple::from_vec3(normal) };
        self.pmf_from_root(self.leaf_of_instance[instance as usize], context)
            * self.pmf_from_root(self.leaf_of_light[index], &local)
    }

    fn pmf_from_root(&self, mut node: u32, context: &LightSampleContext<f32>) -> f32 {
        let weight =
            |node: u32| importance(&self.nodes[node as usize].cone, self.nodes[node as usize].intensity, context);
        let mut pmf = 1.0;
        loop {
            let parent = self.nodes[node as usize].parent;
            match self.nodes[parent as usize].below {
                LightRef::Children(first) if parent != node => {
                    let own = weight(node);
                    let sibling = weight(2 * first + 1 - node);
                    (pmf, node) = (pmf * (own / (own + sibling)).max(0.0), parent);
                }
                _ => return pmf,
            }
        }
    }
}

/// Reorders lights into two sides, and returns the size of the first. Cutting space in the middle soon sets a stray
/// light apart from a dense mesh; deep down, cutting the count bounds the depth.
fn split(lights: &mut [(LightBounds, LightRef)], depth: u32) -> usize {
    let centers = Aabb::around(lights.iter().map(|(bounds, _)| bounds.bounds.center()));
    let axis = centers.size().max_position();
    let mut count = 0;
    for index in 0..lights.len() {
        if lights[index].0.bounds.center()[axis] < centers.center()[axis] {
            lights.swap(index, count);
            count += 1;
        }
    }
    if count == 0 || count == lights.len() || depth > 40 { lights.len() / 2 } else { count }
}
