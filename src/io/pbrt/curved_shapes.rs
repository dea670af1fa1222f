//! pbrt's quadrics, patches and curves. A quadric stays analytic if it is whole, and all else becomes a mesh.

use glam::{DVec2, DVec3, DVec4, Vec3};

use super::parameters::Statement;
use crate::base::{Result, bail};
use crate::io::whole_scene::shapes::{self, GridPoint, Profile, Surface};
use crate::io::whole_scene::strands::{StrandPoint, Strands, bezier_of_b_spline, flatten};
use crate::mesh::{Mesh, Semantic};

/// The quads along each side of a bilinear patch that is not flat, and of a NURBS surface.
const PATCH_SEGMENTS: usize = 8;
const NURBS_SEGMENTS: usize = 48;
const HIGHEST_ORDER: u32 = 16;

/// What an analytic shape cannot give.
#[derive(Clone, Copy)]
pub struct Needs {
    pub is_inside_out: bool,
    pub uvs: bool,
}

/// The shape that a statement describes, or `None` if its type is unknown.
pub fn read(statement: &Statement<'_>, needs: Needs) -> Result<Option<Surface>> {
    let number = |name, default| statement.number(name, default);
    let radius = number("radius", 1.0)?;
    let degrees = number("phimax", 360.0)?;
    let may_be_analytic = degrees >= 360.0 && !needs.is_inside_out;
    let heights = |low: f64, high: f64| -> Result<[f64; 2]> {
        let [first, second] = [number("zmin", low)?, number("zmax", high)?];
        Ok([first.min(second), first.max(second)])
    };
    let mesh = match statement.kind {
        "sphere" => match heights(-radius, radius)? {
            [low, high] if may_be_analytic && low <= -radius && high >= radius => {
                return Ok(Some(Surface::sphere(radius)));
            }
            zone => shapes::sphere_zone(radius, zone, degrees),
        },
        "cylinder" => match heights(-1.0, 1.0)? {
            ends if may_be_analytic => return Ok(Some(Surface::cylinder(radius, ends))),
            [low, high] => shapes::band([radius, low], [radius, high], degrees),
        },
        "disk" => {
            let height = number("height", 0.0)?;
            let inner_radius = number("innerradius", 0.0)?;
            if may_be_analytic && inner_radius == 0.0 && !needs.uvs {
                return Ok(Some(Surface::disk(radius, height)));
            }
            shapes::band([radius, height], [inner_radius, height], degrees)
        }
        "cone" => shapes::band([radius, 0.0], [0.0, number("height", 1.0)?], degrees),
        "paraboloid" => {
            let [low, high] = heights(0.0, 1.0)?;
            shapes::revolution(degrees, Profile::Curved, |v| {
                let height = low + v * (high - low);
                DVec3::new(radius * (height / high).max(0.0).sqrt(), 0.0, height)
            })
        }
        "hyperboloid" => {
            let from = statement.point("p1", DVec3::ZERO)?;
            let to = statement.point("p2", DVec3::ONE)?;
            shapes::revolution(degrees, Profile::Curved, |v| from.lerp(to, v))
        }
        "curve" => curve(statement)?,
        "heightfield" => height_field(statement)?,
        "nurbs" => nurbs(statement)?,
        _ => return Ok(None),
    };
    Ok(Some(Surface::Mesh(mesh)))
}

/// The surface of a mesh whose faces are bilinear patches, each with its corners at (0, 0), (1, 0), (0, 1) and (1, 1).
pub fn bilinear_patches(patches: &Mesh) -> Mesh {
    let normals = patches.normals();
    let uvs = patches.uvs();
    let mut surface = Mesh::default();
    for corners in patches.faces.ranges() {
        let of_corners =
            |value: &dyn Fn(usize) -> Vec3| [0, 1, 2, 3].map(|corner| value(corners.start + corner).as_dvec3());
        let points @ [a, b, c, d] = of_corners(&|corner| patches.position(patches.faces.corners[corner]));
        let blend = |[a, b, c, d]: [DVec3; 4], at: DVec2| a.lerp(b, at.x).lerp(c.lerp(d, at.x), at.y);

        let twist = (d - a).dot((b - a).cross(c - a).normalize_or_zero()).abs();
        let segments = if twist > 1e-4 * a.distance(d) { PATCH_SEGMENTS } else { 1 };
        surface.append(&shapes::grid([segments; 2], |at| GridPoint {
            position: blend(points, at),
            normal: match normals {
                Some(normals) => blend(of_corners(&|corner| normals.of_corner(corner)), at),
                None => (b - a).lerp(d - c, at.y).cross((c - a).lerp(d - b, at.x)),
            },
            uv: uvs.map_or(at, |uvs| blend(of_corners(&|corner| uvs.of_corner(corner).extend(0.0)), at).truncate()),
        }));
    }
    surface
}

fn vectors(statement: &Statement<'_>, name: &str) -> Result<Vec<Vec3>> {
    let parameter = statement.required(name)?;
    let numbers: Vec<f32> = parameter.numbers()?;
    bytemuck::try_cast_slice(&numbers)
        .map(<[Vec3]>::to_vec)
        .map_err(|_| parameter.wrong("three numbers for each point"))
}

/// A flat curve always faces the ray, so it has the outline of a round one.
fn curve(statement: &Statement<'_>) -> Result<Mesh> {
    statement.pass_over(&["splitdepth"]);
    let points: Vec<StrandPoint> = vectors(statement, "P")?.into_iter().map(|point| point.extend(0.0)).collect();
    let degree = statement.count("degree", 3, [2, 3])? as usize;
    let is_b_spline = statement.text("basis")? == Some("bspline");
    if points.len() <= degree || !(is_b_spline || (points.len() - 1).is_multiple_of(degree)) {
        bail!("{} points make no whole number of pieces of degree {degree}", points.len());
    }
    let raise_degree = |[a, b, c]: [StrandPoint; 3]| [a, a.lerp(b, 2.0 / 3.0), c.lerp(b, 2.0 / 3.0), c];
    let piece = |span: &[StrandPoint]| match (span, is_b_spline) {
        (&[a, b, c], false) => raise_degree([a, b, c]),
        (&[a, b, c], true) => raise_degree([a.midpoint(b), b, b.midpoint(c)]),
        (_, false) => [span[0], span[1], span[2], span[3]],
        (_, true) => bezier_of_b_spline([span[0], span[1], span[2], span[3]]),
    };
    let mut pieces: Vec<_> =
        points.windows(degree + 1).step_by(if is_b_spline { 1 } else { degree }).map(piece).collect();

    let width = statement.number("width", 1.0)?;
    let [first, last] =
        [statement.number("width0", width)?, statement.number("width1", width)?].map(|width| width as f32 / 2.0);
    let thirds = 3 * pieces.len();
    for (number, piece) in pieces.iter_mut().enumerate() {
        for (third, point) in (3 * number..).zip(piece) {
            point.w = first + (last - first) * third as f32 / thirds as f32;
        }
    }

    let mut strands = Strands::default();
    if statement.text("type")? == Some("ribbon") {
        let normals = vectors(statement, "N")?;
        if normals.len() != pieces.len() + 1 {
            return Err(statement.required("N")?.wrong("one normal for each end of a piece"));
        }
        for (piece, &[from, to]) in pieces.iter().zip(normals.array_windows()) {
            strands
                .add_ribbon(&flatten(&[*piece]), |share| from.normalize_or_zero().lerp(to.normalize_or_zero(), share));
        }
    } else {
        strands.add_tube(&flatten(&pieces));
    }
    Ok(strands.into_mesh())
}

fn height_field(statement: &Statement<'_>) -> Result<Mesh> {
    let [columns, rows] =
        [statement.count("nu", 2, [2, 1 << 16])?, statement.count("nv", 2, [2, 1 << 16])?].map(|count| count as usize);
    let heights: Vec<f64> = statement.required("Pz")?.numbers()?;
    if heights.len() != columns * rows {
        return Err(statement.required("Pz")?.wrong("`nu` times `nv` numbers"));
    }
    let mut mesh = shapes::grid([columns - 1, rows - 1], |uv| {
        let index =
            (uv.y * (rows - 1) as f64).round() as usize * columns + (uv.x * (columns - 1) as f64).round() as usize;
        GridPoint { position: uv.extend(heights[index]), normal: DVec3::ZERO, uv }
    });
    mesh.take_attribute(Semantic::Normal);
    Ok(mesh)
}

/// One direction of a NURBS surface.
struct KnotVector {
    order: usize,
    knots: Vec<f64>,
    /// The parameters at which the surface starts and ends.
    range: [f64; 2],
}

impl KnotVector {
    /// `axis` is `u` or `v`.
    fn read(statement: &Statement<'_>, axis: &str) -> Result<Self> {
        let order = statement.count(&format!("{axis}order"), 4, [2, HIGHEST_ORDER])?;
        let count = statement.count(&format!("n{axis}"), order, [order, 1 << 16])? as usize;
        let order = order as usize;
        let parameter = statement.required(&format!("{axis}knots"))?;
        let knots: Vec<f64> = parameter.numbers()?;
        if knots.len() != count + order || !knots.is_sorted() {
            return Err(parameter.wrong(&format!("{} numbers that never fall", count + order)));
        }
        let range = [
            statement.number(&format!("{axis}0"), knots[order - 1])?,
            statement.number(&format!("{axis}1"), knots[count])?,
        ];
        Ok(Self { order, knots, range })
    }

    fn point_count(&self) -> usize {
        self.knots.len() - self.order
    }

    /// The curve through some control points at a `share` of the range, by de Boor's algorithm.
    fn evaluate(&self, share: f64, control_point: impl Fn(usize) -> DVec4) -> DVec4 {
        let t = self.range[0] + share * (self.range[1] - self.range[0]);
        let first = self.knots.partition_point(|&knot| knot <= t).clamp(self.order, self.point_count()) - self.order;
        let mut points: Vec<DVec4> = (first..first + self.order).map(control_point).collect();
        for level in 1..self.order {
            for index in (level..self.order).rev() {
                let [from, to] = [self.knots[first + index], self.knots[first + index + self.order - level]];
                points[index] =
                    points[index - 1].lerp(points[index], if to > from { (t - from) / (to - from) } else { 0.0 });
            }
        }
        points[self.order - 1]
    }
}

fn nurbs(statement: &Statement<'_>) -> Result<Mesh> {
    let along_u = KnotVector::read(statement, "u")?;
    let along_v = KnotVector::read(statement, "v")?;
    let points: Vec<DVec4> = match statement.get("Pw") {
        Some(weighted) => weighted.numbers::<f64>()?.as_chunks().0.iter().map(|&point| point.into()).collect(),
        None => vectors(statement, "P")?.into_iter().map(|point| point.as_dvec3().extend(1.0)).collect(),
    };
    if points.len() != along_u.point_count() * along_v.point_count() {
        bail!("a NURBS surface needs `nu` times `nv` control points");
    }
    Ok(shapes::parametric([NURBS_SEGMENTS; 2], |uv| {
        let row = |row: usize| along_u.evaluate(uv.x, |column| points[row * along_u.point_count() + column]);
        let point = along_v.evaluate(uv.y, row);
        point.truncate() / point.w
    }))
}
