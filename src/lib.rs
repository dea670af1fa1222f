//! An offline ray renderer for subdivision surfaces, Bézier patches and quadrics.
//!
//! A [`Scene`] is read from TOML or built in code. A [`World`] is that scene with its meshes loaded and its BVH built;
//! it renders a [`Picture`], or casts your own [`Ray`]s.
//!
//! ```
//! use halflight::{Material, Object, Ray, Scene, Warnings, World};
//!
//! let mut scene = Scene::new();
//! scene.size(64, 48).samples(4).environment([1.0; 3]);
//! scene.add(Object::sphere([0.0; 3], 1.0).material(&Material::metal([1.0, 0.8, 0.3], 0.2)));
//!
//! let world = World::new(&scene, &mut Warnings::default())?;
//! assert_eq!(world.render().size(), [64, 48]);
//! assert_eq!(world.cast(&[Ray::new([0.0, 0.0, 3.0], [0.0, 0.0, -1.0])])[0].unwrap().t, 2.0);
//! # Ok::<(), halflight::Error>(())
//! ```
//!
//! Geometry needs no scene. A [`Mesh`] is loaded, measured, subdivided by a [`Scheme`] and saved; a [`HalfEdgeMesh`]
//! is walked and edited edge by edge; a [`Curve`], a [`Patch`] and a [`SmoothSurface`] are evaluated anywhere.
//!
//! Space is right-handed with +Y up, angles are degrees, and colours are linear Rec. 709. Bad input gives an [`Error`]
//! that names its place, and anything that was worked around is added to the [`Warnings`]. Work is spread over the
//! current [rayon](https://docs.rs/rayon) pool.

// Checkpoints, shards and the like are reached only through the command, and a few things only through the viewer.
#![cfg_attr(not(feature = "viewer"), allow(dead_code, unused_imports))]

mod accel;
mod api;
mod base;
mod bsdf;
#[cfg(feature = "cli")]
mod cli;
mod compile;
#[cfg(feature = "cli")]
mod convert;
mod denoise;
mod film;
mod framing;
mod geometry;
mod graph;
mod guiding;
mod image;
mod integrator;
mod io;
mod light;
mod load;
mod material;
mod math;
mod medium;
mod mesh;
mod render;
mod report;
mod resolve;
mod sampling;
mod scene;
mod shading;
mod simd;
mod surface;
mod texture;
#[cfg(feature = "viewer")]
mod viewer;
mod world;

pub use api::{
    BenchOptions, Benchmark, Light, Material, Object, Progress, RayHit, SceneOption, SceneOptions, Sheet, SheetOptions,
    World, render_dataset,
};
pub use base::{Error, Result, Warnings, Workers};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run_command_line;
pub use film::Picture;
pub use math::Ray;
pub use mesh::halfedge::{EdgeId, FaceId, HalfEdgeId, HalfEdgeMesh, VertexId};
pub use mesh::{BoundaryRule, CreaseRule, FaceVaryingRule, Mesh, SubdivisionRules, Survey, TriangleRule};
#[cfg(fuzzing)]
pub use render::fuzzing;
pub use scene::Scene;
pub use scene::description::{Integrator, Layer};
pub use surface::smooth::{SmoothSurface, SurfaceKind, SurfacePoint};
pub use surface::{Curve, Patch, Scheme};
