//! The geometry of eight hits at once, in `f32`.
//!
//! That is exact enough for most hits, and each result comes with a bound on its error. Where the bound is too wide,
//! [`World::interaction`] works the hit out in `f64`.

use glam::{Affine3A, Vec2, Vec3};

use super::interaction::{SurfaceInteraction, smooth_shading};
use super::spawn::SpawnPoint;
use super::surfaces::World;
use crate::accel::{Hit, Primitive};
use crate::math::{ROUNDOFF, Ray};
use crate::mesh::grid::Octahedral;
use crate::simd::{LANES, Real, Triple, Vector, Wide, soa, to_aos, to_soa};

soa! {
    /// What scattering needs of a [`SurfaceInteraction`].
    pub struct SurfacePoint<R> {
        pub spawn_point: SpawnPoint<R>,
        pub shading_normal: Triple<R>,
        pub t: R,
        /// Negative if the ray met the front side.
        pub side: R,
    }
}

impl SurfaceInteraction<'_> {
    #[inline(always)]
    pub fn surface_point(&self, ray: &Ray) -> SurfacePoint<f32> {
        let shading_normal = Triple::from_vec3(self.shading_normal);
        let side = self.geometric_normal.dot(ray.direction);
        SurfacePoint { spawn_point: self.spawn_point(ray), shading_normal, t: self.t, side }
    }
}

/// Hits of one class are worked out together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HitClass {
    Miss,
    Shape,
    /// One in world space.
    Triangle,
    Instance,
}

impl HitClass {
    pub const ALL: [Self; 4] = [Self::Miss, Self::Shape, Self::Triangle, Self::Instance];

    /// Its place in [`Self::ALL`], found without a branch.
    #[inline(always)]
    pub fn index_of(hit: &Hit) -> usize {
        usize::from(!hit.is_miss()) * (2 + usize::from(hit.is_instanced()) - usize::from(hit.is_shape()))
    }
}

soa! {
    struct RayHit<R> {
        origin: Triple<R>,
        direction: Triple<R>,
        t: R,
        u: R,
        v: R,
    }
}

soa! {
    /// Those of a matrix, or a triangle's corners.
    struct Columns<R> {
        a: Triple<R>,
        b: Triple<R>,
        c: Triple<R>,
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

    /// A triangle's orthonormal axes: along its first edge, across that, and its normal.
    #[inline(always)]
    fn frame(&self) -> Self {
        let along = (self.b - self.a).normalized();
        let normal = along.cross(self.c - self.a).normalized();
        Self { a: along, b: normal.cross(along), c: normal }
    }
}

soa! {
    struct Map<R> {
        linear: Columns<R>,
        translation: Triple<R>,
    }
}

/// A point with what is known of its error.
struct Located<V> {
    position: Triple<Wide<V>>,
    geometric_normal: Triple<Wide<V>>,
    shading: (Triple<Wide<V>>, [Wide<V>; 2]),
    /// For each axis, a bound on the error beyond the position's own rounding, in units of the roundoff.
    error: Triple<Wide<V>>,
    /// In the same units, how far along the normal the next ray's start is rounded on its way into an instance.
    entry_error: Wide<V>,
    is_sound: u32,
}

impl World {
    /// Also returns the lanes whose points are good, as bits.
    #[inline(always)]
    pub fn surface_points<V: Vector>(
        &self,
        class: HitClass,
        hits: [(&Ray, &Hit); LANES],
    ) -> ([SurfacePoint<f32>; LANES], u32) {
        let mut rows = [bytemuck::Zeroable::zeroed(); LANES];
        for (row, (ray, &Hit { t, u, v, .. })) in rows.iter_mut().zip(hits) {
            *row =
                RayHit { origin: Triple::from_vec3(ray.origin), direction: Triple::from_vec3(ray.direction), t, u, v };
        }
        let ray = wide::<V, _>(&rows);
        let Located {
            position,
            geometric_normal,
            shading: (shading_normal, [above, below]),
            error,
            entry_error,
            is_sound,
        } = match class {
            HitClass::Shape => self.on_shapes(&ray, hits),
            HitClass::Triangle => self.on_triangles(&ray, hits),
            HitClass::Instance => self.on_instances(&ray, hits),
            HitClass::Miss => return (bytemuck::Zeroable::zeroed(), 0),
        };
        // Only error along the normal takes a point off its surface.
        let own = position.abs().dot(geometric_normal.abs());
        let added = error.dot(geometric_normal.abs());
        let is_exact = added.lt((own + ray.t) * 16.0 + entry_error * 2.0).bits();
        let side = geometric_normal.dot(ray.direction);
        let normal = geometric_normal * -side.sign();
        let spawn_point = SpawnPoint {
            position,
            p_error: (own * 5.0 + added + entry_error) * ROUNDOFF + error.max_abs() * 1e-11,
            normal,
            terminator_offset: Wide::select(shading_normal.dot(normal).is_positive(), above, below),
        };
        (to_aos::<V, _>(&SurfacePoint { spawn_point, shading_normal, t: ray.t, side }), is_sound & is_exact)
    }

    #[inline(always)]
    fn on_shapes<V: Vector>(&self, ray: &RayHit<Wide<V>>, hits: [(&Ray, &Hit); LANES]) -> Located<V> {
        let mut rows = [V::splat(0.0); LANES];
        for (row, (_, hit)) in rows.iter_mut().zip(hits) {
            *row = V::from_array(self.shape(hit.number()).0.plane_or_sphere);
        }
        let [x, y, z, nx, ny, nz, radius, _] = V::transpose(rows);
        let center = Triple::new(Wide(x), Wide(y), Wide(z));
        let flat_normal = Triple::new(Wide(nx), Wide(ny), Wide(nz));
        let radius = Wide(radius);
        let rough = ray.origin + ray.direction * ray.t;
        let is_sphere = radius.is_positive();
        let offset = rough - center;
        let outward = offset.normalized();
        let height = offset.dot(flat_normal);
        let normal = Triple::select(is_sphere, outward, flat_normal);
        // Taking the small height off a flat shape's point leaves the error of that height alone.
        let position = Triple::select(is_sphere, center + outward * radius, rough - flat_normal * height);
        Located {
            position,
            geometric_normal: normal,
            shading: (normal, [Wide::splat(0.0); 2]),
            error: center.abs() + Triple::select(is_sphere, outward * radius, offset).abs() * Wide::splat(6.0),
            entry_error: Wide::splat(0.0),
            is_sound: (normal.length_squared() - 1.0).abs().lt(Wide::splat(1e-5)).bits(),
        }
    }

    #[inline(always)]
    fn on_triangles<V: Vector>(&self, ray: &RayHit<Wide<V>>, hits: [(&Ray, &Hit); LANES]) -> Located<V> {
        let (Columns { a, b, c }, normals, is_sound) = self.triangles::<V, false>(hits);
        let along = b - a;
        let across = c - a;
        let position = a + (along * ray.u + across * ray.v);
        let located = Located::on_triangle(ray, position, [along, across], Wide::splat(1.0), normals);
        Located { is_sound: is_sound & located.is_sound, ..located }
    }

    #[inline(always)]
    fn on_instances<V: Vector>(&self, ray: &RayHit<Wide<V>>, hits: [(&Ray, &Hit); LANES]) -> Located<V> {
        let (Columns { a, b, c }, mut normals, is_sound) = self.triangles::<V, true>(hits);
        let mut maps: [Map<f32>; LANES] = bytemuck::Zeroable::zeroed();
        for (own, (ray, hit)) in maps.iter_mut().zip(hits) {
            let Affine3A { matrix3, translation } = self.geometry.bvh.instance_map_at(hit.instance(), ray.time());
            *own = Map {
                linear: row([matrix3.x_axis.into(), matrix3.y_axis.into(), matrix3.z_axis.into()]),
                translation: Triple::from_vec3(translation.into()),
            };
        }
        let Map { linear, translation } = wide::<V, _>(&maps);
        // The inverse transpose, times the determinant.
        let cofactors =
            Columns { a: linear.b.cross(linear.c), b: linear.c.cross(linear.a), c: linear.a.cross(linear.b) };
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
        let entered = cofactors.abs().transpose_times(offset.abs()) * determinant.abs().inverse();
        Located {
            error: linear.abs().times((along.abs() + across.abs()) * Wide::splat(3.0) + local.abs() * Wide::splat(4.0)),
            entry_error: linear.abs().times(entered).dot(located.geometric_normal.abs()) * 8.0,
            is_sound: is_sound & located.is_sound & Wide::splat(1e-18).lt(determinant.abs()).bits(),
            ..located
        }
    }

    /// The corners of the triangles in their meshes' spaces, their normals, and the lanes that need no more care.
    #[inline(always)]
    fn triangles<V: Vector, const INSTANCED: bool>(
        &self,
        hits: [(&Ray, &Hit); LANES],
    ) -> (Columns<Wide<V>>, Option<Normals<V>>, u32) {
        let [mut corners, mut normals, mut at_first]: [[Columns<f32>; LANES]; 3] = bytemuck::Zeroable::zeroed();
        let mut is_sound = 0;
        let mut are_folded = 0;
        let mut deform = 0;
        let mut has_normals = false;
        for (lane, (ray, hit)) in hits.into_iter().enumerate() {
            let number = hit.number();
            let instance = INSTANCED.then(|| hit.instance());
            let geometry = &*self.geometry;
            let mesh = &geometry.meshes[geometry.uses[geometry.use_of(number, instance)].mesh];
            let triangle = (number - mesh.first_triangle) as usize;
            if let Some(grids) = mesh.grids() {
                let triangle = grids.triangle(triangle);
                corners[lane] = row(triangle.corners());
                if let Some([a, b, c]) = triangle.encoded_normals() {
                    let padded = |normal: Octahedral| Vec2::from(normal.folded()).extend(0.0);
                    (normals[lane], has_normals) = (row([padded(a), padded(b), padded(c)]), true);
                    are_folded |= 1 << lane;
                }
            } else {
                corners[lane] = row(mesh.corners(triangle));
                if let Some(own) = mesh.normals(triangle) {
                    (normals[lane], has_normals) = (row(own), true);
                }
                if INSTANCED && !mesh.later_positions.is_empty() {
                    (at_first[lane], corners[lane]) = (corners[lane], row(mesh.corners_at(triangle, ray.time())));
                    deform |= 1 << lane;
                }
            }
            let is_polished = INSTANCED && mesh.source.polish.is_some();
            is_sound |=
                u32::from(!(self.may_have_twin(Primitive::Triangle { number, instance }) || is_polished)) << lane;
        }
        let corners = wide::<V, _>(&corners);
        if !has_normals {
            return (corners, None, is_sound);
        }
        let normals = wide::<V, _>(&normals);
        let mut normals = [normals.a, normals.b, normals.c];
        if are_folded != 0 {
            for normal in &mut normals {
                *normal = Triple::select(V::mask(are_folded), Octahedral::unfolded([normal.x, normal.y]), *normal);
            }
        }
        if deform != 0 {
            // As in `TriangleMesh::normals_at`.
            let (from, to) = (wide::<V, _>(&at_first).frame(), corners.frame());
            for normal in &mut normals {
                *normal = Triple::select(V::mask(deform), to.times(from.transpose_times(*normal)), *normal);
            }
        }
        (corners, Some(normals), is_sound)
    }
}

type Normals<V> = [Triple<Wide<V>>; 3];

impl<V: Vector> Located<V> {
    /// `edges` leave the first corner. `handedness` is -1 where the triangle is mirrored.
    #[inline(always)]
    fn on_triangle(
        ray: &RayHit<Wide<V>>,
        position: Triple<Wide<V>>,
        [along, across]: [Triple<Wide<V>>; 2],
        handedness: Wide<V>,
        normals: Option<Normals<V>>,
    ) -> Self {
        let area = along.cross(across);
        let weights = [(ray.u + ray.v).complement(), ray.u, ray.v];
        let geometric_normal = area.normalized() * handedness;
        let mut shading = (geometric_normal, [Wide::splat(0.0); 2]);
        if let Some(normals) = normals {
            let first = -(along * ray.u + across * ray.v);
            shading = smooth_shading([first, first + along, first + across], normals, weights, geometric_normal);
        }
        // A sliver's normal cancels, and a large triangle's barycentrics may stray from the ray.
        let least_area = along.length_squared() * across.length_squared() * 1e-5 + 1e-30;
        let tolerance = (position.length_squared() + ray.t.squared()) * (16.0 * ROUNDOFF).powi(2);
        let is_on_ray = (ray.origin + ray.direction * ray.t - position).length_squared().lt(tolerance);
        Self {
            position,
            geometric_normal,
            shading,
            error: (along.abs() + across.abs()) * Wide::splat(3.0),
            entry_error: Wide::splat(0.0),
            is_sound: (least_area.lt(area.length_squared()) & is_on_ray & weights[0].is_positive()).bits(),
        }
    }
}

#[inline(always)]
fn row([a, b, c]: [Vec3; 3]) -> Columns<f32> {
    Columns { a: Triple::from_vec3(a), b: Triple::from_vec3(b), c: Triple::from_vec3(c) }
}

#[inline(always)]
fn wide<V: Vector, T: crate::simd::Soa>(rows: &[T; LANES]) -> T::Wide<V> {
    to_soa::<V, _>(
        #[inline(always)]
        |lane| &rows[lane],
    )
}
