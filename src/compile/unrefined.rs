//! An object's meshes before its modifiers: read, tessellated or swept.

use std::path::Path;
use std::time::{Duration, Instant};

use glam::{DVec3, Vec2, Vec3};

use super::assets::AssetResolver;
use crate::base::{Error, Result, Warnings, bail, printable};
use crate::io::patches::parse_curve;
use crate::io::{Clip, DEFAULT_RESOLUTION, FileField, FlatModel, Model, ModelFile, ModelOptions, TableOptions};
use crate::mesh::{Attribute, Mesh, Semantic, Smoothing};
use crate::scene::description::{CurveDesc, Modifier, NameOrNumber, ObjectDesc, PatchEntry, ShapeDesc};
use crate::scene::values::CurvePoint;
use crate::surface::{Curve, Patch, Sheet};

/// `None` if there is none and none is asked for.
pub fn chosen_clip(object: &ObjectDesc, clips: &[Clip]) -> Result<Option<usize>> {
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

#[derive(Default)]
pub struct Unrefined {
    pub model: FlatModel,
    /// For Bézier patches, their control nets and how long tessellating them took.
    pub cage: Vec<[Vec3; 2]>,
    pub tessellation_time: Option<Duration>,
    /// The true surface of patches, a lathe or a tube.
    pub sheets: Option<Vec<Sheet>>,
    pub clips: Vec<Clip>,
    /// A posed model as its file puts it, if it is to be displaced.
    pub at_rest: Option<Mesh>,
    /// What the values are measured from, if its field is a property of its file.
    pub field_origin: f64,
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

pub fn read_model(
    path: &Path,
    object: &ObjectDesc,
    time: Option<f64>,
    field: Option<FileField<'_>>,
    resolver: &mut AssetResolver<'_>,
) -> Result<Unrefined> {
    let options =
        ModelOptions { field, table: TableOptions { columns: &object.columns, decimal_mark: object.decimal } };
    let (file, field_origin) = resolver.model(path, options).map_err(|error| error.under("file"))?;
    let mut model: Model = match file {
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
    Ok(Unrefined {
        model: model.map_err(|error| error.under("file"))?,
        clips,
        at_rest,
        field_origin,
        ..Unrefined::default()
    })
}

pub fn load(
    object: &ObjectDesc,
    time: Option<f64>,
    field: Option<FileField<'_>>,
    resolver: &mut AssetResolver<'_>,
) -> Result<Unrefined> {
    let shape = &object.shape;
    let resolution = resolution_of(object);
    match shape {
        ShapeDesc::Mesh { file: Some(file), vertices: None, faces: None, .. }
        | ShapeDesc::Points { file: Some(file), vertices: None, .. }
        | ShapeDesc::Lines { file: Some(file), vertices: None, .. }
        | ShapeDesc::Bezier { file: Some(file), patches: None } => {
            let path = resolver.find(file).map_err(|error| error.under("file"))?;
            let unrefined = read_model(&path, object, time, field, resolver)?;
            if matches!(shape, ShapeDesc::Bezier { .. }) && unrefined.tessellation_time.is_none() {
                return Err(Error::new("this is a mesh, not Bézier patches")
                    .help("write type = \"mesh\"")
                    .under("file"));
            }
            Ok(unrefined)
        }
        ShapeDesc::Mesh { file: None, vertices: Some(vertices), faces: Some(faces), .. } => {
            let mesh = Mesh::new(vertices.iter().map(|&vertex| DVec3::from(vertex).as_vec3().into()), faces);
            mesh.and_then(|mesh| {
                if mesh.faces.len() > 0 { Ok(mesh.into()) } else { bail!("there is no face of three corners") }
            })
            .map_err(|error| error.under("faces"))
        }
        ShapeDesc::Points { file: None, vertices: Some(vertices), .. }
        | ShapeDesc::Lines { file: None, vertices: Some(vertices), .. } => {
            let mesh = Mesh::new(vertices.iter().map(|&vertex| DVec3::from(vertex).as_vec3().into()), [[0; 3]; 0]);
            mesh.map(Into::into).map_err(|error| error.under("vertices"))
        }
        ShapeDesc::Points { .. } | ShapeDesc::Lines { .. } => bail!("give either `file` or `vertices`"),
        ShapeDesc::Box { center, size } => {
            cuboid((*center).into(), size.map_or(DVec3::ONE, |size| size.0.abs())).map(Into::into)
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

/// Flat shaded, with the whole unit square of UVs on each face.
fn cuboid(center: DVec3, size: DVec3) -> Result<Mesh> {
    let corner = |bits: u32| center + size * (DVec3::from([0, 1, 2].map(|axis| f64::from(bits >> axis & 1))) - 0.5);
    let faces = [[0, 4, 6, 2], [5, 1, 3, 7], [0, 1, 5, 4], [6, 7, 3, 2], [1, 0, 2, 3], [4, 5, 7, 6]];
    let mut mesh = Mesh::new((0..8).map(|bits| corner(bits).as_vec3().into()), faces)?;
    let uvs = vec![Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y];
    mesh.set_attribute(Attribute::face_varying(Semantic::TexCoord(0), uvs, [0, 1, 2, 3].repeat(6)));
    mesh.set_smoothing(Smoothing::Flat);
    Ok(mesh)
}

fn inline_patch(rows: &[Vec<PatchEntry>]) -> Result<Patch> {
    let mut points = Vec::new();
    let mut is_flat = Vec::new();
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
        CurveDesc::Polyline { points } => Curve::polyline(&plain(points)),
    }
}
