//! An EXR file as a texture: which channels are its picture, in which colours, and where.

use exr::meta::attribute::{Chromaticities, EnvironmentMap};
use exr::meta::header::Header;
use glam::{Mat3, Vec2, Vec3};

use super::{cube, headers, read_planes, sides};
use crate::base::{Error, Result, Warnings, limits, printable};
use crate::image::{Bitmap, Layout, Texels, check_image_size};
use crate::math::{Primaries, REC_709};

/// The channels of one layer of one part that make a picture.
struct Candidate {
    part: usize,
    layer: String,
    /// Red, green and blue; or the luminance, alone or with `RY` and `BY`.
    color: Vec<usize>,
    is_luminance: bool,
    alpha: Option<usize>,
}

fn candidates(part: usize, header: &Header) -> Vec<Candidate> {
    let names: Vec<String> = header.channels.list.iter().map(|channel| channel.name.to_string()).collect();
    let split: Vec<(&str, &str)> = names.iter().map(|name| name.rsplit_once('.').unwrap_or(("", name))).collect();
    let part_name = header.own_attributes.layer_name.as_ref().map(ToString::to_string).unwrap_or_default();
    let is_first = |name: &str| ["R", "red", "Y"].iter().any(|first| name.eq_ignore_ascii_case(first));
    let candidate = |&(layer, _): &(&str, &str)| {
        let find = |wanted: &str| split.iter().position(|own| own.0 == layer && own.1.eq_ignore_ascii_case(wanted));
        let all = |wanted: &[&str]| wanted.iter().map(|name| find(name)).collect::<Option<Vec<usize>>>();
        let rgb = all(&["R", "G", "B"]).or_else(|| all(&["red", "green", "blue"]));
        Some(Candidate {
            part,
            layer: if layer.is_empty() && part > 0 { &part_name } else { layer }.to_owned(),
            is_luminance: rgb.is_none(),
            // Beside an X, a Y is part of a vector.
            color: rgb.or_else(|| all(&["Y", "RY", "BY"]).or_else(|| all(&["Y"]).filter(|_| find("X").is_none())))?,
            alpha: find("A").or_else(|| find("alpha")),
        })
    };
    split.iter().filter(|(_, name)| is_first(name)).take(1000).filter_map(candidate).collect()
}

impl Candidate {
    /// Lowest for the picture itself: the unnamed layer, then what renderers call their finished pass.
    fn rank(&self) -> (bool, u8) {
        let last = self.layer.rsplit('.').next().unwrap_or_default().to_lowercase();
        let by_name = match last.as_str() {
            "" => 0,
            "combined" | "beauty" | "rgba" | "rgb" | "image" | "color" | "c" => 1,
            _ => 2,
        };
        (self.is_luminance && by_name > 0, by_name)
    }
}

pub fn read_bitmap(bytes: &[u8], warnings: &mut Warnings) -> Result<Bitmap> {
    let headers = headers(bytes)?;
    let mut all: Vec<_> = headers.iter().enumerate().flat_map(|(part, header)| candidates(part, header)).collect();
    all.sort_by_key(|candidate| (headers[candidate.part].deep, candidate.rank(), candidate.layer.len()));
    // A lone channel, as of a height or a mask, is grey whatever its name.
    let lone = headers.iter().position(|header| header.channels.list.len() == 1);
    let lone =
        lone.map(|part| Candidate { part, layer: String::new(), color: vec![0], is_luminance: true, alpha: None });
    let chosen = all.first().or(lone.as_ref());
    let chosen = chosen.ok_or_else(|| Error::new("the EXR image has neither R, G and B channels nor Y"))?;
    if all.len() > 1 && chosen.rank().1 > 1 {
        warnings
            .push(format!("none of its layers is named as the picture, so `{}` was used", printable(&chosen.layer)));
    }
    let header = &headers[chosen.part];
    let wanted: Vec<usize> = chosen.color.iter().copied().chain(chosen.alpha).collect();
    let planes = read_planes(bytes, chosen.part, header, &wanted, limits::TEXELS)?;
    let layout = match (chosen.color.len(), chosen.alpha) {
        (1, None) => Layout::Grey,
        (1, Some(_)) => Layout::GreyAlpha,
        (_, None) => Layout::Rgb,
        (_, Some(_)) => Layout::Rgba,
    };
    let values = (0..planes[0].len()).flat_map(|at| planes.iter().map(move |plane| plane[at])).collect();
    drop(planes);
    let mut bitmap = Bitmap { size: sides(header.layer_size), layout, texels: Texels::Floats(values) };
    bitmap.make_finite(warnings);
    if chosen.color.len() == 3 {
        to_rec_709(&mut bitmap, header.shared_attributes.chromaticities, chosen.is_luminance, warnings);
    }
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

fn to_rec_709(bitmap: &mut Bitmap, stated: Option<Chromaticities>, has_chroma: bool, warnings: &mut Warnings) {
    let primaries = stated.map_or(REC_709, |Chromaticities { red, green, blue, white }| {
        let [red, green, blue, white] = [red, green, blue, white].map(|point| Vec2::new(point.0, point.1));
        Primaries { red, green, blue, white }
    });
    let (primaries, matrix) = match primaries.to_rec_709() {
        matrix if matrix.is_finite() => (primaries, matrix),
        _ => {
            warnings.push("its chromaticities span no colour space, so it is taken as Rec. 709");
            (REC_709, Mat3::IDENTITY)
        }
    };
    let is_same = matrix.abs_diff_eq(Mat3::IDENTITY, 1e-3);
    let (Texels::Floats(values), false) = (&mut bitmap.texels, is_same && !has_chroma) else { return };
    let weights = primaries.to_xyz().row(1);
    for texel in values.chunks_exact_mut(bitmap.layout as usize) {
        let mut color = Vec3::from_slice(texel);
        if has_chroma {
            // RY = (R - Y) / Y, and BY likewise.
            let red = (color.y + 1.0) * color.x;
            let blue = (color.z + 1.0) * color.x;
            color = Vec3::new(red, (color.x - red * weights.x - blue * weights.z) / weights.y, blue);
        }
        (matrix * color).write_to_slice(texel);
    }
    bitmap.make_finite(warnings);
}

/// The picture is the display window. Where there is no data it is 0, and data beyond it is overscan.
fn in_display_window(data: Bitmap, header: &Header) -> Result<Bitmap> {
    let display = header.shared_attributes.display_window;
    let corner = header.own_attributes.layer_position;
    let size = sides(display.size);
    let width = data.layout as usize;
    let (Texels::Floats(values), false) = (&data.texels, display == header.data_window()) else { return Ok(data) };
    check_image_size(size[0], size[1], limits::TEXELS, 4 * width as u32)?;
    let shift =
        [i64::from(corner.0) - i64::from(display.position.0), i64::from(corner.1) - i64::from(display.position.1)];
    let inside = |axis: usize, at: usize| usize::try_from(at as i64 + shift[axis]).ok().filter(|&at| at < size[axis]);
    let mut placed = vec![0.0; size[0] * size[1] * width];
    for (index, texel) in values.chunks_exact(width).enumerate() {
        if let (Some(x), Some(y)) = (inside(0, index % data.size[0]), inside(1, index / data.size[0])) {
            placed[(y * size[0] + x) * width..][..width].copy_from_slice(texel);
        }
    }
    Ok(Bitmap { size, layout: data.layout, texels: Texels::Floats(placed) })
}
