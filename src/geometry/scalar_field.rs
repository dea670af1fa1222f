//! Giving a mesh the values of its scalar field: those that were read, or those that are measured on the mesh.

use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};

use super::distance::LimitSurface;
use super::edits::apply_edit;
use crate::base::units::counted;
use crate::base::{Error, Result, Warnings, bail, par_extend};
use crate::io::{ScalarValues, read_mesh};
use crate::load::AssetResolver;
use crate::mesh::{Attribute, Curvature, Mesh, Semantic};
use crate::scene::description::{FieldSource, Modifier};
use crate::surface::Scheme;

/// The limit surface is tessellated as finely as this many triangles allow.
const MOST_LIMIT_TRIANGLES: u128 = 1_500_000;

pub struct ScalarField<'a> {
    pub source: &'a FieldSource,
    /// The values, if they come from a file of their own or from the scene.
    pub values: Option<&'a Arc<ScalarValues>>,
}

/// A scalar field that is evaluated once the mesh's modifiers are done.
#[derive(Clone)]
pub enum Measure {
    Curvature(Curvature),
    Valence,
    Distance(Arc<LimitSurface>),
    /// Values that did not fit the mesh as it was `before` its modifiers, and so may be for their result.
    Values {
        values: Arc<ScalarValues>,
        before: ElementCounts,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub struct ElementCounts {
    vertices: usize,
    faces: usize,
}

impl ElementCounts {
    fn of(mesh: &Mesh) -> Self {
        Self { vertices: mesh.positions.len(), faces: mesh.faces.len() }
    }

    fn in_words(self) -> String {
        format!("{} and {}", counted(self.vertices, "vertex"), counted(self.faces, "face"))
    }
}

impl ScalarField<'_> {
    /// Gives a mesh its values before its `modifiers`, or returns the measure that is to do so after them. The mesh is
    /// measured from `origin`.
    pub fn apply(
        &self,
        modifiers: &[Modifier],
        mesh: &mut Mesh,
        origin: DVec3,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<Option<Measure>> {
        let measure = match (self.source, self.values) {
            (_, Some(values)) if values.attach(mesh)? => return Ok(None),
            (_, Some(values)) => Measure::Values { values: Arc::clone(values), before: ElementCounts::of(mesh) },
            (FieldSource::MeanCurvature {}, _) => Measure::Curvature(Curvature::Mean),
            (FieldSource::GaussianCurvature {}, _) => Measure::Curvature(Curvature::Gaussian),
            (FieldSource::Valence {}, _) => Measure::Valence,
            (FieldSource::LimitDistance {}, _) => Measure::Distance(limit_surface(modifiers, mesh)?.into()),
            (FieldSource::Distance { file }, _) => Measure::Distance(other_surface(file, origin, resolver)?.into()),
            (FieldSource::File { .. } | FieldSource::Values { .. } | FieldSource::Property { .. }, None) => {
                self.require_values_of(mesh)?;
                return Ok(None);
            }
        };
        Ok(Some(measure))
    }

    /// Gives values to vertices without faces, which stand at a `place` in their model.
    pub fn apply_to_points(&self, points: &mut Mesh, place: &DAffine3, resolver: &mut AssetResolver<'_>) -> Result<()> {
        match (self.source, self.values) {
            (_, Some(values)) => attach(values, points, ElementCounts::of(points)),
            (FieldSource::Distance { file }, _) => {
                let surface = other_surface(file, place.translation, resolver)?;
                let values = distances(&surface, points, |point| (place.matrix3 * point.as_dvec3()).as_vec3());
                points.set_attribute(Attribute::per_vertex(Semantic::ScalarField, values));
                Ok(())
            }
            (FieldSource::Property { .. } | FieldSource::Values { .. }, _) => self.require_values_of(points),
            _ => Err(Error::new("this needs faces, and points and lines have none").under("type")),
        }
    }

    /// Refuses a mesh that should have brought its values along, but has none.
    fn require_values_of(&self, mesh: &Mesh) -> Result<()> {
        match (mesh.attribute(Semantic::ScalarField), self.source) {
            (Some(_), _) => Ok(()),
            (None, FieldSource::Property { .. }) => bail!("only PLY, PCD and tables of points have properties"),
            (None, _) => bail!("the key `values` is missing"),
        }
    }
}

/// Gives a mesh some values, or refuses them if they fit it neither now nor as it was `before` its modifiers.
fn attach(values: &ScalarValues, mesh: &mut Mesh, before: ElementCounts) -> Result<()> {
    if values.attach(mesh)? {
        return Ok(());
    }
    let mut cause = format!("it has {}", counted(values.len(), "value"));
    if let Some(line) = values.first_line() {
        cause += &format!(" from line {line} on");
    }
    cause += &format!(", but the model has {}", before.in_words());
    let after = ElementCounts::of(mesh);
    if after != before {
        cause += &format!(", and after its modifiers {}", after.in_words());
    }
    Err(Error::new(cause))
}

impl Measure {
    /// Gives a mesh its values, and returns the range of them that is worth showing.
    pub fn apply(&self, mesh: &mut Mesh) -> Result<Option<[f32; 2]>> {
        let values = match self {
            Self::Values { values, before } => {
                attach(values, mesh, *before)?;
                return Ok(full_range(mesh));
            }
            Self::Curvature(curvature) => mesh.curvatures(*curvature),
            Self::Valence => mesh.valences(),
            Self::Distance(surface) => distances(surface, mesh, |point| point),
        };
        mesh.set_attribute(Attribute::per_vertex(Semantic::ScalarField, values));
        Ok(match self {
            // Curvature has spikes at a few vertices, so a twentieth of the values is left out at each end.
            Self::Curvature(_) => range_without(mesh, |count| count / 20).map(|range| centered_on(0.0, range)),
            Self::Valence => {
                let is_mostly_triangles = 2 * mesh.faces.corners.len() < 7 * mesh.faces.len();
                let regular_valence = if is_mostly_triangles { 6.0 } else { 4.0 };
                full_range(mesh).map(|range| centered_on(regular_valence, range))
            }
            Self::Distance(_) | Self::Values { .. } => full_range(mesh).map(|[_, greatest]| [0.0, greatest]),
        })
    }
}

/// The smallest range that has a given `middle` and takes another range in.
fn centered_on(middle: f32, [low, high]: [f32; 2]) -> [f32; 2] {
    let reach = (middle - low).max(high - middle);
    [middle - reach, middle + reach]
}

/// The range of the values that a mesh's faces use, or of all its values if it has no faces.
pub fn full_range(mesh: &Mesh) -> Option<[f32; 2]> {
    range_without(mesh, |_| 0)
}

/// That range without some values at each end. `outliers` says how many, given the number of all.
fn range_without(mesh: &Mesh, outliers: fn(usize) -> usize) -> Option<[f32; 2]> {
    let view = mesh.view::<f32>(Semantic::ScalarField)?;
    let mut values: Vec<f32> = if mesh.faces.len() == 0 { view.values.to_vec() } else { view.by_corner().collect() };
    values.retain(|value| value.is_finite());
    let cut = outliers(values.len());
    let last = values.len().checked_sub(1)?;
    Some([cut, last - cut].map(|rank| *values.select_nth_unstable_by(rank, f32::total_cmp).1))
}

fn distances(surface: &LimitSurface, mesh: &Mesh, place: impl Fn(Vec3) -> Vec3 + Sync) -> Vec<f32> {
    let mut values = Vec::new();
    par_extend(&mut values, mesh.positions.len(), |vertex| surface.distance(place(mesh.positions[vertex])) as f32);
    values
}

/// The surface of another model's triangles, whatever its normals say.
fn other_surface(file: &str, origin: DVec3, resolver: &mut AssetResolver<'_>) -> Result<LimitSurface> {
    let path = resolver.find(file)?;
    let Mesh { positions, faces, .. } =
        read_mesh(&path, origin, resolver.loader).map_err(|error| error.under("file"))?;
    LimitSurface::new(Mesh { positions, faces, ..Mesh::default() })
}

/// The limit surface of the last subdivision among some `modifiers`. Without one, it is Loop's for a cage of triangles
/// and otherwise Catmull and Clark's.
fn limit_surface(modifiers: &[Modifier], cage: &Mesh) -> Result<LimitSurface> {
    let mut cage = cage.clone();
    cage.attributes.retain(|attribute| attribute.semantic == Semantic::Hole);
    let usual_scheme = if cage.faces.are_all(3) { Scheme::Loop } else { Scheme::CatmullClark };
    let mut scheme = cage.tags.surface.map_or(usual_scheme, Scheme::from);
    let mut before = modifiers;
    for (number, modifier) in modifiers.iter().enumerate() {
        if let Modifier::Subdivide { scheme: stated, .. } = modifier {
            scheme = *stated;
            before = &modifiers[..number];
        }
    }

    for modifier in before {
        let Some(applied) = apply_edit(&mut cage, modifier) else {
            let error =
                Error::new("only tags and edits of the cage may come before the subdivision whose limit is measured");
            return Err(error.help("apply the others with `halflight mesh` first").under("type"));
        };
        applied?;
    }
    let levels = (2..=8).take_while(|&levels| scheme.triangle_count(&cage, levels) <= MOST_LIMIT_TRIANGLES).last();
    LimitSurface::new(cage.subdivided_to_limit(scheme, levels.unwrap_or(1), &mut Warnings::default())?)
}
