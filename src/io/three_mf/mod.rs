//! The 3D Manufacturing Format, with its production and materials extensions, and the projects of slicers.
//!
//! A part is for a printer, so its coordinates stay as that wants them: in millimetres, with +Z up.

mod elements;
mod filaments;
mod looks;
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
use super::model::{Model, Node};
use super::text;
use super::xml::{self, Element, attribute, required};
use crate::base::{Error, Result, bail, printable};
use crate::mesh::{Convention, Mesh, NONE};
use elements::{child, children, listed};
use filaments::Filaments;
use looks::Looks;
use mesh::{BARE, MeshReader, NEGATIVE_PARTS};
use slicers::{Filament, ObjectSettings, Project, Role};

/// Extensions that a file may require, by a part of their namespace. Slices only repeat the mesh.
const UNDERSTOOD: [&str; 5] = ["/core/", "/material/", "/production/", "/slice/", "/trianglesets/"];

/// An object's id, and the number of the part of the archive that defines it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ObjectKey {
    part: usize,
    id: usize,
}

#[derive(Default)]
struct Object {
    /// With what its positions are measured from.
    mesh: Option<(Mesh, DVec3)>,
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

/// An object in the filament that it inherits. Each becomes a node.
type Variant = (ObjectKey, Option<Filament>);

struct Reader<'a, 'l> {
    archive: Archive<'a>,
    loader: &'l mut Loader,
    model: Model,
    /// A slicer's, by the ids of the root model's objects.
    settings: FxHashMap<usize, ObjectSettings>,
    filaments: Filaments,
    objects: FxHashMap<ObjectKey, Object>,
    /// The entries of the archive that have been named, from the root model on, and the number of each.
    parts: Vec<String>,
    part_numbers: FxHashMap<String, usize>,
    /// The root model's unit in millimetres, and its items.
    unit: f64,
    build: Vec<Reference>,
}

pub fn read(bytes: &[u8], loader: &mut Loader) -> Result<Model> {
    let mut archive = Archive::new(bytes)?;
    let root = root_part(&mut archive)?;
    let project = Project::read(&mut archive, &mut loader.warnings)?;
    let mut reader = Reader {
        archive,
        loader,
        model: Model { convention: Some(Convention::MillimetresZUp), ..Model::default() },
        settings: project.objects,
        filaments: Filaments::new(project.colors),
        objects: FxHashMap::default(),
        parts: Vec::new(),
        part_numbers: FxHashMap::default(),
        unit: 1.0,
        build: Vec::new(),
    };
    let mut next = reader.part_number(&root);
    while let Some(name) = reader.parts.get(next).cloned() {
        reader.read_part(next).map_err(|error| error.context(printable(&name)))?;
        next += 1;
    }
    reader.into_model()
}

fn root_part(archive: &mut Archive<'_>) -> Result<String> {
    let relationships = archive.read("_rels/.rels")?.map(|bytes| text::decode(&bytes).into_owned()).unwrap_or_default();
    let named = xml::parse(relationships.trim_start()).ok().and_then(|document| {
        let is_model = |link: &Element<'_>| link.attribute("Type").is_some_and(|kind| kind.ends_with("/3dmodel"));
        Some(document.descendants().find(is_model)?.attribute("Target")?.to_owned())
    });
    named.or_else(|| archive.first_with("model")).ok_or_else(|| Error::new("the archive holds no 3D model"))
}

fn check_extensions(root: Element<'_>) -> Result<()> {
    for prefix in attribute(root, "requiredextensions").unwrap_or_default().split_whitespace() {
        let namespace = root.lookup_namespace_uri(Some(prefix)).unwrap_or(prefix);
        if !UNDERSTOOD.iter().any(|known| namespace.contains(known)) {
            return Err(xml::error(
                root,
                format!("the file requires {}, which is not supported", printable(namespace)),
            ));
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
        other => return Err(xml::error(root, format!("`{}` is no unit", printable(other)))),
    })
}

fn transform(reference: Element<'_>) -> Result<DAffine3> {
    let Some(text) = attribute(reference, "transform") else { return Ok(DAffine3::IDENTITY) };
    let numbers: Option<Vec<f64>> = text.split_whitespace().map(|word| word.parse().ok()).collect();
    let columns = numbers.and_then(|numbers| <[f64; 12]>::try_from(numbers).ok());
    let transform = columns.as_ref().map(DAffine3::from_cols_array).filter(DAffine3::is_finite);
    transform.ok_or_else(|| xml::error(reference, "`transform` must be 12 numbers"))
}

impl Reader<'_, '_> {
    fn part_number(&mut self, uri: &str) -> usize {
        *self.part_numbers.entry(uri.trim_start_matches('/').to_lowercase()).or_insert_with_key(|name| {
            self.parts.push(name.clone());
            self.parts.len() - 1
        })
    }

    /// Reads the objects of one part. Only the root model's build counts, and another's may be stale.
    fn read_part(&mut self, part: usize) -> Result<()> {
        let bytes = self.archive.read(&self.parts[part])?.ok_or_else(|| Error::new("the archive lacks it"))?;
        let text = text::decode(&bytes);
        let document = xml::parse(text.trim_start())?;
        let root = document.root_element();
        check_extensions(root)?;
        let resources = child(root, "resources").ok_or_else(|| xml::error(root, "this is XML, but no 3MF model"))?;
        let groups = properties::read(resources, &mut self.model.library.materials, &mut self.archive, self.loader)?;
        let mut looks = Looks::new(groups);
        for element in children(resources, "object") {
            let key = ObjectKey { part, id: required(element, "id")? };
            let object = self.object(element, key, &mut looks)?;
            self.objects.insert(key, object);
        }
        if part == 0 {
            self.unit = unit_in_millimetres(root)?;
            self.build = listed(root, "build", "item").map(|item| self.reference(item, part)).collect::<Result<_>>()?;
        }
        Ok(())
    }

    fn object(&mut self, element: Element<'_>, key: ObjectKey, looks: &mut Looks) -> Result<Object> {
        if slicers::is_cura_helper(element) {
            return Ok(Object::default());
        }
        let settings = if key.part == 0 { self.settings.remove(&key.id) } else { None };
        let mut reader = MeshReader {
            looks,
            filaments: &mut self.filaments,
            library: &mut self.model.library,
            warnings: &mut self.loader.warnings,
        };
        let mesh = child(element, "mesh").map(|mesh| reader.read(element, mesh, settings.as_ref())).transpose()?;
        let settings = settings.unwrap_or_default();
        let mut components = Vec::new();
        for (place, component) in listed(element, "components", "component").enumerate() {
            let reference = self.reference(component, key.part)?;
            match settings.role_of_component(place, reference.object.id) {
                Role::Printed(filament) => components.push(Reference { filament, ..reference }),
                Role::Negative => self.loader.warnings.push(NEGATIVE_PARTS),
                Role::Helper => {}
            }
        }
        Ok(Object { mesh, components, filament: settings.filament })
    }

    fn reference(&mut self, element: Element<'_>, own_part: usize) -> Result<Reference> {
        let path = element.attributes().find(|attribute| {
            attribute.name() == "path" && attribute.namespace().is_none_or(|uri| uri.contains("/production/"))
        });
        let part = path.map_or(own_part, |path| self.part_number(path.value()));
        let object = ObjectKey { part, id: required(element, "objectid")? };
        Ok(Reference { object, transform: transform(element)?, filament: None })
    }

    /// Makes nodes of the objects that the build leads to. Cycles are left to be reported where those are placed.
    fn into_model(mut self) -> Result<Model> {
        let mut variants = Variants::default();
        let first_filament = self.filaments.have_colors().then_some(1);
        let children = variants.place(&self.build, first_filament);
        let mut meshes = Vec::new();
        while let Some(((key, inherited), number)) = variants.pending.pop() {
            let Some(object) = self.objects.get(&key) else {
                bail!("{} has no object {}", printable(&self.parts[key.part]), key.id);
            };
            let filament = object.filament.or(inherited);
            variants.nodes[number].children = variants.place(&object.components, filament);
            meshes.extend(object.mesh.is_some().then_some((key, filament, number)));
        }
        // The last variant of each object takes its mesh without a copy.
        meshes.sort_by_key(|&(key, _, number)| (key.part, key.id, number));
        for (place, &(key, filament, number)) in meshes.iter().enumerate() {
            let stored = &mut self.objects.get_mut(&key).expect("it was found above").mesh;
            let is_needed_again = meshes.get(place + 1).is_some_and(|next| next.0 == key);
            let Some((mesh, origin)) = (if is_needed_again { stored.clone() } else { stored.take() }) else { continue };
            variants.nodes[number].meshes.push((self.model.meshes.len(), DAffine3::from_translation(origin)));
            self.add_mesh(mesh, filament);
        }
        variants.nodes.push(Node {
            transform: DAffine3::from_scale(DVec3::splat(self.unit)),
            children,
            ..Node::default()
        });
        Ok(Model { nodes: variants.nodes, ..self.model })
    }

    fn add_mesh(&mut self, mut mesh: Mesh, filament: Option<Filament>) {
        let material = match filament {
            Some(filament) if self.filaments.have_colors() && mesh.materials.contains(&BARE) => {
                self.filaments.material(filament, &mut self.model.library.materials, &mut self.loader.warnings)
            }
            _ => NONE,
        };
        mesh.materials.iter_mut().filter(|of_face| **of_face == BARE).for_each(|of_face| *of_face = material);
        if mesh.materials.iter().all(|&of_face| of_face == NONE) {
            mesh.materials = Vec::new();
        }
        self.model.meshes.push(mesh);
    }
}

/// The nodes that have been made so far.
#[derive(Default)]
struct Variants {
    nodes: Vec<Node>,
    numbers: FxHashMap<Variant, usize>,
    /// Those whose nodes are still empty.
    pending: Vec<(Variant, usize)>,
}

impl Variants {
    /// A node for each reference, with its transform, above that of its object.
    fn place(&mut self, references: &[Reference], inherited: Option<Filament>) -> Vec<usize> {
        let mut numbers = Vec::new();
        for reference in references {
            let variant = (reference.object, reference.filament.or(inherited));
            let object = *self.numbers.entry(variant).or_insert_with(|| {
                self.pending.push((variant, self.nodes.len()));
                self.nodes.push(Node::default());
                self.nodes.len() - 1
            });
            numbers.push(self.nodes.len());
            self.nodes.push(Node { transform: reference.transform, children: vec![object], ..Node::default() });
        }
        numbers
    }
}
