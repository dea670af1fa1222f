//! Gathering a scene's lights: those it lists, its environment, and its emissive surfaces.

use glam::DVec3;

use super::materials::MaterialBuilder;
use crate::base::{Error, Result};
use crate::light::{EnvironmentMap, InfiniteLight, Light, LightSampler, LocalLights};
use crate::math::Rgb;
use crate::scene::description::{LightDesc, SceneDesc};
use crate::world::{Geometry, TriangleMesh};

pub fn has_light(desc: &SceneDesc, geometry: &Geometry) -> bool {
    let is_emissive = |mesh: &TriangleMesh| {
        mesh.source.library.materials.iter().any(|material| material.emission.max_element() > 0.0)
    };
    let mut own_materials: Vec<usize> = geometry
        .uses
        .iter()
        .filter(|mesh_use| desc.objects[mesh_use.object].material.is_none())
        .map(|mesh_use| mesh_use.mesh)
        .collect();
    own_materials.sort_unstable();
    own_materials.dedup();
    desc.render.studio
        || desc.environment.is_some()
        || !desc.lights.is_empty()
        || desc.objects.iter().any(|object| object.emission.is_some())
        || own_materials.into_iter().any(|mesh| is_emissive(&geometry.meshes[mesh]))
}

/// Adds the lights of the description to the `local` ones, whose coordinates are measured from `origin`.
pub fn light_sampler(
    desc: &SceneDesc,
    mut local: LocalLights,
    origin: DVec3,
    builder: &mut MaterialBuilder<'_>,
) -> Result<LightSampler> {
    let (mut infinite, mut ambient) = (Vec::new(), Rgb::ZERO);
    let place = |position: [f64; 3]| (DVec3::from(position) - origin).as_vec3();
    for (number, light) in desc.lights.iter().enumerate() {
        match *light {
            LightDesc::Point { position, intensity } => local.fixed.push(Light::point(place(position), intensity.0)),
            LightDesc::Spot { position, look_at, intensity, angle, blend } => {
                let unaimed =
                    || Error::new("must differ from `position`").under("look_at").under(number).under("lights");
                let axis =
                    (DVec3::from(look_at) - DVec3::from(position)).try_normalize().ok_or_else(unaimed)?.as_vec3();
                let outer = angle.map_or(60.0, |angle| angle.0).to_radians() / 2.0;
                let cosines =
                    [outer, outer * (1.0 - blend.map_or(0.2, |blend| blend.0))].map(|angle| angle.cos() as f32);
                local.fixed.push(Light::spot(place(position), intensity.0, axis, cosines));
            }
            LightDesc::Sun { from, irradiance, angle } => {
                infinite.push(InfiniteLight::sun(
                    from.0.normalize().as_vec3(),
                    angle.map_or(0.53, |angle| angle.0 as f32),
                    irradiance.0,
                ));
            }
        }
    }
    if let Some(environment) = &desc.environment {
        let tint = environment.color.map_or(Rgb::ONE, |color| color.0)
            * environment.strength.map_or(1.0, |strength| strength.0 as f32);
        match &environment.file {
            Some(file) => {
                let bitmap = builder.named_bitmap(file).map_err(|error| error.under("environment"))?;
                infinite.push(InfiniteLight::EnvironmentMap(EnvironmentMap::new(
                    bitmap,
                    tint,
                    environment.rotate as f32,
                )));
            }
            None => ambient = tint,
        }
    }
    Ok(LightSampler::new(local, infinite, ambient))
}
