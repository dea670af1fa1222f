//! The volumes that a ray is inside of.
//!
//! Glass may lie in glass, and a liquid may be modelled to reach into the wall of its glass. Of the volumes that a ray
//! has entered, the one of the highest priority fills the space, and of equals the last. A boundary of any other is
//! passed as if it were not there.
//!
//! C. Schmidt and B. Budge, *Simple Nested Dielectrics in Ray Traced Images*, 2002.

use glam::Vec3;

use super::surfaces::World;
use crate::material::{Material, MaterialId};
use crate::math::{Ray, Rgb};

/// A list of volumes among the [`Media`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MediumId(u32);

impl MediumId {
    pub const VACUUM: Self = Self(0);

    /// So that it can travel in a vector's lane. Ids stay below 2²⁴.
    #[inline(always)]
    pub fn to_float(self) -> f32 {
        self.0 as i32 as f32
    }

    #[inline(always)]
    pub fn from_float(value: f32) -> Self {
        Self(value as i32 as u32)
    }
}

#[derive(Clone, Copy)]
struct Node {
    entered: MaterialId,
    outer: MediumId,
    /// The one of the list that fills the space.
    current: MaterialId,
}

/// Linked lists that share their tails and never change, so that a path holds its own by one number.
#[derive(Clone, Default)]
pub struct Media(Vec<Node>);

/// One side of a surface, as a ray meets it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Boundary {
    pub material: MaterialId,
    pub is_front: bool,
}

/// What it means to pass a boundary.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub beyond: MediumId,
    /// What fills the space before and behind it.
    sides: [Option<MaterialId>; 2],
    /// Whether it lies inside a volume that outranks its own.
    pub is_false: bool,
}

impl Crossing {
    pub fn disperses(&self, world: &World) -> bool {
        self.sides
            .iter()
            .flatten()
            .any(|&side| world.material(side).volume.is_some_and(|volume| volume.dispersion > 0.0))
    }

    /// The index of refraction beyond over that before. `band` is -1 for red, 0 for green and 1 for blue.
    #[inline(always)]
    pub fn eta(&self, world: &World, band: f32) -> f32 {
        // From red to blue the index grows by (n - 1) / V, where the Abbe number V is 20 / dispersion.
        let ior = |material: &Material| {
            let ior = material.ior;
            let dispersion = material.volume.map_or(0.0, |volume| volume.dispersion);
            (ior + (ior - 1.0) * dispersion * band / 40.0).max(ior.min(1.0))
        };
        let of_side = |side: Option<MaterialId>| match side.map(|side| world.material(side)) {
            None => 1.0,
            Some(material) if band == 0.0 => material.ior,
            Some(material) => ior(material),
        };
        of_side(self.sides[1]) / of_side(self.sides[0])
    }
}

impl Media {
    /// Keeps its memory.
    pub fn reset_to(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    #[inline(always)]
    fn node(&self, medium: MediumId) -> Option<&Node> {
        self.0.get((medium.0 as usize).wrapping_sub(1))
    }

    #[inline(always)]
    fn current(&self, medium: MediumId) -> Option<MaterialId> {
        self.node(medium).map(|node| node.current)
    }

    #[inline(always)]
    pub fn sigma_a(&self, world: &World, medium: MediumId) -> Rgb {
        self.current(medium)
            .and_then(|current| world.material(current).volume)
            .map_or(Rgb::ZERO, |volume| volume.sigma_a)
    }

    #[inline(always)]
    fn enter(&mut self, world: &World, outer: MediumId, entered: MaterialId) -> MediumId {
        let priority = |material| world.material(material).volume.map(|volume| volume.priority);
        let current = self.current(outer).filter(|&current| priority(current) > priority(entered)).unwrap_or(entered);
        self.0.push(Node { entered, outer, current });
        MediumId(self.0.len() as u32)
    }

    /// `None` if the list does not have it.
    #[inline(always)]
    fn leave(&mut self, world: &World, medium: MediumId, left: MaterialId) -> Option<MediumId> {
        let last = self.node(medium)?;
        if last.entered == left { Some(last.outer) } else { self.leave_earlier(world, medium, left) }
    }

    #[cold]
    fn leave_earlier(&mut self, world: &World, medium: MediumId, left: MaterialId) -> Option<MediumId> {
        let mut node = *self.node(medium)?;
        let mut later = Vec::new();
        while node.entered != left {
            later.push(node.entered);
            node = *self.node(node.outer)?;
        }
        Some(later.into_iter().rev().fold(node.outer, |outer, entered| self.enter(world, outer, entered)))
    }

    /// Through the front of a boundary a ray enters its volume, and through the back it leaves.
    #[inline(always)]
    pub fn cross(&mut self, world: &World, medium: MediumId, Boundary { material, is_front }: Boundary) -> Crossing {
        let (before, beyond) = if is_front {
            (self.current(medium), self.enter(world, medium, material))
        } else if let Some(beyond) = self.leave(world, medium, material) {
            (self.current(medium), beyond)
        } else {
            // It came in through a face of another material, or through a hole.
            (Some(material), self.node(medium).map_or(MediumId::VACUUM, |node| node.outer))
        };
        let sides = [before, self.current(beyond)];
        Crossing { beyond, sides, is_false: sides[0] != Some(material) && sides[1] != Some(material) }
    }

    /// Through all the boundaries of a contact at once: it leaves some volumes, then enters others in their order.
    pub fn cross_all(&mut self, world: &World, medium: MediumId, boundaries: &[Boundary]) -> Crossing {
        // Leaving a material and entering it again changes nothing, and nor do the two faces of a sheet.
        let mut remaining: Vec<Boundary> = Vec::new();
        for &boundary in boundaries {
            let opposite = Boundary { is_front: !boundary.is_front, ..boundary };
            match remaining.iter().position(|&other| other == opposite) {
                Some(place) => _ = remaining.remove(place),
                None => remaining.push(boundary),
            }
        }
        remaining.sort_by_key(|boundary| boundary.is_front);
        let mut whole: Option<Crossing> = None;
        for boundary in remaining {
            let step = self.cross(world, whole.map_or(medium, |earlier| earlier.beyond), boundary);
            whole = Some(whole.map_or(step, |earlier| {
                let sides = [earlier.sides[0], step.sides[1]];
                Crossing { beyond: step.beyond, sides, is_false: sides[0] == sides[1] }
            }));
        }
        let is_sheet = medium == MediumId::VACUUM && !boundaries.is_empty();
        whole.unwrap_or(Crossing { beyond: medium, sides: [None; 2], is_false: !is_sheet })
    }

    /// The volumes that hold a point: those that three rays from it all leave without having entered.
    pub fn around(world: &World, point: Vec3) -> (Self, MediumId) {
        let mut tracer = world.tracer();
        let mut holders = |direction: Vec3| {
            let ray = Ray::new(point, direction);
            let hits = tracer.all_hits(&ray);
            let surfaces = hits.iter().filter_map(|hit| world.interaction_of(&ray, hit));
            let mut entered = Vec::new();
            let mut left = Vec::new();
            for boundary in surfaces.filter(|surface| surface.material.volume.is_some()) {
                let material = boundary.material_id;
                match entered.iter().rposition(|&other| other == material) {
                    _ if boundary.is_front_face(&ray) => entered.push(material),
                    Some(place) => _ = entered.remove(place),
                    None => left.push(material),
                }
            }
            left
        };
        let mut media = Self::default();
        if world.materials.iter().all(|material| material.volume.is_none()) {
            return (media, MediumId::VACUUM);
        }
        // All lead upward, so that a water's surface alone is enough.
        let [first, second, third] =
            [[0.83, 0.41, 0.37], [-0.71, 0.43, 0.53], [-0.13, 0.47, -0.87]].map(|way| holders(way.into()));
        let agreed = first.into_iter().rev().filter(|material| second.contains(material) && third.contains(material));
        let medium = agreed.fold(MediumId::VACUUM, |outer, material| media.enter(world, outer, material));
        (media, medium)
    }
}
