//! All that the page can ask for. No request can name a file or a key of the scene.

use glam::DVec2;
use serde::Deserialize;

use super::edit::Edit;

/// A place in the picture or a step across it: right and up from its middle, in heights of the picture.
#[derive(Clone, Copy, Deserialize)]
pub struct ScreenPoint([f64; 2]);

impl From<ScreenPoint> for DVec2 {
    fn from(point: ScreenPoint) -> Self {
        /// A pointer that is dragged may leave the picture, but not by more than this.
        const REACH: DVec2 = DVec2::splat(100.0);
        Self::from(point.0).clamp(-REACH, REACH)
    }
}

/// The number that all requests of one drag share, so that they make one step of the history.
pub type Gesture = u32;

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Request {
    /// The first request of a page. One that has been reloaded names the session that it had.
    Hello {
        session: Option<u64>,
        window: [u32; 2],
    },
    /// The room that the page has for the picture, in pixels.
    Resize {
        window: [u32; 2],
    },
    FillWindow {
        is_on: bool,
    },
    Mode {
        mode: Mode,
    },
    Navigate {
        step: Navigation,
    },
    /// Looks through a camera of the models' files, or else through the scene's.
    Camera {
        number: Option<u32>,
    },
    Frame {
        frame: u32,
    },
    ChooseObject {
        object: usize,
    },
    Edit {
        edit: Edit,
        gesture: Option<Gesture>,
    },
    Wipe {
        action: WipeAction,
    },
    /// Shows the BVH's boxes at a depth, or none.
    Boxes {
        depth: Option<u32>,
    },

    /// `pixel` is the height of one of the screen's pixels, as a share of the picture's.
    Hover {
        at: Option<ScreenPoint>,
        pixel: f64,
    },
    Pick {
        at: ScreenPoint,
        pixel: f64,
        adds: bool,
    },
    /// Selects a vertex or an edge by its numbers, or nothing.
    Select {
        vertices: Vec<u32>,
    },
    Step {
        to: HalfEdgeStep,
    },
    Operate {
        operation: Operation,
    },
    /// Moves the selected vertices by all that the gesture has moved so far.
    Drag {
        by: ScreenPoint,
        gesture: Gesture,
    },

    Undo,
    Redo,
    /// Goes back to the scene as its file has it.
    Revert,
    Save,
    /// Asks for the command and the TOML that give the picture.
    Share,
    DownloadMesh {
        format: DownloadFormat,
        is_refined: bool,
    },
}

impl Request {
    pub fn gesture(&self) -> Option<Gesture> {
        match *self {
            Self::Edit { gesture, .. } => gesture,
            Self::Drag { gesture, .. } => Some(gesture),
            _ => None,
        }
    }
}

/// The tab of the page's panel that is open.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    #[default]
    Look,
    Compare,
    Edit,
    Bvh,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Navigation {
    Orbit {
        by: ScreenPoint,
    },
    Pan {
        by: ScreenPoint,
    },
    /// Multiplies the camera's distance, and keeps what is `at` a place there.
    Zoom {
        factor: f64,
        at: ScreenPoint,
    },
    /// Turns to the surface that is seen at a place, and focuses on it.
    Focus {
        at: ScreenPoint,
    },
    FrameAll,
    /// Looks from the side that an axis points to.
    Snap {
        axis: Axis,
    },
    Up {
        axis: Axis,
    },
    Orthographic {
        is_on: bool,
    },
}

#[derive(Clone, Copy, Deserialize)]
pub enum Axis {
    #[serde(rename = "+x")]
    X,
    #[serde(rename = "+y")]
    Y,
    #[serde(rename = "+z")]
    Z,
    #[serde(rename = "-x")]
    MinusX,
    #[serde(rename = "-y")]
    MinusY,
    #[serde(rename = "-z")]
    MinusZ,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum WipeAction {
    /// Keeps the present scene on the left, while the controls go on to change that on the right.
    Pin,
    Swap,
    End,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum HalfEdgeStep {
    Next,
    Previous,
    Twin,
    Vertex,
    Face,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Operation {
    Flip,
    Split,
    Collapse,
    /// Without a sharpness, the edges or vertices are infinitely sharp.
    Sharpen {
        sharpness: Option<f64>,
    },
}

/// The formats of meshes that are one file each.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DownloadFormat {
    Obj,
    Ply,
    Stl,
    Glb,
    Usdz,
}

impl DownloadFormat {
    pub fn extension(self) -> &'static str {
        ["obj", "ply", "stl", "glb", "usdz"][self as usize]
    }
}
