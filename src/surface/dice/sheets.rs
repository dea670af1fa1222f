//! Bézier patches, lathes and tubes as surfaces to dice.

use glam::{DVec2, UVec2, Vec3};

use super::diceable::{Diceable, Field, Shape};
use crate::base::{Result, limits};
use crate::mesh::grid::Domain;
use crate::mesh::{Faces, Semantic};
use crate::surface::grid::{Grid, Sheet, shared_vertices};
use crate::surface::subdivide::VertexNormals;

impl Diceable {
    /// Sheets that share a side are joined along it.
    pub fn of_sheets(sheets: Vec<Sheet>) -> Result<Self> {
        let count = sheets.iter().map(|sheet| u128::from(sheet.cells.x) * u128::from(sheet.cells.y)).sum();
        limits::check("faces", count, limits::TILES, 300)?;
        let grids: Vec<Grid> = sheets.iter().map(Sheet::grid).collect();
        let vertices = shared_vertices(&grids)?;
        let samples = grids.iter().flat_map(|grid| &grid.samples).collect::<Vec<_>>();
        let mut corners = Vec::new();
        let mut cells = Vec::new();
        let mut first = 0;
        for (number, (grid, sheet)) in grids.iter().zip(&sheets).enumerate() {
            corners.extend(grid.quads(first).flatten());
            cells.extend((0..sheet.cells.y).flat_map(|y| (0..sheet.cells.x).map(move |x| (number, UVec2::new(x, y)))));
            first += grid.samples.len();
        }
        let uvs: Vec<Vec3> = corners.iter().map(|&sample| samples[sample as usize].uv.extend(0.0)).collect();
        let evaluate = move |face: usize, at: DVec2| {
            let (Sheet { cells, point }, cell) = (&sheets[cells[face].0], cells[face].1);
            let point = point((cell.as_dvec2() + at) / cells.as_dvec2());
            [point.position, point.normal]
        };
        Ok(Self {
            domain: Domain::Quad,
            faces: Faces::uniform(4, corners.iter().map(|&sample| vertices[sample as usize]).collect()),
            materials: Vec::new(),
            convention: None,
            first_level: 0,
            shape: Shape::Parametric(Box::new(evaluate)).into(),
            attributes: [(Semantic::TexCoord(0), Field::Linear(uvs))].into(),
            normals: VertexNormals::Own,
            displacements: Vec::new(),
        })
    }
}
