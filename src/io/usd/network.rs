//! Following the connections of a material's shaders, and turning what feeds an input into a texture.

use std::collections::BTreeMap;

use glam::{Affine2, DVec4, Vec2, Vec3, Vec4};

use super::images::{self, Images, UDIM};
use super::materialx;
use super::prim::{Prim, Stage, Value};
use super::primvars::VaryingPrimvars;
use crate::base::{Result, Warnings, bail, printable};
use crate::graph::ImageSource;
use crate::image::{ColorEncoding, WrapMode};
use crate::io::loader::{Loader, missing_file_warning};
use crate::io::whole_scene::materials::{FileTexture, checked};
use crate::material::Input;
use crate::texture::{Channel, ImageTexture, Texture, Tiles, UvMapping};

/// A material whose inputs lead through more nodes than this has a circle of connections.
const MOST_VISITS: usize = 2000;
/// The deepest chain of nodes that is followed.
const MOST_DEPTH: usize = 64;

/// Where an input gets its value from.
#[derive(Clone, Copy)]
pub enum Source<'s> {
    /// An attribute of a prim.
    Stated(&'s Prim, &'s str),
    /// An output of a shader, by its name without `outputs:`.
    Output(&'s Prim, &'s str),
}

/// The shader or the value behind an attribute, through any interface inputs and the outputs of node graphs.
pub fn source_of<'s>(stage: &'s Stage, mut prim: &'s Prim, attribute: &str) -> Option<Source<'s>> {
    let mut stated = None;
    let mut name = attribute;
    for _ in 0..MOST_DEPTH {
        let Some((stated_name, attribute)) = prim.attributes.get_key_value(name) else { break };
        if attribute.value != Value::None {
            stated = Some(Source::Stated(prim, stated_name));
        }
        let Some((path, property)) = attribute.connection.as_ref().and_then(|path| path.rsplit_once('.')) else {
            break;
        };
        let Some(connected) = stage.prim(path) else { break };
        if let (Some(output), "Shader") = (property.strip_prefix("outputs:"), connected.kind.as_str()) {
            return Some(Source::Output(connected, output));
        }
        prim = connected;
        name = property;
    }
    stated
}

/// The id of a shader, without the prefix that MaterialX gives it.
pub fn id_of(shader: &Prim) -> &str {
    shader.at_rest().text("info:id").unwrap_or_default().trim_start_matches("ND_")
}

/// Reads the shaders of one material, for one prim that has it.
pub struct Network<'s, 'r> {
    pub stage: &'s Stage,
    pub primvars: &'r VaryingPrimvars,
    pub constants: &'r BTreeMap<String, Vec<f64>>,
    pub images: &'r mut Images,
    pub loader: &'r mut Loader,
    /// What could not be shown.
    pub warnings: Warnings,
    /// Whether the colour is multiplied by that of the vertices, and the alpha by theirs.
    pub reads_vertex_colors: bool,
    pub reads_vertex_alpha: bool,
    pub visits: usize,
}

fn vector_of(numbers: &[f64]) -> Option<Vec4> {
    match *numbers {
        [number] => Some(Vec4::splat(number as f32)),
        [x, y] => Some(DVec4::new(x, y, 0.0, 1.0).as_vec4()),
        [x, y, z] => Some(DVec4::new(x, y, z, 1.0).as_vec4()),
        [x, y, z, w, ..] => Some(DVec4::new(x, y, z, w).as_vec4()),
        [] => None,
    }
}

/// The input of our material that a texture is for, and how many nodes lie between.
#[derive(Clone, Copy)]
struct Purpose {
    input: Input,
    /// The one component that is wanted, if not the colour is.
    component: Option<usize>,
    depth: usize,
}

impl<'s> Network<'s, '_> {
    fn source(&self, shader: &'s Prim, input: &str) -> Option<Source<'s>> {
        let interface = self.stage.target(shader, materialx::INTERFACE).map_or(shader, |material| material);
        source_of(self.stage, interface, &format!("inputs:{input}"))
    }

    /// The stated value of an input, in all four components if it is one number.
    pub fn vector(&self, shader: &'s Prim, input: &str) -> Option<Vec4> {
        let Source::Stated(prim, name) = self.source(shader, input)? else { return None };
        vector_of(&prim.at_rest().numbers(name))
    }

    pub fn number(&self, shader: &'s Prim, input: &str, default: f32) -> f32 {
        self.vector(shader, input).map_or(default, |vector| vector.x)
    }

    pub fn text(&self, shader: &'s Prim, input: &str) -> Option<&'s str> {
        let Source::Stated(prim, name) = self.source(shader, input)? else { return None };
        prim.at_rest().text(name)
    }

    /// The texture of a shader's input, which is for an `input` of ours.
    pub fn texture(&mut self, shader: &'s Prim, name: &str, input: Input, default: f32) -> Result<FileTexture> {
        let default = if input.is_vector() { input.default_value() } else { Vec3::splat(default) };
        let texture = self.texture_for(shader, name, Purpose { input, component: None, depth: 0 })?;
        Ok(texture.unwrap_or(default.into()))
    }

    fn texture_for(&mut self, shader: &'s Prim, name: &str, purpose: Purpose) -> Result<Option<FileTexture>> {
        self.visits += 1;
        if purpose.depth > MOST_DEPTH || self.visits > MOST_VISITS {
            bail!("its shaders are connected in a circle, or are too many");
        }
        match self.source(shader, name) {
            Some(Source::Output(node, output)) => {
                self.output(node, output, Purpose { depth: purpose.depth + 1, ..purpose })
            }
            _ => Ok(self.vector(shader, name).map(|value| part_of(value, purpose.component).into())),
        }
    }

    fn output(&mut self, node: &'s Prim, output: &str, mut purpose: Purpose) -> Result<Option<FileTexture>> {
        let id = id_of(node);
        let letter = output.trim_start_matches("out");
        let named_component = ["r", "g", "b", "a", "x", "y", "z", "w"].iter().position(|&known| known == letter);
        purpose.component = named_component.map(|number| number % 4).or(purpose.component);
        let mut operand =
            |name: &str, default: f32| Ok(self.texture_for(node, name, purpose)?.unwrap_or(default.into()));

        Ok(match id.split('_').next().unwrap_or(id) {
            "UsdUVTexture" | "image" | "tiledimage" => Some(self.image(node, purpose)?),
            "UsdPrimvarReader" | "geompropvalue" | "geomcolor" => self.primvar(node, purpose),
            "constant" => Some(operand("value", 0.0)?),
            "convert" | "dot" | "normalize" | "separate3" | "separate4" => self.texture_for(node, "in", purpose)?,
            "extract" => {
                let component = Some((self.number(node, "index", 0.0) as usize).min(3));
                self.texture_for(node, "in", Purpose { component, ..purpose })?
            }
            "multiply" => Some(checked(operand("in1", 0.0)?.times(operand("in2", 1.0)?))?),
            "mix" => Some(checked(Texture::mix([operand("bg", 0.0)?, operand("fg", 0.0)?], operand("mix", 0.0)?))?),
            "normalmap" => {
                self.texture_for(node, "in", purpose)?.map(|map| map.remapped(Vec3::splat(2.0), Vec3::NEG_ONE))
            }
            // These are what an input has anyway.
            "normal" | "tangent" => None,
            _ => {
                self.warnings.push(
                    node.message(&format!("the shader `{}` is not supported, so it was left out", printable(id))),
                );
                None
            }
        })
    }

    fn primvar(&mut self, node: &'s Prim, purpose: Purpose) -> Option<FileTexture> {
        let name =
            self.text(node, "varname").or(self.text(node, "geomprop")).or(self.primvars.color_name.as_deref())?;
        if purpose.input == Input::Color && self.primvars.color_name.as_deref() == Some(name) {
            self.reads_vertex_colors = true;
            return Some(1.0.into());
        }
        if purpose.input == Input::Alpha && self.primvars.has_opacity && name == "displayOpacity" {
            self.reads_vertex_alpha = true;
            return Some(1.0.into());
        }
        let constant = self.constants.get(name).and_then(|numbers| vector_of(numbers));
        let value = constant.or(self.vector(node, "fallback")).or(self.vector(node, "default"));
        if constant.is_none() {
            let cause = format!(
                "the primvar `{}` is not there or cannot drive this input, so a constant stands in",
                printable(name)
            );
            self.warnings.push(node.message(&cause));
        }
        value.map(|value| part_of(value, purpose.component).into())
    }

    fn image(&mut self, node: &'s Prim, purpose: Purpose) -> Result<FileTexture> {
        let is_usd_node = id_of(node).starts_with("UsdUVTexture");
        let template = self.image_reading(node, is_usd_node, purpose);
        let fallback = self
            .vector(node, "fallback")
            .or(self.vector(node, "default"))
            .map(|value| part_of(value, purpose.component));
        let Some(asset) = self.text(node, "file") else { return Ok(fallback.unwrap_or(Vec3::ZERO).into()) };

        // An image that is black beyond its border is the one tile of a set.
        let is_alone = ["wrapS", "wrapT"].iter().all(|name| self.text(node, name) == Some("black"));
        let tiles: Vec<([u16; 2], ImageSource)> = if asset.contains(UDIM) {
            self.images.find_tiles(asset, self.loader)?
        } else {
            Vec::from_iter(self.images.find(asset, self.loader)?.map(|image| ([0, 0], image)))
        };
        Ok(match &tiles[..] {
            [] => {
                self.loader.warnings.push(node.message(&missing_file_warning("texture", images::file_name(asset))));
                fallback.map_or(purpose.input.without_image(&template), Texture::from)
            }
            [(_, image)] if !asset.contains(UDIM) && !is_alone => template.with_image(image.clone()).into(),
            _ => {
                let outside = if is_alone { template.bias } else { fallback.unwrap_or(template.bias) };
                Texture::Tiles(Tiles::new(&template, tiles, outside).into())
            }
        })
    }

    /// How a node reads its image.
    fn image_reading(&mut self, node: &'s Prim, is_usd_node: bool, purpose: Purpose) -> ImageTexture<()> {
        let stated_space = match self.source(node, "file") {
            Some(Source::Stated(prim, name)) => prim.attributes[name].color_space.as_deref(),
            _ => None,
        };
        let is_srgb = match self.text(node, "sourceColorSpace").filter(|&space| space != "auto").or(stated_space) {
            Some(space) => space.to_lowercase().starts_with("srgb"),
            None => purpose.input.is_color(),
        };
        let wrap = |usd_name: &str, materialx_name: &str| match self
            .text(node, usd_name)
            .or(self.text(node, materialx_name))
        {
            Some("clamp" | "black" | "constant") => WrapMode::Clamp,
            Some("mirror") => WrapMode::Mirror,
            _ => WrapMode::Repeat,
        };
        // A normal map that states no scale is meant as all others are.
        let is_bare_normal_map = is_usd_node && purpose.input.is_vector() && self.vector(node, "scale").is_none();
        let [usual_scale, usual_bias] = if is_bare_normal_map { [2.0, -1.0] } else { [1.0, 0.0] }.map(Vec4::splat);
        let channels = [Channel::Red, Channel::Green, Channel::Blue, Channel::Alpha];
        ImageTexture {
            encoding: if is_srgb { ColorEncoding::Srgb } else { ColorEncoding::Linear },
            channel: purpose.component.map_or(Channel::Rgb, |component| channels[component]),
            scale: part_of(self.vector(node, "scale").unwrap_or(usual_scale), purpose.component),
            bias: part_of(self.vector(node, "bias").unwrap_or(usual_bias), purpose.component),
            wrap: [wrap("wrapS", "uaddressmode"), wrap("wrapT", "vaddressmode")],
            mapping: self.mapping(node),
            ..ImageTexture::new(())
        }
    }

    /// The set of UVs that an image reads, and the transforms on the way there.
    fn mapping(&mut self, image: &'s Prim) -> UvMapping {
        let pair = |network: &Self, node: &'s Prim, name: &str, default: f32| {
            network.vector(node, name).map_or(Vec2::splat(default), |vector| Vec2::new(vector.x, vector.y))
        };
        let tiling = Affine2::from_scale_angle_translation(
            pair(self, image, "uvtiling", 1.0),
            0.0,
            -pair(self, image, "uvoffset", 0.0),
        );
        let mut mapping = UvMapping { set: 0, transform: tiling };
        let mut source = self.source(image, "st").or(self.source(image, "texcoord"));
        for _ in 0..MOST_DEPTH {
            let Some(Source::Output(node, _)) = source else { break };
            let id = id_of(node);
            match id.split('_').next().unwrap_or(id) {
                "UsdTransform2d" => {
                    let angle = self.number(node, "rotation", 0.0).to_radians();
                    mapping.transform *= Affine2::from_scale_angle_translation(
                        pair(self, node, "scale", 1.0),
                        angle,
                        pair(self, node, "translation", 0.0),
                    );
                }
                "UsdPrimvarReader" | "geompropvalue" => {
                    let name = self.text(node, "varname").or(self.text(node, "geomprop"));
                    let set = self.primvars.uv_names.iter().position(|uv_name| Some(uv_name.as_str()) == name);
                    mapping.set = set.unwrap_or(0) as u8;
                }
                "texcoord" | "convert" | "dot" => {}
                _ => {
                    self.warnings.push(node.message(&format!(
                        "the shader `{}` is not supported, so the UVs are as they are",
                        printable(id)
                    )))
                }
            }
            source = self.source(node, "in").or(self.source(node, "texcoord"));
        }
        mapping
    }
}

/// One component of a value, or else its colour.
fn part_of(value: Vec4, component: Option<usize>) -> Vec3 {
    component.map_or(value.truncate(), |component| Vec3::splat(value[component]))
}
