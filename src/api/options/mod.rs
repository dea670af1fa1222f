//! The options that change a scene: the flags of the command, which are also the keywords of the Python package.
//!
//! `table.rs` has one row for each option, and adding a row is all that a new option takes. A row names a parser from
//! `parse.rs` or `modifiers.rs`, which reads the option's text, and an effect, which `apply.rs` carries out.

mod apply;
mod given;
pub mod lists;
mod modifiers;
mod option;
pub mod parse;
mod table;
#[cfg(test)]
mod tests;
mod variation;

pub use given::SceneOptions;
pub use option::{SceneOption, Scope, Syntax};
pub use table::SECTIONS;
pub use variation::{Variation, Varied};
