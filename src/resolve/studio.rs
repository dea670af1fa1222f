//! The lights and the floor that a scene is given in a studio.

use std::sync::{Arc, LazyLock};

use glam::{DMat3, DVec3, Mat3, Vec2, Vec3};

use super::sky::{AutoExposure, KeyLight, Sky, SkyOrientation, SkySource};
use crate::graph::{Light, LightShape};
use crate::image::{Bitmap, TexelLayout, Texels};
use crate::light::EnvironmentMap;
use crate::load::{LoadedScene, SceneSource};
use crate::math::{Rgb, equirectangular_direction};
use crate::scene::description::{ColorDesc, EnvironmentDesc, MaterialDesc, OutputSettings, RenderSettings, Studio};
use crate::scene::values::{Color, Fraction, Reflectance};
use crate::world::View;

/// The light of `studio = true`: a broad sun over the camera's left shoulder.
pub const SUN: KeyLight = KeyLight {
    light: Light {
        shape: LightShape::Directional { angle: 25.0, is_visible: true },
        intensity: Rgb::new(2.2, 2.05, 1.85),
        range: f32::INFINITY,
    },
    direction: over_left_shoulder,
};

fn over_left_shoulder(view: &View, up: DVec3) -> DVec3 {
    let [right, _, forward] = view.axes;
    1.1 * up - 0.9 * right - 0.5 * forward.reject_from_normalized(up)
}

/// Gives the sky of `studio = true` its dim blue, if the environment says no more than whether it is seen.
pub fn dim_sky(environment: &mut EnvironmentDesc) {
    if environment.visible.is_some() && !environment.has_own_sky() {
        environment.color = Some(Color(Rgb::new(0.36, 0.39, 0.45)));
    }
}

/// Whether the scene is lit by soft boxes. They are a sky, so they give way to an environment. Around a bare model they
/// also give way to lights, unless the user has asked for both.
pub fn has_softboxes(source: SceneSource<'_>, loaded: &LoadedScene) -> bool {
    let is_replaced = loaded.environment.is_some() || (loaded.has_listed_lights() && !source.is_given("render.studio"));
    loaded.render.studio == Studio::Softbox && !is_replaced
}

pub fn softbox_sky() -> Sky {
    Sky {
        source: SkySource::Map(&SOFTBOX_MAP),
        orientation: SkyOrientation::FollowsCamera(softbox_frame),
        rotation: 0.0.into(),
        tilt: DMat3::IDENTITY.into(),
        is_backdrop: false,
    }
}

pub const SOFTBOX_EXPOSURE: AutoExposure = AutoExposure { lit_white: 1.2 };

/// A rounded panel that is far away. Angles are degrees, to the right of the camera and up from the floor.
struct Softbox {
    azimuth: f32,
    elevation: f32,
    size: [f32; 2],
    radiance: Rgb,
}

/// A key light, a fill, and a strip from behind that draws the far edge.
const SOFTBOXES: [Softbox; 3] = [
    Softbox { azimuth: -55.0, elevation: 56.0, size: [38.0, 30.0], radiance: Rgb::new(8.2, 8.0, 7.6) },
    Softbox { azimuth: 52.0, elevation: 25.0, size: [50.0, 44.0], radiance: Rgb::new(0.5, 0.52, 0.57) },
    Softbox { azimuth: 150.0, elevation: 52.0, size: [44.0, 16.0], radiance: Rgb::new(2.4, 2.45, 2.6) },
];

/// A soft box in the form in which its radiance is looked up.
struct Panel {
    /// The rotation that takes the panel's middle to +Z.
    to_panel: Mat3,
    /// Half the panel's width and height at distance 1.
    half_size: Vec2,
    radiance: Rgb,
}

impl Panel {
    fn new(Softbox { azimuth, elevation, size, radiance }: Softbox) -> Self {
        let turn = Mat3::from_rotation_y(azimuth.to_radians()) * Mat3::from_rotation_x(-elevation.to_radians());
        let half_size = Vec2::from(size.map(|angle| (angle / 2.0).to_radians().tan()));
        Self { to_panel: turn.transpose(), half_size, radiance }
    }

    fn radiance_from(&self, direction: Vec3) -> Rgb {
        let seen = self.to_panel * direction;
        let across = (seen.truncate() / seen.z.max(1e-3) / self.half_size).abs();
        // The outline is a superellipse with a soft rim, and the panel is brightest in its middle.
        let rim = ((1.06 - across.powf(8.0).element_sum().powf(0.125)) / 0.12).clamp(0.0, 1.0);
        self.radiance * rim * (1.15 - 0.25 * across.length_squared()).max(0.0)
    }
}

/// The soft boxes in a dim dome, for a camera at +Z.
static SOFTBOX_MAP: LazyLock<EnvironmentMap> = LazyLock::new(|| {
    const WIDTH: usize = 512;
    const HEIGHT: usize = 256;
    let panels = SOFTBOXES.map(Panel::new);
    let mut texels = Vec::with_capacity(3 * WIDTH * HEIGHT);
    for y in 0..HEIGHT {
        for x in 0..WIDTH {
            let direction =
                equirectangular_direction(Vec2::new((x as f32 + 0.5) / WIDTH as f32, (y as f32 + 0.5) / HEIGHT as f32));
            // The dome is darkest at the horizon, which gives metal and glass their contours.
            let dome = Rgb::splat(if direction.y > 0.0 { 0.07 + 0.22 * direction.y } else { 0.07 - 0.4 * direction.y });
            let radiance = panels.iter().fold(dome, |sum, panel| sum + panel.radiance_from(direction));
            texels.extend(radiance.to_array());
        }
    }
    let bitmap = Bitmap { size: [WIDTH, HEIGHT], layout: TexelLayout::Rgb, texels: Texels::Floats(texels) };
    EnvironmentMap::new(Arc::new(bitmap), Rgb::ONE)
});

/// The rotation from the soft boxes' axes to the scene's. They go round with the camera, and tilt with a camera that
/// looks steeply down or from below.
fn softbox_frame(view: &View, up: DVec3) -> DMat3 {
    let [right, camera_up, forward] = view.axes;
    let elevation = (-forward).dot(up).clamp(-1.0, 1.0).asin().clamp(0.0, 0.7);
    DMat3::from_cols(right, camera_up, -forward) * DMat3::from_rotation_x(elevation)
}

/// The material of the floor, if the settings call for one.
pub fn floor_material(settings: &RenderSettings, output: &OutputSettings) -> Option<MaterialDesc> {
    const GREY: Rgb = Rgb::splat(0.55);
    if let Some(color) = settings.sweep {
        return Some(MaterialDesc::Diffuse { color: Some(ColorDesc::Other(color)) });
    }
    if settings.catches_shadow() {
        // The catcher is about as light as the background that it shows, so that it blends in where it is mirrored.
        let color = if settings.transparent { GREY } else { 0.48 * output.background.0.min(Rgb::ONE) + 0.07 };
        return Some(MaterialDesc::ShadowCatcher { color: Some(Reflectance(color)), fade: Some(Fraction(0.22)) });
    }
    let has_grey_floor = settings.studio == Studio::Sun && !settings.transparent;
    has_grey_floor.then_some(MaterialDesc::Diffuse { color: Some(ColorDesc::Other(Reflectance(GREY))) })
}
