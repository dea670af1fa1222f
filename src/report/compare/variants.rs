//! The ways in which a comparison refines an object.

use crate::base::Result;
use crate::scene::{Level, Scene};
use crate::surface::{Scheme, SubdividedPoints};

/// The method by which an object is refined.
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

/// One way to refine the compared object.
#[derive(Clone, Copy)]
pub struct Variant {
    pub method: Method,
    pub level: Level,
    /// Whether the vertices are moved to the limit surface.
    pub at_limit: bool,
}

impl Variant {
    /// A uniform level whose vertices stay where subdivision puts them.
    pub(super) fn uniform(method: Method, level: u32) -> Self {
        Self { method, level: Level::Uniform(level), at_limit: false }
    }

    /// The scene with one of its objects refined in this way.
    pub fn applied_to(self, scene: &Scene, object: usize) -> Result<Scene> {
        let points = SubdividedPoints::on_limit_if(self.at_limit);
        match (self.method, self.level) {
            (Method::Subdivision(scheme), level) => scene.with_subdivision(object, scheme, level, points),
            (Method::Tessellation, Level::Auto) => {
                scene.with_subdivision(object, Scheme::default(), Level::Auto, points)
            }
            (Method::Tessellation, Level::Uniform(level)) => {
                let mut tessellated = scene.clone();
                tessellated.put(&["objects", &object.to_string(), "resolution"], 1_i64 << level.min(62))?;
                Ok(tessellated)
            }
        }
    }
}
