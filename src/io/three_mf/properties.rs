//! The groups of properties that a triangle's corners index: materials, colours and texture coordinates.

use glam::{Vec2, Vec4};
use rustc_hash::FxHashMap;

use crate::base::{Result, printable};
use crate::image::{TextureFilter, WrapMode};
use crate::io::archive::Archive;
use crate::io::loader::Loader;
use crate::io::materials::FileMaterial;
use crate::io::xml::{self, Element, children, number, required};
use crate::material::{Input, MaterialKind};
use crate::math::srgb_to_linear;
use crate::mesh::NONE;

enum Group {
    /// Their numbers in the library, and their colours.
    Materials(Vec<(u32, Vec4)>),
    Colors(Vec<Vec4>),
    /// With the number of the material that has the texture.
    Uvs(u32, Vec<Vec2>),
    /// The group of each layer, and for each entry its index in each.
    Layers(Vec<usize>, Vec<Vec<usize>>),
}

pub struct Properties(FxHashMap<usize, Group>);

/// What the properties of one triangle come to.
pub struct Look {
    pub material: u32,
    pub colors: Option<[Vec4; 3]>,
    pub uvs: Option<[Vec2; 3]>,
}

/// `#RRGGBB` or `#RRGGBBAA`, in sRGB.
fn color(element: Element<'_>, name: &str) -> Result<Vec4> {
    let digits = element.attribute(name).unwrap_or_default().trim().trim_start_matches('#');
    let word = u32::from_str_radix(digits, 16).ok().and_then(|word| match digits.len() {
        6 => Some(word << 8 | 0xff),
        8 => Some(word),
        _ => None,
    });
    let word = word.ok_or_else(|| {
        xml::error(element, format!("`{name}` must be #RRGGBB or #RRGGBBAA, not `{}`", printable(digits)))
    })?;
    Ok(Vec4::from(word.to_be_bytes().map(f32::from)) / 255.0)
}

fn list<T: std::str::FromStr>(element: Element<'_>, name: &str) -> Vec<T> {
    element.attribute(name).unwrap_or_default().split_whitespace().map_while(|word| word.parse().ok()).collect()
}

impl Properties {
    pub fn read(
        resources: Element<'_>,
        library: &mut Vec<FileMaterial>,
        archive: &mut Archive<'_>,
        loader: &mut Loader,
    ) -> Result<Self> {
        let by_id: FxHashMap<usize, Element<'_>> =
            resources.children().filter_map(|own| Some((xml::count(own, "id").ok()??, own))).collect();
        let named = |element, name| Ok(xml::count(element, name)?.and_then(|id| by_id.get(&id).copied()));
        let mut groups = FxHashMap::default();
        for element in resources.children() {
            let display: Option<Element<'_>> = named(element, "displaypropertiesid")?;
            let is_understood = |display: &Element<'_>| {
                element.has_tag_name("basematerials") && display.has_tag_name("pbmetallicdisplayproperties")
            };
            if let Some(display) = display.filter(|display| !is_understood(display)) {
                loader.warnings.push(format!(
                    "<{}> is not supported here, and was left out",
                    printable(display.tag_name().name())
                ));
            }
            let group = match element.tag_name().name() {
                "basematerials" => {
                    let (mut materials, mut finishes) =
                        (Vec::new(), display.into_iter().flat_map(|display| children(display, "pbmetallic")));
                    for base in children(element, "base") {
                        let (mut material, color) = (
                            FileMaterial::plain(base.attribute("name").unwrap_or_default()),
                            color(base, "displaycolor")?,
                        );
                        material.parameters[Input::Color] = color.truncate().map(srgb_to_linear).into();
                        // Some writers leave the alpha at 0.
                        material.parameters[Input::Alpha] = if color.w > 0.0 { color.w } else { 1.0 }.into();
                        if let Some(finish) = finishes.next() {
                            material.parameters.kind = MaterialKind::Principled;
                            material.parameters[Input::Metallic] =
                                (number(finish, "metallicness").unwrap_or(0.0) as f32).into();
                            material.parameters[Input::Roughness] =
                                (number(finish, "roughness").unwrap_or(1.0) as f32).into();
                        }
                        materials.push((library.len() as u32, color));
                        library.push(material);
                    }
                    Group::Materials(materials)
                }
                "colorgroup" => {
                    Group::Colors(children(element, "color").map(|own| color(own, "color")).collect::<Result<_>>()?)
                }
                "compositematerials" => {
                    let Some(Group::Materials(bases)) = groups.get(&required(element, "matid")?) else {
                        return Err(xml::error(element, "`matid` names no earlier <basematerials>"));
                    };
                    let parts: Vec<Vec4> = list::<usize>(element, "matindices")
                        .iter()
                        .map(|&at| bases.get(at).map_or(Vec4::ONE, |base| base.1))
                        .collect();
                    let mix = |composite| {
                        let shares = || list::<f32>(composite, "values").into_iter().zip(&parts);
                        shares().map(|(share, &color)| share * color).sum::<Vec4>()
                            / shares().map(|(share, _)| share).sum::<f32>().max(1e-9)
                    };
                    Group::Colors(children(element, "composite").map(mix).collect())
                }
                "texture2dgroup" => {
                    let texture: Element<'_> =
                        named(element, "texid")?.ok_or_else(|| xml::error(element, "`texid` names no texture"))?;
                    let path = texture.attribute("path").unwrap_or_default();
                    let mut material = FileMaterial::plain(path.rsplit('/').next().unwrap_or_default());
                    if let Some(mut image) = archive.image("", path, loader)?.map(|source| Input::Color.image(source)) {
                        image.wrap = ["tilestyleu", "tilestylev"].map(|axis| match texture.attribute(axis) {
                            Some("mirror") => WrapMode::Mirror,
                            Some("clamp" | "none") => WrapMode::Clamp,
                            _ => WrapMode::Repeat,
                        });
                        image.filter = if texture.attribute("filter") == Some("nearest") {
                            TextureFilter::Nearest
                        } else {
                            image.filter
                        };
                        material.parameters[Input::Color] = image.into();
                    }
                    library.push(material);
                    let uv = |own| Ok(Vec2::new(number(own, "u")? as f32, number(own, "v")? as f32));
                    Group::Uvs(library.len() as u32 - 1, children(element, "tex2coord").map(uv).collect::<Result<_>>()?)
                }
                "multiproperties" => {
                    loader.warnings.push("of properties in layers, only the top one is shown");
                    Group::Layers(
                        list(element, "pids"),
                        children(element, "multi").map(|multi| list(multi, "pindices")).collect(),
                    )
                }
                _ => continue,
            };
            groups.insert(required(element, "id")?, group);
        }
        Ok(Self(groups))
    }

    /// `None` if the group or an index is not there.
    pub fn look(&self, group: usize, indices: [usize; 3]) -> Option<Look> {
        fn pick<T: Copy>(values: &[T], [a, b, c]: [usize; 3]) -> Option<[T; 3]> {
            Some([*values.get(a)?, *values.get(b)?, *values.get(c)?])
        }
        let (group, indices) = match self.0.get(&group)? {
            Group::Layers(groups, entries) => {
                let top = groups.len().checked_sub(1)?;
                let [a, b, c] = indices.map(|index| Some(entries.get(index)?.get(top).copied().unwrap_or(0)));
                (self.0.get(&groups[top])?, [a?, b?, c?])
            }
            group => (group, indices),
        };
        Some(match group {
            Group::Materials(materials) => Look { material: materials.get(indices[0])?.0, colors: None, uvs: None },
            Group::Colors(colors) => Look { material: NONE, colors: Some(pick(colors, indices)?), uvs: None },
            Group::Uvs(material, uvs) => Look { material: *material, colors: None, uvs: Some(pick(uvs, indices)?) },
            Group::Layers(..) => return None,
        })
    }
}
