//! Deciding which meshes are instanced, and giving each its triangles and normals.

use std::ops::Range;

use glam::DAffine3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::description::{Item, Normals};
use super::geometry::Geometry;
use super::layout::Part;
use super::placement::is_invertible;
use crate::accel::Instance;
use crate::math::Transform;

/// A geometry in triangles, with the normals that it is shaded by.
pub struct Surface {
    pub geometry: Geometry,
    pub first_triangle: u32,
    /// As `Mesh::triangulate` gives them.
    pub diagonals: Vec<u8>,
}

/// The meshes, divided into those that are moved into place and those that are instanced.
pub struct Arrangement {
    pub surfaces: Vec<Surface>,
    pub fixed_objects: Vec<usize>,
    /// Instances, their surface and their object.
    pub crowds: Vec<(Range<u32>, usize, usize)>,
    pub instances: Vec<Instance>,
}

impl Arrangement {
    pub fn new(geometries: Vec<Geometry>, parts: Vec<Part>, objects: &[Item], to_origin: DAffine3) -> Self {
        let mut copies = vec![0; geometries.len()];
        parts.iter().for_each(|part| copies[part.geometry] += part.transforms.len());
        let mut geometries: Vec<Option<Geometry>> = geometries.into_iter().map(Some).collect();
        let mut fixed = Vec::new();
        let mut shared = Vec::new();
        let mut crowds = Vec::new();
        let mut shared_numbers = FxHashMap::default();
        let mut instances = Vec::with_capacity(copies.iter().sum());
        for Part { geometry, object, transforms } in parts {
            // Polishing needs the surface's own coordinates, and a flattened copy has no way back to them.
            let is_polished = geometries[geometry].as_ref().is_some_and(|geometry| geometry.polish.is_some());
            let (placed, moved): (Vec<_>, Vec<_>) = transforms
                .into_iter()
                .map(|map| to_origin * map)
                .partition(|map| (copies[geometry] > 1 || is_polished) && is_invertible(map));
            for map in moved {
                let own =
                    if copies[geometry] == 1 { geometries[geometry].take() } else { geometries[geometry].clone() };
                fixed.extend(own.map(|own| (Geometry { polish: None, ..own }, map, object)));
            }
            if !placed.is_empty() {
                let mesh = *shared_numbers.entry(geometry).or_insert_with(|| {
                    shared.push((geometry, object));
                    shared.len() as u32 - 1
                });
                crowds.push((instances.len() as u32..(instances.len() + placed.len()) as u32, mesh as usize, object));
                instances.extend(placed.iter().map(|map| Instance { mesh, transform: Transform::new(map) }));
            }
        }

        // The shared surfaces are numbered on from the fixed ones.
        let fixed_objects: Vec<usize> = fixed.iter().map(|&(.., object)| object).collect();
        crowds.iter_mut().for_each(|(_, surface, _)| *surface += fixed_objects.len());
        fixed.extend(
            shared
                .into_iter()
                .filter_map(|(geometry, object)| Some((geometries[geometry].take()?, DAffine3::IDENTITY, object))),
        );
        let mut surfaces: Vec<Surface> = fixed
            .into_par_iter()
            .map(|(geometry, map, object)| Surface::new(geometry, &map, &objects[object]))
            .collect();
        let mut triangles = 0;
        for surface in &mut surfaces {
            surface.first_triangle = triangles;
            triangles += surface.geometry.mesh.faces.len() as u32;
        }
        Self { surfaces, fixed_objects, crowds, instances }
    }
}

impl Surface {
    fn new(mut geometry: Geometry, map: &DAffine3, item: &Item) -> Self {
        let mesh = &mut geometry.mesh;
        let wants_stored = item.normals.map_or(item.hard_angle.is_none(), |normals| normals == Normals::File);
        mesh.normals.take_if(|_| !wants_stored);
        mesh.transform(map);
        let diagonals = mesh.triangulate();
        mesh.normals = match mesh.normals.take() {
            Some(stored) => Some(mesh.completed_normals(stored)),
            None => {
                (item.normals != Some(Normals::Flat)).then(|| mesh.smooth_normals(item.hard_angle.map(|angle| angle.0)))
            }
        };
        geometry.cage.iter_mut().flatten().for_each(|end| *end = map.transform_point3(end.as_dvec3()).as_vec3());
        Self { geometry, first_triangle: 0, diagonals }
    }
}
