//! The meshes that a scene describes itself: written out, tessellated from patches, or swept along curves.

use std::time::Instant;

use glam::{DVec3, Vec2};

use super::assets::AssetResolver;
use crate::base::{Result, bail};
use crate::graph::{ExactSurface, MeshData};
use crate::io::DEFAULT_RESOLUTION;
use crate::io::patches::parse_curve;
use crate::mesh::{Attribute, Mesh, Semantic, Smoothing};
use crate::scene::description::{CurveDesc, PatchEntry, ShapeDesc, SourceDesc};
use crate::scene::values::CurvePoint;
use crate::surface::{Curve, Patch, Sheet};

const LATHE_SEGMENTS: u32 = 64;
const TUBE_SEGMENTS: u32 = 24;

/// The file that a source is read from, unless it also has the keys that stand in place of a file.
pub fn file_alone(shape: &ShapeDesc) -> Option<&str> {
    match shape {
        ShapeDesc::Mesh { file, vertices: None, faces: None, .. }
        | ShapeDesc::Points { file, vertices: None, .. }
        | ShapeDesc::Lines { file, vertices: None, .. }
        | ShapeDesc::Bezier { file, patches: None } => file.as_deref(),
        _ => None,
    }
}

/// The mesh of a source that names no model file.
pub fn generate_mesh(source: &SourceDesc, resolver: &mut AssetResolver<'_>) -> Result<MeshData> {
    let resolution = resolution_of(source);
    match &source.shape {
        ShapeDesc::Mesh { file: None, vertices: Some(vertices), faces: Some(faces), .. } => {
            written_mesh(vertices, faces).map(MeshData::from).map_err(|error| error.under("faces"))
        }
        ShapeDesc::Points { file: None, vertices: Some(vertices), .. }
        | ShapeDesc::Lines { file: None, vertices: Some(vertices), .. } => {
            let no_faces: [[u32; 3]; 0] = [];
            Mesh::new(positions(vertices), no_faces).map(MeshData::from).map_err(|error| error.under("vertices"))
        }
        ShapeDesc::Box { center, size } => {
            cuboid((*center).into(), size.map_or(DVec3::ONE, |size| size.0.abs())).map(MeshData::from)
        }
        ShapeDesc::Bezier { file: None, patches: Some(written) } => {
            let mut patches = Vec::new();
            for (number, rows) in written.iter().enumerate() {
                patches.push(written_patch(rows).map_err(|error| error.under(number).under("patches"))?);
            }
            tessellate(&patches, source)
        }
        ShapeDesc::Lathe { profile, segments } => {
            let profile = read_curve(profile, resolver).map_err(|error| error.under("profile"))?;
            let mesh = profile.lathe(resolution, segments.map_or(LATHE_SEGMENTS, |count| count.0))?;
            Ok(swept(mesh, profile.lathe_sheets()))
        }
        ShapeDesc::Tube { path, radius, segments, caps } => {
            let path = read_curve(path, resolver).map_err(|error| error.under("path"))?;
            let has_caps = caps.unwrap_or(true);
            let mesh = path.tube(radius.0, resolution, segments.map_or(TUBE_SEGMENTS, |count| count.0), has_caps)?;
            Ok(swept(mesh, path.tube_sheets(radius.0, has_caps)))
        }
        ShapeDesc::Points { .. } | ShapeDesc::Lines { .. } => bail!("give either `file` or `vertices`"),
        ShapeDesc::Bezier { .. } => bail!("give either `file` or `patches`"),
        _ => bail!("give either `file`, or `vertices` and `faces`"),
    }
}

fn resolution_of(source: &SourceDesc) -> u32 {
    source.resolution.map_or(DEFAULT_RESOLUTION, |resolution| resolution.0)
}

fn positions(vertices: &[[f64; 3]]) -> impl Iterator<Item = [f32; 3]> {
    vertices.iter().map(|&vertex| DVec3::from(vertex).as_vec3().into())
}

fn written_mesh(vertices: &[[f64; 3]], faces: &[Vec<u32>]) -> Result<Mesh> {
    let mesh = Mesh::new(positions(vertices), faces)?;
    if mesh.faces.len() == 0 {
        bail!("there is no face of three corners");
    }
    Ok(mesh)
}

/// Tessellates Bézier patches at the resolution that their `source` asks for.
pub fn tessellate(patches: &[Patch], source: &SourceDesc) -> Result<MeshData> {
    let start = Instant::now();
    let mesh = Patch::tessellate(patches, resolution_of(source)).map_err(|error| error.under("resolution"))?;
    let surface = ExactSurface {
        tessellation_time: Some(start.elapsed()),
        sheets: patches.iter().cloned().map(Patch::into_sheet).collect(),
        control_net: patches.iter().flat_map(Patch::net).map(|ends| ends.map(|end| end.as_vec3())).collect(),
    };
    Ok(MeshData { exact_surface: Some(surface.into()), ..mesh.into() })
}

fn swept(mesh: Mesh, sheets: Vec<Sheet>) -> MeshData {
    let surface = ExactSurface { sheets, control_net: Vec::new(), tessellation_time: None };
    MeshData { exact_surface: Some(surface.into()), ..mesh.into() }
}

/// A box that is flat shaded, with the whole unit square of UVs on each face.
fn cuboid(center: DVec3, size: DVec3) -> Result<Mesh> {
    // Bit i of a corner's number says on which side it lies along axis i.
    let corner = |bits: u32| center + size * (DVec3::from([0, 1, 2].map(|axis| f64::from(bits >> axis & 1))) - 0.5);
    let faces = [[0, 4, 6, 2], [5, 1, 3, 7], [0, 1, 5, 4], [6, 7, 3, 2], [1, 0, 2, 3], [4, 5, 7, 6]];
    let mut mesh = Mesh::new((0..8).map(|bits| corner(bits).as_vec3().into()), faces)?;
    let uvs = vec![Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y];
    mesh.set_attribute(Attribute::face_varying(Semantic::TexCoord(0), uvs, [0, 1, 2, 3].repeat(6)));
    mesh.set_smoothing(Smoothing::Flat);
    Ok(mesh)
}

/// A patch from its rows of control points, or from a flat list of a square number of them.
fn written_patch(entries: &[Vec<PatchEntry>]) -> Result<Patch> {
    let as_point = |entry: &Vec<PatchEntry>| match entry[..] {
        [PatchEntry::Number(x), PatchEntry::Number(y), PatchEntry::Number(z)] => Some([x, y, z]),
        _ => None,
    };
    let in_row = |entry: &PatchEntry| if let PatchEntry::List(point) = entry { Some(*point) } else { None };

    let row_length = entries.first().map_or(0, Vec::len);
    if entries.iter().all(|row| row.len() == row_length)
        && let Some(points) = entries.iter().flatten().map(in_row).collect::<Option<Vec<_>>>()
    {
        return Patch::new(row_length, &points);
    }
    let side = entries.len().isqrt();
    if side * side == entries.len()
        && let Some(points) = entries.iter().map(as_point).collect::<Option<Vec<_>>>()
    {
        return Patch::new(side, &points);
    }
    bail!("a patch is rows of equally many [x, y, z], or a flat list of 4, 9, 16 or more of them")
}

pub fn read_curve(desc: &CurveDesc, resolver: &mut AssetResolver<'_>) -> Result<Curve> {
    let plain = |points: &[CurvePoint]| points.iter().map(|point| point.0).collect::<Vec<_>>();
    match desc {
        CurveDesc::Bezier { points: Some(points), file: None } => Curve::bezier(&plain(points)),
        CurveDesc::Bezier { points: None, file: Some(file) } => resolver.read(file, parse_curve),
        CurveDesc::Bezier { .. } => bail!("give either `points` or `file`"),
        CurveDesc::Hermite { points, tangents } => Curve::hermite(&plain(points), &plain(tangents)),
        CurveDesc::CatmullRom { points } => Curve::catmull_rom(&plain(points)),
        CurveDesc::Polyline { points } => Curve::polyline(&plain(points)),
    }
}
