//! Splitting a face into parts, and sampling one part on a tile's grid.

use glam::{DAffine2, DVec2, DVec3, Vec3A};

use super::diceable::{AttributeSource, Diceable, PositionSource, interpolated};
use super::displaced::{Displacer, Lookups};
use crate::mesh::Semantic;
use crate::mesh::grid::GridLayout;
use crate::surface::sample_grid::OrientedPoint;
use crate::surface::subdivide::{LocalRefiner, Neighborhood, VertexNormals};

/// A face, or one of the four children of another part.
pub struct Part {
    face: usize,
    /// The map from the part's parameters to the face's.
    to_face: DAffine2,
    /// The part's control points, with one entry for each of [`Diceable::refiners`].
    neighborhoods: Vec<Neighborhood>,
}

impl Part {
    /// The face's parameters at each vertex of a tile over the part.
    fn parameters(&self, layout: &GridLayout) -> impl Iterator<Item = DVec2> {
        layout.points.iter().map(|at| self.to_face.transform_point2(at.as_dvec2() / layout.rate as f64))
    }
}

/// The vertices of one tile. A thread reuses the memory for tile after tile.
#[derive(Default)]
pub struct Samples {
    /// A point of the tile, from which the `points` are measured.
    pub origin: DVec3,
    pub points: Vec<Vec3A>,
    /// The normals, which need not have unit length.
    pub normals: Vec<Vec3A>,
    /// The values of each of the surface's attributes.
    pub attributes: Vec<Vec<Vec3A>>,
    displacer: Displacer,
}

impl Diceable {
    /// The refiners of all that is subdivided: first of the positions, and then of the attributes.
    fn refiners(&self) -> impl Iterator<Item = &LocalRefiner> {
        let of_positions = match &*self.positions {
            PositionSource::Subdivided(refiner) => Some(&**refiner),
            PositionSource::Parametric(_) => None,
        };
        let of_attributes = self.attributes.iter().filter_map(|attribute| match &attribute.source {
            AttributeSource::Subdivided(refiner) => Some(&**refiner),
            AttributeSource::Linear(_) => None,
        });
        of_positions.into_iter().chain(of_attributes)
    }

    /// A whole face as a part.
    pub(super) fn part(&self, face: u32) -> Part {
        let neighborhoods = self.refiners().map(|refiner| refiner.face(face)).collect();
        Part { face: face as usize, to_face: DAffine2::IDENTITY, neighborhoods }
    }

    pub(super) fn children(&self, parent: &Part) -> [Part; 4] {
        let mut children = [0, 1, 2, 3].map(|child| Part {
            face: parent.face,
            to_face: parent.to_face * self.domain.child(child),
            neighborhoods: Vec::new(),
        });
        for (refiner, neighborhood) in self.refiners().zip(&parent.neighborhoods) {
            for (child, child_neighborhood) in children.iter_mut().zip(refiner.children(neighborhood)) {
                child.neighborhoods.push(child_neighborhood);
            }
        }
        children
    }

    /// Evaluates and displaces a part at every vertex of a layout.
    pub(super) fn sample(&self, part: &Part, layout: &GridLayout, samples: &mut Samples) {
        samples.attributes.resize(self.attributes.len(), Vec::new());
        for values in samples.attributes.iter_mut().chain([&mut samples.points, &mut samples.normals]) {
            values.resize(layout.points.len(), Vec3A::ZERO);
        }

        // A displacement moves points along the surface's true normals, whichever are wanted for shading.
        let displacements = self.displacements_of(part.face);
        let is_displaced = displacements.clone().next().is_some();
        let wanted_normals = if is_displaced { VertexNormals::OfSurface } else { self.normals };
        self.sample_positions(part, layout, wanted_normals, samples);
        self.sample_attributes(part, layout, &mut samples.attributes);

        if is_displaced {
            let Samples { origin, points, normals, attributes, displacer } = samples;
            let values = |semantic| {
                let index = self.attributes.iter().position(|attribute| attribute.semantic == semantic)?;
                Some(&attributes[index][..])
            };
            let lookups =
                Lookups { uvs: values(Semantic::TexCoord(0)), rest_positions: values(Semantic::RestPosition) };
            displacer.displace(layout, *origin, points, normals, lookups, displacements);
        }
    }

    fn sample_positions(&self, part: &Part, layout: &GridLayout, wanted_normals: VertexNormals, samples: &mut Samples) {
        match &*self.positions {
            PositionSource::Subdivided(refiner) => {
                let neighborhood = &part.neighborhoods[0];
                refiner.sample(neighborhood, layout, wanted_normals, &mut samples.points, &mut samples.normals);
                samples.origin = neighborhood.origin;
            }
            PositionSource::Parametric(evaluate) => {
                for (vertex, at) in part.parameters(layout).enumerate() {
                    let OrientedPoint { position, normal } = evaluate(part.face, at);
                    if vertex == 0 {
                        samples.origin = position;
                    }
                    samples.points[vertex] = (position - samples.origin).as_vec3a();
                    samples.normals[vertex] = normal.as_vec3a();
                }
            }
        }
    }

    fn sample_attributes(&self, part: &Part, layout: &GridLayout, attributes: &mut [Vec<Vec3A>]) {
        let of_positions = usize::from(matches!(*self.positions, PositionSource::Subdivided(_)));
        let mut neighborhoods = part.neighborhoods[of_positions..].iter();
        for (attribute, values) in self.attributes.iter().zip(attributes) {
            match &attribute.source {
                AttributeSource::Subdivided(refiner) => {
                    let neighborhood = neighborhoods.next().expect("each refiner has a neighbourhood");
                    refiner.sample(neighborhood, layout, VertexNormals::Skip, values, &mut []);
                    for value in values {
                        *value += neighborhood.origin.as_vec3a();
                    }
                }
                AttributeSource::Linear(corners) => {
                    for (value, at) in values.iter_mut().zip(part.parameters(layout)) {
                        *value = interpolated(self.domain, corners, part.face, at).as_vec3a();
                    }
                }
            }
        }
    }
}
