//! Wavefront MTL. tobj reads the statements, one at a time so that a bad one loses only itself.

use std::path::Path;

use glam::{Affine2, Vec2, Vec3};
use rustc_hash::FxHashMap;

use super::loader::Loader;
use super::materials::{FileMaterial, MaterialLibrary, TextureRef};
use super::text::Scanner;
use super::{files, text};
use crate::base::printable;
use crate::base::units::counted;
use crate::image::WrapMode;

/// The materials called `names`, from the libraries that `mtllib` lines name. What is missing is plain, with a warning.
pub fn library(libraries: &[&str], names: &[&str], folder: &Path, loader: &mut Loader) -> MaterialLibrary {
    let mut library = MaterialLibrary::default();
    let mut defined = FxHashMap::default();
    for line in libraries.iter().map(|line| line.trim_matches('"')).filter(|line| !line.is_empty()) {
        let words: Vec<_> =
            line.split_whitespace().filter_map(|word| files::locate(folder, word.trim_matches('"'))).collect();
        let is_one_name = words.is_empty() || files::locate(folder, line).is_some();
        library.mtl_files.extend(if is_one_name {
            loader.find("material library", folder, line).into_iter().collect()
        } else {
            words
        });
    }
    library.mtl_files.dedup();
    for file in &library.mtl_files {
        match loader.read(file) {
            Ok(bytes) => {
                let materials = parse(&text::decode(&bytes), loader);
                defined.extend(
                    materials.into_iter().map(|material| (material.name.clone(), (material, files::folder_of(file)))),
                );
            }
            Err(error) => loader.warnings.push(error.to_string()),
        }
    }
    let missing: Vec<_> = names.iter().filter(|&&name| !defined.contains_key(name)).collect();
    // A missing library has been warned of already.
    if let Some(first) = missing.first().filter(|_| libraries.is_empty() || !library.mtl_files.is_empty()) {
        loader.warnings.push(format!(
            "no library defines {}, such as `{}`",
            counted(missing.len(), "material"),
            printable(first)
        ));
    }
    let material = |&name: &&str| {
        defined.get(name).map_or(FileMaterial::plain(name), |(found, folder)| translate(found, folder, loader))
    };
    library.materials = names.iter().map(material).collect();
    library
}

fn parse(text: &str, loader: &mut Loader) -> Vec<tobj::Material> {
    let load =
        |text: &str| tobj::load_mtl_buf(&mut text.as_bytes()).ok().and_then(|(mut materials, _)| materials.pop());
    let mut scanner = Scanner::new(text);
    let mut blocks = Vec::<(&str, String)>::new();
    while let Some(keyword) = scanner.next_word() {
        if is_unsupported_map(keyword) {
            loader.warnings.push(format!("`{}` maps are not supported, and were left out", printable(keyword)));
        }
        let keyword = canonical(keyword);
        let rest = scanner.rest_of_line();
        if keyword == "newmtl" {
            blocks.push((rest, String::new()));
        } else if let Some((_, block)) = blocks.last_mut() {
            let values = if keyword.starts_with("map_") {
                rest.to_owned()
            } else {
                rest.trim_start_matches("-halo").replace(',', ".")
            };
            // tobj panics on a colour of fewer than three numbers, and one number means grey.
            let repeats = if keyword.starts_with('K') && values.split_whitespace().count() < 3 { 3 } else { 1 };
            let line =
                format!("{keyword}{}\n", format!(" {}", values.replace(char::is_whitespace, " ")).repeat(repeats));
            match keyword {
                "" => {}
                _ if !values.trim().is_empty() && load(&format!("newmtl m\n{line}")).is_some() => block.push_str(&line),
                _ => loader
                    .warnings
                    .push(format!("the material statement `{keyword} {}` was not understood", printable(rest))),
            }
        }
    }
    blocks
        .iter()
        .filter_map(|(name, block)| {
            Some(tobj::Material { name: (*name).to_owned(), ..load(&format!("newmtl m\n{block}"))? })
        })
        .collect()
}

/// The usual spelling of a statement that matters here, or nothing.
fn canonical(keyword: &str) -> &'static str {
    let known = ["newmtl", "Kd", "Ks", "Ke", "Ns", "Ni", "d", "Tr", "illum", "Pr", "Pm", "map_Kd", "map_Ke"];
    known.into_iter().find(|known| known.eq_ignore_ascii_case(keyword)).unwrap_or_default()
}

/// An ambient map does not count: it repeats the colour's, for a term that real light replaces.
fn is_unsupported_map(keyword: &str) -> bool {
    let lower = keyword.to_ascii_lowercase();
    let is_map = lower.starts_with("map_") || ["bump", "norm", "disp", "decal", "refl"].contains(&lower.as_str());
    is_map && lower != "map_ka" && canonical(keyword).is_empty()
}

fn translate(mtl: &tobj::Material, folder: &Path, loader: &mut Loader) -> FileMaterial {
    let number = |key: &str| mtl.unknown_param.get(key).and_then(|value| value.trim().parse::<f32>().ok());
    let specular = mtl.specular.map_or(Vec3::ZERO, Vec3::from);
    let color_map = mtl.diffuse_texture.as_deref().and_then(|statement| map(statement, folder, loader));
    let emission_map = mtl.unknown_param.get("map_Ke").and_then(|statement| map(statement, folder, loader));
    // Exporters leave Kd at anything, black included, once a texture gives the colour.
    let color = if color_map.is_some() { Vec3::ONE } else { mtl.diffuse.map_or(Vec3::splat(0.8), Vec3::from) };
    if color.max_element() > 1.01 {
        loader.warnings.push(format!("the colour of `{}` is above 1, and was clipped", printable(&mtl.name)));
    }
    // Models 3 and 5 ray trace reflections, and are what exporters write for metals.
    let is_mirror =
        matches!(mtl.illumination_model, Some(3 | 5)) && specular.max_element() > 0.1 && number("Pm").is_none();
    let opacity =
        mtl.dissolve.or(number("Tr").filter(|&transparency| transparency < 1.0).map(|transparency| 1.0 - transparency));
    let is_clear = opacity.map_or(matches!(mtl.illumination_model, Some(6 | 7)), |opacity| opacity < 0.7);
    // A Phong exponent n matches α = √(2 / (n + 2)), and roughness is √α.
    let roughness = number("Pr").or(mtl.shininess.map(|exponent| (2.0 / (exponent.max(0.0) + 2.0)).powf(0.25)));
    FileMaterial {
        color: if is_mirror && color == Vec3::ZERO { specular } else { color },
        metallic: number("Pm").unwrap_or(f32::from(u8::from(is_mirror))),
        roughness: if is_clear { number("Pr").unwrap_or(0.0) } else { roughness.unwrap_or(0.5) },
        is_coated: number("Pr").is_some()
            || (specular.max_element() > 0.0 && !matches!(mtl.illumination_model, Some(0 | 1))),
        glass: is_clear.then(|| mtl.optical_density.filter(|&index| index > 1.0).unwrap_or(1.5)),
        emission: mtl.emissive.map_or(Vec3::splat(f32::from(u8::from(emission_map.is_some()))), Vec3::from),
        color_map,
        emission_map,
        ..FileMaterial::plain(&mtl.name)
    }
}

/// A map statement: options such as `-s 2 2 1`, then a file name that may hold spaces.
fn map(statement: &str, folder: &Path, loader: &mut Loader) -> Option<TextureRef> {
    let mut scale = Vec2::ONE;
    let mut offset = Vec2::ZERO;
    let mut wrap = WrapMode::Repeat;
    let mut rest = statement.trim();
    while let Some((option, after)) = rest.split_once(' ').filter(|(option, _)| option.starts_with('-')) {
        rest = after.trim_start();
        let mut values = Vec::new();
        while let Some((word, after)) = rest
            .split_once(' ')
            .filter(|(word, _)| values.is_empty() || (values.len() < 3 && word.parse::<f32>().is_ok()))
        {
            values.push(word);
            rest = after.trim_start();
        }
        let pair = |default: f32| {
            Vec2::from([0, 1].map(|axis| values.get(axis).and_then(|word| word.parse().ok()).unwrap_or(default)))
        };
        match option {
            "-s" => scale = pair(1.0),
            "-o" => offset = pair(0.0),
            "-clamp" if values == ["on"] => wrap = WrapMode::Clamp,
            _ => {}
        }
    }
    let path = loader.find("texture", folder, rest.trim_matches('"'))?;
    Some(TextureRef {
        transform: Affine2::from_scale_angle_translation(scale, 0.0, offset),
        wrap: [wrap; 2],
        ..path.into()
    })
}
