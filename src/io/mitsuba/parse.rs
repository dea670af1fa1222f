//! From a scene's XML files to its document: includes, parameters, references, and the spelling of older versions.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use glam::DAffine3;
use rustc_hash::FxHashMap;

use super::document::{Document, PluginData, PluginId, Position, Property, Value};
use super::values::Attributes;
use crate::base::{Error, Result, bail, printable, stop_if_cancelled, suggest};
use crate::io::loader::Loader;
use crate::io::whole_scene::spectrum::{Beyond, SampledSpectrum};
use crate::io::whole_scene::{Includes, SourceText};
use crate::io::xml::{self, Element};
use crate::io::{files, text};

#[rustfmt::skip]
const CATEGORIES: [&str; 14] = [
    "bsdf", "emitter", "film", "integrator", "medium", "phase", "rfilter", "sampler", "sensor", "shape", "spectrum",
    "subsurface", "texture", "volume",
];
/// The most plugins inside one another.
const DEEPEST: usize = 64;
/// Parameters may be defined by one another, and so double in length with each line.
const LONGEST_SUBSTITUTION: usize = 1 << 16;

struct Parameter {
    value: String,
    is_used: bool,
}

struct Parser<'l> {
    document: Document,
    loader: &'l mut Loader,
    includes: Includes,
    parameters: FxHashMap<String, Parameter>,
    ids: FxHashMap<String, PluginId>,
    depth: usize,
}

/// The file that an element is in.
#[derive(Clone, Copy)]
struct File {
    source: usize,
    /// The blanks before the first element, which the XML parser has not seen.
    skipped_bytes: usize,
    is_legacy: bool,
}

impl File {
    fn position_of(self, element: Element<'_>) -> Position {
        Position { source: self.source, offset: self.skipped_bytes + element.range().start }
    }
}

pub fn parse(bytes: &[u8], path: &Path, defines: &[(String, String)], loader: &mut Loader) -> Result<Document> {
    let defined =
        defines.iter().map(|(name, value)| (name.clone(), Parameter { value: value.clone(), is_used: false }));
    let mut parser = Parser {
        document: Document { folders: vec![files::folder_of(path).to_owned()], ..Document::default() },
        loader,
        includes: Includes::new(path),
        parameters: defined.collect(),
        ids: FxHashMap::default(),
        depth: 0,
    };
    let start = Position { source: 0, offset: 0 };
    let scene = parser.add_plugin("scene", "scene", start, false);
    parser.read_file(bytes, path, scene)?;
    parser.resolve_references()?;

    if let Some((name, _)) = defines.iter().find(|(name, _)| !parser.parameters[name].is_used) {
        let mut known: Vec<&str> =
            parser.parameters.iter().filter(|entry| entry.1.is_used).map(|entry| &entry.0[..]).collect();
        known.sort_unstable();
        let error = Error::new(format!("the scene has no parameter `{}` to define", printable(name)));
        return Err(error.help(printable(&suggest(name, known))));
    }
    Ok(parser.document)
}

/// A name such as `toWorld` or `intIOR` as version 3 spells it.
fn snake_case(name: &str) -> String {
    let mut spelt = String::new();
    let mut follows_lower_case = false;
    for letter in name.chars() {
        if letter.is_ascii_uppercase() && follows_lower_case {
            spelt.push('_');
        }
        follows_lower_case = letter.is_ascii_lowercase();
        spelt.push(letter.to_ascii_lowercase());
    }
    spelt
}

impl Parser<'_> {
    fn add_plugin(&mut self, category: &str, kind: &str, position: Position, is_legacy: bool) -> PluginId {
        let category = category.to_owned();
        let kind = kind.to_owned();
        self.document.plugins.push(PluginData {
            category,
            kind,
            id: None,
            properties: Vec::new(),
            position,
            is_legacy,
        });
        PluginId(self.document.plugins.len() - 1)
    }

    /// Adds the content of a file to the `parent` plugin.
    fn read_file(&mut self, bytes: &[u8], path: &Path, parent: PluginId) -> Result<()> {
        let text = text::decode(bytes);
        let parsed = xml::parse(&text).map_err(|error| error.in_file(path))?;
        let root = parsed.root_element();
        let file = File {
            source: self.document.sources.len(),
            skipped_bytes: text.len() - text.trim_start().len(),
            is_legacy: root.attribute("version").is_some_and(|version| version.trim().starts_with(['0', '1'])),
        };
        self.document.sources.push(SourceText { path: path.to_owned(), text: text.to_string().into() });

        if root.has_tag_name("scene") {
            self.read_children(root, file, parent)
        } else if file.source > 0 || root.has_tag_name("shape") {
            self.read_element(root, file, parent)
        } else {
            let error = self.document.place(file.position_of(root)).error("this is XML, but no scene of Mitsuba's");
            Err(error.help("such a scene starts with <scene version=\"3.0.0\">"))
        }
    }

    fn read_children(&mut self, element: Element<'_>, file: File, parent: PluginId) -> Result<()> {
        element.children().filter(Element::is_element).try_for_each(|child| self.read_element(child, file, parent))
    }

    fn read_element(&mut self, element: Element<'_>, file: File, parent: PluginId) -> Result<()> {
        stop_if_cancelled();
        let position = file.position_of(element);
        self.depth += 1;
        let read = self.add_property(element, file, parent);
        self.depth -= 1;
        read.map_err(|error| self.document.place(position).locate(error))
    }

    fn add_property(&mut self, element: Element<'_>, file: File, parent: PluginId) -> Result<()> {
        if self.depth > DEEPEST {
            bail!("the elements are nested deeper than the limit of {DEEPEST}");
        }
        let attributes = self.attributes(element)?;
        let Some(value) = self.value(element, &attributes, file, parent)? else { return Ok(()) };
        let name = attributes.get("name").unwrap_or_default();
        self.document.plugins[parent.0].properties.push(Property {
            name: if file.is_legacy { snake_case(name) } else { name.to_owned() },
            value,
            position: file.position_of(element),
            is_read: Cell::new(false),
        });
        Ok(())
    }

    /// The value of an element, or `None` if it is an instruction, which is then carried out.
    fn value(
        &mut self,
        element: Element<'_>,
        attributes: &Attributes<'_>,
        file: File,
        parent: PluginId,
    ) -> Result<Option<Value>> {
        let position = file.position_of(element);
        Ok(Some(match attributes.tag {
            "default" | "include" | "alias" | "path" | "null" => {
                self.carry_out(attributes, position, parent)?;
                return Ok(None);
            }
            "ref" => Value::Reference(attributes.required("id")?.to_owned()),
            "transform" => Value::Transform(self.transform(element, file)?),
            "animation" => {
                self.document.notes.warn(self.document.place(position), "an <animation> is shown at its first key");
                Value::Transform(
                    xml::child(element, "transform").map_or(Ok(DAffine3::IDENTITY), |key| self.transform(key, file))?,
                )
            }
            "spectrum" if attributes.get("filename").is_some() => {
                let path = self.find(attributes.required("filename")?, position)?;
                Value::Spectrum(self.loader.parse(&path, |bytes, _, _| SampledSpectrum::parse(bytes, Beyond::Zero))?)
            }
            tag if CATEGORIES.contains(&tag) && (tag != "spectrum" || attributes.get("type").is_some()) => {
                let plugin = self.add_plugin(tag, attributes.required("type")?, position, file.is_legacy);
                if let Some(id) = attributes.get("id") {
                    self.name(id, plugin)?;
                    self.document.plugins[plugin.0].id = Some(id.to_owned());
                }
                self.read_children(element, file, plugin)?;
                Value::Plugin(plugin)
            }
            tag => {
                attributes.value()?.ok_or_else(|| Error::new(format!("Mitsuba has no element <{}>", printable(tag))))?
            }
        }))
    }

    fn carry_out(&mut self, attributes: &Attributes<'_>, position: Position, parent: PluginId) -> Result<()> {
        match attributes.tag {
            "default" => {
                let default = Parameter { value: attributes.required("value")?.to_owned(), is_used: false };
                self.parameters.entry(attributes.required("name")?.to_owned()).or_insert(default).is_used = true;
            }
            "alias" => self.name(attributes.required("as")?, self.named(attributes.required("id")?)?)?,
            "path" => {
                let folder = files::folder_of(&self.document.sources[position.source].path);
                self.document.folders.insert(0, folder.join(attributes.required("value")?));
            }
            "include" => {
                let path = self.find(attributes.required("filename")?, position)?;
                self.includes.enter(&path, self.document.place(position))?;
                let bytes = self.loader.read(&path)?;
                self.read_file(&bytes, &path, parent)?;
                self.includes.leave();
            }
            _ => {}
        }
        Ok(())
    }

    fn find(&mut self, name: &str, position: Position) -> Result<PathBuf> {
        let found = self.document.look_for(name, self.document.place(position), self.loader)?;
        found.ok_or_else(|| {
            Error::new(format!("there is no file `{}`", printable(name))).help("paths are relative to the scene file")
        })
    }

    /// The steps of a transform apply in the order written.
    fn transform(&mut self, element: Element<'_>, file: File) -> Result<DAffine3> {
        let mut map = DAffine3::IDENTITY;
        for step in element.children().filter(Element::is_element) {
            let read = self.attributes(step).and_then(|attributes| attributes.transform_step());
            map = read.map_err(|error| self.document.place(file.position_of(step)).locate(error))? * map;
        }
        Ok(map)
    }

    fn attributes<'a>(&mut self, element: Element<'a>) -> Result<Attributes<'a>> {
        let entries = element.attributes().map(|attribute| Ok((attribute.name(), self.substitute(attribute.value())?)));
        Ok(Attributes { tag: element.tag_name().name(), entries: entries.collect::<Result<_>>()? })
    }

    /// Replaces each `$name` by its value. Of names that start alike, the longest that is defined counts.
    fn substitute(&mut self, text: &str) -> Result<String> {
        let mut parts = text.split('$');
        let mut result = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let word_length =
                part.bytes().take(256).take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count();
            let Some(length) = (1..=word_length).rev().find(|&length| self.parameters.contains_key(&part[..length]))
            else {
                let name = &part[..word_length];
                let error = Error::new(format!("the parameter `${name}` has no value"));
                return Err(error.help(format!("give it one with `--define {name}=VALUE`, or with a <default>")));
            };
            let parameter = self.parameters.get_mut(&part[..length]).expect("it was just found");
            parameter.is_used = true;
            result.extend([&parameter.value, &part[length..]]);
            if result.len() > LONGEST_SUBSTITUTION {
                bail!("with its parameters put in, this is longer than the limit of {LONGEST_SUBSTITUTION} characters");
            }
        }
        Ok(result)
    }

    fn name(&mut self, id: &str, plugin: PluginId) -> Result<()> {
        if self.ids.insert(id.to_owned(), plugin).is_some() {
            bail!("the id `{}` is already taken", printable(id));
        }
        Ok(())
    }

    fn named(&self, id: &str) -> Result<PluginId> {
        self.ids.get(id).copied().ok_or_else(|| {
            let mut known: Vec<&str> = self.ids.keys().map(String::as_str).collect();
            known.sort_unstable();
            Error::new(format!("nothing has the id `{}`", printable(id))).help(printable(&suggest(id, known)))
        })
    }

    fn resolve_references(&mut self) -> Result<()> {
        let mut plugins = std::mem::take(&mut self.document.plugins);
        for property in plugins.iter_mut().flat_map(|plugin| &mut plugin.properties) {
            if let Value::Reference(id) = &property.value {
                let plugin = self.named(id).map_err(|error| self.document.place(property.position).locate(error))?;
                property.value = Value::Plugin(plugin);
            }
        }
        self.document.plugins = plugins;
        Ok(())
    }
}
