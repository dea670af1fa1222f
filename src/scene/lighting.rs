//! Gathering a scene's lights: those it lists, its environment, and every surface that glows.

use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec2};

use super::description::{Description, Lamp};
use super::materials::MaterialBuilder;
use super::{Layout, World};
use crate::accel::Primitive;
use crate::base::{Error, Result, limits};
use crate::light::{Distant, Emitter, EnvironmentMap, Light, Lights};
use crate::math::{Rgb, area_normal};

impl Layout {
    pub fn has_light(&self) -> bool {
        let Description { render, environment, lights, objects, .. } = &self.description;
        let glows_by_file = |part: &super::layout::Part| {
            let materials = &self.geometries[part.geometry].palette.materials;
            objects[part.object].material.is_none()
                && materials.iter().any(|material| material.emission.max_element() > 0.0)
        };
        render.studio
            || environment.is_some()
            || !lights.is_empty()
            || objects.iter().any(|item| item.emission.is_some())
            || self.parts.iter().any(glows_by_file)
    }
}

impl World {
    pub(super) fn gather_lights(&mut self, description: &Description, painter: &mut MaterialBuilder<'_>) -> Result<()> {
        let mut local = self.glowing_surfaces()?;
        let mut distant = Vec::new();
        let mut ambient = Rgb::ZERO;
        let place = |position: [f64; 3]| (DVec3::from(position) - self.origin).as_vec3();
        for (number, lamp) in description.lights.iter().enumerate() {
            match *lamp {
                Lamp::Point { position, intensity } => local.push(Light::point(place(position), intensity.0)),
                Lamp::Spot { position, look_at, intensity, angle, blend } => {
                    let unaimed =
                        || Error::new("must differ from `position`").under("look_at").under(number).under("lights");
                    let axis =
                        (DVec3::from(look_at) - DVec3::from(position)).try_normalize().ok_or_else(unaimed)?.as_vec3();
                    let outer = angle.map_or(60.0, |angle| angle.0).to_radians() / 2.0;
                    let cosines =
                        [outer, outer * (1.0 - blend.map_or(0.2, |blend| blend.0))].map(|angle| angle.cos() as f32);
                    local.push(Light::spot(place(position), intensity.0, axis, cosines));
                }
                Lamp::Sun { from, irradiance, angle } => {
                    distant.push(Distant::sun(
                        from.0.normalize().as_vec3(),
                        angle.map_or(0.53, |angle| angle.0 as f32),
                        irradiance.0,
                    ));
                }
            }
        }
        if let Some(environment) = &description.environment {
            let tint = environment.color.map_or(Rgb::ONE, |color| color.0)
                * environment.strength.map_or(1.0, |strength| strength.0 as f32);
            match &environment.file {
                Some(file) => {
                    let bitmap = painter.named_bitmap(file).map_err(|error| error.under("environment"))?;
                    distant.push(Distant::EnvironmentMap(EnvironmentMap::new(bitmap, tint, environment.rotate as f32)));
                }
                None => ambient = tint,
            }
        }
        self.lights = Lights::new(local, distant, ambient);
        Ok(())
    }

    /// Also notes which light each of them is.
    fn glowing_surfaces(&mut self) -> Result<Vec<Light>> {
        let emitters: Vec<_> =
            self.materials.iter().map(|material| material.emission.clone().map(Emitter::new).map(Arc::new)).collect();
        let mut lights = Vec::new();
        for ((shape, owner), number) in self.bvh.shapes().iter().zip(&self.shape_owners).zip(0..) {
            if let Some(emission) = &self.materials[owner.material(None)].emission {
                lights.push((Primitive::Shape(number), Light::shape(shape.clone(), emission.mean())));
            }
        }
        for (surface, owner, instances) in
            self.uses().filter(|(_, owner, _)| emitters[owner.materials.clone()].iter().any(Option::is_some))
        {
            let mesh = &surface.geometry.mesh;
            let emitter =
                |triangle: usize| Some((triangle, emitters[owner.material(mesh.materials.get(triangle))].as_ref()?));
            let glowing: Vec<_> = (0..mesh.faces.len())
                .filter(|&triangle| area_normal(mesh.triangle(triangle)) != DVec3::ZERO)
                .filter_map(emitter)
                .collect();
            let count = lights.len() + glowing.len() * instances.len();
            limits::check("glowing triangles", count as u128, limits::TRIANGLES, 300)?;
            for (instance, &(triangle, emitter)) in
                instances.iter().flat_map(|&instance| glowing.iter().map(move |entry| (instance, entry)))
            {
                let map =
                    instance.map_or(DAffine3::IDENTITY, |instance| self.bvh.instance_transform(instance).to_f64());
                let mut corners =
                    mesh.triangle(triangle).map(|corner| map.transform_point3(corner.as_dvec3()).as_vec3());
                let mut uvs = mesh.uvs.as_ref().map_or([Vec2::ZERO; 3], |uvs| uvs.of_triangle(&mesh.faces, triangle));
                if map.matrix3.determinant() < 0.0 {
                    corners.reverse();
                    uvs.reverse();
                }
                let target = Primitive::Triangle { number: surface.first_triangle + triangle as u32, instance };
                if area_normal(corners) != DVec3::ZERO {
                    lights.push((target, Light::triangle(corners, uvs, emitter)));
                }
            }
        }
        self.light_numbers = lights.iter().map(|(target, _)| *target).zip(0..).collect();
        Ok(lights.into_iter().map(|(_, light)| light).collect())
    }
}
