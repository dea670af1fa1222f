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
use crate::medium::Lamp;
use crate::simd::{LANES, Real, Vector, Wide, to_soa};

/// The contents of a node.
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
    /// The node above this one. A root is its own parent.
    parent: u32,
}

/// A light, an instance or a pair of nodes with its bounds, while the tree is built.
#[derive(Clone, Copy)]
struct Bounded {
    bounds: LightBounds,
    contents: LightRef,
}

/// An instance where it stands at one time.
#[derive(Clone, Copy)]
pub struct PlacedInstance {
    pub number: u32,
    pub instance: LightInstance,
}
/// The tree over one group of shared lights.
struct Subtree {
    root: u32,
    /// The index of the group's first light.
    first_light: u32,
}

/// The tree over the fixed lights and the instances, and one more for each shared group.
///
/// A light's index counts through the fixed lights, and on through each group.
#[derive(Default)]
pub struct LightTree {
    nodes: Vec<Node>,
    root: u32,
    subtrees: Vec<Subtree>,
    instances: Vec<LightInstance>,
    leaf_of_light: Vec<u32>,
    leaf_of_instance: Vec<u32>,
}

/// The light that the tree has chosen for each lane.
pub struct SampledLights<V> {
    /// The index of each lane's light.
    pub lights: [u32; LANES],
    /// The number of each lane's instance, if it has one.
    pub instances: [u32; LANES],
    /// The lanes that have an instance, as bits.
    pub instanced: u32,
    /// The probability of each lane's choice. It is NaN where no light can arrive.
    pub pmf: Wide<V>,
}

/// The pair of nodes between which each lane chooses next.
struct Forks {
    /// The first node of each lane's pair. A lane that has reached a light gets node 0, and ignores what it finds
    /// there.
    firsts: [u32; LANES],
    /// The lanes that have a pair, as bits.
    descending: u32,
}

fn leaves_of(lights: &[Light], first_index: u32) -> Vec<Bounded> {
    let leaf = |(light, index): (&Light, u32)| Bounded { bounds: light.bounds(), contents: LightRef::Light(index) };
    lights.iter().zip(first_index..).map(leaf).collect()
}
impl LightTree {
    pub fn new(fixed: &[Light], shared: &[Vec<Light>], instances: Vec<LightInstance>, motions: &LightMotions) -> Self {
        let mut tree = Self {
            leaf_of_light: vec![0; fixed.len() + shared.iter().map(Vec::len).sum::<usize>()],
            leaf_of_instance: vec![0; instances.len()],
            ..Self::default()
        };

        let mut first_light = fixed.len() as u32;
        let mut group_bounds = Vec::new();
        for group in shared {
            tree.subtrees.push(Subtree { root: tree.nodes.len() as u32, first_light });
            group_bounds.push(tree.add_tree(&mut leaves_of(group, first_light)));
            first_light += group.len() as u32;
        }

        let mut top = leaves_of(fixed, 0);
        for (&number, motion) in &motions.fixed {
            let leaf = &mut top[number as usize];
            leaf.bounds = leaf.bounds.swept(motion);
        }
        for (instance, number) in instances.iter().zip(0..) {
            let of_group = group_bounds[instance.group as usize];
            let mut bounds = match motions.instances.get(&number) {
                Some(motion) => of_group.swept(motion),
                None => of_group.transformed(&instance.transform),
            };
            bounds.intensity *= luminance(instance.radiance_scale);
            top.push(Bounded { bounds, contents: LightRef::Instance(number) });
        }
        if !top.is_empty() {
            tree.root = tree.nodes.len() as u32;
            tree.add_tree(&mut top);
        }
        Self { instances, ..tree }
    }

    /// Appends a tree over one or more leaves, with its root first, and returns its bounds.
    fn add_tree(&mut self, leaves: &mut [Bounded]) -> LightBounds {
        let root = self.nodes.len() as u32;
        self.nodes.push(Node {
            cone: leaves[0].bounds.cone(),
            intensity: 0.0,
            below: leaves[0].contents,
            parent: root,
        });
        self.build(root, leaves, 0)
    }

    /// Fills in a node that so far has only its parent, and all nodes below it. Returns the node's bounds.
    fn build(&mut self, node: u32, leaves: &mut [Bounded], depth: u32) -> LightBounds {
        let Bounded { bounds, contents } = if let [leaf] = *leaves {
            leaf
        } else {
            let first = self.nodes.len() as u32;
            let middle = split(leaves, depth);
            let (left, right) = leaves.split_at_mut(middle);
            self.nodes.extend([Node { parent: node, ..self.nodes[node as usize] }; 2]);
            let left_bounds = self.build(first, left, depth + 1);
            let right_bounds = self.build(first + 1, right, depth + 1);
            Bounded { bounds: left_bounds.union(right_bounds), contents: LightRef::Children(first) }
        };
        match contents {
            LightRef::Light(light) => self.leaf_of_light[light as usize] = node,
            LightRef::Instance(instance) => self.leaf_of_instance[instance as usize] = node,
            LightRef::Children(_) => {}
        }
        let node = &mut self.nodes[node as usize];
        *node = Node { cone: bounds.cone(), intensity: bounds.intensity, below: contents, parent: node.parent };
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

    /// A few lamps that stand for all lights. They are found by opening the largest node again and again.
    pub fn lamps(&self) -> Vec<Lamp> {
        let lamp_of = |node: &Node| node.cone.as_lamp(node.intensity);
        let mut cut = Vec::from_iter(self.nodes.get(self.root as usize));
        while cut.len() < Lamp::MOST {
            let forks = cut.iter().enumerate().filter_map(|(index, node)| match node.below {
                LightRef::Children(first) => Some((lamp_of(node).radius_squared, index, first as usize)),
                _ => None,
            });
            let Some((_, index, first)) = forks.max_by(|first, second| first.0.total_cmp(&second.0)) else { break };
            cut[index] = &self.nodes[first];
            cut.push(&self.nodes[first + 1]);
        }
        cut.into_iter().map(lamp_of).collect()
    }

    /// The importance of all the lights together.
    #[inline(always)]
    pub fn importance<R: Real>(&self, context: &LightSampleContext<R>) -> R {
        let Some(root) = self.nodes.get(self.root as usize) else { return R::splat(0.0) };
        importance(&root.cone.splat(), R::splat(root.intensity), context)
    }

    /// Walks down to one light for each lane.
    ///
    /// `choices` are uniform numbers that decide the way, and they are left uniform again for further use. `placed`
    /// gives an instance at a lane's time.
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
            let Forks { firsts, descending } = self.visit(&mut nodes, &mut context, &mut sampled, placed);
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
            sampled.pmf = Wide::select(is_descending, sampled.pmf * p_taken, sampled.pmf);

            // Stretching the chosen interval to [0, 1) makes the number uniform again. That uses up about one of its
            // bits, so every ten steps the spare number takes over.
            let remapped = (Wide::select(is_first, uc, uc - p_first) / p_taken).min(Wide::splat(1.0_f32.next_down()));
            let [next, spare] = if depth % 10 == 0 { [choices[1], remapped] } else { [remapped, choices[1]] };
            *choices = [next, Wide::select(is_descending, spare, choices[1])];
            for lane in 0..LANES {
                let taken = firsts[lane] + (!is_first.bits() >> lane & 1);
                nodes[lane] = if descending >> lane & 1 == 1 { taken } else { nodes[lane] };
            }
        }
        sampled
    }

    /// Notes the lights that lanes have reached, and takes those that have reached an instance into its tree and its
    /// space.
    #[inline(always)]
    fn visit<V: Vector>(
        &self,
        nodes: &mut [u32; LANES],
        context: &mut LightSampleContext<Wide<V>>,
        sampled: &mut SampledLights<V>,
        placed: &impl Fn(usize, u32) -> LightInstance,
    ) -> Forks {
        let mut firsts = [0; LANES];
        let mut descending = 0;
        for lane in 0..LANES {
            let mut below = self.nodes[nodes[lane] as usize].below;
            if let LightRef::Instance(instance) = below {
                let local = placed(lane, instance).to_object(context.position.lane(lane), context.normal.lane(lane));
                context.position.set_lane(lane, local.position.into());
                context.normal.set_lane(lane, local.normal.into());
                sampled.instances[lane] = instance;
                sampled.instanced |= 1 << lane;
                nodes[lane] = self.subtree(instance).root;
                below = self.nodes[nodes[lane] as usize].below;
            }
            match below {
                LightRef::Children(first) => {
                    firsts[lane] = first;
                    descending |= 1 << lane;
                }
                LightRef::Light(index) | LightRef::Instance(index) => sampled.lights[lane] = index,
            }
        }
        Forks { firsts, descending }
    }

    /// The importance of one `side` of each lane's pair of nodes, where the first is side 0.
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
        let cones = to_soa::<V, _>(
            #[inline(always)]
            |lane| &nodes[lane].cone,
        );
        importance(&cones, Wide::new(intensities), context)
    }

    /// The probability that [`Self::sample`] picks the light of this index.
    pub fn pmf(&self, index: usize, instance: Option<PlacedInstance>, context: &LightSampleContext<f32>) -> f32 {
        let leaf = self.leaf_of_light[index];
        let Some(PlacedInstance { number, instance }) = instance else { return self.pmf_from_root(leaf, context) };
        let local = instance.to_object(context.position.into(), context.normal.into());
        self.pmf_from_root(self.leaf_of_instance[number as usize], context) * self.pmf_from_root(leaf, &local)
    }

    /// The probability of reaching a node from the root of its tree, found by climbing up from the node.
    fn pmf_from_root(&self, mut node: u32, context: &LightSampleContext<f32>) -> f32 {
        let weight =
            |node: u32| importance(&self.nodes[node as usize].cone, self.nodes[node as usize].intensity, context);
        let mut pmf = 1.0;
        loop {
            let parent = self.nodes[node as usize].parent;
            if parent == node {
                return pmf;
            }
            let LightRef::Children(first) = self.nodes[parent as usize].below else { return pmf };
            let sibling = if node == first { first + 1 } else { first };
            let taken = weight(node);
            // Where neither side has any importance, `max` turns the NaN into 0.
            pmf *= (taken / (taken + weight(sibling))).max(0.0);
            node = parent;
        }
    }
}

/// Reorders lights into two sides, and returns the size of the first. Cutting space in the middle soon sets a stray
/// light apart from a dense mesh; deep down, cutting the count bounds the depth.
fn split(lights: &mut [Bounded], depth: u32) -> usize {
    let center = |light: &Bounded| light.bounds.bounds.center();
    let centers = Aabb::around(lights.iter().map(center));
    let axis = centers.size().max_position();
    let mut count = 0;
    for index in 0..lights.len() {
        if center(&lights[index])[axis] < centers.center()[axis] {
            lights.swap(index, count);
            count += 1;
        }
    }
    if count == 0 || count == lights.len() || depth > 40 { lights.len() / 2 } else { count }
}
