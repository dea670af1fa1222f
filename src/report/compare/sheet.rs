//! A comparison as one labelled picture: levels across, schemes and views down.

use glam::Vec2;

use super::panels::{Comparison, DISTANCES, Method, PanelView};
use crate::image::canvas::{Align, Canvas, Pen};
use crate::report::colors::{FAINT_INK, INK, PAPER};

const LEGEND_TITLE: &str = "distance to the limit, as a share of the model's diagonal";

fn label(share: f64) -> String {
    format!("{}%", (1e5 * share).round() / 1e3)
}

/// A view's legend by itself, if it has one.
pub fn legend(comparison: &Comparison, view: PanelView, letter: f32) -> Option<Canvas> {
    let width = 30.0 * letter;
    let pen = Pen { size: letter, color: FAINT_INK };
    let mut canvas = Canvas::new([width as usize, (3.8 * letter) as usize], PAPER);
    match view {
        PanelView::Distance => DISTANCES.draw_legend(&mut canvas, Vec2::ZERO, width, pen, LEGEND_TITLE, label),
        PanelView::Curvature => comparison.curvatures.as_ref()?.draw(&mut canvas, Vec2::ZERO, width, pen),
        _ => return None,
    }
    Some(canvas)
}

/// Shows those of the comparison's views that are in `views`.
pub fn draw(comparison: &Comparison, views: &[PanelView]) -> Canvas {
    let [width, height] = comparison.panels[0].pictures[0].size;
    let letter = (width as f32 / 22.0).clamp(9.0, 30.0).round();
    let unit = letter as usize;
    let columns = comparison.levels.len();
    let shown: Vec<(usize, PanelView)> =
        comparison.views.iter().copied().enumerate().filter(|(_, view)| views.contains(view)).collect();
    let legends: Vec<Canvas> = views.iter().filter_map(|&view| legend(comparison, view, 0.9 * letter)).collect();

    // A row is its heading, a panel for each view, and two lines of captions.
    let margin = 3 * unit / 2;
    let gap = unit / 2;
    let top = 4 * unit;
    let column_step = width + gap;
    let row_step = shown.len() * (height + gap) + 6 * unit;
    let bottom = top + comparison.methods.len() * row_step;
    let footer =
        legends.first().map_or([0, 2 * unit], |legend| [legend.size[0], legends.len() * (legend.size[1] + unit)]);
    let mut canvas =
        Canvas::new([2 * margin + (columns * column_step - gap).max(footer[0]), bottom + footer[1]], PAPER);
    let room = (canvas.size[0] - 2 * margin) as f32;
    let at = |x: usize, y: usize| Vec2::new(x as f32, y as f32);
    let pen = Pen { size: letter, color: INK };
    let faint = Pen { size: 0.9 * letter, color: FAINT_INK };
    canvas.text(
        at(margin, 5 * unit / 2),
        Align::Left,
        Pen { size: 1.5 * letter, ..pen }.fitting(&comparison.title, room),
        &comparison.title,
    );

    for (index, panel) in comparison.panels.iter().enumerate() {
        let x = margin + index % columns * column_step;
        let mut y = top + index / columns * row_step + 2 * unit;
        let heading = match panel.method {
            Method::Tessellation if let Some(level) = panel.level.uniform() => {
                format!("level {level}: {0} × {0} a patch", 1_u64 << level)
            }
            method => format!("{}, level {}", method.name(), panel.level),
        };
        canvas.text(
            at(x, y - gap),
            Align::Left,
            Pen { size: 1.1 * letter, ..pen }.fitting(&heading, width as f32),
            &heading,
        );
        for &(picture, view) in &shown {
            canvas.paste([x, y], &panel.pictures[picture]);
            if index % columns == 0 && shown.len() > 1 {
                canvas.text(at(x + gap, y + 5 * unit / 4), Align::Left, faint, view.label());
            }
            y += height + gap;
        }
        for (line, (caption, pen)) in panel.captions().iter().zip([pen, faint]).enumerate() {
            canvas.text(
                at(x, y + unit + line * 4 * unit / 3),
                Align::Left,
                pen.fitting(caption, width as f32),
                caption,
            );
        }
    }
    let note = "Distances are the greatest found, as a share of the model's diagonal.";
    for (row, legend) in legends.iter().enumerate() {
        canvas.paste([margin, bottom + row * (legend.size[1] + unit)], legend);
    }
    if legends.is_empty() {
        canvas.text(at(margin, bottom + unit / 2), Align::Left, faint.fitting(note, room), note);
    }
    canvas
}
