//! The geometry of eight hits at once, in `f32`.
//!
//! That is exact enough for most hits, and each result comes with a bound on its error. Where the bound is too wide,
//! [`World::interaction`] works the hit out in `f64`.

use glam::{Vec2, Vec3};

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
        let (shading_normal, side) = (Triple::from_vec3(self.shading_normal), self.geometric_normal.dot(ray.direction));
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
    struct Corners<R> {
        a: Triple<R>,
        b: Triple<R>,
        c: Triple<R>,
    }
}

/// A point with what is known of its error.
struct Located<V> {
    position: Triple<Wide<V>>,
    geometric_normal: Triple<Wide<V>>,
    shading: (Triple<Wide<V>>, [Wide<V>; 2]),
    /// For each axis, a bound on the error beyond the position's own rounding, in units of the roundoff.
    error: Triple<Wide<V>>,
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
        let Located { position, geometric_normal, shading: (shading_normal, [above, below]), error, is_sound } =
            match class {
                HitClass::Shape => self.on_shapes(&ray, hits),
                HitClass::Triangle => self.on_triangles(&ray, hits),
                HitClass::Miss | HitClass::Instance => return (bytemuck::Zeroable::zeroed(), 0),
            };
        // Only error along the normal takes a point off its surface.
        let (own, added) = (position.abs().dot(geometric_normal.abs()), error.dot(geometric_normal.abs()));
        let is_exact = added.lt((own + ray.t) * 16.0).bits();
        let side = geometric_normal.dot(ray.direction);
        let normal = geometric_normal * -side.sign();
        let spawn_point = SpawnPoint {
            position,
            p_error: (own * 5.0 + added) * ROUNDOFF + error.max_abs() * 1e-11,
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
        let (center, flat_normal) = (Triple::new(Wide(x), Wide(y), Wide(z)), Triple::new(Wide(nx), Wide(ny), Wide(nz)));
        let (radius, rough) = (Wide(radius), ray.origin + ray.direction * ray.t);
        let (is_sphere, offset) = (radius.is_positive(), rough - center);
        let (outward, height) = (offset.normalized(), offset.dot(flat_normal));
        let normal = Triple::select(is_sphere, outward, flat_normal);
        // Taking the small height off a flat shape's point leaves the error of that height alone.
        let position = Triple::select(is_sphere, center + outward * radius, rough - flat_normal * height);
        Located {
            position,
            geometric_normal: normal,
            shading: (normal, [Wide::splat(0.0); 2]),
            error: center.abs() + Triple::select(is_sphere, outward * radius, offset).abs() * Wide::splat(6.0),
            is_sound: (normal.length_squared() - 1.0).abs().lt(Wide::splat(1e-5)).bits(),
        }
    }

    #[inline(always)]
    fn on_triangles<V: Vector>(&self, ray: &RayHit<Wide<V>>, hits: [(&Ray, &Hit); LANES]) -> Located<V> {
        let [mut corners, mut normals]: [[Corners<f32>; LANES]; 2] = bytemuck::Zeroable::zeroed();
        let (mut is_sound, mut are_folded, mut has_normals) = (0, 0, false);
        let row = |[a, b, c]: [Vec3; 3]| Corners {
            a: Triple::from_vec3(a),
            b: Triple::from_vec3(b),
            c: Triple::from_vec3(c),
        };
        for (lane, (_, hit)) in hits.into_iter().enumerate() {
            let (number, geometry) = (hit.number(), &*self.geometry);
            let mesh = &geometry.meshes[geometry.use_of(number, None)];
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
            }
            is_sound |= u32::from(!self.may_have_twin(Primitive::Triangle { number, instance: None })) << lane;
        }
        let Corners { a, b, c } = wide::<V, _>(&corners);
        let (along, across, weights) = (b - a, c - a, [(ray.u + ray.v).complement(), ray.u, ray.v]);
        let (position, area) = (a + (along * ray.u + across * ray.v), along.cross(across));
        let geometric_normal = area.normalized();
        let mut shading = (geometric_normal, [Wide::splat(0.0); 2]);
        if has_normals {
            let normals = wide::<V, _>(&normals);
            let mut normals = [normals.a, normals.b, normals.c];
            if are_folded != 0 {
                for normal in &mut normals {
                    *normal = Triple::select(V::mask(are_folded), Octahedral::unfolded([normal.x, normal.y]), *normal);
                }
            }
            let arms = [a - position, b - position, c - position];
            shading = smooth_shading(arms, normals, weights, geometric_normal);
        }
        // A sliver's normal cancels, and a large triangle's barycentrics may stray from the ray.
        let least_area = along.length_squared() * across.length_squared() * 1e-5 + 1e-30;
        let tolerance = (position.length_squared() + ray.t.squared()) * (16.0 * ROUNDOFF).powi(2);
        let is_on_ray = (ray.origin + ray.direction * ray.t - position).length_squared().lt(tolerance);
        is_sound &= (least_area.lt(area.length_squared()) & is_on_ray & weights[0].is_positive()).bits();
        Located {
            position,
            geometric_normal,
            shading,
            error: (along.abs() + across.abs()) * Wide::splat(3.0),
            is_sound,
        }
    }
}

#[inline(always)]
fn wide<V: Vector, T: crate::simd::Soa>(rows: &[T; LANES]) -> T::Wide<V> {
    to_soa::<V, _>(
        #[inline(always)]
        |lane| &rows[lane],
    )
}
