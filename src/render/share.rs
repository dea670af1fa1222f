//! Which tiles each of several machines renders.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::base::limits;
use crate::math::mix_bits;

/// Part `index` of `count`, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Of each `count` neighbouring tiles every shard gets one, so all get like work. Which one changes from run to run
    /// of tiles, or a shard could get a column of the picture.
    pub fn owns(self, tile: u64) -> bool {
        let count = u64::from(self.count);
        (tile % count + mix_bits(tile / count) % count) % count == u64::from(self.index)
    }

    /// The usual name of this shard's file.
    pub fn file_name(self, stem: &str) -> String {
        format!("{stem}.shard-{}-of-{}.exr", self.index, self.count)
    }

    pub(super) fn is_sound(self) -> bool {
        self.index < self.count && self.count <= limits::SHARDS
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = |(index, count): (&str, &str)| {
            Some(Self { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        };
        let shard = text.split_once('/').and_then(parse).filter(|shard| shard.is_sound());
        shard.ok_or_else(|| format!("write I/N with I from 0 to N - 1, such as 0/4; N is at most {}", limits::SHARDS))
    }
}
