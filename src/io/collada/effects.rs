//! The effects of COLLADA's common profile, translated into materials.

use glam::{Affine2, DVec4, Vec2, Vec3, Vec4};

use super::course;
use crate::base::{Result, printable};
use crate::graph::{FileMaterial, ImageSource};
use crate::image::{TextureFilter, WrapMode};
use crate::io::loader::Loader;
use crate::io::phong;
use crate::io::xml::{self, Element, Ids, child, descendant};
use crate::material::{BUMP_HEIGHT, BackFace, Input, MaterialKind, MaterialParameters};
use crate::math::luminance;
use crate::texture::{Channel, ImageTexture, Texture};

/// Few texels of a diffuse texture are brighter than this.
const BRIGHTEST_PAINT: f32 = 0.8;

/// Finds the image that a URI names.
pub type FindImage<'a> = dyn FnMut(&str, &mut Loader) -> Result<Option<ImageSource>> + 'a;

/// The `texcoord` that the texture of an input names. Each instance binds that name to a set of UVs.
pub struct TexcoordName<'a> {
    pub input: Input,
    pub name: &'a str,
}

pub struct Effect<'a> {
    pub material: FileMaterial,
    pub texcoords: Vec<TexcoordName<'a>>,
}

struct EffectReader<'a, 'r> {
    material: Element<'a>,
    effect: Element<'a>,
    ids: &'r Ids<'a>,
    find_image: &'r mut FindImage<'r>,
    loader: &'r mut Loader,
    texcoords: Vec<TexcoordName<'a>>,
}

/// Translates a `<material>` with its effect. One without a usable effect is plain.
pub fn read<'a>(
    element: Element<'a>,
    ids: &Ids<'a>,
    is_course: bool,
    find_image: &mut FindImage<'_>,
    loader: &mut Loader,
) -> Result<Effect<'a>> {
    let mut material = FileMaterial::plain(element.attribute("name").or(element.attribute("id")).unwrap_or_default());
    material.parameters.has_vertex_colors = true;
    let effect = child(element, "instance_effect").and_then(|instance| ids.follow(instance, "url", "effect").ok());
    let Some(effect) = effect else { return Ok(Effect { material, texcoords: Vec::new() }) };
    if is_course {
        material.parameters = course::material(effect)?;
        return Ok(Effect { material, texcoords: Vec::new() });
    }
    let Some(shader) = find_shader(effect) else {
        loader.warnings.push(format!(
            "the material `{}` has only a shader program, so it is plain grey; export it as Phong or Lambert",
            printable(&material.name)
        ));
        return Ok(Effect { material, texcoords: Vec::new() });
    };

    // The new closure shortens the lifetime of the trait object to that of the reader.
    let find_image = &mut |uri: &str, loader: &mut Loader| find_image(uri, loader);
    let mut reader = EffectReader { material: element, effect, ids, find_image, loader, texcoords: Vec::new() };
    reader.translate(shader, &mut material.parameters)?;
    Ok(Effect { material, texcoords: reader.texcoords })
}

/// The element that holds an effect's slots, such as `<diffuse>`.
fn find_shader(effect: Element<'_>) -> Option<Element<'_>> {
    let is_shader = |element: &Element<'_>| xml::has_any_tag(*element, &["constant", "lambert", "phong", "blinn"]);
    effect.descendants().find(is_shader).or_else(|| descendant(effect, "diffuse")?.parent())
}

/// The trimmed text of the first element with this tag below `element`, unless it is empty.
fn text_below<'a>(element: Element<'a>, tag: &'static str) -> Option<&'a str> {
    let text = descendant(element, tag)?.text()?.trim();
    (!text.is_empty()).then_some(text)
}

fn apply_sampler(sampler: Element<'_>, image: &mut ImageTexture<ImageSource>) {
    image.wrap = ["wrap_s", "wrap_t"].map(|axis| match text_below(sampler, axis) {
        Some("MIRROR" | "MIRROR_ONCE") => WrapMode::Mirror,
        Some("CLAMP" | "BORDER" | "NONE") => WrapMode::Clamp,
        _ => WrapMode::Repeat,
    });
    if text_below(sampler, "magfilter") == Some("NEAREST") {
        image.filter = TextureFilter::Nearest;
    }
}

/// The placement that Maya and 3ds Max write into the `<extra>` of a `<texture>`.
fn uv_transform(texture: Element<'_>) -> Affine2 {
    let number = |tag| {
        let [number] = xml::number_array(descendant(texture, tag)?).ok()?;
        Some(number as f32)
    };
    let scale = Vec2::new(number("repeatU").unwrap_or(1.0), number("repeatV").unwrap_or(1.0));
    let offset = Vec2::new(number("offsetU").unwrap_or(0.0), number("offsetV").unwrap_or(0.0));
    Affine2::from_scale_angle_translation(scale, number("rotateUV").unwrap_or(0.0).to_radians(), offset)
}

/// Adds a mirror's reflection to a material's diffuse one, which stays as bright as it is. The mirror gets no more than
/// the light that is left, so that the material makes none.
fn add_mirror(parameters: &mut MaterialParameters<ImageSource>, reflectance: Vec3) {
    let diffused = parameters[Input::Color].constant().map_or(BRIGHTEST_PAINT, Vec3::max_element);
    let share = reflectance.max_element().min(1.0 - diffused);
    if share > phong::FAINTEST_MIRROR {
        if diffused > 0.0 {
            parameters[Input::Color] = parameters[Input::Color].clone().scaled(Vec3::splat((1.0 - share).recip()));
        }
        phong::set_mirror(parameters, (reflectance * share / reflectance.max_element()).into());
    }
}

/// The bytes that the hexadecimal digits of a text spell.
fn decode_hex(text: &str) -> Vec<u8> {
    let digits: Vec<u32> = text.chars().filter_map(|digit| digit.to_digit(16)).collect();
    digits.as_chunks().0.iter().map(|[high, low]| (16 * high + low) as u8).collect()
}

impl<'a> EffectReader<'a, '_> {
    fn translate(&mut self, shader: Element<'a>, parameters: &mut MaterialParameters<ImageSource>) -> Result<()> {
        if shader.has_tag_name("constant") {
            parameters.kind = MaterialKind::Unlit;
            parameters[Input::Color] = self.texture(child(shader, "emission"), Input::Color)?.unwrap_or(0.0.into());
        } else {
            for (tag, input) in [("diffuse", Input::Color), ("emission", Input::Emission)] {
                if let Some(texture) = self.texture(child(shader, tag), input)? {
                    parameters[input] = texture;
                }
            }
        }
        parameters.has_vertex_colors = !parameters[Input::Color].varies();
        self.add_reflections(shader, parameters)?;

        parameters[Input::Alpha] = self.alpha(shader)?;
        if let Some(bump) = self.texture(descendant(self.effect, "bump"), Input::Bump)?
            && bump.varies()
        {
            parameters[Input::Bump] = bump.scaled(Vec3::splat(BUMP_HEIGHT));
        }
        if matches!(text_below(self.effect, "double_sided"), Some("1" | "true")) {
            parameters.back = BackFace::Emits;
        }
        Ok(())
    }

    /// Adds a shader's highlight and its mirror reflection.
    fn add_reflections(&mut self, shader: Element<'a>, parameters: &mut MaterialParameters<ImageSource>) -> Result<()> {
        if xml::has_any_tag(shader, &["phong", "blinn"]) {
            let specular = self.texture(child(shader, "specular"), Input::SpecularColor)?;
            phong::set_highlight(parameters, specular.unwrap_or(0.0.into()));
            if let Some(shininess) = self.value(child(shader, "shininess")) {
                // Some exporters write a glossiness from 0 to 1 in place of an exponent.
                let roughness = if shininess.x <= 1.0 { 1.0 - shininess.x } else { phong::roughness(shininess.x) };
                parameters[Input::Roughness] = roughness.into();
            }
        }
        if let Some(color) = self.value(child(shader, "reflective"))
            && let Some(amount) = self.value(child(shader, "reflectivity"))
        {
            add_mirror(parameters, color.truncate() * amount.x);
        }
        Ok(())
    }

    /// The material's `<setparam>` of this name, or else the effect's `<newparam>`.
    fn parameter(&self, name: &str) -> Option<Element<'a>> {
        let mut overrides = xml::descendants(self.material, "setparam");
        let mut definitions = xml::descendants(self.effect, "newparam");
        let overridden = overrides.find(|parameter| parameter.attribute("ref") == Some(name));
        overridden.or_else(|| definitions.find(|parameter| parameter.attribute("sid") == Some(name)))
    }

    /// The element that holds a slot's value: the slot itself, or the parameter that it names.
    fn holder(&self, slot: Option<Element<'a>>) -> Option<Element<'a>> {
        child(slot?, "param").map_or(slot, |param| self.parameter(param.attribute("ref")?))
    }

    /// A slot's colour with its alpha, or its single number in all four components.
    fn value(&self, slot: Option<Element<'a>>) -> Option<Vec4> {
        let is_value = |element: &Element<'_>| xml::has_any_tag(*element, &["color", "float", "float3", "float4"]);
        let value = match xml::numbers(self.holder(slot)?.children().find(is_value)?)[..] {
            [number] => DVec4::splat(number),
            [red, green, blue] => DVec4::new(red, green, blue, 1.0),
            [red, green, blue, alpha, ..] => DVec4::new(red, green, blue, alpha),
            _ => return None,
        };
        let value = value.as_vec4();
        value.is_finite().then_some(value)
    }

    /// A slot's image or its constant value.
    fn texture(&mut self, slot: Option<Element<'a>>, input: Input) -> Result<Option<Texture<ImageSource>>> {
        let Some(texture) = slot.and_then(|slot| child(slot, "texture")) else {
            return Ok(self.value(slot).map(|value| value.truncate().into()));
        };
        let sampler_name = texture.attribute("texture").unwrap_or_default();
        let Some(source) = self.image(self.image_id(sampler_name))? else { return Ok(None) };

        let mut image = input.image(source);
        if let Some(sampler) = self.parameter(sampler_name) {
            apply_sampler(sampler, &mut image);
        }
        image.mapping.transform = uv_transform(texture);
        if let Some(name) = texture.attribute("texcoord") {
            self.texcoords.push(TexcoordName { input, name });
        }
        Ok(Some(image.into()))
    }

    /// Follows a texture's name through a sampler and a surface, either of which may be left out, to an image's id.
    fn image_id(&self, mut name: &'a str) -> &'a str {
        for _ in 0..2 {
            let Some(parameter) = self.parameter(name) else { break };
            let by_url = descendant(parameter, "instance_image").and_then(|image| image.attribute("url"));
            let by_text = || descendant(parameter, "source").or(descendant(parameter, "init_from"))?.text();
            name = by_url.or_else(by_text).unwrap_or_default().trim();
        }
        name
    }

    /// The source of the `<image>` with this id, or `None`, with a warning, if it cannot be found.
    fn image(&mut self, id: &str) -> Result<Option<ImageSource>> {
        let image = self.ids.get("image", id);
        let text = |tag| text_below(image?, tag);
        if let Some(hex) = text("hex").or(text("data")) {
            return Ok(Some(ImageSource::embedded(&decode_hex(hex))));
        }
        if let Some(uri) = text("ref").or(text("init_from")) {
            return (self.find_image)(uri.trim_start_matches("file://"), self.loader);
        }
        let id = printable(id);
        self.loader
            .warnings
            .push(format!("the file does not say where the image `{id}` is; export it with its textures"));
        Ok(None)
    }

    /// The opacity by the specification's "Determining Transparency", with luminance in place of a filter for each
    /// channel.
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
        // Nobody models an invisible object, so an opacity of zero comes from an exporter that has the scale reversed.
        if alpha.constant().is_some_and(|alpha| alpha.x <= 1e-6) {
            return Ok(1.0.into());
        }
        Ok(alpha)
    }
}
