//! The example scenes work, and the manual agrees with the product.

use std::f32::consts::PI;
use std::path::{Path, PathBuf};

use glam::Vec3;
use halflight::{Scene, Warnings, World};
use serde_json::Value;

use crate::{Printed, TestDir, project};

/// The files with this extension in one of the project's folders.
fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = project(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension() == Some(extension.as_ref())).collect()
}

fn manual_pages() -> Vec<PathBuf> {
    let mut pages = files_in("docs", "md");
    pages.extend([project("README.md"), project("CHANGELOG.md")]);
    pages
}

fn read_page(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap()
}

/// A fenced block of code in a Markdown page.
struct CodeBlock<'a> {
    language: &'a str,
    code: &'a str,
}

fn code_blocks(page: &str) -> Vec<CodeBlock<'_>> {
    let mut blocks = Vec::new();
    for fenced in page.split("```").skip(1).step_by(2) {
        let (language, code) = fenced.split_once('\n').unwrap();
        blocks.push(CodeBlock { language: language.trim(), code });
    }
    blocks
}

#[test]
fn every_example_scene_renders_without_a_warning() {
    let dir = TestDir::new();
    let scenes = files_in("scenes", "toml");
    assert!(scenes.len() >= 10);

    for scene in scenes {
        let scene = scene.display();
        let warnings = dir.expect(0, &format!("render '{scene}' --size 16x12 -s 1 -o a.exr")).stderr;
        assert!(warnings.is_empty(), "{scene}: {warnings}");
        assert!(dir.exr("a.exr")["G"].values.iter().any(|&green| green > 0.0), "{scene} is black");
    }
}

#[test]
fn every_scene_in_the_manual_loads() {
    let mut loaded = 0;
    for page in manual_pages() {
        // The tutorial's blocks are parts of one scene, which has a test of its own.
        if page.ends_with("tutorial.md") {
            continue;
        }
        for block in code_blocks(&read_page(&page)) {
            if block.language != "toml" {
                continue;
            }
            let scene = Scene::parse(block.code, project("scenes"));
            if let Err(error) = scene.and_then(|scene| World::new(&scene, &mut Warnings::default())) {
                panic!("{}: {error}", page.display());
            }
            loaded += 1;
        }
    }
    assert!(loaded >= 5);
}

/// Adds every key and every choice in a JSON Schema to `names`.
fn collect_schema_names<'a>(schema: &'a Value, names: &mut Vec<&'a str>) {
    if let Some(properties) = schema["properties"].as_object() {
        names.extend(properties.keys().map(String::as_str));
    }
    names.extend(schema["const"].as_str());

    let children = match schema {
        Value::Object(members) => members.values().collect(),
        Value::Array(items) => items.iter().collect(),
        _ => Vec::new(),
    };
    for child in children {
        collect_schema_names(child, names);
    }
}

#[test]
fn the_scene_reference_names_every_key_and_choice() {
    let reference =
        ["scenes", "materials", "media"].map(|page| read_page(&project(&format!("docs/{page}.md")))).concat();
    let words: Vec<&str> =
        reference.split(|symbol: char| !(symbol.is_alphanumeric() || "_-".contains(symbol))).collect();

    let schema = TestDir::new().json("schema");
    let mut names = Vec::new();
    collect_schema_names(&schema, &mut names);
    assert!(names.contains(&"max_bounces") && names.contains(&"catmull-clark"));

    names.retain(|name| !words.contains(name));
    assert!(names.is_empty(), "the reference lacks {names:?}");
}

/// The anchors that GitHub gives a page's headings: lower case, without punctuation, and with hyphens for spaces.
fn anchors(page: &str) -> Vec<String> {
    let mut anchors = Vec::new();
    for heading in page.lines().filter(|line| line.starts_with('#')) {
        let mut anchor = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        anchor.retain(|symbol| symbol.is_alphanumeric() || "_-".contains(symbol));
        anchors.push(anchor);
    }
    anchors
}

#[test]
fn every_link_in_the_manual_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for page in manual_pages() {
        for after_label in read_page(&page).split("](").skip(1) {
            let (link, _) = after_label.split_once(')').unwrap();
            if link.starts_with("https://") {
                continue;
            }

            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let is_found =
                target.exists() && (anchor.is_empty() || anchors(&read_page(&target)).contains(&anchor.to_owned()));
            if !is_found {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

const TUTORIAL_WIDTH: usize = 80;
const TUTORIAL_HEIGHT: usize = 60;

/// The result of one command of the tutorial.
struct TutorialStep {
    report: Value,
    /// The colours of the PNG that the command names, from 0 to 1.
    displayed: Vec<Vec3>,
    /// The linear colours of the picture, from an EXR that the test adds.
    linear: Vec<Vec3>,
}

impl TutorialStep {
    /// Runs a command as it stands in the page, but for a smaller picture.
    fn run(dir: &TestDir, command: &str) -> Self {
        let arguments = command.strip_prefix("halflight ").unwrap();
        let line = format!("{arguments} --json --size {TUTORIAL_WIDTH}x{TUTORIAL_HEIGHT} -o linear.exr");
        let Printed { stdout, stderr: warnings } = dir.expect(0, &line);
        assert!(warnings.is_empty(), "{command}: {warnings}");

        let png_name = arguments.split(' ').find(|word| word.ends_with(".png")).unwrap();
        let png = image::open(dir.path(png_name)).unwrap().into_rgb32f();
        let exr = dir.exr("linear.exr");
        let [red, green, blue] = ["R", "G", "B"].map(|channel| &exr[channel].values);
        Self {
            report: serde_json::from_str(&stdout).unwrap(),
            displayed: png.pixels().map(|pixel| Vec3::from(pixel.0)).collect(),
            linear: (0..red.len()).map(|pixel| Vec3::new(red[pixel], green[pixel], blue[pixel])).collect(),
        }
    }

    fn displayed_centre(&self) -> Vec3 {
        self.displayed[TUTORIAL_HEIGHT / 2 * TUTORIAL_WIDTH + TUTORIAL_WIDTH / 2]
    }

    /// The mean radiance of the top row, which in the tutorial's scene shows the floor far from all objects.
    fn distant_floor(&self) -> Vec3 {
        self.linear[..TUTORIAL_WIDTH].iter().sum::<Vec3>() / TUTORIAL_WIDTH as f32
    }
}

/// Follows the tutorial as a reader does: each TOML block is added to the scene file, and each command is run.
fn follow_tutorial(dir: &TestDir) -> Vec<TutorialStep> {
    for folder in ["scenes/models", "output"] {
        std::fs::create_dir_all(dir.path(folder)).unwrap();
    }
    dir.write("scenes/models/jack.obj", dir.read("jack.obj"));

    let mut scene = String::new();
    let mut steps = Vec::new();
    for block in code_blocks(&read_page(&project("docs/tutorial.md"))) {
        if block.language == "toml" {
            scene += block.code;
            dir.write("tutorial.toml", &scene);
        } else {
            steps.extend(block.code.lines().map(|command| TutorialStep::run(dir, command)));
        }
    }
    steps
}

#[track_caller]
fn assert_color_near(found: Vec3, expected: Vec3) {
    let relative_error = ((found - expected) / expected).abs().max_element();
    assert!(relative_error < 0.02, "{found} is not {expected}");
}

#[test]
fn the_tutorial_gives_the_pictures_that_it_describes() {
    let dir = TestDir::new();
    let [normals, studio, subdivided, sky, sun, lamp] = &follow_tutorial(&dir)[..] else {
        panic!("the tutorial should have six commands");
    };
    let cage_quads = read_page(&dir.path("jack.obj")).lines().filter(|line| line.starts_with("f ")).count();

    // A colour c stands for the normal 2c - 1, which has unit length and faces the default camera.
    let normal = 2.0 * normals.displayed_centre() - 1.0;
    assert!((normal.length() - 1.0).abs() < 0.05 && normal.dot(Vec3::new(0.5, 0.4, 1.0)) > 0.0, "{normal}");
    assert_eq!(normals.displayed[0], Vec3::ZERO);

    // The studio shows blue plastic on white.
    let plastic = studio.displayed_centre();
    assert!(plastic.z > 1.5 * plastic.x, "{plastic}");
    assert_eq!(studio.displayed[0], Vec3::ONE);
    assert_eq!(studio.report["triangles"], 2 * cage_quads);

    // Each level makes four quads of one. Only the cage is orange.
    assert_eq!(subdivided.report["triangles"], 2 * cage_quads * 4_usize.pow(3));
    let is_orange = |color: &Vec3| color.x > color.z + 0.03;
    assert!(subdivided.displayed.iter().any(is_orange) && !studio.displayed.iter().any(is_orange));

    // Under an even sky, a diffuse floor's radiance is its albedo times the sky's.
    let albedo = 0.5;
    let skylit_floor = albedo * Vec3::new(0.3, 0.36, 0.48);
    assert_color_near(sky.distant_floor(), skylit_floor);
    assert_eq!(sky.report["triangles"], 2 * cage_quads * 4_usize.pow(4));
    let jack = sky.displayed_centre();
    assert!(jack.x > 1.5 * jack.z, "{jack}");

    // The sun adds albedo × irradiance × cos θ / π, by Lambert's law.
    let cosine = Vec3::new(-2.0, 2.0, 1.0).normalize().y;
    assert_color_near(sun.distant_floor(), skylit_floor + albedo * Vec3::new(3.2, 2.7, 2.0) * cosine / PI);

    // The lamp shows its emission, and reflects a little on top of that.
    let emission = Vec3::new(9.0, 5.0, 1.8);
    let is_lamp = |color: &&Vec3| color.cmpge(emission).all() && color.cmplt(emission + 1.5).all();
    assert!(lamp.linear.iter().filter(is_lamp).count() >= 20);
    assert_eq!(lamp.report["shapes"], 3);
    assert_eq!(dir.exr("output/final.exr"), dir.exr("linear.exr"));
}
