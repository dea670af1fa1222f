//! What a user says about a sheet, and the panels that follow from it.

use serde::Deserialize;

use super::options::lists::Levels;
use super::options::{SceneOptions, Variation, Varied, parse};
use crate::base::{Error, Result, bail, limits, printable};
use crate::report::compare::{
    Arrangement, Captions, Dimension, DimensionId, Inset, LegendPlace, Length, PanelView, Refinement, Request, Source,
    Style,
};
use crate::scene::description::SceneDesc;
use crate::scene::{Level, Scene};
use crate::surface::Scheme;

// The side of a square panel in pixels, unless its size is given.
const LEVELS_PANEL_SIDE: f64 = 300.0;
const FIGURE_PANEL_SIDE: f64 = 400.0;
const CONTACT_PANEL_SIDE: f64 = 180.0;
const PAGE_PANEL_SIDE: f64 = 720.0;
/// The panels of a sheet with a stated width have about this many pixels to the inch.
const PRINTED_RESOLUTION: f64 = 300.0;

/// The memory for a pixel of a panel, with its share of the sheet.
const BYTES_PER_PIXEL: u32 = 56;
const MOST_PICTURES: u64 = 10_000;

/// The options that are for a single picture or a series, and not for a sheet.
pub const NOT_FOR_SHEETS: [&str; 7] = ["region", "layers", "depth-scale", "turntable", "views", "view-layout", "view"];

/// What varies on a [`Sheet`](crate::Sheet), and how that is laid out.
///
/// It is deserialised from a map whose keys are the flags of `halflight compare`, with `_` for `-`. The values of
/// `across`, `down`, `inset`, `schemes`, `views` and the captions are lists.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SheetOptions {
    pub(crate) across: Vec<Varied>,
    pub(crate) down: Vec<Varied>,
    pub(crate) levels: Option<Levels>,
    pub(crate) schemes: Vec<Scheme>,
    pub(crate) views: Vec<PanelView>,
    pub(crate) at_limit: bool,
    pub(crate) contact: bool,
    pub(crate) wrap: Option<usize>,
    pub(crate) title: Option<String>,
    pub(crate) row_captions: Option<Vec<String>>,
    pub(crate) column_captions: Option<Vec<String>>,
    pub(crate) captions: Option<Vec<String>>,
    pub(crate) inset: Vec<Inset>,
    pub(crate) vertex_numbers: bool,
    pub(crate) legend_place: LegendPlace,
    pub(crate) legend_size: Option<f32>,
    pub(crate) width: Option<Length>,
    pub(crate) font_size: Option<f32>,
    /// Whether a page is to be written, which has larger panels and more views.
    #[serde(skip)]
    pub(crate) has_page: bool,
}

/// One setting that varies.
struct Setting {
    name: String,
    variations: Vec<Variation>,
}

impl SheetOptions {
    /// The panels for some named inputs, and the look of their sheet. `inspect` is shown every version of each scene.
    pub(crate) fn plan(
        &self,
        inputs: &[(String, Scene)],
        options: &SceneOptions,
        inspect: impl FnMut(&Scene) -> Result<()>,
    ) -> Result<(Request, Style)> {
        self.check(inputs, options)?;
        let mut sheet = self.clone();
        if self.contact {
            sheet.across.push("azimuth=0,45,90,135,180,225,270,315".to_owned().into());
            sheet.down.push("elevation=60,20,-20".to_owned().into());
        }
        let mut settings = Vec::new();
        let across = sheet
            .across
            .clone()
            .iter()
            .map(|varied| sheet.dimension_of(varied, &mut settings))
            .collect::<Result<Vec<_>>>()?;
        let down = sheet
            .down
            .clone()
            .iter()
            .map(|varied| sheet.dimension_of(varied, &mut settings))
            .collect::<Result<Vec<_>>>()?;
        let placed = [&across[..], &down].concat();
        if (1..placed.len()).any(|number| placed[..number].contains(&placed[number])) {
            bail!("the inputs, the schemes, the levels and the views can each vary only once");
        }

        let is_level_sheet = inputs.len() == 1 && settings.is_empty();
        let refinement = sheet.refinement(&placed, is_level_sheet);
        check_settings(&settings, refinement.is_some())?;
        let views = sheet.sheet_views(refinement.is_some(), &settings, options);
        let captions = Captions {
            rows: self.row_captions.clone(),
            columns: self.column_captions.clone(),
            panels: self.captions.clone(),
        };
        let arrangement = Arrangement { across, down, wrap: self.wrap, view_count: views.len(), captions };
        let mut request = Request {
            varied: varied_dimensions(inputs, &settings),
            sources: Vec::new(),
            views: if self.has_page && sheet.views.is_empty() { page_views(views, refinement.as_ref()) } else { views },
            refinement,
            insets: self.inset.clone(),
            numbers_vertices: self.vertex_numbers,
        };
        limits::check("pictures", request.most_pictures(), MOST_PICTURES, 0)?;
        request.sources = self.sources(inputs, options, &settings, inspect)?;
        self.size_panels(&mut request, &arrangement)?;

        let usual_title = || match options.object() {
            Some(object) => format!("{}: {}", inputs[0].0, printable(object)),
            None => inputs[0].0.clone(),
        };
        let style = Style {
            title: self.title.clone().or(is_level_sheet.then(usual_title)),
            arrangement,
            legend_place: self.legend_place,
            legend_size: self.legend_size,
            width: self.width,
            font_size: self.font_size,
        };
        Ok((request, style))
    }

    fn check(&self, inputs: &[(String, Scene)], options: &SceneOptions) -> Result<()> {
        if inputs.is_empty() {
            bail!("there is nothing to compare");
        }
        if let Some(name) = NOT_FOR_SHEETS.into_iter().find(|name| options.value(name).is_some()) {
            bail!("`--{name}` is not for a sheet");
        }
        if self.wrap == Some(0) {
            bail!("`--wrap` must be at least 1");
        }
        if self.legend_size.is_some_and(|share| !(0.05..=1.0).contains(&share)) {
            bail!("`--legend-size` is a share of the panels' side, from 0.05 to 1");
        }
        if self.font_size.is_some_and(|points| !(1.0..=200.0).contains(&points)) {
            bail!("`--font-size` must be from 1 to 200 points");
        }
        Ok(())
    }

    /// The dimension that varies. It is added to the `settings`, unless it is one that every sheet knows.
    fn dimension_of(&mut self, varied: &Varied, settings: &mut Vec<Setting>) -> Result<DimensionId> {
        let Varied { name, values } = varied;
        let id = match name.to_ascii_lowercase().trim_end_matches('s') {
            "input" | "file" | "model" if values.is_empty() => DimensionId::Inputs,
            "scheme" => DimensionId::Schemes,
            "level" => DimensionId::Levels,
            "view" => DimensionId::Views,
            _ => {
                let variations = varied.variations()?;
                if let Some(name) =
                    NOT_FOR_SHEETS.into_iter().find(|name| variations.iter().any(|variation| variation.has(name)))
                {
                    bail!("`--{name}` is not for a sheet");
                }
                settings.push(Setting { name: if name.is_empty() { "flags" } else { name }.to_owned(), variations });
                return Ok(DimensionId::Setting(settings.len() - 1));
            }
        };
        match id {
            _ if values.is_empty() => {}
            DimensionId::Schemes => {
                self.schemes = values.iter().map(|name| parse::choice(name)).collect::<Result<_>>()?
            }
            DimensionId::Levels => self.levels = Some(values.join(",").parse().map_err(Error::new)?),
            _ => self.views = values.iter().map(|name| parse::choice(name)).collect::<Result<_>>()?,
        }
        Ok(id)
    }

    /// A sheet shows subdivision levels if it says anything about them, or if it has nothing else to compare.
    fn refinement(&self, placed: &[DimensionId], is_level_sheet: bool) -> Option<Refinement> {
        let is_wanted = is_level_sheet
            || self.levels.is_some()
            || !self.schemes.is_empty()
            || self.at_limit
            || self.views.contains(&PanelView::Distance)
            || placed.iter().any(|id| matches!(id, DimensionId::Schemes | DimensionId::Levels));
        let levels = self.levels.clone().map_or((0..=3).map(Level::Uniform).collect(), |levels| levels.0);
        is_wanted.then(|| Refinement { schemes: self.schemes.clone(), levels, at_limit: self.at_limit })
    }

    /// The views that are asked for, or else the one that shows what differs.
    fn sheet_views(&self, is_refined: bool, settings: &[Setting], options: &SceneOptions) -> Vec<PanelView> {
        if !self.views.is_empty() {
            return self.views.clone();
        }
        let variations = || settings.iter().flat_map(|setting| &setting.variations);
        let only_meshes_differ = variations().all(Variation::only_modifies) && (is_refined || !settings.is_empty());
        let makes_figure = options.makes_figure() || variations().any(Variation::makes_figure);
        vec![match makes_figure || options.value("integrator").is_some() {
            false if only_meshes_differ => PanelView::Wireframe,
            false if self.contact => PanelView::Clay,
            _ => PanelView::Render,
        }]
    }

    fn sources(
        &self,
        inputs: &[(String, Scene)],
        options: &SceneOptions,
        settings: &[Setting],
        mut inspect: impl FnMut(&Scene) -> Result<()>,
    ) -> Result<Vec<Source>> {
        let mut combinations: Vec<Vec<&Variation>> = vec![Vec::new()];
        for Setting { variations, .. } in settings {
            let extended = |earlier: &Vec<_>| {
                Vec::from_iter(variations.iter().map(|variation| [&earlier[..], &[variation]].concat()))
            };
            combinations = combinations.iter().flat_map(extended).collect();
        }
        let mut all_variations = settings.iter().flat_map(|setting| &setting.variations);
        let goes_round =
            all_variations.any(|variation| ["from", "azimuth", "elevation"].iter().any(|name| variation.has(name)));

        let mut sources = Vec::new();
        for (input, (_, loaded)) in inputs.iter().enumerate() {
            inspect(loaded)?;
            for variations in &combinations {
                let mut scene = loaded.clone();
                // Models are compared through one camera, and not each through that of its own file.
                if goes_round || (inputs.len() > 1 && scene.bare_model().is_some()) {
                    scene.unplace_camera(&[]);
                }
                options.apply_varied(variations, &mut scene, &mut inspect)?;
                for keys in [&["views"][..], &["render", "region"], &["output", "layers"], &["output", "depth_scale"]] {
                    scene.remove(keys);
                }
                let object = variations.iter().find_map(|variation| variation.object()).or(options.object());
                sources.push(Source { scene, input, object: object.map(str::to_owned) });
            }
        }
        Ok(sources)
    }

    /// Gives each scene the size of a panel, unless a flag has given it one. Panels are square, unless the first scene
    /// places its camera for another shape.
    fn size_panels(&self, request: &mut Request, arrangement: &Arrangement) -> Result<()> {
        let SceneDesc { camera, render, .. } = request.sources[0].scene.describe()?;
        let [width, height] = render.size().map(f64::from);
        let stretch = if camera.position.is_some() { (width / height).sqrt().clamp(0.5, 2.0) } else { 1.0 };
        let side = if let Some(Length { points }) = self.width {
            let uncaptioned = Arrangement { captions: Captions::default(), ..arrangement.clone() };
            let columns = uncaptioned.grid(&request.dimensions(&request.usual_methods()))?.columns;
            (f64::from(points) / 72.0 * PRINTED_RESOLUTION / columns as f64 / stretch).clamp(CONTACT_PANEL_SIDE, 1600.0)
        } else if self.has_page {
            PAGE_PANEL_SIDE
        } else if self.contact {
            CONTACT_PANEL_SIDE
        } else if request.refinement.is_some() {
            LEVELS_PANEL_SIDE
        } else {
            FIGURE_PANEL_SIDE
        };
        for Source { scene, .. } in &mut request.sources {
            if !scene.was_set("render.size") {
                scene.put(
                    &["render", "size"],
                    [side * stretch, side / stretch].map(|length| length.round() as u32).to_vec(),
                )?;
            }
        }
        let [width, height] = request.panel_size()?.map(u128::from);
        limits::check("pixels", request.most_pictures() * width * height, u64::MAX, BYTES_PER_PIXEL)
    }
}

/// Refuses settings of which one would replace another, since the captions would then be false.
fn check_settings(settings: &[Setting], is_refined: bool) -> Result<()> {
    let mut earlier_names: Vec<&str> = Vec::new();
    for setting in settings {
        let names = Vec::from_iter(setting.variations.iter().flat_map(Variation::exclusive_names));
        if let Some(name) = names.iter().find(|name| earlier_names.contains(name)) {
            bail!("`{}` can vary only once", printable(name));
        }
        earlier_names.extend(names);
    }
    if is_refined && earlier_names.contains(&"subdivide") {
        let error = Error::new("`subdivide` cannot vary on a sheet of levels or of distances to the limit");
        return Err(error.help("vary `--levels` and `--schemes` instead"));
    }
    Ok(())
}

fn varied_dimensions(inputs: &[(String, Scene)], settings: &[Setting]) -> Vec<Dimension> {
    let captions = inputs.iter().map(|(name, _)| name.clone()).collect();
    let mut dimensions = vec![Dimension { id: DimensionId::Inputs, name: "input".to_owned(), captions }];
    for (number, Setting { name, variations }) in settings.iter().enumerate() {
        let captions = variations.iter().map(|variation| variation.caption.clone()).collect();
        dimensions.push(Dimension { id: DimensionId::Setting(number), name: name.clone(), captions });
    }
    dimensions
}

/// The views of a page: those of the sheet, and for levels every other that is quick and has something to show.
fn page_views(mut views: Vec<PanelView>, refinement: Option<&Refinement>) -> Vec<PanelView> {
    use PanelView::{Clay, Distance, Flat, ReflectionLines, Smooth, Tiles, Wireframe};
    let Some(Refinement { levels, .. }) = refinement else { return views };
    let tiles = levels.contains(&Level::Auto).then_some(Tiles);
    for view in [Wireframe, Clay, Smooth, Flat, ReflectionLines, Distance].into_iter().chain(tiles) {
        if !views.contains(&view) {
            views.push(view);
        }
    }
    views
}
