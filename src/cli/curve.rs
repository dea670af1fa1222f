//! `halflight curve`, which draws a curve with the levels of de Casteljau's algorithm.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::context::Context;
use super::outputs::names;
use super::parse;
use crate::api::options::parse::numbers;
use crate::base::{Error, Result, bail, limits};
use crate::io::patches::parse_curve;
use crate::io::{files, png};
use crate::report::curve::draw;
use crate::surface::Curve;

/// Draw a curve with its control polygon and de Casteljau's levels
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight curve curve.bzc --at 0.3
  halflight curve --points '0,0 1,3 4,3 5,0' -o cubic.png
  halflight curve --points '0,0 1,2 3,1 4,3' --type catmull-rom --at 1.5
  halflight curve --points '0,0 4,0' --type hermite --tangents '0,9 0,9'")]
pub struct Arguments {
    /// A .bzc file: the number of control points, then x y of each
    #[arg(required_unless_present = "points", conflicts_with_all = ["points", "kind", "tangents"])]
    file: Option<PathBuf>,
    /// Give the points here, as x,y with spaces between them
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = parse_points)]
    points: Option<Points>,
    /// Choose the type of curve that the points define
    #[arg(long = "type", value_name = "TYPE", default_value = "bezier", ignore_case = true)]
    kind: CurveKind,
    /// Give a Hermite curve's derivative at each point
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = parse_points)]
    #[arg(required_if_eq("kind", "hermite"))]
    tangents: Option<Points>,
    /// Show the levels at this parameter, which runs from 0 to 1, and on by 1 for each further piece of a spline
    #[arg(long, short = 't', visible_alias = "t", value_name = "T", default_value_t = 0.5)]
    #[arg(allow_negative_numbers = true)]
    at: f64,
    /// Set the picture's width and height in pixels
    #[arg(long, value_name = "WxH", default_value = "800x600", value_parser = parse::size)]
    size: [u32; 2],
    /// Write this .png file [default: output/<file>.png]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// The memory for a pixel of the canvas and of its PNG.
const BYTES_PER_PIXEL: u32 = 20;

#[derive(Clone, Copy, clap::ValueEnum)]
enum CurveKind {
    Bezier,
    Hermite,
    CatmullRom,
}

/// Points or vectors in the plane z = 0.
#[derive(Clone)]
struct Points(Vec<[f64; 3]>);

fn parse_points(text: &str) -> Result<Points, String> {
    let mut points = Vec::new();
    for word in text.split_whitespace() {
        let [x, y] = numbers(word, "'0,0 1,3 4,3'").map_err(parse::on_one_line)?;
        points.push([x, y, 0.0]);
    }
    Ok(Points(points))
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let curve = match &self.file {
            Some(file) => read_curve(file, context)?,
            None => self.curve_of_flags()?,
        };
        let t = self.at;
        if !(0.0..=curve.pieces() as f64).contains(&t) {
            bail!("--at must be from 0 to {}, not {t}", curve.pieces());
        }
        let [width, height] = self.size;
        limits::check("pixels", u128::from(width) * u128::from(height), u64::MAX, BYTES_PER_PIXEL)?;

        let stem = self.file.as_deref().and_then(Path::file_stem).map_or("curve".into(), |stem| stem.to_string_lossy());
        let check_format = |path: &Path| files::by_extension(path, &[("png", ())]);
        let (path, ()) =
            context.declare_outputs(self.output.as_slice(), &format!("{stem}.png"), check_format)?.remove(0);
        let canvas = draw(&curve, t, [width as usize, height as usize]);
        files::write_atomically(&path, |out| png::write_canvas(&canvas, out))?;

        let point = curve.point(t);
        let tangent = curve.tangent(t);
        let json =
            json!({ "outputs": names([&path]), "t": t, "point": point, "tangent": tangent, "levels": curve.levels(t) });
        let [point, tangent] = [point, tangent].map(|[x, y, _]| format!("({}, {})", x as f32, y as f32));
        let line = format!("wrote {}: at t = {t} the point is {point} and the tangent {tangent}", path.display());
        context.console.done(&json, &line)
    }

    fn curve_of_flags(&self) -> Result<Curve> {
        let points = self.points.as_ref().map_or(&[][..], |Points(points)| points);
        match (self.kind, &self.tangents) {
            (CurveKind::Hermite, Some(Points(tangents))) => Curve::hermite(points, tangents),
            (_, Some(_)) => Err(Error::new("only a Hermite curve takes tangents").help("add --type hermite")),
            (CurveKind::CatmullRom, None) => Curve::catmull_rom(points),
            (_, None) => Curve::bezier(points),
        }
    }
}

fn read_curve(file: &Path, context: &Context) -> Result<Curve> {
    if files::has_extension(file, "bez") || files::has_extension(file, "bpt") {
        return Err(Error::new("these are patches, not a curve").in_file(file).help("`halflight render` shows them"));
    }
    context.loading(|loader| loader.parse(file, parse_curve))
}
