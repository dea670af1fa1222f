//! Geometry with its materials and lights bound to it.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::geometry::{Geometry, MeshUse};
use super::lines::LineStyle;
use crate::accel::Primitive;
use crate::accel::shape::Shape;
use crate::light::{LightId, LightSampler};
use crate::material::{BackFace, Material, MaterialId};
use crate::math::{Aabb, Rgb};
use crate::mesh::NONE;
use crate::simd::Simd;

pub struct World {
    pub geometry: Arc<Geometry>,
    /// The studio's floor, which follows the camera and so stays out of the BVH. It is the last object.
    pub floor: Option<Shape>,
    pub materials: Vec<Material>,
    /// One for each object.
    pub bindings: Vec<MaterialBinding>,
    pub lights: LightSampler,
    pub area_lights: AreaLights,
    /// Whether the camera sees an environment, and not emptiness, where it hits nothing.
    pub has_backdrop: bool,
    pub features: Features,
    /// For each object, or none if no object has lines.
    pub lines: Vec<Option<LineStyle>>,
    /// For each mesh, the tangents that were generated for its triangles' corners. Most have none.
    pub tangents: Arc<[Vec<[[f32; 4]; 3]>]>,
    /// For each of the BVH's triangles, whether an opposite one may coincide with it. Empty if none does.
    pub has_twin: Arc<[bool]>,
    pub contact_zones: ContactZones,
}

/// A part of the world that has a box of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Shape(u32),
    FixedMesh(u32),
    Instance(u32),
}

/// Where solids may touch other surfaces, so that no ray looks for a contact elsewhere.
#[derive(Default)]
pub struct ContactZones {
    /// Around all solids.
    pub solids: Aabb,
    /// Around all of a piece that may touch something. Twins are marked triangle by triangle instead.
    pub of_pieces: FxHashMap<Piece, Aabb>,
    /// No two faces of one contact are further apart.
    pub reach: f32,
}

/// What a world has of the things that take extra work, so that the others are spared it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Features {
    /// Surfaces that alpha takes parts of.
    pub masks: bool,
    /// Those of them that may be half-transparent, and are not just there or not.
    pub blends: bool,
    /// Faces that the camera does not see, from behind or at all.
    pub hidden_backs: bool,
    pub catchers: bool,
    /// Thin panes and parallel slabs, which shadow rays pass through.
    pub windows: bool,
    /// Volumes that absorb.
    pub absorption: bool,
    /// Volumes that split colours.
    pub dispersion: bool,
    /// Solids that may touch other surfaces.
    pub contacts: bool,
}

impl Features {
    /// Whether it matters to a shadow ray what it starts in.
    #[inline]
    pub fn has_media(self) -> bool {
        self.windows || self.absorption || self.contacts
    }
}

/// An object's stretch of the world's materials.
#[derive(Clone, Default)]
pub struct MaterialBinding(pub Range<usize>);

impl MaterialBinding {
    /// The last material serves every face that has none of its own.
    #[inline]
    pub fn material(&self, of_face: Option<&u32>) -> MaterialId {
        MaterialId(
            self.0.start.saturating_add(of_face.map_or(usize::MAX, |&own| own as usize)).min(self.0.end - 1) as u32
        )
    }
}

/// Which light each emissive primitive is. The others have [`NONE`], or no entry.
#[derive(Default)]
pub struct AreaLights {
    pub of_shapes: Vec<u32>,
    pub of_uses: Vec<Option<MeshLights>>,
}

/// The parts of a capsule, each of which is a light of its own if it glows.
#[derive(Clone, Copy)]
pub enum CapsulePart {
    Start,
    Side,
    End,
}

impl CapsulePart {
    pub const COUNT: usize = 3;
}

pub struct MeshLights {
    /// Capsules have an entry for each of their parts.
    pub of_triangles: Arc<[u32]>,
    /// The light sampler's number for the first instance, if the mesh is instanced.
    pub first_instance: u32,
}

impl World {
    /// Without lights, and without what has to be found in the geometry: tangents, twins, windows and contacts.
    pub fn new(
        geometry: Arc<Geometry>,
        floor: Option<Shape>,
        materials: Vec<Material>,
        bindings: Vec<MaterialBinding>,
    ) -> Self {
        let any = |test: fn(&Material) -> bool| materials.iter().any(test);
        let features = Features {
            masks: any(|material| material.is_masked),
            blends: any(|material| material.is_masked && material.parameters.alpha_cutoff.is_none()),
            hidden_backs: any(|material| material.parameters.back == BackFace::Hidden || material.parameters.is_hidden),
            catchers: any(|material| material.is_catcher),
            windows: false,
            contacts: false,
            dispersion: any(|material| material.volume.is_some_and(|volume| volume.dispersion > 0.0)),
            absorption: any(|material| material.volume.is_some_and(|volume| volume.sigma_a != Rgb::ZERO)),
        };
        let (lights, area_lights, tangents, has_twin) = Default::default();
        Self {
            geometry,
            floor,
            materials,
            bindings,
            lights,
            area_lights,
            has_backdrop: false,
            features,
            lines: Vec::new(),
            tangents,
            has_twin,
            contact_zones: ContactZones::default(),
        }
    }

    #[inline(always)]
    pub fn material(&self, id: MaterialId) -> &Material {
        &self.materials[id.0 as usize]
    }

    /// Without the rest of an interaction.
    #[inline(always)]
    pub fn material_id_at(&self, primitive: Primitive) -> MaterialId {
        match primitive {
            Primitive::Shape(number) => self.bindings[self.shape(number).1].material(None),
            Primitive::Triangle { number, instance } => {
                let mesh_use = &self.geometry.uses[self.geometry.use_of(number, instance)];
                let mesh = &self.geometry.meshes[mesh_use.mesh];
                self.bindings[mesh_use.object].material(mesh.material((number - mesh.first_triangle) as usize))
            }
        }
    }

    /// All the materials that one use of a mesh may have.
    pub fn bound_to(&self, mesh_use: &MeshUse) -> &[Material] {
        &self.materials[self.bindings[mesh_use.object].0.clone()]
    }

    /// Each triangle's material in one use of a mesh.
    pub fn materials_of(&self, mesh_use: &MeshUse) -> impl Fn(usize) -> MaterialId + use<'_> {
        let binding = &self.bindings[mesh_use.object];
        let mesh = &self.geometry.meshes[mesh_use.mesh];
        move |triangle| binding.material(mesh.material(triangle))
    }

    #[inline(always)]
    pub fn may_have_twin(&self, primitive: Primitive) -> bool {
        matches!(primitive, Primitive::Triangle { number, .. } if self.has_twin.get(number as usize) == Some(&true))
    }

    #[inline]
    pub fn simd(&self) -> Simd {
        self.geometry.bvh.simd()
    }

    pub fn has_motion(&self) -> bool {
        self.geometry.bvh.has_motion() || self.lights.has_motion()
    }

    pub fn has_light(&self) -> bool {
        !self.lights.is_empty() || self.materials.iter().any(|material| material.emits)
    }

    pub fn shape_count(&self) -> usize {
        self.geometry.shape_objects.len() + self.floor.iter().len()
    }

    /// A shape and its object.
    #[inline(always)]
    pub(super) fn shape(&self, number: u32) -> (&Shape, usize) {
        match (self.geometry.shape_objects.get(number as usize), &self.floor) {
            (Some(&object), _) => (&self.geometry.bvh.shapes()[number as usize], object),
            (None, floor) => (floor.as_ref().expect("no other shape is traced"), self.bindings.len() - 1),
        }
    }

    /// The area light that a primitive is, if it emits.
    #[inline]
    pub fn light_at(&self, primitive: Primitive, part: Option<CapsulePart>) -> Option<LightId> {
        let id = match primitive {
            Primitive::Shape(number) => {
                LightId { number: *self.area_lights.of_shapes.get(number as usize)?, instance: None }
            }
            Primitive::Triangle { .. } if self.area_lights.of_uses.is_empty() => return None,
            Primitive::Triangle { number, instance } => {
                let index = self.geometry.use_of(number, instance);
                let mesh_use = &self.geometry.uses[index];
                let lights = self.area_lights.of_uses[index].as_ref()?;
                let triangle = (number - self.geometry.meshes[mesh_use.mesh].first_triangle) as usize;
                LightId {
                    number: lights.of_triangles
                        [part.map_or(triangle, |part| CapsulePart::COUNT * triangle + part as usize)],
                    instance: instance.map(|instance| lights.first_instance + instance - mesh_use.instances.start),
                }
            }
        };
        (id.number != NONE).then_some(id)
    }
}
