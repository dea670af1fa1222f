//! Rendering a scene, and casting rays into it.

use std::fmt;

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
}

impl fmt::Debug for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("World").field("triangles", &self.compiled.world.geometry.triangles()).finish_non_exhaustive()
    }
}

/// Where a ray first met a [`World`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(alias("intersection", "SurfaceInteraction"))]
#[non_exhaustive]
pub struct RayHit {
    /// The hit is at `ray.at(t)`.
    pub t: f32,
    /// The object's number in the scene, from 0.
    pub object: usize,
    /// The triangle's number in its mesh, or `None` on an analytic shape.
    pub triangle: Option<u32>,
    /// The unit normal of the triangle or shape, on its front side.
    pub normal: [f32; 3],
    /// The unit normal that the surface is shaded with.
    pub shading_normal: [f32; 3],
}

impl World {
    /// Checks a scene, loads what it names, and builds the BVH on all cores.
    pub fn new(scene: &Scene, warnings: &mut Warnings) -> Result<Self> {
        Self::compile(Compiler::default(), scene, warnings)
    }

    /// The same world as [`Self::new`] gives for `scene`, sharing with this one what has not changed.
    ///
    /// Another camera, sample count, material or light needs no loading, subdividing or BVH build.
    pub fn updated(&self, scene: &Scene, warnings: &mut Warnings) -> Result<Self> {
        Self::compile(self.compiler.clone(), scene, warnings)
    }

    fn compile(mut compiler: Compiler, scene: &Scene, warnings: &mut Warnings) -> Result<Self> {
        let compiled = Loader::with(warnings, |loader| compiler.compile(scene, loader))?;
        compiled.settings_without_effect.iter().for_each(|warning| warnings.push(warning));
        Ok(Self { compiled, compiler })
    }

    /// Renders the picture on all cores. Its pixels depend only on the scene and the SIMD path.
    pub fn render(&self) -> Picture {
        Renderer::new(&self.compiled).render()
    }

    /// The nearest hit of each ray, found on all cores. Many rays at once are traced much faster than one by one.
    ///
    /// Rays pass where alpha takes a surface away. One that is partly there stops that share of them.
    #[doc(alias("intersect", "closest_hit"))]
    pub fn cast(&self, rays: &[Ray]) -> Vec<Option<RayHit>> {
        let world = &self.compiled.world;
        let rays = world.geometry.to_local(rays);
        let describe = |(ray, hit): (&Ray, Hit)| {
            let interaction = world.mapped_interaction(ray, &hit, |_| 0.0)?;
            Some(RayHit {
                t: interaction.t,
                object: interaction.object,
                triangle: interaction.triangle().map(|triangle| triangle.number_in_file()),
                normal: interaction.geometric_normal.into(),
                shading_normal: interaction.shading_normal.into(),
            })
        };
        let (hits, mut described) = (world.trace_all(Query::Closest, Culling::None, &rays), Vec::new());
        par_extend(&mut described, rays.len(), |index| describe((&rays[index], hits[index])));
        described
    }

    /// Whether each ray hits anything, which is quicker to find out than what.
    #[doc(alias("occluded", "any_hit"))]
    pub fn is_blocked(&self, rays: &[Ray]) -> Vec<bool> {
        let world = &self.compiled.world;
        world
            .trace_all(Query::Any, Culling::None, &world.geometry.to_local(rays))
            .iter()
            .map(|hit| !hit.is_miss())
            .collect()
    }
}
