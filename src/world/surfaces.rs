//! Geometry with its materials and lights bound to it.

use std::ops::Range;
use std::sync::Arc;

use super::geometry::Geometry;
use crate::accel::shape::Shape;
use crate::accel::{Hit, Primitive, Query, Tracer};
use crate::light::{LightId, LightSampler};
use crate::material::Material;
use crate::math::Ray;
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
}

/// An object's stretch of the world's materials.
#[derive(Clone, Default)]
pub struct MaterialBinding(pub Range<usize>);

impl MaterialBinding {
    /// The last material serves every face that has none of its own.
    #[inline]
    pub fn material(&self, of_face: Option<&u32>) -> usize {
        self.0.start.saturating_add(of_face.map_or(usize::MAX, |&own| own as usize)).min(self.0.end - 1)
    }
}

/// Which light each emissive primitive is. The others have [`NONE`], or no entry.
#[derive(Default)]
pub struct AreaLights {
    pub of_shapes: Vec<u32>,
    pub of_uses: Vec<Option<MeshLights>>,
}

pub struct MeshLights {
    pub of_triangles: Arc<[u32]>,
    /// The light sampler's number for the first instance, if the mesh is instanced.
    pub first_instance: u32,
}

impl World {
    pub fn tracer(&self) -> Tracer<'_> {
        Tracer::new(&self.geometry.bvh).with_shapes(self.floor.as_slice())
    }

    /// Traces rays on all threads.
    pub fn trace_all(&self, query: Query, rays: &[Ray]) -> Vec<Hit> {
        let mut hits = vec![Hit::MISS; rays.len()];
        self.geometry.bvh.trace_in_parallel(self.floor.as_slice(), query, rays, &mut hits);
        hits
    }

    #[inline]
    pub fn simd(&self) -> Simd {
        self.geometry.bvh.simd()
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
    pub fn light_at(&self, primitive: Primitive) -> Option<LightId> {
        let id = match primitive {
            Primitive::Shape(number) => {
                LightId { number: *self.area_lights.of_shapes.get(number as usize)?, instance: None }
            }
            Primitive::Triangle { .. } if self.area_lights.of_uses.is_empty() => return None,
            Primitive::Triangle { number, instance } => {
                let index = self.geometry.use_of(number, instance);
                let (mesh_use, lights) = (&self.geometry.uses[index], self.area_lights.of_uses[index].as_ref()?);
                LightId {
                    number: lights.of_triangles[(number - self.geometry.meshes[mesh_use.mesh].first_triangle) as usize],
                    instance: instance.map(|instance| lights.first_instance + instance - mesh_use.instances.start),
                }
            }
        };
        (id.number != NONE).then_some(id)
    }
}
