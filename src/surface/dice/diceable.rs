//! Any surface as triangles or quads, of which any part can be sampled alone.

use std::sync::Arc;

use glam::{DAffine2, DVec2, DVec3, Vec3, Vec3A};

use super::displaced::Displacer;
use crate::base::{Result, Warnings, bail, limits};
use crate::mesh::grid::{Domain, GridLayout, TILE_LEVELS};
use crate::mesh::{Convention, Faces, Mesh, NONE, Semantic};
use crate::surface::displace::Displacement;
use crate::surface::smooth::SmoothSurface;
use crate::surface::subdivide::{FirstLevels, LocalRefiner, Neighborhood, Scheme, VertexNormals};

#[derive(Clone)]
pub struct Diceable {
    pub(super) domain: Domain,
    /// Their vertices say which faces meet. At a pole two corners are one vertex.
    pub(super) faces: Faces,
    pub(super) materials: Vec<u32>,
    /// The levels of subdivision that it took to make the faces all alike.
    pub first_level: u8,
    pub(super) shape: Arc<Shape>,
    pub(super) attributes: Arc<[(Semantic, Field)]>,
    pub normals: VertexNormals,
    /// They add up.
    pub displacements: Vec<Displacement>,
    pub(super) convention: Option<Convention>,
}

/// The position and the unit normal at a point of a face.
pub(super) type Evaluator = Box<dyn Fn(usize, DVec2) -> [DVec3; 2] + Send + Sync>;

pub(super) enum Shape {
    Subdivided(Box<LocalRefiner>),
    Parametric(Evaluator),
}

pub(super) enum Field {
    Subdivided(Box<LocalRefiner>),
    /// From a value at each corner.
    Linear(Vec<Vec3>),
}

/// A face, or a child of a part of one.
pub(super) struct Part {
    face: usize,
    to_face: DAffine2,
    /// One for the shape and for each attribute, of those that are subdivided.
    neighborhoods: Vec<Neighborhood>,
}

/// The vertices of one tile. A thread uses one for tile after tile.
#[derive(Default)]
pub(super) struct Samples {
    pub origin: DVec3,
    pub points: Vec<Vec3A>,
    /// Of any length.
    pub normals: Vec<Vec3A>,
    pub attributes: Vec<Vec<Vec3A>>,
    displacer: Displacer,
}

fn interpolated(domain: Domain, corners: &[Vec3], face: usize, at: DVec2) -> DVec3 {
    let corners = &corners[face * domain.corners()..][..domain.corners()];
    corners.iter().zip(domain.weights(at)).map(|(corner, weight)| weight * corner.as_dvec3()).sum()
}

impl Diceable {
    /// The surface of [`Mesh::subdivided`], or with `limit` its limit.
    pub fn subdivided(mesh: &Mesh, scheme: Scheme, limit: bool, warnings: &mut Warnings) -> Result<Self> {
        Self::check_cage(mesh, scheme)?;
        let levels = FirstLevels::new(mesh, scheme, warnings);
        let shape = match scheme.surface().map(|kind| SmoothSurface::of_cage(kind, &levels.cage)).transpose()? {
            Some(surface) => Shape::Parametric(Box::new(move |face, at| surface.point_and_normal(face, at))),
            None => Shape::Subdivided(LocalRefiner::new(levels.positions.clone(), scheme.rule(), limit).into()),
        };
        Ok(Self::over(levels, scheme, limit, shape))
    }

    /// The faces as they are. They are shaded flat, unless the mesh has normals.
    pub fn flat(mesh: &Mesh, warnings: &mut Warnings) -> Result<Self> {
        Self::check_cage(mesh, Scheme::Linear)?;
        let levels = FirstLevels::new(mesh, Scheme::Linear, warnings);
        let domain = levels.positions.domain();
        let points = levels.positions.corner_points();
        let normals: Option<Vec<Vec3>> =
            levels.cage.normals().filter(|_| levels.level == 0).map(|own| own.by_corner().collect());
        let evaluate = move |face: usize, at: DVec2| {
            let point = |at: DVec2| interpolated(domain, &points, face, at);
            let own = |at: DVec2| (point(at + DVec2::X) - point(at)).cross(point(at + DVec2::Y) - point(at));
            let normal = normals.as_ref().map_or_else(|| own(at), |normals| interpolated(domain, normals, face, at));
            [point(at), normal.try_normalize().unwrap_or_else(|| own(DVec2::splat(0.5)).normalize_or_zero())]
        };
        Ok(Self::over(levels, Scheme::Linear, false, Shape::Parametric(Box::new(evaluate))))
    }

    fn over(
        FirstLevels { positions, mut attributes, materials, level, cage }: FirstLevels<'_>,
        scheme: Scheme,
        limit: bool,
        shape: Shape,
    ) -> Self {
        attributes.sort_by_key(|attribute| attribute.0);
        let attributes = attributes.into_iter().map(|(semantic, charts)| match scheme.rule() {
            None => (semantic, Field::Linear(charts.corner_points())),
            rule => (semantic, Field::Subdivided(LocalRefiner::new(charts, rule, limit).into())),
        });
        Self {
            domain: positions.domain(),
            faces: positions.faces,
            convention: cage.convention,
            materials,
            first_level: level,
            shape: shape.into(),
            attributes: attributes.collect(),
            normals: VertexNormals::Own,
            displacements: Vec::new(),
        }
    }

    /// Whether a mesh can be diced at all.
    pub fn check_cage(mesh: &Mesh, scheme: Scheme) -> Result<()> {
        if mesh.faces.len() == 0 {
            bail!("cannot subdivide a mesh without faces");
        }
        let mut valences = vec![0; mesh.positions.len()];
        mesh.faces.corners.iter().for_each(|&vertex| valences[vertex as usize] += 1);
        let most = valences.into_iter().chain(mesh.faces.iter().map(<[u32]>::len)).max().unwrap_or(0);
        if most > limits::DICED_VALENCE && scheme.rule().is_some() {
            bail!("{most} edges meet at one vertex or face; the limit for dicing is {}", limits::DICED_VALENCE);
        }
        limits::check("faces", mesh.faces.corners.len() as u128 / 3, limits::TILES, 300)
    }

    /// Whether one is a copy of the other.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shape, &other.shape)
    }

    /// Equal for surfaces that can share a tiling.
    pub fn faces_key(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64_with_seed(bytemuck::cast_slice(&self.faces.corners), self.domain as u64)
    }

    /// Those that grids keep. The one other comes last.
    pub(super) fn stored_attributes(&self) -> impl Iterator<Item = Semantic> {
        self.attributes.iter().map(|attribute| attribute.0).take_while(|&semantic| semantic != Semantic::RestPosition)
    }

    pub(super) fn material(&self, face: usize) -> u32 {
        self.materials.get(face).copied().unwrap_or(NONE)
    }

    pub(super) fn displacements_of(&self, face: usize) -> impl Iterator<Item = &Displacement> + Clone {
        self.displacements.iter().filter(move |own| own.applies_to(self.material(face)))
    }

    /// The triangles and the tiles of a level, which counts from the cage.
    pub fn uniform_size(&self, levels: u32) -> [u128; 2] {
        let own = levels - u32::from(self.first_level);
        let count = |levels: u32| (self.faces.len() as u128).saturating_mul(4_u128.saturating_pow(levels));
        [count(own).saturating_mul(self.domain.corners() as u128 - 2), count(own.saturating_sub(TILE_LEVELS.into()))]
    }

    /// Refuses so many triangles in so many tiles, if they would not fit.
    pub fn check_size(&self, triangles: u128, tiles: u128) -> Result<()> {
        let floats: usize = self.stored_attributes().map(Semantic::width).sum();
        let each_tile = (700 + 20 * floats) as f64 * tiles as f64 / triangles as f64;
        let bytes = (7.0 + 0.6 * floats as f64 + each_tile).ceil() as u32;
        limits::check("triangles", triangles, limits::TRIANGLES_WITH_GRIDS, bytes)?;
        limits::check("tiles", tiles, limits::TILES, 0)
    }

    fn refiners(&self) -> impl Iterator<Item = &LocalRefiner> {
        let of_shape = if let Shape::Subdivided(refiner) = &*self.shape { Some(refiner) } else { None };
        let of_attributes = self.attributes.iter().filter_map(|(_, field)| match field {
            Field::Subdivided(refiner) => Some(refiner),
            Field::Linear(_) => None,
        });
        of_shape.into_iter().chain(of_attributes).map(|refiner| &**refiner)
    }

    pub(super) fn part(&self, face: u32) -> Part {
        let neighborhoods = self.refiners().map(|refiner| refiner.face(face)).collect();
        Part { face: face as usize, to_face: DAffine2::IDENTITY, neighborhoods }
    }

    pub(super) fn children(&self, Part { face, to_face, neighborhoods }: &Part) -> [Part; 4] {
        let mut children = [0, 1, 2, 3].map(|child| Part {
            face: *face,
            to_face: *to_face * self.domain.child(child),
            neighborhoods: Vec::new(),
        });
        for (refiner, parent) in self.refiners().zip(neighborhoods) {
            children.iter_mut().zip(refiner.children(parent)).for_each(|(child, own)| child.neighborhoods.push(own));
        }
        children
    }

    pub(super) fn sample(&self, part: &Part, layout: &GridLayout, into: &mut Samples) {
        let Samples { origin, points, normals, attributes, displacer } = into;
        attributes.resize(self.attributes.len(), Vec::new());
        attributes
            .iter_mut()
            .chain([&mut *points, normals])
            .for_each(|values| values.resize(layout.points.len(), Vec3A::ZERO));
        let places =
            || layout.points.iter().map(|at| part.to_face.transform_point2(at.as_dvec2() / layout.rate as f64));
        let displacements = self.displacements_of(part.face);
        let mut neighborhoods = part.neighborhoods.iter();
        let is_displaced = displacements.clone().next().is_some();
        let mut next = || neighborhoods.next().expect("each refiner has one");
        match &*self.shape {
            Shape::Subdivided(refiner) => {
                let own = next();
                let wanted = if is_displaced { VertexNormals::Own } else { self.normals };
                refiner.sample(own, layout, wanted, points, normals);
                *origin = own.origin;
            }
            Shape::Parametric(evaluate) => {
                for (vertex, at) in places().enumerate() {
                    let [point, normal] = evaluate(part.face, at);
                    *origin = if vertex == 0 { point } else { *origin };
                    (points[vertex], normals[vertex]) = ((point - *origin).as_vec3a(), normal.as_vec3a());
                }
            }
        }
        for ((_, field), values) in self.attributes.iter().zip(&mut *attributes) {
            match field {
                Field::Subdivided(refiner) => {
                    let own = next();
                    refiner.sample(own, layout, VertexNormals::None, values, &mut []);
                    values.iter_mut().for_each(|value| *value += own.origin.as_vec3a());
                }
                Field::Linear(corners) => {
                    values
                        .iter_mut()
                        .zip(places())
                        .for_each(|(value, at)| *value = interpolated(self.domain, corners, part.face, at).as_vec3a());
                }
            }
        }
        if is_displaced {
            let values =
                |semantic| self.attributes.iter().position(|own| own.0 == semantic).map(|own| &attributes[own][..]);
            let lookups = [Semantic::TexCoord(0), Semantic::RestPosition].map(values);
            displacer.displace(layout, *origin, points, normals, lookups, displacements);
        }
    }
}
