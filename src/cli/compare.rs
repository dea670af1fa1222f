//! `halflight compare`, which shows subdivision levels side by side.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde_json::json;

use super::console::begin_step;
use super::context::Context;
use super::flags::scene_flags;
use super::input::Input;
use super::outputs::{check_size, listed, names};
use super::parse::{self, Levels};
use crate::api::options::Scope;
use crate::base::units::{duration, milliseconds, with_thousands};
use crate::base::{Result, limits, printable};
use crate::io::{files, gif, png};
use crate::report::compare::{
    FRAMES_PER_LEVEL, Morph, Panel, PanelView, Request, compare_levels, morph_levels, page, percent, sheet,
};
use crate::report::table::aligned;
use crate::scene::description::SceneDesc;
use crate::scene::{Level, Scene};
use crate::surface::Scheme;

/// Show subdivision levels side by side, as a sheet, a web page or an animation
#[derive(clap::Args)]
#[command(args = scene_flags(&[Scope::View, Scope::Normals]), after_help = "\
Examples:
  halflight compare cage.obj --levels 0-3
  halflight compare cage.obj --schemes pn,pps-pn --views reflection-lines -o lines.png
  halflight compare part.stl --crease-angle 40 --schemes loop -o part.html
  halflight compare scene.toml --object head --views clay,distance
  halflight compare cage.obj --levels 2,4,auto --views smooth,tiles
  halflight compare cage.obj --levels 0-4 -o levels.gif
  halflight compare teapot.bez --levels 1-4

Bézier patches are tessellated instead, with 2ⁿ segments along a side at level n.")]
pub struct Arguments {
    /// Write a .png sheet, an .html page, or a .gif or .apng that morphs from level to level; repeat the flag for
    /// several [default: output/<input>-levels.png]
    #[arg(long, short, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Show these levels from left to right; `auto` tessellates adaptively for the camera
    #[arg(long, value_name = "LIST", default_value = "0-3", value_parser = parse::levels)]
    levels: Levels,
    /// Show these schemes from top to bottom [default: loop,catmull-clark]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = parse::choice::<Scheme>)]
    schemes: Vec<Scheme>,
    /// Show each panel in these ways [default: wireframe on a sheet; on a page all but path and curvature]
    #[arg(long, visible_alias = "view", value_name = "NAMES", value_delimiter = ',', ignore_case = true)]
    views: Vec<PanelView>,
    /// Give the sheet or page this heading [default: the input's name]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Move each level's vertices to the limit surface
    #[arg(long)]
    at_limit: bool,
    /// Take this many samples in each pixel, and four times as many for the view `path`
    #[arg(long, short, value_name = "N", default_value_t = 6)]
    samples: u32,
    #[command(flatten)]
    input: Input,
}

/// The side of a square panel on a sheet and on a page, in pixels, unless `--size` is given.
const SHEET_PANEL_SIDE: f64 = 300.0;
const PAGE_PANEL_SIDE: f64 = 720.0;

/// The memory for a pixel of a panel with its share of the sheet, and for a pixel of a morph's frame.
const PANEL_BYTES_PER_PIXEL: u32 = 40;
const MORPH_BYTES_PER_PIXEL: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum OutputKind {
    Sheet,
    Page,
    Gif,
    Apng,
}

impl OutputKind {
    fn of(path: &Path) -> Result<Self> {
        let kinds = [("png", Self::Sheet), ("html", Self::Page), ("gif", Self::Gif), ("apng", Self::Apng)];
        files::by_extension(path, &kinds)
    }
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let mut scene = self.input.scene(context)?;
        let panel_size = self.panel_size(&scene)?;
        self.set_up_panels(&mut scene, panel_size)?;
        let object = scene.pick_object(self.input.object())?;
        let default_name = format!("{}-levels.png", self.input.stem());
        let outputs = context.declare_outputs(&self.output, &default_name, OutputKind::of)?;

        let sheet_views = if self.views.is_empty() { vec![PanelView::Wireframe] } else { self.views.clone() };
        let request = Request {
            title: self.title(),
            object,
            schemes: self.schemes.clone(),
            levels: self.levels.0.clone(),
            views: if self.has_page() && self.views.is_empty() {
                self.default_page_views()
            } else {
                sheet_views.clone()
            },
            at_limit: self.at_limit,
        };
        limits::check("pixels", pixel_count(&request, panel_size), u64::MAX, PANEL_BYTES_PER_PIXEL)?;

        let mut morph = None;
        if outputs.iter().any(|(_, kind)| matches!(kind, OutputKind::Gif | OutputKind::Apng)) {
            let request = Request { views: sheet_views.clone(), ..request.clone() };
            morph = Some(self.render_morph(&scene, &request, panel_size, context)?);
        }
        let comparison = context.working("comparing", |loader, bar| {
            compare_levels(&scene, request, loader, &|step, steps| begin_step(bar, step, steps))
        })?;

        let fps = scene.describe()?.animation.fps();
        for (path, kind) in &outputs {
            files::write_atomically(path, |out| match (kind, &morph) {
                (OutputKind::Gif, Some(morph)) => {
                    gif::write(morph.frame_count(), &|number| Ok(morph.frame(number)), fps, out)
                }
                (OutputKind::Apng, Some(morph)) => {
                    png::write_apng(morph.frame_count(), &|number| Ok(morph.frame(number)), fps, morph.encoding, out)
                }
                (OutputKind::Page, _) => page::write(&comparison, out),
                _ => png::write_canvas(&sheet::draw(&comparison, &sheet_views), out),
            })?;
        }

        let paths: Vec<PathBuf> = outputs.into_iter().map(|(path, _)| path).collect();
        let panels: Vec<_> = comparison.panels.iter().map(panel_json).collect();
        let json = json!({ "outputs": names(&paths), "panels": panels });
        context.console.done(&json, &format!("{}\nwrote {}", panel_table(&comparison.panels), listed(&paths)))
    }

    fn has_page(&self) -> bool {
        self.output.iter().any(|path| files::has_extension(path, "html"))
    }

    /// The size of `--size`. Otherwise panels are square, unless the scene places its camera for another shape.
    fn panel_size(&self, scene: &Scene) -> Result<[u32; 2]> {
        let SceneDesc { camera, render, .. } = scene.describe()?;
        if self.input.has_flag("size") {
            return Ok(render.size());
        }
        let side = if self.has_page() { PAGE_PANEL_SIDE } else { SHEET_PANEL_SIDE };
        let [width, height] = render.size().map(f64::from);
        let stretch = if camera.position.is_some() { (width / height).sqrt().clamp(0.5, 2.0) } else { 1.0 };
        Ok([side * stretch, side / stretch].map(|length| length.round() as u32))
    }

    /// Replaces the scene's render settings by those of a panel.
    fn set_up_panels(&self, scene: &mut Scene, [width, height]: [u32; 2]) -> Result<()> {
        scene.put(&["render", "size"], vec![width, height])?;
        scene.put(&["render", "region"], vec![0, 0, width, height])?;
        scene.put(&["render", "samples"], self.samples)?;
        scene.put(&["render", "integrator"], "clay")?;
        scene.put(&["render", "transparent"], false)?;
        scene.put(&["output", "background"], "#f1f2f5")
    }

    fn title(&self) -> String {
        match (&self.title, self.input.object()) {
            (Some(title), _) => title.replace(char::is_control, " "),
            (None, Some(object)) => format!("{}: {}", self.input.name(), printable(object)),
            (None, None) => self.input.name(),
        }
    }

    /// Every view that is quick to render and has something to show.
    fn default_page_views(&self) -> Vec<PanelView> {
        let mut views = PanelView::value_variants().to_vec();
        views.retain(|view| match view {
            PanelView::Path | PanelView::Curvature => false,
            PanelView::Tiles => self.levels.0.contains(&Level::Auto),
            _ => true,
        });
        views
    }

    fn render_morph(&self, scene: &Scene, request: &Request, panel_size: [u32; 2], context: &Context) -> Result<Morph> {
        check_size(&self.output, Morph::largest_size(request, panel_size))?;
        let pixels = pixel_count(request, panel_size) * u128::from(FRAMES_PER_LEVEL);
        limits::check("pixels", pixels, u64::MAX, MORPH_BYTES_PER_PIXEL)?;
        context.working("morphing", |loader, bar| {
            morph_levels(scene, request, loader, &|step, steps| begin_step(bar, step, steps))
        })
    }
}

/// The pixels of all pictures of a comparison together.
fn pixel_count(request: &Request, [width, height]: [u32; 2]) -> u128 {
    let pictures = request.levels.len() * request.most_methods() * request.views.len();
    pictures as u128 * u128::from(width) * u128::from(height)
}

fn panel_json(panel: &Panel) -> serde_json::Value {
    json!({
        "scheme": panel.method.name(),
        "level": panel.level,
        "faces": panel.faces,
        "triangles": panel.triangles,
        "modify_ms": milliseconds(panel.time),
        "distance": panel.distance,
    })
}

fn panel_table(panels: &[Panel]) -> String {
    let mut rows = vec![["scheme", "level", "triangles", "time", "from the limit"].map(String::from).to_vec()];
    for panel in panels {
        rows.push(vec![
            panel.method.name(),
            panel.level.to_string(),
            with_thousands(panel.triangles),
            duration(panel.time),
            percent(panel.distance),
        ]);
    }
    aligned(&rows, 1)
}
