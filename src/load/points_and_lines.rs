//! Making points or lines of a model's meshes, for the objects of the types `points` and `lines`.

use std::sync::Arc;

use crate::base::{Error, Result};
use crate::graph::{MeshData, SceneGraph};
use crate::mesh::{Loose, Mesh};
use crate::scene::description::ShapeDesc;

/// Replaces every mesh of a model by the points or the lines that a `shape` asks for.
pub fn convert_meshes(graph: &mut SceneGraph, shape: &ShapeDesc) -> Result<()> {
    let conversion = Arc::new(match shape {
        ShapeDesc::Lines { polylines, .. } => Conversion::Lines(polylines.clone()),
        _ => Conversion::Points,
    });
    for mesh in &mut graph.meshes {
        let when_played = Arc::clone(&conversion);
        mesh.edit(|mesh| conversion.apply(mesh), move |mesh| when_played.apply(mesh))?;
    }
    Ok(())
}

enum Conversion {
    Points,
    /// With the polylines that the scene gives, if it does.
    Lines(Option<Vec<Vec<u32>>>),
}

impl Conversion {
    fn apply(&self, mesh: &mut MeshData) -> Result<()> {
        let MeshData { polygons, loose, .. } = std::mem::take(mesh);
        let polygons = Arc::unwrap_or_clone(polygons);
        let loose = loose.map(Arc::unwrap_or_clone);
        let converted = match self {
            Self::Points => points(polygons, loose),
            Self::Lines(polylines) => lines(polygons, loose, polylines.as_deref())?,
        };
        if converted.segment_count() > 0 {
            mesh.loose = Some(converted.into());
        }
        Ok(())
    }
}

/// A file's cloud, or else the vertices of its faces or lines.
fn points(polygons: Mesh, loose: Option<Loose>) -> Loose {
    let has_faces = polygons.faces.len() > 0;
    match loose {
        Some(cloud @ Loose { segments: None, .. }) => cloud,
        // A cloud with gaps lists the vertices that are points.
        Some(cloud) if !has_faces && !cloud.has_lines() => cloud,
        Some(lines) if !has_faces => Loose::points(lines.vertices),
        _ => Loose::points(polygons),
    }
}

/// The `polylines`, or else the file's lines, the polygons' edges, or one line through all points.
fn lines(polygons: Mesh, loose: Option<Loose>, polylines: Option<&[Vec<u32>]>) -> Result<Loose> {
    let mesh = match loose {
        Some(loose) if polylines.is_none() && loose.has_lines() => return Ok(loose),
        Some(loose) if polygons.faces.len() == 0 => loose.vertices,
        _ => polygons,
    };
    let vertex_count = mesh.positions.len() as u32;
    let segments = match polylines {
        Some(polylines) => {
            check_polylines(polylines, vertex_count)?;
            polylines.iter().flat_map(|polyline| Loose::polyline(polyline)).collect()
        }
        None if mesh.faces.len() > 0 => mesh.edges().list.iter().map(|edge| edge.ends).collect(),
        None => Loose::polyline(&Vec::from_iter(0..vertex_count)).collect(),
    };
    Ok(Loose::lines(mesh, segments))
}

fn check_polylines(polylines: &[Vec<u32>], vertex_count: u32) -> Result<()> {
    for (number, polyline) in polylines.iter().enumerate() {
        if let Some(vertex) = polyline.iter().find(|&&vertex| vertex >= vertex_count) {
            let cause = format!("it uses vertex {vertex}, but there are only {vertex_count}, counted from 0");
            return Err(Error::new(cause).under(number).under("polylines"));
        }
    }
    Ok(())
}
