//! The colour space that an image file states, and converting its colours to linear Rec. 709.

use std::io::Cursor;

use glam::{DMat3, Mat3, Vec2, Vec3};
use moxcms::{ColorProfile, DataColorSpace, ToneReprCurve, TransformOptions};

use crate::base::{Error, Result, bail, limits, par_update};
use crate::image::{Bitmap, ColorEncoding, TexelLayout, Texels, check_image_size};
use crate::math::{Primaries, REC_709, srgb_to_linear};

/// The many profiles of sRGB differ from its definition by less than this.
const SRGB_TOLERANCE: f32 = 3e-3;

pub enum ColorTag {
    /// The bytes of an ICC profile.
    Profile(Vec<u8>),
    /// Linear light is the value to the power of `exponent`. Without one the curve is that of sRGB.
    Power { exponent: Option<f32>, primaries: Primaries },
}

/// A tone curve, from a stored value to linear light, both from 0 to 1.
type Curve = Box<dyn Fn(f32) -> f32>;

/// ICC's matrix and TRC model: a curve for each channel, and then a matrix, which here leads to Rec. 709.
struct MatrixShaper {
    curves: [Curve; 3],
    matrix: Mat3,
}

enum Conversion {
    Shaper(MatrixShaper),
    /// A conversion by the lookup tables of a profile.
    Tables(Box<ColorProfile>),
}

fn unusable(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("its colour profile cannot be used ({cause})"))
}

impl ColorTag {
    pub const LINEAR: Self = Self::Power { exponent: Some(1.0), primaries: REC_709 };

    /// The tag that a PNG's chunks `gAMA` and `cHRM` make, unless an `sRGB` chunk overrides them.
    pub fn of_png(bytes: &[u8]) -> Option<Self> {
        let reader = png::Decoder::new(Cursor::new(bytes)).read_info().ok()?;
        let info = reader.info();
        if info.srgb.is_some() {
            return None;
        }
        let stated_exponent = info.gama_chunk.map(|gamma| gamma.into_value().recip());
        // Writers state a gamma of 1 / 2.2 for images that are really sRGB.
        let exponent = stated_exponent.filter(|exponent| exponent.is_finite() && (exponent - 2.2).abs() > 0.03);
        let primaries = info.chrm_chunk.map_or(REC_709, |stated| {
            let points = [stated.red, stated.green, stated.blue, stated.white];
            let [red, green, blue, white] = points.map(|(x, y)| Vec2::new(x.into_value(), y.into_value()));
            Primaries { red, green, blue, white }
        });
        Some(Self::Power { exponent, primaries })
    }

    /// Whether the image means other colours than it would as sRGB.
    pub fn differs_from_srgb(&self) -> bool {
        matches!(self.conversion(), Ok(Some(_)))
    }

    /// The image as linear floats, or `None` if it is sRGB already.
    pub fn convert(&self, stored: &Bitmap) -> Result<Option<Bitmap>> {
        let Some(conversion) = self.conversion()? else { return Ok(None) };
        check_image_size(stored.size[0], stored.size[1], limits::TEXELS, 24)?;
        let values = match conversion {
            Conversion::Shaper(shaper) => shaper.apply(stored),
            Conversion::Tables(profile) => apply_tables(&profile, stored)?,
        };
        let layout = if stored.layout.has_alpha() { TexelLayout::Rgba } else { TexelLayout::Rgb };
        Ok(Some(Bitmap { size: stored.size, layout, texels: Texels::Floats(values) }))
    }

    /// The conversion to Rec. 709, or `None` if the image is sRGB.
    fn conversion(&self) -> Result<Option<Conversion>> {
        let conversion = match *self {
            Self::Profile(ref bytes) => Conversion::of_profile(ColorProfile::new_from_slice(bytes).map_err(unusable)?)?,
            Self::Power { exponent, primaries } => {
                let curve = move |value: f32| exponent.map_or(srgb_to_linear(value), |exponent| value.powf(exponent));
                let curves = std::array::from_fn(|_| Box::new(curve) as Curve);
                Conversion::Shaper(MatrixShaper { curves, matrix: primaries.to_rec_709() })
            }
        };
        match &conversion {
            Conversion::Shaper(shaper) if !shaper.matrix.is_finite() => Err(unusable("it spans no colour space")),
            Conversion::Shaper(shaper) if shaper.is_srgb() => Ok(None),
            _ => Ok(Some(conversion)),
        }
    }
}

impl Conversion {
    fn of_profile(profile: ColorProfile) -> Result<Self> {
        let curve = |stated: &Option<ToneReprCurve>| -> Result<Curve> {
            let stated = stated.as_ref().ok_or_else(|| unusable("it has no tone curve"))?;
            let evaluator = stated.make_linear_evaluator().map_err(unusable)?;
            Ok(Box::new(move |value| evaluator.evaluate_value(value)))
        };
        Ok(match profile.color_space {
            DataColorSpace::Gray => {
                let grey = &profile.gray_trc;
                Self::Shaper(MatrixShaper {
                    curves: [curve(grey)?, curve(grey)?, curve(grey)?],
                    matrix: Mat3::IDENTITY,
                })
            }
            DataColorSpace::Rgb if profile.is_matrix_shaper() => {
                let curves = [curve(&profile.red_trc)?, curve(&profile.green_trc)?, curve(&profile.blue_trc)?];
                let rows = profile.transform_matrix(&ColorProfile::new_srgb()).v;
                Self::Shaper(MatrixShaper { curves, matrix: DMat3::from_cols_array_2d(&rows).transpose().as_mat3() })
            }
            DataColorSpace::Rgb => Self::Tables(Box::new(profile)),
            _ => bail!("its colour profile is neither RGB nor grey"),
        })
    }
}

impl MatrixShaper {
    fn is_srgb(&self) -> bool {
        let is_srgb_curve = |curve: &Curve| {
            let mut values = (0..=16).map(|step| step as f32 / 16.0);
            values.all(|value| (curve(value) - srgb_to_linear(value)).abs() < SRGB_TOLERANCE)
        };
        self.matrix.abs_diff_eq(Mat3::IDENTITY, SRGB_TOLERANCE) && self.curves.iter().all(is_srgb_curve)
    }

    fn apply(&self, stored: &Bitmap) -> Vec<f32> {
        let largest = if matches!(stored.texels, Texels::Bytes(_)) { u8::MAX.into() } else { u16::MAX };
        let tabulate = |curve: &Curve| -> Vec<f32> {
            let values = (0..=largest).map(|code| curve(f32::from(code) / f32::from(largest)));
            // A damaged curve may give NaN.
            values.map(|value| if value > 0.0 { value.min(1.0) } else { 0.0 }).collect()
        };
        let tables = self.curves.each_ref().map(tabulate);
        let matrix = self.matrix;
        map_colors(stored, |_, color| {
            let codes = (color * f32::from(largest) + 0.5).as_uvec3();
            matrix * Vec3::from_array([0, 1, 2].map(|channel| tables[channel][codes[channel] as usize]))
        })
    }
}

fn apply_tables(profile: &ColorProfile, stored: &Bitmap) -> Result<Vec<f32>> {
    let rgb = moxcms::Layout::Rgb;
    let transform = profile.create_transform_16bit(rgb, &ColorProfile::new_srgb(), rgb, TransformOptions::default());
    let words_at = |index| {
        stored.texel(index, ColorEncoding::Linear).truncate().to_array().map(|channel| (channel * 65535.0 + 0.5) as u16)
    };
    let words: Vec<u16> = (0..stored.size[0] * stored.size[1]).flat_map(words_at).collect();
    let mut srgb = vec![0; words.len()];
    transform.and_then(|transform| transform.transform(&words, &mut srgb)).map_err(unusable)?;
    let texels: &[[u16; 3]] = srgb.as_chunks().0;
    Ok(map_colors(stored, |index, _| texels[index].map(|word| srgb_to_linear(f32::from(word) / 65535.0)).into()))
}

/// The texels of an image as floats, with the colour that `convert` makes of each texel's index and stored colour.
/// Alpha is unchanged.
fn map_colors(stored: &Bitmap, convert: impl Fn(usize, Vec3) -> Vec3 + Sync) -> Vec<f32> {
    fn with_channels<const N: usize>(stored: &Bitmap, convert: impl Fn(usize, Vec3) -> Vec3 + Sync) -> Vec<f32> {
        let mut texels = vec![[0.0; N]; stored.size[0] * stored.size[1]];
        par_update(&mut texels, |index, converted| {
            let texel = stored.texel(index, ColorEncoding::Linear);
            converted.copy_from_slice(&convert(index, texel.truncate()).extend(texel.w).to_array()[..N]);
        });
        texels.into_flattened()
    }
    if stored.layout.has_alpha() { with_channels::<4>(stored, convert) } else { with_channels::<3>(stored, convert) }
}
