//! Measurements as a chart: building on the left and tracing on the right.

use std::io::{self, Write};
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::keys::Key;
use super::measure::Run;
use crate::base::units::{rounded, with_thousands};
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

/// One of the chart's two plots. Both of its axes are logarithmic.
struct Plot {
    title: &'static str,
    x_label: &'static str,
    y_label: &'static str,
    series: Vec<Series>,
}

/// One line of a plot.
struct Series {
    label: String,
    /// Each is (x, y).
    points: Vec<(f64, f64)>,
}

/// The label of an axis whose ticks are the measured values themselves.
const THREADS: &str = "threads";

/// Whether the runs are of several levels or inputs.
fn sweeps_sizes(runs: &[Run]) -> bool {
    Key::Level.varies_in(runs) || Key::Input.varies_in(runs)
}

fn sweeps_threads(runs: &[Run]) -> bool {
    Key::Threads.varies_in(runs)
}

/// A series for each builder, made of the points of its runs. Whatever else varies, and is not along the axis, parts it
/// into several.
fn series_of(runs: &[Run], points_of: impl Fn(&Run) -> Vec<(f64, f64)>) -> Vec<Series> {
    let mut keys = Key::all_for(runs);
    keys.retain(|key| match key {
        Key::Input => Key::Level.varies_in(runs),
        Key::Level | Key::Triangles => false,
        Key::Threads => sweeps_sizes(runs),
        Key::Builder | Key::Bins | Key::LeafSize => true,
    });
    let mut all_series: Vec<Series> = Vec::new();
    for run in runs {
        let label = Vec::from_iter(keys.iter().filter_map(|key| key.phrase(run))).join(", ");
        match all_series.iter_mut().find(|series| series.label == label) {
            Some(series) => series.points.extend(points_of(run)),
            None => all_series.push(Series { label, points: points_of(run) }),
        }
    }
    for series in &mut all_series {
        series.points.sort_by(|(first, _), (second, _)| first.total_cmp(second));
    }
    all_series
}

fn mrays_per_s(run: &Run) -> f64 {
    1e-3 / run.milliseconds_per_ray()
}

/// The time to build and the speed of tracing, against the swept quantity.
fn sweep_plots(runs: &[Run]) -> [Plot; 2] {
    let by_size = sweeps_sizes(runs);
    let x_label = if by_size { "triangles" } else { THREADS };
    let x = |run: &Run| if by_size { run.triangles as f64 } else { run.threads as f64 };
    let building = series_of(runs, |run| vec![(x(run), run.build_ms)]);
    let tracing = series_of(runs, |run| vec![(x(run), mrays_per_s(run))]);
    [
        Plot { title: "Building", x_label, y_label: "ms", series: building },
        Plot { title: "Tracing all rays", x_label, y_label: "Mrays/s", series: tracing },
    ]
}

/// Each builder's trade between building and tracing, and how far it is behind the best at each number of rays.
fn trade_off_plots(runs: &[Run]) -> [Plot; 2] {
    let total_ms = |run: &Run, rays: f64| run.build_ms + rays * run.milliseconds_per_ray();
    let least_ms = |rays: f64| runs.iter().map(|run| total_ms(run, rays)).fold(f64::INFINITY, f64::min);
    // From 10⁴ to 10⁹, in tenths of a decade.
    let ray_counts = || (40..=90).map(|tenths| 10_f64.powf(f64::from(tenths) / 10.0));

    let trades = series_of(runs, |run| vec![(run.build_ms, mrays_per_s(run))]);
    let totals = series_of(runs, |run| ray_counts().map(|rays| (rays, total_ms(run, rays) / least_ms(rays))).collect());
    [
        Plot { title: "Build time against speed", x_label: "ms to build", y_label: "Mrays/s", series: trades },
        Plot {
            title: "Building and tracing together",
            x_label: "rays",
            y_label: "time, as a multiple of the least",
            series: totals,
        },
    ]
}

/// Each of the `mantissas` in each decade from 10⁻⁶ to 10¹², in rising order.
fn round_numbers(mantissas: &'static [f64]) -> impl Iterator<Item = f64> {
    (-6..13).flat_map(move |decade| mantissas.iter().map(move |mantissa| mantissa * 10_f64.powi(decade)))
}

/// Round values within a range: powers of ten if it is very wide, 1, 2 and 5 of each decade if it is wide, and
/// otherwise even steps.
fn ticks(range: &Range<f64>) -> Vec<f64> {
    let mut ticks: Vec<f64> = match range.end / range.start {
        300.0.. => round_numbers(&[1.0]).collect(),
        8.0.. => round_numbers(&[1.0, 2.0, 5.0]).collect(),
        _ => {
            let length = range.end - range.start;
            let step = round_numbers(&[1.0, 2.0, 5.0]).find(|step| length / step <= 7.0).unwrap_or(1.0);
            let first = (range.start / step).ceil();
            (0..8).map(|index| (first + f64::from(index)) * step).collect()
        }
    };
    ticks.retain(|tick| range.contains(tick));
    ticks
}

fn tick_label(value: &f64) -> String {
    match *value {
        1e6.. => format!("{} M", value.round() / 1e6),
        100.0.. => with_thousands(value.round() as u64),
        _ => rounded(*value).trim_end_matches('0').trim_end_matches('.').to_owned(),
    }
}

/// The range of an axis for these values. It spans at least a factor of two, so that a few percent do not look large.
fn axis_range(values: &[f64]) -> Range<f64> {
    let positive = || values.iter().map(|value| value.max(1e-6));
    let most = positive().fold(0.0, f64::max);
    let least = positive().fold(most / 2.0, f64::min);
    let margin = (most / least).powf(0.06);
    least / margin..most * margin
}

fn colors() -> impl Iterator<Item = RGBColor> {
    SERIES.iter().map(|&[red, green, blue]| RGBColor(red, green, blue)).cycle()
}

type DrawResult<Backend> = Result<(), DrawingAreaErrorKind<<Backend as DrawingBackend>::ErrorType>>;

impl Plot {
    fn draw<Backend: DrawingBackend>(&self, area: &DrawingArea<Backend, Shift>, zoom: u32) -> DrawResult<Backend> {
        let (xs, ys): (Vec<f64>, Vec<f64>) = self.series.iter().flat_map(|series| &series.points).copied().unzip();
        let x_range = axis_range(&xs);
        let y_range = axis_range(&ys);
        let x_ticks =
            if self.x_label == THREADS { xs[..self.series[0].points.len()].to_vec() } else { ticks(&x_range) };
        let y_ticks = ticks(&y_range);

        let mut chart = ChartBuilder::on(area)
            .caption(self.title, (FONT, 18 * zoom))
            .margin(14 * zoom)
            .x_label_area_size(44 * zoom)
            .y_label_area_size(64 * zoom)
            .build_cartesian_2d(
                x_range.log_scale().with_key_points(x_ticks),
                y_range.log_scale().with_key_points(y_ticks),
            )?;
        chart
            .configure_mesh()
            .x_desc(self.x_label)
            .x_labels(6)
            .y_desc(self.y_label)
            .label_style((FONT, 15 * zoom))
            .x_label_formatter(&tick_label)
            .y_label_formatter(&tick_label)
            .bold_line_style(BLACK.mix(0.15))
            .light_line_style(TRANSPARENT)
            .draw()?;

        for (Series { points, .. }, color) in self.series.iter().zip(colors()) {
            // Measurements get dots, and a computed curve of many points gets none.
            let dot_radius = if points.len() < 20 { 4 * zoom } else { 0 };
            let line = LineSeries::new(points.iter().copied(), color.filled().stroke_width(2 * zoom));
            chart.draw_series(line.point_size(dot_radius))?;
        }
        Ok(())
    }
}

/// Draws both plots, and the legend beside them where it can hide no point. Every length is multiplied by `zoom`.
fn draw<Backend: DrawingBackend>(backend: Backend, title: &str, runs: &[Run], zoom: u32) -> DrawResult<Backend> {
    let plots = if sweeps_sizes(runs) || sweeps_threads(runs) { sweep_plots(runs) } else { trade_off_plots(runs) };
    let labels: Vec<&str> = plots[0].series.iter().map(|series| series.label.as_str()).collect();
    let legend_width = 50 + 8 * labels.iter().map(|label| label.len()).max().unwrap_or(0) as u32;

    let root = backend.into_drawing_area();
    root.fill(&WHITE)?;
    let body = root.margin(10 * zoom, 0, 0, 0).titled(title, (FONT, 22 * zoom))?;
    let (plots_area, legend_area) = body.split_horizontally((WIDTH - legend_width) * zoom);
    for (area, plot) in plots_area.split_evenly((1, 2)).iter().zip(&plots) {
        plot.draw(area, zoom)?;
    }

    let zoomed = |x: i32, y: i32| (x * zoom as i32, y * zoom as i32);
    for (row, (label, color)) in labels.into_iter().zip(colors()).enumerate() {
        let y = 50 + 20 * row as i32;
        legend_area.draw(&Circle::new(zoomed(12, y), 4 * zoom, color.filled()))?;
        legend_area.draw(&Text::new(label, zoomed(24, y - 7), (FONT, 15 * zoom)))?;
    }
    root.present()
}

fn io_error(error: impl std::fmt::Display) -> io::Error {
    io::Error::other(error.to_string())
}

/// Draws the chart of some runs, and writes it in `format`.
pub fn write(title: &str, runs: &[Run], format: ChartFormat, out: impl Write) -> io::Result<()> {
    _ = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
    match format {
        ChartFormat::Svg => write_svg(title, runs, out),
        ChartFormat::Png => write_png(title, runs, out),
    }
}

fn write_svg(title: &str, runs: &[Run], mut out: impl Write) -> io::Result<()> {
    let mut svg = String::new();
    draw(SVGBackend::with_string(&mut svg, (WIDTH, HEIGHT)), title, runs, 1).map_err(io_error)?;
    out.write_all(svg.as_bytes())
}

/// plotters puts letters and lines on whole pixels, so the chart is drawn large and then shrunk (supersampling).
fn write_png(title: &str, runs: &[Run], out: impl Write) -> io::Result<()> {
    const ZOOM: u32 = 3;
    let mut large = image::RgbImage::new(ZOOM * WIDTH, ZOOM * HEIGHT);
    let backend = BitMapBackend::with_buffer(&mut large, (ZOOM * WIDTH, ZOOM * HEIGHT));
    draw(backend, title, runs, ZOOM).map_err(io_error)?;

    let small = image::imageops::thumbnail(&large, WIDTH, HEIGHT);
    let pixels = small.pixels().map(|&image::Rgb([red, green, blue])| rgb(red, green, blue)).collect();
    png::write_canvas(&Canvas { size: [WIDTH as usize, HEIGHT as usize], pixels, encoding: ColorEncoding::Srgb }, out)
}
