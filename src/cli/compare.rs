//! `halflight compare`.

use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::json;

use super::console::begin_step;
use super::context::Context;
use super::flags::ViewFlags;
use super::input::{Input, change};
use super::outputs::{check_size, listed, names};
use super::parse;
use super::parse::Levels;
use crate::base::units::{duration, grouped, milliseconds};
use crate::base::{Result, limits, printable};
use crate::io::{files, gif, png};
use crate::report::compare::{Panel, PanelView, Request, STEPS, compare_levels, morph_levels, page, percent, sheet};
use crate::report::table::aligned;
use crate::scene::description::SceneDesc;
use crate::surface::Scheme;

/// Show subdivision levels side by side, as a sheet, a web page or an animation
#[derive(clap::Args)]
#[command(after_help = "\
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
    /// A .png sheet, an .html page, or a .gif or .apng that morphs from level to level; repeat it for several [default: output/<input>-levels.png]
    #[arg(long, short, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// The levels, which go across; `auto` dices to suit the camera
    #[arg(long, value_name = "LIST", default_value = "0-3", value_parser = parse::levels)]
    levels: Levels,
    /// The schemes, which go down [default: loop,catmull-clark]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = parse::choice::<Scheme>)]
    schemes: Vec<Scheme>,
    /// The ways to look at each panel [default: wireframe on a sheet; on a page all but path and curvature]
    #[arg(long, visible_alias = "view", value_name = "NAMES", value_delimiter = ',', ignore_case = true)]
    views: Vec<PanelView>,
    /// The heading of the sheet or page [default: the input's name]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Move each level's vertices to the limit surface
    #[arg(long)]
    at_limit: bool,
    /// Samples in each pixel, and four times as many for the view `path`
    #[arg(long, short, value_name = "N", default_value_t = 6)]
    samples: u32,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    view: ViewFlags,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Medium {
    Sheet,
    Page,
    Gif,
    Apng,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        let media = [("png", Medium::Sheet), ("html", Medium::Page), ("gif", Medium::Gif), ("apng", Medium::Apng)];
        let has_page = self.output.iter().any(|path| files::has_extension(path, "html"));
        let size = self.view.size.map_or_else(|| self.usual_size(context, if has_page { 720.0 } else { 300.0 }), Ok)?;
        let own = [
            change("render", "size", Some(size.to_vec())),
            change("render", "region", Some(vec![0, 0, size[0], size[1]])),
            change("render", "samples", Some(self.samples)),
            change("render", "integrator", Some("clay")),
            change("render", "transparent", Some(false)),
            change("output", "background", Some("#f1f2f5")),
        ];
        let scene = self.input.scene(context, self.view.changes().into_iter().chain(own))?;
        let object = scene.pick_object(self.input.object.as_deref())?;
        let targets = context.outputs(&self.output, &format!("{}-levels.png", self.input.stem()), |path| {
            files::by_extension(path, &media)
        })?;

        let on_sheet = if self.views.is_empty() { vec![PanelView::Wireframe] } else { self.views.clone() };
        let mut all = PanelView::value_variants().to_vec();
        all.retain(|&view| view != PanelView::Tiles || self.levels.0.contains(&crate::scene::Level::Auto));
        all.retain(|view| !matches!(view, PanelView::Path | PanelView::Curvature));
        let views = if has_page && self.views.is_empty() { all } else { on_sheet.clone() };
        let pictures = self.levels.0.len() * self.schemes.len().max(2) * views.len();
        limits::check("pixels", pictures as u128 * u128::from(size[0]) * u128::from(size[1]), u64::MAX, 40)?;
        // A morph has the schemes side by side and the views below one another, with gaps and titles of up to 60 pixels.
        let scheme_count = if self.schemes.is_empty() { 2 } else { self.schemes.len() };
        let morph_size = [scheme_count as u32 * (size[0] + 15) + 15, on_sheet.len() as u32 * (size[1] + 15) + 60];
        check_size(&self.output, morph_size)?;
        let title =
            self.input.object.iter().fold(self.input.name(), |name, object| format!("{name}: {}", printable(object)));
        let title = self.title.map_or(title, |title| title.replace(char::is_control, " "));
        let request =
            Request { title, object, schemes: self.schemes, levels: self.levels.0, views, limit: self.at_limit };
        let morph = targets.iter().any(|target| matches!(target.1, Medium::Gif | Medium::Apng)).then(|| {
            let request = Request { views: on_sheet.clone(), ..request.clone() };
            limits::check(
                "pixels",
                (pictures * STEPS as usize) as u128 * u128::from(size[0]) * u128::from(size[1]),
                u64::MAX,
                3,
            )?;
            context.working("morphing", |loader, bar| {
                morph_levels(&scene, request, loader, &|step, steps| begin_step(bar, step, steps))
            })
        });
        let morph = morph.transpose()?;
        let fps = scene.describe()?.animation.fps();
        let comparison = context.working("comparing", |loader, bar| {
            compare_levels(&scene, request, loader, &|step, steps| begin_step(bar, step, steps))
        })?;
        for (path, medium) in &targets {
            files::write_atomically(path, |out| match (medium, &morph) {
                (Medium::Gif, Some(morph)) => {
                    gif::write(morph.frame_count(), &|own| Ok(morph.frame(own).clone().into()), fps, out)
                }
                (Medium::Apng, Some(morph)) => png::write_apng(
                    morph.frame_count(),
                    &|number| Ok(morph.frame(number).clone().into()),
                    fps,
                    morph.encoding,
                    out,
                ),
                (Medium::Page, _) => page::write(&comparison, out),
                _ => png::write_canvas(&sheet::draw(&comparison, &on_sheet), out),
            })?;
        }

        let entry = |panel: &Panel| {
            json!({
                "scheme": panel.method.name(),
                "level": panel.level,
                "faces": panel.faces,
                "triangles": panel.triangles,
                "modify_ms": milliseconds(panel.time),
                "distance": panel.distance,
            })
        };
        let row = |panel: &Panel| {
            vec![
                panel.method.name(),
                panel.level.to_string(),
                grouped(panel.triangles),
                duration(panel.time),
                percent(panel.distance),
            ]
        };
        let heading = ["scheme", "level", "triangles", "time", "from the limit"].map(String::from).to_vec();
        let table = aligned(&std::iter::once(heading).chain(comparison.panels.iter().map(row)).collect::<Vec<_>>(), 1);
        let paths = || targets.iter().map(|target| &target.0);
        let panels: Vec<_> = comparison.panels.iter().map(entry).collect();
        let json = json!({ "outputs": names(paths()), "panels": panels });
        console.done(&json, &format!("{table}\nwrote {}", listed(paths())))
    }

    /// Square, unless the scene places its camera for a picture of another shape.
    fn usual_size(&self, context: &Context, side: f64) -> Result<[u32; 2]> {
        let SceneDesc { camera, render, .. } = self.input.scene(context, [])?.describe()?;
        let [width, height] = render.size().map(f64::from);
        let stretch = if camera.position.is_some() { (width / height).sqrt().clamp(0.5, 2.0) } else { 1.0 };
        Ok([side * stretch, side / stretch].map(|length| length.round() as u32))
    }
}
