//! Finding the parts of the geometry that hold a medium, each with its box and its outline.

use std::collections::BTreeMap;

use glam::{DAffine3, DMat3, DVec3, Vec3};

use crate::accel::shape::{Shape, ShapeKind};
use crate::material::MaterialId;
use crate::math::{Aabb, AnimatedTransform};
use crate::world::{ENDLESS, MeshUse, Outline, Piece, World};

/// A surface counts as flat if the sum of its normals is longer than this share of its area.
const FLAT_SHARE: f64 = 0.999;
/// A surface is its box if it holds that box's volume to within this share.
const BOX_TOLERANCE: f64 = 1e-5;

/// One copy of a surface with a material that participates.
pub struct Vessel {
    pub material: MaterialId,
    pub object: usize,
    pub outline: Outline,
    /// The map from the coordinates of the mesh or the unit shape to the world, when the shutter opens.
    pub to_world: DAffine3,
    /// The map from the unit cube to the box around the surface, in those coordinates.
    pub from_cube: DAffine3,
    pub motion: Option<AnimatedTransform>,
}

impl Vessel {
    /// The map from the unit cube to the world.
    pub fn box_to_world(&self) -> DAffine3 {
        self.to_world * self.from_cube
    }

    pub fn is_endless(&self) -> bool {
        matches!(self.outline, Outline::HalfSpace)
    }

    /// A box around the vessel at all times.
    pub fn bounds(&self) -> Aabb {
        if self.is_endless() {
            return Aabb::around([Vec3::ZERO]).padded(ENDLESS);
        }
        let bounds = match &self.motion {
            Some(motion) => motion
                .sweep(Aabb::UNIT.transformed(&(motion.map_at(0.0).as_daffine3().inverse() * self.box_to_world()))),
            None => Aabb::UNIT.transformed(&self.box_to_world()),
        };
        bounds.padded(1e-4 * bounds.size().max_element() + 1e-6 * bounds.max_abs())
    }
}

/// The map from the unit cube to a box.
pub fn from_unit_cube(bounds: Aabb) -> DAffine3 {
    DAffine3::from_mat3_translation(DMat3::from_diagonal(bounds.size().as_dvec3()), bounds.min.as_dvec3())
}

/// The measures of the faces of one material, in the coordinates of their mesh.
#[derive(Default)]
struct Faces {
    bounds: Aabb,
    /// The sums of the faces' normals, of their areas, and of the volumes of their cones from the first corner.
    normal: DVec3,
    area: f64,
    volume: f64,
    first_corner: Option<DVec3>,
}

impl Faces {
    fn add(&mut self, corners: [DVec3; 3]) {
        let apex = *self.first_corner.get_or_insert(corners[0]);
        let normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]) / 2.0;
        self.bounds = self.bounds.union(Aabb::around(corners.map(|corner| corner.as_vec3())));
        self.normal += normal;
        self.area += normal.length();
        self.volume += normal.dot(corners[0] - apex) / 3.0;
    }

    fn is_box(&self) -> bool {
        (self.volume.abs() / self.bounds.size().as_dvec3().element_product() - 1.0).abs() < BOX_TOLERANCE
    }
}

impl World {
    /// The vessels of all media. A flat surface holds what lies straight behind it, as far as `reach` from the objects' middle.
    pub(super) fn vessels(&self, reach: f32) -> Vec<Vessel> {
        let mut vessels = self.vessels_of_shapes(reach);
        for mesh_use in &self.geometry.uses {
            if self.bound_to(mesh_use).iter().any(|material| material.participates) {
                self.add_vessels_of_mesh(mesh_use, reach, &mut vessels);
            }
        }
        vessels.retain(|vessel| vessel.box_to_world().inverse().is_finite());
        vessels
    }

    fn faces_by_material(&self, mesh_use: &MeshUse) -> BTreeMap<u32, Faces> {
        let mesh = &self.geometry.meshes[mesh_use.mesh];
        let material_of = self.materials_of(mesh_use);
        let to_mesh = mesh_use.baked.inverse();
        let mut by_material = BTreeMap::<u32, Faces>::new();
        for triangle in
            (0..mesh.triangle_numbers()).filter(|&triangle| self.material(material_of(triangle)).participates)
        {
            let mut corners = mesh.corners(triangle).map(|corner| to_mesh.transform_point3(corner.as_dvec3()));
            // Baking a mirror image has turned the faces over.
            if to_mesh.matrix3.determinant() < 0.0 {
                corners.swap(1, 2);
            }
            by_material.entry(material_of(triangle).0).or_default().add(corners);
        }
        by_material
    }

    fn add_vessels_of_mesh(&self, mesh_use: &MeshUse, reach: f32, vessels: &mut Vec<Vessel>) {
        let mesh = &self.geometry.meshes[mesh_use.mesh];
        let has_own_box = mesh.capsules().is_some() || !mesh.later_positions.is_empty();
        for (material, faces) in self.faces_by_material(mesh_use) {
            for (copy, placement) in (0..).zip(self.geometry.transforms(mesh_use)) {
                let instance = (!mesh_use.instances.is_empty()).then_some(mesh_use.instances.start + copy);
                let piece = instance.map_or(Piece::FixedMesh(mesh_use.mesh as u32), Piece::Instance);
                let is_inside_out = faces.volume < 0.0 && mesh.capsules().is_none();
                let mut vessel = Vessel {
                    material: MaterialId(material),
                    object: mesh_use.object,
                    outline: if faces.is_box() && !has_own_box {
                        Outline::Box
                    } else {
                        Outline::Mesh { piece, is_inside_out }
                    },
                    to_world: placement * mesh_use.baked,
                    from_cube: from_unit_cube(if has_own_box { mesh.bounds() } else { faces.bounds }),
                    motion: instance.and_then(|instance| self.geometry.bvh.instance_motion(instance)).cloned(),
                };
                if faces.normal.length() > FLAT_SHARE * faces.area && mesh.capsules().is_none() {
                    self.fill_behind(&mut vessel, Some(faces.bounds), faces.normal, reach);
                }
                vessels.push(vessel);
            }
        }
    }

    /// A curved shape and the pieces after it, such as its caps, make one vessel. So do flat shapes that follow one another.
    fn vessels_of_shapes(&self, reach: f32) -> Vec<Vessel> {
        let shapes = self.geometry.bvh.shapes();
        let owner = |number: u32| (self.object_of_shape(number), self.material_of_shape(number));
        let mut vessels = Vec::new();
        let mut start = 0;
        while let Some(first) = shapes.get(start as usize) {
            let (object, material) = owner(start);
            let belongs_to_first =
                |shape: &Shape| first.kind.is_flat() || ![&first.kind, &ShapeKind::Sphere].contains(&&shape.kind);
            let is_piece = |number: &u32| owner(*number) == owner(start) && belongs_to_first(&shapes[*number as usize]);
            let end = start + 1 + (start + 1..shapes.len() as u32).take_while(is_piece).count() as u32;
            if self.material(material).participates {
                let pieces = &shapes[start as usize..end as usize];
                let in_first = |shape: &Shape| Shape::new(shape.kind.clone(), first.to_local * shape.to_world).bounds();
                let is_ball = pieces.len() == 1 && first.kind == ShapeKind::Sphere;
                let mut vessel = Vessel {
                    material,
                    object,
                    outline: if is_ball { Outline::Ball } else { Outline::Shapes(start..end) },
                    to_world: first.to_world,
                    from_cube: from_unit_cube(pieces.iter().filter_map(in_first).fold(Aabb::EMPTY, Aabb::union)),
                    motion: self.geometry.bvh.shape_motion(start).cloned(),
                };
                if pieces.len() == 1 && first.kind.is_flat() {
                    self.fill_behind(&mut vessel, in_first(first), DVec3::Y, reach);
                }
                vessels.push(vessel);
            }
            start = end;
        }
        vessels
    }

    /// Makes a vessel the box behind a flat surface. Its `bounds` and its `normal` are in the vessel's own coordinates. A
    /// plane has no bounds, and passes through the origin.
    fn fill_behind(&self, vessel: &mut Vessel, bounds: Option<Aabb>, normal: DVec3, reach: f32) {
        let to_own = vessel.to_world.inverse();
        let up = (to_own.matrix3.transpose() * normal).normalize_or(DVec3::Y);
        let own_x = vessel.to_world.matrix3.x_axis.normalize_or_zero().reject_from_normalized(up);
        let across = if own_x.length() > 0.1 { own_x.normalize() } else { up.any_orthonormal_vector() };
        let on_surface = vessel.to_world.transform_point3(bounds.map_or(Vec3::ZERO, Aabb::center).as_dvec3());
        let from_frame = DAffine3::from_mat3_translation(DMat3::from_cols(across, up.cross(across), up), on_surface);

        let middle = from_frame.inverse().transform_point3(self.middle().as_dvec3()).as_vec3();
        let half_side = reach + middle.z.abs();
        let outline = match bounds {
            Some(bounds) => bounds.transformed(&(from_frame.inverse() * vessel.to_world)),
            None => Aabb::around([middle]).padded(half_side),
        };
        let column = Aabb::around([outline.min.with_z(-2.0 * half_side), outline.max.with_z(0.0)]);
        vessel.from_cube = to_own * from_frame * from_unit_cube(column);
        vessel.outline = if bounds.is_some() { Outline::Box } else { Outline::HalfSpace };
    }

    /// The middle of the objects that have bounds.
    pub(super) fn middle(&self) -> Vec3 {
        let bounds = self.geometry.bvh.bounds();
        if bounds.is_empty() { Vec3::ZERO } else { bounds.center() }
    }

    /// For each object, the diagonal of the box around its largest part.
    pub(super) fn measure_objects(&self) -> Vec<f32> {
        let geometry = &*self.geometry;
        let mut sizes = vec![0.0_f32; self.bindings.len()];
        for mesh_use in &geometry.uses {
            let scale = geometry.transforms(mesh_use).next().map_or(1.0, |map| map.matrix3.determinant().abs().cbrt());
            let diagonal = scale as f32 * geometry.meshes[mesh_use.mesh].bounds().size().length();
            sizes[mesh_use.object] = sizes[mesh_use.object].max(diagonal);
        }
        for (shape, &object) in geometry.bvh.shapes().iter().zip(&geometry.shape_objects) {
            sizes[object] = sizes[object].max(shape.bounds().map_or(1.0, |bounds| bounds.size().length()));
        }
        sizes
    }
}
