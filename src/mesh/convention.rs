//! The units and up axes that file formats prescribe.

use glam::{DAffine3, DVec3};

/// The unit and the up axis of a mesh's coordinates, where its file states them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Convention {
    /// The convention of glTF. COLLADA files are converted to it as they are read.
    MetresYUp,
    /// The convention of 3MF and of 3D printers.
    MillimetresZUp,
    /// That of a USD stage whose unit is this many metres. Y is up.
    OtherUnit(f64),
}

impl Convention {
    pub fn y_up(metres_per_unit: f64) -> Self {
        if metres_per_unit == 1.0 { Self::MetresYUp } else { Self::OtherUnit(metres_per_unit) }
    }

    pub fn metres_per_unit(self) -> f64 {
        match self {
            Self::MetresYUp => 1.0,
            Self::MillimetresZUp => 1e-3,
            Self::OtherUnit(metres) => metres,
        }
    }

    /// The map from this convention to `target`. It rotates about X, so that an object's front stays its front.
    pub fn map_to(self, target: Self) -> DAffine3 {
        let axes = match [self, target].map(|convention| convention == Self::MillimetresZUp) {
            [false, true] => [DVec3::X, DVec3::Z, DVec3::NEG_Y],
            [true, false] => [DVec3::X, DVec3::NEG_Z, DVec3::Y],
            _ => DVec3::AXES,
        };
        let [x, y, z] = axes.map(|axis| axis * self.metres_per_unit() / target.metres_per_unit());
        DAffine3::from_cols(x, y, z, DVec3::ZERO)
    }
}
