//! One object at several levels of refinement, seen by one camera.

mod distance;
pub mod page;
pub mod sheet;

use std::time::Duration;

use glam::{DAffine3, DVec3};

use crate::base::Result;
use crate::base::units::{counted, duration};
use crate::image::canvas::Canvas;
use crate::image::colormap::Scale;
use crate::io::Loader;
use crate::render::{DebugIntegrator, Renderer};
use crate::scene::description::Integrator;
use crate::scene::{Geometry, Layout, MemoryBudget, Scene, SurfaceInteraction, View, World};
use crate::surface::Scheme;
use distance::LimitSurface;

/// Distances as shares of the model's diagonal, from 0.001% to 10%.
const DISTANCES: Scale = Scale { least: 1e-5, base: 10.0, steps: 4 };
/// The limit surface is tessellated one level finer than any panel, as long as that stays below this.
const MAX_REFERENCE_TRIANGLES: u128 = 1_500_000;

/// A way to look at a panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Aspect {
    /// The polygons' edges, with the cage over them
    Wireframe,
    /// Shaded clay
    Clay,
    /// Shading normals as colours
    Smooth,
    /// Each triangle's own normal as a colour
    Flat,
    /// Mirrored stripes, which expose breaks in continuity
    ReflectionLines,
    /// A heat map of the distance to the limit surface
    Distance,
}

impl Aspect {
    pub fn label(self) -> &'static str {
        ["wireframe", "clay", "smooth normals", "flat normals", "reflection lines", "distance to the limit"]
            [self as usize]
    }
}

/// What refines a row of panels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Subdivision(Scheme),
    /// Of Bézier patches, with 2ⁿ segments along a side at level n.
    Tessellation,
}

impl Method {
    pub fn name(self) -> String {
        match self {
            Self::Subdivision(scheme) => scheme.to_string(),
            Self::Tessellation => "bezier".to_owned(),
        }
    }
}

pub struct Request {
    pub title: String,
    pub object: usize,
    /// Without any, patches are tessellated, and meshes get Loop and Catmull-Clark.
    pub schemes: Vec<Scheme>,
    pub levels: Vec<u32>,
    pub aspects: Vec<Aspect>,
    /// Whether each level's vertices are moved to the limit surface.
    pub limit: bool,
}

pub struct Comparison {
    pub title: String,
    pub methods: Vec<Method>,
    pub levels: Vec<u32>,
    pub aspects: Vec<Aspect>,
    /// Method by method, then level by level.
    pub panels: Vec<Panel>,
}

pub struct Panel {
    pub method: Method,
    pub level: u32,
    pub faces: usize,
    pub triangles: usize,
    pub time: Duration,
    /// The greatest distance from the limit surface, as a share of the model's diagonal.
    pub distance: f64,
    /// One for each aspect.
    pub pictures: Vec<Canvas>,
}

/// A share as a percentage with two significant digits.
pub fn percent(share: f64) -> String {
    match 100.0 * share {
        ..0.0001 => "< 0.0001%".to_owned(),
        percent => format!("{percent:.0$}%", (1.0 - percent.log10().floor()).max(0.0) as usize),
    }
}

impl Panel {
    pub fn captions(&self) -> [String; 2] {
        [
            format!("{} in {}", counted(self.triangles, "triangle"), duration(self.time)),
            format!("{} from the limit", percent(self.distance)),
        ]
    }
}

/// The scene's variants.
struct Variants<'a> {
    scene: &'a Scene,
    object: usize,
    loader: &'a mut Loader,
}

impl Variants<'_> {
    fn layout(&mut self, method: Method, level: u32, limit: bool) -> Result<Layout> {
        let mut scene = self.scene.clone();
        match method {
            Method::Subdivision(scheme) => scene = scene.with_subdivision(self.object, scheme, level, limit)?,
            Method::Tessellation => {
                scene.put(&["objects", &self.object.to_string(), "resolution"], 1_i64 << level.min(62))?
            }
        }
        Layout::new(&scene, MemoryBudget::Tracing, self.loader)
    }

    /// The object's mesh, and the transform of its first copy.
    fn subject<'l>(&self, layout: &'l Layout) -> Result<(&'l Geometry, DAffine3)> {
        let part = layout.parts.iter().find(|part| part.object == self.object);
        let part = part.ok_or_else(|| {
            self.scene.explain(crate::Error::new("the object has no copies").under(self.object).under("objects"))
        })?;
        Ok((&layout.geometries[part.geometry], part.transforms[0]))
    }

    fn limit_surface(&mut self, method: Method, finest: u32) -> Result<LimitSurface> {
        let coarsest = self.layout(method, 0, false)?;
        let cage = &self.subject(&coarsest)?.0.mesh;
        let size = |level: u32| match method {
            Method::Subdivision(scheme) => scheme.triangle_count(cage, level),
            Method::Tessellation => Scheme::Loop.triangle_count(cage, level),
        };
        let level = (finest..=(finest + 1).max(5))
            .take_while(|&level| size(level) <= MAX_REFERENCE_TRIANGLES)
            .last()
            .unwrap_or(finest);
        let layout = self.layout(method, level, true)?;
        LimitSurface::new(self.subject(&layout)?.0.mesh.clone())
    }
}

/// `advanced` is told the number of panels that are done, and of all.
pub fn run(
    scene: &Scene,
    request: Request,
    loader: &mut Loader,
    advanced: impl Fn(usize, usize),
) -> Result<Comparison> {
    let Request { title, object, schemes, levels, aspects, limit } = request;
    let mut variants = Variants { scene, object, loader };
    let finest = levels.iter().copied().max().unwrap_or(0);
    let cage = variants.layout(Method::Subdivision(Scheme::Linear), 0, false)?;
    let geometry = variants.subject(&cage)?.0;
    let methods: Vec<Method> = match (&schemes[..], geometry.tessellation_time) {
        ([], Some(_)) => vec![Method::Tessellation],
        ([], None) => vec![Method::Subdivision(Scheme::Loop), Method::Subdivision(Scheme::CatmullClark)],
        _ => schemes.into_iter().map(Method::Subdivision).collect(),
    };
    // Some surfaces bulge beyond their cage, so the camera frames a rough version of each too.
    let mut rough = Vec::new();
    for &method in &methods {
        if let Method::Subdivision(scheme) = method {
            let later_bytes = MemoryBudget::Tracing.bytes_per_triangle(&cage.description);
            geometry.mesh.check_subdivision(scheme, finest, true, later_bytes).map_err(|error| scene.explain(error))?;
        }
        rough.push(variants.layout(method, finest.min(if geometry.mesh.faces.len() < 5000 { 2 } else { 0 }), false)?);
    }
    let view =
        View::new(&std::iter::once(&cage).chain(&rough).collect::<Vec<_>>()).map_err(|error| scene.explain(error))?;
    let diagonal = f64::from(geometry.mesh.bounds().size().length()).max(f64::MIN_POSITIVE);
    drop((cage, rough));

    let mut panels = Vec::new();
    for &method in &methods {
        let surface = variants.limit_surface(method, finest)?;
        for &level in &levels {
            let layout = variants.layout(method, level, limit)?;
            let (Geometry { mesh, tessellation_time, modify_time, .. }, to_world) = variants.subject(&layout)?;
            let time = tessellation_time.filter(|_| method == Method::Tessellation).unwrap_or(*modify_time);
            let faces = mesh.faces.len();
            let triangles = mesh.triangle_count();
            let distance = surface.greatest_distance(mesh) / diagonal;
            let world = World::of_layout(scene, layout, view, variants.loader)?;
            let to_local = to_world.inverse();
            let heat = |contact: &SurfaceInteraction<'_>| {
                let facet = contact.facet().filter(|_| contact.object == object)?;
                let local: DVec3 = facet
                    .within_instance(contact.position)
                    .unwrap_or_else(|| to_local.transform_point3(contact.position + world.origin));
                Some(DISTANCES.color(surface.distance(local.as_vec3()) / diagonal))
            };
            let pictures =
                aspects.iter().map(|&aspect| picture(&world, aspect, DebugIntegrator::Painted(&heat))).collect();
            panels.push(Panel { method, level, faces, triangles, time, distance, pictures });
            advanced(panels.len(), methods.len() * levels.len());
        }
    }
    Ok(Comparison { title, methods, levels, aspects, panels })
}

fn picture(world: &World, aspect: Aspect, heat: DebugIntegrator<'_>) -> Canvas {
    let showing = |integrator| Renderer::showing(world, integrator);
    let renderer = match aspect {
        Aspect::Wireframe => showing(Integrator::Wireframe),
        Aspect::Clay => showing(Integrator::Clay),
        Aspect::Smooth => showing(Integrator::Normal),
        Aspect::Flat => showing(Integrator::Normal).with_look(DebugIntegrator::FlatNormal),
        Aspect::ReflectionLines => showing(Integrator::ReflectionLines),
        Aspect::Distance => {
            // Each sample costs a search, and the map has few edges to smooth.
            let mut renderer = showing(Integrator::Clay).with_look(heat);
            renderer.samples = renderer.samples.min(4);
            renderer
        }
    };
    renderer.render().to_canvas()
}
