//! The volumes that a ray is inside of.
//!
//! Glass may lie in glass, and a liquid may be modelled to reach into the wall of its glass. Of the volumes that a ray
//! has entered, the one of the highest priority fills the space, and among equals the last. A boundary of any other
//! is passed as if it were not there.
//!
//! C. Schmidt and B. Budge, *Simple Nested Dielectrics in Ray Traced Images*, 2002.

use glam::Vec3;

use super::surfaces::World;
use crate::material::{Material, MaterialId};
use crate::math::{Ray, Rgb};

/// One list of nested volumes among the [`Media`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Zeroable)]
pub struct MediumId(u32);

impl MediumId {
    /// The empty list.
    pub const VACUUM: Self = Self(0);
}

/// The last entry of a list of volumes.
#[derive(Clone, Copy)]
struct Node {
    /// The volume that was entered last.
    entered: MaterialId,
    /// The rest of the list.
    outer: MediumId,
    /// The volume of the list that fills the space.
    filling: MaterialId,
}

/// Linked lists of volumes, which share their tails and never change, so that a path holds its list by one number.
#[derive(Clone, Default)]
pub struct Media(Vec<Node>);

/// One side of a surface, as a ray meets it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Boundary {
    pub material: MaterialId,
    pub is_front: bool,
}

/// The change of volumes for a ray that passes a boundary.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    /// The volumes that the ray is in afterwards.
    pub beyond: MediumId,
    /// The volume that fills the space before the boundary, or `None` for vacuum.
    near_filling: Option<MaterialId>,
    /// The volume that fills the space behind the boundary, or `None` for vacuum.
    far_filling: Option<MaterialId>,
    /// Whether the boundary lies inside a volume that outranks its own, and so has no effect on light.
    pub is_false: bool,
}

impl Crossing {
    /// Whether the index of refraction on either side depends on the wavelength.
    pub fn disperses(&self, world: &World) -> bool {
        let disperses = |filling| world.material(filling).volume.is_some_and(|volume| volume.dispersion > 0.0);
        self.near_filling.is_some_and(disperses) || self.far_filling.is_some_and(disperses)
    }

    /// The index of refraction behind the boundary over that before it. `band` is -1 for red, 0 for green and 1 for
    /// blue.
    #[inline(always)]
    pub fn eta(&self, world: &World, band: f32) -> f32 {
        index_of_refraction(world, self.far_filling, band) / index_of_refraction(world, self.near_filling, band)
    }
}

#[inline(always)]
fn index_of_refraction(world: &World, filling: Option<MaterialId>, band: f32) -> f32 {
    let Some(filling) = filling else { return 1.0 };
    let &Material { ior, volume, .. } = world.material(filling);
    if band == 0.0 {
        return ior;
    }
    // From red to blue the index grows by (n - 1) / V, where the Abbe number V is 20 / dispersion.
    let dispersion = volume.map_or(0.0, |volume| volume.dispersion);
    (ior + (ior - 1.0) * dispersion * band / 40.0).max(ior.min(1.0))
}

impl Media {
    /// Becomes a copy of `initial`, and keeps its memory.
    pub fn reset_to(&mut self, initial: &Self) {
        self.0.clone_from(&initial.0);
    }

    /// The last entry of a list, or `None` for vacuum.
    #[inline(always)]
    fn node(&self, medium: MediumId) -> Option<&Node> {
        self.0.get((medium.0 as usize).wrapping_sub(1))
    }

    /// The volume of a list that fills the space, or `None` for vacuum.
    #[inline(always)]
    pub fn filling(&self, medium: MediumId) -> Option<MaterialId> {
        self.node(medium).map(|node| node.filling)
    }

    /// All volumes of a list, from the one that was entered last.
    pub fn entered(&self, medium: MediumId) -> impl Iterator<Item = MaterialId> {
        std::iter::successors(self.node(medium), |node| self.node(node.outer)).map(|node| node.entered)
    }

    /// The absorption coefficient of the volume that fills the space, if that is clear.
    #[inline(always)]
    pub fn sigma_a(&self, world: &World, medium: MediumId) -> Rgb {
        self.filling(medium).map_or(Rgb::ZERO, |filling| world.material(filling).clear_sigma_a)
    }

    /// The list `outer`, with one more volume.
    #[inline(always)]
    fn enter(&mut self, world: &World, outer: MediumId, entered: MaterialId) -> MediumId {
        let priority = |material| world.material(material).volume.map(|volume| volume.priority);
        let filling = match self.filling(outer) {
            Some(filling) if priority(filling) > priority(entered) => filling,
            _ => entered,
        };
        self.0.push(Node { entered, outer, filling });
        MediumId(self.0.len() as u32)
    }

    /// The list without the volume that is `left`, or `None` if the list does not have that volume.
    #[inline(always)]
    fn leave(&mut self, world: &World, medium: MediumId, left: MaterialId) -> Option<MediumId> {
        let last = self.node(medium)?;
        if last.entered == left { Some(last.outer) } else { self.leave_earlier(world, medium, left) }
    }

    /// Leaves a volume that was not the last to be entered, by building the list after it anew.
    #[cold]
    fn leave_earlier(&mut self, world: &World, medium: MediumId, left: MaterialId) -> Option<MediumId> {
        let mut node = *self.node(medium)?;
        let mut entered_later = Vec::new();
        while node.entered != left {
            entered_later.push(node.entered);
            node = *self.node(node.outer)?;
        }

        let mut rebuilt = node.outer;
        for entered in entered_later.into_iter().rev() {
            rebuilt = self.enter(world, rebuilt, entered);
        }
        Some(rebuilt)
    }

    /// Passes one boundary. Through its front a ray enters the boundary's volume, and through its back the ray leaves.
    #[inline(always)]
    pub fn cross(&mut self, world: &World, medium: MediumId, Boundary { material, is_front }: Boundary) -> Crossing {
        let mut near_filling = self.filling(medium);
        let beyond = if is_front {
            self.enter(world, medium, material)
        } else if let Some(beyond) = self.leave(world, medium, material) {
            beyond
        } else {
            // The ray came in through a face of another material, or through a hole.
            near_filling = Some(material);
            self.node(medium).map_or(MediumId::VACUUM, |node| node.outer)
        };
        let far_filling = self.filling(beyond);
        let is_false = near_filling != Some(material) && far_filling != Some(material);
        Crossing { beyond, near_filling, far_filling, is_false }
    }

    /// Passes all the boundaries of a contact at once. The ray leaves some volumes, then enters others in their order.
    pub fn cross_all(&mut self, world: &World, medium: MediumId, boundaries: &[Boundary]) -> Crossing {
        // Leaving a material and entering it again changes nothing, and nor do the two faces of a sheet.
        let mut remaining: Vec<Boundary> = Vec::new();
        for &boundary in boundaries {
            let opposite = Boundary { is_front: !boundary.is_front, ..boundary };
            match remaining.iter().position(|&earlier| earlier == opposite) {
                Some(index) => _ = remaining.remove(index),
                None => remaining.push(boundary),
            }
        }
        remaining.sort_by_key(|boundary| boundary.is_front);

        let Some((&first, rest)) = remaining.split_first() else {
            let is_sheet = medium == MediumId::VACUUM && !boundaries.is_empty();
            return Crossing { beyond: medium, near_filling: None, far_filling: None, is_false: !is_sheet };
        };
        let mut crossing = self.cross(world, medium, first);
        for &boundary in rest {
            let step = self.cross(world, crossing.beyond, boundary);
            crossing.beyond = step.beyond;
            crossing.far_filling = step.far_filling;
            crossing.is_false = crossing.near_filling == crossing.far_filling;
        }
        crossing
    }
}

/// The volumes that hold a point.
#[derive(Clone, Default)]
pub struct Surroundings {
    pub media: Media,
    /// The list of those volumes among the `media`.
    pub medium: MediumId,
}

impl Surroundings {
    /// The volumes that three rays from a point all leave without having entered them.
    pub fn of(world: &World, point: Vec3) -> Self {
        let mut surroundings = Self::default();
        if world.materials.iter().all(|material| material.volume.is_none()) {
            return surroundings;
        }

        // All directions lead upward, so that a water's surface alone is enough.
        let directions = [[0.83, 0.41, 0.37], [-0.71, 0.43, 0.53], [-0.13, 0.47, -0.87]];
        let [first, second, third] = directions.map(|direction| volumes_left(world, &Ray::new(point, direction)));
        for material in first.into_iter().rev() {
            if second.contains(&material) && third.contains(&material) {
                surroundings.medium = surroundings.media.enter(world, surroundings.medium, material);
            }
        }
        surroundings
    }
}

/// The volumes that a ray leaves without having entered them, the innermost first.
fn volumes_left(world: &World, ray: &Ray) -> Vec<MaterialId> {
    let mut entered = Vec::new();
    let mut left = Vec::new();
    for hit in world.tracer().all_hits(ray) {
        let Some(surface) = world.interaction_of(ray, &hit) else { continue };
        if surface.material.volume.is_none() {
            continue;
        }
        if surface.is_front_face(ray) {
            entered.push(surface.material_id);
        } else if let Some(index) = entered.iter().rposition(|&material| material == surface.material_id) {
            entered.remove(index);
        } else {
            left.push(surface.material_id);
        }
    }
    left
}
