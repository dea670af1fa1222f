//! What is seen: shapes and meshes, what is done to them, and where they stand.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use super::modifiers::Modifier;
use super::{FieldDesc, LineKind, Look, MaterialChoice, NameOrNumber};
use crate::base::{Error, Result, limits};
use crate::io::DecimalMark;
use crate::scene::values::{
    Angle, Color, CurvePoint, Direction, Fraction, NonNegative, Positive, Reflectance, Scale, Whole,
};

/// Any object is scaled, then rotated about X, Y and Z in turn, then translated.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(rename = "Object")]
pub struct ObjectDesc {
    #[serde(rename = "type")]
    #[schemars(flatten)]
    pub shape: ShapeDesc,
    /// For `--object` and `--set` to refer to.
    pub name: Option<String>,
    /// Default: the file's own, else diffuse 0.8.
    pub material: Option<MaterialChoice>,
    /// A ready material, in place of any other.
    pub look: Option<Look>,
    /// The colour of its `look` or `material`. Alone, it replaces the file's materials.
    pub color: Option<Reflectance>,
    pub field: Option<Box<FieldDesc>>,
    /// Which lines are drawn over it.
    #[serde(default)]
    pub lines: Vec<LineKind>,
    /// Of those and of isolines, in pixels. Default: a 600th of the picture's shorter side, and twice that for outlines
    /// and the cage.
    pub line_width: Option<Positive>,
    /// Default: nearly black, and orange for the cage.
    pub line_color: Option<Color>,
    /// Default: 40.
    pub crease_angle: Option<Angle>,
    /// If false, the camera looks through it. It still shines, casts shadows and shows in mirrors. Default: true.
    pub visible: Option<bool>,
    /// Draw the points and lines that a mesh's file has beside its faces. Default: only for a bare model.
    pub loose: Option<bool>,
    /// If its file is a table of points, a name for each column in place of the header's: `x`, `y`, `z`, `r`, `g`, `b`,
    /// `a`, or any other for one that is not drawn.
    #[serde(default)]
    pub columns: Vec<String>,
    /// The decimal mark of its table of points and of its field's table. Default: whichever their numbers show.
    pub decimal: Option<DecimalMark>,
    /// Replaces single materials of the model's file, by their names. `halflight info` lists them.
    #[serde(default)]
    pub materials: BTreeMap<String, MaterialChoice>,
    /// Which of a glTF file's material variants is shown.
    pub variant: Option<String>,
    /// Which of a glTF file's animations is played. Default: the first.
    pub clip: Option<NameOrNumber>,
    /// Play it again and again, and do not hold its end.
    #[serde(default)]
    pub repeat: bool,
    /// A factor on the lights in the model's file, where 0 turns them off. Default: 1.
    pub light_scale: Option<NonNegative>,
    /// A factor on the displacement maps of the model's materials, where 0 turns them off. Default: 1.
    pub displacement_scale: Option<f64>,
    /// Radiance from the front side.
    pub emission: Option<Color>,
    pub scale: Option<Scale>,
    pub rotate: Option<[f64; 3]>,
    pub translate: Option<[f64; 3]>,
    /// Copies of the object, each moved further by its own transform. A mesh is stored once.
    pub instances: Option<Vec<TransformDesc>>,
    pub grid: Option<Grid>,
    /// Operations on a mesh, in order.
    #[serde(default)]
    pub modifiers: Vec<Modifier>,
    /// Default: those that come with the mesh if it has any, else `smooth`.
    pub normals: Option<Normals>,
    /// Smooth shading stays hard across edges whose faces differ by more than this.
    pub hard_angle: Option<Angle>,
    /// Segments along a Bézier patch's side or a curve's piece. Default: 16.
    pub resolution: Option<Whole<1, { limits::SEGMENTS }>>,
    /// Between two frames of a sequence, the next one's file and how far it is on the way there.
    #[serde(skip)]
    pub next_file: Option<(std::path::PathBuf, f64)>,
}

impl ObjectDesc {
    pub fn new(shape: ShapeDesc) -> Self {
        Self {
            shape,
            name: None,
            material: None,
            look: None,
            color: None,
            field: None,
            lines: Vec::new(),
            line_width: None,
            line_color: None,
            crease_angle: None,
            visible: None,
            loose: None,
            columns: Vec::new(),
            decimal: None,
            materials: BTreeMap::new(),
            variant: None,
            clip: None,
            repeat: false,
            light_scale: None,
            displacement_scale: None,
            emission: None,
            scale: None,
            rotate: None,
            translate: None,
            instances: None,
            grid: None,
            modifiers: Vec::new(),
            normals: None,
            hard_angle: None,
            resolution: None,
            next_file: None,
        }
    }

    /// Without the keys that leave its geometry as it is.
    pub fn shape_alone(&self) -> Self {
        Self {
            name: None,
            material: None,
            materials: BTreeMap::new(),
            variant: None,
            light_scale: None,
            emission: None,
            look: None,
            color: None,
            field: self.field.as_ref().map(|field| field.values_alone().into()),
            // Framing takes the cage in.
            lines: self.lines.iter().copied().filter(|&kind| kind == LineKind::Cage).collect(),
            line_width: None,
            line_color: None,
            crease_angle: None,
            visible: None,
            ..self.clone()
        }
    }

    /// Its own material, and those that replace its file's.
    pub fn material_choices(&self) -> impl Iterator<Item = &MaterialChoice> {
        self.material.iter().chain(self.materials.values())
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.name.as_ref().is_some_and(|name| name.parse::<usize>().is_ok()) {
            return Err(Error::new("must not be a number, since objects also go by their numbers").under("name"));
        }
        self.field.iter().try_for_each(|field| field.check()).map_err(|error| error.under("field"))?;
        let face_keys = [
            ("modifiers", !self.modifiers.is_empty()),
            ("normals", self.normals.is_some()),
            ("hard_angle", self.hard_angle.is_some()),
            ("resolution", self.resolution.is_some()),
            ("loose", self.loose.is_some()),
        ];
        if let ShapeDesc::Points { .. } | ShapeDesc::Lines { .. } = self.shape
            && let Some((key, _)) = face_keys.into_iter().find(|own| own.1)
        {
            let error = Error::new(format!("`{key}` is for meshes, and not for points or lines"));
            return Err(error.help("`halflight mesh` can write the modified mesh first").under(key));
        }
        let mesh_keys = [
            ("field", self.field.is_some()),
            ("columns", !self.columns.is_empty()),
            ("decimal", self.decimal.is_some()),
            ("materials", !self.materials.is_empty()),
            ("variant", self.variant.is_some()),
            ("clip", self.clip.is_some()),
            ("repeat", self.repeat),
            ("light_scale", self.light_scale.is_some()),
            ("displacement_scale", self.displacement_scale.is_some()),
        ];
        match face_keys.into_iter().chain(mesh_keys).find(|&(_, is_given)| is_given && !self.shape.is_mesh()) {
            Some((key, _)) => Err(Error::new("this is for meshes; an analytic shape is exact as it is").under(key)),
            None if matches!(self.shape, ShapeDesc::Plane { .. }) && self.emission.is_some() => {
                Err(Error::new("an unbounded plane cannot emit")
                    .help("use a rectangle, or [environment]")
                    .under("emission"))
            }
            None => Ok(()),
        }
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "type")]
pub enum ShapeDesc {
    /// Polygons from a model file, or written here.
    Mesh {
        /// OBJ, PLY, STL, OFF, glTF, GLB, COLLADA or 3MF.
        file: Option<String>,
        vertices: Option<Vec<[f64; 3]>>,
        /// Each lists its vertices' numbers from 0, counter-clockwise.
        faces: Option<Vec<Vec<u32>>>,
        /// Of the file's `loose` points and lines. Default: to suit their spacing.
        radius: Option<Positive>,
    },
    /// A ball at each vertex of a model file, or at those written here.
    Points {
        file: Option<String>,
        vertices: Option<Vec<[f64; 3]>>,
        /// Default: to suit their spacing.
        radius: Option<Positive>,
    },
    /// A tube along each line of a model file, or along its polygons' edges if it has no lines.
    Lines {
        file: Option<String>,
        vertices: Option<Vec<[f64; 3]>>,
        /// Each lists its vertices' numbers from 0. Default: one through all.
        polylines: Option<Vec<Vec<u32>>>,
        /// Default: to suit their length.
        radius: Option<Positive>,
    },
    /// A mesh of six faces along the axes.
    Box {
        #[serde(default)]
        center: [f64; 3],
        /// The length of its sides. Default: 1.
        size: Option<Scale>,
    },
    /// Bézier patches from a file, or written here.
    Bezier {
        /// .bez, .bpt or Newell's format.
        file: Option<String>,
        /// Each is a list of rows of control points, or a flat list of a square number of them.
        patches: Option<Vec<Vec<Vec<PatchEntry>>>>,
    },
    /// A curve of [radius, height] turned about the Y axis. Where it rises, faces look outward.
    Lathe {
        profile: CurveDesc,
        /// Faces around. Default: 64.
        segments: Option<Whole<3, { limits::SEGMENTS }>>,
    },
    /// A round tube along a curve.
    Tube {
        path: CurveDesc,
        radius: Positive,
        /// Faces around. Default: 24.
        segments: Option<Whole<3, { limits::SEGMENTS }>>,
        /// Close the ends. Default: true.
        caps: Option<bool>,
    },
    /// Unbounded.
    Plane {
        #[serde(default)]
        point: [f64; 3],
        /// Default: [0, 1, 0].
        normal: Option<Direction>,
    },
    /// A parallelogram whose normal is edge_u × edge_v.
    Rectangle { corner: [f64; 3], edge_u: Direction, edge_v: Direction },
    Disk {
        #[serde(default)]
        center: [f64; 3],
        /// Default: [0, 1, 0].
        normal: Option<Direction>,
        radius: Positive,
    },
    Sphere {
        #[serde(default)]
        center: [f64; 3],
        radius: Positive,
    },
    Ellipsoid {
        #[serde(default)]
        center: [f64; 3],
        radii: [Positive; 3],
    },
    Cylinder {
        #[serde(default)]
        base: [f64; 3],
        top: [f64; 3],
        radius: Positive,
        /// Close the ends. Default: true.
        caps: Option<bool>,
    },
    Cone {
        #[serde(default)]
        base: [f64; 3],
        top: [f64; 3],
        /// At the base.
        radius: Positive,
        /// Default: 0, a tip.
        top_radius: Option<NonNegative>,
        /// Close the ends. Default: true.
        caps: Option<bool>,
    },
    /// A bowl with its tip at `base`.
    Paraboloid {
        #[serde(default)]
        base: [f64; 3],
        top: [f64; 3],
        /// At the top.
        radius: Positive,
        /// Close the top. Default: false.
        caps: Option<bool>,
    },
    /// Of one sheet.
    Hyperboloid {
        #[serde(default)]
        base: [f64; 3],
        top: [f64; 3],
        /// At both ends.
        radius: Positive,
        /// The smaller radius in the middle.
        waist: NonNegative,
        /// Close the ends. Default: false.
        caps: Option<bool>,
    },
    /// Ax² + By² + Cz² + Dxy + Exz + Fyz + Gx + Hy + Iz + J = 0. Its front is where the sum is positive.
    Quadric {
        /// A to J.
        coefficients: [f64; 10],
        /// The least and the greatest corner of the box that clips it.
        r#box: [[f64; 3]; 2],
    },
}

impl ShapeDesc {
    pub fn is_mesh(&self) -> bool {
        matches!(
            self,
            Self::Mesh { .. }
                | Self::Bezier { .. }
                | Self::Lathe { .. }
                | Self::Tube { .. }
                | Self::Box { .. }
                | Self::Points { .. }
                | Self::Lines { .. }
        )
    }
}

/// A point of a row, or a coordinate of a point in a flat list.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(untagged)]
pub enum PatchEntry {
    Number(f64),
    List([f64; 3]),
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "Curve", tag = "type", deny_unknown_fields)]
pub enum CurveDesc {
    /// One piece of any degree.
    Bezier {
        points: Option<Vec<CurvePoint>>,
        /// A .bzc file, in place of `points`.
        file: Option<String>,
    },
    /// Through the points, with a given derivative at each.
    Hermite { points: Vec<CurvePoint>, tangents: Vec<CurvePoint> },
    /// Through the points. It is a smooth loop if the last repeats the first.
    CatmullRom { points: Vec<CurvePoint> },
    /// Straight from point to point.
    Polyline { points: Vec<CurvePoint> },
}

/// How a mesh is shaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Normals {
    /// Area-weighted, on the transformed surface and across UV seams.
    Smooth,
    /// Each triangle's own.
    Flat,
    /// The file's, or the exact ones of a patch, limit or smooth surface.
    File,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
#[schemars(rename = "Pose")]
pub struct TransformDesc {
    pub scale: Option<Scale>,
    pub rotate: Option<[f64; 3]>,
    pub translate: Option<[f64; 3]>,
}

/// Copies of the object in rows, centred on the origin. A mesh is stored once.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct Grid {
    /// Along X, Y and Z.
    pub count: [Whole<1, { u32::MAX }>; 3],
    /// From one copy to the next.
    pub step: [f64; 3],
    /// How far a copy may stray, as a share of the step.
    pub jitter: Option<Fraction>,
    /// How far a copy may turn either way about X, Y and Z.
    #[serde(default)]
    pub turn: [f64; 3],
    /// The range that each copy's size is drawn from. Default: [1, 1].
    pub sizes: Option<[Positive; 2]>,
    /// Another seed gives another arrangement.
    #[serde(default)]
    pub seed: u64,
}
