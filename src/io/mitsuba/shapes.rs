//! Mitsuba's shapes, with their materials and their instances.

use std::path::Path;
use std::sync::Arc;

use glam::{DAffine3, Vec3};

use super::basic_shapes::{Needs, basic_shape, flip_v};
use super::bsdfs::default_material;
use super::distance_grid::read_distance_grid;
use super::document::Plugin;
use super::media::plugin_named;
use super::mesh_files::{CurveBasis, read_curves, read_ellipsoids, read_serialized};
use super::reader::{MaterialKey, Reader};
use super::textures::Quantity;
use crate::base::{Result, stop_if_cancelled};
use crate::io::whole_scene::shapes::{MeshJob, Surface};
use crate::io::whole_scene::{GroupId, Movement, materials, read_ply};
use crate::io::{obj, text};
use crate::material::Input;
use crate::mesh::{Mesh, Semantic};

/// What is done to the mesh of a file.
#[derive(Clone, Copy)]
struct MeshOptions {
    flips_v: bool,
    has_face_normals: bool,
    /// The angle beyond which old scenes keep an edge hard.
    hard_angle: Option<f64>,
    keeps_colors: bool,
    is_inside_out: bool,
    /// Whether the shape's transform mirrors it. Mitsuba then leaves the order of each face's corners as it is.
    is_mirrored: bool,
}

/// Whether a shape does no more than to bound media.
fn has_no_surface(shape: Plugin<'_>) -> bool {
    let is_null_by_default = shape.is_legacy() && shape.child("medium").is_some();
    let is_null = shape.child("bsdf").map_or(is_null_by_default, |bsdf| bsdf.kind() == "null");
    is_null && shape.child("emitter").is_none() && shape.child("subsurface").is_none()
}

impl Reader<'_> {
    pub(super) fn read_shape(&mut self, plugin: Plugin<'_>, group: GroupId) -> Result<()> {
        stop_if_cancelled();
        plugin.pass_over(&["silhouette_sampling_weight", "collapse"]);
        let read = match plugin.kind() {
            "shapegroup" | "instance" | "merge" if group != GroupId::WORLD => {
                Err(plugin.place().error("a shape group cannot hold groups or instances"))
            }
            "shapegroup" => self.shape_group(plugin).map(drop),
            "merge" => self.read_instance(plugin, plugin),
            "instance" => match plugin.child("shape").filter(|inner| inner.kind() == "shapegroup") {
                Some(shape_group) => self.read_instance(plugin, shape_group),
                None => Err(plugin.place().error("an instance needs a <ref> to a shape group")),
            },
            _ => self.read_surface(plugin, group),
        };
        plugin.warn_of_unread();
        read.map_err(|error| plugin.place().locate(error))
    }

    fn shape_group(&mut self, plugin: Plugin<'_>) -> Result<GroupId> {
        if let Some(&known) = self.shape_groups.get(&plugin.id) {
            return Ok(known);
        }
        let group = self.builder.add_group();
        self.shape_groups.insert(plugin.id, group);
        for shape in plugin.children("shape") {
            self.read_shape(shape, group)?;
        }
        Ok(group)
    }

    fn read_instance(&mut self, plugin: Plugin<'_>, shape_group: Plugin<'_>) -> Result<()> {
        let group = self.shape_group(shape_group)?;
        self.builder.add_instance(GroupId::WORLD, group, Movement::still(plugin.transform("to_world")?));
        Ok(())
    }

    fn read_surface(&mut self, plugin: Plugin<'_>, group: GroupId) -> Result<()> {
        if has_no_surface(plugin) && plugin.child("medium").is_none() {
            plugin.pass_over_all();
            return Ok(());
        }

        let file_stem = plugin.text("filename")?.and_then(|name| Path::new(name).file_stem()?.to_str());
        self.builder.surface_name = plugin.name().or(file_stem).unwrap_or_default().into();
        let keeps_file_v = plugin.flag("flip_tex_coords", plugin.kind() == "obj")?;
        let material = self.material(plugin, !keeps_file_v && plugin.kind() != "sphere")?;
        let parameters = &self.builder.library.materials[material as usize].parameters;
        let needs = Needs {
            is_inside_out: plugin.flag("flip_normals", false)?,
            has_texture: materials::is_textured(parameters),
            is_lamp: !parameters[Input::Emission].is_zero(),
        };
        let mut to_world = plugin.transform("to_world")?;
        let surface = match plugin.kind() {
            "obj" | "ply" | "serialized" => {
                let options = MeshOptions {
                    flips_v: !keeps_file_v,
                    has_face_normals: plugin.flag("face_normals", false)?,
                    hard_angle: plugin.number("max_smooth_angle")?,
                    keeps_colors: parameters.parts().iter().any(|part| part.has_vertex_colors),
                    is_inside_out: needs.is_inside_out,
                    is_mirrored: to_world.matrix3.determinant() < 0.0,
                };
                let read = self.mesh_file(plugin)?;
                Surface::File(Box::new(move |loader| Ok(options.apply(read(loader)?))))
            }
            "linearcurve" | "bsplinecurve" | "hair" => {
                let path = self.required_file(plugin)?;
                let basis = if plugin.kind() == "bsplinecurve" { CurveBasis::BSpline } else { CurveBasis::Linear };
                let radius = plugin.number_or("radius", 0.025)? as f32;
                Surface::File(Box::new(move |loader| {
                    loader.parse(&path, |bytes, _, _| read_curves(bytes, basis, radius))
                }))
            }
            "sdfgrid" => {
                plugin.pass_over(&["normals", "watertight"]);
                let path = self.required_file(plugin)?;
                Surface::File(Box::new(move |loader| loader.parse(&path, |bytes, _, _| read_distance_grid(bytes))))
            }
            "ellipsoids" | "ellipsoidsmesh" => return self.add_ellipsoids(plugin, group, material),
            _ => {
                let Some(surface) = basic_shape(plugin, needs, &mut to_world)? else { return Ok(()) };
                surface
            }
        };
        if plugin.kind() == "heightfield" {
            return self.add_heightfield(plugin, group, surface, material);
        }
        self.builder.add_surface(group, surface, material, to_world)
    }

    fn add_ellipsoids(&mut self, plugin: Plugin<'_>, group: GroupId, material: u32) -> Result<()> {
        plugin.pass_over(&["shell"]);
        // The file has the standard deviations of Gaussians, and each ellipsoid reaches out by some of those.
        let radius = plugin.number_or("extent", 3.0)? * plugin.number_or("scale_factor", 1.0)?;
        let to_world = plugin.transform("to_world")?;
        let path = self.required_file(plugin)?;
        for placement in self.loader.parse(&path, |bytes, _, _| read_ellipsoids(bytes))? {
            self.builder.add_surface(group, Surface::sphere(radius), material, to_world * placement)?;
        }
        Ok(())
    }

    fn add_heightfield(&mut self, plugin: Plugin<'_>, group: GroupId, square: Surface, material: u32) -> Result<()> {
        plugin.pass_over(&["width", "height", "shading_normals"]);
        let Some(texture) = plugin.child("texture") else {
            return Err(plugin.place().error("a `heightfield` needs a <texture> inside it"));
        };
        let heights =
            self.texture_of(texture, Quantity::Number)?.scaled(Vec3::splat(plugin.number_or("scale", 1.0)? as f32));
        let unshared = self.builder.library.materials[material as usize].clone();
        let material = self.builder.add_material(format!("{}_heightfield", unshared.name), unshared.parameters);
        match heights.image() {
            Some(map) => materials::add_displacement(&mut self.builder.library, material, map.clone())?,
            None => texture.warn("heights that are not a single image were left out"),
        }
        // The square keeps its own space, in which it is displaced.
        let square_group = self.builder.add_group();
        self.builder.add_instance(group, square_group, Movement::still(plugin.transform("to_world")?));
        self.builder.add_surface(square_group, square, material, DAffine3::IDENTITY)
    }

    /// The number of the material that a shape's BSDF, emitter and media make together.
    fn material(&mut self, shape: Plugin<'_>, flips_green: bool) -> Result<u32> {
        let bsdf = shape.child("bsdf");
        let emitter = shape.child("emitter");
        let subsurface = shape.child("subsurface");
        let media = [plugin_named(shape, "interior"), plugin_named(shape, "exterior"), subsurface];
        let id_of = |plugin: Option<Plugin<'_>>| plugin.map(|plugin| plugin.id);
        // The faces of one boundary share their material, even if each has a null BSDF of its own.
        let bsdf_id = if has_no_surface(shape) { None } else { id_of(bsdf) };
        let key = MaterialKey { bsdf: bsdf_id, emitter: id_of(emitter), media: media.map(id_of), flips_green };
        if let Some(&known) = self.materials.get(&key) {
            return Ok(known);
        }

        let mut material = match (subsurface, bsdf) {
            _ if has_no_surface(shape) => self.boundary(shape)?,
            (Some(subsurface), _) => self.subsurface(subsurface)?,
            (None, Some(bsdf)) => self.bsdf(bsdf)?,
            (None, None) => default_material(emitter.is_some()),
        };
        self.fill(shape, &mut material)?;
        if flips_green {
            material.change_parts(&mut |part| {
                part[Input::Normal] = part[Input::Normal].clone().scaled(Vec3::new(1.0, -1.0, 1.0));
            });
        }
        let mut name = bsdf.and_then(Plugin::name).or(shape.name()).map(str::to_owned);
        if let Some(emitter) = emitter {
            materials::set_emission(&mut material, self.texture(emitter, "radiance", Quantity::Light, 1.0)?);
            material.is_hidden = self.hides_emitters;
            if emitter.kind() != "area" {
                emitter.substitute("it shines in all directions");
            }
            emitter.pass_over(&["sampling_weight"]);
            emitter.warn_of_unread();
            name = Some(shape.name().map_or(format!("lamp_{}", self.materials.len()), str::to_owned));
        }
        let name = name.unwrap_or_else(|| format!("{}_{}", bsdf.map_or("default", Plugin::kind), self.materials.len()));

        // Only a normal map tells the two keys apart.
        let has_normal_map = material.parts().iter().any(|part| part[Input::Normal].varies());
        let number = self.builder.add_material(name, material);
        self.materials.insert(key, number);
        if !has_normal_map {
            self.materials.insert(MaterialKey { flips_green: !flips_green, ..key }, number);
        }
        Ok(number)
    }

    fn mesh_file(&mut self, plugin: Plugin<'_>) -> Result<MeshJob> {
        let path = self.required_file(plugin)?;
        Ok(match plugin.kind() {
            "ply" => Box::new(move |loader| read_ply(&path, loader)),
            "obj" => Box::new(move |loader| {
                loader.parse(&path, |bytes, _, loader| obj::read_polygons(&text::decode(bytes), &mut loader.warnings))
            }),
            _ => {
                if !self.serialized_files.contains_key(&path) {
                    self.serialized_files.insert(path.clone(), self.loader.read(&path)?.into());
                }
                let bytes = Arc::clone(&self.serialized_files[&path]);
                let index = plugin.number_or("shape_index", 0.0)? as usize;
                Box::new(move |_| read_serialized(&bytes, index).map_err(|error| error.in_file(&path)))
            }
        })
    }
}

impl MeshOptions {
    fn apply(self, mut mesh: Mesh) -> Mesh {
        mesh.attributes.retain(|attribute| match attribute.semantic {
            Semantic::Normal => !self.has_face_normals && self.hard_angle.is_none(),
            Semantic::Color => self.keeps_colors,
            semantic => semantic == Semantic::TexCoord(0),
        });
        if self.flips_v {
            flip_v(&mut mesh);
        }

        let has_own_normals = mesh.normals().is_some();
        if self.hard_angle.is_some() && !self.has_face_normals {
            mesh.compute_normals(self.hard_angle);
        }
        mesh.split_at_seams();
        if has_own_normals {
            mesh.orient_by_normals();
        } else if !self.has_face_normals && self.hard_angle.is_none() {
            mesh.set_angle_weighted_normals();
        }
        if self.is_inside_out != (self.is_mirrored && !has_own_normals) {
            mesh.turn_inside_out();
        }
        mesh
    }
}
