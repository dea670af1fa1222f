//! A transform that goes from one matrix to another.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DQuat};

use crate::graph::{Animated, Channel, FileSettings, NodeTransform, Time};
use crate::math::{Interpolation, Keyframes, nearest_orthonormal};

#[derive(Clone, Copy)]
pub struct Movement {
    pub ends: [DAffine3; 2],
    /// When each end is reached, as shares of the exposure.
    pub times: [f64; 2],
}

/// A linear map as a rotation after a stretch.
fn decompose(linear: DMat3) -> (DQuat, DMat3) {
    let orthonormal = nearest_orthonormal(linear);
    let rotation = orthonormal * orthonormal.determinant().signum();
    (DQuat::from_mat3(&rotation), rotation.transpose() * linear)
}

impl Movement {
    pub fn still(map: DAffine3) -> Self {
        Self { ends: [map; 2], times: [0.0, 1.0] }
    }

    pub fn moves(&self) -> bool {
        self.ends[0] != self.ends[1] && self.times[0] < self.times[1]
    }

    /// The translation and the stretch change linearly, and the rotation turns evenly (K. Shoemake and T. Duff, 1992).
    pub fn to_animated(self) -> Animated<NodeTransform> {
        if !self.moves() {
            return NodeTransform::from(self.ends[0]).into();
        }
        let times = self.times.map(|share| share / FileSettings::EXPOSURE.fps).to_vec();
        let keyframes = Keyframes { times, values: vec![0.0, 1.0], interpolation: Interpolation::Linear };
        let progress = Arc::new(Channel { keyframes, period: None });

        let [start, end] = self.ends;
        let (start_rotation, start_stretch) = decompose(start.matrix3);
        let (end_rotation, end_stretch) = decompose(end.matrix3);
        let channels = vec![Arc::clone(&progress)];
        let at = move |time: Time| {
            let share = progress.at(time)[0];
            let rotation = DMat3::from_quat(start_rotation.slerp(end_rotation, share));
            let stretch = start_stretch * (1.0 - share) + end_stretch * share;
            let translation = start.translation.lerp(end.translation, share);
            NodeTransform::from(DAffine3::from_mat3_translation(rotation * stretch, translation))
        };
        let mut transform = Animated::from(at(Time::START));
        transform.animate(channels, move |time| Ok(at(time)));
        transform
    }
}
