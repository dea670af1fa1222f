//! From a bare hit to the position, the normals and the material of the point.

use glam::{DAffine3, DVec3, Vec3};

use super::geometry::MeshUse;
use super::shading_normal::Shading;
use super::spawn::SpawnPoint;
use super::surfaces::{CapsulePart, World};
use super::triangle_hit::TriangleHit;
use crate::accel::shape::triangle::barycentrics;
use crate::accel::shape::{Shape, ShapePoint};
use crate::accel::{Hit, Primitive};
use crate::material::{Material, MaterialId};
use crate::math::{AnimatedTransform, ROUNDOFF, Ray, Transform};
use crate::simd::Triple;

/// Faces that are no further apart than this many times the error of a point coincide.
const COINCIDENCE_MARGIN: f32 = 8.0;

/// The point at which a ray met a surface.
pub struct SurfaceInteraction<'w> {
    pub object: usize,
    pub material: &'w Material,
    pub material_id: MaterialId,
    /// The position, which is on the surface to the precision of an `f64`.
    pub position: DVec3,
    /// The distance along the ray.
    pub t: f32,
    /// The unit normal of the surface itself, on its front side.
    pub geometric_normal: Vec3,
    /// The unit normal for shading. It is never flipped towards the viewer, and not yet turned by a normal map.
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
    /// The shape where it is when the shutter opens.
    pub(super) shape: &'w Shape,
    motion: Option<&'w AnimatedTransform>,
    /// The time of the ray.
    time: f32,
}

impl ShapeHit<'_> {
    /// The map from world space to the shape's space, at the time of the ray.
    #[inline(always)]
    pub(super) fn to_local(self) -> DAffine3 {
        self.motion.map_or(self.shape.to_local, |motion| self.shape.to_local_at(motion, self.time))
    }
}

impl World {
    /// The point that a ray has hit, or `None` for a miss.
    #[inline(always)]
    pub fn interaction(&self, ray: &Ray, hit: &Hit) -> Option<SurfaceInteraction<'_>> {
        Some(match hit.primitive()? {
            Primitive::Shape(number) => self.on_shape(number, ray, hit.t),
            Primitive::Triangle { number, instance } => self.on_triangle(number, instance, ray, hit),
        })
    }

    /// [`Self::interaction`] as a call, for code that is not hot enough to be worth inlining it.
    #[inline(never)]
    pub fn interaction_of(&self, ray: &Ray, hit: &Hit) -> Option<SurfaceInteraction<'_>> {
        self.interaction(ray, hit)
    }

    #[inline(always)]
    fn on_shape(&self, number: u32, ray: &Ray, t: f32) -> SurfaceInteraction<'_> {
        let shape = self.shape(number);
        let object = self.object_of_shape(number);
        let material_id = self.material_of_shape(number);
        let motion = self.geometry.bvh.shape_motion(number);

        let moved;
        let placed = match motion {
            Some(motion) => {
                moved = shape.moved(motion, ray.time());
                &moved
            }
            None => shape,
        };
        let ShapePoint { position, normal, .. } = placed.point_hit(ray, t);
        let center = placed.to_world.translation;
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
            surface: Surface::Shape(ShapeHit { shape, motion, time: ray.time() }),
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
            bvh: &geometry.bvh,
            instance,
            time: ray.time(),
            barycentrics: Vec3::ZERO,
        };
        let material_id = self.bindings[object].material(mesh.material(triangle.triangle));

        if let Some(capsules) = mesh.capsules() {
            let [start, end, _] = mesh.corners_at(triangle.triangle, ray.time());
            let transform = triangle.transform().expect("capsules are instanced");
            let point = CapsulePoint::new([start, end], capsules.radius, transform, *ray, hit.t);
            triangle.barycentrics = Vec3::new(1.0 - point.along_axis, point.along_axis, 0.0);
            return SurfaceInteraction {
                object,
                material: self.material(material_id),
                material_id,
                position: point.position,
                t: hit.t,
                geometric_normal: point.normal,
                shading_normal: point.normal,
                p_error: point.p_error,
                terminator_offsets: [0.0; 2],
                surface: Surface::Triangle(triangle),
            };
        }

        let corners = triangle.corners();
        let TrianglePoint { barycentrics, position } = TrianglePoint::of_hit(corners, ray, hit);
        triangle.barycentrics = barycentrics.as_vec3();
        let Plane { normal: geometric_normal, mut p_error } =
            Plane::of_triangle(corners, position, triangle.transform().as_ref(), ray);
        if self.may_have_coincident_face(Primitive::Triangle { number, instance }) {
            // The other face lies in the same plane only up to rounding, and the next ray must clear both.
            p_error *= COINCIDENCE_MARGIN;
        }

        let flat_normal = Triple::from_vec3(geometric_normal);
        let shading = match triangle.normals() {
            // `map` is not always inlined, and the arrays then pass through memory, which stalls every hit.
            Some([first, second, third]) => {
                let to_corner = |corner: usize| Triple::from_vec3((corners[corner] - position).as_vec3());
                Shading::<f32>::smooth(
                    [to_corner(0), to_corner(1), to_corner(2)],
                    [Triple::from_vec3(first), Triple::from_vec3(second), Triple::from_vec3(third)],
                    triangle.barycentrics.into(),
                    flat_normal,
                )
            }
            None => Shading::flat(flat_normal),
        };
        let mut t = hit.t;
        let mut shading_normal = shading.normal.into();
        if mesh.source.polish.is_some()
            && let Some(polished) = triangle.polished(ray, barycentrics)
        {
            t = polished.t;
            shading_normal = polished.normal;
        }

        SurfaceInteraction {
            object,
            material: self.material(material_id),
            material_id,
            position,
            t,
            geometric_normal,
            shading_normal,
            p_error,
            terminator_offsets: shading.terminator_offsets,
            surface: Surface::Triangle(triangle),
        }
    }
}

/// A hit on a ball or a tube.
struct CapsulePoint {
    position: DVec3,
    normal: Vec3,
    p_error: f32,
    /// The share of the way from the start of the axis to its end.
    along_axis: f32,
}

impl CapsulePoint {
    /// This returns no whole interaction, since that would keep the interaction of every caller in memory.
    #[inline(never)]
    fn new(ends: [Vec3; 2], radius: f32, transform: Transform, ray: Ray, t: f32) -> Self {
        let [start, end] = ends.map(|end| end.as_dvec3());
        let radius = f64::from(radius);
        let to_world = transform.to_f64();

        // The point on the ray is projected onto the surface, from the nearest point of the axis.
        let on_ray =
            to_world.inverse().transform_point3(ray.origin.as_dvec3() + f64::from(t) * ray.direction.as_dvec3());
        let along_axis = ((on_ray - start).dot(end - start) / start.distance_squared(end).max(1e-300)).clamp(0.0, 1.0);
        let on_axis = start.lerp(end, along_axis);
        let outward = (on_ray - on_axis).normalize_or(DVec3::Y);
        let position = to_world.transform_point3(on_axis + radius * outward);
        let normal = transform.normal_to_world(outward.as_vec3()).normalize_or(Vec3::Y);

        // Traversal works in `f32`, on lengths up to that of the capsule.
        let traversal_error =
            16.0 * ROUNDOFF * (radius + start.distance(end)) as f32 * (transform.linear * outward.as_vec3()).length();
        let p_error = p_error(position, normal, 0.0) + instance_error(&transform, position, normal) + traversal_error;
        Self { position, normal, p_error, along_axis: along_axis as f32 }
    }
}

struct TrianglePoint {
    barycentrics: DVec3,
    position: DVec3,
}

impl TrianglePoint {
    #[inline(always)]
    fn new([a, b, c]: [DVec3; 3], barycentrics: DVec3) -> Self {
        Self { barycentrics, position: a + barycentrics.y * (b - a) + barycentrics.z * (c - a) }
    }

    /// The barycentrics from traversal are as coarse as the triangle is large, so where they stray from the ray they
    /// are found again in `f64`.
    #[inline(always)]
    fn of_hit(corners: [DVec3; 3], ray: &Ray, hit: &Hit) -> Self {
        let origin = ray.origin.as_dvec3();
        let direction = ray.direction.as_dvec3();
        let u = f64::from(hit.u);
        let v = f64::from(hit.v);
        let point = Self::new(corners, DVec3::new(1.0 - u - v, u, v));

        let step = f64::from(hit.t) * direction;
        let tolerance = f64::from(16.0 * ROUNDOFF).powi(2) * (point.position.length_squared() + step.length_squared());
        if point.barycentrics.x >= 0.0 && point.position.distance_squared(origin + step) <= tolerance {
            point
        } else {
            Self::new(corners, barycentrics(corners, origin, direction))
        }
    }
}

/// The plane of a triangle around one of its points.
struct Plane {
    /// The unit normal on the front side.
    normal: Vec3,
    p_error: f32,
}

impl Plane {
    /// `transform` is that of the triangle's instance, which has been applied to the corners already.
    #[inline(always)]
    fn of_triangle([a, b, c]: [DVec3; 3], position: DVec3, transform: Option<&Transform>, ray: &Ray) -> Self {
        let normal = match (b - a).cross(c - a).try_normalize() {
            Some(normal) => normal.as_vec3(),
            // A triangle without area is hit only where it closes a gap, and any normal serves.
            None => -ray.direction.normalize(),
        };
        let p_error = p_error(position, normal, ((b - a).abs() + (c - a).abs()).element_sum());
        let Some(transform) = transform else { return Self { normal, p_error } };

        let handedness = transform.linear.as_dmat3().determinant().signum() as f32;
        Self { normal: normal * handedness, p_error: p_error + instance_error(transform, position, normal) }
    }
}

/// A bound on how far the next ray's origin is rounded along the normal, on its way into an instance.
#[inline(always)]
fn instance_error(transform: &Transform, position: DVec3, normal: Vec3) -> f32 {
    let local = transform.inverse_linear.abs() * (position.as_vec3() - transform.translation).abs();
    8.0 * ROUNDOFF * (transform.linear.abs() * local).dot(normal.abs())
}

/// A bound on how far rounding moves a ray's origin along the normal. The origin is rounded three times, each time by
/// up to one roundoff of each coordinate. `size` bounds the values that were computed on the way, in `f64`.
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

    /// The part of a capsule that was hit, or `None` unless the point is on a ball or a tube.
    pub fn capsule_part(&self) -> Option<CapsulePart> {
        let triangle = self.triangle()?;
        triangle.mesh.capsules()?;
        Some(match triangle.barycentrics.y {
            ..=0.0 => CapsulePart::Start,
            1.0.. => CapsulePart::End,
            _ => CapsulePart::Side,
        })
    }

    /// Whether the surface is flat here, and is shaded as flat.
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

    /// The point from which the rays start that follow the one which hit here.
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

/// Whether the normals at a triangle's corners all equal its geometric normal, to a tenth of a degree.
pub fn is_flat_shaded(normals: Option<[Vec3; 3]>, geometric_normal: Vec3) -> bool {
    normals.into_iter().flatten().all(|normal| normal.cross(geometric_normal).length_squared() < 3e-6)
}
