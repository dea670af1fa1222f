//! The materials that stand for a printer's filaments.

use glam::Vec4;
use rustc_hash::FxHashMap;

use super::properties::matte;
use super::slicers::Filament;
use crate::base::Warnings;
use crate::graph::FileMaterial;

pub struct Filaments {
    /// The sRGB colour of each filament, starting with filament 1.
    colors: Vec<Option<Vec4>>,
    materials: FxHashMap<Filament, u32>,
}

impl Filaments {
    pub fn new(colors: Vec<Option<Vec4>>) -> Self {
        Self { colors, materials: FxHashMap::default() }
    }

    pub fn have_colors(&self) -> bool {
        self.colors.iter().any(Option::is_some)
    }

    /// The number of a filament's material, which is added on first use. As in the slicers, a filament that the
    /// project does not have stands for the first one.
    pub fn material(&mut self, filament: Filament, materials: &mut Vec<FileMaterial>, warnings: &mut Warnings) -> u32 {
        let filament = if self.have_colors() && filament as usize > self.colors.len() { 1 } else { filament };
        let index = filament as usize - 1;
        *self.materials.entry(filament).or_insert_with(|| {
            let color = self.colors.get(index).copied().flatten().unwrap_or_else(|| {
                warnings.push(
                    "the file gives its filaments no colours, so they got stand-ins; save it as a slicer's project",
                );
                let stand_in = colorous::CATEGORY10[index % colorous::CATEGORY10.len()];
                Vec4::from([stand_in.r, stand_in.g, stand_in.b, u8::MAX].map(f32::from)) / 255.0
            });
            materials.push(matte(&format!("filament {filament}"), color));
            materials.len() as u32 - 1
        })
    }
}
