//! XML: elements, numbers and references by id, with errors that name the line.

use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::FxHashMap;

use crate::base::limits;
use crate::base::{Error, Result, bail, printable, stop_if_cancelled};
use crate::io::text::{Scanner, locate};

pub type Element<'a> = Node<'a, 'a>;

/// The XML parser recurses for each level, and needs this much stack to reach the limit in an unoptimised build.
const PARSER_STACK: usize = 64 << 20;

pub fn parse(text: &str) -> Result<Document<'_>> {
    if depth(text) > limits::NODE_DEPTH + 16 {
        bail!("the nodes are nested deeper than the limit of {}", limits::NODE_DEPTH);
    }
    // Entities could stand for any depth, and for any amount of text.
    if let Some(at) = text.find("<!ENTITY").filter(|&at| text[..at].contains("<!DOCTYPE")) {
        return Err(locate(Error::new("XML entities of the file's own are not supported"), text, at));
    }
    let parse = || {
        Document::parse_with_options(
            text.trim_end_matches('\0'),
            ParsingOptions { allow_dtd: true, ..Default::default() },
        )
    };
    let parsed = std::thread::scope(|scope| {
        Some(std::thread::Builder::new().stack_size(PARSER_STACK).spawn_scoped(scope, parse).ok()?.join())
    });
    let Some(Ok(parsed)) = parsed else { bail!("there is not enough memory to read it") };
    parsed.map_err(|error| {
        let is_cut = matches!(error, roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode);
        let line = if is_cut { text.lines().count() } else { error.pos().row as usize }.max(1);
        Error::new(format!("this is not sound XML: {}", printable(&error.to_string())))
            .at_line(line, text.lines().nth(line - 1).unwrap_or_default())
    })
}

/// How deep elements go. It passes over comments and quoted values as the parser does.
fn depth(text: &str) -> usize {
    let mut rest = text;
    let mut depth = 0_usize;
    let mut deepest = 0;
    let after = |rest: &'_ str, end: &str| rest.find(end).map_or(rest.len(), |at| at + end.len());
    while let Some(start) = rest.find('<') {
        rest = &rest[start + 1..];
        if let Some((_, end)) = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>"), ("/", ">")]
            .iter()
            .find(|(start, _)| rest.starts_with(start))
        {
            depth = depth.saturating_sub(usize::from(*end == ">"));
            rest = &rest[after(rest, end)..];
            continue;
        }
        while let Some(at) = rest.find(['"', '\'', '>']) {
            let is_empty = rest[..at].ends_with('/');
            let mark = &rest[at..=at];
            rest = &rest[at + 1..];
            if mark == ">" {
                depth += usize::from(!is_empty);
                break;
            }
            rest = &rest[after(rest, mark)..];
        }
        deepest = deepest.max(depth);
    }
    deepest
}

pub fn error(element: Element<'_>, cause: impl Into<String>) -> Error {
    locate(Error::new(cause), element.document().input_text(), element.range().start)
}

pub fn children<'a>(element: Element<'a>, name: &'static str) -> impl Iterator<Item = Element<'a>> {
    element.children().filter(move |child| child.has_tag_name(name))
}

pub fn child<'a>(element: Element<'a>, name: &'static str) -> Option<Element<'a>> {
    children(element, name).next()
}

pub fn below<'a>(element: Element<'a>, name: &str) -> Option<Element<'a>> {
    element.descendants().find(|other| other.has_tag_name(name))
}

/// An attribute without a prefix. One of another namespace may have the same name.
pub fn attribute<'a>(element: Element<'a>, name: &str) -> Option<&'a str> {
    let found = element.attributes().find(|attribute| attribute.name() == name && attribute.namespace().is_none());
    found.map(|attribute| attribute.value())
}

/// An attribute that is a whole number.
pub fn count(element: Element<'_>, name: &str) -> Result<Option<usize>> {
    let parse = |text: &str| {
        text.trim()
            .parse::<u32>()
            .map_err(|_| error(element, format!("`{name}` must be a whole number, not `{}`", printable(text))))
    };
    Ok(attribute(element, name).map(parse).transpose()?.map(|count| count as usize))
}

/// An attribute that must be a finite number.
pub fn number(element: Element<'_>, name: &str) -> Result<f64> {
    let parsed = attribute(element, name).and_then(|text| fast_float2::parse::<f64, _>(text.trim()).ok());
    parsed.filter(|number| number.is_finite()).ok_or_else(|| error(element, format!("`{name}` must be a number")))
}

/// An attribute that must be a whole number.
pub fn required(element: Element<'_>, name: &str) -> Result<usize> {
    count(element, name)?.ok_or_else(|| error(element, format!("`{name}` is missing")))
}

/// The numbers in an element. A word that is none gives NaN, which only a position is refused for.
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

pub fn fixed<const N: usize>(element: Element<'_>) -> Result<[f64; N]> {
    let numbers =
        <[f64; N]>::try_from(numbers(element)).ok().filter(|numbers| numbers.iter().all(|number| number.is_finite()));
    numbers.ok_or_else(|| error(element, format!("<{}> must hold {N} numbers", element.tag_name().name())))
}

/// Every element that has an id. Exporters give one id to a node and its geometry, so the tag is part of the key.
pub struct Ids<'a>(FxHashMap<(&'a str, &'a str), Element<'a>>);

impl<'a> Ids<'a> {
    pub fn new(root: Element<'a>) -> Self {
        Self(
            root.descendants()
                .filter_map(|element| Some(((element.tag_name().name(), element.attribute("id")?), element)))
                .collect(),
        )
    }

    pub fn get(&self, tag: &str, id: &str) -> Option<Element<'a>> {
        let id = id.trim().trim_start_matches('#');
        let decoded = percent_encoding::percent_decode_str(id).decode_utf8_lossy();
        let map: &FxHashMap<(&str, &str), Element<'a>> = &self.0;
        map.get(&(tag, id)).or_else(|| map.get(&(tag, &decoded))).copied()
    }

    /// The `tag` element that an attribute refers to.
    pub fn follow(&self, element: Element<'_>, key: &str, tag: &str) -> Result<Element<'a>> {
        let id = element.attribute(key).unwrap_or_default();
        self.get(tag, id).ok_or_else(|| error(element, format!("this file has no <{tag}> called `{}`", printable(id))))
    }
}
