//! From a bare hit to everything about the point, and from there to the start of the next ray.

use glam::{DMat3, DVec3, Vec2, Vec3};

use super::World;
use super::arrangement::Surface;
use super::world::Owner;
use crate::bvh::{Hit, Target};
use crate::math::{ROUNDOFF, Ray, Transform};
use crate::shading::Material;
use crate::shape::triangle::barycentrics;

/// Rays that leave a smooth mesh lower than this cosine above the facet start from the curved surface instead.
const GRAZING: f32 = 0.25;
/// A corner's normal that is further from its facet's than this cosine (55°) describes no gentle curve.
const GENTLE: f32 = 0.57;

/// Where a ray met the world.
pub struct Contact<'w> {
    pub target: Target,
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
    clearance: f32,
    facet: Option<Facet<'w>>,
}

/// The triangle of a contact.
#[derive(Clone, Copy)]
pub struct Facet<'w> {
    surface: &'w Surface,
    triangle: usize,
    transform: Option<&'w Transform>,
    pub weights: Vec3,
}

impl Facet<'_> {
    #[inline(always)]
    pub fn corners(&self) -> [DVec3; 3] {
        let [a, b, c] = self.surface.geometry.mesh.triangle(self.triangle);
        let corners = [a.as_dvec3(), b.as_dvec3(), c.as_dvec3()];
        self.transform
            .map(|transform| transform.to_f64())
            .map_or(corners, |map| corners.map(|corner| map.transform_point3(corner)))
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
    pub(crate) fn contact(&self, ray: &Ray, hit: &Hit) -> Option<Contact<'_>> {
        Some(match hit.target()? {
            target @ Target::Shape(number) => {
                let (shape, owner) = (&self.bvh.shapes()[number as usize], &self.shape_owners[number as usize]);
                let (point, material) = (shape.point_hit(ray, hit.t), &self.materials[owner.material(None)]);
                let (normal, uv) = (
                    point.normal.as_vec3(),
                    if material.needs_uv() { shape.uv(point.local).as_vec2() } else { Vec2::ZERO },
                );
                let size = (point.position - shape.to_world.translation).abs().element_sum()
                    + shape.to_world.translation.abs().element_sum();
                let clearance = clearance(point.position, normal, size);
                Contact {
                    target,
                    object: owner.object,
                    material,
                    position: point.position,
                    t: hit.t,
                    geometric: normal,
                    shading: normal,
                    uv,
                    clearance,
                    facet: None,
                }
            }
            target @ Target::Triangle { number, instance } => {
                let (surface, owner) = self.surface_of(number, instance);
                let transform = instance.map(|instance| self.bvh.instance_transform(instance));
                let facet = Facet {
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
    fn surface_of(&self, triangle: u32, instance: Option<u32>) -> (&Surface, &Owner) {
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

    /// Which of the local lights a glowing surface is.
    pub(crate) fn light_number(&self, target: Target) -> Option<usize> {
        self.light_numbers.get(&target).copied()
    }
}

/// Rounding moves each coordinate by up to u of itself. `size` bounds what was computed on the way, in `f64`.
#[inline(always)]
fn clearance(position: DVec3, normal: Vec3, size: f64) -> f32 {
    2.5 * ROUNDOFF * position.as_vec3().abs().dot(normal.abs()) + 1e-11 * size as f32
}

#[inline(always)]
fn on_facet<'w>(
    mut facet: Facet<'w>,
    ray: &Ray,
    t: f32,
    target: Target,
    object: usize,
    material: &'w Material,
) -> Contact<'w> {
    let corners @ [a, b, c] = facet.corners();
    let weights = barycentrics(corners, ray.origin.as_dvec3(), ray.direction.as_dvec3());
    let position = a + weights.y * (b - a) + weights.z * (c - a);
    facet.weights = weights.as_vec3();
    // A triangle without area is hit only where it closes a gap, and any normal serves.
    let mut geometric =
        (b - a).cross(c - a).try_normalize().map_or_else(|| -ray.direction.normalize(), |normal| normal.as_vec3());
    let mut clearance = clearance(position, geometric, ((b - a).abs() + (c - a).abs()).element_sum());
    if let Some(transform) = facet.transform {
        // The next ray is rounded again on its way into the instance.
        let local = transform.inverse_linear.abs() * (position.as_vec3() - transform.translation).abs();
        clearance += 8.0 * ROUNDOFF * (transform.linear.abs() * local).dot(geometric.abs());
        geometric *= transform.linear.as_dmat3().determinant().signum() as f32;
    }
    let blend = |[a, b, c]: [Vec3; 3]| {
        (facet.weights.x * a + facet.weights.y * b + facet.weights.z * c).normalize_or(geometric)
    };
    let shading = facet.normals().map_or(geometric, blend);
    let mut contact = Contact {
        target,
        object,
        material,
        position,
        t,
        geometric,
        shading,
        uv: Vec2::ZERO,
        clearance,
        facet: Some(facet),
    };
    if facet.surface.geometry.polish.is_some() {
        contact.polish(&facet, ray, weights);
    }
    if material.needs_uv() {
        contact.apply_textures(&facet);
    }
    contact
}

impl<'w> Contact<'w> {
    pub fn facet(&self) -> Option<&Facet<'w>> {
        self.facet.as_ref()
    }

    /// The geometric normal on the side that a ray came from.
    #[inline(always)]
    pub fn side_seen(&self, ray: &Ray) -> Vec3 {
        if self.geometric.dot(ray.direction) < 0.0 { self.geometric } else { -self.geometric }
    }

    /// Takes the distance and the normal from the true surface. Further rays still start from the tessellation.
    fn polish(&mut self, facet: &Facet<'_>, ray: &Ray, weights: DVec3) {
        let (Some((surface, levels)), Some(transform)) = (&facet.surface.geometry.polish, facet.transform) else {
            return;
        };
        let to_local = transform.to_f64().inverse();
        let (origin, direction) =
            (to_local.transform_point3(ray.origin.as_dvec3()), to_local.transform_vector3(ray.direction.as_dvec3()));
        if let Some(frame) = surface.polish(*levels, facet.triangle, weights, [origin, direction]) {
            self.t = ((frame.position - origin).dot(direction) / direction.length_squared()) as f32;
            self.shading = transform.normal_to_world(frame.normal().as_vec3()).normalize_or(self.shading);
        }
    }

    fn apply_textures(&mut self, facet: &Facet<'_>) {
        let Some([first, second, third]) = facet.uvs() else { return };
        self.uv = facet.weights.x * first + facet.weights.y * second + facet.weights.z * third;
        if let Some(map) = &self.material.normal_map {
            // The directions in which u and v grow, laid into the shading normal's plane.
            let ([a, b, c], to_edges) =
                (facet.corners(), glam::Mat2::from_cols(second - first, third - first).inverse());
            let along = |shares: Vec2| {
                (DMat3::from_cols(b - a, c - a, DVec3::ZERO) * shares.extend(0.0).as_dvec3())
                    .normalize_or_zero()
                    .as_vec3()
            };
            let u = along(to_edges.x_axis).reject_from_normalized(self.shading).normalize_or_zero();
            let v = self.shading.cross(u) * self.shading.cross(u).dot(along(to_edges.y_axis)).signum();
            let local = 2.0 * map.at(self.uv) - 1.0;
            self.shading = (local.x * u + local.y * v + local.z.max(0.0) * self.shading).normalize_or(self.shading);
        }
    }

    /// Where a ray in `direction` starts, on the side that the unit normal `side` points to.
    #[inline(always)]
    pub fn spawn(&self, side: Vec3, direction: Vec3) -> Vec3 {
        let lowness = 1.0 - direction.dot(side) / GRAZING;
        let lift =
            if lowness > 0.0 && self.shading != self.geometric { lowness.min(1.0) * self.bulge(side) } else { 0.0 };
        (self.position + ((self.clearance + lift) * side).as_dvec3()).as_vec3()
    }

    /// How far above the facet the surface lies that its normals describe. Without this, the facets of a coarse mesh
    /// shadow one another in steps where the shading says that light still arrives.
    ///
    /// J. Hanika, *Hacking the Shadow Terminator*, in Ray Tracing Gems II, 2021.
    fn bulge(&self, side: Vec3) -> f32 {
        let Some((facet, normals)) = self.facet.as_ref().and_then(|facet| Some((facet, facet.normals()?))) else {
            return 0.0;
        };
        if normals.iter().any(|normal| normal.dot(side).abs() < GENTLE) {
            return 0.0;
        }
        let (corners, outward) = (facet.corners(), self.shading.dot(side).signum());
        let below_tangent_plane =
            |i: usize| (outward * normals[i]).dot((corners[i] - self.position).as_vec3()).max(0.0);
        (0..3).map(|i| facet.weights[i] * below_tangent_plane(i)).sum()
    }

    /// Moves the point a few roundings back along the ray that found it. In a corner, the next ray then starts in the
    /// open and not inside the other wall.
    #[inline(always)]
    pub fn step_back(&mut self, ray: &Ray) {
        let step = (8.0 * ROUNDOFF * self.position.as_vec3().abs().max_element()).min(self.t / 2.0);
        self.position -= (step * ray.direction).as_dvec3();
    }
}
