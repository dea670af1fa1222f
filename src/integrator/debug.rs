//! The integrators that show geometry: each colours a sample by its first hit.

use glam::{Vec3, Vec4};

use super::batch::{Batch, CAMERA_DIMENSION};
use super::cage::Cage;
use super::lines::{INK, Sides, measure_sides};
use crate::accel::{Hit, Query, Visits};
use crate::image::colormap;
use crate::math::{Ray, Rgb};
use crate::sampling::{Frame, warp};
use crate::scene::description::{Integrator, RenderSettings};
use crate::simd::Triple;
use crate::world::{Camera, SurfaceInteraction, World, facing_normal};

const CLAY: Rgb = Rgb::new(0.62, 0.42, 0.30);
const PALE_CLAY: Rgb = Rgb::new(0.66, 0.68, 0.72);
/// The number of dark stripes from the top of the mirrored sky to its bottom.
const STRIPES: f32 = 9.0;

pub enum DebugIntegrator<'w> {
    Normal,
    /// The geometric normal, however the mesh is shaded.
    FlatNormal,
    Occlusion {
        distance: f32,
    },
    Clay,
    BaseColor,
    Wireframe(Option<Box<Cage>>),
    ReflectionLines,
    /// The work that traversal does for each ray.
    Cost,
    /// The tiles of a diced surface, coloured by how finely each is diced.
    Tiles,
    /// The colour that a function gives, or pale clay where it gives none.
    FalseColor(&'w (dyn Fn(&SurfaceInteraction<'_>) -> Option<Rgb> + Sync)),
}

impl DebugIntegrator<'_> {
    /// Returns `None` for the path tracer.
    pub fn new(integrator: Integrator, settings: &RenderSettings, world: &World, camera: &Camera) -> Option<Self> {
        let quarter_diagonal = world.geometry.bvh.bounds().size().length() / 4.0;
        let default_distance = if quarter_diagonal > 0.0 { quarter_diagonal } else { f32::INFINITY };
        Some(match integrator {
            Integrator::Path => return None,
            Integrator::Normal => Self::Normal,
            Integrator::FlatNormal => Self::FlatNormal,
            Integrator::Color => Self::BaseColor,
            Integrator::Ao => Self::Occlusion {
                distance: settings.ao_distance.map_or(default_distance, |distance| distance.0 as f32),
            },
            Integrator::Clay => Self::Clay,
            Integrator::Wireframe => Self::Wireframe(Cage::of_all_objects(world, camera).map(Box::new)),
            Integrator::ReflectionLines => Self::ReflectionLines,
            Integrator::Cost => Self::Cost,
            Integrator::Tiles => Self::Tiles,
        })
    }

    /// Fills in the colours of a batch whose camera rays are traced. The lights of clay stand around the camera
    /// `lighting`.
    pub fn integrate(&self, lighting: &Camera, batch: &mut Batch<'_>) {
        let camera = batch.camera;
        let camera = &camera;
        match self {
            Self::Normal => color_hits(batch, |interaction, _| (interaction.shading_normal + 1.0) / 2.0),
            Self::FlatNormal => color_hits(batch, |interaction, _| (interaction.geometric_normal + 1.0) / 2.0),
            Self::Clay => color_hits(batch, |interaction, ray| clay(CLAY, interaction, ray, lighting)),
            Self::BaseColor => color_hits(batch, |interaction, ray| {
                let context = interaction.texture_context(camera.cone_width(interaction.position.as_vec3(), 0));
                false_color(Some(interaction.material.color(&context)), interaction, ray, lighting)
            }),
            Self::ReflectionLines => color_hits(batch, |interaction, ray| reflection_lines(interaction, ray, lighting)),
            Self::FalseColor(color_at) => {
                color_hits(batch, |interaction, ray| false_color(color_at(interaction), interaction, ray, lighting))
            }
            Self::Tiles => color_hits(batch, |interaction, ray| {
                false_color(tile_color(interaction, ray, camera), interaction, ray, lighting)
            }),
            Self::Wireframe(cage) => {
                color_hits(batch, |interaction, ray| {
                    clay(PALE_CLAY, interaction, ray, lighting).lerp(INK, edge_coverage(interaction, ray, camera))
                });
                if let Some(cage) = cage {
                    cage.draw_over(&batch.rays, &|sample| batch.hits[sample].t, &mut batch.colors);
                }
            }
            &Self::Occlusion { distance } => occlusion(batch, distance),
            Self::Cost => traversal_cost(batch),
        }
    }
}

/// Gives each sample that has hit something an opaque colour, and leaves the others transparent.
#[inline(always)]
fn color_hits(batch: &mut Batch<'_>, color_of: impl Fn(&SurfaceInteraction<'_>, &Ray) -> Rgb) {
    let mut colors = std::mem::take(&mut batch.colors);
    colors.extend(batch.rays.iter().enumerate().map(|(sample, ray)| match batch.first_interaction(sample) {
        Some(interaction) => color_of(&interaction, ray).extend(1.0),
        None => Vec4::ZERO,
    }));
    batch.colors = colors;
}

/// Colours each sample by the number of nodes and leaves that its ray visits.
fn traversal_cost(batch: &mut Batch<'_>) {
    let mut visits = vec![Visits::default(); batch.rays.len()];
    batch.tracer.unfiltered.trace_counting(Query::Closest, &batch.rays, &mut batch.hits, &mut visits);
    for Visits { nodes, leaves, .. } in visits {
        batch.colors.push(colormap::COST.color((nodes + leaves).into()).extend(1.0));
    }
}

/// The colour for the rate at which a tile is diced, with a dark border. Returns `None` off diced surfaces.
fn tile_color(interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> Option<Rgb> {
    let tile = interaction.triangle()?.place_in_tile()?;
    let to_border = measure_sides(interaction, ray, camera, |side| tile.is_on_border[side]).distance;
    let color = colormap::RATES.color(f64::from(tile.level).exp2());
    Some(color.lerp(INK, (1.0 - 1.5 * to_border).clamp(0.0, 0.85)))
}

/// The shading normal on the viewer's side.
#[inline(always)]
fn viewer_normal(interaction: &SurfaceInteraction<'_>, ray: &Ray) -> Triple<f32> {
    facing_normal(
        Triple::from_vec3(interaction.shading_normal),
        Triple::from_vec3(interaction.face_forward(ray)),
        Triple::from_vec3(-ray.direction),
    )
}

/// The shading normal and `wo` in the camera's frame, whose +Z points at the camera.
fn in_camera_space(interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> [Vec3; 2] {
    let [right, up, forward] = camera.axes();
    [viewer_normal(interaction, ray).into(), -ray.direction]
        .map(|direction| Vec3::new(direction.dot(right), direction.dot(up), -direction.dot(forward)))
}

/// Shades a matte surface by a warm key light, a cool fill, light from the sky, and a faint highlight that shows curvature.
fn clay(color: Rgb, interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> Rgb {
    let [normal, wo] = in_camera_space(interaction, ray, camera);
    let key = Vec3::new(-0.48, 0.64, 0.6);
    let fill = Vec3::new(0.8, -0.1, 0.59);
    let light = Rgb::new(1.0, 0.96, 0.9) * 0.95 * normal.dot(key).max(0.0)
        + Rgb::new(0.16, 0.19, 0.25) * normal.dot(fill).max(0.0)
        + (0.13 + 0.07 * normal.y);
    color * light + 0.09 * normal.dot((key + wo).normalize()).max(0.0).powi(48)
}

/// Shades a false colour just enough to show the form, and too little to be taken for another value.
fn false_color(color: Option<Rgb>, interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> Rgb {
    match color {
        Some(color) => color * (0.7 + 0.3 * interaction.shading_normal.dot(ray.direction).abs()),
        None => clay(PALE_CLAY, interaction, ray, camera),
    }
}

/// Shades the surface as a mirror under a sky of level stripes.
fn reflection_lines(interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> Rgb {
    let [normal, wo] = in_camera_space(interaction, ray, camera);
    let height = (2.0 * normal.dot(wo) * normal - wo).y.clamp(-1.0, 1.0).acos() / std::f32::consts::PI;
    if (STRIPES * height + 0.25).fract() < 0.5 { Rgb::splat(0.35 + 0.45 * normal.dot(wo)) } else { INK }
}

/// The share of a sample that the polygon's edges cover. Around small polygons they grow thin, so that the form still
/// shows.
fn edge_coverage(interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> f32 {
    let is_edge = |side: usize| interaction.triangle().is_some_and(|triangle| triangle.is_edge(side));
    let Sides { distance, longest } = measure_sides(interaction, ray, camera, is_edge);
    let half_width = (0.05 * longest).clamp(0.12, 0.55);
    0.9 * (0.5 + 2.0 * (half_width - distance) / half_width).clamp(0.0, 1.0)
}

/// Ambient occlusion: the cosine-weighted share of directions that are open for `distance`.
fn occlusion(batch: &mut Batch<'_>, distance: f32) {
    let mut occlusion_rays = Vec::with_capacity(batch.rays.len());
    let mut samples = Vec::with_capacity(batch.rays.len());
    for (sample, (ray, hit)) in batch.rays.iter().zip(&batch.hits).enumerate() {
        let Some(interaction) = batch.first_interaction(sample) else { continue };
        let [u, v, ..] = batch.samplers[sample].get_4d(CAMERA_DIMENSION + 1);
        let direction = Frame::around(viewer_normal(&interaction, ray)).to_world(warp::cosine_hemisphere([u, v]));
        let spawn_point = interaction.spawn_point(ray).stepped_back(Triple::from_vec3(ray.direction), interaction.t);
        occlusion_rays.push(spawn_point.spawn_ray(direction, hit.skip_prim()).until(distance));
        samples.push(sample);
    }

    let mut blockers = vec![Hit::MISS; occlusion_rays.len()];
    batch.trace(Query::Any, &mut occlusion_rays, &mut blockers, 1, |ray| samples[ray]);

    batch.colors.resize(batch.rays.len(), Vec4::ZERO);
    for (&sample, blocker) in samples.iter().zip(blockers) {
        batch.colors[sample] = if blocker.is_miss() { Vec4::ONE } else { Vec4::W };
    }
}
