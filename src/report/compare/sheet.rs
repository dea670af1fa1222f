//! The layout of a sheet: its title, its pictures with their captions, and its legends.

use std::io::{self, Write};
use std::path::Path;

use glam::Vec2;

use super::grid::Cell;
use super::page;
use super::panels::Comparison;
use super::scales::Scale;
use super::shot::Shot;
use super::style::LegendPlace;
use crate::base::units::counted;
use crate::base::{Error, Result, Warnings};
use crate::image::canvas::{Align, Pen};
use crate::image::color_bar::ColorBar;
use crate::image::drawing::Drawing;
use crate::io::{files, pdf, png, svg};
use crate::report::colors::{FAINT_INK, INK, PAPER};

/// The note at the foot of a sheet whose measurements no legend explains.
const DISTANCE_NOTE: &str = "Distances are the greatest found, as a share of the model's diagonal.";
/// A sheet without a stated width is printed at 96 pixels to the inch.
const USUAL_POINTS_PER_PIXEL: f32 = 0.75;
const USUAL_FONT_POINTS: f32 = 9.0;

// Lengths in units of the letters' size.
const MARGIN: f32 = 0.6;
const GAP: f32 = 0.4;
const LINE: f32 = 1.3;
const LONGEST_LEGEND: f32 = 30.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SheetFormat {
    Png,
    Svg,
    Pdf,
    Page,
}

impl SheetFormat {
    pub const EXTENSIONS: [(&str, Self); 4] =
        [("png", Self::Png), ("pdf", Self::Pdf), ("svg", Self::Svg), ("html", Self::Page)];

    pub fn of(path: &Path) -> Result<Self> {
        files::by_extension(path, &Self::EXTENSIONS)
    }
}

pub struct LaidOutSheet {
    pub drawing: Drawing,
    points_per_pixel: f32,
}

impl Comparison {
    /// Lays the sheet out, and warns of text that it cannot show.
    pub fn sheet(&self, warnings: &mut Warnings) -> Result<LaidOutSheet> {
        let (layout, points_per_pixel) = self.fit_layout()?;
        let (mut drawing, places) = layout.draw_all_but_pictures();
        let mut left_out = 0;
        for (cell, corner) in self.grid.cells.iter().zip(places) {
            left_out = left_out.max(self.shot(cell).draw(&mut drawing, corner, layout.letter_size));
        }
        let is_transparent = self.grid.cells.iter().any(|cell| self.shot(cell).picture.encoding.is_transparent);
        drawing.paper = (!is_transparent).then_some(PAPER);

        if left_out > 0 {
            let numbers = counted(left_out, "vertex number");
            warnings.push(format!(
                "a panel has no room for {numbers}; `--zoom` and `--look-at`, or an `--inset`, show more"
            ));
        }
        if let Some(letter) = drawing.missing_letter() {
            warnings.push(format!("the built-in font lacks `{letter}`; such letters show only in an SVG or a page"));
        }
        Ok(LaidOutSheet { drawing, points_per_pixel })
    }

    /// Writes the `sheet` of this comparison, or its page.
    pub fn write(&self, sheet: &LaidOutSheet, format: SheetFormat, out: impl Write) -> io::Result<()> {
        match format {
            SheetFormat::Png => png::write_canvas(&sheet.drawing.to_canvas(), out),
            SheetFormat::Svg => svg::write(&sheet.drawing, sheet.points_per_pixel, out),
            SheetFormat::Pdf => pdf::write(&sheet.drawing, sheet.points_per_pixel, out),
            SheetFormat::Page => page::write(self, out),
        }
    }

    fn shot(&self, cell: &Cell) -> &Shot {
        &self.panels[cell.panel].shots[cell.view]
    }

    /// The layout whose letters have the size that is asked for, with the scale at which it is printed.
    fn fit_layout(&self) -> Result<(Layout<'_>, f32)> {
        let cell_size = self.grid.cells.iter().map(|cell| self.shot(cell).size()).fold(Vec2::ZERO, Vec2::max);
        let layout_of = |letter_size: f32| Layout { comparison: self, cell_size, letter_size };
        let Some(width) = self.style.width else {
            let usual = (cell_size.x / 20.0).clamp(9.0, 30.0).round();
            let letter_size = self.style.font_size.map_or(usual, |points| points / USUAL_POINTS_PER_PIXEL);
            return Ok((layout_of(letter_size), USUAL_POINTS_PER_PIXEL));
        };

        // Larger letters widen the sheet in pixels, which takes larger letters again, so this iterates to a fixed point.
        let share_of_width = self.style.font_size.unwrap_or(USUAL_FONT_POINTS) / width.points;
        let mut letter_size = 1.0;
        for _ in 0..40 {
            letter_size = share_of_width * layout_of(letter_size).draw_all_but_pictures().0.size.x;
            if letter_size > cell_size.x {
                return Err(Error::new("the letters leave the panels no room")
                    .help("give a greater `--width`, or a smaller `--font-size`"));
            }
        }
        let pixels = layout_of(letter_size).draw_all_but_pictures().0.size.x;
        Ok((layout_of(letter_size), width.points / pixels))
    }
}

struct Layout<'a> {
    comparison: &'a Comparison,
    /// The size of the largest picture.
    cell_size: Vec2,
    /// The size of the captions' letters in pixels.
    letter_size: f32,
}

/// One line of a caption.
struct Line {
    text: String,
    pen: Pen,
}

impl Layout<'_> {
    /// A length in whole pixels.
    fn units(&self, count: f32) -> f32 {
        (count * self.letter_size).round()
    }

    fn pen(&self) -> Pen {
        Pen { size: self.letter_size, color: INK }
    }

    fn faint_pen(&self) -> Pen {
        Pen { size: 0.9 * self.letter_size, color: FAINT_INK }
    }

    /// A text as lines that fit some `room`. Only a word that is too long by itself is made smaller.
    fn lines(&self, text: &str, pen: Pen, room: f32) -> Vec<Line> {
        pen.wrapped(text, room).into_iter().map(|text| Line { pen: pen.fitting(&text, room), text }).collect()
    }

    /// The room that the longest of some captions takes across its lines.
    fn depth_of(&self, captions: &[Vec<Line>]) -> f32 {
        captions.iter().map(|lines| self.units(LINE * lines.len() as f32)).fold(0.0, f32::max)
    }

    /// Writes lines below one another, or for `Align::Upwards` beside one another, from the edge at `start`.
    fn write(&self, drawing: &mut Drawing, lines: &[Line], start: Vec2, align: Align) {
        let onward = if matches!(align, Align::Upwards) { Vec2::X } else { Vec2::Y };
        for (number, Line { text, pen }) in lines.iter().enumerate() {
            drawing.text(start + onward * self.letter_size * (1.0 + LINE * number as f32), align, *pen, text);
        }
    }

    fn caption_of(&self, cell: &Cell) -> Vec<Line> {
        let mut lines = self.lines(&cell.caption, self.pen(), self.cell_size.x);
        if let (true, Some(measurements)) = (cell.has_measurements, &self.comparison.panels[cell.panel].measurements) {
            lines.extend(
                measurements.captions().iter().flat_map(|text| self.lines(text, self.faint_pen(), self.cell_size.x)),
            );
        }
        lines
    }

    /// The drawing of all texts and legends, and the top left corner of each picture.
    fn draw_all_but_pictures(&self) -> (Drawing, Vec<Vec2>) {
        let Comparison { grid, style, .. } = self.comparison;
        let gap = self.units(GAP).max(1.0);
        let margin = self.units(MARGIN);
        let wrapped = |captions: &[String], room: f32| {
            Vec::from_iter(captions.iter().map(|text| self.lines(text, self.pen(), room)))
        };
        let column_captions = wrapped(&grid.column_captions, self.cell_size.x);
        let row_captions = wrapped(&grid.row_captions, self.cell_size.y);
        let captions = Vec::from_iter(grid.cells.iter().map(|cell| self.caption_of(cell)));
        let row_steps = Vec::from_iter(captions.chunks(grid.columns).map(|row| {
            let depth = self.depth_of(row);
            self.cell_size.y + gap + if depth > 0.0 { depth + gap } else { 0.0 }
        }));
        let column_step = self.cell_size.x + gap;
        let grid_size = Vec2::new(grid.columns as f32 * column_step, row_steps.iter().sum()) - gap;

        // Whatever stands above the pictures or to their left pushes them away.
        let mut drawing = Drawing::default();
        let mut origin = Vec2::splat(margin);
        let title_pen = Pen { size: 1.3 * self.letter_size, ..self.pen() };
        for Line { text, pen } in self.lines(style.title.as_deref().unwrap_or_default(), title_pen, grid_size.x) {
            drawing.text(origin + Vec2::Y * title_pen.size, Align::Left, pen, &text);
            origin.y += self.units(2.0);
        }
        let before_pictures = Vec2::new(self.depth_of(&row_captions), self.depth_of(&column_captions));
        let before_pictures = before_pictures + before_pictures.min(Vec2::splat(gap / 2.0)).round();
        match style.legend_place {
            LegendPlace::Top => {
                origin.y += self.draw_legends(&mut drawing, origin + Vec2::X * before_pictures.x, grid_size)
            }
            LegendPlace::Left => {
                origin.x += self.draw_legends(&mut drawing, origin + Vec2::Y * before_pictures.y, grid_size)
            }
            _ => {}
        }
        let first_corner = (origin + before_pictures).round();

        for (column, lines) in column_captions.iter().enumerate() {
            let middle = first_corner.x + column as f32 * column_step + self.cell_size.x / 2.0;
            let top = origin.y + self.depth_of(&column_captions) - self.units(LINE * lines.len() as f32);
            self.write(&mut drawing, lines, Vec2::new(middle, top), Align::Center);
        }
        let mut places = Vec::new();
        let mut top = first_corner.y;
        for (row, captions) in captions.chunks(grid.columns).enumerate() {
            if let Some(lines) = row_captions.get(row) {
                let left = origin.x + self.depth_of(&row_captions) - self.units(LINE * lines.len() as f32);
                self.write(&mut drawing, lines, Vec2::new(left, top + self.cell_size.y / 2.0), Align::Upwards);
            }
            for (column, lines) in captions.iter().enumerate() {
                let corner = Vec2::new(first_corner.x + column as f32 * column_step, top);
                self.write(
                    &mut drawing,
                    lines,
                    corner + self.cell_size * Vec2::new(0.5, 1.0) + Vec2::Y * gap / 2.0,
                    Align::Center,
                );
                places.push(corner);
            }
            top += row_steps[row];
        }

        let mut end = first_corner + grid_size;
        match style.legend_place {
            LegendPlace::Bottom => {
                end.y += self.draw_legends(&mut drawing, first_corner.with_y(end.y + gap), grid_size)
            }
            LegendPlace::Right => end.x += self.draw_legends(&mut drawing, first_corner.with_x(end.x + gap), grid_size),
            _ => {}
        }
        if self.needs_note() {
            let note = [self.lines(DISTANCE_NOTE, self.faint_pen(), grid_size.x)];
            self.write(&mut drawing, &note[0], first_corner.with_y(end.y + gap), Align::Left);
            end.y += gap + self.depth_of(&note);
        }
        drawing.size = (end + margin).ceil();
        (drawing, places)
    }

    fn scales(&self) -> Vec<&Scale> {
        let comparison = self.comparison;
        Scale::distinct(comparison.grid.cells.iter().flat_map(|cell| &comparison.shot(cell).scales))
    }

    fn needs_note(&self) -> bool {
        let Comparison { grid, panels, style, .. } = self.comparison;
        let is_explained = style.legend_place != LegendPlace::None && self.scales().contains(&&Scale::Distance);
        !is_explained
            && grid.cells.iter().any(|cell| cell.has_measurements && panels[cell.panel].measurements.is_some())
    }

    /// Draws the legends in the middle of a side of the pictures, which begins at `corner`. Returns the room that they
    /// take away from that side.
    fn draw_legends(&self, drawing: &mut Drawing, corner: Vec2, grid_size: Vec2) -> f32 {
        let style = &self.comparison.style;
        let is_upright = matches!(style.legend_place, LegendPlace::Left | LegendPlace::Right);
        let [along, away] = if is_upright { [Vec2::Y, Vec2::X] } else { [Vec2::X, Vec2::Y] };
        let side = grid_size.dot(along);
        let length =
            style.legend_size.map_or(side.min(self.units(LONGEST_LEGEND)), |share| share * side).round().max(1.0);

        let mut depth = 0.0;
        for bar in self.scales().into_iter().filter_map(|scale| scale.bar(length, self.pen())) {
            let corner = (corner + along * (side - length) / 2.0 + away * depth).round();
            let draw = if is_upright { ColorBar::draw_upright } else { ColorBar::draw_level };
            depth += draw(&bar, drawing, corner, length, self.pen()).round() + self.units(GAP);
        }
        depth
    }
}
