//! Gathering a scene's lights: those it lists, those of its files, its environment, and its emissive surfaces.

use glam::DVec3;

use super::assets::AssetResolver;
use super::images::ImageCache;
use super::materials::shown_materials;
use super::rig::{Rig, aimed_motion};
use super::studio::SOFTBOX_SKY;
use crate::base::units::rounded;
use crate::base::{Error, Result, Warnings};
use crate::io::{FileLight, FileMaterial, ImageSource, LightShape};
use crate::light::{InfiniteLight, Light, LightSampler, LocalLights, TurningLight};
use crate::material::{Input, MaterialKind};
use crate::math::{AnimatedTransform, Rgb, luminance};
use crate::scene::description::{InputDesc, LightDesc, MaterialDesc, ObjectDesc, SceneDesc, Studio};
use crate::scene::values::NonNegative;
use crate::world::Geometry;

/// A bare model's lights are dimmed if they would make white this many times as bright as a picture can show.
const MAX_OVEREXPOSURE: f64 = 4.0;

pub fn has_light(desc: &SceneDesc, geometry: &Geometry) -> bool {
    let file_shines = |FileMaterial { parameters, .. }: &FileMaterial| {
        parameters.kind == MaterialKind::Unlit || !parameters[Input::Emission].is_zero()
    };
    let shines = |material: &MaterialDesc| {
        let MaterialDesc::Principled(principled) = material else { return false };
        principled.unlit
            || principled.emission.as_ref().is_some_and(|own| !matches!(own.input(), InputDesc::Constant(Rgb::ZERO)))
    };
    let object_shines = |object: &ObjectDesc| {
        object.emission.is_some() || object.material_choices().flat_map(|choice| desc.chosen(choice)).any(shines)
    };
    let mut own_materials: Vec<_> =
        geometry.uses.iter().filter(|own| desc.objects[own.object].material.is_none()).collect();
    own_materials.dedup_by_key(|mesh_use| mesh_use.object);
    desc.render.studio != Studio::Off
        || desc.environment.is_some()
        || !desc.lights.is_empty()
        || desc.objects.iter().any(object_shines)
        || shining_file_lights(desc, geometry).next().is_some()
        || own_materials.into_iter().any(|mesh_use| {
            let shown = shown_materials(&desc.objects[mesh_use.object], &geometry.meshes[mesh_use.mesh].source.library);
            shown.is_ok_and(|shown| shown.into_iter().any(file_shines))
        })
}

/// Each with its number, and with its object's `light_scale` taken in.
fn shining_file_lights(desc: &SceneDesc, geometry: &Geometry) -> impl Iterator<Item = (usize, FileLight)> {
    let scaled = geometry.file_lights.iter().map(|&(object, light)| FileLight {
        intensity: light.intensity * desc.objects[object].light_scale.map_or(1.0, |scale| scale.0 as f32),
        ..light
    });
    scaled.enumerate().filter(|(_, light)| light.intensity.max_element() > 0.0)
}

/// glTF's lights are in candela and lux, and a real lamp has thousands. A bare model has no exposure to go with that.
pub fn dim_to_fit(desc: &mut SceneDesc, geometry: &Geometry, warnings: &mut Warnings) {
    let bounds = geometry.bvh.bounds();
    let center = geometry.origin + bounds.center().as_dvec3();
    let radius = f64::from(bounds.size().length()) / 2.0;
    let irradiance = |(_, light): (usize, FileLight)| {
        let distance = light.to_world.translation.distance(center).max(radius / 2.0);
        f64::from(luminance(light.intensity))
            / if light.shape == LightShape::Directional { 1.0 } else { distance * distance }
    };
    let white = shining_file_lights(desc, geometry).map(irradiance).sum::<f64>() / std::f64::consts::PI;
    if white > MAX_OVEREXPOSURE && desc.objects[0].light_scale.is_none() {
        desc.objects[0].light_scale = Some(NonNegative(white.recip()));
        let fix = "`--set objects.0.light_scale=1` shows them as they are";
        warnings.push(format!(
            "the file's lights were made {} times dimmer, to fit the picture's range; {fix}",
            rounded(white)
        ));
    }
}

/// Adds the lights of the rig and of the objects' files to the `local` ones.
pub fn light_sampler(
    desc: &SceneDesc,
    rig: &Rig,
    local: LocalLights,
    geometry: &Geometry,
    resolver: &mut AssetResolver<'_>,
    images: &mut ImageCache,
) -> Result<LightSampler> {
    let mut lights = LightList { local, infinite: Vec::new(), origin: geometry.origin };
    let mut ambient = Rgb::ZERO;
    for (number, light) in rig.first().lights.iter().enumerate() {
        let added = lights.add_own(light, rig.light_motion(number, geometry.origin));
        added.map_err(|error| error.under(number).under("lights"))?;
    }
    for (number, light) in shining_file_lights(desc, geometry) {
        let places = [light.to_world].into_iter().chain(geometry.later_lights.iter().map(|later| later[number]));
        let aims = places.map(|place| (place.translation, place.matrix3.z_axis));
        lights.add_from_file(light, aimed_motion(aims, geometry.origin));
    }
    let mut sky = rig.first().has_softboxes.then(|| SOFTBOX_SKY.clone());
    if let Some(environment) = &rig.first().environment {
        let tint = environment.color.map_or(Rgb::ONE, |color| color.0)
            * environment.strength.map_or(1.0, |strength| strength.0 as f32);
        match &environment.file {
            Some(file) => {
                let source = resolver.find(file).map(ImageSource::File);
                let map = source.and_then(|source| images.environment_map(&source, tint, resolver.loader));
                let map = map.map_err(|error| error.under("file").under("environment"))?;
                sky = Some(map.turned(environment.rotate as f32));
            }
            None => ambient = tint,
        }
    }
    if let Some(map) = sky {
        let light = InfiniteLight::EnvironmentMap(map.in_frame(rig.first().sky_frame.as_mat3()));
        lights.infinite.push(TurningLight { motion: rig.environment_motion(), ..light.into() });
    }
    Ok(LightSampler::new(lights.local, lights.infinite, ambient))
}

struct LightList {
    local: LocalLights,
    infinite: Vec<TurningLight>,
    origin: DVec3,
}

impl LightList {
    fn add_own(&mut self, light: &LightDesc, motion: Option<AnimatedTransform>) -> Result<()> {
        let place = |position: [f64; 3]| (DVec3::from(position) - self.origin).as_vec3();
        match *light {
            LightDesc::Point { position, intensity } => {
                self.local.add(Light::point(place(position), intensity.0), motion);
            }
            LightDesc::Spot { position, look_at, intensity, angle, blend } => {
                let unaimed = || Error::new("must differ from `position`").under("look_at");
                let axis =
                    (DVec3::from(look_at) - DVec3::from(position)).try_normalize().ok_or_else(unaimed)?.as_vec3();
                let outer = angle.map_or(60.0, |angle| angle.0).to_radians() / 2.0;
                let cosines =
                    [outer, outer * (1.0 - blend.map_or(0.2, |blend| blend.0))].map(|angle| angle.cos() as f32);
                self.local.add(Light::spot(place(position), intensity.0, axis, cosines), motion);
            }
            LightDesc::Sun { from, irradiance, angle, visible } => {
                let from = from.0.normalize().as_vec3();
                let angle = angle.map_or(0.53, |angle| angle.0 as f32);
                self.infinite.push(TurningLight {
                    light: InfiniteLight::sun(from, angle, irradiance.0),
                    motion,
                    is_visible: visible != Some(false),
                });
            }
        }
        Ok(())
    }

    fn add_from_file(&mut self, light: FileLight, motion: Option<AnimatedTransform>) {
        let FileLight { to_world, shape, intensity, range } = light;
        let position = (to_world.translation - self.origin).as_vec3();
        let axis = -to_world.matrix3.z_axis.normalize_or(DVec3::Z).as_vec3();
        let light = match shape {
            LightShape::Directional => {
                return self.infinite.push(TurningLight { motion, ..InfiniteLight::sun(-axis, 0.0, intensity).into() });
            }
            LightShape::Point if range.is_infinite() => Light::point(position, intensity),
            LightShape::Point => Light::punctual(position, intensity, axis, [-3.0, -2.0], range),
            LightShape::Spot(cosines) => Light::punctual(position, intensity, axis, cosines, range),
        };
        self.local.add(light, motion);
    }
}
