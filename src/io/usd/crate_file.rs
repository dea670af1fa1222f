//! Checking the counts and offsets of a binary layer.
//!
//! The `openusd` crate reserves memory for any count that it reads, and follows any offset. A failed allocation and a
//! stack overflow end the process and cannot be caught, so a damaged layer has to be found before the crate reads it.

use std::io::Cursor;

use openusd::usdc::CrateFile;
use rustc_hash::FxHashSet;

/// The start of a binary layer.
pub const CRATE_MAGIC: &[u8] = b"PXR-USDC";

/// LZ4 packs at most 255 to 1, and the coding of integers in front of it 4 to 1.
const MOST_ITEMS_PER_BYTE: u64 = 1024;
/// Shorter arrays are never compressed.
const SHORTEST_COMPRESSED: u64 = 4;
/// The deepest that dictionaries may lie in each other.
const VALUE_DEPTH: usize = 64;

/// The numbers of the types of value that hold a count.
mod kind {
    pub const INTEGERS: [u8; 4] = [3, 4, 5, 6];
    pub const HALF: u8 = 7;
    pub const FLOAT: u8 = 8;
    pub const DOUBLE: u8 = 9;
    pub const DICTIONARY: u8 = 31;
    pub const TIME_SAMPLES: u8 = 46;
    pub const TIME_CODE: u8 = 56;
    pub const REFERENCE_LIST: u8 = 35;
    pub const PAYLOAD_LIST: u8 = 55;
    /// List operations on tokens, strings, paths and integers, whose items take 4 bytes or 8.
    pub const NARROW_LISTS: [u8; 6] = [32, 33, 34, 36, 38, 54];
    pub const WIDE_LISTS: [u8; 2] = [37, 39];
    /// Vectors and maps, which are a count and as many items.
    pub const VECTORS: [u8; 7] = [40, 41, 45, 48, 49, 50, 58];
}

pub fn is_sound(bytes: &[u8]) -> bool {
    check(bytes).is_some()
}

fn check(bytes: &[u8]) -> Option<()> {
    let mut header = Place { bytes, offset: 9 };
    let minor_version = header.take::<1>()?[0];
    let mut contents = Place { bytes, offset: Place { bytes, offset: 16 }.number()? };
    for _ in 0..contents.count()? {
        let name = contents.take::<16>()?;
        let start = contents.number()?;
        contents.skip(8)?;
        check_section(name.split(|&byte| byte == 0).next()?, Place { bytes, offset: start })?;
    }

    let file = CrateFile::open(Cursor::new(bytes)).ok()?;
    let mut values = Values { bytes, minor_version, checked: FxHashSet::default() };
    file.fields.iter().try_for_each(|field| values.check(field.value_rep.0, 0))
}

fn check_section(name: &[u8], mut place: Place<'_>) -> Option<()> {
    // A section is one count or two, and then its compressed blocks.
    let (counts, blocks) = match name {
        b"STRINGS" => return place.count().map(drop),
        b"TOKENS" => (2, 1),
        b"FIELDS" => (1, 2),
        b"FIELDSETS" => (1, 1),
        b"PATHS" => (2, 3),
        b"SPECS" => (1, 3),
        _ => return Some(()),
    };
    let mut most_items = 0;
    for _ in 0..counts {
        most_items = most_items.max(place.number()?);
    }
    (0..blocks).try_for_each(|_| place.compressed_block(most_items))
}

/// A place in the file. Each method reads on from it, and gives `None` for what the file cannot hold.
struct Place<'b> {
    bytes: &'b [u8],
    offset: u64,
}

impl Place<'_> {
    fn skip(&mut self, length: u64) -> Option<()> {
        self.offset = self.offset.checked_add(length)?;
        (self.offset <= self.bytes.len() as u64).then_some(())
    }

    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let taken = *self.bytes.get(usize::try_from(self.offset).ok()?..)?.first_chunk()?;
        self.skip(N as u64)?;
        Some(taken)
    }

    fn number(&mut self) -> Option<u64> {
        self.take().map(u64::from_le_bytes)
    }

    fn short_number(&mut self) -> Option<u64> {
        self.take().map(|bytes| u32::from_le_bytes(bytes).into())
    }

    fn has_room_for(&self, length: u64) -> bool {
        length <= self.bytes.len() as u64 - self.offset
    }

    /// The count of the items that follow, each of a byte or more.
    fn count(&mut self) -> Option<u64> {
        self.number().filter(|&count| self.has_room_for(count))
    }

    fn compressed_block(&mut self, items: u64) -> Option<()> {
        let length = self.count()?;
        (items <= MOST_ITEMS_PER_BYTE * length).then_some(())?;
        self.skip(length)
    }

    /// Follows an offset that counts from its own place.
    fn jump(&mut self) -> Option<()> {
        let start = self.offset;
        self.offset = start.checked_add_signed(self.number()?.cast_signed())?;
        Some(())
    }
}

struct Values<'b> {
    bytes: &'b [u8],
    minor_version: u8,
    checked: FxHashSet<u64>,
}

impl Values<'_> {
    /// The `handle` of a value is three flags, a byte for its type, and 48 bits for its offset.
    fn check(&mut self, handle: u64, depth: usize) -> Option<()> {
        let [is_array, is_inlined, is_compressed] = [63, 62, 61].map(|bit| handle >> bit & 1 == 1);
        let kind = (handle >> 48) as u8;
        let mut place = Place { bytes: self.bytes, offset: handle & ((1 << 48) - 1) };
        // An empty array has the offset 0.
        let is_empty = if is_array { place.offset == 0 } else { is_inlined && kind == kind::DICTIONARY };
        if is_empty || self.checked.contains(&handle) {
            return Some(());
        }
        (depth <= VALUE_DEPTH).then_some(())?;
        match kind {
            _ if is_array => self.check_array(place, kind, is_compressed)?,
            kind::DICTIONARY => self.check_dictionary(&mut place, depth)?,
            kind::TIME_SAMPLES => {
                place.jump()?;
                self.check(place.number()?, depth + 1)?;
                place.jump()?;
                (0..place.count()?).try_for_each(|_| self.check(place.number()?, depth + 1))?;
            }
            kind::REFERENCE_LIST => check_lists(place, |place| {
                place.skip(24)?;
                self.check_dictionary(place, depth)
            })?,
            kind::PAYLOAD_LIST => check_lists(place, |place| place.skip(if self.minor_version < 8 { 8 } else { 24 }))?,
            _ if kind::NARROW_LISTS.contains(&kind) => check_lists(place, |place| place.skip(4))?,
            _ if kind::WIDE_LISTS.contains(&kind) => check_lists(place, |place| place.skip(8))?,
            _ if kind::VECTORS.contains(&kind) => place.count().map(drop)?,
            _ => {}
        }
        if !is_inlined {
            self.checked.insert(handle);
        }
        Some(())
    }

    fn check_array(&self, mut place: Place<'_>, kind: u8, is_compressed: bool) -> Option<()> {
        if self.minor_version < 5 {
            place.skip(4)?;
        }
        let count = if self.minor_version < 7 { place.short_number()? } else { place.number()? };
        if !is_compressed || count < SHORTEST_COMPRESSED {
            return place.has_room_for(count).then_some(());
        }
        let float_width = match kind {
            kind::HALF => 2,
            kind::FLOAT => 4,
            kind::DOUBLE | kind::TIME_CODE => 8,
            _ if kind::INTEGERS.contains(&kind) => return place.compressed_block(count),
            _ => return None,
        };
        // Floats are stored as integers, or with `t` as the numbers of the entries of a table.
        if place.take()? == *b"t" {
            let entries = place.short_number()?;
            place.skip(entries * float_width)?;
        }
        place.compressed_block(count)
    }

    fn check_dictionary(&mut self, place: &mut Place<'_>, depth: usize) -> Option<()> {
        (0..place.count()?).try_for_each(|_| {
            place.skip(4)?;
            place.jump()?;
            self.check(place.number()?, depth + 1)
        })
    }
}

/// A list operation has a bit for each list that it holds, such as the items to append.
fn check_lists(mut place: Place<'_>, mut check_item: impl FnMut(&mut Place<'_>) -> Option<()>) -> Option<()> {
    let lists = (place.take::<1>()?[0] & 0b0111_1110).count_ones();
    (0..lists).try_for_each(|_| (0..place.count()?).try_for_each(|_| check_item(&mut place)))
}
