//! Rays through pixels.

use glam::{Vec2, Vec3};

use crate::io::Projection;
use crate::math::Ray;
use crate::sampling::warp;
use crate::scene::World;
use crate::scene::description::Filter;
use crate::simd::{Real, Triple, Vector, Wide};

pub struct Camera {
    position: Vec3,
    /// Right, up and forward.
    axes: [Vec3; 3],
    /// The image's centre, in pixels.
    center: Vec2,
    /// A pixel's width: in an orthographic view anywhere, else at distance 1.
    pixel: f32,
    is_orthographic: bool,
    aperture: f32,
    focus_distance: f32,
}

impl Camera {
    pub fn new(world: &World, [width, height]: [u32; 2]) -> Self {
        let view = &world.view;
        let (tall, is_orthographic) = match view.projection {
            Projection::Perspective(fov) => (2.0 * (fov.to_radians() / 2.0).tan(), false),
            Projection::Orthographic(tall) => (tall, true),
        };
        Self {
            position: (view.position - world.origin).as_vec3(),
            axes: view.axes.map(|axis| axis.as_vec3()),
            center: Vec2::new(width as f32, height as f32) / 2.0,
            pixel: (tall / f64::from(height)) as f32,
            is_orthographic,
            aperture: view.aperture as f32,
            focus_distance: view.focus_distance as f32,
        }
    }

    /// The start and the unit direction of the ray through `place`, in pixels from the top left.
    /// `lens` picks a point of the lens.
    #[inline(always)]
    pub fn aim<R: Real>(&self, [x, y]: [R; 2], lens: [R; 2]) -> [Triple<R>; 2] {
        let [right, up, forward] =
            [Triple::from_vec3(self.axes[0]), Triple::from_vec3(self.axes[1]), Triple::from_vec3(self.axes[2])];
        let position = Triple::from_vec3(self.position);
        let across = (right * (x - self.center.x) - up * (y - self.center.y)) * R::splat(self.pixel);
        let [mut origin, mut direction] =
            if self.is_orthographic { [position + across, forward] } else { [position, forward + across] };
        if self.aperture > 0.0 {
            // All rays of a pixel meet in the plane of focus.
            let [u, v] = warp::disk(lens);
            let shift = (right * u + up * v) * R::splat(self.aperture);
            origin = origin + shift;
            direction = direction - shift * R::splat(self.focus_distance.recip());
        }
        [origin, direction.normalized()]
    }

    /// The ray through the centres of a pixel and of the lens.
    pub fn ray_through(&self, [x, y]: [u32; 2]) -> Ray {
        let [origin, direction] = self.aim([x as f32 + 0.5, y as f32 + 0.5], [0.0; 2]);
        Ray::new(Vec3::from(origin), Vec3::from(direction))
    }

    pub fn axes(&self) -> [Vec3; 3] {
        self.axes
    }

    /// How far ahead a point is, along the axis.
    pub fn depth(&self, point: Vec3) -> f32 {
        (point - self.position).dot(self.axes[2])
    }

    /// The width of a pixel where a point is.
    pub fn footprint(&self, point: Vec3) -> f32 {
        if self.is_orthographic { self.pixel } else { self.pixel * self.depth(point).abs() }
    }
}

impl Filter {
    /// A place relative to the pixel's centre. Samples are spread as the filter weighs them, so each counts once, for
    /// one pixel, and tiles never overlap.
    #[inline(always)]
    pub(super) fn offset<V: Vector>(self, [u, v]: [Wide<V>; 2]) -> [Wide<V>; 2] {
        match self {
            Self::Box => [u - 0.5, v - 0.5],
            Self::Tent => [tent(u), tent(v)],
            Self::Gaussian => {
                // Box and Muller's transform, cut off at three deviations.
                let radius = Wide::new(u.lanes().map(|u| 0.5 * (-2.0 * (1.0 - 0.989 * u).ln()).sqrt()));
                let [x, y] = warp::circle(v);
                [radius * x, radius * y]
            }
        }
    }
}

/// From a uniform number to one with the density 1 - |x|.
#[inline(always)]
fn tent<R: Real>(uniform: R) -> R {
    let side = uniform * 2.0 - 1.0;
    side.abs().complement().sqrt().complement() * side.sign()
}
