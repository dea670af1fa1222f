//! Setting objects side by side.

use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::extent::{Extent, PointSet, support};
use super::objects::LoadedObjects;
use super::view::{USUAL_SIDE, row_side};
use crate::accel::shape::Shape;
use crate::base::par_map;
use crate::math::{Aabb, frame_along};
use crate::scene::description::{RowDesc, SceneDesc};

impl LoadedObjects {
    /// For each object, the map that takes it to its place. The first stays, and so do planes. `bare` models are
    /// stood up as their files mean them.
    pub fn row(&self, row: &RowDesc, desc: &SceneDesc, is_bare: bool) -> Vec<DAffine3> {
        let up = self.hints.up_for(desc);
        let side = row_side(desc).unwrap_or(frame_along(up) * USUAL_SIDE);
        let right = up.cross(side).try_normalize().unwrap_or(frame_along(up).x_axis);
        let axes = DMat3::from_cols(right, up, right.cross(up));
        let sets = par_map(&self.meshes, PointSet::of_refined);
        let measure = |object: usize| {
            let own_up = if self.z_up_objects.contains(&object) { DVec3::Z } else { DVec3::Y };
            let turn = if is_bare && desc.camera.up.is_none() {
                DQuat::from_rotation_arc(own_up, up)
            } else {
                DQuat::IDENTITY
            };
            let placements = || {
                self.placements
                    .iter()
                    .filter(|own| own.object == object)
                    .map(|own| (own.mesh, own.transforms.iter().copied()))
            };
            let shapes =
                self.shapes.iter().zip(&self.shape_objects).filter(|own| *own.1 == object).map(|own| own.0.clone());
            let directions = [1.0, -1.0].map(|sign| [0, 1, 2].map(|axis| turn.inverse() * (sign * axes.col(axis))));
            let reach = support(directions.as_flattened(), &sets, placements, &Vec::from_iter(shapes));
            let min = -DVec3::from_slice(&reach[3..]);
            let max = DVec3::from_slice(&reach);
            (min.is_finite() && min != max).then_some((turn, min, max))
        };
        let measured: Vec<_> = (0..desc.objects.len()).map(measure).collect();
        let sizes: Vec<f64> = measured.iter().flatten().map(|(_, min, max)| (max - min).max_element()).collect();
        let is_uneven = sizes.iter().any(|size| sizes.iter().any(|other| *size > 1.5 * other));
        let same_size = row.same_size.unwrap_or(is_uneven);
        let usual = if same_size {
            sizes.first().copied().unwrap_or(0.0)
        } else {
            sizes.iter().sum::<f64>() / sizes.len() as f64
        };
        // Where the next one's left side, bottom and middle go.
        let mut next = None;
        let place = |measured: Option<(DQuat, DVec3, DVec3)>| {
            let Some((turn, min, max)) = measured else { return DAffine3::IDENTITY };
            let scale = if same_size { usual / (max - min).max_element() } else { 1.0 };
            let anchor = min.with_z(min.z.midpoint(max.z));
            let next: &mut DVec3 = next.get_or_insert(anchor);
            let map =
                DAffine3::from_scale_rotation_translation(DVec3::splat(scale), turn, axes * (*next - scale * anchor));
            next.x += scale * (max.x - min.x) + usual * row.gap.map_or(0.1, |gap| gap.0);
            map
        };
        measured.into_iter().map(place).collect()
    }

    /// Moves each object by its map.
    pub fn rearrange(&mut self, maps: &[DAffine3]) {
        for placement in &mut self.placements {
            placement.transforms.iter_mut().for_each(|own| *own = maps[placement.object] * *own);
        }
        for (shape, &object) in self.shapes.iter_mut().zip(&self.shape_objects) {
            *shape = Shape::new(shape.kind.clone(), maps[object] * shape.to_world);
        }
        for (object, light) in &mut self.file_lights {
            *light = light.moved(&maps[*object]);
        }
        self.rough_bounds =
            self.corners().map_or(Aabb::EMPTY, |corners| Aabb::around(corners.map(|own| own.as_vec3())));
    }
}
