//! Buffer views that `EXT_meshopt_compression` or `KHR_meshopt_compression` has packed.

use bytemuck::Pod;
use optimesh::{indexcodec, vertexcodec, vertexfilter};
use serde_json::Value;

use super::document::index;
use crate::base::units::{bytes, grouped};
use crate::base::{Error, Result, bail, printable};

/// A block of 256 equal vertices still takes two bits for each of a vertex's bytes.
const MAX_RATIO: usize = 1024;

pub fn extension(extensions: &Value) -> Option<&Value> {
    extensions.get("KHR_meshopt_compression").or_else(|| extensions.get("EXT_meshopt_compression"))
}

/// Runs a decoder on the bytes as little-endian numbers of its type.
fn as_numbers<T: Pod, R>(data: &mut [u8], decode: impl FnOnce(&mut [T]) -> R) -> R {
    let swap = |data: &mut [u8]| {
        data.chunks_mut(size_of::<T>()).filter(|_| cfg!(target_endian = "big")).for_each(<[u8]>::reverse)
    };
    swap(data);
    let mut numbers = bytemuck::pod_collect_to_vec::<u8, T>(data);
    let result = decode(&mut numbers);
    data.copy_from_slice(bytemuck::cast_slice(&numbers));
    swap(data);
    result
}

pub fn decode(packing: &Value, packed: &[u8]) -> Result<Vec<u8>> {
    let [count, stride] = ["count", "byteStride"].map(|name| index(&packing[name]).unwrap_or(0));
    let mode = packing["mode"].as_str().unwrap_or_default();
    let filter = packing["filter"].as_str().unwrap_or("NONE");
    let size = count.saturating_mul(stride);
    if size / MAX_RATIO > packed.len() {
        bail!(
            "{} bytes of meshopt data cannot unpack to the {} that they claim",
            grouped(packed.len()),
            bytes(size as f64)
        );
    }
    let mut data = vec![0; size];
    let is_sound = match (mode, stride) {
        ("ATTRIBUTES", 4..=256) if stride % 4 == 0 => {
            vertexcodec::decode_vertex_buffer(&mut data, count, stride, packed).is_ok()
        }
        ("TRIANGLES", 2) if count % 3 == 0 => {
            as_numbers::<u16, _>(&mut data, |to| indexcodec::decode_index_buffer(to, packed).is_ok())
        }
        ("TRIANGLES", 4) if count % 3 == 0 => {
            as_numbers::<u32, _>(&mut data, |to| indexcodec::decode_index_buffer(to, packed).is_ok())
        }
        ("INDICES", 2) => as_numbers::<u16, _>(&mut data, |to| indexcodec::decode_index_sequence(to, packed).is_ok()),
        ("INDICES", 4) => as_numbers::<u32, _>(&mut data, |to| indexcodec::decode_index_sequence(to, packed).is_ok()),
        _ => bail!("meshopt has no mode `{}` for {count} elements of {stride} bytes", printable(mode)),
    };
    if !is_sound {
        return Err(Error::new("the meshopt data is damaged"));
    }
    match (filter, stride) {
        ("NONE", _) => {}
        ("OCTAHEDRAL", 4) => as_numbers(&mut data, vertexfilter::decode_filter_oct8),
        ("OCTAHEDRAL", 8) => as_numbers(&mut data, vertexfilter::decode_filter_oct16),
        ("QUATERNION", 8) => as_numbers(&mut data, vertexfilter::decode_filter_quat),
        ("EXPONENTIAL", _) if stride % 4 == 0 => as_numbers(&mut data, vertexfilter::decode_filter_exp),
        ("COLOR", 4) => as_numbers(&mut data, vertexfilter::decode_filter_color8),
        ("COLOR", 8) => as_numbers(&mut data, vertexfilter::decode_filter_color16),
        _ => bail!("meshopt has no filter `{}` for elements of {stride} bytes", printable(filter)),
    }
    Ok(data)
}
