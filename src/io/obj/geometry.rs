//! The vertices, faces and lines of an OBJ file, gathered statement by statement and then made into a mesh.

use bytemuck::Pod;
use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use super::vertex_colors;
use crate::base::units::with_thousands;
use crate::base::{Error, Result, par_append};
use crate::graph::NamedRun;
use crate::io::gaps::Gaps;
use crate::io::text::{self, Scanner};
use crate::mesh::{Attribute, Loose, Mesh, NONE, Semantic, Smoothing};

/// An index that points past the values which have been read so far. Later lines may yet supply its value.
#[derive(Clone, Copy)]
struct ForwardIndex {
    /// The index as written, counted from 1.
    index: u64,
    /// Where the index stands in the text.
    offset: usize,
}

/// One of the three lists that a corner indexes: positions, UVs or normals.
#[derive(Default)]
struct IndexedList<T> {
    values: Vec<T>,
    highest_forward_index: Option<ForwardIndex>,
    /// Whether an index has counted back from the last value.
    has_relative_index: bool,
}

impl<T: Pod + Default + Send + Sync> IndexedList<T> {
    /// Converts an index that counts from 1, or back from the last value read. 0 gives `NONE`.
    #[inline(always)]
    fn resolve(&mut self, index: i64, scanner: &Scanner<'_>) -> Result<u32> {
        let count = self.values.len() as i64;
        if index > count {
            self.note(ForwardIndex { index: index as u64, offset: scanner.word_start() });
        }
        if index >= 0 {
            return Ok((index - 1) as u32);
        }
        if count + index < 0 {
            return Err(scanner.error(format!("index {index} reaches back past the first of the {count} read so far")));
        }
        self.has_relative_index = true;
        Ok((count + index) as u32)
    }

    #[inline(always)]
    fn note(&mut self, forward: ForwardIndex) {
        if self.highest_forward_index.is_none_or(|highest| forward.index > highest.index) {
            self.highest_forward_index = Some(forward);
        }
    }

    fn append(&mut self, later: &Self) {
        par_append(&mut self.values, &later.values);
        if let Some(forward) = later.highest_forward_index {
            self.note(forward);
        }
    }

    /// Refuses an index for which the whole file has no value. `noun` names one value for the error.
    fn check_indices(&self, noun: &str, text: &str) -> Result<()> {
        if let Some(ForwardIndex { index, offset }) = self.highest_forward_index
            && index > self.values.len() as u64
        {
            let cause = format!("a face uses {noun} {index}, but the file has {}", with_thousands(self.values.len()));
            return Err(text::locate(Error::new(cause), text, offset));
        }
        Ok(())
    }

    /// `indices` ends at the last corner that has a value. Corners without one get the default.
    fn into_attribute(mut self, semantic: Semantic, mut indices: Vec<u32>, mesh: &Mesh) -> Option<Attribute> {
        if indices.is_empty() || self.values.is_empty() {
            return None;
        }
        if indices == mesh.faces.corners && self.values.len() == mesh.positions.len() {
            return Some(Attribute::per_vertex(semantic, self.values));
        }
        indices.resize(mesh.faces.corners.len(), NONE);
        if indices.contains(&NONE) {
            let default_index = self.values.len() as u32;
            self.values.push(T::default());
            for index in &mut indices {
                *index = default_index.min(*index);
            }
        }
        Some(Attribute::face_varying(semantic, self.values, indices))
    }
}

/// The indices of one corner of a face. A missing one is `NONE`.
#[derive(Clone, Copy)]
struct Corner {
    position: u32,
    uv: u32,
    normal: u32,
}

/// An `s` statement, which holds until the next one.
struct SmoothingChange {
    first_face: usize,
    smoothing: Smoothing,
}

pub struct ObjMesh<'a> {
    pub mesh: Mesh,
    pub loose: Option<Loose>,
    /// The names that `usemtl` gave, in the order of their numbers.
    pub material_names: Vec<&'a str>,
    pub named_runs: Vec<NamedRun>,
}

#[derive(Default)]
pub struct Geometry<'a> {
    positions: IndexedList<Vec3>,
    gaps: Gaps,
    uvs: IndexedList<Vec2>,
    normals: IndexedList<Vec3>,
    /// The numbers after each position, up to the last position that has a colour. A missing number is NaN.
    colors: Vec<Vec4>,
    /// The offset in the text of the first texture coordinate that is not a number.
    pub first_bad_uv: Option<usize>,

    /// The faces and their materials.
    mesh: Mesh,
    /// The index of each corner's UV, up to the last corner that has one.
    uv_indices: Vec<u32>,
    /// The index of each corner's normal, up to the last corner that has one.
    normal_indices: Vec<u32>,
    /// The corners of the face that is being read.
    corners: Vec<Corner>,

    /// The points and lines. A point is a segment with equal ends.
    segments: Vec<[u32; 2]>,
    segment_materials: Vec<u32>,

    current_material: Option<u32>,
    material_numbers: FxHashMap<&'a str, u32>,
    named_runs: Vec<NamedRun>,
    smoothing_changes: Vec<SmoothingChange>,
    /// Smoothing groups are numbered anew from 1.
    group_numbers: FxHashMap<&'a str, u32>,
}

impl<'a> Geometry<'a> {
    pub fn has_vertices(&self) -> bool {
        !self.positions.values.is_empty()
    }

    /// Whether any index has counted back, which makes its meaning depend on all that came before.
    pub fn has_relative_index(&self) -> bool {
        self.positions.has_relative_index || self.uvs.has_relative_index || self.normals.has_relative_index
    }

    /// Reads a vertex, a face, a texture coordinate or a normal. Returns whether the statement is one of those.
    #[inline(always)]
    pub fn read_statement(&mut self, keyword: &str, scanner: &mut Scanner<'_>) -> Result<bool> {
        match keyword.as_bytes() {
            b"v" | b"V" => self.read_vertex(scanner)?,
            b"f" | b"F" | b"fo" => self.read_face(scanner)?,
            b"vt" | b"VT" => {
                let uv = Vec2::new(self.read_uv_component(scanner), self.read_uv_component(scanner));
                self.uvs.values.push(uv);
            }
            b"vn" | b"VN" => {
                let mut component = || scanner.try_number().unwrap_or(f32::NAN);
                self.normals.values.push(Vec3::new(component(), component(), component()));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// A component that is absent or not a finite number is 0.
    #[inline(always)]
    fn read_uv_component(&mut self, scanner: &mut Scanner<'_>) -> f32 {
        if !scanner.has_word() {
            return 0.0;
        }
        match scanner.try_number::<f32>() {
            Some(number) if number.is_finite() => number,
            _ => {
                self.first_bad_uv.get_or_insert(scanner.word_start());
                0.0
            }
        }
    }

    #[inline(always)]
    fn read_vertex(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        self.gaps.read_position(scanner, &mut self.positions.values)?;
        if scanner.has_word() { self.read_color(scanner) } else { Ok(()) }
    }

    /// A weight or a colour may follow a position. More than that means that two lines have run together.
    fn read_color(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        let mut numbers = [f32::NAN; 4];
        for number in &mut numbers {
            if scanner.has_word() {
                *number = scanner.number("a weight or a colour")?;
            }
        }
        if scanner.has_word() {
            return Err(scanner.error("a vertex has at most 7 numbers"));
        }
        if !numbers[2].is_nan() {
            self.colors.resize(self.positions.values.len() - 1, Vec4::NAN);
            self.colors.push(numbers.into());
        }
        Ok(())
    }

    #[inline(always)]
    fn read_face(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        self.corners.clear();
        while scanner.has_word() {
            let Some([position, uv, normal]) = read_corner(scanner) else {
                return Err(scanner.wrong_word("a corner such as `7` or `7/2/5`, counted from 1"));
            };
            self.corners.push(Corner {
                position: self.positions.resolve(position, scanner)?,
                uv: self.uvs.resolve(uv, scanner)?,
                normal: self.normals.resolve(normal, scanner)?,
            });
        }
        if self.corners.len() < 3 {
            // Such a face has no area, but at the very end it shows that the file was cut short.
            return if scanner.rest().is_empty() { Err(scanner.missing_word("three corners")) } else { Ok(()) };
        }

        let first_corner = self.mesh.faces.corners.len();
        if self.corners.iter().any(|corner| corner.uv != NONE) {
            self.uv_indices.resize(first_corner, NONE);
            self.uv_indices.extend(self.corners.iter().map(|corner| corner.uv));
        }
        if self.corners.iter().any(|corner| corner.normal != NONE) {
            self.normal_indices.resize(first_corner, NONE);
            self.normal_indices.extend(self.corners.iter().map(|corner| corner.normal));
        }
        if let Some(material) = self.current_material {
            self.mesh.materials.resize(self.mesh.faces.len(), NONE);
            self.mesh.materials.push(material);
        }
        self.mesh.faces.push(self.corners.iter().map(|corner| corner.position));
        Ok(())
    }

    pub fn read_polyline(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        let vertices = self.read_vertex_numbers(scanner)?;
        self.add_segments(Loose::polyline(&vertices));
        Ok(())
    }

    pub fn read_points(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        let vertices = self.read_vertex_numbers(scanner)?;
        self.add_segments(vertices.into_iter().map(|vertex| [vertex; 2]));
        Ok(())
    }

    fn read_vertex_numbers(&mut self, scanner: &mut Scanner<'_>) -> Result<Vec<u32>> {
        let mut vertices = Vec::new();
        while scanner.has_word() {
            let Some([position, ..]) = read_corner(scanner) else {
                return Err(scanner.wrong_word("a vertex's number, counted from 1"));
            };
            vertices.push(self.positions.resolve(position, scanner)?);
        }
        Ok(vertices)
    }

    fn add_segments(&mut self, segments: impl Iterator<Item = [u32; 2]>) {
        self.segments.extend(segments);
        self.segment_materials.resize(self.segments.len(), self.current_material.unwrap_or(NONE));
    }

    /// An empty name ends the use of any material.
    pub fn use_material(&mut self, name: &'a str) {
        let next_number = self.material_numbers.len() as u32;
        self.current_material =
            if name.is_empty() { None } else { Some(*self.material_numbers.entry(name).or_insert(next_number)) };
    }

    /// Gives the faces that follow a name.
    pub fn name_faces(&mut self, name: &str) {
        self.named_runs.push(NamedRun { name: name.into(), first_face: self.mesh.faces.len() });
    }

    pub fn use_smoothing_group(&mut self, name: &'a str) {
        let next_number = self.group_numbers.len() as u32 + 1;
        let smoothing = if name == "0" || name.eq_ignore_ascii_case("off") || name == "null" {
            Smoothing::Flat
        } else {
            Smoothing::Group(*self.group_numbers.entry(name).or_insert(next_number))
        };
        self.smoothing_changes.push(SmoothingChange { first_face: self.mesh.faces.len(), smoothing });
    }

    /// Appends geometry that was read by [`Self::read_statement`] alone, and that has no relative index.
    pub fn append(&mut self, later: &Self) {
        if !later.colors.is_empty() {
            self.colors.resize(self.positions.values.len(), Vec4::NAN);
            par_append(&mut self.colors, &later.colors);
        }
        self.gaps.append(&later.gaps, self.positions.values.len());
        self.positions.append(&later.positions);
        self.uvs.append(&later.uvs);
        self.normals.append(&later.normals);
        self.first_bad_uv = self.first_bad_uv.or(later.first_bad_uv);

        let first_corner = self.mesh.faces.corners.len();
        let append_indices = |indices: &mut Vec<u32>, later_indices: &[u32]| {
            if !later_indices.is_empty() {
                indices.resize(first_corner, NONE);
                par_append(indices, later_indices);
            }
        };
        append_indices(&mut self.uv_indices, &later.uv_indices);
        append_indices(&mut self.normal_indices, &later.normal_indices);
        if let Some(material) = self.current_material
            && later.mesh.faces.len() > 0
        {
            self.mesh.materials.resize(self.mesh.faces.len(), NONE);
            self.mesh.materials.resize(self.mesh.faces.len() + later.mesh.faces.len(), material);
        }
        self.mesh.faces.append(&later.mesh.faces, 0);
    }

    /// Checks all indices, and makes the mesh. `text` is the whole file.
    pub fn finish(self, text: &str) -> Result<ObjMesh<'a>> {
        self.positions.check_indices("vertex", text)?;
        // Exporters that leave a whole list out may still write indices into it.
        if !self.uvs.values.is_empty() {
            self.uvs.check_indices("texture coordinate", text)?;
        }
        if !self.normals.values.is_empty() {
            self.normals.check_indices("normal", text)?;
        }
        let mut mesh = Mesh { positions: self.positions.values, ..self.mesh };
        self.gaps.check(&mesh, self.segments.iter().copied(), text)?;

        let normals = self.normals.into_attribute(Semantic::Normal, self.normal_indices, &mesh);
        let uvs = self.uvs.into_attribute(Semantic::TexCoord(0), self.uv_indices, &mesh);
        mesh.attributes = normals.into_iter().chain(uvs).collect();
        set_smoothing(&mut mesh, &self.smoothing_changes);
        vertex_colors::set(&mut mesh, self.colors, text);

        if !mesh.materials.is_empty() {
            mesh.materials.resize(mesh.faces.len(), NONE);
        }
        let mut material_names = vec![""; self.material_numbers.len()];
        for (name, number) in self.material_numbers {
            material_names[number as usize] = name;
        }

        let mut loose = None;
        if !self.segments.is_empty() {
            loose.insert(Loose::lines(mesh.clone(), self.segments)).vertices.materials = self.segment_materials;
        }
        Ok(ObjMesh { mesh, loose, material_names, named_runs: self.named_runs })
    }
}

/// Records each face's smoothing group, unless the file has no groups or has all the normals that they would give.
fn set_smoothing(mesh: &mut Mesh, changes: &[SmoothingChange]) {
    let has_all_normals =
        || mesh.normals().is_some_and(|normals| normals.values.iter().all(|normal| normal.length_squared() > 0.0));
    if changes.is_empty() || has_all_normals() {
        return;
    }
    let mut values = vec![Smoothing::Group(0).encode(); mesh.faces.len()];
    for (index, change) in changes.iter().enumerate() {
        let end = changes.get(index + 1).map_or(values.len(), |next| next.first_face);
        values[change.first_face..end].fill(change.smoothing.encode());
    }
    // Even a single group is recorded, so that the shading is not guessed from the shape.
    mesh.set_attribute(Attribute::per_face(Semantic::Smoothing, &values, &mesh.faces));
}

/// Reads a word of up to three indices between slashes, with 0 for one that is left out.
/// Returns `None` if the word is anything else, or has no index of a position.
#[inline(always)]
fn read_corner(scanner: &mut Scanner<'_>) -> Option<[i64; 3]> {
    let bytes = scanner.rest();
    let mut indices = [0; 3];
    let mut length = 0;
    for (part, index) in indices.iter_mut().enumerate() {
        let sign = bytes.get(length).copied();
        length += usize::from(matches!(sign, Some(b'-' | b'+')));
        // Eighteen digits cannot overflow, and after any further one the word does not end here.
        for byte in bytes[length..].iter().take(18).take_while(|byte| byte.is_ascii_digit()) {
            *index = 10 * *index + i64::from(byte - b'0');
            length += 1;
        }
        if sign == Some(b'-') {
            *index = -*index;
        }
        if part == 2 || bytes.get(length) != Some(&b'/') {
            break;
        }
        length += 1;
    }
    (indices[0] != 0 && scanner.take(length)).then_some(indices)
}
