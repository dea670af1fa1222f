//! Curves that fit unbounded light into a display's range.

use glam::Mat3;

use crate::math::{Rgb, luminance};
use crate::scene::description::Tone;

impl Tone {
    /// Maps linear light to linear display values.
    pub(crate) fn apply(self, light: Rgb) -> Rgb {
        let light = light.min(Rgb::splat(1e12));
        match self {
            Self::None => light,
            Self::Soft => roll_off(light, 0.8),
            Self::PbrNeutral => {
                // Takes off the 4% that a dielectric reflects, with a parabola for a toe.
                let least = light.min_element().min(0.08);
                roll_off(light - (least - 6.25 * least * least), 0.76)
            }
            Self::Agx => agx(light),
            Self::Reinhard => light / (1.0 + luminance(light)),
            // K. Narkowicz's fit to the ACES reference curve.
            Self::Filmic => (0.6 * light).map(|x| x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14)),
        }
    }
}

/// Compresses the brightest channel along a hyperbola that leaves the `knee` at slope 1. The light that this takes off
/// whitens the colour.
fn roll_off(light: Rgb, knee: f32) -> Rgb {
    let peak = light.max_element();
    let room = 1.0 - knee;
    if peak <= knee {
        return light;
    }
    let fitted = 1.0 - room * room / (peak - knee + room);
    Rgb::splat(fitted).lerp(light * (fitted / peak), (1.0 + 0.15 * (peak - fitted)).recip())
}

/// T. Sobotka's AgX: a sigmoid over 10 stops below middle grey and 6.5 above, on primaries that are drawn towards
/// white.
fn agx(light: Rgb) -> Rgb {
    const INSET: Mat3 = Mat3::from_cols_array(&[
        0.842_479, 0.042_328, 0.042_376, 0.078_434, 0.878_469, 0.078_434, 0.079_224, 0.079_166, 0.879_143,
    ]);
    let sigmoid = |value: f32| {
        // Each half leaves middle grey at slope 2, and comes to 1/2 at its end.
        let stops = (value.max(0.0) / 0.18).log2().clamp(-10.0, 6.5);
        let range: f32 = if stops < 0.0 { 10.0 } else { 6.5 };
        let power = if stops < 0.0 { 3.0 } else { 3.25 };
        let rise = 2.0 * stops / 16.5;
        let end = 2.0 * range / 16.5;
        let bend = 2_f32.powf(power) - end.powf(-power);
        0.5 + rise / (1.0 + bend * rise.abs().powf(power)).powf(power.recip())
    };
    (INSET.inverse() * (INSET * light).map(sigmoid)).map(|shown| shown.clamp(0.0, 1.0).powf(2.2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn curves_rise_from_black_and_stay_in_range() {
        for tone in [Tone::Soft, Tone::Reinhard, Tone::Filmic, Tone::PbrNeutral] {
            let values: Vec<f32> = (0..1000).map(|step| tone.apply(Rgb::splat(step as f32 / 100.0)).x).collect();
            assert!(values[0] == 0.0 && values[999] <= 1.0 && values.is_sorted_by(|a, b| a < b), "{tone:?}");
        }
        assert_eq!(Tone::Soft.apply(Rgb::new(0.1, 0.5, 0.8)), Rgb::new(0.1, 0.5, 0.8));
        assert!((Tone::Reinhard.apply(Rgb::ONE).x - 0.5).abs() < 1e-6);
    }

    #[test]
    fn pbr_neutral_gives_back_the_base_colour() {
        // Khronos' specification: base colours up to 0.76 come back from under a Fresnel term of 0.04.
        let base = Rgb::new(0.04, 0.3, 0.75);
        assert!(Tone::PbrNeutral.apply(base + 0.04).abs_diff_eq(base, 1e-6));
        assert!((Tone::PbrNeutral.apply(Rgb::ONE).x - (1.0 - 0.24 * 0.24 / 0.44)).abs() < 1e-6);
    }

    #[test]
    fn agx_passes_through_its_pivot_and_ends_and_whitens_bright_colours() {
        let shown = |light: f32| Tone::Agx.apply(Rgb::splat(light)).y.powf(1.0 / 2.2);
        for (stops, wanted) in [(-10.0_f32, 0.0), (0.0, 0.5), (6.5, 1.0)] {
            assert!((shown(0.18 * stops.exp2()) - wanted).abs() < 1e-3, "{stops}");
        }
        assert!(((shown(0.18 * 0.1_f32.exp2()) - 0.5) / (0.1 / 16.5) - 2.0).abs() < 0.02);
        assert!(Tone::Agx.apply(Rgb::new(0.0, 0.0, 500.0)).min_element() > 0.9);
    }
}
