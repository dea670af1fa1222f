//! The ready-made materials.

use crate::graph::ImageSource;
use crate::material::{Input, MaterialKind, MaterialParameters};
use crate::math::Rgb;
use crate::scene::description::Look;

/// A material of one colour and one roughness.
#[derive(Clone, Copy, Debug)]
pub struct Finish {
    kind: MaterialKind,
    color: [f32; 3],
    roughness: f32,
    /// The mean free paths of subsurface scattering, as shares of the object's diagonal.
    subsurface_radius: Option<[f32; 3]>,
}

impl Finish {
    /// The finish of a model that brings no material to the softbox studio, or that is given only a colour.
    pub const USUAL: Self =
        Self { kind: MaterialKind::Principled, color: [0.27, 0.45, 0.72], roughness: 0.42, subsurface_radius: None };

    pub fn of(look: Look) -> Self {
        let (kind, color, roughness) = match look {
            Look::Clay => (MaterialKind::Principled, [0.6, 0.27, 0.15], 0.7),
            Look::Porcelain => (MaterialKind::Principled, [0.76, 0.76, 0.73], 0.1),
            Look::Plastic => (MaterialKind::Principled, [0.05, 0.22, 0.7], 0.22),
            Look::Matte => (MaterialKind::Diffuse, [0.55; 3], 1.0),
            Look::Metal => (MaterialKind::Metal, [0.72, 0.74, 0.78], 0.3),
            Look::Gold => (MaterialKind::Metal, [1.0, 0.72, 0.26], 0.36),
            Look::Glass => (MaterialKind::Glass, [0.8, 0.91, 0.93], 0.0),
            Look::Wax => (MaterialKind::Principled, [0.88, 0.72, 0.44], 0.35),
            Look::Marble => (MaterialKind::Principled, [0.8, 0.79, 0.75], 0.16),
            Look::Jade => (MaterialKind::Principled, [0.14, 0.52, 0.26], 0.1),
            Look::Skin => (MaterialKind::Principled, [0.72, 0.45, 0.34], 0.45),
        };
        let subsurface_radius = match look {
            Look::Wax => Some([0.028, 0.019, 0.012]),
            Look::Marble => Some([0.007, 0.006, 0.005]),
            Look::Jade => Some([0.03, 0.045, 0.033]),
            Look::Skin => Some([0.01, 0.0042, 0.0027]),
            _ => None,
        };
        Self { kind, color, roughness, subsurface_radius }
    }

    pub fn parameters(self) -> MaterialParameters<ImageSource> {
        let mut parameters = MaterialParameters::new(self.kind);
        parameters[Input::Color] = Rgb::from(self.color).into();
        parameters[Input::Roughness] = self.roughness.into();
        if let Some(radius) = self.subsurface_radius {
            parameters[Input::Subsurface] = 1.0.into();
            parameters[Input::SubsurfaceRadius] = Rgb::from(radius).into();
            parameters.is_radius_relative = true;
        }
        parameters
    }
}
