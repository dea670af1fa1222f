//! A comparison as one labelled picture: levels across, schemes and views down.

use glam::Vec2;

use super::panels::{Comparison, DISTANCES, Method, Panel, PanelView};
use crate::image::canvas::{Align, Canvas, Pen};
use crate::report::colors::{FAINT_INK, INK, PAPER};

const LEGEND_TITLE: &str = "distance to the limit, as a share of the model's diagonal";
/// The note at the foot of a sheet without a legend.
const DISTANCE_NOTE: &str = "Distances are the greatest found, as a share of the model's diagonal.";

fn tick_label(share: f64) -> String {
    format!("{}%", (1e5 * share).round() / 1e3)
}

/// A view's legend by itself, if it has one. `letter_size` is in pixels.
pub fn legend(comparison: &Comparison, view: PanelView, letter_size: f32) -> Option<Canvas> {
    let width = 30.0 * letter_size;
    let pen = Pen { size: letter_size, color: FAINT_INK };
    let mut canvas = Canvas::new([width as usize, (3.8 * letter_size) as usize], PAPER);
    match view {
        PanelView::Distance => DISTANCES.draw_legend(&mut canvas, Vec2::ZERO, width, pen, LEGEND_TITLE, tick_label),
        PanelView::Curvature => comparison.curvatures.as_ref()?.draw(&mut canvas, Vec2::ZERO, width, pen),
        _ => return None,
    }
    Some(canvas)
}

/// Draws the sheet, with those of the comparison's views that are in `views`.
pub fn draw(comparison: &Comparison, views: &[PanelView]) -> Canvas {
    let [width, height] = comparison.panels[0].pictures[0].size;
    let letter_size = (width as f32 / 22.0).clamp(9.0, 30.0).round();
    let legends: Vec<Canvas> = views.iter().filter_map(|&view| legend(comparison, view, 0.9 * letter_size)).collect();
    let shown_count = comparison.views.iter().filter(|view| views.contains(view)).count();

    // Lengths are multiples of the letters' size. A row is its heading, a picture for each view, and two captions.
    let em = letter_size as usize;
    let margin = 3 * em / 2;
    let gap = em / 2;
    let top = 4 * em;
    let columns = comparison.levels.len();
    let column_step = width + gap;
    let row_step = shown_count * (height + gap) + 6 * em;
    let bottom = top + comparison.methods.len() * row_step;
    let [footer_width, footer_height] = match legends.first() {
        Some(legend) => [legend.size[0], legends.len() * (legend.size[1] + em)],
        None => [0, 2 * em],
    };
    let inner_width = (columns * column_step - gap).max(footer_width);
    let mut canvas = Canvas::new([2 * margin + inner_width, bottom + footer_height], PAPER);

    let pen = Pen { size: letter_size, color: INK };
    let title_pen = Pen { size: 1.5 * letter_size, ..pen };
    let heading_pen = Pen { size: 1.1 * letter_size, ..pen };
    let faint_pen = Pen { size: 0.9 * letter_size, color: FAINT_INK };
    write(&mut canvas, [margin, 5 * em / 2], title_pen, &comparison.title, inner_width);

    for (index, panel) in comparison.panels.iter().enumerate() {
        let column = index % columns;
        let x = margin + column * column_step;
        let mut y = top + index / columns * row_step + 2 * em;
        write(&mut canvas, [x, y - gap], heading_pen, &heading(panel), width);

        for (view, picture) in comparison.views.iter().zip(&panel.pictures) {
            if !views.contains(view) {
                continue;
            }
            canvas.paste([x, y], picture);
            if column == 0 && shown_count > 1 {
                write(&mut canvas, [x + gap, y + 5 * em / 4], faint_pen, view.label(), inner_width);
            }
            y += height + gap;
        }

        let [cost, distance] = panel.captions();
        write(&mut canvas, [x, y + em], pen, &cost, width);
        write(&mut canvas, [x, y + em + 4 * em / 3], faint_pen, &distance, width);
    }

    for (row, legend) in legends.iter().enumerate() {
        canvas.paste([margin, bottom + row * (legend.size[1] + em)], legend);
    }
    if legends.is_empty() {
        write(&mut canvas, [margin, bottom + em / 2], faint_pen, DISTANCE_NOTE, inner_width);
    }
    canvas
}

/// Writes a line from the left end of its baseline, in smaller letters if it would be wider than `room`.
fn write(canvas: &mut Canvas, [x, y]: [usize; 2], pen: Pen, text: &str, room: usize) {
    canvas.text(Vec2::new(x as f32, y as f32), Align::Left, pen.fitting(text, room as f32), text);
}

fn heading(panel: &Panel) -> String {
    match panel.method {
        Method::Tessellation if let Some(level) = panel.level.uniform() => {
            let segments = 1_u64 << level;
            format!("level {level}: {segments} × {segments} a patch")
        }
        method => format!("{}, level {}", method.name(), panel.level),
    }
}
