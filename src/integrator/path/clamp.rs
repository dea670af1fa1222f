//! `render.clamp`: a limit on the indirect light of a sample. Lamps that are seen and direct light are never dimmed.

use glam::Vec4;

use super::state::Transport;
use crate::math::Rgb;

/// The kind of light that a path's current ray finds.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum LightKind {
    /// The path has met only mirrors and clear glass.
    #[default]
    Seen,
    /// The path has left its first rough surface, and has at most passed through thin panes since.
    Direct,
    Indirect,
}

/// The part of one path's light that the limit spares.
#[derive(Clone, Copy, Default)]
pub struct SparedLight {
    finding: LightKind,
    /// All light that the path had gathered when it last found direct light.
    up_to_direct: Rgb,
    /// Whether a ray has ended whose emission is spared, and is not yet in `up_to_direct`.
    awaits_emission: bool,
}

impl SparedLight {
    /// The state for the copy of a split path, whose light starts from nothing.
    pub fn for_copy(self) -> Self {
        Self { up_to_direct: Rgb::ZERO, ..self }
    }

    /// Notes that a ray has ended.
    pub fn arrive(&mut self, transport: &Transport<f32>, came_through_pane: bool) {
        self.finding = match self.finding {
            LightKind::Seen if transport.is_specular() => LightKind::Seen,
            LightKind::Seen => LightKind::Direct,
            LightKind::Direct if came_through_pane => LightKind::Direct,
            LightKind::Direct | LightKind::Indirect => LightKind::Indirect,
        };
        self.awaits_emission = self.finding == LightKind::Direct;
    }

    /// Notes the light that the path has `gathered`, now that it includes the emission at the ray's end.
    pub fn after_emission(&mut self, gathered: Rgb) {
        if std::mem::take(&mut self.awaits_emission) {
            self.up_to_direct = gathered;
        }
    }

    /// The spared part of all that a finished path has `gathered`.
    pub fn total(&self, gathered: Rgb) -> Rgb {
        if self.finding == LightKind::Seen { gathered } else { self.up_to_direct }
    }
}

/// Scales the light beyond the `spared` part down to the `limit`, and keeps its hue.
pub fn clamped(color: Vec4, spared: Rgb, limit: f32) -> Vec4 {
    let indirect = color.truncate() - spared;
    if indirect.max_element() <= limit {
        return color;
    }
    (spared + indirect * (limit / indirect.max_element())).extend(color.w)
}
