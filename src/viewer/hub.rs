//! What all tabs share: the input as it was opened, and the documents that reloaded tabs come back to.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::document::{Author, Document, SceneFile};
use super::history::History;
use super::orbit::Orbit;
use super::viewpoint::{CameraChoice, MovedCamera, Viewpoint};
use crate::base::Result;
use crate::compile::{CompiledScene, Compiler};
use crate::io::{Loader, files};
use crate::resolve::Remedy;
use crate::scene::Scene;
use crate::scene::description::{Integrator, Studio};

/// The documents of this many sessions are kept for pages that come back.
const MOST_DOCUMENTS: usize = 64;
const MOST_SKY_MAPS: usize = 30;

pub struct Hub {
    /// The names of the environment maps beside the input.
    pub sky_maps: Vec<String>,
    /// The number of threads that each session renders on.
    pub threads: usize,
    shared: Mutex<Shared>,
}

struct Shared {
    /// The document that a new tab gets.
    fresh: Document,
    /// A compiler that has the models loaded already.
    compiler: Compiler,
    /// The document of each session by its number, the most recently used last.
    documents: VecDeque<(u64, Document)>,
    session_count: u64,
    /// What a tab has saved, for as long as the file still holds that.
    saved_bytes: Option<Arc<[u8]>>,
}

/// What a session starts with.
pub struct Seat {
    pub number: u64,
    pub document: Document,
    pub compiler: Compiler,
}

impl Hub {
    /// Loads a `scene`, which is the file at `path` with the command's flags. `object` is the one to start with.
    pub fn open(path: &Path, mut scene: Scene, object: Option<usize>, loader: &mut Loader) -> Result<Self> {
        let mut file = SceneFile::open(path)?;
        if file.is_bare_model() && !scene.is_given("render.integrator") {
            scene.put(&["render", "integrator"], "path")?;
        }
        let mut compiler = Compiler::keeping_models();
        let compiled = compiler.compile(&scene, loader)?;
        let facts = &compiled.facts;

        let has_size = ["render.size", "render.region", "camera.opencv"].into_iter().any(|key| scene.is_given(key));
        let mut viewpoint = Viewpoint { fills_window: !has_size && !facts.has_film, ..Viewpoint::default() };
        if compiled.remedy == Some(Remedy::Framing) {
            let orbit = Orbit::of_view(&compiled.view, facts.up);
            viewpoint.camera = CameraChoice::Moved(MovedCamera { orbit, scene_up: facts.up, row_side: None });
        }
        if file.is_bare_model() {
            present(&mut scene, &mut file, &compiled)?;
            if lacks_light(&scene, &compiled) {
                scene.put(&["render", "studio"], "softbox")?;
            }
        }

        let baseline = Arc::new(scene);
        let fresh = Document {
            history: History::new(Arc::clone(&baseline)),
            object: object.or(facts.objects.iter().position(|object| object.has_faces)).unwrap_or(0),
            pinned: None,
            file,
            baseline,
            viewpoint,
        };
        Ok(Self {
            sky_maps: sky_maps_in(files::folder_of(path)),
            threads: rayon::current_num_threads(),
            shared: Mutex::new(Shared {
                fresh,
                compiler,
                documents: VecDeque::new(),
                session_count: 0,
                saved_bytes: None,
            }),
        })
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a session with a copy of an `earlier` one's document. So a tab that was duplicated goes its own way.
    pub fn seat(&self, earlier: Option<u64>) -> Seat {
        let mut shared = self.shared();
        shared.session_count += 1;
        let kept = shared.documents.iter().find(|(number, _)| Some(*number) == earlier);
        let mut document = kept.map_or(&shared.fresh, |(_, document)| document).clone();
        document.history.end_gesture();
        Seat { number: shared.session_count, document, compiler: shared.compiler.clone() }
    }

    pub fn remember(&self, session: u64, document: &Document) {
        let documents = &mut self.shared().documents;
        documents.retain(|(number, _)| *number != session);
        documents.push_back((session, document.clone()));
        if documents.len() > MOST_DOCUMENTS {
            documents.pop_front();
        }
    }

    /// Takes over the compiler of a session that has ended, since its page is likely to come back.
    pub fn keep_compiler(&self, compiler: Compiler) {
        self.shared().compiler = compiler;
    }

    /// Saves a document. One tab saves at a time, so none can overwrite what another has just written.
    pub fn save(&self, document: &mut Document, complete: &Scene) -> Result<()> {
        let mut shared = self.shared();
        document.save(complete)?;
        shared.fresh = document.without_edits();
        shared.saved_bytes.clone_from(&document.file.bytes);
        Ok(())
    }

    /// Who has written a version of the file that a tab has just found.
    pub fn author_of(&self, changed: &SceneFile) -> Author {
        let mut shared = self.shared();
        // Once an editor has written over what a tab saved, it is the author even if it writes the same again.
        shared.saved_bytes.take_if(|saved| Some(&*saved) != changed.bytes.as_ref());
        if shared.saved_bytes.is_some() { Author::OtherTab } else { Author::Editor }
    }
}

/// Spells out how a bare model is shown, so that it stays so when the camera moves or the view changes.
fn present(scene: &mut Scene, file: &mut SceneFile, compiled: &CompiledScene) -> Result<()> {
    if compiled.facts.is_whole_scene {
        // A whole scene ignores the studio of a bare model, and would not ignore it in a scene file.
        Arc::make_mut(&mut file.scene).remove(&["render", "studio"]);
        if !scene.is_given("render.studio") {
            scene.remove(&["render", "studio"]);
        }
    }
    if compiled.settings.studio == Studio::Softbox && !scene.is_given("output.background") {
        scene.put(&["output", "background"], "white")?;
    }
    if let Some(Remedy::Lamp { position, intensity }) = compiled.remedy {
        let position = position.to_array().to_vec();
        scene.push(&["lights"], toml::toml! { type = "point" position = position intensity = intensity })?;
        scene.put(
            &["render", "max_bounces"],
            compiled.settings.max_bounces.map_or(Remedy::LAMP_BOUNCES, |most| most.0),
        )?;
    }
    Ok(())
}

/// Whether a scene is path traced without any light, and has not said that it wants no studio.
pub fn lacks_light(scene: &Scene, compiled: &CompiledScene) -> bool {
    compiled.integrator == Integrator::Path && !compiled.world.has_light() && scene.value("render.studio").is_none()
}

fn sky_maps_in(folder: &Path) -> Vec<String> {
    let is_map = |name: &String| ["hdr", "exr"].into_iter().any(|kind| files::has_extension(Path::new(name), kind));
    let mut names = Vec::from_iter(files::names_in(folder).filter_map(|name| name.into_string().ok()).filter(is_map));
    names.sort();
    names.truncate(MOST_SKY_MAPS);
    names
}
