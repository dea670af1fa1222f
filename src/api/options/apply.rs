//! Carrying out the effects of options on a scene.

use toml::Value;

use super::given::{Given, SceneOptions};
use super::option::{Effect, SceneOption};
use crate::base::{Error, Result};
use crate::scene::Scene;

impl SceneOptions {
    /// Changes the scene as the options say. `set` comes first, so other options reach the objects that it adds.
    pub fn apply(&self, scene: &mut Scene) -> Result<()> {
        self.apply_in_steps(scene, |_| Ok(()))
    }

    /// Like [`Self::apply`], and shows `inspect` the scene after each step, whose work a later step may replace.
    pub(crate) fn apply_in_steps(
        &self,
        scene: &mut Scene,
        mut inspect: impl FnMut(&Scene) -> Result<()>,
    ) -> Result<()> {
        let mut postponed = Vec::new();
        for (key, value) in self.assignments() {
            if self.will_make_table_of(key, scene) {
                postponed.push((key, value));
            } else {
                inspect(scene.set(key, value)?)?;
            }
        }

        self.apply_effects(scene)?;
        inspect(scene)?;

        for (key, value) in postponed {
            inspect(scene.set(key, value)?)?;
        }
        Ok(())
    }

    /// Whether the key of a `set` lies in a table that another option is yet to make: a camera, a sky, a field or a
    /// modifier.
    fn will_make_table_of(&self, key: &str, scene: &Scene) -> bool {
        let keys: Vec<&str> = key.split('.').map(str::trim).collect();
        match keys[..] {
            ["camera", _, ..] => self.value("camera").is_some(),
            ["environment", "sky" | "strength", ..] => self.value("sky").is_some(),
            ["objects", _, "field", _, ..] => self.value("field").is_some(),
            ["objects", object, "modifiers", modifier, inner_key, ..] => {
                let Some(object) = find_object(scene, object) else { return false };
                let is_new = scene.value(&format!("objects.{object}.modifiers.{modifier}")).is_none();
                is_new && inner_key != "type" && !self.modifiers().is_empty()
            }
            _ => false,
        }
    }

    pub(super) fn modifiers(&self) -> Vec<Value> {
        let operations = self.given.iter().filter(|given| matches!(given.option.effect, Effect::Modifier));
        operations.map(|given| given.value.clone()).collect()
    }

    /// Whether an option asks for a lit figure.
    pub(crate) fn makes_figure(&self) -> bool {
        self.given.iter().any(|given| given.option.makes_figure)
    }

    fn has_effect(&self, is_wanted: impl Fn(Effect) -> bool) -> bool {
        self.given.iter().any(|given| is_wanted(given.option.effect))
    }

    fn apply_effects(&self, scene: &mut Scene) -> Result<()> {
        // Finding objects checks the scene, which may be unsound between two effects, so that is done first.
        let needs_chosen = self.has_effect(|effect| {
            matches!(
                effect,
                Effect::ObjectKey(_)
                    | Effect::ObjectEntry(_)
                    | Effect::FieldKey(_)
                    | Effect::Modifier
                    | Effect::ChoosesObject
            )
        });
        let needs_all = self.has_effect(|effect| matches!(effect, Effect::KeyOfAllObjects(_)));
        let chosen_objects = if needs_chosen { choose_objects(scene, self.object())? } else { Vec::new() };
        let all_objects = if needs_all { scene.bounded_objects()? } else { Vec::new() };

        if self.makes_figure() && scene.bare_model().is_some() && !scene.is_given("render.integrator") {
            scene.put(&["render", "integrator"], "path")?;
        }

        for option in SceneOption::all() {
            for given in self.given.iter().filter(|given| given.option.name == option.name) {
                given.apply(scene, &chosen_objects, &all_objects)?;
            }
        }

        // A named object always gets its list of modifiers, which is part of the hash that checkpoints store.
        let modifiers = self.modifiers();
        if !modifiers.is_empty() || self.object().is_some() {
            for &object in &chosen_objects {
                scene.edit_modifiers(object, |list| list.extend_from_slice(&modifiers))?;
            }
        }
        Ok(())
    }
}

impl Given {
    fn apply(&self, scene: &mut Scene, chosen_objects: &[usize], all_objects: &[usize]) -> Result<()> {
        match self.option.effect {
            Effect::Key(key) => scene.put(&Vec::from_iter(key.split('.')), self.value.clone()),
            Effect::ObjectKey(key) => put_in_objects(scene, chosen_objects, &[key], &self.value),
            Effect::ObjectEntry(key) => match self.value.as_str().and_then(|entry| entry.split_once('=')) {
                Some((name, value)) => put_in_objects(scene, chosen_objects, &[key, name.trim()], &value.into()),
                None => put_in_objects(scene, chosen_objects, &[self.option.name], &self.value),
            },
            Effect::KeyOfAllObjects(key) => put_in_objects(scene, all_objects, &[key], &self.value),
            Effect::FieldKey(key) => {
                let has_field = |object: &usize| scene.value(&format!("objects.{object}.field")).is_some();
                if !chosen_objects.iter().all(has_field) {
                    let cause = format!("`--{}` is for a scalar field, and the object has none", self.option.name);
                    let help = if key == "label" {
                        "it titles the legend of a `--field`; to caption pictures, make a sheet with `halflight compare`"
                    } else {
                        "give it one with `--field`"
                    };
                    return Err(Error::new(cause).help(help));
                }
                put_in_objects(scene, chosen_objects, &["field", key], &self.value)
            }
            Effect::Custom(change) => change(scene, self.value.clone()),
            // These depend on the order in which they were given, or only bear on other options.
            Effect::Assignment | Effect::Modifier | Effect::SubdivisionKey(_) | Effect::ChoosesObject => Ok(()),
        }
    }
}

fn put_in_objects(scene: &mut Scene, objects: &[usize], keys: &[&str], value: &Value) -> Result<()> {
    for object in objects {
        let number = object.to_string();
        scene.put(&[&["objects", &number], keys].concat(), value.clone())?;
    }
    Ok(())
}

/// The number of the object that has this name, or else this number.
fn find_object(scene: &Scene, name: &str) -> Option<usize> {
    let objects = scene.objects();
    let named = objects.iter().position(|object| object.get("name").and_then(Value::as_str) == Some(name));
    named.or_else(|| name.parse().ok().filter(|&number| number < objects.len()))
}

/// The objects that options are for. Unless `choice` names one, they are the only object, the meshes of a row, or the
/// only mesh.
pub(super) fn choose_objects(scene: &Scene, choice: Option<&str>) -> Result<Vec<usize>> {
    match choice {
        Some(name) if let Some(object) = find_object(scene, name) => Ok(vec![object]),
        None if scene.objects().len() == 1 => Ok(vec![0]),
        None if scene.value("row").is_some() && scene.bare_model().is_none() => {
            let objects = scene.describe()?.objects;
            Ok((0..objects.len()).filter(|&object| objects[object].shape().is_mesh()).collect())
        }
        _ => scene.pick_objects(choice),
    }
}
