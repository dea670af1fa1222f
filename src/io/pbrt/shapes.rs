//! pbrt's shapes: where they go, which material they get, and those that are meshes.

use std::f64::consts::PI;
use std::path::Path;

use glam::{DAffine3, Vec2, Vec3};

use super::curved_shapes::{self, Needs};
use super::parameters::Statement;
use super::reader::{AreaLight, MaterialKey, Reader, Version};
use crate::accel::shape::ShapeKind;
use crate::base::{Result, par_find};
use crate::graph::FileSubdivision;
use crate::io::whole_scene::materials::add_displacement;
use crate::io::whole_scene::shapes::Surface;
use crate::io::whole_scene::{GroupId, read_ply};
use crate::mesh::{Attribute, Faces, Interpolation, Mesh, Semantic};
use crate::surface::Scheme;
use crate::texture::{Channel, Texture};

/// What is done to a mesh before it is placed.
#[derive(Clone, Copy)]
struct MeshOptions {
    is_inside_out: bool,
    needs_uvs: bool,
}

impl MeshOptions {
    fn apply(self, mut mesh: Mesh) -> Mesh {
        mesh.attributes.retain(|attribute| matches!(attribute.semantic, Semantic::Normal | Semantic::TexCoord(0)));
        if self.needs_uvs && mesh.uvs().is_none() {
            // Each face then shows the same part of a texture.
            let corners = mesh.faces.iter().flat_map(|face| (0..face.len() as u32).map(|corner| corner % 4)).collect();
            let uvs = vec![Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y];
            mesh.set_attribute(Attribute::face_varying(Semantic::TexCoord(0), uvs, corners));
        }
        mesh.orient_by_normals();
        if self.is_inside_out {
            mesh.turn_inside_out();
        }
        mesh
    }
}

/// The vertices of a mesh with their normals and UVs, and its `indices` as faces of one size.
fn indexed_mesh(statement: &Statement<'_>, face_size: usize) -> Result<Mesh> {
    let points = statement.required("P")?;
    let coordinates: Vec<f32> = points.numbers()?;
    let Ok(positions) = bytemuck::try_cast_slice::<f32, Vec3>(&coordinates) else {
        return Err(points.wrong("three numbers for each point"));
    };
    let vertex_count = positions.len();
    let mut mesh = Mesh { positions: positions.to_vec(), ..Mesh::default() };

    let corners: Vec<u32> = match statement.get("indices") {
        None if vertex_count == face_size => (0..face_size as u32).collect(),
        _ => statement.required("indices")?.numbers()?,
    };
    if !corners.len().is_multiple_of(face_size) {
        return Err(statement.required("indices")?.wrong(&format!("{face_size} numbers for each face")));
    }
    if let Some(corner) = par_find(corners.len(), |corner| corners[corner] as usize >= vertex_count) {
        let cause =
            format!("a face uses vertex {}, but there are only {vertex_count}, counted from 0", corners[corner]);
        return Err(statement.required("indices")?.place.error(cause));
    }
    mesh.faces = Faces::uniform(face_size, corners);

    statement.pass_over(&["S", "faceIndices"]);
    for (name, semantic) in [("N", Semantic::Normal), ("st", Semantic::TexCoord(0)), ("uv", Semantic::TexCoord(0))] {
        let Some(parameter) = statement.get(name) else { continue };
        let floats: Vec<f32> = parameter.numbers()?;
        if floats.len() != semantic.width() * vertex_count {
            return Err(parameter.wrong(&format!("{} numbers for each of the {vertex_count} points", semantic.width())));
        }
        mesh.set_attribute(Attribute { semantic, floats, interpolation: Interpolation::Vertex });
    }
    Ok(mesh)
}

impl Reader<'_> {
    pub(super) fn read_shape(&mut self, statement: &mut Statement<'_>) -> Result<()> {
        let medium = self.bounded_medium();
        let definition = &self.materials[self.state.material];
        if definition.is_interface && self.state.area_light.is_none() && medium.is_none() {
            statement.pass_over_all();
            return Ok(());
        }
        let is_textured = definition.is_textured;
        let file_stem = statement.text("filename")?.and_then(|name| Path::new(name).file_stem()?.to_str());
        self.builder.surface_name = file_stem.unwrap_or_default().into();
        let mut key = MaterialKey {
            definition: self.state.material,
            area_light: self.state.area_light,
            alpha: self.alpha(statement)?,
            medium,
        };
        let has_glowing_image = key.area_light.is_some_and(|light| self.area_lights[light].radiance.varies());
        let needs_uvs =
            is_textured || has_glowing_image || key.alpha.is_some_and(|alpha| self.textures[alpha].varies());
        let Some(mut surface) =
            self.surface(statement, MeshOptions { is_inside_out: self.state.is_inside_out, needs_uvs })?
        else {
            return Ok(());
        };

        let [to_world, _] = self.state.transforms;
        if let Some(light) = key.area_light
            && self.area_lights[light].power.is_some()
        {
            if let Surface::File(job) = surface {
                surface = Surface::Mesh(job(self.loader)?);
            }
            key.area_light = Some(self.light_of_power(light, &surface, to_world));
        }

        let parent = self.state.object.unwrap_or(GroupId::WORLD);
        let displaced_material = self.displaced_material(statement, key)?;
        let material = displaced_material.unwrap_or_else(|| self.material_number(key));
        let movement = self.movement(self.state.transforms);
        if !movement.moves() && displaced_material.is_none() {
            return self.builder.add_surface(parent, surface, material, to_world);
        }
        // The shape keeps its own space, in which it is displaced, and which it takes along as it moves.
        let group = self.builder.add_group();
        self.builder.add_instance(parent, group, movement);
        self.builder.add_surface(group, surface, material, DAffine3::IDENTITY)
    }

    fn surface(&mut self, statement: &Statement<'_>, options: MeshOptions) -> Result<Option<Surface>> {
        let mesh = match statement.kind {
            "trianglemesh" => indexed_mesh(statement, 3)?,
            "bilinearmesh" => curved_shapes::bilinear_patches(&indexed_mesh(statement, 4)?),
            "plymesh" => {
                let name = statement.required("filename")?;
                let path = self.required_file(name.text()?, name.place)?;
                return Ok(Some(Surface::File(Box::new(move |loader| Ok(options.apply(read_ply(&path, loader)?))))));
            }
            "loopsubdiv" => {
                statement.pass_over(&["scheme"]);
                let levels = statement.count("levels", statement.count("nlevels", 3, [0, 12])?, [0, 12])?;
                let cage = MeshOptions { needs_uvs: false, ..options }.apply(indexed_mesh(statement, 3)?);
                return Ok(Some(Surface::Cage(cage, FileSubdivision { scheme: Scheme::Loop, levels: Some(levels) })));
            }
            _ => match curved_shapes::read(
                statement,
                Needs { is_inside_out: options.is_inside_out, uvs: options.needs_uvs },
            )? {
                Some(Surface::Mesh(mesh)) => mesh,
                Some(analytic) => return Ok(Some(analytic)),
                None => {
                    statement.substitute(&self.notes, "it was left out");
                    return Ok(None);
                }
            },
        };
        Ok(Some(Surface::Mesh(options.apply(mesh))))
    }

    /// The entry of `textures` that is a shape's alpha, unless the shape is opaque.
    fn alpha(&mut self, statement: &Statement<'_>) -> Result<Option<usize>> {
        statement.pass_over(&["shadowalpha"]);
        if let Some(number) = self.texture_number(statement, "alpha", false)? {
            // Version 4 reads an image's alpha channel, if there is one.
            if let Texture::Image(image) = &mut self.textures[number]
                && self.version == Version::Four
            {
                image.channel = Channel::Mask;
            }
            return Ok(Some(number));
        }
        let alpha = statement.number("alpha", 1.0)? as f32;
        if alpha >= 1.0 {
            return Ok(None);
        }
        if self.textures.last().and_then(Texture::constant) != Some(Vec3::splat(alpha)) {
            self.textures.push(alpha.into());
        }
        Ok(Some(self.textures.len() - 1))
    }

    /// Adds the light by which a surface emits the power of another light, and returns its number. pbrt makes a light
    /// of each face of a mesh.
    fn light_of_power(&mut self, light: usize, surface: &Surface, to_world: DAffine3) -> usize {
        let area = match surface {
            Surface::Mesh(mesh) | Surface::Cage(mesh, _) => {
                let areas = mesh.faces.iter().map(|face| mesh.face_normal(face).length() / 2.0);
                areas.sum::<f64>() / mesh.faces.len() as f64 * to_world.matrix3.determinant().abs().powf(2.0 / 3.0)
            }
            Surface::Shape(kind, size) => {
                let radius = size.matrix3.x_axis.length();
                let height = size.matrix3.y_axis.length();
                PI * radius
                    * match kind {
                        ShapeKind::Sphere => 4.0 * radius,
                        ShapeKind::Quadric(_) => 2.0 * height,
                        _ => radius,
                    }
            }
            Surface::File(_) => unreachable!("the file has been read"),
        };
        let AreaLight { radiance, is_two_sided, power } = &self.area_lights[light];
        let sides = if *is_two_sided { 2.0 } else { 1.0 };
        let scale = power.unwrap_or(1.0) / (sides * PI * area);
        let radiance = radiance.clone().scaled(Vec3::splat(scale as f32));
        self.area_lights.push(AreaLight { radiance, is_two_sided: *is_two_sided, power: None });
        self.area_lights.len() - 1
    }

    /// The number of a material that displaces a shape, if the shape has a displacement.
    fn displaced_material(&mut self, statement: &Statement<'_>, key: MaterialKey) -> Result<Option<u32>> {
        statement.pass_over(&["edgelength"]);
        let Some(number) = self.texture_number(statement, "displacement", false)? else { return Ok(None) };
        let Some(map) = self.textures[number].image().cloned() else {
            self.notes.warn(statement.place, "a displacement that is not a single image was left out");
            return Ok(None);
        };
        let material = self.unshared_material_number(key);
        add_displacement(&mut self.builder.library, material, map)?;
        Ok(Some(material))
    }
}
