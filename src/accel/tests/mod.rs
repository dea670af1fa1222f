//! The tests of the BVH, and the helpers that they share.

mod brute_force;
mod builders;
mod hits;
mod packets;
mod samples;

use fastrand::Rng;
use glam::{DAffine3, DVec3, Vec3};

use super::shape::{Shape, ShapeKind};
use super::*;
use crate::math::{Aabb, Ray, Transform};
use crate::simd::Simd;
use samples::*;

fn trace(bvh: &Bvh, query: Query, rays: &[Ray]) -> Vec<Hit> {
    let mut hits = vec![Hit::MISS; rays.len()];
    Tracer::new(bvh).trace(query, rays, &mut hits);
    hits
}

/// The indices of a triangle soup, in which every corner is a vertex of its own.
fn soup_indices(count: usize) -> Vec<[u32; 3]> {
    (0..count as u32).map(|index| [3 * index, 3 * index + 1, 3 * index + 2]).collect()
}

fn soup_mesh<'a>(triangles: &'a [[Vec3; 3]], indices: &'a [[u32; 3]]) -> BvhMesh<'a> {
    BvhMesh::Indexed(Triangles { positions: triangles.as_flattened(), indices })
}

/// Builds a BVH over triangles. Corners at one position are welded into one vertex, so that triangles pair up.
fn build_welded(triangles: &[[Vec3; 3]], options: &BuildOptions, simd: Simd) -> Bvh {
    let positions = triangles.as_flattened();
    let mut first_vertex_at = std::collections::HashMap::new();
    let mut indices = soup_indices(triangles.len());
    for vertex in indices.as_flattened_mut() {
        let key = positions[*vertex as usize].to_array().map(f32::to_bits);
        *vertex = *first_vertex_at.entry(key).or_insert(*vertex);
    }
    Bvh::build(BvhInput { fixed: vec![soup_mesh(triangles, &indices)], ..BvhInput::default() }, options, simd)
}

fn fastest_simd() -> Simd {
    Simd::selected().unwrap()
}

fn default_options(builder: Builder) -> BuildOptions {
    BuildOptions { builder, ..BuildOptions::default() }
}

/// Every builder, with its default settings and with three unusual ones.
fn all_options() -> Vec<BuildOptions> {
    let mut options = Vec::new();
    for builder in Builder::ALL {
        for (bins, leaf_size) in [(32, 8), (2, 1), (64, 3), (11, 4)] {
            options.push(BuildOptions { builder, bins, leaf_size });
        }
    }
    options
}
