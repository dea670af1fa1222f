//! An object's meshes: read, tessellated or swept, and then modified.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DAffine3, DVec3, Vec3};

use super::description::{Form, Item, Modifier, PatchEntry, Path as WrittenCurve};
use super::values::CurvePoint;
use crate::error::{Error, Result, bail, printable};
use crate::format::{Content, DEFAULT_RESOLUTION, FileCamera, Loader, Model, Palette, files, patches, text};
use crate::mesh::halfedge::{HalfEdgeMesh, VertexId};
use crate::mesh::{LostTriangles, Mesh};
use crate::surface::smooth::SmoothSurface;
use crate::surface::{Curve, Patch, Scheme};

/// Cages with more edges than this would hide the surface.
const MOST_CAGE_EDGES: usize = 20_000;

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

/// Finds the files that a scene names.
pub struct Finder<'a> {
    pub folder: &'a Path,
    pub loader: &'a mut Loader,
}

impl Finder<'_> {
    /// Errors are placed under the key `file`.
    pub fn read<T>(&mut self, name: &str, parse: impl FnOnce(&[u8], &Path, &mut Loader) -> Result<T>) -> Result<T> {
        self.find(name).and_then(|path| self.parse(&path, parse)).map_err(|error| error.under("file"))
    }

    pub fn parse<T>(&mut self, path: &Path, parse: impl FnOnce(&[u8], &Path, &mut Loader) -> Result<T>) -> Result<T> {
        let bytes = self.loader.read(path)?;
        self.loader.about(path, |loader| parse(&bytes, path, loader))
    }

    pub fn find(&mut self, name: &str) -> Result<PathBuf> {
        let expected = self.folder.join(name.replace('\\', "/"));
        match files::locate(self.folder, name) {
            Some(path) if path == expected || path == self.folder.join(name) => Ok(path),
            Some(path) => {
                self.loader.warnings.push(format!("`{}` is missing, so {} was used", printable(name), path.display()));
                Ok(path)
            }
            None if name.contains(char::is_control) => {
                Err(Error::new(format!("a backslash has turned into an escape in \"{}\"", printable(name)))
                    .help("write paths with `/`, or put them in 'single quotes'"))
            }
            None => {
                // Reading it is what makes the loader watch for it.
                let reason =
                    self.loader.read(&expected).err().map(|error| error.cause().to_owned()).unwrap_or_default();
                Err(Error::new(format!("{}: {reason}", expected.display()))
                    .help("paths are relative to the scene file"))
            }
        }
    }
}

pub fn read_curve(bytes: &[u8], _: &Path, loader: &mut Loader) -> Result<Curve> {
    patches::read_bzc(&text::decode(bytes), &mut loader.warnings)
}

impl Source {
    /// `given` stands in for what the object's form would load.
    pub fn new(item: &Item, given: Option<Content>, finder: &mut Finder<'_>) -> Result<Self> {
        let resolution = item.resolution.map_or(DEFAULT_RESOLUTION, |resolution| resolution.0);
        let content = given.map_or_else(|| content(&item.form, resolution, finder), Ok)?;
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
        let (mut geometry, start) = (Geometry { mesh: model.into_mesh()?, ..blank }, Instant::now());
        for (number, modifier) in item.modifiers.iter().enumerate() {
            geometry.modify(modifier, finder).map_err(|error| error.under(number).under("modifiers"))?;
        }
        source.geometries.push((Geometry { modify_time: start.elapsed(), ..geometry }, vec![DAffine3::IDENTITY]));
        Ok(source)
    }
}

fn content(form: &Form, resolution: u32, finder: &mut Finder<'_>) -> Result<Content> {
    let mesh = match form {
        Form::Mesh { file: Some(file), vertices: None, faces: None } => return finder.read(file, Content::parse),
        Form::Mesh { file: None, vertices: Some(vertices), faces: Some(faces) } => {
            let mesh = Mesh::new(vertices.iter().map(|&vertex| DVec3::from(vertex).as_vec3().into()), faces);
            mesh.and_then(
                |mesh| if mesh.faces.len() > 0 { Ok(mesh) } else { bail!("there is no face of three corners") },
            )
            .map_err(|error| error.under("faces"))?
        }
        Form::Bezier { file: Some(file), patches: None } => {
            return match finder.read(file, Content::parse)? {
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
        Form::Lathe { profile, segments } => curve(profile, finder)
            .map_err(|error| error.under("profile"))?
            .lathe(resolution, segments.map_or(64, |count| count.0))?,
        Form::Tube { path, radius, segments, caps } => {
            let path = curve(path, finder).map_err(|error| error.under("path"))?;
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
    let (row_length, side) = (rows.first().map_or(0, Vec::len), points.len().isqrt());
    match is_flat.iter().filter(|&&is_flat| is_flat).count() {
        0 if rows.iter().all(|row| row.len() == row_length) && points.len() == rows.len() * row_length => {
            Patch::new(row_length, &points)
        }
        flat if flat == rows.len() && flat == points.len() && side * side == flat => Patch::new(side, &points),
        _ => bail!("a patch is rows of equally many [x, y, z], or a flat list of 4, 9, 16 or more of them"),
    }
}

fn curve(written: &WrittenCurve, finder: &mut Finder<'_>) -> Result<Curve> {
    let plain = |points: &[CurvePoint]| points.iter().map(|point| point.0).collect::<Vec<_>>();
    match written {
        WrittenCurve::Bezier { points: Some(points), file: None } => Curve::bezier(&plain(points)),
        WrittenCurve::Bezier { points: None, file: Some(file) } => finder.read(file, read_curve),
        WrittenCurve::Bezier { .. } => bail!("give either `points` or `file`"),
        WrittenCurve::Hermite { points, tangents } => Curve::hermite(&plain(points), &plain(tangents)),
        WrittenCurve::CatmullRom { points } => Curve::catmull_rom(&plain(points)),
    }
}

impl Geometry {
    fn modify(&mut self, modifier: &Modifier, finder: &mut Finder<'_>) -> Result<()> {
        if self.polish.is_some() {
            bail!("nothing can follow a modifier with `polish`");
        }
        let mesh = &mut self.mesh;
        (mesh.normals, self.lost) = (None, LostTriangles::default());
        match *modifier {
            Modifier::Subdivide { scheme, polish: true, .. } if !matches!(scheme, Scheme::PpsLoop | Scheme::PpsPn) => {
                Err(Error::new("this is for `pps-loop` and `pps-pn`").under("polish"))
            }
            Modifier::Subdivide { scheme, levels, limit, polish } => {
                if self.cage.is_empty() && mesh.faces.corners.len() <= 2 * MOST_CAGE_EDGES {
                    self.cage = mesh.edges().list.iter().map(|edge| edge.ends.map(|end| mesh.position(end))).collect();
                }
                let (refined, surface) =
                    mesh.refined(scheme, levels.unwrap_or(1), limit, &mut finder.loader.warnings)?;
                (*mesh, self.polish) =
                    (refined, surface.filter(|_| polish).map(|surface| (surface.into(), levels.unwrap_or(1))));
                Ok(())
            }
            Modifier::Crease { ref edges, angle, sharpness } => {
                match (edges, angle, sharpness.map_or(f32::INFINITY, |sharpness| sharpness.0)) {
                    (Some(edges), None, sharpness) => mesh.crease(edges, sharpness),
                    (None, Some(angle), sharpness) => mesh.crease_by_angle(angle.0, sharpness),
                    _ => bail!("give either `edges` or `angle`"),
                }
            }
            Modifier::Flip { ref edges } => edit(mesh, edges, HalfEdgeMesh::flip),
            Modifier::Split { ref edges } => edit(mesh, edges, HalfEdgeMesh::split),
            Modifier::Collapse { ref edges } => edit(mesh, edges, HalfEdgeMesh::collapse),
            Modifier::Smooth { factor, iterations } => mesh.smooth(factor.unwrap_or(0.5), iterations.unwrap_or(1)),
            Modifier::Weld { distance } => mesh.weld(
                distance.map_or_else(|| 1e-6 * f64::from(mesh.bounds().size().max_element()), |distance| distance.0),
            ),
            Modifier::Morph { ref file, weight } => {
                let target = finder.read(file, |bytes, path, loader| {
                    Content::parse(bytes, path, loader)?.into_model(DEFAULT_RESOLUTION).and_then(Model::into_mesh)
                })?;
                mesh.morph(&target, weight)
            }
            Modifier::Triangulate {} => {
                mesh.triangulate();
                Ok(())
            }
        }
    }
}

fn edit<T>(
    mesh: &mut Mesh,
    edges: &[[u32; 2]],
    edit: fn(&mut HalfEdgeMesh, VertexId, VertexId) -> Result<T>,
) -> Result<()> {
    let mut linked = HalfEdgeMesh::from(&*mesh);
    edges.iter().try_for_each(|&[a, b]| edit(&mut linked, VertexId(a), VertexId(b)).map(drop))?;
    *mesh = Mesh::from(&linked);
    Ok(())
}
