//! Setting objects side by side.

use glam::{DAffine3, DQuat, DVec3};

use super::extent::{Extent, PointSet, support};
use super::placed_objects::{PlacedObjects, RowLayout};
use crate::accel::shape::Shape;
use crate::base::par_map;
use crate::math::Aabb;
use crate::resolve::Row;

/// Unless it is given, objects are scaled to one size if one is over this many times as large as another.
const MOST_SIZE_RATIO: f64 = 1.5;

/// The box of an object that has been stood up, along the axes of the row.
#[derive(Clone, Copy)]
struct RowBox {
    min: DVec3,
    max: DVec3,
}

impl RowBox {
    fn size(self) -> f64 {
        (self.max - self.min).max_element()
    }
}

impl PlacedObjects {
    /// Lays a row out. The first object stays where it is, and so do planes.
    pub fn lay_out(&self, row: Option<&Row>) -> RowLayout {
        let Some(row) = row else { return RowLayout::default() };
        let point_sets = par_map(&self.meshes, PointSet::of_refined);
        let measure = |(object, &turn)| self.measure(object, turn, row, &point_sets);
        let boxes: Vec<Option<RowBox>> = row.turns.iter().enumerate().map(measure).collect();

        let sizes: Vec<f64> = boxes.iter().flatten().map(|row_box| row_box.size()).collect();
        let smallest = sizes.iter().copied().fold(f64::INFINITY, f64::min);
        let same_size = row.same_size.unwrap_or(sizes.iter().any(|&size| size > MOST_SIZE_RATIO * smallest));
        let usual_size = if same_size {
            sizes.first().copied().unwrap_or(0.0)
        } else {
            sizes.iter().sum::<f64>() / sizes.len() as f64
        };

        let mut maps = vec![DAffine3::IDENTITY; boxes.len()];
        // The place for the next object's anchor, which is the middle of its bottom left edge.
        let mut next_place = None;
        for (object, row_box) in boxes.into_iter().enumerate() {
            let Some(row_box @ RowBox { min, max }) = row_box else { continue };
            let scale = if same_size { usual_size / row_box.size() } else { 1.0 };
            let anchor = min.with_z(min.z.midpoint(max.z));
            let place: &mut DVec3 = next_place.get_or_insert(anchor);
            let shift = row.axes * (*place - scale * anchor);
            maps[object] = DAffine3::from_scale_rotation_translation(DVec3::splat(scale), row.turns[object], shift);
            place.x += scale * (max.x - min.x) + usual_size * row.gap;
        }
        RowLayout(maps.into())
    }

    /// The box of an object after a `turn`. One that is unbounded or has no size has none.
    fn measure(&self, object: usize, turn: DQuat, row: &Row, point_sets: &[PointSet<'_>]) -> Option<RowBox> {
        let placements = || {
            let of_object = self.placements.iter().filter(|placement| placement.object == object);
            of_object.map(|placement| (placement.mesh, placement.transforms.iter().copied()))
        };
        let numbers = (0..self.shapes.len()).filter(|&shape| self.shape_objects[shape] == object);
        let shapes: Vec<Shape> = numbers.map(|shape| self.shapes[shape].clone()).collect();

        let directions = [1.0, -1.0].map(|sign| [0, 1, 2].map(|axis| turn.inverse() * (sign * row.axes.col(axis))));
        let reach = support(directions.as_flattened(), point_sets, placements, &shapes);
        let max = DVec3::from_slice(&reach);
        let min = -DVec3::from_slice(&reach[3..]);
        (min.is_finite() && min != max).then_some(RowBox { min, max })
    }

    /// Moves each object to its place in a row.
    pub fn arrange(&mut self, layout: RowLayout) {
        if layout.0.is_empty() {
            return;
        }
        for placement in &mut self.placements {
            let map = layout.map_of(placement.object);
            for transform in &mut placement.transforms {
                *transform = map * *transform;
            }
        }
        for (shape, &object) in self.shapes.iter_mut().zip(&self.shape_objects) {
            *shape = Shape::new(shape.kind.clone(), layout.map_of(object) * shape.to_world);
        }
        self.row = layout;
        self.rough_bounds = match self.corners() {
            Some(corners) => Aabb::around(corners.map(|corner| corner.as_vec3())),
            None => Aabb::EMPTY,
        };
    }
}
