//! Blosc's chunks as OpenVDB writes them: the bytes of the numbers are sorted by their place, and then compressed by LZ4.

const IS_SHUFFLED: u8 = 1;
const IS_UNCOMPRESSED: u8 = 2;
const HAS_WHOLE_BLOCKS: u8 = 16;
/// The top three bits of the flags name the compressor.
const LZ4: u8 = 1;
/// A block is compressed in one part for each byte of its numbers, if it has enough numbers and they are not too long.
const FEWEST_SPLIT_NUMBERS: usize = 128;
const LONGEST_SPLIT_NUMBER: usize = 16;

fn number_at(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?) as usize)
}

/// The `length` bytes that a chunk holds, or `None` if it is damaged or has another compressor.
pub fn decompress(chunk: &[u8], length: usize) -> Option<Vec<u8>> {
    let (header, body) = chunk.split_first_chunk::<16>()?;
    let [_, _, flags, number_size, ..] = *header;
    let number_size = usize::from(number_size);
    let block_size = number_at(header, 8)?;
    if flags & IS_UNCOMPRESSED != 0 || length == 0 {
        return body.get(..length).map(<[u8]>::to_vec);
    }
    if number_at(header, 4)? != length || block_size == 0 || number_size == 0 || flags >> 5 != LZ4 {
        return None;
    }

    let may_split = flags & HAS_WHOLE_BLOCKS == 0
        && number_size <= LONGEST_SPLIT_NUMBER
        && block_size / number_size >= FEWEST_SPLIT_NUMBERS;
    let mut bytes = vec![0; length];
    for (number, block) in bytes.chunks_mut(block_size).enumerate() {
        let part_count = if may_split && block.len() == block_size { number_size } else { 1 };
        let mut rest = chunk.get(number_at(body, 4 * number)?..)?;
        for part in block.chunks_mut(block.len() / part_count) {
            let (stored, later) = rest.get(4..)?.split_at_checked(number_at(rest, 0)?)?;
            if stored.len() == part.len() {
                part.copy_from_slice(stored);
            } else if lz4_flex::block::decompress_into(stored, part).ok()? != part.len() {
                return None;
            }
            rest = later;
        }
        if flags & IS_SHUFFLED != 0 {
            unshuffle(block, number_size);
        }
    }
    Some(bytes)
}

/// Puts the bytes of each number together again.
fn unshuffle(block: &mut [u8], number_size: usize) {
    let count = block.len() / number_size;
    let shuffled = block.to_vec();
    for (index, byte) in block[..count * number_size].iter_mut().enumerate() {
        *byte = shuffled[index % number_size * count + index / number_size];
    }
}
