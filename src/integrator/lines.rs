//! Lines over a picture: edges and isolines from the triangle that a sample hits, and outlines and creases from where
//! probe rays around it hit.
//!
//! A. N. M. I. Choudhury and S. Parker, *Ray Tracing NPR-Style Feature Lines*, 2009.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3, Vec4};

use super::batch::Batch;
use super::cage::Cage;
use super::path::FeatureSample;
use crate::accel::{Hit, Query};
use crate::math::{Ray, Rgb};
use crate::world::{Camera, Culling, LineStyle, SurfaceInteraction, Viewer, World};

pub const INK: Rgb = Rgb::new(0.012, 0.016, 0.03);
/// They stand on a circle that each sample turns, and miss at most a fifth of a line's half width.
const PROBES: usize = 5;
/// The sampler's dimension for that turn, which no bounce reaches.
const PROBE_DIMENSION: u32 = u32::MAX - 4;

pub struct Lines {
    cages: Vec<Cage>,
    /// Each half width, in pixels, of outlines or creases.
    probe_radii: Vec<f32>,
}

/// One thread's working memory.
#[derive(Default)]
pub struct Ink {
    /// For each sample, premultiplied.
    colors: Vec<Vec4>,
    centers: Vec<Option<Spot>>,
    probes: Vec<Ray>,
    hits: Vec<Hit>,
}

/// What outlines and creases need of a hit.
#[derive(Clone, Copy)]
struct Spot {
    object: usize,
    t: f32,
    position: Vec3,
    /// On the camera's side.
    normal: Vec3,
}

impl Spot {
    /// A shadow catcher is as good as nothing.
    fn new(interaction: &SurfaceInteraction<'_>, ray: &Ray) -> Option<Self> {
        let SurfaceInteraction { object, t, position, material, .. } = *interaction;
        (!material.is_catcher).then(|| Self {
            object,
            t,
            position: position.as_vec3(),
            normal: interaction.face_forward(ray),
        })
    }
}

impl Lines {
    /// `None` if the world has none.
    pub fn new(world: &World, camera: &Camera) -> Option<Self> {
        let mut probe_radii = Vec::new();
        let mut caged = Vec::new();
        for style in world.lines.iter().flatten() {
            probe_radii.extend(style.outlines.then_some(style.bold_width / 2.0));
            probe_radii.extend(style.cos_crease.map(|_| style.width / 2.0));
            caged.extend((style.cage && !caged.contains(style)).then_some(*style));
        }
        probe_radii.sort_by(f32::total_cmp);
        probe_radii.dedup();
        let cages = caged.iter().map(|style| Cage::of_style(world, camera, style)).collect();
        (!world.lines.is_empty()).then_some(Self { cages, probe_radii })
    }

    /// Finds the ink of a batch whose camera rays are traced.
    pub fn find(&self, batch: &mut Batch<'_>, ink: &mut Ink) {
        let world = batch.tracer.world;
        let camera = batch.camera;
        ink.colors.clear();
        ink.centers.clear();
        for (ray, hit) in batch.rays.iter().zip(&batch.hits) {
            let interaction = world.interaction_of(ray, hit);
            let drawn = interaction.as_ref().and_then(|own| {
                let style = world.lines[own.object].as_ref()?;
                Some(style.color.unwrap_or(INK).extend(1.0) * coverage(style, own, ray, &camera))
            });
            ink.colors.push(drawn.unwrap_or_default());
            ink.centers.push(interaction.and_then(|own| Spot::new(&own, ray)));
        }
        for (&radius, probe) in self.probe_radii.iter().flat_map(|radius| (0..PROBES).map(move |probe| (radius, probe)))
        {
            trace_probes(batch, radius, probe, ink);
            for (sample, (ray, hit)) in ink.probes.iter().zip(&ink.hits).enumerate() {
                let other = world.interaction_of(ray, hit).and_then(|own| Spot::new(&own, ray));
                if let Some(style) = line_between([ink.centers[sample], other], radius, world, &camera) {
                    ink.colors[sample] = style.color.unwrap_or(INK).extend(1.0);
                }
            }
        }
        for cage in &self.cages {
            cage.draw_over(
                &batch.rays,
                &|sample| ink.centers[sample].map_or(f32::INFINITY, |own| own.t),
                &mut ink.colors,
            );
        }
    }
}

impl Ink {
    /// The denoiser takes it for a surface that glows, and so leaves it sharp.
    pub fn draw_over(&self, colors: &mut [Vec4], features: &mut [FeatureSample]) {
        colors.iter_mut().zip(&self.colors).for_each(|(color, ink)| *color = *ink + *color * (1.0 - ink.w));
        for (own, ink) in features.iter_mut().zip(&self.colors) {
            let rest = 1.0 - ink.w;
            (own.albedo, own.direct, own.emitted) =
                (own.albedo * rest, own.direct * rest, own.emitted * rest + ink.truncate());
            own.opacity = ink.w + own.opacity * rest;
        }
    }
}

fn trace_probes(batch: &mut Batch<'_>, radius: f32, probe: usize, Ink { probes, hits, .. }: &mut Ink) {
    probes.clear();
    probes.extend(batch.rays.iter().zip(&batch.samplers).map(|(ray, sampler)| {
        let turns = (sampler.get_4d(PROBE_DIMENSION)[0] + probe as f32) / PROBES as f32;
        batch.camera.shifted(ray, 1.07 * radius * Vec2::from_angle(TAU * turns))
    }));
    hits.resize(probes.len(), Hit::MISS);
    let viewer = |sample: usize| Viewer { sampler: batch.samplers[sample], segment: 0, culling: Culling::Backs };
    batch.tracer.trace_timed(Query::Closest, true, probes, hits, &viewer, |sample| batch.times[sample]);
}

/// The style of the outline or crease of this half width that runs between two spots, if one does.
fn line_between<'w>(spots: [Option<Spot>; 2], radius: f32, world: &'w World, camera: &Camera) -> Option<&'w LineStyle> {
    let nearer = spots.into_iter().flatten().min_by(|a, b| a.t.total_cmp(&b.t))?;
    let style = world.lines[nearer.object].as_ref()?;
    let reach = radius * camera.footprint(nearer.position);
    let is_outline = style.outlines && style.bold_width / 2.0 == radius;
    let is_drawn = match spots {
        [Some(a), Some(b)] if a.object == b.object => {
            // Across a fold, one of the two lies near the other's plane. Across a silhouette, neither does.
            let gap = b.position - a.position;
            let is_apart = gap.dot(a.normal).abs().min(gap.dot(b.normal).abs()) > 1.2 * reach;
            let folds =
                style.cos_crease.is_some_and(|cosine| a.normal.dot(b.normal) < cosine) && style.width / 2.0 == radius;
            if is_apart { is_outline } else { folds }
        }
        _ => is_outline,
    };
    is_drawn.then_some(style)
}

/// How much of a sample the edges and isolines of its triangle cover.
fn coverage(style: &LineStyle, interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> f32 {
    let Some(triangle) = interaction.triangle() else { return 0.0 };
    let half_width = style.width / 2.0;
    let mut covered = 0.0;
    if style.edges {
        // Around small polygons they grow thin, so that the form still shows.
        let [distance, longest] = edge_distance(interaction, ray, camera, |side| triangle.is_edge(side));
        covered = f32::from(distance < half_width.min(0.08 * longest));
    }
    if let (Some(([low, high], count)), Some(values)) = (style.isolines, triangle.scalars()) {
        let steps = Vec3::from(values.map(|value| (value - low) / (high - low) * (count + 1) as f32));
        let [a, b, c] = corners_in_pixels(interaction, ray, camera).unwrap_or_default();
        let slope =
            ((steps.y - steps.x) * (c - a) - (steps.z - steps.x) * (b - a)).length() / (b - a).cross(c - a).length();
        let step = steps.dot(triangle.barycentrics);
        let is_on_line = (step - step.round().clamp(1.0, count as f32)).abs() < (half_width * slope).min(0.2);
        covered = covered.max(0.8 * f32::from(is_on_line));
    }
    covered
}

/// The corners of the triangle that was hit, as the ray sees them.
fn corners_in_pixels(interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> Option<[Vec3; 3]> {
    let footprint = camera.footprint(interaction.position.as_vec3());
    let seen = |corner: glam::DVec3| {
        (corner - interaction.position).as_vec3().reject_from_normalized(ray.direction) / footprint
    };
    Some(interaction.triangle()?.corners().map(seen))
}

/// In pixels, the distance to the nearest of a triangle's chosen sides, and the length of the longest.
pub fn edge_distance(
    interaction: &SurfaceInteraction<'_>,
    ray: &Ray,
    camera: &Camera,
    is_chosen: impl Fn(usize) -> bool,
) -> [f32; 2] {
    let Some(corners) = corners_in_pixels(interaction, ray, camera) else { return [f32::INFINITY, 0.0] };
    (0..3).filter(|&side| is_chosen(side)).fold([f32::INFINITY, 0.0], |[nearest, longest], side| {
        let start = corners[side];
        let along = corners[(side + 1) % 3] - corners[side];
        [nearest.min(start.cross(along).length() / along.length()), longest.max(along.length())]
    })
}
