//! Mitsuba's own files of geometry: `.serialized` meshes, lists of curves, and clouds of ellipsoids.

use std::io::Read;

use flate2::bufread::ZlibDecoder;
use glam::{DAffine3, DQuat, DVec3, Vec4};

use crate::base::{Error, Result, bail, limits};
use crate::io::ply;
use crate::io::text::{self, CUT_SHORT_HELP, Scanner};
use crate::io::whole_scene::strands::{Strands, bezier_of_b_spline, flatten};
use crate::mesh::{Attribute, Faces, Interpolation, Mesh, Semantic};

const MAGIC: [u8; 2] = [0x1c, 0x04];
const HAS_NORMALS: u32 = 0x1;
const HAS_UVS: u32 = 0x2;
const HAS_COLORS: u32 = 0x8;
const HAS_DOUBLES: u32 = 0x2000;

fn cut_short() -> Error {
    Error::new("this serialized mesh is damaged").help(CUT_SHORT_HELP)
}

/// A whole number from its bytes, of which the least significant comes first.
fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The bytes from one of a file's meshes on. The file ends with their offsets, and then their count.
fn mesh_at(bytes: &[u8], index: usize) -> Result<&[u8]> {
    if index == 0 {
        return Ok(bytes);
    }
    let (before, count) = bytes.split_last_chunk::<4>().ok_or_else(cut_short)?;
    let count = little_endian(count) as usize;
    if index >= count {
        bail!("there is no mesh {index}, since the file has only {count}, counted from 0");
    }
    let offset_size = if bytes[2] == 3 { 4 } else { 8 };
    let offset = before.rchunks_exact(offset_size).nth(count - 1 - index).ok_or_else(cut_short)?;
    bytes.get(little_endian(offset) as usize..).ok_or_else(cut_short)
}

struct Stream<'a>(ZlibDecoder<&'a [u8]>);

impl Stream<'_> {
    fn bytes(&mut self, count: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        match self.0.by_ref().take(count).read_to_end(&mut bytes) {
            Ok(length) if length as u64 == count => Ok(bytes),
            _ => Err(cut_short()),
        }
    }

    fn whole_number(&mut self, size: u64) -> Result<u64> {
        Ok(little_endian(&self.bytes(size)?))
    }

    fn floats(&mut self, count: u64, flags: u32) -> Result<Vec<f32>> {
        Ok(if flags & HAS_DOUBLES == 0 {
            self.bytes(4 * count)?.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
        } else {
            self.bytes(8 * count)?.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes) as f32).collect()
        })
    }
}

pub fn read_serialized(bytes: &[u8], index: usize) -> Result<Mesh> {
    if !bytes.starts_with(&MAGIC) {
        bail!("this is not one of Mitsuba's serialized meshes");
    }
    let [_, _, version @ (3 | 4), 0, compressed @ ..] = mesh_at(bytes, index)? else {
        bail!("only serialized meshes of the versions 3 and 4 can be read");
    };
    let mut stream = Stream(ZlibDecoder::new(compressed));
    let flags = stream.whole_number(4)? as u32;
    // Version 4 has the mesh's name here.
    while *version == 4 && stream.whole_number(1)? != 0 {}
    let vertex_count = stream.whole_number(8)?;
    let triangle_count = stream.whole_number(8)?;
    limits::check("vertices", vertex_count.into(), 3 * limits::TRIANGLES, 40)?;
    limits::check("triangles", triangle_count.into(), limits::TRIANGLES, 24)?;

    let positions = bytemuck::pod_collect_to_vec(&stream.floats(3 * vertex_count, flags)?);
    let mut mesh = Mesh { positions, ..Mesh::default() };
    for (flag, semantic) in
        [(HAS_NORMALS, Semantic::Normal), (HAS_UVS, Semantic::TexCoord(0)), (HAS_COLORS, Semantic::Color)]
    {
        if flags & flag != 0 {
            let floats = stream.floats(semantic.width() as u64 * vertex_count, flags)?;
            mesh.set_attribute(Attribute { semantic, floats, interpolation: Interpolation::Vertex });
        }
    }
    let corners: Vec<u32> =
        stream.bytes(12 * triangle_count)?.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes)).collect();
    if let Some(vertex) = corners.iter().find(|&&vertex| u64::from(vertex) >= vertex_count) {
        bail!("a triangle uses vertex {vertex}, but there are only {vertex_count}, counted from 0");
    }
    mesh.faces = Faces::uniform(3, corners);
    mesh.check_positions()?;
    Ok(mesh)
}

/// How a curve goes through or past its points.
#[derive(Clone, Copy)]
pub enum CurveBasis {
    Linear,
    BSpline,
}

/// Reads lines of x, y, z and a radius, with an empty line between one curve and the next. In the files of old scenes,
/// all points have the `usual_radius`.
pub fn read_curves(bytes: &[u8], basis: CurveBasis, usual_radius: f32) -> Result<Mesh> {
    let text = text::decode(bytes);
    let mut strands = Strands::for_point_count(text.lines().count());
    let mut points = Vec::new();
    for (index, line) in text.lines().chain([""]).enumerate() {
        let mut scanner = Scanner::new(line);
        if scanner.has_word() {
            let mut read = || -> Result<Vec4> {
                let position = scanner.position()?;
                Ok(position.extend(if scanner.has_word() { scanner.number("a radius")? } else { usual_radius }))
            };
            points.push(read().map_err(|error| error.at_line(index + 1, line))?);
            continue;
        }
        match basis {
            CurveBasis::Linear => strands.add_jointed_tube(&points),
            CurveBasis::BSpline => {
                let pieces: Vec<_> = points.array_windows().map(|&span| bezier_of_b_spline(span)).collect();
                strands.add_tube(&flatten(&pieces));
            }
        }
        points.clear();
    }
    Ok(strands.into_mesh())
}

/// The maps from the unit sphere to each Gaussian of a PLY file, which has the logarithms of its standard deviations.
pub fn read_ellipsoids(bytes: &[u8]) -> Result<Vec<DAffine3>> {
    const COLUMNS: [&[&str]; 10] = [
        &["x"],
        &["y"],
        &["z"],
        &["scale_0"],
        &["scale_1"],
        &["scale_2"],
        &["rot_1"],
        &["rot_2"],
        &["rot_3"],
        &["rot_0"],
    ];
    let numbers = ply::read_vertex_columns(bytes, &COLUMNS)?;
    let placement = |row: &[f64]| {
        let rotation = DQuat::from_slice(&row[6..]).normalize();
        DAffine3::from_scale_rotation_translation(DVec3::from_slice(&row[3..]).exp(), rotation, DVec3::from_slice(row))
    };
    Ok(numbers.chunks_exact(COLUMNS.len()).map(placement).collect())
}
