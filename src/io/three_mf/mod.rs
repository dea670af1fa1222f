//! The 3D Manufacturing Format, with its production extension, and the colours and textures of its materials extension.
//!
//! A part is for a printer, so its coordinates stay as that wants them: in millimetres, with +Z up.

mod properties;
mod write;

use glam::{DAffine3, DVec3, Vec2, Vec4};
use rustc_hash::FxHashMap;

pub use write::write;

use super::archive::Archive;
use super::loader::Loader;
use super::model::{Model, Node};
use super::xml::{self, Element, child, children, number, required};
use super::{colors, origin, text};
use crate::base::{Error, Result, bail, limits, printable};
use crate::mesh::{Attribute, Mesh, NONE, Semantic, Smoothing};
use properties::Properties;

/// Extensions that a file may require, by a part of their namespace. Slices only repeat the mesh.
const UNDERSTOOD: [&str; 5] = ["/core/", "/material/", "/production/", "/slice/", "/trianglesets/"];

/// An object's id, and the name of the archive's entry that defines it.
type ObjectKey = (String, usize);

struct Reader<'a, 'l> {
    archive: Archive<'a>,
    loader: &'l mut Loader,
    model: Model,
    /// The node of each object that has been named, and whether it has been defined too.
    objects: FxHashMap<ObjectKey, (usize, bool)>,
    /// The entries that have been named, in order.
    parts: Vec<String>,
}

pub fn read(bytes: &[u8], loader: &mut Loader) -> Result<Model> {
    let mut archive = Archive::new(bytes)?;
    let relationships = archive.read("_rels/.rels")?.map(|bytes| text::decode(&bytes).into_owned()).unwrap_or_default();
    let start = xml::parse(relationships.trim_start()).ok().and_then(|document| {
        let is_model = |own: &Element<'_>| own.attribute("Type").is_some_and(|kind| kind.ends_with("/3dmodel"));
        Some(document.descendants().find(is_model)?.attribute("Target")?.to_owned())
    });
    let start =
        start.or_else(|| archive.first_with("model")).ok_or_else(|| Error::new("the archive holds no 3D model"))?;
    let model = Model { is_z_up: true, ..Model::default() };
    let mut reader = Reader { archive, loader, model, objects: FxHashMap::default(), parts: vec![part_name(&start)] };
    let (mut root, mut next) = (None, 0);
    while let Some(name) = reader.parts.get(next).cloned() {
        let build = reader.part(&name).map_err(|error| error.context(printable(&name)))?;
        (root, next) = (root.or(Some(build)), next + 1);
    }
    if let Some(((part, id), _)) = reader.objects.iter().filter(|(_, (_, is_defined))| !is_defined).min() {
        bail!("{} has no object {id}", printable(part));
    }
    reader.model.nodes.extend(root);
    Ok(reader.model)
}

fn part_name(uri: &str) -> String {
    uri.trim_start_matches('/').to_lowercase()
}

impl Reader<'_, '_> {
    /// Reads the objects of one entry, and returns a node for its build.
    fn part(&mut self, name: &str) -> Result<Node> {
        let bytes = self.archive.read(name)?.ok_or_else(|| Error::new("the archive lacks it"))?;
        let text = text::decode(&bytes);
        let document = xml::parse(text.trim_start())?;
        let root = document.root_element();
        for prefix in root.attribute("requiredextensions").unwrap_or_default().split_whitespace() {
            let namespace = root.lookup_namespace_uri(Some(prefix)).unwrap_or(prefix);
            if !UNDERSTOOD.iter().any(|known| namespace.contains(known)) {
                return Err(xml::error(
                    root,
                    format!("the file requires {}, which is not supported", printable(namespace)),
                ));
            }
        }
        let millimetres = match root.attribute("unit").unwrap_or("millimeter") {
            "micron" => 1e-3,
            "millimeter" => 1.0,
            "centimeter" => 10.0,
            "inch" => 25.4,
            "foot" => 304.8,
            "meter" => 1e3,
            other => return Err(xml::error(root, format!("`{}` is no unit", printable(other)))),
        };
        let resources = child(root, "resources").ok_or_else(|| xml::error(root, "this is XML, but no 3MF model"))?;
        let properties =
            Properties::read(resources, &mut self.model.library.materials, &mut self.archive, self.loader)?;
        for object in children(resources, "object") {
            let mut node = Node::default();
            if let Some(mesh) = child(object, "mesh") {
                let (mesh, origin) = self.mesh(object, mesh, &properties)?;
                node.meshes.push((self.model.meshes.len(), DAffine3::from_translation(origin)));
                self.model.meshes.push(mesh);
            }
            node.children = self.references(child(object, "components"), "component", name)?;
            let key = (name.to_owned(), required(object, "id")?);
            let number = self.node_of(key.clone());
            self.model.nodes[number] = node;
            self.objects.insert(key, (number, true));
        }
        let children = self.references(child(root, "build"), "item", name)?;
        Ok(Node { transform: DAffine3::from_scale(DVec3::splat(millimetres)), children, ..Node::default() })
    }

    fn node_of(&mut self, key: ObjectKey) -> usize {
        let nodes = &mut self.model.nodes;
        self.objects
            .entry(key)
            .or_insert_with(|| {
                nodes.push(Node::default());
                (nodes.len() - 1, false)
            })
            .0
    }

    /// A node for each component or item, with its transform, above that of its object.
    fn references(&mut self, list: Option<Element<'_>>, tag: &'static str, own_part: &str) -> Result<Vec<usize>> {
        let mut numbers = Vec::new();
        for reference in list.into_iter().flat_map(|list| children(list, tag)) {
            let path = reference.attributes().find(|attribute| attribute.name() == "path");
            let part = path.map_or(own_part.to_owned(), |path| part_name(path.value()));
            if !self.parts.contains(&part) {
                self.parts.push(part.clone());
            }
            let transform = reference.attribute("transform").map_or(Some(DAffine3::IDENTITY), |text| {
                let numbers: Vec<f64> = text.split_whitespace().map(|word| word.parse().ok()).collect::<Option<_>>()?;
                Some(DAffine3::from_cols_array(&numbers.try_into().ok()?)).filter(DAffine3::is_finite)
            });
            let transform = transform.ok_or_else(|| xml::error(reference, "`transform` must be 12 numbers"))?;
            let object = self.node_of((part, required(reference, "objectid")?));
            numbers.push(self.model.nodes.len());
            self.model.nodes.push(Node { transform, children: vec![object], ..Node::default() });
        }
        Ok(numbers)
    }

    /// Also returns what its positions are measured from.
    fn mesh(&mut self, object: Element<'_>, element: Element<'_>, properties: &Properties) -> Result<(Mesh, DVec3)> {
        let all = |list, tag| child(element, list).into_iter().flat_map(move |list| children(list, tag));
        let point = |vertex| {
            let point = DVec3::new(number(vertex, "x")?, number(vertex, "y")?, number(vertex, "z")?);
            if limits::is_coordinate(point.as_vec3()) {
                Ok(point)
            } else {
                Err(xml::error(vertex, limits::bad_position(point.as_vec3()).cause()))
            }
        };
        let (origin, positions) = origin::measured(&all("vertices", "vertex").map(point).collect::<Result<Vec<_>>>()?);
        let mut mesh = Mesh { positions, ..Mesh::default() };
        let (mut corner_colors, mut uvs) = (Vec::<Vec4>::new(), Vec::<Vec2>::new());
        let of_object = (xml::count(object, "pid")?, xml::count(object, "pindex")?);
        for triangle in all("triangles", "triangle") {
            let (first, count) = (mesh.faces.corners.len(), mesh.positions.len());
            let vertices = [required(triangle, "v1")?, required(triangle, "v2")?, required(triangle, "v3")?];
            if let Some(vertex) = vertices.iter().find(|&&vertex| vertex >= count) {
                return Err(xml::error(
                    triangle,
                    format!("a face uses vertex {vertex}, but the mesh has {count}, counted from 0"),
                ));
            }
            mesh.faces.push(vertices.map(|vertex| vertex as u32));
            if ["paint_color", "mmu_segmentation"]
                .iter()
                .any(|name| triangle.attributes().any(|own| own.name() == *name))
            {
                self.loader.warnings.push("a slicer's own painting with filaments is not supported, and was left out");
            }
            let (group, index) = match xml::count(triangle, "p1")? {
                Some(index) => (xml::count(triangle, "pid")?.or(of_object.0), index),
                None => (of_object.0, of_object.1.unwrap_or(0)),
            };
            let Some(group) = group else { continue };
            let indices =
                [index, xml::count(triangle, "p2")?.unwrap_or(index), xml::count(triangle, "p3")?.unwrap_or(index)];
            let look = properties
                .look(group, indices)
                .ok_or_else(|| xml::error(triangle, format!("there is no such property in group {group}")))?;
            mesh.materials.resize(mesh.faces.len() - 1, NONE);
            mesh.materials.push(look.material);
            if let Some(own) = look.colors {
                corner_colors.resize(first, colors::PLAIN);
                corner_colors.extend(own);
            }
            if let Some(own) = look.uvs {
                uvs.resize(first, Vec2::ZERO);
                uvs.extend(own);
            }
        }
        if child(element, "beamlattice").is_some() {
            self.loader.warnings.push("beam lattices are not supported, and were left out");
        }
        let corners = mesh.faces.corners.len();
        mesh.materials.resize(if mesh.materials.is_empty() { 0 } else { mesh.faces.len() }, NONE);
        mesh.set_smoothing(Smoothing::ByAngle);
        if !uvs.is_empty() {
            uvs.resize(corners, Vec2::ZERO);
            mesh.set_attribute(Attribute::from_corners(Semantic::TexCoord(0), uvs.iter().map(|uv| &uv.as_ref()[..])));
        }
        if !corner_colors.is_empty() {
            corner_colors.resize(corners, colors::PLAIN);
            colors::set_by_corner(&mut mesh, corner_colors.into_iter());
        }
        Ok((mesh, origin))
    }
}
