//! Owen-scrambled Sobol points. They depend on the seed, the pixel and the sample's number alone.
//!
//! The sampler is padded: each of a path's dimensions is a 4D point from a sequence of its own, made by shuffling and
//! scrambling one Sobol sequence.
//! Scrambling works on reversed bits, so everything here is kept reversed until the end.
//!
//! B. Burley, *Practical Hash-based Owen Scrambling*, JCGT 9(4), 2020.

use super::stream::RandomStream;
use crate::math::mix_bits;
use crate::simd::{LANES, Vector, Wide};

/// The source of random numbers for one sample of one pixel.
#[derive(Clone, Copy, Debug)]
pub struct Sampler {
    /// The sample's number in its pixel, with its bits reversed.
    reversed_index: u32,
    /// A hash of the render's seed and the pixel.
    seed: u32,
}

/// A hash in the style of Laine and Karras, which flips each bit depending on the seed and on the bits below it. On
/// reversed bits this is Owen scrambling.
#[inline(always)]
fn scramble(mut value: u32, seed: u32) -> u32 {
    value ^= value.wrapping_mul(0x3d20_adea);
    value = value.wrapping_add(seed).wrapping_mul(seed >> 16 | 1);
    value ^= value.wrapping_mul(0x0552_6c56);
    value ^ value.wrapping_mul(0x53a2_2864)
}

/// A Sobol point is the exclusive or of one direction number for each set bit of its index. This table holds those sums
/// for every value of each of the top three bytes of a reversed index, so a point takes three lookups.
static SUMS: [[[u32; 4]; 256]; 3] = {
    // The reversed direction numbers follow the recurrences of the first primitive polynomials, from Joe and Kuo's
    // starting values.
    let mut directions = [[0_u32; 4]; 24];
    directions[0] = [1, 1, 1, 1];
    directions[1] = [2, 3, 3, 3];
    directions[2] = [4, 5, 6, 4];
    let mut bit = 3;
    while bit < 24 {
        let last = directions[bit - 1];
        let second = directions[bit - 2];
        let third = directions[bit - 3];
        directions[bit] = [
            1 << bit,
            last[1] ^ last[1] << 1,
            last[2] ^ second[2] ^ second[2] << 2,
            second[3] ^ third[3] ^ third[3] << 3,
        ];
        bit += 1;
    }

    // One counter runs through every byte, value, bit and component, since a constant cannot use `for`.
    let mut sums = [[[0; 4]; 256]; 3];
    let mut entry = 0;
    while entry < 3 * 256 * 8 * 4 {
        let byte = entry >> 13;
        let value = entry >> 5 & 255;
        let bit = entry >> 2 & 7;
        let component = entry & 3;
        sums[byte][value][component] ^= (value as u32 >> (7 - bit) & 1) * directions[8 * byte + bit][component];
        entry += 1;
    }
    sums
};

/// The 4D Sobol point of an index below 2²⁴. The bits of the index and of the result are reversed.
#[inline(always)]
fn reversed_sobol(reversed_index: u32) -> [u32; 4] {
    let [first, second, third, _] = reversed_index.to_be_bytes();
    let mut point = SUMS[0][usize::from(first)];
    for (component, value) in point.iter_mut().enumerate() {
        *value ^= SUMS[1][usize::from(second)][component] ^ SUMS[2][usize::from(third)][component];
    }
    point
}

/// MurmurHash3's finaliser. Unlike [`mix_bits`], it needs only 32-bit products, which every vector has.
#[inline(always)]
fn mix(mut value: u32) -> u32 {
    value = (value ^ value >> 16).wrapping_mul(0x85eb_ca6b);
    value = (value ^ value >> 13).wrapping_mul(0xc2b2_ae35);
    value ^ value >> 16
}

impl Sampler {
    #[inline(always)]
    pub fn new(seed: u64, [x, y]: [u32; 2], sample: u32) -> Self {
        Self {
            reversed_index: sample.reverse_bits(),
            seed: mix_bits(mix_bits(seed) ^ u64::from(y) << 32 ^ u64::from(x)) as u32,
        }
    }

    /// An independent sampler, for one of the copies that a path is split into at a dimension.
    #[inline]
    pub fn split(self, dimension: u32, copy: u32) -> Self {
        Self { seed: mix(self.seed_of(dimension, 0) ^ copy), ..self }
    }

    /// Any amount of numbers that are not stratified. Each `key` gives others.
    #[inline(always)]
    pub fn stream(self, key: u64) -> RandomStream {
        RandomStream::new(mix_bits(u64::from(self.seed) << 32 | u64::from(self.reversed_index)) ^ key)
    }

    /// The sample's number in its pixel.
    #[inline(always)]
    pub fn index(self) -> u32 {
        self.reversed_index.reverse_bits()
    }

    /// Four numbers from 0 up to but excluding 1. The first two are the best stratified as a pair.
    #[inline(always)]
    pub fn get_4d(self, dimension: u32) -> [f32; 4] {
        let point = reversed_sobol(self.shuffled_index(dimension));
        let mut numbers = [0.0; 4];
        for (component, number) in (0..).zip(&mut numbers) {
            *number = self.scrambled(dimension, component, point[component as usize]);
        }
        numbers
    }

    /// The seed for one part of a dimension. Parts 0 to 3 scramble the four components, and part 4 shuffles the index.
    #[inline(always)]
    fn seed_of(self, dimension: u32, part: u32) -> u32 {
        mix(self.seed.wrapping_add(dimension.wrapping_mul(5).wrapping_add(part).wrapping_mul(0x9e37_79b9)))
    }

    /// The sample's reversed index in a dimension's sequence. Shuffling decorrelates the dimensions.
    #[inline(always)]
    fn shuffled_index(self, dimension: u32) -> u32 {
        scramble(self.reversed_index, self.seed_of(dimension, 4))
    }

    /// Owen-scrambles one reversed component of a Sobol point, and turns its top 24 bits into a float.
    #[inline(always)]
    fn scrambled(self, dimension: u32, component: u32, reversed: u32) -> f32 {
        let bits = scramble(reversed, self.seed_of(dimension, component)).reverse_bits();
        // Every instruction set converts signed integers in one step.
        (bits >> 8) as i32 as f32 / (1 << 24) as f32
    }
}

/// Eight samplers, stored field by field so that each loop over the lanes becomes vector instructions without gathers.
#[derive(Clone, Copy)]
pub struct WideSampler {
    reversed_indices: [u32; LANES],
    seeds: [u32; LANES],
}

impl WideSampler {
    #[inline(always)]
    pub fn new(samplers: &[Sampler; LANES]) -> Self {
        let mut wide = Self { reversed_indices: [0; LANES], seeds: [0; LANES] };
        for (lane, sampler) in samplers.iter().enumerate() {
            wide.reversed_indices[lane] = sampler.reversed_index;
            wide.seeds[lane] = sampler.seed;
        }
        wide
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> Sampler {
        Sampler { reversed_index: self.reversed_indices[lane], seed: self.seeds[lane] }
    }

    /// [`Sampler::get_4d`] for each lane, at that lane's dimension.
    #[inline(always)]
    pub fn get_4d<V: Vector>(&self, dimensions: [u32; LANES]) -> [Wide<V>; 4] {
        let mut indices = [0; LANES];
        let mut rows = [V::splat(0.0); LANES];
        for lane in 0..LANES {
            indices[lane] = self.lane(lane).shuffled_index(dimensions[lane]);
        }
        for (row, index) in rows.iter_mut().zip(indices) {
            let [a, b, c, d] = reversed_sobol(index);
            *row = V::from_bits([a, b, c, d, a, b, c, d]);
        }
        let [a, b, c, d, ..] = V::transpose(rows);
        [
            self.scrambled(dimensions, 0, a),
            self.scrambled(dimensions, 1, b),
            self.scrambled(dimensions, 2, c),
            self.scrambled(dimensions, 3, d),
        ]
    }

    #[inline(always)]
    fn scrambled<V: Vector>(&self, dimensions: [u32; LANES], component: u32, reversed: V) -> Wide<V> {
        let reversed = reversed.to_bits();
        let mut lanes = [0.0; LANES];
        for lane in 0..LANES {
            lanes[lane] = self.lane(lane).scrambled(dimensions[lane], component, reversed[lane]);
        }
        Wide::new(lanes)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_unscrambled_points_are_sobols() {
        // In sixteenths, from Joe and Kuo's published sequence, which lists them in Gray-code order.
        let published = [
            [0, 0, 0, 0],
            [8, 8, 8, 8],
            [12, 4, 4, 4],
            [4, 12, 12, 12],
            [6, 6, 10, 14],
            [14, 14, 2, 6],
            [10, 2, 14, 10],
            [2, 10, 6, 2],
            [3, 5, 15, 7],
        ];
        for (index, expected) in (0_u32..).zip(published) {
            assert_eq!(
                reversed_sobol((index ^ index >> 1).reverse_bits()).map(|value| value.reverse_bits() >> 28),
                expected
            );
        }
    }

    #[test]
    fn any_256_first_samples_fill_every_grid_of_256_cells() {
        for (dimension, bits) in (0..9).zip(0..=8) {
            let points = || (0..256).map(|sample| Sampler::new(5, [3, 7], sample).get_4d(dimension));
            let cell =
                |point: [f32; 4]| ((point[0] * (1 << bits) as f32) as u32, (point[1] * (256 >> bits) as f32) as u32);
            assert_eq!(points().map(cell).collect::<BTreeSet<_>>().len(), 256);
            assert_eq!(points().map(|point| (point[3] * 256.0) as u32).collect::<BTreeSet<_>>().len(), 256);
        }
    }

    #[test]
    fn eight_at_once_draw_what_each_would() {
        let samplers = [0, 1, 2, 3, 4, 5, 6, 7].map(|lane| Sampler::new(1, [lane, 9], 100 * lane));
        let points = WideSampler::new(&samplers).get_4d::<crate::simd::portable::Portable>([0, 1, 2, 3, 4, 5, 6, 7]);
        for (component, wide) in points.into_iter().enumerate() {
            assert_eq!(wide.lanes(), std::array::from_fn(|lane| samplers[lane].get_4d(lane as u32)[component]));
        }
    }

    #[test]
    fn one_sample_is_uniform_and_uncorrelated_over_pixels() {
        // Each factor has a mean of 1, and so has their product if they are independent.
        let product = |pixel| {
            let sampler = Sampler::new(0, [pixel, 0], 0);
            let numbers = [sampler.get_4d(0), sampler.get_4d(1)];
            numbers.as_flattened().iter().map(|&number| 0.5 + f64::from(number)).product::<f64>()
        };
        let mean = (0..100_000).map(product).sum::<f64>() / 1e5;
        assert!((mean - 1.0).abs() < 0.01, "{mean}");
    }

    #[test]
    fn two_dimensions_of_one_pixel_are_uncorrelated() {
        // Without the shuffle, the leading bit of one dimension would decide that of the other, and leave two quadrants
        // empty.
        let mut quadrants = [0; 4];
        for sample in 0..1024 {
            let sampler = Sampler::new(5, [3, 7], sample);
            let [column, row] = [0, 1].map(|dimension| usize::from(sampler.get_4d(dimension)[0] < 0.5));
            quadrants[2 * row + column] += 1;
        }
        assert!(quadrants.iter().all(|count| (192..320).contains(count)), "{quadrants:?}");
    }
}
