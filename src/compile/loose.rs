//! An object's points and lines, as balls and tubes.

use std::collections::BTreeMap;

use super::assets::AssetResolver;
use super::budget::MemoryBudget;
use super::fields::{Field, range_of};
use super::modifiers::{PlacedMesh, RefinedMesh};
use super::unrefined::read_model;
use crate::base::units::grouped;
use crate::base::{Error, Result, bail, limits};
use crate::io::FlatModel;
use crate::mesh::{Capsules, Loose, Mesh};
use crate::scene::description::{ObjectDesc, ShapeDesc};
use crate::world::MeshSource;

/// Its place in the order, in the BVH's blocks, and in its nodes.
const BYTES_PER_CAPSULE: u32 = 60;

/// Takes from a model what the object draws as capsules. `points` and `lines` leave it no faces.
pub fn take_capsules(
    object: &ObjectDesc,
    model: &mut FlatModel,
    source: &MeshSource,
    (draws_loose, budget): (bool, MemoryBudget),
    field: Option<&Field>,
    resolver: &mut AssetResolver<'_>,
) -> Result<Vec<PlacedMesh>> {
    let radius = match &object.shape {
        ShapeDesc::Points { .. } | ShapeDesc::Lines { .. } if budget == MemoryBudget::Writing => {
            bail!("points and lines have no faces to write")
        }
        ShapeDesc::Points { radius, .. } | ShapeDesc::Lines { radius, .. } => {
            make_loose(model, &object.shape)?;
            radius
        }
        ShapeDesc::Mesh { radius, .. } if draws_loose && budget != MemoryBudget::Writing => {
            if model.placements.is_empty() && !object.modifiers.is_empty() {
                bail!("the file has no faces, and its points and lines cannot be modified");
            }
            radius
        }
        _ => {
            model.require_faces().map_err(|error| error.under("file"))?;
            let count: usize = model.loose.values().map(Loose::len).sum();
            if count > 0 && object.loose.is_none() {
                let fix = if budget.is_for_rays() { "; `loose = true` draws them" } else { "" };
                resolver.loader.warnings.push(format!(
                    "points and lines are no faces, so {} of the model's do not count{fix}",
                    grouped(count)
                ));
            }
            return Ok(Vec::new());
        }
    };
    if let Some((path, share)) = &object.next_file
        && !model.loose.is_empty()
    {
        let mut next = read_model(path, object, None, None, resolver)?.model;
        make_loose(&mut next, &object.shape)?;
        if !move_towards(model, &next, *share as f32) {
            resolver.loader.warnings.push("a sequence whose number of points changes from file to file is not blurred");
        }
    }
    // Of a model that has faces, the field is for those.
    let field = field.filter(|_| model.placements.is_empty());
    let mut places = model.places(&model.loose_placements);
    let mut meshes = Vec::new();
    for (number, mut loose) in std::mem::take(&mut model.loose) {
        let places = std::mem::take(&mut places[number]);
        if places.is_empty() || loose.len() == 0 {
            continue;
        }
        limits::check("points and lines", loose.len() as u128, limits::TRIANGLES, BYTES_PER_CAPSULE)?;
        if let Some(field) = field {
            field.apply_to_points(&mut loose.vertices, &places[0], resolver).map_err(|error| error.under("field"))?;
        }
        let source = MeshSource { field_range: range_of(&loose.vertices, false), ..source.clone() };
        let capsules = Capsules::new(loose, radius.map(|radius| radius.0 as f32));
        let bounds = capsules.bounds();
        let motion = model.motions.get(number).copied().unwrap_or_default();
        let refined =
            RefinedMesh { capsules: Some(capsules.into()), motion, ..RefinedMesh::new(Mesh::default(), source) };
        meshes.push(PlacedMesh { refined, bounds, places });
    }
    if meshes.is_empty() && model.placements.is_empty() {
        bail!("there are no points or lines to draw");
    }
    Ok(meshes)
}

/// Leaves the model of a `points` or `lines` object nothing but those. Any other stays as it is.
fn make_loose(model: &mut FlatModel, shape: &ShapeDesc) -> Result<()> {
    match shape {
        ShapeDesc::Points { .. } => remake(model, |mesh, loose| Ok(points(mesh, loose))),
        ShapeDesc::Lines { polylines, .. } => remake(model, |mesh, loose| lines(mesh, loose, polylines.as_deref())),
        _ => Ok(()),
    }
}

/// Moves the points and lines a share of the way to where the `next` file has them. Returns whether all are there too.
fn move_towards(model: &mut FlatModel, next: &FlatModel, share: f32) -> bool {
    let places = model.places(&model.loose_placements);
    let next_places = next.places(&next.loose_placements);
    let mut is_whole = true;
    for (&number, loose) in &mut model.loose {
        let Some(place) = places[number].first() else { continue };
        let positions = &mut loose.vertices.positions;
        let target = next.loose.get(&number).filter(|target| target.vertices.positions.len() == positions.len());
        let Some((target, next_place)) = target.and_then(|target| Some((target, next_places[number].first()?))) else {
            is_whole = false;
            continue;
        };
        // Each file's positions are measured from an origin of its own.
        let to_own = place.inverse() * *next_place;
        for (position, end) in positions.iter_mut().zip(&target.vertices.positions) {
            *position = position.lerp(to_own.transform_point3(end.as_dvec3()).as_vec3(), share);
        }
    }
    is_whole
}

/// A file's cloud, or else the vertices of its faces or lines.
fn points(mesh: Mesh, loose: Option<Loose>) -> Loose {
    match loose {
        Some(cloud @ Loose { segments: None, .. }) => cloud,
        // A cloud with gaps lists the vertices that are points.
        Some(cloud) if mesh.faces.len() == 0 && !cloud.has_lines() => cloud,
        Some(lines) if mesh.faces.len() == 0 => Loose::points(lines.vertices),
        _ => Loose::points(mesh),
    }
}

/// Replaces each mesh, and what lies loose beside it, by loose geometry alone.
fn remake(model: &mut FlatModel, make: impl Fn(Mesh, Option<Loose>) -> Result<Loose>) -> Result<()> {
    let faces = std::mem::take(&mut model.placements);
    let is_new = |&(mesh, _): &(usize, _)| !model.loose.contains_key(&mesh);
    model.loose_placements.extend(Vec::from_iter(faces.into_iter().filter(is_new)));
    let mut loose = BTreeMap::new();
    for (number, mesh) in model.meshes.iter_mut().enumerate() {
        loose.insert(number, make(std::mem::take(mesh), model.loose.remove(&number))?);
    }
    model.loose = loose;
    Ok(())
}

/// The `polylines`, or else the file's lines, the polygons' edges, or one line through all points.
fn lines(mesh: Mesh, loose: Option<Loose>, polylines: Option<&[Vec<u32>]>) -> Result<Loose> {
    let mesh = match loose {
        Some(loose) if polylines.is_none() && loose.has_lines() => return Ok(loose),
        Some(loose) if mesh.faces.len() == 0 => loose.vertices,
        _ => mesh,
    };
    let count = mesh.positions.len() as u32;
    let segments = match polylines {
        Some(polylines) => {
            for (number, polyline) in polylines.iter().enumerate() {
                if let Some(vertex) = polyline.iter().find(|&&vertex| vertex >= count) {
                    let cause = format!("it uses vertex {vertex}, but there are only {count}, counted from 0");
                    return Err(Error::new(cause).under(number).under("polylines"));
                }
            }
            polylines.iter().flat_map(|polyline| Loose::polyline(polyline)).collect()
        }
        None if mesh.faces.len() > 0 => mesh.edges().list.iter().map(|edge| edge.ends).collect(),
        None => Loose::polyline(&Vec::from_iter(0..count)).collect(),
    };
    Ok(Loose::lines(mesh, segments))
}
