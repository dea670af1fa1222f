//! OpenEXR, as named channels of floats.

use std::io::{self, Cursor, Seek, Write};

use exr::meta::attribute::AttributeValue;
use exr::prelude::{
    AnyChannel, AnyChannels, Encoding, FlatSamples, Image, Layer, LayerAttributes, MetaData, ReadChannels, ReadLayers,
    Text, WritableImage, f16,
};
use glam::Vec3;

use crate::base::{Error, Result, bail};
use crate::image::{Bitmap, ChannelImage, Texels, check_image_size};

pub const MAGIC: &[u8] = &[0x76, 0x2f, 0x31, 0x01];

/// The header attribute that holds [`ChannelImage::metadata`].
const METADATA: &str = "halflight";

pub fn read(bytes: &[u8]) -> Result<ChannelImage> {
    let failed = |error| Error::new(format!("cannot decode the EXR image: {error}"));
    for header in MetaData::read_from_buffered(bytes, false).map_err(failed)?.headers {
        check_image_size(header.layer_size.0, header.layer_size.1, 8 * header.channels.list.len() as u32 + 12)?;
    }
    let reader = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels().first_valid_layer();
    let layer = reader.all_attributes().from_buffered(Cursor::new(bytes)).map_err(failed)?.layer_data;
    let metadata = match layer.attributes.other.get(&Text::from(METADATA)) {
        Some(AttributeValue::Text(metadata)) => Some(metadata.to_string()),
        _ => None,
    };
    let plane = |channel: AnyChannel<FlatSamples>| {
        (channel.name.to_string(), channel.sample_data.values_as_f32().collect::<Vec<_>>())
    };
    let channels = layer
        .channel_data
        .list
        .into_iter()
        .map(plane)
        .filter(|(_, values)| values.len() == layer.size.area())
        .collect();
    Ok(ChannelImage { size: [layer.size.0, layer.size.1], channels, metadata })
}

/// The first red, green and blue, under whatever layer's name, or else the luminance.
pub fn to_bitmap(image: &ChannelImage) -> Result<Bitmap> {
    let find = |wanted: &str| {
        let named = image
            .channels
            .iter()
            .filter(|(name, _)| name.rsplit('.').next().is_some_and(|last| last.eq_ignore_ascii_case(wanted)));
        named.min_by_key(|(name, _)| name.len()).map(|(_, values)| values)
    };
    let [Some(red), Some(green), Some(blue)] = ["R", "G", "B"].map(|name| find(name).or_else(|| find("Y"))) else {
        bail!("the EXR image has neither R, G and B channels nor Y")
    };
    Ok(Bitmap {
        size: image.size,
        texels: Texels::Floats((0..red.len()).map(|at| Vec3::new(red[at], green[at], blue[at])).collect()),
    })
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
    let mut attributes = LayerAttributes::default();
    attributes
        .other
        .extend(image.metadata.as_deref().map(|metadata| (METADATA.into(), AttributeValue::Text(metadata.into()))));
    // The default encoding writes tiles in the order that threads finish them, so no two files would be the same.
    let channels = AnyChannels::sort(image.channels.iter().map(channel).collect());
    let layer = Layer::new((image.size[0], image.size[1]), attributes, Encoding::SMALL_LOSSLESS, channels);
    Image::from_layer(layer).write().to_buffered(out).map_err(io::Error::other)
}
