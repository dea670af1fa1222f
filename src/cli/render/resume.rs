//! Resuming stored work with the settings that it was begun with.
//!
//! A default may have changed since an earlier release began the work. Where the scene leaves such a setting unstated,
//! the earlier default is put into the scene. Any other difference makes it another picture.

use std::path::{Path, PathBuf};

use crate::base::Result;
use crate::cli::context::Context;
use crate::cli::stamp::Stamp;
use crate::compile::Compiler;
use crate::render::migration::{EARLIER_DEFAULT_SETS, EARLIER_DEFAULTS, EarlierDefault};
use crate::render::{Identity, Renderer, Settings, Shard, ShardHeader, VERSION, checkpoint, shard};
use crate::scene::Scene;

/// The files in which an earlier run may have left its work on one picture.
#[derive(Clone)]
pub struct StoredFiles {
    /// The frame's number, or `None` for a still.
    pub frame: Option<u32>,
    pub checkpoint: PathBuf,
    pub outputs: Vec<PathBuf>,
}

/// Fits a scene to stored work, by compiling the scene and comparing the two.
pub struct Resumer<'a> {
    /// The compiler that will be used for the render, so that models are loaded only once.
    pub compiler: &'a mut Compiler,
    /// `None` if whole pictures are rendered.
    pub shard: Option<Shard>,
    pub context: &'a Context,
}

/// A scene with some earlier defaults put into it.
pub struct Adoption {
    scene: Scene,
    /// The picture that the scene then gives.
    pub header: ShardHeader,
    defaults: Vec<EarlierDefault>,
}

impl Resumer<'_> {
    /// Gives the scene the settings that the work on these pictures was begun with.
    pub fn adopt_settings(
        &mut self,
        scene: &mut Scene,
        pictures: impl Iterator<Item = StoredFiles> + Clone,
    ) -> Result<()> {
        if self.shard.is_some() {
            self.adopt_from_shards(scene, pictures.clone())?;
        } else {
            self.adopt_from_frames(scene, pictures.clone())?;
        }
        self.adopt_from_checkpoints(scene, pictures)
    }

    /// The first shard decides. A shard of another picture is about to be replaced, so nothing is taken from it.
    fn adopt_from_shards(&mut self, scene: &mut Scene, pictures: impl Iterator<Item = StoredFiles>) -> Result<()> {
        for picture in pictures {
            let Some(stored) = picture.outputs.iter().find_map(|path| Some(shard::read(path).ok()?.header)) else {
                continue;
            };
            let adoption = self.adoption(scene, picture.frame, &stored.settings())?;
            if stored.identity.difference(&adoption.header.identity).is_none() {
                self.apply(adoption, scene, "the shards");
            }
            break;
        }
        Ok(())
    }

    /// The first finished frame of an earlier release decides.
    fn adopt_from_frames(&mut self, scene: &mut Scene, pictures: impl Iterator<Item = StoredFiles>) -> Result<()> {
        for picture in pictures {
            let Some((path, stamp)) = earlier_frame(&picture) else { continue };
            if let Some(adoption) = self.find_by_hash(scene, picture.frame, |header| stamp.is_of(header))? {
                self.apply(adoption, scene, "the finished frames");
                self.context.console.warn(&format!(
                    "{} was rendered by an earlier release of halflight, and new frames may look different; \
                    it is kept, so delete the earlier frames if you want them rendered again",
                    path.display()
                ));
            }
            break;
        }
        Ok(())
    }

    /// The first checkpoint decides. If it is of another picture, its refusal can then name the real cause.
    fn adopt_from_checkpoints(&mut self, scene: &mut Scene, pictures: impl Iterator<Item = StoredFiles>) -> Result<()> {
        for picture in pictures {
            let Some(stored) = checkpoint::identity(&picture.checkpoint) else { continue };
            let adoption = self.adoption(scene, picture.frame, stored.settings())?;
            self.apply(adoption, scene, "the checkpoint");
            break;
        }
        Ok(())
    }

    /// Finds the defaults of work of which only a hash is known. `has_hash` tells whether a picture has that hash.
    pub fn find_by_hash(
        &mut self,
        scene: &Scene,
        frame: Option<u32>,
        has_hash: impl Fn(&ShardHeader) -> bool,
    ) -> Result<Option<Adoption>> {
        for defaults in EARLIER_DEFAULT_SETS {
            let mut candidate = scene.clone();
            for default in defaults {
                if default.applies_to(scene) {
                    candidate.set(default.key, default.value)?;
                }
            }
            let header = self.header(&candidate, frame)?;
            if has_hash(&header) {
                return self.adoption(scene, frame, &header.settings()).map(Some);
            }
        }
        Ok(None)
    }

    /// Adopts each earlier default that the work was `begun` with, and that a new render of the scene would not have.
    fn adoption(&mut self, scene: &Scene, frame: Option<u32>, begun: &Settings) -> Result<Adoption> {
        let mut adoption = Adoption { scene: scene.clone(), header: self.header(scene, frame)?, defaults: Vec::new() };
        for default in EARLIER_DEFAULTS {
            let was_begun_with_it = default.is_in(begun) == Some(true);
            let would_differ_now = default.is_in(&adoption.header.settings()) == Some(false);
            if was_begun_with_it && would_differ_now && default.applies_to(scene) {
                adoption.scene.set(default.key, default.value)?;
                adoption.header = self.header(&adoption.scene, frame)?;
                adoption.defaults.push(default);
            }
        }
        Ok(adoption)
    }

    /// Changes the scene, and tells the user how. `work` names the stored work for that message.
    pub fn apply(&self, adoption: Adoption, scene: &mut Scene, work: &str) {
        for EarlierDefault { key, value } in adoption.defaults {
            self.context.console.remark(&format!("the render continues with `{key} = {value}`, as {work} began"));
        }
        *scene = adoption.scene;
    }

    /// Describes the picture that a new render of the scene would make.
    pub fn header(&mut self, scene: &Scene, frame: Option<u32>) -> Result<ShardHeader> {
        let mut scene = scene.clone();
        if let Some(frame) = frame {
            scene.choose_picture(frame)?;
        }
        self.context.loading(|loader| {
            let compiled = self.compiler.compile(&scene, loader)?;
            let identity = Identity::new(&scene, &loader.assets, &compiled);
            Ok(ShardHeader::new(self.shard.unwrap_or(Shard::WHOLE), identity, &Renderer::new(&compiled)))
        })
    }
}

/// An output of a frame that an earlier release finished, with its stamp. A still is always rendered again.
fn earlier_frame(picture: &StoredFiles) -> Option<(&Path, Stamp)> {
    picture.frame?;
    let mut stamps = picture.outputs.iter().filter_map(|path| Some((path.as_path(), Stamp::read(path)?)));
    stamps.find(|(_, stamp)| stamp.version < VERSION)
}
