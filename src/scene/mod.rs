//! From a scene's text to a checked description.
//!
//! A [`Scene`] is the document that users edit: a TOML table, whether it came from a file, a bare model, flags or code.
//! Checking it gives a typed [`SceneDesc`](description::SceneDesc), which the `load` layer reads into a scene graph. An
//! error from any later step finds its way back here, to the line or flag at fault.

mod advice;
mod check;
pub mod description;
mod deserialize;
mod document;
mod edit;
mod explain;
mod fingerprint;
mod schema;
mod syntax;
pub mod values;

pub use deserialize::{WHOLE_NUMBER, keys_of, read as read_value};
pub use document::Scene;
pub(crate) use edit::{Level, Modifiers, has_type};
pub use fingerprint::Outline;
