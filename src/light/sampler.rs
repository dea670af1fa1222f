//! Choosing, among all of a scene's lights, the one that is likely to matter.

use glam::Vec3;

use super::infinite::{InfiniteLight, TurningLight};
use super::instance::{LightInstance, LightMotions};
use super::local::{Light, LightData, sampling};
use super::sample::{LightSample, LightSampleContext};
use super::tree::LightTree;
use crate::math::{AnimatedTransform, ROUNDOFF, Rgb, Transform};
use crate::simd::{LANES, Real, Triple, Vector, Wide, lanes_of, to_soa};

/// The lights that have a position.
#[derive(Default)]
pub struct LocalLights {
    pub fixed: Vec<Light>,
    /// The lights of instanced meshes, in object space. No group is empty.
    pub shared: Vec<Vec<Light>>,
    pub instances: Vec<LightInstance>,
    pub motions: LightMotions,
}

impl LocalLights {
    /// Returns its number among the fixed ones.
    pub fn add(&mut self, light: Light, motion: Option<AnimatedTransform>) -> u32 {
        let number = self.fixed.len() as u32;
        self.motions.fixed.extend(motion.map(|motion| (number, motion)));
        self.fixed.push(light);
        number
    }
}

/// A local light at one time.
#[derive(Clone, Copy)]
struct PosedLight {
    data: LightData<f32>,
    /// From the space of `data` to the world, if they differ. The light is sampled in that space.
    to_world: Option<Transform>,
}

/// The factor by which a map widens a narrow cone about a unit direction: |det M| / |Mω|³.
fn solid_angle_gain(map: &Transform, direction: Vec3) -> f32 {
    let linear = map.linear.as_dmat3();
    (linear.determinant().abs() / (linear * direction.as_dvec3()).length().powi(3)) as f32
}

/// One of the [`LocalLights`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LightId {
    /// Its number among the fixed lights, or in the instance's group.
    pub number: u32,
    pub instance: Option<u32>,
}

#[derive(Default)]
pub struct LightSampler {
    /// The fixed lights, then each group.
    local: Vec<Light>,
    tree: LightTree,
    motions: LightMotions,
    /// Whether any of the local lights moves or deforms.
    has_local_motion: bool,
    pub(super) infinite: Vec<TurningLight>,
    /// Radiance from every direction alike. It is never sampled: BSDF sampling finds it as well as anything could.
    pub(super) ambient: Rgb,
}

#[derive(Clone, Copy, Default)]
pub struct EscapedRay {
    pub direction: Vec3,
    pub time: f32,
    /// Whether it sees suns spread out. Its vertex then drops the light samples that [`LightSampler::is_mollified`].
    pub mollifies: bool,
    pub is_from_camera: bool,
}

/// The probabilities of each infinite light, and of the local lights together.
///
/// Three quarters go by the irradiance that each would bring. The rest go evenly, since walls may keep the strongest
/// out.
#[derive(Clone, Copy)]
struct TopLevelPmf<R> {
    per_irradiance: R,
    even: R,
    local: R,
}

impl<R: Real> TopLevelPmf<R> {
    #[inline(always)]
    fn of(self, light: &InfiniteLight) -> R {
        self.per_irradiance * light.irradiance() + self.even
    }
}

impl LightSampler {
    pub fn new(
        LocalLights { fixed, shared, instances, motions }: LocalLights,
        mut infinite: Vec<TurningLight>,
        ambient: Rgb,
    ) -> Self {
        infinite.retain(|own| own.light.irradiance() > 0.0);
        let tree = LightTree::new(&fixed, &shared, instances, &motions);
        let mut local = fixed;
        local.extend(shared.into_iter().flatten());
        let moves = !(motions.fixed.is_empty() && motions.instances.is_empty());
        let has_local_motion = moves || local.iter().any(Light::deforms);
        Self { local, tree, motions, has_local_motion, infinite, ambient }
    }

    #[cfg(test)]
    pub fn stored_lights(&self) -> usize {
        self.local.len()
    }

    pub fn has_motion(&self) -> bool {
        self.has_local_motion || self.infinite.iter().any(|own| own.motion.is_some())
    }

    pub fn is_empty(&self) -> bool {
        !self.can_be_sampled() && self.ambient == Rgb::ZERO
    }

    #[inline]
    pub fn can_be_sampled(&self) -> bool {
        !(self.local.is_empty() && self.infinite.is_empty())
    }

    /// Whether light sampling alone finds all light for a diffuse surface, with about as little noise as with the
    /// BSDF's help.
    pub fn suffice_for_diffuse(&self) -> bool {
        let is_sun = |own: &TurningLight| matches!(own.light, InfiniteLight::Sun { .. });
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
        let groups = self.infinite.len() + usize::from(!self.local.is_empty());
        let per_irradiance =
            (local + self.infinite.iter().map(|own| own.light.irradiance()).sum::<f32>()).inverse() * 0.75;
        let even = R::splat(0.25 / groups as f32);
        TopLevelPmf { per_irradiance, even, local: per_irradiance * local + even }
    }

    /// Takes a point of the unit square, and two more uniform numbers that choose the light. `time` gives a lane's.
    #[inline(always)]
    pub fn sample<V: Vector>(
        &self,
        context: &LightSampleContext<Wide<V>>,
        [u, v, uc, spare]: [Wide<V>; 4],
        time: &dyn Fn(usize) -> f32,
    ) -> LightSample<Wide<V>> {
        let top = self.top_level_pmf(context);
        let mut sample = LightSample::none();
        if !self.local.is_empty() {
            // The local lights take the top of the range.
            let choices = [(uc - top.local.complement()) / top.local, spare];
            sample = self.choose_and_sample_local(context, [u, v], choices, top.local, time);
        }
        let mut cdf = Wide::<V>::splat(0.0);
        for TurningLight { light, motion, .. } in &self.infinite {
            let pmf = top.of(light);
            let is_chosen = cdf.0.le(uc.0) & uc.lt(cdf + pmf);
            let mut lanes = [LightSample::none(); LANES];
            for lane in lanes_of(is_chosen.bits()) {
                lanes[lane] = light.sample([u.lanes()[lane], v.lanes()[lane]]);
                if let Some(motion) = motion {
                    lanes[lane].wi = Triple::from_vec3(motion.turn(lanes[lane].wi.into(), time(lane)));
                }
            }
            let own = to_soa::<V, _>(
                #[inline(always)]
                |lane| &lanes[lane],
            )
            .chosen_with(pmf);
            sample.wi = Triple::select(is_chosen, own.wi, sample.wi);
            sample.weight = Triple::select(is_chosen, own.weight, sample.weight);
            sample.pdf = Wide::select(is_chosen, own.pdf, sample.pdf);
            sample.t_max = Wide::select(is_chosen, own.t_max, sample.t_max);
            cdf = cdf + pmf;
        }
        sample
    }

    pub fn has_local_lights(&self) -> bool {
        !self.local.is_empty()
    }

    /// There must be some. `pmf` is that with which they were chosen over the others.
    #[inline(always)]
    pub(super) fn choose_and_sample_local<V: Vector>(
        &self,
        context: &LightSampleContext<Wide<V>>,
        [u, v]: [Wide<V>; 2],
        mut choices: [Wide<V>; 2],
        pmf: Wide<V>,
        time: &dyn Fn(usize) -> f32,
    ) -> LightSample<Wide<V>> {
        let chosen =
            self.tree.sample(context, &mut choices, &|lane, instance| self.instance_at(instance, || time(lane)));
        let mut lights = [&self.local[0]; LANES];
        let mut data = [&self.local[0].data; LANES];
        for lane in 0..LANES {
            lights[lane] = &self.local[chosen.lights[lane] as usize];
            data[lane] = &lights[lane].data;
        }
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
            lanes_of(posed_lanes).for_each(|lane| data[lane] = &poses[lane].data);
        }
        let data = to_soa::<V, _>(
            #[inline(always)]
            |lane| data[lane],
        );
        let mut sample = sampling::sample(lights, &data, origin, [u, v], choices[1], Wide::new(rounding));
        if let Some(poses) = &poses {
            let mut gains = [1.0; LANES];
            for (lane, pose) in poses.iter().enumerate() {
                let Some(map) = &pose.to_world else { continue };
                let wi = sample.wi.lane(lane);
                gains[lane] = solid_angle_gain(map, wi);
                sample.wi.set_lane(lane, (map.linear * wi).normalize_or_zero());
                sample.end.set_lane(lane, map.linear * sample.end.lane(lane) + map.translation);
            }
            // A point light covers no solid angle.
            let gains = Wide::select(sample.pdf.lt(Wide::splat(f32::INFINITY)), Wide::new(gains), Wide::splat(1.0));
            sample = sample.chosen_with(gains.inverse());
        }
        sample.chosen_with(pmf * chosen.pmf)
    }

    #[inline]
    fn instance_at(&self, instance: u32, time: impl Fn() -> f32) -> LightInstance {
        let still = *self.tree.instance(instance);
        self.motions
            .instances
            .get(&instance)
            .map_or(still, |motion| LightInstance { transform: motion.at(time()), ..still })
    }

    /// `time` is asked only if something moves.
    #[inline]
    fn posed(&self, index: usize, instance: Option<u32>, time: impl Fn() -> f32) -> PosedLight {
        let light = &self.local[index];
        let data = if light.deforms() { light.data_at(time()) } else { light.data };
        match instance.map(|instance| self.instance_at(instance, &time)) {
            None => {
                let to_world = self.motions.fixed.get(&(index as u32)).map(|motion| motion.at(time()));
                PosedLight { data, to_world }
            }
            Some(instance) if light.is_flat() => PosedLight { data: data.placed(&instance), to_world: None },
            Some(instance) => PosedLight { data: data.tinted(instance.scale), to_world: Some(instance.transform) },
        }
    }

    /// The pdf with which [`Self::sample`] picks the direction to a point of a local light, whose normal is given.
    pub fn pdf(&self, id: LightId, context: &LightSampleContext<f32>, point: Vec3, normal: Vec3, time: f32) -> f32 {
        let index = self.tree.index(id.number, id.instance);
        let light = &self.local[index];
        let instance = id.instance.map(|instance| (instance, self.instance_at(instance, || time)));
        let pmf = self.top_level_pmf(context).local * self.tree.pmf(index, instance, context);
        let PosedLight { data, to_world } = self.posed(index, id.instance, || time);
        let Some(map) = to_world else { return pmf * light.pdf(&data, context.position.into(), point, normal) };
        let origin = map.point_to_local(context.position.into());
        let point = map.point_to_local(point);
        let normal = (map.linear.transpose() * normal).normalize_or_zero();
        pmf * light.pdf(&data, origin, point, normal) / solid_angle_gain(&map, (point - origin).normalize())
    }

    /// The radiance along a ray that escapes. Each light's part is scaled by the `mis_weight` for its pdf.
    #[inline]
    pub fn escaped_radiance(
        &self,
        EscapedRay { direction, time, mollifies, is_from_camera }: EscapedRay,
        context: &LightSampleContext<f32>,
        mis_weight: impl Fn(f32) -> f32,
    ) -> Rgb {
        let radiance = |own: &TurningLight| {
            let light = &own.light;
            let direction = own.at_rest(direction, time);
            if mollifies && let Some(radiance) = light.mollified_radiance(direction) {
                return Some(radiance);
            }
            let (radiance, pdf) = light.eval(direction)?;
            Some(radiance * mis_weight(pdf * self.top_level_pmf(context).of(light)))
        };
        self.infinite
            .iter()
            .filter(|own| own.is_visible || !is_from_camera)
            .filter_map(radiance)
            .fold(self.ambient, |total, radiance| total + radiance)
    }

    /// Whether a direction points at a sun that would be spread out.
    pub fn is_mollified(&self, direction: Vec3, time: f32) -> bool {
        self.infinite
            .iter()
            .any(|own| own.light.is_mollified() && own.light.eval(own.at_rest(direction, time)).is_some())
    }
}
