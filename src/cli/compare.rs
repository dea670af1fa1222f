//! `halflight compare`, which shows models, subdivision levels and any other settings side by side.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::context::Context;
use super::flags::scene_flags;
use super::input::{Inputs, declare_files_of};
use super::outputs::{check_size, listed, names};
use super::parse;
use crate::api::SheetOptions;
use crate::api::options::lists::{Levels, entries};
use crate::api::options::{Scope, Varied};
use crate::api::sheet_options::NOT_FOR_SHEETS;
use crate::base::{Result, limits};
use crate::io::{files, gif, png};
use crate::report::compare::{
    FRAMES_PER_LEVEL, Inset, LegendPlace, Length, Morph, PanelView, Request, SheetFormat, Style, compare, morph_levels,
};
use crate::surface::Scheme;

/// Show models, subdivision levels or any settings side by side, as a sheet, a web page or an animation
#[derive(clap::Args)]
#[command(args = flags_of_panels(), after_help = "\
Examples:
  halflight compare cage.obj --levels 0-3
  halflight compare cage.obj --schemes pn,pps-pn --views reflection-lines -o lines.png
  halflight compare scene.toml --object head --views clay,distance -o head.html
  halflight compare cage.obj --levels 0-4 -o levels.gif
  halflight compare cage.obj --subdivide loop:3 --across 'flip=none|0,3' --vertex-numbers
  halflight compare bunny.obj dragon.obj --across look=clay,gold,glass --denoise
  halflight compare scene.toml --across camera.fov=20,40 --down samples=4,64
  halflight compare true.ply ours.ply --column-captions 'Ground truth,Ours' --inset 0.4,0.3,4 --width 85mm -o figure.pdf
  halflight compare model.glb --contact

With one input and nothing else that varies, the sheet shows its subdivision levels. Bézier patches are tessellated
instead, with 2ⁿ segments along a side at level n.")]
pub struct Arguments {
    /// Write a .png, .pdf or .svg sheet, an .html page, or a .gif or .apng that morphs from level to level; repeat the
    /// flag for several [default: output/<input>-levels.png or output/<input>-sheet.png]
    #[arg(long, short, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    sheet: SheetFlags,
    #[command(flatten)]
    inputs: Inputs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The sheet")]
struct SheetFlags {
    /// Vary this from column to column: a flag or a key with its values, such as look=clay,gold or camera.fov=20,40;
    /// flags with | between them, such as 'none|--flip 0,3'; or inputs, schemes, levels or views
    #[arg(long, value_name = "NAME=VALUES", allow_hyphen_values = true)]
    across: Vec<Varied>,
    /// Vary this from row to row, as --across does
    #[arg(long, value_name = "NAME=VALUES", allow_hyphen_values = true)]
    down: Vec<Varied>,
    /// Show these subdivision levels; `auto` tessellates adaptively for the camera [default: 0-3]
    #[arg(long, value_name = "LIST")]
    levels: Option<Levels>,
    /// Show these subdivision schemes [default: loop,catmull-clark]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = parse::choice::<Scheme>)]
    schemes: Vec<Scheme>,
    /// Move each level's vertices to the limit surface
    #[arg(long)]
    at_limit: bool,
    /// Show each panel in these ways [default: wireframe if only the meshes differ, and otherwise render]
    #[arg(long, visible_alias = "view", value_name = "NAMES", value_delimiter = ',', ignore_case = true)]
    views: Vec<PanelView>,
    /// Show the scene from all sides, labelled with the --azimuth and --elevation of each view
    #[arg(long)]
    contact: bool,
    /// Begin a new row after this many panels
    #[arg(long, value_name = "N")]
    wrap: Option<usize>,
    /// Give the sheet or page this heading [default: the input's name, on a sheet of levels]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Caption the columns, with commas or | between the texts; '' leaves the captions out
    #[arg(long, value_name = "TEXTS", allow_hyphen_values = true)]
    column_captions: Option<String>,
    /// Caption the rows
    #[arg(long, value_name = "TEXTS", allow_hyphen_values = true)]
    row_captions: Option<String>,
    /// Caption each panel, row by row
    #[arg(long, value_name = "TEXTS", allow_hyphen_values = true)]
    captions: Option<String>,
    /// Magnify the place at these shares of each panel's width and height; :ROW limits that to one row, from 0
    #[arg(long, value_name = "X,Y,ZOOM[:ROW]")]
    inset: Vec<Inset>,
    /// Number the vertices, as mesh operations count them
    #[arg(long)]
    vertex_numbers: bool,
    /// Put the legends at the bottom, top, left or right, or give `none`
    #[arg(long, value_name = "SIDE", default_value = "bottom", value_parser = parse::choice::<LegendPlace>)]
    legend_place: LegendPlace,
    /// Make a legend this share of that side long, such as 0.5
    #[arg(long, value_name = "SHARE")]
    legend_size: Option<f32>,
    /// Make a PDF or SVG this wide, such as 180mm or 3.3in, with panels of 300 pixels to the inch
    #[arg(long, value_name = "LENGTH")]
    width: Option<Length>,
    /// Set the captions in letters of this many points [default: 9 with --width]
    #[arg(long, value_name = "POINTS")]
    font_size: Option<f32>,
}

/// The memory for a pixel of a morph's frame.
const MORPH_BYTES_PER_PIXEL: u32 = 3;

fn flags_of_panels() -> Vec<clap::Arg> {
    let mut flags = scene_flags(&[Scope::View, Scope::Normals, Scope::Picture]);
    flags.retain(|flag| !NOT_FOR_SHEETS.contains(&flag.get_id().as_str()));
    flags
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum OutputKind {
    Still(SheetFormat),
    Gif,
    Apng,
}

impl OutputKind {
    fn of(path: &Path) -> Result<Self> {
        let stills = SheetFormat::EXTENSIONS.map(|(extension, format)| (extension, Self::Still(format)));
        files::by_extension(path, &[&stills[..], &[("gif", Self::Gif), ("apng", Self::Apng)]].concat())
    }
}

impl SheetFlags {
    fn into_options(self, has_page: bool) -> SheetOptions {
        SheetOptions {
            across: self.across,
            down: self.down,
            levels: self.levels,
            schemes: self.schemes,
            views: self.views,
            at_limit: self.at_limit,
            contact: self.contact,
            wrap: self.wrap,
            title: self.title,
            row_captions: self.row_captions.as_deref().map(entries),
            column_captions: self.column_captions.as_deref().map(entries),
            captions: self.captions.as_deref().map(entries),
            inset: self.inset,
            vertex_numbers: self.vertex_numbers,
            legend_place: self.legend_place,
            legend_size: self.legend_size,
            width: self.width,
            font_size: self.font_size,
            has_page,
        }
    }
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let has_page = self.output.iter().any(|path| files::has_extension(path, "html"));
        let inputs = self.inputs.load(context)?;
        let options = self.sheet.into_options(has_page);
        let (request, style) = options.plan(&inputs, &self.inputs.flags.0, |scene| declare_files_of(scene, context))?;

        let ending = if request.refinement.is_some() { "levels" } else { "sheet" };
        let default_name = format!("{}-{ending}.png", files::stem_of_input(&self.inputs.paths[0]));
        let outputs = context.declare_outputs(&self.output, &default_name, OutputKind::of)?;
        let paths = Vec::from_iter(outputs.iter().map(|(path, _)| path.clone()));

        let mut morph = None;
        if outputs.iter().any(|(_, kind)| !matches!(kind, OutputKind::Still(_))) {
            morph = Some(render_morph(&request, &style, &paths, context)?);
        }
        let comparison = context.reporting("comparing", |loader, watcher| compare(&request, style, loader, watcher))?;
        let sheet = context.console.printing_warnings(|warnings| comparison.sheet(warnings))?;

        let fps = request.sources[0].scene.describe()?.animation.fps();
        for (path, kind) in &outputs {
            files::write_atomically(path, |out| match (*kind, &morph) {
                (OutputKind::Still(format), _) => comparison.write(&sheet, format, out),
                (OutputKind::Gif, Some(morph)) => {
                    gif::write(morph.frame_count(), &|number| Ok(morph.frame(number)), fps, out)
                }
                (_, Some(morph)) => {
                    png::write_apng(morph.frame_count(), &|number| Ok(morph.frame(number)), fps, morph.encoding, out)
                }
                (_, None) => unreachable!("an animated output has its morph"),
            })?;
        }

        let json = json!({ "outputs": names(&paths), "panels": comparison.to_json() });
        let table = comparison.table().map(|table| table + "\n").unwrap_or_default();
        context.console.done(&json, &format!("{table}wrote {}", listed(&paths)))
    }
}

fn render_morph(request: &Request, style: &Style, paths: &[PathBuf], context: &Context) -> Result<Morph> {
    let mut request = request.clone();
    request.views.truncate(style.arrangement.view_count);
    let [width, height] = request.panel_size()?;
    let level_count = request.refinement.as_ref().map_or(1, |refinement| refinement.levels.len());
    // A frame is at least as large as its panels in a row or in a column.
    let side_by_side = (request.most_pictures() as usize / level_count / request.views.len()) as u32;
    check_size(paths, [width.saturating_mul(side_by_side), height.saturating_mul(request.views.len() as u32)])?;
    let pixels = request.most_pictures() * u128::from(width) * u128::from(height) * u128::from(FRAMES_PER_LEVEL);
    limits::check("pixels", pixels, u64::MAX, MORPH_BYTES_PER_PIXEL)?;
    context.reporting("morphing", |loader, watcher| morph_levels(&request, style, loader, watcher))
}
