//! All of a scene's objects, loaded and placed, with their polygons still whole.

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::description::{Description, Item, Normals};
use super::finder::AssetResolver;
use super::geometry::{Geometry, Source};
use super::placement::{check_count, check_reach, is_invertible, too_flat};
use super::{MemoryBudget, Scene, shapes};
use crate::accel::shape::Shape;
use crate::base::Result;
use crate::base::limits;
use crate::io::{Content, FileCamera, Loader, Model};

pub struct Layout {
    pub description: Description,
    pub geometries: Vec<Geometry>,
    pub parts: Vec<Part>,
    /// Each with its object's number.
    pub shapes: Vec<(Shape, usize)>,
    pub file_camera: Option<FileCamera>,
    /// Which way is up unless the camera says.
    pub up: DVec3,
}

/// The copies of one geometry that one object makes.
pub struct Part {
    pub geometry: usize,
    pub object: usize,
    pub transforms: Vec<DAffine3>,
}

/// The geometries that some object's keys led to, each with the places where its file puts it.
type Known = FxHashMap<String, Vec<(usize, Vec<DAffine3>)>>;

impl Layout {
    pub fn new(scene: &Scene, purpose: MemoryBudget, loader: &mut Loader) -> Result<Self> {
        let description = scene.describe()?;
        check_count(description.objects.iter().map(Item::copies).fold(0, u128::saturating_add)).map_err(|error| {
            let most = (0..description.objects.len()).max_by_key(|&object| description.objects[object].copies());
            scene.explain(error.under("grid").under(most.unwrap_or(0)).under("objects"))
        })?;
        let later_bytes = purpose.bytes_per_triangle(&description);
        let mut layout = Self {
            description,
            geometries: Vec::new(),
            parts: Vec::new(),
            shapes: Vec::new(),
            file_camera: None,
            up: DVec3::Y,
        };
        let mut resolver = AssetResolver { folder: &scene.folder, loader };
        let mut known = Known::default();
        for (object, item) in layout.description.objects.clone().iter().enumerate() {
            let added = if item.form.is_mesh() {
                layout.add_meshes(scene, object, item, later_bytes, &mut known, &mut resolver)
            } else {
                layout.add_shapes(object, item)
            };
            added.map_err(|error| scene.explain(error.under(object).under("objects")))?;
        }
        Ok(layout)
    }

    fn add_shapes(&mut self, object: usize, item: &Item) -> Result<()> {
        for (form, own) in shapes::lower(&item.form)? {
            for transform in item.transforms(&[own])? {
                let shape =
                    is_invertible(&transform).then(|| Shape::new(form.clone(), transform)).ok_or_else(too_flat)?;
                shape.bounds().map_or(Ok(()), check_reach)?;
                self.shapes.push((shape, object));
            }
        }
        Ok(())
    }

    fn add_meshes(
        &mut self,
        scene: &Scene,
        object: usize,
        item: &Item,
        later_bytes: u32,
        known: &mut Known,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<()> {
        let supplied = scene.meshes.iter().find(|(owner, _)| *owner == object).map(|(_, mesh)| mesh);
        // Objects that agree in all of this share their meshes.
        let key = format!(
            "{:?}",
            (
                supplied.map(std::sync::Arc::as_ptr),
                &item.form,
                item.resolution,
                &item.modifiers,
                item.normals,
                item.hard_angle
            )
        );
        if !known.contains_key(&key) {
            let bare = scene
                .bare_model()
                .filter(|_| object == 0)
                .map(|path| resolver.parse(path, Content::parse))
                .transpose()?;
            let is_bare = bare.is_some();
            let source = Source::new(
                item,
                bare.or(supplied.map(|mesh| Content::Meshes((**mesh).clone().into()))),
                later_bytes,
                resolver,
            )?;
            if is_bare && source.geometries[0].0.tessellation_time.is_some() {
                // No patch format states an up axis, but the teapot and its followers all have Z.
                self.up = DVec3::Z;
            }
            if let Some(camera) = source.camera.filter(|_| self.file_camera.is_none()) {
                self.file_camera =
                    item.transforms(&[camera.to_world])?.first().map(|&to_world| FileCamera { to_world, ..camera });
            }
            let (geometries, places): (Vec<_>, Vec<_>) = source.geometries.into_iter().unzip();
            known.insert(key.clone(), (self.geometries.len()..).zip(places).collect());
            self.geometries.extend(geometries);
            limits::check("triangles", self.stored_triangles() as u128, limits::TRIANGLES, later_bytes)?;
        }
        for (geometry, places) in &known[&key] {
            let transforms = item.transforms(places)?;
            let bounds = self.geometries[*geometry].mesh.bounds();
            transforms.iter().try_for_each(|transform| check_reach(bounds.transformed(transform)))?;
            self.parts.extend((!transforms.is_empty()).then_some(Part { geometry: *geometry, object, transforms }));
        }
        Ok(())
    }

    /// The meshes of one object, or of all, where they stand. Materials are kept if they are all from one file.
    /// An object that asks for smooth normals gets them.
    pub fn into_model(self, object: Option<usize>) -> Model {
        let parts = || self.parts.iter().filter(|part| object.is_none_or(|object| part.object == object));
        let placements =
            parts().flat_map(|part| part.transforms.iter().map(|&transform| (part.geometry, transform))).collect();
        let palettes = || parts().map(|part| &self.geometries[part.geometry].palette);
        let palette = palettes()
            .next()
            .filter(|first| palettes().all(|other| std::sync::Arc::ptr_eq(first, other)))
            .map(|palette| (**palette).clone());
        let mut meshes: Vec<_> = self.geometries.into_iter().map(|geometry| geometry.mesh).collect();
        let items: FxHashMap<usize, &Item> =
            parts().map(|part| (part.geometry, &self.description.objects[part.object])).collect();
        for (geometry, item) in items {
            match (item.normals, item.hard_angle.map(|angle| angle.0)) {
                (Some(Normals::File), _) | (None, None) => {}
                (Some(Normals::Flat), _) => meshes[geometry].normals = None,
                (_, hard_angle) => meshes[geometry].compute_normals(hard_angle),
            }
        }
        meshes.iter_mut().filter(|_| palette.is_none()).for_each(|mesh| mesh.materials.clear());
        Model { meshes, placements, palette: palette.unwrap_or_default(), ..Model::default() }
    }

    pub fn stored_triangles(&self) -> usize {
        self.geometries.iter().map(|geometry| geometry.mesh.triangle_count()).sum()
    }
}
