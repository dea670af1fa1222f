//! Finding the stretches of a ray that lie in media.
//!
//! No ray stops at the boundary of a fog, and no path remembers which fogs it is in. Each ray finds that out anew, from the
//! boundaries that it would leave without having entered them. So it makes no difference where a camera or a lamp stands,
//! or whether a fog's face lies on a floor.

use std::ops::ControlFlow;
use std::sync::Arc;

use glam::{Affine3A, Vec3A};

use super::containers::{Container, Containers, ENDLESS, Filling, Outline};
use super::geometry::Piece;
use super::tracer::WorldTracer;
use super::visibility::{Culling, Viewer};
use crate::accel::Hit;
use crate::material::MaterialId;
use crate::math::{Aabb, Ray, Rgb};
use crate::medium::{Span, transmittance};

/// One thread's working memory for the media along a ray.
#[derive(Default)]
pub struct SpanFinder<'w> {
    pub spans: Vec<Span<'w>>,
    /// The media among the spans that emit, without repeats.
    pub emitters: Vec<&'w Filling>,
    /// The priority of each span.
    priorities: Vec<u32>,
    passings: Vec<Passing>,
}

/// A place where a ray passes the boundary of a container.
#[derive(Clone, Copy, PartialEq)]
struct Passing {
    t: f32,
    is_entry: bool,
}

impl<'w> SpanFinder<'w> {
    /// Finds the spans of a unit ray up to its `t_max`. `solid` is the one that the ray runs in.
    pub fn find(&mut self, tracer: &mut WorldTracer<'w>, ray: &Ray, solid: Option<MaterialId>, culling: Culling) {
        self.spans.clear();
        self.priorities.clear();
        self.emitters.clear();
        let containers = &tracer.world.containers;
        let filling_of = |solid: MaterialId| containers.of_solids[solid.0 as usize].as_ref();
        let is_endless = solid.and_then(filling_of).is_some_and(|filling| filling.is_endless);
        let has_found_hole = ray.t_max.is_infinite() && !is_endless;
        let solid = if has_found_hole { None } else { solid };

        let [origin, direction] = [ray.origin, ray.direction].map(Vec3A::from);
        let is_met = |bounds: Aabb| bounds.clip(origin, direction, [0.0, ray.t_max]).is_some();
        containers.fogs.visit_where(is_met, |bounds, fog| {
            let is_displaced = solid.is_some() && solid != fog.host;
            let is_unseen = fog.is_hidden && culling == Culling::Backs;
            if !is_displaced && !is_unseen {
                self.add_fog(tracer, fog, bounds, ray);
            }
            ControlFlow::Continue(())
        });
        if self.priorities.iter().any(|&priority| priority != self.priorities[0]) {
            self.give_way();
        }

        match solid.and_then(filling_of) {
            Some(filling) if filling.medium.is_uniform() => {
                self.add(filling, ray, [0.0, ray.t_max.min(ENDLESS)], &Affine3A::IDENTITY, 0);
            }
            Some(_) => self.add_varying_solid(containers, solid, ray),
            None => {}
        }
    }

    /// Adds the grid of that copy of a `solid` whose box holds the ray.
    fn add_varying_solid(&mut self, containers: &'w Containers, solid: Option<MaterialId>, ray: &Ray) {
        let middle = ray.origin + 0.5 * ray.t_max.min(ENDLESS) * ray.direction;
        let is_near = |bounds: Aabb| bounds.overlaps(Aabb::around([middle]));
        containers.varying_solids.visit_where(is_near, |_, container| {
            let in_box = container.carried(container.to_box, ray.time()).transform_point3(middle);
            if container.material != solid || !Aabb::UNIT.padded(1e-3).overlaps(Aabb::around([in_box])) {
                return ControlFlow::Continue(());
            }
            self.add(&container.filling, ray, [0.0, ray.t_max], &container.carried(container.to_grid, ray.time()), 0);
            ControlFlow::Break(())
        });
    }

    /// The share of the light that the media let through along a unit shadow ray.
    pub fn transmittance(
        &mut self,
        tracer: &mut WorldTracer<'w>,
        ray: &Ray,
        solid: Option<MaterialId>,
        viewer: &Viewer,
    ) -> Vec3A {
        self.find(tracer, ray, solid, Culling::None);
        if self.spans.is_empty() {
            return Vec3A::ONE;
        }
        // The legs of a ray through panes differ in their origins.
        let key = u64::from(viewer.segment) << 32 | u64::from(ray.origin.element_sum().to_bits());
        transmittance(&self.spans, &mut viewer.sampler.stream(key))
    }

    #[inline(always)]
    fn add(&mut self, filling: &'w Filling, ray: &Ray, stretch: [f32; 2], to_grid: &Affine3A, priority: u32) {
        let Some(span) = Span::new(&filling.medium, ray, stretch, to_grid) else { return };
        self.spans.push(span);
        self.priorities.push(priority);
        let is_known = |known: &&Filling| Arc::ptr_eq(&known.medium, &filling.medium);
        if filling.medium.coefficients.emission != Rgb::ZERO && !self.emitters.iter().any(is_known) {
            self.emitters.push(filling);
        }
    }

    /// `bounds` is the box around the fog at all times.
    #[inline(always)]
    fn add_fog(&mut self, tracer: &mut WorldTracer<'w>, fog: &'w Container, bounds: Aabb, ray: &Ray) {
        let to_box = fog.carried(fog.to_box, ray.time());
        let origin = to_box.transform_point3a(ray.origin.into());
        let direction = to_box.transform_vector3a(ray.direction.into());
        let stretch = match fog.outline {
            Outline::Box => Aabb::UNIT.clip(origin, direction, [0.0, ray.t_max]),
            Outline::Ball => chord(origin - 0.5, direction).map(|[start, end]| [start.max(0.0), end.min(ray.t_max)]),
            Outline::HalfSpace => below_plane(1.0 - origin.z, direction.z, ray.t_max.min(ENDLESS)),
            Outline::Mesh { .. } | Outline::Shapes(_) => return self.add_traced_fog(tracer, fog, bounds, ray),
        };
        if let Some(stretch) = stretch {
            self.add(&fog.filling, ray, stretch, &fog.carried(fog.to_grid, ray.time()), fog.priority);
        }
    }

    /// Adds the stretches in which the ray has entered the fog's surface more often than it has left it.
    fn add_traced_fog(&mut self, tracer: &mut WorldTracer<'w>, fog: &'w Container, bounds: Aabb, ray: &Ray) {
        let Some([first, last]) = bounds.clip(ray.origin.into(), ray.direction.into(), [0.0, f32::INFINITY]) else {
            return;
        };
        self.find_passings(
            tracer,
            fog,
            &Ray::new(ray.at(first), ray.direction).until(last - first).at_time(ray.time()),
        );

        let step = |passing: &Passing| if passing.is_entry { 1 } else { -1 };
        let windings = self.passings.iter().scan(0, |winding, passing| {
            *winding += step(passing);
            Some(*winding)
        });
        // The ray starts inside as many surfaces as it leaves without having entered them.
        let mut depth: i32 = -windings.fold(0, i32::min);
        let to_grid = fog.carried(fog.to_grid, ray.time());
        let mut start = first;
        for index in 0..self.passings.len() {
            let passing = self.passings[index];
            if depth == 0 {
                start = first + passing.t;
            }
            depth += step(&passing);
            if depth == 0 {
                self.add(&fog.filling, ray, [start, (first + passing.t).min(ray.t_max)], &to_grid, fog.priority);
            }
        }
        // The ray has left through a hole.
        if depth > 0 {
            self.add(&fog.filling, ray, [start, last.min(ray.t_max)], &to_grid, fog.priority);
        }
    }

    fn find_passings(&mut self, tracer: &mut WorldTracer<'w>, fog: &Container, ray: &Ray) {
        let world = tracer.world;
        self.passings.clear();
        tracer.unfiltered.trace_filtered(ray, &mut |hit: &Hit| {
            let Some(primitive) = hit.primitive() else { return false };
            let (is_own, is_inside_out) = match (&fog.outline, world.piece_at(primitive)) {
                (Outline::Shapes(numbers), Piece::Shape(number)) => (numbers.contains(&number), false),
                (&Outline::Mesh { piece, is_inside_out }, met) => (met == piece, is_inside_out),
                _ => (false, false),
            };
            if is_own
                && let Some(surface) = world.interaction_of(ray, hit)
                && Some(surface.material_id) == fog.material
            {
                self.passings.push(Passing { t: hit.t, is_entry: surface.is_front_face(ray) != is_inside_out });
            }
            false
        });
        self.passings
            .sort_unstable_by(|first, second| first.t.total_cmp(&second.t).then(second.is_entry.cmp(&first.is_entry)));
        self.passings.dedup();
    }

    /// Cuts out of each span the stretches that one of a higher priority covers.
    #[cold]
    fn give_way(&mut self) {
        let ranked = Vec::from_iter(self.spans.drain(..).zip(self.priorities.drain(..)));
        for &(span, priority) in &ranked {
            let mut parts = vec![span];
            for (higher, _) in ranked.iter().filter(|(_, other)| *other > priority) {
                let outside =
                    |part: &Span<'w>| [part.within([0.0, higher.start]), part.within([higher.end, f32::INFINITY])];
                parts = parts.iter().flat_map(outside).flatten().collect();
            }
            self.spans.extend(parts);
        }
    }
}

/// The stretch up to `t_max` in which a ray lies below a plane. It starts at some `depth` there, and climbs at some `rate`.
#[inline(always)]
fn below_plane(depth: f32, rate: f32, t_max: f32) -> Option<[f32; 2]> {
    let crossing = depth / rate;
    match (depth > 0.0, rate > 0.0) {
        (true, true) => Some([0.0, crossing.min(t_max)]),
        (true, false) => Some([0.0, t_max]),
        (false, _) => (rate < 0.0).then_some([crossing, t_max]),
    }
}

/// Where a line enters and leaves the ball of radius ½ about the origin.
#[inline(always)]
fn chord(origin: Vec3A, direction: Vec3A) -> Option<[f32; 2]> {
    let scale = direction.length_squared().recip();
    let closest = -origin.dot(direction) * scale;
    let half_squared = (0.25 - (origin + closest * direction).length_squared()) * scale;
    (half_squared > 0.0).then(|| [closest - half_squared.sqrt(), closest + half_squared.sqrt()])
}
