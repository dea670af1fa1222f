//! The types of objects: meshes, the surfaces that are tessellated into meshes, and analytic shapes.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::base::limits;
use crate::scene::values::{CurvePoint, Direction, NonNegative, Positive, Scale, Whole};

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "type")]
pub enum ShapeDesc {
    /// Polygons from a model file, or written here.
    Mesh {
        /// A model file: OBJ, PLY, STL, OFF, glTF, GLB, COLLADA or 3MF, or a scene of Mitsuba or pbrt.
        file: Option<String>,
        vertices: Option<Vec<[f64; 3]>>,
        /// The faces. Each is a list of the numbers of its vertices, counted from 0 and in counter-clockwise order.
        faces: Option<Vec<Vec<u32>>>,
        /// The radius of the file's `loose` points and lines. Default: one that suits their spacing.
        radius: Option<Positive>,
    },
    /// A ball at each vertex of a model file, or at those written here.
    Points {
        file: Option<String>,
        vertices: Option<Vec<[f64; 3]>>,
        /// The radius of the balls. Default: one that suits their spacing.
        radius: Option<Positive>,
    },
    /// A tube along each line of a model file, or along its polygons' edges if it has no lines.
    Lines {
        file: Option<String>,
        vertices: Option<Vec<[f64; 3]>>,
        /// The lines. Each is a list of the numbers of its vertices, counted from 0. Default: one through all vertices.
        polylines: Option<Vec<Vec<u32>>>,
        /// The radius of the tubes. Default: one that suits the length of the lines.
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
        /// A file of patches: .bez, .bpt or Newell's format.
        file: Option<String>,
        /// The patches. Each is a list of rows of control points, or a flat list of a square number of them.
        patches: Option<Vec<Vec<Vec<PatchEntry>>>>,
    },
    /// A curve of [radius, height] turned about the Y axis. Where it rises, faces look outward.
    Lathe {
        profile: CurveDesc,
        /// The number of faces around the axis. Default: 64.
        segments: Option<Whole<3, { limits::SEGMENTS }>>,
    },
    /// A round tube along a curve.
    Tube {
        path: CurveDesc,
        radius: Positive,
        /// The number of faces around the tube. Default: 24.
        segments: Option<Whole<3, { limits::SEGMENTS }>>,
        /// Close the ends. Default: true.
        caps: Option<bool>,
    },
    /// An unbounded plane.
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
        /// The radius at the base.
        radius: Positive,
        /// The radius at the top. Default: 0, which gives a tip.
        top_radius: Option<NonNegative>,
        /// Close the ends. Default: true.
        caps: Option<bool>,
    },
    /// A bowl with its tip at `base`.
    Paraboloid {
        #[serde(default)]
        base: [f64; 3],
        top: [f64; 3],
        /// The radius at the top.
        radius: Positive,
        /// Close the top. Default: false.
        caps: Option<bool>,
    },
    /// A hyperboloid of one sheet.
    Hyperboloid {
        #[serde(default)]
        base: [f64; 3],
        top: [f64; 3],
        /// The radius at both ends.
        radius: Positive,
        /// The smaller radius in the middle.
        waist: NonNegative,
        /// Close the ends. Default: false.
        caps: Option<bool>,
    },
    /// Ax² + By² + Cz² + Dxy + Exz + Fyz + Gx + Hy + Iz + J = 0. Its front is where the sum is positive.
    Quadric {
        /// The coefficients A to J.
        coefficients: [f64; 10],
        /// The least and the greatest corner of the box that clips it.
        r#box: [[f64; 3]; 2],
    },
}

impl ShapeDesc {
    /// The model file that the shape is read from, if there is one.
    pub fn file(&self) -> Option<&str> {
        match self {
            Self::Mesh { file, .. }
            | Self::Points { file, .. }
            | Self::Lines { file, .. }
            | Self::Bezier { file, .. } => file.as_deref(),
            _ => None,
        }
    }

    /// Whether the shape is made of balls or tubes alone, and has no faces.
    pub fn is_points_or_lines(&self) -> bool {
        matches!(self, Self::Points { .. } | Self::Lines { .. })
    }

    /// The radius of the shape's balls and tubes, if it is given.
    pub fn loose_radius(&self) -> Option<Positive> {
        match *self {
            Self::Mesh { radius, .. } | Self::Points { radius, .. } | Self::Lines { radius, .. } => radius,
            _ => None,
        }
    }

    /// Whether the shape is made of vertices, unlike an analytic one.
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
    /// One Bézier piece of any degree.
    Bezier {
        points: Option<Vec<CurvePoint>>,
        /// A .bzc file, in place of `points`.
        file: Option<String>,
    },
    /// A curve through the points, with a given derivative at each.
    Hermite { points: Vec<CurvePoint>, tangents: Vec<CurvePoint> },
    /// A smooth curve through the points. It is a closed loop if the last point repeats the first.
    CatmullRom { points: Vec<CurvePoint> },
    /// Straight lines from point to point.
    Polyline { points: Vec<CurvePoint> },
}
