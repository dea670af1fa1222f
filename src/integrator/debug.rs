//! The integrators that show geometry: each colours a sample by its first hit.

use glam::{Vec3, Vec4};

use super::batch::{Batch, CAMERA_DIMENSION};
use super::cage::Cage;
use super::lines::{INK, edge_distance};
use crate::accel::{Hit, Query, Visits};
use crate::image::colormap;
use crate::math::{Ray, Rgb};
use crate::sampling::{Frame, warp};
use crate::scene::description::{Integrator, RenderSettings};
use crate::simd::Triple;
use crate::world::{Camera, SurfaceInteraction, World, facing_normal};

const CLAY: Rgb = Rgb::new(0.62, 0.42, 0.30);
const PALE_CLAY: Rgb = Rgb::new(0.66, 0.68, 0.72);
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
    Wireframe(Option<Box<Cage>>),
    ReflectionLines,
    Cost,
    Tiles,
    /// The colour that a function gives, or pale clay where it gives none.
    FalseColor(&'w (dyn Fn(&SurfaceInteraction<'_>) -> Option<Rgb> + Sync)),
}

impl DebugIntegrator<'_> {
    /// `None` for the path tracer.
    pub fn new(integrator: Integrator, settings: &RenderSettings, world: &World, camera: &Camera) -> Option<Self> {
        let usual_distance = Some(world.geometry.bvh.bounds().size().length() / 4.0)
            .filter(|&distance| distance > 0.0)
            .unwrap_or(f32::INFINITY);
        Some(match integrator {
            Integrator::Path => return None,
            Integrator::Normal => Self::Normal,
            Integrator::Ao => {
                Self::Occlusion { distance: settings.ao_distance.map_or(usual_distance, |distance| distance.0 as f32) }
            }
            Integrator::Clay => Self::Clay,
            Integrator::Wireframe => Self::Wireframe(Cage::of_all(world, camera).map(Box::new)),
            Integrator::ReflectionLines => Self::ReflectionLines,
            Integrator::Cost => Self::Cost,
            Integrator::Tiles => Self::Tiles,
        })
    }

    pub fn integrate(&self, camera: &Camera, batch: &mut Batch<'_>) {
        match self {
            Self::Normal => color_hits(batch, |interaction, _| (interaction.shading_normal + 1.0) / 2.0),
            Self::FlatNormal => color_hits(batch, |interaction, _| (interaction.geometric_normal + 1.0) / 2.0),
            Self::Clay => color_hits(batch, |interaction, ray| clay(CLAY, interaction, ray, camera)),
            Self::ReflectionLines => color_hits(batch, |interaction, ray| reflection_lines(interaction, ray, camera)),
            Self::FalseColor(color_at) => {
                color_hits(batch, |interaction, ray| false_color(color_at(interaction), interaction, ray, camera))
            }
            Self::Tiles => color_hits(batch, |interaction, ray| {
                let tile = interaction.triangle().and_then(|triangle| triangle.in_tile());
                let color = tile.map(|(level, is_border)| {
                    let distance = edge_distance(interaction, ray, camera, |side| is_border[side])[0];
                    colormap::RATES.color(f64::from(level).exp2()).lerp(INK, (1.0 - 1.5 * distance).clamp(0.0, 0.85))
                });
                false_color(color, interaction, ray, camera)
            }),
            Self::Wireframe(cage) => {
                color_hits(batch, |interaction, ray| {
                    clay(PALE_CLAY, interaction, ray, camera).lerp(INK, edge_coverage(interaction, ray, camera))
                });
                if let Some(cage) = cage {
                    cage.draw_over(&batch.rays, &|sample| batch.hits[sample].t, &mut batch.colors);
                }
            }
            &Self::Occlusion { distance } => occlusion(batch, distance),
            Self::Cost => {
                let mut visits = vec![Visits::default(); batch.rays.len()];
                batch.tracer.unfiltered.trace_counting(Query::Closest, &batch.rays, &mut batch.hits, &mut visits);
                batch.colors.extend(
                    visits.iter().map(|visits| colormap::COST.color((visits.nodes + visits.leaves).into()).extend(1.0)),
                );
            }
        }
    }
}

#[inline(always)]
fn color_hits(batch: &mut Batch<'_>, color: impl Fn(&SurfaceInteraction<'_>, &Ray) -> Rgb) {
    let mut colors = std::mem::take(&mut batch.colors);
    let sample =
        |(sample, ray)| batch.first_hit(sample).map_or(Vec4::ZERO, |interaction| color(&interaction, ray).extend(1.0));
    colors.extend(batch.rays.iter().enumerate().map(sample));
    batch.colors = colors;
}

#[inline(always)]
fn viewer_normal(interaction: &SurfaceInteraction<'_>, ray: &Ray) -> Triple<f32> {
    facing_normal(
        Triple::from_vec3(interaction.shading_normal),
        Triple::from_vec3(interaction.face_forward(ray)),
        Triple::from_vec3(-ray.direction),
    )
}

/// The shading normal and `wo`, in the camera's frame with +Z towards it.
fn in_camera_space(interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> [Vec3; 2] {
    let [right, up, forward] = camera.axes();
    [viewer_normal(interaction, ray).into(), -ray.direction]
        .map(|direction| Vec3::new(direction.dot(right), direction.dot(up), -direction.dot(forward)))
}

/// A warm key light, a cool fill, light from the sky, and a faint highlight that shows curvature.
fn clay(color: Rgb, interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> Rgb {
    let [normal, wo] = in_camera_space(interaction, ray, camera);
    let key = Vec3::new(-0.48, 0.64, 0.6);
    let fill = Vec3::new(0.8, -0.1, 0.59);
    let light = Rgb::new(1.0, 0.96, 0.9) * 0.95 * normal.dot(key).max(0.0)
        + Rgb::new(0.16, 0.19, 0.25) * normal.dot(fill).max(0.0)
        + (0.13 + 0.07 * normal.y);
    color * light + 0.09 * normal.dot((key + wo).normalize()).max(0.0).powi(48)
}

/// With just enough shading to show the form, and too little to be taken for another value.
fn false_color(color: Option<Rgb>, interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> Rgb {
    let shade = 0.7 + 0.3 * interaction.shading_normal.dot(ray.direction).abs();
    color.map_or_else(|| clay(PALE_CLAY, interaction, ray, camera), |color| color * shade)
}

/// A mirror under a sky of level stripes.
fn reflection_lines(interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> Rgb {
    let [normal, wo] = in_camera_space(interaction, ray, camera);
    let height = (2.0 * normal.dot(wo) * normal - wo).y.clamp(-1.0, 1.0).acos() / std::f32::consts::PI;
    if (STRIPES * height + 0.25).fract() < 0.5 { Rgb::splat(0.35 + 0.45 * normal.dot(wo)) } else { INK }
}

/// How much of a sample the polygon's edges cover. Around small polygons they grow thin, so that the form still shows.
fn edge_coverage(interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> f32 {
    let is_edge = |side: usize| interaction.triangle().is_some_and(|triangle| triangle.is_edge(side));
    let [distance, longest] = edge_distance(interaction, ray, camera, is_edge);
    let half_width = (0.05 * longest).clamp(0.12, 0.55);
    0.9 * (0.5 + 2.0 * (half_width - distance) / half_width).clamp(0.0, 1.0)
}

/// The cosine-weighted share of directions that are open for `distance`.
fn occlusion(batch: &mut Batch<'_>, distance: f32) {
    let mut ao_rays = Vec::with_capacity(batch.rays.len());
    let mut samples = Vec::with_capacity(batch.rays.len());
    for (sample, ((ray, hit), &sampler)) in batch.rays.iter().zip(&batch.hits).zip(&batch.samplers).enumerate() {
        let Some(interaction) = batch.first_hit(sample) else { continue };
        samples.push(sample);
        let [u, v, ..] = sampler.get_4d(CAMERA_DIMENSION + 1);
        let direction = Frame::around(viewer_normal(&interaction, ray)).to_world(warp::cosine_hemisphere([u, v]));
        let spawn_point = interaction.spawn_point(ray).stepped_back(Triple::from_vec3(ray.direction), interaction.t);
        ao_rays.push(spawn_point.spawn_ray(direction, hit.skip_prim()).until(distance));
    }
    let mut blockers = vec![Hit::MISS; ao_rays.len()];
    batch.trace(Query::Any, &mut ao_rays, &mut blockers, 1, |ray| samples[ray]);
    let mut open = blockers.iter().map(|blocker| if blocker.is_miss() { Vec4::ONE } else { Vec4::W });
    batch
        .colors
        .extend(batch.hits.iter().map(|hit| if hit.is_miss() { Vec4::ZERO } else { open.next().unwrap_or_default() }));
}
