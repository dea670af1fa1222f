//! Rays through pixels.

use glam::{Vec2, Vec3};

use crate::format::Projection;
use crate::math::Ray;
use crate::scene::World;
use crate::scene::description::Filter;
use crate::shading::warp;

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

    /// The unit ray through `place`, in pixels from the top left. `lens` picks a point of the lens.
    #[inline(always)]
    pub fn ray(&self, place: Vec2, lens: [f32; 2]) -> Ray {
        let [right, up, forward] = self.axes;
        let across = self.pixel * ((place.x - self.center.x) * right + (self.center.y - place.y) * up);
        let (mut origin, mut direction) =
            if self.is_orthographic { (self.position + across, forward) } else { (self.position, forward + across) };
        if self.aperture > 0.0 {
            // All rays of a pixel meet in the plane of focus.
            let disk = self.aperture * Vec2::from(warp::disk(lens));
            let shift = disk.x * right + disk.y * up;
            (origin, direction) = (origin + shift, direction - shift / self.focus_distance);
        }
        Ray::new(origin, direction.normalize())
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
    pub(super) fn offset(self, square: Vec2) -> Vec2 {
        match self {
            Self::Box => square - 0.5,
            Self::Tent => (2.0 * square - 1.0).map(|side| (1.0 - (1.0 - side.abs()).sqrt()).copysign(side)),
            // Box and Muller's transform, cut off at three deviations.
            Self::Gaussian => 0.5 * (-2.0 * (1.0 - 0.989 * square.x).ln()).sqrt() * Vec2::from(warp::circle(square.y)),
        }
    }
}
