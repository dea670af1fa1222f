//! Contacts: places where the boundary of a solid coincides with another surface.
//!
//! Rounding decides which of two coincident faces a ray meets, and the next ray would start beyond both. So all faces
//! of a contact are gathered, and passed as one. Solids that touch then refract by their relative index. Between a solid
//! and any other surface there is a film of air, as there is under a glass on a table.

use std::cmp::Reverse;

use glam::Vec3;

use super::geometry::Piece;
use super::interaction::SurfaceInteraction;
use super::media::Boundary;
use super::spawn::SpawnPoint;
use super::surfaces::World;
use super::tracer::WorldTracer;
use super::visibility::Viewer;
use crate::accel::{Hit, Primitive};
use crate::math::{Aabb, ROUNDOFF, Ray, Rgb};
use crate::simd::Triple;

/// Faces coincide only if the cosine between their normals is further from 0 than this.
const PARALLEL_COSINE: f32 = 0.999;

/// The faces that a ray meets at a contact, taken as one.
pub struct Contact {
    /// The hit on the face whose material scatters the ray.
    pub hit: Hit,
    /// The boundaries that the ray crosses if it passes that face.
    pub boundaries: Vec<Boundary>,
    /// The factor by which the other solids' faces tint the ray if it passes.
    pub tint: Rgb,
    /// Whether the ray has come through nothing but the film of air.
    pub is_within_film: bool,
    /// The rays that follow start `clearance` to either side of this point.
    center: Vec3,
    clearance: f32,
}

impl Contact {
    /// The face's spawn point, moved so that the next rays meet exactly the faces that are still ahead.
    pub fn spawn_point(&self, of_face: SpawnPoint<f32>) -> SpawnPoint<f32> {
        let position = Triple::from_vec3(self.center);
        SpawnPoint { position, p_error: self.clearance, terminator_offset: 0.0, ..of_face }
    }
}

/// One of the faces of a contact.
#[derive(Clone, Copy)]
struct Face {
    hit: Hit,
    side: Boundary,
    /// How far the face lies behind the one that the ray met first, along the normal.
    depth: f32,
    /// How far rounding may have moved the face from where it was meant to be.
    tolerance: f32,
    /// Whether the face is there for this ray. A half-transparent face may let the ray pass.
    counts: bool,
}

/// The faces of one contact, and the depths between which they all lie for certain.
struct Slab {
    faces: Vec<Face>,
    near: f32,
    far: f32,
}

impl Slab {
    /// Takes the faces up to the first clear gap behind depth 0.
    fn new(mut faces: Vec<Face>) -> Self {
        faces.sort_by(|first, second| first.depth.total_cmp(&second.depth));
        let mut slab = Self { faces: Vec::new(), near: 0.0, far: 0.0 };
        for face in faces {
            if face.depth - face.tolerance > slab.far {
                break;
            }
            slab.near = slab.near.min(face.depth - face.tolerance);
            slab.far = slab.far.max(face.depth + face.tolerance);
            slab.faces.push(face);
        }
        slab
    }
}

impl World {
    /// The piece that a primitive belongs to.
    pub fn piece_at(&self, primitive: Primitive) -> Piece {
        match primitive {
            Primitive::Shape(number) => Piece::Shape(number),
            Primitive::Triangle { instance: Some(instance), .. } => Piece::Instance(instance),
            Primitive::Triangle { number, instance: None } => {
                Piece::FixedMesh(self.geometry.use_of(number, None) as u32)
            }
        }
    }

    /// A quick test, which is false only if the hit is at no contact.
    #[inline]
    pub fn may_be_contact(&self, ray: &Ray, hit: &Hit) -> bool {
        let Some(primitive) = hit.primitive() else { return false };
        let step = hit.t * ray.direction;
        let error = 16.0 * ROUNDOFF * (ray.origin.abs() + step.abs()).max_element();
        let point = Aabb::around([ray.origin + step]).padded(error);
        let is_in_zone = || {
            let zone = self.contact_zones.of_pieces.get(&self.piece_at(primitive));
            zone.is_some_and(|zone| zone.overlaps(point))
        };
        self.contact_zones.solids.overlaps(point) && (self.may_have_coincident_face(primitive) || is_in_zone())
    }

    /// The one face that scatters for all `solids`: one that shines at the ray, or else the one that fills the space,
    /// or else a rough one.
    fn scattering_face<'f>(&self, solids: &'f [Face]) -> Option<&'f Face> {
        solids.iter().max_by_key(|face| {
            let material = self.material(face.side.material);
            let shines_at_ray = material.emits && face.side.is_front;
            let priority = material.volume.map(|volume| volume.priority);
            (shines_at_ray, priority, !material.may_be_clear(), face.side.material.0)
        })
    }

    /// The product of the tints of the `solids` whose material differs from that of the `scattering` face.
    fn tint_beside(&self, scattering: &Face, solids: &[Face], ray: &Ray) -> Rgb {
        let mut tint = Rgb::ONE;
        for face in solids {
            if face.side.material != scattering.side.material
                && let Some(interaction) = self.interaction_of(ray, &face.hit)
            {
                tint *= interaction.material.refraction_tint(&interaction.texture_context(0.0));
            }
        }
        tint
    }
}

impl WorldTracer<'_> {
    /// The contact at a unit ray's nearest hit, if there is one.
    pub fn contact(&mut self, ray: &Ray, hit: &Hit, viewer: &Viewer) -> Option<Contact> {
        let world = self.world;
        if !world.may_be_contact(ray, hit) {
            return None;
        }
        let first = world.interaction_of(ray, hit)?;
        let Slab { faces, near, far } = Slab::new(self.faces_around(ray, hit, &first, viewer));
        if faces.len() < 2 {
            return None;
        }

        let is_solid = |face: &&Face| world.material(face.side.material).volume.is_some();
        let (mut solids, sheets): (Vec<Face>, Vec<Face>) = faces.iter().partition(is_solid);
        solids.retain(|face| face.counts);
        let solid = world.scattering_face(&solids)?;

        let inward = -first.face_forward(ray);
        let point = first.position.as_vec3();
        let mut contact = Contact {
            hit: solid.hit,
            boundaries: solids.iter().map(|face| face.side).collect(),
            tint: world.tint_beside(solid, &solids, ray),
            is_within_film: false,
            center: point + inward * near.midpoint(far),
            clearance: (far - near) / 2.0,
        };
        self.put_innermost_last(&mut contact.boundaries, &Ray::new(point + inward * far, inward).at_time(ray.time()));

        let Some(sheet) = sheets.iter().max_by_key(|face| (face.counts, face.side.is_front)) else {
            return Some(contact);
        };
        if solids.iter().any(|face| face.side.is_front != solid.side.is_front) {
            // A sheet between two solids has no room for a film.
            if sheet.counts && !world.material(sheet.side.material).transmits() {
                contact.hit = sheet.hit;
            }
            return Some(contact);
        }

        // The solid and the sheet are each taken to lie on their own side of the slab, with the film between them. A
        // ray that passes the first starts in front of the slab again, which tells it from one that comes from afar.
        let film = faces.iter().map(|face| face.tolerance).fold(0.0, f32::max);
        contact.is_within_film = (ray.origin - point).dot(inward) >= near - film;
        let is_solid_nearer = !solid.side.is_front;
        // A half-transparent sheet that lets the ray pass takes it straight into the film.
        let meets_farther = contact.is_within_film || !(is_solid_nearer || sheet.counts);
        let meets_sheet = is_solid_nearer == meets_farther;
        if meets_sheet && sheet.counts {
            contact.hit = sheet.hit;
        } else if meets_sheet {
            // The solid has been left already, so nothing is crossed.
            contact.boundaries.clear();
        }
        contact.center = point + inward * if meets_farther { far + film } else { near - film };
        contact.clearance = film;
        Some(contact)
    }

    /// Whether a solid's face lies on the lamp that a shadow ray leads to. The ray ends short of both, and misses it.
    pub fn is_lamp_covered(&mut self, shadow_ray: &Ray, viewer: &Viewer) -> bool {
        let end = shadow_ray.origin + shadow_ray.direction;
        let onward = Ray::new(end, shadow_ray.direction.normalize()).at_time(shadow_ray.time());
        let hit = self.trace_one(&onward, viewer);
        let Some(contact) = self.contact(&onward, &hit, viewer) else { return false };
        self.world.material_at(&contact.hit).is_some_and(|material| !material.emits)
    }

    /// Sorts solids that are entered at once. The one that ends first along the `inward` ray lies inside the others.
    fn put_innermost_last(&mut self, boundaries: &mut [Boundary], inward: &Ray) {
        if boundaries.iter().filter(|boundary| boundary.is_front).count() < 2 {
            return;
        }
        let world = self.world;
        let hits = self.all_hits(inward);
        let materials = Vec::from_iter(hits.iter().filter_map(|hit| Some(world.material_id_at(hit.primitive()?))));
        boundaries.sort_by_key(|boundary| {
            let exit = materials.iter().position(|&material| material == boundary.material);
            Reverse(exit.unwrap_or(usize::MAX))
        });
    }

    /// The face that was hit, and those parallel to it that the ray meets at about the same place.
    fn faces_around(&mut self, ray: &Ray, hit: &Hit, first: &SurfaceInteraction<'_>, viewer: &Viewer) -> Vec<Face> {
        let world = self.world;
        let inward = -first.face_forward(ray);
        let reach = world.contact_zones.reach / inward.dot(ray.direction).max(1e-3) + 16.0 * ROUNDOFF * hit.t;
        let start = (hit.t - reach).max(0.0);
        let length = (hit.t + reach).min(ray.t_max) - start;
        let probe = Ray::new(ray.at(start), ray.direction).until(length).at_time(ray.time());

        let face_of = |hit: Hit, interaction: &SurfaceInteraction<'_>| Face {
            hit,
            side: Boundary { material: interaction.material_id, is_front: interaction.is_front_face(ray) },
            depth: (interaction.position - first.position).as_vec3().dot(inward),
            tolerance: interaction.tolerance(),
            counts: true,
        };
        let mut faces = Vec::new();
        for nearby in self.all_hits(&probe) {
            if nearby.primitive_key() != hit.primitive_key()
                && let Some(interaction) = world.interaction_of(&probe, &nearby)
                && interaction.geometric_normal.dot(inward).abs() > PARALLEL_COSINE
                && world.may_count(&probe, &nearby, viewer)
            {
                let mut along_ray = nearby;
                along_ray.t += start;
                faces.push(Face { counts: world.counts(&probe, &nearby, viewer), ..face_of(along_ray, &interaction) });
            }
        }
        if !faces.is_empty() {
            faces.push(face_of(*hit, first));
        }
        faces
    }
}
