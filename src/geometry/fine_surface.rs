//! Surfaces that are diced into grids. Dicing waits until the camera and the places of their copies are known.

use std::sync::Arc;

use glam::{DAffine2, DAffine3, DMat3, DVec2, DVec3};

use crate::base::{Error, Result, limits};
use crate::graph::Projection;
use crate::math::Aabb;
use crate::mesh::Mesh;
use crate::mesh::grid::GridMesh;
use crate::surface::VertexNormals;
use crate::surface::dice::{CollapsedTriangles, Diceable, DicingCamera, Pose, Rate, Tiling};
use crate::world::View;

/// The stand-ins for the surfaces of one model have at most this many triangles together.
const STAND_IN_TRIANGLES: u128 = 32_000;
/// The bytes that a triangle takes while grids are turned into one mesh.
const BYTES_PER_UNPACKED_TRIANGLE: u32 = 80;

#[derive(Clone)]
pub struct FineSurface {
    pub surface: Diceable,
    fineness: Fineness,
    /// The number of the modifier that asks for the dicing, if one does.
    modifier: Option<usize>,
    /// Whether the surface is written as triangles alone.
    pub is_triangulated: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fineness {
    Levels(u32),
    /// With the length of an edge in the picture.
    Pixels(f64),
    /// One pixel for the faces that are displaced. The others stay as they are.
    WhereDisplaced,
}

/// The picture that a surface is diced for.
#[derive(Clone, Copy)]
pub struct DicingTarget {
    pub view: View,
    /// The point of the scene that the geometry is measured from.
    pub origin: DVec3,
    /// The picture's width and height in pixels.
    pub size: [u32; 2],
}

impl FineSurface {
    pub fn new(mut surface: Diceable, fineness: Fineness, modifier: Option<usize>, normals: VertexNormals) -> Self {
        surface.normals = normals;
        Self { surface, fineness, modifier, is_triangulated: false }
    }

    pub fn follows_view(&self) -> bool {
        !matches!(self.fineness, Fineness::Levels(_))
    }

    /// A coarse version of the surface to frame it by, unless its cage is fine enough for that. The model has
    /// `mesh_count` meshes.
    pub fn stand_in(&self, mesh_count: usize) -> Option<Mesh> {
        let fits = |&levels: &u32| {
            self.surface.uniform_size(levels).triangles * mesh_count.max(1) as u128 <= STAND_IN_TRIANGLES
        };
        let levels = (u32::from(self.surface.first_level) + 1..).take_while(fits).last()?;
        let tiling = Tiling::uniform(&self.surface, levels).ok()?;
        let mesh = self.surface.dice(&tiling, &DAffine3::IDENTITY, CollapsedTriangles::Dropped).to_mesh();
        (mesh.faces.len() > 0).then_some(mesh)
    }

    /// How finely the `copies` of the surface must be diced for a picture, given the `bounds` of its stand-in. A surface
    /// that goes by levels has no such rate.
    pub fn rate(&self, bounds: Aabb, copies: &[DAffine3], target: &DicingTarget) -> Option<Rate> {
        let pixels = match self.fineness {
            Fineness::Levels(_) => return None,
            Fineness::Pixels(pixels) => pixels,
            Fineness::WhereDisplaced => 1.0,
        };
        let [right, up, forward] = target.view.axes;
        let rotation = DAffine3::from_mat3(DMat3::from_cols(right, up, forward).transpose());
        let to_camera = rotation * DAffine3::from_translation(-target.view.position);
        let copies: Vec<DAffine3> = copies.iter().map(|copy| to_camera * copy).collect();

        let reach: f32 = self.surface.displacements.iter().map(|displacement| displacement.reach()).sum();
        let mut rate = Rate::new(pixels, target.camera(), bounds.padded(reach), &copies);
        rate.is_for_displacement = self.fineness == Fineness::WhereDisplaced;
        Some(rate)
    }

    /// [`Tiling::adaptive`] for some poses of the surface. If that is refused, the error names the key to change.
    pub fn adaptive_tiling(&self, poses: &[Pose<'_>]) -> Result<Tiling> {
        Tiling::adaptive(poses).map_err(|error| self.locate(self.explain_too_fine(error)))
    }

    fn explain_too_fine(&self, error: Error) -> Error {
        if self.fineness == Fineness::WhereDisplaced {
            let help = "lower `displacement_scale`, or subdivide with more `pixels`";
            return error.context("cannot dice for its `disp` maps").help(help);
        }
        let or_scale = if self.surface.displacements.is_empty() { "" } else { ", or lower the displacement's `scale`" };
        let help = format!(
            "raise `pixels` (as a flag, `--subdivide SCHEME:4px`){or_scale}; doubling it takes a quarter as much"
        );
        error.context("cannot dice so finely").help(help).under("pixels")
    }

    /// The tiles to dice with: the `staged` ones of an animation if they fit, and otherwise new ones.
    pub fn choose_tiling(&self, staged: Option<&Arc<Tiling>>, rate: Option<Rate>) -> Result<Arc<Tiling>> {
        match (self.fineness, staged) {
            (Fineness::Levels(levels), _) => {
                Ok(Tiling::uniform(&self.surface, levels).map_err(|error| self.locate(error))?.into())
            }
            (_, Some(staged)) if self.fits(staged) => Ok(Arc::clone(staged)),
            _ => Ok(self.adaptive_tiling(&[Pose { surface: &self.surface, rates: rate.as_slice() }])?.into()),
        }
    }

    /// Whether a tiling was made for a surface with the same faces as this one.
    pub fn fits(&self, tiling: &Tiling) -> bool {
        tiling.faces_key == self.surface.faces_key()
    }

    /// Places an error at the modifier that asks for the dicing.
    pub fn locate(&self, error: Error) -> Error {
        match self.modifier {
            Some(number) => error.under(number).under("modifiers"),
            None => error,
        }
    }

    pub fn dice(&self, tiling: &Tiling, map: &DAffine3) -> GridMesh {
        let collapsed = if self.follows_view() { CollapsedTriangles::Dropped } else { CollapsedTriangles::Numbered };
        self.surface.dice(tiling, map, collapsed)
    }

    /// Dices the surface into one mesh, if that leaves room for `later_bytes` more for each triangle.
    pub fn to_mesh(&self, tiling: &Tiling, later_bytes: u32) -> Result<Mesh> {
        let triangles = tiling.triangle_count() as u128;
        limits::check("triangles", triangles, limits::TRIANGLES, BYTES_PER_UNPACKED_TRIANGLE + later_bytes)
            .map_err(|error| self.locate(error.context("cannot make one mesh of it").help("raise `pixels`")))?;
        let mesh = self.dice(tiling, &DAffine3::IDENTITY).to_mesh();
        if mesh.faces.len() == 0 {
            return Err(self.locate(Error::new("the surface has no area")));
        }
        Ok(if self.is_triangulated { mesh.triangulated() } else { mesh })
    }
}

impl DicingTarget {
    fn camera(&self) -> DicingCamera {
        let view = &self.view;
        let size = DVec2::from(self.size.map(f64::from));
        let pixel_width = view.screen_height() / size.y;
        let DAffine2 { matrix2, translation } = view.screen;
        DicingCamera {
            pixel_width: pixel_width * matrix2.x_axis.x.min(1.0),
            half_size: (matrix2.abs() * size + 2.0 * size.y * translation.abs()) * pixel_width / 2.0,
            is_orthographic: matches!(view.projection, Projection::Orthographic(_)),
            aperture: view.aperture,
            distance_from_origin: view.position.distance(self.origin),
        }
    }
}
