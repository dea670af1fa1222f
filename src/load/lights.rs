//! The nodes of the lights that a scene lists.

use glam::{DAffine3, DVec3};

use crate::base::{Error, Result};
use crate::graph::{Animated, Content, Daylight, Light, LightShape, Node, NodeId, SceneGraph};
use crate::scene::description::LightDesc;

/// The full width of a spot light's cone in degrees, unless it is given.
const SPOT_ANGLE: f64 = 60.0;
/// The outer share of that angle over which the spot fades.
const SPOT_BLEND: f64 = 0.2;

/// Adds a light on a node of its own. The node follows the light's tracks, and the light keeps its present colour.
pub fn add_light(graph: &mut SceneGraph, desc: &Animated<LightDesc>) -> Result<NodeId> {
    if let LightDesc::Spot { position, look_at, .. } = desc.value
        && position == look_at
    {
        return Err(Error::new("must differ from `position`").under("look_at"));
    }
    let light = Content::Light(graph.add_light(light_of(&desc.value)));
    let transform = desc.map(|desc| frame_of(desc).into());
    Ok(graph.add_node(Node { transform, attachments: vec![light.into()], ..Node::default() }))
}

fn light_of(desc: &LightDesc) -> Light {
    let (shape, color) = match *desc {
        LightDesc::Point { intensity, .. } => (LightShape::Point, intensity),
        LightDesc::Spot { intensity, angle, blend, falloff, .. } => {
            let outer = angle.map_or(SPOT_ANGLE, |angle| angle.0).to_radians() / 2.0;
            let inner = outer * (1.0 - blend.map_or(SPOT_BLEND, |blend| blend.0));
            (LightShape::Spot([outer.cos() as f32, inner.cos() as f32], falloff.unwrap_or_default()), intensity)
        }
        LightDesc::Sun { irradiance, angle, visible, .. } => {
            let angle = angle.map_or(Daylight::SUN_ANGLE, |angle| angle.0 as f32);
            (LightShape::Directional { angle, is_visible: visible.unwrap_or(true) }, irradiance)
        }
    };
    Light { shape, intensity: color.0, range: f32::INFINITY }
}

/// A frame at the light whose -Z points where the light shines.
fn frame_of(desc: &LightDesc) -> DAffine3 {
    let (position, back) = match *desc {
        LightDesc::Point { position, .. } => (position.into(), DVec3::Z),
        LightDesc::Spot { position, look_at, .. } => (position.into(), DVec3::from(position) - DVec3::from(look_at)),
        LightDesc::Sun { from, .. } => (DVec3::ZERO, from.0),
    };
    let back = back.normalize_or(DVec3::Z);
    let (right, up) = back.any_orthonormal_pair();
    DAffine3::from_cols(right, up, back, position)
}
