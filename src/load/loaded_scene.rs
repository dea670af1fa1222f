//! One frame of a scene, read into a scene graph.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::lights::add_light;
use super::model_cache::ModelCache;
use super::objects::{GraftedModel, LoadOptions, ObjectReader, Objects};
use super::placement::{check_copy_count, copy_count};
use super::timeline::Timeline;
use crate::base::Result;
use crate::graph::{Animated, FileSettings, Node, NodeId};
use crate::io::cameras::CalibratedCamera;
use crate::io::{Keyed, Loader};
use crate::scene::Scene;
use crate::scene::description::{
    AppearanceDesc, CameraDesc, EnvironmentDesc, FieldDesc, FogDesc, MaterialChoice, MaterialDesc, OutputSettings,
    RenderSettings, RowDesc,
};

/// A scene's document with its timeline.
#[derive(Clone, Copy)]
pub struct SceneSource<'a> {
    pub scene: &'a Scene,
    pub timeline: &'a Timeline,
}

impl SceneSource<'_> {
    /// Whether the user has given a key such as `output.exposure` a value or a track.
    pub fn is_given(&self, key: &str) -> bool {
        self.scene.is_given(key) || self.timeline.animates(key)
    }

    pub fn is_bare_model(&self) -> bool {
        self.scene.bare_model().is_some()
    }
}

/// A frame as its files describe it, before any default is filled in.
///
/// What can be blurred is still a function of time. All else has its value at the frame's time.
pub struct LoadedScene {
    pub objects: Objects,
    /// The appearance and the scalar field of each object.
    pub appearances: Vec<AppearanceDesc>,
    pub fields: Vec<Option<Box<FieldDesc>>>,
    pub materials: BTreeMap<String, Keyed<MaterialDesc>>,
    /// The node that has the scene's own lights below it.
    pub lights: NodeId,
    pub camera: Animated<CameraDesc>,
    pub environment: Option<Animated<EnvironmentDesc>>,
    pub fog: Option<FogDesc>,
    pub row: Option<RowDesc>,
    /// The cameras of `views.file`. Whoever reads that file fills them in.
    pub listed_views: Option<Arc<[CalibratedCamera]>>,
    pub render: RenderSettings,
    pub output: OutputSettings,
}

impl LoadedScene {
    /// Whether the scene has an entry under `[[lights]]`.
    pub fn has_listed_lights(&self) -> bool {
        !self.objects.graph.node(self.lights).children.is_empty()
    }

    /// The material with the parts of its mixes written in place, so that it needs no other.
    pub fn self_contained(&self, material: &MaterialDesc) -> MaterialDesc {
        let mut material = material.clone();
        if let MaterialDesc::Mix(mix) = &mut material {
            for choice in &mut mix.materials {
                *choice = MaterialChoice::Table(self.self_contained(self.material(choice)));
            }
        }
        material
    }

    /// The settings of the first object that is a whole scene, if one is.
    pub fn file_settings(&self) -> Option<&FileSettings> {
        self.objects.models.iter().find_map(|model| model.facts.settings.as_ref())
    }

    /// Whether the input is a model that has come without a scene, and so is presented by our own rules.
    pub fn presents_model(&self, source: SceneSource<'_>) -> bool {
        source.is_bare_model() && self.file_settings().is_none()
    }

    /// The material that an object has chosen. The description's check has seen to it that there is one.
    pub fn material<'a>(&'a self, choice: &'a MaterialChoice) -> &'a MaterialDesc {
        match choice {
            MaterialChoice::Text(name) => &self.materials[name],
            MaterialChoice::Table(material) => material,
        }
    }
}

pub fn load_scene(
    source: SceneSource<'_>,
    options: LoadOptions,
    cache: &mut ModelCache,
    loader: &mut Loader,
) -> Result<LoadedScene> {
    let timeline = source.timeline;
    let numbers: Vec<usize> = (0..timeline.objects.len()).collect();
    let mut objects = Objects::load(source, &numbers, options, cache, loader)?;
    let time = objects.time();

    let mut lights = Node::default();
    for (number, light) in timeline.lights.iter().enumerate() {
        let light = objects.present(light)?;
        let node = add_light(&mut objects.graph, &light).map_err(|error| error.under(number).under("lights"))?;
        lights.children.push(node);
    }
    let lights = objects.graph.add_node(lights);
    let children = objects.list.iter().map(|object| object.root).chain([lights]).collect();
    objects.graph.set_root(Node { children, ..Node::default() });

    let mut appearances = Vec::with_capacity(numbers.len());
    let mut fields = Vec::with_capacity(numbers.len());
    for object in &timeline.objects {
        appearances.push(object.appearance.at(time)?.into_owned());
        let field = object.field.as_ref().map(|field| field.at(time)).transpose()?;
        fields.push(field.map(|field| Box::new(field.into_owned())));
    }
    let mut materials = BTreeMap::new();
    for (name, material) in &timeline.materials {
        materials.insert(name.clone(), Keyed::by_content(material.at(time)?.into_owned()));
    }
    let environment = timeline.environment.as_ref().map(|environment| objects.present(environment)).transpose()?;
    let fog = timeline.fog.as_ref().map(|fog| fog.at(time)).transpose()?;
    let row = timeline.row.as_ref().map(|row| row.at(time)).transpose()?;
    Ok(LoadedScene {
        appearances,
        fields,
        materials,
        lights,
        camera: objects.present(&timeline.camera)?.into_owned(),
        environment: environment.map(|environment| environment.into_owned()),
        fog: fog.map(|fog| fog.into_owned()),
        row: row.map(|row| row.into_owned()),
        listed_views: None,
        render: timeline.render.at(time)?.into_owned(),
        output: timeline.output.at(time)?.into_owned(),
        objects,
    })
}

impl Objects {
    /// Reads the objects of some `numbers` into a graph, and nothing else of the scene.
    pub fn load(
        source: SceneSource<'_>,
        numbers: &[usize],
        options: LoadOptions,
        cache: &mut ModelCache,
        loader: &mut Loader,
    ) -> Result<Self> {
        let layers = &source.timeline.output.value.layers;
        let names_nodes = options.purpose.is_tracing() && layers.iter().any(|layer| layer.needs_nodes());
        let objects = Self { shutter: options.shutter, names_nodes, ..Self::default() };
        objects.check_total_copies(source.timeline, numbers)?;
        let mut reader = ObjectReader {
            scene: source.scene,
            tracks: source.timeline.key,
            options,
            cache,
            loader,
            objects,
            model_numbers: Default::default(),
        };
        for &number in numbers {
            let added = reader.add(number, &source.timeline.objects[number]);
            added.map_err(|error| error.under(number).under("objects"))?;
        }
        reader.objects.expose_own_motion();
        Ok(reader.objects)
    }

    /// Opens the shutter for a still of a whole scene that has motion blur of its own.
    fn expose_own_motion(&mut self) {
        let has_motion = |model: &GraftedModel| model.facts.settings.as_ref().is_some_and(|stated| stated.has_motion);
        if !self.models.iter().any(has_motion) {
            return;
        }
        self.shutter.get_or_insert(FileSettings::EXPOSURE);
        for object in &mut self.list {
            object.changes |= object.model.is_some_and(|model| has_motion(&self.models[model]));
        }
    }

    /// Refuses too many copies before any file is read, and blames the object that has the most.
    fn check_total_copies(&self, timeline: &Timeline, numbers: &[usize]) -> Result<()> {
        let mut counts = Vec::with_capacity(numbers.len());
        for &number in numbers {
            let object = &timeline.objects[number];
            let grid = object.grid.as_ref().map(|grid| grid.at(self.time())).transpose()?;
            counts.push((copy_count(object, grid.as_deref()), number));
        }
        let total = counts.iter().fold(0_u128, |total, &(count, _)| total.saturating_add(count));
        let (_, largest) = counts.into_iter().max().unwrap_or_default();
        check_copy_count(total).map_err(|error| error.under("grid").under(largest).under("objects"))
    }
}
