//! `render.clamp`: a limit on the indirect light of a sample. Lamps that are seen and direct light are never dimmed.

use glam::Vec4;

use crate::math::Rgb;

/// How far a path has come, as regards what its light counts as.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    /// It has met only mirrors and clear glass.
    #[default]
    Seeing,
    /// It has left its first rough surface, and has at most passed through windows since.
    Direct,
    Indirect,
}

/// The part of one path's light that the limit spares.
#[derive(Clone, Copy, Default)]
pub struct SparedLight {
    stage: Stage,
    color: Rgb,
    /// Whether a ray has ended whose emission is spared, and is not yet in `color`.
    is_due: bool,
}

impl SparedLight {
    /// For the copy of a path that is split, whose colour starts from nothing.
    pub fn for_copy(self) -> Self {
        Self { color: Rgb::ZERO, ..self }
    }

    /// Call it at the end of each ray, with the pdf that the ray was chosen with.
    pub fn arrive(&mut self, bsdf_pdf: f32, came_through_window: bool) {
        self.stage = match self.stage {
            Stage::Seeing if bsdf_pdf.is_infinite() => Stage::Seeing,
            Stage::Seeing => Stage::Direct,
            Stage::Direct if came_through_window => Stage::Direct,
            Stage::Direct | Stage::Indirect => Stage::Indirect,
        };
        self.is_due = self.stage == Stage::Direct;
    }

    /// Call it once the emission that the ray found is in the path's `color`.
    pub fn note(&mut self, color: Vec4) {
        if std::mem::take(&mut self.is_due) {
            self.color = color.truncate();
        }
    }

    /// Of a path that has ended with this `color`.
    pub fn of(&self, color: Vec4) -> Rgb {
        if self.stage == Stage::Seeing { color.truncate() } else { self.color }
    }
}

/// Scales the light beyond the `spared` down to the `limit`, and keeps its hue.
pub fn clamped(color: Vec4, spared: Rgb, limit: f32) -> Vec4 {
    let indirect = color.truncate() - spared;
    if indirect.max_element() <= limit {
        return color;
    }
    (spared + indirect * (limit / indirect.max_element())).extend(color.w)
}
