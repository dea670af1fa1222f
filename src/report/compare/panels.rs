//! The types of a comparison: what is asked for, and the panels that result.

use std::time::Duration;

use crate::base::units::{counted, duration};
use crate::image::canvas::Canvas;
use crate::image::colormap::LogScale;
use crate::image::legend::Legend;
use crate::scene::Level;
use crate::surface::Scheme;

/// The colour scale of distances, as shares of the model's diagonal, from 0.001% to 10%.
pub const DISTANCES: LogScale = LogScale { start: 1e-5, base: 10.0, steps: 4 };

/// A way to look at a panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum PanelView {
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
    /// The tiles of a finely diced surface, coloured by their rates
    Tiles,
    /// Path traced, in the scene's light or else in the studio
    Path,
    /// Mean curvature, on one scale for all panels
    Curvature,
}

impl PanelView {
    pub fn label(self) -> &'static str {
        match self {
            Self::Wireframe => "wireframe",
            Self::Clay => "clay",
            Self::Smooth => "smooth normals",
            Self::Flat => "flat normals",
            Self::ReflectionLines => "reflection lines",
            Self::Distance => "distance to the limit",
            Self::Tiles => "tiles",
            Self::Path => "path traced",
            Self::Curvature => "mean curvature",
        }
    }
}

/// The method by which the panels of one row are refined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Subdivision(Scheme),
    /// The tessellation of Bézier patches, with 2ⁿ segments along a side at level n.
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

/// The comparison that the user asks for.
#[derive(Clone)]
pub struct Request {
    pub title: String,
    /// The number of the object that is refined.
    pub object: usize,
    /// Without any, patches are tessellated, and meshes get Loop and Catmull-Clark.
    pub schemes: Vec<Scheme>,
    pub levels: Vec<Level>,
    pub views: Vec<PanelView>,
    /// Whether each level's vertices are moved to the limit surface.
    pub at_limit: bool,
}

impl Request {
    /// An upper bound on the number of methods, which is known before the object is loaded.
    pub fn most_methods(&self) -> usize {
        if self.schemes.is_empty() { 2 } else { self.schemes.len() }
    }
}

/// The rendered panels of a [`Request`].
pub struct Comparison {
    pub title: String,
    pub methods: Vec<Method>,
    pub levels: Vec<Level>,
    pub views: Vec<PanelView>,
    /// The scale of the view `curvature`, if that is among them.
    pub curvatures: Option<Legend>,
    /// Method by method, then level by level.
    pub panels: Vec<Panel>,
}

/// One level of one method, measured and rendered.
pub struct Panel {
    pub method: Method,
    pub level: Level,
    pub faces: usize,
    pub triangles: usize,
    /// The time taken to refine the mesh and to compute its normals.
    pub time: Duration,
    /// The greatest distance from the limit surface, as a share of the model's diagonal.
    pub distance: f64,
    /// One picture for each view.
    pub pictures: Vec<Canvas>,
}

/// A share as a percentage with two significant digits.
pub fn percent(share: f64) -> String {
    let percent = 100.0 * share;
    if percent < 0.0001 {
        return "< 0.0001%".to_owned();
    }
    let decimals = (1.0 - percent.log10().floor()).max(0.0) as usize;
    format!("{percent:.decimals$}%")
}

impl Panel {
    /// The two lines below the panel.
    pub fn captions(&self) -> [String; 2] {
        [
            format!("{} in {}", counted(self.triangles, "triangle"), duration(self.time)),
            format!("{} from the limit", percent(self.distance)),
        ]
    }
}
