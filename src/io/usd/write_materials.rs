//! Writing a material as a UsdPreviewSurface.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use glam::{Affine2, Vec3};

use crate::base::{Result, Warnings, printable};
use crate::graph::{FileMaterial, ImageSource};
use crate::image::{ColorEncoding, WrapMode};
use crate::io::export::baking;
use crate::io::whole_scene::materials::FileTexture;
use crate::io::{files, png};
use crate::material::{Input, MaterialKind};
use crate::texture::{Channel, ImageTexture};

/// The name of the first set of UVs. Each other set has its number after this.
pub const UV_PRIMVAR: &str = "st";

/// The inputs that the preview surface has, each with its type and its name there.
const INPUTS: [(Input, &str, &str); 8] = [
    (Input::Color, "color3f", "diffuseColor"),
    (Input::Emission, "color3f", "emissiveColor"),
    (Input::Metallic, "float", "metallic"),
    (Input::Roughness, "float", "roughness"),
    (Input::Clearcoat, "float", "clearcoat"),
    (Input::ClearcoatRoughness, "float", "clearcoatRoughness"),
    (Input::Alpha, "float", "opacity"),
    (Input::Normal, "normal3f", "normal"),
];

/// A number, or several in brackets.
pub fn tuple<T: std::fmt::Debug>(numbers: &[T]) -> String {
    let listed = Vec::from_iter(numbers.iter().map(|number| format!("{number:?}").to_lowercase())).join(", ");
    if numbers.len() == 1 { listed } else { format!("({listed})") }
}

/// Where the images of a layer go.
pub struct TextureFiles<'a> {
    /// The layer's folder, from which it names the images that are files already. A package has none.
    pub layer_folder: Option<&'a Path>,
    pub subfolder: &'a str,
    /// The files to write, by their paths from the layer.
    pub new_files: Vec<(String, Arc<[u8]>)>,
}

impl TextureFiles<'_> {
    /// The path from the layer to a texture's image.
    fn path_of(&mut self, texture: &ImageTexture<ImageSource>, warnings: &mut Warnings) -> Result<String> {
        if let (ImageSource::File(file), Some(folder)) = (&texture.image, self.layer_folder) {
            let path = files::relative_to(folder, file).to_string_lossy().replace('\\', "/");
            // An `@` would end the path in the layer's text.
            if !path.contains(|letter: char| letter == '@' || letter.is_control()) {
                return Ok(if path.starts_with(['.', '/']) { path } else { format!("./{path}") });
            }
        }
        let image = match baking::original(texture)? {
            Some(original) => original,
            None => {
                let mipmap = baking::decode(texture, warnings)?;
                let header = png::Header {
                    size: mipmap.base.size,
                    has_alpha: true,
                    has_16_bits: true,
                    encoding: texture.encoding,
                };
                baking::bake(header, |uv| {
                    mipmap.base.nearest(uv.with_y(1.0 - uv.y), ColorEncoding::Linear, [WrapMode::Clamp; 2])
                })?
            }
        };
        // A name that follows from the content replaces no other file.
        let name = format!("{}/{:016x}.{}", self.subfolder, xxhash_rust::xxh3::xxh3_64(&image.bytes), image.format);
        if !self.new_files.iter().any(|(known, _)| *known == name) {
            self.new_files.push((name.clone(), image.bytes));
        }
        Ok(format!("./{name}"))
    }
}

pub struct MaterialWriter<'w, 't, W> {
    /// The path of the material's prim.
    pub path: String,
    pub textures: &'w mut TextureFiles<'t>,
    pub warnings: &'w mut Warnings,
    pub out: &'w mut W,
}

impl<W: Write> MaterialWriter<'_, '_, W> {
    pub fn write(mut self, name: &str, material: &FileMaterial) -> io::Result<()> {
        let mut material = material.clone();
        baking::flatten(&mut material, self.warnings);
        let parameters = &mut material.parameters;
        parameters.make_principled();
        let is_written = |input: Input| INPUTS.iter().any(|written| written.0 == input);
        let is_matte = parameters[Input::Specular].is_zero();
        let is_lost = |input: Input| {
            let has_no_effect = parameters.is_default(input) || parameters.is_idle(input);
            let is_implied = input == Input::Specular && is_matte;
            !(is_written(input) || has_no_effect || is_implied)
        };
        if Input::ALL.into_iter().any(is_lost) || parameters.kind == MaterialKind::Unlit {
            self.warnings
                .push(format!("this format can only approximate the material `{}`", printable(&material.name)));
        }

        let mut lines = vec![format!("float inputs:ior = {}", tuple(&[if is_matte { 1.0 } else { parameters.ior }]))];
        if let Some(cutoff) = parameters.alpha_cutoff {
            lines.push(format!("float inputs:opacityThreshold = {}", tuple(&[cutoff])));
        } else if !parameters.is_default(Input::Alpha) {
            lines.push("token inputs:opacityMode = \"presence\"".to_owned());
        } else if !parameters[Input::Transmission].is_zero() {
            parameters[Input::Alpha] = parameters[Input::Transmission].clone().remapped(Vec3::NEG_ONE, Vec3::ONE);
        }

        writeln!(self.out, "        def Material \"{name}\"\n        {{")?;
        writeln!(self.out, "            token outputs:surface.connect = <{}/Surface.outputs:surface>", self.path)?;
        for (input, type_name, input_name) in INPUTS {
            let declaration = format!("{type_name} inputs:{input_name}");
            let reads_vertices = input == Input::Color && parameters.has_vertex_colors && !parameters[input].varies();
            lines.push(if reads_vertices {
                self.write_reader("Colors", "float3", "displayColor")?;
                format!("{declaration}.connect = <{}/Colors.outputs:result>", self.path)
            } else {
                declaration + &self.write_source(input, input_name, &parameters[input], &material.name)?
            });
        }
        lines.push("token outputs:surface".to_owned());
        self.write_shader("Surface", "UsdPreviewSurface", &lines)?;
        writeln!(self.out, "        }}")
    }

    /// Writes the shaders that feed an input, and returns the rest of the input's own line.
    fn write_source(&mut self, input: Input, name: &str, texture: &FileTexture, material: &str) -> io::Result<String> {
        let width = if input.is_color() || input.is_vector() { 3 } else { 1 };
        if let Some(image) = texture.image() {
            match self.textures.path_of(image, self.warnings) {
                Ok(file) => return Ok(format!(".connect = <{}>", self.write_image(name, image, &file, width)?)),
                Err(error) => baking::warn_of_lost_texture(material, &error, self.warnings),
            }
        }
        let value = input.clamp(texture.constant().unwrap_or(input.default_value()));
        Ok(format!(" = {}", tuple(&value.to_array()[..width])))
    }

    /// Writes the shaders that read an image, and returns the path of their output.
    fn write_image(
        &mut self,
        name: &str,
        image: &ImageTexture<ImageSource>,
        file: &str,
        width: usize,
    ) -> io::Result<String> {
        let set = image.mapping.set;
        let primvar = if set == 0 { UV_PRIMVAR.to_owned() } else { format!("{UV_PRIMVAR}{set}") };
        let mut uv_shader = format!("{name}Uvs");
        self.write_reader(&uv_shader, "float2", &primvar)?;
        if image.mapping.transform != Affine2::IDENTITY {
            let (scale, angle, translation) = image.mapping.transform.to_scale_angle_translation();
            let lines = [
                format!("float2 inputs:in.connect = <{}/{uv_shader}.outputs:result>", self.path),
                format!("float2 inputs:scale = {}", tuple(&scale.to_array())),
                format!("float inputs:rotation = {}", tuple(&[angle.to_degrees()])),
                format!("float2 inputs:translation = {}", tuple(&translation.to_array())),
                "float2 outputs:result".to_owned(),
            ];
            uv_shader = format!("{name}Transform");
            self.write_shader(&uv_shader, "UsdTransform2d", &lines)?;
        }

        let output = match image.channel {
            _ if width == 3 => "float3 outputs:rgb",
            Channel::Green | Channel::Luminance => "float outputs:g",
            Channel::Blue => "float outputs:b",
            Channel::Alpha => "float outputs:a",
            Channel::Mask
                if baking::decode(image, self.warnings).is_ok_and(|mipmap| mipmap.base.layout.has_alpha()) =>
            {
                "float outputs:a"
            }
            _ => "float outputs:r",
        };
        let [wrap_s, wrap_t] = image.wrap.map(|mode| match mode {
            WrapMode::Repeat => "repeat",
            WrapMode::Mirror => "mirror",
            WrapMode::Clamp => "clamp",
        });
        let color_space = if image.encoding == ColorEncoding::Srgb { "sRGB" } else { "raw" };
        let with_alpha =
            |value: Vec3, usual: f32| tuple(&value.extend(if width == 3 { usual } else { value.x }).to_array());
        let lines = [
            format!("asset inputs:file = @{file}@"),
            format!("token inputs:sourceColorSpace = \"{color_space}\""),
            format!("float2 inputs:st.connect = <{}/{uv_shader}.outputs:result>", self.path),
            format!("token inputs:wrapS = \"{wrap_s}\""),
            format!("token inputs:wrapT = \"{wrap_t}\""),
            format!("float4 inputs:scale = {}", with_alpha(image.scale, 1.0)),
            format!("float4 inputs:bias = {}", with_alpha(image.bias, 0.0)),
            output.to_owned(),
        ];
        self.write_shader(&format!("{name}Image"), "UsdUVTexture", &lines)?;
        Ok(format!("{}/{name}Image.{}", self.path, output.rsplit(' ').next().unwrap_or(output)))
    }

    fn write_reader(&mut self, name: &str, type_name: &str, primvar: &str) -> io::Result<()> {
        let lines = [format!("string inputs:varname = \"{primvar}\""), format!("{type_name} outputs:result")];
        self.write_shader(name, &format!("UsdPrimvarReader_{type_name}"), &lines)
    }

    fn write_shader(&mut self, name: &str, id: &str, lines: &[String]) -> io::Result<()> {
        writeln!(
            self.out,
            "\n            def Shader \"{name}\"\n            {{\n                uniform token info:id = \"{id}\""
        )?;
        for line in lines {
            writeln!(self.out, "                {line}")?;
        }
        writeln!(self.out, "            }}")
    }
}
