use toml::{Value, toml};

use super::{SceneOption, SceneOptions};
use crate::base::Result;
use crate::scene::Scene;

const BOX: &str = "objects = [{ type = 'box' }]";

/// The scene that `text` becomes under options, which are written as a TOML table.
fn applied(text: &str, options: toml::Table) -> Result<Scene> {
    let mut given = SceneOptions::default();
    for (name, value) in options {
        given.add(SceneOption::named(&name)?, value)?;
    }
    let mut scene = Scene::parse(text, "")?;
    given.apply(&mut scene)?;
    Ok(scene)
}

#[track_caller]
fn assert_key(scene: &Scene, key: &str, expected: &str) {
    assert_eq!(scene.value(key), Some(&expected.parse::<Value>().unwrap()), "{key}");
}

#[test]
fn names_are_unique_and_conflicts_name_options() {
    for option in SceneOption::all() {
        assert_eq!(SceneOption::all().filter(|rival| rival.name == option.name).count(), 1, "{}", option.name);
        assert!(option.conflicts_with.is_none_or(|name| SceneOption::named(name).is_ok()), "{}", option.name);
    }
}

#[test]
fn a_typed_value_means_what_its_text_does() {
    let typed = toml! { size = [24.0, 16] lines = ["edges", "CAGE"] flip = [[0, 1], [2, 3]] weld = true color = 0.5 };
    let text = toml! { size = "24x16" lines = "edges, cage" flip = ["0,1", "2,3"] weld = "" color = "0.5" };
    for options in [typed, text] {
        let scene = applied(BOX, options).unwrap();
        assert_key(&scene, "render.size", "[24, 16]");
        assert_key(&scene, "objects.0.lines", "['edges', 'cage']");
        assert_key(&scene, "objects.0.color", "0.5");
        assert_key(
            &scene,
            "objects.0.modifiers",
            "[{ type = 'flip', edges = [[0, 1]] }, { type = 'flip', edges = [[2, 3]] }, { type = 'weld' }]",
        );
    }
}

#[test]
fn a_switch_that_is_off_overrides_the_scene_or_does_nothing() {
    let text = format!("render.denoise = true\n{BOX}");
    let scene = applied(&text, toml! { denoise = false points = false weld = false limit = false }).unwrap();
    assert_key(&scene, "render.denoise", "false");
    assert_key(&scene, "objects", "[{ type = 'box' }]");
}

#[test]
fn set_reaches_into_what_other_options_make() {
    let options = toml! {
        set = { "objects.0.field.isolines" = 3, "objects.0.modifiers.0.limit" = true, "camera.fov" = 20 }
        field = "valence"
        subdivide = "loop:2"
        camera = { from = [0, 0, 1] }
    };
    let scene = applied(BOX, options).unwrap();
    assert_key(&scene, "objects.0.field", "{ type = 'valence', isolines = 3 }");
    assert_key(&scene, "objects.0.modifiers", "[{ type = 'subdivide', scheme = 'loop', levels = 2, limit = true }]");
    assert_key(&scene, "camera", "{ from = [0, 0, 1], fov = 20 }");
}

#[test]
fn a_look_goes_to_the_chosen_object_and_lines_to_all_but_planes() {
    let text = "objects = [{ type = 'plane' }, { type = 'box' }, { type = 'sphere', radius = 1, name = 'ball' }]";
    let scene = applied(text, toml! { object = "ball" look = "gold" lines = "outlines" }).unwrap();
    assert_key(&scene, "objects.0", "{ type = 'plane' }");
    assert_key(&scene, "objects.1", "{ type = 'box', lines = ['outlines'] }");
    assert_key(&scene, "objects.2.look", "'gold'");
    assert_key(&scene, "objects.2.lines", "['outlines']");
    scene.describe().unwrap();
}

#[test]
fn a_background_colour_hides_a_sky_that_an_option_adds() {
    let scene = applied(BOX, toml! { background = "white" sky = "sky.exr" }).unwrap();
    assert_key(&scene, "environment.visible", "false");
}

#[test]
fn a_colon_without_a_number_belongs_to_the_path() {
    let scene = applied(BOX, toml! { morph = "take:two.obj" }).unwrap();
    assert!(scene.value("objects.0.modifiers.0.file").unwrap().as_str().unwrap().ends_with("take:two.obj"));
    assert_key(&scene, "objects.0.modifiers.0.weight", "0.5");
}

#[test]
fn a_mistake_names_its_option_and_its_fix() {
    for (options, words) in [
        (toml! { sample = 4 }, "did you mean `samples`?"),
        (toml! { samples = 2.5 }, "invalid value '2.5' for `--samples`: it must be a whole number"),
        (toml! { subdivide = "loop:fine" }, "loop:4px"),
        (toml! { limit = true }, "must follow a --subdivide"),
        (toml! { points = true tubes = true }, "`--points` cannot be used with `--tubes`"),
        (toml! { colormap = "magma" }, "give it one with `--field`"),
    ] {
        let message = applied(BOX, options).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
