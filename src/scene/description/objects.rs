//! The objects of a scene.
//!
//! All keys of an object stand in one table, but they are read into parts: its placement, its appearance and its
//! geometry. Caches are keyed by these types, and a track reads only the part that it changes. So the part that a new
//! key is put in decides what has to be done again when the key changes. A field whose serde name starts with `..` is
//! such a part, as `scene/deserialize.rs` explains.

use std::collections::BTreeMap;
use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{FieldDesc, LineKind, Look, MaterialChoice, Modifier, NameOrNumber, PlacementDesc, ShapeDesc};
use crate::base::{Error, Result, limits};
use crate::io::DecimalMark;
use crate::scene::values::{Angle, Color, GroupName, NonNegative, Positive, Reflectance, Whole, first_given};

/// Any object is scaled, then rotated about X, Y and Z in turn, then translated.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(rename = "Object")]
pub struct ObjectDesc {
    /// A name for `--object`, `--set` and tracks to refer to.
    pub name: Option<String>,
    pub field: Option<Box<FieldDesc>>,
    #[serde(rename = "..placement")]
    #[schemars(flatten)]
    pub placement: PlacementDesc,
    #[serde(rename = "..appearance")]
    #[schemars(flatten)]
    pub appearance: AppearanceDesc,
    #[serde(rename = "..geometry")]
    #[schemars(flatten)]
    pub geometry: GeometryDesc,
}

/// The keys of an object that change only how its surfaces look.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct AppearanceDesc {
    /// The name of a material, or a material itself. Default: the materials of the model's file, or else diffuse 0.8.
    pub material: Option<MaterialChoice>,
    /// Replaces single materials of the model's file, by their names. `halflight info` lists the names.
    pub materials: BTreeMap<String, MaterialChoice>,
    /// The material variant of a glTF file that is shown.
    pub variant: Option<String>,
    /// A ready-made material, in place of any other.
    pub look: Option<Look>,
    /// The colour of the object's `look` or `material`. Without either, the colour replaces the file's materials.
    pub color: Option<Reflectance>,
    /// The radiance that the object emits from its front side.
    pub emission: Option<Color>,
    /// If false, the camera looks through the object. It still shines, casts shadows and shows in mirrors. Default:
    /// true.
    pub visible: Option<bool>,
    /// A factor on the lights in the model's file, where 0 turns them off. Default: 1.
    pub light_scale: Option<NonNegative>,
    /// The light group of the object's emission and of the lights in its file. Default: `emission` and `lights`.
    pub light_group: Option<GroupName>,
    /// The kinds of lines that are drawn over the object.
    pub lines: Vec<LineKind>,
    /// The width of lines and isolines in pixels. Default: a 600th of the picture's shorter side, and twice that for
    /// outlines and the cage.
    pub line_width: Option<Positive>,
    /// The colour of the lines. Default: nearly black, and orange for the cage.
    pub line_color: Option<Color>,
    /// The angle by which the surface must fold for `creases` to be drawn there. Default: 40.
    pub crease_angle: Option<Angle>,
}

/// The keys of an object that decide its surfaces, in its own coordinates.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct GeometryDesc {
    #[serde(rename = "..refinement")]
    #[schemars(flatten)]
    pub refinement: RefinementDesc,
    #[serde(rename = "..source")]
    #[schemars(flatten)]
    pub source: SourceDesc,
}

/// The keys that say what is read or generated.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct SourceDesc {
    /// The number of segments along a Bézier patch's side or a curve's piece. Default: 16.
    pub resolution: Option<Whole<1, { limits::SEGMENTS }>>,
    /// If the file is a table of points, a name for each column in place of the header's: `x`, `y`, `z`, `r`, `g`, `b`,
    /// `a`, or any other name for a column that is not drawn.
    #[serde(default)]
    pub columns: Vec<String>,
    /// The decimal mark in the table of points and in the field's table. Default: whichever their numbers show.
    pub decimal: Option<DecimalMark>,
    /// The animation of a glTF file that is played. Default: the first.
    pub clip: Option<NameOrNumber>,
    /// Plays the clip again and again, instead of holding its end.
    #[serde(default)]
    pub repeat: bool,
    /// Values for the parameters of a Mitsuba scene, by their names.
    #[serde(default)]
    pub define: BTreeMap<String, Definition>,
    /// The variants of a USD stage, by the names of their sets. `/PATH:SET` names the set of one prim alone.
    #[serde(default)]
    pub variants: BTreeMap<String, String>,
    #[serde(rename = "type")]
    #[schemars(flatten)]
    pub shape: ShapeDesc,
}

/// The value of a parameter, which stands in the scene's file as it is written here.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(untagged, inline)]
pub enum Definition {
    Text(String),
    Number(f64),
    Other(bool),
}

impl fmt::Display for Definition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => text.fmt(formatter),
            Self::Number(number) => number.fmt(formatter),
            Self::Other(truth) => truth.fmt(formatter),
        }
    }
}

/// The keys that say what is done to a mesh once it has been read.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct RefinementDesc {
    /// Operations on the mesh, which are applied in order.
    pub modifiers: Vec<Modifier>,
    /// The normals that the mesh is shaded with. Default: those that come with it if it has any, or else `smooth`.
    pub normals: Option<Normals>,
    /// Keeps an edge hard under smooth shading if its faces differ by more than this angle.
    pub hard_angle: Option<Angle>,
    /// A factor on the displacement maps of the model's materials, where 0 turns them off. Default: 1.
    pub displacement_scale: Option<f64>,
    /// Draws the points and lines that the model's file has beside its faces. Default: only for a bare model.
    pub loose: Option<bool>,
}

/// How a mesh is shaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Normals {
    /// Area-weighted normals, taken on the transformed surface and across UV seams.
    Smooth,
    /// The normal of each triangle.
    Flat,
    /// The file's normals, or the exact ones of a patch, a limit surface or a smooth surface.
    File,
}

impl AppearanceDesc {
    /// The object's own material, and those that replace its file's.
    pub fn material_choices(&self) -> impl Iterator<Item = &MaterialChoice> {
        self.material.iter().chain(self.materials.values())
    }
}

impl ObjectDesc {
    pub fn shape(&self) -> &ShapeDesc {
        &self.geometry.source.shape
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.name.as_ref().is_some_and(|name| name.parse::<usize>().is_ok()) {
            return Err(Error::new("must not be a number, since objects also go by their numbers").under("name"));
        }
        if let Some(field) = &self.field {
            field.check().map_err(|error| error.under("field"))?;
        }
        if self.shape().is_points_or_lines()
            && let Some(key) = self.key_that_needs_faces()
        {
            let error = Error::new(format!("`{key}` is for meshes, and not for points or lines"));
            return Err(error.help("`halflight mesh` can write the modified mesh first").under(key));
        }
        if !self.shape().is_mesh()
            && let Some(key) = self.key_that_needs_faces().or(self.key_that_needs_vertices())
        {
            return Err(Error::new("this is for meshes; an analytic shape is exact as it is").under(key));
        }
        if matches!(self.shape(), ShapeDesc::Plane { .. }) { self.check_plane() } else { Ok(()) }
    }

    fn check_plane(&self) -> Result<()> {
        if self.appearance.emission.is_some() {
            let error = Error::new("an unbounded plane cannot emit").help("use a rectangle, or [environment]");
            return Err(error.under("emission"));
        }
        match first_given([("fit", self.placement.fit.is_some()), ("on_floor", self.placement.on_floor)]) {
            Some(key) => Err(Error::new("an unbounded plane has no size and no lowest point").under(key)),
            None => Ok(()),
        }
    }

    fn key_that_needs_faces(&self) -> Option<&'static str> {
        let GeometryDesc { refinement, source } = &self.geometry;
        first_given([
            ("modifiers", !refinement.modifiers.is_empty()),
            ("normals", refinement.normals.is_some()),
            ("hard_angle", refinement.hard_angle.is_some()),
            ("resolution", source.resolution.is_some()),
            ("loose", refinement.loose.is_some()),
        ])
    }

    fn key_that_needs_vertices(&self) -> Option<&'static str> {
        let GeometryDesc { refinement, source } = &self.geometry;
        first_given([
            ("field", self.field.is_some()),
            ("columns", !source.columns.is_empty()),
            ("decimal", source.decimal.is_some()),
            ("materials", !self.appearance.materials.is_empty()),
            ("variant", self.appearance.variant.is_some()),
            ("clip", source.clip.is_some()),
            ("repeat", source.repeat),
            ("define", !source.define.is_empty()),
            ("variants", !source.variants.is_empty()),
            ("light_scale", self.appearance.light_scale.is_some()),
            ("displacement_scale", refinement.displacement_scale.is_some()),
        ])
    }
}
