//! Warnings about settings that the picture will not show.

use rustc_hash::FxHashSet;

use crate::base::printable;
use crate::scene::Scene;
use crate::scene::description::{Integrator, Layer, MaterialChoice, Normals, ObjectDesc, SceneDesc, ShapeDesc};
use crate::world::{Geometry, MeshUse};

/// `desc` is the scene's own, before any studio.
pub fn settings_without_effect(
    scene: &Scene,
    desc: &SceneDesc,
    integrator: Integrator,
    geometry: &Geometry,
) -> Vec<String> {
    let mut warnings = Vec::from_iter(unless_path_traced(scene, desc, integrator));
    let SceneDesc { render, camera, environment, .. } = desc;
    let is_path = integrator == Integrator::Path;
    let has_backdrop = is_path && (render.studio || environment.is_some());
    for (key, is_idle, reason) in [
        ("render.ao_distance", integrator != Integrator::Ao, "it is for the `ao` integrator"),
        ("render.bins", !render.builder.uses_bins(), "this builder uses no bins"),
        ("output.background", render.transparent, "the picture is transparent"),
        ("output.background", has_backdrop && !render.transparent, "the environment is seen behind the objects"),
        (
            "camera.focus_distance",
            camera.aperture.is_none_or(|aperture| aperture.0 == 0.0),
            "without an `aperture` all is sharp",
        ),
        (
            "camera.fov",
            camera.orthographic && (camera.height.is_some() || camera.position.is_none()),
            "the view is orthographic",
        ),
        (
            "camera.from_file",
            camera.from_file && (camera.position.is_some() || camera.from.is_some()),
            "the camera is placed here",
        ),
        (
            "environment.rotate",
            environment.as_ref().is_some_and(|environment| environment.file.is_none()),
            "the environment has no `file`",
        ),
    ] {
        warnings.extend((is_idle && scene.is_given(key)).then(|| format!("`{key}` has no effect, since {reason}")));
    }

    let name = |object: &ObjectDesc| {
        if let Some(MaterialChoice::Text(name)) = &object.material { Some(name.clone()) } else { None }
    };
    let used: FxHashSet<String> = desc.objects.iter().filter_map(name).collect();
    let unused = desc.materials.keys().filter(|name| !used.contains(*name));
    warnings
        .extend(unused.map(|name| format!("`materials.{}` has no effect, since no object uses it", printable(name))));
    for MeshUse { mesh, object: number, .. } in &geometry.uses {
        let object = &desc.objects[*number];
        let is_polygons =
            matches!(object.shape, ShapeDesc::Mesh { .. }) && !geometry.meshes[*mesh].source.is_tessellated;
        if is_polygons && object.resolution.is_some() {
            warnings.push(format!("`objects.{number}.resolution` has no effect, since it is for patches and curves"));
        }
        if object.normals == Some(Normals::Flat) && object.hard_angle.is_some() {
            warnings.push(format!("`objects.{number}.hard_angle` has no effect, since the normals are flat"));
        }
    }
    warnings
}

/// One warning for all that only the path tracer shows.
fn unless_path_traced(scene: &Scene, desc: &SceneDesc, integrator: Integrator) -> Option<String> {
    const KEYS: [&str; 7] = [
        "lights",
        "environment",
        "render.studio",
        "render.max_bounces",
        "render.clamp",
        "output.exposure",
        "output.tone",
    ];
    let has_materials =
        desc.objects.iter().any(|object| object.material.is_some()) && !desc.output.layers.contains(&Layer::Albedo);
    let of_objects =
        [("material", has_materials), ("emission", desc.objects.iter().any(|object| object.emission.is_some()))];
    let keys =
        of_objects.into_iter().chain(KEYS.map(|key| (key, scene.is_given(key)))).filter(|&(_, is_given)| is_given);
    let keys: Vec<&str> = keys.map(|(key, _)| key).collect();
    if integrator == Integrator::Path || keys.is_empty() {
        return None;
    }
    let (keys, verb) = (keys.join("`, `"), if keys.len() == 1 { "has" } else { "have" });
    Some(match desc.render.integrator {
        Some(_) => format!("`{keys}` {verb} no effect, since the integrator is not `path`"),
        None => format!(
            "`{keys}` {verb} no effect, since without a light normals are shown; `studio = true` in [render] adds one"
        ),
    })
}
