//! An object's meshes: read, tessellated or swept.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DAffine3, DVec3, Vec3};

use super::assets::AssetResolver;
use super::budget::MemoryBudget;
use super::modifiers::RefinedMesh;
use crate::base::{Error, Result, Warnings, bail, printable};
use crate::io::patches::parse_curve;
use crate::io::{Clip, DEFAULT_RESOLUTION, FileCamera, FileLight, FlatModel, Model, ModelFile, Motion, read_mesh};
use crate::math::Aabb;
use crate::mesh::{Attribute, Mesh, Semantic};
use crate::scene::description::{CurveDesc, Modifier, NameOrNumber, ObjectDesc, PatchEntry, ShapeDesc};
use crate::scene::values::CurvePoint;
use crate::surface::{Curve, Patch, Sheet};
use crate::world::MeshSource;

/// Where an object's mesh comes from, if not from its own keys.
#[derive(Clone, Copy)]
pub enum GivenMesh<'a> {
    BareModel(&'a Path),
    FromCode(&'a Mesh),
}

/// A mesh with its box, and the places where its file puts it.
#[derive(Clone)]
pub struct PlacedMesh {
    pub refined: RefinedMesh,
    pub bounds: Aabb,
    pub places: Vec<DAffine3>,
}

impl PlacedMesh {
    fn new(refined: RefinedMesh, places: Vec<DAffine3>) -> Self {
        Self { bounds: refined.mesh.bounds(), refined, places }
    }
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

impl ObjectMeshes {
    /// A model's animation is played up to the `time`. `budget` comes with the bytes that each triangle is still to take.
    pub fn new(
        object: &ObjectDesc,
        given: Option<GivenMesh<'_>>,
        time: Option<f64>,
        budget: (MemoryBudget, u32),
        resolver: &mut AssetResolver<'_>,
    ) -> Result<Self> {
        let unrefined = match given {
            Some(GivenMesh::BareModel(path)) => read_model(path, object, time, resolver)?,
            Some(GivenMesh::FromCode(mesh)) => mesh.clone().into(),
            None => load(object, time, resolver)?,
        };
        let Unrefined { mut model, cage, tessellation_time, sheets, clips, at_rest } = unrefined;
        let played = chosen_clip(object, &clips)?.filter(|_| time.is_some()).map(|clip| clips[clip].clone());
        let (cameras, lights) = (std::mem::take(&mut model.cameras), std::mem::take(&mut model.lights));
        let (library, origin) = (Arc::new(std::mem::take(&mut model.library)), model.origin);
        // No patch format states an up axis, but the teapot and its followers all have Z.
        let is_z_up = model.is_z_up || tessellation_time.is_some();
        let from_origin = DAffine3::from_translation(origin);

        // Instances and parts that move are worth keeping apart, if no modifier numbers the vertices of the whole.
        let (mut places, motions) = (vec![Vec::new(); model.meshes.len()], std::mem::take(&mut model.motions));
        model.placements.iter().for_each(|&(mesh, place)| places[mesh].push(from_origin * place));
        let moves = motions.iter().any(|&motion| motion > Motion::Still);
        if object.modifiers.is_empty() && (moves || places.iter().any(|places| places.len() > 1)) {
            let source = MeshSource { library, ..MeshSource::default() };
            let used = model.meshes.into_iter().zip(places).enumerate().filter(|(_, (_, places))| !places.is_empty());
            let meshes = used.map(|(number, (mesh, places))| {
                let motion = motions.get(number).copied().unwrap_or_default();
                PlacedMesh::new(RefinedMesh { motion, ..RefinedMesh::new(mesh, source.clone()) }, places)
            });
            return Ok(Self { meshes: meshes.collect(), cameras, lights, is_z_up, clips, played });
        }

        let source = MeshSource {
            library,
            cage,
            polish: None,
            is_tessellated: tessellation_time.is_some(),
            dropped: std::mem::take(&mut model.dropped),
            is_displaced: false,
            has_implied_normals: false,
            origin,
        };
        let motion = if moves { Motion::Deforming } else { Motion::Still };
        let mut refined = RefinedMesh { tessellation_time, motion, ..RefinedMesh::new(model.into_mesh()?, source) };
        if let Some((path, share)) = &object.next_file {
            let next = read_mesh(path, origin, resolver.loader).map_err(|error| error.under("file"))?;
            if refined.mesh_mut().morph(&next, *share).is_err() {
                resolver.loader.warnings.push("a sequence whose faces change from file to file is not blurred");
            }
        }
        if let Some(at_rest) = at_rest.filter(|own| {
            own.faces.corners == refined.mesh.faces.corners && own.positions.len() == refined.mesh.positions.len()
        }) {
            refined.mesh_mut().set_attribute(Attribute::per_vertex(Semantic::RestPosition, at_rest.positions));
        }
        refined.apply(object, sheets, budget, resolver)?;
        refined.mesh_mut().attributes.retain(|attribute| attribute.semantic != Semantic::RestPosition);
        if refined.mesh.faces.len() == 0 {
            bail!("the mesh has no face");
        }
        Ok(Self { meshes: vec![PlacedMesh::new(refined, vec![from_origin])], cameras, lights, is_z_up, clips, played })
    }
}

/// `None` if there is none and none is asked for.
fn chosen_clip(object: &ObjectDesc, clips: &[Clip]) -> Result<Option<usize>> {
    let (found, name) = match &object.clip {
        None => return Ok((!clips.is_empty()).then_some(0)),
        Some(NameOrNumber::Number(number)) => (None, number.to_string()),
        Some(NameOrNumber::Text(name)) => (clips.iter().position(|clip| clip.name == *name), name.clone()),
    };
    found.or(name.parse().ok().filter(|&number| number < clips.len())).map(Some).ok_or_else(|| {
        let names: Vec<String> = clips.iter().map(|clip| format!("`{}`", printable(&clip.name))).collect();
        let help =
            if names.is_empty() { "it has no animation".to_owned() } else { format!("it has {}", names.join(", ")) };
        Error::new(format!("the model has no clip `{}`", printable(&name))).help(help).under("clip")
    })
}

/// An object's meshes before its modifiers.
#[derive(Default)]
struct Unrefined {
    model: FlatModel,
    /// For Bézier patches, their control nets and how long tessellating them took.
    cage: Vec<[Vec3; 2]>,
    tessellation_time: Option<Duration>,
    /// The true surface of patches, a lathe or a tube.
    sheets: Option<Vec<Sheet>>,
    clips: Vec<Clip>,
    /// A posed model as its file puts it, if it is to be displaced.
    at_rest: Option<Mesh>,
}

impl From<Mesh> for Unrefined {
    fn from(mesh: Mesh) -> Self {
        Self { model: mesh.into(), ..Self::default() }
    }
}

fn tessellate(patches: &[Patch], resolution: u32) -> Result<Unrefined> {
    let start = Instant::now();
    let model = Patch::tessellate(patches, resolution).map_err(|error| error.under("resolution"))?.into();
    let tessellation_time = Some(start.elapsed());
    let cage = patches.iter().flat_map(Patch::net).map(|ends| ends.map(|end| end.as_vec3())).collect();
    Ok(Unrefined {
        model,
        cage,
        tessellation_time,
        sheets: Some(patches.iter().cloned().map(Patch::into_sheet).collect()),
        ..Unrefined::default()
    })
}

fn resolution_of(object: &ObjectDesc) -> u32 {
    object.resolution.map_or(DEFAULT_RESOLUTION, |resolution| resolution.0)
}

fn read_model(
    path: &Path,
    object: &ObjectDesc,
    time: Option<f64>,
    resolver: &mut AssetResolver<'_>,
) -> Result<Unrefined> {
    let mut model: Model = match resolver.model(path).map_err(|error| error.under("file"))? {
        ModelFile::Patches(patches) => return tessellate(&patches, resolution_of(object)),
        ModelFile::Meshes(model) => model,
    };
    let rig = model.rig.take();
    let clips = rig.as_ref().map_or(Vec::new(), |rig| rig.clips().to_vec());
    let clip = chosen_clip(object, &clips)?;
    let mut at_rest = None;
    let model = resolver.loader.about(path, |loader| {
        if let (Some(rig), Some(clip), Some(time)) = (rig, clip, time) {
            if object.modifiers.iter().any(Modifier::is_displace) {
                at_rest = FlatModel::new(model.clone(), &mut Warnings::default()).and_then(FlatModel::into_mesh).ok();
            }
            let seconds = clips[clip].seconds;
            rig.pose(
                &mut model,
                clip,
                if object.repeat && seconds > 0.0 { time % seconds } else { time },
                &mut loader.warnings,
            )?;
        }
        FlatModel::new(model, &mut loader.warnings)
    });
    Ok(Unrefined { model: model.map_err(|error| error.under("file"))?, clips, at_rest, ..Unrefined::default() })
}

fn load(object: &ObjectDesc, time: Option<f64>, resolver: &mut AssetResolver<'_>) -> Result<Unrefined> {
    let (shape, resolution) = (&object.shape, resolution_of(object));
    match shape {
        ShapeDesc::Mesh { file: Some(file), vertices: None, faces: None }
        | ShapeDesc::Bezier { file: Some(file), patches: None } => {
            let path = resolver.find(file).map_err(|error| error.under("file"))?;
            let unrefined = read_model(&path, object, time, resolver)?;
            if matches!(shape, ShapeDesc::Bezier { .. }) && unrefined.tessellation_time.is_none() {
                return Err(Error::new("this is a mesh, not Bézier patches")
                    .help("write type = \"mesh\"")
                    .under("file"));
            }
            Ok(unrefined)
        }
        ShapeDesc::Mesh { file: None, vertices: Some(vertices), faces: Some(faces) } => {
            let mesh = Mesh::new(vertices.iter().map(|&vertex| DVec3::from(vertex).as_vec3().into()), faces);
            mesh.and_then(|mesh| {
                if mesh.faces.len() > 0 { Ok(mesh.into()) } else { bail!("there is no face of three corners") }
            })
            .map_err(|error| error.under("faces"))
        }
        ShapeDesc::Bezier { file: None, patches: Some(patches) } => {
            let read = |(number, rows): (usize, &Vec<_>)| {
                inline_patch(rows).map_err(|error| error.under(number).under("patches"))
            };
            tessellate(&patches.iter().enumerate().map(read).collect::<Result<Vec<_>>>()?, resolution)
        }
        ShapeDesc::Lathe { profile, segments } => {
            let profile = curve(profile, resolver).map_err(|error| error.under("profile"))?;
            let mesh = profile.lathe(resolution, segments.map_or(64, |count| count.0))?;
            Ok(Unrefined { sheets: Some(profile.lathe_sheets()), ..mesh.into() })
        }
        ShapeDesc::Tube { path, radius, segments, caps } => {
            let path = curve(path, resolver).map_err(|error| error.under("path"))?;
            let mesh = path.tube(radius.0, resolution, segments.map_or(24, |count| count.0), caps.unwrap_or(true))?;
            Ok(Unrefined { sheets: Some(path.tube_sheets(radius.0, caps.unwrap_or(true))), ..mesh.into() })
        }
        ShapeDesc::Bezier { .. } => bail!("give either `file` or `patches`"),
        _ => bail!("give either `file`, or `vertices` and `faces`"),
    }
}

fn inline_patch(rows: &[Vec<PatchEntry>]) -> Result<Patch> {
    let (mut points, mut is_flat) = (Vec::new(), Vec::new());
    for row in rows {
        is_flat.push(matches!(row[..], [PatchEntry::Number(_), ..]));
        match row[..] {
            [PatchEntry::Number(x), PatchEntry::Number(y), PatchEntry::Number(z)] => points.push([x, y, z]),
            _ => points.extend(
                row.iter().map_while(|entry| if let PatchEntry::List(point) = entry { Some(*point) } else { None }),
            ),
        }
    }
    let row_length = rows.first().map_or(0, Vec::len);
    let side = points.len().isqrt();
    match is_flat.iter().filter(|&&is_flat| is_flat).count() {
        0 if rows.iter().all(|row| row.len() == row_length) && points.len() == rows.len() * row_length => {
            Patch::new(row_length, &points)
        }
        flat if flat == rows.len() && flat == points.len() && side * side == flat => Patch::new(side, &points),
        _ => bail!("a patch is rows of equally many [x, y, z], or a flat list of 4, 9, 16 or more of them"),
    }
}

pub fn curve(desc: &CurveDesc, resolver: &mut AssetResolver<'_>) -> Result<Curve> {
    let plain = |points: &[CurvePoint]| points.iter().map(|point| point.0).collect::<Vec<_>>();
    match desc {
        CurveDesc::Bezier { points: Some(points), file: None } => Curve::bezier(&plain(points)),
        CurveDesc::Bezier { points: None, file: Some(file) } => resolver.read(file, parse_curve),
        CurveDesc::Bezier { .. } => bail!("give either `points` or `file`"),
        CurveDesc::Hermite { points, tangents } => Curve::hermite(&plain(points), &plain(tangents)),
        CurveDesc::CatmullRom { points } => Curve::catmull_rom(&plain(points)),
    }
}
