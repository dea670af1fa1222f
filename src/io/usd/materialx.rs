//! A MaterialX document as a text layer, so that a stage can refer to its materials at `/MaterialX/Materials`.

use crate::base::{Result, printable};
use crate::io::xml::{self, Element};

/// An input may lead through the interfaces and outputs of this many node graphs.
const MOST_LINKS: usize = 32;

/// The relationship from a surface shader to the prim that has its inputs.
pub const INTERFACE: &str = "halflight:interface";

pub fn to_layer(text: &str) -> Result<String> {
    let document = xml::parse(text)?;
    let mut layer = "#usda 1.0\n(defaultPrim = \"MaterialX\")\ndef \"MaterialX\" {\ndef \"Materials\" {\n".to_owned();
    for material in xml::children(document.root_element(), "surfacematerial") {
        let path = format!("/MaterialX/Materials/{}", identifier(material));
        let mut writer = MaterialWriter { path, nodes: Vec::new(), text: String::new() };
        writer.write(material)?;
        layer += &writer.text;
    }
    Ok(layer + "}\n}\n")
}

/// An element's name, with only the characters that USD allows.
fn identifier(element: Element<'_>) -> String {
    let name =
        element.attribute("name").unwrap_or_default().replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    if name.starts_with(|first: char| !first.is_ascii_digit()) { name } else { format!("_{name}") }
}

enum Source<'d> {
    /// The element that has the value.
    Value(Element<'d>),
    /// A node, and the name of its output.
    Node(Element<'d>, &'d str),
}

/// Where an input takes its value from, if it has one.
fn source_of(input: Element<'_>) -> Result<Option<Source<'_>>> {
    let mut port = input;
    for _ in 0..MOST_LINKS {
        // A name is looked up in the nearest node graph, and then in the document.
        let named = |name: &str, is_port: bool| {
            let scopes = port.ancestors().filter(|scope| xml::has_any_tag(*scope, &["nodegraph", "materialx"]));
            let mut elements = scopes.flat_map(|scope| scope.children());
            let found =
                elements.find(|other| other.attribute("name") == Some(name) && other.has_tag_name("input") == is_port);
            found.ok_or_else(|| xml::error(port, format!("nothing here has the name `{}`", printable(name))))
        };
        let output = port.attribute("output");
        if let Some(name) = port.attribute("nodename") {
            return Ok(Some(Source::Node(named(name, false)?, output.unwrap_or("out"))));
        } else if let Some(name) = port.attribute("interfacename") {
            port = named(name, true)?;
        } else if let Some(name) = port.attribute("nodegraph") {
            let mut outputs = xml::children(named(name, false)?, "output");
            let found = outputs.find(|other| output.is_none() || other.attribute("name") == output);
            port = found.ok_or_else(|| xml::error(port, "its node graph has no such output"))?;
        } else {
            return Ok(port.has_attribute("value").then_some(Source::Value(port)));
        }
    }
    Err(xml::error(input, "this input is connected in a circle"))
}

/// The declaration of an input of some `name`, with the value that a `port` states.
fn declaration(name: &str, port: Element<'_>) -> Result<String> {
    let value = port.attribute("value").unwrap_or_default();
    let inherited = |key: &str| port.ancestors().find_map(|element| element.attribute(key));
    Ok(match port.attribute("type").unwrap_or_default() {
        "filename" => {
            let file = [inherited("fileprefix").unwrap_or_default(), value].concat();
            if file.contains(['@', '\n']) {
                return Err(xml::error(port, "the name of a file cannot hold `@` or a line break"));
            }
            let space = inherited("colorspace").map(|space| format!(" (colorSpace = {space:?})"));
            format!("asset inputs:{name} = @{file}@{}", space.unwrap_or_default())
        }
        "string" | "geomname" => format!("string inputs:{name} = {value:?}"),
        "boolean" => format!("bool inputs:{name} = {}", u8::from(value == "true")),
        _ => {
            let words = value.split(',').map(str::trim).filter(|word| !word.is_empty());
            let numbers: Result<Vec<f64>, _> = words.map(str::parse).collect();
            let numbers = numbers.map_err(|_| xml::error(port, format!("`{}` is no number", printable(value))))?;
            format!("double[] inputs:{name} = {numbers:?}")
        }
    })
}

/// Each material holds a copy of the nodes that it uses, so that a reference to it alone is whole.
struct MaterialWriter<'d> {
    path: String,
    /// The nodes that the material leads to. That with the number 3 is the prim `node3_NAME`.
    nodes: Vec<Element<'d>>,
    text: String,
}

impl<'d> MaterialWriter<'d> {
    fn line(&mut self, line: &str) {
        self.text.extend([line, "\n"]);
    }

    /// The path of a node's output. The node will be written, if it has not been.
    fn output_path(&mut self, node: Element<'d>, output: &str) -> String {
        let number = self.nodes.iter().position(|known| *known == node).unwrap_or_else(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        });
        let output = output.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        format!("<{}/node{number}_{}.outputs:{output}>", self.path, identifier(node))
    }

    fn write(&mut self, material: Element<'d>) -> Result<()> {
        self.line(&format!("def Material \"{}\" {{", identifier(material)));
        for input in xml::children(material, "input") {
            if let Some(Source::Node(node, output)) = source_of(input)? {
                let shader = self.output_path(node, output);
                let terminal = identifier(input).replace("shader", "");
                self.line(&format!("token outputs:mtlx:{terminal}.connect = {shader}"));
            }
        }
        let mut number = 0;
        while let Some(&node) = self.nodes.get(number) {
            self.write_node(node, number)?;
            number += 1;
        }
        self.line("}");
        Ok(())
    }

    fn write_node(&mut self, node: Element<'d>, number: usize) -> Result<()> {
        let kind = node.attribute("type").unwrap_or_default();
        let id = format!("ND_{}_{kind}", node.tag_name().name());
        let mut lines = vec![format!("uniform token info:id = {id:?}")];
        // The inputs of the surface stand on the material, where a stage may override them or add others.
        let is_surface = number == 0 && kind == "surfaceshader";
        if is_surface {
            lines.push(format!("rel {INTERFACE} = <{}>", self.path));
        }
        for input in xml::children(node, "input") {
            let name = identifier(input);
            let line = match source_of(input)? {
                Some(Source::Node(other, output)) => {
                    format!("token inputs:{name}.connect = {}", self.output_path(other, output))
                }
                Some(Source::Value(port)) => declaration(&name, port)?,
                None => continue,
            };
            if is_surface { self.line(&line) } else { lines.push(line) }
        }
        self.line(&format!("def Shader \"node{number}_{}\" {{\n{}\n}}", identifier(node), lines.join("\n")));
        Ok(())
    }
}
