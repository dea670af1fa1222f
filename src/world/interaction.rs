//! From a bare hit to everything about the point.

use glam::{DAffine3, DVec3, Vec3};

use super::geometry::MeshUse;
use super::spawn::SpawnPoint;
use super::surfaces::{CapsulePart, World};
use super::triangle_hit::TriangleHit;
use crate::accel::shape::triangle::barycentrics;
use crate::accel::shape::{Shape, ShapePoint};
use crate::accel::{Hit, Primitive};
use crate::material::{Material, MaterialId};
use crate::math::{AnimatedTransform, ROUNDOFF, Ray, Transform};
use crate::simd::{Real, Triple};

/// A corner's normal that is further from the triangle's than this cosine (55°) describes no gentle curve.
const MIN_COS_SMOOTH: f32 = 0.57;

/// Faces that are no further apart than this many times the error of a point coincide.
const TWIN_MARGIN: f32 = 8.0;

/// Where a ray met the world.
pub struct SurfaceInteraction<'w> {
    pub object: usize,
    pub material: &'w Material,
    pub material_id: MaterialId,
    /// On the surface to the precision of an `f64`.
    pub position: DVec3,
    /// Along the ray.
    pub t: f32,
    /// Of unit length, on the front side.
    pub geometric_normal: Vec3,
    /// Of unit length, never flipped towards the viewer, and not yet turned by a normal map.
    pub shading_normal: Vec3,
    /// How far from the surface a point must be to stay on its side after rounding.
    pub(super) p_error: f32,
    /// The [`SpawnPoint::terminator_offset`] on the side of the shading normal, and on the other.
    terminator_offsets: [f32; 2],
    pub surface: Surface<'w>,
}

#[derive(Clone, Copy)]
pub enum Surface<'w> {
    Triangle(TriangleHit<'w>),
    Shape(ShapeHit<'w>),
}

#[derive(Clone, Copy)]
pub struct ShapeHit<'w> {
    /// Where it is when the shutter opens.
    pub(super) shape: &'w Shape,
    /// With the ray's time.
    motion: Option<(&'w AnimatedTransform, f32)>,
}

impl ShapeHit<'_> {
    #[inline(always)]
    pub(super) fn to_local(self) -> DAffine3 {
        self.motion.map_or(self.shape.to_local, |(motion, time)| self.shape.to_local_at(motion, time))
    }
}

impl World {
    /// `None` for a miss.
    #[inline(always)]
    pub fn interaction(&self, ray: &Ray, hit: &Hit) -> Option<SurfaceInteraction<'_>> {
        Some(match hit.primitive()? {
            Primitive::Shape(number) => self.on_shape(number, ray, hit.t),
            Primitive::Triangle { number, instance } => self.on_triangle(number, instance, ray, hit),
        })
    }

    #[inline(always)]
    fn on_shape(&self, number: u32, ray: &Ray, t: f32) -> SurfaceInteraction<'_> {
        let (shape, object) = self.shape(number);
        let material_id = self.bindings[object].material(None);
        let motion = self.geometry.bvh.shape_motion(number).map(|motion| (motion, ray.time()));
        let (ShapePoint { position, normal, .. }, center) = match motion {
            Some((motion, time)) => {
                let moved = shape.moved(motion, time);
                (moved.point_hit(ray, t), moved.to_world.translation)
            }
            None => (shape.point_hit(ray, t), shape.to_world.translation),
        };
        let normal = normal.as_vec3();
        SurfaceInteraction {
            object,
            material: self.material(material_id),
            material_id,
            position,
            t,
            geometric_normal: normal,
            shading_normal: normal,
            p_error: p_error(position, normal, (position - center).abs().element_sum() + center.abs().element_sum()),
            terminator_offsets: [0.0; 2],
            surface: Surface::Shape(ShapeHit { shape, motion }),
        }
    }

    #[inline(always)]
    fn on_triangle(&self, number: u32, instance: Option<u32>, ray: &Ray, hit: &Hit) -> SurfaceInteraction<'_> {
        let geometry = &*self.geometry;
        let &MeshUse { mesh: mesh_number, object, .. } = &geometry.uses[geometry.use_of(number, instance)];
        let mesh = &geometry.meshes[mesh_number];
        let mut triangle = TriangleHit {
            mesh,
            mesh_number,
            triangle: (number - mesh.first_triangle) as usize,
            instance: instance.map(|instance| (&geometry.bvh, instance)),
            time: ray.time(),
            barycentrics: Vec3::ZERO,
        };
        let material_id = self.bindings[object].material(mesh.material(triangle.triangle));
        if let Some(capsules) = mesh.capsules() {
            let [start, end, _] = mesh.corners_at(triangle.triangle, ray.time());
            let transform = triangle.transform();
            let (position, normal, p_error, share) =
                on_capsule([start, end], capsules.radius, transform.expect("capsules are instanced"), *ray, hit.t);
            triangle.barycentrics = Vec3::new(1.0 - share, share, 0.0);
            return SurfaceInteraction {
                object,
                material: self.material(material_id),
                material_id,
                position,
                t: hit.t,
                geometric_normal: normal,
                shading_normal: normal,
                p_error,
                terminator_offsets: [0.0; 2],
                surface: Surface::Triangle(triangle),
            };
        }

        let corners = triangle.corners();
        let (barycentrics, position) = locate(corners, ray, hit);
        triangle.barycentrics = barycentrics.as_vec3();
        let (geometric_normal, p_error) = plane_of(corners, position, triangle.transform().as_ref(), ray);
        let (mut shading_normal, terminator_offsets) = match triangle.normals() {
            Some(normals) => {
                let arms = corners.map(|corner| Triple::from_vec3((corner - position).as_vec3()));
                let normals = normals.map(Triple::from_vec3);
                let flat = Triple::from_vec3(geometric_normal);
                let (normal, offsets) = smooth_shading::<f32>(arms, normals, triangle.barycentrics.into(), flat);
                (normal.into(), offsets)
            }
            None => (geometric_normal, [0.0; 2]),
        };
        let mut t = hit.t;
        if mesh.source.polish.is_some() {
            (t, shading_normal) = triangle.polished(ray, barycentrics).unwrap_or((t, shading_normal));
        }
        // A twin lies in the same plane only up to rounding, and the next ray must clear both.
        let p_error =
            if self.may_have_twin(Primitive::Triangle { number, instance }) { TWIN_MARGIN * p_error } else { p_error };
        SurfaceInteraction {
            object,
            material: self.material(material_id),
            material_id,
            position,
            t,
            geometric_normal,
            shading_normal,
            p_error,
            terminator_offsets,
            surface: Surface::Triangle(triangle),
        }
    }
}

/// A hit's position, normal and error, and its share of the way along the axis. It returns no whole interaction, since
/// that would keep every caller's in memory.
#[inline(never)]
fn on_capsule(ends: [Vec3; 2], radius: f32, transform: Transform, ray: Ray, t: f32) -> (DVec3, Vec3, f32, f32) {
    let [start, end] = ends.map(|end| end.as_dvec3());
    let radius = f64::from(radius);
    let map = transform.to_f64();
    let rough = map.inverse().transform_point3(ray.origin.as_dvec3() + f64::from(t) * ray.direction.as_dvec3());
    let share = ((rough - start).dot(end - start) / start.distance_squared(end).max(1e-300)).clamp(0.0, 1.0);
    let outward = (rough - start.lerp(end, share)).normalize_or(DVec3::Y);
    let position = map.transform_point3(start.lerp(end, share) + radius * outward);
    let normal = transform.normal_to_world(outward.as_vec3()).normalize_or(Vec3::Y);
    // Traversal works in `f32`, on lengths up to the capsule's own.
    let own_error =
        16.0 * ROUNDOFF * (radius + start.distance(end)) as f32 * (transform.linear * outward.as_vec3()).length();
    let error = p_error(position, normal, 0.0) + instance_error(&transform, position, normal) + own_error;
    (position, normal, error, share as f32)
}

/// The barycentrics and the position of a hit. Those from traversal are as coarse as the triangle is large, so where
/// they stray from the ray they are found again in `f64`.
#[inline(always)]
fn locate(corners @ [a, b, c]: [DVec3; 3], ray: &Ray, hit: &Hit) -> (DVec3, DVec3) {
    let point = |weights: DVec3| (weights, a + weights.y * (b - a) + weights.z * (c - a));
    let origin = ray.origin.as_dvec3();
    let direction = ray.direction.as_dvec3();
    let u = f64::from(hit.u);
    let v = f64::from(hit.v);
    let step = f64::from(hit.t) * direction;
    let (weights, position) = point(DVec3::new(1.0 - u - v, u, v));
    let tolerance = f64::from(16.0 * ROUNDOFF).powi(2) * (position.length_squared() + step.length_squared());
    if weights.x >= 0.0 && position.distance_squared(origin + step) <= tolerance {
        (weights, position)
    } else {
        point(barycentrics(corners, origin, direction))
    }
}

/// A triangle's unit normal on its front side, and the `p_error` of a point of it.
#[inline(always)]
fn plane_of([a, b, c]: [DVec3; 3], position: DVec3, transform: Option<&Transform>, ray: &Ray) -> (Vec3, f32) {
    // A triangle without area is hit only where it closes a gap, and any normal serves.
    let normal =
        (b - a).cross(c - a).try_normalize().map_or_else(|| -ray.direction.normalize(), |normal| normal.as_vec3());
    let p_error = p_error(position, normal, ((b - a).abs() + (c - a).abs()).element_sum());
    let Some(transform) = transform else { return (normal, p_error) };
    let error = p_error + instance_error(transform, position, normal);
    (normal * transform.linear.as_dmat3().determinant().signum() as f32, error)
}

/// The next ray is rounded again on its way into an instance.
#[inline(always)]
fn instance_error(transform: &Transform, position: DVec3, normal: Vec3) -> f32 {
    let local = transform.inverse_linear.abs() * (position.as_vec3() - transform.translation).abs();
    8.0 * ROUNDOFF * (transform.linear.abs() * local).dot(normal.abs())
}

/// The interpolated normal, and the terminator offsets. `arms` lead from the point to the corners.
#[inline(always)]
pub(super) fn smooth_shading<R: Real>(
    arms: [Triple<R>; 3],
    normals: [Triple<R>; 3],
    barycentrics: [R; 3],
    geometric_normal: Triple<R>,
) -> (Triple<R>, [R; 2]) {
    let zero = R::splat(0.0);
    let mut sum = Triple::splat(zero);
    let mut offsets = [zero; 2];
    let mut least_cosine = R::splat(1.0);
    for corner in 0..3 {
        // How far the point lies below the corner's tangent plane.
        let depth = barycentrics[corner] * normals[corner].dot(arms[corner]);
        offsets = [offsets[0] + depth.max(zero), offsets[1] - depth.min(zero)];
        sum = sum + normals[corner] * barycentrics[corner];
        least_cosine = least_cosine.min(normals[corner].dot(geometric_normal).abs());
    }
    let is_smooth = R::splat(MIN_COS_SMOOTH).lt(least_cosine);
    let normal = Triple::select(R::splat(1e-30).lt(sum.length_squared()), sum.normalized(), geometric_normal);
    (normal, [offsets[0].only_if(is_smooth), offsets[1].only_if(is_smooth)])
}

/// A ray's start is rounded three times, each moving a coordinate by up to u of itself.
/// `size` bounds what was computed on the way, in `f64`.
#[inline(always)]
fn p_error(position: DVec3, normal: Vec3, size: f64) -> f32 {
    4.0 * ROUNDOFF * position.as_vec3().abs().dot(normal.abs()) + 1e-11 * size as f32
}

impl<'w> SurfaceInteraction<'w> {
    #[inline(always)]
    pub fn triangle(&self) -> Option<&TriangleHit<'w>> {
        if let Surface::Triangle(triangle) = &self.surface { Some(triangle) } else { None }
    }

    /// How far rounding may have moved the surface along its normal, from where it was meant to be.
    pub fn tolerance(&self) -> f32 {
        let mut tolerance = 2.0 * self.p_error + 32.0 * ROUNDOFF * self.position.abs().max_element() as f32;
        if let Some(triangle) = self.triangle() {
            let [a, b, c] = triangle.corners().map(|corner| corner.as_vec3().abs());
            tolerance += 16.0 * ROUNDOFF * a.max(b).max(c).dot(self.geometric_normal.abs());
            tolerance += triangle.lattice_step();
        }
        tolerance
    }

    /// `None` unless it is on a ball or a tube.
    pub fn capsule_part(&self) -> Option<CapsulePart> {
        let triangle = self.triangle().filter(|triangle| triangle.mesh.capsules().is_some())?;
        Some(match triangle.barycentrics.y {
            ..=0.0 => CapsulePart::Start,
            1.0.. => CapsulePart::End,
            _ => CapsulePart::Side,
        })
    }

    /// Whether it is shaded as the plane that it is.
    pub fn is_flat(&self) -> bool {
        match &self.surface {
            Surface::Triangle(triangle) => {
                triangle.mesh.capsules().is_none() && is_flat_shaded(triangle.normals(), self.geometric_normal)
            }
            Surface::Shape(hit) => hit.shape.kind.is_flat(),
        }
    }

    #[inline(always)]
    pub fn is_front_face(&self, ray: &Ray) -> bool {
        self.geometric_normal.dot(ray.direction) < 0.0
    }

    /// The geometric normal on the side that a ray came from.
    #[inline(always)]
    pub fn face_forward(&self, ray: &Ray) -> Vec3 {
        if self.is_front_face(ray) { self.geometric_normal } else { -self.geometric_normal }
    }

    /// Where the rays start that follow the one which hit here.
    #[inline(always)]
    pub fn spawn_point(&self, ray: &Ray) -> SpawnPoint<f32> {
        let normal = self.face_forward(ray);
        let [above, below] = self.terminator_offsets;
        SpawnPoint {
            position: Triple::from_vec3(self.position.as_vec3()),
            p_error: self.p_error,
            normal: Triple::from_vec3(normal),
            terminator_offset: if self.shading_normal.dot(normal) > 0.0 { above } else { below },
        }
    }
}

/// Whether a triangle's corners all have its own unit normal, to a tenth of a degree.
pub fn is_flat_shaded(normals: Option<[Vec3; 3]>, geometric_normal: Vec3) -> bool {
    normals.into_iter().flatten().all(|normal| normal.cross(geometric_normal).length_squared() < 3e-6)
}
