//! Binary data: the GLB container, buffers by URI, and the typed arrays in them.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};
use std::path::Path;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

use super::document::{Accessor, Document, entry, index, old_version};
use super::meshopt;
use crate::base::units::grouped;
use crate::base::{Error, Result, bail, limits, par_collect, par_update, printable};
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
        (Some(1), _) => Err(old_version()),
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

/// Tells the loader of the file that a URI names, though nothing reads it.
pub fn mention(uri: &str, folder: &Path, loader: &mut Loader) {
    if !uri.starts_with("data:") {
        let name = loader.finder.name_of_uri(folder, uri);
        loader.mention(folder, &name);
    }
}

/// Reads one component from the start of some bytes.
type Decoder = fn(&[u8]) -> f64;

pub struct Buffers<'a> {
    document: &'a Document,
    data: Vec<Cow<'a, [u8]>>,
    /// Each compressed view, once it has been asked for, and the size of all those.
    unpacked: Vec<OnceCell<Result<Vec<u8>>>>,
    unpacked_bytes: Cell<u128>,
}

/// The size of a component, the value that stands for 1 if it is normalised, and how to read it.
fn component(kind: u32) -> Result<(usize, f64, Decoder)> {
    Ok(match kind {
        5120 => (1, 127.0, |bytes| (bytes[0] as i8).into()),
        5121 => (1, 255.0, |bytes| bytes[0].into()),
        5122 => (2, 32767.0, |bytes| i16::from_le_bytes(bytes.as_chunks().0[0]).into()),
        5123 => (2, 65535.0, |bytes| u16::from_le_bytes(bytes.as_chunks().0[0]).into()),
        5125 => (4, 1.0, |bytes| u32::from_le_bytes(bytes.as_chunks().0[0]).into()),
        5126 => (4, 1.0, |bytes| f32::from_le_bytes(bytes.as_chunks().0[0]).into()),
        _ => bail!("{kind} is no component type"),
    })
}

impl Accessor {
    /// From a component as it is stored to what it means.
    pub fn scaling(&self) -> Result<impl Fn(f64) -> f64 + use<>> {
        let largest = Some(component(self.component_type)?.1).filter(|&largest| self.normalized && largest > 1.0);
        Ok(move |value: f64| largest.map_or(value, |largest| (value / largest).max(-1.0)))
    }
}

impl<'a> Buffers<'a> {
    pub fn load(document: &'a Document, chunk: Option<&'a [u8]>, folder: &Path, loader: &mut Loader) -> Result<Self> {
        let load = |buffer: &super::document::Buffer| {
            if meshopt::extension(&buffer.extensions).is_some_and(|own| own["fallback"] == true) {
                buffer.uri.iter().for_each(|uri| mention(uri, folder, loader));
                return Ok(Cow::Borrowed(&[][..]));
            }
            let Some(uri) = &buffer.uri else { return Ok(Cow::Borrowed(chunk.unwrap_or_default())) };
            let missing = || {
                Error::new(format!("the buffer `{}` is missing", printable(uri))).help("it belongs beside this file")
            };
            inline_data(uri)
                .unwrap_or_else(|| {
                    let name = loader.finder.name_of_uri(folder, uri);
                    let path = loader.finder.locate(folder, &name).ok_or_else(missing)?;
                    loader.read(&path)
                })
                .map(Cow::Owned)
        };
        Ok(Self::new(document, document.buffers.iter().map(load).collect::<Result<_>>()?))
    }

    pub fn new(document: &'a Document, data: Vec<Cow<'a, [u8]>>) -> Self {
        Self {
            document,
            data,
            unpacked: vec![OnceCell::new(); document.buffer_views.len()],
            unpacked_bytes: Cell::new(0),
        }
    }

    pub fn into_data(self) -> Vec<Vec<u8>> {
        self.data.into_iter().map(Cow::into_owned).collect()
    }

    pub fn view(&self, number: usize) -> Result<&[u8]> {
        let view = entry(&self.document.buffer_views, number, "buffer view")?;
        let Some(packing) = meshopt::extension(&view.extensions) else {
            return self.stretch(number, view.buffer, view.byte_offset, view.byte_length);
        };
        let unpack = || {
            let field = |name| index(&packing[name]).unwrap_or(0);
            let packed = self.stretch(number, field("buffer"), field("byteOffset"), field("byteLength"))?;
            self.unpacked_bytes
                .update(|total| total.saturating_add(field("count") as u128 * field("byteStride") as u128));
            let unpacked = limits::check("unpacked bytes", self.unpacked_bytes.get(), limits::UNPACKED_BYTES, 1)
                .and_then(|()| meshopt::decode(packing, packed));
            unpacked.map_err(|error| error.context(format!("buffer view {number}")))
        };
        self.unpacked[number].get_or_init(unpack).as_deref().map_err(Error::clone)
    }

    fn stretch(&self, index: usize, buffer: usize, offset: usize, length: usize) -> Result<&[u8]> {
        let bytes = entry(&self.data, buffer, "buffer")?.get(offset..).and_then(|rest| rest.get(..length));
        bytes.ok_or_else(|| {
            Error::new(format!("buffer view {index} reaches past the end of its buffer"))
                .help("the buffer may have been cut short")
        })
    }

    /// An accessor's elements, which must have `N` components each.
    pub fn read<const N: usize>(&self, index: usize) -> Result<Vec<[f64; N]>> {
        let accessor = entry(&self.document.accessors, index, "accessor")?;
        let read = || {
            let expected = ["SCALAR", "VEC2", "VEC3", "VEC4"].get(N - 1).copied().unwrap_or("MAT4");
            if accessor.r#type != expected {
                bail!("it holds {} where {expected} is needed", printable(&accessor.r#type));
            }
            let kind = accessor.component_type;
            let scaled = accessor.scaling()?;
            let mut elements = match accessor.buffer_view {
                Some(view) => self.elements(view, accessor.byte_offset, accessor.count, kind)?,
                // Without data of its own an accessor is all zeros, which no honest file has many more of than it has
                // bytes.
                None if accessor.count / 64 <= self.data.iter().map(|data| data.len()).sum() => {
                    limits::check("array elements", accessor.count as u128, 3 * limits::TRIANGLES, 8 * N as u32)?;
                    vec![[0.0; N]; accessor.count]
                }
                None => bail!("it claims {} elements but has no data", grouped(accessor.count)),
            };
            if let Some(sparse) = &accessor.sparse {
                let indices = &sparse.indices;
                let values = &sparse.values;
                let places =
                    self.elements(indices.buffer_view, indices.byte_offset, sparse.count, indices.component_type)?;
                for ([place], value) in
                    places.into_iter().zip(self.elements(values.buffer_view, values.byte_offset, sparse.count, kind)?)
                {
                    *elements
                        .get_mut(place as usize)
                        .ok_or_else(|| Error::new(format!("there is no element {place} to replace")))? = value;
                }
            }
            par_update(elements.as_flattened_mut(), |_, part| *part = scaled(*part));
            Ok(elements)
        };
        read().map_err(|error: Error| error.context(format!("accessor {index}")))
    }

    fn elements<const N: usize>(&self, view: usize, offset: usize, count: usize, kind: u32) -> Result<Vec<[f64; N]>> {
        let (size, _, decode) = component(kind)?;
        let bytes = self.view(view)?.get(offset..).unwrap_or_default();
        let stride = self.document.buffer_views[view].byte_stride.unwrap_or(0).max(N * size);
        if count > 0 && (count - 1).saturating_mul(stride).saturating_add(N * size) > bytes.len() {
            bail!("its {} elements reach past the end of buffer view {view}", grouped(count));
        }
        limits::check("array elements", count as u128, 3 * limits::TRIANGLES, 8 * N as u32)?;
        Ok(par_collect(count, |element| std::array::from_fn(|part| decode(&bytes[element * stride + part * size..]))))
    }
}
