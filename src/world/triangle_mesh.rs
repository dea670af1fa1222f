//! A mesh's triangles, however they are stored.

use std::sync::Arc;
use std::time::Duration;

use glam::{Mat3, Vec3};

use crate::accel::{BvhMesh, Triangles};
use crate::math::{Aabb, area_normal, key_before};
use crate::mesh::grid::GridMesh;
use crate::mesh::{Capsules, DroppedTriangles, Mesh, Semantic};
use crate::surface::smooth::SmoothSurface;

/// A mesh in triangles, with the normals that it is shaded by.
pub struct TriangleMesh {
    pub storage: Storage,
    /// The BVH's number for the mesh's first triangle.
    pub first_triangle: u32,
    /// The number of polygons that the triangles were cut from.
    pub face_count: usize,
    /// For each triangle, a bit for each side that is a diagonal of its polygon. It is empty if no side is.
    pub diagonals: Vec<u8>,
    /// If the mesh deforms while the shutter is open, its positions at even times up to the end of that.
    pub later_positions: Vec<Vec<Vec3>>,
    pub source: MeshSource,
    /// How long it took to compute the mesh's normals, or to dice it.
    pub finishing_time: Duration,
}

pub enum Storage {
    Indexed(Mesh),
    Grids(Arc<GridMesh>),
    /// Balls and tubes, each of which counts as a triangle whose last two corners are the same.
    Capsules(Arc<Capsules>),
}

/// What a mesh keeps of where it came from.
#[derive(Clone, Default)]
pub struct MeshSource {
    /// The edges before subdivision, or the control nets of patches.
    pub cage: Vec<[Vec3; 2]>,
    /// The sharpness of each edge of the cage. The list is empty if none is a crease.
    pub cage_sharpness: Vec<f32>,
    /// Whether the cage is drawn, and so has to be framed.
    pub shows_cage: bool,
    /// The range of the mesh's scalar field that is worth showing.
    pub field_range: Option<[f32; 2]>,
    /// What the field's values and their range are measured from.
    pub field_origin: f64,
    /// The surface that hits are moved onto, and the level at which it was tessellated.
    pub polish: Option<(Arc<SmoothSurface>, u32)>,
    pub dropped: DroppedTriangles,
    /// The name for each value of the attribute `Part`.
    pub part_names: Arc<[Arc<str>]>,
}

impl TriangleMesh {
    pub fn indexed(&self) -> Option<&Mesh> {
        if let Storage::Indexed(mesh) = &self.storage { Some(mesh) } else { None }
    }

    #[inline(always)]
    pub fn grids(&self) -> Option<&GridMesh> {
        if let Storage::Grids(grids) = &self.storage { Some(grids) } else { None }
    }

    #[inline(always)]
    pub fn capsules(&self) -> Option<&Capsules> {
        if let Storage::Capsules(capsules) = &self.storage { Some(capsules) } else { None }
    }

    pub fn for_bvh(&self) -> BvhMesh<'_> {
        match &self.storage {
            Storage::Indexed(mesh) => {
                BvhMesh::Indexed(Triangles { positions: &mesh.positions, indices: mesh.faces.as_triangles() })
            }
            Storage::Grids(grids) => BvhMesh::Grids(grids),
            Storage::Capsules(capsules) => BvhMesh::Capsules(capsules),
        }
    }

    /// A box around the mesh at all times of the open shutter.
    pub fn bounds(&self) -> Aabb {
        let later = Aabb::around(self.later_positions.iter().flatten().copied());
        match &self.storage {
            Storage::Indexed(mesh) => mesh.bounds().union(later),
            Storage::Grids(grids) => {
                grids.tiles.iter().map(|tile| tile.lattice.bounds()).fold(Aabb::EMPTY, Aabb::union)
            }
            Storage::Capsules(capsules) => capsules.bounds().union(later.padded(capsules.radius)),
        }
    }

    /// How many numbers the mesh's triangles take, including the collapsed triangles of grids.
    pub fn triangle_numbers(&self) -> usize {
        match &self.storage {
            Storage::Indexed(mesh) => mesh.faces.len(),
            Storage::Grids(grids) => grids.triangle_count(),
            Storage::Capsules(capsules) => capsules.loose.segment_count(),
        }
    }

    /// The number of triangles that rays can hit.
    pub fn triangle_count(&self) -> usize {
        if self.capsules().is_some() {
            0
        } else {
            self.triangle_numbers() - self.grids().map_or(0, GridMesh::collapsed_count)
        }
    }

    #[inline(always)]
    pub fn corners(&self, triangle: usize) -> [Vec3; 3] {
        match &self.storage {
            Storage::Indexed(mesh) => mesh.triangle(triangle),
            Storage::Grids(grids) => grids.triangle(triangle).corners(),
            Storage::Capsules(capsules) => {
                let [a, b] = capsules.loose.positions(triangle);
                [a, b, b]
            }
        }
    }

    /// A triangle's corners at a share of the exposure, with the same bits as traversal has them.
    #[inline(always)]
    pub fn corners_at(&self, triangle: usize, time: f32) -> [Vec3; 3] {
        let (first, [a, b, c]) = match &self.storage {
            _ if self.later_positions.is_empty() => return self.corners(triangle),
            Storage::Grids(_) => return self.corners(triangle),
            Storage::Indexed(mesh) => (&mesh.positions, mesh.faces.as_triangles()[triangle]),
            Storage::Capsules(capsules) => {
                let [start, end] = capsules.loose.ends(triangle);
                (&capsules.loose.vertices.positions, [start, end, end])
            }
        };
        let (key, share) = key_before(time, self.later_positions.len() + 1);
        let from = key.checked_sub(1).map_or(first, |key| &self.later_positions[key]);
        let to = &self.later_positions[key];
        let between = |vertex: u32| from[vertex as usize] + (to[vertex as usize] - from[vertex as usize]) * share;
        [between(a), between(b), between(c)]
    }

    /// A triangle's normals at a share of the exposure. They turn as the triangle does.
    #[inline(always)]
    pub fn normals_at(&self, triangle: usize, time: f32) -> Option<[Vec3; 3]> {
        let [first, second, third] = self.normals(triangle)?;
        if self.later_positions.is_empty() {
            return Some([first, second, third]);
        }
        let frame = |corners @ [a, b, _]: [Vec3; 3]| {
            let normal = area_normal(corners).try_normalize()?.as_vec3();
            let along = (b - a).try_normalize()?;
            Some(Mat3::from_cols(along, normal.cross(along), normal))
        };
        let turn = frame(self.corners_at(triangle, time))? * frame(self.corners(triangle))?.transpose();
        Some([turn * first, turn * second, turn * third])
    }

    #[inline(always)]
    pub fn normals(&self, triangle: usize) -> Option<[Vec3; 3]> {
        match &self.storage {
            Storage::Indexed(mesh) => Some(mesh.normals()?.of_triangle(triangle)),
            Storage::Grids(grids) => grids.triangle(triangle).normals(),
            Storage::Capsules(_) => None,
        }
    }

    /// An attribute at the three corners.
    #[inline(always)]
    pub fn values<T: bytemuck::Pod + Default + PartialEq>(
        &self,
        semantic: Semantic,
        triangle: usize,
    ) -> Option<[T; 3]> {
        match &self.storage {
            Storage::Indexed(mesh) => Some(mesh.view(semantic)?.of_triangle(triangle)),
            Storage::Grids(grids) => grids.triangle(triangle).values(semantic),
            Storage::Capsules(capsules) => {
                let [a, b] = capsules.loose.ends(triangle);
                let values = capsules.loose.vertices.view(semantic)?.values;
                Some([a, b, b].map(|vertex| values[vertex as usize]))
            }
        }
    }

    pub fn has(&self, semantic: Semantic) -> bool {
        match &self.storage {
            Storage::Indexed(mesh) => mesh.attribute(semantic).is_some(),
            Storage::Grids(grids) => grids.attributes.iter().any(|attribute| attribute.semantic == semantic),
            Storage::Capsules(capsules) => capsules.loose.vertices.attribute(semantic).is_some(),
        }
    }

    /// The number of a triangle's material among those of its file.
    #[inline(always)]
    pub fn material(&self, triangle: usize) -> Option<&u32> {
        match &self.storage {
            Storage::Indexed(mesh) => mesh.materials.get(triangle),
            Storage::Grids(grids) => Some(&grids.triangle(triangle).tile.material),
            Storage::Capsules(capsules) => capsules.loose.vertices.materials.get(triangle),
        }
    }

    /// The numbers of the materials that the triangles have, in order. It is empty only if no triangle has one.
    pub fn used_materials(&self) -> Vec<u32> {
        match &self.storage {
            Storage::Indexed(mesh) => mesh.used_materials(),
            Storage::Capsules(capsules) => capsules.loose.vertices.used_materials(),
            Storage::Grids(grids) => {
                let runs = grids.tiles.chunk_by(|a, b| a.material == b.material).map(|run| run[0].material);
                runs.collect::<std::collections::BTreeSet<u32>>().into_iter().collect()
            }
        }
    }

    /// A triangle's number as its file, or the file that `mesh` writes of it, counts them.
    pub fn number_in_file(&self, triangle: usize) -> u32 {
        match &self.storage {
            Storage::Indexed(_) => self.source.dropped.number_in_file(triangle as u32),
            Storage::Grids(grids) => grids.triangle(triangle).number_in_mesh(),
            Storage::Capsules(_) => triangle as u32,
        }
    }

    /// Whether the side from a corner to the next is an edge of the polygon, and not a diagonal.
    pub fn is_edge(&self, triangle: usize, side: usize) -> bool {
        match &self.storage {
            Storage::Indexed(_) => self.diagonals.get(triangle).is_none_or(|diagonals| diagonals >> side & 1 == 0),
            Storage::Capsules(_) => false,
            Storage::Grids(grids) => {
                let coordinates = grids.triangle(triangle).grid_coordinates();
                grids.domain.corner_count() == 3 || coordinates[side].cmpeq(coordinates[(side + 1) % 3]).any()
            }
        }
    }
}
