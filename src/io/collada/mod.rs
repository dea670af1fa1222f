//! COLLADA: the meshes that the scene's nodes place, in metres with +Y up, and their diffuse colours and textures.

mod geometry;
mod xml;

use std::path::Path;

use glam::{DAffine3, DMat3, DMat4, DVec3};
use roxmltree::NodeId;
use rustc_hash::FxHashMap;

use super::files;
use super::loader::Loader;
use super::materials::{FileMaterial, TextureRef};
use super::model::{Model, Node};
use crate::base::Result;
use xml::{Element, Ids, below, child, children};

/// The number of the material that each of a geometry's symbols stands for.
type Bindings<'a> = Vec<(&'a str, u32)>;

struct Reader<'a> {
    ids: Ids<'a>,
    model: Model,
    node_numbers: FxHashMap<NodeId, usize>,
    material_numbers: FxHashMap<NodeId, u32>,
    /// A geometry is read once for each way of binding its materials.
    mesh_numbers: FxHashMap<(NodeId, Bindings<'a>), usize>,
}

pub fn read(text: &str, folder: &Path, loader: &mut Loader) -> Result<Model> {
    let document = xml::parse(text.trim_start())?;
    let root = document.root_element();
    if !root.has_tag_name("COLLADA") {
        return Err(xml::error(root, "this is XML, but not COLLADA"));
    }
    let all = |name: &'static str| root.descendants().filter(move |element| element.has_tag_name(name));
    let elements: Vec<Element<'_>> = all("visual_scene").chain(all("node")).collect();
    let mut reader = Reader {
        ids: Ids::new(root),
        model: Model::default(),
        node_numbers: elements.iter().map(Element::id).zip(0..).collect(),
        material_numbers: all("material").map(|material| material.id()).zip(0..).collect(),
        mesh_numbers: FxHashMap::default(),
    };
    reader.model.library.materials =
        all("material").map(|material| read_material(material, &reader.ids, folder, loader)).collect();
    let mut nodes: Vec<Node> = elements.iter().map(|&element| reader.node(element)).collect::<Result<_>>()?;

    let chosen = all("instance_visual_scene")
        .next()
        .map(|instance| reader.ids.follow(instance, "url", "visual_scene"))
        .transpose()?;
    let mut top = Node { transform: to_standard_axes(root)?, ..Node::default() };
    match chosen.or(all("visual_scene").next()) {
        Some(scene) => top.children.push(reader.node_numbers[&scene.id()]),
        None => {
            top.meshes = all("geometry")
                .map(|geometry| Ok((reader.mesh(geometry, Vec::new())?, DAffine3::IDENTITY)))
                .collect::<Result<_>>()?
        }
    }
    nodes.push(top);
    reader.model.nodes = nodes;

    let kinds = [
        ("instance_camera", "cameras"),
        ("instance_light", "lights"),
        ("animation", "animations"),
        ("instance_controller", "skins and morphs"),
        ("spline", "splines"),
        ("brep", "boundary representations"),
    ];
    let left_out: Vec<&str> =
        kinds.into_iter().filter(|(tag, _)| all(tag).next().is_some()).map(|(_, name)| name).collect();
    if !left_out.is_empty() {
        loader.warnings.push(format!("not supported, and left out: {}", left_out.join(", ")));
    }
    Ok(reader.model)
}

fn to_standard_axes(root: Element<'_>) -> Result<DAffine3> {
    let setting = |name| child(root, "asset").and_then(|asset| child(asset, name));
    let metres = |unit: Element<'_>| {
        let metres = unit.attribute("meter").unwrap_or("1").trim().replace(',', ".").parse::<f64>().ok();
        metres.filter(|&metres| metres > 0.0).ok_or_else(|| xml::error(unit, "`meter` must be a number above 0"))
    };
    let turn = match setting("up_axis").map(|axis| (axis, axis.text().unwrap_or_default().trim().to_uppercase())) {
        Some((_, up)) if up == "Z_UP" => DMat3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::Y),
        Some((_, up)) if up == "X_UP" => DMat3::from_cols(DVec3::Y, DVec3::NEG_X, DVec3::Z),
        Some((axis, up)) if up != "Y_UP" && !up.is_empty() => {
            return Err(xml::error(axis, "the up axis must be X_UP, Y_UP or Z_UP"));
        }
        _ => DMat3::IDENTITY,
    };
    Ok(DAffine3::from_mat3(turn * setting("unit").map_or(Ok(1.0), metres)?))
}

fn matrix(element: Element<'_>) -> Result<DAffine3> {
    Ok(DAffine3::from_mat4(DMat4::from_cols_array(&xml::fixed(element)?).transpose()))
}

impl<'a> Reader<'a> {
    fn node(&mut self, element: Element<'a>) -> Result<Node> {
        let mut node = Node::default();
        for part in element.children() {
            match part.tag_name().name() {
                "matrix" => node.transform *= matrix(part)?,
                "translate" => node.transform *= DAffine3::from_translation(xml::fixed(part)?.into()),
                "scale" => node.transform *= DAffine3::from_scale(xml::fixed(part)?.into()),
                "rotate" => {
                    let [x, y, z, degrees] = xml::fixed(part)?;
                    let turn = DVec3::new(x, y, z)
                        .try_normalize()
                        .map(|axis| DAffine3::from_axis_angle(axis, degrees.to_radians()));
                    node.transform *= turn.unwrap_or_default();
                }
                "lookat" => {
                    let [eye, target, up] = bytemuck::cast::<[f64; 9], [DVec3; 3]>(xml::fixed(part)?);
                    let back = (eye - target).normalize();
                    let right = up.cross(back).normalize();
                    node.transform *= DAffine3::from_cols(right, back.cross(right), back, eye);
                }
                "skew" => return Err(xml::error(part, "<skew> is not supported").help("export it with matrices")),
                "node" => node.children.push(self.node_numbers[&part.id()]),
                "instance_node" => node.children.push(self.node_numbers[&self.ids.follow(part, "url", "node")?.id()]),
                "instance_geometry" | "instance_controller" => node.meshes.push(self.instance(part)?),
                _ => {}
            }
        }
        Ok(node)
    }

    /// A controller shows its geometry at rest.
    fn instance(&mut self, instance: Element<'a>) -> Result<(usize, DAffine3)> {
        let mut referrer = instance;
        let mut attribute = "url";
        let mut transform = DAffine3::IDENTITY;
        // A skin may be over a morph, which is over the geometry.
        for _ in 0..if instance.has_tag_name("instance_controller") { 2 } else { 0 } {
            let Ok(controller) = self.ids.follow(referrer, attribute, "controller") else { break };
            transform *= below(controller, "bind_shape_matrix").map_or(Ok(DAffine3::IDENTITY), matrix)?;
            (referrer, attribute) =
                (child(controller, "skin").or(child(controller, "morph")).unwrap_or(controller), "source");
        }
        let binding = |binding: Element<'a>| {
            let material = self.ids.follow(binding, "target", "material").ok()?;
            Some((binding.attribute("symbol")?, self.material_numbers[&material.id()]))
        };
        let bindings = instance
            .descendants()
            .filter(|element| element.has_tag_name("instance_material"))
            .filter_map(binding)
            .collect();
        Ok((self.mesh(self.ids.follow(referrer, attribute, "geometry")?, bindings)?, transform))
    }

    fn mesh(&mut self, geometry: Element<'a>, bindings: Bindings<'a>) -> Result<usize> {
        let key = (geometry.id(), bindings);
        if !self.mesh_numbers.contains_key(&key) {
            let material = |symbol: &str| key.1.iter().find(|binding| binding.0 == symbol).map(|binding| binding.1);
            self.model.meshes.push(geometry::read(geometry, &self.ids, material)?);
        }
        Ok(*self.mesh_numbers.entry(key).or_insert(self.model.meshes.len() - 1))
    }
}

fn read_material(material: Element<'_>, ids: &Ids<'_>, folder: &Path, loader: &mut Loader) -> FileMaterial {
    let plain = FileMaterial::plain(material.attribute("name").or(material.attribute("id")).unwrap_or_default());
    let Some(effect) =
        child(material, "instance_effect").and_then(|instance| ids.follow(instance, "url", "effect").ok())
    else {
        return plain;
    };
    let color = |name| Some(DVec3::from_slice(xml::numbers(child(below(effect, name)?, "color")?).get(..3)?).as_vec3());
    let mut texture = || -> Option<TextureRef> {
        // The name leads through a sampler and a surface, either of which may be left out, to the image.
        let mut name = child(below(effect, "diffuse")?, "texture")?.attribute("texture")?;
        for _ in 0..2 {
            let Some(parameter) = effect
                .descendants()
                .find(|other| other.has_tag_name("newparam") && other.attribute("sid") == Some(name))
            else {
                break;
            };
            let by_url = below(parameter, "instance_image").and_then(|image| image.attribute("url"));
            name = by_url.or_else(|| below(parameter, "source").or(below(parameter, "init_from"))?.text())?.trim();
        }
        let origin = child(ids.get("image", name)?, "init_from")?;
        let uri = children(origin, "ref").next().unwrap_or(origin).text()?.trim().trim_start_matches("file://");
        loader.find("texture", folder, &files::name_of_uri(folder, uri)).map(TextureRef::from)
    };
    let color_map = texture();
    let diffuse = if color_map.is_some() { Some(glam::Vec3::ONE) } else { color("diffuse") };
    FileMaterial {
        color: diffuse.unwrap_or(plain.color),
        emission: color("emission").unwrap_or_default(),
        color_map,
        ..plain
    }
}
