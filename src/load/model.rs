//! Reading the model of a mesh object into a graph of its own, ready to be grafted onto the scene's.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::assets::AssetResolver;
use super::generated::{file_alone, generate_mesh, tessellate};
use super::parts::{Dependence, arrange_parts};
use super::points_and_lines::convert_meshes;
use super::sequence::move_towards;
use crate::base::{Error, Result, printable};
use crate::graph::{
    Animated, Clip, Content, FileSettings, FileSky, MaterialLibrary, MeshData, MeshId, SceneGraph, Time, Walker,
};
use crate::io::{
    FieldValues, FileField, Keyed, Loader, ModelFile, ParsedFile, ReadOptions, ScalarValues, TableOptions,
};
use crate::math::debug_hash;
use crate::mesh::{Convention, Mesh, Semantic};
use crate::scene::description::{Element, FieldSource, NameOrNumber, ShapeDesc, SourceDesc};

/// All that decides the graph of a model, but for the content of files. Its hash is the model's key in the cache.
#[derive(Debug)]
pub struct ModelRequest<'a> {
    pub folder: &'a Path,
    pub source: &'a Animated<SourceDesc>,
    /// A hash of the scene's tracks, if they change the source while the shutter is open.
    pub tracks: Option<u128>,
    /// What stands in for the file or the vertices that the source names.
    pub given: Option<GivenModel<'a>>,
    /// The file of the next frame, if the model is a sequence that is blurred.
    pub next: Option<GivenModel<'a>>,
    /// The scalar field, if its values have to be read or attached while the model is.
    pub field: Option<&'a FieldSource>,
    pub dependence: Dependence,
    /// Whether one of the model's clips is played, as it is in any frame but not in a still.
    pub plays_clip: bool,
    /// Whether a mask is to tell the model's nodes apart.
    pub marks_parts: bool,
}

#[derive(Debug)]
pub enum GivenModel<'a> {
    /// A file that the user has named directly, and not by a scene.
    Path(PathBuf),
    /// A file of a sequence, by its name in the scene's folder.
    Name(PathBuf),
    FromCode(&'a Keyed<Mesh>),
}

/// A model as it has been read.
#[derive(Clone)]
pub struct Model {
    pub graph: SceneGraph,
    pub materials: Animated<Keyed<MaterialLibrary>>,
    /// The values of the scalar field, if they come from a file of their own or from the scene.
    pub field_values: Option<Arc<ScalarValues>>,
    pub facts: Arc<ModelFacts>,
}

/// What is known of a model even after its meshes have been handed on.
#[derive(Default)]
pub struct ModelFacts {
    /// A hash of the request and of the content of all files that were read for it.
    pub version: u128,
    pub clips: Vec<Clip>,
    /// The one of the clips that is played.
    pub played: Option<Clip>,
    /// Whether the model is meant to stand with +Z up.
    pub is_z_up: bool,
    /// Whether it is made of Bézier patches.
    pub is_tessellated: bool,
    /// How many of its meshes have faces.
    pub surface_count: usize,
    /// How many points and segments of lines its meshes have.
    pub loose_count: usize,
    /// Where the first copy of each mesh with points or lines stands in the model.
    pub loose_places: BTreeMap<MeshId, DAffine3>,
    /// How many copies of meshes, lights and cameras one copy of the model has.
    pub copy_count: u128,
    pub has_lights: bool,
    pub has_shapes: bool,
    pub skies: Vec<FileSky>,
    /// How the file is to be rendered, if it is a whole scene.
    pub settings: Option<FileSettings>,
    /// Whether its file gives it colours, or a material that is more than the default.
    pub has_colors_or_materials: bool,
    /// What the values of its scalar field are measured from.
    pub field_origin: f64,
}

impl ModelRequest<'_> {
    /// Reads the model, given the request's own hash. The `loader` must be new, so that its files are the model's alone.
    pub fn read(&self, request_key: u128, loader: &mut Loader) -> Result<Model> {
        let resolver = &mut AssetResolver { folder: self.folder, loader };
        let field_values = self.read_field_values(resolver).map_err(|error| error.under("field"))?;
        let file_field = match (self.field, &field_values) {
            (Some(FieldSource::Property { name }), _) => Some(FileField::Property(name)),
            (_, values) => values.as_deref().map(FileField::Values),
        };

        let mut facts = ModelFacts::default();
        let mut graph = self.read_graph(self.given.as_ref(), file_field, &mut facts, resolver)?;
        if let Some(next) = &self.next {
            let next = self.read_graph(Some(next), None, &mut ModelFacts::default(), resolver)?;
            move_towards(&mut graph, &next, &mut resolver.loader.warnings)?;
        }
        graph.prune();

        if let Some(FieldSource::Values { offset: Some(offset), .. }) = self.field {
            facts.field_origin += offset.0;
        }
        facts.field_origin += field_values.as_ref().map_or(0.0, |values| values.origin);
        let files: Vec<_> = loader.assets.iter().map(|asset| (&asset.path, asset.hash)).collect();
        facts.version = debug_hash(&(request_key, files));
        facts.survey(&graph)?;

        let library = std::mem::take(&mut graph.materials);
        let at_rest = Keyed::new(facts.version, library.value.clone());
        let materials = library.derive(at_rest, |library| Ok(Keyed::by_content(library)));
        Ok(Model { graph, materials, field_values, facts: facts.into() })
    }

    fn read_field_values(&self, resolver: &mut AssetResolver<'_>) -> Result<Option<Arc<ScalarValues>>> {
        let (mut values, element) = match self.field {
            Some(FieldSource::File { file, column, on }) => {
                let column = column.as_ref().map(NameOrNumber::to_string);
                let decimal_mark = self.source.value.decimal;
                let parse = |bytes: &[u8], path: &Path, _: &mut Loader| {
                    ScalarValues::parse(bytes, path, column.as_deref(), decimal_mark)
                };
                (resolver.read(file, parse)?, *on)
            }
            Some(FieldSource::Values { values: Some(values), on, .. }) => {
                let values = values.iter().map(|value| value.0).collect();
                (ScalarValues::new(FieldValues { values, ..FieldValues::default() }), *on)
            }
            _ => return Ok(None),
        };
        values.may_be_of_vertices = element != Some(Element::Faces);
        values.may_be_of_faces = element != Some(Element::Vertices);
        Ok(Some(values.into()))
    }

    fn read_graph(
        &self,
        given: Option<&GivenModel<'_>>,
        field: Option<FileField<'_>>,
        facts: &mut ModelFacts,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<SceneGraph> {
        let shape = &self.source.value.shape;
        let mut graph = match (given, file_alone(shape)) {
            (Some(GivenModel::FromCode(mesh)), _) => SceneGraph::of_mesh(mesh_from_code(mesh, field), DVec3::ZERO),
            (Some(GivenModel::Path(path)), _) => self.read_file(path, field, facts, resolver.loader)?,
            (Some(GivenModel::Name(name)), Some(_)) => {
                self.read_file(&resolver.find(&name.to_string_lossy())?, field, facts, resolver.loader)?
            }
            (None, Some(name)) => self.read_file(&resolver.find(name)?, field, facts, resolver.loader)?,
            (_, None) => self.generate(resolver)?,
        };
        if shape.is_points_or_lines() {
            convert_meshes(&mut graph, shape)?;
        }
        Ok(graph)
    }

    fn generate(&self, resolver: &mut AssetResolver<'_>) -> Result<SceneGraph> {
        let mesh = generate_mesh(&self.source.value, resolver)?;
        let mut graph = SceneGraph::of_mesh(mesh.clone(), DVec3::ZERO);
        if self.tracks.is_some() {
            let folder = self.folder.to_owned();
            // The only file that a generated mesh can read is a curve's, and the loader has just seen that.
            graph.meshes[0] = self.source.derive(mesh, move |source| {
                generate_mesh(&source, &mut AssetResolver { folder: &folder, loader: &mut Loader::default() })
            });
        }
        Ok(graph)
    }

    fn read_file(
        &self,
        path: &Path,
        field: Option<FileField<'_>>,
        facts: &mut ModelFacts,
        loader: &mut Loader,
    ) -> Result<SceneGraph> {
        let source = &self.source.value;
        let under_file = |error: Error| error.under("file");
        let table = TableOptions { columns: &source.columns, decimal_mark: source.decimal };
        let defines = Vec::from_iter(source.define.iter().map(|(name, value)| (name.clone(), value.to_string())));
        let variants = Vec::from_iter(source.variants.clone());
        let parse = |bytes: &[u8], path: &Path, loader: &mut Loader| {
            ModelFile::parse_with(
                bytes,
                path,
                ReadOptions { field, table, defines: &defines, variants: &variants },
                loader,
            )
        };
        let ParsedFile { file, field_origin } = loader.parse(path, parse).map_err(under_file)?;
        facts.field_origin = field_origin;

        let mut graph = match file {
            ModelFile::Patches(patches) => return Ok(SceneGraph::of_mesh(tessellate(&patches, source)?, DVec3::ZERO)),
            ModelFile::Meshes(_) if matches!(source.shape, ShapeDesc::Bezier { .. }) => {
                return Err(Error::new("this is a mesh, not Bézier patches")
                    .help("write type = \"mesh\"")
                    .under("file"));
            }
            ModelFile::Meshes(graph) => *graph,
        };
        if self.marks_parts {
            graph.mark_parts();
        }
        let clips = graph.clips.take();
        facts.clips = clips.as_ref().map_or(Vec::new(), |clips| clips.list().to_vec());
        let chosen = chosen_clip(source.clip.as_ref(), &facts.clips)?;

        let prepare = |loader: &mut Loader| {
            if let (Some(clips), Some(chosen), true) = (clips, chosen, self.plays_clip) {
                let clip = facts.played.insert(facts.clips[chosen].clone());
                let period = (source.repeat && clip.seconds > 0.0).then_some(clip.seconds);
                clips.play(&mut graph, chosen, period)?;
            }
            graph.check_and_repair(&mut loader.warnings)
        };
        loader.about(path, prepare).map_err(under_file)?;
        if !source.shape.is_points_or_lines() {
            arrange_parts(&mut graph, self.dependence, self.marks_parts, &mut loader.warnings)?;
        }
        Ok(graph)
    }
}

fn mesh_from_code(mesh: &Keyed<Mesh>, field: Option<FileField<'_>>) -> MeshData {
    let mut polygons = mesh.shared();
    // Values that the field gives replace those that came with the mesh.
    if field.is_some() {
        Arc::make_mut(&mut polygons).attributes.retain(|attribute| attribute.semantic != Semantic::ScalarField);
    }
    MeshData { polygons, ..MeshData::default() }
}

/// The number of the clip with a name or number, or else the first. It is `None` if there is none and none is named.
fn chosen_clip(choice: Option<&NameOrNumber>, clips: &[Clip]) -> Result<Option<usize>> {
    let Some(choice) = choice else { return Ok((!clips.is_empty()).then_some(0)) };
    if let Some(number) = choice.find(clips.iter().map(|clip| Some(clip.name.as_str()))) {
        return Ok(Some(number));
    }
    let name = choice.to_string();
    let names: Vec<String> = clips.iter().map(|clip| format!("`{}`", printable(&clip.name))).collect();
    let help = if names.is_empty() { "it has no animation".to_owned() } else { format!("it has {}", names.join(", ")) };
    Err(Error::new(format!("the model has no clip `{}`", printable(&name))).help(help).under("clip"))
}

impl ModelFacts {
    /// Fills in what can be seen from the model's graph.
    fn survey(&mut self, graph: &SceneGraph) -> Result<()> {
        let mut placed_meshes = BTreeSet::new();
        Walker::new(&graph.at_rest()).walk(graph.root, Time::START, &mut |placed| {
            self.copy_count += 1;
            self.has_lights |= matches!(placed.content, Content::Light(_));
            self.has_shapes |= matches!(placed.content, Content::Shape(_));
            if let Content::Mesh(mesh) = placed.content
                && placed_meshes.insert(mesh)
                && graph.meshes[mesh.index()].value.loose.is_some()
            {
                self.loose_places.insert(mesh, placed.to_world);
            }
        })?;

        for mesh in placed_meshes {
            let mesh = &graph.meshes[mesh.index()].value;
            self.surface_count += usize::from(mesh.has_faces());
            self.loose_count += mesh.loose.as_ref().map_or(0, |loose| loose.segment_count());
            self.is_tessellated |= mesh.exact_surface.as_ref().is_some_and(|exact| exact.tessellation_time.is_some());
            self.has_colors_or_materials = self.has_colors_or_materials
                || mesh.meshes().any(|mesh| has_colors_or_materials(mesh, &graph.materials.value));
        }
        self.skies.clone_from(&graph.skies);
        self.settings.clone_from(&graph.settings);
        // No patch format states an up axis, but the teapot and its followers all have Z.
        self.is_z_up = graph.convention == Some(Convention::MillimetresZUp) || self.is_tessellated;
        Ok(())
    }
}

fn has_colors_or_materials(mesh: &Mesh, library: &MaterialLibrary) -> bool {
    let materials = &library.materials;
    let is_shown = |number: u32| materials.get(number as usize).is_some_and(|material| !material.is_plain());
    mesh.attribute(Semantic::Color).is_some()
        || (!materials.is_empty() && mesh.used_materials().into_iter().any(is_shown))
}
