//! XML: elements, numbers and references by id, with errors that name the line.

use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::FxHashMap;

use crate::base::{Error, Result, bail, limits, printable, stop_if_cancelled};
use crate::io::text::{self, Scanner, locate};

pub type Element<'a> = Node<'a, 'a>;

/// The XML parser recurses for each level, and needs this much stack to reach the limit in an unoptimised build.
const PARSER_STACK: usize = 64 << 20;

/// Parses a document. Blanks before it and zero bytes after it are ignored.
pub fn parse(text: &str) -> Result<Document<'_>> {
    let text = text.trim_start().trim_end_matches('\0');
    // The margin is for the elements around the nodes of a scene.
    if nesting_depth(text) > limits::NODE_DEPTH + 16 {
        bail!("the nodes are nested deeper than the limit of {}", limits::NODE_DEPTH);
    }
    // Entities could stand for any depth, and for any amount of text.
    if let Some(offset) = text.find("<!ENTITY")
        && text[..offset].contains("<!DOCTYPE")
    {
        let error = Error::new("XML entities that the file defines itself are not supported");
        return Err(locate(error.help("replace each entity by its text"), text, offset));
    }

    let parse = || Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..Default::default() });
    let parsed = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(PARSER_STACK).spawn_scoped(scope, parse).ok()?;
        thread.join().ok()
    });
    let Some(parsed) = parsed else { bail!("there is not enough memory to read the file") };
    parsed.map_err(|error| syntax_error(&error, text))
}

fn syntax_error(error: &roxmltree::Error, text: &str) -> Error {
    let is_cut_short = matches!(error, roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode);
    let line = if is_cut_short { text.lines().count() } else { error.pos().row as usize }.max(1);
    Error::new(format!("this is not valid XML: {}", printable(&error.to_string())))
        .at_line(line, text.lines().nth(line - 1).unwrap_or_default())
}

/// How deeply the elements of a text are nested. Comments and quoted values are passed over as the parser does.
fn nesting_depth(text: &str) -> usize {
    /// The text after the first `end`.
    fn after<'a>(text: &'a str, end: &str) -> &'a str {
        text.split_once(end).map_or("", |(_, rest)| rest)
    }

    let mut rest = text;
    let mut depth = 0_usize;
    let mut deepest = 0;
    while let Some((_, tag)) = rest.split_once('<') {
        if tag.starts_with("!--") {
            rest = after(tag, "-->");
        } else if tag.starts_with("![CDATA[") {
            rest = after(tag, "]]>");
        } else if tag.starts_with('?') {
            rest = after(tag, "?>");
        } else if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
            rest = after(tag, ">");
        } else {
            rest = tag;
            while let Some(offset) = rest.find(['"', '\'', '>']) {
                let is_self_closing = rest[..offset].ends_with('/');
                let delimiter = &rest[offset..=offset];
                rest = &rest[offset + 1..];
                if delimiter == ">" {
                    depth += usize::from(!is_self_closing);
                    break;
                }
                rest = after(rest, delimiter);
            }
            deepest = deepest.max(depth);
        }
    }
    deepest
}

/// An error at the line of an element.
pub fn error(element: Element<'_>, cause: impl Into<String>) -> Error {
    locate(Error::new(cause), element.document().input_text(), element.range().start)
}

pub fn children<'a>(element: Element<'a>, name: &'static str) -> impl Iterator<Item = Element<'a>> {
    element.children().filter(move |child| child.has_tag_name(name))
}

pub fn child<'a>(element: Element<'a>, name: &'static str) -> Option<Element<'a>> {
    children(element, name).next()
}

/// The elements with this tag at any depth below `element`, itself included.
pub fn descendants<'a>(element: Element<'a>, name: &'static str) -> impl Iterator<Item = Element<'a>> {
    element.descendants().filter(move |descendant| descendant.has_tag_name(name))
}

/// The first of the [`descendants`].
pub fn descendant<'a>(element: Element<'a>, name: &'static str) -> Option<Element<'a>> {
    descendants(element, name).next()
}

/// Whether an element has one of these tags.
pub fn has_any_tag(element: Element<'_>, names: &[&str]) -> bool {
    names.contains(&element.tag_name().name())
}

/// An attribute without a prefix. One of another namespace may have the same name.
pub fn attribute<'a>(element: Element<'a>, name: &str) -> Option<&'a str> {
    let found = element.attributes().find(|attribute| attribute.name() == name && attribute.namespace().is_none());
    found.map(|attribute| attribute.value())
}

/// An optional attribute that is a whole number.
pub fn count(element: Element<'_>, name: &str) -> Result<Option<usize>> {
    let Some(text) = attribute(element, name) else { return Ok(None) };
    match text.trim().parse::<u32>() {
        Ok(count) => Ok(Some(count as usize)),
        Err(_) => Err(error(element, format!("`{name}` must be a whole number, not `{}`", printable(text)))),
    }
}

/// An attribute that must be a finite number.
pub fn number(element: Element<'_>, name: &str) -> Result<f64> {
    let parsed = attribute(element, name).and_then(|text| fast_float2::parse::<f64, _>(text.trim()).ok());
    parsed.filter(|number| number.is_finite()).ok_or_else(|| error(element, format!("`{name}` must be a number")))
}

/// A required attribute that is a whole number.
pub fn required(element: Element<'_>, name: &str) -> Result<usize> {
    count(element, name)?.ok_or_else(|| error(element, format!("the attribute `{name}` is missing")))
}

/// The numbers in an element's text. Any other word gives NaN, which is an error only in a position.
pub fn numbers(element: Element<'_>) -> Vec<f64> {
    let mut numbers = Vec::new();
    for mut scanner in element.children().filter(Node::is_text).filter_map(|part| part.text()).map(Scanner::new) {
        while scanner.has_more() {
            stop_if_cancelled();
            numbers.push(scanner.try_number().unwrap_or(f64::NAN));
        }
    }
    numbers
}

/// The text of an element that must hold exactly `N` finite numbers.
pub fn number_array<const N: usize>(element: Element<'_>) -> Result<[f64; N]> {
    match <[f64; N]>::try_from(numbers(element)) {
        Ok(numbers) if numbers.iter().all(|number| number.is_finite()) => Ok(numbers),
        _ => Err(error(element, format!("<{}> must hold {N} numbers", element.tag_name().name()))),
    }
}

/// Every element that has an id. Exporters give one id to a node and its geometry, so the tag is part of the key.
pub struct Ids<'a> {
    elements: FxHashMap<TaggedId<'a>, Element<'a>>,
}

#[derive(PartialEq, Eq, Hash)]
struct TaggedId<'a> {
    tag: &'a str,
    id: &'a str,
}

impl<'a> Ids<'a> {
    pub fn new(root: Element<'a>) -> Result<Self> {
        let mut elements = FxHashMap::default();
        for element in root.descendants() {
            let Some(id) = element.attribute("id") else { continue };
            let earlier = elements.insert(TaggedId { tag: element.tag_name().name(), id }, element);
            if earlier.is_some() && text::has_lost_characters(id) {
                let cause = format!("the id `{}` is not UTF-8, and cannot be told from an earlier one", printable(id));
                return Err(error(element, cause));
            }
        }
        Ok(Self { elements })
    }

    /// The `tag` element that a URI such as `#id` refers to. The id may be percent-encoded.
    pub fn get(&self, tag: &str, uri: &str) -> Option<Element<'a>> {
        let id = uri.trim().trim_start_matches('#');
        let decoded = percent_encoding::percent_decode_str(id).decode_utf8_lossy();
        // The annotation shortens the lifetime of the keys to that of the decoded id.
        let elements: &FxHashMap<TaggedId<'_>, Element<'a>> = &self.elements;
        [id, &decoded].into_iter().find_map(|id| elements.get(&TaggedId { tag, id }).copied())
    }

    /// The `tag` element that the attribute `key` of `element` refers to.
    pub fn follow(&self, element: Element<'_>, key: &str, tag: &str) -> Result<Element<'a>> {
        let id = element.attribute(key).unwrap_or_default();
        self.get(tag, id).ok_or_else(|| error(element, format!("this file has no <{tag}> called `{}`", printable(id))))
    }
}
