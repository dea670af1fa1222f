//! Reading a scene into a scene graph.
//!
//! The [`Timeline`] is the scene's description with each part as a function of time. [`load_scene`] turns one frame of
//! that into nodes, and grafts the graphs of the model files below them. Nothing after this layer reads TOML.

mod assets;
mod fitting;
mod generated;
mod lights;
mod loaded_scene;
mod model;
mod model_cache;
mod objects;
mod parts;
mod placement;
mod points_and_lines;
mod purpose;
mod sequence;
mod shapes;
mod timeline;
mod track;
mod tracked_part;
mod view_files;

pub use assets::AssetResolver;
pub use fitting::{Fit, Fits, Fitting};
pub use loaded_scene::{LoadedScene, SceneSource, load_scene};
pub use model_cache::{MeshNeed, ModelCache};
pub use objects::{GraftedModel, LoadOptions, Object, Objects, Refinement};
pub use purpose::Purpose;
pub use timeline::{Timeline, TimelineCache};
pub use view_files::ViewFileCache;
