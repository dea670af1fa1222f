//! Loading, resolving and placing one frame of a scene or another.

use crate::base::Result;
use crate::framing::FrameLoader;
use crate::geometry::{MeshCache, PlacedObjects, PlacedScene};
use crate::graph::Shutter;
use crate::io::Loader;
use crate::load::{
    AssetResolver, Fits, LoadOptions, LoadedScene, MeshNeed, ModelCache, Objects, Purpose, SceneSource, ViewFileCache,
    load_scene,
};
use crate::resolve::{GeometryOptions, Remedy, ResolvedScene, resolve};

/// What frames and scenes share: the meshes as they were read and as they were refined, and the cameras of a dataset.
#[derive(Clone, Default)]
pub struct MeshStore {
    /// Whether modifiers work on all of a model at once, even where they could leave its parts apart.
    pub joins_parts: bool,
    pub models: ModelCache,
    pub refined: MeshCache,
    pub view_files: ViewFileCache,
}

/// The frames of one scene.
pub struct Frames<'a> {
    pub source: SceneSource<'a>,
    pub purpose: Purpose,
    pub remedy: Option<Remedy>,
    pub meshes: &'a mut MeshStore,
}

impl Frames<'_> {
    fn options(&self, shutter: Option<Shutter>, mesh_need: MeshNeed) -> LoadOptions {
        // An exported file gets one mesh, so nothing is gained by keeping the parts apart.
        let joins_parts = self.meshes.joins_parts || self.purpose.is_exporting();
        LoadOptions { shutter, purpose: self.purpose, joins_parts, mesh_need }
    }

    /// Loads and resolves a frame, or the still if there is no `shutter`.
    pub fn resolve(&mut self, shutter: Option<Shutter>, need: MeshNeed, loader: &mut Loader) -> Result<ResolvedScene> {
        let listed_views = self.meshes.view_files.get(self.source, loader)?;
        let loaded = load_scene(self.source, self.options(shutter, need), &mut self.meshes.models, loader)?;
        resolve(self.source, LoadedScene { listed_views, ..loaded }, self.purpose, self.remedy)
    }

    /// Refines and places objects whose graph has its meshes.
    pub fn place(
        &mut self,
        objects: &mut Objects,
        options: &GeometryOptions,
        fits: &Fits,
        loader: &mut Loader,
    ) -> Result<PlacedObjects> {
        // Only the frames of an animation ask for the same refined meshes again.
        let cache = objects.shutter.is_some().then_some(&mut self.meshes.refined);
        let resolver = &mut AssetResolver { folder: &self.source.scene.folder, loader };
        PlacedObjects::new(objects, options, fits, cache, resolver)
    }

    /// Loads, refines and places the objects of some `numbers`, and nothing else of the scene.
    pub fn place_some(
        &mut self,
        shutter: Option<Shutter>,
        numbers: &[usize],
        options: &GeometryOptions,
        fits: &Fits,
        loader: &mut Loader,
    ) -> Result<PlacedObjects> {
        let load_options = self.options(shutter, MeshNeed::Required);
        let mut objects = Objects::load(self.source, numbers, load_options, &mut self.meshes.models, loader)?;
        self.place(&mut objects, options, fits, loader)
    }

    /// A frame without its motion blur, which is all that a staging looks at.
    fn sharp_frame(&self, frame: u32) -> Option<Shutter> {
        Some(Shutter { open_share: 0.0, ..self.source.timeline.shutter(frame) })
    }
}

impl FrameLoader for Frames<'_> {
    fn first_frame(&mut self, loader: &mut Loader) -> Result<PlacedScene> {
        let mut resolved = self.resolve(self.sharp_frame(0), MeshNeed::Required, loader)?;
        let objects = self.place(&mut resolved.objects, &resolved.geometry, &Fits::new(), loader)?;
        Ok(PlacedScene { resolved, objects })
    }

    fn objects_at(
        &mut self,
        frame: u32,
        numbers: &[usize],
        options: &GeometryOptions,
        fits: &Fits,
        loader: &mut Loader,
    ) -> Result<PlacedObjects> {
        self.place_some(self.sharp_frame(frame), numbers, options, fits, loader)
    }
}
