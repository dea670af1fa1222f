//! Any surface as triangles or quads, of which any part can be sampled alone.

use std::sync::Arc;

use glam::{DVec2, DVec3, Vec3};

use crate::base::{Result, Warnings, bail, limits};
use crate::mesh::grid::{Domain, TILE_LEVELS};
use crate::mesh::{Convention, Faces, Mesh, NONE, Semantic};
use crate::surface::displace::Displacement;
use crate::surface::sample_grid::OrientedPoint;
use crate::surface::smooth::SmoothSurface;
use crate::surface::subdivide::{AttributeLevel, FirstLevels, LocalRefiner, Scheme, SubdividedPoints, VertexNormals};

/// The memory that a surface to dice takes for each face of its cage.
pub(super) const BYTES_PER_FACE: u32 = 300;

/// A surface that is ready to be diced. Copies share their data.
#[derive(Clone)]
pub struct Diceable {
    pub(super) domain: Domain,
    /// The faces, whose vertex numbers serve only to say which of them meet. At a pole two corners are one vertex.
    pub(super) faces: Faces,
    /// The material of each face, unless no face has one.
    pub(super) materials: Vec<u32>,
    /// The levels of subdivision that it took to make the faces all triangles or all quads.
    pub first_level: u8,
    pub(super) positions: Arc<PositionSource>,
    /// The attributes, sorted by semantic.
    pub(super) attributes: Arc<[DicedAttribute]>,
    pub normals: VertexNormals,
    /// The displacements, whose offsets add up.
    pub displacements: Vec<Displacement>,
    pub(super) convention: Option<Convention>,
}

/// The numbers of triangles and of tiles that dicing makes.
#[derive(Clone, Copy)]
pub struct DicedSize {
    pub triangles: u128,
    pub tiles: u128,
}

/// How the points of a surface are found.
pub(super) enum PositionSource {
    Subdivided(Box<LocalRefiner>),
    /// A function of a face's number and of the parameters within that face.
    Parametric(Box<dyn Fn(usize, DVec2) -> OrientedPoint + Send + Sync>),
}

pub(super) struct DicedAttribute {
    pub semantic: Semantic,
    pub source: AttributeSource,
}

/// How the values of an attribute are found.
pub(super) enum AttributeSource {
    Subdivided(Box<LocalRefiner>),
    /// The values at the corners of each face, which are interpolated.
    Linear(Vec<Vec3>),
}

/// The value at a point of a face, linear or bilinear in the values at all faces' `corners`.
pub(super) fn interpolated(domain: Domain, corners: &[Vec3], face: usize, at: DVec2) -> DVec3 {
    let corners = &corners[face * domain.corner_count()..][..domain.corner_count()];
    corners.iter().zip(domain.weights(at)).map(|(corner, weight)| weight * corner.as_dvec3()).sum()
}

/// Faces that are not smoothed: flat triangles, or bilinear quads.
struct FlatFaces {
    domain: Domain,
    /// The position at each corner, and the stored normal if there are any.
    points: Vec<Vec3>,
    normals: Option<Vec<Vec3>>,
}

impl FlatFaces {
    fn oriented_point(&self, face: usize, at: DVec2) -> OrientedPoint {
        let point = |at: DVec2| interpolated(self.domain, &self.points, face, at);
        // The face is linear along each parameter, so a whole step gives the exact derivative.
        let face_normal = |at: DVec2| (point(at + DVec2::X) - point(at)).cross(point(at + DVec2::Y) - point(at));
        let normal = match &self.normals {
            Some(normals) => interpolated(self.domain, normals, face, at),
            None => face_normal(at),
        };
        let normal = normal.try_normalize().unwrap_or_else(|| face_normal(DVec2::splat(0.5)).normalize_or_zero());
        OrientedPoint { position: point(at), normal }
    }
}

impl Diceable {
    /// The surface of [`Mesh::subdivided`], or its limit.
    pub fn subdivided(mesh: &Mesh, scheme: Scheme, points: SubdividedPoints, warnings: &mut Warnings) -> Result<Self> {
        let limit = points == SubdividedPoints::OnLimit;
        Self::check_cage(mesh, scheme)?;
        let levels = FirstLevels::new(mesh, scheme, warnings)?;
        let positions = if let Some(kind) = scheme.surface() {
            let surface = SmoothSurface::of_cage(kind, &levels.cage)?;
            PositionSource::Parametric(Box::new(move |face, at| surface.oriented_point(face, at)))
        } else {
            PositionSource::Subdivided(LocalRefiner::new(levels.positions.clone(), scheme.rule(), limit).into())
        };
        Ok(Self::over(levels, positions, limit))
    }

    /// The faces as they are. They are shaded flat, unless the mesh has normals.
    pub fn flat(mesh: &Mesh, warnings: &mut Warnings) -> Result<Self> {
        Self::check_cage(mesh, Scheme::Linear)?;
        let levels = FirstLevels::new(mesh, Scheme::Linear, warnings)?;
        let normals = match levels.cage.normals() {
            Some(normals) if levels.level == 0 => Some(normals.by_corner().collect()),
            _ => None,
        };
        let faces = FlatFaces { domain: levels.positions.domain(), points: levels.positions.corner_points(), normals };
        let positions = PositionSource::Parametric(Box::new(move |face, at| faces.oriented_point(face, at)));
        Ok(Self::over(levels, positions, false))
    }

    /// `limit` says whether the attributes are moved to their limit.
    fn over(mut levels: FirstLevels<'_>, positions: PositionSource, limit: bool) -> Self {
        levels.attributes.sort_by_key(|attribute| attribute.semantic);
        let diced = |AttributeLevel { semantic, charts, rule }| {
            let source = match rule {
                None => AttributeSource::Linear(charts.corner_points()),
                rule => AttributeSource::Subdivided(LocalRefiner::new(charts, rule, limit).into()),
            };
            DicedAttribute { semantic, source }
        };
        // The holes are the last faces. The sources keep them, since they shape their neighbours.
        let domain = levels.positions.domain();
        let mut corners = levels.positions.faces.corners;
        corners.truncate(levels.shown_faces * domain.corner_count());
        Self {
            domain,
            faces: Faces::uniform(domain.corner_count(), corners),
            convention: levels.cage.convention,
            materials: levels.materials,
            first_level: levels.level,
            positions: positions.into(),
            attributes: levels.attributes.into_iter().map(diced).collect(),
            normals: VertexNormals::OfSurface,
            displacements: Vec::new(),
        }
    }

    /// Refuses a mesh that cannot be diced at all.
    pub fn check_cage(mesh: &Mesh, scheme: Scheme) -> Result<()> {
        if mesh.faces.len() == 0 {
            bail!("cannot subdivide a mesh without faces");
        }
        let mut valences = vec![0; mesh.positions.len()];
        for &vertex in &mesh.faces.corners {
            valences[vertex as usize] += 1;
        }
        let most = valences.into_iter().chain(mesh.faces.iter().map(<[u32]>::len)).max().unwrap_or(0);
        if most > limits::DICED_VALENCE && scheme.rule().is_some() {
            bail!("{most} edges meet at one vertex or face; the limit for dicing is {}", limits::DICED_VALENCE);
        }
        limits::check("faces", mesh.faces.corners.len() as u128 / 3, limits::TILES, BYTES_PER_FACE)
    }

    /// Whether all faces of the cage are holes.
    pub fn is_empty(&self) -> bool {
        self.faces.len() == 0
    }

    /// Whether one of the two surfaces is a copy of the other.
    pub fn is_copy_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.positions, &other.positions)
    }

    /// A hash of the faces. Surfaces with equal keys can share a tiling.
    pub fn faces_key(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64_with_seed(bytemuck::cast_slice(&self.faces.corners), self.domain as u64)
    }

    /// The attributes that the grids keep. Rest positions, which sort last, are needed only for displacing.
    pub(super) fn stored_attributes(&self) -> impl Iterator<Item = Semantic> {
        let semantics = self.attributes.iter().map(|attribute| attribute.semantic);
        semantics.take_while(|&semantic| semantic != Semantic::RestPosition)
    }

    pub(super) fn material(&self, face: usize) -> u32 {
        self.materials.get(face).copied().unwrap_or(NONE)
    }

    pub(super) fn displacements_of(&self, face: usize) -> impl Iterator<Item = &Displacement> + Clone {
        self.displacements.iter().filter(move |displacement| displacement.applies_to(self.material(face)))
    }

    /// The numbers of triangles and of tiles at a uniform level, which counts from the cage.
    pub fn uniform_size(&self, levels: u32) -> DicedSize {
        let further_levels = levels - u32::from(self.first_level);
        let faces_after = |levels: u32| (self.faces.len() as u128).saturating_mul(4_u128.saturating_pow(levels));
        let triangles = faces_after(further_levels).saturating_mul(self.domain.corner_count() as u128 - 2);
        let tiles = faces_after(further_levels.saturating_sub(TILE_LEVELS.into()));
        DicedSize { triangles, tiles }
    }

    /// Refuses a number of triangles and of tiles that is past a limit, or would not fit in memory.
    pub fn check_size(&self, size: DicedSize) -> Result<()> {
        let DicedSize { triangles, tiles } = size;
        let floats: usize = self.stored_attributes().map(Semantic::width).sum();
        // Each triangle takes some bytes of its own, and a share of those of its tile.
        let share_of_tile = (700 + 20 * floats) as f64 * tiles as f64 / triangles as f64;
        let bytes_per_triangle = (7.0 + 0.6 * floats as f64 + share_of_tile).ceil() as u32;
        limits::check("triangles", triangles, limits::TRIANGLES_WITH_GRIDS, bytes_per_triangle)?;
        limits::check("tiles", tiles, limits::TILES, 0)
    }
}
