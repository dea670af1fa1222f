//! A medium as rays read it, and the stretch of a ray that runs through one.

use std::sync::Arc;

use glam::{Affine3A, Vec3, Vec3A};

use super::coefficients::Coefficients;
use super::grid::Grid;
use crate::image::colormap::ScalarFieldColors;
use crate::math::{Aabb, Ray};
use crate::sampling::RandomStream;

/// The greatest optical depth across a grid. A denser medium looks the same, and would take rays ever more steps.
const MOST_OPTICAL_DEPTH: f32 = 4096.0;
/// A flat grid may be so much denser than that, until it has this depth across its shortest side.
const MOST_FLATNESS_GAIN: f32 = 32.0;
const OPAQUE_DEPTH: f32 = 32.0;
/// A ray across the densest part of a glowing grid looks at its emission about this often, however little it absorbs.
const EMISSION_STEPS: f32 = 16.0;

pub struct Medium {
    pub coefficients: Coefficients,
    field: Option<Field>,
}

/// The densities of a medium that is not the same all over.
struct Field {
    grid: Arc<Grid>,
    /// The value that stands for the density 0, and the density for each unit above it.
    zero: f32,
    gain: f32,
    /// Whether the values below `zero` have densities too.
    is_signed: bool,
    most_density: f32,
    /// The tentative collisions for each unit of length and of density.
    rate: f32,
    colors: Option<Arc<ScalarFieldColors>>,
}

impl Field {
    #[inline(always)]
    fn density(&self, value: f32) -> f32 {
        let excess = if self.is_signed { value.abs() } else { value - self.zero };
        (excess * self.gain).max(0.0).min(self.most_density)
    }
}

/// Whether a field reaches far to both sides of 0, as a pressure or a vorticity does. It is then clear at 0.
pub fn is_signed_range([low, high]: [f32; 2]) -> bool {
    -low > high / 4.0 && high > -low / 4.0
}

impl Medium {
    pub fn uniform(coefficients: Coefficients) -> Self {
        Self { coefficients, field: None }
    }

    /// A medium whose grid has these `sides`. The `colors` of its values tint what it scatters and emits.
    pub fn varying(
        coefficients: Coefficients,
        grid: Arc<Grid>,
        range: Option<[f32; 2]>,
        colors: Option<Arc<ScalarFieldColors>>,
        sides: Vec3,
    ) -> Self {
        let [low, high] = range.unwrap_or([0.0, 1.0]);
        let is_signed = colors.is_some() && is_signed_range([low, high]);
        let [zero, one] = if is_signed { [0.0, high.max(-low)] } else { [low, high] };

        let diagonal = sides.length();
        let usual_limit = MOST_OPTICAL_DEPTH / diagonal;
        let most_extinction =
            (OPAQUE_DEPTH / sides.min_element()).max(usual_limit).min(MOST_FLATNESS_GAIN * usual_limit);
        let extinction = coefficients.sigma_t().max_element();
        let greatest = if range.is_some() { 1.0 } else { grid.range()[1].max(1e-20) };
        let most_density = greatest.min(most_extinction / extinction);
        let emits = coefficients.emission.max_element() > 0.0;
        let rate = if emits { extinction.max(EMISSION_STEPS / (diagonal * most_density)) } else { extinction };
        let gain = (one - zero).recip().min(f32::MAX);
        Self { coefficients, field: Some(Field { grid, zero, gain, is_signed, most_density, rate, colors }) }
    }

    pub fn is_uniform(&self) -> bool {
        self.field.is_none()
    }
}

/// The part of a ray from t = `start` to t = `end` that lies in a medium. The spans of one ray may overlap.
#[derive(Clone, Copy)]
pub struct Span<'m> {
    pub medium: &'m Medium,
    pub start: f32,
    pub end: f32,
    /// Whether the medium's emission counts.
    pub glows: bool,
    /// The ray in the voxels of the medium's grid, if that has one.
    origin: Vec3A,
    direction: Vec3A,
}

/// The coefficients at one point.
#[derive(Clone, Copy, Default)]
pub(super) struct Local {
    pub sigma_s: Vec3A,
    pub sigma_t: Vec3A,
    pub emission: Vec3A,
}

impl std::ops::Add for Local {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            sigma_s: self.sigma_s + other.sigma_s,
            sigma_t: self.sigma_t + other.sigma_t,
            emission: self.emission + other.emission,
        }
    }
}

/// A bound on the extinction, and the t up to which it holds.
#[derive(Clone, Copy)]
pub(super) struct Majorant {
    pub rate: f32,
    pub until: f64,
}

impl<'m> Span<'m> {
    /// The span of a unit ray over a `stretch` of t, or `None` if that misses the medium's grid. `to_grid` takes the
    /// world to the unit cube that the grid fills.
    #[inline(always)]
    pub fn new(medium: &'m Medium, ray: &Ray, stretch: [f32; 2], to_grid: &Affine3A) -> Option<Self> {
        let Some(field) = &medium.field else {
            let [start, end] = stretch;
            return (start < end).then_some(Self {
                medium,
                start,
                end,
                glows: true,
                origin: Vec3A::ZERO,
                direction: Vec3A::ZERO,
            });
        };
        let origin = to_grid.transform_point3a(ray.origin.into());
        let direction = to_grid.transform_vector3a(ray.direction.into());
        let [start, end] = Aabb::UNIT.clip(origin, direction, stretch)?;
        let size = field.grid.size().as_vec3a();
        Some(Self {
            medium,
            start,
            end,
            glows: true,
            origin: (origin + start * direction) * size,
            direction: direction * size,
        })
    }

    /// The part of the span that lies in a stretch of t, if there is one.
    pub fn within(self, [start, end]: [f32; 2]) -> Option<Self> {
        let [start, end] = [start.max(self.start), end.min(self.end)];
        (start < end).then(|| Self { start, end, origin: self.point(start.into()), ..self })
    }

    #[inline(always)]
    pub(super) fn covers(&self, [start, end]: [f32; 2]) -> bool {
        self.start <= start && end <= self.end
    }

    #[inline(always)]
    fn point(&self, t: f64) -> Vec3A {
        self.origin + (t - f64::from(self.start)) as f32 * self.direction
    }

    #[inline(always)]
    pub(super) fn at(&self, t: f64) -> Local {
        let coefficients = &self.medium.coefficients;
        let mut density = 1.0;
        let mut tint = Vec3A::ONE;
        if let Some(field) = &self.medium.field {
            let value = field.grid.interpolate(self.point(t));
            density = field.density(value);
            if let Some(colors) = &field.colors {
                tint = colors.color(value).into();
            }
        }
        Local {
            sigma_s: density * tint * Vec3A::from(coefficients.sigma_s),
            sigma_t: density * Vec3A::from(coefficients.sigma_t()),
            emission: if self.glows { density * tint * Vec3A::from(coefficients.emission) } else { Vec3A::ZERO },
        }
    }

    #[inline(always)]
    pub(super) fn majorant(&self, t: f64) -> Majorant {
        let Some(field) = &self.medium.field else {
            return Majorant { rate: self.medium.coefficients.sigma_t().max_element(), until: f64::INFINITY };
        };
        let cell = field.grid.majorants.cell_at(self.point(t), self.direction);
        // The point has the precision of an `f32`, so a shorter step might not move it.
        let least_step = (t - f64::from(self.start)) * 1e-6;
        Majorant {
            rate: field.rate * field.density(cell.greatest),
            until: t + f64::from(cell.remaining).max(least_step),
        }
    }
}

/// Draws the tentative collisions in a stretch of a ray, which follow one another at the rate of a majorant. `collide`
/// is given the t and the rate of each, and returns whether to go on. The uniform number `u` places the first.
#[inline(always)]
pub(super) fn track(
    [start, end]: [f32; 2],
    u: f32,
    random: &mut RandomStream,
    majorant_at: impl Fn(f64) -> Majorant,
    mut collide: impl FnMut(f64, f32, &mut RandomStream) -> bool,
) {
    let optical_depth = |u: f32| f64::from(-(1.0 - u).ln());
    let mut t = f64::from(start);
    let mut depth_left = optical_depth(u);
    while t < f64::from(end) {
        let Majorant { rate, until } = majorant_at(t);
        let until = until.min(end.into());
        while depth_left < f64::from(rate) * (until - t) {
            t += depth_left / f64::from(rate);
            if !collide(t, rate, random) {
                return;
            }
            depth_left = optical_depth(random.uniform());
        }
        depth_left -= f64::from(rate) * (until - t);
        t = until;
    }
}
