//! Skies that a file states without an image.

use crate::graph::{FileSky, ImageSource, usable_intensity};
use crate::io::bitmaps::pfm;
use crate::math::Rgb;

/// An even sky on the side of +Y, which is black below the horizon.
pub fn upper_half_sky(radiance: Rgb) -> FileSky {
    let rows = [[1.0; 128], [0.0; 128]];
    let image = Some(ImageSource::embedded(&pfm::encode_column(rows.as_flattened())));
    FileSky { image, ..FileSky::uniform(usable_intensity(radiance)) }
}
