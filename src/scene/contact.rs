//! From a bare hit to everything about the point, and from there to the start of the next ray.

use glam::{DVec3, Vec2, Vec3};

use super::arrangement::Surface;
use super::world::MaterialBinding;
use super::{SpawnPoint, World};
use crate::accel::shape::triangle::barycentrics;
use crate::accel::{Hit, Primitive};
use crate::material::Material;
use crate::math::{ROUNDOFF, Ray, Transform};
use crate::simd::Triple;

/// A corner's normal that is further from its facet's than this cosine (55°) describes no gentle curve.
const GENTLE: f32 = 0.57;

/// Where a ray met the world.
pub struct SurfaceInteraction<'w> {
    pub target: Primitive,
    pub object: usize,
    pub material: &'w Material,
    /// On the surface to the precision of an `f64`.
    pub position: DVec3,
    /// Along the ray.
    pub t: f32,
    /// Of unit length, on the front side.
    pub geometric: Vec3,
    /// Of unit length, and never flipped towards the viewer.
    pub shading: Vec3,
    /// Zero unless the material needs it.
    pub uv: Vec2,
    /// How far from the surface a point must be to stay on its side after rounding.
    p_error: f32,
    /// The [`SpawnPoint::terminator_offset`] on the side of the shading normal, and on the other.
    terminator_offsets: [f32; 2],
    facet: Option<TriangleHit<'w>>,
}

/// The triangle of a contact.
#[derive(Clone, Copy)]
pub struct TriangleHit<'w> {
    surface: &'w Surface,
    triangle: usize,
    transform: Option<&'w Transform>,
    pub weights: Vec3,
}

impl TriangleHit<'_> {
    #[inline(always)]
    pub fn corners(&self) -> [DVec3; 3] {
        let [a, b, c] = self.surface.geometry.mesh.triangle(self.triangle);
        let (a, b, c) = (a.as_dvec3(), b.as_dvec3(), c.as_dvec3());
        let Some(transform) = self.transform else { return [a, b, c] };
        let map = transform.to_f64();
        [map.transform_point3(a), map.transform_point3(b), map.transform_point3(c)]
    }

    #[inline(always)]
    fn normals(&self) -> Option<[Vec3; 3]> {
        let mesh = &self.surface.geometry.mesh;
        let normals = mesh.normals.as_ref()?.of_triangle(&mesh.faces, self.triangle);
        Some(
            self.transform.map_or(normals, |transform| {
                normals.map(|normal| transform.normal_to_world(normal).normalize_or_zero())
            }),
        )
    }

    /// A point in the coordinates of the instance that was hit, if it was one.
    pub fn within_instance(&self, point: DVec3) -> Option<DVec3> {
        Some(self.transform?.to_f64().inverse().transform_point3(point))
    }

    fn uvs(&self) -> Option<[Vec2; 3]> {
        let mesh = &self.surface.geometry.mesh;
        Some(mesh.uvs.as_ref()?.of_triangle(&mesh.faces, self.triangle))
    }

    /// The distance and the normal of the true surface. Further rays still start from the tessellation.
    fn polished(self, ray: &Ray, weights: DVec3) -> Option<(f32, Vec3)> {
        let (surface, levels) = self.surface.geometry.polish.as_ref()?;
        let transform = self.transform?;
        let to_local = transform.to_f64().inverse();
        let origin = to_local.transform_point3(ray.origin.as_dvec3());
        let direction = to_local.transform_vector3(ray.direction.as_dvec3());
        let frame = surface.polish(*levels, self.triangle, weights, [origin, direction])?;
        let t = (frame.position - origin).dot(direction) / direction.length_squared();
        Some((t as f32, transform.normal_to_world(frame.normal().as_vec3()).try_normalize()?))
    }

    /// The texture coordinates, and the shading normal as the material's normal map turns it.
    fn textured(self, material: &Material, normal: Vec3) -> (Vec2, Vec3) {
        let Some([first, second, third]) = self.uvs() else { return (Vec2::ZERO, normal) };
        let uv = self.weights.x * first + self.weights.y * second + self.weights.z * third;
        let Some(map) = &material.normal_map else { return (uv, normal) };
        // The directions in which u and v grow, laid into the normal's plane.
        let [a, b, c] = self.corners();
        let to_edges = glam::Mat2::from_cols(second - first, third - first).inverse();
        let along = |shares: Vec2| {
            (f64::from(shares.x) * (b - a) + f64::from(shares.y) * (c - a)).normalize_or_zero().as_vec3()
        };
        let u = along(to_edges.x_axis).reject_from_normalized(normal).normalize_or_zero();
        let v = normal.cross(u) * normal.cross(u).dot(along(to_edges.y_axis)).signum();
        let local = 2.0 * map.at(uv) - 1.0;
        (uv, (local.x * u + local.y * v + local.z.max(0.0) * normal).normalize_or(normal))
    }

    /// Whether the side from a corner to the next is an edge of the polygon, and not a diagonal.
    pub fn is_edge(&self, side: usize) -> bool {
        self.surface.diagonals.get(self.triangle).is_none_or(|diagonals| diagonals >> side & 1 == 0)
    }

    /// The triangle's number among those of its mesh, as the file counts them.
    pub fn number_in_file(&self) -> u32 {
        self.surface.geometry.lost.number_in_file(self.triangle as u32)
    }
}

impl World {
    #[inline(always)]
    pub(crate) fn contact(&self, ray: &Ray, hit: &Hit) -> Option<SurfaceInteraction<'_>> {
        Some(match hit.primitive()? {
            target @ Primitive::Shape(number) => {
                let shape = &self.bvh.shapes()[number as usize];
                let owner = &self.shape_owners[number as usize];
                let point = shape.point_hit(ray, hit.t);
                let material = &self.materials[owner.material(None)];
                let normal = point.normal.as_vec3();
                let uv = if material.needs_uv() { shape.uv(point.local).as_vec2() } else { Vec2::ZERO };
                let size = (point.position - shape.to_world.translation).abs().element_sum()
                    + shape.to_world.translation.abs().element_sum();
                let p_error = p_error(point.position, normal, size);
                SurfaceInteraction {
                    target,
                    object: owner.object,
                    material,
                    position: point.position,
                    t: hit.t,
                    geometric: normal,
                    shading: normal,
                    uv,
                    p_error,
                    terminator_offsets: [0.0; 2],
                    facet: None,
                }
            }
            target @ Primitive::Triangle { number, instance } => {
                let (surface, owner) = self.surface_of(number, instance);
                let transform = instance.map(|instance| self.bvh.instance_transform(instance));
                let facet = TriangleHit {
                    surface,
                    triangle: (number - surface.first_triangle) as usize,
                    transform,
                    weights: Vec3::ZERO,
                };
                let material = &self.materials[owner.material(surface.geometry.mesh.materials.get(facet.triangle))];
                on_facet(facet, ray, hit.t, target, owner.object, material)
            }
        })
    }

    #[inline(always)]
    fn surface_of(&self, triangle: u32, instance: Option<u32>) -> (&Surface, &MaterialBinding) {
        if let Some(instance) = instance {
            let crowd = &self.crowds[self.crowds.partition_point(|crowd| crowd.instances.end <= instance)];
            return (&self.surfaces[crowd.surface], &crowd.owner);
        }
        let index = self.surface_holding(triangle);
        (&self.surfaces[index], &self.fixed_owners[index])
    }

    /// A triangle's number as it would be if no file's degenerate triangles had been dropped.
    pub(crate) fn number_in_file(&self, triangle: u32) -> u32 {
        let surface = self.surface_holding(triangle);
        let Surface { geometry, first_triangle, .. } = &self.surfaces[surface];
        first_triangle + geometry.lost.number_in_file(triangle - first_triangle)
    }

    #[inline(always)]
    fn surface_holding(&self, triangle: u32) -> usize {
        self.surfaces.partition_point(|surface| surface.first_triangle <= triangle) - 1
    }

    /// Whether what a ray hit emits light, which is quicker to find out than the contact.
    #[inline(always)]
    pub(crate) fn glows(&self, hit: &Hit) -> bool {
        hit.primitive().is_some_and(|target| self.light_numbers.contains_key(&target))
    }

    /// Which of the local lights a glowing surface is.
    pub(crate) fn light_number(&self, target: Primitive) -> Option<usize> {
        self.light_numbers.get(&target).copied()
    }
}

/// A ray's start is rounded three times, each moving a coordinate by up to u of itself.
/// `size` bounds what was computed on the way, in `f64`.
#[inline(always)]
fn p_error(position: DVec3, normal: Vec3, size: f64) -> f32 {
    4.0 * ROUNDOFF * position.as_vec3().abs().dot(normal.abs()) + 1e-11 * size as f32
}

#[inline(always)]
fn on_facet<'w>(
    mut facet: TriangleHit<'w>,
    ray: &Ray,
    t: f32,
    target: Primitive,
    object: usize,
    material: &'w Material,
) -> SurfaceInteraction<'w> {
    let corners @ [a, b, c] = facet.corners();
    let weights = barycentrics(corners, ray.origin.as_dvec3(), ray.direction.as_dvec3());
    let position = a + weights.y * (b - a) + weights.z * (c - a);
    facet.weights = weights.as_vec3();
    // A triangle without area is hit only where it closes a gap, and any normal serves.
    let mut geometric =
        (b - a).cross(c - a).try_normalize().map_or_else(|| -ray.direction.normalize(), |normal| normal.as_vec3());
    let mut p_error = p_error(position, geometric, ((b - a).abs() + (c - a).abs()).element_sum());
    if let Some(transform) = facet.transform {
        // The next ray is rounded again on its way into the instance.
        let local = transform.inverse_linear.abs() * (position.as_vec3() - transform.translation).abs();
        p_error += 8.0 * ROUNDOFF * (transform.linear.abs() * local).dot(geometric.abs());
        geometric *= transform.linear.as_dmat3().determinant().signum() as f32;
    }
    let (mut shading, mut terminator_offsets) = (geometric, [0.0; 2]);
    if let Some(normals) = facet.normals() {
        let (mut sum, mut is_gentle) = (Vec3::ZERO, true);
        for corner in 0..3 {
            // How far the point lies below the corner's tangent plane.
            let depth = facet.weights[corner] * normals[corner].dot((corners[corner] - position).as_vec3());
            terminator_offsets = [terminator_offsets[0] + depth.max(0.0), terminator_offsets[1] - depth.min(0.0)];
            sum += facet.weights[corner] * normals[corner];
            is_gentle &= normals[corner].dot(geometric).abs() >= GENTLE;
        }
        (shading, terminator_offsets) =
            (sum.normalize_or(geometric), if is_gentle { terminator_offsets } else { [0.0; 2] });
    }
    let mut contact = SurfaceInteraction {
        target,
        object,
        material,
        position,
        t,
        geometric,
        shading,
        uv: Vec2::ZERO,
        p_error,
        terminator_offsets,
        facet: Some(facet),
    };
    if facet.surface.geometry.polish.is_some() {
        (contact.t, contact.shading) = facet.polished(ray, weights).unwrap_or((t, shading));
    }
    if material.needs_uv() {
        (contact.uv, contact.shading) = facet.textured(material, contact.shading);
    }
    contact
}

impl<'w> SurfaceInteraction<'w> {
    pub fn facet(&self) -> Option<&TriangleHit<'w>> {
        self.facet.as_ref()
    }

    /// The geometric normal on the side that a ray came from.
    #[inline(always)]
    pub fn side_seen(&self, ray: &Ray) -> Vec3 {
        if self.geometric.dot(ray.direction) < 0.0 { self.geometric } else { -self.geometric }
    }

    /// Where the rays start that follow the one which made this contact.
    #[inline(always)]
    pub fn foothold(&self, ray: &Ray) -> SpawnPoint<f32> {
        let side = self.side_seen(ray);
        let terminator_offset =
            if self.shading.dot(side) > 0.0 { self.terminator_offsets[0] } else { self.terminator_offsets[1] };
        SpawnPoint {
            position: Triple::from_vec3(self.position.as_vec3()),
            p_error: self.p_error,
            side: Triple::from_vec3(side),
            terminator_offset,
        }
    }
}
