//! The units and up axes that file formats prescribe.

use glam::{DAffine3, DVec3};

/// What the coordinates of a mesh mean, where its file says so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// That of glTF, to which COLLADA is brought as it is read.
    MetresYUp,
    /// That of 3MF and of printers.
    MillimetresZUp,
}

impl Convention {
    /// The map to the same object in another convention. It turns about X, so that the front stays the front.
    pub fn map_to(self, other: Self) -> DAffine3 {
        let [x, y, z] = match (self, other) {
            (Self::MetresYUp, Self::MillimetresZUp) => [DVec3::X, DVec3::Z, DVec3::NEG_Y].map(|axis| axis * 1e3),
            (Self::MillimetresZUp, Self::MetresYUp) => [DVec3::X, DVec3::NEG_Z, DVec3::Y].map(|axis| axis / 1e3),
            _ => DVec3::AXES,
        };
        DAffine3::from_cols(x, y, z, DVec3::ZERO)
    }
}
