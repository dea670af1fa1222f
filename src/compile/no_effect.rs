//! Warnings about settings that the picture will not show.

use rustc_hash::FxHashSet;

use crate::base::printable;
use crate::material::Input;
use crate::scene::Scene;
use crate::scene::description::{
    EnvironmentDesc, Integrator, Layer, LineKind, MaterialChoice, MaterialDesc, Modifier, Normals, ObjectDesc,
    SceneDesc, ShapeDesc, Studio,
};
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
    let is_seen = |own: &EnvironmentDesc| own.visible.unwrap_or(render.studio != Studio::Softbox);
    let has_backdrop = is_path && environment.as_ref().map_or(render.studio == Studio::Sun, is_seen);
    for (key, is_idle, reason) in [
        ("render.ao_distance", integrator != Integrator::Ao, "it is for the `ao` integrator"),
        ("render.bins", !render.builder.uses_bins(), "this builder uses no bins"),
        ("output.background", render.transparent, "the picture is transparent"),
        (
            "output.background",
            has_backdrop && !render.transparent,
            "the environment is seen behind the objects, unless it has `visible = false`",
        ),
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

    if integrator == Integrator::Tiles && geometry.meshes.iter().all(|mesh| mesh.grids().is_none()) {
        warnings.push("there are no tiles to show; subdivide with `pixels` or `:auto`".to_owned());
    }

    let name =
        |choice: &MaterialChoice| if let MaterialChoice::Text(name) = choice { Some(name.clone()) } else { None };
    let used: FxHashSet<String> = desc.objects.iter().flat_map(ObjectDesc::material_choices).filter_map(name).collect();
    let unused = desc.materials.keys().filter(|name| !used.contains(*name));
    warnings
        .extend(unused.map(|name| format!("`materials.{}` has no effect, since no object uses it", printable(name))));
    for (name, material) in &desc.materials {
        warnings.extend(idle_inputs(material).map(|clause| format!("`materials.{}.{clause}", printable(name))));
    }
    for (number, object) in desc.objects.iter().enumerate() {
        if let Some(MaterialChoice::Table(material)) = &object.material {
            warnings.extend(idle_inputs(material).map(|clause| format!("`objects.{number}.material.{clause}")));
        }
        if object.light_scale.is_some() && geometry.file_lights.iter().all(|light| light.0 != number) {
            warnings.push(format!("`objects.{number}.light_scale` has no effect, since the model has no lights"));
        }
        let has_lines = !object.lines.is_empty();
        let is_recolored = object.look.is_some() || object.color.is_some();
        let has_lines = has_lines || object.field.as_ref().is_some_and(|field| field.isolines.is_some());
        let has_radius = matches!(object.shape, ShapeDesc::Mesh { radius: Some(_), .. });
        let has_capsules =
            || geometry.uses.iter().any(|own| own.object == number && geometry.meshes[own.mesh].capsules().is_some());
        for (key, is_idle, reason) in [
            ("variant", object.variant.is_some() && object.material.is_some(), "the object has a `material`"),
            ("variant", object.variant.is_some() && is_recolored, "the object has a `look` or a `color`"),
            ("material", object.material.is_some() && object.look.is_some(), "the object has a `look`"),
            ("color", object.color.is_some() && object.field.is_some(), "its `field` colours the object"),
            ("line_width", object.line_width.is_some() && !has_lines, "the object has no `lines`"),
            ("line_color", object.line_color.is_some() && !has_lines, "the object has no `lines`"),
            (
                "crease_angle",
                object.crease_angle.is_some() && !object.lines.contains(&LineKind::Creases),
                "no `creases` are drawn",
            ),
            (
                "lines",
                object.lines.contains(&LineKind::Edges) && !object.shape.is_mesh(),
                "an analytic shape has no `edges`",
            ),
            ("radius", has_radius && !has_capsules(), "no points or lines of the model are drawn"),
        ] {
            warnings.extend(is_idle.then(|| format!("`objects.{number}.{key}` has no effect, since {reason}")));
        }
    }
    for MeshUse { mesh, object: number, .. } in &geometry.uses {
        let object = &desc.objects[*number];
        let is_polygons =
            matches!(object.shape, ShapeDesc::Mesh { .. }) && !geometry.meshes[*mesh].source.is_tessellated;
        if is_polygons && object.resolution.is_some() {
            warnings.push(format!("`objects.{number}.resolution` has no effect, since it is for patches and curves"));
        }
        let has_segments = matches!(
            object.shape,
            ShapeDesc::Lathe { segments: Some(_), .. } | ShapeDesc::Tube { segments: Some(_), .. }
        );
        if !is_polygons && matches!(object.modifiers.first(), Some(Modifier::Subdivide { pixels: Some(_), .. })) {
            let given = [("resolution", object.resolution.is_some()), ("segments", has_segments)];
            for (key, _) in given.into_iter().filter(|key| key.1) {
                warnings.push(format!("`objects.{number}.{key}` has no effect, since `pixels` dices the true surface"));
            }
        }
        let has_own = object.modifiers.iter().any(|modifier| matches!(modifier, Modifier::Displace { .. }));
        if object.displacement_scale.is_some()
            && (has_own || geometry.meshes[*mesh].source.library.displacements.is_empty())
        {
            warnings.push(format!(
                "`objects.{number}.displacement_scale` has no effect, since no `disp` map of the model is used"
            ));
        }
        if object.normals == Some(Normals::Flat) && object.hard_angle.is_some() {
            warnings.push(format!("`objects.{number}.hard_angle` has no effect, since the normals are flat"));
        }
    }
    warnings
}

/// The warnings for a scene that is shown as a still.
pub fn keys_for_frames(desc: &SceneDesc) -> impl Iterator<Item = String> {
    let keys = [
        ("animation.shutter", desc.animation.shutter.is_some_and(|shutter| shutter.0 > 0.0)),
        ("animation.turntable", desc.animation.turntable.is_some()),
        ("clip", desc.objects.iter().any(|object| object.clip.is_some())),
    ];
    let given = keys.into_iter().filter(|own| own.1);
    given.map(|(key, _)| format!("`{key}` has no effect on a still; --frame or --frames shows it"))
}

/// For each key of a material that needs another, the key and the rest of a warning.
fn idle_inputs(material: &MaterialDesc) -> impl Iterator<Item = String> {
    let mut idle = Vec::new();
    if let MaterialDesc::Principled(own) = material {
        let is_solid = own.transmission.is_some() && !own.thin_walled;
        let lets_light_in = is_solid || (own.diffuse_transmission.is_some() && !own.thin_walled);
        for (key, is_given, needed, is_there) in [
            ("absorption", own.absorption.is_some(), "a solid's `transmission`", lets_light_in),
            ("dispersion", own.dispersion.is_some(), "a solid's `transmission`", is_solid),
            ("priority", own.priority.is_some(), "a solid's `transmission`", is_solid),
            ("thin_walled", own.thin_walled, "`transmission`", own.transmission.is_some()),
            (
                "diffuse_transmission_color",
                own.diffuse_transmission_color.is_some(),
                "`diffuse_transmission`",
                own.diffuse_transmission.is_some(),
            ),
            ("clearcoat_roughness", own.clearcoat_roughness.is_some(), "`clearcoat`", own.clearcoat.is_some()),
            ("clearcoat_normal", own.clearcoat_normal.is_some(), "`clearcoat`", own.clearcoat.is_some()),
            ("sheen_roughness", own.sheen_roughness.is_some(), "`sheen_color`", own.sheen_color.is_some()),
            ("anisotropy_rotation", own.anisotropy_rotation != 0.0, "`anisotropy`", own.anisotropy.is_some()),
            ("anisotropy_direction", own.anisotropy_direction.is_some(), "`anisotropy`", own.anisotropy.is_some()),
            ("iridescence_ior", own.iridescence_ior.is_some(), "`iridescence`", own.iridescence.is_some()),
            ("iridescence_thickness", own.iridescence_thickness.is_some(), "`iridescence`", own.iridescence.is_some()),
            ("alpha_cutoff", own.alpha_cutoff.is_some(), "`alpha`", own.alpha.is_some() || own.vertex_colors),
        ] {
            idle.extend((is_given && !is_there).then(|| format!("{key}` has no effect without {needed}")));
        }
        let lit = material
            .entries()
            .into_iter()
            .filter(|(input, _, given)| given.is_some() && !matches!(input, Input::Color | Input::Alpha));
        idle.extend(
            lit.filter(|_| own.unlit).map(|(_, key, _)| format!("{key}` has no effect, since the material is unlit")),
        );
    }
    idle.into_iter()
}

/// One warning for all that only the path tracer shows.
fn unless_path_traced(scene: &Scene, desc: &SceneDesc, integrator: Integrator) -> Option<String> {
    const KEYS: [&str; 12] = [
        "lights",
        "environment",
        "render.studio",
        "render.shadow",
        "render.max_bounces",
        "render.multiple_scattering",
        "render.clamp",
        "render.regularize",
        "render.guiding",
        "render.denoise",
        "output.exposure",
        "output.tone",
    ];
    let shapes_nothing = |material: &MaterialDesc| {
        material.entries().iter().all(|(input, _, given)| given.is_none() || !input.shapes_the_surface())
    };
    let mut materials =
        desc.objects.iter().flat_map(ObjectDesc::material_choices).flat_map(|choice| desc.chosen(choice));
    let has_materials = materials.any(shapes_nothing) && !desc.output.layers.contains(&Layer::Albedo);
    let of_objects = [
        ("material", has_materials),
        ("emission", desc.summary.has_emission),
        ("look", desc.objects.iter().any(|object| object.look.is_some())),
        ("color", desc.objects.iter().any(|object| object.color.is_some())),
        ("field", desc.objects.iter().any(|object| object.field.is_some())),
    ];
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
