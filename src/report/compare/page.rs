//! A comparison as one self-contained web page.

use std::io::{self, Write};

use glam::Vec2;
use serde_json::{Value, json};

use super::panels::{Comparison, Panel};
use super::request::{Dimension, DimensionId};
use super::scales::Scale;
use super::shot::Shot;
use crate::base::par_map;
use crate::base::units::counted;
use crate::image::canvas::Pen;
use crate::image::drawing::Drawing;
use crate::io::png;
use crate::report::colors::{FAINT_INK, PAPER};

/// The pen of the legends, before the page scales them down to fit beside the pictures.
const LEGEND_PEN: Pen = Pen { size: 26.0, color: FAINT_INK };
const LEGEND_LENGTH: f32 = 780.0;

fn picture_url(shot: &Shot) -> io::Result<String> {
    let mut drawing = Drawing { size: shot.size(), paper: Some(PAPER), marks: Vec::new() };
    shot.draw(&mut drawing, Vec2::ZERO, (shot.size().x / 40.0).max(9.0));
    png::data_url(&drawing.to_canvas())
}

fn panel_json(panel: &Panel) -> io::Result<Value> {
    let pictures = panel.shots.iter().map(picture_url).collect::<io::Result<Vec<_>>>()?;
    let caption =
        panel.measurements.as_ref().map_or(counted(panel.triangles, "triangle"), |found| found.captions().join(", "));
    Ok(json!({ "caption": caption, "pictures": pictures }))
}

/// The legends of one view below one another, if it has any.
fn legend_url(comparison: &Comparison, view: usize) -> io::Result<Option<String>> {
    let scales = Scale::distinct(comparison.panels.iter().flat_map(|panel| &panel.shots[view].scales));
    let mut drawing = Drawing { paper: Some(PAPER), ..Drawing::default() };
    let mut height = 0.0;
    for bar in scales.into_iter().filter_map(|scale| scale.bar(LEGEND_LENGTH, LEGEND_PEN)) {
        height += bar.draw_level(&mut drawing, Vec2::new(0.0, height), LEGEND_LENGTH, LEGEND_PEN).round();
    }
    drawing.size = Vec2::new(LEGEND_LENGTH, height);
    (height > 0.0).then(|| png::data_url(&drawing.to_canvas())).transpose()
}

/// A dropdown of the page.
fn choice_json(dimension: &Dimension) -> Value {
    let id = if let DimensionId::Setting(number) = dimension.id {
        format!("setting-{number}")
    } else {
        dimension.name.clone()
    };
    let in_dropdown = |caption: &String| match dimension.id {
        DimensionId::Levels => caption.trim_start_matches("level ").to_owned(),
        _ => caption.clone(),
    };
    let options = Vec::from_iter(dimension.captions.iter().map(in_dropdown));
    json!({ "id": id, "name": dimension.name, "options": options, "captions": dimension.captions })
}

/// Writes `page.html` with the comparison's pictures and captions in it.
pub fn write(comparison: &Comparison, mut out: impl Write) -> io::Result<()> {
    let Comparison { dimensions, panels, style, .. } = comparison;
    let legends =
        (0..panels[0].shots.len()).map(|view| legend_url(comparison, view)).collect::<io::Result<Vec<_>>>()?;
    let inputs = &dimensions[0].captions;
    let is_offered = |dimension: &&Dimension| dimension.id != DimensionId::Inputs || inputs.len() > 1;
    let data = json!({
        "title": style.title.clone().unwrap_or_else(|| inputs.join(", ")),
        "size": panels[0].shots[0].picture.size(),
        "choices": Vec::from_iter(dimensions.iter().filter(is_offered).map(choice_json)),
        "legends": legends,
        "panels": par_map(panels, panel_json).into_iter().collect::<io::Result<Vec<_>>>()?,
    });

    // The user's names reach the page only as JSON, in which no `<` is left to end the script.
    let (before, after) = include_str!("page.html").split_once("{DATA}").expect("the page has a place for its data");
    write!(out, "{before}{}{after}", data.to_string().replace('<', "\\u003c"))
}
