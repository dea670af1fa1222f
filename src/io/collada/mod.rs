//! COLLADA: the meshes that the scene's nodes place, in metres with +Y up, and their materials. It may be zipped.

mod effects;
mod geometry;

use std::path::Path;

use glam::{DAffine3, DMat3, DMat4, DVec3};
use roxmltree::NodeId;
use rustc_hash::FxHashMap;

use super::archive::{self, Archive};
use super::loader::Loader;
use super::materials::ImageSource;
use super::model::{Model, Node};
use super::text;
use super::xml::{self, Element, Ids, below, child, children};
use crate::base::{Error, Result, printable};
use crate::material::Input;
use crate::mesh::Convention;
use crate::texture::Texture;
use effects::FindImage;

/// What one of a geometry's symbols stands for: the number of a material, and the set for each `texcoord` of it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Binding<'a> {
    symbol: &'a str,
    material: u32,
    sets: Vec<(&'a str, usize)>,
}

struct Reader<'a> {
    ids: Ids<'a>,
    model: Model,
    node_numbers: FxHashMap<NodeId, usize>,
    material_numbers: FxHashMap<NodeId, u32>,
    /// For each of the file's materials, the `texcoord` of each texture.
    texcoords: Vec<Vec<(Input, &'a str)>>,
    /// A material is copied for each way of binding its textures to other sets than the first.
    rebound: FxHashMap<(u32, Vec<u8>), u32>,
    /// A geometry is read once for each way of binding its materials.
    meshes: FxHashMap<(NodeId, Vec<Binding<'a>>), (usize, DAffine3)>,
}

pub fn read(bytes: &[u8], folder: &Path, loader: &mut Loader) -> Result<Model> {
    if !bytes.starts_with(archive::MAGIC) {
        let find_image = &mut |uri: &str, loader: &mut Loader| {
            let name = loader.finder.name_of_uri(folder, uri);
            Ok(loader.find("texture", folder, &name).map(ImageSource::File))
        };
        return read_document(&text::decode(bytes), folder, find_image, loader);
    }
    let mut archive = Archive::new(bytes)?;
    let manifest = archive.read("manifest.xml")?.map(|bytes| text::decode(&bytes).into_owned()).unwrap_or_default();
    let named = xml::parse(manifest.trim_start())
        .ok()
        .and_then(|own| Some(below(own.root(), "dae_root")?.text()?.trim().split('#').next()?.to_owned()));
    let name =
        named.or_else(|| archive.first_with("dae")).ok_or_else(|| Error::new("the archive holds no .dae file"))?;
    let bytes = archive.read(&name)?.ok_or_else(|| Error::new(format!("the archive lacks `{}`", printable(&name))))?;
    let find_image =
        &mut |uri: &str, loader: &mut Loader| archive.image(name.rsplit_once('/').unwrap_or_default().0, uri, loader);
    read_document(&text::decode(&bytes), folder, find_image, loader).map_err(|error| error.context(printable(&name)))
}

fn read_document(text: &str, folder: &Path, find_image: &mut FindImage<'_>, loader: &mut Loader) -> Result<Model> {
    let document = xml::parse(text.trim_start())?;
    let root = document.root_element();
    if !root.has_tag_name("COLLADA") {
        return Err(xml::error(root, "this is XML, but not COLLADA"));
    }
    mention_files(root, folder, loader);
    let all = |name: &'static str| root.descendants().filter(move |element| element.has_tag_name(name));
    let elements: Vec<Element<'_>> = all("visual_scene").chain(all("node")).collect();
    let mut reader = Reader {
        ids: Ids::new(root),
        model: Model { convention: Some(Convention::MetresYUp), ..Model::default() },
        node_numbers: elements.iter().map(Element::id).zip(0..).collect(),
        material_numbers: all("material").map(|material| material.id()).zip(0..).collect(),
        texcoords: Vec::new(),
        rebound: FxHashMap::default(),
        meshes: FxHashMap::default(),
    };
    (reader.model.library.materials, reader.texcoords) = all("material")
        .map(|material| effects::read(material, &reader.ids, find_image, loader))
        .collect::<Result<_>>()?;
    let mut nodes: Vec<Node> = elements.iter().map(|&element| reader.node(element)).collect::<Result<_>>()?;

    let chosen = all("instance_visual_scene")
        .next()
        .map(|instance| reader.ids.follow(instance, "url", "visual_scene"))
        .transpose()?;
    let mut top = Node { transform: to_standard_axes(root)?, ..Node::default() };
    match chosen.or(all("visual_scene").next()) {
        Some(scene) => top.children = std::mem::take(&mut nodes[reader.node_numbers[&scene.id()]].children),
        None => {
            top.meshes = all("geometry").map(|geometry| reader.mesh(geometry, Vec::new())).collect::<Result<_>>()?
        }
    }
    nodes.push(top);
    reader.model.nodes = nodes;

    let has = |tag| all(tag).next().is_some();
    if has("instance_controller") {
        loader.warnings.push("skins and morphs are shown at rest; export the model as glTF to pose and play them");
    } else if has("animation") {
        loader.warnings.push("its animation is not played; export the model as glTF to play it");
    }
    if has("instance_camera") || has("instance_light") {
        loader.warnings.push("its cameras and lights are not read; export the model as glTF to use them");
    }
    if has("spline") || has("brep") {
        loader.warnings.push("splines and boundary representations were left out; export them as meshes");
    }
    Ok(reader.model)
}

/// Tells the loader of every image, shader and other document that the file names, whether or not it is shown.
fn mention_files(root: Element<'_>, folder: &Path, loader: &mut Loader) {
    for element in root.descendants() {
        let is_image = element.has_tag_name("ref") || element.has_tag_name("init_from");
        let uris =
            [element.text().filter(|_| is_image), element.attribute("url").and_then(|url| url.split('#').next())];
        for uri in uris.into_iter().flatten().map(str::trim).filter(|uri| !uri.is_empty()) {
            let name = loader.finder.name_of_uri(folder, uri.trim_start_matches("file://"));
            loader.mention(folder, &name);
        }
    }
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
            let set = |input: Element<'a>| Some((input.attribute("semantic")?, xml::count(input, "input_set").ok()??));
            let sets = children(binding, "bind_vertex_input").filter_map(set).collect();
            Some(Binding {
                symbol: binding.attribute("symbol")?,
                material: self.material_numbers[&material.id()],
                sets,
            })
        };
        let bindings = instance
            .descendants()
            .filter(|element| element.has_tag_name("instance_material"))
            .filter_map(binding)
            .collect();
        let (mesh, from_origin) = self.mesh(self.ids.follow(referrer, attribute, "geometry")?, bindings)?;
        Ok((mesh, transform * from_origin))
    }

    fn mesh(&mut self, geometry: Element<'a>, bindings: Vec<Binding<'a>>) -> Result<(usize, DAffine3)> {
        let key = (geometry.id(), bindings);
        if let Some(&known) = self.meshes.get(&key) {
            return Ok(known);
        }
        let materials = &mut self.model.library.materials;
        let material = |symbol: &str, present: &[usize]| {
            let Binding { material, sets, .. } = key.1.iter().find(|binding| binding.symbol == symbol)?;
            let texcoords = &self.texcoords[*material as usize];
            let place = |name| {
                sets.iter().find(|set| set.0 == name).and_then(|set| present.iter().position(|&own| own == set.1))
            };
            let places: Vec<u8> = texcoords.iter().map(|&(_, name)| place(name).unwrap_or(0) as u8).collect();
            if places.iter().all(|&place| place == 0) {
                return Some(*material);
            }
            Some(*self.rebound.entry((*material, places)).or_insert_with_key(|(_, places)| {
                let mut copy = materials[*material as usize].clone();
                for (&(input, _), &place) in texcoords.iter().zip(places) {
                    if let Texture::Image(image) = &mut copy.parameters[input] {
                        image.mapping.set = place;
                    }
                }
                materials.push(copy);
                materials.len() as u32 - 1
            }))
        };
        let (mesh, loose, origin) = geometry::read(geometry, &self.ids, material)?;
        self.model.loose.insert(self.model.meshes.len(), loose);
        self.model.meshes.push(mesh);
        Ok(*self.meshes.entry(key).or_insert((self.model.meshes.len() - 1, DAffine3::from_translation(origin))))
    }
}
