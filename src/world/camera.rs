//! Rays through pixels.

use glam::{DAffine2, DAffine3, DVec2, DVec3, Mat2, Vec2, Vec3};

use super::spawn::RayData;
use crate::graph::Projection;
use crate::math::Ray;
use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// Where a camera stands and what it takes in, in the scene's coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub position: DVec3,
    /// The camera's right, up and forward directions.
    pub axes: [DVec3; 3],
    pub projection: Projection,
    /// The radius of the lens.
    pub aperture: f64,
    pub focus_distance: f64,
    /// The distances along the axis at which the camera begins and ends to see.
    pub clip: [f64; 2],
    /// The map from a point of the picture to where a plain camera would have that point. Both are measured right and up
    /// from the middle, in heights of the picture. A calibrated camera's axis may be off the middle, and its pixels may
    /// not be square.
    pub screen: DAffine2,
}

impl View {
    /// A plain view: without a lens, clipping planes, or a shift of its axis.
    pub fn pinhole(position: DVec3, axes: [DVec3; 3], projection: Projection, focus_distance: f64) -> Self {
        let clip = [0.0, f64::INFINITY];
        Self { position, axes, projection, aperture: 0.0, focus_distance, clip, screen: DAffine2::IDENTITY }
    }

    /// The view after a rigid motion.
    pub fn transformed(self, map: &DAffine3) -> Self {
        Self { position: map.transform_point3(self.position), axes: self.axes.map(|axis| map.matrix3 * axis), ..self }
    }

    /// The map from a place on the screen to pixels from the top left of a picture of some `size`. The screen lies at
    /// distance 1 unless the view is orthographic, and is measured from the axis to the right and downward.
    pub fn screen_to_pixels(&self, size: [u32; 2]) -> DAffine2 {
        let size = DVec2::from(size.map(f64::from));
        let flip = DVec2::new(1.0, -1.0);
        let from_heights = DAffine2::from_scale_angle_translation(flip * size.y, 0.0, size / 2.0);
        from_heights * self.screen.inverse() * DAffine2::from_scale(flip / self.screen_height())
    }

    /// Where a point shows in a picture of some `size`, given as its `offset` from the camera. That is `None` for a point
    /// behind a perspective camera.
    pub fn pixel_of(&self, offset: DVec3, size: [u32; 2]) -> Option<DVec2> {
        let [right, up, forward] = self.axes.map(|axis| axis.dot(offset));
        let distance = if self.is_orthographic() { 1.0 } else { forward };
        (distance > 0.0).then(|| self.screen_to_pixels(size).transform_point2(DVec2::new(right, -up) / distance))
    }

    pub fn is_orthographic(&self) -> bool {
        matches!(self.projection, Projection::Orthographic(_))
    }

    /// The height of what the picture shows: anywhere in an orthographic view, and otherwise at distance 1.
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
    /// The camera's right, up and forward directions.
    axes: [Vec3; 3],
    /// Where the axis meets the image, in pixels.
    center: Vec2,
    size: Vec2,
    /// The directions of a pixel's steps to the right and up. For square pixels they are the first two axes.
    steps: [Vec3; 2],
    /// A pixel's width: anywhere in an orthographic view, and otherwise at distance 1.
    pixel: f32,
    is_orthographic: bool,
    aperture: f32,
    focus_distance: f32,
    clip: [f32; 2],
}

impl Camera {
    pub fn new(view: &View, origin: DVec3, [width, height]: [u32; 2]) -> Self {
        let size = DVec2::new(width.into(), height.into());
        let middle = view.screen.inverse().translation;
        let step = |along: DVec2| (view.axes[0] * along.x + view.axes[1] * along.y).as_vec3();
        Self {
            position: (view.position - origin).as_vec3(),
            axes: view.axes.map(|axis| axis.as_vec3()),
            center: (size / 2.0 + middle * DVec2::new(size.y, -size.y)).as_vec2(),
            size: size.as_vec2(),
            steps: [view.screen.matrix2.x_axis, view.screen.matrix2.y_axis].map(step),
            pixel: (view.screen_height() / f64::from(height)) as f32,
            is_orthographic: view.is_orthographic(),
            aperture: view.aperture as f32,
            focus_distance: view.focus_distance as f32,
            clip: view.clip.map(|distance| distance as f32),
        }
    }

    /// The ray, with a unit direction, through a point of the film, in pixels from the top left.
    /// `lens` picks a point of the lens.
    #[inline(always)]
    pub fn generate_ray<R: Real>(&self, [x, y]: [R; 2], lens: [R; 2]) -> RayData<R> {
        let right = Triple::from_vec3(self.axes[0]);
        let up = Triple::from_vec3(self.axes[1]);
        let forward = Triple::from_vec3(self.axes[2]);
        let position = Triple::from_vec3(self.position);
        let across = (Triple::from_vec3(self.steps[0]) * (x - self.center.x)
            - Triple::from_vec3(self.steps[1]) * (y - self.center.y))
            * R::splat(self.pixel);
        let [mut origin, mut direction] =
            if self.is_orthographic { [position + across, forward] } else { [position, forward + across] };
        if self.aperture > 0.0 {
            // All rays of a pixel meet in the plane of focus.
            let [u, v] = warp::disk(lens);
            let shift = (right * u + up * v) * R::splat(self.aperture);
            origin = origin + shift;
            direction = direction - shift * R::splat(self.focus_distance.recip());
        }
        let [near, far] = self.clip;
        let mut t_max = R::splat(f32::INFINITY);
        if near > 0.0 || far < f32::INFINITY {
            // The direction still has length 1 along the axis.
            origin = origin + direction * R::splat(near);
            t_max = direction.length_squared().sqrt() * (far - near);
        }
        RayData { origin, direction: direction.normalized(), t_max, skip_prim: R::splat(0.0) }
    }

    /// The ray through the centres of a pixel and of the lens.
    pub fn ray_through(&self, [x, y]: [u32; 2]) -> Ray {
        let pinhole = Self { aperture: 0.0, ..*self };
        let RayData { origin, direction, t_max, .. } = pinhole.generate_ray([x as f32 + 0.5, y as f32 + 0.5], [0.0; 2]);
        Ray::new(Vec3::from(origin), Vec3::from(direction)).until(t_max)
    }

    /// A camera ray, moved by some pixels to the right and up.
    pub fn shifted(&self, ray: &Ray, pixels: Vec2) -> Ray {
        let shift = self.pixel * (self.steps[0] * pixels.x + self.steps[1] * pixels.y);
        if self.is_orthographic {
            return Ray::new(ray.origin + shift, ray.direction).until(ray.t_max);
        }
        Ray::new(ray.origin, (ray.direction + shift * ray.direction.dot(self.axes[2])).normalize()).until(ray.t_max)
    }

    /// How far inside the picture's borders a camera ray lies, across and up, in shares of the shorter side.
    pub fn margins(&self, ray: &Ray) -> Vec2 {
        let on_screen = |vector: Vec3| Vec2::new(vector.dot(self.axes[0]), vector.dot(self.axes[1]));
        let across = if self.is_orthographic {
            ray.origin - self.position
        } else {
            ray.direction / ray.direction.dot(self.axes[2])
        };
        let to_pixels = Mat2::from_cols(on_screen(self.steps[0]), on_screen(self.steps[1])).inverse();
        let pixel = self.center + to_pixels * on_screen(across) * Vec2::new(1.0, -1.0) / self.pixel;
        pixel.min(self.size - pixel) / self.size.min_element()
    }

    /// Whether a point is ahead and within the picture's borders, whatever lies before it.
    pub fn has_in_frame(&self, point: Vec3) -> bool {
        self.depth(point) > 0.0 && self.margins(&Ray::new(point, point - self.position)).min_element() >= 0.0
    }

    /// The picture's width and height in pixels.
    pub fn size(&self) -> Vec2 {
        self.size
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
