//! Primitives that `KHR_draco_mesh_compression` has packed.

use draco_core::decode_limits::DecodeLimits;
use draco_core::decoder_buffer::DecoderBuffer;
use draco_core::mesh_decoder::MeshDecoder;
use draco_core::point_cloud_decoder::PointCloudDecoder;
use serde_json::Value;

use super::buffers::Buffers;
use super::document::{Accessor, Document, Primitive, entry, index};
use crate::base::{Error, Result, bail, limits, printable};

pub struct DracoMesh<'a> {
    mesh: draco_core::mesh::Mesh,
    /// The id in the Draco data of each attribute, by the attribute's name.
    ids: &'a Value,
}

impl<'a> DracoMesh<'a> {
    /// Decodes a primitive, or returns `None` if it is not packed.
    pub fn of(primitive: &'a Primitive, document: &Document, buffers: &Buffers<'_>) -> Result<Option<Self>> {
        let Some(extension) = primitive.extensions.get("KHR_draco_mesh_compression") else { return Ok(None) };
        let view = index(&extension["bufferView"]).ok_or_else(|| Error::new("the Draco data has no buffer view"))?;
        let bytes = buffers.view(view)?;
        let limits = decode_limits(primitive, document)?;

        let mut mesh = draco_core::mesh::Mesh::new();
        let buffer = &mut DecoderBuffer::new(bytes).with_limits(limits);
        // After the word DRACO and its version, 0 marks a point cloud.
        let decoded = match bytes.get(7) {
            Some(0) => PointCloudDecoder::new().decode(buffer, &mut mesh),
            _ => MeshDecoder::new().decode(buffer, &mut mesh),
        };
        match decoded {
            Ok(()) => Ok(Some(Self { mesh, ids: &extension["attributes"] })),
            Err(error) => bail!("the Draco data is damaged: {}", printable(&error.to_string())),
        }
    }

    /// The vertex of each corner of the triangles.
    pub fn corners(&self) -> impl Iterator<Item = u32> {
        self.mesh.faces().iter().flatten().map(|point| point.0)
    }

    /// The values of an attribute, or `None` if it is not among the packed ones.
    pub fn read<const N: usize>(&self, name: &str, accessor: &Accessor) -> Result<Option<Vec<[f64; N]>>> {
        let Some(id) = index(&self.ids[name]) else { return Ok(None) };
        let attribute = match self.mesh.attribute_by_unique_id(u32::try_from(id).unwrap_or(u32::MAX)) {
            Some(attribute) if usize::from(attribute.num_components()) == N => attribute,
            _ => bail!("the Draco data has no {} of {N} components", printable(name)),
        };
        let scaled = accessor.scaling()?;
        let components = attribute.read_f32s(self.mesh.num_points(), N);
        let values = components.as_chunks::<N>().0.iter();
        Ok(Some(values.map(|value| value.map(|component| scaled(component.into()))).collect()))
    }
}

/// Limits that keep the decoder near the size that the primitive's accessors claim.
fn decode_limits(primitive: &Primitive, document: &Document) -> Result<DecodeLimits> {
    let mut claimed = 0;
    for &accessor in primitive.attributes.get("POSITION").into_iter().chain(&primitive.indices) {
        claimed = claimed.max(entry(&document.accessors, accessor, "accessor")?.count);
    }
    limits::check("triangles", claimed as u128 / 3, limits::TRIANGLES, 200)?;
    // Encoders split and drop a few vertices after they have written the accessors.
    let allowed = 2 * claimed as u64 + 1024;
    Ok(DecodeLimits::default().with_max_points(allowed).with_max_faces(allowed).with_max_decoded_bytes(512 * allowed))
}
