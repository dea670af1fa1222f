//! What the statements of an OBJ add up to.

use bytemuck::Pod;
use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use crate::base::units::grouped;
use crate::base::{Error, Result};
use crate::io::model::gaps::Gaps;
use crate::io::text::{self, Scanner};
use crate::mesh::{Attribute, Loose, Mesh, NONE, Semantic, Smoothing};

/// One of the three lists that a corner indexes.
#[derive(Default)]
pub struct List<T> {
    pub values: Vec<T>,
    /// The highest index that looked past what had been read, with its place. Later lines may yet bear it out.
    pub furthest: Option<(u64, usize)>,
    /// Whether an index has counted back from the last value.
    pub is_relative: bool,
}

impl<T> List<T> {
    /// From 1, or back from the last value read. 0 gives `NONE`.
    #[inline(always)]
    fn resolve(&mut self, index: i64, scanner: &Scanner<'_>) -> Result<u32> {
        let count = self.values.len() as i64;
        if index > count && self.furthest.is_none_or(|(furthest, _)| index as u64 > furthest) {
            self.furthest = Some((index as u64, scanner.mark()));
        }
        match index {
            0.. => Ok((index - 1) as u32),
            _ if count + index >= 0 => {
                self.is_relative = true;
                Ok((count + index) as u32)
            }
            _ => Err(scanner.error(format!("index {index} reaches back past the first of the {count} read so far"))),
        }
    }

    pub fn check(&self, name: &str, text: &str) -> Result<()> {
        match self.furthest.filter(|&(index, _)| index > self.values.len() as u64) {
            Some((index, place)) => {
                let cause = format!("a face uses {name} {index}, but the file has {}", grouped(self.values.len()));
                Err(text::locate(Error::new(cause), text, place))
            }
            None => Ok(()),
        }
    }
}

impl<T: Pod + Default> List<T> {
    /// `indices` ends at the last corner that has a value. Corners without one get the default.
    pub fn into_attribute(mut self, semantic: Semantic, mut indices: Vec<u32>, mesh: &Mesh) -> Option<Attribute> {
        if indices.is_empty() || self.values.is_empty() {
            return None;
        }
        if indices == mesh.faces.corners && self.values.len() == mesh.positions.len() {
            return Some(Attribute::per_vertex(semantic, self.values));
        }
        indices.resize(mesh.faces.corners.len(), NONE);
        if indices.contains(&NONE) {
            indices.iter_mut().for_each(|index| *index = (*index).min(self.values.len() as u32));
            self.values.push(T::default());
        }
        Some(Attribute::face_varying(semantic, self.values, indices))
    }
}

#[derive(Default)]
pub struct Reader<'a> {
    pub positions: List<Vec3>,
    pub gaps: Gaps,
    pub uvs: List<Vec2>,
    pub normals: List<Vec3>,
    pub mesh: Mesh,
    pub uv_indices: Vec<u32>,
    pub normal_indices: Vec<u32>,
    /// The position, UV and normal of each corner of the face being read.
    corners: Vec<[u32; 3]>,
    pub material: Option<u32>,
    pub material_numbers: FxHashMap<&'a str, u32>,
    /// From which face on each `s` statement holds. Groups are numbered anew from 1.
    pub smoothing: Vec<(usize, Smoothing)>,
    group_numbers: FxHashMap<&'a str, u32>,
    /// The numbers after each position, up to the last that has a colour's worth. A missing one is NaN.
    pub colors: Vec<Vec4>,
    /// Of its points and lines, each with its material.
    pub segments: Vec<([u32; 2], u32)>,
    pub first_bad_uv: Option<usize>,
}

impl<'a> Reader<'a> {
    /// Reads a vertex, face, texture coordinate or normal. Returns whether the statement is one of those.
    #[inline(always)]
    pub fn geometry(&mut self, keyword: &str, scanner: &mut Scanner<'_>) -> Result<bool> {
        match keyword.as_bytes() {
            b"v" | b"V" => self.position(scanner)?,
            b"f" | b"F" | b"fo" => self.face(scanner)?,
            b"vt" | b"VT" => {
                let mut next = || {
                    let place = scanner.has_word().then(|| scanner.mark());
                    scanner.try_number().filter(|number: &f32| number.is_finite()).unwrap_or_else(|| {
                        self.first_bad_uv = self.first_bad_uv.or(place);
                        0.0
                    })
                };
                self.uvs.values.push(Vec2::new(next(), next()));
            }
            b"vn" | b"VN" => {
                let mut next = || scanner.try_number().unwrap_or(f32::NAN);
                self.normals.values.push(Vec3::new(next(), next(), next()));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    #[inline(always)]
    fn position(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        self.gaps.read_position(scanner, &mut self.positions.values)?;
        if scanner.has_word() { self.color(scanner) } else { Ok(()) }
    }

    /// A weight or a colour may follow a position. More than that means that two lines have run together.
    fn color(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        let mut numbers = [f32::NAN; 4];
        for number in &mut numbers {
            if scanner.has_word() {
                *number = scanner.number("a weight or a colour")?;
            }
        }
        if !numbers[2].is_nan() {
            self.colors.resize(self.positions.values.len() - 1, Vec4::NAN);
            self.colors.push(numbers.into());
        }
        if scanner.has_word() { Err(scanner.error("a vertex has at most 7 numbers")) } else { Ok(()) }
    }

    pub fn use_group(&mut self, name: &'a str) {
        let next = self.group_numbers.len() as u32 + 1;
        let is_off = name == "0" || name.eq_ignore_ascii_case("off") || name == "null";
        let smoothing =
            if is_off { Smoothing::Flat } else { Smoothing::Group(*self.group_numbers.entry(name).or_insert(next)) };
        self.smoothing.push((self.mesh.faces.len(), smoothing));
    }

    #[inline(always)]
    fn face(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        self.corners.clear();
        while scanner.has_word() {
            let ([position, uv, normal], length) = parse_corner(scanner.rest());
            if position == 0 || !scanner.take(length) {
                return Err(scanner.expected("a corner such as `7` or `7/2/5`, counted from 1", true));
            }
            let position = self.positions.resolve(position, scanner)?;
            self.corners.push([position, self.uvs.resolve(uv, scanner)?, self.normals.resolve(normal, scanner)?]);
        }
        if self.corners.len() < 3 {
            return if scanner.rest().is_empty() { Err(scanner.expected("three corners", false)) } else { Ok(()) };
        }
        for (list, indices) in [(1, &mut self.uv_indices), (2, &mut self.normal_indices)] {
            if self.corners.iter().any(|corner| corner[list] != NONE) {
                indices.resize(self.mesh.faces.corners.len(), NONE);
                indices.extend(self.corners.iter().map(|corner| corner[list]));
            }
        }
        if let Some(material) = self.material {
            self.mesh.materials.resize(self.mesh.faces.len(), NONE);
            self.mesh.materials.push(material);
        }
        self.mesh.faces.push(self.corners.iter().map(|corner| corner[0]));
        Ok(())
    }

    pub fn loose(&mut self, scanner: &mut Scanner<'_>, is_line: bool) -> Result<()> {
        let mut vertices = Vec::new();
        while scanner.has_word() {
            let ([position, ..], length) = parse_corner(scanner.rest());
            if position == 0 || !scanner.take(length) {
                return Err(scanner.expected("a vertex's number, counted from 1", true));
            }
            vertices.push(self.positions.resolve(position, scanner)?);
        }
        let segments = vertices.chunks(if is_line { usize::MAX } else { 1 }).flat_map(Loose::polyline);
        self.segments.extend(segments.map(|ends| (ends, self.material.unwrap_or(NONE))));
        Ok(())
    }

    pub fn use_material(&mut self, name: &'a str) {
        let next = self.material_numbers.len() as u32;
        self.material = (!name.is_empty()).then(|| *self.material_numbers.entry(name).or_insert(next));
    }
}

/// Up to three indices between slashes, 0 where one is left out, and the number of bytes that they take.
#[inline(always)]
fn parse_corner(bytes: &[u8]) -> ([i64; 3], usize) {
    let mut indices = [0; 3];
    let mut at = 0;
    for (part, index) in indices.iter_mut().enumerate() {
        let sign = bytes.get(at).copied();
        at += usize::from(matches!(sign, Some(b'-' | b'+')));
        // Eighteen digits cannot overflow, and any further one makes the word no corner.
        for digit in bytes[at..].iter().take(18).map_while(|byte| byte.is_ascii_digit().then(|| byte - b'0')) {
            (*index, at) = (10 * *index + i64::from(digit), at + 1);
        }
        *index = if sign == Some(b'-') { -*index } else { *index };
        if part == 2 || bytes.get(at) != Some(&b'/') {
            break;
        }
        at += 1;
    }
    (indices, at)
}
