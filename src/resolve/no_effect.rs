//! Warnings about settings that the picture will not show.

use rustc_hash::FxHashSet;

use super::appearance::paints_look;
use crate::base::printable;
use crate::load::{GraftedModel, LoadedScene, Object, SceneSource};
use crate::material::Input;
use crate::scene::description::{
    AppearanceDesc, Integrator, Layer, LineKind, MaterialChoice, MaterialDesc, Modifier, Normals, PrincipledDesc,
    ShapeDesc, Studio,
};

/// The keys outside the objects that only the path tracer uses.
const PATH_TRACER_KEYS: [&str; 16] = [
    "fog",
    "render.medium_bounces",
    "lights",
    "environment",
    "render.studio",
    "render.shadow",
    "render.sweep",
    "render.max_bounces",
    "render.multiple_scattering",
    "render.clamp",
    "render.regularize",
    "render.guiding",
    "render.denoise",
    "output.exposure",
    "output.tone",
    "output.white_balance",
];

/// The `loaded` scene must still be as it was written, with no default filled in.
pub fn settings_without_effect(source: SceneSource<'_>, loaded: &LoadedScene, integrator: Integrator) -> Vec<String> {
    let mut checker = Checker { source, loaded, integrator, warnings: Vec::new() };
    if integrator != Integrator::Path {
        checker.check_path_tracer_keys();
    }
    if loaded.objects.shutter.is_none() {
        checker.check_animation_keys();
    }
    checker.check_settings();
    checker.check_daylight();
    checker.check_layers();
    checker.check_listed_views();
    checker.check_materials();
    for object in &loaded.objects.list {
        checker.check_appearance(object);
        if let Some(model) = loaded.objects.model_of(object) {
            checker.check_model(object, model);
        }
    }
    checker.warnings
}

struct Checker<'a> {
    source: SceneSource<'a>,
    loaded: &'a LoadedScene,
    integrator: Integrator,
    warnings: Vec<String>,
}

impl Checker<'_> {
    /// Warns of a key outside the objects, if it is given and `is_idle`.
    fn setting(&mut self, key: &str, is_idle: bool, reason: &str) {
        if is_idle && self.source.is_given(key) {
            self.warnings.push(format!("`{key}` has no effect, since {reason}"));
        }
    }

    fn object_key(&mut self, object: &Object, key: &str, is_given_and_idle: bool, reason: &str) {
        if is_given_and_idle {
            self.warnings.push(format!("`objects.{}.{key}` has no effect, since {reason}", object.number));
        }
    }

    /// Gives one warning for all keys that only the path tracer shows.
    fn check_path_tracer_keys(&mut self) {
        let loaded = self.loaded;
        let any_object = |has: fn(&AppearanceDesc) -> bool| loaded.appearances.iter().any(has);
        let only_colors = |material: &MaterialDesc| {
            material.inputs().iter().all(|entry| entry.value.is_none() || !entry.input.shapes_the_surface())
        };
        let mut materials = loaded.appearances.iter().flat_map(AppearanceDesc::material_choices);
        let hides_colors = !self.integrator.shows_colors();
        let has_idle_material = !loaded.output.layers.contains(&Layer::Albedo)
            && materials.any(|choice| only_colors(loaded.material(choice)));
        let of_objects = [
            ("material", hides_colors && has_idle_material),
            ("emission", any_object(|appearance| appearance.emission.is_some())),
            ("look", hides_colors && any_object(|appearance| appearance.look.is_some())),
            ("color", hides_colors && any_object(|appearance| appearance.color.is_some())),
            ("field", hides_colors && loaded.fields.iter().any(Option::is_some)),
        ];
        let mut keys: Vec<&str> =
            of_objects.into_iter().filter_map(|(key, is_given)| is_given.then_some(key)).collect();
        keys.extend(PATH_TRACER_KEYS.into_iter().filter(|key| self.source.is_given(key)));
        if keys.is_empty() {
            return;
        }

        let verb = if keys.len() == 1 { "has" } else { "have" };
        let reason = if loaded.render.integrator.is_some() || self.source.is_bare_model() {
            "the integrator is not `path`"
        } else {
            "a scene without a light shows its normals; add a light, or `studio = \"softbox\"` in [render]"
        };
        self.warnings.push(format!("`{}` {verb} no effect, since {reason}", keys.join("`, `")));
    }

    fn check_animation_keys(&mut self) {
        let timeline = self.source.timeline;
        let keys = [
            ("animation.shutter", timeline.animation.open_share() > 0.0),
            ("animation.turntable", timeline.animation.turntable.is_some()),
            ("clip", timeline.objects.iter().any(|object| object.source.value.clip.is_some())),
        ];
        for (key, is_given) in keys {
            if is_given {
                self.warnings.push(format!("`{key}` has no effect on a still; --frame or --frames shows it"));
            }
        }
    }

    /// An animation may well run into the night, so only a still is warned of it.
    fn check_daylight(&mut self) {
        let Some(sky) = self.loaded.environment.as_ref().and_then(|desc| desc.value.sky.as_ref()) else { return };
        let depression = -sky.sun_elevation();
        if depression >= 1.0 && self.integrator == Integrator::Path && self.loaded.objects.shutter.is_none() {
            let of_place = if sky.latitude.is_some() { "; longitudes in the west are negative" } else { "" };
            self.warnings.push(format!(
                "the sun is {depression:.0}° below the horizon; twilight needs a high `exposure`, and night is black{of_place}"
            ));
        }
    }

    fn check_settings(&mut self) {
        let render = &self.loaded.render;
        let camera = &self.loaded.camera.value;
        let environment = self.loaded.environment.as_ref().map(|environment| &environment.value);

        self.setting("render.ao_distance", self.integrator != Integrator::Ao, "it is for the `ao` integrator");
        self.setting("render.shadow", render.sweep.is_some(), "the sweep is the floor");
        self.setting("render.transparent", render.sweep.is_some(), "the sweep fills the picture");
        self.setting("render.bins", !render.builder.uses_bins(), "this builder uses no bins");

        let is_sky_seen = match environment {
            Some(environment) => {
                environment.visible.unwrap_or(render.studio != Studio::Softbox || environment.sky.is_some())
            }
            None => render.studio == Studio::Sun,
        };
        let has_backdrop = self.integrator == Integrator::Path && is_sky_seen && !render.transparent;
        let backdrop_reason = "the environment is seen behind the objects, unless it has `visible = false`";
        self.setting("output.background", render.transparent, "the picture is transparent");
        self.setting("output.background", has_backdrop, backdrop_reason);
        let has_file_sky = self.loaded.objects.models.iter().any(|model| !model.facts.skies.is_empty());
        let is_uniform = environment
            .is_some_and(|desc| desc.file.is_none() && desc.sky.is_none() && (desc.has_own_sky() || !has_file_sky));
        for key in ["environment.rotate", "environment.matrix", "environment.layout"] {
            self.setting(key, is_uniform, "the environment has no `file`");
        }

        let has_lens = self.loaded.objects.graph.cameras.iter().any(|camera| camera.value.lens.is_some());
        let is_pinhole = camera.aperture.map_or(!has_lens && camera.f_stop.is_none(), |aperture| aperture.0 == 0.0);
        let ignores_fov = camera.orthographic && (camera.height.is_some() || camera.position.is_none());
        let ignores_file = camera.from_file && camera.is_placed();
        for key in ["camera.focus_distance", "camera.focus"] {
            self.setting(key, is_pinhole, "everything is sharp without an `aperture` or an `f_stop`");
        }
        for key in ["camera.fov", "camera.focal_length"] {
            self.setting(key, ignores_fov, "the view is orthographic");
        }
        self.setting("camera.from_file", ignores_file, "the camera is placed here");
    }

    fn check_layers(&mut self) {
        let loaded = self.loaded;
        let has = |layer| loaded.output.layers.contains(&layer);
        self.setting("output.depth_scale", !has(Layer::Depth), "there is no layer `depth`");
        if has(Layer::Lights) && self.integrator != Integrator::Path {
            self.warnings.push("the layer `lights` is left out, since the integrator is not `path`".to_owned());
        }
        let views = self.source.timeline.views.as_ref();
        if has(Layer::Flow) && loaded.objects.shutter.is_none() && views.is_none() {
            self.warnings.push("the layer `flow` is 0 in a still; --frame, --frames or --views shows it".to_owned());
        }
        if views.is_some_and(|views| views.number.is_none()) {
            self.warnings.push("`views` has no effect on a single picture; `--view 0` shows the first".to_owned());
        }
    }

    fn check_listed_views(&mut self) {
        let Some(cameras) = &self.loaded.listed_views else { return };
        for key in ["camera.fov", "camera.focal_length"] {
            self.setting(key, true, "the views have the lenses of their file");
        }
        let aspect = |[width, height]: [u32; 2]| f64::from(width) / f64::from(height);
        let given_aspect = aspect(self.loaded.render.size());
        let is_stretched = cameras.iter().any(|camera| (given_aspect / aspect(camera.size) - 1.0).abs() > 0.02);
        if is_stretched && self.source.is_given("render.size") {
            self.warnings
                .push("the size has another shape than the file's cameras, so the views are stretched".to_owned());
        }
    }

    fn check_materials(&mut self) {
        let loaded = self.loaded;
        let mut used = FxHashSet::default();
        let mut pending: Vec<_> = loaded.appearances.iter().flat_map(AppearanceDesc::material_choices).collect();
        while let Some(choice) = pending.pop() {
            if let MaterialChoice::Text(name) = choice {
                used.insert(name);
            }
            if let MaterialDesc::Mix(mix) = loaded.material(choice) {
                pending.extend(&mix.materials);
            }
        }
        for (name, material) in &loaded.materials {
            let table = format!("materials.{}", printable(name));
            if !used.contains(name) {
                self.warnings.push(format!("`{table}` has no effect, since no object uses it"));
            }
            self.check_inputs(&table, material);
        }
        for (number, appearance) in loaded.appearances.iter().enumerate() {
            if let Some(MaterialChoice::Table(material @ MaterialDesc::Principled(_))) = &appearance.material {
                self.check_inputs(&format!("objects.{number}.material"), material);
            }
        }
    }

    /// Warns of the keys in a material's `table` that need another key, or that an unlit material ignores.
    fn check_inputs(&mut self, table: &str, material: &MaterialDesc) {
        let MaterialDesc::Principled(principled) = material else { return };
        for (key, needed) in keys_that_lack_another(principled) {
            self.warnings.push(format!("`{table}.{key}` has no effect without {needed}"));
        }
        if !principled.unlit {
            return;
        }
        for entry in material.inputs() {
            if entry.value.is_some() && !matches!(entry.input, Input::Color | Input::Alpha) {
                self.warnings.push(format!("`{table}.{}` has no effect, since the material is unlit", entry.key));
            }
        }
    }

    fn check_appearance(&mut self, object: &Object) {
        let appearance = &self.loaded.appearances[object.number];
        let loaded = self.loaded;
        let field = loaded.fields[object.number].as_deref();
        let is_grid = loaded.objects.model_of(object).is_some_and(|model| model.materials.only_density().is_some());
        if is_grid && appearance.look.is_some() {
            self.warnings
                .push(format!("`objects.{}.look` is a surface, so it shows the grid's box only", object.number));
        }
        let mut check = |key, is_given: bool, is_idle: bool, reason| {
            self.object_key(object, key, is_given && is_idle, reason);
        };

        let is_recolored = appearance.look.is_some() || appearance.color.is_some();
        check("variant", appearance.variant.is_some(), appearance.material.is_some(), "the object has a `material`");
        check("variant", appearance.variant.is_some(), is_recolored, "the object has a `look` or a `color`");
        let is_covered = appearance.look.is_some() && !paints_look(loaded, appearance);
        check("material", appearance.material.is_some(), is_covered, "the object has a `look`");
        check("color", appearance.color.is_some(), field.is_some(), "its `field` colours the object");

        let has_lines = !appearance.lines.is_empty() || field.is_some_and(|field| field.style.isolines.is_some());
        let draws = |kind| appearance.lines.contains(&kind);
        check("line_width", appearance.line_width.is_some(), !has_lines, "the object has no `lines`");
        check("line_color", appearance.line_color.is_some(), !has_lines, "the object has no `lines`");
        check("crease_angle", appearance.crease_angle.is_some(), !draws(LineKind::Creases), "no `creases` are drawn");
        let is_smoke = is_grid && appearance.look.is_none() && appearance.material.is_none();
        let key_of_lines = if appearance.lines.is_empty() { "field.isolines" } else { "lines" };
        check(key_of_lines, has_lines, is_smoke, "a grid has no surface to draw on");
        check("lines", draws(LineKind::Edges), object.model.is_none(), "an analytic shape has no `edges`");
    }

    fn check_model(&mut self, object: &Object, model: &GraftedModel) {
        let source = &self.source.timeline.objects[object.number].source.value;
        let refinement = &model.refinement.value.desc;
        let has_light_scale = self.loaded.appearances[object.number].light_scale.is_some();
        let draws_loose = model.facts.loose_count > 0 && refinement.loose.unwrap_or(self.source.is_bare_model());
        let mut check = |key, is_given: bool, is_idle: bool, reason| {
            self.object_key(object, key, is_given && is_idle, reason);
        };

        let has_radius = matches!(source.shape, ShapeDesc::Mesh { radius: Some(_), .. });
        check(
            "light_scale",
            has_light_scale,
            !model.facts.has_lights && model.facts.skies.is_empty(),
            "the model has no lights",
        );
        check("radius", has_radius, !draws_loose, "no points or lines of the model are drawn");

        let is_polygons = matches!(source.shape, ShapeDesc::Mesh { .. }) && !model.facts.is_tessellated;
        let is_diced = !is_polygons && refinement.modifiers.first().is_some_and(Modifier::goes_by_pixels);
        let has_segments = matches!(
            source.shape,
            ShapeDesc::Lathe { segments: Some(_), .. } | ShapeDesc::Tube { segments: Some(_), .. }
        );
        check("resolution", source.resolution.is_some(), is_polygons, "it is for patches and curves");
        check("resolution", source.resolution.is_some(), is_diced, "`pixels` dices the true surface");
        check("segments", has_segments, is_diced, "`pixels` dices the true surface");

        let uses_maps =
            !model.materials.displacements.is_empty() && !refinement.modifiers.iter().any(Modifier::is_displace);
        let is_flat = refinement.normals == Some(Normals::Flat);
        let has_factor = refinement.displacement_scale.is_some();
        check("displacement_scale", has_factor, !uses_maps, "no `disp` map of the model is used");
        check("hard_angle", refinement.hard_angle.is_some(), is_flat, "the normals are flat");
    }
}

/// Each key of a material that is given without another that it needs, and the words for what it needs.
fn keys_that_lack_another(material: &PrincipledDesc) -> Vec<(&'static str, &'static str)> {
    let mut lacking = Vec::new();
    let mut check = |key, is_given: bool, needed, is_there: bool| {
        if is_given && !is_there {
            lacking.push((key, needed));
        }
    };
    let transmits = material.transmission.is_some();
    let transmits_diffusely = material.diffuse_transmission.is_some();
    let is_solid = transmits && !material.thin_walled;
    let lets_light_in = (transmits || transmits_diffusely) && !material.thin_walled;
    check("absorption", material.absorption.is_some(), "a solid's `transmission`", lets_light_in);
    check("scattering", material.scattering.is_some(), "a solid's `transmission`", lets_light_in);
    check("density", material.density.is_some(), "a solid's `transmission`", lets_light_in);
    check("phase", material.phase.is_some(), "`scattering`", material.scattering.is_some());
    check("subsurface_radius", material.subsurface_radius.is_some(), "`subsurface`", material.subsurface.is_some());
    check("dispersion", material.dispersion.is_some(), "a solid's `transmission`", is_solid);
    check("priority", material.priority.is_some(), "a solid's `transmission`", is_solid);
    check("thin_walled", material.thin_walled, "`transmission`", transmits);
    let has_transmission_color = material.diffuse_transmission_color.is_some();
    check("diffuse_transmission_color", has_transmission_color, "`diffuse_transmission`", transmits_diffusely);

    let has_clearcoat = material.clearcoat.is_some();
    check("clearcoat_roughness", material.clearcoat_roughness.is_some(), "`clearcoat`", has_clearcoat);
    check("clearcoat_normal", material.clearcoat_normal.is_some(), "`clearcoat`", has_clearcoat);
    check("sheen_roughness", material.sheen_roughness.is_some(), "`sheen_color`", material.sheen_color.is_some());

    let is_anisotropic = material.anisotropy.is_some();
    check("anisotropy_rotation", material.anisotropy_rotation != 0.0, "`anisotropy`", is_anisotropic);
    check("anisotropy_direction", material.anisotropy_direction.is_some(), "`anisotropy`", is_anisotropic);

    let is_iridescent = material.iridescence.is_some();
    check("iridescence_ior", material.iridescence_ior.is_some(), "`iridescence`", is_iridescent);
    check("iridescence_thickness", material.iridescence_thickness.is_some(), "`iridescence`", is_iridescent);

    let has_alpha = material.alpha.is_some() || material.vertex_colors;
    check("alpha_cutoff", material.alpha_cutoff.is_some(), "`alpha`", has_alpha);
    lacking
}
