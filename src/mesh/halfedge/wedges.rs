//! The attributes of a half-edge mesh. A wedge is the values of all attributes at one corner.

use std::ops::Range;

use crate::mesh::Mesh;
use crate::mesh::attribute::{Attribute, Semantic};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WedgeId(pub u32);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wedges {
    /// Each attribute, and where it lies within a wedge.
    columns: Vec<(Semantic, Range<usize>)>,
    width: usize,
    floats: Vec<f32>,
}

impl Wedges {
    /// A wedge for each corner, with the corner's number.
    pub fn new(mesh: &Mesh) -> Self {
        let kept = || mesh.attributes.iter().filter(|attribute| !attribute.semantic.is_derived());
        let width = kept().map(|attribute| attribute.semantic.width()).sum();
        let mut wedges = Self { columns: Vec::new(), width, floats: vec![0.0; width * mesh.faces.corners.len()] };
        for attribute in kept() {
            let start = wedges.columns.last().map_or(0, |(_, column)| column.end);
            let column = start..start + attribute.semantic.width();
            for (wedge, value) in wedges.floats.chunks_mut(width).zip(attribute.corners(&mesh.faces)) {
                wedge[column.clone()].copy_from_slice(value);
            }
            wedges.columns.push((attribute.semantic, column));
        }
        wedges
    }

    fn value(&self, wedge: WedgeId, column: &Range<usize>) -> &[f32] {
        &self.floats[self.width * wedge.0 as usize..][column.clone()]
    }

    /// Adds a wedge. Each attribute has seams of its own, so for each `ends` is given a test of whether two wedges
    /// agree in it, and names the two whose mean it takes.
    pub fn blend(&mut self, ends: impl Fn(&dyn Fn(WedgeId, WedgeId) -> bool) -> [WedgeId; 2]) -> WedgeId {
        let mean = |(_, column): &(Semantic, Range<usize>)| {
            let [a, b] = ends(&|a, b| self.value(a, column) == self.value(b, column));
            self.value(a, column).iter().zip(self.value(b, column)).map(|(a, b)| a.midpoint(*b))
        };
        let wedge: Vec<f32> = self.columns.iter().flat_map(mean).collect();
        let id = WedgeId((self.floats.len() / self.width.max(1)) as u32);
        self.floats.extend(wedge);
        id
    }

    /// The attributes of a mesh whose corners have these wedges.
    pub fn to_attributes(&self, corners: &[WedgeId]) -> Vec<Attribute> {
        let attribute = |(semantic, column): &(Semantic, Range<usize>)| {
            Attribute::from_corners(*semantic, corners.iter().map(|&wedge| self.value(wedge, column)))
        };
        self.columns.iter().map(attribute).collect()
    }
}
