//! Nodes, with the meshes, cameras and lights that stand at them.

use glam::{DAffine3, DMat4, DQuat, DVec3, Vec3};
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value;

use super::buffers::Buffers;
use super::document::{self, Document, Lens, entry, index, list};
use super::materials::{number, numbers};
use super::primitives::{self, Joined, Pose};
use super::targets::Target;
use crate::base::{Result, Warnings, bail, limits, printable};
use crate::io::materials::{FileMaterial, Variant};
use crate::io::model::{FileCamera, FileLight, LightShape, Model, Motion, Node, Projection};
use crate::mesh::{Mesh, Semantic};

/// A material's number, and those that variants put in its place.
type Mappings = (Option<usize>, Vec<(usize, usize)>);

/// A mesh is read once for each pose: by its number, the bits of its weights, its skin, and its node if that has weights
/// that are animated.
type MeshKey = (usize, Vec<u64>, Option<usize>, Option<usize>);

/// How a model's meshes came about, for reading them again in another pose.
#[derive(Clone, Default)]
pub struct Sources {
    /// For each, the first node that shows it.
    pub nodes: Vec<Option<usize>>,
    /// Primitives whose material has variants get a copy of it, so that those can replace it for them alone.
    mapped_materials: FxHashMap<Mappings, usize>,
}

impl Sources {
    /// The numbers of the copies that were made of one of the file's materials.
    pub fn copies_of_material(&self, material: usize) -> impl Iterator<Item = usize> {
        self.mapped_materials
            .iter()
            .filter(move |((original, _), _)| *original == Some(material))
            .map(|(_, &copy)| copy)
    }
}

struct Reader<'a> {
    document: &'a Document,
    buffers: &'a Buffers<'a>,
    warnings: &'a mut Warnings,
    model: Model,
    /// Each node's place in the model, for the skins.
    to_world: Vec<DAffine3>,
    meshes: FxHashMap<MeshKey, usize>,
    morphed_nodes: FxHashSet<usize>,
    sources: Sources,
    triangles: u128,
}

pub fn read(
    document: &Document,
    buffers: &Buffers<'_>,
    materials: Vec<FileMaterial>,
    warnings: &mut Warnings,
) -> Result<(Model, Sources)> {
    document
        .nodes
        .iter()
        .flat_map(|node| &node.children)
        .try_for_each(|&child| entry(&document.nodes, child, "node").map(drop))?;
    let mut model = Model::default();
    model.library.materials = materials;
    let variants = list(&document.extensions["KHR_materials_variants"]["variants"]).iter().enumerate();
    let name = |number: usize, variant: &Value| variant["name"].as_str().map_or(number.to_string(), str::to_owned);
    model.library.variants =
        variants.map(|(number, own)| Variant { name: name(number, own), replacements: Vec::new() }).collect();
    let mut reader = Reader::new(document, buffers, model, warnings);
    let channels = document.animations.iter().flat_map(|animation| list(&animation["channels"]));
    reader.morphed_nodes = channels.filter_map(Target::of).flat_map(|target| target.morphed_nodes(document)).collect();

    let mut nodes: Vec<Node> = (0..document.nodes.len()).map(|node| reader.node(node)).collect::<Result<_>>()?;
    let children = if document.scenes.is_empty() {
        Some(topmost(document)).filter(|topmost| !topmost.is_empty()).unwrap_or_else(|| (0..nodes.len()).collect())
    } else {
        entry(&document.scenes, document.scene.unwrap_or(0), "scene")?.nodes.clone()
    };
    children.iter().try_for_each(|&node| entry(&nodes, node, "node").map(drop))?;
    // A file without scenes shows its topmost nodes, and one without nodes its meshes.
    let loose = (0..if nodes.is_empty() { document.meshes.len() } else { 0 })
        .map(|mesh| Ok((reader.mesh(mesh, None)?, DAffine3::IDENTITY)));
    nodes.push(Node { children, meshes: loose.collect::<Result<_>>()?, ..Node::default() });
    Ok((Model { nodes, ..reader.model }, reader.sources))
}

/// Brings a model's nodes, cameras and lights to those of the `posed` document, and reads its meshes that are
/// [`Motion::Deforming`] again.
pub fn repose(posed: &Document, buffers: &Buffers<'_>, sources: &Sources, model: &mut Model) -> Result<()> {
    for (node, stated) in model.nodes.iter_mut().zip(&posed.nodes) {
        let mut moved = without_meshes(posed, stated)?;
        // The shape of the frame stays as the file has it.
        if let (Some(camera), Some(at_rest)) = (&mut moved.camera, &node.camera) {
            camera.aspect = at_rest.aspect;
        }
        *node = Node { meshes: std::mem::take(&mut node.meshes), skinned_mesh: node.skinned_mesh, ..moved };
    }
    let known_warnings = &mut Warnings::default();
    let mut reader = Reader::new(posed, buffers, std::mem::take(model), known_warnings);
    reader.sources = sources.clone();
    for (number, node) in sources.nodes.iter().enumerate() {
        if let Some(node) = node.map(|node| &posed.nodes[node])
            && let Some(mesh) = node.mesh
            && reader.model.motions[number] == Motion::Deforming
        {
            reader.model.meshes[number] = reader.posed_mesh(mesh, Some(node), number)?;
        }
    }
    *model = reader.model;
    Ok(())
}

fn without_meshes(document: &Document, node: &document::Node) -> Result<Node> {
    let mut result = Node { transform: transform(node), children: node.children.clone(), ..Node::default() };
    if result.transform.matrix3.determinant() == 0.0 && node.matrix.is_none() {
        let signs = node.scale.map(|scale| scale.map(|factor| if factor < 0.0 { -1.0 } else { 1.0 }));
        result.lost_rotation = Some(compose([0.0; 3], node.rotation, signs).matrix3);
    }
    result.is_hidden = node.extensions["KHR_node_visibility"]["visible"] == false;
    if let Some(number) = node.camera {
        result.camera = camera(entry(&document.cameras, number, "camera")?, &node.name, number).map(Box::new);
    }
    if let Some(number) = index(&node.extensions["KHR_lights_punctual"]["light"]) {
        let stated = entry(list(&document.extensions["KHR_lights_punctual"]["lights"]), number, "light")?;
        result.light = Some(light(stated).map_err(|error| error.context(format!("light {number}")))?.into());
    }
    Ok(result)
}

/// A skin counts only for a mesh that has joints.
pub fn skin_of(document: &Document, node: &document::Node) -> Option<usize> {
    let primitives = &document.meshes.get(node.mesh?)?.primitives;
    node.skin.filter(|_| primitives.iter().any(|own| own.attributes.contains_key("JOINTS_0")))
}

fn compose(translation: [f64; 3], rotation: Option<[f64; 4]>, scale: Option<[f64; 3]>) -> DAffine3 {
    let rotation =
        rotation.and_then(|parts| glam::DVec4::from(parts).try_normalize()).map_or(DQuat::IDENTITY, DQuat::from_vec4);
    DAffine3::from_scale_rotation_translation(scale.map_or(DVec3::ONE, DVec3::from), rotation, translation.into())
}

fn of_columns(columns: &[f64; 16]) -> DAffine3 {
    DAffine3::from_mat4(DMat4::from_cols_array(columns))
}

fn transform(node: &document::Node) -> DAffine3 {
    node.matrix.as_ref().map_or_else(|| compose(node.translation, node.rotation, node.scale), of_columns)
}

fn topmost(document: &Document) -> Vec<usize> {
    let mut is_child = vec![false; document.nodes.len()];
    document.nodes.iter().flat_map(|node| &node.children).for_each(|&child| is_child[child] = true);
    (0..is_child.len()).filter(|&node| !is_child[node]).collect()
}

/// Cycles are left to be reported where the nodes are placed.
fn places(document: &Document) -> Vec<DAffine3> {
    let mut places = vec![None; document.nodes.len()];
    let mut pending: Vec<_> = topmost(document).into_iter().map(|node| (node, DAffine3::IDENTITY)).collect();
    while let Some((node, above)) = pending.pop() {
        if places[node].is_none() {
            let own = *places[node].insert(above * transform(&document.nodes[node]));
            pending.extend(document.nodes[node].children.iter().map(|&child| (child, own)));
        }
    }
    places.into_iter().map(Option::unwrap_or_default).collect()
}

fn camera(camera: &document::Camera, node_name: &str, number: usize) -> Option<FileCamera> {
    let lens @ &Lens { yfov, aspect_ratio, xmag, ymag, znear, .. } =
        camera.perspective.as_ref().or(camera.orthographic.as_ref())?;
    let (projection, aspect) = match camera.perspective {
        Some(_) => (Projection::Perspective(yfov.to_degrees()), aspect_ratio),
        None => (Projection::Orthographic(2.0 * ymag.abs()), Some((xmag / ymag).abs())),
    };
    let name = [node_name, &camera.name]
        .into_iter()
        .find(|name| !name.is_empty())
        .map_or(format!("camera_{number}"), str::to_owned);
    let near = znear.clamp(0.0, limits::COORDINATE.into());
    let clip = [near, lens.zfar.filter(|&far| far > near).unwrap_or(f64::INFINITY)];
    Some(FileCamera {
        name,
        to_world: DAffine3::IDENTITY,
        projection,
        clip,
        aspect: aspect.filter(|aspect| (1e-2..1e2).contains(aspect)),
    })
}

fn light(light: &Value) -> Result<FileLight> {
    let shape = match light["type"].as_str() {
        Some("point") => LightShape::Point,
        Some("directional") => LightShape::Directional,
        Some("spot") => {
            let outer = number(&light["spot"], "outerConeAngle", std::f32::consts::FRAC_PI_4)?;
            LightShape::Spot(
                [outer, number(&light["spot"], "innerConeAngle", 0.0)?]
                    .map(|angle| angle.clamp(0.0, std::f32::consts::PI).cos()),
            )
        }
        _ => bail!("{} is no type of light", printable(&light["type"].to_string())),
    };
    let intensity = Vec3::from(numbers(light, "color", 0, 1.0)?) * number(light, "intensity", 1.0)?;
    let intensity = intensity.map(|part| if part > 0.0 { part.min(1e20) } else { 0.0 });
    let range = Some(number(light, "range", 0.0)?).filter(|&range| range > 0.0).unwrap_or(f32::INFINITY);
    Ok(FileLight { to_world: DAffine3::IDENTITY, shape, intensity, range })
}

impl<'a> Reader<'a> {
    fn new(document: &'a Document, buffers: &'a Buffers<'a>, model: Model, warnings: &'a mut Warnings) -> Self {
        let (meshes, morphed_nodes, sources) = Default::default();
        let to_world = places(document);
        Self { document, buffers, warnings, model, to_world, meshes, morphed_nodes, sources, triangles: 0 }
    }

    fn node(&mut self, node_number: usize) -> Result<Node> {
        let node = &self.document.nodes[node_number];
        let document = self.document;
        let extensions = &node.extensions;
        let mut result = without_meshes(document, node)?;
        let Some(mesh) = node.mesh else { return Ok(result) };
        let mesh = self.mesh(mesh, Some(node_number))?;
        if skin_of(document, node).is_some() {
            return Ok(Node { skinned_mesh: Some(mesh), ..result });
        }
        let accessor = |name: &str| index(&extensions["EXT_mesh_gpu_instancing"]["attributes"][name]);
        let vectors = |name| accessor(name).map_or(Ok(Vec::new()), |accessor| self.buffers.read::<3>(accessor));
        let moves = vectors("TRANSLATION")?;
        let scales = vectors("SCALE")?;
        let turns = accessor("ROTATION").map_or(Ok(Vec::new()), |accessor| self.buffers.read::<4>(accessor))?;
        let copy = |i: usize| {
            (mesh, compose(moves.get(i).copied().unwrap_or_default(), turns.get(i).copied(), scales.get(i).copied()))
        };
        result.meshes.extend((0..moves.len().max(turns.len()).max(scales.len()).max(1)).map(copy));
        Ok(result)
    }

    /// Each joint's place in the model, times its inverse bind matrix.
    fn joints(&self, skin: usize) -> Result<Vec<DAffine3>> {
        let skin = entry(&self.document.skins, skin, "skin")?;
        let inverses =
            skin.inverse_bind_matrices.map_or(Ok(Vec::new()), |accessor| self.buffers.read::<16>(accessor))?;
        let joint = |(number, &node): (usize, &usize)| {
            Ok(*entry(&self.to_world, node, "node")? * inverses.get(number).map_or(DAffine3::IDENTITY, of_columns))
        };
        skin.joints.iter().enumerate().map(joint).collect()
    }

    /// The model's number for a mesh as a node shows it.
    fn mesh(&mut self, number: usize, node_number: Option<usize>) -> Result<usize> {
        let mesh = entry(&self.document.meshes, number, "mesh")?;
        let node = node_number.map(|own| &self.document.nodes[own]);
        let weights = node.and_then(|node| node.weights.as_ref()).unwrap_or(&mesh.weights);
        let key = (
            number,
            weights.iter().map(|weight| weight.to_bits()).collect(),
            node.and_then(|node| skin_of(self.document, node)),
            node_number.filter(|node| self.morphed_nodes.contains(node)),
        );
        if let Some(&known) = self.meshes.get(&key) {
            return Ok(known);
        }
        let mesh = self.posed_mesh(number, node, self.model.meshes.len())?;
        self.model.meshes.push(mesh);
        self.sources.nodes.push(node_number);
        Ok(*self.meshes.entry(key).or_insert(self.model.meshes.len() - 1))
    }

    /// Its points and lines go into the model, under the number `in_model`.
    fn posed_mesh(&mut self, number: usize, node: Option<&document::Node>, in_model: usize) -> Result<Mesh> {
        let mesh = &self.document.meshes[number];
        let skin = node.and_then(|node| skin_of(self.document, node));
        let weights = node.and_then(|node| node.weights.as_ref()).unwrap_or(&mesh.weights);
        let joints = skin.map_or(Ok(Vec::new()), |skin| self.joints(skin))?;
        let mut whole = Joined::default();
        for primitive in &mesh.primitives {
            let part = self
                .primitive(primitive, Pose { weights, joints: &joints })
                .map_err(|error| error.context(format!("mesh {number}")))?;
            // Primitives can share their arrays, so a small file can stand for any number of triangles.
            self.triangles += part
                .mesh
                .triangle_count()
                .max(part.mesh.positions.len())
                .max(part.loose.len())
                .max(part.loose.vertices.positions.len()) as u128;
            limits::check("triangles", self.triangles, limits::TRIANGLES, 60)?;
            whole.append(part);
        }
        let (mesh, loose) = whole.welded();
        self.model.loose.extend((loose.len() > 0).then_some((in_model, loose)));
        Ok(mesh)
    }

    fn primitive(&mut self, primitive: &document::Primitive, pose: Pose<'_>) -> Result<Joined> {
        let library = &mut self.model.library;
        let mut mappings = Vec::new();
        for mapping in list(&primitive.extensions["KHR_materials_variants"]["mappings"]) {
            let variants = list(&mapping["variants"]).iter().filter_map(index);
            mappings.extend(
                index(&mapping["material"])
                    .into_iter()
                    .flat_map(|material| variants.clone().map(move |variant| (variant, material))),
            );
        }
        mappings.iter().try_for_each(|mapping| entry(&library.variants, mapping.0, "variant").map(drop))?;
        let all: Vec<usize> = primitive.material.into_iter().chain(mappings.iter().map(|mapping| mapping.1)).collect();
        all.iter().try_for_each(|&material| entry(&self.document.materials, material, "material").map(drop))?;
        let is_opaque = all.iter().all(|&material| !library.materials[material].parameters.has_vertex_alpha);

        let mut part = primitives::read(primitive, self.document, self.buffers, pose, is_opaque)?;
        // Once primitives are joined, one that lacks a set has zeros there.
        if let Some(FileMaterial { name, parameters }) = primitive.material.map(|material| &library.materials[material])
            && parameters
                .images()
                .any(|(_, image)| part.mesh.attribute(Semantic::TexCoord(image.mapping.set)).is_none())
        {
            self.warnings
                .push(format!("a primitive lacks the UVs for `{}`, so its texture is one colour", printable(name)));
        }
        let material = if mappings.is_empty() {
            primitive.material
        } else {
            Some(*self.sources.mapped_materials.entry((primitive.material, mappings)).or_insert_with_key(
                |(own, mappings)| {
                    let copy = library.materials.len();
                    library
                        .materials
                        .push(own.map_or(FileMaterial::plain("default"), |own| library.materials[own].clone()));
                    mappings
                        .iter()
                        .for_each(|&(variant, material)| library.variants[variant].replacements.push((copy, material)));
                    copy
                },
            ))
        };
        part.mesh.materials = material.map_or(Vec::new(), |material| vec![material as u32; part.mesh.faces.len()]);
        part.loose.vertices.materials = material.map_or(Vec::new(), |material| vec![material as u32; part.loose.len()]);
        Ok(part)
    }
}
