//! The integrators that show geometry: each colours a sample by its first hit.

use glam::{Vec3, Vec4};

use super::cage::Cage;
use super::camera::Camera;
use super::renderer::Batch;
use super::scatter::facing_normal;
use crate::accel::{Hit, Query, Visits};
use crate::image::colormap;
use crate::math::{Ray, Rgb};
use crate::sampling::warp;
use crate::sampling::warp::Basis;
use crate::scene::description::Integrator;
use crate::scene::{SurfaceInteraction, World};
use crate::simd::Triple;

const CLAY: Rgb = Rgb::new(0.62, 0.42, 0.30);
const PALE_CLAY: Rgb = Rgb::new(0.66, 0.68, 0.72);
const INK: Rgb = Rgb::new(0.012, 0.016, 0.03);
/// Dark stripes from the top of the mirrored sky to its bottom.
const STRIPES: f32 = 9.0;

pub enum DebugIntegrator<'w> {
    Normal,
    /// Each triangle's own normal, however the mesh is shaded.
    FlatNormal,
    Occlusion {
        distance: f32,
    },
    Clay,
    Wireframe(Option<Cage>),
    ReflectionLines,
    Cost,
    /// The colour that a function gives, or pale clay where it gives none.
    Painted(&'w (dyn Fn(&SurfaceInteraction<'_>) -> Option<Rgb> + Sync)),
}

impl DebugIntegrator<'_> {
    /// `None` for the path tracer.
    pub fn new(integrator: Integrator, world: &World, camera: &Camera) -> Option<Self> {
        let usual_distance =
            Some(world.bvh.bounds().size().length() / 4.0).filter(|&distance| distance > 0.0).unwrap_or(f32::INFINITY);
        Some(match integrator {
            Integrator::Path => return None,
            Integrator::Normal => Self::Normal,
            Integrator::Ao => Self::Occlusion {
                distance: world.settings.ao_distance.map_or(usual_distance, |distance| distance.0 as f32),
            },
            Integrator::Clay => Self::Clay,
            Integrator::Wireframe => Self::Wireframe(Cage::new(world, camera)),
            Integrator::ReflectionLines => Self::ReflectionLines,
            Integrator::Cost => Self::Cost,
        })
    }

    pub(super) fn shade(&self, world: &World, camera: &Camera, batch: &mut Batch<'_>) {
        match self {
            Self::Normal => color_hits(world, batch, |contact, _| (contact.shading + 1.0) / 2.0),
            Self::FlatNormal => color_hits(world, batch, |contact, _| (contact.geometric + 1.0) / 2.0),
            Self::Clay => color_hits(world, batch, |contact, ray| clay(CLAY, contact, ray, camera)),
            Self::ReflectionLines => color_hits(world, batch, |contact, ray| reflection_lines(contact, ray, camera)),
            Self::Painted(paint) => color_hits(world, batch, |contact, ray| {
                // Just enough shading to show the form, and too little to be taken for another value.
                let shade = 0.7 + 0.3 * contact.shading.dot(ray.direction).abs();
                paint(contact).map_or_else(|| clay(PALE_CLAY, contact, ray, camera), |color| color * shade)
            }),
            Self::Wireframe(cage) => {
                color_hits(world, batch, |contact, ray| {
                    clay(PALE_CLAY, contact, ray, camera).lerp(INK, ink(contact, ray, camera))
                });
                if let Some(cage) = cage {
                    cage.draw_over(batch);
                }
            }
            &Self::Occlusion { distance } => occlusion(world, batch, distance),
            Self::Cost => {
                let mut visits = vec![Visits::default(); batch.rays.len()];
                batch.tracer.trace_counting(Query::Closest, &batch.rays, &mut batch.hits, &mut visits);
                batch.colors.extend(
                    visits.iter().map(|visits| colormap::COST.color((visits.nodes + visits.leaves).into()).extend(1.0)),
                );
            }
        }
    }
}

#[inline(always)]
fn color_hits(world: &World, batch: &mut Batch<'_>, color: impl Fn(&SurfaceInteraction<'_>, &Ray) -> Rgb) {
    let sample = |(ray, hit): (&Ray, &Hit)| {
        world.contact(ray, hit).map_or(Vec4::ZERO, |contact| color(&contact, ray).extend(1.0))
    };
    batch.colors.extend(batch.rays.iter().zip(&batch.hits).map(sample));
}

#[inline(always)]
fn normal_seen(contact: &SurfaceInteraction<'_>, ray: &Ray) -> Triple<f32> {
    facing_normal(
        Triple::from_vec3(contact.shading),
        Triple::from_vec3(contact.side_seen(ray)),
        Triple::from_vec3(-ray.direction),
    )
}

/// The shading normal and the way to the viewer, in the camera's frame with +Z towards it.
fn as_seen(contact: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> [Vec3; 2] {
    let [right, up, forward] = camera.axes();
    [normal_seen(contact, ray).into(), -ray.direction]
        .map(|way| Vec3::new(way.dot(right), way.dot(up), -way.dot(forward)))
}

/// A warm key light, a cool fill, light from the sky, and a faint highlight that shows curvature.
fn clay(color: Rgb, contact: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> Rgb {
    let [normal, view] = as_seen(contact, ray, camera);
    let key = Vec3::new(-0.48, 0.64, 0.6);
    let fill = Vec3::new(0.8, -0.1, 0.59);
    let light = Rgb::new(1.0, 0.96, 0.9) * 0.95 * normal.dot(key).max(0.0)
        + Rgb::new(0.16, 0.19, 0.25) * normal.dot(fill).max(0.0)
        + (0.13 + 0.07 * normal.y);
    color * light + 0.09 * normal.dot((key + view).normalize()).max(0.0).powi(48)
}

/// A mirror under a sky of level stripes.
fn reflection_lines(contact: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> Rgb {
    let [normal, view] = as_seen(contact, ray, camera);
    let height = (2.0 * normal.dot(view) * normal - view).y.clamp(-1.0, 1.0).acos() / std::f32::consts::PI;
    if (STRIPES * height + 0.25).fract() < 0.5 { Rgb::splat(0.35 + 0.45 * normal.dot(view)) } else { INK }
}

/// How much of a sample the polygon's edges cover. Around small polygons they grow thin, so that the form still shows.
fn ink(contact: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> f32 {
    let Some(facet) = contact.facet() else { return 0.0 };
    let footprint = camera.footprint(contact.position.as_vec3());
    // The corners as the ray sees them, in pixels.
    let corners = facet
        .corners()
        .map(|corner| (corner - contact.position).as_vec3().reject_from_normalized(ray.direction) / footprint);
    let sides = || {
        (0..3).filter(|&side| facet.is_edge(side)).map(|side| (corners[side], corners[(side + 1) % 3] - corners[side]))
    };
    let distance =
        sides().map(|(start, along)| start.cross(along).length() / along.length()).fold(f32::INFINITY, f32::min);
    let half_width = (0.05 * sides().map(|(_, along)| along.length()).fold(0.0, f32::max)).clamp(0.12, 0.55);
    0.9 * (0.5 + 2.0 * (half_width - distance) / half_width).clamp(0.0, 1.0)
}

/// The cosine-weighted share of directions that are open for `distance`.
fn occlusion(world: &World, batch: &mut Batch<'_>, distance: f32) {
    let mut probes = Vec::with_capacity(batch.rays.len());
    for ((ray, hit), sampler) in batch.rays.iter().zip(&batch.hits).zip(&batch.samplers) {
        let Some(contact) = world.contact(ray, hit) else { continue };
        let [u, v, ..] = sampler.draw(1);
        let direction = Basis::around(normal_seen(&contact, ray)).to_world(warp::cosine_hemisphere([u, v]));
        let foothold = contact.foothold(ray).stepped_back(Triple::from_vec3(ray.direction), contact.t);
        probes.push(foothold.ray(direction, hit.skip_prim()).until(distance));
    }
    let mut blockers = Vec::new();
    batch.trace(Query::Any, &probes, &mut blockers);
    let mut open = blockers.iter().map(|blocker| if blocker.is_miss() { Vec4::ONE } else { Vec4::W });
    batch
        .colors
        .extend(batch.hits.iter().map(|hit| if hit.is_miss() { Vec4::ZERO } else { open.next().unwrap_or_default() }));
}
