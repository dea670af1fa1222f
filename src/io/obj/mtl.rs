//! Wavefront MTL with its PBR extension, and the dialect that Blender writes. A bad statement loses only itself.

use std::path::Path;

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::maps;
use crate::base::printable;
use crate::base::units::counted;
use crate::io::loader::Loader;
use crate::io::materials::{FileMaterial, ImageSource, MaterialLibrary};
use crate::io::text::{Scanner, without_comment};
use crate::io::{files, phong, text};
use crate::material::{Input, MaterialKind, MaterialParameters, Volume};
use crate::texture::Texture;

/// The statements of numbers that matter here.
const NUMBERS: [&str; 17] =
    ["ka", "kd", "ks", "ke", "tf", "ns", "ni", "d", "tr", "illum", "pr", "pm", "ps", "pc", "pcr", "aniso", "anisor"];

/// One `newmtl`, with its keywords in lower case.
#[derive(Default)]
struct Definition {
    name: String,
    /// One number stands for three.
    numbers: Vec<(&'static str, Vec3)>,
    /// With each keyword as written too.
    maps: Vec<(String, String, String)>,
    is_from_blender: bool,
}

/// The materials called `names`, from the libraries that `mtllib` lines name. What is missing is plain, with a warning.
pub fn library(libraries: &[&str], names: &[&str], folder: &Path, loader: &mut Loader) -> MaterialLibrary {
    let mut library = MaterialLibrary::default();
    for line in libraries {
        let finder = &mut loader.finder;
        let line = maps::file_name(folder, line, finder);
        if line.is_empty() {
            continue;
        }
        let words: Vec<_> =
            line.split_whitespace().filter_map(|word| finder.locate(folder, word.trim_matches('"'))).collect();
        let is_one_name = words.is_empty() || finder.locate(folder, line).is_some();
        library.mtl_files.extend(if is_one_name {
            loader.find("material library", folder, line).into_iter().collect()
        } else {
            words
        });
    }
    library.mtl_files.dedup();
    let mut definitions = Vec::new();
    for file in &library.mtl_files {
        match loader.read(file) {
            // Within a file the last of a name holds, and among files the first.
            Ok(bytes) => definitions.extend(
                parse(&text::decode(&bytes), loader).into_iter().rev().map(|own| (own, files::folder_of(file))),
            ),
            Err(error) => loader.warnings.push(error.to_string()),
        }
    }
    for (definition, folder) in &definitions {
        definition.maps.iter().for_each(|(_, _, statement)| maps::mention(statement, folder, loader));
    }
    let by_bare_name = definitions.iter().rev().map(|entry| (without_comment(&entry.0.name), entry));
    let by_name: FxHashMap<_, _> =
        by_bare_name.chain(definitions.iter().rev().map(|entry| (entry.0.name.as_str(), entry))).collect();
    let find = |name: &str| by_name.get(name).or_else(|| by_name.get(without_comment(name)));
    let missing: Vec<_> = names.iter().filter(|name| find(name).is_none()).collect();
    // A missing library has been warned of already.
    if let Some(first) = missing.first().filter(|_| libraries.is_empty() || !library.mtl_files.is_empty()) {
        loader.warnings.push(format!(
            "no library defines {}, such as `{}`",
            counted(missing.len(), "material"),
            printable(first)
        ));
    }
    let material = |&name: &&str| {
        let mut material = find(name).map_or(FileMaterial::plain(name), |(found, folder)| FileMaterial {
            name: if found.name == name { name } else { without_comment(name) }.to_owned(),
            parameters: found.translate(folder, loader),
        });
        // A scan has its colours both in its texture and on its vertices.
        material.parameters.has_vertex_colors = !material.parameters[Input::Color].varies();
        material
    };
    library.materials = names.iter().map(material).collect();
    for ((definition, folder), number) in names.iter().zip(0..).filter_map(|(name, number)| Some((find(name)?, number)))
    {
        let statement = definition.maps.iter().rfind(|map| ["disp", "map_disp"].contains(&map.0.as_str()));
        library.displacements.extend(statement.and_then(|map| maps::read_displacement(&map.2, number, folder, loader)));
    }
    library
}

fn parse(text: &str, loader: &mut Loader) -> Vec<Definition> {
    let has_blender_header =
        text.lines().take(3).any(|line| line.trim_start().starts_with('#') && line.contains("Blender"));
    let mut scanner = Scanner::new(text);
    let mut definitions = Vec::<Definition>::new();
    while let Some(written) = scanner.next_word() {
        let keyword = written.to_ascii_lowercase();
        let rest = scanner.whole_rest_of_line();
        if keyword == "newmtl" {
            definitions.push(Definition { name: rest.to_owned(), ..Definition::default() });
        }
        let Some(definition) = definitions.last_mut() else { continue };
        if let Some(known) = NUMBERS.into_iter().find(|&known| known == keyword) {
            let values = without_comment(rest).trim_start_matches("-halo").replace(',', ".");
            let numbers: Option<Vec<f32>> =
                values.split_whitespace().filter(|&word| word != "\\").take(3).map(|word| word.parse().ok()).collect();
            match numbers.as_deref().filter(|numbers| numbers.iter().all(|number| number.is_finite())) {
                Some(&[red, green, blue]) => definition.numbers.push((known, Vec3::new(red, green, blue))),
                Some(&[grey, ..]) => definition.numbers.push((known, Vec3::splat(grey))),
                _ => loader.warnings.push(format!(
                    "the material statement `{} {}` was not understood",
                    printable(written),
                    printable(rest)
                )),
            }
        } else if keyword.starts_with("map_") || ["bump", "norm", "disp", "decal", "refl"].contains(&keyword.as_str()) {
            definition.maps.push((keyword, written.to_owned(), rest.to_owned()));
        }
    }
    for definition in &mut definitions {
        // Its statements give Blender away where the header is lost.
        let order = definition.numbers.iter().map(|entry| entry.0).filter(|&keyword| keyword != "kd");
        definition.is_from_blender = has_blender_header || order.eq(["ns", "ka", "ks", "ke", "ni", "d", "illum"]);
    }
    definitions
}

impl Definition {
    fn color(&self, keyword: &str) -> Option<Vec3> {
        self.numbers.iter().rfind(|entry| entry.0 == keyword).map(|entry| entry.1)
    }

    fn number(&self, keyword: &str) -> Option<f32> {
        self.color(keyword).map(|color| color.x)
    }

    /// The input that a map drives. Real light replaces the ambient term and the map of what is reflected.
    fn input_of(&self, keyword: &str) -> Result<Option<Input>, ()> {
        Ok(Some(match keyword {
            "map_kd" => Input::Color,
            "map_d" => Input::Alpha,
            "map_ke" => Input::Emission,
            "map_ks" => Input::SpecularColor,
            "map_pr" | "map_ns" => Input::Roughness,
            "map_pm" => Input::Metallic,
            "map_refl" | "refl" if self.is_from_blender => Input::Metallic,
            "map_ps" => Input::SheenColor,
            "map_pc" => Input::Clearcoat,
            "map_pcr" => Input::ClearcoatRoughness,
            "norm" | "map_norm" | "map_kn" => Input::Normal,
            "bump" | "map_bump" => Input::Bump,
            "map_ka" | "refl" | "disp" | "map_disp" => return Ok(None),
            _ => return Err(()),
        }))
    }

    fn translate(&self, folder: &Path, loader: &mut Loader) -> MaterialParameters<ImageSource> {
        let mut parameters = MaterialParameters::default();
        let roughness_of = if self.is_from_blender { phong::blender_roughness } else { phong::roughness };
        let roughness = self.number("pr").or(self.number("ns").map(roughness_of));
        let illum = self.number("illum").map(|illum| illum as i32);
        // Blender writes models 3 and 6 for any metal, with the value in Ka.
        let metallic =
            self.number("pm").or(self.number("ka").filter(|_| self.is_from_blender && matches!(illum, Some(3 | 6))));
        let color = self.color("kd").unwrap_or(Input::Color.default_value());
        for (input, value) in [
            (Input::Color, Some(color)),
            (Input::Alpha, Some(Vec3::splat(self.alpha()))),
            (Input::Emission, self.color("ke")),
            (Input::SpecularColor, self.color("ks").or(Some(Vec3::ZERO))),
            (Input::Roughness, roughness.map(Vec3::splat)),
            (Input::Metallic, metallic.map(Vec3::splat)),
            (Input::SheenColor, self.color("ps")),
            (Input::SheenRoughness, Some(Vec3::splat(0.5))),
            (Input::Clearcoat, self.color("pc")),
            (Input::ClearcoatRoughness, self.color("pcr")),
            (Input::Anisotropy, self.color("aniso")),
        ] {
            value.into_iter().for_each(|value| parameters[input] = value.into());
        }
        parameters.anisotropy_rotation = std::f32::consts::TAU * self.number("anisor").unwrap_or(0.0);
        self.add_maps(&mut parameters, folder, loader);
        if parameters[Input::Color].constant().is_some_and(|color| color.max_element() > 1.01) {
            loader.warnings.push(format!("the colour of `{}` is above 1, and was clipped", printable(&self.name)));
        }

        let specular = std::mem::replace(&mut parameters[Input::SpecularColor], 1.0.into());
        let is_pbr = self.numbers.iter().any(|entry| entry.0.starts_with(['p', 'a']))
            || self.maps.iter().any(|map| map.0.starts_with("map_p"))
            || !parameters[Input::Metallic].is_zero();
        let ior = self.number("ni").filter(|&ior| ior > 1.0);
        let filter = self.color("tf");
        let is_glass = matches!(illum, Some(6 | 7)) && !self.is_from_blender && filter != Some(Vec3::ZERO);
        let is_mirror =
            matches!(illum, Some(3 | 5..=7)) && specular.constant().is_none_or(|color| color.max_element() > 0.1);
        if is_pbr || self.is_from_blender || is_glass {
            parameters.ior = ior.unwrap_or(parameters.ior);
        }
        if is_glass {
            (parameters.kind, parameters.volume) = (MaterialKind::Principled, Some(Volume::default()));
            (parameters[Input::Color], parameters[Input::Transmission]) =
                (filter.unwrap_or(Vec3::ONE).into(), 1.0.into());
            // Its `d` says again that it is clear, and `Ns` is of a highlight alone.
            for (input, value) in [(Input::Alpha, 1.0), (Input::Roughness, self.number("pr").unwrap_or(0.0))] {
                if !parameters[input].varies() {
                    parameters[input] = value.into();
                }
            }
        } else if is_pbr {
            parameters.kind = MaterialKind::Principled;
            phong::set_highlight(&mut parameters, specular);
        } else if is_mirror && !self.is_from_blender {
            phong::set_mirror(&mut parameters, specular);
            if roughness.is_none() && !parameters[Input::Roughness].varies() {
                parameters[Input::Roughness] = 0.0.into();
            }
        } else if !matches!(illum, Some(0 | 1)) {
            phong::set_highlight(&mut parameters, specular);
        }
        // Blender writes its transmission as `Tf` only beside `Pr`. Elsewhere that filters what the model lets through.
        let has_transmission =
            self.is_from_blender && (self.number("pr").is_some() || matches!(illum, Some(4 | 6 | 7 | 9)));
        if let Some(share) = filter.filter(|share| has_transmission && share.x > 0.0) {
            (parameters.kind, parameters.volume, parameters[Input::Transmission]) =
                (MaterialKind::Principled, Some(Volume::default()), share.into());
        }
        if parameters[Input::Alpha].is_zero() {
            loader.warnings.push(format!("`{}` has `d 0`, and so is invisible", printable(&self.name)));
        }
        parameters
    }

    /// Exporters that mistake `Tr` for `d` write 1 for what is opaque. Maya gives neither, but model 4 with `Tf`.
    fn alpha(&self) -> f32 {
        let of_maya = self.color("tf").filter(|&filter| self.number("illum") == Some(4.0) && filter != Vec3::ZERO);
        let of_transparency = self.number("tr").map(|share| if share < 1.0 { 1.0 - share } else { 1.0 });
        self.number("d").or(of_transparency).or(of_maya.map(|filter| filter.element_sum() / 3.0)).unwrap_or(1.0)
    }

    fn add_maps(&self, parameters: &mut MaterialParameters<ImageSource>, folder: &Path, loader: &mut Loader) {
        let constants = parameters.clone();
        for (keyword, written, statement) in &self.maps {
            let Ok(input) = self.input_of(keyword) else {
                loader.warnings.push(format!("`{}` maps are not supported, and were left out", printable(written)));
                continue;
            };
            let Some(input) = input else { continue };
            let constant = constants[input].constant().unwrap_or_default();
            parameters[input] = match (maps::read(statement, input, folder, loader), input) {
                (None, Input::Emission) => Texture::from(0.0),
                (None, _) => continue,
                // Where the exponent's map is black, the exponent is 0.
                (Some(map), _) if keyword == "map_ns" && !self.is_from_blender => {
                    map.remapped(constant - 1.0, Vec3::ONE)
                }
                (Some(map), Input::Alpha | Input::Emission | Input::SpecularColor)
                    if constant != Vec3::ZERO && !self.is_from_blender =>
                {
                    map.scaled(constant)
                }
                // Exporters leave the others at anything, black included, once a texture gives the value.
                (Some(map), _) => map,
            };
        }
    }
}
