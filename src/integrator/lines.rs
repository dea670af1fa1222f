//! Lines over a picture. Edges and isolines come from the triangle that a sample hits. Outlines and creases come from
//! comparing that hit with the hits of probe rays around the sample.
//!
//! A. N. M. I. Choudhury and S. Parker, *Ray Tracing NPR-Style Feature Lines*, 2009.

use std::f32::consts::TAU;

use glam::{DVec3, Vec2, Vec3, Vec4};

use super::batch::{Batch, PROBE_DIMENSION};
use super::cage::Cage;
use super::path::DenoiserGuides;
use crate::accel::Hit;
use crate::math::{Ray, Rgb};
use crate::world::{Camera, Isolines, LineStyle, SurfaceInteraction, World};

pub const INK: Rgb = Rgb::new(0.012, 0.016, 0.03);
/// The number of probe rays. They stand on a circle that each sample turns, and miss at most a fifth of a line's half
/// width.
const PROBES: usize = 5;

/// The lines of a world, prepared for one camera.
pub struct Lines {
    cages: Vec<Cage>,
    /// Each half width, in pixels, that some outline or crease has.
    probe_radii: Vec<f32>,
}

/// The lines over one batch, with one thread's working memory for finding them.
#[derive(Default)]
pub struct Ink {
    /// The premultiplied ink of each sample.
    colors: Vec<Vec4>,
    /// The point that each sample's camera ray has hit.
    centers: Vec<Option<Spot>>,
    probe_rays: Vec<Ray>,
    probe_hits: Vec<Hit>,
}

/// The facts about a hit that outlines and creases depend on.
#[derive(Clone, Copy)]
struct Spot {
    object: usize,
    t: f32,
    position: Vec3,
    /// The geometric normal on the camera's side.
    normal: Vec3,
}

impl Spot {
    /// Returns `None` on a shadow catcher, which counts as empty space.
    fn new(interaction: &SurfaceInteraction<'_>, ray: &Ray) -> Option<Self> {
        let SurfaceInteraction { object, t, position, material, .. } = *interaction;
        if material.is_catcher {
            return None;
        }
        Some(Self { object, t, position: position.as_vec3(), normal: interaction.face_forward(ray) })
    }
}

impl Lines {
    /// Returns `None` if the world has no lines.
    pub fn new(world: &World, camera: &Camera) -> Option<Self> {
        if world.lines.is_empty() {
            return None;
        }
        let mut probe_radii = Vec::new();
        let mut cage_styles = Vec::new();
        for style in world.lines.iter().flatten() {
            if style.outlines {
                probe_radii.push(style.bold_width / 2.0);
            }
            if style.cos_crease.is_some() {
                probe_radii.push(style.width / 2.0);
            }
            if style.cage && !cage_styles.contains(style) {
                cage_styles.push(*style);
            }
        }
        probe_radii.sort_by(f32::total_cmp);
        probe_radii.dedup();

        let cages = cage_styles.iter().map(|style| Cage::of_style(world, camera, style)).collect();
        Some(Self { cages, probe_radii })
    }

    /// Finds the ink of a batch whose camera rays are traced.
    pub fn find(&self, batch: &mut Batch<'_>, ink: &mut Ink) {
        ink.draw_on_triangles(batch);
        for &radius in &self.probe_radii {
            for probe in 0..PROBES {
                ink.draw_outlines_and_creases(batch, radius, probe);
            }
        }
        for cage in &self.cages {
            let surface_t = |sample: usize| ink.centers[sample].map_or(f32::INFINITY, |spot| spot.t);
            cage.draw_over(&batch.rays, &surface_t, &mut ink.colors);
        }
    }
}

impl Ink {
    /// Lays the ink over the samples' colours and over their guides, if those were recorded.
    pub fn draw_over(&self, colors: &mut [Vec4], guides: &mut [DenoiserGuides]) {
        for (color, &ink) in colors.iter_mut().zip(&self.colors) {
            *color = ink + *color * (1.0 - ink.w);
        }
        for (guides, &ink) in guides.iter_mut().zip(&self.colors) {
            guides.cover_with(ink);
        }
    }

    /// Starts a batch with the edges and isolines of the triangles that were hit.
    fn draw_on_triangles(&mut self, batch: &Batch<'_>) {
        let world = batch.world();
        self.colors.clear();
        self.centers.clear();
        for (ray, hit) in batch.rays.iter().zip(&batch.hits) {
            let mut color = Vec4::ZERO;
            let mut center = None;
            if let Some(interaction) = world.interaction_of(ray, hit) {
                if let Some(style) = &world.lines[interaction.object] {
                    color = ink_of(style) * coverage(style, &interaction, ray, &batch.camera);
                }
                center = Spot::new(&interaction, ray);
            }
            self.colors.push(color);
            self.centers.push(center);
        }
    }

    /// Traces one probe ray for each sample, `radius` pixels away, and inks the samples that a line parts from theirs.
    fn draw_outlines_and_creases(&mut self, batch: &mut Batch<'_>, radius: f32, probe: usize) {
        self.probe_rays.clear();
        for (ray, sampler) in batch.rays.iter().zip(&batch.samplers) {
            let turns = (sampler.get_4d(PROBE_DIMENSION)[0] + probe as f32) / PROBES as f32;
            self.probe_rays.push(batch.camera.shifted(ray, 1.07 * radius * Vec2::from_angle(TAU * turns)));
        }
        batch.trace_from_camera(&mut self.probe_rays, &mut self.probe_hits);

        let world = batch.world();
        for (sample, (ray, hit)) in self.probe_rays.iter().zip(&self.probe_hits).enumerate() {
            let probed = world.interaction_of(ray, hit).and_then(|interaction| Spot::new(&interaction, ray));
            if let Some(style) = line_between([self.centers[sample], probed], radius, world, &batch.camera) {
                self.colors[sample] = ink_of(style);
            }
        }
    }
}

fn ink_of(style: &LineStyle) -> Vec4 {
    style.color.unwrap_or(INK).extend(1.0)
}

/// The style of the outline or crease of this half width that runs between two spots, if one does.
fn line_between<'w>(spots: [Option<Spot>; 2], radius: f32, world: &'w World, camera: &Camera) -> Option<&'w LineStyle> {
    let nearer = spots.into_iter().flatten().min_by(|first, second| first.t.total_cmp(&second.t))?;
    let style = world.lines[nearer.object].as_ref()?;
    let draws_outlines = style.outlines && style.bold_width / 2.0 == radius;
    let draws_creases = style.width / 2.0 == radius;

    let is_drawn = match spots {
        [Some(first), Some(second)] if first.object == second.object => {
            // Across a fold, one of the two lies near the other's plane. Across a silhouette, neither does.
            let gap = second.position - first.position;
            let separation = gap.dot(first.normal).abs().min(gap.dot(second.normal).abs());
            let reach = radius * camera.footprint(nearer.position);
            if separation > 1.2 * reach {
                draws_outlines
            } else {
                draws_creases && style.cos_crease.is_some_and(|cosine| first.normal.dot(second.normal) < cosine)
            }
        }
        _ => draws_outlines,
    };
    is_drawn.then_some(style)
}

/// The share of a sample that the edges and isolines of its triangle cover.
fn coverage(style: &LineStyle, interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> f32 {
    let Some(triangle) = interaction.triangle() else { return 0.0 };
    let half_width = style.width / 2.0;
    let mut covered = 0.0;

    if style.edges {
        // Around small polygons the edges grow thin, so that the form still shows.
        let sides = measure_sides(interaction, ray, camera, |side| triangle.is_edge(side));
        covered = f32::from(sides.distance < half_width.min(0.08 * sides.longest));
    }

    if let Some(Isolines { range: [low, high], count }) = style.isolines
        && let Some(values) = triangle.scalars()
    {
        // The isolines lie at the whole levels from 1 to `count`.
        let levels = Vec3::from(values.map(|value| (value - low) / (high - low) * (count + 1) as f32));
        let [a, b, c] = corners_in_pixels(interaction, ray, camera).unwrap_or_default();
        let scaled_gradient = (levels.y - levels.x) * (c - a) - (levels.z - levels.x) * (b - a);
        let levels_per_pixel = scaled_gradient.length() / (b - a).cross(c - a).length();

        let level = levels.dot(triangle.barycentrics);
        let nearest_line = level.round().clamp(1.0, count as f32);
        let is_on_line = (level - nearest_line).abs() < (half_width * levels_per_pixel).min(0.2);
        covered = covered.max(0.8 * f32::from(is_on_line));
    }
    covered
}

/// The corners of the triangle that was hit as the ray sees them, in pixels from the hit.
fn corners_in_pixels(interaction: &SurfaceInteraction<'_>, ray: &Ray, camera: &Camera) -> Option<[Vec3; 3]> {
    let footprint = camera.footprint(interaction.position.as_vec3());
    let project =
        |corner: DVec3| (corner - interaction.position).as_vec3().reject_from_normalized(ray.direction) / footprint;
    Some(interaction.triangle()?.corners().map(project))
}

/// Measures of some sides of a triangle, in pixels.
pub struct Sides {
    /// The distance from the hit to the nearest side.
    pub distance: f32,
    /// The length of the longest side.
    pub longest: f32,
}

/// Measures the chosen sides of the triangle that was hit. Side i runs from corner i to the next.
pub fn measure_sides(
    interaction: &SurfaceInteraction<'_>,
    ray: &Ray,
    camera: &Camera,
    is_chosen: impl Fn(usize) -> bool,
) -> Sides {
    let mut sides = Sides { distance: f32::INFINITY, longest: 0.0 };
    let Some(corners) = corners_in_pixels(interaction, ray, camera) else { return sides };
    for side in 0..3 {
        if is_chosen(side) {
            let along = corners[(side + 1) % 3] - corners[side];
            sides.distance = sides.distance.min(corners[side].cross(along).length() / along.length());
            sides.longest = sides.longest.max(along.length());
        }
    }
    sides
}
