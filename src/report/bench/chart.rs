//! Measurements as a chart: building on the left and tracing on the right.

use std::io::{self, Write};

use plotters::coord::Shift;
use plotters::prelude::*;

use super::Run;
use crate::render::canvas::{Canvas, rgb};
use crate::report::SERIES;
use crate::units::{grouped, rounded};

const SIZE: (u32, u32) = (1100, 460);
const FONT: &str = "sans-serif";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChartFormat {
    Png,
    Svg,
}

struct Plot {
    title: &'static str,
    axes: [&'static str; 2],
    lines: Vec<(String, Vec<(f64, f64)>)>,
}

/// Against the swept quantity. Without a sweep, what each builder trades, and which is ahead at each number of rays.
fn plots(runs: &[Run]) -> [Plot; 2] {
    let (has_levels, has_threads) =
        (runs.iter().any(|run| run.level != runs[0].level), runs.iter().any(|run| run.threads != runs[0].threads));
    let plot = |title, axes, points: &dyn Fn(&Run) -> Vec<(f64, f64)>| {
        let mut lines: Vec<(String, Vec<(f64, f64)>)> = Vec::new();
        for run in runs {
            let label = if has_levels && has_threads {
                format!("{}, {}", run.name, crate::units::counted(run.threads, "thread"))
            } else {
                run.name.to_owned()
            };
            match lines.iter_mut().find(|line| line.0 == label) {
                Some(line) => line.1.extend(points(run)),
                None => lines.push((label, points(run))),
            }
        }
        Plot { title, axes, lines }
    };
    let speed = |run: &Run| 1e-3 / run.milliseconds_per_ray();
    if has_levels || has_threads {
        let (across, x) = (
            if has_levels { "triangles" } else { "threads" },
            |run: &Run| if has_levels { run.triangles } else { run.threads } as f64,
        );
        return [
            plot("Building", [across, "ms"], &|run| vec![(x(run), run.build_ms)]),
            plot("Tracing", [across, "Mrays/s"], &|run| vec![(x(run), speed(run))]),
        ];
    }
    let total = |run: &Run, rays: f64| run.build_ms + rays * run.milliseconds_per_ray();
    let behind =
        |run: &Run, rays: f64| total(run, rays) / runs.iter().map(|run| total(run, rays)).fold(f64::INFINITY, f64::min);
    let over_rays = |run: &Run| {
        (40..=90).map(|tenth| 10_f64.powf(f64::from(tenth) / 10.0)).map(|rays| (rays, behind(run, rays))).collect()
    };
    [
        plot("Build time against speed", ["ms to build", "Mrays/s"], &|run| vec![(run.build_ms, speed(run))]),
        plot("Building and tracing together", ["rays", "times the best"], &over_rays),
    ]
}

/// Round values within a range: 1, 2 and 5 of each decade if it is wide, else even steps.
fn ticks(range: &std::ops::Range<f64>) -> Vec<f64> {
    let round = |steps: &'static [f64]| {
        (-6..13).flat_map(move |decade| steps.iter().map(move |step| step * 10_f64.powi(decade)))
    };
    match range.end / range.start {
        300.0.. => round(&[1.0]).filter(|tick| range.contains(tick)).collect(),
        8.0.. => round(&[1.0, 2.0, 5.0]).filter(|tick| range.contains(tick)).collect(),
        _ => {
            let step = round(&[1.0, 2.0, 5.0]).find(|step| (range.end - range.start) / step <= 7.0).unwrap_or(1.0);
            (0..8)
                .map(|count| ((range.start / step).ceil() + f64::from(count)) * step)
                .filter(|tick| range.contains(tick))
                .collect()
        }
    }
}

fn draw<Backend: DrawingBackend>(
    root: &DrawingArea<Backend, Shift>,
    title: &str,
    runs: &[Run],
) -> Result<(), DrawingAreaErrorKind<Backend::ErrorType>> {
    root.fill(&WHITE)?;
    for (area, Plot { title, axes, lines }) in
        root.titled(title, (FONT, 22))?.split_evenly((1, 2)).iter().zip(plots(runs))
    {
        let range = |part: fn(&(f64, f64)) -> f64| {
            let values = || lines.iter().flat_map(|line| &line.1).map(part).map(|value| value.max(1e-6));
            let (least, most) = (values().fold(f64::MAX, f64::min), values().fold(0.0, f64::max));
            let margin = (most / least).powf(0.06).max(1.03);
            least / margin..most * margin
        };
        let axis = |range: std::ops::Range<f64>| range.clone().log_scale().with_key_points(ticks(&range));
        let mut frame = ChartBuilder::on(area);
        frame.caption(title, (FONT, 18)).margin(14).x_label_area_size(44).y_label_area_size(64);
        let mut chart = frame.build_cartesian_2d(axis(range(|point| point.0)), axis(range(|point| point.1)))?;
        let label = |value: &f64| match *value {
            1e6.. => format!("{} M", value.round() / 1e6),
            100.0.. => grouped(value.round() as u64),
            _ => rounded(*value).trim_end_matches('0').trim_end_matches('.').to_owned(),
        };
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(axes[0])
            .y_desc(axes[1])
            .label_style((FONT, 14))
            .x_label_formatter(&label)
            .y_label_formatter(&label);
        mesh.bold_line_style(BLACK.mix(0.1)).light_line_style(TRANSPARENT).draw()?;
        for ((name, points), &[red, green, blue]) in lines.iter().zip(SERIES.iter().cycle()) {
            let color = RGBColor(red, green, blue);
            let line = LineSeries::new(points.iter().copied(), color.filled().stroke_width(2))
                .point_size(if points.len() < 20 { 4 } else { 0 });
            chart.draw_series(line)?.label(name).legend(move |(x, y)| Circle::new((x + 10, y), 4, color.filled()));
        }
        let corner = if axes[0] == "triangles" && axes[1] != "ms" || axes[0] == "rays" {
            SeriesLabelPosition::UpperRight
        } else {
            SeriesLabelPosition::LowerRight
        };
        chart
            .configure_series_labels()
            .position(corner)
            .label_font((FONT, 14))
            .background_style(WHITE.mix(0.8))
            .draw()?;
    }
    root.present()
}

pub fn write(title: &str, runs: &[Run], format: ChartFormat, mut out: impl Write) -> io::Result<()> {
    _ = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
    let failed = |error: &dyn std::fmt::Display| io::Error::other(error.to_string());
    if format == ChartFormat::Svg {
        let mut svg = String::new();
        draw(&SVGBackend::with_string(&mut svg, SIZE).into_drawing_area(), title, runs)
            .map_err(|error| failed(&error))?;
        return out.write_all(svg.as_bytes());
    }
    let mut bytes = vec![0; 3 * (SIZE.0 * SIZE.1) as usize];
    draw(&BitMapBackend::with_buffer(&mut bytes, SIZE).into_drawing_area(), title, runs)
        .map_err(|error| failed(&error))?;
    let pixels = bytes.as_chunks().0.iter().map(|&[red, green, blue]| rgb(red, green, blue)).collect();
    Canvas { size: [SIZE.0 as usize, SIZE.1 as usize], pixels }.write_png(out)
}
