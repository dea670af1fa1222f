//! Measurements as aligned text and as CSV.

use std::io::{self, Write};

use serde_json::Value;

use super::measure::{GRIDS, Run, Tracing};
use crate::base::units::{bytes, counted, rounded, with_thousands};
use crate::report::table::aligned;

const BUILD_HEADINGS: [&str; 9] =
    ["build ms", "spread", "Mtri/s", "SAH cost", "nodes", "depth", "leaf fill", "size", "pays off after"];
const TRACING_HEADINGS: [&str; 6] = ["rays", "count", "Mrays/s", "spread", "nodes/ray", "triangles/ray"];

/// Two tables of aligned text: one for building, and one for tracing.
pub fn text(runs: &[Run]) -> String {
    let has_levels = runs.iter().any(|run| run.level.is_some());
    let has_thread_counts = runs.iter().any(|run| run.threads != runs[0].threads);
    // A row starts with the cells that tell its run from the others.
    let row = |[builder, level, triangles, threads]: [String; 4], cells: &[String]| {
        let mut row = vec![builder];
        if has_levels {
            row.extend([level, triangles]);
        }
        if has_thread_counts {
            row.push(threads);
        }
        row.extend_from_slice(cells);
        row
    };

    let key_headings = ["builder", "level", "triangles", "threads"].map(String::from);
    let mut build_rows = vec![row(key_headings.clone(), &BUILD_HEADINGS.map(String::from))];
    let mut tracing_rows = vec![row(key_headings, &TRACING_HEADINGS.map(String::from))];
    for run in runs {
        build_rows.push(row(key_cells(run), &build_cells(run)));
        for tracing in &run.rays {
            tracing_rows.push(row(key_cells(run), &tracing_cells(tracing)));
        }
    }
    format!("{}\n\n{}", aligned(&build_rows, 1), aligned(&tracing_rows, 1))
}

fn key_cells(run: &Run) -> [String; 4] {
    let level = run.level.map_or(String::new(), |level| level.to_string());
    [run.name.to_owned(), level, with_thousands(run.triangles), run.threads.to_string()]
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

    /// Adds the fields of a JSON object but its lists. The field `name` gets the heading `name_heading`.
    fn add_fields(&mut self, object: &Value, name_heading: &str) {
        for (key, value) in object.as_object().into_iter().flatten() {
            let heading = if key == "name" { name_heading } else { key };
            match value {
                Value::Array(_) => {}
                Value::String(text) => self.add(heading, text.clone()),
                Value::Null => self.add(heading, String::new()),
                number => self.add(heading, number.to_string()),
            }
        }
    }
}

/// Writes a row for each run and kind of ray, with the fields of the JSON.
pub fn csv(input: &str, runs: &[Run], out: impl Write) -> io::Result<()> {
    let mut rows = Vec::new();
    for run in runs {
        for tracing in &run.rays {
            let mut row = CsvRow::default();
            row.add("input", spreadsheet_text(input));
            row.add_fields(&serde_json::to_value(run)?, "builder");
            row.add_fields(&serde_json::to_value(tracing)?, "rays");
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
        csv("a.obj", &[Run { level: Some(Level::Auto), ..Run::example(2.0, 3.0) }], &mut out).unwrap();
        let text = String::from_utf8(out).unwrap();
        assert!(text.starts_with("input,builder,level,threads,") && text.contains("\na.obj,sah,auto,1,"), "{text}");
    }

    #[test]
    fn a_name_like_a_formula_stays_text() {
        let mut out = Vec::new();
        csv("=1+1,\"a\".obj", &[Run::example(2.0, 3.0)], &mut out).unwrap();
        let text = String::from_utf8(out).unwrap();
        assert!(
            text.starts_with("input,builder,level,") && text.contains("\n\"'=1+1,\"\"a\"\".obj\",sah,,1,"),
            "{text}"
        );
    }
}
