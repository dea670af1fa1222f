//! `halflight tone`, which writes a finished EXR with another exposure, tone mapping or background.

use std::path::PathBuf;

use serde_json::json;

use super::context::Context;
use super::flags::{GivenFlags, named_flags};
use super::outputs::{check_size, listed, names, save_to_all};
use crate::base::Result;
use crate::film::{ImageFormat, Picture};
use crate::io::files;

/// Expose and tone a finished EXR again, without rendering
#[derive(clap::Args)]
#[command(args = named_flags(&["exposure", "white-balance", "tone", "background", "transparent", "set"]), after_help = "\
Examples:
  halflight tone room.exr --exposure 1.5 --tone agx -o room.png
  halflight tone room.exr --exposure auto --white-balance 3200 -o room.jpg
  halflight tone view.exr -o view.depth.png

What no flag changes stays as the picture was rendered.")]
pub struct Arguments {
    /// An EXR file
    #[arg(value_name = "PICTURE")]
    input: PathBuf,
    /// Write this .png, .jpg or .exr file; repeat the flag for several [default: output/<input>.png]
    #[arg(long, short, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    flags: GivenFlags,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        let picture = Picture::load(&self.input)?;
        let picture = console.printing_warnings(|warnings| picture.toned(&self.flags.0, warnings))?;

        context.declare_inputs([&self.input])?;
        let default_name = format!("{}.png", files::stem_of_input(&self.input));
        let outputs = context.declare_outputs(&self.output, &default_name, ImageFormat::of)?;
        let paths = Vec::from_iter(outputs.into_iter().map(|(path, _)| path));
        check_size(&paths, picture.size().map(|side| side as u32))?;
        save_to_all(&picture, &paths, console)?;

        let exposure = picture.encoding.exposure;
        let json = json!({ "outputs": names(&paths), "exposure": exposure });
        console.done(&json, &format!("wrote {} at {exposure:+.2} stops", listed(&paths)))
    }
}
