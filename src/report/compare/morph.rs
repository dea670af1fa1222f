//! A comparison as an animation, in which each level grows out of the one before it.

use glam::{Vec2, Vec3};
use image::RgbImage;
use rustc_hash::FxHashMap;

use super::panels::{Method, PanelView};
use super::run::{Request, picture};
use super::variants::Variants;
use crate::base::{Result, bail};
use crate::compile::MemoryBudget;
use crate::image::ColorEncoding;
use crate::image::canvas::{Align, Canvas, Pen};
use crate::integrator::DebugIntegrator;
use crate::io::Loader;
use crate::math::position_key;
use crate::mesh::{Mesh, Smoothing};
use crate::report::colors::{INK, PAPER};
use crate::scene::{Level, Scene};

/// A level takes so many frames to grow, and is then held for as many.
pub const STEPS: u32 = 12;

/// Schemes go across and views down.
pub struct Morph {
    frames: Vec<RgbImage>,
    pub encoding: ColorEncoding,
}

impl Morph {
    pub fn frame_count(&self) -> u32 {
        2 * (self.frames.len() as u32 - 1) + STEPS
    }

    pub fn frame(&self, number: u32) -> &RgbImage {
        &self.frames[(number / (2 * STEPS) * STEPS + (number % (2 * STEPS) + 1).saturating_sub(STEPS)) as usize]
    }
}

/// Where each vertex of a `fine` mesh lies on the `coarse` one: at a vertex, halfway along an edge, or amid a face.
fn on_coarse(fine: &Mesh, coarse: &Mesh, method: Method) -> Vec<Vec3> {
    let known: FxHashMap<_, _> = coarse.positions.iter().map(|&point| (position_key(point), point)).collect();
    // Subdivision keeps a vertex's number, and tessellation its place.
    let old = |(vertex, &point): (usize, &Vec3)| match method {
        Method::Subdivision(_) => coarse.positions.get(vertex).copied(),
        Method::Tessellation => known.get(&position_key(point)).copied(),
    };
    let (mut points, edges): (Vec<Option<Vec3>>, _) =
        (fine.positions.iter().enumerate().map(old).collect(), fine.edges());
    for _ in ["edges", "faces"] {
        let mut sums = vec![(Vec3::ZERO, 0.0); points.len()];
        for [from, to] in edges.list.iter().flat_map(|edge| [edge.ends, [edge.ends[1], edge.ends[0]]]) {
            let sum = &mut sums[to as usize];
            *sum = points[from as usize].map_or(*sum, |point| (sum.0 + point, sum.1 + 1.0));
        }
        points
            .iter_mut()
            .zip(sums)
            .for_each(|(point, (sum, count))| *point = point.or((count > 1.0).then(|| sum / count)));
    }
    points.into_iter().zip(&fine.positions).map(|(point, &own)| point.unwrap_or(own)).collect()
}

/// It goes from the lowest of the request's levels to the highest. `begin` hears of each step, and how many there are.
pub fn morph_levels(
    scene: &Scene,
    request: Request,
    loader: &mut Loader,
    begin: &dyn Fn(&str, usize),
) -> Result<Morph> {
    let Request { object, schemes, levels, views, limit, .. } = request;
    let levels: Option<Vec<u32>> = levels.iter().map(|level| level.uniform()).collect();
    let Some((&first, &last)) = levels.as_ref().and_then(|levels| levels.iter().min().zip(levels.iter().max())) else {
        bail!("an animation goes from level to level, so it cannot show `auto`");
    };
    if views
        .iter()
        .any(|view| matches!(view, PanelView::Distance | PanelView::Tiles | PanelView::Path | PanelView::Curvature))
    {
        bail!("an animation cannot show the views `distance`, `tiles`, `path` and `curvature`");
    }
    let mut variants = Variants::new(scene, object, loader);
    let (methods, view, _) = variants.prepare(schemes, last)?;
    let count = (last - first) * STEPS + 1;
    let mut frames = Vec::new();
    let mut encoding = ColorEncoding::Srgb;
    for step in 0..count {
        let level = first + step.div_ceil(STEPS);
        let share = ((step + STEPS - 1) % STEPS + 1) as f32 / STEPS as f32;
        begin(&format!("level {level}"), count as usize);
        let mut columns = Vec::new();
        for &method in &methods {
            let mut load =
                |level| variants.load(method, Level::Uniform(level), limit, MemoryBudget::TracingPlainTriangles);
            let coarse = (share < 1.0).then(|| load(level - 1)).transpose()?;
            let (desc, mut objects) = load(level)?;
            variants.subject(&objects)?;
            let subject =
                objects.placements.iter().find(|placement| placement.object == object).map_or(0, |own| own.mesh);
            let mesh = objects.meshes[subject].mesh_mut();
            if let Some((_, coarse)) = coarse {
                let starts = on_coarse(mesh, &variants.subject(&coarse)?.0.mesh, method);
                let eased = share * share * (3.0 - 2.0 * share);
                mesh.positions.iter_mut().zip(starts).for_each(|(point, start)| *point = start.lerp(*point, eased));
            }
            // Smooth shading would jump when the new vertices appear.
            mesh.drop_derived_attributes();
            mesh.set_smoothing(Smoothing::Flat);
            let compiled = variants.compiler.compile_loaded(scene, (desc, objects), view, variants.loader)?;
            let pictures = views.iter().map(|&view| picture(&compiled, view, DebugIntegrator::Clay));
            columns.push((format!("{}, level {level}", method.name()), pictures.collect()));
        }
        let canvas = draw(&columns);
        encoding = canvas.encoding;
        frames.push(to_bytes(&canvas));
    }
    Ok(Morph { frames, encoding })
}

fn draw(columns: &[(String, Vec<Canvas>)]) -> Canvas {
    let [width, height] = columns[0].1[0].size;
    let rows = columns[0].1.len();
    let pen = Pen { size: (width as f32 / 20.0).clamp(9.0, 30.0).round(), color: INK };
    let gap = pen.size as usize / 2;
    let top = 2 * pen.size as usize;
    let mut canvas = Canvas::new([gap + columns.len() * (width + gap), top + rows * (height + gap)], PAPER);
    for (column, (heading, pictures)) in columns.iter().enumerate() {
        let x = gap + column * (width + gap);
        canvas.text(Vec2::new(x as f32, (top - gap) as f32), Align::Left, pen.fitting(heading, width as f32), heading);
        pictures.iter().enumerate().for_each(|(row, picture)| canvas.paste([x, top + row * (height + gap)], picture));
    }
    canvas
}

fn to_bytes(canvas: &Canvas) -> RgbImage {
    let pixel = |x: u32, y: u32| canvas.pixels[y as usize * canvas.size[0] + x as usize].truncate() * 255.0 + 0.5;
    RgbImage::from_fn(canvas.size[0] as u32, canvas.size[1] as u32, |x, y| {
        pixel(x, y).to_array().map(|part| part as u8).into()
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
            fine.positions = on_coarse(&fine, &cage, Method::Subdivision(scheme));
            let fine = fine.survey();
            let cage = cage.survey();
            assert!(
                (fine.area - cage.area).abs() < 1e-5 && (fine.volume.unwrap() - cage.volume.unwrap()).abs() < 1e-5,
                "{scheme}"
            );
        }
    }
}
