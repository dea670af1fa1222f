//! The mesh type, and the operations that all others are built from.

use bytemuck::Pod;
use glam::{DAffine3, DVec3, Vec2, Vec3};

use super::attribute::{Attribute, AttributeView, Semantic};
use super::convention::Convention;
use super::faces::{Faces, NONE};
use super::tags::Tags;
use crate::base::{Result, bail, limits, par_find, par_map, par_update};
use crate::math::Aabb;

/// Polygons over shared vertices. Counter-clockwise faces look outward.
///
/// Attributes, such as texture coordinates and normals, belong to corners, and materials belong to faces. So a seam or
/// a change of material does not cut the surface apart.
///
/// A mesh need not be closed, manifold or consistently oriented.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    pub(crate) positions: Vec<Vec3>,
    /// Each face has three or more corners, and no two neighbouring corners are the same vertex.
    pub(crate) faces: Faces,
    /// At most one attribute of each semantic, sorted by semantic.
    pub(crate) attributes: Vec<Attribute>,
    /// For each face, an index into its model's materials or [`NONE`]. Empty if no face has one.
    pub(crate) materials: Vec<u32>,
    pub(crate) tags: Tags,
    /// The unit and the up axis, if the mesh's file states them.
    pub(crate) convention: Option<Convention>,
}

impl Mesh {
    /// A mesh from positions, and faces that list their numbers from 0.
    ///
    /// Repeated neighbouring corners count once, and faces left with fewer than three are dropped.
    pub fn new<Face: AsRef<[u32]>>(
        positions: impl IntoIterator<Item = [f32; 3]>,
        faces: impl IntoIterator<Item = Face>,
    ) -> Result<Self> {
        let mut mesh = Self { positions: positions.into_iter().map(Vec3::from).collect(), ..Self::default() };
        for (number, face) in faces.into_iter().enumerate() {
            if let Some(vertex) = face.as_ref().iter().find(|&&vertex| vertex as usize >= mesh.positions.len()) {
                bail!(
                    "face {number} uses vertex {vertex}, but there are only {}, counted from 0",
                    mesh.positions.len()
                );
            }
            if face.as_ref().len() >= 3 {
                mesh.faces.push(face.as_ref().iter().copied());
            }
        }
        mesh.check_positions()?;
        mesh.drop_repeated_corners();
        Ok(mesh)
    }

    /// Where the vertices are.
    pub fn positions(&self) -> &[[f32; 3]] {
        bytemuck::cast_slice(&self.positions)
    }

    /// The vertex numbers of each face.
    pub fn faces(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.faces.iter()
    }

    /// The texture coordinates of each corner, face after face, if the mesh has any.
    pub fn corner_uvs(&self) -> Option<impl Iterator<Item = [f32; 2]>> {
        Some(self.uvs()?.by_corner().map(Vec2::into))
    }

    /// The linear colour of each corner, face after face, if the mesh has any.
    pub fn corner_colors(&self) -> Option<impl Iterator<Item = [f32; 3]>> {
        Some(self.view(Semantic::Color)?.by_corner())
    }

    /// The stored normal of each corner, face after face: the file's, or that of a limit or smooth surface.
    pub fn corner_normals(&self) -> Option<impl Iterator<Item = [f32; 3]>> {
        Some(self.normals()?.by_corner().map(Vec3::into))
    }

    #[inline]
    pub(crate) fn attribute(&self, semantic: Semantic) -> Option<&Attribute> {
        self.attributes.iter().find(|attribute| attribute.semantic == semantic)
    }

    #[inline]
    pub(crate) fn view<T: Pod>(&self, semantic: Semantic) -> Option<AttributeView<'_, T>> {
        Some(self.attribute(semantic)?.view(&self.faces))
    }

    /// Adds an attribute, in place of any that has the same semantic.
    pub(crate) fn set_attribute(&mut self, attribute: Attribute) {
        match self.attributes.binary_search_by_key(&attribute.semantic, |stored| stored.semantic) {
            Ok(index) => self.attributes[index] = attribute,
            Err(index) => self.attributes.insert(index, attribute),
        }
    }

    pub(crate) fn take_attribute(&mut self, semantic: Semantic) -> Option<Attribute> {
        let index = self.attributes.iter().position(|attribute| attribute.semantic == semantic)?;
        Some(self.attributes.remove(index))
    }

    /// An attribute's values. The slice is empty if the mesh lacks the attribute.
    pub(crate) fn values_mut<T: Pod>(&mut self, semantic: Semantic) -> &mut [T] {
        let attribute = self.attributes.iter_mut().find(|attribute| attribute.semantic == semantic);
        attribute.map(Attribute::values_mut).unwrap_or_default()
    }

    /// Drops normals, tangents and smoothing groups, which are wrong once the shape changes.
    pub(crate) fn drop_derived_attributes(&mut self) {
        self.attributes.retain(|attribute| !attribute.semantic.is_derived());
    }

    /// The attributes that edits and subdivision interpolate, which are all but the derived ones.
    pub(crate) fn interpolated_attributes(&self) -> impl Iterator<Item = &Attribute> {
        self.attributes.iter().filter(|attribute| !attribute.semantic.is_derived())
    }
    #[inline]
    pub(crate) fn uvs(&self) -> Option<AttributeView<'_, Vec2>> {
        self.view(Semantic::TexCoord(0))
    }

    #[inline]
    pub(crate) fn normals(&self) -> Option<AttributeView<'_, Vec3>> {
        self.view(Semantic::Normal)
    }

    /// The numbers of the materials that faces have, in order.
    pub(crate) fn used_materials(&self) -> Vec<u32> {
        let runs = self.materials.chunk_by(|a, b| a == b).map(|run| run[0]);
        runs.collect::<std::collections::BTreeSet<u32>>().into_iter().collect()
    }

    /// The number of triangles that the faces would be cut into.
    pub(crate) fn triangle_count(&self) -> usize {
        self.faces.corners.len() - 2 * self.faces.len()
    }

    pub(crate) fn position(&self, vertex: u32) -> Vec3 {
        self.positions[vertex as usize]
    }

    /// The corners of a triangle of a triangulated mesh.
    #[inline(always)]
    pub(crate) fn triangle(&self, triangle: usize) -> [Vec3; 3] {
        let [a, b, c] = self.faces.as_triangles()[triangle];
        [self.position(a), self.position(b), self.position(c)]
    }

    /// The normal of the face with these vertices. If the face is flat, the normal's length is twice its area.
    #[inline]
    pub(crate) fn face_normal(&self, face: &[u32]) -> DVec3 {
        let arm = |vertex: u32| self.position(vertex).as_dvec3() - self.position(face[0]).as_dvec3();
        face[1..].windows(2).map(|pair| arm(pair[0]).cross(arm(pair[1]))).sum()
    }
    /// The box around the vertices that faces use.
    pub(crate) fn bounds(&self) -> Aabb {
        let around = |corners: &[u32]| Aabb::around(corners.iter().map(|&vertex| self.position(vertex)));
        par_map(self.faces.corners.chunks(1 << 16), around).into_iter().fold(Aabb::EMPTY, Aabb::union)
    }

    pub(crate) fn check_positions(&self) -> Result<()> {
        match par_find(self.positions.len(), |vertex| !limits::is_coordinate(self.positions[vertex])) {
            Some(vertex) => Err(limits::bad_position(self.positions[vertex]).context(format!("vertex {vertex}"))),
            None => Ok(()),
        }
    }

    /// Moves each vertex that has no valid position, and is not among the `used` ones, onto the first used vertex. It
    /// keeps its number and does no harm there. A depth scan has such vertices at its holes.
    pub(crate) fn fill_unused_gaps(&mut self, used: impl FnOnce(&Self) -> Vec<u32>) {
        if self.check_positions().is_ok() {
            return;
        }
        let used = used(self);
        let mut is_used = vec![false; self.positions.len()];
        for &vertex in &used {
            is_used[vertex as usize] = true;
        }
        let mut used_positions = used.iter().map(|&vertex| self.position(vertex));
        let stand_in = used_positions.find(|&position| limits::is_coordinate(position)).unwrap_or_default();
        for (position, is_used) in self.positions.iter_mut().zip(is_used) {
            if !is_used && !limits::is_coordinate(*position) {
                *position = stand_in;
            }
        }
    }

    /// Moves the mesh. A mirroring also turns each face over, so that it still looks outward.
    pub(crate) fn transform(&mut self, map: &DAffine3) {
        if *map == DAffine3::IDENTITY {
            return;
        }
        par_update(&mut self.positions, |_, point| *point = map.transform_point3(point.as_dvec3()).as_vec3());
        let for_normals = map.matrix3.inverse().transpose();
        for normal in self.values_mut::<Vec3>(Semantic::Normal) {
            *normal = (for_normals * normal.as_dvec3()).normalize_or_zero().as_vec3();
        }
        let handedness = map.matrix3.determinant().signum() as f32;
        for [tangent @ .., sign] in self.values_mut::<[f32; 4]>(Semantic::Tangent) {
            *tangent = (map.matrix3 * Vec3::from(*tangent).as_dvec3()).normalize_or_zero().as_vec3().into();
            *sign *= handedness;
        }
        if handedness < 0.0 {
            self.reverse_faces(|_| true);
        }
    }

    /// Reverses the chosen faces. Each keeps its first corner, and so the fan that triangulates it.
    pub(crate) fn reverse_faces(&mut self, chosen: impl Fn(usize) -> bool) {
        let mut order: Vec<u32> = (0..self.faces.corners.len() as u32).collect();
        for (face, corners) in self.faces.ranges().enumerate() {
            if chosen(face) {
                order[corners][1..].reverse();
            }
        }
        self.pick_corners(self.faces.with_corners(order), &(0..self.faces.len() as u32).collect::<Vec<_>>());
    }

    /// Adds another mesh's vertices and faces after this one's.
    pub(crate) fn append(&mut self, added: &Self) {
        let shift = self.positions.len() as u32;
        self.convention = if shift == 0 || self.convention == added.convention { added.convention } else { None };
        // The corners of a mesh that lacks an attribute get its neutral value.
        for semantic in added.attributes.iter().map(|attribute| attribute.semantic) {
            if self.attribute(semantic).is_none() {
                self.set_attribute(Attribute::neutral(semantic, &self.faces));
            }
        }
        for attribute in &mut self.attributes {
            if let Some(values) = added.attribute(attribute.semantic) {
                attribute.append(&self.faces, values, &added.faces);
            } else {
                attribute.append(&self.faces, &Attribute::neutral(attribute.semantic, &added.faces), &added.faces);
            }
        }
        if !(self.materials.is_empty() && added.materials.is_empty()) {
            self.materials.resize(self.faces.len(), NONE);
            self.materials.extend(&added.materials);
            self.materials.resize(self.faces.len() + added.faces.len(), NONE);
        }
        self.positions.extend(&added.positions);
        self.faces.append(&added.faces, shift);
        self.tags.append(&added.tags, shift);
    }

    /// Replaces the faces by `picks`, which list numbers of present corners where faces list vertices. For each new
    /// face, `sources` names the face whose material it takes.
    pub(crate) fn pick_corners(&mut self, mut picks: Faces, sources: &[u32]) {
        for attribute in &mut self.attributes {
            attribute.remap(&picks.corners);
        }
        if !self.materials.is_empty() {
            self.materials = sources.iter().map(|&face| self.materials[face as usize]).collect();
        }
        par_update(&mut picks.corners, |_, corner| *corner = self.faces.corners[*corner as usize]);
        self.faces = picks;
    }

    /// Makes all attributes independent of the vertices' numbers, which are about to change.
    pub(super) fn make_attributes_face_varying(&mut self) {
        for attribute in &mut self.attributes {
            attribute.interpolation.make_face_varying(&self.faces);
        }
    }
}
