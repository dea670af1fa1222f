//! From a hit to its BSDF: the volumes on both sides, the textures, and the normals.

use glam::Vec3;

use crate::accel::Hit;
use crate::bsdf::{Bsdf, BsdfKind, PrincipledBsdf, PrincipledInputs, ShadingGeometry};
use crate::material::Input;
use crate::math::{Ray, Rgb};
use crate::sampling::Frame;
use crate::simd::Triple;
use crate::texture::TextureContext;
use crate::world::{
    Boundary, Contact, Crossing, Media, MediumId, SpawnPoint, SurfaceInteraction, SurfacePoint, World, facing_normal,
    reflecting_normal,
};

/// A ray and the point of a surface that it has met.
pub struct ShadingPoint<'a, 'w> {
    pub world: &'w World,
    pub ray: &'a Ray,
    pub hit: &'a Hit,
    /// The contact, if the surface coincides with others at this point.
    pub contact: Option<&'a Contact>,
    pub interaction: &'a SurfaceInteraction<'w>,
    pub context: &'a TextureContext,
}

impl ShadingPoint<'_, '_> {
    /// The change of volumes for a ray that passes the surface, or `None` unless the surface bounds a volume.
    #[inline(always)]
    pub fn crossing(&self, media: &mut Media, medium: MediumId) -> Option<Crossing> {
        let Self { world, ray, interaction, .. } = *self;
        interaction.material.volume?;
        let boundary = Boundary { material: interaction.material_id, is_front: interaction.is_front_face(ray) };
        Some(match self.contact {
            Some(contact) => media.cross_all(world, medium, &contact.boundaries),
            None => media.cross(world, medium, boundary),
        })
    }

    /// The factor on refracted light from the faces that coincide with this one.
    #[inline(always)]
    fn contact_tint(&self) -> Option<Rgb> {
        match self.contact {
            Some(contact) if self.interaction.material.volume.is_some() => Some(contact.tint),
            _ => None,
        }
    }

    /// The simple BSDF at this point, or `None` if the material needs the principled one.
    #[inline(always)]
    pub fn simple_bsdf(&self, eta: f32) -> Option<Bsdf<f32>> {
        let mut bsdf = self.interaction.material.simple_bsdf(self.context, eta)?;
        if let Some(tint) = self.contact_tint() {
            bsdf.color = bsdf.color * Triple::from_vec3(tint);
        }
        Some(bsdf)
    }

    pub fn principled_inputs(&self, eta: f32) -> PrincipledInputs {
        let mut inputs = self.interaction.material.principled_inputs(self.context, eta);
        if let Some(tint) = self.contact_tint() {
            // One crossing takes the square root of this colour.
            inputs.color = inputs.color * tint * tint;
        }
        inputs
    }

    /// The point from which the next rays start.
    #[inline(always)]
    pub fn spawn_point(&self) -> SpawnPoint<f32> {
        let of_face = self.interaction.spawn_point(self.ray);
        self.contact.map_or(of_face, |contact| contact.spawn_point(of_face))
    }

    /// The geometry for a vertex here, whose BSDF has this shading normal.
    #[inline(always)]
    pub fn surface_point(&self, shading_normal: Vec3) -> SurfacePoint<f32> {
        SurfacePoint {
            shading_normal: Triple::from_vec3(shading_normal),
            spawn_point: self.spawn_point(),
            ..self.interaction.surface_point(self.ray)
        }
    }

    /// The shading normal of a simple BSDF.
    #[inline(always)]
    pub fn normal(&self, kind: BsdfKind) -> Vec3 {
        if !self.interaction.material.has_normal_map {
            return self.interaction.shading_normal;
        }
        let mapped = self.interaction.mapped_normal(self.context, &self.world.tangent_frame(self.interaction));
        // Diffuse light that dips under the surface meets it again and is not lost, so that normal can stay as it is.
        if kind == BsdfKind::Diffuse { mapped } else { self.reflecting(mapped) }
    }

    /// A mapped normal, bent if need be so that it mirrors the ray to above the surface.
    fn reflecting(&self, mapped: Vec3) -> Vec3 {
        reflecting_normal(mapped, self.interaction.face_forward(self.ray), -self.ray.direction)
    }

    /// A normal on the side that the ray came from, bent if need be so that it faces the ray.
    fn facing(&self, normal: Vec3) -> Vec3 {
        let geometric_normal = Triple::<f32>::from_vec3(self.interaction.face_forward(self.ray));
        let wo = Triple::from_vec3(-self.ray.direction);
        facing_normal(Triple::from_vec3(normal), geometric_normal, wo).into()
    }

    #[inline(never)]
    pub fn principled_bsdf(&self, inputs: &PrincipledInputs) -> PrincipledBsdf {
        let Self { world, ray, interaction, context, .. } = *self;
        let material = interaction.material;
        let unmapped = self.facing(interaction.shading_normal);
        let mut geometry = ShadingGeometry {
            wo: -ray.direction,
            geometric_normal: interaction.face_forward(ray),
            normal: unmapped,
            clearcoat_normal: unmapped,
            tangent: Vec3::ZERO,
        };
        if material.tangent_set.is_some() {
            let frame = world.tangent_frame(interaction);
            if material.has_normal_map {
                geometry.normal = self.facing(self.reflecting(interaction.mapped_normal(context, &frame)));
            }
            if material.parameters[Input::ClearcoatNormal].varies() {
                geometry.clearcoat_normal = self.facing(self.reflecting(interaction.clearcoat_normal(context, &frame)));
            } else if material.parameters[Input::Clearcoat].is_zero() {
                geometry.clearcoat_normal = geometry.normal;
            }
            if !material.parameters[Input::Anisotropy].is_zero() {
                geometry.tangent = material.anisotropy_direction(context, &frame);
            }
        }
        PrincipledBsdf::new(inputs, geometry)
    }

    /// The direction in which the ray passes through without spreading, if it can, and the factor on its radiance.
    pub fn specular_transmission(&self, eta: f32) -> Option<(Vec3, Rgb)> {
        let Some(bsdf) = self.simple_bsdf(eta) else {
            return self.principled_bsdf(&self.principled_inputs(eta)).specular_transmission();
        };
        let frame = Frame::around(Triple::from_vec3(self.facing(self.interaction.shading_normal)));
        let (wi, weight) = bsdf.specular_transmission(frame.to_local(Triple::from_vec3(-self.ray.direction)))?;
        Some((frame.to_world(wi).into(), weight))
    }
}
