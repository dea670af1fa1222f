//! What an object shows in a figure: a look, a scalar field and lines.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::NameOrNumber;
use crate::base::{Error, Result};
use crate::image::colormap::Colormap;
use crate::scene::values::{FieldValue, Whole};

/// A ready-made material.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Look {
    /// Dull terracotta.
    Clay,
    /// White porcelain under a glaze.
    Porcelain,
    /// Glossy blue plastic.
    Plastic,
    /// Grey, without a highlight.
    Matte,
    /// Satin steel.
    Metal,
    /// Satin gold.
    Gold,
    /// Solid glass, with a trace of blue.
    Glass,
    /// Pale candle wax, which light goes deep into.
    Wax,
    /// Polished white marble.
    Marble,
    /// Polished green jade.
    Jade,
    /// Fair skin, which glows red where it is thin.
    Skin,
}

/// Lines that are drawn over the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LineKind {
    /// The edges of the polygons.
    Edges,
    /// The edges at which the surface folds by more than `crease_angle`.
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
    #[serde(rename = "..style")]
    #[schemars(flatten)]
    pub style: FieldStyle,
    #[serde(rename = "type")]
    #[schemars(flatten)]
    pub source: FieldSource,
}

/// The keys of a field that decide how its values are shown, and leave the values as they are.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct FieldStyle {
    /// The colour map. Default: `blue-red` for curvatures and valence, and otherwise `viridis`.
    pub colormap: Option<Colormap>,
    /// The values at the two ends of the colour map. Default: a range that suits the values.
    pub range: Option<[FieldValue; 2]>,
    /// The number of lines of equal value, which are evenly spaced within the range.
    pub isolines: Option<Whole<0, 1000>>,
    /// Draws the colour map with its values in PNG and JPEG files. Default: true.
    pub legend: Option<bool>,
    /// The legend's title.
    pub label: Option<String>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "type")]
pub enum FieldSource {
    /// A table or a .npy file with a number for each vertex or face.
    File {
        file: String,
        /// Which of a table's columns, by its name or its number from 0. Default: the only one that can be meant.
        column: Option<NameOrNumber>,
        on: Option<Element>,
    },
    /// Numbers that are written here, or else those that a program gave its mesh.
    Values {
        /// The values, of which `nan` is a missing one.
        values: Option<Vec<FieldValue>>,
        /// A number that is added to each value, so that a program can give large values as small differences.
        offset: Option<FieldValue>,
        on: Option<Element>,
    },
    /// A property of a PLY file's vertices or faces, or a column of a cloud's own file.
    Property { name: String },
    /// The mean curvature (κ₁ + κ₂) / 2, which is 1 / r on a ball.
    MeanCurvature {},
    /// The Gaussian curvature κ₁ κ₂.
    GaussianCurvature {},
    /// The number of edges at each vertex.
    Valence {},
    /// How far each vertex is from the limit surface of the object's subdivision.
    LimitDistance {},
    /// How far each vertex is from another model.
    Distance { file: String },
}

impl FieldSource {
    /// Whether the values are computed from the finished mesh, and not read or given.
    pub fn is_measured(&self) -> bool {
        !matches!(self, Self::File { .. } | Self::Values { .. } | Self::Property { .. })
    }
}

/// The kind of element that each value belongs to. Default: the kind that is as numerous as the values, and vertices
/// if both are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Element {
    Vertices,
    Faces,
}

impl FieldDesc {
    pub fn check(&self) -> Result<()> {
        if let FieldSource::Values { offset: Some(offset), .. } = self.source
            && !offset.0.is_finite()
        {
            return Err(Error::new("must be finite").under("offset"));
        }
        match self.style.range.map(|range| range.map(|end| end.0)) {
            Some(range) if !range.iter().all(|&end| (end as f32).is_finite()) => {
                Err(Error::new("must be finite").under("range"))
            }
            Some([low, high]) if low >= high => {
                Err(Error::new("the first value must be below the second").under("range"))
            }
            _ => Ok(()),
        }
    }
}
