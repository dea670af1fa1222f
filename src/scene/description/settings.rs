//! The `[render]` table of a scene: how the picture is sampled.
//!
//! Checkpoints and shards record the table by serialising it, so every value serialises as a scene would write it. A new
//! key is left out while it is not given, so that the hashes of stored work stay.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};

use super::OutputSettings;
use crate::accel::{BuildOptions, Builder};
use crate::base::limits::{self, IMAGE_SIDE, SAMPLES};
use crate::base::{Error, Result};
use crate::bsdf::Scattering;
use crate::scene::values::{Positive, Reflectance, Whole};

/// How the scene is rendered.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
#[schemars(rename = "Settings")]
pub struct RenderSettings {
    /// The width and height of the picture in pixels.
    pub size: [Whole<1, IMAGE_SIDE>; 2],
    /// Renders only a part of the picture, given as left, top, width and height in pixels.
    pub region: Option<[u32; 4]>,
    /// The number of samples per pixel. Default: 64 for `path` and `ao`, and 16 for the other integrators. With `noise`
    /// this is the upper limit, and its default is 4096.
    pub samples: Option<Whole<1, SAMPLES>>,
    /// Turns on adaptive sampling: each tile is sampled until its relative noise is below this value, such as 0.02.
    pub noise: Option<Positive>,
    /// The method that gives a pixel its colour. Default: `path` if the scene has a light, and otherwise `normal`.
    pub integrator: Option<Integrator>,
    /// The largest number of scattering events along a path. 1 gives direct light only. Default: no limit.
    pub max_bounces: Option<Whole<0, { limits::BOUNCES }>>,
    /// Keeps the light that a rough surface scatters more than once. If false, rough metal and glass are darker, as in
    /// pbrt and Mitsuba.
    pub multiple_scattering: bool,
    /// The limit on the indirect light of one sample. Clamping removes fireflies, but darkens the picture.
    pub clamp: Option<Positive>,
    /// Whether scattering in a medium counts towards `max_bounces`, as it does in Mitsuba and pbrt. Default: false, but
    /// true for their scenes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub medium_bounces: Option<bool>,
    /// Removes fireflies by blurring caustics. Default: true in a `studio`, and otherwise false.
    pub regularize: Option<bool>,
    /// Turns on path guiding, which learns where light comes from and sends more rays there if that lowers the noise.
    pub guiding: bool,
    /// Removes the noise of path tracing. Shards store the channels that the denoiser needs unless this is false.
    pub denoise: Option<bool>,
    /// The distance within which the `ao` integrator looks for occluders. Default: a quarter of the scene's diagonal.
    pub ao_distance: Option<Positive>,
    /// The pixel filter, which smooths jagged edges.
    pub filter: Filter,
    /// The seed of the random numbers. Another seed gives another pattern of noise.
    pub seed: u64,
    /// Makes the background transparent. It gets an alpha of 0, and PNG files get an alpha channel.
    pub transparent: bool,
    /// Adds lights and a floor to a path-traced scene. "softbox" gives soft boxes that follow the camera, and true
    /// gives a sun, a sky and a grey floor.
    pub studio: Studio,
    /// Puts a shadow catcher under the objects as their floor. Default: true in the `softbox` studio, unless the
    /// scene has a `sweep` or `views`.
    pub shadow: Option<bool>,
    /// Puts a sweep of this colour behind the objects: a floor that curves up into a wall.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Reflectance>,
    /// The algorithm that builds the BVH.
    pub builder: Builder,
    /// The largest number of bins along an axis, for the BVH builders that use bins.
    pub bins: Whole<2, 64>,
    /// The largest number of triangles, or pairs of triangles, in a leaf of the BVH.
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
            medium_bounces: None,
            regularize: None,
            guiding: true,
            denoise: None,
            ao_distance: None,
            filter: Filter::Tent,
            seed: 0,
            transparent: false,
            studio: Studio::Off,
            shadow: None,
            sweep: None,
            builder: build.builder,
            bins: Whole(build.bins as u32),
            leaf_size: Whole(build.leaf_size as u32),
        }
    }
}

impl RenderSettings {
    /// The width and height of the whole picture.
    pub fn size(&self) -> [u32; 2] {
        self.size.map(|side| side.0)
    }

    /// The part of the picture that is rendered, as left, top, width and height.
    pub fn region_or_whole(&self) -> [u32; 4] {
        self.region.unwrap_or([0, 0, self.size[0].0, self.size[1].0])
    }

    /// The microfacet model that `multiple_scattering` selects.
    pub fn scattering(&self) -> Scattering {
        if self.multiple_scattering { Scattering::Multiple } else { Scattering::Single }
    }

    /// Whether `regularize` is on, in settings that have been resolved.
    pub fn regularizes(&self) -> bool {
        self.regularize == Some(true)
    }

    /// Whether `shadow` is on, in settings that have been resolved.
    pub fn catches_shadow(&self) -> bool {
        self.shadow == Some(true)
    }

    /// The settings of the BVH builder.
    pub fn build_options(&self) -> BuildOptions {
        BuildOptions { builder: self.builder, bins: self.bins.0 as usize, leaf_size: self.leaf_size.0 as usize }
    }

    /// Checks the keys that depend on one another.
    pub(crate) fn check(&self, output: &OutputSettings) -> Result<()> {
        self.check_region().map_err(|error| error.under("region"))?;
        self.check_film_memory(output).map_err(|error| error.under("size"))
    }

    fn check_region(&self) -> Result<()> {
        let [left, top, width, height] = self.region_or_whole();
        let [full_width, full_height] = self.size();
        let is_empty = width == 0 || height == 0;
        let is_inside = left.saturating_add(width) <= full_width && top.saturating_add(height) <= full_height;
        if is_empty || !is_inside {
            let cause = format!("must lie within the image of {full_width} × {full_height} pixels, and not be empty");
            return Err(Error::new(cause).help("a region is left, top, width, height"));
        }
        Ok(())
    }

    fn check_film_memory(&self, output: &OutputSettings) -> Result<()> {
        // Each channel is summed in an `f64`, then held twice as an `f32` while it is written.
        const BYTES_PER_CHANNEL: u32 = 16;
        let picture_channels = 5 + output.layers.iter().map(|layer| layer.usual_channel_count()).sum::<u32>();
        let denoiser_channels = if self.denoise == Some(true) { 9 } else { 0 };
        let bytes_per_pixel = BYTES_PER_CHANNEL * (picture_channels + denoiser_channels);

        let [_, _, width, height] = self.region_or_whole();
        let pixels = u128::from(width) * u128::from(height);
        limits::check("pixels", pixels, u64::MAX, bytes_per_pixel).map_err(|error| {
            error.context(format!("{width} × {height}")).help("set `region` to render a part of the picture")
        })
    }
}

/// A preset of lights and a floor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(try_from = "WrittenStudio")]
#[schemars(inline, !try_from, with = "serde_json::Value", extend("enum" = [false, true, "softbox"]))]
pub enum Studio {
    /// Written `false`: the scene has only its own lights.
    Off,
    /// Written `true`: a broad sun, a dim sky and a grey floor.
    Sun,
    /// Written `"softbox"`: soft boxes that follow the camera, and a shadow on the background.
    Softbox,
}

impl Serialize for Studio {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Off => serializer.serialize_bool(false),
            Self::Sun => serializer.serialize_bool(true),
            Self::Softbox => serializer.serialize_str("softbox"),
        }
    }
}

/// The value of `studio` as a scene writes it. The scene's reader picks the variant by the type of the TOML value.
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
            WrittenStudio::Other(false) => Ok(Self::Off),
            WrittenStudio::Other(true) => Ok(Self::Sun),
            WrittenStudio::Text(name) if name.eq_ignore_ascii_case("softbox") => Ok(Self::Softbox),
            WrittenStudio::Text(_) => Err("must be true, false or \"softbox\""),
        }
    }
}

/// The method that gives a pixel its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Integrator {
    /// Shows the shading normal n as the colour (n + 1) / 2.
    Normal,
    /// Simulates light by unbiased path tracing.
    Path,
    /// Shows ambient occlusion, which is how open the space above each point is.
    Ao,
    /// Shows the objects as plain clay, under lights that follow the camera.
    Clay,
    /// Draws the edges of the polygons on clay, and the cage of a subdivided mesh over them.
    Wireframe,
    /// Mirrors stripes in the surface. They break where the normal jumps, and kink where the curvature jumps.
    ReflectionLines,
    /// Shows how many nodes and leaves of the BVH each camera ray visits.
    Cost,
    /// Shows the tiles of adaptively tessellated surfaces, coloured by the number of segments per edge of the cage.
    Tiles,
    /// Like `normal`, with each triangle's own normal, however the mesh is shaded.
    FlatNormal,
    /// Shows the base colour of each surface, or its `field`, with just enough shading to show the form.
    Color,
}

impl Integrator {
    /// Whether the colours are normals, which are data that no curve may touch.
    pub(crate) fn shows_normals(self) -> bool {
        matches!(self, Self::Normal | Self::FlatNormal)
    }

    /// Whether the picture has the colours of materials and fields.
    pub(crate) fn shows_colors(self) -> bool {
        matches!(self, Self::Path | Self::Color)
    }
}

/// How samples are spread around a pixel's centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Filter {
    /// Spreads samples evenly over exactly one pixel.
    Box,
    /// Spreads samples with a density that falls linearly to zero at the centres of the neighbouring pixels.
    Tent,
    /// Spreads samples by a Gaussian with a standard deviation of half a pixel.
    Gaussian,
}
