//! An EXR file as a texture: which channels are its picture, in which colours, and where.

use exr::meta::attribute::{Chromaticities, EnvironmentMap};
use exr::meta::header::Header;
use glam::{Mat3, Vec2, Vec3};

use super::{cube, headers, read_planes, sides};
use crate::base::{Error, Result, Warnings, limits, printable};
use crate::image::{Bitmap, TexelLayout, Texels, check_image_size};
use crate::math::{Primaries, REC_709};

/// Only so many layers of a part are considered, since each is a search through all channels.
const MAX_LAYERS: usize = 1000;

/// The channels that hold a picture's colour.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ColorChannels {
    Rgb([usize; 3]),
    /// `Y`, `RY` and `BY`.
    LuminanceAndChroma([usize; 3]),
    Grey(usize),
}

/// How surely a layer's name marks it as the picture, from the surest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum NameRank {
    Unnamed,
    /// A name that renderers give their finished pass.
    FinishedPass,
    Unknown,
}

/// One layer of one part that could be the picture.
struct Candidate {
    part: usize,
    layer: String,
    color: ColorChannels,
    alpha: Option<usize>,
}

/// A channel's name such as `diffuse.R`, cut at its last dot.
struct ChannelName<'a> {
    layer: &'a str,
    component: &'a str,
}

fn find_channel(names: &[ChannelName<'_>], layer: &str, component: &str) -> Option<usize> {
    names.iter().position(|name| name.layer == layer && name.component.eq_ignore_ascii_case(component))
}

fn color_channels(names: &[ChannelName<'_>], layer: &str) -> Option<ColorChannels> {
    let find = |component| find_channel(names, layer, component);
    let find_three = |first, second, third| Some([find(first)?, find(second)?, find(third)?]);
    if let Some(rgb) = find_three("R", "G", "B").or_else(|| find_three("red", "green", "blue")) {
        Some(ColorChannels::Rgb(rgb))
    } else if let Some(channels) = find_three("Y", "RY", "BY") {
        Some(ColorChannels::LuminanceAndChroma(channels))
    } else if find("X").is_some() {
        // Beside an X, a Y is part of a vector.
        None
    } else {
        find("Y").map(ColorChannels::Grey)
    }
}

fn candidates(part: usize, header: &Header) -> Vec<Candidate> {
    let full_names: Vec<String> = header.channels.list.iter().map(|channel| channel.name.to_string()).collect();
    let mut names = Vec::new();
    for name in &full_names {
        let (layer, component) = name.rsplit_once('.').unwrap_or(("", name));
        names.push(ChannelName { layer, component });
    }
    let part_name = header.own_attributes.layer_name.as_ref().map(ToString::to_string).unwrap_or_default();

    let starts_color =
        |name: &&ChannelName<'_>| ["R", "red", "Y"].iter().any(|first| name.component.eq_ignore_ascii_case(first));
    let mut candidates = Vec::new();
    for &ChannelName { layer, .. } in names.iter().filter(starts_color).take(MAX_LAYERS) {
        let Some(color) = color_channels(&names, layer) else { continue };
        let alpha = find_channel(&names, layer, "A").or_else(|| find_channel(&names, layer, "alpha"));
        let layer = if layer.is_empty() && part > 0 { &part_name } else { layer };
        candidates.push(Candidate { part, layer: layer.to_owned(), color, alpha });
    }
    candidates
}

impl Candidate {
    fn name_rank(&self) -> NameRank {
        match self.layer.rsplit('.').next().unwrap_or_default().to_lowercase().as_str() {
            "" => NameRank::Unnamed,
            "combined" | "beauty" | "rgba" | "rgb" | "image" | "color" | "c" => NameRank::FinishedPass,
            _ => NameRank::Unknown,
        }
    }

    /// A named layer without RGB is more likely a mask or a depth than the picture.
    fn is_likely_data(&self) -> bool {
        !matches!(self.color, ColorChannels::Rgb(_)) && self.name_rank() != NameRank::Unnamed
    }

    /// The channels in the order of a texel's values.
    fn channels(&self) -> Vec<usize> {
        let mut channels = match self.color {
            ColorChannels::Rgb(channels) | ColorChannels::LuminanceAndChroma(channels) => channels.to_vec(),
            ColorChannels::Grey(channel) => vec![channel],
        };
        channels.extend(self.alpha);
        channels
    }

    fn layout(&self) -> TexelLayout {
        match (self.color, self.alpha) {
            (ColorChannels::Grey(_), None) => TexelLayout::Grey,
            (ColorChannels::Grey(_), Some(_)) => TexelLayout::GreyAlpha,
            (_, None) => TexelLayout::Rgb,
            (_, Some(_)) => TexelLayout::Rgba,
        }
    }
}

/// The layer that is most likely the picture.
fn choose_layer(headers: &[Header], warnings: &mut Warnings) -> Result<Candidate> {
    let layers: Vec<Candidate> =
        headers.iter().enumerate().flat_map(|(part, header)| candidates(part, header)).collect();
    let has_several = layers.len() > 1;
    let best = layers.into_iter().min_by_key(|candidate| {
        (headers[candidate.part].deep, candidate.is_likely_data(), candidate.name_rank(), candidate.layer.len())
    });
    if let Some(best) = best {
        if has_several && best.name_rank() == NameRank::Unknown {
            let name = printable(&best.layer);
            warnings.push(format!(
                "none of its layers is named as the picture, so `{name}` was used; name that layer `rgba`"
            ));
        }
        return Ok(best);
    }

    // A lone channel, such as a height or a mask, is grey whatever its name.
    match headers.iter().position(|header| header.channels.list.len() == 1) {
        Some(part) => Ok(Candidate { part, layer: String::new(), color: ColorChannels::Grey(0), alpha: None }),
        None => Err(Error::new("the EXR image has neither R, G and B channels nor Y")),
    }
}

/// Reads the picture of an EXR file as linear Rec. 709.
pub fn read_bitmap(bytes: &[u8], warnings: &mut Warnings) -> Result<Bitmap> {
    let headers = headers(bytes)?;
    let chosen = choose_layer(&headers, warnings)?;
    let header = &headers[chosen.part];

    let planes = read_planes(bytes, chosen.part, header, &chosen.channels(), limits::TEXELS)?;
    let values = (0..planes[0].len()).flat_map(|texel| planes.iter().map(move |plane| plane[texel])).collect();
    drop(planes);
    let mut bitmap = Bitmap { size: sides(header.layer_size), layout: chosen.layout(), texels: Texels::Floats(values) };
    bitmap.make_finite(warnings);
    to_rec_709(&mut bitmap, header.shared_attributes.chromaticities, chosen.color, warnings);

    match header.own_attributes.environment_map {
        Some(EnvironmentMap::Cube) => cube::to_latitude_longitude(&bitmap),
        Some(EnvironmentMap::LatitudeLongitude) => Ok(turned_half_round(bitmap)),
        None => in_display_window(bitmap, header),
    }
}

/// OpenEXR's latitude-longitude map has +Z in the middle, where a scene's has -Z.
fn turned_half_round(mut map: Bitmap) -> Bitmap {
    let channels = map.layout as usize;
    if let Texels::Floats(values) = &mut map.texels {
        for row in values.chunks_exact_mut(map.size[0] * channels) {
            row.rotate_left(map.size[0] / 2 * channels);
        }
    }
    map
}

/// The primaries that a file states, if they are usable, or else those of Rec. 709.
fn primaries_of(stated: Option<Chromaticities>, warnings: &mut Warnings) -> Primaries {
    let Some(Chromaticities { red, green, blue, white }) = stated else { return REC_709 };
    let [red, green, blue, white] = [red, green, blue, white].map(|point| Vec2::new(point.0, point.1));
    let primaries = Primaries { red, green, blue, white };
    if !primaries.to_rec_709().is_finite() {
        warnings.push("its chromaticities span no colour space, so it is taken as Rec. 709; save the image again");
        return REC_709;
    }
    primaries
}

fn to_rec_709(bitmap: &mut Bitmap, stated: Option<Chromaticities>, channels: ColorChannels, warnings: &mut Warnings) {
    let has_chroma = match channels {
        ColorChannels::Grey(_) => return,
        ColorChannels::Rgb(_) => false,
        ColorChannels::LuminanceAndChroma(_) => true,
    };
    let primaries = primaries_of(stated, warnings);
    let matrix = primaries.to_rec_709();
    if matrix.abs_diff_eq(Mat3::IDENTITY, 1e-3) && !has_chroma {
        return;
    }

    let Texels::Floats(values) = &mut bitmap.texels else { return };
    let luminance_weights = primaries.to_xyz().row(1);
    for texel in values.chunks_exact_mut(bitmap.layout as usize) {
        let stored = Vec3::from_slice(texel);
        let color = if has_chroma { rgb_from_chroma(stored, luminance_weights) } else { stored };
        (matrix * color).write_to_slice(texel);
    }
    bitmap.make_finite(warnings);
}

/// The colour of the channels Y, RY = (R - Y) / Y and BY = (B - Y) / Y.
fn rgb_from_chroma(stored: Vec3, luminance_weights: Vec3) -> Vec3 {
    let [luminance, red_chroma, blue_chroma] = stored.to_array();
    let red = (red_chroma + 1.0) * luminance;
    let blue = (blue_chroma + 1.0) * luminance;
    let green = (luminance - red * luminance_weights.x - blue * luminance_weights.z) / luminance_weights.y;
    Vec3::new(red, green, blue)
}

/// The picture is the display window. It is 0 where there is no data, and any data beyond it is overscan.
fn in_display_window(data: Bitmap, header: &Header) -> Result<Bitmap> {
    let display = header.shared_attributes.display_window;
    if display == header.data_window() {
        return Ok(data);
    }
    let Texels::Floats(values) = &data.texels else { return Ok(data) };
    let size = sides(display.size);
    let channels = data.layout as usize;
    check_image_size(size[0], size[1], limits::TEXELS, 4 * channels as u32)?;

    let corner = header.own_attributes.layer_position;
    let shift =
        [i64::from(corner.0) - i64::from(display.position.0), i64::from(corner.1) - i64::from(display.position.1)];
    let in_display = |axis: usize, in_data: usize| {
        let shifted = usize::try_from(in_data as i64 + shift[axis]).ok()?;
        (shifted < size[axis]).then_some(shifted)
    };
    let mut placed = vec![0.0; size[0] * size[1] * channels];
    for (index, texel) in values.chunks_exact(channels).enumerate() {
        if let Some(x) = in_display(0, index % data.size[0])
            && let Some(y) = in_display(1, index / data.size[0])
        {
            placed[(y * size[0] + x) * channels..][..channels].copy_from_slice(texel);
        }
    }
    Ok(Bitmap { size, layout: data.layout, texels: Texels::Floats(placed) })
}
