//! Ready materials.

use crate::io::ImageSource;
use crate::material::{Input, MaterialKind, MaterialParameters};
use crate::math::Rgb;
use crate::scene::description::Look;

/// Without a look, that of a model which brings no material to the softbox studio.
pub fn look_parameters(look: Option<Look>) -> MaterialParameters<ImageSource> {
    let (kind, color, roughness) = match look {
        None => (MaterialKind::Principled, [0.27, 0.45, 0.72], 0.42),
        Some(Look::Clay) => (MaterialKind::Principled, [0.6, 0.27, 0.15], 0.7),
        Some(Look::Porcelain) => (MaterialKind::Principled, [0.76, 0.76, 0.73], 0.1),
        Some(Look::Plastic) => (MaterialKind::Principled, [0.05, 0.22, 0.7], 0.22),
        Some(Look::Matte) => (MaterialKind::Diffuse, [0.55; 3], 1.0),
        Some(Look::Metal) => (MaterialKind::Metal, [0.72, 0.74, 0.78], 0.3),
        Some(Look::Gold) => (MaterialKind::Metal, [1.0, 0.72, 0.26], 0.36),
        Some(Look::Glass) => (MaterialKind::Glass, [0.8, 0.91, 0.93], 0.0),
    };
    let mut parameters = MaterialParameters::new(kind);
    (parameters[Input::Color], parameters[Input::Roughness]) = (Rgb::from(color).into(), roughness.into());
    parameters
}
