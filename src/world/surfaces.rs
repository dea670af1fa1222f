//! Geometry with its materials and lights bound to it.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::containers::Containers;
use super::geometry::{Geometry, MeshUse, Piece};
use super::lines::LineStyle;
use crate::accel::shape::Shape;
use crate::accel::{Hit, Primitive};
use crate::light::{LightGroupId, LightId, LightSampler};
use crate::material::{BackFace, Material, MaterialId};
use crate::math::{Aabb, Rgb};
use crate::mesh::NONE;
use crate::simd::Simd;

pub struct World {
    pub geometry: Arc<Geometry>,
    /// The pieces of the studio's floor, which follows the camera and so stays out of the BVH. It is the last object.
    pub floor: Vec<Shape>,
    pub materials: Vec<Material>,
    /// The materials of each object.
    pub bindings: Vec<MaterialBinding>,
    pub lights: LightSampler,
    pub area_lights: AreaLights,
    /// Whether the camera sees an environment, and not emptiness, where it hits nothing.
    pub has_backdrop: bool,
    pub features: WorldFeatures,
    /// The lines of each object. The list is empty if no object has any.
    pub lines: Vec<Option<LineStyle>>,
    /// For each mesh, the tangents that were generated for its triangles' corners. Most have none.
    pub tangents: Arc<[Vec<[[f32; 4]; 3]>]>,
    /// For each of the BVH's triangles, whether an opposite one may coincide with it. The list is empty if none does.
    pub has_coincident_face: Arc<[bool]>,
    pub contact_zones: ContactZones,
    pub containers: Containers,
    /// The diagonal of each object's box. The list is empty unless a material has subsurface scattering.
    pub object_sizes: Vec<f32>,
    pub light_groups: LightGroups,
    pub names: Names,
}

/// The light groups. There are none unless a layer shows them.
#[derive(Default)]
pub struct LightGroups {
    /// The name of each group. The first is the environment's.
    pub names: Vec<Arc<str>>,
    /// The group of each object's emission.
    pub of_objects: Vec<LightGroupId>,
}

/// The names that masks show. The lists are empty unless a layer needs them.
#[derive(Default)]
pub struct Names {
    pub of_objects: Vec<String>,
    /// The name of each of the world's materials. One that no face can have has none.
    pub of_materials: Vec<Option<String>>,
}

/// The places where solids may touch other surfaces. No ray looks for a contact elsewhere.
#[derive(Default)]
pub struct ContactZones {
    /// The box around all solids.
    pub solids: Aabb,
    /// For each piece, the box around its parts that may touch something. Coincident faces are marked triangle by
    /// triangle instead.
    pub of_pieces: FxHashMap<Piece, Aabb>,
    /// The greatest distance between two faces of one contact.
    pub reach: f32,
}

/// Which of the things that take extra work a world has, so that a world without them is spared that work.
#[derive(Clone, Copy, Debug, Default)]
pub struct WorldFeatures {
    /// Surfaces that alpha takes parts of, and the boundaries of fogs, which are not there at all.
    pub masks: bool,
    /// Masked surfaces that may be half-transparent, and are not just there or not.
    pub blends: bool,
    /// Faces that the camera does not see, from behind or at all.
    pub hidden_backs: bool,
    pub catchers: bool,
    /// Thin panes and parallel slabs, which shadow rays pass through.
    pub thin_panes: bool,
    /// Volumes that absorb.
    pub absorption: bool,
    /// Volumes that split colours.
    pub dispersion: bool,
    /// Solids that may touch other surfaces.
    pub contacts: bool,
    /// Fogs, and solids that are not clear.
    pub participating_media: bool,
}

impl WorldFeatures {
    /// Whether shadow rays need to know the volumes that they start in.
    #[inline]
    pub fn has_media(self) -> bool {
        self.thin_panes || self.absorption || self.contacts || self.participating_media
    }
}

/// The range of the world's materials that belong to one object.
#[derive(Clone, Default)]
pub struct MaterialBinding {
    pub materials: Range<usize>,
}

impl MaterialBinding {
    /// The material of a face, from its number among the object's materials. The last serves a face that has none.
    #[inline]
    pub fn material(&self, of_face: Option<&u32>) -> MaterialId {
        let number = of_face.map_or(usize::MAX, |&number| number as usize);
        MaterialId(self.materials.start.saturating_add(number).min(self.materials.end - 1) as u32)
    }
}

/// The light that each emissive primitive is. Other primitives have [`NONE`], or no entry.
#[derive(Default)]
pub struct AreaLights {
    /// The number of the light of each shape.
    pub of_shapes: Vec<u32>,
    /// The lights of each use of a mesh.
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

/// The lights of one use of a mesh.
pub struct MeshLights {
    /// The number of the light of each triangle. A capsule has an entry for each of its parts.
    pub of_triangles: Arc<[u32]>,
    /// The light sampler's number for the first instance, if the mesh is instanced.
    pub first_instance: u32,
}

impl World {
    /// A world that still lacks its lights, and everything that has to be found in the geometry: tangents, coincident
    /// faces, thin panes and contacts.
    pub fn new(
        geometry: Arc<Geometry>,
        floor: Vec<Shape>,
        materials: Vec<Material>,
        bindings: Vec<MaterialBinding>,
    ) -> Self {
        let any = |test: fn(&Material) -> bool| materials.iter().any(test);
        let features = WorldFeatures {
            masks: any(|material| material.is_masked || material.is_fog),
            blends: any(|material| material.is_masked && material.parameters.alpha_cutoff.is_none()),
            hidden_backs: any(|material| material.parameters.back == BackFace::Hidden || material.parameters.is_hidden),
            catchers: any(|material| material.is_catcher),
            thin_panes: false,
            contacts: false,
            dispersion: any(|material| material.volume.is_some_and(|volume| volume.dispersion > 0.0)),
            absorption: any(|material| material.clear_sigma_a != Rgb::ZERO),
            participating_media: false,
        };
        Self {
            geometry,
            floor,
            materials,
            bindings,
            lights: LightSampler::default(),
            area_lights: AreaLights::default(),
            has_backdrop: false,
            features,
            lines: Vec::new(),
            tangents: Arc::default(),
            has_coincident_face: Arc::default(),
            contact_zones: ContactZones::default(),
            containers: Containers::default(),
            object_sizes: Vec::new(),
            light_groups: LightGroups::default(),
            names: Names::default(),
        }
    }

    #[inline(always)]
    pub fn material(&self, id: MaterialId) -> &Material {
        &self.materials[id.0 as usize]
    }

    /// The material of a primitive, found without the rest of an interaction.
    #[inline(always)]
    pub fn material_id_at(&self, primitive: Primitive) -> MaterialId {
        match primitive {
            Primitive::Shape(number) => self.material_of_shape(number),
            Primitive::Triangle { number, instance } => {
                let mesh_use = &self.geometry.uses[self.geometry.use_of(number, instance)];
                let mesh = &self.geometry.meshes[mesh_use.mesh];
                self.bindings[mesh_use.object].material(mesh.material((number - mesh.first_triangle) as usize))
            }
        }
    }

    /// The number of the object that a primitive belongs to.
    pub fn object_at(&self, primitive: Primitive) -> usize {
        match primitive {
            Primitive::Shape(number) => self.object_of_shape(number),
            Primitive::Triangle { number, instance } => {
                self.geometry.uses[self.geometry.use_of(number, instance)].object
            }
        }
    }

    /// The material that a ray has hit, or `None` for a miss.
    #[inline(always)]
    pub fn material_at(&self, hit: &Hit) -> Option<&Material> {
        Some(self.material(self.material_id_at(hit.primitive()?)))
    }

    /// All the materials that one use of a mesh may have.
    pub fn bound_to(&self, mesh_use: &MeshUse) -> &[Material] {
        &self.materials[self.bindings[mesh_use.object].materials.clone()]
    }

    /// A function from a triangle's number to its material, in one use of a mesh.
    pub fn materials_of(&self, mesh_use: &MeshUse) -> impl Fn(usize) -> MaterialId + use<'_> {
        let binding = &self.bindings[mesh_use.object];
        let mesh = &self.geometry.meshes[mesh_use.mesh];
        move |triangle| binding.material(mesh.material(triangle))
    }

    /// Whether an opposite face may coincide with a primitive.
    #[inline(always)]
    pub fn may_have_coincident_face(&self, primitive: Primitive) -> bool {
        let Primitive::Triangle { number, .. } = primitive else { return false };
        self.has_coincident_face.get(number as usize) == Some(&true)
    }

    #[inline]
    pub fn simd(&self) -> Simd {
        self.geometry.bvh.simd()
    }

    pub fn has_motion(&self) -> bool {
        self.geometry.bvh.has_motion() || self.lights.has_motion()
    }

    pub fn has_light(&self) -> bool {
        !self.lights.is_empty()
            || self.materials.iter().any(|material| material.parameters.shines())
            || self.containers.has_glow
    }

    /// Whether some emission may be missing from the light sampler, so that only rays which happen to hit it find it.
    pub fn may_have_unsampled_emitter(&self) -> bool {
        let has_unlit_surface = self.materials.iter().any(Material::is_unlit);
        // A glowing ball or tube is left out where others hide it or coincide with it, and is never sampled from
        // inside. Any points or lines are taken to be such.
        let has_capsules = self.geometry.capsules() > 0;
        // An unbounded plane may glow too.
        let is_unsampled_emitter =
            |shape: Primitive| self.material(self.material_id_at(shape)).emits && self.light_at(shape, None).is_none();
        let mut shapes = (0..self.shape_count() as u32).map(Primitive::Shape);
        has_unlit_surface || has_capsules || shapes.any(is_unsampled_emitter)
    }

    pub fn shape_count(&self) -> usize {
        self.geometry.shape_objects.len() + self.floor.len()
    }

    /// One of the BVH's shapes, or a piece of the floor, which is numbered after them.
    #[inline(always)]
    pub(super) fn shape(&self, number: u32) -> &Shape {
        let in_bvh = self.geometry.bvh.shapes();
        in_bvh.get(number as usize).unwrap_or_else(|| &self.floor[number as usize - in_bvh.len()])
    }

    #[inline(always)]
    pub fn object_of_shape(&self, number: u32) -> usize {
        match self.geometry.shape_objects.get(number as usize) {
            Some(&object) => object,
            None => self.bindings.len() - 1,
        }
    }

    #[inline(always)]
    pub fn material_of_shape(&self, number: u32) -> MaterialId {
        self.bindings[self.object_of_shape(number)].material(self.geometry.shape_materials.get(number as usize))
    }

    /// The area light that a primitive is, if it is one. A capsule has a light for each `part`.
    #[inline]
    pub fn light_at(&self, primitive: Primitive, part: Option<CapsulePart>) -> Option<LightId> {
        let id = match primitive {
            Primitive::Shape(number) => {
                LightId { number: *self.area_lights.of_shapes.get(number as usize)?, instance: None }
            }
            Primitive::Triangle { .. } if self.area_lights.of_uses.is_empty() => return None,
            Primitive::Triangle { number, instance } => {
                let use_index = self.geometry.use_of(number, instance);
                let mesh_use = &self.geometry.uses[use_index];
                let lights = self.area_lights.of_uses[use_index].as_ref()?;
                let triangle = (number - self.geometry.meshes[mesh_use.mesh].first_triangle) as usize;
                let entry = part.map_or(triangle, |part| CapsulePart::COUNT * triangle + part as usize);
                LightId {
                    number: lights.of_triangles[entry],
                    instance: instance.map(|instance| lights.first_instance + instance - mesh_use.instances.start),
                }
            }
        };
        (id.number != NONE).then_some(id)
    }
}
