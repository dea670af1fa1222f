//! Choosing, among all of a scene's lights, the one that is likely to matter.

use glam::Vec3;

use super::infinite::{InfiniteLight, TurningLight};
use super::instance::{LightInstance, LightMotions};
use super::local::{Light, sampling};
use super::posed::{PosedLight, sample_to_world};
use super::sample::{LightEval, LightGroupId, LightSample, LightSampleContext};
use super::tree::{LightTree, PlacedInstance};
use crate::math::{AnimatedTransform, ROUNDOFF, Rgb};
use crate::medium::Lamp;
use crate::simd::{LANES, Real, Triple, Vector, Wide, lanes_of, to_soa};

/// The lights that have a position.
#[derive(Default)]
pub struct LocalLights {
    /// The lights that belong to no instance, in world space.
    pub fixed: Vec<Light>,
    /// The lights of instanced meshes, in object space. No group is empty.
    pub shared: Vec<Vec<Light>>,
    pub instances: Vec<LightInstance>,
    pub motions: LightMotions,
    pub groups: LocalLightGroups,
}

/// The light groups of the fixed lights and of the instances. The lists are empty unless a layer shows the groups.
#[derive(Default)]
pub struct LocalLightGroups {
    pub of_fixed: Vec<LightGroupId>,
    pub of_instances: Vec<LightGroupId>,
}

impl LocalLights {
    /// Adds a fixed light, and returns its number.
    pub fn add(&mut self, light: Light, motion: Option<AnimatedTransform>) -> u32 {
        let number = self.fixed.len() as u32;
        if let Some(motion) = motion {
            self.motions.fixed.insert(number, motion);
        }
        self.fixed.push(light);
        number
    }
}

/// One of the [`LocalLights`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LightId {
    /// The light's number among the fixed lights, or within the instance's group.
    pub number: u32,
    pub instance: Option<u32>,
}

/// All lights of a world.
#[derive(Default)]
pub struct LightSampler {
    /// The fixed lights, followed by those of each shared group.
    local: Vec<Light>,
    tree: LightTree,
    motions: LightMotions,
    groups: LocalLightGroups,
    /// Whether any of the local lights moves or deforms.
    has_local_motion: bool,
    pub(super) infinite: Vec<TurningLight>,
    /// Radiance from every direction alike. It is never sampled: BSDF sampling finds it as well as anything could.
    pub(super) ambient: Rgb,
}

/// A ray that hit nothing, and so sees the infinite lights.
#[derive(Clone, Copy, Default)]
pub struct EscapedRay {
    pub direction: Vec3,
    pub time: f32,
    /// Whether the ray sees suns spread out. The vertex that it left must then drop its light samples for which
    /// [`LightSampler::points_at_mollified_sun`] holds.
    pub mollifies: bool,
    pub is_from_camera: bool,
}

/// The probabilities of choosing each infinite light, and the local lights as a whole.
///
/// Three quarters go by the irradiance that each would bring. The rest go evenly, since walls may keep the strongest
/// out.
#[derive(Clone, Copy)]
struct TopLevelPmf<R> {
    /// The probability that a light gets for each unit of its irradiance.
    per_irradiance: R,
    /// The probability that each gets on top of that.
    even: R,
    /// The whole probability of the local lights.
    local: R,
}

impl<R: Real> TopLevelPmf<R> {
    #[inline(always)]
    fn of(self, light: &InfiniteLight) -> R {
        self.per_irradiance * light.irradiance() + self.even
    }
}

impl LightSampler {
    pub fn new(local: LocalLights, mut infinite: Vec<TurningLight>, ambient: Rgb) -> Self {
        let LocalLights { fixed, shared, instances, motions, groups } = local;
        infinite.retain(|turning| turning.light.irradiance() > 0.0);
        let tree = LightTree::new(&fixed, &shared, instances, &motions);
        let mut local = fixed;
        local.extend(shared.into_iter().flatten());
        let moves = !(motions.fixed.is_empty() && motions.instances.is_empty());
        let has_local_motion = moves || local.iter().any(Light::deforms);
        Self { local, tree, motions, groups, has_local_motion, infinite, ambient }
    }

    #[cfg(test)]
    pub fn stored_lights(&self) -> usize {
        self.local.len()
    }

    /// Whether any light moves, turns or deforms while the shutter is open.
    pub fn has_motion(&self) -> bool {
        self.has_local_motion || self.infinite.iter().any(|turning| turning.motion.is_some())
    }

    pub fn is_empty(&self) -> bool {
        !self.can_be_sampled() && self.ambient == Rgb::ZERO
    }

    /// Whether there is any light but the ambient one.
    #[inline]
    pub fn can_be_sampled(&self) -> bool {
        !(self.local.is_empty() && self.infinite.is_empty())
    }

    /// Whether light sampling alone finds all light for a diffuse surface, with about as little noise as with the
    /// BSDF's help.
    pub fn suffices_for_diffuse(&self) -> bool {
        let is_sun = |turning: &TurningLight| matches!(turning.light, InfiniteLight::Sun { .. });
        self.ambient == Rgb::ZERO
            && self.infinite.iter().all(is_sun)
            && self.local.iter().all(Light::has_bounded_samples)
    }

    #[inline(always)]
    fn top_level_pmf<R: Real>(&self, context: &LightSampleContext<R>) -> TopLevelPmf<R> {
        if self.infinite.is_empty() {
            return TopLevelPmf { per_irradiance: R::splat(0.0), even: R::splat(0.0), local: R::splat(1.0) };
        }
        let local = self.tree.importance(context);
        let infinite: f32 = self.infinite.iter().map(|turning| turning.light.irradiance()).sum();
        let per_irradiance = (local + infinite).inverse() * 0.75;
        let groups = self.infinite.len() + usize::from(!self.local.is_empty());
        let even = R::splat(0.25 / groups as f32);
        TopLevelPmf { per_irradiance, even, local: per_irradiance * local + even }
    }

    /// Chooses a light for each lane, and a direction towards it.
    ///
    /// Of the four uniform numbers, the first two pick a point of the light, and the others choose the light. `time`
    /// gives a lane's time, and is called only if something moves. `groups` is given the group of each lane's light.
    #[inline(always)]
    pub fn sample<V: Vector>(
        &self,
        context: &LightSampleContext<Wide<V>>,
        [u, v, uc, spare]: [Wide<V>; 4],
        time: &dyn Fn(usize) -> f32,
        mut groups: Option<&mut [LightGroupId; LANES]>,
    ) -> LightSample<Wide<V>> {
        let top = self.top_level_pmf(context);
        let mut sample = LightSample::none();
        if !self.local.is_empty() {
            // The local lights take the top of the range.
            let choices = [(uc - top.local.complement()) / top.local, spare];
            sample = self.choose_and_sample_local(context, [u, v], choices, top.local, time, groups.as_deref_mut());
        }

        // The infinite lights share the rest of the range. Each is sampled one lane at a time.
        let mut cdf = Wide::<V>::splat(0.0);
        for TurningLight { light, motion, group, .. } in &self.infinite {
            let pmf = top.of(light);
            let is_chosen = cdf.0.le(uc.0) & uc.lt(cdf + pmf);
            let mut lanes = [LightSample::none(); LANES];
            for lane in lanes_of(is_chosen.bits()) {
                lanes[lane] = light.sample([u.lanes()[lane], v.lanes()[lane]]);
                if let Some(groups) = &mut groups {
                    groups[lane] = *group;
                }
                if let Some(motion) = motion {
                    lanes[lane].wi = Triple::from_vec3(motion.turn(lanes[lane].wi.into(), time(lane)));
                }
            }
            let infinite = to_soa::<V, _>(
                #[inline(always)]
                |lane| &lanes[lane],
            )
            .chosen_with(pmf);
            sample.wi = Triple::select(is_chosen, infinite.wi, sample.wi);
            sample.weight = Triple::select(is_chosen, infinite.weight, sample.weight);
            sample.pdf = Wide::select(is_chosen, infinite.pdf, sample.pdf);
            sample.t_max = Wide::select(is_chosen, infinite.t_max, sample.t_max);
            cdf = cdf + pmf;
        }
        sample
    }

    /// A few lamps that stand for all local lights.
    pub fn lamps(&self) -> Vec<Lamp> {
        self.tree.lamps()
    }

    pub fn has_local_lights(&self) -> bool {
        !self.local.is_empty()
    }

    /// Chooses a local light for each lane, and samples it. There must be at least one. `pmf` is the probability with
    /// which the local lights were chosen over the infinite ones.
    #[inline(always)]
    pub(super) fn choose_and_sample_local<V: Vector>(
        &self,
        context: &LightSampleContext<Wide<V>>,
        [u, v]: [Wide<V>; 2],
        mut choices: [Wide<V>; 2],
        pmf: Wide<V>,
        time: &dyn Fn(usize) -> f32,
        groups: Option<&mut [LightGroupId; LANES]>,
    ) -> LightSample<Wide<V>> {
        let chosen =
            self.tree.sample(context, &mut choices, &|lane, instance| self.instance_at(instance, || time(lane)));
        for (lane, group) in groups.into_iter().flatten().enumerate() {
            *group = if chosen.instanced >> lane & 1 == 1 {
                self.groups.of_instances[chosen.instances[lane] as usize]
            } else {
                self.groups.of_fixed.get(chosen.lights[lane] as usize).copied().unwrap_or_default()
            };
        }
        let mut lights = [&self.local[0]; LANES];
        let mut data = [&self.local[0].data; LANES];
        for lane in 0..LANES {
            lights[lane] = &self.local[chosen.lights[lane] as usize];
            data[lane] = &lights[lane].data;
        }

        // Lights that are instanced or that move are posed one lane at a time, and the origin is taken into their
        // space.
        let posed_lanes = if self.has_local_motion { (1 << LANES) - 1 } else { chosen.instanced };
        let mut origin = context.position;
        let mut rounding = [0.0; LANES];
        let mut poses = None;
        if posed_lanes != 0 {
            let poses = poses.insert([PosedLight { data: *data[0], to_world: None }; LANES]);
            for lane in lanes_of(posed_lanes) {
                let instance = (chosen.instanced >> lane & 1 == 1).then_some(chosen.instances[lane]);
                poses[lane] = self.posed(chosen.lights[lane] as usize, instance, || time(lane));
                if let Some(map) = &poses[lane].to_world {
                    origin.set_lane(lane, map.point_to_local(origin.lane(lane)));
                    rounding[lane] = 8.0 * ROUNDOFF * (map.inverse_linear.abs() * map.translation.abs()).max_element();
                }
            }
        }
        if let Some(poses) = &poses {
            for lane in lanes_of(posed_lanes) {
                data[lane] = &poses[lane].data;
            }
        }
        let data = to_soa::<V, _>(
            #[inline(always)]
            |lane| data[lane],
        );
        let mut sample = sampling::sample(lights, &data, origin, [u, v], choices[1], Wide::new(rounding));
        if let Some(poses) = &poses {
            sample = sample_to_world(sample, poses);
        }
        sample.chosen_with(pmf * chosen.pmf)
    }

    /// An instance where it stands at a time. `time` is called only if it moves.
    #[inline]
    fn instance_at(&self, instance: u32, time: impl Fn() -> f32) -> LightInstance {
        let still = *self.tree.instance(instance);
        match self.motions.instances.get(&instance) {
            Some(motion) => LightInstance { transform: motion.at(time()), ..still },
            None => still,
        }
    }

    /// The light with this index, as it is at a time. `time` is called only if something moves.
    #[inline]
    fn posed(&self, index: usize, instance: Option<u32>, time: impl Fn() -> f32) -> PosedLight {
        let light = &self.local[index];
        let data = if light.deforms() { light.data_at(time()) } else { light.data };
        match instance.map(|instance| self.instance_at(instance, &time)) {
            None => {
                let to_world = self.motions.fixed.get(&(index as u32)).map(|motion| motion.at(time()));
                PosedLight { data, to_world }
            }
            // A flat light stays one under any map, so it is sampled in the world.
            Some(instance) if light.is_flat() => PosedLight { data: data.placed(&instance), to_world: None },
            Some(instance) => {
                PosedLight { data: data.tinted(instance.radiance_scale), to_world: Some(instance.transform) }
            }
        }
    }

    /// The pdf with which [`Self::sample`] picks the direction to a `point` of a local light, where it has this
    /// `normal`.
    pub fn pdf(&self, id: LightId, context: &LightSampleContext<f32>, point: Vec3, normal: Vec3, time: f32) -> f32 {
        let index = self.tree.index(id.number, id.instance);
        let instance = id.instance.map(|number| PlacedInstance { number, instance: self.instance_at(number, || time) });
        let pmf = self.top_level_pmf(context).local * self.tree.pmf(index, instance, context);
        self.posed(index, id.instance, || time).pdf(&self.local[index], pmf, context.position.into(), point, normal)
    }

    /// The radiance along a ray that escapes. Each light's part is scaled by the `mis_weight` for its pdf.
    #[inline]
    pub fn escaped_radiance(
        &self,
        ray: EscapedRay,
        context: &LightSampleContext<f32>,
        mis_weight: impl Fn(f32) -> f32,
    ) -> Rgb {
        let mut total = Rgb::ZERO;
        self.visit_escaped_light(ray, context, mis_weight, |_, radiance| total += radiance);
        total
    }

    /// Shows `visit` each light's part of [`Self::escaped_radiance`], with its light group.
    #[inline(always)]
    pub fn visit_escaped_light(
        &self,
        ray: EscapedRay,
        context: &LightSampleContext<f32>,
        mis_weight: impl Fn(f32) -> f32,
        mut visit: impl FnMut(LightGroupId, Rgb),
    ) {
        visit(LightGroupId::default(), self.ambient);
        for turning in &self.infinite {
            if ray.is_from_camera && !turning.is_visible {
                continue;
            }
            let light = &turning.light;
            let direction = turning.at_rest(ray.direction, ray.time);
            if ray.mollifies
                && let Some(radiance) = light.mollified_radiance(direction)
            {
                visit(turning.group, radiance);
            } else if let Some(LightEval { radiance, pdf }) = light.eval(direction) {
                visit(turning.group, radiance * mis_weight(pdf * self.top_level_pmf(context).of(light)));
            }
        }
    }

    /// Whether a direction points at a sun that regularised paths see spread out.
    pub fn points_at_mollified_sun(&self, direction: Vec3, time: f32) -> bool {
        let is_hit = |turning: &TurningLight| turning.light.eval(turning.at_rest(direction, time)).is_some();
        self.infinite.iter().any(|turning| turning.light.is_mollified() && is_hit(turning))
    }
}
