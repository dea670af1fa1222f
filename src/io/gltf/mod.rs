//! glTF 2.0, as JSON or as a binary GLB file.

mod animation;
mod buffers;
mod cameras_and_lights;
mod channels;
mod document;
mod draco;
mod materials;
mod meshes;
mod meshopt;
mod nodes;
mod primitives;
mod skeleton;
mod slots;
mod write;
mod write_materials;

use std::path::Path;
use std::sync::Arc;

use serde_json::Value;

pub use write::write;

use super::loader::Loader;
use super::text;
use crate::base::{Error, Result, Warnings, printable};
use crate::graph::SceneGraph;
use crate::mesh::Convention;
use animation::Animations;
use buffers::{Buffers, Chunks};
use document::Document;

/// The extensions that are read.
const SUPPORTED: [&str; 26] = [
    "EXT_mesh_gpu_instancing",
    "EXT_meshopt_compression",
    "EXT_texture_webp",
    "KHR_animation_pointer",
    "KHR_draco_mesh_compression",
    "KHR_lights_punctual",
    "KHR_materials_anisotropy",
    "KHR_materials_clearcoat",
    "KHR_materials_diffuse_transmission",
    "KHR_materials_dispersion",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_iridescence",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_sheen",
    "KHR_materials_specular",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_materials_variants",
    "KHR_materials_volume",
    "KHR_materials_volume_scatter",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_node_visibility",
    "KHR_texture_basisu",
    "KHR_texture_transform",
];

/// The extensions that are not read, and that change nothing in a picture.
const HARMLESS: [&str; 12] = [
    "EXT_instance_features",
    "EXT_mesh_features",
    "EXT_mesh_manifold",
    "EXT_structural_metadata",
    "KHR_audio",
    "KHR_audio_emitter",
    "MSFT_audio_emitter",
    "KHR_node_hoverability",
    "KHR_node_selectability",
    "KHR_xmp",
    "KHR_xmp_json_ld",
    "MSFT_lod",
];

pub fn read(bytes: &[u8], folder: &Path, loader: &mut Loader) -> Result<SceneGraph> {
    let Chunks { json, binary } = Chunks::of(bytes)?;
    let document = Document::parse(text::decode(json).trim_end_matches('\0'))?;
    check_support(&document, &mut loader.warnings)?;

    let buffers = Buffers::load(&document, binary, folder, loader)?;
    let images = materials::find_images(&document, &buffers, folder, loader)?;
    mention_uris(&document.extensions, folder, loader);

    let read_material = |number| materials::read(&document, number, &images, &mut loader.warnings);
    let materials = (0..document.materials.len()).map(read_material).collect::<Result<_>>()?;
    let (mut model, sources) = nodes::read(&document, &buffers, materials, &mut loader.warnings)?;
    model.convention = Some(Convention::MetresYUp);
    if !document.animations.is_empty() {
        let data = buffers.into_data();
        model.clips = Some(Arc::new(Animations::new(document, data, images, sources)));
    }
    Ok(model)
}

/// Tells the loader of every `uri` at any depth in `value`. Extensions name files such as sounds and lamp profiles.
fn mention_uris(value: &Value, folder: &Path, loader: &mut Loader) {
    if let Some(uri) = value["uri"].as_str() {
        buffers::mention(uri, folder, loader);
    }
    let members = value.as_object().into_iter().flat_map(|members| members.values());
    for inner in members.chain(document::list(value)) {
        mention_uris(inner, folder, loader);
    }
}

fn unsupported(extensions: &[String]) -> Vec<String> {
    let is_known = |name: &str| SUPPORTED.contains(&name) || HARMLESS.contains(&name);
    extensions.iter().filter(|name| !is_known(name)).map(|name| printable(name)).collect()
}

/// Refuses a file that requires an extension which is not read, and warns of one that merely uses such an extension.
fn check_support(document: &Document, warnings: &mut Warnings) -> Result<()> {
    let required = unsupported(&document.extensions_required);
    if !required.is_empty() {
        return Err(Error::new(format!("the file requires {}, which is not supported", required.join(" and ")))
            .help("export the model again without that extension"));
    }
    let left_out = unsupported(&document.extensions_used);
    if !left_out.is_empty() {
        warnings.push(format!("these glTF extensions are not supported, and were left out: {}", left_out.join(", ")));
    }
    Ok(())
}
