//! Which hits count. Alpha takes some away, and the camera misses hidden objects and the backs of one-sided faces.

use glam::Vec3;

use super::surfaces::World;
use crate::accel::Hit;
use crate::material::{BackFace, MaterialId};
use crate::math::{Ray, mix_bits};
use crate::sampling::Sampler;

/// The one-sided faces that a ray passes as if they were not there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Culling {
    /// The ray passes all that it meets from behind, and all hidden objects, as the camera's rays do.
    Backs,
    /// The ray passes none. They cast shadows and show in mirrors, or light would leak into a room from all sides.
    None,
    /// The ray passes the faces of one material that face along a direction. The camera has looked through such a face
    /// in that direction, and the things that it sees there should not lie in the shadow of a face that it does not see.
    Unseen(MaterialId, Vec3),
}

/// The sample that a ray belongs to, which decides the surfaces that are there for the ray.
#[derive(Clone, Copy)]
pub struct Viewer {
    pub sampler: Sampler,
    /// A number that differs for each of the sample's rays.
    pub segment: u32,
    pub culling: Culling,
}

impl Viewer {
    /// The uniform number for a choice at a surface, such as whether alpha leaves it there. Each ray and key have a
    /// dimension of their own, so that the choice is stratified over a pixel's samples.
    pub fn uniform(&self, surface_key: u64) -> f32 {
        self.sampler.get_4d(mix_bits(mix_bits(surface_key) ^ u64::from(self.segment)) as u32)[0]
    }
}

/// How much of a surface is there at the point where a ray meets it.
#[derive(Clone, Copy)]
pub(super) enum Presence {
    Whole,
    Partial {
        coverage: f32,
        /// A number that tells this side of this primitive from all others.
        surface_key: u64,
    },
    Absent,
    /// The surface is the back of a one-sided face with this material.
    Culled(MaterialId),
}

impl Presence {
    pub fn coverage(self) -> f32 {
        match self {
            Self::Whole => 1.0,
            Self::Partial { coverage, .. } => coverage,
            Self::Absent | Self::Culled(_) => 0.0,
        }
    }

    /// Whether the surface stops this viewer's ray.
    pub fn stops(self, viewer: &Viewer) -> bool {
        match self {
            Self::Whole => true,
            Self::Partial { coverage, surface_key } => viewer.uniform(surface_key) < coverage,
            Self::Absent | Self::Culled(_) => false,
        }
    }
}

impl World {
    pub(super) fn presence(&self, ray: &Ray, hit: &Hit, culling: Culling) -> Presence {
        let Some(primitive) = hit.primitive() else { return Presence::Whole };
        let material_id = self.material_id_at(primitive);
        let material = self.material(material_id);
        if material.is_fog || (material.parameters.is_hidden && culling == Culling::Backs) {
            return Presence::Absent;
        }

        // The direction from which the face is culled, if it can be.
        let culled_view = match culling {
            Culling::Backs if material.parameters.back == BackFace::Hidden => Some(ray.direction),
            Culling::Unseen(unseen, direction) if unseen == material_id => Some(direction),
            _ => None,
        };
        if culled_view.is_none() && !material.is_masked {
            return Presence::Whole;
        }
        let Some(interaction) = self.interaction(ray, hit) else { return Presence::Whole };
        if culled_view.is_some_and(|view| view.dot(interaction.geometric_normal) >= 0.0) {
            return Presence::Culled(material_id);
        }

        // A mask is read at its finest level, since a coarser one would cover another share.
        let coverage = if material.is_masked { material.coverage(&interaction.texture_context(0.0)) } else { 1.0 };
        if coverage >= 1.0 {
            Presence::Whole
        } else if coverage > 0.0 {
            let surface_key = hit.primitive_key().rotate_left(1) ^ u64::from(interaction.is_front_face(ray));
            Presence::Partial { coverage, surface_key }
        } else {
            Presence::Absent
        }
    }

    /// Whether a surface is there for some of the rays that go this way.
    pub(super) fn may_count(&self, ray: &Ray, hit: &Hit, viewer: &Viewer) -> bool {
        self.presence(ray, hit, viewer.culling).coverage() > 0.0
    }

    /// Whether a surface is there for this very ray. The answer is the same each time.
    pub(super) fn counts(&self, ray: &Ray, hit: &Hit, viewer: &Viewer) -> bool {
        self.presence(ray, hit, viewer.culling).stops(viewer)
    }
}
