//! The values of an object's scalar field: read, given or measured.

use std::path::Path;
use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};

use super::assets::AssetResolver;
use super::distance::LimitSurface;
use crate::base::units::counted;
use crate::base::{Error, Result, Warnings, bail, par_extend};
use crate::io::{DecimalMark, FieldValues, FileField, Scalars, read_mesh};
use crate::mesh::{Attribute, Curvature, Mesh, Semantic};
use crate::scene::description::{Element, FieldSource, Modifier, NameOrNumber, ObjectDesc};
use crate::surface::Scheme;

/// The limit surface is tessellated as finely as this allows.
const MAX_LIMIT_TRIANGLES: u128 = 1_500_000;

pub struct Field {
    source: FieldSource,
    values: Option<Arc<Scalars>>,
}

/// What gives a mesh its field once its modifiers are done.
#[derive(Clone)]
pub enum Measure {
    Curvature(Curvature),
    Valence,
    Distance(Arc<LimitSurface>),
    /// They did not fit the mesh before its modifiers, which had so many vertices and faces.
    Values(Arc<Scalars>, [usize; 2]),
}

impl Field {
    pub fn new(
        source: &FieldSource,
        decimal_mark: Option<DecimalMark>,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<Self> {
        let (values, on) = match source {
            FieldSource::File { file, column, on } => {
                let column = column.as_ref().map(|column| match column {
                    NameOrNumber::Number(number) => number.to_string(),
                    NameOrNumber::Text(name) => name.clone(),
                });
                let parse =
                    |bytes: &[u8], path: &Path, _: &mut _| Scalars::parse(bytes, path, column.as_deref(), decimal_mark);
                (Some(resolver.read(file, parse)?), *on)
            }
            FieldSource::Values { values: Some(values), on, .. } => {
                let values = values.iter().map(|value| value.0).collect();
                (Some(Scalars::new(FieldValues { values, ..FieldValues::default() })), *on)
            }
            _ => (None, None),
        };
        let values = values.map(|mut values| {
            values.may_be_of_vertices = on != Some(Element::Faces);
            values.may_be_of_faces = on != Some(Element::Vertices);
            Arc::new(values)
        });
        Ok(Self { source: source.clone(), values })
    }

    /// What the values that it gives a mesh are measured from.
    pub fn origin(&self) -> f64 {
        let offset = if let FieldSource::Values { offset: Some(offset), .. } = self.source { offset.0 } else { 0.0 };
        offset + self.values.as_ref().map_or(0.0, |values| values.origin)
    }

    pub fn for_file(&self) -> Option<FileField<'_>> {
        match &self.source {
            FieldSource::Property { name } => Some(FileField::Property(name)),
            _ => self.values.as_deref().map(FileField::Values),
        }
    }

    /// Gives a mesh its values before its modifiers, or returns what is to do so after them.
    pub fn apply(
        &self,
        object: &ObjectDesc,
        mesh: &mut Mesh,
        origin: DVec3,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<Option<Measure>> {
        Ok(Some(match (&self.source, &self.values) {
            (_, Some(values)) if values.attach(mesh)? => return Ok(None),
            (_, Some(values)) => Measure::Values(values.clone(), [mesh.positions.len(), mesh.faces.len()]),
            (FieldSource::MeanCurvature {}, _) => Measure::Curvature(Curvature::Mean),
            (FieldSource::GaussianCurvature {}, _) => Measure::Curvature(Curvature::Gaussian),
            (FieldSource::Valence {}, _) => Measure::Valence,
            (FieldSource::LimitDistance {}, _) => Measure::Distance(limit_surface(object, mesh)?.into()),
            (FieldSource::Distance { file }, _) => Measure::Distance(other_surface(file, origin, resolver)?.into()),
            _ => return self.require_own(mesh).map(|()| None),
        }))
    }

    /// For vertices without faces, which stand at a `place` in their file.
    pub fn apply_to_points(&self, points: &mut Mesh, place: &DAffine3, resolver: &mut AssetResolver<'_>) -> Result<()> {
        match (&self.source, &self.values) {
            (_, Some(values)) => Measure::Values(values.clone(), [points.positions.len(), 0]).apply(points).map(drop),
            (FieldSource::Distance { file }, _) => {
                let surface = other_surface(file, place.translation, resolver)?;
                let values = distances(&surface, points, |point| (place.matrix3 * point.as_dvec3()).as_vec3());
                points.set_attribute(Attribute::per_vertex(Semantic::Scalar, values));
                Ok(())
            }
            (FieldSource::Property { .. } | FieldSource::Values { .. }, _) => self.require_own(points),
            _ => Err(Error::new("this needs faces, and points and lines have none").under("type")),
        }
    }

    fn require_own(&self, mesh: &Mesh) -> Result<()> {
        match (mesh.attribute(Semantic::Scalar), &self.source) {
            (Some(_), _) => Ok(()),
            (None, FieldSource::Property { .. }) => bail!("only PLY, PCD and tables of points have properties"),
            _ => bail!("the key `values` is missing"),
        }
    }
}

impl Measure {
    /// Returns the range that is worth showing.
    pub fn apply(&self, mesh: &mut Mesh) -> Result<Option<[f32; 2]>> {
        let values = match self {
            Self::Curvature(curvature) => mesh.curvatures(*curvature),
            Self::Valence => mesh.valences(),
            Self::Distance(surface) => distances(surface, mesh, |point| point),
            Self::Values(values, _) if values.attach(mesh)? => return Ok(range_of(mesh, false)),
            Self::Values(values, before) => {
                let counts = |[vertices, faces]: [usize; 2]| {
                    format!("{} and {}", counted(vertices, "vertex"), counted(faces, "face"))
                };
                let after = Some([mesh.positions.len(), mesh.faces.len()]).filter(|after| after != before);
                let after = after.map_or(String::new(), |after| format!(", and after its modifiers {}", counts(after)));
                let start = values.first_line().map_or(String::new(), |line| format!(" from line {line} on"));
                bail!("it has {}{start}, but the model has {}{after}", counted(values.len(), "value"), counts(*before));
            }
        };
        mesh.set_attribute(Attribute::per_vertex(Semantic::Scalar, values));
        let range = range_of(mesh, matches!(self, Self::Curvature(_)));
        let around = |middle: f32, [low, high]: [f32; 2]| {
            let reach = (middle - low).max(high - middle);
            [middle - reach, middle + reach]
        };
        Ok(range.map(|range| match self {
            Self::Curvature(_) => around(0.0, range),
            // The regular valence is in the middle.
            Self::Valence => around(if 2 * mesh.faces.corners.len() < 7 * mesh.faces.len() { 6.0 } else { 4.0 }, range),
            _ => [0.0, range[1]],
        }))
    }
}

/// Of the values that faces use, or of all without faces. One that is `robust` leaves out a twentieth at each end.
pub fn range_of(mesh: &Mesh, robust: bool) -> Option<[f32; 2]> {
    let view = mesh.view::<f32>(Semantic::Scalar)?;
    let mut values: Vec<f32> = if mesh.faces.len() == 0 { view.values.to_vec() } else { view.by_corner().collect() };
    values.retain(|value| value.is_finite());
    let cut = if robust { values.len() / 20 } else { 0 };
    let last = values.len().checked_sub(1)?;
    Some([cut, last - cut].map(|rank| *values.select_nth_unstable_by(rank, f32::total_cmp).1))
}

fn distances(surface: &LimitSurface, mesh: &Mesh, place: impl Fn(Vec3) -> Vec3 + Sync) -> Vec<f32> {
    let mut values = Vec::new();
    par_extend(&mut values, mesh.positions.len(), |vertex| surface.distance(place(mesh.positions[vertex])) as f32);
    values
}

/// Its triangles are the surface, whatever its normals say.
fn other_surface(file: &str, origin: DVec3, resolver: &mut AssetResolver<'_>) -> Result<LimitSurface> {
    let mesh = resolver.find(file).and_then(|path| read_mesh(&path, origin, resolver.loader));
    let Mesh { positions, faces, .. } = mesh.map_err(|error| error.under("file"))?;
    LimitSurface::new(Mesh { positions, faces, ..Mesh::default() })
}

/// That of the object's last subdivision. Without one, it is Loop's for triangles and else Catmull and Clark's.
fn limit_surface(object: &ObjectDesc, cage: &Mesh) -> Result<LimitSurface> {
    let mut cage = Mesh { attributes: Vec::new(), ..cage.clone() };
    let mut scheme = if cage.faces.are_all(3) { Scheme::Loop } else { Scheme::CatmullClark };
    let last = object.modifiers.iter().rposition(|modifier| matches!(modifier, Modifier::Subdivide { .. }));
    for (number, modifier) in object.modifiers.iter().enumerate() {
        match modifier {
            Modifier::Subdivide { scheme: own, .. } if Some(number) == last => scheme = *own,
            Modifier::Crease { edges, angle, sharpness } if last.is_none_or(|last| number < last) => {
                let sharpness = sharpness.map_or(f32::INFINITY, |sharpness| sharpness.0);
                edges.iter().try_for_each(|edges| cage.crease(edges, sharpness))?;
                angle.iter().try_for_each(|angle| cage.crease_by_angle(angle.0, sharpness))?;
            }
            _ if last.is_some_and(|last| number > last) => {}
            _ => {
                let error = Error::new("only creases may come before the subdivision whose limit is measured");
                return Err(error.help("apply the others with `halflight mesh` first").under("type"));
            }
        }
    }
    let levels = (2..=8).take_while(|&levels| scheme.triangle_count(&cage, levels) <= MAX_LIMIT_TRIANGLES).last();
    LimitSurface::new(cage.subdivided_to_limit(scheme, levels.unwrap_or(1), &mut Warnings::default())?)
}
