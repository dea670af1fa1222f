//! Buffer views that `EXT_meshopt_compression` or `KHR_meshopt_compression` has packed.

use bytemuck::Pod;
use optimesh::{indexcodec, vertexcodec, vertexfilter};
use serde_json::Value;

use super::document::index;
use crate::base::units::{bytes, with_thousands};
use crate::base::{Error, Result, bail, printable};

/// The highest possible compression ratio: a block of 256 equal vertices still takes two bits for each vertex byte.
const MAX_RATIO: usize = 1024;

/// The meshopt extension among those of a buffer or a buffer view.
pub fn extension(extensions: &Value) -> Option<&Value> {
    extensions.get("KHR_meshopt_compression").or_else(|| extensions.get("EXT_meshopt_compression"))
}

/// Runs a decoder on the bytes as little-endian numbers of its type.
fn as_numbers<T: Pod, R>(data: &mut [u8], decode: impl FnOnce(&mut [T]) -> R) -> R {
    let swap_if_big_endian = |data: &mut [u8]| {
        if cfg!(target_endian = "big") {
            for number in data.chunks_mut(size_of::<T>()) {
                number.reverse();
            }
        }
    };
    swap_if_big_endian(data);
    let mut numbers = bytemuck::pod_collect_to_vec::<u8, T>(data);
    let result = decode(&mut numbers);
    data.copy_from_slice(bytemuck::cast_slice(&numbers));
    swap_if_big_endian(data);
    result
}

/// Unpacks a buffer view. `packing` is the view's meshopt extension.
pub fn decode(packing: &Value, packed: &[u8]) -> Result<Vec<u8>> {
    let [count, stride] = ["count", "byteStride"].map(|name| index(&packing[name]).unwrap_or(0));
    let mode = packing["mode"].as_str().unwrap_or_default();
    let filter = packing["filter"].as_str().unwrap_or("NONE");
    let size = count.saturating_mul(stride);
    if size / MAX_RATIO > packed.len() {
        bail!(
            "{} bytes of meshopt data cannot unpack to the {} that they claim",
            with_thousands(packed.len()),
            bytes(size as f64)
        );
    }
    let mut data = vec![0; size];
    let is_decoded = match (mode, stride) {
        ("ATTRIBUTES", 4..=256) if stride % 4 == 0 => {
            vertexcodec::decode_vertex_buffer(&mut data, count, stride, packed).is_ok()
        }
        ("TRIANGLES", 2) if count % 3 == 0 => {
            as_numbers::<u16, _>(&mut data, |indices| indexcodec::decode_index_buffer(indices, packed).is_ok())
        }
        ("TRIANGLES", 4) if count % 3 == 0 => {
            as_numbers::<u32, _>(&mut data, |indices| indexcodec::decode_index_buffer(indices, packed).is_ok())
        }
        ("INDICES", 2) => {
            as_numbers::<u16, _>(&mut data, |indices| indexcodec::decode_index_sequence(indices, packed).is_ok())
        }
        ("INDICES", 4) => {
            as_numbers::<u32, _>(&mut data, |indices| indexcodec::decode_index_sequence(indices, packed).is_ok())
        }
        _ => bail!("meshopt has no mode `{}` for {count} elements of {stride} bytes", printable(mode)),
    };
    if !is_decoded {
        return Err(Error::new("the meshopt data is damaged"));
    }
    apply_filter(filter, stride, &mut data)?;
    Ok(data)
}

/// Undoes the filter that made the values compress better.
fn apply_filter(filter: &str, stride: usize, data: &mut [u8]) -> Result<()> {
    match (filter, stride) {
        ("NONE", _) => {}
        ("OCTAHEDRAL", 4) => as_numbers(data, vertexfilter::decode_filter_oct8),
        ("OCTAHEDRAL", 8) => as_numbers(data, vertexfilter::decode_filter_oct16),
        ("QUATERNION", 8) => as_numbers(data, vertexfilter::decode_filter_quat),
        ("EXPONENTIAL", _) if stride.is_multiple_of(4) => as_numbers(data, vertexfilter::decode_filter_exp),
        ("COLOR", 4) => as_numbers(data, vertexfilter::decode_filter_color8),
        ("COLOR", 8) => as_numbers(data, vertexfilter::decode_filter_color16),
        _ => bail!("meshopt has no filter `{}` for elements of {stride} bytes", printable(filter)),
    }
    Ok(())
}
