//! Binary data: the GLB container, buffers by URI, and the typed arrays in them.

use std::borrow::Cow;
use std::path::Path;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

use super::document::{Document, entry};
use crate::base::units::grouped;
use crate::base::{Error, Result, bail, limits, printable};
use crate::io::files;
use crate::io::loader::Loader;

/// The JSON and the binary chunk of a GLB file. Any other file is all JSON.
pub fn split(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    if !bytes.starts_with(b"glTF") {
        return Ok((bytes, None));
    }
    let cut_short = || {
        Error::new(format!("the data ends early, after {} bytes", grouped(bytes.len())))
            .help("the file may have been cut short")
    };
    let word = |at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize);
    let chunk = |at: usize| bytes.get(at + 8..).and_then(|rest| rest.get(..word(at)?)).ok_or_else(cut_short);
    match (word(4), word(8)) {
        (Some(2), Some(length)) if length <= bytes.len() => {
            let json = chunk(12)?;
            let next = 20 + json.len();
            Ok((json, (bytes.get(next + 4..next + 8) == Some(b"BIN\0")).then(|| chunk(next)).transpose()?))
        }
        (Some(2) | None, _) => Err(cut_short()),
        (Some(version), _) => bail!("this is GLB version {version}; only version 2 is supported"),
    }
}

/// The bytes of a `data:` URI, or `None` for any other.
pub fn inline_data(uri: &str) -> Option<Result<Vec<u8>>> {
    let (kind, data) = uri.strip_prefix("data:")?.split_once(',')?;
    let data: Cow<'_, [u8]> = percent_encoding::percent_decode_str(data).into();
    let lenient = GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
    let decoded = || GeneralPurpose::new(&base64::alphabet::STANDARD, lenient).decode(&data);
    Some(if kind.ends_with("base64") {
        decoded().map_err(|error| Error::new(format!("bad base64 data: {error}")))
    } else {
        Ok(data.to_vec())
    })
}

/// Reads one component from the start of some bytes.
type Decoder = fn(&[u8]) -> f64;

pub struct Buffers<'a> {
    document: &'a Document,
    data: Vec<Cow<'a, [u8]>>,
}

impl<'a> Buffers<'a> {
    pub fn load(document: &'a Document, chunk: Option<&'a [u8]>, folder: &Path, loader: &mut Loader) -> Result<Self> {
        let load = |buffer: &super::document::Buffer| {
            let Some(uri) = &buffer.uri else { return Ok(Cow::Borrowed(chunk.unwrap_or_default())) };
            let missing = || {
                Error::new(format!("the buffer `{}` is missing", printable(uri))).help("it belongs beside this file")
            };
            inline_data(uri)
                .unwrap_or_else(|| {
                    loader.read(&files::locate(folder, &files::name_of_uri(folder, uri)).ok_or_else(missing)?)
                })
                .map(Cow::Owned)
        };
        Ok(Self { document, data: document.buffers.iter().map(load).collect::<Result<_>>()? })
    }

    pub fn view(&self, index: usize) -> Result<&[u8]> {
        let view = entry(&self.document.buffer_views, index, "buffer view")?;
        let bytes = entry(&self.data, view.buffer, "buffer")?
            .get(view.byte_offset..)
            .and_then(|rest| rest.get(..view.byte_length));
        bytes.ok_or_else(|| {
            Error::new(format!("buffer view {index} reaches past the end of its buffer"))
                .help("the buffer may have been cut short")
        })
    }

    /// An accessor's elements, which must have `N` components each.
    pub fn read<const N: usize>(&self, index: usize) -> Result<Vec<[f64; N]>> {
        let accessor = entry(&self.document.accessors, index, "accessor")?;
        let read = || {
            let expected = ["SCALAR", "VEC2", "VEC3", "VEC4"][N - 1];
            if accessor.r#type != expected {
                bail!("it holds {} where {expected} is needed", printable(&accessor.r#type));
            }
            let kind = accessor.component_type;
            let normalized = accessor.normalized;
            let mut elements = match accessor.buffer_view {
                Some(view) => self.elements(view, accessor.byte_offset, accessor.count, kind, normalized)?,
                // Without data of its own an accessor is all zeros, which no honest file has more of than it has bytes.
                None if accessor.count <= self.data.iter().map(|data| data.len()).sum() => {
                    vec![[0.0; N]; accessor.count]
                }
                None => bail!("it claims {} elements but has no data", grouped(accessor.count)),
            };
            if let Some(sparse) = &accessor.sparse {
                let (indices, values) = (&sparse.indices, &sparse.values);
                let places = self.elements(
                    indices.buffer_view,
                    indices.byte_offset,
                    sparse.count,
                    indices.component_type,
                    false,
                )?;
                for ([place], value) in places.into_iter().zip(self.elements(
                    values.buffer_view,
                    values.byte_offset,
                    sparse.count,
                    kind,
                    normalized,
                )?) {
                    *elements
                        .get_mut(place as usize)
                        .ok_or_else(|| Error::new(format!("there is no element {place} to replace")))? = value;
                }
            }
            Ok(elements)
        };
        read().map_err(|error: Error| error.context(format!("accessor {index}")))
    }

    fn elements<const N: usize>(
        &self,
        view: usize,
        offset: usize,
        count: usize,
        kind: u32,
        normalized: bool,
    ) -> Result<Vec<[f64; N]>> {
        let (size, largest, decode): (usize, f64, Decoder) = match kind {
            5120 => (1, 127.0, |bytes| (bytes[0] as i8).into()),
            5121 => (1, 255.0, |bytes| bytes[0].into()),
            5122 => (2, 32767.0, |bytes| i16::from_le_bytes(bytes.as_chunks().0[0]).into()),
            5123 => (2, 65535.0, |bytes| u16::from_le_bytes(bytes.as_chunks().0[0]).into()),
            5125 => (4, 1.0, |bytes| u32::from_le_bytes(bytes.as_chunks().0[0]).into()),
            5126 => (4, 1.0, |bytes| f32::from_le_bytes(bytes.as_chunks().0[0]).into()),
            _ => bail!("{kind} is no component type"),
        };
        let bytes = self.view(view)?.get(offset..).unwrap_or_default();
        let stride = self.document.buffer_views[view].byte_stride.unwrap_or(0).max(N * size);
        if count > 0 && (count - 1).saturating_mul(stride).saturating_add(N * size) > bytes.len() {
            bail!("its {} elements reach past the end of buffer view {view}", grouped(count));
        }
        limits::check("array elements", count as u128, 3 * limits::TRIANGLES, 8 * N as u32)?;
        let scaled = |value: f64| if normalized && largest > 1.0 { (value / largest).max(-1.0) } else { value };
        Ok((0..count)
            .map(|element| std::array::from_fn(|part| scaled(decode(&bytes[element * stride + part * size..]))))
            .collect())
    }
}
