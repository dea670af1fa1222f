//! MTL's map statements: options such as `-s 2 2 1`, then a file name that may hold spaces.

use std::path::Path;

use glam::{Affine2, Vec2, Vec3};

use crate::base::{Result, Warnings, printable};
use crate::graph::{FileDisplacement, ImageSource};
use crate::image::{ColorEncoding, WrapMode};
use crate::io::files::Finder;
use crate::io::loader::Loader;
use crate::io::text;
use crate::material::{BUMP_HEIGHT, Input};
use crate::texture::{Channel, ImageTexture, Texture};

/// The known options, each with the largest number of values that may follow it.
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

/// The file name in the rest of a line. It is taken whole if there is such a file, and otherwise without its comment.
pub fn file_name<'a>(folder: &Path, line: &'a str, finder: &mut Finder) -> &'a str {
    let whole = line.trim_matches('"');
    if whole.contains('#') && finder.locate(folder, whole).is_some() {
        whole
    } else {
        text::without_comment(line).trim_matches('"')
    }
}

/// Tells the loader of the file that a line names, and of any files that its single words name.
pub fn mention_files(line: &str, folder: &Path, loader: &mut Loader) {
    let whole = file_name(folder, line, &mut loader.finder);
    for name in line.split_whitespace().chain([whole]) {
        loader.mention(folder, name.trim_matches('"'));
    }
}

/// Tells the loader of a map's file, whether or not anything shows it.
pub fn mention(statement: &str, folder: &Path, loader: &mut Loader) {
    let name = MapArguments::parse(statement, folder, &mut loader.finder).file_name;
    loader.mention(folder, name);
}

struct MapOption<'a> {
    name: &'a str,
    /// The values, in lower case and with decimal points.
    values: Vec<String>,
}

impl MapOption<'_> {
    fn number(&self, index: usize) -> Option<f32> {
        let number: f32 = self.values.get(index)?.parse().ok()?;
        number.is_finite().then_some(number)
    }

    /// The first two numbers, each of which falls back on its `default`.
    fn pair(&self, default: Vec2) -> Vec2 {
        Vec2::new(self.number(0).unwrap_or(default.x), self.number(1).unwrap_or(default.y))
    }
}

/// The words after a map's keyword.
struct MapArguments<'a> {
    options: Vec<MapOption<'a>>,
    file_name: &'a str,
}

impl<'a> MapArguments<'a> {
    fn parse(statement: &'a str, folder: &Path, finder: &mut Finder) -> Self {
        let mut options = Vec::new();
        let mut rest = statement.trim();
        while let Some((word, after_word)) = split_word(rest)
            && word.starts_with('-')
        {
            let known = OPTIONS.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
            // A file's name may start with a hyphen too.
            if known.is_none() && finder.locate(folder, rest).is_some() {
                break;
            }
            let (name, most_values) = known.unwrap_or((word, 3));
            rest = after_word;
            options.push(MapOption { name, values: take_values(&mut rest, most_values) });
        }
        Self { options, file_name: file_name(folder, rest, finder) }
    }
}

/// Takes an option's values off the start of `rest`. The first may be any word, and the others must be numbers.
fn take_values(rest: &mut &str, most_values: usize) -> Vec<String> {
    let mut values = Vec::new();
    while values.len() < most_values
        && let Some((word, after_word)) = split_word(rest)
    {
        let value = word.to_ascii_lowercase().replace(',', ".");
        if !values.is_empty() && value.parse::<f32>().is_err() {
            break;
        }
        values.push(value);
        *rest = after_word;
    }
    values
}

/// A map's image with its options applied.
struct Map {
    image: ImageTexture<ImageSource>,
    /// The values of `-mm`.
    base_and_gain: Option<Vec2>,
    /// The value of `-bm`.
    strength: Option<f32>,
}

impl Map {
    /// Returns `None`, with a warning, if the file is missing.
    fn parse(statement: &str, input: Input, folder: &Path, loader: &mut Loader) -> Result<Option<Self>> {
        let MapArguments { options, file_name } = MapArguments::parse(statement, folder, &mut loader.finder);
        let Some(path) = loader.find("texture", folder, file_name)? else { return Ok(None) };
        let mut map = Self { image: input.image(ImageSource::File(path)), base_and_gain: None, strength: None };
        let mut scale = Vec2::ONE;
        let mut offset = Vec2::ZERO;
        for option in options {
            match option.name {
                "-s" => scale = option.pair(Vec2::ONE),
                "-o" => offset = option.pair(Vec2::ZERO),
                "-mm" => map.base_and_gain = Some(option.pair(Vec2::Y)),
                "-bm" => map.strength = option.number(0),
                _ => apply_to_image(&option, &mut map.image, &mut loader.warnings),
            }
        }
        map.image.mapping.transform = Affine2::from_scale_angle_translation(scale, 0.0, offset);
        Ok(Some(map))
    }
}

/// Applies an option that says how an image's texels are read.
fn apply_to_image(option: &MapOption<'_>, image: &mut ImageTexture<ImageSource>, warnings: &mut Warnings) {
    match (option.name, option.values.first().map_or("", String::as_str)) {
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
        ("-t", _) if option.pair(Vec2::ZERO) != Vec2::ZERO => {
            warnings.push("a map's turbulence (`-t`) was left out; bake it into the image")
        }
        (name, _) if OPTIONS.iter().any(|&(known, _)| known == name) => {}
        (name, _) => {
            warnings.push(format!("the map option `{}` was not understood; check its spelling", printable(name)))
        }
    }
}

/// The displacement of a `disp` statement, or `None` if its file is missing.
pub fn read_displacement(
    statement: &str,
    material: u32,
    folder: &Path,
    loader: &mut Loader,
) -> Result<Option<FileDisplacement>> {
    let Some(map) = Map::parse(statement, Input::Bump, folder, loader)? else { return Ok(None) };
    let base_and_gain = match (map.base_and_gain, map.strength) {
        (None, None) => None,
        (levels, strength) => Some((levels.unwrap_or(Vec2::Y) * strength.unwrap_or(1.0)).into()),
    };
    let map = ImageTexture { encoding: ColorEncoding::Linear, ..map.image };
    Ok(Some(FileDisplacement { material, map, base_and_gain }))
}

/// The texture that a map statement gives to an input, or `None` if its file is missing.
pub fn read(statement: &str, input: Input, folder: &Path, loader: &mut Loader) -> Result<Option<Texture<ImageSource>>> {
    let Some(map) = Map::parse(statement, input, folder, loader)? else { return Ok(None) };
    let [base, gain] = map.base_and_gain.unwrap_or(Vec2::Y).to_array();
    let strength = map.strength.unwrap_or(1.0);
    let texture = Texture::from(map.image);
    Ok(Some(match input {
        Input::Normal => texture.scaled(Vec3::new(strength, strength, 1.0)),
        Input::Bump => texture.scaled(Vec3::splat(BUMP_HEIGHT * strength * gain)),
        _ => texture.remapped(Vec3::splat(gain), Vec3::splat(base)),
    }))
}
