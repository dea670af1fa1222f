//! A comparison as one self-contained web page.

use std::io::{self, Write};

use base64::Engine;
use serde_json::json;

use super::panels::{Comparison, Panel};
use super::sheet;
use crate::base::par_map;
use crate::image::canvas::Canvas;
use crate::io::png;

/// The size of a legend's letters in pixels, before the page scales the legend down to fit beside the pictures.
const LEGEND_LETTER_SIZE: f32 = 26.0;

fn data_url(canvas: &Canvas) -> io::Result<String> {
    let mut bytes = Vec::new();
    png::write_canvas(canvas, &mut bytes)?;
    Ok(format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes)))
}

fn panel_json(panel: &Panel) -> io::Result<serde_json::Value> {
    let pictures = panel.pictures.iter().map(data_url).collect::<io::Result<Vec<_>>>()?;
    Ok(json!({ "caption": panel.captions().join(", "), "pictures": pictures }))
}

/// Writes `page.html` with the comparison's pictures and captions in it.
pub fn write(comparison: &Comparison, out: &mut impl Write) -> io::Result<()> {
    let mut legends = Vec::new();
    for &view in &comparison.views {
        let legend = sheet::legend(comparison, view, LEGEND_LETTER_SIZE);
        legends.push(legend.as_ref().map(data_url).transpose()?);
    }
    let panels = par_map(&comparison.panels, panel_json).into_iter().collect::<io::Result<Vec<_>>>()?;
    let data = json!({
        "title": comparison.title,
        "size": comparison.panels[0].pictures[0].size,
        "scheme": comparison.methods.iter().map(|method| method.name()).collect::<Vec<_>>(),
        "level": comparison.levels,
        "view": comparison.views.iter().map(|view| view.label()).collect::<Vec<_>>(),
        "legends": legends,
        "panels": panels,
    });

    // The user's names reach the page only as JSON, in which no `<` is left to end the script.
    let (before, after) = include_str!("page.html").split_once("{DATA}").expect("the page has a place for its data");
    write!(out, "{before}{}{after}", data.to_string().replace('<', "\\u003c"))
}
