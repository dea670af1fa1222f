//! One object at several levels of refinement, seen by one camera.

mod morph;
pub mod page;
mod panels;
mod run;
pub mod sheet;
mod variants;

pub use morph::{FRAMES_PER_LEVEL, Morph, morph_levels};
pub use panels::{Method, Panel, PanelView, Request, percent};
pub use run::compare_levels;
pub use variants::Variant;
