//! How a scene is shown when it does not say.

use crate::scene::Scene;
use crate::scene::description::{Integrator, ObjectDesc, SceneDesc, Studio};

/// The scene's own, or else that for a bare model. Any other scene is path traced if it has a light.
///
/// `brings_appearance` is whether the objects' files have materials, colours or lights.
pub fn chosen_integrator(scene: &Scene, desc: &SceneDesc, brings_appearance: bool) -> Option<Integrator> {
    if desc.render.integrator.is_some() || scene.bare_model().is_none() {
        return desc.render.integrator;
    }
    let is_dressed = |object: &ObjectDesc| {
        object.material_choices().next().is_some()
            || object.look.is_some()
            || object.color.is_some()
            || object.field.is_some()
            || object.emission.is_some()
    };
    let is_lit = desc.environment.is_some() || !desc.lights.is_empty() || desc.render.shadow.is_some();
    let asks_for_studio = scene.is_given("render.studio") && desc.render.studio != Studio::Off;
    let is_plain = !(brings_appearance || is_lit || asks_for_studio || desc.objects.iter().any(is_dressed));
    // With `studio = false` there would be nothing to see it by.
    let is_unlit = desc.render.studio == Studio::Off && !is_lit;
    Some(if is_plain || is_unlit { Integrator::Normal } else { Integrator::Path })
}

/// Whether the picture shows a bare model, or one in the softbox studio, as the thing that it is, and not its normals as
/// they are defined.
pub fn shows_machined_edges(scene: &Scene, desc: &SceneDesc, brings_appearance: bool) -> bool {
    let is_lifelike = matches!(
        chosen_integrator(scene, desc, brings_appearance),
        None | Some(Integrator::Path | Integrator::Clay | Integrator::Ao | Integrator::Wireframe)
    );
    is_lifelike && (scene.bare_model().is_some() || desc.render.studio == Studio::Softbox)
}
