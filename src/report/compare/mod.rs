//! One object at several levels of refinement, seen by one camera.

mod distance;
pub mod page;
mod panels;
mod run;
pub mod sheet;

pub use panels::{Panel, PanelView, percent};
pub use run::{Request, compare_levels};
