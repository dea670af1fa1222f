//! OpenEXR, as named channels of floats.

mod cube;
mod header_text;
mod texture;

use std::collections::BTreeMap;
use std::io::{self, Cursor, Write};

use exr::block::BlockIndex;
use exr::block::lines::{LineIndex, LineRef};
use exr::block::reader::ChunksReader;
use exr::block::samples::IntoNativeSample;
use exr::compression::Compression;
use exr::meta::attribute::{AttributeValue, IntegerBounds, SampleType};
use exr::meta::header::Header;
use exr::prelude::{
    AnyChannel, AnyChannels, Encoding, FlatSamples, Image, Layer, LayerAttributes, MetaData, Vec2, WritableImage, f16,
};

use header_text::{escape_non_ascii, sort_attributes};
pub use texture::read_bitmap;

use crate::base::{Error, Result, limits};
use crate::image::{ChannelImage, Crop, NamedChannel, check_image_size};

pub const MAGIC: &[u8] = &[0x76, 0x2f, 0x31, 0x01];

/// The header attribute that holds [`ChannelImage::metadata`].
const METADATA: &str = "halflight";

fn failed(error: exr::error::Error) -> Error {
    Error::new(format!("cannot decode the EXR image: {error}"))
}

fn headers(bytes: &[u8]) -> Result<Vec<Header>> {
    Ok(MetaData::read_from_buffered(bytes, false).map_err(failed)?.headers.into_vec())
}

/// Reads all channels of the first part.
pub fn read(bytes: &[u8]) -> Result<ChannelImage> {
    let headers = headers(bytes)?;
    let header = headers.first().ok_or_else(|| Error::new("the EXR image has no parts"))?;
    let channels: Vec<usize> = (0..header.channels.list.len()).collect();
    let planes = read_planes(bytes, 0, header, &channels, u64::from(limits::IMAGE_SIDE).pow(2))?;
    let mut attributes = BTreeMap::new();
    for (name, value) in &header.own_attributes.other {
        if let AttributeValue::Text(text) = value {
            attributes.insert(name.to_string(), text.to_string());
        }
    }
    let metadata = attributes.remove(METADATA);
    let names = header.channels.list.iter().map(|channel| channel.name.to_string());
    let channels = names.zip(planes).map(|(name, values)| NamedChannel { name, values }).collect();
    Ok(ChannelImage { size: sides(header.layer_size), channels, crop: None, metadata, attributes })
}

fn sides(size: Vec2<usize>) -> [usize; 2] {
    [size.0, size.1]
}

/// Names the features that the decoder lacks, since its errors do not always do so.
fn check_decodable(header: &Header) -> Result<()> {
    let refuse = |feature: &str, fix: &str| {
        Err(Error::new(format!("the EXR image {feature}, which halflight cannot decode")).help(fix))
    };
    if header.deep {
        return refuse("holds deep data", "flatten the image");
    }
    if matches!(header.compression, Compression::HTJ2K32 | Compression::HTJ2K256) {
        return refuse("is compressed with HTJ2K", "save it with ZIP or PIZ compression");
    }
    if header.channels.list.iter().any(|channel| channel.sampling != Vec2(1, 1)) {
        return refuse("has subsampled channels (luminance and chroma)", "save it as RGB");
    }
    Ok(())
}

/// The data window of each `wanted` channel of one part, at its finest level. It may have up to `pixel_limit` pixels.
fn read_planes(
    bytes: &[u8],
    part: usize,
    header: &Header,
    wanted: &[usize],
    pixel_limit: u64,
) -> Result<Vec<Vec<f32>>> {
    check_decodable(header)?;
    let [width, height] = sides(header.layer_size);
    // The blocks being decompressed hold all channels, and one tile may be the whole image.
    check_image_size(width, height, pixel_limit, 4 * (2 * wanted.len() + header.channels.list.len()) as u32)?;

    let is_needed = |block: BlockIndex| block.layer == part && block.level == Vec2(0, 0);
    let reader = exr::block::read(Cursor::new(bytes), false).map_err(failed)?;
    let chunks = reader.filter_chunks(false, |_, _, block| is_needed(block)).map_err(failed)?;

    let mut planes: Vec<Vec<f32>> = wanted.iter().map(|_| vec![0.0; width * height]).collect();
    let outside = || exr::error::Error::Invalid("a block lies outside the image".into());
    let decoded = chunks.decompress_parallel(false, |_, block| {
        if !is_needed(block.index) {
            return Err(outside());
        }
        for line in block.lines(&header.channels) {
            let LineIndex { channel, position, sample_count, .. } = line.location;
            let Some(plane) = wanted.iter().position(|&wanted| wanted == channel) else { continue };
            let start = position.y() * width + position.x();
            let row = planes[plane].get_mut(start..start + sample_count).ok_or_else(outside)?;
            match header.channels.list[channel].sample_type {
                SampleType::F16 => copy_line::<f16>(line, row),
                SampleType::F32 => copy_line::<f32>(line, row),
                SampleType::U32 => copy_line::<u32>(line, row),
            }
        }
        Ok(())
    });
    decoded.map_err(failed)?;
    Ok(planes)
}

fn copy_line<T: exr::io::Data + IntoNativeSample>(line: LineRef<'_>, row: &mut [f32]) {
    for (value, sample) in row.iter_mut().zip(line.read_samples::<T>().flatten()) {
        *value = sample.to_f32();
    }
}

/// Writes an image with this `metadata`. The channels for whose names `is_half` holds are stored in 16 bits.
pub fn write(
    image: &ChannelImage,
    metadata: &str,
    is_half: impl Fn(&str) -> bool,
    mut out: impl Write,
) -> io::Result<()> {
    let to_half = |value: &f32| f16::from_f32(value.clamp(f16::MIN.into(), f16::MAX.into()));
    let channels = image.channels.iter().map(|NamedChannel { name, values }| {
        let samples = if is_half(name) {
            FlatSamples::F16(values.iter().map(to_half).collect())
        } else {
            FlatSamples::F32(values.clone())
        };
        AnyChannel::new(name.as_str(), samples)
    });
    let channels = AnyChannels::sort(channels.collect());

    let Crop { corner, full_size } = image.crop.unwrap_or(Crop { corner: [0; 2], full_size: image.size });
    let mut attributes = LayerAttributes::default().with_position(Vec2(corner[0] as i32, corner[1] as i32));
    let texts = image.attributes.iter().map(|(name, text)| (name.as_str(), text.as_str()));
    for (name, text) in texts.chain([(METADATA, metadata)]) {
        attributes.other.insert(name.into(), AttributeValue::Text(escape_non_ascii(text).as_str().into()));
    }

    // The default encoding writes tiles in the order that threads finish them, so no two files would be equal.
    let layer = Layer::new((image.size[0], image.size[1]), attributes, Encoding::SMALL_LOSSLESS, channels);
    let mut file = Image::from_layer(layer);
    file.attributes.display_window = IntegerBounds::from_dimensions((full_size[0], full_size[1]));
    let mut bytes = Vec::new();
    file.write().to_buffered(Cursor::new(&mut bytes)).map_err(io::Error::other)?;
    sort_attributes(&mut bytes, METADATA);
    out.write_all(&bytes)
}
