//! The last steps for cameras and lights, which depend on where the whole model stands.

use std::collections::BTreeSet;

use glam::{DAffine3, DMat3, DVec3};

use super::cameras_and_lights::Attenuation;
use crate::accel::shape::{Shape, ShapeKind};
use crate::base::{Result, Warnings};
use crate::graph::{Camera, Content, Light, LightId, Node, SceneGraph, Time, Walker};
use crate::material::Input;
use crate::math::Aabb;

/// The courses' camera stands this many diagonals from the middle of the model.
const COURSE_DISTANCE: f64 = 1.5;

/// Where the things of a model stand.
#[derive(Default)]
pub struct Stage {
    /// The box around the meshes and the spheres.
    bounds: Option<Aabb>,
    /// The boxes of the meshes that glow.
    lamps: Vec<Aabb>,
    /// All else, with the map to where it stands.
    others: Vec<(Content, DAffine3)>,
}

impl Stage {
    pub fn of(graph: &SceneGraph) -> Result<Self> {
        graph.check_nodes()?;
        let materials = &graph.materials.value.materials;
        let glows = |number: u32| {
            materials.get(number as usize).is_some_and(|used| !used.parameters[Input::Emission].is_zero())
        };
        let meshes = graph.meshes.iter().map(|mesh| &mesh.value);
        let of_meshes: Vec<(Aabb, bool)> =
            meshes.map(|mesh| (mesh.bounds(), mesh.polygons.used_materials().into_iter().any(glows))).collect();

        let mut stage = Self::default();
        Walker::new(graph).walk(graph.root, Time::START, &mut |placed| {
            let bounds = match placed.content {
                Content::Mesh(mesh) if !of_meshes[mesh.index()].0.is_empty() => {
                    let (bounds, is_lamp) = of_meshes[mesh.index()];
                    let bounds = bounds.transformed(&placed.to_world);
                    stage.lamps.extend(is_lamp.then_some(bounds));
                    Some(bounds)
                }
                Content::Shape(shape) if graph.shapes[shape.index()].kind == ShapeKind::Sphere => {
                    Shape::new(ShapeKind::Sphere, placed.to_world).bounds()
                }
                content => {
                    stage.others.push((content, placed.to_world));
                    None
                }
            };
            stage.bounds = stage.bounds.into_iter().chain(bounds).reduce(Aabb::union);
        })?;
        Ok(stage)
    }

    fn center(&self) -> DVec3 {
        self.bounds.map_or(DVec3::ZERO, |bounds| bounds.center().as_dvec3())
    }

    fn diagonal(&self) -> f64 {
        self.bounds.map_or(1.0, |bounds| bounds.size().length().into())
    }

    /// Makes each light as bright at the middle of the model as its attenuation has it there.
    pub fn attenuate(
        &self,
        graph: &mut SceneGraph,
        lights: &[(LightId, Attenuation)],
        metres_per_unit: f64,
        warnings: &mut Warnings,
    ) {
        let mut positions = vec![DVec3::ZERO; graph.lights.len()];
        for &(content, to_world) in &self.others {
            if let Content::Light(light) = content {
                positions[light.index()] = to_world.translation;
            }
        }
        for &(light, attenuation) in lights {
            // A light amid the model has the surfaces all around it.
            let distance = positions[light.index()].distance(self.center()).max(self.diagonal() / 4.0);
            let light = &mut graph.lights[light.index()].value;
            *light =
                Light::new(light.shape, light.intensity * attenuation.gain_at(distance, metres_per_unit, warnings));
        }
    }

    /// Removes each area light that lies on a glowing mesh. The courses' boxes state their lamp in both ways.
    pub fn drop_doubled_area_lights(&self, graph: &mut SceneGraph) {
        let is_on_lamp = |to_world: &DAffine3| {
            let center = to_world.transform_point3(DVec3::new(0.5, 0.0, 0.5)).as_vec3();
            let reach = 0.05 * to_world.matrix3.x_axis.length().max(to_world.matrix3.z_axis.length()) as f32;
            self.lamps.iter().any(|lamp| center.cmpge(lamp.min - reach).all() && center.cmple(lamp.max + reach).all())
        };
        let doubled = self
            .others
            .iter()
            .filter(|(content, to_world)| matches!(content, Content::Shape(_)) && is_on_lamp(to_world));
        let doubled: BTreeSet<Content> = doubled.map(|&(content, _)| content).collect();
        for node in &mut graph.nodes {
            node.attachments.retain(|attachment| !doubled.contains(&attachment.content));
        }
    }

    /// Replaces the cameras by one as the courses place it. Only the last counts, and only for the side that it names.
    pub fn place_course_camera(&self, graph: &mut SceneGraph) {
        let is_camera = |content: Content| matches!(content, Content::Camera(_));
        let Some(&(last @ Content::Camera(camera), to_world)) = self.others.iter().rfind(|entry| is_camera(entry.0))
        else {
            return;
        };
        for node in &mut graph.nodes {
            node.attachments.retain(|attachment| !is_camera(attachment.content));
        }
        let camera = &mut graph.cameras[camera.index()].value;
        *camera = Camera { clip: [0.0, f64::INFINITY], ..camera.clone() };

        let back = to_world.transform_point3(DVec3::NEG_Z).normalize_or(DVec3::Z);
        let right = DVec3::Y.cross(back).normalize_or(DVec3::X);
        let position = self.center() + COURSE_DISTANCE * self.diagonal() * back;
        let frame = DAffine3::from_mat3_translation(DMat3::from_cols(right, back.cross(right), back), position);
        let camera_node = graph.add_node(Node { attachments: vec![last.into()], ..Node::at(frame) });
        graph.set_root(Node { children: vec![camera_node, graph.root], ..Node::default() });
    }
}
