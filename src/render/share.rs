//! Sharing a picture's tiles out among several machines.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::base::limits;
use crate::math::mix_bits;

/// One machine's part of a picture: part `index` of `count`, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl Shard {
    /// The only shard of a picture that one machine renders.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Whether this shard renders the tile with the given number.
    ///
    /// Each shard gets one tile from every run of `count` neighbouring tiles, so all have about the same work. The order
    /// is rotated by a hash of the run's number, since otherwise a shard could get a column of the picture.
    pub fn owns(self, tile: u64) -> bool {
        let count = u64::from(self.count);
        let rotation = mix_bits(tile / count) % count;
        (tile % count + rotation) % count == u64::from(self.index)
    }

    /// The default name of this shard's file.
    pub fn file_name(self, stem: &str) -> String {
        format!("{stem}.shard-{}-of-{}.exr", self.index, self.count)
    }

    pub(super) fn is_valid(self) -> bool {
        self.index < self.count && self.count <= limits::SHARDS
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some((index, count)) = text.split_once('/')
            && let (Ok(index), Ok(count)) = (index.trim().parse(), count.trim().parse())
            && (Self { index, count }).is_valid()
        {
            return Ok(Self { index, count });
        }
        Err(format!("write I/N with I from 0 to N - 1, such as 0/4; N is at most {}", limits::SHARDS))
    }
}
