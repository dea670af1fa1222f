//! Surfaces that are diced into grids. That waits until the camera and their places are known.

use std::sync::Arc;

use glam::{DAffine2, DAffine3, DMat3, DVec2, DVec3};

use crate::base::{Error, Result, limits};
use crate::io::Projection;
use crate::math::Aabb;
use crate::mesh::Mesh;
use crate::mesh::grid::GridMesh;
use crate::scene::description::{Normals, ObjectDesc};
use crate::surface::VertexNormals;
use crate::surface::dice::{Diceable, DicingCamera, Rate, Tiling};
use crate::world::View;

/// A stand-in for a surface has about so many triangles.
const STAND_IN_TRIANGLES: u128 = 16_000;

#[derive(Clone)]
pub struct FineSurface {
    pub surface: Diceable,
    pub fineness: Fineness,
    /// The first that shows it.
    pub object: usize,
    /// The modifier that asks for it, if one does.
    pub modifier: Option<usize>,
    /// Whether it is written as triangles alone.
    pub is_triangulated: bool,
    tiling: Option<Arc<Tiling>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fineness {
    Levels(u32),
    Pixels(f64),
    /// A pixel for faces that are displaced. The others stay as they are.
    WhereDisplaced,
}

impl FineSurface {
    pub fn new(mut surface: Diceable, fineness: Fineness, modifier: Option<usize>, object: &ObjectDesc) -> Self {
        surface.normals = match (object.normals, object.hard_angle) {
            (Some(Normals::Flat), _) => VertexNormals::None,
            (Some(Normals::File), _) | (None, None) => VertexNormals::Own,
            (_, hard_angle) => VertexNormals::AreaWeighted(hard_angle.map(|angle| angle.0)),
        };
        Self { surface, fineness, object: 0, modifier, is_triangulated: false, tiling: None }
    }

    pub fn follows_view(&self) -> bool {
        !matches!(self.fineness, Fineness::Levels(_))
    }

    /// A coarse version to frame it by, unless its cage is fine enough for that.
    pub fn stand_in(&self) -> Option<Mesh> {
        let fits = |&levels: &u32| self.surface.uniform_size(levels)[0] <= 2 * STAND_IN_TRIANGLES;
        let tiling =
            Tiling::uniform(&self.surface, (u32::from(self.surface.first_level) + 1..).take_while(fits).last()?)
                .ok()?;
        Some(self.surface.dice(&tiling, &DAffine3::IDENTITY, true).to_mesh()).filter(|mesh| mesh.faces.len() > 0)
    }

    /// What all the `copies` of it need in a picture of this `size`. `None` if it goes by levels.
    pub fn rate(&self, bounds: Aabb, copies: &[DAffine3], view: &View, origin: DVec3, size: [u32; 2]) -> Option<Rate> {
        let pixels = match self.fineness {
            Fineness::Levels(_) => return None,
            Fineness::Pixels(pixels) => pixels,
            Fineness::WhereDisplaced => 1.0,
        };
        let to_camera = DMat3::from_cols(view.axes[0], view.axes[1], view.axes[2]).transpose();
        let to_camera = DAffine3::from_mat3(to_camera) * DAffine3::from_translation(-view.position);
        let reach: f32 = self.surface.displacements.iter().map(|own| own.reach()).sum();
        let copies: Vec<DAffine3> = copies.iter().map(|copy| to_camera * copy).collect();
        let bounds = Aabb { min: bounds.min - reach, max: bounds.max + reach };
        let mut rate = Rate::new(pixels, dicing_camera(view, origin, size), bounds, &copies);
        rate.is_for_displacement = self.fineness == Fineness::WhereDisplaced;
        Some(rate)
    }

    /// [`Tiling::adaptive`] for poses of it, with the key to change if that is refused.
    pub fn adaptive(&self, poses: &[(&Diceable, &[Rate])]) -> Result<Tiling> {
        let or_scale = if self.surface.displacements.is_empty() { "" } else { ", or lower the displacement's `scale`" };
        let help = format!(
            "raise `pixels` (as a flag, `--subdivide SCHEME:4px`){or_scale}; doubling it takes a quarter as much"
        );
        Tiling::adaptive(poses).map_err(|error| {
            self.locate(match self.fineness {
                Fineness::WhereDisplaced => error
                    .context("cannot dice for its `disp` maps")
                    .help("lower `displacement_scale`, or subdivide with more `pixels`"),
                _ => error.context("cannot dice so finely").help(help).under("pixels"),
            })
        })
    }

    /// Takes the `staged` tiles if they fit, and else chooses its own. Returns its triangles and its tiles.
    pub fn plan(&mut self, staged: Option<&Arc<Tiling>>, rate: Option<Rate>) -> Result<[usize; 2]> {
        let tiling = match (staged, self.fineness) {
            (_, Fineness::Levels(levels)) => {
                Tiling::uniform(&self.surface, levels).map_err(|error| self.locate(error))?.into()
            }
            (Some(staged), _) if staged.faces_key == self.surface.faces_key() => staged.clone(),
            _ => self.adaptive(&[(&self.surface, rate.as_slice())])?.into(),
        };
        let tiling = self.tiling.insert(tiling);
        Ok([tiling.triangle_count(), tiling.tile_count()])
    }

    pub fn locate(&self, error: Error) -> Error {
        self.modifier.into_iter().fold(error, |error, number| error.under(number).under("modifiers"))
    }

    pub fn dice(&self, map: &DAffine3) -> GridMesh {
        self.surface.dice(self.tiling.as_ref().expect("it is planned first"), map, self.follows_view())
    }

    pub fn to_mesh(&self, later_bytes: u32) -> Result<Mesh> {
        let triangles = self.tiling.as_ref().map_or(0, |tiling| tiling.triangle_count());
        limits::check("triangles", triangles as u128, limits::TRIANGLES, 80 + later_bytes)
            .map_err(|error| self.locate(error.context("cannot make one mesh of it").help("raise `pixels`")))?;
        let mesh = self.dice(&DAffine3::IDENTITY).to_mesh();
        match mesh.faces.len() {
            0 => Err(self.locate(Error::new("the surface has no area"))),
            _ => Ok(if self.is_triangulated { mesh.triangulated() } else { mesh }),
        }
    }
}

fn dicing_camera(view: &View, origin: DVec3, [width, height]: [u32; 2]) -> DicingCamera {
    let pixel = view.screen_height() / f64::from(height);
    let DAffine2 { matrix2, translation } = view.screen;
    let size = DVec2::new(width.into(), height.into());
    DicingCamera {
        pixel: pixel * matrix2.x_axis.x.min(1.0),
        half_size: (matrix2.abs() * size + 2.0 * size.y * translation.abs()) * pixel / 2.0,
        is_orthographic: matches!(view.projection, Projection::Orthographic(_)),
        aperture: view.aperture,
        offset: view.position.distance(origin),
    }
}
