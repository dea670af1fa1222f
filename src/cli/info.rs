//! `halflight info`, which counts and measures a model or a scene.

use std::collections::BTreeMap;

use serde_json::json;

use super::context::Context;
use super::input::Input;
use crate::base::units::{counted, rounded, with_thousands};
use crate::base::{Result, printable};
use crate::compile::Compiler;
use crate::geometry::{PlacedObjects, PlacedScene};
use crate::graph::{Clip, MaterialLibrary};
use crate::io::Keyed;
use crate::load::{Objects, Purpose};
use crate::medium::{Density, DensitySource};
use crate::mesh::Survey;
use crate::report::table::aligned;

/// The table lists at most this many names in a row. The JSON has all of them.
const MAX_LISTED_NAMES: usize = 30;

/// Count and measure a model or a scene
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight info bunny.obj
  halflight info pieces.obj --weld
  halflight info scene.toml --json

Figures are those of the meshes, after their modifiers, with every copy counted. Bounds take in analytic shapes too.")]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let mut scene = self.input.scene(context)?;
        let is_bare_model = scene.bare_model().is_some();
        // A file's loose points and lines are counted too, unless a flag has said what to make of it.
        let is_as_in_file = is_bare_model && !scene.was_set("objects.0.type");
        if is_as_in_file && !scene.is_given("objects.0.loose") {
            scene.put(&["objects", "0", "loose"], true)?;
        }

        let chosen_mesh = self.input.chosen_mesh(&scene)?;
        let PlacedScene { resolved, mut objects } =
            context.loading(|loader| Compiler::default().place(&scene, Purpose::Surveying, loader))?;
        let loaded = &resolved.objects;
        if let Some(object) = chosen_mesh {
            objects.keep_only(object);
        }
        let loose = objects.count_loose();
        if is_as_in_file {
            objects.bound_as_in_file();
        }
        let survey = objects.survey();

        let mut report = Report { json: json!(survey), rows: Vec::new() };
        let mesh_copies = objects.placements.iter().map(|placement| placement.transforms.len()).sum();
        for (key, count) in [
            ("objects", loaded.list.len()),
            ("mesh_copies", mesh_copies),
            ("shapes", objects.shapes.len()),
            ("lights", scene.describe()?.lights.len()),
        ] {
            report.json[key] = count.into();
            if !is_bare_model {
                report.add_row(key, with_thousands(count));
            }
        }
        report.add_count("points", loose.points);
        report.add_count("line_segments", loose.line_segments);
        report.add_survey_rows(&survey);
        report.add_materials(loaded, &objects);
        report.add_file_contents(loaded)?;
        context.console.result(&report.json, &aligned(&report.rows, 2))
    }
}

/// The findings, both as JSON and as the rows of a table of labels and texts.
struct Report {
    json: serde_json::Value,
    rows: Vec<Vec<String>>,
}

impl Report {
    fn add_row(&mut self, key: &str, text: String) {
        self.rows.push(vec![key.replace('_', " "), text]);
    }

    /// Adds a count, which the table leaves out if it is zero.
    fn add_count(&mut self, key: &str, count: usize) {
        self.json[key] = count.into();
        if count > 0 {
            self.add_row(key, with_thousands(count));
        }
    }

    /// Adds a row that lists the first few entries, if there are any.
    fn add_list_row(&mut self, key: &str, entries: &[String]) {
        if entries.is_empty() {
            return;
        }
        let mut text = entries[..entries.len().min(MAX_LISTED_NAMES)].join(", ");
        if entries.len() > MAX_LISTED_NAMES {
            text += &format!(", … {} in all", with_thousands(entries.len()));
        }
        self.add_row(key, text);
    }

    fn add_names(&mut self, key: &str, names: Vec<&str>) {
        self.add_list_row(key, &Vec::from_iter(names.iter().map(|name| printable(name))));
        self.json[key] = names.into();
    }

    /// Adds the materials and variants of the models that are shown.
    fn add_materials(&mut self, loaded: &Objects, placed: &PlacedObjects) {
        let mut libraries: Vec<&Keyed<MaterialLibrary>> = Vec::new();
        for placement in &placed.placements {
            let library = &loaded.models[placed.meshes[placement.mesh].provenance.model].materials;
            if !library.is_blank() && !libraries.contains(&library) {
                libraries.push(library);
            }
        }
        self.add_names("materials", libraries.iter().flat_map(|library| library.names()).collect());
        if let [library] = libraries[..] {
            self.add_grid(library);
        }
        let variants = libraries.iter().flat_map(|library| &library.variants);
        self.add_names("variants", variants.map(|variant| variant.name.as_str()).collect());
    }

    /// Adds the figures of a model that is a grid of densities, and the scattering that it gets unless one is given.
    fn add_grid(&mut self, library: &MaterialLibrary) {
        let Some(Density { source: DensitySource::Grid(grid), .. }) = library.only_density() else { return };
        let voxels = grid.size().to_array();
        let [least, greatest] = grid.range().map(|value| six_digits(value.into()));
        let scattering = library.materials[0].parameters.volume.unwrap_or_default().medium.sigma_s.y;
        self.json["grid"] = json!({ "voxels": voxels, "range": grid.range(), "scattering": scattering });
        self.add_row("voxels", voxels.map(|count| count.to_string()).join(" × "));
        self.add_row("values", format!("{least} to {greatest}"));
        self.add_row("scattering", six_digits(scattering.into()));
    }

    /// Adds the cameras, animations and lights that the models' files hold.
    fn add_file_contents(&mut self, loaded: &Objects) -> Result<()> {
        let graph = &loaded.graph;
        let cameras = graph.camera_paths().into_iter().map(|(camera, _)| &graph.cameras[camera.index()].value);
        self.add_names("cameras", cameras.map(|camera| camera.name.as_str()).collect());

        let clips: Vec<&Clip> = loaded.models.iter().flat_map(|model| &model.facts.clips).collect();
        let entries = clips.iter().map(|clip| format!("{} ({} s)", printable(&clip.name), rounded(clip.seconds)));
        self.add_list_row("clips", &Vec::from_iter(entries));
        self.json["clips"] = json!(clips);

        let mut file_lights = 0;
        for object in &loaded.list {
            if loaded.model_of(object).is_some_and(|model| model.facts.has_lights) {
                file_lights += graph.light_paths(object.root, loaded.time())?.len();
            }
        }
        self.add_count("file_lights", file_lights);
        Ok(())
    }

    fn add_survey_rows(&mut self, survey: &Survey) {
        if survey.faces > 0 {
            self.add_row("vertices", with_thousands(survey.vertices));
            self.add_row("edges", with_thousands(survey.edges));
            self.add_row("faces", with_thousands(survey.faces));
            self.add_row("triangles", with_thousands(survey.triangles));
            self.add_row("face sizes", histogram(&survey.face_sizes));
            self.add_row("valences", histogram(&survey.valences));
            self.add_row("extraordinary", counted(survey.extraordinary_vertices, "vertex"));
            self.add_row("components", with_thousands(survey.components));
            self.add_row("boundary", boundary(survey));
            self.add_row(
                "genus",
                survey.genus.map_or("undefined: not a two-sided manifold".to_owned(), with_thousands),
            );
            self.add_row("faults", faults(survey));
            self.add_row("area", six_digits(survey.area));
            self.add_row("volume", survey.volume.map_or("undefined: not closed".to_owned(), six_digits));
        }
        let [low, high] = survey.bounds.map(|corner| corner.map(|coordinate| six_digits(coordinate.into())).join(", "));
        self.add_row("bounds", format!("({low}) to ({high})"));
    }
}

/// A number rounded to six significant digits, without trailing zeros.
fn six_digits(number: f64) -> String {
    format!("{number:.5e}").parse::<f64>().unwrap_or(number).to_string()
}

/// The first bins of a histogram, as `3 × 120, 4 × 8`.
fn histogram(counts: &BTreeMap<usize, usize>) -> String {
    const MAX_BINS: usize = 10;
    let mut bins: Vec<String> =
        counts.iter().take(MAX_BINS).map(|(value, &count)| format!("{value} × {}", with_thousands(count))).collect();
    if let Some(highest) = counts.keys().skip(MAX_BINS).last() {
        bins.push(format!("… up to {highest}"));
    }
    bins.join(", ")
}

fn boundary(survey: &Survey) -> String {
    if survey.boundary_edges == 0 {
        return "none".to_owned();
    }
    format!("{} in {}", counted(survey.boundary_edges, "edge"), counted(survey.boundary_loops, "loop"))
}

fn faults(survey: &Survey) -> String {
    let mut faults = Vec::new();
    for (count, noun) in [
        (survey.non_manifold_edges, "non-manifold edge"),
        (survey.non_manifold_vertices, "non-manifold vertex"),
        (survey.flipped_faces, "flipped face"),
        (survey.degenerate_triangles, "degenerate triangle"),
        (survey.unused_vertices, "unused vertex"),
    ] {
        if count > 0 {
            faults.push(counted(count, noun));
        }
    }
    if faults.is_empty() { "none".to_owned() } else { faults.join(", ") }
}
