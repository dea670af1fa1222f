//! Sheets: one scene or several, rendered with each combination of some settings, side by side.
//!
//! A `Request` says what varies. A `Study` finds what the panels must share, and `run.rs` renders them into a
//! `Comparison`. A `Grid` says where each picture goes, and `sheet.rs` draws that.

mod grid;
mod morph;
mod page;
mod panels;
mod ranges;
mod request;
mod run;
mod scales;
mod sheet;
mod shot;
mod study;
mod style;
mod variants;
mod views;

pub use grid::{Arrangement, Captions};
pub use morph::{FRAMES_PER_LEVEL, Morph, morph_levels};
pub use panels::Comparison;
pub use request::{Dimension, DimensionId, Inset, Refinement, Request, Source};
pub use run::compare;
pub use sheet::{LaidOutSheet, SheetFormat};
pub use style::{LegendPlace, Length, Style};
pub use variants::{Method, Variant};
pub use views::PanelView;
