//! The example scenes and the manual stay true.

use std::path::PathBuf;

use halflight::{Scene, Warnings, World};

use crate::{TestDir, project};

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = project(folder).read_dir().unwrap().flatten().map(|entry| entry.path());
    paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

fn pages() -> impl Iterator<Item = String> {
    files("docs", "md").into_iter().chain([project("README.md")]).map(|path| std::fs::read_to_string(path).unwrap())
}

#[test]
fn every_example_scene_renders_without_a_warning() {
    let dir = TestDir::new();
    assert!(files("scenes", "toml").len() >= 10);
    for scene in files("scenes", "toml") {
        let [_, warnings] = dir.expect(0, &format!("render '{}' --size 16x12 -s 1 -o a.exr", scene.display()));
        assert!(
            warnings.is_empty() && dir.exr("a.exr")["G"].1.iter().any(|&green| green > 0.0),
            "{}: {warnings}",
            scene.display()
        );
    }
}

#[test]
fn every_scene_in_the_manual_loads() {
    let pages: Vec<String> = pages().collect();
    let snippets: Vec<&str> = pages
        .iter()
        .flat_map(|page| page.split("```toml").skip(1))
        .map(|rest| rest.split("```").next().unwrap())
        .collect();
    assert!(snippets.len() >= 5);
    for snippet in snippets {
        Scene::parse(snippet, project("scenes"))
            .and_then(|scene| World::new(&scene, &mut Warnings::default()))
            .map(drop)
            .unwrap_or_else(|error| panic!("{error}"));
    }
}

#[test]
fn the_scene_reference_names_every_key_and_choice() {
    fn names(schema: &serde_json::Value) -> Vec<String> {
        let keys = schema["properties"].as_object().into_iter().flat_map(|properties| properties.keys().cloned());
        let inner = schema
            .as_object()
            .into_iter()
            .flat_map(|object| object.values())
            .chain(schema.as_array().into_iter().flatten());
        keys.chain(schema["const"].as_str().map(str::to_owned)).chain(inner.flat_map(names)).collect()
    }
    let reference = std::fs::read_to_string(project("docs/scenes.md")).unwrap();
    let words: Vec<&str> = reference.split(|c: char| !(c.is_alphanumeric() || "_-".contains(c))).collect();
    let missing: Vec<String> =
        names(&TestDir::new().json("schema")).into_iter().filter(|name| !words.contains(&name.as_str())).collect();
    assert!(missing.is_empty(), "{missing:?}");
}
