//! A comparison as one self-contained web page.

use std::io::{self, Write};

use base64::Engine;
use serde_json::json;

use super::panels::{Comparison, Panel, PanelView};
use super::sheet;
use crate::base::par_map;
use crate::image::canvas::Canvas;
use crate::io::png;

fn data_url(canvas: &Canvas) -> io::Result<String> {
    let mut bytes = Vec::new();
    png::write_canvas(canvas, &mut bytes)?;
    Ok(format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes)))
}

pub fn write(comparison: &Comparison, out: &mut impl Write) -> io::Result<()> {
    let panel = |panel: &Panel| {
        let pictures = panel.pictures.iter().map(data_url).collect::<io::Result<Vec<_>>>()?;
        Ok(json!({ "caption": panel.captions().join(", "), "pictures": pictures }))
    };
    let legend = |&view: &PanelView| sheet::legend(comparison, view, 26.0).as_ref().map(data_url).transpose();
    let data = json!({
        "title": comparison.title,
        "size": comparison.panels[0].pictures[0].size,
        "scheme": comparison.methods.iter().map(|method| method.name()).collect::<Vec<_>>(),
        "level": comparison.levels,
        "view": comparison.views.iter().map(|view| view.label()).collect::<Vec<_>>(),
        "legends": comparison.views.iter().map(legend).collect::<io::Result<Vec<_>>>()?,
        "panels": par_map(&comparison.panels, panel).into_iter().collect::<io::Result<Vec<_>>>()?,
    });
    // The user's names reach the page only as JSON, in which no `<` is left to end the script.
    let (before, after) = include_str!("page.html").split_once("{DATA}").expect("the page has a place for its data");
    write!(out, "{before}{}{after}", data.to_string().replace('<', "\\u003c"))
}
