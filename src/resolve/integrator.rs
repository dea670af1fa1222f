//! Choosing the integrator of a scene that names none.

use super::appearance::shown_materials;
use crate::base::Result;
use crate::load::{LoadedScene, Object, SceneSource};
use crate::math::Rgb;
use crate::scene::description::{AppearanceDesc, InputDesc, Integrator, MaterialDesc, Studio, VolumeDesc};

/// The scene's own integrator, or else `path` if the scene has something to show by it, and `normal` if not.
pub fn resolve_integrator(source: SceneSource<'_>, loaded: &LoadedScene) -> Result<Integrator> {
    if let Some(integrator) = loaded.render.integrator {
        return Ok(integrator);
    }
    let is_path_traced =
        if loaded.presents_model(source) { bare_model_is_lit(source, loaded) } else { has_light(loaded)? };
    Ok(if is_path_traced { Integrator::Path } else { Integrator::Normal })
}

/// A bare model stands in a studio anyway. It is lit once its file or the user has said how it looks.
fn bare_model_is_lit(source: SceneSource<'_>, loaded: &LoadedScene) -> bool {
    let has_floor = loaded.render.shadow.is_some() || loaded.render.sweep.is_some();
    if loaded.environment.is_some() || loaded.has_listed_lights() || loaded.fog.is_some() || has_floor {
        return true;
    }
    if loaded.render.studio == Studio::Off {
        return false;
    }
    let is_dressed = |appearance: &AppearanceDesc| {
        appearance.material_choices().next().is_some()
            || appearance.look.is_some()
            || appearance.color.is_some()
            || appearance.emission.is_some()
    };
    source.is_given("render.studio")
        || loaded.appearances.iter().any(is_dressed)
        || loaded.fields.iter().any(Option::is_some)
        || loaded.objects.models.iter().any(|model| model.facts.has_lights || model.facts.has_colors_or_materials)
}

fn has_light(loaded: &LoadedScene) -> Result<bool> {
    if loaded.render.studio != Studio::Off || loaded.environment.is_some() || loaded.has_listed_lights() {
        return Ok(true);
    }
    if loaded.fog.as_ref().is_some_and(|fog| glows(&fog.medium)) {
        return Ok(true);
    }
    for (object, appearance) in loaded.objects.list.iter().zip(&loaded.appearances) {
        let mut stated = appearance.material_choices().map(|choice| loaded.material(choice));
        if appearance.emission.is_some()
            || stated.any(|material| shines(loaded, material))
            || model_shines(loaded, object, appearance)?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

fn glows(medium: &VolumeDesc) -> bool {
    medium.emission.is_some_and(|emission| emission.0 != Rgb::ZERO)
}

fn shines(loaded: &LoadedScene, material: &MaterialDesc) -> bool {
    let principled = match material {
        MaterialDesc::Principled(principled) => principled,
        MaterialDesc::Mix(mix) => return shines(loaded, loaded.material(&mix.materials[0])),
        _ => return material.medium().is_some_and(|medium| glows(&medium)),
    };
    let emits = principled.emission.iter().any(|emission| !matches!(emission.input(), InputDesc::Constant(Rgb::ZERO)));
    principled.unlit || emits
}

/// Whether an object's file has a light that is on, or a material that shines and is not covered by the object's.
fn model_shines(loaded: &LoadedScene, object: &Object, appearance: &AppearanceDesc) -> Result<bool> {
    let Some(model) = loaded.objects.model_of(object) else { return Ok(false) };
    if !model.facts.skies.is_empty() {
        return Ok(true);
    }
    if (appearance.material.is_none() || model.facts.settings.is_some())
        && let Ok(materials) = shown_materials(&model.materials, appearance.variant.as_deref())
        && materials.into_iter().any(|material| material.parameters.shines())
    {
        return Ok(true);
    }

    if !model.facts.has_lights || appearance.light_scale.is_some_and(|scale| scale.0 == 0.0) {
        return Ok(false);
    }
    let graph = &loaded.objects.graph;
    let time = loaded.objects.time();
    for (light, _) in graph.light_paths(model.root, time)? {
        if graph.lights[light.index()].at(time)?.intensity.max_element() > 0.0 {
            return Ok(true);
        }
    }
    Ok(false)
}
