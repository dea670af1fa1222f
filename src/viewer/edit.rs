//! The controls of the page as edits of a scene, and their values as read from one.

use serde::{Deserialize, Serialize};
use serde_json::json;
use toml::Value;

use crate::accel::Builder;
use crate::base::{Result, bail};
use crate::compile::CompiledScene;
use crate::io::DEFAULT_RESOLUTION;
use crate::math::linear_to_srgb;
use crate::render::Renderer;
use crate::report::compare::{Method, Variant};
use crate::scene::description::{Integrator, Look};
use crate::scene::{Level, Modifiers, Scene, has_type, read_value};
use crate::surface::Scheme;

#[derive(Clone, Copy, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Edit {
    View {
        view: ViewMode,
    },
    Look {
        look: Option<Look>,
    },
    Sky {
        sky: Sky,
    },
    Exposure {
        stops: f64,
    },
    /// The bytes of an sRGB colour.
    Background {
        color: [u8; 3],
    },
    Samples {
        count: u32,
    },
    Denoise {
        is_on: bool,
    },
    /// Without a scheme, the object is as its file has it. Without a level, it is diced to suit the camera.
    Subdivision {
        scheme: Option<Scheme>,
        level: Option<u32>,
        at_limit: bool,
    },
    Cage {
        is_on: bool,
    },
    Builder {
        builder: Builder,
    },
}

/// An integrator, or the integrator `color` with a field that is measured on the chosen object.
#[derive(Clone, Copy, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ViewMode {
    Curvature,
    Distance,
    #[serde(untagged)]
    Plain(Integrator),
}

/// The views that show a field, each with the field's type.
const FIELD_VIEWS: [(ViewMode, &str); 2] =
    [(ViewMode::Curvature, "mean-curvature"), (ViewMode::Distance, "limit-distance")];

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sky {
    AsOpened,
    Studio,
    Day,
    White,
    /// The image with this number among those beside the input.
    #[serde(untagged)]
    Map(usize),
}

/// What the controls refer to, beside the scene itself.
#[derive(Clone, Copy)]
pub struct Controls<'a> {
    /// The scene as it was opened or last saved.
    pub baseline: &'a Scene,
    /// The names of the images that can be a sky.
    pub sky_maps: &'a [String],
    pub object: usize,
    pub is_patches: bool,
}

impl Edit {
    /// Whether only the path tracer would show the edit.
    pub fn needs_light(self) -> bool {
        matches!(self, Self::Look { .. } | Self::Sky { .. } | Self::Exposure { .. })
    }
}

/// Gives a key a value, or removes it. A key that has the value already keeps its line.
fn assign(scene: &mut Scene, key: &str, value: Option<Value>) -> Result<()> {
    let keys = Vec::from_iter(key.split('.'));
    match value {
        _ if scene.value(key) == value.as_ref() => {}
        Some(value) => scene.put(&keys, value)?,
        None => _ = scene.remove(&keys),
    }
    Ok(())
}

fn written(value: impl Serialize) -> Option<Value> {
    Value::try_from(value).ok()
}

impl Controls<'_> {
    fn key(&self, of_object: &str) -> String {
        format!("objects.{}.{of_object}", self.object)
    }

    pub fn apply(&self, edit: Edit, scene: &mut Scene) -> Result<()> {
        match edit {
            Edit::View { view } => self.set_view(view, scene),
            Edit::Look { look } => assign(scene, &self.key("look"), look.and_then(written)),
            Edit::Sky { sky } => {
                self.keys_of_sky(sky)?.into_iter().try_for_each(|(key, value)| assign(scene, key, value))
            }
            Edit::Exposure { stops } => scene.put(&["output", "exposure"], stops),
            Edit::Background { color: [red, green, blue] } => {
                scene.put(&["output", "background"], format!("#{red:02x}{green:02x}{blue:02x}"))
            }
            Edit::Samples { count } => assign(scene, "render.samples", written(count)),
            Edit::Denoise { is_on } => assign(scene, "render.denoise", written(is_on)),
            Edit::Subdivision { scheme, level, at_limit } => {
                let had_cage = self.shows_cage(scene);
                if had_cage {
                    self.show_cage(false, scene)?;
                }
                self.subdivide(scheme, level.map_or(Level::Auto, Level::Uniform), at_limit, scene)?;
                if had_cage { self.show_cage(true, scene) } else { Ok(()) }
            }
            Edit::Cage { is_on } => self.show_cage(is_on, scene),
            Edit::Builder { builder } => assign(scene, "render.builder", written(builder)),
        }
    }

    fn view_of_field(&self, scene: &Scene) -> Option<ViewMode> {
        let field = scene.value(&self.key("field"))?;
        FIELD_VIEWS.into_iter().find(|(_, kind)| has_type(field, kind)).map(|(view, _)| view)
    }

    fn view_of(&self, scene: &Scene, integrator: Integrator) -> ViewMode {
        let of_field = if integrator == Integrator::Color { self.view_of_field(scene) } else { None };
        of_field.unwrap_or(ViewMode::Plain(integrator))
    }

    fn shows_field(&self, scene: &Scene) -> bool {
        let integrator = scene.value("render.integrator").and_then(|name| read_value(name).ok());
        integrator == Some(Integrator::Color) && self.view_of_field(scene).is_some()
    }

    fn set_view(&self, view: ViewMode, scene: &mut Scene) -> Result<()> {
        if view == ViewMode::Distance && self.is_patches {
            bail!("the vertices of Bézier patches lie on their surface at every level");
        }
        // A field that came with the last view goes with it, on whichever object, and that gets back the one that it had.
        for object in 0..scene.objects().len() {
            let controls = Self { object, ..*self };
            if controls.shows_field(scene) {
                let key = controls.key("field");
                let earlier = if controls.shows_field(self.baseline) { None } else { self.baseline.value(&key) };
                assign(scene, &key, earlier.cloned())?;
            }
        }
        if let Some((_, kind)) = FIELD_VIEWS.into_iter().find(|&(known, _)| known == view) {
            assign(scene, &self.key("field"), Some(toml::toml! { type = kind }.into()))?;
        }
        let integrator = if let ViewMode::Plain(integrator) = view { integrator } else { Integrator::Color };
        assign(scene, "render.integrator", written(integrator))
    }

    fn keys_of_sky(&self, sky: Sky) -> Result<[(&'static str, Option<Value>); 2]> {
        let mut studio = self.baseline.value("render.studio").cloned();
        let environment = match sky {
            Sky::AsOpened => self.baseline.value("environment").cloned(),
            Sky::Studio => {
                studio = Some("softbox".into());
                None
            }
            Sky::Day => Some(toml::toml! { sky = {} }.into()),
            Sky::White => Some(toml::toml! { color = 1.0 }.into()),
            Sky::Map(number) => {
                let Some(name) = self.sky_maps.get(number).cloned() else { bail!("there is no such sky") };
                Some(toml::toml! { file = name }.into())
            }
        };
        Ok([("render.studio", studio), ("environment", environment)])
    }

    fn sky_of(&self, scene: &Scene) -> Sky {
        let is_lit_by = |&sky: &Sky| {
            self.keys_of_sky(sky).is_ok_and(|keys| keys.iter().all(|(key, value)| scene.value(key) == value.as_ref()))
        };
        let maps = (0..self.sky_maps.len()).map(Sky::Map);
        [Sky::Studio, Sky::Day, Sky::White].into_iter().chain(maps).find(is_lit_by).unwrap_or(Sky::AsOpened)
    }

    fn subdivide(&self, scheme: Option<Scheme>, level: Level, at_limit: bool, scene: &mut Scene) -> Result<()> {
        if scheme.is_none() {
            let before = scene.clone();
            scene.set_modifiers(self.object, Modifiers { subdivision: None, ..before.modifiers(self.object) })?;
        }
        let method = match scheme {
            Some(scheme) => Method::Subdivision(scheme),
            None if self.is_patches => Method::Tessellation,
            None => return Ok(()),
        };
        let polish = scene.modifiers(self.object).subdivision.and_then(|replaced| replaced.get("polish")).cloned();
        *scene = Variant { method, level, at_limit }.applied_to(scene, self.object)?;
        if matches!(scheme, Some(Scheme::PpsLoop | Scheme::PpsPn)) && level != Level::Auto {
            let number = scene.modifiers(self.object).of_cage.len();
            assign(scene, &self.key(&format!("modifiers.{number}.polish")), polish)?;
        }
        Ok(())
    }

    /// The number of segments along the side of a patch.
    pub fn resolution(&self, scene: &Scene) -> u32 {
        let stated = scene.value(&self.key("resolution")).and_then(|value| read_value(value).ok());
        stated.unwrap_or(DEFAULT_RESOLUTION).max(1)
    }

    fn subdivision_of(&self, scene: &Scene) -> serde_json::Value {
        let modifiers = scene.modifiers(self.object);
        let Some(subdivision) = modifiers.subdivision else {
            let level = if self.is_patches { self.resolution(scene).ilog2() } else { 0 };
            return json!({ "scheme": null, "level": level, "at_limit": false });
        };
        let is_auto = subdivision.get("pixels").is_some();
        let dices_patches = is_auto && self.is_patches && modifiers.of_cage.is_empty();
        let scheme: Scheme = subdivision.get("scheme").and_then(|name| read_value(name).ok()).unwrap_or_default();
        let level: u32 = subdivision.get("levels").and_then(|levels| read_value(levels).ok()).unwrap_or(1);
        json!({
            "scheme": (!dices_patches).then_some(scheme),
            "level": (!is_auto).then_some(level),
            "at_limit": subdivision.get("limit") == Some(&Value::Boolean(true)),
        })
    }

    fn lines_of<'s>(&self, scene: &'s Scene) -> &'s [Value] {
        scene.value(&self.key("lines")).and_then(Value::as_array).map_or(&[], Vec::as_slice)
    }

    /// The kind of line that draws the cage. A mesh that is not subdivided is its own cage.
    fn line_of_cage(&self, scene: &Scene) -> Value {
        if self.is_patches || scene.modifiers(self.object).subdivision.is_some() { "cage" } else { "edges" }.into()
    }

    fn shows_cage(&self, scene: &Scene) -> bool {
        self.lines_of(scene).contains(&self.line_of_cage(scene))
    }

    pub fn show_cage(&self, is_on: bool, scene: &mut Scene) -> Result<()> {
        let of_cage = self.line_of_cage(scene);
        let mut lines = self.lines_of(scene).to_vec();
        lines.retain(|line| *line != of_cage);
        lines.extend(is_on.then_some(of_cage));
        assign(scene, &self.key("lines"), (!lines.is_empty()).then(|| lines.into()))
    }

    /// The value of each control.
    pub fn values(&self, scene: &Scene, compiled: &CompiledScene) -> serde_json::Value {
        let look: Option<Look> = scene.value(&self.key("look")).and_then(|name| read_value(name).ok());
        let background = compiled.output.background.0.map(linear_to_srgb) * 255.0;
        json!({
            "view": self.view_of(scene, compiled.integrator),
            "look": look,
            "sky": self.sky_of(scene),
            "exposure": Renderer::encoding_of(compiled, compiled.integrator).exposure,
            "background": background.round().to_array().map(|part| part as u8),
            "samples": compiled.samples,
            "denoise": scene.value("render.denoise") != Some(&Value::Boolean(false)),
            "subdivision": self.subdivision_of(scene),
            "cage": self.shows_cage(scene),
            "builder": compiled.settings.builder,
        })
    }
}

/// Adds a modifier to an object's cage. It is joined with the last one where that gives the same mesh.
pub fn add_to_cage(scene: &mut Scene, object: usize, modifier: toml::Table) -> Result<()> {
    let before = scene.clone();
    let modifiers = before.modifiers(object);
    let mut of_cage = modifiers.of_cage.to_vec();
    let modifier = Value::Table(modifier);
    match of_cage.last().and_then(|last| joined(last, &modifier)) {
        Some(both) => *of_cage.last_mut().expect("there is a last one") = both,
        None => of_cage.push(modifier),
    }
    scene.set_modifiers(object, Modifiers { of_cage: &of_cage, ..modifiers })
}

/// One modifier that does what two do in turn, if there is one. Collapses are never joined, since each renumbers.
fn joined(first: &Value, second: &Value) -> Option<Value> {
    let agree_on = |key: &str| first.get(key) == second.get(key);
    let lists = |key: &str| Some((first.get(key)?.as_array()?, second.get(key)?.as_array()?));
    let mut both = second.clone();
    match second.get("type")?.as_str()? {
        _ if !agree_on("type") => return None,
        "crease" if agree_on("edges") => {}
        "corner" if agree_on("vertices") => {}
        "flip" | "split" | "crease" if agree_on("sharpness") => {
            let (earlier, later) = lists("edges")?;
            both["edges"] = [earlier.as_slice(), later].concat().into();
        }
        "move" if agree_on("vertices") => {
            let [earlier, later]: [[f64; 3]; 2] =
                [read_value(first.get("by")?).ok()?, read_value(second.get("by")?).ok()?];
            // Going through an `f32` drops the digits that only the sum's rounding has added.
            let sum = |axis: usize| ((earlier[axis] + later[axis]) as f32).to_string().parse().unwrap_or(0.0);
            both["by"] = Vec::<f64>::from_iter((0..3).map(sum)).into();
        }
        _ => return None,
    }
    Some(both)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_track_follows_its_modifier_when_an_edit_is_put_before_that() {
        let text = "objects = [{ name = 'rock', modifiers = [{ type = 'subdivide' }, { type = 'displace' }] }]
            animation.tracks = [{ key = 'objects.rock.modifiers.1.scale' }]";
        let mut scene = Scene::parse(text, "").unwrap();
        add_to_cage(&mut scene, 0, toml::toml! { type = "flip" }).unwrap();
        assert_eq!(scene.tracks()[0]["key"].as_str(), Some("objects.rock.modifiers.2.scale"));
        scene.set_modifiers(0, Modifiers::default()).unwrap();
        assert!(scene.tracks().is_empty());
    }

    #[test]
    fn leaving_a_field_view_gives_each_object_its_own_field_back() {
        let baseline = &Scene::parse("objects = [{ field = { type = 'valence' } }, {}]", "").unwrap();
        let mut scene = baseline.clone();
        for (object, view) in
            [(0, ViewMode::Curvature), (1, ViewMode::Distance), (0, ViewMode::Plain(Integrator::Clay))]
        {
            let controls = Controls { baseline, sky_maps: &[], object, is_patches: false };
            controls.apply(Edit::View { view }, &mut scene).unwrap();
        }
        assert_eq!(scene.value("objects"), baseline.value("objects"));
    }
}
