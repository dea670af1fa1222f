//! One object at several levels of refinement, seen by one camera.

mod morph;
pub mod page;
mod panels;
mod run;
pub mod sheet;
mod variants;

pub use morph::{STEPS, morph_levels};
pub use panels::{Panel, PanelView, percent};
pub use run::{Request, compare_levels};
