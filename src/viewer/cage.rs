//! The cage of one object, in the numbers that `--flip` takes, and finding its elements under the pointer.

use glam::{DAffine3, DVec2, DVec3, Vec3};
use serde_json::json;

use super::screen::{Screen, for_page};
use crate::accel::{BuildOptions, Bvh, BvhInput, BvhMesh, Primitive, Tracer, Triangles};
use crate::base::{Error, Result};
use crate::compile::{Compiler, SceneFacts};
use crate::io::Loader;
use crate::load::Purpose;
use crate::math::Ray;
use crate::mesh::edges::{Edge, Edges};
use crate::mesh::{Mesh, NONE, edge_key};
use crate::resolve::GeometryOptions;
use crate::scene::{Modifiers, Scene};
use crate::simd::Simd;

/// Within so many pixels the pointer is on a vertex, or else on an edge. In a small face it must be nearer.
const VERTEX_REACH: f64 = 10.0;
const EDGE_REACH: f64 = 7.0;
/// Only this many copies of an object can be picked.
const MOST_COPIES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Element {
    Vertex(u32),
    /// A half-edge, by the vertex that it leaves and the one that it arrives at.
    Edge([u32; 2]),
    Face(u32),
}

/// An element of one of the cage's copies.
#[derive(Clone, Copy)]
pub struct Picked {
    pub element: Element,
    pub copy: usize,
    /// How far the pointer is from the element, in heights of the picture.
    distance: f64,
}

pub struct Cage {
    pub mesh: Mesh,
    /// Where each copy stands in the scene.
    copies: Vec<DAffine3>,
    edges: Edges,
    bvh: Bvh,
    /// The face that each of the BVH's triangles is part of.
    face_of_triangle: Vec<u32>,
}

/// The scene with one object left as its cage.
pub fn scene_of_cage(scene: &Scene, object: usize) -> Result<Scene> {
    let mut of_cage = scene.modifiers(object).of_cage.to_vec();
    // This changes nothing, but a model with any modifier has its parts joined and numbered as one.
    of_cage.push(toml::toml! { type = "rules" }.into());
    let mut truncated = scene.clone();
    truncated.set_modifiers(object, Modifiers { of_cage: &of_cage, ..Modifiers::default() })?;
    Ok(truncated)
}

impl Cage {
    /// Loads an object of a scene that [`scene_of_cage`] has made.
    pub fn load(mut compiler: Compiler, scene: &Scene, object: usize, facts: &SceneFacts) -> Result<Self> {
        let options = GeometryOptions { purpose: Purpose::Exporting { is_surveyed: false }, ..facts.geometry_options };
        let placed = compiler.place_object(scene, object, &options, &mut Loader::default())?;
        let has_faces = |mesh: usize| placed.meshes[mesh].mesh.faces.len() > 0;
        let placement = placed.placements.iter().find(|placement| has_faces(placement.mesh));
        let placement = placement.ok_or_else(|| Error::new("this object has no faces"))?;
        let to_row = facts.row_layout.map_of(object);
        let copies = placement.transforms.iter().take(MOST_COPIES).map(|copy| to_row * *copy).collect();

        let source = &placed.meshes[placement.mesh].mesh;
        let bare = Mesh { positions: source.positions.clone(), faces: source.faces.clone(), ..Mesh::default() };
        Self::new(Mesh { tags: source.tags.clone(), ..bare }, copies)
    }

    pub fn new(mesh: Mesh, copies: Vec<DAffine3>) -> Result<Self> {
        // Triangles inherit their face's material, so that carries the face's number.
        let numbered = Mesh { materials: (0..mesh.faces.len() as u32).collect(), ..mesh.clone() }.triangulated();
        let triangles = Triangles { positions: &numbered.positions, indices: numbered.faces.as_triangles() };
        let input = BvhInput { fixed: vec![BvhMesh::Indexed(triangles)], ..BvhInput::default() };
        let bvh = Bvh::build(input, &BuildOptions::default(), Simd::selected()?);
        Ok(Self { edges: mesh.edges(), mesh, copies, bvh, face_of_triangle: numbered.materials })
    }

    pub fn to_world(&self, copy: usize) -> DAffine3 {
        self.copies.get(copy).or(self.copies.first()).copied().unwrap_or_default()
    }

    pub fn position(&self, vertex: u32, copy: usize) -> DVec3 {
        self.to_world(copy).transform_point3(self.mesh.position(vertex).as_dvec3())
    }

    fn edge(&self, [from, to]: [u32; 2]) -> Option<&Edge> {
        self.edges.find(edge_key(from, to)).map(|number| &self.edges.list[number])
    }

    pub fn has(&self, element: Element) -> bool {
        match element {
            Element::Vertex(vertex) => (vertex as usize) < self.mesh.positions.len(),
            Element::Edge(ends) => self.edge(ends).is_some(),
            Element::Face(face) => (face as usize) < self.mesh.faces.len(),
        }
    }

    /// The half-edges around a face.
    pub fn sides(&self, face: u32) -> Vec<[u32; 2]> {
        let face = face as usize;
        self.mesh.faces.half_edges_of(face..face + 1).map(|(_, ends)| ends).collect()
    }

    /// The face that has this half-edge. There is none on the outer side of a boundary.
    pub fn face_along(&self, ends: [u32; 2]) -> Option<u32> {
        let faces = &self.mesh.faces;
        let leaves_start = |&corner: &u32| corner != NONE && faces.corners[corner as usize] == ends[0];
        let corner = self.edge(ends)?.corners.into_iter().find(leaves_start)?;
        faces.ranges().position(|corners| corners.contains(&(corner as usize))).map(|face| face as u32)
    }

    /// One half-edge that leaves a vertex.
    pub fn leaving(&self, vertex: u32) -> Option<[u32; 2]> {
        self.mesh.faces.half_edges().map(|(_, ends)| ends).find(|ends| ends[0] == vertex)
    }

    /// The element at a place of the picture. `pixel` is the height of one of the screen's pixels there.
    pub fn pick(&self, screen: Screen, place: DVec2, pixel: f64) -> Option<Picked> {
        let pick_through = |probe: DVec2| {
            let (face, copy) = self.face_at(screen, probe)?;
            Some(self.nearest_in_face(face, copy, screen, place, pixel))
        };
        pick_through(place).or_else(|| {
            // Just outside the outline, the elements on it are still within reach.
            let around = (0..8).map(|step| DVec2::from_angle(f64::from(step) * std::f64::consts::FRAC_PI_4));
            let nearby = around.filter_map(|direction| pick_through(place + EDGE_REACH * pixel * direction));
            let on_outline = nearby.filter(|picked| !matches!(picked.element, Element::Face(_)));
            on_outline.min_by(|first, second| first.distance.total_cmp(&second.distance))
        })
    }

    /// The nearest face that is seen at a place, and the copy that it belongs to.
    fn face_at(&self, screen: Screen, place: DVec2) -> Option<(u32, usize)> {
        let line = screen.sight_line(place);
        let mut tracer = Tracer::new(&self.bvh);
        let mut nearest = None;
        let mut depth = f32::INFINITY;
        for (copy, to_world) in self.copies.iter().enumerate() {
            let to_cage = to_world.inverse();
            let origin = to_cage.transform_point3(line.origin).as_vec3();
            let direction = to_cage.transform_vector3(line.direction).as_vec3();
            if !origin.is_finite() || !direction.is_finite() || direction == Vec3::ZERO {
                continue;
            }
            let hit = tracer.trace_filtered(&Ray::new(origin, direction).until(depth), &mut |_| true);
            if let Some(Primitive::Triangle { number, .. }) = hit.primitive() {
                nearest = Some((self.face_of_triangle[number as usize], copy));
                depth = hit.t;
            }
        }
        nearest
    }

    fn nearest_in_face(&self, face: u32, copy: usize, screen: Screen, place: DVec2, pixel: f64) -> Picked {
        let mut vertices = Vec::new();
        let mut edges = Vec::new();
        let mut longest_side: f64 = 0.0;
        for ends in self.sides(face) {
            let points = ends.map(|end| self.position(end, copy));
            if let Some(corner) = screen.place_of(points[0]) {
                vertices.push(Picked { element: Element::Vertex(ends[0]), copy, distance: corner.distance(place) });
            }
            if let Some([from, to]) = screen.segment(points) {
                let along = (place - from).dot(to - from) / from.distance_squared(to).max(f64::MIN_POSITIVE);
                let distance = from.lerp(to, along.clamp(0.0, 1.0)).distance(place);
                edges.push(Picked { element: Element::Edge(ends), copy, distance });
                longest_side = longest_side.max(from.distance(to));
            }
        }
        let nearest_within = |candidates: Vec<Picked>, reach: f64| {
            let nearest = candidates.into_iter().min_by(|first, second| first.distance.total_cmp(&second.distance));
            nearest.filter(|picked| picked.distance <= reach)
        };
        nearest_within(vertices, (VERTEX_REACH * pixel).min(longest_side / 4.0))
            .or_else(|| nearest_within(edges, (EDGE_REACH * pixel).min(longest_side / 7.0)))
            .unwrap_or(Picked { element: Element::Face(face), copy, distance: 0.0 })
    }

    /// What the page says of an element, and where it marks it. JSON has no infinity, so a sharpness is text.
    pub fn describe(&self, element: Element, copy: usize, screen: Screen) -> serde_json::Value {
        let tags = &self.mesh.tags;
        let sharpness = |stated: Option<&f32>| stated.copied().unwrap_or(0.0).to_string();
        let line = |ends: [u32; 2]| Some(screen.segment(ends.map(|end| self.position(end, copy)))?.map(for_page));
        let valence = |vertex: u32| self.edges.list.iter().filter(|edge| edge.ends.contains(&vertex)).count();
        match element {
            Element::Vertex(vertex) => json!({
                "kind": "vertex",
                "numbers": [vertex],
                "valences": [valence(vertex)],
                "sharpness": sharpness(tags.corners.get(&vertex)),
                "places": Vec::from_iter(screen.place_of(self.position(vertex, copy)).map(for_page)),
            }),
            Element::Edge(ends @ [from, to]) => json!({
                "kind": "edge",
                "numbers": ends,
                "valences": ends.map(valence),
                "sharpness": sharpness(tags.creases.get(&edge_key(from, to))),
                "faces": Vec::from_iter([ends, [to, from]].into_iter().filter_map(|ends| self.face_along(ends))),
                "places": Vec::from_iter(line(ends).into_iter().flatten()),
            }),
            Element::Face(face) => json!({
                "kind": "face",
                "numbers": [face],
                "vertices": self.mesh.faces.vertices(face as usize),
                "places": Vec::from_iter(self.sides(face).into_iter().filter_map(line).flatten()),
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Projection;
    use crate::mesh::fixtures::grid;
    use crate::world::View;

    #[test]
    fn the_pointer_takes_a_vertex_before_an_edge_and_an_edge_before_a_face() {
        // The grid has the vertex 3 y + x at (x, y), and stands 10 to the right. A height of the picture is 10 units.
        let cage = Cage::new(grid(2), vec![DAffine3::from_translation(10.0 * DVec3::X)]).unwrap();
        let axes = [DVec3::X, DVec3::Y, DVec3::NEG_Z];
        let screen = Screen(View::pinhole(DVec3::new(10.0, 0.0, 5.0), axes, Projection::Orthographic(10.0), 5.0));
        let pick = |x, y| cage.pick(screen, DVec2::new(x, y) / 10.0, 1e-3).map(|picked| picked.element);
        assert_eq!(pick(1.05, 1.03), Some(Element::Vertex(4)));
        assert_eq!(pick(1.5, 1.03), Some(Element::Edge([4, 5])));
        assert_eq!(pick(1.5, 0.97), Some(Element::Edge([5, 4])));
        assert_eq!(pick(1.5, 1.5), Some(Element::Face(3)));
        assert_eq!(pick(0.5, -0.03), Some(Element::Edge([0, 1])));
        assert_eq!(pick(0.5, -0.3), None);
    }
}
