//! The flags that make a figure. Each only sets keys that a scene file could have set.

use std::path::{Path, PathBuf};

use toml::{Table, Value, toml};

use super::input::{Change, change};
use super::parse;
use crate::base::Result;
use crate::image::colormap::Colormap;
use crate::scene::Scene;
use crate::scene::description::{Element, LineKind, Look};

#[derive(clap::Args)]
#[command(next_help_heading = "Figures")]
pub struct FigureFlags {
    /// Further models, which stand in a row beside the first
    #[arg(value_name = "MODEL", help_heading = None)]
    pub beside: Vec<PathBuf>,
    /// Path trace a bare model over a soft shadow, or put one under a scene's objects
    #[arg(long)]
    shadow: bool,
    /// Leave the studio's shadow out
    #[arg(long, conflicts_with = "shadow")]
    no_shadow: bool,
    /// What is behind the objects: a colour such as white or '#f0e8d8', or `sky` for the environment
    #[arg(long, value_name = "COLOR", value_parser = background)]
    background: Option<Value>,
    /// A ready material: clay, porcelain, plastic, matte, metal, gold or glass
    #[arg(long, value_name = "NAME", value_parser = parse::name::<Look>)]
    look: Option<String>,
    /// Its colour: a name, '#rrggbb', or linear R,G,B
    #[arg(long, visible_alias = "colour", value_name = "COLOR", value_parser = parse::color)]
    color: Option<Value>,
    /// Light it by an environment map, such as an .hdr or .exr file
    #[arg(long, value_name = "FILE", value_parser = parse::absolute)]
    sky: Option<String>,
    /// Colour it by numbers: a table or a .npy file, a property or column of the model, mean-curvature, gaussian-curvature, valence,
    /// limit-distance or distance:MODEL
    #[arg(long, value_name = "SOURCE", value_parser = field)]
    field: Option<Table>,
    /// Which column of the field's table, by name or by number from 0
    #[arg(long, value_name = "NAME")]
    field_column: Option<String>,
    /// Whether the field's values are of vertices or faces [default: whichever there are as many of]
    #[arg(long, value_name = "ELEMENTS", value_parser = parse::name::<Element>)]
    field_on: Option<String>,
    /// viridis, magma, inferno, plasma, cividis, turbo, blue-red or grey
    #[arg(long, value_name = "NAME", value_parser = parse::name::<Colormap>)]
    colormap: Option<String>,
    /// The values at the colour map's ends
    #[arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| parse::numbers::<f64, 2>(text, "-1,2.5"))]
    range: Option<[f64; 2]>,
    /// Draw so many lines of equal value
    #[arg(long, value_name = "N")]
    isolines: Option<u32>,
    /// The title of the field's legend
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    /// Leave the legend out
    #[arg(long, conflicts_with = "label")]
    no_legend: bool,
    /// Lines over all objects: edges, creases, outlines, cage
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = parse::name::<LineKind>)]
    lines: Option<Vec<String>>,
    /// Their width in pixels
    #[arg(long, value_name = "PIXELS")]
    line_width: Option<f64>,
    /// Their colour
    #[arg(long, value_name = "COLOR", value_parser = parse::color)]
    line_color: Option<Value>,
    /// Draw a model's vertices as balls
    #[arg(long)]
    points: bool,
    /// Draw its lines, or else its edges, as tubes
    #[arg(long, conflicts_with = "points")]
    tubes: bool,
    /// The radius of balls and tubes [default: to suit their spacing]
    #[arg(long, value_name = "LENGTH")]
    radius: Option<f64>,
}

fn background(text: &str) -> Result<Value, String> {
    if text.eq_ignore_ascii_case("sky") { Ok(true.into()) } else { parse::color(text) }
}

fn field(text: &str) -> Result<Table, String> {
    const BUILT_IN: [&str; 4] = ["mean-curvature", "gaussian-curvature", "valence", "limit-distance"];
    let name = text.to_ascii_lowercase();
    let (kind, key, value) = match text.split_once(':').filter(|_| name.starts_with("distance:")) {
        _ if BUILT_IN.contains(&name.as_str()) => return Ok(toml! { type = name }),
        Some((_, file)) => ("distance", "file", parse::absolute(file)?),
        None if text.contains(['.', '/', '\\']) || Path::new(text).is_file() => {
            ("file", "file", parse::absolute(text)?)
        }
        None => ("property", "name", text.to_owned()),
    };
    Ok(toml! { type = kind }.into_iter().chain([(key.to_owned(), value.into())]).collect())
}

impl FigureFlags {
    /// They come before the other flags', which have the last word.
    pub fn changes(&self, scene: &Scene) -> Vec<Change> {
        let is_bare = scene.bare_model().is_some();
        let shows_sky = self.background.as_ref().and_then(Value::as_bool);
        let color = self.background.clone().filter(|_| shows_sky.is_none());
        // That studio's sky and floor would cover the background.
        let has_sun = scene.value("render.studio") == Some(&true.into());
        let hides_sky = (color.is_some() && (has_sun || scene.is_given("environment"))).then_some(false);
        let has_shadow = self.shadow || (has_sun && color.is_some());
        let needs_light = [
            self.shadow,
            self.no_shadow,
            self.look.is_some(),
            self.color.is_some(),
            self.sky.is_some(),
            self.field.is_some(),
            self.lines.is_some(),
        ];
        let is_figure = is_bare && needs_light.contains(&true) && !scene.is_given("render.integrator");
        let count = self.beside.len() as u32;
        let is_sized = scene.is_given("render.size");
        let row_size = (count > 0 && !is_sized).then(|| vec![(600 + 400 * count).min(2400), 600]);
        vec![
            change("render", "integrator", is_figure.then_some("path")),
            change("render", "size", row_size),
            change("render", "shadow", (has_shadow || self.no_shadow).then_some(!self.no_shadow)),
            change("output", "background", color),
            change("environment", "file", self.sky.clone()),
            change("environment", "visible", shows_sky.or(hides_sky)),
            change("object", "type", self.points.then_some("points").or(self.tubes.then_some("lines"))),
            change("object", "radius", self.radius),
            change("object", "look", self.look.clone()),
            change("object", "color", self.color.clone()),
            change("object", "field", self.field.clone()),
            change("object", "field.column", self.field_column.clone()),
            change("object", "field.on", self.field_on.clone()),
            change("object", "field.colormap", self.colormap.clone()),
            change("object", "field.range", self.range.map(Vec::from)),
            change("object", "field.isolines", self.isolines),
            change("object", "field.label", self.label.clone()),
            change("object", "field.legend", self.no_legend.then_some(false)),
            change("objects", "lines", self.lines.clone()),
            change("objects", "line_width", self.line_width),
            change("objects", "line_color", self.line_color.clone()),
        ]
    }
}
