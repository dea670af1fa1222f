//! Translating an MTL definition into a material. It covers the PBR extension, and the dialect that Blender writes.

use std::path::PathBuf;

use glam::Vec3;

use super::maps;
use crate::base::{Result, printable};
use crate::graph::{FileDisplacement, ImageSource};
use crate::io::loader::Loader;
use crate::io::{files, phong};
use crate::material::{Input, MaterialKind, MaterialParameters, Volume};
use crate::texture::Texture;

type Parameters = MaterialParameters<ImageSource>;

/// The keywords of the statements of numbers that affect a material.
pub const NUMBER_KEYWORDS: [&str; 17] =
    ["ka", "kd", "ks", "ke", "tf", "ns", "ni", "d", "tr", "illum", "pr", "pm", "ps", "pc", "pcr", "aniso", "anisor"];
/// The ones among them that belong to the PBR extension.
const PBR_KEYWORDS: [&str; 7] = ["pr", "pm", "ps", "pc", "pcr", "aniso", "anisor"];

#[derive(PartialEq)]
pub struct NumberStatement {
    /// One of the [`NUMBER_KEYWORDS`].
    pub keyword: &'static str,
    /// A single number is in all three components.
    pub value: Vec3,
}

#[derive(PartialEq)]
pub struct MapStatement {
    /// The keyword in lower case.
    pub keyword: String,
    pub written_keyword: String,
    /// The options and the file's name.
    pub arguments: String,
}

/// The statements of one `newmtl`.
#[derive(Default)]
pub struct Definition {
    pub name: String,
    /// The library that holds the definition.
    pub file: PathBuf,
    pub numbers: Vec<NumberStatement>,
    pub maps: Vec<MapStatement>,
    pub is_from_blender: bool,
}

/// What a map statement is used for.
enum MapUse {
    Input(Input),
    Displacement,
    /// The map stands in for light, such as ambient light or a reflection, which the renderer computes.
    Unneeded,
    Unsupported,
}

impl Definition {
    /// The value of the last statement with this keyword.
    fn color(&self, keyword: &str) -> Option<Vec3> {
        self.numbers.iter().rfind(|statement| statement.keyword == keyword).map(|statement| statement.value)
    }

    fn number(&self, keyword: &str) -> Option<f32> {
        self.color(keyword).map(|color| color.x)
    }

    /// The illumination model. Models 0 and 1 have no highlight, 3 and 5 mirror, and 4, 6, 7 and 9 let light through.
    fn illum(&self) -> Option<i32> {
        self.number("illum").map(|illum| illum as i32)
    }

    fn use_of(&self, map: &MapStatement) -> MapUse {
        MapUse::Input(match map.keyword.as_str() {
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
            "disp" | "map_disp" => return MapUse::Displacement,
            "map_ka" | "refl" => return MapUse::Unneeded,
            _ => return MapUse::Unsupported,
        })
    }

    /// The displacement map of the faces whose material has the number `material`, if the definition has one.
    pub fn displacement(&self, material: u32, loader: &mut Loader) -> Result<Option<FileDisplacement>> {
        match self.maps.iter().rfind(|map| matches!(self.use_of(map), MapUse::Displacement)) {
            Some(map) => maps::read_displacement(&map.arguments, material, files::folder_of(&self.file), loader),
            None => Ok(None),
        }
    }

    pub fn translate(&self, loader: &mut Loader) -> Result<Parameters> {
        let name = printable(&self.name);
        let mut parameters = self.constants();
        self.add_maps(&mut parameters, loader)?;
        if parameters[Input::Color].constant().is_some_and(|color| color.max_element() > 1.01) {
            loader.warnings.push(format!("the colour of `{name}` is above 1, and was clipped; give `Kd` from 0 to 1"));
        }
        self.choose_model(&mut parameters);
        self.add_blenders_transmission(&mut parameters);
        if parameters[Input::Alpha].is_zero() {
            loader.warnings.push(format!("`{name}` has `d 0`, and so is invisible; `d 1` makes it opaque"));
        }
        Ok(parameters)
    }

    fn roughness(&self) -> Option<f32> {
        let of_exponent = if self.is_from_blender { phong::blender_roughness } else { phong::roughness };
        self.number("pr").or(self.number("ns").map(of_exponent))
    }

    fn metallic(&self) -> Option<f32> {
        // Blender writes the models 3 and 6 for any metal, with the value in `Ka`.
        let is_blenders_metal = self.is_from_blender && matches!(self.illum(), Some(3 | 6));
        self.number("pm").or(if is_blenders_metal { self.number("ka") } else { None })
    }

    fn alpha(&self) -> f32 {
        if let Some(dissolve) = self.number("d") {
            return dissolve;
        }
        // Exporters that mistake `Tr` for `d` write 1 for an opaque material.
        if let Some(transparency) = self.number("tr") {
            return if transparency < 1.0 { 1.0 - transparency } else { 1.0 };
        }
        // Maya writes neither of those, but model 4 with the opacity in `Tf`.
        match self.color("tf") {
            Some(filter) if self.number("illum") == Some(4.0) && filter != Vec3::ZERO => filter.element_sum() / 3.0,
            _ => 1.0,
        }
    }

    /// The parameters that the statements of numbers give.
    fn constants(&self) -> Parameters {
        let mut parameters = Parameters::default();
        for (input, value) in [
            (Input::Color, self.color("kd").or(Some(Input::Color.default_value()))),
            (Input::Alpha, Some(Vec3::splat(self.alpha()))),
            (Input::Emission, self.color("ke")),
            (Input::SpecularColor, self.color("ks").or(Some(Vec3::ZERO))),
            (Input::Roughness, self.roughness().map(Vec3::splat)),
            (Input::Metallic, self.metallic().map(Vec3::splat)),
            (Input::SheenColor, self.color("ps")),
            (Input::SheenRoughness, Some(Vec3::splat(0.5))),
            (Input::Clearcoat, self.color("pc")),
            (Input::ClearcoatRoughness, self.color("pcr")),
            (Input::Anisotropy, self.color("aniso")),
        ] {
            if let Some(value) = value {
                parameters[input] = value.into();
            }
        }
        parameters.anisotropy_rotation = std::f32::consts::TAU * self.number("anisor").unwrap_or(0.0);
        parameters
    }

    fn add_maps(&self, parameters: &mut Parameters, loader: &mut Loader) -> Result<()> {
        let constants = parameters.clone();
        for map in &self.maps {
            let input = match self.use_of(map) {
                MapUse::Input(input) => input,
                MapUse::Displacement | MapUse::Unneeded => continue,
                MapUse::Unsupported => {
                    let keyword = printable(&map.written_keyword);
                    loader.warnings.push(format!(
                        "`{keyword}` maps are not supported, and were left out; bake them into `map_Kd`"
                    ));
                    continue;
                }
            };
            match maps::read(&map.arguments, input, files::folder_of(&self.file), loader)? {
                Some(texture) => {
                    let constant = constants[input].constant().unwrap_or_default();
                    parameters[input] = self.combined(map, input, texture, constant);
                }
                // Without its map, the whole surface would glow.
                None if input == Input::Emission => parameters[input] = 0.0.into(),
                None => {}
            }
        }
        Ok(())
    }

    /// A map's texture, combined with the `constant` that the definition states for the same input.
    fn combined(
        &self,
        map: &MapStatement,
        input: Input,
        texture: Texture<ImageSource>,
        constant: Vec3,
    ) -> Texture<ImageSource> {
        let is_multiplied = matches!(input, Input::Alpha | Input::Emission | Input::SpecularColor);
        if self.is_from_blender {
            texture
        } else if map.keyword == "map_ns" {
            // Where the exponent's map is black, the exponent is 0 and the roughness is 1.
            texture.remapped(constant - 1.0, Vec3::ONE)
        } else if is_multiplied && constant != Vec3::ZERO {
            texture.scaled(constant)
        } else {
            // Exporters leave the other constants at anything, black included, once a texture gives the value.
            texture
        }
    }

    /// Decides between glass, a principled material, a mirror, a glossy material and a diffuse one.
    fn choose_model(&self, parameters: &mut Parameters) {
        let specular = std::mem::replace(&mut parameters[Input::SpecularColor], 1.0.into());
        let illum = self.illum();
        let is_pbr = self.numbers.iter().any(|statement| PBR_KEYWORDS.contains(&statement.keyword))
            || self.maps.iter().any(|map| map.keyword.starts_with("map_p"))
            || !parameters[Input::Metallic].is_zero();
        let is_glass = matches!(illum, Some(6 | 7)) && !self.is_from_blender && self.color("tf") != Some(Vec3::ZERO);
        let is_mirror = matches!(illum, Some(3 | 5..=7))
            && !self.is_from_blender
            && specular.constant().is_none_or(|color| color.max_element() > phong::FAINTEST_MIRROR);

        if let Some(ior) = self.number("ni")
            && ior > 1.0
            && (is_pbr || self.is_from_blender || is_glass)
        {
            parameters.ior = ior;
        }
        if is_glass {
            self.make_glass(parameters);
        } else if is_pbr {
            parameters.kind = MaterialKind::Principled;
            phong::set_highlight(parameters, specular);
        } else if is_mirror {
            phong::set_mirror(parameters, specular);
            if self.roughness().is_none() && !parameters[Input::Roughness].varies() {
                parameters[Input::Roughness] = 0.0.into();
            }
        } else if !matches!(illum, Some(0 | 1)) {
            phong::set_highlight(parameters, specular);
        }
    }

    fn make_glass(&self, parameters: &mut Parameters) {
        parameters.kind = MaterialKind::Principled;
        parameters.volume = Some(Volume::default());
        parameters[Input::Color] = self.color("tf").unwrap_or(Vec3::ONE).into();
        parameters[Input::Transmission] = 1.0.into();
        // For glass, `d` only says again that it is clear, and `Ns` describes only a highlight.
        if !parameters[Input::Alpha].varies() {
            parameters[Input::Alpha] = 1.0.into();
        }
        if !parameters[Input::Roughness].varies() {
            parameters[Input::Roughness] = self.number("pr").unwrap_or(0.0).into();
        }
    }

    /// Blender's `Tf` is the share of transmission, but only beside `Pr` or in a model that lets light through.
    fn add_blenders_transmission(&self, parameters: &mut Parameters) {
        let transmits = self.number("pr").is_some() || matches!(self.illum(), Some(4 | 6 | 7 | 9));
        if let Some(share) = self.color("tf")
            && self.is_from_blender
            && transmits
            && share.x > 0.0
        {
            parameters.kind = MaterialKind::Principled;
            parameters.volume = Some(Volume::default());
            parameters[Input::Transmission] = share.into();
        }
    }
}
