//! COLLADA, plain or zipped: the meshes, cameras and lights that the scene's nodes place, in metres with +Y up.

mod bindings;
mod cameras_and_lights;
mod course;
mod effects;
mod geometry;
mod primitives;
mod sources;
mod staging;

use std::path::Path;

use glam::{DAffine3, DMat3, DMat4, DVec3};
use roxmltree::NodeId as ElementId;
use rustc_hash::FxHashMap;

use super::archive::{self, Archive};
use super::loader::Loader;
use super::text;
use super::xml::{self, Element, Ids, child, descendant, descendants};
use crate::accel::shape::ShapeKind;
use crate::base::{Error, Result, Warnings, printable};
use crate::graph::origin::Measured;
use crate::graph::{
    Attachment, Content, FileMaterial, FileSettings, FileSky, ImageSource, LightId, MeshData, Node, NodeId, SceneGraph,
    ShapeData, usable_intensity,
};
use crate::io::whole_scene::materials::unseen_lamp;
use crate::io::whole_scene::upper_half_sky;
use crate::mesh::{Convention, NONE};
use bindings::{Binding, Materials};
use cameras_and_lights::{Attenuation, FileLight};
use effects::FindImage;
use geometry::Geometry;
use staging::Stage;

/// A geometry is read once for each way of binding its materials.
#[derive(PartialEq, Eq, Hash)]
struct BoundGeometry<'a> {
    geometry: ElementId,
    bindings: Vec<Binding<'a>>,
}

struct SceneReader<'a> {
    ids: Ids<'a>,
    model: SceneGraph,
    materials: Materials<'a>,
    /// The graph's node for each `<visual_scene>` and `<node>`.
    node_numbers: FxHashMap<ElementId, NodeId>,
    meshes: FxHashMap<BoundGeometry<'a>, Attachment>,
    metres_per_unit: f64,
    /// Whether the file is in the dialect of the graphics courses.
    is_course: bool,
    /// The lights whose intensity depends on how far they are from the model.
    attenuated_lights: Vec<(LightId, Attenuation)>,
    warnings: Warnings,
}

pub fn read(bytes: &[u8], folder: &Path, loader: &mut Loader) -> Result<SceneGraph> {
    if bytes.starts_with(archive::MAGIC) {
        return read_archive(bytes, folder, loader);
    }
    let find_image = &mut |uri: &str, loader: &mut Loader| {
        let name = loader.finder.name_of_uri(folder, uri);
        Ok(loader.find("texture", folder, &name)?.map(ImageSource::File))
    };
    read_document(&text::decode(bytes), folder, find_image, loader)
}

fn read_archive(bytes: &[u8], folder: &Path, loader: &mut Loader) -> Result<SceneGraph> {
    let mut archive = Archive::new(bytes)?;
    let manifest = archive.read_text("manifest.xml")?.unwrap_or_default();
    let Some(name) = root_document_name(&manifest).or_else(|| archive.first_with("dae")) else {
        return Err(Error::new("the archive holds no .dae file"));
    };
    let text = archive.read_text(&name)?;
    let text = text.ok_or_else(|| Error::new(format!("the archive lacks `{}`", printable(&name))))?;

    let (folder_in_archive, _) = name.rsplit_once('/').unwrap_or_default();
    let find_image = &mut |uri: &str, loader: &mut Loader| archive.image(folder_in_archive, uri, &mut loader.warnings);
    read_document(&text, folder, find_image, loader).map_err(|error| error.context(printable(&name)))
}

/// The document that an archive's manifest names as the one to open.
fn root_document_name(manifest: &str) -> Option<String> {
    let manifest = xml::parse(manifest).ok()?;
    let uri = descendant(manifest.root(), "dae_root")?.text()?;
    Some(without_fragment(uri.trim()).to_owned())
}

/// A URI without the `#id` at its end.
fn without_fragment(uri: &str) -> &str {
    uri.split_once('#').map_or(uri, |(file, _)| file)
}

fn read_document(text: &str, folder: &Path, find_image: &mut FindImage<'_>, loader: &mut Loader) -> Result<SceneGraph> {
    let document = xml::parse(text)?;
    let root = document.root_element();
    if !root.has_tag_name("COLLADA") {
        return Err(xml::error(root, "this is XML, but not COLLADA"));
    }
    mention_files(root, folder, loader);

    let ids = Ids::new(root)?;
    let is_course = course::technique(root).is_some() || descendants(root, "node").any(has_short_camera_matrix);
    let materials = Materials::read(root, &ids, is_course, find_image, loader)?;
    let node_elements: Vec<Element<'_>> = descendants(root, "visual_scene").chain(descendants(root, "node")).collect();
    let mut reader = SceneReader {
        ids,
        model: SceneGraph { convention: Some(Convention::MetresYUp), ..SceneGraph::default() },
        materials,
        node_numbers: node_elements.iter().map(Element::id).zip((0..).map(NodeId)).collect(),
        meshes: FxHashMap::default(),
        metres_per_unit: setting(root, "unit").map_or(Ok(1.0), metres_per_unit)?,
        is_course,
        attenuated_lights: Vec::new(),
        warnings: Warnings::default(),
    };
    for element in node_elements {
        let node = reader.node(element)?;
        reader.model.add_node(node);
    }
    reader.add_root_node(root)?;

    warn_of_unread_parts(root, &mut loader.warnings);
    reader.finish(root, &mut loader.warnings)
}

/// Whether a `<node>` has a camera, and a matrix that has lost a number, as one of the courses' files has.
fn has_short_camera_matrix(node: Element<'_>) -> bool {
    child(node, "instance_camera").is_some()
        && child(node, "matrix").is_some_and(|matrix| xml::numbers(matrix).len() == 15)
}

fn warn_of_unread_parts(root: Element<'_>, warnings: &mut Warnings) {
    let has = |tag| descendant(root, tag).is_some();
    if has("instance_controller") {
        warnings.push("skins and morphs are shown at rest; export the model as glTF to pose and play them");
    } else if has("animation") {
        warnings.push("its animation is not played; export the model as glTF to play it");
    }
    if has("spline") || has("brep") {
        warnings.push("splines and boundary representations were left out; export them as meshes");
    }
}

/// Tells the loader of every image, shader and other document that the file names, whether or not it is shown.
fn mention_files(root: Element<'_>, folder: &Path, loader: &mut Loader) {
    let mut mention = |uri: &str| {
        let uri = uri.trim();
        if !uri.is_empty() {
            let name = loader.finder.name_of_uri(folder, uri.trim_start_matches("file://"));
            loader.mention(folder, &name);
        }
    };
    for element in root.descendants() {
        if xml::has_any_tag(element, &["ref", "init_from"]) {
            mention(element.text().unwrap_or_default());
        }
        if let Some(url) = element.attribute("url") {
            mention(without_fragment(url));
        }
    }
}

/// One of the file's own settings, such as its unit.
fn setting<'a>(root: Element<'a>, name: &'static str) -> Option<Element<'a>> {
    child(child(root, "asset")?, name)
}

fn rotation_to_y_up(up_axis: Element<'_>) -> Result<DMat3> {
    match up_axis.text().unwrap_or_default().trim().to_uppercase().as_str() {
        "X_UP" => Ok(DMat3::from_cols(DVec3::Y, DVec3::NEG_X, DVec3::Z)),
        "Y_UP" | "" => Ok(DMat3::IDENTITY),
        "Z_UP" => Ok(DMat3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::Y)),
        _ => Err(xml::error(up_axis, "the up axis must be X_UP, Y_UP or Z_UP")),
    }
}

fn metres_per_unit(unit: Element<'_>) -> Result<f64> {
    match unit.attribute("meter").unwrap_or("1").trim().replace(',', ".").parse() {
        Ok(metres) if metres > 0.0 => Ok(metres),
        _ => Err(xml::error(unit, "`meter` must be a number above 0")),
    }
}

/// A matrix, which the file lists row by row.
fn matrix(element: Element<'_>) -> Result<DAffine3> {
    Ok(DAffine3::from_mat4(DMat4::from_cols_array(&xml::number_array(element)?).transpose()))
}

/// The transform that a child of a `<node>` stands for, or `None` if it is not a transform.
fn transform_of(element: Element<'_>) -> Result<Option<DAffine3>> {
    Ok(Some(match element.tag_name().name() {
        "matrix" => matrix(element)?,
        "translate" => DAffine3::from_translation(xml::number_array(element)?.into()),
        "scale" => DAffine3::from_scale(xml::number_array(element)?.into()),
        "rotate" => {
            let [x, y, z, degrees] = xml::number_array(element)?;
            let axis = DVec3::new(x, y, z).try_normalize();
            axis.map_or(DAffine3::IDENTITY, |axis| DAffine3::from_axis_angle(axis, degrees.to_radians()))
        }
        "lookat" => {
            let [eye, target, up] = bytemuck::cast::<[f64; 9], [DVec3; 3]>(xml::number_array(element)?);
            let back = (eye - target).normalize();
            let right = up.cross(back).normalize();
            DAffine3::from_cols(right, back.cross(right), back, eye)
        }
        "skew" => return Err(xml::error(element, "<skew> is not supported").help("export the model with matrices")),
        _ => return Ok(None),
    }))
}

impl<'a> SceneReader<'a> {
    fn node(&mut self, element: Element<'a>) -> Result<Node> {
        let to_parent = self.transform(element)?;
        let name = element.attribute("name").or(element.attribute("id")).unwrap_or("node");
        let mut node = Node { name: Some(name.into()), ..Node::at(to_parent) };
        for part in element.children() {
            match part.tag_name().name() {
                "node" => node.children.push(self.node_numbers[&part.id()]),
                "instance_node" => node.children.push(self.node_numbers[&self.ids.follow(part, "url", "node")?.id()]),
                "instance_geometry" | "instance_controller" => {
                    let attachment = match self.sphere(part, to_parent.matrix3)? {
                        Some(sphere) => sphere,
                        None => self.instance(part)?,
                    };
                    node.attachments.push(attachment);
                }
                "instance_camera" => node.attachments.extend(self.camera(part, element)),
                "instance_light" => node.attachments.extend(self.light(part)?),
                _ => {}
            }
        }
        Ok(node)
    }

    fn transform(&mut self, node: Element<'a>) -> Result<DAffine3> {
        let mut to_parent = DAffine3::IDENTITY;
        for part in node.children() {
            if part.has_tag_name("matrix") && has_short_camera_matrix(node) {
                let line = xml::error(part, "").line().unwrap_or(1);
                self.warnings.push(format!(
                    "the camera's matrix on line {line} has 15 numbers, not 16; it is read as the courses do"
                ));
                let rows: Vec<f64> = xml::numbers(part).into_iter().chain([1.0; 16]).take(16).collect();
                to_parent *= DAffine3::from_mat4(DMat4::from_cols_slice(&rows).transpose());
            } else if let Some(transform) = transform_of(part)? {
                to_parent *= transform;
            }
        }
        Ok(to_parent)
    }

    /// The ball of an instance whose geometry is a course's sphere. It stays round however its node is stretched.
    fn sphere(&mut self, instance: Element<'a>, node_axes: DMat3) -> Result<Option<Attachment>> {
        let Ok(geometry) = self.ids.follow(instance, "url", "geometry") else { return Ok(None) };
        let Some(radius) = course::sphere_radius(geometry)? else { return Ok(None) };
        let bindings = self.materials.bindings_of(instance, &self.ids);
        let material = self.materials.resolve(&bindings, "", &[]).unwrap_or(NONE);
        let sphere = self.model.add_shape(ShapeData::new(ShapeKind::Sphere, material));
        Ok(Some(Attachment::new(
            sphere,
            DAffine3::from_mat3(node_axes.inverse() * (radius * node_axes.x_axis.length())),
        )))
    }

    /// The element that an instance of a camera or a light refers to, or `None`, with a warning, if there is none.
    fn instanced(&mut self, instance: Element<'a>, tag: &str) -> Option<Element<'a>> {
        let url = instance.attribute("url").unwrap_or_default();
        let found = self.ids.get(tag, url);
        if found.is_none() {
            self.warnings.push(format!("the {tag} `{}` is not in the file, so it was skipped", printable(url)));
        }
        found
    }

    fn camera(&mut self, instance: Element<'a>, node: Element<'a>) -> Option<Attachment> {
        let element = self.instanced(instance, "camera")?;
        let name = [node, element].into_iter().find_map(|named| named.attribute("name").or(named.attribute("id")));
        let camera = cameras_and_lights::read_camera(element, name.unwrap_or("camera"), self.metres_per_unit)?;
        Some(Content::Camera(self.model.add_camera(camera)).into())
    }

    fn light(&mut self, instance: Element<'a>) -> Result<Option<Attachment>> {
        let Some(element) = self.instanced(instance, "light") else { return Ok(None) };
        let light = if self.is_course {
            course::light(element, &mut self.warnings)?
        } else {
            cameras_and_lights::read_light(element)?
        };
        Ok(match light {
            None => None,
            Some(FileLight::Ambient(color)) if self.is_course => {
                self.model.skies.push(FileSky { is_visible: false, ..upper_half_sky(color) });
                None
            }
            Some(FileLight::Ambient(color)) => {
                self.model.skies.push(FileSky { is_visible: false, ..FileSky::uniform(color) });
                None
            }
            Some(FileLight::Directional(light)) => Some(Content::Light(self.model.add_light(light)).into()),
            Some(FileLight::Local(light, attenuation)) => {
                let light = self.model.add_light(light);
                self.attenuated_lights.push((light, attenuation));
                Some(Content::Light(light).into())
            }
            Some(FileLight::Area(radiance)) => {
                let name = element.attribute("name").unwrap_or("area_light").to_owned();
                let material = self.materials.add(FileMaterial { name, parameters: unseen_lamp(radiance) });
                let square = self.model.add_shape(ShapeData::new(ShapeKind::Square, material));
                Some(Attachment::new(square, course::AREA_LIGHT_SQUARE))
            }
        })
    }

    fn finish(self, root: Element<'a>, warnings: &mut Warnings) -> Result<SceneGraph> {
        let mut model = self.model;
        model.materials.value.materials = self.materials.into_list();
        warnings.extend(&self.warnings);
        if !self.is_course && !model.skies.is_empty() {
            let share = cameras_and_lights::ambient_share(root);
            for sky in &mut model.skies {
                sky.tint = usable_intensity(share * sky.tint);
            }
            model.skies.retain(|sky| sky.tint.max_element() > 0.0);
        }
        if !self.is_course && self.attenuated_lights.is_empty() {
            return Ok(model);
        }

        let stage = Stage::of(&model)?;
        stage.attenuate(&mut model, &self.attenuated_lights, self.metres_per_unit, warnings);
        if self.is_course {
            stage.drop_doubled_area_lights(&mut model);
            stage.place_course_camera(&mut model);
            model.settings = Some(FileSettings::default());
        }
        Ok(model)
    }

    /// Adds the root node, which holds the chosen scene. A file without a scene shows all its geometries.
    fn add_root_node(&mut self, root: Element<'a>) -> Result<()> {
        let scene = match descendant(root, "instance_visual_scene") {
            Some(instance) => Some(self.ids.follow(instance, "url", "visual_scene")?),
            None => descendant(root, "visual_scene"),
        };
        let rotation = setting(root, "up_axis").map_or(Ok(DMat3::IDENTITY), rotation_to_y_up)?;
        let mut node = Node::at(DAffine3::from_mat3(rotation * self.metres_per_unit));
        if let Some(scene) = scene {
            node.children = std::mem::take(&mut self.model.nodes[self.node_numbers[&scene.id()].index()].children);
        } else {
            for geometry in descendants(root, "geometry") {
                node.attachments.push(self.mesh(geometry, Vec::new())?);
            }
        }
        self.model.set_root(node);
        Ok(())
    }

    /// The mesh of an `<instance_geometry>`, or that of an `<instance_controller>` at rest.
    fn instance(&mut self, instance: Element<'a>) -> Result<Attachment> {
        let mut referrer = instance;
        let mut attribute = "url";
        let mut bind_shape = DAffine3::IDENTITY;
        if instance.has_tag_name("instance_controller") {
            // A skin may refer to a morph, which refers to the geometry.
            for _ in 0..2 {
                let Ok(controller) = self.ids.follow(referrer, attribute, "controller") else { break };
                bind_shape *= descendant(controller, "bind_shape_matrix").map_or(Ok(DAffine3::IDENTITY), matrix)?;
                referrer = child(controller, "skin").or(child(controller, "morph")).unwrap_or(controller);
                attribute = "source";
            }
        }
        let geometry = self.ids.follow(referrer, attribute, "geometry")?;
        let placed = self.mesh(geometry, self.materials.bindings_of(instance, &self.ids))?;
        Ok(Attachment { transform: bind_shape * placed.transform, ..placed })
    }

    /// The mesh of a geometry under some bindings, which is read on first use.
    fn mesh(&mut self, geometry: Element<'a>, bindings: Vec<Binding<'a>>) -> Result<Attachment> {
        let key = BoundGeometry { geometry: geometry.id(), bindings };
        if let Some(&known) = self.meshes.get(&key) {
            return Ok(known);
        }
        let material_of = |symbol: &str, uv_sets: &[usize]| self.materials.resolve(&key.bindings, symbol, uv_sets);
        let Measured { origin, value: Geometry { mesh, lines } } = geometry::read(geometry, &self.ids, material_of)?;

        let mesh = self.model.add_mesh(MeshData::new(mesh, Some(lines)));
        let placed = Attachment::mesh(mesh, DAffine3::from_translation(origin));
        self.meshes.insert(key, placed);
        Ok(placed)
    }
}
