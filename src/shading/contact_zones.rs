//! Finding where solids may touch other surfaces, so that rays look for contacts there alone.

use std::ops::ControlFlow;

use glam::{DVec3, Vec3};

use crate::accel::shape::{Shape, ShapeKind};
use crate::base::{par_collect, par_map, par_ranges};
use crate::material::Material;
use crate::math::{Aabb, BoxTree, ROUNDOFF, Ray, area_normal};
use crate::sampling::warp;
use crate::world::{ContactZones, MeshUse, Piece, TriangleMesh, World};

/// A piece with more neighbours than this is taken to touch them all over.
const MOST_NEIGHBOURS: usize = 64;
/// This many points of a mesh are tried for whether it touches itself there.
const SELF_CONTACT_PROBES: usize = 4096;
const EVERYWHERE: Aabb = Aabb { min: Vec3::splat(-1e30), max: Vec3::splat(1e30) };

/// A shape or a copy of a mesh that may touch another.
#[derive(Clone, Copy)]
struct Candidate {
    piece: Piece,
    /// A box around the piece at all times, with the `margin` added.
    bounds: Aabb,
    /// A distance greater than any by which rounding can have moved a point of the piece.
    margin: f32,
    is_solid: bool,
    /// A curved surface can coincide with no flat one.
    is_curved: bool,
    touches_itself: bool,
}

fn is_solid(material: &Material) -> bool {
    material.volume.is_some()
}

fn rounding_margin(magnitude: f32) -> f32 {
    128.0 * ROUNDOFF * magnitude
}

impl World {
    pub(super) fn find_contact_zones(&mut self) {
        if !self.materials.iter().any(is_solid) {
            return;
        }
        let mut candidates = self.candidates();
        let solids = || candidates.iter().filter(|candidate| candidate.is_solid);
        let around_solids = solids().map(|solid| solid.bounds).fold(Aabb::EMPTY, Aabb::union);
        let solid_tree = BoxTree::new(solids().map(|solid| (solid.bounds, *solid)));
        candidates.retain(|candidate| candidate.bounds.overlaps(around_solids));
        for candidate in &mut candidates {
            self.trim(candidate, around_solids);
        }
        candidates.retain(|candidate| !candidate.bounds.is_empty());
        let others = candidates.iter().filter(|candidate| !candidate.is_solid);
        let other_tree = BoxTree::new(others.map(|other| (other.bounds, *other)));

        let zones = par_collect(candidates.len(), |number| {
            let candidate = &candidates[number];
            let zone = candidate.zone_among(&solid_tree);
            if candidate.is_solid { zone.union(candidate.zone_among(&other_tree)) } else { zone }
        });
        let mut found = ContactZones { solids: around_solids, ..ContactZones::default() };
        for (candidate, zone) in candidates.iter().zip(zones) {
            found.reach = found.reach.max(4.0 * candidate.margin);
            if !zone.is_empty() {
                found.of_pieces.insert(candidate.piece, zone);
            }
        }
        self.features.contacts = !(found.of_pieces.is_empty() && self.has_coincident_face.is_empty());
        self.contact_zones = found;
    }

    fn candidates(&self) -> Vec<Candidate> {
        let geometry = &*self.geometry;
        let mut candidates = Vec::new();
        for (number, shape) in (0..).zip(geometry.bvh.shapes()) {
            candidates.push(self.shape_candidate(number, shape));
        }
        let mesh_bounds = par_map(&geometry.meshes, TriangleMesh::bounds);
        let solid_uses = self.uses_with(is_solid);
        let mut touches_itself = vec![false; geometry.meshes.len()];
        let findings = par_map(&solid_uses, |mesh_use| self.touches_itself(mesh_use, mesh_bounds[mesh_use.mesh]));
        for (mesh_use, found) in solid_uses.iter().zip(findings) {
            touches_itself[mesh_use.mesh] |= found;
        }
        for mesh_use in &geometry.uses {
            let is_solid = self.bound_to(mesh_use).iter().any(is_solid);
            for copy in 0..mesh_use.copies() as u32 {
                let candidate = self.copy_candidate(mesh_use, copy, mesh_bounds[mesh_use.mesh]);
                let touches_itself = is_solid && touches_itself[mesh_use.mesh];
                candidates.push(Candidate { is_solid, touches_itself, ..candidate });
            }
        }
        candidates
    }

    fn shape_candidate(&self, number: u32, shape: &Shape) -> Candidate {
        let motion = self.geometry.bvh.shape_motion(number);
        let (bounds, magnitude) = match shape.bounds() {
            Some(bounds) => {
                let swept = motion.map_or(bounds, |motion| motion.sweep(bounds));
                (swept, swept.max_abs())
            }
            None => {
                let bounds = if motion.is_some() { EVERYWHERE } else { plane_bounds(shape) };
                (bounds, shape.to_world.translation.abs().max_element() as f32)
            }
        };
        let margin = rounding_margin(magnitude);
        Candidate {
            piece: Piece::Shape(number),
            bounds: bounds.padded(margin),
            margin,
            is_solid: is_solid(self.material(self.material_of_shape(number))),
            is_curved: matches!(shape.kind, ShapeKind::Sphere | ShapeKind::Quadric(_)),
            touches_itself: false,
        }
    }

    /// One copy of a mesh, as if that were no solid.
    fn copy_candidate(&self, mesh_use: &MeshUse, copy: u32, mesh_bounds: Aabb) -> Candidate {
        let bvh = &self.geometry.bvh;
        let mesh = &self.geometry.meshes[mesh_use.mesh];
        let (piece, bounds, offset) = if mesh_use.instances.is_empty() {
            (Piece::FixedMesh(mesh_use.mesh as u32), mesh_bounds, 0.0)
        } else {
            let instance = mesh_use.instances.start + copy;
            let transform = bvh.instance_transform(instance);
            let bounds = match bvh.instance_motion(instance) {
                Some(motion) => motion.sweep(mesh_bounds),
                None => mesh_bounds.transformed(&transform.to_f64()),
            };
            (Piece::Instance(instance), bounds, transform.translation.abs().max_element())
        };
        // A grid's vertices are rounded to 16 bits across their tile.
        let lattice_step = if mesh.grids().is_some() { bounds.size().max_element() / 32_000.0 } else { 0.0 };
        let margin = rounding_margin(bounds.max_abs() + offset) + lattice_step;
        Candidate {
            piece,
            bounds: bounds.padded(margin),
            margin,
            is_solid: false,
            is_curved: mesh.capsules().is_some(),
            touches_itself: false,
        }
    }

    /// Shrinks the box of a room or a landscape to those of its triangles that come near the solids.
    fn trim(&self, candidate: &mut Candidate, around_solids: Aabb) {
        let Candidate { piece: Piece::FixedMesh(number), is_solid: false, margin, .. } = *candidate else { return };
        let Some(mesh) = self.geometry.meshes[number as usize].indexed() else { return };
        let parts = par_ranges(mesh.faces.len(), |triangles| {
            let boxes = triangles.map(|triangle| Aabb::around(mesh.triangle(triangle)).padded(margin));
            boxes.filter(|bounds| bounds.overlaps(around_solids)).fold(Aabb::EMPTY, Aabb::union)
        });
        candidate.bounds = parts.into_iter().fold(Aabb::EMPTY, Aabb::union);
    }

    /// Whether a short ray through any of some points of a mesh's first copy meets that copy twice. This finds the
    /// contacts that the search for coincident faces misses: those of faces that look the same way, and those of grids.
    fn touches_itself(&self, mesh_use: &MeshUse, mesh_bounds: Aabb) -> bool {
        let mesh = &self.geometry.meshes[mesh_use.mesh];
        if let Some(capsules) = mesh.capsules() {
            // Tubes share the balls at their ends.
            return capsules.loose.has_lines();
        }
        let Candidate { piece, margin, .. } = self.copy_candidate(mesh_use, 0, mesh_bounds);
        let Some(map) = self.geometry.transforms(mesh_use).next() else { return false };
        let triangles = mesh.triangle_numbers();
        let probes = SELF_CONTACT_PROBES.min(32 * triangles);
        let mut tracer = self.tracer();
        (0..probes).any(|probe| {
            let corners = mesh.corners(probe * triangles / probes);
            let [a, b, c] = corners.map(|corner| map.transform_point3(corner.as_dvec3()).as_vec3());
            let normal = area_normal([a, b, c]).normalize_or(DVec3::Y).as_vec3();
            // Roberts's R2 sequence, kept away from the triangle's edges.
            let square = [0.754_877_7, 0.569_840_3].map(|step: f32| (0.5 + probe as f32 * step).fract());
            let [u, v] = warp::triangle(square).map(|weight| 0.02 + 0.94 * weight);
            let point = a + u * (b - a) + v * (c - a);
            let hits = tracer.all_hits(&Ray::new(point + margin * normal, -normal).until(2.0 * margin));
            hits.iter().filter_map(|hit| hit.primitive()).filter(|&met| self.piece_at(met) == piece).count() > 1
        })
    }
}

impl Candidate {
    /// A box around all that the candidate shares with the boxes of the `others` that it may coincide with.
    fn zone_among(&self, others: &BoxTree<Self>) -> Aabb {
        if self.touches_itself {
            return self.bounds;
        }
        let mut zone = Aabb::EMPTY;
        let mut neighbours = 0;
        others.visit_overlapping(self.bounds, |bounds, other| {
            neighbours += 1;
            if neighbours > MOST_NEIGHBOURS {
                zone = self.bounds;
                return ControlFlow::Break(());
            }
            if other.piece != self.piece && other.is_curved == self.is_curved {
                // A contact may lie just outside either box.
                zone = zone.union(self.bounds.intersection(bounds).padded(self.margin.max(other.margin)));
            }
            ControlFlow::Continue(())
        });
        zone
    }
}

/// The box of a plane, which is thin along an axis if the plane is square to it.
fn plane_bounds(plane: &Shape) -> Aabb {
    let normal = plane.point_at(DVec3::ZERO).normal.abs();
    let axis = normal.max_position();
    let mut bounds = EVERYWHERE;
    if normal.element_sum() - normal[axis] < 1e-12 {
        let height = plane.to_world.translation[axis] as f32;
        bounds.min[axis] = height;
        bounds.max[axis] = height;
    }
    bounds
}
