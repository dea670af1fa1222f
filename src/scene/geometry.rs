//! An object's meshes: read, tessellated or swept.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DAffine3, DVec3, Vec3};

use super::description::{Form, Item, Modifier, PatchEntry, Path as WrittenCurve};
use super::finder::AssetResolver;
use super::values::CurvePoint;
use crate::base::{Error, Result, bail};
use crate::io::{Content, DEFAULT_RESOLUTION, FileCamera, Loader, Palette, patches, text};
use crate::mesh::{LostTriangles, Mesh};
use crate::surface::smooth::SmoothSurface;
use crate::surface::{Curve, Patch};

#[derive(Clone, Default)]
pub struct Geometry {
    pub mesh: Mesh,
    pub palette: Arc<Palette>,
    /// The edges before subdivision, or the control nets of patches.
    pub cage: Vec<[Vec3; 2]>,
    /// The surface that hits are moved onto, and the level at which it was tessellated.
    pub polish: Option<(Arc<SmoothSurface>, u32)>,
    pub lost: LostTriangles,
    /// How long tessellating took, if it is made of Bézier patches.
    pub tessellation_time: Option<Duration>,
    pub modify_time: Duration,
}

/// What one object consists of, before its own transform.
pub struct Source {
    /// Each with the places where its file puts it.
    pub geometries: Vec<(Geometry, Vec<DAffine3>)>,
    pub camera: Option<FileCamera>,
}

pub fn read_curve(bytes: &[u8], _: &Path, loader: &mut Loader) -> Result<Curve> {
    patches::read_bzc(&text::decode(bytes), &mut loader.warnings)
}

impl Source {
    /// `given` stands in for what the object's form would load. `later_bytes` are what each triangle is still to take.
    pub fn new(
        item: &Item,
        given: Option<Content>,
        later_bytes: u32,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<Self> {
        let resolution = item.resolution.map_or(DEFAULT_RESOLUTION, |resolution| resolution.0);
        let content = given.map_or_else(|| content(&item.form, resolution, resolver), Ok)?;
        let (is_patches, cage) = match &content {
            Content::Patches(patches) => {
                (true, patches.iter().flat_map(Patch::net).map(|ends| ends.map(|end| end.as_vec3())).collect())
            }
            Content::Meshes(_) => (false, Vec::new()),
        };
        let start = Instant::now();
        let mut model = content.into_model(resolution).map_err(|error| error.under("resolution"))?;
        let tessellation_time = is_patches.then(|| start.elapsed());
        let blank = Geometry {
            palette: Arc::new(std::mem::take(&mut model.palette)),
            lost: std::mem::take(&mut model.lost),
            cage,
            tessellation_time,
            ..Geometry::default()
        };
        let mut source = Self { camera: model.camera, geometries: Vec::new() };

        // Instances are worth keeping if there are any, and if no modifier numbers the vertices of the whole.
        let mut places = vec![Vec::new(); model.meshes.len()];
        model.placements.iter().for_each(|&(mesh, place)| places[mesh].push(place));
        if item.modifiers.is_empty() && places.iter().any(|places| places.len() > 1) {
            let used = model.meshes.into_iter().zip(places).filter(|(_, places)| !places.is_empty());
            source.geometries = used
                .map(|(mesh, places)| {
                    (Geometry { mesh, palette: blank.palette.clone(), ..Geometry::default() }, places)
                })
                .collect();
            return Ok(source);
        }
        let mut geometry = Geometry { mesh: model.into_mesh()?, ..blank };
        let start = Instant::now();
        for (number, modifier) in item.modifiers.iter().enumerate() {
            let later_bytes =
                item.modifiers[number + 1..].iter().map(Modifier::bytes_per_triangle).fold(later_bytes, u32::max);
            geometry.modify(modifier, later_bytes, resolver).map_err(|error| error.under(number).under("modifiers"))?;
        }
        if geometry.mesh.faces.len() == 0 {
            bail!("the mesh has no face");
        }
        source.geometries.push((Geometry { modify_time: start.elapsed(), ..geometry }, vec![DAffine3::IDENTITY]));
        Ok(source)
    }
}

fn content(form: &Form, resolution: u32, resolver: &mut AssetResolver<'_>) -> Result<Content> {
    let mesh = match form {
        Form::Mesh { file: Some(file), vertices: None, faces: None } => return resolver.read(file, Content::parse),
        Form::Mesh { file: None, vertices: Some(vertices), faces: Some(faces) } => {
            let mesh = Mesh::new(vertices.iter().map(|&vertex| DVec3::from(vertex).as_vec3().into()), faces);
            mesh.and_then(
                |mesh| if mesh.faces.len() > 0 { Ok(mesh) } else { bail!("there is no face of three corners") },
            )
            .map_err(|error| error.under("faces"))?
        }
        Form::Bezier { file: Some(file), patches: None } => {
            return match resolver.read(file, Content::parse)? {
                Content::Meshes(_) => {
                    Err(Error::new("this is a mesh, not Bézier patches").help("write type = \"mesh\"").under("file"))
                }
                patches => Ok(patches),
            };
        }
        Form::Bezier { file: None, patches: Some(patches) } => {
            let read = |(number, rows): (usize, &Vec<_>)| {
                inline_patch(rows).map_err(|error| error.under(number).under("patches"))
            };
            return patches.iter().enumerate().map(read).collect::<Result<_>>().map(Content::Patches);
        }
        Form::Lathe { profile, segments } => curve(profile, resolver)
            .map_err(|error| error.under("profile"))?
            .lathe(resolution, segments.map_or(64, |count| count.0))?,
        Form::Tube { path, radius, segments, caps } => {
            let path = curve(path, resolver).map_err(|error| error.under("path"))?;
            path.tube(radius.0, resolution, segments.map_or(24, |count| count.0), caps.unwrap_or(true))?
        }
        Form::Bezier { .. } => bail!("give either `file` or `patches`"),
        _ => bail!("give either `file`, or `vertices` and `faces`"),
    };
    Ok(Content::Meshes(mesh.into()))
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

fn curve(written: &WrittenCurve, resolver: &mut AssetResolver<'_>) -> Result<Curve> {
    let plain = |points: &[CurvePoint]| points.iter().map(|point| point.0).collect::<Vec<_>>();
    match written {
        WrittenCurve::Bezier { points: Some(points), file: None } => Curve::bezier(&plain(points)),
        WrittenCurve::Bezier { points: None, file: Some(file) } => resolver.read(file, read_curve),
        WrittenCurve::Bezier { .. } => bail!("give either `points` or `file`"),
        WrittenCurve::Hermite { points, tangents } => Curve::hermite(&plain(points), &plain(tangents)),
        WrittenCurve::CatmullRom { points } => Curve::catmull_rom(&plain(points)),
    }
}
