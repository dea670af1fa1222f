//! Finding 3MF's elements by name and namespace. A file may have any others among them, even of the same names.

use glam::Vec4;

use crate::io::xml::Element;

/// Whether an element is of the core specification, which is the root's, or of the materials extension.
pub fn is_known(element: Element<'_>) -> bool {
    let namespace = element.tag_name().namespace();
    let core = element.document().root_element().tag_name().namespace();
    element.is_element() && (namespace == core || namespace.is_some_and(|uri| uri.contains("/material/")))
}

pub fn children<'a>(element: Element<'a>, name: &'static str) -> impl Iterator<Item = Element<'a>> {
    element.children().filter(move |&child| child.has_tag_name(name) && is_known(child))
}

pub fn child<'a>(element: Element<'a>, name: &'static str) -> Option<Element<'a>> {
    children(element, name).next()
}

/// The elements called `name` in a `list`, such as the vertices of a mesh.
pub fn listed<'a>(element: Element<'a>, list: &'static str, name: &'static str) -> impl Iterator<Item = Element<'a>> {
    child(element, list).into_iter().flat_map(move |list| children(list, name))
}

/// `#RRGGBB` or `#RRGGBBAA`, still in sRGB.
pub fn parse_color(text: &str) -> Option<Vec4> {
    let digits = text.trim().trim_start_matches('#');
    let word = u32::from_str_radix(digits, 16).ok()?;
    let word = match digits.len() {
        6 => word << 8 | 0xff,
        8 => word,
        _ => return None,
    };
    Some(Vec4::from(word.to_be_bytes().map(f32::from)) / 255.0)
}
