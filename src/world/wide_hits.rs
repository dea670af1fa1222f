//! The geometry of eight hits at once, in `f32`.
//!
//! That is accurate enough for most hits, and each result comes with a bound on its error. Where the bound is too wide,
//! [`World::interaction`] works the hit out in `f64`.

use bytemuck::Zeroable;
use glam::{Affine3A, Vec2, Vec3};

use super::interaction::SurfaceInteraction;
use super::shading_normal::Shading;
use super::spawn::SpawnPoint;
use super::surfaces::World;
use crate::accel::{Hit, Primitive};
use crate::math::{ROUNDOFF, Ray};
use crate::mesh::grid::Octahedral;
use crate::simd::{LANES, Real, Soa, Triple, Vector, Wide, soa, to_aos, to_soa};

soa! {
    /// The part of a [`SurfaceInteraction`] that scattering needs.
    pub struct SurfacePoint<R> {
        pub spawn_point: SpawnPoint<R>,
        pub shading_normal: Triple<R>,
        pub t: R,
        /// The cosine between the ray and the normal on the front side. It is negative if the ray met that side.
        pub cos_to_front: R,
    }
}

/// The points of eight hits.
pub struct SurfacePoints {
    pub points: [SurfacePoint<f32>; LANES],
    /// The lanes whose points can be used, as bits.
    pub accurate_lanes: u32,
}

impl SurfaceInteraction<'_> {
    #[inline(always)]
    pub fn surface_point(&self, ray: &Ray) -> SurfacePoint<f32> {
        SurfacePoint {
            spawn_point: self.spawn_point(ray),
            shading_normal: Triple::from_vec3(self.shading_normal),
            t: self.t,
            cos_to_front: self.geometric_normal.dot(ray.direction),
        }
    }
}

/// The kind of geometry that a ray has hit. Hits of one class are worked out together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HitClass {
    Miss,
    Shape,
    /// A triangle that is stored in world space.
    Triangle,
    /// A triangle of an instance.
    Instance,
}

impl HitClass {
    pub const ALL: [Self; 4] = [Self::Miss, Self::Shape, Self::Triangle, Self::Instance];

    /// The index of a hit's class in [`Self::ALL`], found without a branch.
    #[inline(always)]
    pub fn index_of(hit: &Hit) -> usize {
        usize::from(!hit.is_miss()) * (2 + usize::from(hit.is_instanced()) - usize::from(hit.is_shape()))
    }
}

soa! {
    /// A ray, with the distance and the barycentrics of its hit.
    struct RayHit<R> {
        origin: Triple<R>,
        direction: Triple<R>,
        t: R,
        u: R,
        v: R,
    }
}

soa! {
    /// Three vectors: the columns of a matrix, or the values at a triangle's corners.
    struct Columns<R> {
        a: Triple<R>,
        b: Triple<R>,
        c: Triple<R>,
    }
}

impl Columns<f32> {
    #[inline(always)]
    fn new([a, b, c]: [Vec3; 3]) -> Self {
        Self { a: Triple::from_vec3(a), b: Triple::from_vec3(b), c: Triple::from_vec3(c) }
    }
}

impl<R: Real> Columns<R> {
    #[inline(always)]
    fn times(&self, vector: Triple<R>) -> Triple<R> {
        self.a * vector.x + self.b * vector.y + self.c * vector.z
    }

    #[inline(always)]
    fn transpose_times(&self, vector: Triple<R>) -> Triple<R> {
        Triple::new(self.a.dot(vector), self.b.dot(vector), self.c.dot(vector))
    }

    #[inline(always)]
    fn abs(&self) -> Self {
        Self { a: self.a.abs(), b: self.b.abs(), c: self.c.abs() }
    }

    /// The inverse transpose, times the determinant.
    #[inline(always)]
    fn cofactors(&self) -> Self {
        Self { a: self.b.cross(self.c), b: self.c.cross(self.a), c: self.a.cross(self.b) }
    }

    /// The orthonormal axes of a triangle with these corners: along its first edge, across that, and its normal.
    #[inline(always)]
    fn triangle_frame(&self) -> Self {
        let along = (self.b - self.a).normalized();
        let normal = along.cross(self.c - self.a).normalized();
        Self { a: along, b: normal.cross(along), c: normal }
    }
}

soa! {
    struct AffineMap<R> {
        linear: Columns<R>,
        translation: Triple<R>,
    }
}

/// Eight triangles, in the spaces of their meshes.
struct Triangles<V> {
    corners: Columns<Wide<V>>,
    /// The normals at the corners, or `None` if all eight are shaded flat.
    normals: Option<CornerNormals<V>>,
    /// The lanes that need no special care, as bits.
    ordinary_lanes: u32,
}

type CornerNormals<V> = [Triple<Wide<V>>; 3];

/// Eight points, with bounds on their errors.
struct Located<V> {
    position: Triple<Wide<V>>,
    geometric_normal: Triple<Wide<V>>,
    shading: Shading<Wide<V>>,
    /// For each axis, a bound on the error beyond the rounding of the position itself, in units of the roundoff.
    error: Triple<Wide<V>>,
    /// In the same units, how far along the normal the next ray's origin is rounded on its way into an instance.
    entry_error: Wide<V>,
    /// The lanes for which these values hold, as bits.
    valid_lanes: u32,
}

impl World {
    /// The points at which eight rays have hit geometry of one `class`.
    #[inline(always)]
    pub fn surface_points<V: Vector>(&self, class: HitClass, hits: [(&Ray, &Hit); LANES]) -> SurfacePoints {
        let mut rows = [Zeroable::zeroed(); LANES];
        for (row, (ray, &Hit { t, u, v, .. })) in rows.iter_mut().zip(hits) {
            let origin = Triple::from_vec3(ray.origin);
            *row = RayHit { origin, direction: Triple::from_vec3(ray.direction), t, u, v };
        }
        let ray = into_lanes::<V, _>(&rows);

        let Located { position, geometric_normal, shading, error, entry_error, valid_lanes } = match class {
            HitClass::Shape => self.on_shapes(&ray, hits),
            HitClass::Triangle => self.on_triangles(&ray, hits),
            HitClass::Instance => self.on_instances(&ray, hits),
            HitClass::Miss => return SurfacePoints { points: Zeroable::zeroed(), accurate_lanes: 0 },
        };

        // Only error along the normal takes a point off its surface.
        let rounding_error = position.abs().dot(geometric_normal.abs());
        let added_error = error.dot(geometric_normal.abs());
        let is_accurate = added_error.lt((rounding_error + ray.t) * 16.0 + entry_error * 2.0);

        let cos_to_front = geometric_normal.dot(ray.direction);
        let normal = geometric_normal * -cos_to_front.sign();
        let spawn_point = SpawnPoint {
            position,
            p_error: (rounding_error * 5.0 + added_error + entry_error) * ROUNDOFF + error.max_abs() * 1e-11,
            normal,
            terminator_offset: shading.terminator_offset(normal),
        };
        let points = SurfacePoint { spawn_point, shading_normal: shading.normal, t: ray.t, cos_to_front };
        SurfacePoints { points: to_aos::<V, _>(&points), accurate_lanes: valid_lanes & is_accurate.bits() }
    }

    /// Locates hits on spheres and on flat shapes. The lanes of other shapes come out invalid.
    #[inline(always)]
    fn on_shapes<V: Vector>(&self, ray: &RayHit<Wide<V>>, hits: [(&Ray, &Hit); LANES]) -> Located<V> {
        let mut rows = [V::splat(0.0); LANES];
        for (row, (_, hit)) in rows.iter_mut().zip(hits) {
            *row = V::from_array(self.shape(hit.primitive_number()).shading_summary);
        }
        let [x, y, z, nx, ny, nz, radius, _] = V::transpose(rows);
        let center = Triple::new(Wide(x), Wide(y), Wide(z));
        let flat_normal = Triple::new(Wide(nx), Wide(ny), Wide(nz));
        let radius = Wide(radius);
        let is_sphere = radius.is_positive();

        let on_ray = ray.origin + ray.direction * ray.t;
        let offset = on_ray - center;
        let outward = offset.normalized();
        let height = offset.dot(flat_normal);
        let normal = Triple::select(is_sphere, outward, flat_normal);
        // Taking the small height off a flat shape's point leaves the error of that height alone.
        let position = Triple::select(is_sphere, center + outward * radius, on_ray - flat_normal * height);
        Located {
            position,
            geometric_normal: normal,
            shading: Shading::flat(normal),
            error: center.abs() + Triple::select(is_sphere, outward * radius, offset).abs() * Wide::splat(6.0),
            entry_error: Wide::splat(0.0),
            valid_lanes: (normal.length_squared() - 1.0).abs().lt(Wide::splat(1e-5)).bits(),
        }
    }

    #[inline(always)]
    fn on_triangles<V: Vector>(&self, ray: &RayHit<Wide<V>>, hits: [(&Ray, &Hit); LANES]) -> Located<V> {
        let Triangles { corners: Columns { a, b, c }, normals, ordinary_lanes } = self.triangles::<V, false>(hits);
        let along = b - a;
        let across = c - a;
        let position = a + (along * ray.u + across * ray.v);
        let located = Located::on_triangle(ray, position, [along, across], Wide::splat(1.0), normals);
        Located { valid_lanes: ordinary_lanes & located.valid_lanes, ..located }
    }

    #[inline(always)]
    fn on_instances<V: Vector>(&self, ray: &RayHit<Wide<V>>, hits: [(&Ray, &Hit); LANES]) -> Located<V> {
        let Triangles { corners: Columns { a, b, c }, mut normals, ordinary_lanes } = self.triangles::<V, true>(hits);
        let mut maps: [AffineMap<f32>; LANES] = Zeroable::zeroed();
        for (map, (ray, hit)) in maps.iter_mut().zip(hits) {
            let Affine3A { matrix3, translation } = self.geometry.bvh.instance_map_at(hit.instance(), ray.time());
            *map = AffineMap {
                linear: Columns::new([matrix3.x_axis.into(), matrix3.y_axis.into(), matrix3.z_axis.into()]),
                translation: Triple::from_vec3(translation.into()),
            };
        }
        let AffineMap { linear, translation } = into_lanes::<V, _>(&maps);

        let cofactors = linear.cofactors();
        let determinant = linear.a.dot(cofactors.a);
        if let Some(normals) = &mut normals {
            for normal in normals {
                *normal = (cofactors.times(*normal) * determinant.inverse()).normalized();
            }
        }

        let along = b - a;
        let across = c - a;
        let local = a + (along * ray.u + across * ray.v);
        let offset = linear.times(local);
        let edges = [linear.times(along), linear.times(across)];
        let located = Located::on_triangle(ray, offset + translation, edges, determinant.sign(), normals);

        let local_bound = cofactors.abs().transpose_times(offset.abs()) * determinant.abs().inverse();
        let is_invertible = Wide::splat(1e-18).lt(determinant.abs());
        Located {
            error: linear.abs().times((along.abs() + across.abs()) * Wide::splat(3.0) + local.abs() * Wide::splat(4.0)),
            entry_error: linear.abs().times(local_bound).dot(located.geometric_normal.abs()) * 8.0,
            valid_lanes: ordinary_lanes & located.valid_lanes & is_invertible.bits(),
            ..located
        }
    }

    /// Gathers the triangles that eight rays have hit.
    #[inline(always)]
    fn triangles<V: Vector, const INSTANCED: bool>(&self, hits: [(&Ray, &Hit); LANES]) -> Triangles<V> {
        let geometry = &*self.geometry;
        let mut corners: [Columns<f32>; LANES] = Zeroable::zeroed();
        let mut undeformed_corners: [Columns<f32>; LANES] = Zeroable::zeroed();
        let mut normals: [Columns<f32>; LANES] = Zeroable::zeroed();
        let mut has_normals = false;
        let mut ordinary_lanes = 0;
        let mut octahedral_lanes = 0;
        let mut deformed_lanes = 0;

        for (lane, (ray, hit)) in hits.into_iter().enumerate() {
            let number = hit.primitive_number();
            let instance = INSTANCED.then(|| hit.instance());
            let mesh = &geometry.meshes[geometry.uses[geometry.use_of(number, instance)].mesh];
            let triangle = (number - mesh.first_triangle) as usize;
            if let Some(grids) = mesh.grids() {
                let triangle = grids.triangle(triangle);
                corners[lane] = Columns::new(triangle.corners());
                if let Some([a, b, c]) = triangle.encoded_normals() {
                    let padded = |normal: Octahedral| Vec2::from(normal.folded()).extend(0.0);
                    normals[lane] = Columns::new([padded(a), padded(b), padded(c)]);
                    has_normals = true;
                    octahedral_lanes |= 1 << lane;
                }
            } else {
                corners[lane] = Columns::new(mesh.corners(triangle));
                if let Some(corner_normals) = mesh.normals(triangle) {
                    normals[lane] = Columns::new(corner_normals);
                    has_normals = true;
                }
                if INSTANCED && !mesh.later_positions.is_empty() {
                    undeformed_corners[lane] = corners[lane];
                    corners[lane] = Columns::new(mesh.corners_at(triangle, ray.time()));
                    deformed_lanes |= 1 << lane;
                }
            }
            let is_polished = INSTANCED && mesh.source.polish.is_some();
            let needs_care = self.may_have_coincident_face(Primitive::Triangle { number, instance }) || is_polished;
            ordinary_lanes |= u32::from(!needs_care) << lane;
        }

        let corners = into_lanes::<V, _>(&corners);
        if !has_normals {
            return Triangles { corners, normals: None, ordinary_lanes };
        }
        let normals = into_lanes::<V, _>(&normals);
        let mut normals = [normals.a, normals.b, normals.c];
        if octahedral_lanes != 0 {
            for normal in &mut normals {
                let unfolded = Octahedral::unfolded([normal.x, normal.y]);
                *normal = Triple::select(V::mask(octahedral_lanes), unfolded, *normal);
            }
        }
        if deformed_lanes != 0 {
            // The normals turn with their triangle, as in `TriangleMesh::normals_at`.
            let undeformed_frame = into_lanes::<V, _>(&undeformed_corners).triangle_frame();
            let frame = corners.triangle_frame();
            for normal in &mut normals {
                let turned = frame.times(undeformed_frame.transpose_times(*normal));
                *normal = Triple::select(V::mask(deformed_lanes), turned, *normal);
            }
        }
        Triangles { corners, normals: Some(normals), ordinary_lanes }
    }
}

impl<V: Vector> Located<V> {
    /// A point of a triangle whose edges from the first corner are `along` and `across`. `handedness` is -1 where the
    /// triangle is mirrored, and else 1.
    #[inline(always)]
    fn on_triangle(
        ray: &RayHit<Wide<V>>,
        position: Triple<Wide<V>>,
        [along, across]: [Triple<Wide<V>>; 2],
        handedness: Wide<V>,
        normals: Option<CornerNormals<V>>,
    ) -> Self {
        let area_normal = along.cross(across);
        let barycentrics = [(ray.u + ray.v).complement(), ray.u, ray.v];
        let geometric_normal = area_normal.normalized() * handedness;
        let mut shading = Shading::flat(geometric_normal);
        if let Some(normals) = normals {
            let to_first = -(along * ray.u + across * ray.v);
            let to_corners = [to_first, to_first + along, to_first + across];
            shading = Shading::smooth(to_corners, normals, barycentrics, geometric_normal);
        }

        // A sliver's normal cancels, and a large triangle's barycentrics may stray from the ray.
        let least_area = along.length_squared() * across.length_squared() * 1e-5 + 1e-30;
        let has_area = least_area.lt(area_normal.length_squared());
        let tolerance = (position.length_squared() + ray.t.squared()) * (16.0 * ROUNDOFF).powi(2);
        let is_on_ray = (ray.origin + ray.direction * ray.t - position).length_squared().lt(tolerance);
        Self {
            position,
            geometric_normal,
            shading,
            error: (along.abs() + across.abs()) * Wide::splat(3.0),
            entry_error: Wide::splat(0.0),
            valid_lanes: (has_area & is_on_ray & barycentrics[0].is_positive()).bits(),
        }
    }
}

#[inline(always)]
fn into_lanes<V: Vector, T: Soa>(rows: &[T; LANES]) -> T::Wide<V> {
    to_soa::<V, _>(
        #[inline(always)]
        |lane| &rows[lane],
    )
}
