//! What rays read: geometry, materials and lights. None of it changes once built, so threads share it freely.

mod camera;
mod geometry;
mod interaction;
mod spawn;
mod surfaces;
mod triangle_hit;

pub use camera::{Camera, View};
pub use geometry::{Geometry, MeshSource, MeshUse, TriangleMesh};
pub use interaction::SurfaceInteraction;
pub use spawn::{RayData, SpawnPoint, facing_normal};
pub use surfaces::{AreaLights, MaterialBinding, MeshLights, World};
