//! Curves that fit unbounded light into a display's range.

use crate::math::{Rgb, luminance};
use crate::scene::description::Tone;

/// Where [`Tone::Soft`] begins to bend.
const KNEE: f32 = 0.8;

impl Tone {
    /// From linear light to linear display values.
    pub(crate) fn apply(self, light: Rgb) -> Rgb {
        let light = light.min(Rgb::splat(1e12));
        match self {
            Self::None => light,
            Self::Soft if light.max_element() <= KNEE => light,
            Self::Soft => {
                // A hyperbola that leaves the knee at slope 1. What it takes off the peak whitens the colour.
                let (peak, room) = (light.max_element(), 1.0 - KNEE);
                let fitted = 1.0 - room * room / (peak - KNEE + room);
                Rgb::splat(fitted).lerp(light * (fitted / peak), (1.0 + 0.15 * (peak - fitted)).recip())
            }
            Self::Reinhard => light / (1.0 + luminance(light)),
            // K. Narkowicz's fit to the ACES reference curve.
            Self::Filmic => (0.6 * light).map(|x| x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn curves_rise_from_black_and_stay_in_range() {
        for tone in [Tone::Soft, Tone::Reinhard, Tone::Filmic] {
            let values: Vec<f32> = (0..1000).map(|step| tone.apply(Rgb::splat(step as f32 / 100.0)).x).collect();
            assert!(values[0] == 0.0 && values[999] <= 1.0 && values.is_sorted_by(|a, b| a < b), "{tone:?}");
        }
        assert_eq!(Tone::Soft.apply(Rgb::new(0.1, 0.5, 0.8)), Rgb::new(0.1, 0.5, 0.8));
        assert!((Tone::Reinhard.apply(Rgb::ONE).x - 0.5).abs() < 1e-6);
    }
}
