//! What the `exr` crate leaves undone about the texts in a header.

/// The bytes of the magic number and the version, after which the attributes begin.
const PREAMBLE: usize = 8;

/// Text in an EXR header is not Unicode, so all other characters than ASCII are written as JSON's `\u` escapes.
pub fn escape_non_ascii(json: &str) -> String {
    let mut escaped = String::with_capacity(json.len());
    for unit in json.encode_utf16() {
        if unit < 128 {
            escaped.push(char::from(unit as u8));
        } else {
            escaped += &format!("\\u{unit:04x}");
        }
    }
    escaped
}

/// Sorts the attributes of a file that has just been written by their names, with one of them `first`. The crate writes
/// them in the order of a hash map, so no two files would be equal.
pub fn sort_attributes(file: &mut [u8], first: &str) {
    let mut attributes = Vec::new();
    let mut unread = &file[PREAMBLE..];
    while let Some(length) = length_of_attribute(unread) {
        attributes.extend(unread.split_off(..length));
    }
    let first_name = [first.as_bytes(), &[0]].concat();
    attributes.sort_by_key(|&attribute| (!attribute.starts_with(&first_name), attribute));
    let sorted = attributes.concat();
    file[PREAMBLE..][..sorted.len()].copy_from_slice(&sorted);
}

/// An attribute is a name, a type, the length of its value and that value. An empty name ends the list.
fn length_of_attribute(bytes: &[u8]) -> Option<usize> {
    let mut parts = bytes.splitn(3, |&byte| byte == 0);
    parts.next().filter(|name| !name.is_empty())?;
    let (length, from_value) = parts.nth(1)?.split_first_chunk()?;
    Some(bytes.len() - from_value.len() + u32::from_le_bytes(*length) as usize)
}
