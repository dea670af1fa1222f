//! Measurements as aligned text, as a short table for a report, and as CSV.

use std::io::{self, Write};

use serde_json::Value;

use super::keys::Key;
use super::measure::{GRIDS, Run, Tracing};
use crate::base::units::{bytes, counted, rounded, with_thousands};
use crate::report::table::{self, aligned};

const BUILD_HEADINGS: [&str; 9] =
    ["build ms", "spread", "Mtri/s", "SAH cost", "nodes", "depth", "leaf fill", "size", "pays off after"];
const TRACING_HEADINGS: [&str; 6] = ["rays", "count", "Mrays/s", "spread", "nodes/ray", "triangles/ray"];

/// The rays of second bounces are left out of a short table.
const LEFT_OUT_RAYS: [&str; 2] = ["bounce2", "shadow2"];

/// A row that starts with the cells which tell its run from the others. Without a run, those are their headings.
fn row_of(keys: &[Key], run: Option<&Run>, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    keys.iter().map(|key| run.map_or(key.heading().to_owned(), |run| key.cell(run))).chain(cells).collect()
}

/// The number of the first columns, which hold names.
fn label_columns(keys: &[Key]) -> usize {
    1 + usize::from(keys.contains(&Key::Input))
}

/// Two tables of aligned text: one for building, and one for tracing.
pub fn text(runs: &[Run]) -> String {
    let keys = Key::all_for(runs);
    let mut build_rows = vec![row_of(&keys, None, BUILD_HEADINGS.map(String::from))];
    let mut tracing_rows = vec![row_of(&keys, None, TRACING_HEADINGS.map(String::from))];
    for run in runs {
        build_rows.push(row_of(&keys, Some(run), build_cells(run)));
        tracing_rows.extend(run.rays.iter().map(|tracing| row_of(&keys, Some(run), tracing_cells(tracing))));
    }
    [build_rows, tracing_rows].map(|rows| aligned(&rows, label_columns(&keys))).join("\n\n")
}

/// One row for each run, with three significant digits.
pub fn short(runs: &[Run], markup: table::Markup) -> String {
    let keys = Key::all_for(runs);
    let mut ray_names = Vec::new();
    for tracing in runs.iter().flat_map(|run| &run.rays) {
        if !ray_names.contains(&tracing.name) && !LEFT_OUT_RAYS.contains(&tracing.name) {
            ray_names.push(tracing.name);
        }
    }

    let ray_headings = ray_names.iter().map(|name| format!("{name} Mrays/s"));
    let mut rows =
        vec![row_of(&keys, None, ["build ms", "SAH cost", "MB"].map(String::from).into_iter().chain(ray_headings))];
    for run in runs {
        let speed = |name: &&str| Some(run.rays.iter().find(|tracing| tracing.name == *name)?.mrays_per_s);
        let figures = [run.build_ms, run.tree.sah_cost, run.tree.bytes as f64 / 1e6].map(Some).into_iter();
        let cells =
            figures.chain(ray_names.iter().map(speed)).map(|figure| figure.map(three_digits).unwrap_or_default());
        rows.push(row_of(&keys, Some(run), cells));
    }
    markup.table(&rows, label_columns(&keys))
}

fn three_digits(value: f64) -> String {
    let decimals = if value > 0.0 { 2 - (1.0005 * value).log10().floor() as i32 } else { 0 };
    if decimals > 0 {
        return format!("{value:.*}", decimals as usize);
    }
    let step = 10_f64.powi(-decimals);
    with_thousands(((value / step).round() * step) as u64)
}

fn build_cells(run: &Run) -> [String; BUILD_HEADINGS.len()] {
    [
        rounded(run.build_ms),
        format!("{}–{}", rounded(run.build_ms_min), rounded(run.build_ms_max)),
        rounded(run.mtriangles_per_s),
        rounded(run.tree.sah_cost),
        with_thousands(run.tree.nodes),
        run.tree.depth.to_string(),
        format!("{:.1}", run.tree.triangles_per_leaf),
        bytes(run.tree.bytes as f64),
        payoff_cell(run),
    ]
}

fn payoff_cell(run: &Run) -> String {
    if run.name == GRIDS {
        return String::new();
    }
    match run.pays_off_after_rays {
        Some(0.0) => "quickest".to_owned(),
        Some(rays) => {
            // The payoff is a ratio of two differences of times, so it has only two significant digits.
            let step = 10_f64.powf(rays.log10().floor() - 1.0).max(1.0);
            counted(((rays / step).round() * step) as usize, "ray")
        }
        None if run.is_within_noise => "unclear".to_owned(),
        None => "never".to_owned(),
    }
}

fn tracing_cells(tracing: &Tracing) -> [String; TRACING_HEADINGS.len()] {
    [
        tracing.name.to_owned(),
        with_thousands(tracing.count),
        rounded(tracing.mrays_per_s),
        format!("{}–{}", rounded(tracing.mrays_per_s_min), rounded(tracing.mrays_per_s_max)),
        rounded(tracing.nodes_per_ray),
        rounded(tracing.triangles_per_ray),
    ]
}

/// A name that a spreadsheet will keep as text. Without the apostrophe, it would run a cell that starts like a formula,
/// and turn one like `1e3` or `3-4` into a number or a date.
fn spreadsheet_text(name: &str) -> String {
    let prefix = if name.starts_with(char::is_alphabetic) { "" } else { "'" };
    format!("{prefix}{}", name.replace(char::is_control, " "))
}

/// The fields that end a row of the CSV, so that the columns before them keep their numbers.
const LAST_FIELDS: [&str; 2] = ["bins", "leaf_size"];

/// One row of the CSV, with the heading of each cell.
#[derive(Default)]
struct CsvRow {
    headings: Vec<String>,
    cells: Vec<String>,
}

impl CsvRow {
    fn add(&mut self, heading: &str, cell: String) {
        self.headings.push(heading.to_owned());
        self.cells.push(cell);
    }

    /// Adds the fields of a JSON object but its lists, or if `is_last` only those that end a row. The field `name` gets the heading `name_heading`.
    fn add_fields(&mut self, object: &Value, name_heading: &str, is_last: bool) {
        for (key, value) in object.as_object().into_iter().flatten() {
            if LAST_FIELDS.contains(&key.as_str()) != is_last {
                continue;
            }
            let heading = if key == "name" { name_heading } else { key };
            match value {
                Value::Array(_) => {}
                Value::String(text) => self.add(heading, spreadsheet_text(text)),
                Value::Null => self.add(heading, String::new()),
                number => self.add(heading, number.to_string()),
            }
        }
    }
}

/// Writes a row for each run and kind of ray, with the fields of the JSON.
pub fn csv(runs: &[Run], out: impl Write) -> io::Result<()> {
    let mut rows = Vec::new();
    for run in runs {
        for tracing in &run.rays {
            let mut row = CsvRow::default();
            let of_run = serde_json::to_value(run)?;
            row.add_fields(&of_run, "builder", false);
            row.add_fields(&serde_json::to_value(tracing)?, "rays", false);
            row.add_fields(&of_run, "builder", true);
            rows.push(row);
        }
    }

    let mut writer = csv::Writer::from_writer(out);
    if let Some(first) = rows.first() {
        writer.write_record(&first.headings)?;
    }
    for row in &rows {
        writer.write_record(&row.cells)?;
    }
    writer.flush()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::Level;

    #[test]
    fn the_level_auto_stands_under_the_heading_level() {
        let mut out = Vec::new();
        csv(&[Run { level: Some(Level::Auto), ..Run::example(2.0, 3.0) }], &mut out).unwrap();
        let text = String::from_utf8(out).unwrap();
        assert!(text.starts_with("input,builder,level,threads,") && text.contains("\na.obj,sah,auto,1,"), "{text}");
    }

    #[test]
    fn a_short_table_keeps_three_digits() {
        let spelt = [0.012_345, 0.9996, 9.996, 12.34, 99.96, 1234.5].map(three_digits);
        assert_eq!(spelt, ["0.0123", "1.00", "10.0", "12.3", "100", "1,230"]);
    }

    #[test]
    fn a_name_like_a_formula_stays_text() {
        let mut out = Vec::new();
        csv(&[Run { input: "=1+1,\"a\".obj".to_owned(), ..Run::example(2.0, 3.0) }], &mut out).unwrap();
        let text = String::from_utf8(out).unwrap();
        assert!(
            text.starts_with("input,builder,level,") && text.contains("\n\"'=1+1,\"\"a\"\".obj\",sah,,1,"),
            "{text}"
        );
    }
}
