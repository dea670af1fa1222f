//! A binary tree over the local lights. Walking down it, each branch is taken by how much light it may bring.
//!
//! A. Conty Estevez and C. Kulla, *Importance Sampling of Many Lights with Adaptive Tree Splitting*, 2018.

use std::f32::consts::PI;

use glam::{Quat, Vec3};

use super::Receiver;
use crate::math::Aabb;

/// Where some lights are and which way they shine.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub bounds: Aabb,
    /// Their normals lie within the angle of cosine `spread` of this, and light leaves up to 90° from a normal.
    pub axis: Vec3,
    pub spread: f32,
    /// The sum of their greatest luminous intensities.
    pub intensity: f32,
}

/// The cosine and sine of an angle from 0 to π.
#[derive(Clone, Copy)]
struct Angle(f32, f32);

impl Angle {
    #[inline]
    fn of_cosine(cosine: f32) -> Self {
        Self(cosine, (1.0 - cosine * cosine).max(0.0).sqrt())
    }

    /// The difference, or 0 if `other` is larger.
    #[inline]
    fn less(self, other: Self) -> Self {
        if self.0 >= other.0 {
            Self(1.0, 0.0)
        } else {
            Self(self.0 * other.0 + self.1 * other.1, self.1 * other.0 - self.0 * other.1)
        }
    }
}

impl Reach {
    fn union(self, other: Self) -> Self {
        let (own, others, between) = (self.spread.acos(), other.spread.acos(), self.axis.angle_between(other.axis));
        let both = (own + between + others) / 2.0 + 1e-3;
        let (axis, spread) = match self.axis.cross(other.axis).try_normalize() {
            _ if between + others <= own => (self.axis, self.spread),
            _ if between + own <= others => (other.axis, other.spread),
            Some(pivot) if both < PI => (Quat::from_axis_angle(pivot, both - own) * self.axis, both.cos()),
            _ => (self.axis, (between + own.max(others) + 1e-3).min(PI).cos()),
        };
        Self { bounds: self.bounds.union(other.bounds), axis, spread, intensity: self.intensity + other.intensity }
    }

    /// An estimate of the irradiance, which is 0 only if no light can arrive.
    #[inline]
    fn importance(&self, receiver: &Receiver) -> f32 {
        let (way, radius_squared) =
            (receiver.position - self.bounds.center(), self.bounds.size().length_squared() / 4.0);
        let distance_squared = way.length_squared();
        if distance_squared <= radius_squared {
            return self.intensity / distance_squared.max(radius_squared / 4.0).max(1e-30);
        }
        // Each angle is at least that to the centre, less the angle that the bounding sphere covers.
        let (direction, covered) =
            (way / distance_squared.sqrt(), Angle::of_cosine((1.0 - radius_squared / distance_squared).sqrt()));
        let leaving = Angle::of_cosine(self.axis.dot(direction)).less(Angle::of_cosine(self.spread)).less(covered).0;
        let arriving = if receiver.normal == Vec3::ZERO {
            1.0
        } else {
            Angle::of_cosine(-receiver.normal.dot(direction)).less(covered).0
        };
        self.intensity * leaving.max(0.0) * arriving.max(0.0) / distance_squared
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
    reach: Reach,
    below: Below,
    parent: u32,
}

#[derive(Default)]
pub struct LightTree {
    nodes: Vec<Node>,
    node_of_light: Vec<u32>,
}

impl LightTree {
    pub fn new(reaches: Vec<Reach>) -> Self {
        let mut lights: Vec<(Reach, u32)> = reaches.into_iter().zip(0..).collect();
        let mut tree = Self { nodes: Vec::with_capacity(2 * lights.len()), node_of_light: vec![0; lights.len()] };
        if let Some(&(reach, light)) = lights.first() {
            tree.nodes.push(Node { reach, below: Below::Light(light), parent: 0 });
            tree.grow(0, &mut lights, 0);
        }
        tree
    }

    fn grow(&mut self, node: usize, lights: &mut [(Reach, u32)], depth: u32) -> Reach {
        let (reach, below) = if let [(reach, light)] = *lights {
            self.node_of_light[light as usize] = node as u32;
            (reach, Below::Light(light))
        } else {
            let (first, middle) = (self.nodes.len(), divide(lights, depth));
            let (left, right) = lights.split_at_mut(middle);
            self.nodes.extend([Node { parent: node as u32, ..self.nodes[node] }; 2]);
            (self.grow(first, left, depth + 1).union(self.grow(first + 1, right, depth + 1)), Below::Pair(first as u32))
        };
        self.nodes[node] = Node { reach, below, ..self.nodes[node] };
        reach
    }

    #[inline]
    pub fn importance(&self, receiver: &Receiver) -> f32 {
        self.nodes.first().map_or(0.0, |root| root.reach.importance(receiver))
    }

    /// The chance of the first of a pair, unless neither brings light.
    #[inline]
    fn chance_of_first(&self, first: usize, receiver: &Receiver) -> Option<f32> {
        let (a, b) = (self.nodes[first].reach.importance(receiver), self.nodes[first + 1].reach.importance(receiver));
        Some(a / (a + b)).filter(|chance| chance.is_finite())
    }

    /// A light and its chance. `choice` is left uniform again, for further use.
    #[inline]
    pub fn choose(&self, receiver: &Receiver, choice: &mut f64) -> Option<(usize, f32)> {
        let (mut node, mut chance) = (0, 1.0);
        loop {
            let first = match self.nodes[node].below {
                Below::Light(light) => return Some((light as usize, chance as f32)),
                Below::Pair(first) => first as usize,
            };
            let border = f64::from(self.chance_of_first(first, receiver)?);
            let (start, width) = if *choice < border { (0.0, border) } else { (border, 1.0 - border) };
            (node, chance) = (first + usize::from(*choice >= border), chance * width);
            *choice = ((*choice - start) / width).min(1.0_f64.next_down());
        }
    }

    #[inline]
    pub fn chance(&self, light: usize, receiver: &Receiver) -> f32 {
        let (mut node, mut chance) = (self.node_of_light[light] as usize, 1.0);
        while node != 0 {
            let Some(border) = self.chance_of_first((node - 1) | 1, receiver) else { return 0.0 };
            (chance, node) =
                (chance * if node % 2 == 1 { border } else { 1.0 - border }, self.nodes[node].parent as usize);
        }
        chance
    }
}

/// Reorders lights into two sides, and returns the size of the first. Cutting space in the middle soon sets a stray
/// lamp apart from a dense mesh; deep down, cutting the count bounds the depth.
fn divide(lights: &mut [(Reach, u32)], depth: u32) -> usize {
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
