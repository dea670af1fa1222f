//! How the picture is taken and written.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::accel::{BuildOptions, Builder};
use crate::base::limits::{self, IMAGE_SIDE, SAMPLES};
use crate::base::{Error, Result};
use crate::bsdf::Scattering;
use crate::scene::values::{Color, Positive, Whole};

/// How the scene is rendered.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
#[schemars(rename = "Settings")]
pub struct RenderSettings {
    /// Width and height in pixels.
    pub size: [Whole<1, IMAGE_SIDE>; 2],
    /// Render only this part: left, top, width and height in pixels.
    pub region: Option<[u32; 4]>,
    /// Samples in each pixel. Default: 64 for `path` and `ao`, else 16. With `noise` it is the most, by default 4096.
    pub samples: Option<Whole<1, SAMPLES>>,
    /// Sample until the relative noise is below this, such as 0.02.
    pub noise: Option<Positive>,
    /// Default: `path` if the scene has a light, else `normal`.
    pub integrator: Option<Integrator>,
    /// Scattering events along a path. 1 is direct light only. Default: no limit.
    pub max_bounces: Option<Whole<0, { limits::BOUNCES }>>,
    /// Keep the light that rough surfaces scatter more than once. Without it they darken, as in pbrt and Mitsuba.
    pub multiple_scattering: bool,
    /// The most indirect light that one sample may have. It trades fireflies for a darker picture.
    pub clamp: Option<Positive>,
    /// Blur caustics, which spares their fireflies. Default: true in a `studio`.
    pub regularize: Option<bool>,
    /// Learn where light comes from and send rays there, if that pays.
    pub guiding: bool,
    /// Remove the noise of path tracing. Shards keep what that takes unless it is given as false.
    pub denoise: Option<bool>,
    /// How far `ao` looks for something in the way. Default: a quarter of the scene's diagonal.
    pub ao_distance: Option<Positive>,
    pub filter: Filter,
    /// Another seed gives other noise.
    pub seed: u64,
    /// Leave the background out: it gets alpha 0, and PNG files an alpha channel.
    pub transparent: bool,
    /// Add light and a floor when path tracing.
    pub studio: Studio,
    /// Put a shadow catcher under the objects as their floor. Default: true in the `softbox` studio.
    pub shadow: Option<bool>,
    /// How the BVH is built.
    pub builder: Builder,
    /// The most bins along an axis, for builders that use bins.
    pub bins: Whole<2, 64>,
    /// The most triangles or pairs of them in a leaf of the BVH.
    pub leaf_size: Whole<1, 8>,
}

impl Default for RenderSettings {
    fn default() -> Self {
        let build = BuildOptions::default();
        Self {
            size: [Whole(800), Whole(600)],
            region: None,
            samples: None,
            noise: None,
            integrator: None,
            max_bounces: None,
            multiple_scattering: true,
            clamp: None,
            regularize: None,
            guiding: true,
            denoise: None,
            ao_distance: None,
            filter: Filter::Tent,
            seed: 0,
            transparent: false,
            studio: Studio::Off,
            shadow: None,
            builder: build.builder,
            bins: Whole(build.bins as u32),
            leaf_size: Whole(build.leaf_size as u32),
        }
    }
}

impl RenderSettings {
    pub fn size(&self) -> [u32; 2] {
        self.size.map(|side| side.0)
    }

    /// Left, top, width and height of what is rendered.
    pub fn window(&self) -> [u32; 4] {
        self.region.unwrap_or([0, 0, self.size[0].0, self.size[1].0])
    }

    pub fn scattering(&self) -> Scattering {
        if self.multiple_scattering { Scattering::Multiple } else { Scattering::Single }
    }

    pub fn regularizes(&self) -> bool {
        self.regularize.unwrap_or(self.studio != Studio::Off)
    }

    pub fn catches_shadow(&self) -> bool {
        self.shadow.unwrap_or(self.studio == Studio::Softbox)
    }

    pub fn build_options(&self) -> BuildOptions {
        BuildOptions { builder: self.builder, bins: self.bins.0 as usize, leaf_size: self.leaf_size.0 as usize }
    }

    pub(super) fn check(&self, output: &OutputSettings) -> Result<()> {
        let [left, top, width, height] = self.window();
        let [full_width, full_height] = self.size();
        if width == 0
            || height == 0
            || left.saturating_add(width) > full_width
            || top.saturating_add(height) > full_height
        {
            let error = Error::new(format!(
                "must lie within the image of {full_width} × {full_height} pixels, and not be empty"
            ));
            return Err(error.help("a region is left, top, width, height").under("region"));
        }
        // Each channel is summed in an `f64`, then held twice as an `f32` while it is written.
        let channels = if output.layers.is_empty() { 5 } else { 14 } + if self.denoise == Some(true) { 9 } else { 0 };
        limits::check("pixels", u128::from(width) * u128::from(height), u64::MAX, 16 * channels)
            .map_err(|error| error.context(format!("{width} × {height}")).help("`region` renders a part").under("size"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(try_from = "WrittenStudio")]
#[schemars(inline, !try_from, with = "serde_json::Value", extend("enum" = [false, true, "softbox"]))]
pub enum Studio {
    Off,
    /// Written `true`: a broad sun, a dim sky and a grey floor.
    Sun,
    /// Soft boxes that follow the camera, and a shadow on the background.
    Softbox,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum WrittenStudio {
    Text(String),
    Other(bool),
}

impl TryFrom<WrittenStudio> for Studio {
    type Error = &'static str;

    fn try_from(written: WrittenStudio) -> Result<Self, Self::Error> {
        match written {
            WrittenStudio::Other(is_on) => Ok(if is_on { Self::Sun } else { Self::Off }),
            WrittenStudio::Text(name) if name.eq_ignore_ascii_case("softbox") => Ok(Self::Softbox),
            WrittenStudio::Text(_) => Err("must be true, false or \"softbox\""),
        }
    }
}

/// What a pixel shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Integrator {
    /// The shading normal n as the colour (n + 1) / 2.
    Normal,
    /// Light, by unbiased path tracing.
    Path,
    /// Ambient occlusion: how open the space above each point is.
    Ao,
    /// Plain clay under lights that follow the camera.
    Clay,
    /// The polygons' edges on clay, with the cage of a subdivided mesh over them.
    Wireframe,
    /// Stripes mirrored in the surface. They break where its normal jumps, and kink where its curvature does.
    ReflectionLines,
    /// How many nodes and leaves of the BVH the camera's ray visits.
    Cost,
    /// The tiles of finely diced surfaces, each coloured by the segments that it cuts an edge of the cage into.
    Tiles,
}

/// How samples are spread around a pixel's centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Filter {
    /// Evenly over exactly the pixel.
    Box,
    /// Falling to zero at the neighbours' centres.
    Tent,
    /// A bell with a standard deviation of half a pixel.
    Gaussian,
}

/// How image files are written.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
#[schemars(rename = "Output")]
pub struct OutputSettings {
    /// Stops of brightness for PNG and JPEG: 1 doubles it.
    pub exposure: f64,
    pub tone: Tone,
    /// What a PNG or JPEG shows where nothing is, unless `render.transparent` is set. Default: black, or white in the
    /// `softbox` studio.
    pub background: Color,
    /// 8 or 16.
    pub png_bits: Bits<8, 16>,
    /// 32 for float, or 16 for half.
    pub exr_bits: Bits<16, 32>,
    /// From 1 to 100. Default: 95.
    pub jpeg_quality: Option<Whole<1, 100>>,
    /// Further channels for EXR.
    pub layers: Vec<Layer>,
}

impl Default for OutputSettings {
    fn default() -> Self {
        Self {
            exposure: 0.0,
            tone: Tone::None,
            background: Color(glam::Vec3::ZERO),
            png_bits: Bits::Few,
            exr_bits: Bits::Many,
            jpeg_quality: None,
            layers: Vec::new(),
        }
    }
}

/// One of two bit depths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(try_from = "u32")]
#[schemars(inline, extend("enum" = [FEW, MANY]))]
pub enum Bits<const FEW: u32, const MANY: u32> {
    Few,
    Many,
}

impl<const FEW: u32, const MANY: u32> TryFrom<u32> for Bits<FEW, MANY> {
    type Error = String;

    fn try_from(bits: u32) -> Result<Self, String> {
        [(FEW, Self::Few), (MANY, Self::Many)]
            .into_iter()
            .find(|choice| choice.0 == bits)
            .map(|choice| choice.1)
            .ok_or(format!("must be {FEW} or {MANY}, not {bits}"))
    }
}

/// How a path-traced PNG or JPEG fits bright light into its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Tone {
    /// Values above 1 are clipped.
    None,
    /// Colours keep their value up to 0.8, then roll off towards white.
    Soft,
    /// x / (1 + luminance): never clips, but looks flat.
    Reinhard,
    /// An S-curve with the contrast of film.
    Filmic,
    /// Khronos PBR Neutral: under white light, a glossy product shows its own sRGB colour.
    PbrNeutral,
    /// AgX: wide in range, and bright colours fade to white without changing their hue.
    Agx,
}

/// What an EXR file can hold beside the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Layer {
    /// The colour of the first surface that is no mirror or clear glass, as `albedo.R`, `albedo.G` and `albedo.B`.
    Albedo,
    /// That surface's shading normal in world space, as `normal.X`, `normal.Y` and `normal.Z`.
    Normal,
    /// The distance along the view's axis, as `Z`. It is infinite where nothing is.
    Depth,
    /// The object's number counted from 1, as `object.id`. It is 0 where nothing is.
    Object,
    /// The picture as it is before denoising, as `noisy.R`, `noisy.G` and `noisy.B`.
    Noisy,
}

impl Layer {
    /// Whether it takes more of each sample than its colour.
    pub(crate) fn is_sampled(self) -> bool {
        self != Self::Noisy
    }
}
