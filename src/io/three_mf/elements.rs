//! Finding 3MF's elements by name and namespace. Extensions may add other elements, even of the same names.

use glam::Vec4;

use crate::io::xml::Element;

/// Whether an element is in the root's namespace, which is the core's, or in that of the materials extension.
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

/// Parses `#RRGGBB` or `#RRGGBBAA`. The colour stays in sRGB.
pub fn parse_color(text: &str) -> Option<Vec4> {
    let digits = text.trim().trim_start_matches('#');
    let number = u32::from_str_radix(digits, 16).ok()?;
    let rgba = match digits.len() {
        6 => number << 8 | 0xff,
        8 => number,
        _ => return None,
    };
    Some(Vec4::from(rgba.to_be_bytes().map(f32::from)) / 255.0)
}
