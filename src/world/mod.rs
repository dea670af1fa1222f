//! The world that rays read: geometry, materials and lights. None of it changes once built, so threads share it freely.

mod camera;
mod contact;
mod containers;
mod correspondence;
mod geometry;
mod interaction;
mod lines;
mod media;
mod shading_normal;
mod spans;
mod spawn;
mod surfaces;
mod texturing;
mod tracer;
mod triangle_hit;
mod triangle_mesh;
mod visibility;
mod wide_hits;

pub use camera::{Camera, View};
pub use contact::Contact;
pub use containers::{Container, Containers, ENDLESS, Filling, Outline};
pub use geometry::{CageEdge, Geometry, MeshUse, Piece, bvh_input};
pub use interaction::{SurfaceInteraction, is_flat_shaded};
pub use lines::{Isolines, LineStyle};
pub use media::{Boundary, Crossing, Media, MediumId, Surroundings};
pub use spans::SpanFinder;
pub use spawn::{MIN_COS_WO, RayData, SpawnPoint, facing_normal, reflecting_normal};
pub use surfaces::{AreaLights, CapsulePart, ContactZones, LightGroups, MaterialBinding, MeshLights, Names, World};
pub use tracer::{CoveringSurface, CulledRay, WorldTracer};
pub use triangle_mesh::{MeshSource, Storage, TriangleMesh};
pub use visibility::{Culling, Viewer};
pub use wide_hits::{HitClass, SurfacePoint, SurfacePoints};
