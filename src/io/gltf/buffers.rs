//! Binary data: the GLB container, buffers by URI, and the typed arrays in them.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};
use std::path::Path;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use serde_json::Value;

use super::document::{Accessor, Buffer, Document, Sparse, entry, index, old_version};
use super::meshopt;
use crate::base::units::with_thousands;
use crate::base::{Error, Result, bail, limits, par_collect, par_update, printable};
use crate::io::loader::Loader;
use crate::io::text::CUT_SHORT_HELP;

/// The two parts of a GLB file. Any other glTF file is all JSON.
pub struct Chunks<'a> {
    pub json: &'a [u8],
    pub binary: Option<&'a [u8]>,
}

impl<'a> Chunks<'a> {
    /// A GLB file is `glTF`, its version and its length. Each chunk then has its length, its type and its data.
    pub fn of(bytes: &'a [u8]) -> Result<Self> {
        if !bytes.starts_with(b"glTF") {
            return Ok(Self { json: bytes, binary: None });
        }
        let cut_short = || {
            Error::new(format!("the data ends early, after {} bytes", with_thousands(bytes.len()))).help(CUT_SHORT_HELP)
        };
        let word_at = |offset: usize| Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?) as usize);
        let chunk_at = |offset: usize| bytes.get(offset + 8..)?.get(..word_at(offset)?);

        match word_at(4).ok_or_else(cut_short)? {
            1 => return Err(old_version()),
            2 => {}
            version => bail!("this is GLB version {version}; only version 2 is supported"),
        }
        if word_at(8).is_none_or(|length| length > bytes.len()) {
            return Err(cut_short());
        }

        let json = chunk_at(12).ok_or_else(cut_short)?;
        let second_chunk = 20 + json.len();
        let has_binary = bytes.get(second_chunk + 4..second_chunk + 8) == Some(b"BIN\0");
        let binary = if has_binary { Some(chunk_at(second_chunk).ok_or_else(cut_short)?) } else { None };
        Ok(Self { json, binary })
    }
}

/// The bytes of a `data:` URI, or `None` for any other URI.
pub fn inline_data(uri: &str) -> Result<Option<Vec<u8>>> {
    let Some((media_type, data)) = uri.strip_prefix("data:").and_then(|rest| rest.split_once(',')) else {
        return Ok(None);
    };
    let data: Cow<'_, [u8]> = percent_encoding::percent_decode_str(data).into();
    if !media_type.ends_with("base64") {
        return Ok(Some(data.into_owned()));
    }
    let any_padding = GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
    match GeneralPurpose::new(&base64::alphabet::STANDARD, any_padding).decode(&data) {
        Ok(bytes) => Ok(Some(bytes)),
        Err(error) => bail!("the base64 data of a URI is damaged: {error}"),
    }
}

/// Tells the loader of the file that a URI names, though nothing reads it.
pub fn mention(uri: &str, folder: &Path, loader: &mut Loader) {
    if !uri.starts_with("data:") {
        let name = loader.finder.name_of_uri(folder, uri);
        loader.mention(folder, &name);
    }
}

/// The type of the components of an accessor.
#[derive(Clone, Copy)]
struct ComponentType {
    size: usize,
    /// The value that stands for 1 if the components are normalised.
    full_scale: f64,
    /// Reads one component from the start of some bytes.
    decode: fn(&[u8]) -> f64,
}

/// The binary data of a document, which its accessors are read from.
pub struct Buffers<'a> {
    document: &'a Document,
    data: Vec<Cow<'a, [u8]>>,
    /// The bytes of each compressed view, once they have been asked for.
    unpacked: Vec<OnceCell<Result<Vec<u8>>>>,
    /// The total size of the views that have been unpacked.
    unpacked_bytes: Cell<u128>,
}

impl ComponentType {
    /// The type that OpenGL's constant `code` names.
    fn of(code: u32) -> Result<Self> {
        let new = |size, full_scale, decode: fn(&[u8]) -> f64| Self { size, full_scale, decode };
        Ok(match code {
            5120 => new(1, 127.0, |bytes| (bytes[0] as i8).into()),
            5121 => new(1, 255.0, |bytes| bytes[0].into()),
            5122 => new(2, 32767.0, |bytes| i16::from_le_bytes(bytes.as_chunks().0[0]).into()),
            5123 => new(2, 65535.0, |bytes| u16::from_le_bytes(bytes.as_chunks().0[0]).into()),
            5125 => new(4, 1.0, |bytes| u32::from_le_bytes(bytes.as_chunks().0[0]).into()),
            5126 => new(4, 1.0, |bytes| f32::from_le_bytes(bytes.as_chunks().0[0]).into()),
            _ => bail!("{code} is not a valid `componentType`"),
        })
    }
}

fn load_buffer<'a>(
    buffer: &Buffer,
    binary_chunk: Option<&'a [u8]>,
    folder: &Path,
    loader: &mut Loader,
) -> Result<Cow<'a, [u8]>> {
    // A fallback buffer is only for readers that cannot decode meshopt.
    if meshopt::extension(&buffer.extensions).is_some_and(|extension| extension["fallback"] == true) {
        if let Some(uri) = &buffer.uri {
            mention(uri, folder, loader);
        }
        return Ok(Cow::Borrowed(&[]));
    }
    let Some(uri) = &buffer.uri else { return Ok(Cow::Borrowed(binary_chunk.unwrap_or_default())) };
    if let Some(bytes) = inline_data(uri)? {
        return Ok(Cow::Owned(bytes));
    }
    let name = loader.finder.name_of_uri(folder, uri);
    let Some(path) = loader.finder.locate(folder, &name) else {
        let cause = format!("the buffer `{}` is missing", printable(uri));
        return Err(Error::new(cause).help("put it beside this file"));
    };
    Ok(Cow::Owned(loader.read(&path)?))
}

impl Accessor {
    /// The function from a stored component to the number that it stands for.
    pub fn scaling(&self) -> Result<impl Fn(f64) -> f64 + use<>> {
        let full_scale = ComponentType::of(self.component_type)?.full_scale;
        let is_scaled = self.normalized && full_scale > 1.0;
        Ok(move |value: f64| if is_scaled { (value / full_scale).max(-1.0) } else { value })
    }
}

impl<'a> Buffers<'a> {
    /// Loads every buffer of a document, from its URI or from the `binary_chunk` of a GLB file.
    pub fn load(
        document: &'a Document,
        binary_chunk: Option<&'a [u8]>,
        folder: &Path,
        loader: &mut Loader,
    ) -> Result<Self> {
        let data = document.buffers.iter().map(|buffer| load_buffer(buffer, binary_chunk, folder, loader));
        Ok(Self::new(document, data.collect::<Result<_>>()?))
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

    /// The bytes of a buffer view, unpacked if meshopt has compressed them.
    pub fn view(&self, number: usize) -> Result<&[u8]> {
        let view = entry(&self.document.buffer_views, number, "buffer view")?;
        let Some(packing) = meshopt::extension(&view.extensions) else {
            return self.stored_bytes(number, view.buffer, view.byte_offset, view.byte_length);
        };
        self.unpacked[number].get_or_init(|| self.unpack(number, packing)).as_deref().map_err(Error::clone)
    }

    fn unpack(&self, view: usize, packing: &Value) -> Result<Vec<u8>> {
        let field = |name| index(&packing[name]).unwrap_or(0);
        let packed = self.stored_bytes(view, field("buffer"), field("byteOffset"), field("byteLength"))?;
        let size = field("count") as u128 * field("byteStride") as u128;
        self.unpacked_bytes.update(|total| total.saturating_add(size));

        let in_view = |error: Error| error.context(format!("buffer view {view}"));
        limits::check("unpacked bytes", self.unpacked_bytes.get(), limits::UNPACKED_BYTES, 1).map_err(in_view)?;
        meshopt::decode(packing, packed).map_err(in_view)
    }

    fn stored_bytes(&self, view: usize, buffer: usize, offset: usize, length: usize) -> Result<&[u8]> {
        let bytes = entry(&self.data, buffer, "buffer")?.get(offset..).and_then(|rest| rest.get(..length));
        bytes.ok_or_else(|| {
            Error::new(format!("buffer view {view} reaches past the end of its buffer")).help(CUT_SHORT_HELP)
        })
    }

    /// The elements of an accessor, which must have `N` components each.
    pub fn read<const N: usize>(&self, number: usize) -> Result<Vec<[f64; N]>> {
        let accessor = entry(&self.document.accessors, number, "accessor")?;
        self.read_accessor(accessor).map_err(|error| error.context(format!("accessor {number}")))
    }

    fn read_accessor<const N: usize>(&self, accessor: &Accessor) -> Result<Vec<[f64; N]>> {
        let expected = ["SCALAR", "VEC2", "VEC3", "VEC4"].get(N - 1).copied().unwrap_or("MAT4");
        if accessor.r#type != expected {
            bail!("it holds {} where {expected} is needed", printable(&accessor.r#type));
        }
        let component = ComponentType::of(accessor.component_type)?;
        let mut elements = match accessor.buffer_view {
            Some(view) => self.elements(view, accessor.byte_offset, accessor.count, component)?,
            None => self.zeros(accessor.count)?,
        };
        if let Some(sparse) = &accessor.sparse {
            self.replace_sparse(&mut elements, sparse, component)?;
        }
        let scaled = accessor.scaling()?;
        par_update(elements.as_flattened_mut(), |_, component| *component = scaled(*component));
        Ok(elements)
    }

    /// The elements of an accessor without a buffer view. No real file has many more of those than it has bytes.
    fn zeros<const N: usize>(&self, count: usize) -> Result<Vec<[f64; N]>> {
        let total_bytes: usize = self.data.iter().map(|data| data.len()).sum();
        if count / 64 > total_bytes {
            bail!("it claims {} elements but has no data", with_thousands(count));
        }
        limits::check("array elements", count as u128, 3 * limits::TRIANGLES, 8 * N as u32)?;
        Ok(vec![[0.0; N]; count])
    }

    fn replace_sparse<const N: usize>(
        &self,
        elements: &mut [[f64; N]],
        sparse: &Sparse,
        component: ComponentType,
    ) -> Result<()> {
        let Sparse { count, indices, values } = sparse;
        let index_type = ComponentType::of(indices.component_type)?;
        let indices = self.elements(indices.buffer_view, indices.byte_offset, *count, index_type)?;
        let values = self.elements(values.buffer_view, values.byte_offset, *count, component)?;
        for ([index], value) in indices.into_iter().zip(values) {
            let Some(element) = elements.get_mut(index as usize) else {
                bail!("there is no element {index} for its sparse values to replace");
            };
            *element = value;
        }
        Ok(())
    }

    fn elements<const N: usize>(
        &self,
        view: usize,
        offset: usize,
        count: usize,
        component: ComponentType,
    ) -> Result<Vec<[f64; N]>> {
        let ComponentType { size, decode, .. } = component;
        let bytes = self.view(view)?.get(offset..).unwrap_or_default();
        let stride = self.document.buffer_views[view].byte_stride.unwrap_or(0).max(N * size);
        if count > 0 && (count - 1).saturating_mul(stride).saturating_add(N * size) > bytes.len() {
            bail!("its {} elements reach past the end of buffer view {view}", with_thousands(count));
        }
        limits::check("array elements", count as u128, 3 * limits::TRIANGLES, 8 * N as u32)?;
        Ok(par_collect(count, |element| std::array::from_fn(|part| decode(&bytes[element * stride + part * size..]))))
    }
}
