//! A comparison as an animation, in which each level grows out of the one before it.

use glam::{Vec2, Vec3};
use image::{DynamicImage, RgbImage};
use rustc_hash::FxHashMap;

use super::panels::{Method, PanelView, Request};
use super::run::render_view;
use super::variants::{Variant, Variants};
use crate::base::{Result, bail};
use crate::geometry::PlacedScene;
use crate::image::ColorEncoding;
use crate::image::canvas::{Align, Canvas, Pen};
use crate::io::Loader;
use crate::load::Purpose;
use crate::math::position_key;
use crate::mesh::{Mesh, Smoothing};
use crate::report::colors::{INK, PAPER};
use crate::scene::{Level, Scene};

/// A level takes this many frames to grow out of the one before it, and is then held for as many.
pub const FRAMES_PER_LEVEL: u32 = 12;

/// The largest size of a heading's letters, in pixels. The gaps between panels are half of the letters' size.
const MAX_LETTER_SIZE: u32 = 30;

/// The frames of the animation. In each, the schemes stand side by side and the views below one another.
pub struct Morph {
    /// Each different picture once.
    pictures: Vec<RgbImage>,
    pub encoding: ColorEncoding,
}

impl Morph {
    /// An upper bound on the width and height of a frame, which is known before anything is loaded.
    pub fn largest_size(request: &Request, [width, height]: [u32; 2]) -> [u32; 2] {
        let gap = MAX_LETTER_SIZE / 2;
        let columns = request.most_methods() as u32;
        let rows = request.views.len() as u32;
        [gap + columns * (width + gap), 2 * MAX_LETTER_SIZE + rows * (height + gap)]
    }

    pub fn frame_count(&self) -> u32 {
        2 * (self.pictures.len() as u32 - 1) + FRAMES_PER_LEVEL
    }

    pub fn frame(&self, number: u32) -> DynamicImage {
        // Each cycle holds one level, and then grows the next.
        let cycle = number / (2 * FRAMES_PER_LEVEL);
        let grown = (number % (2 * FRAMES_PER_LEVEL) + 1).saturating_sub(FRAMES_PER_LEVEL);
        self.pictures[(cycle * FRAMES_PER_LEVEL + grown) as usize].clone().into()
    }
}

/// One method's part of a frame.
struct Column {
    heading: String,
    /// One for each view.
    pictures: Vec<Canvas>,
}

/// Renders the morph from the lowest of the request's levels to the highest.
///
/// `begin_step` is called before each step, with the step's name and the number of all steps.
pub fn morph_levels(
    scene: &Scene,
    request: &Request,
    loader: &mut Loader,
    begin_step: &dyn Fn(&str, usize),
) -> Result<Morph> {
    let Some(levels) = request.levels.iter().map(|level| level.uniform()).collect::<Option<Vec<u32>>>() else {
        bail!("an animation goes from level to level, so it cannot show `auto`");
    };
    let still_views = [PanelView::Distance, PanelView::Tiles, PanelView::Path, PanelView::Curvature];
    if request.views.iter().any(|view| still_views.contains(view)) {
        bail!("an animation cannot show the views `distance`, `tiles`, `path` and `curvature`");
    }
    let lowest = levels.iter().copied().min().unwrap_or(0);
    let highest = levels.iter().copied().max().unwrap_or(0);
    let mut variants = Variants::new(scene, request.object, loader);
    let layout = variants.layout(&request.schemes, highest)?;

    let steps = (highest - lowest) * FRAMES_PER_LEVEL + 1;
    let mut morph = Morph { pictures: Vec::new(), encoding: ColorEncoding::Srgb };
    for step in 0..steps {
        // Step 0 shows the lowest level fully grown.
        let level = lowest + step.div_ceil(FRAMES_PER_LEVEL);
        let growth = ((step + FRAMES_PER_LEVEL - 1) % FRAMES_PER_LEVEL + 1) as f32 / FRAMES_PER_LEVEL as f32;
        begin_step(&format!("level {level}"), steps as usize);

        let mut columns = Vec::new();
        for &method in &layout.methods {
            let at_level = |level| Variant { method, level: Level::Uniform(level), at_limit: request.at_limit };
            let mut loaded = variants.load(at_level(level), Purpose::TracingPlainTriangles)?;
            if growth < 1.0 {
                shrink_towards(&mut variants, &mut loaded, at_level(level - 1), growth)?;
            }
            // Smooth shading would jump when the new vertices appear.
            let mesh = variants.mesh_of_mut(&mut loaded)?;
            mesh.drop_derived_attributes();
            mesh.set_smoothing(Smoothing::Flat);

            let compiled = variants.compile(loaded, layout.camera)?;
            let pictures = request.views.iter().map(|&view| render_view(&compiled, view)).collect();
            columns.push(Column { heading: format!("{}, level {level}", method.name()), pictures });
        }

        let canvas = draw(&columns);
        morph.encoding = canvas.encoding;
        morph.pictures.push(to_image(&canvas));
    }
    Ok(morph)
}

/// Moves the vertices of `fine` back towards the `coarser` level: all the way at a `growth` of 0, and not at all at 1.
fn shrink_towards(variants: &mut Variants<'_>, fine: &mut PlacedScene, coarser: Variant, growth: f32) -> Result<()> {
    let coarse = variants.load(coarser, Purpose::TracingPlainTriangles)?;
    let mesh = variants.mesh_of_mut(fine)?;
    let starts = positions_on_coarse(mesh, &variants.mesh_of(&coarse)?.mesh, coarser.method);
    let smoothstep = growth * growth * (3.0 - 2.0 * growth);
    for (position, start) in mesh.positions.iter_mut().zip(starts) {
        *position = start.lerp(*position, smoothstep);
    }
    Ok(())
}

/// Where each vertex of a `fine` mesh lies on the `coarse` one: at a vertex, halfway along an edge, or amid a face.
fn positions_on_coarse(fine: &Mesh, coarse: &Mesh, method: Method) -> Vec<Vec3> {
    // The coarse vertices are found first. Subdivision keeps their numbers, and tessellation their positions.
    let mut placed: Vec<Option<Vec3>> = match method {
        Method::Subdivision(_) => {
            (0..fine.positions.len()).map(|vertex| coarse.positions.get(vertex).copied()).collect()
        }
        Method::Tessellation => {
            let by_key: FxHashMap<_, _> = coarse.positions.iter().map(|&point| (position_key(point), point)).collect();
            fine.positions.iter().map(|&point| by_key.get(&position_key(point)).copied()).collect()
        }
    };

    // A vertex with two or more placed neighbours goes to their mean. The first round places the vertices on coarse
    // edges, and the second those amid coarse faces.
    let edges = fine.edges();
    for _round in 0..2 {
        let mut sums = vec![Vec3::ZERO; placed.len()];
        let mut counts = vec![0.0; placed.len()];
        for edge in &edges.list {
            let [start, end] = edge.ends.map(|vertex| vertex as usize);
            for [neighbor, vertex] in [[start, end], [end, start]] {
                if let Some(position) = placed[neighbor] {
                    sums[vertex] += position;
                    counts[vertex] += 1.0;
                }
            }
        }
        for (vertex, position) in placed.iter_mut().enumerate() {
            if position.is_none() && counts[vertex] > 1.0 {
                *position = Some(sums[vertex] / counts[vertex]);
            }
        }
    }
    placed.into_iter().zip(&fine.positions).map(|(on_coarse, &on_fine)| on_coarse.unwrap_or(on_fine)).collect()
}

fn draw(columns: &[Column]) -> Canvas {
    let [width, height] = columns[0].pictures[0].size;
    let rows = columns[0].pictures.len();
    let pen = Pen { size: (width as f32 / 20.0).clamp(9.0, MAX_LETTER_SIZE as f32).round(), color: INK };
    let gap = pen.size as usize / 2;
    let top = 2 * pen.size as usize;

    let mut canvas = Canvas::new([gap + columns.len() * (width + gap), top + rows * (height + gap)], PAPER);
    for (index, Column { heading, pictures }) in columns.iter().enumerate() {
        let left = gap + index * (width + gap);
        let baseline = Vec2::new(left as f32, (top - gap) as f32);
        canvas.text(baseline, Align::Left, pen.fitting(heading, width as f32), heading);
        for (row, picture) in pictures.iter().enumerate() {
            canvas.paste([left, top + row * (height + gap)], picture);
        }
    }
    canvas
}

fn to_image(canvas: &Canvas) -> RgbImage {
    let [width, height] = canvas.size;
    RgbImage::from_fn(width as u32, height as u32, |x, y| {
        let scaled = canvas.pixels[y as usize * width + x as usize].truncate() * 255.0 + 0.5;
        scaled.to_array().map(|channel| channel as u8).into()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Warnings;
    use crate::mesh::fixtures::{cube, octahedron};
    use crate::surface::Scheme;

    #[test]
    fn a_level_starts_out_as_the_surface_before_it() {
        for (cage, scheme) in [
            (cube(), Scheme::CatmullClark),
            (octahedron(), Scheme::CatmullClark),
            (octahedron(), Scheme::Loop),
            (octahedron(), Scheme::Pn),
        ] {
            let mut fine = cage.subdivided(scheme, 1, &mut Warnings::default()).unwrap();
            fine.positions = positions_on_coarse(&fine, &cage, Method::Subdivision(scheme));
            let fine = fine.survey();
            let cage = cage.survey();
            assert!(
                (fine.area - cage.area).abs() < 1e-5 && (fine.volume.unwrap() - cage.volume.unwrap()).abs() < 1e-5,
                "{scheme}"
            );
        }
    }
}
