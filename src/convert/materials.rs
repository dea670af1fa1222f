//! A file's materials and textures as the keys of a scene.

use glam::{Affine2, Vec2, Vec3};
use serde_json::{Map, Value, json};

use super::media;
use super::output::{Names, Output};
use super::values::{color, number, unless_usual};
use crate::graph::{ImageSource, MaterialLibrary};
use crate::image::{ColorEncoding, TextureFilter, WrapMode};
use crate::material::{BackFace, Input, MaterialKind, MaterialParameters};
use crate::medium::Coefficients;
use crate::scene::description::{InputEntry, MaterialDesc};
use crate::texture::{Channel, ImageTexture, Texture};

type Parameters = MaterialParameters<ImageSource>;

/// The table of all materials, and the name there of each material of the library.
pub fn convert_all(library: &MaterialLibrary, output: &mut Output) -> (Map<String, Value>, Vec<String>) {
    let mut taken = Names::default();
    let names: Vec<String> = library.materials.iter().map(|material| taken.unique(&material.name)).collect();
    let tables = library.materials.iter().map(|material| whole_material(&material.parameters, output));
    (names.iter().cloned().zip(tables).collect(), names)
}

fn whole_material(material: &Parameters, output: &mut Output) -> Value {
    let mut table = base_material(material, output);
    for overlay in &material.overlays {
        table = json!({
            "type": "mix",
            "on_back": unless_usual(overlay.is_on_back, false),
            "amount": input_value(Input::Metallic, &overlay.share, output),
            "materials": [table, whole_material(&overlay.material, output)],
        });
    }
    table
}

/// A material without its overlays.
fn base_material(material: &Parameters, output: &mut Output) -> Value {
    if let (MaterialKind::Volume, Some(volume)) = (material.kind, material.volume) {
        let mut table = media::keys(volume.medium, material.density.as_deref(), output);
        table["type"] = "volume".into();
        table["priority"] = unless_usual(volume.priority, 0);
        return table;
    }
    let has_only_color = Input::ALL.into_iter().all(|input| input == Input::Color || material.is_default(input));
    if material.kind == MaterialKind::Diffuse
        && has_only_color
        && material.back == BackFace::Reflects
        && !material.has_vertex_colors
    {
        return json!({ "type": "diffuse", "color": input_value(Input::Color, &material[Input::Color], output) });
    }
    let mut material = material.clone();
    material.make_principled();

    let usual = Parameters::default();
    let index = |part: Vec3| color(part.max(Vec3::ZERO));
    let mut table = json!({
        "type": "principled",
        "vertex_colors": unless_usual(material.has_vertex_colors, false),
        "distribution": unless_usual(json!(material.distribution), json!(usual.distribution)),
        "fresnel": unless_usual(json!(material.fresnel), json!(usual.fresnel)),
        "eta": material.conductor.map(|ior| index(ior.eta)),
        "k": material.conductor.map(|ior| index(ior.k)),
        "ior": unless_usual(number(material.ior.max(1e-6)), number(usual.ior)),
        "thin_walled": unless_usual(material.volume.is_none() && !material[Input::Transmission].is_zero(), false),
        "anisotropy_rotation": unless_usual(number(material.anisotropy_rotation.to_degrees()), 0.0),
        "bump_unit": unless_usual(json!(material.bump_unit), json!(usual.bump_unit)),
        "back": match material.back {
            BackFace::Reflects => None,
            BackFace::Emits => Some("emits"),
            BackFace::Hidden => Some("hidden"),
            BackFace::Black => Some("black"),
        },
    });
    for InputEntry { input, key, .. } in MaterialDesc::Principled(Box::default()).inputs() {
        // The default radius of subsurface scattering goes by the object's size.
        let is_needed = matches!(input, Input::Color | Input::SubsurfaceRadius) || !material.is_default(input);
        if is_needed && !material.is_idle(input) {
            table[key] = input_value(input, &material[input], output);
        }
    }
    if let Some(volume) = material.volume.filter(|volume| volume.medium != Coefficients::default()) {
        let keys = media::keys(volume.medium, material.density.as_deref(), output);
        for key in ["scattering", "absorption", "phase", "density"] {
            table[key] = keys[key].clone();
        }
        if !keys["emission"].is_null() {
            output.warn("the emission inside a solid was left out; a material of the type `glass` can have it");
        }
    }
    table
}

fn input_value(input: Input, texture: &Texture<ImageSource>, output: &mut Output) -> Value {
    match texture.constant() {
        Some(value) if input.is_color() => color(input.clamp(value)),
        Some(value) => number(input.clamp(value).x),
        None => texture_value(input, texture, output),
    }
}

fn texture_value(input: Input, texture: &Texture<ImageSource>, output: &mut Output) -> Value {
    match texture {
        Texture::Constant(value) => color(*value),
        Texture::Image(image) => image_table(input, image, output),
        Texture::Checker(checker) => {
            let are_colors = checker.values.iter().all(|value| *value == value.saturate());
            let colors = if are_colors { checker.values } else { [Vec3::ZERO, Vec3::ONE] };
            // A bump map's factor is not 1 unless it is given.
            let factor = (input == Input::Bump && are_colors).then_some(1);
            let mut squares = json!({ "type": "checker", "colors": colors.map(color), "factor": factor });
            add_mapping(&mut squares, checker.mapping.transform, output);
            if are_colors {
                squares
            } else {
                json!({ "type": "mix", "textures": checker.values.map(color), "amount": squares })
            }
        }
        Texture::Mix(mix) => {
            let textures = mix.textures.each_ref().map(|part| texture_value(input, part, output));
            let amount = texture_value(if input.is_color() { input } else { Input::Metallic }, &mix.amount, output);
            json!({ "type": "mix", "textures": textures, "amount": amount })
        }
        Texture::Layers(_) | Texture::Tiles(_) => unreachable!("only 3MF and USD have these, and neither is converted"),
    }
}

fn image_table(input: Input, image: &ImageTexture<ImageSource>, output: &mut Output) -> Value {
    // A vector is read as 2 × texel - 1 before the factor applies.
    let factor = if input.is_vector() { image.scale / 2.0 } else { image.scale };
    let bias = if input.is_vector() { image.bias + factor } else { image.bias };
    let wrap = image.wrap.map(|mode| match mode {
        WrapMode::Repeat => "repeat",
        WrapMode::Mirror => "mirror",
        WrapMode::Clamp => "clamp",
    });
    let mut table = json!({
        "type": "image",
        "file": output.path_of(&image.image),
        "encoding": if image.encoding == ColorEncoding::Srgb { "srgb" } else { "linear" },
        "channel": match image.channel {
            Channel::Rgb | Channel::Unpremultiplied | Channel::Mask => None,
            Channel::Red => Some("red"),
            Channel::Green => Some("green"),
            Channel::Blue => Some("blue"),
            Channel::Alpha => Some("alpha"),
            Channel::Luminance => Some("luminance"),
        },
        "exponent": unless_usual(number(image.exponent), 1.0),
        "factor": if input == Input::Bump { color(factor) } else { unless_usual(color(factor), 1.0) },
        "bias": unless_usual(color(bias), 0.0),
        "wrap": unless_usual(json!(wrap), json!(["repeat", "repeat"])),
        "filter": (image.filter == TextureFilter::Nearest).then_some("nearest"),
    });
    add_mapping(&mut table, image.mapping.transform, output);
    table
}

fn add_mapping(table: &mut Value, transform: Affine2, output: &mut Output) {
    let axes = transform.matrix2;
    let direction = if axes.x_axis.y == 0.0 { Vec2::X } else { axes.x_axis.normalize() };
    let scale = Vec2::new(axes.x_axis.dot(direction), axes.y_axis.dot(direction.perp()));
    if axes.y_axis.dot(direction).abs() > 1e-4 * axes.y_axis.length() {
        output.warn("a texture is sheared, which a scene cannot state, so it is only scaled and turned");
    }
    table["scale"] = unless_usual(json!(scale.to_array().map(number)), json!([1.0, 1.0]));
    table["rotate"] = unless_usual(number(direction.to_angle().to_degrees()), 0.0);
    table["offset"] = unless_usual(json!(transform.translation.to_array().map(number)), json!([0.0, 0.0]));
}
