//! Measurements as aligned text and as CSV.

use std::io::{self, Write};

use serde_json::Value;

use super::measure::{GRIDS, Run};
use crate::base::units::{bytes, counted, grouped, rounded};
use crate::report::table::aligned;

/// Two tables: building, and tracing.
pub fn text(runs: &[Run]) -> String {
    let has_levels = runs.iter().any(|run| run.level.is_some());
    let has_threads = runs.iter().any(|run| run.threads != runs[0].threads);
    // The columns of a sweep are there only if there is one.
    let row = |[name, level, triangles, threads]: [String; 4], cells: Vec<String>| {
        let keys = [(true, name), (has_levels, level), (has_levels, triangles), (has_threads, threads)];
        keys.into_iter().filter(|key| key.0).map(|key| key.1).chain(cells).collect::<Vec<String>>()
    };
    let heading = |names: &[&str]| {
        row(
            ["builder", "level", "triangles", "threads"].map(String::from),
            names.iter().map(|&name| name.to_owned()).collect(),
        )
    };
    let keys = |run: &Run| {
        [
            run.name.to_owned(),
            run.level.map_or(String::new(), |level| level.to_string()),
            grouped(run.triangles),
            run.threads.to_string(),
        ]
    };

    let mut builds = vec![heading(&[
        "build ms",
        "spread",
        "Mtri/s",
        "SAH cost",
        "nodes",
        "depth",
        "leaf fill",
        "size",
        "pays off after",
    ])];
    let mut traces = vec![heading(&["rays", "count", "Mrays/s", "spread", "nodes/ray", "triangles/ray"])];
    for run in runs {
        let payoff = match run.pays_off_after_rays {
            _ if run.name == GRIDS => String::new(),
            Some(0.0) => "quickest".to_owned(),
            Some(rays) => {
                // It is a ratio of two differences of times, so two digits are all that it has.
                let step = 10_f64.powf(rays.log10().floor() - 1.0).max(1.0);
                counted(((rays / step).round() * step) as usize, "ray")
            }
            None if run.is_within_noise => "unclear".to_owned(),
            None => "never".to_owned(),
        };
        builds.push(row(
            keys(run),
            vec![
                rounded(run.build_ms),
                format!("{}–{}", rounded(run.build_ms_min), rounded(run.build_ms_max)),
                rounded(run.mtriangles_per_s),
                rounded(run.tree.sah_cost),
                grouped(run.tree.nodes),
                run.tree.depth.to_string(),
                format!("{:.1}", run.tree.triangles_per_leaf),
                bytes(run.tree.bytes as f64),
                payoff,
            ],
        ));
        for rays in &run.rays {
            let spread = format!("{}–{}", rounded(rays.mrays_per_s_min), rounded(rays.mrays_per_s_max));
            let figures =
                [rounded(rays.mrays_per_s), spread, rounded(rays.nodes_per_ray), rounded(rays.triangles_per_ray)];
            traces
                .push(row(keys(run), [rays.name.to_owned(), grouped(rays.count)].into_iter().chain(figures).collect()));
        }
    }
    format!("{}\n\n{}", aligned(&builds, 1), aligned(&traces, 1))
}

/// A spreadsheet runs a cell that starts like a formula, and turns one like `1e3` or `3-4` into a number or a date.
fn as_text(name: &str) -> String {
    let is_plain = name.starts_with(char::is_alphabetic);
    format!("{}{}", if is_plain { "" } else { "'" }, name.replace(char::is_control, " "))
}

/// A row for each run and kind of ray, with the fields of the JSON.
pub fn csv(input: &str, runs: &[Run], out: impl Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    for (index, (run, rays)) in runs.iter().flat_map(|run| run.rays.iter().map(move |rays| (run, rays))).enumerate() {
        let mut cells = vec![("input".to_owned(), as_text(input))];
        for (name, fields) in [("builder", serde_json::to_value(run)?), ("rays", serde_json::to_value(rays)?)] {
            cells.extend(fields.as_object().into_iter().flatten().filter_map(|(key, value)| match value {
                Value::Array(_) => None,
                Value::String(text) => Some((name.to_owned(), text.clone())),
                Value::Null => Some((key.clone(), String::new())),
                number => Some((key.clone(), number.to_string())),
            }));
        }
        if index == 0 {
            writer.write_record(cells.iter().map(|cell| &cell.0))?;
        }
        writer.write_record(cells.iter().map(|cell| &cell.1))?;
    }
    writer.flush()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_like_a_formula_stays_text() {
        let mut out = Vec::new();
        super::csv("=1+1,\"a\".obj", &[super::Run::example(2.0, 3.0)], &mut out).unwrap();
        let text = String::from_utf8(out).unwrap();
        assert!(
            text.starts_with("input,builder,level,") && text.contains("\n\"'=1+1,\"\"a\"\".obj\",sah,,1,"),
            "{text}"
        );
    }
}
