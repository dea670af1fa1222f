//! Rendering a scene, and casting rays into it.

use std::fmt;

use super::progress::Progress;
use crate::accel::{Hit, Query};
use crate::base::{Result, Warnings, par_extend};
use crate::compile::{CompiledScene, Compiler};
use crate::film::Picture;
use crate::io::Loader;
use crate::math::Ray;
use crate::render::Renderer;
use crate::scene::Scene;
use crate::world::Culling;

/// A scene with its meshes loaded and refined and its BVH built. It never changes, so threads can share it.
pub struct World {
    pub(crate) compiled: CompiledScene,
    compiler: Compiler,
    scene: Scene,
}

impl fmt::Debug for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("World").field("triangles", &self.compiled.world.geometry.triangles()).finish_non_exhaustive()
    }
}

/// The nearest intersection of a ray with a [`World`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(alias("intersection", "SurfaceInteraction"))]
#[non_exhaustive]
pub struct RayHit {
    /// The hit is at `ray.at(t)`.
    pub t: f32,
    /// The object's number in the scene, from 0.
    pub object: usize,
    /// The number of the triangle, ball or piece of tube in its mesh, or `None` on an analytic shape.
    pub triangle: Option<u32>,
    /// The unit normal of the triangle or shape, on its front side.
    pub normal: [f32; 3],
    /// The unit normal that the surface is shaded with.
    pub shading_normal: [f32; 3],
    /// The weights of the triangle's corners. On a tube the first two are those of its ends, and on a shape all are 0.
    pub barycentrics: [f32; 3],
    /// The first set of texture coordinates, or zeros without any.
    pub uv: [f32; 2],
}

impl World {
    /// Checks a scene, loads what it names, and builds the BVH on all cores.
    pub fn new(scene: &Scene, warnings: &mut Warnings) -> Result<Self> {
        Self::compile(Compiler::default(), scene, warnings)
    }

    /// Builds the world that [`Self::new`] would for `scene`, and shares with this world whatever has not changed.
    ///
    /// Another camera, sample count, material or light needs no loading, subdividing or BVH build.
    pub fn updated(&self, scene: &Scene, warnings: &mut Warnings) -> Result<Self> {
        Self::compile(self.compiler.clone(), scene, warnings)
    }

    fn compile(mut compiler: Compiler, scene: &Scene, warnings: &mut Warnings) -> Result<Self> {
        let compiled = Loader::with(warnings, |loader| compiler.compile(scene, loader))?;
        for warning in &compiled.settings_without_effect {
            warnings.push(warning);
        }
        Ok(Self { compiled, compiler, scene: scene.clone() })
    }

    /// Renders the picture on all cores. Its pixels depend only on the scene and the SIMD path.
    pub fn render(&self) -> Picture {
        Renderer::new(&self.compiled).render()
    }

    /// Renders the picture with a `progress` that another thread can watch and cancel. A cancelled render returns
    /// `None`.
    pub fn render_with(&self, progress: &Progress) -> Option<Picture> {
        progress.render(&Renderer::new(&self.compiled), 0, 1)
    }

    /// This world seen by another camera, with a vertical field of view in degrees.
    ///
    /// Nothing is loaded or built again, unless a surface is tessellated for the camera, or the camera is so far away
    /// that coordinates need a new origin.
    pub fn with_camera(
        &self,
        position: [f64; 3],
        look_at: [f64; 3],
        fov: f64,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut scene = self.scene.clone();
        scene.unplace_camera(&["focal_length"]);
        self.updated(scene.camera(position, look_at, fov), warnings)
    }

    /// The scene that this world was built from.
    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// The nearest hit of each ray, found on all cores. Many rays at once are traced much faster than one by one.
    ///
    /// Rays pass through a surface where its alpha is 0. A half-transparent surface stops a share of them equal to its
    /// alpha.
    #[doc(alias("intersect", "closest_hit"))]
    pub fn cast(&self, rays: &[Ray]) -> Vec<Option<RayHit>> {
        let mut hits = Vec::new();
        par_extend(&mut hits, rays.len(), |_| None);
        self.cast_into(&mut hits, |number| rays[number], |hit| hit);
        hits
    }

    /// Like [`Self::cast`], for rays and hits that the caller keeps in another form, without a copy of either.
    ///
    /// For each index `i`, this traces `ray(i)` and stores `convert(hit)` in `results[i]`.
    pub fn cast_into<T: Send>(
        &self,
        results: &mut [T],
        ray: impl Fn(usize) -> Ray + Sync,
        convert: impl Fn(Option<RayHit>) -> T + Sync,
    ) {
        let world = &self.compiled.world;
        world.trace_each(
            Query::Closest,
            Culling::None,
            results,
            |number| world.geometry.to_local(ray(number)),
            |ray, hit| convert(if hit.is_miss() { None } else { self.public_hit(ray, hit) }),
        );
    }

    fn public_hit(&self, ray: &Ray, hit: &Hit) -> Option<RayHit> {
        let interaction = self.compiled.world.mapped_interaction(ray, hit, |_| 0.0)?;
        Some(RayHit {
            t: interaction.t,
            object: interaction.object,
            triangle: interaction.triangle().map(|triangle| triangle.number_in_file()),
            normal: interaction.geometric_normal.into(),
            shading_normal: interaction.shading_normal.into(),
            barycentrics: interaction.triangle().map_or([0.0; 3], |triangle| triangle.barycentrics.into()),
            uv: interaction.uv(0).into(),
        })
    }

    /// Whether each ray hits anything, as a shadow ray asks. This is quicker than finding the nearest hit.
    #[doc(alias("occluded", "any_hit"))]
    pub fn is_blocked(&self, rays: &[Ray]) -> Vec<bool> {
        let world = &self.compiled.world;
        let mut blocked = vec![false; rays.len()];
        world.trace_each(
            Query::Any,
            Culling::None,
            &mut blocked,
            |number| world.geometry.to_local(rays[number]),
            |_, hit| !hit.is_miss(),
        );
        blocked
    }
}
