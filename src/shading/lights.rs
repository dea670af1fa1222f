//! Gathering a scene's lights: those on the nodes of its graph, the one that follows its camera, and its sky.

use glam::{DAffine3, DMat3, DVec3};

use super::images::ImageCache;
use super::light_groups::GroupNumbers;
use crate::base::units::rounded;
use crate::base::{Result, limits};
use crate::framing::{CameraPath, MotionSampler};
use crate::geometry::BuiltGeometry;
use crate::graph::{self, Daylight, ImageSource, LightShape, NodeId, NodePath, Time, Walker};
use crate::light::{InfiniteLight, Light, LightGroupId, LightSampler, LocalLights, SpotCone, TurningLight};
use crate::load::AssetResolver;
use crate::math::{AnimatedTransform, Rgb, SpotFalloff, luminance};
use crate::resolve::{KeyLight, LightScale, Lighting, Sky, SkyOrientation, SkySource};
use crate::world::LightGroups;

/// Lights that are to fit the picture are dimmed if they would make white this many times as bright as it can show.
const MOST_OVEREXPOSURE: f64 = 4.0;
/// Peak bytes for a light: its path through the graph, the light itself, and its share of the light tree.
const BYTES_PER_LIGHT: u32 = 500;

/// One copy of a light of the scene graph, where it stands at the frame's time.
struct PlacedLight {
    light: graph::Light,
    /// The light's frame, in the scene's coordinates.
    to_world: DAffine3,
    motion: Option<AnimatedTransform>,
    /// The light group, if a layer shows those.
    group: Option<LightGroupId>,
}

/// What carries a part of the scene graph about, beside the transforms of its nodes.
#[derive(Clone, Copy)]
enum Carrier {
    /// The turntable, which takes the scene's own lights along with the camera.
    Turntable,
    /// The map that takes an object to its place in a row.
    Row(DAffine3),
}

pub struct LightGatherer<'a, 'r> {
    built: &'a BuiltGeometry,
    camera: CameraPath<'a>,
    resolver: &'a mut AssetResolver<'r>,
    groups: GroupNumbers<'a>,
    local: LocalLights,
    infinite: Vec<TurningLight>,
    dimming: Option<f32>,
}

pub struct GatheredLights {
    pub sampler: LightSampler,
    pub groups: LightGroups,
    /// The factor on the lights of a bare model, if they were too bright for the picture.
    pub dimming: Option<f32>,
}

impl<'a, 'r> LightGatherer<'a, 'r> {
    /// Starts with the lights of the emissive surfaces.
    pub fn new(
        area_lights: LocalLights,
        groups: GroupNumbers<'a>,
        built: &'a BuiltGeometry,
        camera: CameraPath<'a>,
        resolver: &'a mut AssetResolver<'r>,
    ) -> Self {
        Self { built, camera, resolver, groups, local: area_lights, infinite: Vec::new(), dimming: None }
    }

    pub fn gather(mut self, lighting: &Lighting, images: &mut ImageCache) -> Result<GatheredLights> {
        let graph = &self.camera.resolved.objects.graph;
        for (number, &node) in graph.node(lighting.lights).children.iter().enumerate() {
            let group = self.groups.of(|plan| plan.of_light(number));
            for light in self.lights_below(node, Carrier::Turntable, group)? {
                self.add(light);
            }
        }
        if let Some(key_light) = &lighting.key_light {
            self.add_key_light(key_light)?;
        }
        for light in self.lights_of_objects()? {
            self.add(light);
        }
        let mut ambient = Rgb::ZERO;
        for sky in &lighting.skies {
            ambient += self.add_sky(sky, images)?;
        }
        let sampler = LightSampler::new(self.local, self.infinite, ambient);
        Ok(GatheredLights { sampler, groups: self.groups.finish()?, dimming: self.dimming })
    }

    fn time(&self) -> Time {
        self.camera.resolved.objects.time()
    }

    fn motion_sampler(&mut self) -> MotionSampler<'_> {
        let origin = self.built.geometry.origin;
        MotionSampler { shutter: self.camera.shutter(), origin, warnings: &mut self.resolver.loader.warnings }
    }

    fn lights_below(&mut self, top: NodeId, carrier: Carrier, group: Option<LightGroupId>) -> Result<Vec<PlacedLight>> {
        let camera = self.camera;
        let graph = &camera.resolved.objects.graph;
        let time = self.time();
        let mut walker = Walker::new(graph);
        let mut frame_at = |path: &NodePath, time: Time| {
            let carried = match carrier {
                Carrier::Turntable => camera.turn_at(time)?,
                Carrier::Row(map) => map,
            };
            Ok(walker.follow(path, time)?.under(carried))
        };

        let paths = graph.light_paths(top, time)?;
        limits::check("lights", paths.len() as u128, limits::INSTANCES, BYTES_PER_LIGHT)?;
        let mut placed = Vec::new();
        for (light, path) in paths {
            let place = frame_at(&path, time)?;
            let Some(to_world) = place.frame() else { continue };
            let light = graph.lights[light.index()].at(time)?.scaled(place.model_size() as f32);
            let aim_at = |time| {
                let frame = frame_at(&path, time)?.frame().unwrap_or(to_world);
                let position = if light.is_directional() { DVec3::ZERO } else { frame.translation };
                Ok([position, frame.matrix3.z_axis])
            };
            let may_move = matches!(carrier, Carrier::Turntable) || graph.moves_along(&path);
            let mut motion = None;
            if may_move {
                motion = self.motion_sampler().aimed_motion(|shutter| graph.key_shares(&path, shutter), aim_at)?;
            }
            placed.push(PlacedLight { light, to_world, motion, group });
        }
        Ok(placed)
    }

    /// The lights in the objects' files that are on, times their objects' factors.
    fn lights_of_objects(&mut self) -> Result<Vec<PlacedLight>> {
        let resolved = self.camera.resolved;
        let mut lights = Vec::new();
        // The entries of `lights` that are to be dimmed if they are too bright.
        let mut fitted = Vec::new();
        for object in &resolved.objects.list {
            if !resolved.objects.model_of(object).is_some_and(|model| model.facts.has_lights) {
                continue;
            }
            let group = self.groups.of(|plan| plan.of_file_lights(object.number));
            let placed = self.lights_below(object.root, Carrier::Row(self.built.row.map_of(object.number)), group);
            for mut placed in placed.map_err(|error| error.under(object.number).under("objects"))? {
                match resolved.shading.appearances[object.number].light_scale {
                    LightScale::Fixed(factor) => placed.light.intensity *= factor,
                    LightScale::FitToPicture => fitted.push(lights.len()),
                }
                lights.push(placed);
            }
        }

        let white = self.radiance_of_white(&lights);
        if white > MOST_OVEREXPOSURE && !fitted.is_empty() {
            let dimming = *self.dimming.insert(white.recip() as f32);
            for number in fitted {
                lights[number].light.intensity *= dimming;
            }
            let fix = "`--set objects.0.light_scale=1` shows them as they are";
            let times = rounded(white);
            self.resolver
                .warn(format!("the file's lights were made {times} times dimmer, to fit the picture's range; {fix}"));
        }
        lights.retain(|placed| placed.light.intensity.max_element() > 0.0);
        Ok(lights)
    }

    /// Roughly how bright some lights make a white surface in the middle of the objects.
    fn radiance_of_white(&self, lights: &[PlacedLight]) -> f64 {
        let geometry = &self.built.geometry;
        let bounds = geometry.bvh.bounds();
        let center = geometry.origin + bounds.center().as_dvec3();
        let radius = f64::from(bounds.size().length()) / 2.0;
        let irradiance = |PlacedLight { light, to_world, .. }: &PlacedLight| {
            let distance = to_world.translation.distance(center).max(radius / 2.0);
            let falloff = if light.is_directional() { 1.0 } else { distance * distance };
            f64::from(luminance(light.intensity)) / falloff
        };
        lights.iter().map(irradiance).sum::<f64>() / std::f64::consts::PI
    }

    fn add_key_light(&mut self, key_light: &KeyLight) -> Result<()> {
        let camera = self.camera;
        let direction_at = |time| Ok((key_light.direction)(&camera.view_at(time)?, camera.up_at(time)?));
        let key_shares = |shutter| camera.resolved.camera_key_shares(shutter);
        let motion = self.motion_sampler().aimed_motion(key_shares, |time| Ok([DVec3::ZERO, direction_at(time)?]))?;
        let back = direction_at(self.time())?;
        let to_world = DAffine3::from_cols(DVec3::ZERO, DVec3::ZERO, back, DVec3::ZERO);
        self.add(PlacedLight { light: key_light.light, to_world, motion, group: None });
        Ok(())
    }

    fn add(&mut self, PlacedLight { light, to_world, motion, group }: PlacedLight) {
        let graph::Light { shape, intensity, range } = light;
        let position = (to_world.translation - self.built.geometry.origin).as_vec3();
        let axis = -to_world.matrix3.z_axis.normalize_or(DVec3::Z).as_vec3();
        let local = match shape {
            LightShape::Directional { angle, is_visible } => {
                let light = InfiniteLight::sun(-axis, angle, intensity);
                self.infinite.push(TurningLight { light, motion, is_visible, group: group.unwrap_or_default() });
                return;
            }
            LightShape::Point if range.is_infinite() => Light::point(position, intensity),
            LightShape::Point => {
                Light::punctual(position, intensity, axis, SpotCone::EVERYWHERE, SpotFalloff::Squared, range)
            }
            LightShape::Spot([cos_outer, cos_inner], SpotFalloff::Linear) => {
                Light::spot(position, intensity, axis, SpotCone { cos_outer, cos_inner })
            }
            LightShape::Spot([cos_outer, cos_inner], falloff) => {
                Light::punctual(position, intensity, axis, SpotCone { cos_outer, cos_inner }, falloff, range)
            }
        };
        self.local.add(local, motion);
        self.local.groups.of_fixed.extend(group);
    }

    /// Adds the sky if it is a map or daylight. Returns the radiance that comes from all around alike.
    fn add_sky(&mut self, sky: &Sky, images: &mut ImageCache) -> Result<Rgb> {
        let mut sun = None;
        let map = match &sky.source {
            &SkySource::Daylight { daylight, tint } => {
                let baked = images.daylight(daylight, tint);
                let to_sun = daylight.to_sun.rotate_y(sky.rotation.value.to_radians());
                sun = Some((to_sun, baked.sun));
                baked.sky.turned((-to_sun.x).atan2(-to_sun.z).to_degrees() as f32)
            }
            SkySource::Uniform(radiance) => return Ok(*radiance),
            SkySource::Map(map) => (*map).clone(),
            SkySource::Image { image, layout, tint } => {
                images.environment_map(image, *layout, *tint, self.resolver.loader)?
            }
            SkySource::File { name, layout, tint } => {
                let source =
                    self.resolver.find(name).map(ImageSource::File).map_err(|error| error.under("environment"))?;
                let map = images.environment_map(&source, *layout, *tint, self.resolver.loader);
                map.map_err(|error| error.under("file").under("environment"))?.turned(sky.rotation.value as f32)
            }
        };

        let camera = self.camera;
        let frame_at = |time| -> Result<DMat3> {
            let frame = match sky.orientation {
                SkyOrientation::Fixed(frame) => camera.turn_at(time)?.matrix3 * frame,
                SkyOrientation::FollowsCamera(frame) => frame(&camera.view_at(time)?, camera.up_at(time)?),
            };
            Ok(frame * *sky.tilt.at(time)?)
        };
        let place_at = |time| {
            let rotation = DMat3::from_rotation_y(sky.rotation.at(time)?.to_radians());
            Ok(DAffine3::from_mat3(frame_at(time)? * rotation))
        };
        let key_shares = |shutter| [sky.tilt.key_shares(shutter), camera.resolved.camera_key_shares(shutter)].concat();
        // The sky only turns, so it is the same from every origin.
        let motion = MotionSampler { origin: DVec3::ZERO, ..self.motion_sampler() }.motion(key_shares, place_at)?;
        let frame = frame_at(self.time())?;
        if let Some((to_sun, irradiance)) = sun {
            let light = InfiniteLight::sun((frame * to_sun).normalize().as_vec3(), Daylight::SUN_ANGLE, irradiance);
            self.infinite.push(TurningLight { motion: motion.clone(), ..light.into() });
        }
        let light = InfiniteLight::EnvironmentMap(map.in_frame(frame.as_mat3()));
        self.infinite.push(TurningLight { motion, ..light.into() });
        Ok(Rgb::ZERO)
    }
}
