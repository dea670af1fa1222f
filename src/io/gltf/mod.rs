//! glTF 2.0, as JSON or GLB.

mod buffers;
mod document;
mod materials;

use std::path::Path;

use glam::{DAffine3, DMat4, DQuat, DVec3, Vec2};

use super::loader::Loader;
use super::model::{Model, Node, Projection};
use super::{strips, text};
use crate::base::{Error, Result, Warnings, bail, limits, printable};
use crate::mesh::{Attribute, Mesh, Semantic};
use buffers::Buffers;
use document::{Document, Primitive, entry};

const SUPPORTED: [&str; 7] = [
    "EXT_mesh_gpu_instancing",
    "EXT_texture_webp",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_transmission",
    "KHR_mesh_quantization",
    "KHR_texture_transform",
];

pub fn read(bytes: &[u8], folder: &Path, loader: &mut Loader) -> Result<Model> {
    let (json, chunk) = buffers::split(bytes)?;
    let document = parse(text::decode(json).trim_end_matches('\0'))?;
    check_support(&document, &mut loader.warnings)?;
    let buffers = Buffers::load(&document, chunk, folder, loader)?;

    let mut model = Model { has_split_vertices: true, ..Model::default() };
    let mut triangles = 0;
    for (index, mesh) in document.meshes.iter().enumerate() {
        let mut whole = Mesh::default();
        for primitive in &mesh.primitives {
            let part = read_primitive(primitive, &document, &buffers)
                .map_err(|error| error.context(format!("mesh {index}")))?;
            // Primitives can share their arrays, so a small file can stand for any number of triangles.
            triangles += part.triangle_count().max(part.positions.len()) as u128;
            limits::check("triangles", triangles, limits::TRIANGLES, 60)?;
            whole.append(&part);
        }

        model.meshes.push(whole);
    }
    model.library.materials = materials::read(&document, &buffers, folder, loader)?;

    let mut nodes: Vec<Node> =
        document.nodes.iter().map(|node| read_node(node, &document, &buffers)).collect::<Result<_>>()?;
    nodes.push(root(&document, &nodes)?);
    Ok(Model { nodes, ..model })
}

fn parse(json: &str) -> Result<Document> {
    serde_json::from_str(json).map_err(|error| {
        let cause = error.to_string();
        let cause = Error::new(format!(
            "this is not glTF 2.0: {}",
            printable(cause.split(" at line ").next().unwrap_or_default())
        ));
        cause.at_line(error.line().max(1), json.lines().nth(error.line().saturating_sub(1)).unwrap_or_default())
    })
}

fn check_support(document: &Document, warnings: &mut Warnings) -> Result<()> {
    let unsupported = |names: &[String]| {
        names.iter().filter(|name| !SUPPORTED.contains(&name.as_str())).map(|name| printable(name)).collect::<Vec<_>>()
    };
    let required = unsupported(&document.extensions_required);
    if !required.is_empty() {
        return Err(Error::new(format!("the file requires {}, which is not supported", required.join(" and ")))
            .help("export it again with that turned off"));
    }
    let primitives = || document.meshes.iter().flat_map(|mesh| &mesh.primitives);
    let features = [
        ("skins", !document.skins.is_empty()),
        ("animations", !document.animations.is_empty()),
        ("morph targets", primitives().any(|primitive| !primitive.targets.is_empty())),
        ("vertex colours", primitives().any(|primitive| primitive.attributes.contains_key("COLOR_0"))),
    ];
    let mut left_out = unsupported(&document.extensions_used);
    left_out.extend(features.into_iter().filter(|feature| feature.1).map(|feature| feature.0.to_owned()));
    if !left_out.is_empty() {
        warnings.push(format!("not supported, and left out: {}", left_out.join(", ")));
    }
    Ok(())
}

/// Points and lines give an empty mesh.
fn read_primitive(primitive: &Primitive, document: &Document, buffers: &Buffers<'_>) -> Result<Mesh> {
    let mut mesh = Mesh::default();
    let mode = primitive.mode.unwrap_or(4);
    let Some(&positions) = primitive.attributes.get("POSITION").filter(|_| mode >= 4) else { return Ok(mesh) };
    let vectors = |accessor| {
        Ok::<Vec<_>, Error>(buffers.read(accessor)?.into_iter().map(|vector| DVec3::from(vector).as_vec3()).collect())
    };
    mesh.positions = vectors(positions)?;
    let count = mesh.positions.len();
    if let Some(&normals) = primitive.attributes.get("NORMAL") {
        let normals = Some(vectors(normals)?).filter(|normals| normals.len() == count);
        normals.into_iter().for_each(|normals| mesh.set_attribute(Attribute::per_vertex(Semantic::Normal, normals)));
    }
    if let Some(&uvs) = primitive.attributes.get("TEXCOORD_0") {
        let uvs: Vec<Vec2> =
            buffers.read(uvs)?.into_iter().map(|[u, v]| Vec2::new(u as f32, (1.0 - v) as f32)).collect();
        if uvs.len() != count {
            bail!("it has {count} positions but {} texture coordinates", uvs.len());
        }
        mesh.set_attribute(Attribute::per_vertex(Semantic::TexCoord(0), uvs));
    }
    let vertex = |[index]: [f64; 1]| match index as u32 {
        vertex if f64::from(vertex) == index && (vertex as usize) < count => Ok(vertex),
        _ => bail!("a face uses vertex {index}, but there are {count}, counted from 0"),
    };
    let indices: Vec<u32> = match primitive.indices {
        Some(accessor) => buffers.read(accessor)?.into_iter().map(vertex).collect::<Result<_>>()?,
        None => (0..count as u32).collect(),
    };
    mesh.faces.corners = match mode {
        4 if indices.len().is_multiple_of(3) => indices,
        4 => bail!("{} corners do not make whole triangles", indices.len()),
        5 => strips::strip(&indices).flatten().collect(),
        6 => strips::fan(&indices).flatten().collect(),
        _ => bail!("{mode} is no primitive mode"),
    };
    if let Some(material) = primitive.material {
        entry(&document.materials, material, "material")?;
        mesh.materials = vec![material as u32; mesh.faces.len()];
    }
    Ok(mesh)
}

fn compose(translation: [f64; 3], rotation: Option<[f64; 4]>, scale: Option<[f64; 3]>) -> DAffine3 {
    let rotation =
        rotation.and_then(|parts| glam::DVec4::from(parts).try_normalize()).map_or(DQuat::IDENTITY, DQuat::from_vec4);
    DAffine3::from_scale_rotation_translation(scale.map_or(DVec3::ONE, DVec3::from), rotation, translation.into())
}

fn read_node(node: &document::Node, document: &Document, buffers: &Buffers<'_>) -> Result<Node> {
    node.children.iter().try_for_each(|&child| entry(&document.nodes, child, "node").map(drop))?;
    let transform = match node.matrix {
        // A skinned mesh is placed by its joints alone.
        _ if node.skin.is_some() => DAffine3::IDENTITY,
        Some(columns) => DAffine3::from_mat4(DMat4::from_cols_array(&columns)),
        None => compose(node.translation, node.rotation, node.scale),
    };
    let camera = node.camera.map(|index| entry(&document.cameras, index, "camera")).transpose()?.and_then(|camera| {
        let perspective = camera.perspective.as_ref().map(|lens| Projection::Perspective(lens.yfov.to_degrees()));
        perspective.or(camera.orthographic.as_ref().map(|lens| Projection::Orthographic(2.0 * lens.ymag.abs())))
    });
    let mut meshes = Vec::new();
    if let Some(mesh) = node.mesh {
        entry(&document.meshes, mesh, "mesh")?;
        let accessor = |name: &str| {
            node.extensions["EXT_mesh_gpu_instancing"]["attributes"][name].as_u64().map(|index| index as usize)
        };
        let vectors = |name| accessor(name).map_or(Ok(Vec::new()), |accessor| buffers.read::<3>(accessor));
        let moves = vectors("TRANSLATION")?;
        let scales = vectors("SCALE")?;
        let turns = accessor("ROTATION").map_or(Ok(Vec::new()), |accessor| buffers.read::<4>(accessor))?;
        let copy = |i: usize| {
            (mesh, compose(moves.get(i).copied().unwrap_or_default(), turns.get(i).copied(), scales.get(i).copied()))
        };
        meshes.extend((0..moves.len().max(turns.len()).max(scales.len()).max(1)).map(copy));
    }
    Ok(Node { transform, children: node.children.clone(), meshes, camera })
}

/// A node above the scene's. A file without scenes shows its topmost nodes, and one without nodes its meshes.
fn root(document: &Document, nodes: &[Node]) -> Result<Node> {
    let children = if document.scenes.is_empty() {
        let mut is_child = vec![false; nodes.len()];
        nodes.iter().flat_map(|node| &node.children).for_each(|&child| is_child[child] = true);
        let topmost: Vec<usize> = (0..nodes.len()).filter(|&node| !is_child[node]).collect();
        if topmost.is_empty() { (0..nodes.len()).collect() } else { topmost }
    } else {
        entry(&document.scenes, document.scene.unwrap_or(0), "scene")?.nodes.clone()
    };
    children.iter().try_for_each(|&node| entry(nodes, node, "node").map(drop))?;
    let loose = if nodes.is_empty() { document.meshes.len() } else { 0 };
    Ok(Node { children, meshes: (0..loose).map(|mesh| (mesh, DAffine3::IDENTITY)).collect(), ..Node::default() })
}
