//! The flags that several commands share. Each only sets a key that the scene file could have set.

use super::context::Context;
use super::figure::FigureFlags;
use super::input::{Change, Input, change};
use super::parse;
use crate::base::Result;
use crate::scene::Scene;
use crate::scene::description::{Integrator, Layer, Normals, Tone};

/// Which normals a mesh gets.
#[derive(clap::Args)]
pub struct NormalFlags {
    /// Shade a mesh with smooth, flat or file normals
    #[arg(long, value_name = "KIND", value_parser = parse::name::<Normals>)]
    normals: Option<String>,
    /// Keep shading hard across edges that fold by more than this
    #[arg(long, value_name = "DEGREES")]
    hard_angle: Option<f64>,
}

impl NormalFlags {
    pub fn changes(&self) -> [Change; 2] {
        [change("object", "normals", self.normals.clone()), change("object", "hard_angle", self.hard_angle)]
    }
}

/// How an object is seen.
#[derive(clap::Args)]
pub struct ViewFlags {
    /// Width and height in pixels, such as 800x600
    #[arg(long, value_name = "WxH", value_parser = parse::size)]
    pub size: Option<[u32; 2]>,
    /// The side that a framed model is seen from, such as 0,0,1 for +Z
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| parse::numbers::<f64, 3>(text, "1,0.5,-1"))]
    from: Option<[f64; 3]>,
    /// The point that is in the middle of the picture
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| parse::numbers::<f64, 3>(text, "0,1,0"))]
    look_at: Option<[f64; 3]>,
    /// The axis that points up [default: y, or z for a bare patch file]
    #[arg(long, value_name = "AXIS", value_parser = ["x", "y", "z"], ignore_case = true)]
    up: Option<String>,
    #[command(flatten)]
    normals: NormalFlags,
}

impl ViewFlags {
    pub fn changes(&self) -> Vec<Change> {
        let up =
            self.up.as_ref().map(|up| ["x", "y", "z"].map(|axis| u32::from(axis.eq_ignore_ascii_case(up))).to_vec());
        let own = [
            change("render", "size", self.size.map(Vec::from)),
            change("camera", "from", self.from.map(Vec::from)),
            change("camera", "look_at", self.look_at.map(Vec::from)),
            change("camera", "up", up),
        ];
        own.into_iter().chain(self.normals.changes()).collect()
    }
}

/// How a picture is rendered and written.
#[derive(clap::Args)]
pub struct PictureFlags {
    #[command(flatten)]
    view: ViewFlags,
    /// What pixels show: normal, path, ao, clay, wireframe, reflection-lines, cost or tiles
    #[arg(long, short, value_name = "NAME", value_parser = parse::name::<Integrator>)]
    integrator: Option<String>,
    /// Samples in each pixel
    #[arg(long, short, value_name = "N")]
    pub samples: Option<u32>,
    /// Sample until the relative noise is below this, such as 0.02, or up to --samples
    #[arg(long, value_name = "SHARE")]
    noise: Option<f64>,
    /// Remove the noise of path tracing
    #[arg(long)]
    denoise: bool,
    /// Another seed gives other noise
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Render only this part of the picture, in pixels
    #[arg(long, value_name = "LEFT,TOP,W,H")]
    #[arg(value_parser = |text: &str| parse::numbers::<u32, 4>(text, "100,50,320,240"))]
    region: Option<[u32; 4]>,
    /// Brighten a path-traced PNG or JPEG by this many stops
    #[arg(long, value_name = "STOPS", allow_negative_numbers = true)]
    exposure: Option<f64>,
    /// The tone curve of a path-traced PNG or JPEG: none, soft, pbr-neutral, agx, reinhard or filmic
    #[arg(long, value_name = "NAME", value_parser = parse::name::<Tone>)]
    tone: Option<String>,
    /// Make the background clear
    #[arg(long)]
    transparent: bool,
    /// Further channels for EXR: albedo, normal, depth, object, noisy
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = parse::name::<Layer>)]
    layers: Option<Vec<String>>,
    #[command(flatten)]
    figure: FigureFlags,
}

impl PictureFlags {
    /// The input with these flags, and then with `more`.
    pub fn scene(&self, input: &Input, context: &Context, more: impl IntoIterator<Item = Change>) -> Result<Scene> {
        let changes =
            |scene: &Scene| self.figure.changes(scene).into_iter().chain(self.changes()).chain(more).collect();
        input.scene_beside(&self.figure.beside, context, changes)
    }

    fn changes(&self) -> impl Iterator<Item = Change> {
        self.view.changes().into_iter().chain([
            change("render", "integrator", self.integrator.clone()),
            change("render", "samples", self.samples),
            change("render", "noise", self.noise),
            change("render", "denoise", self.denoise.then_some(true)),
            change("render", "seed", self.seed),
            change("render", "region", self.region.map(Vec::from)),
            change("render", "transparent", self.transparent.then_some(true)),
            change("output", "exposure", self.exposure),
            change("output", "tone", self.tone.clone()),
            change("output", "layers", self.layers.clone()),
        ])
    }
}
