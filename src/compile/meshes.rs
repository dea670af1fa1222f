//! An object's meshes, from what it names to what its modifiers leave.

use std::path::Path;
use std::sync::Arc;

use glam::DAffine3;

use super::assets::AssetResolver;
use super::budget::MemoryBudget;
use super::fields::{Field, range_of};
use super::loose::take_capsules;
use super::modifiers::{PlacedMesh, RefinedMesh};
use super::unrefined::{Unrefined, chosen_clip, load, read_model};
use crate::base::{Result, bail};
use crate::io::{Clip, FileCamera, FileLight, FlatModel, Motion, read_mesh};
use crate::mesh::{Attribute, Mesh, Semantic};
use crate::scene::description::{LineKind, ObjectDesc};
use crate::world::MeshSource;

/// Where an object's mesh comes from, if not from its own keys.
#[derive(Clone, Copy)]
pub enum GivenMesh<'a> {
    BareModel(&'a Path),
    FromCode(&'a Mesh),
}

/// What one object consists of, before its own transform.
#[derive(Clone)]
pub struct ObjectMeshes {
    pub meshes: Vec<PlacedMesh>,
    pub cameras: Vec<FileCamera>,
    pub lights: Vec<FileLight>,
    pub is_z_up: bool,
    pub clips: Vec<Clip>,
    /// The one of them that has posed it.
    pub played: Option<Clip>,
}

/// How an object is loaded.
#[derive(Clone, Copy)]
pub struct Loading<'a> {
    pub given: Option<GivenMesh<'a>>,
    /// Up to which a model's animation is played.
    pub time: Option<f64>,
    /// With the bytes that each triangle is still to take.
    pub budget: (MemoryBudget, u32),
    pub is_bare: bool,
}

impl ObjectMeshes {
    pub fn new(object: &ObjectDesc, loading: Loading<'_>, resolver: &mut AssetResolver<'_>) -> Result<Self> {
        let Loading { given, time, budget, is_bare } = loading;
        let field = object
            .field
            .as_ref()
            .filter(|_| budget.0.is_for_rays())
            .map(|field| Field::new(&field.source, object.decimal, resolver));
        let field = field.transpose().map_err(|error| error.under("field"))?;
        let for_file = field.as_ref().and_then(Field::for_file);
        let mut unrefined = match given {
            Some(GivenMesh::BareModel(path)) => read_model(path, object, time, for_file, resolver)?,
            Some(GivenMesh::FromCode(mesh)) => {
                let mut mesh = mesh.clone();
                // Values that the field gives replace those that came with the mesh.
                if for_file.is_some() {
                    mesh.attributes.retain(|attribute| attribute.semantic != Semantic::Scalar);
                }
                mesh.into()
            }
            None => load(object, time, for_file, resolver)?,
        };
        let model = &mut unrefined.model;
        let clips = std::mem::take(&mut unrefined.clips);
        let played = chosen_clip(object, &clips)?.filter(|_| time.is_some()).map(|clip| clips[clip].clone());
        let cameras = std::mem::take(&mut model.cameras);
        let lights = std::mem::take(&mut model.lights);
        // No patch format states an up axis, but the teapot and its followers all have Z.
        let is_z_up = model.is_z_up || unrefined.tessellation_time.is_some();
        let field_origin = field.as_ref().map_or(0.0, Field::origin) + unrefined.field_origin;
        let library = Arc::new(std::mem::take(&mut model.library));
        let source = MeshSource { library, field_origin, ..MeshSource::default() };

        let draws_loose = object.loose.unwrap_or(is_bare && budget.0.is_for_rays());
        let mut meshes = take_capsules(object, model, &source, (draws_loose, budget.0), field.as_ref(), resolver)?;
        // Instances and parts that move are worth keeping apart, if nothing numbers the vertices of the whole.
        let moves = model.motions.iter().any(|&motion| motion > Motion::Still);
        let places = model.places(&model.placements);
        if object.modifiers.is_empty() && field.is_none() && (moves || places.iter().any(|places| places.len() > 1)) {
            let FlatModel { meshes: parts, motions, .. } = unrefined.model;
            for (number, (mesh, places)) in parts.into_iter().zip(places).enumerate().filter(|own| !own.1.1.is_empty())
            {
                let motion = motions.get(number).copied().unwrap_or_default();
                meshes.push(PlacedMesh::new(RefinedMesh { motion, ..RefinedMesh::new(mesh, source.clone()) }, places));
            }
        } else if !model.placements.is_empty() {
            let place = DAffine3::from_translation(model.origin);
            let mut refined = refine(object, unrefined, source, field, budget, resolver)?;
            refined.motion = if moves { Motion::Deforming } else { Motion::Still };
            meshes.insert(0, PlacedMesh::new(refined, vec![place]));
        }
        Ok(Self { meshes, cameras, lights, is_z_up, clips, played })
    }
}

/// All its faces as one mesh, with its modifiers applied.
fn refine(
    object: &ObjectDesc,
    Unrefined { mut model, cage, tessellation_time, sheets, at_rest, .. }: Unrefined,
    source: MeshSource,
    field: Option<Field>,
    mut budget: (MemoryBudget, u32),
    resolver: &mut AssetResolver<'_>,
) -> Result<RefinedMesh> {
    let source = MeshSource {
        cage,
        shows_cage: object.lines.contains(&LineKind::Cage),
        is_tessellated: tessellation_time.is_some(),
        dropped: std::mem::take(&mut model.dropped),
        origin: model.origin,
        ..source
    };
    let mut refined = RefinedMesh { tessellation_time, ..RefinedMesh::new(model.into_mesh()?, source) };
    if let Some((path, share)) = &object.next_file {
        let next = read_mesh(path, refined.source.origin, resolver.loader).map_err(|error| error.under("file"))?;
        if refined.mesh_mut().morph(&next, *share).is_err() {
            resolver
                .loader
                .warnings
                .push("a sequence whose faces change from file to file is not blurred; give all the same faces");
        }
    }
    if let Some(at_rest) = at_rest.filter(|own| {
        own.faces.corners == refined.mesh.faces.corners && own.positions.len() == refined.mesh.positions.len()
    }) {
        refined.mesh_mut().set_attribute(Attribute::per_vertex(Semantic::RestPosition, at_rest.positions));
    }
    if let Some(field) = field {
        let origin = refined.source.origin;
        let measure =
            field.apply(object, refined.mesh_mut(), origin, resolver).map_err(|error| error.under("field"))?;
        refined.source.field_range = range_of(&refined.mesh, false);
        // Measuring takes the whole fine mesh.
        budget.0 = if measure.is_some() { MemoryBudget::TracingPlainTriangles } else { budget.0 };
        refined.measure = measure;
    }
    refined.apply(object, sheets, budget, resolver)?;
    refined.mesh_mut().attributes.retain(|attribute| attribute.semantic != Semantic::RestPosition);
    if refined.mesh.faces.len() == 0 {
        bail!("the mesh has no face");
    }
    if refined.fine.is_none() {
        refined.measure_field()?;
    }
    Ok(refined)
}
