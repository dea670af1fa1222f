//! The groups of properties that a triangle's corners index: materials, colours and texture coordinates.

use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use super::elements::{children, is_known, parse_color};
use crate::base::{Result, Warnings, printable};
use crate::image::{TextureFilter, WrapMode};
use crate::io::archive::Archive;

use crate::graph::{FileMaterial, ImageSource};
use crate::io::xml::{self, Element, attribute, number, required};
use crate::material::{Input, MaterialKind};
use crate::math::srgb_to_linear;
use crate::texture::{Blend, ImageTexture};

/// A group of properties. Its colours are in sRGB, as the file has them.
pub enum Group {
    Materials(Vec<BaseMaterial>),
    /// The colours of mixtures of materials.
    Composites(Vec<Vec4>),
    Colors(Vec<Vec4>),
    Texture(TextureGroup),
    Layers(LayerGroup),
    /// A resource of an extension that the file does not require, and that a reader is to pass over.
    Foreign,
}

pub struct BaseMaterial {
    /// The material's number in the library.
    pub number: u32,
    pub color: Vec4,
}

pub struct TextureGroup {
    /// The number of the material that shows this texture alone.
    pub material: u32,
    /// The texture, or `None` if the archive lacks its image.
    pub image: Option<ImageTexture<ImageSource>>,
    /// For u and for v, whether the tile style is `none`.
    pub is_bounded: [bool; 2],
    pub uvs: Vec<Vec2>,
}

/// A `<multiproperties>` group, which stacks the properties of other groups.
pub struct LayerGroup {
    /// The layers, from the lowest.
    pub layers: Vec<GroupLayer>,
    /// For each entry, its index in the group of each layer.
    pub entries: Vec<Vec<usize>>,
}

pub struct GroupLayer {
    pub group_id: usize,
    /// How the layer is laid over those below it.
    pub blend: Blend,
}

/// The groups of one part of the archive, by their ids.
pub type Groups = FxHashMap<usize, Group>;

struct GroupReader<'a, 'r, 'z> {
    /// The resources of the known namespaces, by their ids.
    resources: FxHashMap<usize, Element<'a>>,
    groups: Groups,
    materials: &'r mut Vec<FileMaterial>,
    archive: &'r mut Archive<'z>,
    warnings: &'r mut Warnings,
}

/// The linear colour of an sRGB one.
pub fn linear(color: Vec4) -> Vec3 {
    color.truncate().map(srgb_to_linear)
}

/// A diffuse material of an sRGB colour.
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

/// The numbers in an attribute. One that is absent has none.
fn list<T: std::str::FromStr>(element: Element<'_>, name: &str) -> Result<Vec<T>> {
    let parse = |word: &str| {
        let cause = || format!("`{name}` must be a list of numbers, but it holds `{}`", printable(word));
        word.parse().map_err(|_| xml::error(element, cause()))
    };
    attribute(element, name).unwrap_or_default().split_whitespace().map(parse).collect()
}

/// Reads the groups among a part's resources. Their materials are added to `materials`.
pub fn read(
    resources: Element<'_>,
    materials: &mut Vec<FileMaterial>,
    archive: &mut Archive<'_>,
    warnings: &mut Warnings,
) -> Result<Groups> {
    let mut reader =
        GroupReader { resources: FxHashMap::default(), groups: Groups::default(), materials, archive, warnings };
    for element in resources.children() {
        let Ok(Some(id)) = xml::count(element, "id") else { continue };
        if is_known(element) {
            reader.resources.insert(id, element);
        } else {
            reader.groups.insert(id, Group::Foreign);
        }
    }
    for element in resources.children() {
        if is_known(element)
            && let Some(group) = reader.group(element)?
        {
            reader.groups.insert(required(element, "id")?, group);
        }
    }
    Ok(reader.groups)
}

fn layer_group(element: Element<'_>) -> Result<LayerGroup> {
    let methods = attribute(element, "blendmethods").unwrap_or_default().split_whitespace();
    let stated = methods.map(|method| if method == "multiply" { Blend::Multiply } else { Blend::Mix });
    // The list has no method for the lowest layer, and may end early.
    let blends = [Blend::Mix].into_iter().chain(stated).chain(std::iter::repeat(Blend::Mix));
    let layers = list(element, "pids")?.into_iter().zip(blends);
    Ok(LayerGroup {
        layers: layers.map(|(group_id, blend)| GroupLayer { group_id, blend }).collect(),
        entries: children(element, "multi").map(|multi| list(multi, "pindices")).collect::<Result<_>>()?,
    })
}

/// The colour of a `<composite>`, which mixes `colors` in the shares that it lists. Shares that are all 0 are equal.
fn composite_color(composite: Element<'_>, colors: &[Vec4]) -> Result<Vec4> {
    let mut shares: Vec<f32> = list(composite, "values")?.into_iter().map(|share: f32| share.max(0.0)).collect();
    shares.resize(colors.len(), 0.0);
    if shares.iter().all(|&share| share == 0.0) {
        shares.fill(1.0);
    }
    let sum: Vec4 = shares.iter().zip(colors).map(|(&share, &color)| share * color).sum();
    let mean = sum / shares.iter().sum::<f32>();
    if !mean.is_finite() {
        return Err(xml::error(composite, "a composite needs `values` from 0 to 1 for the materials in `matindices`"));
    }
    Ok(mean)
}

impl<'a> GroupReader<'a, '_, '_> {
    /// The group that a resource is, or `None` if it is of another kind.
    fn group(&mut self, element: Element<'_>) -> Result<Option<Group>> {
        let display = self.named(element, "displaypropertiesid")?;
        if let Some(display) = display
            && !(element.has_tag_name("basematerials") && display.has_tag_name("pbmetallicdisplayproperties"))
        {
            let name = printable(display.tag_name().name());
            self.warnings
                .push(format!("<{name}> is not supported here, and was left out; set a material in the scene"));
        }
        Ok(Some(match element.tag_name().name() {
            "basematerials" => self.base_materials(element, display)?,
            "compositematerials" => self.composites(element)?,
            "colorgroup" => {
                Group::Colors(children(element, "color").map(|entry| color(entry, "color")).collect::<Result<_>>()?)
            }
            "texture2dgroup" => Group::Texture(self.texture_group(element)?),
            "multiproperties" => Group::Layers(layer_group(element)?),
            _ => return Ok(None),
        }))
    }

    /// The resource whose id an attribute gives.
    fn named(&self, element: Element<'_>, name: &str) -> Result<Option<Element<'a>>> {
        Ok(xml::count(element, name)?.and_then(|id| self.resources.get(&id).copied()))
    }

    /// Adds a material to the library, and returns its number.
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
            bases.push(BaseMaterial { number: self.add(material), color });
        }
        Ok(Group::Materials(bases))
    }

    fn composites(&self, element: Element<'_>) -> Result<Group> {
        let Some(Group::Materials(bases)) = self.groups.get(&required(element, "matid")?) else {
            return Err(xml::error(element, "`matid` names no earlier <basematerials>"));
        };
        let mut colors = Vec::new();
        for index in list::<usize>(element, "matindices")? {
            let Some(base) = bases.get(index) else {
                let cause =
                    format!("`matindices` names material {index}, but there are {}, counted from 0", bases.len());
                return Err(xml::error(element, cause));
            };
            colors.push(base.color);
        }
        let mixtures = children(element, "composite").map(|composite| composite_color(composite, &colors));
        Ok(Group::Composites(mixtures.collect::<Result<_>>()?))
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
        let source = self.archive.image("", path, self.warnings)?;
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
