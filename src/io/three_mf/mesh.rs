//! The mesh of one object, with its properties and its painting.

use glam::{DVec3, Vec2, Vec4};

use super::appearance::{Appearance, Appearances};
use super::elements::listed;
use super::filaments::Filaments;
use super::painting::Painting;
use super::slicers::{Filament, ObjectSettings, Role};
use crate::base::{Result, Warnings, limits, stop_if_cancelled};
use crate::graph::MaterialLibrary;
use crate::graph::origin::{self, Measured};
use crate::io::colors;
use crate::io::xml::{self, Element, required};
use crate::mesh::{Attribute, Indexed, Mesh, NONE, Semantic, Smoothing, deduplicate};

/// In place of a material, this marks a face without properties. It inherits the filament of its object.
pub const INHERITED: u32 = NONE - 1;

pub const NEGATIVE_PARTS: &str =
    "negative parts are not cut out of the others; export the plate from the slicer to get the final shape";

pub struct MeshReader<'r> {
    pub appearances: &'r mut Appearances,
    pub filaments: &'r mut Filaments,
    pub library: &'r mut MaterialLibrary,
    pub warnings: &'r mut Warnings,
}

/// The colours and each set of UVs of a mesh's corners, up to the last corner that has them.
#[derive(Default)]
struct CornerValues {
    colors: Vec<Vec4>,
    uvs: Vec<Vec<Vec2>>,
}

impl CornerValues {
    fn add(&mut self, first_corner: usize, appearance: Appearance) {
        if let Some(colors) = appearance.colors {
            self.colors.resize(first_corner, colors::PLAIN);
            self.colors.extend(colors);
        }
        self.uvs.resize(self.uvs.len().max(appearance.uvs.len()), Vec::new());
        for (set, uvs) in self.uvs.iter_mut().zip(appearance.uvs) {
            set.resize(first_corner, Vec2::ZERO);
            set.extend(uvs);
        }
    }

    fn attach(mut self, mesh: &mut Mesh) {
        let corners = mesh.faces.corners.len();
        for (mut uvs, set) in self.uvs.into_iter().zip(0..) {
            uvs.resize(corners, Vec2::ZERO);
            mesh.set_attribute(Attribute::from_corners(Semantic::TexCoord(set), uvs.iter().map(|uv| &uv.as_ref()[..])));
        }
        if !self.colors.is_empty() {
            self.colors.resize(corners, colors::PLAIN);
            colors::set_by_corner(mesh, self.colors.into_iter());
        }
    }
}

/// A coordinate that is not a number becomes NaN, which is an error only if a triangle uses the vertex.
fn position(vertex: Element<'_>) -> DVec3 {
    stop_if_cancelled();
    ["x", "y", "z"].map(|axis| xml::number(vertex, axis).unwrap_or(f64::NAN)).into()
}

/// The vertices of a triangle, which must exist and have valid positions.
fn corners(triangle: Element<'_>, vertices: &[Element<'_>], points: &[DVec3]) -> Result<[u32; 3]> {
    let numbers = [required(triangle, "v1")?, required(triangle, "v2")?, required(triangle, "v3")?];
    for vertex in numbers {
        let Some(point) = points.get(vertex) else {
            let cause = format!("a face uses vertex {vertex}, but the mesh has {}, counted from 0", points.len());
            return Err(xml::error(triangle, cause));
        };
        if !limits::is_coordinate(point.as_vec3()) {
            // A coordinate that is not a number has the clearer error.
            for axis in ["x", "y", "z"] {
                xml::number(vertices[vertex], axis)?;
            }
            return Err(xml::error(vertices[vertex], limits::bad_position(point.as_vec3()).cause()));
        }
    }
    Ok(numbers.map(|vertex| vertex as u32))
}

/// The code of a triangle's painting, under the name that Bambu Studio or PrusaSlicer gives it.
fn paint_code<'a>(triangle: Element<'a>) -> Option<&'a str> {
    let mut attributes = triangle.attributes();
    let attribute = attributes.find(|attribute| matches!(attribute.name(), "paint_color" | "mmu_segmentation"))?;
    let code = attribute.value().trim();
    (!code.is_empty()).then_some(code)
}

/// The role of each of a mesh's triangles.
fn roles(settings: Option<&ObjectSettings>, triangle_count: usize) -> Vec<Role> {
    let mut roles = vec![Role::Printed(None); triangle_count];
    let Some(settings) = settings else { return roles };
    for volume in &settings.volumes {
        let end = triangle_count.min(volume.triangles.end().saturating_add(1));
        roles.get_mut(*volume.triangles.start()..end).unwrap_or_default().fill(volume.role);
    }
    roles
}

/// The property that an object gives to the triangles that have none.
#[derive(Clone, Copy)]
struct DefaultProperty {
    group_id: Option<usize>,
    index: usize,
}

impl MeshReader<'_> {
    /// Reads the `<mesh>` `element` of an `object`. `settings` are a slicer's for the object.
    pub fn read(
        &mut self,
        object: Element<'_>,
        element: Element<'_>,
        settings: Option<&ObjectSettings>,
    ) -> Result<Measured<Mesh>> {
        let vertices: Vec<Element<'_>> = listed(element, "vertices", "vertex").collect();
        let points: Vec<DVec3> = vertices.iter().copied().map(position).collect();
        let Measured { origin, value: positions } = origin::measured(&points);
        let mut mesh = Mesh { positions, ..Mesh::default() };

        let default =
            DefaultProperty { group_id: xml::count(object, "pid")?, index: xml::count(object, "pindex")?.unwrap_or(0) };
        let roles = roles(settings, listed(element, "triangles", "triangle").count());
        let mut corner_values = CornerValues::default();
        let mut painting = Painting::default();
        for (triangle, &role) in listed(element, "triangles", "triangle").zip(&roles) {
            stop_if_cancelled();
            let Role::Printed(filament) = role else { continue };
            let first_corner = mesh.faces.corners.len();
            mesh.faces.push(corners(triangle, &vertices, &points)?);
            if let Some(appearance) = self.appearance(triangle, default)? {
                mesh.materials.push(appearance.material);
                self.library.has_srgb_gradients |= appearance.colors.is_some_and(|colors| colors != [colors[0]; 3]);
                corner_values.add(first_corner, appearance);
            } else if let Some(filament) = filament
                && self.filaments.have_colors()
            {
                mesh.materials.push(self.filament_material(filament));
            } else {
                mesh.materials.push(INHERITED);
            }
            if let Some(code) = paint_code(triangle) {
                painting.add(&mesh, code).map_err(|error| xml::error(triangle, error.cause()))?;
            }
        }

        if xml::child(element, "beamlattice").is_some() {
            self.warnings.push("beam lattices are not supported, and were left out; export them as triangles");
        }
        if roles.contains(&Role::Negative) {
            self.warnings.push(NEGATIVE_PARTS);
        }

        let has_unprinted_triangles = mesh.faces.len() < roles.len();
        mesh.set_smoothing(Smoothing::ByAngle);
        corner_values.attach(&mut mesh);
        painting.apply(&mut mesh, |filament| self.filament_material(filament))?;
        if has_unprinted_triangles {
            // Only the vertices of the printed triangles are kept.
            let used = mesh.faces.corners.iter().map(|&vertex| (vertex, mesh.position(vertex)));
            Indexed { values: mesh.positions, indices: mesh.faces.corners } = deduplicate(used);
        }
        Ok(Measured { origin, value: mesh })
    }

    fn filament_material(&mut self, filament: Filament) -> u32 {
        self.filaments.material(filament, &mut self.library.materials, self.warnings)
    }

    /// The appearance that a triangle's properties give it, or else the one that its object's do.
    fn appearance(&mut self, triangle: Element<'_>, default: DefaultProperty) -> Result<Option<Appearance>> {
        let mut look_up = |group_id: Option<usize>, indices| {
            let Some(group_id) = group_id else { return Ok(None) };
            let appearance = self.appearances.look_up(group_id, indices, &mut self.library.materials);
            appearance.map_err(|error| xml::error(triangle, error.cause()))
        };
        if let Some(first) = xml::count(triangle, "p1")? {
            // It takes all three indices to make a gradient.
            let indices = match (xml::count(triangle, "p2")?, xml::count(triangle, "p3")?) {
                (Some(second), Some(third)) => [first, second, third],
                _ => [first; 3],
            };
            if let Some(appearance) = look_up(xml::count(triangle, "pid")?.or(default.group_id), indices)? {
                return Ok(Some(appearance));
            }
        }
        look_up(default.group_id, [default.index; 3])
    }
}
