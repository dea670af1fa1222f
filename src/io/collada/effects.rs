//! The effects of the common profile, as materials.

use glam::{Affine2, DVec4, Vec2, Vec3, Vec4};

use crate::base::{Result, printable};
use crate::image::{TextureFilter, WrapMode};
use crate::io::loader::Loader;
use crate::io::materials::{FileMaterial, ImageSource};
use crate::io::phong;
use crate::io::xml::{self, Element, Ids, below, child};
use crate::material::{BUMP_HEIGHT, BackFace, Input, MaterialKind};
use crate::math::luminance;
use crate::texture::{Channel, Texture};

/// Finds the image that a URI names.
pub type FindImage<'a> = dyn FnMut(&str, &mut Loader) -> Result<Option<ImageSource>> + 'a;

/// A material, and the `texcoord` that each of its textures names, which an instance binds to a set.
pub type Effect<'a> = (FileMaterial, Vec<(Input, &'a str)>);

struct Reader<'a, 'r> {
    material: Element<'a>,
    effect: Element<'a>,
    ids: &'r Ids<'a>,
    find_image: &'r mut FindImage<'r>,
    loader: &'r mut Loader,
    texcoords: Vec<(Input, &'a str)>,
}

pub fn read<'a>(
    material: Element<'a>,
    ids: &Ids<'a>,
    find_image: &mut FindImage<'_>,
    loader: &mut Loader,
) -> Result<Effect<'a>> {
    let mut result = FileMaterial::plain(material.attribute("name").or(material.attribute("id")).unwrap_or_default());
    result.parameters.has_vertex_colors = true;
    let Some(effect) =
        child(material, "instance_effect").and_then(|instance| ids.follow(instance, "url", "effect").ok())
    else {
        return Ok((result, Vec::new()));
    };
    let is_shader =
        |element: &Element<'_>| ["constant", "lambert", "phong", "blinn"].contains(&element.tag_name().name());
    let Some(shader) = effect.descendants().find(is_shader).or_else(|| below(effect, "diffuse")?.parent()) else {
        loader.warnings.push(format!("`{}` has only a shader program, so it is plain grey", printable(&result.name)));
        return Ok((result, Vec::new()));
    };
    let find_image = &mut |uri: &str, loader: &mut Loader| find_image(uri, loader);
    let mut reader = Reader { material, effect, ids, find_image, loader, texcoords: Vec::new() };
    let parameters = &mut result.parameters;

    if shader.has_tag_name("constant") {
        parameters.kind = MaterialKind::Unlit;
        parameters[Input::Color] = reader.texture(child(shader, "emission"), Input::Color)?.unwrap_or(0.0.into());
    } else {
        for (name, input) in [("diffuse", Input::Color), ("emission", Input::Emission)] {
            reader.texture(child(shader, name), input)?.into_iter().for_each(|texture| parameters[input] = texture);
        }
    }
    parameters.has_vertex_colors = !parameters[Input::Color].varies();
    if matches!(shader.tag_name().name(), "phong" | "blinn") {
        phong::set_highlight(
            parameters,
            reader.texture(child(shader, "specular"), Input::SpecularColor)?.unwrap_or(0.0.into()),
        );
        // Some exporters write a glossiness from 0 to 1.
        let roughness =
            |shininess: Vec4| if shininess.x <= 1.0 { 1.0 - shininess.x } else { phong::roughness(shininess.x) };
        reader
            .value(child(shader, "shininess"))
            .into_iter()
            .for_each(|own| parameters[Input::Roughness] = roughness(own).into());
    }
    let mirrored = reader.value(child(shader, "reflective")).zip(reader.value(child(shader, "reflectivity")));
    if let Some(share) =
        mirrored.map(|(color, amount)| color.truncate() * amount.x).filter(|share| share.max_element() > 0.1)
    {
        phong::set_mirror(parameters, share.into());
    }
    parameters[Input::Alpha] = reader.alpha(shader)?;
    if let Some(bump) = reader.texture(below(effect, "bump"), Input::Bump)?.filter(Texture::varies) {
        parameters[Input::Bump] = bump.scaled(Vec3::splat(BUMP_HEIGHT));
    }
    if below(effect, "double_sided")
        .and_then(|flag| flag.text())
        .is_some_and(|flag| matches!(flag.trim(), "1" | "true"))
    {
        parameters.back = BackFace::Emits;
    }
    Ok((result, reader.texcoords))
}

impl<'a> Reader<'a, '_> {
    /// The material's `<setparam>` of this name, or else the effect's `<newparam>`.
    fn parameter(&self, name: &str) -> Option<Element<'a>> {
        let find = |within: Element<'a>, tag, key| {
            within.descendants().find(|own| own.has_tag_name(tag) && own.attribute(key) == Some(name))
        };
        find(self.material, "setparam", "ref").or_else(|| find(self.effect, "newparam", "sid"))
    }

    /// What holds a slot's value: itself, or the parameter that it names.
    fn holder(&self, slot: Option<Element<'a>>) -> Option<Element<'a>> {
        child(slot?, "param").map_or(slot, |param| self.parameter(param.attribute("ref")?))
    }

    /// A colour with its alpha, or one number in all four.
    fn value(&self, slot: Option<Element<'a>>) -> Option<Vec4> {
        let is_value = |own: &Element<'_>| ["color", "float", "float3", "float4"].contains(&own.tag_name().name());
        let value = match xml::numbers(self.holder(slot)?.children().find(is_value)?)[..] {
            [number] => DVec4::splat(number),
            [red, green, blue, ref rest @ ..] => DVec4::new(red, green, blue, rest.first().copied().unwrap_or(1.0)),
            _ => return None,
        };
        Some(value.as_vec4()).filter(|value| value.is_finite())
    }

    fn texture(&mut self, slot: Option<Element<'a>>, input: Input) -> Result<Option<Texture<ImageSource>>> {
        let Some(texture) = slot.and_then(|slot| child(slot, "texture")) else {
            return Ok(self.value(slot).map(|value| value.truncate().into()));
        };
        // The name leads through a sampler and a surface, either of which may be left out, to the image.
        let mut name = texture.attribute("texture").unwrap_or_default();
        let sampler = self.parameter(name);
        for _ in 0..2 {
            let Some(parameter) = self.parameter(name) else { break };
            let by_url = below(parameter, "instance_image").and_then(|image| image.attribute("url"));
            name = by_url
                .or_else(|| below(parameter, "source").or(below(parameter, "init_from"))?.text())
                .unwrap_or_default()
                .trim();
        }
        let Some(source) = self.image(name)? else { return Ok(None) };
        let mut image = input.image(source);
        let setting = |name| sampler.and_then(|sampler| below(sampler, name)?.text()).map(str::trim);
        image.wrap = ["wrap_s", "wrap_t"].map(|axis| match setting(axis) {
            Some("MIRROR" | "MIRROR_ONCE") => WrapMode::Mirror,
            Some("CLAMP" | "BORDER" | "NONE") => WrapMode::Clamp,
            _ => WrapMode::Repeat,
        });
        if setting("magfilter") == Some("NEAREST") {
            image.filter = TextureFilter::Nearest;
        }
        // Maya's and 3ds Max's placement.
        let extra = |name, default| {
            below(texture, name).and_then(|own| xml::fixed::<1>(own).ok()).map_or(default, |[number]| number as f32)
        };
        let scale = Vec2::new(extra("repeatU", 1.0), extra("repeatV", 1.0));
        let offset = Vec2::new(extra("offsetU", 0.0), extra("offsetV", 0.0));
        image.mapping.transform =
            Affine2::from_scale_angle_translation(scale, extra("rotateUV", 0.0).to_radians(), offset);
        self.texcoords.extend(texture.attribute("texcoord").map(|name| (input, name)));
        Ok(Some(image.into()))
    }

    fn image(&mut self, id: &str) -> Result<Option<ImageSource>> {
        let image = self.ids.get("image", id);
        let text =
            |name| image.and_then(|image| below(image, name)?.text()).map(str::trim).filter(|text| !text.is_empty());
        if let Some(hex) = text("hex").or(text("data")) {
            let digits: Vec<u8> = hex.chars().filter_map(|digit| digit.to_digit(16)).map(|digit| digit as u8).collect();
            return Ok(Some(ImageSource::embedded(
                &digits.as_chunks().0.iter().map(|[high, low]| 16 * high + low).collect::<Vec<u8>>(),
            )));
        }
        match text("ref").or(text("init_from")) {
            Some(uri) => (self.find_image)(uri.trim_start_matches("file://"), self.loader),
            None => {
                self.loader.warnings.push(format!("the file does not say where the image `{}` is", printable(id)));
                Ok(None)
            }
        }
    }

    /// By the specification's "Determining Transparency", with luminance in place of a filter for each channel.
    fn alpha(&mut self, shader: Element<'a>) -> Result<Texture<ImageSource>> {
        let slot = child(shader, "transparent");
        let amount = self.value(child(shader, "transparency")).map_or(1.0, |amount| amount.x);
        let mode = slot.and_then(|slot| slot.attribute("opaque")).unwrap_or("A_ONE");
        let is_by_color = mode.starts_with("RGB");
        let share = match (self.texture(slot, Input::Alpha)?, self.value(slot)) {
            (Some(Texture::Image(mut image)), _) => {
                image.channel = if is_by_color { Channel::Luminance } else { Channel::Mask };
                Texture::Image(image)
            }
            (_, Some(color)) => if is_by_color { luminance(color.truncate()) } else { color.w }.into(),
            _ if slot.is_some() => return Ok(1.0.into()),
            _ => 1.0.into(),
        };
        let alpha = if mode.ends_with("ZERO") {
            share.remapped(Vec3::splat(-amount), Vec3::ONE)
        } else {
            share.scaled(Vec3::splat(amount))
        };
        if alpha.constant().is_some_and(|alpha| alpha.x <= 1e-6) {
            // Older exporters have the scale the wrong way round, and nobody models what is not to be seen.
            return Ok(1.0.into());
        }
        Ok(alpha)
    }
}
