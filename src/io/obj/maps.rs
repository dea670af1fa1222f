//! MTL's map statements: options such as `-s 2 2 1`, then a file name that may hold spaces.

use std::path::Path;

use glam::{Affine2, Vec2, Vec3};

use crate::base::printable;
use crate::image::{ColorEncoding, WrapMode};
use crate::io::files::Finder;
use crate::io::loader::Loader;
use crate::io::materials::{FileDisplacement, ImageSource};
use crate::io::text;
use crate::material::{BUMP_HEIGHT, Input};
use crate::texture::{Channel, ImageTexture, Texture};

/// The options that are followed by up to so many values.
const OPTIONS: [(&str, usize); 14] = [
    ("-s", 3),
    ("-o", 3),
    ("-t", 3),
    ("-mm", 2),
    ("-bm", 1),
    ("-clamp", 1),
    ("-imfchan", 1),
    ("-colorspace", 1),
    ("-blendu", 1),
    ("-blendv", 1),
    ("-boost", 1),
    ("-cc", 1),
    ("-texres", 1),
    ("-type", 1),
];

fn split_word(text: &str) -> Option<(&str, &str)> {
    text.split_once(char::is_whitespace).map(|(word, rest)| (word, rest.trim_start()))
}

/// A name as written if there is such a file, and else without what may be a comment.
pub fn file_name<'a>(folder: &Path, line: &'a str, finder: &mut Finder) -> &'a str {
    let whole = line.trim_matches('"');
    if whole.contains('#') && finder.locate(folder, whole).is_some() {
        whole
    } else {
        text::without_comment(line).trim_matches('"')
    }
}

/// Tells the loader of the file that a line names, or of the several that its words do.
pub fn mention_files(line: &str, folder: &Path, loader: &mut Loader) {
    let whole = file_name(folder, line, &mut loader.finder);
    line.split_whitespace().chain([whole]).for_each(|name| loader.mention(folder, name.trim_matches('"')));
}

/// Tells the loader of a map's file, whether or not anything shows it.
pub fn mention(statement: &str, folder: &Path, loader: &mut Loader) {
    let (_, name) = split_options(statement, folder, &mut loader.finder);
    loader.mention(folder, name);
}

/// A statement's image, and what `-mm` and `-bm` say.
struct Map {
    image: ImageTexture<ImageSource>,
    levels: Option<Vec2>,
    strength: Option<f32>,
}

/// An option's name, and its values in lower case.
type MapOption<'a> = (&'a str, Vec<String>);

/// A statement's options, and the name of its file.
fn split_options<'a>(statement: &'a str, folder: &Path, finder: &mut Finder) -> (Vec<MapOption<'a>>, &'a str) {
    let mut options = Vec::new();
    let mut rest = statement.trim();
    while let Some((option, after)) = split_word(rest).filter(|(option, _)| option.starts_with('-')) {
        let known = OPTIONS.iter().find(|known| known.0.eq_ignore_ascii_case(option));
        if known.is_none() && finder.locate(folder, rest).is_some() {
            break;
        }
        let mut values = Vec::new();
        let most = known.map_or(3, |known| known.1);
        rest = after;
        let is_value =
            |word: &str, count| count == 0 || (count < most && word.replace(',', ".").parse::<f32>().is_ok());
        while let Some((word, after)) = split_word(rest).filter(|(word, _)| is_value(word, values.len())) {
            values.push(word.to_ascii_lowercase().replace(',', "."));
            rest = after;
        }
        options.push((known.map_or(option, |known| known.0), values));
    }
    (options, file_name(folder, rest, finder))
}

/// `None`, with a warning, if the file is missing.
fn parse(statement: &str, input: Input, folder: &Path, loader: &mut Loader) -> Option<Map> {
    let (options, name) = split_options(statement, folder, &mut loader.finder);
    let mut image = input.image(ImageSource::File(loader.find("texture", folder, name)?));
    let mut scale = Vec2::ONE;
    let mut offset = Vec2::ZERO;
    let mut levels = None;
    let mut strength = None;
    for (option, values) in options {
        let number = |place: usize| {
            values.get(place).and_then(|word| word.parse::<f32>().ok()).filter(|number| number.is_finite())
        };
        let pair = |default: Vec2| Vec2::new(number(0).unwrap_or(default.x), number(1).unwrap_or(default.y));
        match (option, values.first().map_or("", String::as_str)) {
            ("-s", _) => scale = pair(Vec2::ONE),
            ("-o", _) => offset = pair(Vec2::ZERO),
            ("-mm", _) => levels = Some(pair(Vec2::Y)),
            ("-bm", _) => strength = number(0),
            ("-clamp", "on") => image.wrap = [WrapMode::Clamp; 2],
            ("-colorspace", "linear") => image.encoding = ColorEncoding::Linear,
            ("-colorspace", "srgb") => {
                image.encoding = ColorEncoding::Srgb;
                image.uses_profile = false;
            }
            ("-imfchan", channel) if image.channel != Channel::Rgb => {
                image.channel = match channel {
                    "r" => Channel::Red,
                    "g" => Channel::Green,
                    "b" => Channel::Blue,
                    "m" => Channel::Mask,
                    _ => Channel::Luminance,
                }
            }
            ("-t", _) if pair(Vec2::ZERO) != Vec2::ZERO => {
                loader.warnings.push("a map's turbulence (`-t`) was left out")
            }
            _ if OPTIONS.iter().any(|known| known.0 == option) => {}
            _ => loader.warnings.push(format!("the map option `{}` was not understood", printable(option))),
        }
    }
    image.mapping.transform = Affine2::from_scale_angle_translation(scale, 0.0, offset);
    Some(Map { image, levels, strength })
}

pub fn read_displacement(
    statement: &str,
    material: u32,
    folder: &Path,
    loader: &mut Loader,
) -> Option<FileDisplacement> {
    let Map { image, levels, strength } = parse(statement, Input::Bump, folder, loader)?;
    let base_and_gain = levels.or(strength.and(Some(Vec2::Y))).map(|levels| (levels * strength.unwrap_or(1.0)).into());
    Some(FileDisplacement { material, map: ImageTexture { encoding: ColorEncoding::Linear, ..image }, base_and_gain })
}

pub fn read(statement: &str, input: Input, folder: &Path, loader: &mut Loader) -> Option<Texture<ImageSource>> {
    let Map { image, levels, strength } = parse(statement, input, folder, loader)?;
    let levels = levels.unwrap_or(Vec2::Y);
    let strength = strength.unwrap_or(1.0);
    Some(match input {
        Input::Normal => Texture::from(image).scaled(Vec3::new(strength, strength, 1.0)),
        Input::Bump => Texture::from(image).scaled(Vec3::splat(BUMP_HEIGHT * strength * levels.y)),
        // `-mm` gives a base and a gain.
        _ => Texture::from(image).remapped(Vec3::splat(levels.y), Vec3::splat(levels.x)),
    })
}
