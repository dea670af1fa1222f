//! The units and up axes that file formats prescribe.

use glam::{DAffine3, DVec3};

/// The unit and the up axis of a mesh's coordinates, where its file states them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// The convention of glTF. COLLADA files are converted to it as they are read.
    MetresYUp,
    /// The convention of 3MF and of 3D printers.
    MillimetresZUp,
}

impl Convention {
    /// The map from this convention to `target`. It rotates about X, so that an object's front stays its front.
    pub fn map_to(self, target: Self) -> DAffine3 {
        let [x, y, z] = match (self, target) {
            (Self::MetresYUp, Self::MillimetresZUp) => [DVec3::X, DVec3::Z, DVec3::NEG_Y].map(|axis| axis * 1e3),
            (Self::MillimetresZUp, Self::MetresYUp) => [DVec3::X, DVec3::NEG_Z, DVec3::Y].map(|axis| axis / 1e3),
            _ => DVec3::AXES,
        };
        DAffine3::from_cols(x, y, z, DVec3::ZERO)
    }
}
