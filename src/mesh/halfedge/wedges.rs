//! The attributes of a half-edge mesh. A wedge is the values of all attributes at one corner.

use std::ops::Range;

use crate::mesh::Mesh;
use crate::mesh::attribute::{Attribute, Semantic};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WedgeId(pub u32);

/// A table with a row for each wedge and a column for each attribute.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wedges {
    columns: Vec<Column>,
    /// The number of floats in a row.
    width: usize,
    floats: Vec<f32>,
}

#[derive(Clone, Debug, PartialEq)]
struct Column {
    semantic: Semantic,
    /// Where the attribute's floats lie within a row.
    range: Range<usize>,
}

impl Wedges {
    /// A wedge for each corner, with the corner's number.
    pub fn new(mesh: &Mesh) -> Self {
        let width = mesh.interpolated_attributes().map(|attribute| attribute.semantic.width()).sum();
        let mut wedges = Self { columns: Vec::new(), width, floats: vec![0.0; width * mesh.faces.corners.len()] };
        for attribute in mesh.interpolated_attributes() {
            let start = wedges.columns.last().map_or(0, |column| column.range.end);
            let range = start..start + attribute.semantic.width();
            for (wedge, value) in wedges.floats.chunks_mut(width).zip(attribute.corners(&mesh.faces)) {
                wedge[range.clone()].copy_from_slice(value);
            }
            wedges.columns.push(Column { semantic: attribute.semantic, range });
        }
        wedges
    }

    fn value(&self, wedge: WedgeId, column: &Column) -> &[f32] {
        &self.floats[self.width * wedge.0 as usize..][column.range.clone()]
    }

    /// Adds a wedge in which each attribute is the mean of two other wedges.
    ///
    /// Each attribute has its own seams, so `choose` is asked for the two wedges once for each attribute. It is given a
    /// test of whether two wedges agree in that attribute.
    pub fn blend(&mut self, choose: impl Fn(&dyn Fn(WedgeId, WedgeId) -> bool) -> [WedgeId; 2]) -> WedgeId {
        let mut row = Vec::with_capacity(self.width);
        for column in &self.columns {
            let [first, second] = choose(&|a, b| self.value(a, column) == self.value(b, column));
            row.extend(self.value(first, column).iter().zip(self.value(second, column)).map(|(a, b)| a.midpoint(*b)));
        }
        let wedge = WedgeId((self.floats.len() / self.width.max(1)) as u32);
        self.floats.extend(row);
        wedge
    }

    /// The attributes of a mesh whose corners have these wedges.
    pub fn to_attributes(&self, corners: &[WedgeId]) -> Vec<Attribute> {
        let attribute = |column: &Column| {
            Attribute::from_corners(column.semantic, corners.iter().map(|&wedge| self.value(wedge, column)))
        };
        self.columns.iter().map(attribute).collect()
    }
}
