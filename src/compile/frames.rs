//! Loading, resolving and placing one frame of a scene or another.

use crate::base::Result;
use crate::framing::FrameLoader;
use crate::geometry::{MeshCache, PlacedObjects, PlacedScene};
use crate::graph::Shutter;
use crate::io::Loader;
use crate::load::{AssetResolver, LoadOptions, MeshNeed, ModelCache, Objects, Purpose, SceneSource, load_scene};
use crate::resolve::{GeometryOptions, Remedy, ResolvedScene, resolve};

/// The frames of one scene, with the caches that they share.
pub struct Frames<'a> {
    pub source: SceneSource<'a>,
    pub purpose: Purpose,
    /// Whether modifiers work on all of a model at once, even where they could leave its parts apart.
    pub joins_parts: bool,
    pub remedy: Option<Remedy>,
    pub models: &'a mut ModelCache,
    pub meshes: &'a mut MeshCache,
}

impl Frames<'_> {
    fn options(&self, shutter: Option<Shutter>, mesh_need: MeshNeed) -> LoadOptions {
        LoadOptions { shutter, purpose: self.purpose, joins_parts: self.joins_parts, mesh_need }
    }

    /// Loads and resolves a frame, or the still if there is no `shutter`.
    pub fn resolve(&mut self, shutter: Option<Shutter>, need: MeshNeed, loader: &mut Loader) -> Result<ResolvedScene> {
        let loaded = load_scene(self.source, self.options(shutter, need), self.models, loader)?;
        resolve(self.source, loaded, self.purpose, self.remedy)
    }

    /// Refines and places objects whose graph has its meshes.
    pub fn place(
        &mut self,
        objects: &mut Objects,
        options: &GeometryOptions,
        loader: &mut Loader,
    ) -> Result<PlacedObjects> {
        // Only the frames of an animation ask for the same refined meshes again.
        let cache = objects.shutter.is_some().then_some(&mut *self.meshes);
        PlacedObjects::new(objects, options, cache, &mut AssetResolver { folder: &self.source.scene.folder, loader })
    }

    /// A frame without its motion blur, which is all that a staging looks at.
    fn sharp_frame(&self, frame: u32) -> Option<Shutter> {
        Some(Shutter { open_share: 0.0, ..self.source.timeline.shutter(frame) })
    }
}

impl FrameLoader for Frames<'_> {
    fn first_frame(&mut self, loader: &mut Loader) -> Result<PlacedScene> {
        let mut resolved = self.resolve(self.sharp_frame(0), MeshNeed::Required, loader)?;
        let objects = self.place(&mut resolved.objects, &resolved.geometry, loader)?;
        Ok(PlacedScene { resolved, objects })
    }

    fn objects_at(
        &mut self,
        frame: u32,
        numbers: &[usize],
        options: &GeometryOptions,
        loader: &mut Loader,
    ) -> Result<PlacedObjects> {
        let load_options = self.options(self.sharp_frame(frame), MeshNeed::Required);
        let mut objects = Objects::load(self.source, numbers, load_options, self.models, loader)?;
        self.place(&mut objects, options, loader)
    }
}
