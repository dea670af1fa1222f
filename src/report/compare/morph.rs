//! A comparison as an animation, in which each level grows out of the one before it.

use glam::Vec3;
use image::{DynamicImage, RgbImage};
use rustc_hash::FxHashMap;

use super::grid::{Arrangement, Captions};
use super::panels::Comparison;
use super::request::{DimensionId, Request};
use super::run::{PanelJob, numbered_vertices};
use super::study::{Loaded, Study};
use super::style::Style;
use super::variants::{Method, Variant};
use super::views::PanelView;
use crate::base::{Result, bail};
use crate::image::ColorEncoding;
use crate::image::canvas::Canvas;
use crate::io::Loader;
use crate::math::position_key;
use crate::mesh::{Mesh, Smoothing};
use crate::report::Watcher;
use crate::report::colors::PAPER;
use crate::scene::Level;

/// A level takes this many frames to grow out of the one before it, and is then held for as many.
pub const FRAMES_PER_LEVEL: u32 = 12;

/// The frames of the animation. Each is a sheet of one level.
pub struct Morph {
    /// Each different picture once.
    pictures: Vec<RgbImage>,
    pub encoding: ColorEncoding,
}

impl Morph {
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

/// Renders the morph from the lowest of the request's levels to the highest.
pub fn morph_levels(request: &Request, style: &Style, loader: &mut Loader, watcher: Watcher<'_>) -> Result<Morph> {
    let refinement = request.refinement.as_ref();
    let Some(levels) = refinement.map(|refinement| refinement.levels.iter().map(|level| level.uniform())) else {
        bail!("an animation goes from level to level, so it needs `--levels`");
    };
    let Some(levels) = levels.collect::<Option<Vec<u32>>>() else {
        bail!("an animation goes from level to level, so it cannot show `auto`");
    };
    let still_views = [PanelView::Distance, PanelView::Tiles, PanelView::Path, PanelView::Curvature];
    if request.views.iter().any(|view| still_views.contains(view)) {
        bail!("an animation cannot show the views `distance`, `tiles`, `path` and `curvature`");
    }
    let lowest = levels.iter().copied().min().unwrap_or(0);
    let highest = levels.iter().copied().max().unwrap_or(0);
    let at_limit = refinement.is_some_and(|refinement| refinement.at_limit);
    let mut study = Study::new(request, loader, &|| {})?;

    let steps = (highest - lowest) * FRAMES_PER_LEVEL + 1;
    let mut morph = Morph { pictures: Vec::new(), encoding: ColorEncoding::Srgb };
    for step in 0..steps {
        // Step 0 shows the lowest level fully grown.
        let level = lowest + step.div_ceil(FRAMES_PER_LEVEL);
        let growth = ((step + FRAMES_PER_LEVEL - 1) % FRAMES_PER_LEVEL + 1) as f32 / FRAMES_PER_LEVEL as f32;
        (watcher.begin_step)(&format!("level {level}"), steps as usize);

        let comparison = Stage { level, growth, at_limit }.compare(&mut study, style, watcher)?;
        let mut drawing = comparison.sheet(&mut study.loader.warnings)?.drawing;
        drawing.paper = Some(PAPER);
        let canvas = drawing.to_canvas();
        morph.encoding = canvas.encoding;
        morph.pictures.push(to_image(&canvas));
    }
    // A caption may take another line at a later level, and all frames must have one size.
    let [width, height] =
        [RgbImage::width, RgbImage::height].map(|side| morph.pictures.iter().map(side).max().unwrap_or(0));
    for picture in morph.pictures.iter_mut().filter(|picture| picture.dimensions() != (width, height)) {
        let mut padded = RgbImage::from_pixel(width, height, [255; 3].into());
        image::imageops::replace(&mut padded, picture, 0, (height - picture.height()).into());
        *picture = padded;
    }
    Ok(morph)
}

/// One moment of the morph.
#[derive(Clone, Copy)]
struct Stage {
    level: u32,
    /// How far the level has grown out of the one before it, from 0 to 1.
    growth: f32,
    at_limit: bool,
}

impl Stage {
    fn variant(self, method: Method, level: u32) -> Variant {
        Variant { method, level: Level::Uniform(level), at_limit: self.at_limit }
    }

    fn compare(self, study: &mut Study<'_>, style: &Style, watcher: Watcher<'_>) -> Result<Comparison> {
        let mut dimensions = study.request.dimensions(&study.methods);
        for levels in dimensions.iter_mut().filter(|dimension| dimension.id == DimensionId::Levels) {
            levels.captions = vec![format!("level {}", self.level)];
        }
        // Captions that were written for the sheet of all levels do not fit a frame of one.
        let uncaptioned = Arrangement { captions: Captions::default(), ..style.arrangement.clone() };
        let grid = style.arrangement.grid(&dimensions).or_else(|_| uncaptioned.grid(&dimensions))?;

        let mut panels = Vec::new();
        for source in 0..study.request.sources.len() {
            let vertices = numbered_vertices(study, source)?;
            for method in study.methods.clone() {
                let variant = Some(self.variant(method, self.level));
                let job = PanelJob {
                    source,
                    variant,
                    number: panels.len(),
                    grid: &grid,
                    vertices: &vertices,
                    reference: None,
                    watcher,
                };
                panels.push(job.run(study, &|study, loaded| self.reshape(study, loaded, source, method), &|| {})?);
            }
        }
        Ok(Comparison { dimensions, panels, grid, style: style.clone() })
    }

    /// Moves the vertices back towards the level before: all the way at a growth of 0, and not at all at 1.
    fn reshape(self, study: &mut Study<'_>, loaded: &mut Loaded, source: usize, method: Method) -> Result<()> {
        let mesh = loaded.placement(study.request)?.mesh;
        let mesh = loaded.placed.objects.meshes[mesh].mesh_mut();
        // Smooth shading would jump when the new vertices appear.
        mesh.drop_derived_attributes();
        mesh.set_smoothing(Smoothing::Flat);

        if self.growth < 1.0 {
            let coarse = study.polygons(source, self.variant(method, self.level - 1))?;
            let starts = positions_on_coarse(mesh, &coarse, method);
            let smoothstep = self.growth * self.growth * (3.0 - 2.0 * self.growth);
            for (position, start) in mesh.positions.iter_mut().zip(starts) {
                *position = start.lerp(*position, smoothstep);
            }
        }
        Ok(())
    }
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
