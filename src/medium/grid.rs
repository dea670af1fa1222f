//! A sparse grid of voxels. It is stored in bricks of 8 × 8 × 8, and bricks that hold a single value are shared.

use std::fmt;

use glam::{UVec3, Vec3A};
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::Xxh3;

use super::majorants::{Majorants, points_between};
use crate::base::{Error, Result, bail, limits, par_map};
use crate::math::Aabb;

pub const BRICK_SIDE: u32 = 8;
const BRICK_VOXELS: usize = BRICK_SIDE.pow(3) as usize;

/// The values of a brick. The index of z runs fastest, and that of x slowest.
pub type Brick = [f32; BRICK_VOXELS];

/// Values at the centres of voxels. The voxel (0, 0, 0) reaches from the origin to (1, 1, 1).
pub struct Grid {
    size: UVec3,
    brick_counts: UVec3,
    /// The number of the brick at each place, in the order that a brick has its voxels.
    numbers: Vec<u32>,
    /// The bricks, of which the first is the background.
    bricks: Vec<Brick>,
    /// The greatest magnitude of a value in each brick.
    maxima: Vec<f32>,
    pub(super) majorants: Majorants,
    range: [f32; 2],
    hash: u128,
}

/// A grid that is being filled, brick by brick.
pub struct GridBuilder {
    grid: Grid,
    /// The number of the brick that holds a single value, by the bits of that value.
    constant_bricks: FxHashMap<u32, u32>,
}

fn check_memory(voxels: u128) -> Result<()> {
    limits::check("voxels", voxels, limits::VOXELS, size_of::<f32>() as u32)
}

impl GridBuilder {
    /// A grid with so many voxels along each axis, which all have the value of the `background`.
    pub fn new(size: [u64; 3], background: f32) -> Result<Self> {
        if size.contains(&0) {
            bail!("the grid has no voxels");
        }
        let brick_counts = size.map(|side| side.div_ceil(BRICK_SIDE.into()));
        let voxels =
            brick_counts.iter().fold(BRICK_VOXELS as u128, |product, &count| product.saturating_mul(count.into()));
        limits::check("voxels", voxels, limits::VOXELS, 0)?;
        let brick_counts = UVec3::from(brick_counts.map(|count| count as u32));
        let grid = Grid {
            size: size.map(|side| side as u32).into(),
            brick_counts,
            numbers: vec![0; brick_counts.element_product() as usize],
            bricks: vec![[background; BRICK_VOXELS]],
            maxima: Vec::new(),
            majorants: Majorants::default(),
            range: [background; 2],
            hash: 0,
        };
        Ok(Self { grid, constant_bricks: FxHashMap::from_iter([(background.to_bits(), 0)]) })
    }

    /// Sets the brick at a place, which is counted in bricks.
    pub fn set_brick(&mut self, place: UVec3, brick: &Brick) -> Result<()> {
        if brick.iter().all(|&value| value == brick[0]) {
            return self.fill(place, place, brick[0]);
        }
        let index = self.grid.index_of_brick(place);
        self.grid.numbers[index] = self.add(brick)?;
        Ok(())
    }

    /// Gives one value to all bricks from the place `first` to the place `last`.
    pub fn fill(&mut self, first: UVec3, last: UVec3, value: f32) -> Result<()> {
        let number = match self.constant_bricks.get(&value.to_bits()) {
            Some(0) => return Ok(()),
            Some(&known) => known,
            None => self.add(&[value; BRICK_VOXELS])?,
        };
        self.constant_bricks.insert(value.to_bits(), number);
        for place in points_between(first, last) {
            let index = self.grid.index_of_brick(place);
            self.grid.numbers[index] = number;
        }
        Ok(())
    }

    fn add(&mut self, brick: &Brick) -> Result<u32> {
        let bricks = &mut self.grid.bricks;
        if bricks.len() == bricks.capacity() {
            check_memory((bricks.len() * BRICK_VOXELS) as u128)?;
        }
        bricks.push(*brick);
        Ok(bricks.len() as u32 - 1)
    }

    /// Refuses a grid with a value that is not finite.
    pub fn finish(self) -> Result<Grid> {
        let mut grid = self.grid;
        let used_bricks = &grid.bricks[usize::from(!grid.numbers.contains(&0))..];
        let values = used_bricks.as_flattened();
        if let Some(value) = values.iter().find(|value| !value.is_finite()) {
            let error = Error::new(format!("the grid holds the value {value}, and each must be a finite number"));
            return Err(error.help("fill in the missing values first, as `numpy.nan_to_num` does"));
        }
        grid.range = values.iter().fold([f32::MAX, f32::MIN], |[low, high], &value| [low.min(value), high.max(value)]);
        grid.maxima =
            grid.bricks.iter().map(|brick| brick.iter().fold(0.0, |most, value| value.abs().max(most))).collect();
        grid.majorants = Majorants::new(grid.size, |first, last| grid.greatest_between(first, last));

        let mut hasher = Xxh3::new();
        hasher.update(bytemuck::bytes_of(&grid.size));
        hasher.update(bytemuck::cast_slice(&grid.numbers));
        hasher.update(bytemuck::cast_slice(grid.bricks.as_flattened()));
        Ok(Grid { hash: hasher.digest128(), ..grid })
    }
}

impl Grid {
    /// The grid with the value of a function at each voxel.
    pub fn from_fn(size: [u64; 3], value_at: impl Fn(UVec3) -> f32 + Sync) -> Result<Self> {
        let mut builder = GridBuilder::new(size, 0.0)?;
        let Grid { size, brick_counts, .. } = builder.grid;
        let brick_at = |place: UVec3| -> Brick {
            let first = place * BRICK_SIDE;
            let mut voxels = points_between(first, first + BRICK_SIDE - 1);
            // A brick that reaches out of the grid repeats the values at the border.
            std::array::from_fn(|_| value_at(voxels.next().unwrap_or(first).min(size - 1)))
        };
        for x in 0..brick_counts.x {
            let slice = || points_between(UVec3::ZERO.with_x(x), (brick_counts - 1).with_x(x));
            for (place, brick) in slice().zip(par_map(slice(), brick_at)) {
                builder.set_brick(place, &brick)?;
            }
        }
        builder.finish()
    }

    /// The number of voxels along each axis.
    pub fn size(&self) -> UVec3 {
        self.size
    }

    /// The least and the greatest value.
    pub fn range(&self) -> [f32; 2] {
        self.range
    }

    #[inline(always)]
    fn index_of_brick(&self, place: UVec3) -> usize {
        ((place.x * self.brick_counts.y + place.y) * self.brick_counts.z + place.z) as usize
    }

    #[inline(always)]
    pub fn value(&self, voxel: UVec3) -> f32 {
        let within = voxel % BRICK_SIDE;
        let brick = &self.bricks[self.numbers[self.index_of_brick(voxel / BRICK_SIDE)] as usize];
        brick[((within.x * BRICK_SIDE + within.y) * BRICK_SIDE + within.z) as usize]
    }

    /// The value at a point, by trilinear interpolation. Beyond the outermost centres it stays as it is there.
    #[inline(always)]
    pub fn interpolate(&self, point: Vec3A) -> f32 {
        let last = self.size - 1;
        let position = (point - 0.5).max(Vec3A::ZERO).min(last.as_vec3a());
        let low = position.as_ivec3().as_uvec3().min(last);
        let high = (low + 1).min(last);
        let share = position - low.as_vec3a();
        let lerp = |from: f32, to: f32, share: f32| from + share * (to - from);
        let along_z = |x, y| lerp(self.value(UVec3::new(x, y, low.z)), self.value(UVec3::new(x, y, high.z)), share.z);
        let along_y = |x| lerp(along_z(x, low.y), along_z(x, high.y), share.y);
        lerp(along_y(low.x), along_y(high.x), share.x)
    }

    /// The greatest magnitude of the voxels from `first` to `last`.
    fn greatest_between(&self, first: UVec3, last: UVec3) -> f32 {
        let mut greatest = self.value(first).abs();
        for place in points_between(first / BRICK_SIDE, last / BRICK_SIDE) {
            if self.maxima[self.numbers[self.index_of_brick(place)] as usize] > greatest {
                let corner = place * BRICK_SIDE;
                let voxels = points_between(corner.max(first), (corner + BRICK_SIDE - 1).min(last));
                greatest = voxels.fold(greatest, |greatest, voxel| greatest.max(self.value(voxel).abs()));
            }
        }
        greatest
    }

    /// The box around all points at which the grid's magnitude is above some `value`, as a part of the unit cube that the grid fills.
    pub fn part_above(&self, value: f32) -> Aabb {
        let is_occupied = |place: &UVec3| self.maxima[self.numbers[self.index_of_brick(*place)] as usize] > value;
        let mut occupied = Aabb::EMPTY;
        for place in points_between(UVec3::ZERO, self.brick_counts - 1).filter(is_occupied) {
            let first = place * BRICK_SIDE;
            let last = (first + BRICK_SIDE).min(self.size) - 1;
            if Aabb::around([first.as_vec3(), last.as_vec3()]).union(occupied) != occupied {
                let voxels = points_between(first, last).filter(|&voxel| self.value(voxel).abs() > value);
                occupied = occupied.union(Aabb::around(voxels.map(|voxel| voxel.as_vec3())));
            }
        }
        if occupied == Aabb::EMPTY {
            return Aabb::UNIT;
        }
        // Interpolation reaches to the centres of the next voxels.
        let ends = [occupied.min - 0.5, occupied.max + 1.5];
        Aabb::around(ends.map(|end| (end / self.size.as_vec3()).saturate()))
    }

    /// The sum of all values, and the sum of their squares.
    pub fn moments(&self) -> [f64; 2] {
        let add = |[sum, squares]: [f64; 2], [value, square]: [f64; 2]| [sum + value, squares + square];
        let of_brick =
            |brick: &Brick| brick.iter().map(|&value| [value.into(), f64::from(value).powi(2)]).fold([0.0; 2], add);
        let of_bricks = Vec::from_iter(self.bricks.iter().map(of_brick));
        self.numbers.iter().map(|&number| of_bricks[number as usize]).fold([0.0; 2], add)
    }
}

/// Caches are keyed by this text, so it is short and still tells grids apart.
impl fmt::Debug for Grid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Grid({:x})", self.hash)
    }
}
