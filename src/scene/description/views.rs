//! The views of a dataset.

use schemars::JsonSchema;
use serde::Deserialize;

use super::FrameNumber;
use crate::base::{Error, Result, bail, limits};
use crate::scene::values::Whole;

/// Many cameras that see the scene in the same light, for a dataset.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(rename = "Views", deny_unknown_fields)]
pub struct ViewsDesc {
    /// The number of cameras that are spread around the objects.
    pub count: Option<Whole<1, { limits::VIEWS }>>,
    /// What they are spread over. Default: `hemisphere` if the scene has a floor or a plane, and otherwise `sphere`.
    pub layout: Option<ViewLayout>,
    /// In place of `count`: a `transforms.json`, or COLMAP's `images.txt` beside its `cameras.txt`.
    pub file: Option<String>,
    /// The one view that is rendered, counted from 0. Default: all of them.
    pub number: Option<FrameNumber>,
}

/// The surface around the objects that cameras are spread over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ViewLayout {
    /// Evenly on all sides.
    Sphere,
    /// Evenly above the level.
    Hemisphere,
    /// On a level circle through the scene's own camera.
    Ring,
}

impl ViewsDesc {
    pub(super) fn check(&self) -> Result<()> {
        if self.count.is_some() == self.file.is_some() {
            bail!("give either a `count` or a `file`, as `--views` does");
        }
        if self.file.is_some() && self.layout.is_some() {
            return Err(Error::new("this is for a `count`, and the file places the cameras").under("layout"));
        }
        Ok(())
    }
}
