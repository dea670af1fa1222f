//! Reading a mesh in one pose, with the materials and the variants of its primitives.

use rustc_hash::FxHashMap;

use super::buffers::Buffers;
use super::document::{Document, Primitive, entry, index, list};
use super::primitives::{self, JoinedPrimitives, Pose};
use crate::base::{Result, Warnings, limits, printable};
use crate::graph::{FileMaterial, MaterialLibrary, MaterialVariant, MeshData, Replacement};
use crate::mesh::Semantic;

/// Peak bytes for a triangle or a vertex while it is read.
const BYTES_PER_ELEMENT: u32 = 60;

/// The material of one primitive.
#[derive(Clone, Copy)]
pub struct PrimitiveMaterial {
    /// The material's number in the model's library.
    number: Option<u32>,
    /// Whether neither the material nor any of its variants uses the alpha of vertices.
    is_opaque: bool,
}

/// A material of the file, with the one that each variant puts in its place.
#[derive(Clone, PartialEq, Eq, Hash)]
struct MappedMaterial {
    material: Option<usize>,
    /// The number of a variant, and that of its material.
    mappings: Vec<[usize; 2]>,
}

/// A model's materials, while its primitives are given theirs.
#[derive(Clone, Default)]
pub struct MaterialTable {
    pub library: MaterialLibrary,
    /// Primitives whose material has variants get a copy of it, so that a variant can replace it for them alone.
    copies: FxHashMap<MappedMaterial, usize>,
}

impl MaterialTable {
    pub fn new(document: &Document, materials: Vec<FileMaterial>) -> Self {
        let mut library = MaterialLibrary { materials, ..MaterialLibrary::default() };
        for (number, variant) in list(&document.extensions["KHR_materials_variants"]["variants"]).iter().enumerate() {
            let name = variant["name"].as_str().map_or(number.to_string(), str::to_owned);
            library.variants.push(MaterialVariant { name, replacements: Vec::new() });
        }
        Self { library, copies: FxHashMap::default() }
    }

    /// The numbers of the copies that were made of one of the file's materials.
    pub fn copies_of(&self, material: usize) -> impl Iterator<Item = usize> {
        self.copies.iter().filter(move |(mapped, _)| mapped.material == Some(material)).map(|(_, &copy)| copy)
    }

    pub fn material_of(&mut self, primitive: &Primitive, document: &Document) -> Result<PrimitiveMaterial> {
        let mut mappings = Vec::new();
        for mapping in list(&primitive.extensions["KHR_materials_variants"]["mappings"]) {
            let Some(material) = index(&mapping["material"]) else { continue };
            for variant in list(&mapping["variants"]).iter().filter_map(index) {
                entry(&self.library.variants, variant, "variant")?;
                mappings.push([variant, material]);
            }
        }
        let mut is_opaque = true;
        for material in primitive.material.into_iter().chain(mappings.iter().map(|&[_, material]| material)) {
            entry(&document.materials, material, "material")?;
            is_opaque &= !self.library.materials[material].parameters.has_vertex_alpha;
        }

        let mut number = primitive.material;
        if !mappings.is_empty() {
            number = Some(self.copy_for(MappedMaterial { material: primitive.material, mappings }));
        }
        Ok(PrimitiveMaterial { number: number.map(|number| number as u32), is_opaque })
    }

    fn copy_for(&mut self, mapped: MappedMaterial) -> usize {
        let library = &mut self.library;
        *self.copies.entry(mapped).or_insert_with_key(|mapped| {
            let copy = library.materials.len();
            let original = mapped.material.map(|material| library.materials[material].clone());
            library.materials.push(original.unwrap_or(FileMaterial::plain("default")));
            for &[variant, material] in &mapped.mappings {
                library.variants[variant].replacements.push(Replacement { original: copy, replacement: material });
            }
            copy
        })
    }
}

/// Reads the meshes of one document.
pub struct MeshReader<'a> {
    pub document: &'a Document,
    pub buffers: &'a Buffers<'a>,
    pub library: &'a MaterialLibrary,
    pub warnings: &'a mut Warnings,
    /// The triangles or vertices read so far. Primitives can share their arrays, so a small file can stand for any number.
    pub element_count: &'a mut u128,
}

impl MeshReader<'_> {
    /// The primitives of the mesh of some `number` as one mesh, given the material of each.
    pub fn read(&mut self, number: usize, materials: &[PrimitiveMaterial], pose: Pose<'_>) -> Result<MeshData> {
        let mut whole = JoinedPrimitives::default();
        for (primitive, &material) in self.document.meshes[number].primitives.iter().zip(materials) {
            let part =
                self.primitive(primitive, material, pose).map_err(|error| error.context(format!("mesh {number}")))?;
            let sizes = [
                part.mesh.triangle_count(),
                part.mesh.positions.len(),
                part.loose.segment_count(),
                part.loose.vertices.positions.len(),
            ];
            *self.element_count += sizes.into_iter().max().unwrap_or(0) as u128;
            limits::check("triangles", *self.element_count, limits::TRIANGLES, BYTES_PER_ELEMENT)?;
            whole.append(part);
        }
        Ok(whole.welded())
    }

    fn primitive(
        &mut self,
        primitive: &Primitive,
        material: PrimitiveMaterial,
        pose: Pose<'_>,
    ) -> Result<JoinedPrimitives> {
        let mut part = primitives::read(primitive, self.document, self.buffers, pose, material.is_opaque)?;
        // Once primitives are joined, one that lacks a set of UVs has zeros there, so this is the time to warn.
        if let Some(FileMaterial { name, parameters }) =
            primitive.material.map(|number| &self.library.materials[number])
        {
            let lacks_set = |set| part.mesh.attribute(Semantic::TexCoord(set)).is_none();
            if parameters.images().any(|(_, image)| lacks_set(image.mapping.set)) {
                let name = printable(name);
                self.warnings.push(format!("a primitive lacks the UVs for `{name}`, so its texture is one colour"));
            }
        }
        if let Some(number) = material.number {
            part.mesh.materials = vec![number; part.mesh.faces.len()];
            part.loose.vertices.materials = vec![number; part.loose.segment_count()];
        }
        Ok(part)
    }
}
