//! The curves by which a spot light fades.

/// How a spot light fades from its inner cone to its outer one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum SpotFalloff {
    /// Linearly in the cosine of the angle from the axis.
    #[default]
    Linear,
    /// By the square of `linear`, as in glTF.
    Squared,
    /// By the fourth power of `linear`, as in pbrt 3.
    Quartic,
    /// By the smooth step of `linear`, as in pbrt 4.
    Smooth,
    /// Linearly in the angle itself, as in Mitsuba.
    Angle,
}

impl SpotFalloff {
    /// The share of the full intensity in a direction, from its cosine to the axis and those of the two cones.
    pub fn at(self, cosine: f32, cos_outer: f32, cos_inner: f32) -> f32 {
        let ramp = |value: f32, dark: f32, full: f32| ((value - dark) / (full - dark).max(1e-3)).clamp(0.0, 1.0);
        let linear = ramp(cosine, cos_outer, cos_inner);
        match self {
            Self::Linear => linear,
            Self::Squared => linear * linear,
            Self::Quartic => linear.powi(4),
            Self::Smooth => linear * linear * (3.0 - 2.0 * linear),
            Self::Angle => ramp(-cosine.clamp(-1.0, 1.0).acos(), -cos_outer.acos(), -cos_inner.acos()),
        }
    }
}
