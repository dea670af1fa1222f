//! `halflight curve`.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::context::Context;
use super::outputs::{listed, names};
use super::parse;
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
    /// The points as x,y with spaces between them
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = points)]
    points: Option<Points>,
    /// What the points stand for
    #[arg(long = "type", value_name = "TYPE", default_value = "bezier", ignore_case = true)]
    kind: Kind,
    /// A Hermite curve's derivative at each point
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = points)]
    #[arg(required_if_eq("kind", "hermite"))]
    tangents: Option<Points>,
    /// Where to show the levels: from 0 to 1, and on by 1 for each further piece of a spline
    #[arg(long, short = 't', visible_alias = "t", value_name = "T", default_value_t = 0.5)]
    at: f64,
    /// Width and height in pixels
    #[arg(long, value_name = "WxH", default_value = "800x600", value_parser = parse::size)]
    size: [u32; 2],
    /// The .png file to write [default: output/<file>.png]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    Bezier,
    Hermite,
    CatmullRom,
}

#[derive(Clone, Default)]
struct Points(Vec<[f64; 3]>);

fn points(text: &str) -> Result<Points, String> {
    let point = |word| parse::numbers(word, "'0,0 1,3 4,3'").map(|[x, y]| [x, y, 0.0]);
    text.split_whitespace().map(point).collect::<Result<_, _>>().map(Points)
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        let Points(points) = self.points.unwrap_or_default();
        let curve = match (&self.file, self.kind, self.tangents) {
            (Some(file), ..) if ["bez", "bpt"].iter().any(|extension| files::has_extension(file, extension)) => {
                return Err(Error::new("these are patches, not a curve")
                    .in_file(file)
                    .help("`halflight render` shows them"));
            }
            (Some(file), ..) => context.loading(|loader| loader.parse(file, parse_curve))?,
            (None, Kind::Hermite, Some(Points(tangents))) => Curve::hermite(&points, &tangents)?,
            (None, _, Some(_)) => {
                return Err(Error::new("only a Hermite curve takes tangents").help("add --type hermite"));
            }
            (None, Kind::CatmullRom, None) => Curve::catmull_rom(&points)?,
            (None, _, None) => Curve::bezier(&points)?,
        };
        if !(0.0..=curve.pieces() as f64).contains(&self.at) {
            bail!("t must be from 0 to {}, not {}", curve.pieces(), self.at);
        }
        limits::check("pixels", u128::from(self.size[0]) * u128::from(self.size[1]), u64::MAX, 20)?;
        let stem = self.file.as_deref().and_then(Path::file_stem).map_or("curve".into(), |stem| stem.to_string_lossy());
        let (path, ()) = context
            .outputs(self.output.as_slice(), &format!("{stem}.png"), |path| files::by_extension(path, &[("png", ())]))?
            .remove(0);
        files::write_atomically(&path, |out| {
            png::write_canvas(&draw(&curve, self.at, self.size.map(|side| side as usize)), out)
        })?;

        let point @ [x, y, _] = curve.point(self.at);
        let tangent @ [dx, dy, _] = curve.tangent(self.at);
        let t = self.at;
        let levels = curve.levels(self.at);
        let json = json!({ "outputs": names([&path]), "t": t, "point": point, "tangent": tangent, "levels": levels });
        let [x, y, dx, dy] = [x, y, dx, dy].map(|value| value as f32);
        let found = format!("at t = {t} the point is ({x}, {y}) and the tangent ({dx}, {dy})");
        console.done(&json, &format!("wrote {}: {found}", listed([&path])))
    }
}
