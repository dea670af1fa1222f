//! What an object shows in a figure: a look, a scalar field and lines.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::base::{Error, Result};
use crate::image::colormap::Colormap;
use crate::scene::values::Whole;

/// A ready material.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Look {
    /// Dull terracotta.
    Clay,
    /// White, under a glaze.
    Porcelain,
    /// Glossy blue.
    Plastic,
    /// Grey, without a highlight.
    Matte,
    /// Satin steel.
    Metal,
    /// Satin gold.
    Gold,
    /// Solid, with a trace of blue.
    Glass,
}

/// Lines that are drawn over the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LineKind {
    /// Those of the polygons.
    Edges,
    /// Where the surface folds by more than `crease_angle`.
    Creases,
    /// Silhouettes and borders.
    Outlines,
    /// The control cage of a subdivided mesh, or the nets of patches.
    Cage,
}

/// A number at each vertex or face, shown as a colour.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(rename = "Field")]
pub struct FieldDesc {
    #[serde(rename = "type")]
    #[schemars(flatten)]
    pub source: FieldSource,
    /// Default: `blue-red` for curvatures and valence, else `viridis`.
    pub colormap: Option<Colormap>,
    /// The values at the two ends of the colour map. Default: from the values.
    pub range: Option<[f64; 2]>,
    /// So many lines of equal value, evenly spaced within the range.
    pub isolines: Option<Whole<0, 1000>>,
    /// Draw the colour map with its values in PNG and JPEG. Default: true.
    pub legend: Option<bool>,
    /// The legend's title.
    pub label: Option<String>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "type")]
pub enum FieldSource {
    /// A text or .npy file with a number for each vertex or face.
    File { file: String, on: Option<Element> },
    /// Numbers that are written here, or else those that a program gave its mesh.
    Values { values: Option<Vec<f64>>, on: Option<Element> },
    /// A property of a PLY file's vertices or faces.
    Property { name: String },
    /// (κ₁ + κ₂) / 2, which is 1 / r on a ball.
    MeanCurvature {},
    /// κ₁ κ₂.
    GaussianCurvature {},
    /// The edges at each vertex.
    Valence {},
    /// How far each vertex is from the limit surface of the object's subdivision.
    LimitDistance {},
    /// How far each vertex is from another model.
    Distance { file: String },
}

/// What each value belongs to. Default: whichever there are as many of, and vertices first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Element {
    Vertices,
    Faces,
}

impl FieldDesc {
    /// Without the keys that leave its values as they are.
    pub fn values_alone(&self) -> Self {
        Self { source: self.source.clone(), colormap: None, range: None, isolines: None, legend: None, label: None }
    }

    pub(super) fn check(&self) -> Result<()> {
        match self.range {
            Some([low, high]) if low as f32 >= high as f32 => {
                Err(Error::new("the first value must be below the second").under("range"))
            }
            _ => Ok(()),
        }
    }
}
