//! The 3D Manufacturing Format, with its production and materials extensions, and the projects of slicers.
//!
//! A model is meant for a printer, so its coordinates stay as printers want them: in millimetres, with +Z up.

mod appearance;
mod elements;
mod filaments;
mod mesh;
mod painting;
mod properties;
mod slicers;
mod write;
mod write_properties;

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

pub use write::write;

use super::archive::Archive;
use super::loader::Loader;
use super::text;
use super::xml::{self, Element, attribute, required};
use crate::base::{Error, Result, bail, printable};
use crate::graph::origin::Measured;
use crate::graph::{Attachment, MeshData, MeshId, Node, NodeId, SceneGraph};
use crate::mesh::{Convention, Mesh, NONE};
use appearance::Appearances;
use elements::{child, children, listed};
use filaments::Filaments;
use mesh::{INHERITED, MeshReader, NEGATIVE_PARTS};
use slicers::{Filament, ObjectSettings, Project, Role};

/// The extensions that a file may require, each by a part of its namespace. Slices only repeat the mesh.
const UNDERSTOOD: [&str; 5] = ["/core/", "/material/", "/production/", "/slice/", "/trianglesets/"];

/// Identifies an object by the number of the archive's part that defines it, and by its id there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ObjectKey {
    part: usize,
    id: usize,
}

#[derive(Default)]
struct Object {
    name: Option<String>,
    mesh: Option<Measured<Mesh>>,
    components: Vec<Reference>,
    filament: Option<Filament>,
}

/// A component, or an item of the build.
#[derive(Clone, Copy)]
struct Reference {
    object: ObjectKey,
    transform: DAffine3,
    filament: Option<Filament>,
}

/// An object with the filament that it inherits. An object is placed once for each filament that reaches it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ObjectUse {
    object: ObjectKey,
    filament: Option<Filament>,
}

/// The node that stands for one use of an object.
#[derive(Clone, Copy)]
struct ObjectNode {
    object: ObjectKey,
    filament: Option<Filament>,
    node: NodeId,
}

/// The number of the root model among the parts.
const ROOT_PART: usize = 0;

struct PackageReader<'a, 'l> {
    archive: Archive<'a>,
    loader: &'l mut Loader,
    model: SceneGraph,
    /// A slicer's settings, by the ids of the root model's objects.
    settings: FxHashMap<usize, ObjectSettings>,
    filaments: Filaments,
    objects: FxHashMap<ObjectKey, Object>,
    /// The names of the archive's entries that have been referred to, starting with the root model.
    parts: Vec<String>,
    part_numbers: FxHashMap<String, usize>,
    /// The root model's unit in millimetres.
    unit: f64,
    /// The items that the root model shows.
    build: Vec<Reference>,
}

pub fn read(bytes: &[u8], loader: &mut Loader) -> Result<SceneGraph> {
    let mut archive = Archive::new(bytes)?;
    let root = root_part(&mut archive)?;
    let project = Project::read(&mut archive, &mut loader.warnings)?;
    let mut reader = PackageReader {
        archive,
        loader,
        model: SceneGraph { convention: Some(Convention::MillimetresZUp), ..SceneGraph::default() },
        settings: project.objects,
        filaments: Filaments::new(project.colors),
        objects: FxHashMap::default(),
        parts: Vec::new(),
        part_numbers: FxHashMap::default(),
        unit: 1.0,
        build: Vec::new(),
    };
    // Reading a part may add the further parts that it refers to.
    let mut next = reader.part_number(&root);
    while let Some(name) = reader.parts.get(next).cloned() {
        reader.read_part(next).map_err(|error| error.context(printable(&name)))?;
        next += 1;
    }
    reader.into_model()
}

/// The name of the root model: the one that the package's relationships name, or else the topmost.
fn root_part(archive: &mut Archive<'_>) -> Result<String> {
    let relationships = archive.read_text("_rels/.rels")?.unwrap_or_default();
    let name = related_model(&relationships).or_else(|| archive.first_with("model"));
    name.ok_or_else(|| Error::new("the archive holds no 3D model"))
}

fn related_model(relationships: &str) -> Option<String> {
    let document = xml::parse(relationships).ok()?;
    let is_model = |link: &Element<'_>| link.attribute("Type").is_some_and(|kind| kind.ends_with("/3dmodel"));
    Some(document.descendants().find(is_model)?.attribute("Target")?.to_owned())
}

fn check_extensions(root: Element<'_>) -> Result<()> {
    for prefix in attribute(root, "requiredextensions").unwrap_or_default().split_whitespace() {
        let namespace = root.lookup_namespace_uri(Some(prefix)).unwrap_or(prefix);
        if !UNDERSTOOD.iter().any(|known| namespace.contains(known)) {
            let cause = format!("the file requires {}, which is not supported", printable(namespace));
            return Err(xml::error(root, cause).help("export the model again as a plain mesh"));
        }
    }
    Ok(())
}

fn unit_in_millimetres(root: Element<'_>) -> Result<f64> {
    Ok(match attribute(root, "unit").unwrap_or("millimeter") {
        "micron" => 1e-3,
        "millimeter" => 1.0,
        "centimeter" => 10.0,
        "inch" => 25.4,
        "foot" => 304.8,
        "meter" => 1e3,
        unknown => {
            let error = xml::error(root, format!("`{}` is not a unit of 3MF", printable(unknown)));
            return Err(error.help("the units are micron, millimeter, centimeter, inch, foot and meter"));
        }
    })
}

fn transform(reference: Element<'_>) -> Result<DAffine3> {
    let Some(text) = attribute(reference, "transform") else { return Ok(DAffine3::IDENTITY) };
    let numbers: Option<Vec<f64>> = text.split_whitespace().map(|word| word.parse().ok()).collect();
    if let Ok(columns) = <[f64; 12]>::try_from(numbers.unwrap_or_default())
        && columns.iter().all(|number| number.is_finite())
    {
        return Ok(DAffine3::from_cols_array(&columns));
    }
    Err(xml::error(reference, "`transform` must be 12 numbers"))
}

impl PackageReader<'_, '_> {
    /// The number of the part with this URI. A new part is queued for reading.
    fn part_number(&mut self, uri: &str) -> usize {
        *self.part_numbers.entry(uri.trim_start_matches('/').to_lowercase()).or_insert_with_key(|name| {
            self.parts.push(name.clone());
            self.parts.len() - 1
        })
    }

    /// Reads the objects of one part. Only the root model's build counts, since that of another part may be stale.
    fn read_part(&mut self, part: usize) -> Result<()> {
        let bytes = self.archive.read(&self.parts[part])?.ok_or_else(|| Error::new("the archive lacks this part"))?;
        let text = text::decode(&bytes);
        let document = xml::parse(&text)?;
        let root = document.root_element();
        check_extensions(root)?;

        let resources = child(root, "resources").ok_or_else(|| xml::error(root, "this is XML, but not a 3MF model"))?;
        let materials = &mut self.model.materials.value.materials;
        let groups = properties::read(resources, materials, &mut self.archive, &mut self.loader.warnings)?;
        let mut appearances = Appearances::new(groups);
        for element in children(resources, "object") {
            let key = ObjectKey { part, id: required(element, "id")? };
            let object = self.object(element, key, &mut appearances)?;
            self.objects.insert(key, object);
        }

        if part == ROOT_PART {
            self.unit = unit_in_millimetres(root)?;
            self.build = listed(root, "build", "item").map(|item| self.reference(item, part)).collect::<Result<_>>()?;
        }
        Ok(())
    }

    fn object(&mut self, element: Element<'_>, key: ObjectKey, appearances: &mut Appearances) -> Result<Object> {
        if slicers::is_cura_helper(element) {
            return Ok(Object::default());
        }
        let settings = if key.part == ROOT_PART { self.settings.remove(&key.id) } else { None };
        let mut reader = MeshReader {
            appearances,
            filaments: &mut self.filaments,
            library: &mut self.model.materials.value,
            warnings: &mut self.loader.warnings,
        };
        let mesh = child(element, "mesh").map(|mesh| reader.read(element, mesh, settings.as_ref())).transpose()?;
        let settings = settings.unwrap_or_default();
        let mut components = Vec::new();
        for (position, component) in listed(element, "components", "component").enumerate() {
            let reference = self.reference(component, key.part)?;
            match settings.role_of_component(position, reference.object.id) {
                Role::Printed(filament) => components.push(Reference { filament, ..reference }),
                Role::Negative => self.loader.warnings.push(NEGATIVE_PARTS),
                Role::Helper => {}
            }
        }
        Ok(Object { name: element.attribute("name").map(str::to_owned), mesh, components, filament: settings.filament })
    }

    /// Reads a component or an item. Its object is in the current part unless its `path` names another.
    fn reference(&mut self, element: Element<'_>, current_part: usize) -> Result<Reference> {
        let path = element.attributes().find(|attribute| {
            attribute.name() == "path" && attribute.namespace().is_none_or(|uri| uri.contains("/production/"))
        });
        let part = path.map_or(current_part, |path| self.part_number(path.value()));
        let object = ObjectKey { part, id: required(element, "objectid")? };
        Ok(Reference { object, transform: transform(element)?, filament: None })
    }

    /// Makes nodes of the objects that the build leads to. A cycle is reported later, when the graph is checked.
    fn into_model(mut self) -> Result<SceneGraph> {
        let mut tree = NodeTree::default();
        let first_filament = self.filaments.have_colors().then_some(1);
        let children = tree.place(&self.build, first_filament);

        let mut mesh_nodes = Vec::new();
        while let Some(pending) = tree.pending.pop() {
            let Some(object) = self.objects.get(&pending.object) else {
                bail!("{} has no object {}", printable(&self.parts[pending.object.part]), pending.object.id);
            };
            let filament = object.filament.or(pending.filament);
            let name = object.name.clone().unwrap_or_else(|| format!("object {}", pending.object.id));
            tree.nodes[pending.node.index()].name = Some(name.into());
            tree.nodes[pending.node.index()].children = tree.place(&object.components, filament);
            if object.mesh.is_some() {
                mesh_nodes.push(ObjectNode { filament, ..pending });
            }
        }
        self.add_meshes(mesh_nodes, &mut tree.nodes);

        let mut model = SceneGraph { nodes: tree.nodes, ..self.model };
        model.set_root(Node { children, ..Node::at(DAffine3::from_scale(DVec3::splat(self.unit))) });
        Ok(model)
    }

    /// Gives each of the `mesh_nodes` its object's mesh. The last node of each object takes the mesh without a copy.
    fn add_meshes(&mut self, mut mesh_nodes: Vec<ObjectNode>, nodes: &mut [Node]) {
        mesh_nodes.sort_by_key(|mesh_node| (mesh_node.object.part, mesh_node.object.id, mesh_node.node));
        for (index, &ObjectNode { object, filament, node }) in mesh_nodes.iter().enumerate() {
            let stored = &mut self.objects.get_mut(&object).expect("only known objects get nodes").mesh;
            let is_needed_again = mesh_nodes.get(index + 1).is_some_and(|next| next.object == object);
            let mesh = if is_needed_again { stored.clone() } else { stored.take() };
            let Measured { origin, value: mesh } = mesh.expect("the object has a mesh until its last node");
            let mesh = self.add_mesh(mesh, filament);
            nodes[node.index()].attachments.push(Attachment::mesh(mesh, DAffine3::from_translation(origin)));
        }
    }

    /// Adds a mesh to the model, with the material of `filament` on the faces that have no other.
    fn add_mesh(&mut self, mut mesh: Mesh, filament: Option<Filament>) -> MeshId {
        let material = match filament {
            Some(filament) if self.filaments.have_colors() && mesh.materials.contains(&INHERITED) => {
                let materials = &mut self.model.materials.value.materials;
                self.filaments.material(filament, materials, &mut self.loader.warnings)
            }
            _ => NONE,
        };
        for face_material in &mut mesh.materials {
            if *face_material == INHERITED {
                *face_material = material;
            }
        }
        if mesh.materials.iter().all(|&face_material| face_material == NONE) {
            mesh.materials = Vec::new();
        }
        self.model.add_mesh(MeshData::from(mesh))
    }
}

/// The nodes that have been made so far.
#[derive(Default)]
struct NodeTree {
    nodes: Vec<Node>,
    numbers: FxHashMap<ObjectUse, NodeId>,
    /// The nodes that are still empty, each with the filament that it inherits.
    pending: Vec<ObjectNode>,
}

impl NodeTree {
    /// Makes a node for each reference, with its transform, above the node of its object. Returns their numbers.
    fn place(&mut self, references: &[Reference], inherited: Option<Filament>) -> Vec<NodeId> {
        let mut numbers = Vec::new();
        for reference in references {
            let object = reference.object;
            let filament = reference.filament.or(inherited);
            let object_node = *self.numbers.entry(ObjectUse { object, filament }).or_insert_with(|| {
                let node = NodeId::new(self.nodes.len());
                self.nodes.push(Node::default());
                self.pending.push(ObjectNode { object, filament, node });
                node
            });
            numbers.push(NodeId::new(self.nodes.len()));
            self.nodes.push(Node { children: vec![object_node], ..Node::at(reference.transform) });
        }
        numbers
    }
}
