//! Making lights of glowing points and lines: one for each ball, and one for the side of each tube.

use std::collections::hash_map::Entry;
use std::f32::consts::TAU;
use std::sync::Arc;

use glam::{Vec2, Vec3};
use rustc_hash::FxHashMap;

use crate::light::{Emitter, EmitterPoint, Light};
use crate::math::{mix_bits, position_key};
use crate::mesh::{Capsules, NONE, Semantic};
use crate::world::{CapsulePart, TriangleMesh};

/// A ball that tubes hide all but this share of is left to the rays that happen to hit it.
const LEAST_EXPOSURE: f32 = 1e-4;

/// The ball at a point, or where tubes end.
struct Ball {
    vertex: u32,
    /// A segment that ends in the ball, for its material.
    segment: usize,
    /// The directions in which the first two tubes leave the ball.
    tubes: [Option<Vec3>; 2],
}

impl Ball {
    /// The greatest share of the ball's surface that can lie outside its tubes. Two tubes leave a wedge as wide as their bend.
    fn exposure(&self) -> f32 {
        match self.tubes {
            [Some(first), Some(second)] => first.angle_between(-second) / TAU,
            [Some(_), None] => 0.5,
            [None, _] => 1.0,
        }
    }
}

/// Adds the lights of a mesh of capsules. Returns the number among `lights` of each [`CapsulePart`] of each capsule.
///
/// Parts that coincide are one light, or sampling would count their light twice.
pub fn capsule_lights<'e>(
    mesh: &TriangleMesh,
    Capsules { loose, radius, .. }: &Capsules,
    emitter_of: impl Fn(usize) -> Option<&'e Arc<Emitter>>,
    lights: &mut Vec<Light>,
) -> Arc<[u32]> {
    // A vertex has a position at each step of the exposure.
    let keys = || [&loose.vertices.positions].into_iter().chain(&mesh.later_positions);
    let track = |vertex: u32| keys().map(move |positions| positions[vertex as usize]);
    let radiance = |segment: usize, share: f32| {
        let [start, end, _] = mesh.values::<f32>(Semantic::Alpha, segment).unwrap_or([1.0; 3]);
        let point = EmitterPoint { uvs: [Vec2::ZERO; 3], alpha: start + share * (end - start) };
        emitter_of(segment).map(|emitter| emitter.radiance(point, 1.0))
    };

    // Balls are told apart by where they are at all times, and tubes by their two balls.
    let mut balls: Vec<Ball> = Vec::new();
    let mut ball_at: FxHashMap<u64, u32> = FxHashMap::default();
    let mut tube_between: FxHashMap<[u32; 2], u32> = FxHashMap::default();
    let mut numbers = vec![[NONE; CapsulePart::COUNT]; loose.segment_count()];
    for (segment, parts) in numbers.iter_mut().enumerate() {
        if emitter_of(segment).is_none() {
            continue;
        }
        let vertices = loose.ends(segment);
        let [start, end] = vertices.map(|vertex| {
            let place = track(vertex).flat_map(position_key).fold(0, |hash, bits| mix_bits(hash ^ u64::from(bits)));
            *ball_at.entry(place).or_insert_with(|| {
                balls.push(Ball { vertex, segment, tubes: [None; 2] });
                balls.len() as u32 - 1
            })
        });
        let mut side = NONE;
        if start != end
            && let Some(radiance) = radiance(segment, 0.5)
        {
            side = match tube_between.entry([start.min(end), start.max(end)]) {
                Entry::Occupied(earlier) => *earlier.get(),
                Entry::Vacant(place) => {
                    let [from, to] = loose.positions(segment);
                    for (ball, direction) in [(start, to - from), (end, from - to)] {
                        if let Some(free) = balls[ball as usize].tubes.iter_mut().find(|tube| tube.is_none()) {
                            *free = direction.try_normalize();
                        }
                    }
                    let ends = track(vertices[0]).zip(track(vertices[1])).map(|(from, to)| [from, to]);
                    lights.push(Light::tube(ends, *radius, radiance));
                    *place.insert(lights.len() as u32 - 1)
                }
            };
        }
        *parts = [start, side, end];
    }

    let mut light_of_ball = vec![NONE; balls.len()];
    for (ball, number) in balls.iter().zip(&mut light_of_ball) {
        let share = if loose.ends(ball.segment)[0] == ball.vertex { 0.0 } else { 1.0 };
        if ball.exposure() > LEAST_EXPOSURE
            && let Some(radiance) = radiance(ball.segment, share)
        {
            *number = lights.len() as u32;
            lights.push(Light::ball(track(ball.vertex), *radius, radiance, ball.exposure()));
        }
    }
    let light_of = |ball: u32| light_of_ball.get(ball as usize).copied().unwrap_or(NONE);
    numbers.into_iter().flat_map(|[start, side, end]| [light_of(start), side, light_of(end)]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bend_bares_a_wedge_of_its_ball() {
        for (second, share) in [(Vec3::NEG_X, 0.0), (Vec3::Y, 0.25), (Vec3::X, 0.5)] {
            let ball = Ball { vertex: 0, segment: 0, tubes: [Some(Vec3::X), Some(second)] };
            assert!((ball.exposure() - share).abs() < 1e-3, "{second}");
        }
    }
}
