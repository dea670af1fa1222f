//! The groups of properties that a triangle's corners index: materials, colours and texture coordinates.

use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use super::elements::{children, is_known, parse_color};
use crate::base::{Result, printable};
use crate::image::{TextureFilter, WrapMode};
use crate::io::archive::Archive;
use crate::io::loader::Loader;
use crate::io::materials::{FileMaterial, ImageSource};
use crate::io::xml::{self, Element, attribute, number, required};
use crate::material::{Input, MaterialKind};
use crate::math::srgb_to_linear;
use crate::texture::{Blend, ImageTexture};

/// Colours are in sRGB, as the file has them.
pub enum Group {
    /// Their numbers in the library, and their colours.
    Materials(Vec<(u32, Vec4)>),
    /// Mixtures of materials.
    Composites(Vec<Vec4>),
    Colors(Vec<Vec4>),
    Texture(TextureGroup),
    Layers(LayerGroup),
    /// A resource of an extension that the file does not require, and that a reader is to pass over.
    Foreign,
}

pub struct TextureGroup {
    /// The number of the material that shows it alone.
    pub material: u32,
    /// `None` if the file lacks it.
    pub image: Option<ImageTexture<ImageSource>>,
    /// For u and for v, whether the tile style is `none`.
    pub is_bounded: [bool; 2],
    pub uvs: Vec<Vec2>,
}

pub struct LayerGroup {
    /// The id of each layer's group, from the lowest, and how it is laid over those below.
    pub layers: Vec<(usize, Blend)>,
    /// For each entry, its index in each of those groups.
    pub entries: Vec<Vec<usize>>,
}

/// The groups of one part of the archive, by their ids.
pub type Groups = FxHashMap<usize, Group>;

struct Reader<'a, 'r, 'z> {
    resources: FxHashMap<usize, Element<'a>>,
    groups: Groups,
    materials: &'r mut Vec<FileMaterial>,
    archive: &'r mut Archive<'z>,
    loader: &'r mut Loader,
}

pub fn linear(color: Vec4) -> Vec3 {
    color.truncate().map(srgb_to_linear)
}

pub fn matte(name: &str, color: Vec4) -> FileMaterial {
    let mut material = FileMaterial::plain(name);
    material.parameters[Input::Color] = linear(color).into();
    material
}

fn color(element: Element<'_>, name: &str) -> Result<Vec4> {
    let text = attribute(element, name).unwrap_or_default();
    parse_color(text)
        .ok_or_else(|| xml::error(element, format!("`{name}` must be #RRGGBB or #RRGGBBAA, not `{}`", printable(text))))
}

fn list<T: std::str::FromStr>(element: Element<'_>, name: &str) -> Vec<T> {
    attribute(element, name).unwrap_or_default().split_whitespace().map_while(|word| word.parse().ok()).collect()
}

/// The materials among them are added to `materials`.
pub fn read(
    resources: Element<'_>,
    materials: &mut Vec<FileMaterial>,
    archive: &mut Archive<'_>,
    loader: &mut Loader,
) -> Result<Groups> {
    let with_id = |element| Some((xml::count(element, "id").ok()??, element));
    let (known, foreign): (FxHashMap<_, _>, FxHashMap<_, _>) =
        resources.children().filter_map(with_id).partition(|&(_, element)| is_known(element));
    let groups = foreign.into_keys().map(|id| (id, Group::Foreign)).collect();
    let mut reader = Reader { resources: known, groups, materials, archive, loader };
    for element in resources.children().filter(|&element| is_known(element)) {
        let display = reader.named(element, "displaypropertiesid")?;
        let is_understood = |display: &Element<'_>| {
            element.has_tag_name("basematerials") && display.has_tag_name("pbmetallicdisplayproperties")
        };
        if let Some(display) = display.filter(|display| !is_understood(display)) {
            let name = printable(display.tag_name().name());
            reader.loader.warnings.push(format!("<{name}> is not supported here, and was left out"));
        }
        let group = match element.tag_name().name() {
            "basematerials" => reader.base_materials(element, display)?,
            "compositematerials" => reader.composites(element)?,
            "colorgroup" => {
                Group::Colors(children(element, "color").map(|entry| color(entry, "color")).collect::<Result<_>>()?)
            }
            "texture2dgroup" => Group::Texture(reader.texture_group(element)?),
            "multiproperties" => Group::Layers(layer_group(element)),
            _ => continue,
        };
        reader.groups.insert(required(element, "id")?, group);
    }
    Ok(reader.groups)
}

fn layer_group(element: Element<'_>) -> LayerGroup {
    let methods = attribute(element, "blendmethods").unwrap_or_default().split_whitespace();
    let stated = methods.map(|method| if method == "multiply" { Blend::Multiply } else { Blend::Mix });
    // The lowest layer has none in the list.
    let blends = [Blend::Mix].into_iter().chain(stated).chain(std::iter::repeat(Blend::Mix));
    LayerGroup {
        layers: list(element, "pids").into_iter().zip(blends).collect(),
        entries: children(element, "multi").map(|multi| list(multi, "pindices")).collect(),
    }
}

impl<'a> Reader<'a, '_, '_> {
    /// The resource whose id an attribute gives.
    fn named(&self, element: Element<'_>, name: &str) -> Result<Option<Element<'a>>> {
        Ok(xml::count(element, name)?.and_then(|id| self.resources.get(&id).copied()))
    }

    fn add(&mut self, material: FileMaterial) -> u32 {
        self.materials.push(material);
        self.materials.len() as u32 - 1
    }

    fn base_materials(&mut self, element: Element<'_>, display: Option<Element<'_>>) -> Result<Group> {
        let mut finishes = display.into_iter().flat_map(|display| children(display, "pbmetallic"));
        let mut bases = Vec::new();
        for base in children(element, "base") {
            let color = color(base, "displaycolor")?;
            let mut material = matte(attribute(base, "name").unwrap_or_default(), color);
            let parameters = &mut material.parameters;
            // Some writers leave the alpha at 0.
            parameters[Input::Alpha] = if color.w > 0.0 { color.w } else { 1.0 }.into();
            if let Some(finish) = finishes.next() {
                parameters.kind = MaterialKind::Principled;
                parameters[Input::Metallic] = (number(finish, "metallicness").unwrap_or(0.0) as f32).into();
                parameters[Input::Roughness] = (number(finish, "roughness").unwrap_or(1.0) as f32).into();
            }
            bases.push((self.add(material), color));
        }
        Ok(Group::Materials(bases))
    }

    fn composites(&self, element: Element<'_>) -> Result<Group> {
        let Some(Group::Materials(bases)) = self.groups.get(&required(element, "matid")?) else {
            return Err(xml::error(element, "`matid` names no earlier <basematerials>"));
        };
        let color_at = |index: usize| bases.get(index).map_or(Vec4::ONE, |&(_, color)| color);
        let parts: Vec<Vec4> = list(element, "matindices").into_iter().map(color_at).collect();
        let mix = |composite| {
            let mut shares: Vec<f32> = list(composite, "values").into_iter().map(|share: f32| share.max(0.0)).collect();
            shares.resize(parts.len(), 0.0);
            if shares.iter().all(|&share| share == 0.0) {
                shares.fill(1.0);
            }
            let sum: Vec4 = shares.iter().zip(&parts).map(|(&share, &color)| share * color).sum();
            sum / shares.iter().sum::<f32>()
        };
        Ok(Group::Composites(children(element, "composite").map(mix).collect()))
    }

    fn texture_group(&mut self, element: Element<'_>) -> Result<TextureGroup> {
        let texture = self.named(element, "texid")?.ok_or_else(|| xml::error(element, "`texid` names no texture"))?;
        let path = attribute(texture, "path").unwrap_or_default();
        let styles = ["tilestyleu", "tilestylev"].map(|axis| attribute(texture, axis));
        let wrap = styles.map(|style| match style {
            Some("mirror") => WrapMode::Mirror,
            Some("clamp" | "none") => WrapMode::Clamp,
            _ => WrapMode::Repeat,
        });
        let is_nearest = attribute(texture, "filter") == Some("nearest");
        let filter = if is_nearest { TextureFilter::Nearest } else { TextureFilter::Linear };
        let source = self.archive.image("", path, self.loader)?;
        let image = source.map(|source| ImageTexture { wrap, filter, ..Input::Color.image(source) });
        let mut material = FileMaterial::plain(path.rsplit('/').next().unwrap_or_default());
        if let Some(image) = &image {
            material.parameters[Input::Color] = image.clone().into();
        }
        let uv = |entry| Ok(Vec2::new(number(entry, "u")? as f32, number(entry, "v")? as f32));
        Ok(TextureGroup {
            material: self.add(material),
            image,
            is_bounded: styles.map(|style| style == Some("none")),
            uvs: children(element, "tex2coord").map(uv).collect::<Result<_>>()?,
        })
    }
}
