//! `Points` and curves, as balls and tubes.

use std::collections::BTreeMap;

use glam::{Mat4, Vec3, Vec4};

use super::prim::PrimAt;
use super::primvars::{Primvar, Rate};
use crate::base::{Result, bail};
use crate::mesh::{Attribute, Loose, Mesh, NONE, Semantic};

/// The chords that stand for one cubic span.
const CHORDS_PER_SPAN: u8 = 6;
/// One set of balls or tubes has one radius, so radii are rounded to this many steps for each doubling.
const RADII_PER_OCTAVE: f32 = 8.0;

/// A point of a curve, or a point by itself.
#[derive(Clone, Copy)]
struct Sample {
    position: Vec3,
    /// The number of its curve, and how far along that it lies, from 0 to 1.
    curve: usize,
    along: f32,
}

/// The samples of a prim, and the segments between them.
pub struct Strands {
    samples: Vec<Sample>,
    segments: Vec<[u32; 2]>,
    /// The number of control points of each curve.
    counts: Vec<u32>,
}

/// The weights of four control points for 1, t, t² and t³, and the number of points from one span to the next.
fn cubic_basis(name: &str) -> (Mat4, usize) {
    let columns = |numbers: [i8; 16]| Mat4::from_cols_array(&numbers.map(f32::from));
    match name {
        "bspline" => (columns([1, 4, 1, 0, -3, 0, 3, 0, 3, -6, 3, 0, -1, 3, -3, 1]) / 6.0, 1),
        "catmullRom" => (columns([0, 2, 0, 0, -1, 0, 1, 0, 2, -5, 4, -1, -1, 3, -3, 1]) / 2.0, 1),
        _ => (columns([1, 0, 0, 0, -3, 3, 0, 0, 3, -6, 3, 0, -1, 3, -3, 1]), 3),
    }
}

/// Points along one curve.
fn flatten(at: PrimAt<'_>, control: &[Vec3]) -> Vec<Vec3> {
    let is_cubic = at.prim.kind == "BasisCurves" && at.text("type") != Some("linear");
    let (basis, step) = cubic_basis(at.text("basis").unwrap_or_default());
    let mut control = control.to_vec();
    match (at.text("wrap"), &control[..]) {
        (Some("periodic"), [_, _, _, ..]) => control.extend_from_within(..if is_cubic { 4 - step } else { 1 }),
        // A mirrored point beyond each end makes the curve reach that end.
        (Some("pinned"), &[first, second, ..]) if is_cubic && step == 1 => {
            control.push(2.0 * control[control.len() - 1] - control[control.len() - 2]);
            control.insert(0, 2.0 * first - second);
        }
        _ => {}
    }
    if !is_cubic {
        return control;
    }
    let mut points = Vec::new();
    for span in control.windows(4).step_by(step) {
        for chord in u8::from(!points.is_empty())..=CHORDS_PER_SPAN {
            let t = f32::from(chord) / f32::from(CHORDS_PER_SPAN);
            let weights = basis * Vec4::new(1.0, t, t * t, t * t * t);
            points.push(span.iter().zip(weights.to_array()).map(|(point, weight)| weight * *point).sum());
        }
    }
    points
}

impl Strands {
    pub fn read(at: PrimAt<'_>) -> Result<Self> {
        let points = at.points("points");
        let is_points = at.prim.kind == "Points";
        let counts =
            if is_points { vec![1; points.len()] } else { at.indices("curveVertexCounts", u32::MAX as usize)? };
        let mut strands = Self { samples: Vec::new(), segments: Vec::new(), counts: Vec::new() };
        let mut rest = &points[..];
        for (curve, &count) in counts.iter().enumerate() {
            let Some(control) = rest.split_off(..count as usize) else {
                bail!("`curveVertexCounts` add up to more than the {} `points`", points.len());
            };
            let positions = flatten(at, control);
            let vertices: Vec<u32> = (strands.samples.len() as u32..).take(positions.len()).collect();
            strands.segments.extend(Loose::polyline(&vertices));
            let last = (positions.len().max(2) - 1) as f32;
            let sample = |(index, position)| Sample { position, curve, along: index as f32 / last };
            strands.samples.extend(positions.into_iter().enumerate().map(sample));
        }
        Ok(Self { counts, ..strands })
    }

    /// The floats of a primvar at each sample. Those of vertices are spread evenly along each curve.
    fn values(&self, at: PrimAt<'_>, name: &str, semantic: Semantic) -> Result<Option<Vec<f32>>> {
        let Some(primvar) = Primvar::read(at, name, semantic, Rate::Vertex)? else { return Ok(None) };
        let point_count: usize = self.counts.iter().map(|&count| count as usize).sum();
        // A `varying` primvar has fewer values than the curve has control points. They are shared out alike.
        let share = primvar.len() as f64 / point_count as f64;
        let mut ends = vec![0];
        let mut points_so_far = 0;
        for &count in &self.counts {
            points_so_far += count as usize;
            ends.push((points_so_far as f64 * share).round() as usize);
        }
        let last = primvar.len().saturating_sub(1);
        primvar.check_len(name, 1)?;

        let mut floats = Vec::new();
        for sample in &self.samples {
            let first = ends[sample.curve];
            let position = sample.along * ends[sample.curve + 1].saturating_sub(first + 1) as f32;
            let elements = match primvar.rate {
                Rate::Prim => [0; 2],
                Rate::Face => [sample.curve; 2],
                Rate::Vertex | Rate::Corner => [position.floor(), position.ceil()].map(|step| first + step as usize),
            };
            let [before, after] = elements.map(|element| primvar.value_of(element.min(last)));
            floats.extend(before.iter().zip(after).map(|(before, after)| before + position.fract() * (after - before)));
        }
        Ok(Some(floats))
    }

    /// The radius of each segment, if the prim has widths.
    fn radii(&self, at: PrimAt<'_>) -> Result<Option<Vec<f32>>> {
        let name = if at.numbers("primvars:widths").is_empty() { "widths" } else { "primvars:widths" };
        let radius = |widths: &[f32], [from, to]: [u32; 2]| (widths[from as usize] + widths[to as usize]) / 4.0;
        let widths = self.values(at, name, Semantic::ScalarField)?;
        Ok(widths.map(|widths| self.segments.iter().map(|&segment| radius(&widths, segment)).collect()))
    }

    /// The segments in sets of about the same radius. With `as_one` there is one set, of the mean radius.
    pub fn into_sets(
        self,
        at: PrimAt<'_>,
        color_name: Option<&str>,
        material: u32,
        as_one: bool,
    ) -> Result<Vec<Loose>> {
        let radii = self.radii(at)?;
        let mut sets = BTreeMap::<i32, Vec<usize>>::new();
        for segment in 0..self.segments.len() {
            let radius = radii.as_ref().map_or(1.0, |radii| radii[segment]);
            if radius.is_normal() && radius > 0.0 {
                let step = if as_one { 0 } else { (RADII_PER_OCTAVE * radius.log2()).round() as i32 };
                sets.entry(step).or_default().push(segment);
            }
        }
        let colors = match color_name {
            Some(name) => self.values(at, &format!("primvars:{name}"), Semantic::Color)?,
            None => None,
        };

        let loose_of = |set: Vec<usize>| {
            let mut samples: Vec<u32> = set.iter().flat_map(|&segment| self.segments[segment]).collect();
            samples.dedup();
            let vertex_of = |sample: u32| samples.partition_point(|&earlier| earlier < sample) as u32;
            let positions = samples.iter().map(|&sample| self.samples[sample as usize].position).collect();
            let mut vertices = Mesh { positions, ..Mesh::default() };
            if let Some(colors) = &colors {
                let values = samples.iter().map(|&sample| Vec3::from_slice(&colors[3 * sample as usize..])).collect();
                vertices.set_attribute(Attribute::per_vertex::<Vec3>(Semantic::Color, values));
            }
            if material != NONE {
                vertices.materials = vec![material; set.len()];
            }
            let mean =
                |radii: &Vec<f32>| set.iter().map(|&segment| f64::from(radii[segment])).sum::<f64>() / set.len() as f64;
            let segments = set.iter().map(|&segment| self.segments[segment].map(vertex_of)).collect();
            Loose { vertices, segments: Some(segments), radius: radii.as_ref().map(|radii| mean(radii) as f32) }
        };
        Ok(sets.into_values().map(loose_of).collect())
    }
}
