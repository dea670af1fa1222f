//! Metallic-roughness materials and their textures.

use std::path::Path;

use glam::{Affine2, Vec2, Vec3};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::buffers::{Buffers, inline_data};
use super::document::{Document, Image, Material, TextureUse, entry};
use crate::base::{Result, printable};
use crate::image::WrapMode;
use crate::io::files;
use crate::io::loader::Loader;
use crate::io::materials::{FileMaterial, ImageSource, TextureRef};

pub fn read(
    document: &Document,
    buffers: &Buffers<'_>,
    folder: &Path,
    loader: &mut Loader,
) -> Result<Vec<FileMaterial>> {
    // Many images may share one view.
    let mut of_view = FxHashMap::default();
    let source = |image: &Image| {
        Ok(match (&image.uri, image.buffer_view) {
            (Some(uri), _) => match inline_data(uri) {
                Some(data) => Some(ImageSource::embedded(&data?)),
                None => loader.find("texture", folder, &files::name_of_uri(folder, uri)).map(ImageSource::File),
            },
            (None, Some(view)) => {
                let bytes = buffers.view(view)?;
                Some(of_view.entry(view).or_insert_with(|| ImageSource::embedded(bytes)).clone())
            }
            (None, None) => None,
        })
    };
    let sources: Vec<Option<ImageSource>> = document.images.iter().map(source).collect::<Result<_>>()?;
    document.materials.iter().map(|material| translate(material, document, &sources, loader)).collect()
}

fn number(value: &Value) -> Option<f32> {
    value.as_f64().map(|number| number as f32)
}

fn translate(
    material: &Material,
    document: &Document,
    sources: &[Option<ImageSource>],
    loader: &mut Loader,
) -> Result<FileMaterial> {
    let pbr = &material.pbr_metallic_roughness;
    let extensions = &material.extensions;
    let [red, green, blue, alpha] = pbr.base_color_factor.unwrap_or([1.0; 4]);
    let is_blended = material.alpha_mode.as_deref() == Some("BLEND") && alpha < 0.7;
    if !is_blended && material.alpha_mode.as_deref().is_some_and(|mode| mode != "OPAQUE") {
        loader
            .warnings
            .push(format!("alpha is not supported, so the material `{}` is opaque", printable(&material.name)));
    }
    let is_glass = is_blended
        || number(&extensions["KHR_materials_transmission"]["transmissionFactor"]).is_some_and(|share| share >= 0.5);
    let mut map = |texture: &Option<TextureUse>| {
        texture.as_ref().map_or(Ok(None), |texture| map(texture, document, sources, loader))
    };
    Ok(FileMaterial {
        name: material.name.clone(),
        color: Vec3::new(red, green, blue),
        metallic: pbr.metallic_factor.unwrap_or(1.0),
        roughness: pbr.roughness_factor.unwrap_or(1.0),
        is_coated: true,
        glass: is_glass.then(|| number(&extensions["KHR_materials_ior"]["ior"]).unwrap_or(1.5)),
        emission: Vec3::from(material.emissive_factor)
            * number(&extensions["KHR_materials_emissive_strength"]["emissiveStrength"]).unwrap_or(1.0),
        color_map: map(&pbr.base_color_texture)?,
        metallic_roughness_map: map(&pbr.metallic_roughness_texture)?,
        normal_map: map(&material.normal_texture)?,
        emission_map: map(&material.emissive_texture)?,
    })
}

fn map(
    texture_use: &TextureUse,
    document: &Document,
    sources: &[Option<ImageSource>],
    loader: &mut Loader,
) -> Result<Option<TextureRef>> {
    if texture_use.tex_coord != 0 {
        loader.warnings.push("only the first set of UVs is supported, so textures on other sets were left out");
        return Ok(None);
    }
    let texture = entry(&document.textures, texture_use.index, "texture")?;
    let Some(image) =
        texture.source.or(texture.extensions["EXT_texture_webp"]["source"].as_u64().map(|index| index as usize))
    else {
        return Ok(None);
    };
    let sampler = texture.sampler.map(|index| entry(&document.samplers, index, "sampler")).transpose()?;
    let wrap = sampler.map_or([0; 2], |sampler| [sampler.wrap_s, sampler.wrap_t]).map(|mode| match mode {
        33071 => WrapMode::Clamp,
        33648 => WrapMode::Mirror,
        _ => WrapMode::Repeat,
    });
    let moves = &texture_use.extensions["KHR_texture_transform"];
    let pair = |key: &str, default: f32| Vec2::from([0, 1].map(|axis| number(&moves[key][axis]).unwrap_or(default)));
    let own = Affine2::from_scale_angle_translation(
        pair("scale", 1.0),
        -number(&moves["rotation"]).unwrap_or(0.0),
        pair("offset", 0.0),
    );
    // The transform is meant for glTF's v, which runs downward.
    let flip = Affine2::from_scale_angle_translation(Vec2::new(1.0, -1.0), 0.0, Vec2::Y);
    Ok(entry(sources, image, "image")?.clone().map(|source| TextureRef { source, transform: flip * own * flip, wrap }))
}
