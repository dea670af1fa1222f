//! Toning a finished picture again, without rendering.

use std::path::Path;

use super::options::SceneOptions;
use crate::base::{Error, Result, Warnings, printable};
use crate::film::{OutputEncoding, Picture, cells_of, metered_stops};
use crate::io::{exr, files};
use crate::render::shard;
use crate::scene::Scene;
use crate::scene::description::{Integrator, SceneDesc};

impl Picture {
    /// Reads an EXR file, with its layers and with the exposure, tone mapping and background that it was rendered with.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let read = || {
            let bytes = files::read(path)?;
            if !bytes.starts_with(exr::MAGIC) {
                return Err(Error::new("only an EXR file keeps the light that toning needs").help("render one with -o"));
            }
            let planes = exr::read(&bytes)?;
            if shard::is_shard(&planes) {
                return Err(Error::new("this is a shard").help("`halflight merge` makes a picture of all shards"));
            }
            Self::from_file(planes)
        };
        read().map_err(|error| error.in_file(path))
    }

    /// The same picture, to be written as some options say: `exposure`, `white-balance`, `tone`, `background`,
    /// `transparent`, and `set` with the keys of `[output]`. What they leave open stays as it is.
    pub fn toned(&self, options: &SceneOptions, warnings: &mut Warnings) -> Result<Self> {
        let mut scene = Scene::new();
        options.apply(&mut scene)?;
        let SceneDesc { render, output, .. } = scene.describe()?;
        let meter = || metered_stops(&cells_of(self.pixels().map(glam::Vec4::from_array), self.size()));
        let wanted = OutputEncoding::new(self.encoding.integrator, &render, &output, meter);

        let mut toned = self.clone();
        // A frame's stamp would claim that this is the picture that was rendered.
        toned.planes.metadata = None;
        let encoding = &mut toned.encoding;
        for change in scene.changes() {
            let key = change.split('=').next().unwrap_or_default();
            match key {
                "output.exposure" => encoding.exposure = wanted.exposure,
                "output.white_balance" => encoding.white = wanted.white,
                "output.tone" => encoding.tone = wanted.tone,
                "output.background" => {
                    encoding.background = wanted.background;
                    encoding.is_transparent = wanted.is_transparent;
                }
                "render.transparent" => encoding.is_transparent = wanted.is_transparent,
                "output.png_bits" => encoding.is_16_bit_png = wanted.is_16_bit_png,
                "output.exr_bits" => encoding.is_half_exr = wanted.is_half_exr,
                "output.jpeg_quality" => encoding.jpeg_quality = wanted.jpeg_quality,
                _ => {
                    let error = Error::new(format!("`{}` cannot be changed in a finished picture", printable(key)));
                    return Err(error.help("render it again"));
                }
            }
            let is_for_background = ["output.background", "render.transparent"].contains(&key);
            if is_for_background && self.pixels().all(|[.., alpha]| alpha == 1.0) {
                warnings.push(format!("`{key}` has no effect, since the picture is opaque all over"));
            }
            let is_for_light = ["output.exposure", "output.white_balance", "output.tone"].contains(&key);
            if is_for_light && encoding.integrator != Integrator::Path {
                warnings.push(format!("`{key}` has no effect, since the picture was not path traced"));
            }
        }
        Ok(toned)
    }
}
