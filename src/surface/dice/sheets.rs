//! Bézier patches, lathes and tubes as surfaces to dice.

use glam::{DVec2, UVec2, Vec3};

use super::diceable::{AttributeSource, BYTES_PER_FACE, Diceable, DicedAttribute, PositionSource};
use crate::base::{Result, limits};
use crate::mesh::grid::Domain;
use crate::mesh::{Faces, Semantic};
use crate::surface::sample_grid::{OrientedPoint, SampleGrid, Sheet, SurfaceSample, shared_vertices};
use crate::surface::subdivide::VertexNormals;

/// The part of a sheet that is one face of the surface.
#[derive(Clone, Copy)]
struct Cell {
    sheet: usize,
    /// The cell's column and row in that sheet.
    at: UVec2,
}

impl Diceable {
    /// A surface with a face for each cell of each sheet. Sheets that share a side are joined along it.
    pub fn of_sheets(sheets: Vec<Sheet>) -> Result<Self> {
        let count = sheets.iter().map(|sheet| u128::from(sheet.cells.x) * u128::from(sheet.cells.y)).sum();
        limits::check("faces", count, limits::TILES, BYTES_PER_FACE)?;
        let grids: Vec<SampleGrid> = sheets.iter().map(Sheet::grid).collect();
        let vertices = shared_vertices(&grids)?;

        let mut corners = Vec::new();
        let mut cells = Vec::new();
        let mut first_sample = 0;
        for (number, (grid, sheet)) in grids.iter().zip(&sheets).enumerate() {
            corners.extend(grid.quads(first_sample).flatten());
            for y in 0..sheet.cells.y {
                cells.extend((0..sheet.cells.x).map(|x| Cell { sheet: number, at: UVec2::new(x, y) }));
            }
            first_sample += grid.samples.len();
        }

        let samples: Vec<&SurfaceSample> = grids.iter().flat_map(|grid| &grid.samples).collect();
        let uvs: Vec<Vec3> = corners.iter().map(|&sample| samples[sample as usize].uv.extend(0.0)).collect();
        let evaluate = move |face: usize, at: DVec2| {
            let cell = cells[face];
            let sheet = &sheets[cell.sheet];
            let SurfaceSample { position, normal, .. } =
                (sheet.point)((cell.at.as_dvec2() + at) / sheet.cells.as_dvec2());
            OrientedPoint { position, normal }
        };
        Ok(Self {
            domain: Domain::Quad,
            faces: Faces::uniform(4, corners.iter().map(|&sample| vertices[sample as usize]).collect()),
            materials: Vec::new(),
            convention: None,
            first_level: 0,
            positions: PositionSource::Parametric(Box::new(evaluate)).into(),
            attributes: [DicedAttribute { semantic: Semantic::TexCoord(0), source: AttributeSource::Linear(uvs) }]
                .into(),
            normals: VertexNormals::OfSurface,
            displacements: Vec::new(),
        })
    }
}
