//! A binary tree over the local lights. Walking down it, each branch is taken by how much light it may bring.
//!
//! A. Conty Estevez and C. Kulla, *Importance Sampling of Many Lights with Adaptive Tree Splitting*, 2018.

use std::f32::consts::PI;

use glam::{Quat, Vec3};

use super::LightSampleContext;
use crate::math::Aabb;
use crate::simd::{LANES, Real, Row, Triple, Vector, Wide};

/// Where some lights are and which way they shine.
#[derive(Clone, Copy, Debug)]
pub struct LightBounds {
    pub bounds: Aabb,
    /// Their normals lie within the angle of cosine `spread` of this, and light leaves up to 90° from a normal.
    pub axis: Vec3,
    pub spread: f32,
    /// The sum of their greatest luminous intensities.
    pub intensity: f32,
}

/// The cosine and sine of an angle from 0 to π.
#[derive(Clone, Copy)]
struct Angle<R>(R, R);

impl<R: Real> Angle<R> {
    #[inline(always)]
    fn of_cosine(cosine: R) -> Self {
        Self(cosine, cosine.squared().complement().safe_sqrt())
    }

    /// The difference, or 0 if `other` is larger.
    #[inline(always)]
    fn less(self, other: Self) -> Self {
        let is_larger = self.0.lt(other.0);
        Self(
            R::select(is_larger, self.0 * other.0 + self.1 * other.1, R::splat(1.0)),
            (self.1 * other.0 - self.0 * other.1).only_if(is_larger),
        )
    }
}

/// An estimate of the irradiance from a node's lights, which is 0 only if none of it can arrive.
#[inline(always)]
fn importance<R: Real>(
    [x, y, z, radius_squared, axis_x, axis_y, axis_z, spread]: [R; LANES],
    intensity: R,
    receiver: &LightSampleContext<R>,
) -> R {
    let way = receiver.position - Triple::new(x, y, z);
    let zero = R::splat(0.0);
    let one = R::splat(1.0);
    let nearness = way.length_squared().max(radius_squared * 0.25).max(R::splat(1e-20)).inverse();
    // Each angle is at least that to the centre, less the angle that the bounding sphere covers.
    let direction = way * nearness.sqrt();
    let sine_squared = radius_squared * nearness;
    let covered = Angle(sine_squared.complement().safe_sqrt(), sine_squared.sqrt());
    let leaving = Angle::of_cosine(Triple::new(axis_x, axis_y, axis_z).dot(direction))
        .less(Angle::of_cosine(spread))
        .less(covered)
        .0;
    let arriving = R::select(
        receiver.normal.length_squared().is_positive(),
        Angle::of_cosine(-receiver.normal.dot(direction)).less(covered).0,
        one,
    );
    (intensity * nearness * R::select(sine_squared.lt(one), leaving.max(zero) * arriving.max(zero), one))
        .min(R::splat(1e30))
}

impl LightBounds {
    fn union(self, other: Self) -> Self {
        let own = self.spread.acos();
        let others = other.spread.acos();
        let between = self.axis.angle_between(other.axis);
        let both = (own + between + others) / 2.0 + 1e-3;
        let (axis, spread) = match self.axis.cross(other.axis).try_normalize() {
            _ if between + others <= own => (self.axis, self.spread),
            _ if between + own <= others => (other.axis, other.spread),
            Some(pivot) if both < PI => (Quat::from_axis_angle(pivot, both - own) * self.axis, both.cos()),
            _ => (self.axis, (between + own.max(others) + 1e-3).min(PI).cos()),
        };
        Self { bounds: self.bounds.union(other.bounds), axis, spread, intensity: self.intensity + other.intensity }
    }
}

#[derive(Clone, Copy)]
enum Below {
    Light(u32),
    /// The first of two neighbouring nodes, which has an odd number.
    Pair(u32),
}

#[derive(Clone, Copy)]
struct Node {
    /// The centre and squared radius of a sphere around its lights, and their axis and spread.
    outline: Row,
    intensity: f32,
    below: Below,
    parent: u32,
}

#[derive(Default)]
pub struct LightTree {
    nodes: Vec<Node>,
    node_of_light: Vec<u32>,
}

impl LightTree {
    pub fn new(reaches: Vec<LightBounds>) -> Self {
        let mut lights: Vec<(LightBounds, u32)> = reaches.into_iter().zip(0..).collect();
        let mut tree = Self { nodes: Vec::with_capacity(2 * lights.len()), node_of_light: vec![0; lights.len()] };
        if !lights.is_empty() {
            tree.nodes.push(Node { outline: Row::default(), intensity: 0.0, below: Below::Light(0), parent: 0 });
            tree.grow(0, &mut lights, 0);
        }
        tree
    }

    fn grow(&mut self, node: usize, lights: &mut [(LightBounds, u32)], depth: u32) -> LightBounds {
        let (reach, below) = if let [(reach, light)] = *lights {
            self.node_of_light[light as usize] = node as u32;
            (reach, Below::Light(light))
        } else {
            let (first, middle) = (self.nodes.len(), divide(lights, depth));
            let (left, right) = lights.split_at_mut(middle);
            self.nodes.extend([Node { parent: node as u32, ..self.nodes[node] }; 2]);
            (self.grow(first, left, depth + 1).union(self.grow(first + 1, right, depth + 1)), Below::Pair(first as u32))
        };
        let LightBounds { bounds, axis, spread, intensity } = reach;
        let center = reach.bounds.center();
        let outline =
            [center.x, center.y, center.z, bounds.size().length_squared() / 4.0, axis.x, axis.y, axis.z, spread];
        self.nodes[node] = Node { outline, intensity, below, ..self.nodes[node] };
        reach
    }

    /// Of all the lights together.
    #[inline(always)]
    pub fn importance<R: Real>(&self, receiver: &LightSampleContext<R>) -> R {
        let Some(root) = self.nodes.first() else { return R::splat(0.0) };
        let mut outline = [R::splat(0.0); LANES];
        for (wide, number) in outline.iter_mut().zip(root.outline) {
            *wide = R::splat(number);
        }
        importance(outline, R::splat(root.intensity), receiver)
    }

    /// A light for each lane and its chance, which is NaN where none brings light. `choices` are left uniform.
    #[inline(always)]
    pub fn choose<V: Vector>(
        &self,
        receiver: &LightSampleContext<Wide<V>>,
        choices: &mut [Wide<V>; 2],
    ) -> ([u32; LANES], Wide<V>) {
        let mut nodes = [0; LANES];
        let mut lights = [0; LANES];
        let mut chance = Wide::splat(1.0);
        let mut depth = 0;
        loop {
            // A lane that has arrived looks at the first pair, and ignores what it finds.
            let (mut firsts, mut descending) = ([1; LANES], 0);
            for lane in 0..LANES {
                match self.nodes[nodes[lane]].below {
                    Below::Light(light) => lights[lane] = light,
                    Below::Pair(first) => (firsts[lane], descending) = (first as usize, descending | 1 << lane),
                }
            }
            if descending == 0 {
                return (lights, chance);
            }
            let mut weights = [Wide::splat(0.0); 2];
            for (side, weight) in weights.iter_mut().enumerate() {
                let mut intensities = [0.0; LANES];
                for (intensity, first) in intensities.iter_mut().zip(firsts) {
                    *intensity = self.nodes[first + side].intensity;
                }
                let outlines = Wide::gather(
                    #[inline(always)]
                    |lane| &self.nodes[firsts[lane] + side].outline,
                );
                *weight = importance(outlines, Wide::new(intensities), receiver);
            }
            let border = weights[0] / (weights[0] + weights[1]);
            let choice = choices[0];
            let is_first = choice.lt(border);
            let is_descending = V::mask(descending);
            let width = Wide::select(is_first, border, border.complement());
            let rest = (Wide::select(is_first, choice, choice - border) / width).min(Wide::splat(1.0_f32.next_down()));
            chance = Wide::select(is_descending, chance * width, chance);
            // Each step uses up about a bit of the number, so after some the other takes over.
            depth += 1;
            let [next, other] = if depth % 10 == 0 { [choices[1], rest] } else { [rest, choices[1]] };
            *choices = [next, Wide::select(is_descending, other, choices[1])];
            for lane in 0..LANES {
                let taken = firsts[lane] + (!is_first.bits() >> lane & 1) as usize;
                nodes[lane] = if descending >> lane & 1 == 1 { taken } else { nodes[lane] };
            }
        }
    }

    pub fn chance(&self, light: usize, receiver: &LightSampleContext<f32>) -> f32 {
        let weight = |node: usize| importance(self.nodes[node].outline, self.nodes[node].intensity, receiver);
        let mut node = self.node_of_light[light] as usize;
        let mut chance = 1.0;
        while node != 0 {
            let own = weight(node);
            let sibling = weight(((node - 1) ^ 1) + 1);
            (chance, node) = (chance * (own / (own + sibling)).max(0.0), self.nodes[node].parent as usize);
        }
        chance
    }
}

/// Reorders lights into two sides, and returns the size of the first. Cutting space in the middle soon sets a stray
/// lamp apart from a dense mesh; deep down, cutting the count bounds the depth.
fn divide(lights: &mut [(LightBounds, u32)], depth: u32) -> usize {
    let centers = Aabb::around(lights.iter().map(|(reach, _)| reach.bounds.center()));
    let (axis, mut count) = (centers.size().max_position(), 0);
    for index in 0..lights.len() {
        if lights[index].0.bounds.center()[axis] < centers.center()[axis] {
            lights.swap(index, count);
            count += 1;
        }
    }
    if count == 0 || count == lights.len() || depth > 40 { lights.len() / 2 } else { count }
}
