//! Image files: the layers and windows of EXR, colour profiles, KTX2, and the PNGs that are written.

use std::io::Cursor;

use exr::meta::attribute::{Chromaticities, EnvironmentMap, IntegerBounds};
use exr::prelude::{
    AnyChannel, AnyChannels, Encoding, FlatSamples, Image, ImageAttributes, Layer, LayerAttributes, Vec2, WritableImage,
};
use glam::{Vec3, Vec4};

use crate::base::{Result, Warnings};
use crate::image::{Bitmap, ColorEncoding, Texels, WrapMode};
use crate::io::bitmaps;

type Part = Layer<AnyChannels<FlatSamples>>;

fn part(name: &str, size: (usize, usize), channels: &[(&str, &[f32])]) -> Part {
    let channel = |&(name, values): &(&str, &[f32])| AnyChannel::new(name, FlatSamples::F32(values.to_vec()));
    Layer::new(
        size,
        LayerAttributes::named(name),
        Encoding::UNCOMPRESSED,
        AnyChannels::sort(channels.iter().map(channel).collect()),
    )
}

fn exr(parts: Vec<Part>, change: impl FnOnce(&mut ImageAttributes)) -> Vec<u8> {
    let mut attributes = ImageAttributes::with_size(parts[0].size);
    let mut bytes = Cursor::new(Vec::new());
    change(&mut attributes);
    Image::from_layers(attributes, parts).write().to_buffered(&mut bytes).unwrap();
    bytes.into_inner()
}

fn decode(bytes: &[u8]) -> Result<Bitmap> {
    bitmaps::decode(bytes, &mut Warnings::default())
}

fn texel(bitmap: &Bitmap, index: usize) -> Vec4 {
    bitmap.texel(index, ColorEncoding::Linear)
}

#[test]
fn the_picture_is_found_in_a_later_part() {
    let depth = part("depth", (1, 1), &[("Z", &[9.0])]);
    let normal = part("normal", (1, 1), &[("X", &[0.0]), ("Y", &[1.0]), ("Z", &[0.0])]);
    let beauty = part("beauty", (1, 1), &[("R", &[0.1]), ("G", &[0.2]), ("B", &[0.3]), ("A", &[0.5])]);
    assert_eq!(texel(&decode(&exr(vec![depth, normal, beauty], |_| {})).unwrap(), 0), Vec4::new(0.1, 0.2, 0.3, 0.5));
}

#[test]
fn xyz_becomes_rec_709() {
    // The red primary of sRGB, from IEC 61966-2-1.
    let red = part("a", (1, 1), &[("R", &[0.4124]), ("G", &[0.2126]), ("B", &[0.0193])]);
    let xyz = Chromaticities {
        red: Vec2(1.0, 0.0),
        green: Vec2(0.0, 1.0),
        blue: Vec2(0.0, 0.0),
        white: Vec2(1.0 / 3.0, 1.0 / 3.0),
    };
    let bitmap = decode(&exr(vec![red], |image| image.chromaticities = Some(xyz))).unwrap();
    assert!(texel(&bitmap, 0).truncate().abs_diff_eq(Vec3::X, 1e-3));
}

#[test]
fn the_data_window_lands_in_the_display_window() {
    let mut crop = part("a", (3, 1), &[("Y", &[1.0, 2.0, 3.0])]);
    crop.attributes.layer_position = Vec2(11, 21);
    let bitmap = decode(&exr(vec![crop], |image| image.display_window = IntegerBounds::new((10, 20), (3, 2)))).unwrap();
    assert_eq!([0, 1, 2, 3, 4, 5].map(|index| texel(&bitmap, index).x), [0.0, 0.0, 0.0, 0.0, 1.0, 2.0]);
}

#[test]
fn a_cube_maps_faces_lie_along_their_axes() {
    let faces: Vec<f32> = (0..6 * 16).map(|index| (index / 16) as f32).collect();
    let mut cube = part("a", (4, 24), &[("Y", &faces)]);
    cube.attributes.environment_map = Some(EnvironmentMap::Cube);
    let map = decode(&exr(vec![cube], |_| {})).unwrap();
    let positions = [[0.75, 0.5], [0.25, 0.5], [0.5, 0.0], [0.5, 1.0], [0.0, 0.5], [0.5, 0.5]];
    let found =
        positions.map(|position| map.nearest(position.into(), ColorEncoding::Linear, [WrapMode::Clamp; 2]).x.round());
    assert_eq!(found, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn a_marked_latitude_longitude_map_lies_as_a_cube_map_does() {
    // By OpenEXR's technical introduction, a row runs from -Z over +X, +Z and -X. The values are the cube's faces.
    let mut marked = part("a", (8, 1), &[("Y", &[5.0, 0.0, 0.0, 4.0, 4.0, 1.0, 1.0, 5.0])]);
    marked.attributes.environment_map = Some(EnvironmentMap::LatitudeLongitude);
    let map = decode(&exr(vec![marked], |_| {})).unwrap();
    let found =
        [0.75, 0.25, 0.0, 0.5].map(|u| map.nearest([u, 0.5].into(), ColorEncoding::Linear, [WrapMode::Clamp; 2]).x);
    assert_eq!(found, [0.0, 1.0, 4.0, 5.0]);
}

struct TaggedPixel {
    color: Vec4,
    warnings: String,
}

/// Reads a PNG of one pixel, whose header `change` has changed.
fn tagged(pixel: [u8; 4], change: impl FnOnce(&mut png::Info<'static>)) -> TaggedPixel {
    let mut info = png::Info::with_size(1, 1);
    info.color_type = png::ColorType::Rgba;
    change(&mut info);
    let mut bytes = Vec::new();
    png::Encoder::with_info(&mut bytes, info).unwrap().write_header().unwrap().write_image_data(&pixel).unwrap();

    let mut warnings = Warnings::default();
    let image = bitmaps::TaggedImage::decode(&bytes, &mut warnings).unwrap();
    assert_eq!(image.stored.texels, Texels::Bytes(pixel.to_vec()));
    let color = image.colors(&mut warnings).texel(0, ColorEncoding::Srgb);
    TaggedPixel { color, warnings: warnings.as_slice().concat() }
}

#[test]
fn profiles_gammas_and_chromaticities_are_converted_and_alpha_is_not() {
    let profile = |profile: moxcms::ColorProfile| Some(profile.encode().unwrap().into());
    // The red of Display P3 is (1.225, -0.042, -0.020) in Rec. 709, by CSS Color 4's matrices.
    let p3_red = Vec4::new(1.225, 0.0, 0.0, 0.2);
    let by_profile = tagged([255, 0, 0, 51], |info| info.icc_profile = profile(moxcms::ColorProfile::new_display_p3()));
    assert!(by_profile.color.abs_diff_eq(p3_red, 2e-3), "{}", by_profile.color);
    let p3 = png::SourceChromaticities::new((0.3127, 0.329), (0.68, 0.32), (0.265, 0.69), (0.15, 0.06));
    assert!(tagged([255, 0, 0, 51], |info| info.source_chromaticities = Some(p3)).color.abs_diff_eq(p3_red, 2e-3));

    let grey = |gamma: f32| tagged([51; 4], |info| info.source_gamma = Some(png::ScaledFloat::new(gamma))).color.x;
    assert!((grey(1.0 / 1.8) - 0.2_f32.powf(1.8)).abs() < 1e-4);
    // sRGB decodes 0.2 to 0.0331, where a power of 2.2 would give 0.029.
    assert!((grey(0.45455) - 0.0331).abs() < 1e-4);
    let damaged = tagged([51; 4], |info| info.icc_profile = Some(vec![7; 200].into()));
    assert!((damaged.color.x - 0.0331).abs() < 1e-4 && damaged.warnings.contains("taken as sRGB"));
}

#[test]
fn what_cannot_be_decoded_is_named() {
    let sound = exr(vec![part("a", (2, 2), &[("Y", &[1.0; 4])])], |_| {});
    let changed = |key: &[u8], after: usize, byte: u8| {
        let mut bytes = sound.clone();
        bytes[memchr::memmem::find(&sound, key).unwrap() + key.len() + after] = byte;
        decode(&bytes).unwrap_err().to_string()
    };
    assert!(changed(b"compression\0compression\0", 4, 10).contains("HTJ2K"));
    // Past the list's size, the channel's name, its type and its flags.
    assert!(changed(b"chlist\0", 4 + 2 + 8, 2).contains("subsampled"));
}

/// One UASTC block of one colour, laid out by the KTX 2.0 and UASTC specifications.
fn ktx2(side: u32, color: [u8; 4]) -> Vec<u8> {
    let header = [0, 1, side, side, 0, 0, 1, 1, 0, 104, 44, 0, 0, 0, 0, 0, 0, 160, 0, 16, 0, 16, 0];
    let descriptor =
        [44, 0, 2 | 40 << 16, 166 | 1 << 8 | 2 << 16, 3 | 3 << 8, 16, 0, 127 << 16 | 3 << 24, 0, 0, u32::MAX, 0, 0, 0];
    let block = 0x17 | u128::from(u32::from_le_bytes(color)) << 5;
    let words = header.into_iter().chain(descriptor).flat_map(u32::to_le_bytes);
    b"\xabKTX 20\xbb\r\n\x1a\n".iter().copied().chain(words).chain(block.to_le_bytes()).collect()
}

#[test]
fn ktx2_is_transcoded_and_one_that_claims_too_much_is_refused() {
    let sound = ktx2(4, [255, 51, 0, 102]);
    assert_eq!(texel(&decode(&sound).unwrap(), 15), Vec4::new(1.0, 0.2, 0.0, 0.4));
    assert!(decode(&ktx2(60_000, [0; 4])).unwrap_err().to_string().contains("the limit is"));
    assert!(
        crate::base::testing::damaged(&sound, 500).flat_map(|bytes| decode(&bytes)).all(|bitmap| bitmap.size[0] <= 4)
    );
}

#[test]
fn a_red_green_ktx2_keeps_its_green() {
    let mut bytes = ktx2(4, [51, 51, 51, 102]);
    // The channel of the descriptor's sample becomes RRRG.
    bytes[104 + 31] = 5;
    assert_eq!(texel(&decode(&bytes).unwrap(), 0), Vec4::new(0.2, 0.4, 0.0, 1.0));
    // Basis Universal's ETC1S of red 0.2 and green 0.8, in the slices RRR and GGG.
    let etc1s = decode(include_bytes!("red_green.ktx2")).unwrap();
    assert!(texel(&etc1s, 0).abs_diff_eq(Vec4::new(0.2, 0.8, 0.0, 1.0), 0.01));
}

#[test]
fn a_written_png_is_rounded_and_clamped_at_both_depths() {
    let pixels = [Vec4::new(0.25, -1.0, 2.0, 0.5), Vec4::new(1.0, 0.001, 0.0, 1.0)];
    let written = |has_alpha, has_16_bits| {
        let header = crate::io::png::Header { size: [2, 1], has_alpha, has_16_bits, encoding: ColorEncoding::Srgb };
        let mut file = Vec::new();
        crate::io::png::write_image(header, &pixels, None, &mut file).unwrap();
        decode(&file).unwrap().texels
    };
    assert_eq!(written(false, false), Texels::Bytes(vec![64, 0, 255, 255, 0, 0]));
    assert_eq!(written(true, false), Texels::Bytes(vec![64, 0, 255, 128, 255, 0, 0, 255]));
    assert_eq!(written(false, true), Texels::Words(vec![16384, 0, 65535, 65535, 66, 0]));
    assert_eq!(written(true, true), Texels::Words(vec![16384, 0, 65535, 32768, 65535, 66, 0, 65535]));
}
