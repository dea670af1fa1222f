//! Measurements as a chart: building on the left and tracing on the right.

use std::io::{self, Write};
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::measure::Run;
use crate::base::units::{grouped, rounded};
use crate::image::ColorEncoding;
use crate::image::canvas::{Canvas, rgb};
use crate::io::png;
use crate::report::colors::SERIES;

const WIDTH: u32 = 1100;
const HEIGHT: u32 = 460;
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
    let has_levels = runs.iter().any(|run| run.level != runs[0].level);
    let has_threads = runs.iter().any(|run| run.threads != runs[0].threads);
    let plot = |title, axes, points: &dyn Fn(&Run) -> Vec<(f64, f64)>| {
        let mut lines: Vec<(String, Vec<(f64, f64)>)> = Vec::new();
        for run in runs {
            let label = if has_levels && has_threads {
                format!("{}, {}", run.name, crate::base::units::counted(run.threads, "thread"))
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
        let across = if has_levels { "triangles" } else { "threads" };
        let x = |run: &Run| if has_levels { run.triangles } else { run.threads } as f64;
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
        plot("Building and tracing together", ["rays", "time, as a multiple of the least"], &over_rays),
    ]
}

/// Round values within a range: 1, 2 and 5 of each decade if it is wide, else even steps.
fn ticks(range: &Range<f64>) -> Vec<f64> {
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

fn tick_label(value: &f64) -> String {
    match *value {
        1e6.. => format!("{} M", value.round() / 1e6),
        100.0.. => grouped(value.round() as u64),
        _ => rounded(*value).trim_end_matches('0').trim_end_matches('.').to_owned(),
    }
}

/// An axis for these values. It spans at least a factor of two, so that a few percent do not look like a gulf.
fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    let widen = |(least, most): (f64, f64), value: f64| (least.min(value), most.max(value));
    let (least, most) = values.map(|value| value.max(1e-6)).fold((f64::MAX, 0.0), widen);
    let least = least.min(most / 2.0);
    let margin = (most / least).powf(0.06);
    least / margin..most * margin
}

fn colors() -> impl Iterator<Item = RGBColor> {
    SERIES.iter().map(|&[red, green, blue]| RGBColor(red, green, blue)).cycle()
}

type Drawn<Backend> = Result<(), DrawingAreaErrorKind<<Backend as DrawingBackend>::ErrorType>>;

impl Plot {
    fn draw<Backend: DrawingBackend>(&self, area: &DrawingArea<Backend, Shift>, zoom: u32) -> Drawn<Backend> {
        let axis = |part: fn(&(f64, f64)) -> f64, name: &str| {
            let values = || self.lines.iter().flat_map(|line| &line.1).map(part);
            let range = span(values());
            let ticks = if name == "threads" { values().take(self.lines[0].1.len()).collect() } else { ticks(&range) };
            range.log_scale().with_key_points(ticks)
        };
        let mut frame = ChartBuilder::on(area);
        frame.caption(self.title, (FONT, 18 * zoom)).margin(14 * zoom);
        frame.x_label_area_size(44 * zoom).y_label_area_size(64 * zoom);
        let mut chart =
            frame.build_cartesian_2d(axis(|point| point.0, self.axes[0]), axis(|point| point.1, self.axes[1]))?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(self.axes[0]).y_desc(self.axes[1]).label_style((FONT, 15 * zoom));
        mesh.x_label_formatter(&tick_label).y_label_formatter(&tick_label);
        mesh.bold_line_style(BLACK.mix(0.15)).light_line_style(TRANSPARENT).draw()?;
        for ((_, points), color) in self.lines.iter().zip(colors()) {
            let line = LineSeries::new(points.iter().copied(), color.filled().stroke_width(2 * zoom));
            chart.draw_series(line.point_size(if points.len() < 20 { 4 * zoom } else { 0 }))?;
        }
        Ok(())
    }
}

/// The legend stands beside the plots, where it can hide no point. Every length is multiplied by `zoom`.
fn draw<Backend: DrawingBackend>(backend: Backend, title: &str, runs: &[Run], zoom: u32) -> Drawn<Backend> {
    let root = backend.into_drawing_area();
    root.fill(&WHITE)?;
    let plots = plots(runs);
    let names = || plots[0].lines.iter().map(|line| line.0.as_str());
    let legend_width = 50 + 8 * names().map(str::len).max().unwrap_or(0) as u32;
    let body = root.margin(10 * zoom, 0, 0, 0).titled(title, (FONT, 22 * zoom))?;
    let (both, legend) = body.split_horizontally((WIDTH - legend_width) * zoom);
    for (area, plot) in both.split_evenly((1, 2)).iter().zip(&plots) {
        plot.draw(area, zoom)?;
    }
    let at = |x: i32, y: i32| (x * zoom as i32, y * zoom as i32);
    for ((name, color), y) in names().zip(colors()).zip((50..).step_by(20)) {
        legend.draw(&Circle::new(at(12, y), 4 * zoom, color.filled()))?;
        legend.draw(&Text::new(name, at(24, y - 7), (FONT, 15 * zoom)))?;
    }
    root.present()
}

pub fn write(title: &str, runs: &[Run], format: ChartFormat, mut out: impl Write) -> io::Result<()> {
    _ = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
    let failed = |error: &dyn std::fmt::Display| io::Error::other(error.to_string());
    if format == ChartFormat::Svg {
        let mut svg = String::new();
        draw(SVGBackend::with_string(&mut svg, (WIDTH, HEIGHT)), title, runs, 1).map_err(|error| failed(&error))?;
        return out.write_all(svg.as_bytes());
    }
    // plotters puts letters and lines on whole pixels, so it draws large and the picture is shrunk.
    const ZOOM: u32 = 3;
    let mut large = image::RgbImage::new(ZOOM * WIDTH, ZOOM * HEIGHT);
    let backend = BitMapBackend::with_buffer(&mut large, (ZOOM * WIDTH, ZOOM * HEIGHT));
    draw(backend, title, runs, ZOOM).map_err(|error| failed(&error))?;
    let small = image::imageops::thumbnail(&large, WIDTH, HEIGHT);
    let pixels = small.pixels().map(|&image::Rgb([red, green, blue])| rgb(red, green, blue)).collect();
    png::write_canvas(&Canvas { size: [WIDTH as usize, HEIGHT as usize], pixels, encoding: ColorEncoding::Srgb }, out)
}
