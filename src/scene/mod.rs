//! From a scene's text to a checked description.
//!
//! A [`Scene`] is a TOML table, whether it came from a file, a bare model, flags or code. Checking it gives a
//! [`SceneDesc`](description::SceneDesc), and an error finds its way back to the line or flag at fault.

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

pub use deserialize::read as read_value;
pub use document::Scene;
pub(crate) use edit::Level;
pub use fingerprint::Outline;
