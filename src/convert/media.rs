//! A file's media as the keys of a scene.

use glam::UVec3;
use serde_json::{Value, json};

use super::output::Output;
use super::values::{color, matrix, number, unless_usual};
use crate::io::npy;
use crate::medium::{Coefficients, Density, DensitySource, Grid};

/// The keys of a medium. Its scattering is always stated, since a volume that states nothing scatters.
pub fn keys(medium: Coefficients, density: Option<&Density>, output: &mut Output) -> Value {
    let Coefficients { sigma_s, sigma_a, emission, phase } = medium.sanitized();
    json!({
        "scattering": color(sigma_s),
        "absorption": unless_usual(color(sigma_a), 0.0),
        "emission": unless_usual(color(emission), 0.0),
        "phase": unless_usual(number(phase), 0.0),
        "density": density.map(|density| density_table(density, output)),
    })
}

fn density_table(density: &Density, output: &mut Output) -> Value {
    match &density.source {
        DensitySource::Grid(grid) => {
            let file = output.add_file("density", "npy", encoded(grid).into());
            json!({ "type": "grid", "file": file, "matrix": density.placement.map(matrix) })
        }
        DensitySource::Noise(noise) => json!({ "type": "noise", "fade": number(noise.fade), "range": density.range }),
        DensitySource::File(..) => unreachable!("only a scene of our own names a grid's file"),
    }
}

fn encoded(grid: &Grid) -> Vec<u8> {
    let [nx, ny, nz] = grid.size().to_array();
    let columns = (0..nx).flat_map(|x| (0..ny).map(move |y| [x, y]));
    npy::encode([nx, ny, nz], columns.flat_map(|[x, y]| (0..nz).map(move |z| grid.value(UVec3::new(x, y, z)))))
}
