//! The mesh of one object, with its properties and its painting.

use glam::{DVec3, Vec2, Vec4};

use super::elements::listed;
use super::filaments::Filaments;
use super::looks::{Look, Looks};
use super::painting::Painting;
use super::slicers::{ObjectSettings, Role};
use crate::base::{Error, Result, Warnings, limits, stop_if_cancelled};
use crate::io::materials::MaterialLibrary;
use crate::io::xml::{self, Element, required};
use crate::io::{colors, origin};
use crate::mesh::{Attribute, Mesh, NONE, Semantic, Smoothing, deduplicate};

/// In place of a material, marks a face of which nothing is said. It has the filament of the object that it is part of.
pub const BARE: u32 = NONE - 1;

pub const NEGATIVE_PARTS: &str =
    "negative parts are not cut out of the others; export the plate from the slicer for that";

pub struct MeshReader<'r> {
    pub looks: &'r mut Looks,
    pub filaments: &'r mut Filaments,
    pub library: &'r mut MaterialLibrary,
    pub warnings: &'r mut Warnings,
}

/// The colours and each set of UVs, for the corners up to the last that has them.
#[derive(Default)]
struct CornerValues {
    colors: Vec<Vec4>,
    uvs: Vec<Vec<Vec2>>,
}

impl CornerValues {
    fn add(&mut self, first_corner: usize, look: Look) {
        if let Some(colors) = look.colors {
            self.colors.resize(first_corner, colors::PLAIN);
            self.colors.extend(colors);
        }
        self.uvs.resize(self.uvs.len().max(look.uvs.len()), Vec::new());
        for (set, uvs) in self.uvs.iter_mut().zip(look.uvs) {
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

/// What is no number is NaN, which only a vertex that a triangle uses is refused for.
fn position(vertex: Element<'_>) -> DVec3 {
    stop_if_cancelled();
    ["x", "y", "z"].map(|axis| xml::number(vertex, axis).unwrap_or(f64::NAN)).into()
}

fn corners(triangle: Element<'_>, vertices: &[Element<'_>], points: &[DVec3]) -> Result<[u32; 3]> {
    let numbers = [required(triangle, "v1")?, required(triangle, "v2")?, required(triangle, "v3")?];
    for vertex in numbers {
        let Some(point) = points.get(vertex) else {
            let cause = format!("a face uses vertex {vertex}, but the mesh has {}, counted from 0", points.len());
            return Err(xml::error(triangle, cause));
        };
        if !limits::is_coordinate(point.as_vec3()) {
            ["x", "y", "z"].into_iter().try_for_each(|axis| xml::number(vertices[vertex], axis).map(drop))?;
            return Err(xml::error(vertices[vertex], limits::bad_position(point.as_vec3()).cause()));
        }
    }
    Ok(numbers.map(|vertex| vertex as u32))
}

fn paint_code<'a>(triangle: Element<'a>) -> Option<&'a str> {
    let mut attributes = triangle.attributes();
    let code = attributes.find(|attribute| matches!(attribute.name(), "paint_color" | "mmu_segmentation"))?;
    Some(code.value().trim()).filter(|code| !code.is_empty())
}

/// The role of each of so many triangles.
fn roles(settings: Option<&ObjectSettings>, count: usize) -> Vec<Role> {
    let mut roles = vec![Role::Printed(None); count];
    for (triangles, role) in settings.into_iter().flat_map(|settings| &settings.volumes) {
        let end = count.min(triangles.end().saturating_add(1));
        roles.get_mut(*triangles.start()..end).unwrap_or_default().fill(*role);
    }
    roles
}

impl MeshReader<'_> {
    /// Also returns what its positions are measured from. `settings` are a slicer's for the object.
    pub fn read(
        &mut self,
        object: Element<'_>,
        element: Element<'_>,
        settings: Option<&ObjectSettings>,
    ) -> Result<(Mesh, DVec3)> {
        let vertices: Vec<Element<'_>> = listed(element, "vertices", "vertex").collect();
        let points: Vec<DVec3> = vertices.iter().copied().map(position).collect();
        let (origin, positions) = origin::measured(&points);
        let mut mesh = Mesh { positions, ..Mesh::default() };
        let mut values = CornerValues::default();
        let mut painting = Painting::default();
        let object_group = xml::count(object, "pid")?;
        let object_index = xml::count(object, "pindex")?.unwrap_or(0);
        let roles = roles(settings, listed(element, "triangles", "triangle").count());
        for (triangle, &role) in listed(element, "triangles", "triangle").zip(&roles) {
            stop_if_cancelled();
            let Role::Printed(filament) = role else { continue };
            let first_corner = mesh.faces.corners.len();
            mesh.faces.push(corners(triangle, &vertices, &points)?);
            let look = self.look(triangle, object_group, object_index)?;
            mesh.materials.push(match (&look, filament) {
                (Some(look), _) => look.material,
                (None, Some(filament)) if self.filaments.have_colors() => {
                    self.filaments.material(filament, &mut self.library.materials, self.warnings)
                }
                (None, _) => BARE,
            });
            if let Some(look) = look {
                self.library.has_srgb_gradients |= look.colors.is_some_and(|colors| colors != [colors[0]; 3]);
                values.add(first_corner, look);
            }
            if let Some(code) = paint_code(triangle) {
                painting.add(&mesh, code).map_err(|error| xml::error(triangle, error.cause()))?;
            }
        }
        if xml::child(element, "beamlattice").is_some() {
            self.warnings.push("beam lattices are not supported, and were left out");
        }
        if roles.contains(&Role::Negative) {
            self.warnings.push(NEGATIVE_PARTS);
        }
        let has_helpers = mesh.faces.len() < roles.len();
        mesh.set_smoothing(Smoothing::ByAngle);
        values.attach(&mut mesh);
        painting.apply(&mut mesh, |filament| {
            self.filaments.material(filament, &mut self.library.materials, self.warnings)
        })?;
        if has_helpers {
            let used = mesh.faces.corners.iter().map(|&vertex| (vertex, mesh.position(vertex)));
            (mesh.positions, mesh.faces.corners) = deduplicate(used);
        }
        Ok((mesh, origin))
    }

    /// A triangle's own properties, or else its object's.
    fn look(
        &mut self,
        triangle: Element<'_>,
        object_group: Option<usize>,
        object_index: usize,
    ) -> Result<Option<Look>> {
        let mut look_up = |group: Option<usize>, indices| {
            let Some(group) = group else { return Ok(None) };
            let look = self.looks.look(group, indices, &mut self.library.materials);
            look.map_err(|error: Error| xml::error(triangle, error.cause()))
        };
        if let Some(first) = xml::count(triangle, "p1")? {
            // It takes all three to make a gradient.
            let others = xml::count(triangle, "p2")?.zip(xml::count(triangle, "p3")?);
            let indices = others.map_or([first; 3], |(second, third)| [first, second, third]);
            if let Some(look) = look_up(xml::count(triangle, "pid")?.or(object_group), indices)? {
                return Ok(Some(look));
            }
        }
        look_up(object_group, [object_index; 3])
    }
}
