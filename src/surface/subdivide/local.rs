//! Subdividing one face alone, from the faces around it, so that the whole fine mesh never exists.
//!
//! Most children of any face are regular. The others go through the same steps as a whole mesh, and are cut back to one
//! ring of faces after each: M. Nießner and others, *Feature-Adaptive GPU Rendering of Catmull-Clark Subdivision
//! Surfaces*, 2012.

use glam::{DVec3, Vec3, Vec3A};

use super::level::Level;
use super::numbering::FaceSplit;
use super::refine::ChildTopology;
use super::regular::RegularPatch;
use crate::mesh::grid::{Domain, GridLayout};
use crate::mesh::{Attribute, Faces, Mesh, NONE};
use crate::surface::masks::SmoothScheme;

/// A level of triangles or of quads, from which any face can be subdivided alone.
pub struct LocalRefiner {
    level: Level,
    /// The faces at each vertex, one vertex after another.
    vertex_faces: Vec<u32>,
    /// For each vertex, where its faces start in that list.
    starts: Vec<u32>,
    domain: Domain,
    /// The rules for averaging points. Without any, points are only interpolated.
    rule: Option<SmoothScheme>,
    /// Whether points are moved to the limit.
    limit: bool,
}

/// Which normals are wanted of a subdivided surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VertexNormals {
    Skip,
    /// The limit surface's normals if the points lie on it, and otherwise area-weighted ones.
    OfSurface,
    /// Area-weighted normals, with hard edges beyond this angle if there is one.
    AreaWeighted(Option<f64>),
}

/// The control points that a face's part of the surface depends on. They are measured from the face's own `origin`, so
/// that an `f32` resolves them however small the face gets.
pub struct Neighborhood {
    pub origin: DVec3,
    control: Control,
}

enum Control {
    /// All the face's corners have the regular valence, and no sharp edge.
    Regular(RegularPatch),
    /// The face, followed by the faces around it.
    Irregular(Level),
}

impl LocalRefiner {
    pub fn new(mut level: Level, rule: Option<SmoothScheme>, limit: bool) -> Self {
        level.sharp.sort_unstable_by_key(|sharp| sharp.edge);
        let domain = level.domain();

        // A counting sort of the faces by vertex. Filling each vertex's range from the back leaves its start behind.
        let mut starts = vec![0; level.points.len() + 1];
        for &vertex in &level.faces.corners {
            starts[vertex as usize] += 1;
        }
        for vertex in 1..starts.len() {
            starts[vertex] += starts[vertex - 1];
        }
        let mut vertex_faces = vec![0; level.faces.corners.len()];
        for (corner, &vertex) in level.faces.corners.iter().enumerate() {
            starts[vertex as usize] -= 1;
            vertex_faces[starts[vertex as usize] as usize] = (corner / domain.corner_count()) as u32;
        }
        Self { level, vertex_faces, starts, domain, rule, limit: limit && rule.is_some() }
    }

    /// The neighbourhood of one of the level's faces.
    pub fn face(&self, face: u32) -> Neighborhood {
        self.neighborhood(&self.level, DVec3::ZERO, face, || self.with_surrounding_faces(face))
    }

    /// Like [`Level::with_surrounding_faces`], but without a search through the whole level.
    fn with_surrounding_faces(&self, face: u32) -> Vec<u32> {
        let mut faces = Vec::new();
        for &vertex in self.level.faces.vertices(face as usize) {
            let range = self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize;
            faces.extend_from_slice(&self.vertex_faces[range]);
        }
        faces.sort_unstable_by_key(|&neighbor| (neighbor != face, neighbor));
        faces.dedup();
        faces
    }

    /// The neighbourhoods of a face's four children.
    pub fn children(&self, parent: &Neighborhood) -> [Neighborhood; 4] {
        match &parent.control {
            Control::Regular(patch) => {
                let finer = patch.refined(self.rule);
                std::array::from_fn(|child| {
                    let to_parent = self.domain.child(child);
                    let origin = parent.origin + finer.cell_origin(to_parent).as_dvec3();
                    Neighborhood { origin, control: Control::Regular(finer.cell(to_parent)) }
                })
            }
            Control::Irregular(level) => {
                let finer = self.refined(level.clone(), ChildTopology::Build);
                [0, 1, 2, 3].map(|child| {
                    self.neighborhood(&finer, parent.origin, child, || finer.with_surrounding_faces(child..child + 1))
                })
            }
        }
    }

    fn refined(&self, level: Level, topology: ChildTopology) -> Level {
        let split = if self.domain == Domain::Triangle { FaceSplit::Triangles } else { FaceSplit::Quads };
        level.refined(split, self.rule, topology)
    }

    /// The neighbourhood of a face of a `level` that is measured from `origin`. Only an irregular face needs the list
    /// of `surrounding` faces.
    fn neighborhood(
        &self,
        level: &Level,
        origin: DVec3,
        face: u32,
        surrounding: impl FnOnce() -> Vec<u32>,
    ) -> Neighborhood {
        let first_corner = level.point(face * self.domain.corner_count() as u32);
        let control = match self.regular_patch(level, face, first_corner) {
            Some(patch) => Control::Regular(patch),
            None => Control::Irregular(level.extract(&surrounding(), 1, first_corner)),
        };
        Neighborhood { origin: origin + first_corner.as_dvec3(), control }
    }

    /// The control points around a face as a grid, or `None` if one of its corners is extraordinary, pinned or sharp, or
    /// has a sharp edge.
    fn regular_patch(&self, level: &Level, face: u32, origin: Vec3) -> Option<RegularPatch> {
        let domain = self.domain;
        let size = domain.corner_count() as u32;
        let regular_valence = if domain == Domain::Triangle { 6 } else { 4 };
        let after = |corner: u32, steps: u32| corner - corner % size + (corner + steps) % size;
        let mut patch = RegularPatch::zeroed(domain, 1);
        for side in 0..domain.corner_count() {
            // Turn about this corner's vertex in the mesh and in the grid at once, and copy the neighbours over.
            let first = face * size + side as u32;
            let at = domain.corner(side);
            let mut spoke = first;
            let mut step = domain.corner(side + 1) - at;
            for turns in 1..=regular_valence {
                if level.sharp_edge(level.topology.edges[spoke as usize]).is_some() {
                    return None;
                }
                patch.set(at + step, (level.point(after(spoke, 1)) - origin).into());
                if domain == Domain::Quad {
                    patch.set(at + step + domain.turned(step), (level.point(after(spoke, 2)) - origin).into());
                }
                spoke = level.topology.twins[after(spoke, size - 1) as usize];
                step = domain.turned(step);
                let is_back = spoke == first;
                let should_be_back = turns == regular_valence;
                if spoke == NONE || is_back != should_be_back {
                    return None;
                }
            }
            let vertex = level.vertex(first);
            if level.topology.vertex_corners[vertex as usize] == NONE || !level.sharpness_at(vertex).is_empty() {
                return None;
            }
        }
        Some(patch)
    }

    /// Fills in a tile's points, measured from the face's origin, and their normals at any length.
    pub fn sample(
        &self,
        face: &Neighborhood,
        layout: &GridLayout,
        wanted: VertexNormals,
        points: &mut [Vec3A],
        normals: &mut [Vec3A],
    ) {
        let levels = layout.rate.ilog2();
        match &face.control {
            Control::Regular(patch) => {
                let fine = (1..levels).fold(patch.refined(self.rule), |patch, _| patch.refined(self.rule));
                for (vertex, &at) in layout.points.iter().enumerate() {
                    match (self.limit, wanted) {
                        (false, VertexNormals::Skip) => points[vertex] = fine.point(at),
                        (false, _) => {
                            points[vertex] = fine.point(at);
                            normals[vertex] = fine.area_normal(at);
                        }
                        (true, VertexNormals::Skip) => points[vertex] = fine.limit(at).point,
                        (true, _) => {
                            let limit = fine.limit(at);
                            points[vertex] = limit.point;
                            normals[vertex] = limit.normal;
                        }
                    }
                }
            }
            Control::Irregular(level) => {
                let mut fine = self.refined_around_first_face(level.clone(), levels);
                let limit_normals = match self.rule {
                    Some(rule) if self.limit => Some(fine.move_to_limit(rule)),
                    _ => None,
                };
                for (corner, &vertex) in layout.face_corners.iter().enumerate() {
                    points[usize::from(vertex)] = fine.point(corner as u32).into();
                }
                match (wanted, limit_normals) {
                    (VertexNormals::Skip, _) => {}
                    (VertexNormals::OfSurface, Some(exact)) => {
                        copy_normals(&exact, &fine.faces, layout, normals, |corner| corner)
                    }
                    (VertexNormals::OfSurface, None) => area_weighted_normals(fine, None, layout, normals),
                    (VertexNormals::AreaWeighted(hard_angle), _) => {
                        area_weighted_normals(fine, hard_angle, layout, normals)
                    }
                }
            }
        }
    }

    /// Subdivides a neighbourhood one or more times. The descendants of its first face stay in front, and between steps
    /// it is cut back to them and one ring of faces.
    fn refined_around_first_face(&self, mut level: Level, levels: u32) -> Level {
        for done in 1..levels {
            level = self.refined(level, ChildTopology::Build);
            let descendants = 1 << (2 * done);
            level = level.extract(&level.with_surrounding_faces(0..descendants), descendants, Vec3::ZERO);
        }
        self.refined(level, if self.limit { ChildTopology::Build } else { ChildTopology::Skip })
    }
}

/// Fills in a tile's `normals` from an attribute over `faces`. `corner_of` leads from the layout's corners to theirs.
fn copy_normals(
    source: &Attribute,
    faces: &Faces,
    layout: &GridLayout,
    normals: &mut [Vec3A],
    corner_of: impl Fn(usize) -> usize,
) {
    let source = source.view::<Vec3>(faces);
    for (corner, &vertex) in layout.face_corners.iter().enumerate() {
        normals[usize::from(vertex)] = source.of_corner(corner_of(corner)).into();
    }
}

/// Fills in a tile's `normals` from the triangles of the level whose first faces it is made of.
fn area_weighted_normals(fine: Level, hard_angle: Option<f64>, layout: &GridLayout, normals: &mut [Vec3A]) {
    let is_quad = layout.domain == Domain::Quad;
    let tags = fine.tags();
    let faces = if is_quad {
        let quads = fine.faces.corners.as_chunks().0;
        Faces::uniform(3, quads.iter().flat_map(|&[a, b, c, d]| [a, b, c, a, c, d]).collect())
    } else {
        fine.faces
    };
    let mesh = Mesh { positions: fine.points, faces, tags, ..Mesh::default() };
    let triangle_corner = |corner: usize| if is_quad { corner / 4 * 6 + [0, 1, 2, 5][corner % 4] } else { corner };
    copy_normals(&mesh.smooth_normals(hard_angle), &mesh.faces, layout, normals, triangle_corner);
}
