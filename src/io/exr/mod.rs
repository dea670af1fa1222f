//! OpenEXR, as named channels of floats.

mod cube;
mod texture;

use std::io::{self, Cursor, Seek, Write};

use exr::block::reader::ChunksReader;
use exr::compression::Compression;
use exr::meta::attribute::{AttributeValue, IntegerBounds, SampleType};
use exr::meta::header::Header;
use exr::prelude::{
    AnyChannel, AnyChannels, Encoding, FlatSamples, Image, Layer, LayerAttributes, MetaData, Text, Vec2, WritableImage,
    f16,
};

pub use texture::read_bitmap;

use crate::base::{Error, Result, limits};
use crate::image::{ChannelImage, Crop, check_image_size};

pub const MAGIC: &[u8] = &[0x76, 0x2f, 0x31, 0x01];

/// The header attribute that holds [`ChannelImage::metadata`].
const METADATA: &str = "halflight";

fn failed(error: exr::error::Error) -> Error {
    Error::new(format!("cannot decode the EXR image: {error}"))
}

fn headers(bytes: &[u8]) -> Result<Vec<Header>> {
    Ok(MetaData::read_from_buffered(bytes, false).map_err(failed)?.headers.into_vec())
}

/// All channels of the first part.
pub fn read(bytes: &[u8]) -> Result<ChannelImage> {
    let headers = headers(bytes)?;
    let header = headers.first().ok_or_else(|| Error::new("the EXR image has no parts"))?;
    let all: Vec<usize> = (0..header.channels.list.len()).collect();
    let planes = read_planes(bytes, 0, header, &all, u64::from(limits::IMAGE_SIDE).pow(2))?;
    let metadata = match header.own_attributes.other.get(&Text::from(METADATA)) {
        Some(AttributeValue::Text(metadata)) => Some(metadata.to_string()),
        _ => None,
    };
    let names = header.channels.list.iter().map(|channel| channel.name.to_string());
    Ok(ChannelImage { size: sides(header.layer_size), channels: names.zip(planes).collect(), crop: None, metadata })
}

fn sides(size: Vec2<usize>) -> [usize; 2] {
    [size.0, size.1]
}

/// What the decoder lacks is named here, since its own errors do not always say.
fn check_decodable(header: &Header) -> Result<()> {
    let (feature, fix) = match header.compression {
        _ if header.deep => ("holds deep data", "flatten it"),
        Compression::HTJ2K32 | Compression::HTJ2K256 => ("is compressed with HTJ2K", "save it with ZIP or PIZ"),
        _ if header.channels.list.iter().any(|channel| channel.sampling != Vec2(1, 1)) => {
            ("has subsampled channels (luminance and chroma)", "save it as RGB")
        }
        _ => return Ok(()),
    };
    Err(Error::new(format!("the EXR image {feature}, which halflight cannot decode")).help(fix))
}

/// The data window of the `wanted` channels of one part, at its finest level.
fn read_planes(bytes: &[u8], part: usize, header: &Header, wanted: &[usize], limit: u64) -> Result<Vec<Vec<f32>>> {
    check_decodable(header)?;
    let [width, height] = sides(header.layer_size);
    // The blocks being decompressed hold all channels, and one tile may be the whole image.
    check_image_size(width, height, limit, 4 * (2 * wanted.len() + header.channels.list.len()) as u32)?;
    let reader = exr::block::read(Cursor::new(bytes), false).map_err(failed)?;
    let chunks = reader.filter_chunks(false, |_, _, block| block.layer == part && block.level == Vec2(0, 0));
    let chunks = chunks.map_err(failed)?;
    let mut planes = wanted.iter().map(|_| vec![0.0; width * height]).collect::<Vec<_>>();
    let outside = || exr::error::Error::Invalid("a block lies outside the image".into());
    let decoded = chunks.decompress_parallel(false, |_, block| {
        if block.index.layer != part || block.index.level != Vec2(0, 0) {
            return Err(outside());
        }
        for line in block.lines(&header.channels) {
            let at = line.location.position;
            let count = line.location.sample_count;
            for (plane, &channel) in planes.iter_mut().zip(wanted).filter(|(_, own)| **own == line.location.channel) {
                let row = plane.get_mut(at.1 * width + at.0..).and_then(|row| row.get_mut(..count));
                let row = row.ok_or_else(outside)?.iter_mut();
                match header.channels.list[channel].sample_type {
                    SampleType::F16 => {
                        row.zip(line.read_samples::<f16>().flatten()).for_each(|(to, from)| *to = from.into())
                    }
                    SampleType::F32 => row.zip(line.read_samples::<f32>().flatten()).for_each(|(to, from)| *to = from),
                    SampleType::U32 => {
                        row.zip(line.read_samples::<u32>().flatten()).for_each(|(to, from)| *to = from as f32)
                    }
                }
            }
        }
        Ok(())
    });
    decoded.map_err(failed).map(|()| planes)
}

/// Channels for which `is_half` holds are stored in 16 bits.
pub fn write(image: &ChannelImage, is_half: impl Fn(&str) -> bool, out: impl Write + Seek) -> io::Result<()> {
    let channel = |(name, values): &(String, Vec<f32>)| {
        let halves =
            || values.iter().map(|value| f16::from_f32(value.clamp(f16::MIN.into(), f16::MAX.into()))).collect();
        AnyChannel::new(
            name.as_str(),
            if is_half(name) { FlatSamples::F16(halves()) } else { FlatSamples::F32(values.clone()) },
        )
    };
    let Crop { corner, full_size } = image.crop.unwrap_or(Crop { corner: [0; 2], full_size: image.size });
    let mut attributes = LayerAttributes::default().with_position(Vec2(corner[0] as i32, corner[1] as i32));
    attributes
        .other
        .extend(image.metadata.as_deref().map(|metadata| (METADATA.into(), AttributeValue::Text(metadata.into()))));
    // The default encoding writes tiles in the order that threads finish them, so no two files would be the same.
    let channels = AnyChannels::sort(image.channels.iter().map(channel).collect());
    let layer = Layer::new((image.size[0], image.size[1]), attributes, Encoding::SMALL_LOSSLESS, channels);
    let mut file = Image::from_layer(layer);
    file.attributes.display_window = IntegerBounds::from_dimensions((full_size[0], full_size[1]));
    file.write().to_buffered(out).map_err(io::Error::other)
}
