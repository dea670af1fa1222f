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
    /// The id of each attribute in there.
    ids: &'a Value,
}

impl<'a> DracoMesh<'a> {
    /// `None` if the primitive is not packed.
    pub fn of(primitive: &'a Primitive, document: &Document, buffers: &Buffers<'_>) -> Result<Option<Self>> {
        let Some(extension) = primitive.extensions.get("KHR_draco_mesh_compression") else { return Ok(None) };
        let bytes = buffers
            .view(index(&extension["bufferView"]).ok_or_else(|| Error::new("the Draco data has no buffer view"))?)?;
        let count = |accessor: Option<usize>| {
            accessor.map_or(Ok(0), |own| entry(&document.accessors, own, "accessor").map(|own| own.count))
        };
        let claimed = count(primitive.attributes.get("POSITION").copied())?.max(count(primitive.indices)?);
        limits::check("triangles", claimed as u128 / 3, limits::TRIANGLES, 200)?;
        // Encoders split and drop a few vertices after they have written the accessors.
        let most = 2 * claimed as u64 + 1024;
        let limits =
            DecodeLimits::default().with_max_points(most).with_max_faces(most).with_max_decoded_bytes(512 * most);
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

    pub fn corners(&self) -> impl Iterator<Item = u32> {
        self.mesh.faces().iter().flatten().map(|point| point.0)
    }

    /// `None` if the attribute is not among those that are packed.
    pub fn read<const N: usize>(&self, name: &str, accessor: &Accessor) -> Option<Result<Vec<[f64; N]>>> {
        let attribute = self.mesh.attribute_by_unique_id(u32::try_from(index(&self.ids[name])?).unwrap_or(u32::MAX));
        let Some(attribute) = attribute.filter(|attribute| usize::from(attribute.num_components()) == N) else {
            return Some(Err(Error::new(format!("the Draco data has no {} of {N} components", printable(name)))));
        };
        let values = attribute.read_f32s(self.mesh.num_points(), N);
        Some(accessor.scaling().map(|scaled| {
            values.as_chunks::<N>().0.iter().map(|value| value.map(|part| scaled(part.into()))).collect()
        }))
    }
}
