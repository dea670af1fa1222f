//! Rays through pixels.

use glam::{DVec3, Vec2, Vec3};

use super::spawn::RayData;
use crate::io::Projection;
use crate::math::Ray;
use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// Where a camera stands and what it takes in, in the scene's coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub position: DVec3,
    /// Right, up and forward.
    pub axes: [DVec3; 3],
    pub projection: Projection,
    pub aperture: f64,
    pub focus_distance: f64,
    /// How far along the axis it begins and ends to see.
    pub clip: [f64; 2],
}

impl View {
    pub const UNCLIPPED: [f64; 2] = [0.0, f64::INFINITY];

    /// In an orthographic view anywhere, else at distance 1.
    pub fn screen_height(&self) -> f64 {
        match self.projection {
            Projection::Perspective(fov) => 2.0 * (fov.to_radians() / 2.0).tan(),
            Projection::Orthographic(height) => height,
        }
    }
}

/// A thin-lens or orthographic camera, in the coordinates of the geometry.
#[derive(Clone, Copy)]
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
    clip: [f32; 2],
}

impl Camera {
    pub fn new(view: &View, origin: DVec3, [width, height]: [u32; 2]) -> Self {
        Self {
            position: (view.position - origin).as_vec3(),
            axes: view.axes.map(|axis| axis.as_vec3()),
            center: Vec2::new(width as f32, height as f32) / 2.0,
            pixel: (view.screen_height() / f64::from(height)) as f32,
            is_orthographic: matches!(view.projection, Projection::Orthographic(_)),
            aperture: view.aperture as f32,
            focus_distance: view.focus_distance as f32,
            clip: view.clip.map(|distance| distance as f32),
        }
    }

    /// The ray, with a unit direction, through a point of the film, in pixels from the top left.
    /// `lens` picks a point of the lens.
    #[inline(always)]
    pub fn generate_ray<R: Real>(&self, [x, y]: [R; 2], lens: [R; 2]) -> RayData<R> {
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
        let ([near, far], mut t_max) = (self.clip, R::splat(f32::INFINITY));
        if near > 0.0 || far < f32::INFINITY {
            // The direction still has length 1 along the axis.
            (origin, t_max) = (origin + direction * R::splat(near), direction.length_squared().sqrt() * (far - near));
        }
        RayData { origin, direction: direction.normalized(), t_max, skip_prim: R::splat(0.0) }
    }

    /// The ray through the centres of a pixel and of the lens.
    pub fn ray_through(&self, [x, y]: [u32; 2]) -> Ray {
        let RayData { origin, direction, t_max, .. } = self.generate_ray([x as f32 + 0.5, y as f32 + 0.5], [0.0; 2]);
        Ray::new(Vec3::from(origin), Vec3::from(direction)).until(t_max)
    }

    pub fn position(&self) -> Vec3 {
        self.position
    }

    pub fn is_orthographic(&self) -> bool {
        self.is_orthographic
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

    /// The width of the ray cone of a pixel's sample, where a point is. Later bounces take it too, as in pbrt.
    ///
    /// The samples of a pixel already average over it, so their cones narrow as they grow in number. Textures start out
    /// free of noise, and end as sharp as they would be without mipmaps.
    #[inline]
    pub fn cone_width(&self, point: Vec3, sample: u32) -> f32 {
        0.5 * self.footprint(point) / (sample as f32 + 1.0).sqrt()
    }
}
