//! Casting a program's own rays.

use rayon::prelude::*;

use super::World;
use crate::accel::{Hit, Query};
use crate::math::Ray;

/// Where a ray first met a [`World`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RayHit {
    /// The hit is at `ray.at(t)`.
    pub t: f32,
    /// The object's number in the scene, from 0.
    pub object: usize,
    /// The triangle's number in its mesh, or `None` on an analytic shape.
    pub triangle: Option<u32>,
    /// The unit normal of the triangle or shape, on its front side.
    pub normal: [f32; 3],
    /// The unit normal that the surface is shaded with.
    pub shading_normal: [f32; 3],
}

impl World {
    /// The nearest hit of each ray, found on all cores. Many rays at once are traced much faster than one by one.
    pub fn cast(&self, rays: &[Ray]) -> Vec<Option<RayHit>> {
        let rays = self.to_local(rays);
        let describe = |(ray, hit): (&Ray, Hit)| {
            let contact = self.contact(ray, &hit)?;
            let triangle = contact.facet().map(|facet| facet.number_in_file());
            Some(RayHit {
                t: contact.t,
                object: contact.object,
                triangle,
                normal: contact.geometric.into(),
                shading_normal: contact.shading.into(),
            })
        };
        rays.par_iter().zip(self.trace_all(Query::Closest, &rays)).map(describe).collect()
    }

    /// Whether each ray hits anything, which is quicker to find out than what.
    pub fn is_blocked(&self, rays: &[Ray]) -> Vec<bool> {
        self.trace_all(Query::Any, &self.to_local(rays)).iter().map(|hit| !hit.is_miss()).collect()
    }

    pub(crate) fn to_local(&self, rays: &[Ray]) -> Vec<Ray> {
        rays.iter().map(|ray| Ray { origin: ray.origin - self.origin.as_vec3(), ..*ray }).collect()
    }

    pub(crate) fn trace_all(&self, query: Query, rays: &[Ray]) -> Vec<Hit> {
        let mut hits = vec![Hit::MISS; rays.len()];
        self.bvh.trace_in_parallel(&[], query, rays, &mut hits);
        hits
    }
}
