//! Writing a drawing as SVG, with its pictures inside the file and its texts as text.

use std::io::{self, Write};

use glam::{Vec2, Vec4};

use super::png;
use super::text::xml_escaped;
use crate::image::canvas::Align;
use crate::image::drawing::{Drawing, Mark};

/// Writes a drawing at a scale. A point is 1/72 of an inch.
pub fn write(drawing: &Drawing, points_per_pixel: f32, mut out: impl Write) -> io::Result<()> {
    let Vec2 { x: width, y: height } = drawing.size;
    let Vec2 { x: page_width, y: page_height } = drawing.size * points_per_pixel;
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{page_width}pt" height="{page_height}pt" viewBox="0 0 {width} {height}" font-family="'DejaVu Sans', Verdana, sans-serif" xml:space="preserve">"#
    )?;
    let paper = drawing.paper.map(|color| Mark::Rectangle { corner: Vec2::ZERO, size: drawing.size, color });
    for mark in paper.iter().chain(&drawing.marks) {
        writeln!(out, "{}", element_of(mark)?)?;
    }
    writeln!(out, "</svg>")
}

fn element_of(mark: &Mark) -> io::Result<String> {
    let place = |corner: Vec2, size: Vec2| {
        format!(r#"x="{}" y="{}" width="{}" height="{}""#, corner.x, corner.y, size.x, size.y)
    };
    Ok(match *mark {
        Mark::Picture { corner, ref canvas } => {
            format!(r#"<image {} xlink:href="{}"/>"#, place(corner, canvas.extent()), png::data_url(canvas)?)
        }
        Mark::Rectangle { corner, size, color } => format!(r#"<rect {} fill="{}"/>"#, place(corner, size), hex(color)),
        Mark::Text { anchor: Vec2 { x, y }, align, pen, ref text } => {
            let alignment = match align {
                Align::Left => String::new(),
                Align::Center => r#" text-anchor="middle""#.to_owned(),
                Align::Upwards => format!(r#" text-anchor="middle" transform="rotate(-90 {x} {y})""#),
            };
            let style = format!(r#"font-size="{}" fill="{}""#, pen.size, hex(pen.color));
            format!(r#"<text x="{x}" y="{y}" {style}{alignment}>{}</text>"#, xml_escaped(text))
        }
    })
}

fn hex(color: Vec4) -> String {
    let [red, green, blue, _] = (255.0 * color + 0.5).to_array().map(|channel| channel as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}
