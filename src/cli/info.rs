//! `halflight info`.

use std::collections::BTreeMap;

use serde_json::json;

use super::context::Context;
use super::input::Input;
use crate::base::units::{counted, grouped, rounded};
use crate::base::{Result, printable};
use crate::compile::{Compiler, MemoryBudget};
use crate::mesh::Survey;
use crate::report::table::aligned;

/// Beyond so many, only the JSON lists names.
const MAX_NAMES: usize = 30;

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
        let console = &context.console;
        let mut scene = self.input.scene(context, [])?;
        let is_bare_mesh = scene.bare_model().is_some() && !scene.was_set("objects.0.type");
        if is_bare_mesh && !scene.is_given("objects.0.loose") {
            scene.put(&["objects", "0", "loose"], true)?;
        }
        let object = self.input.object.as_deref().map(|name| scene.pick_object(Some(name))).transpose()?;
        let (desc, mut objects) =
            context.loading(|loader| Compiler::default().load(&scene, MemoryBudget::Surveying, loader))?;
        object.into_iter().for_each(|object| objects.keep_only(object));
        let [points, line_segments] = objects.count_loose();
        if is_bare_mesh {
            objects.bound_as_in_file();
        }
        let survey = objects.survey();
        let copies: usize = objects.placements.iter().map(|placement| placement.transforms.len()).sum();
        let extras = [
            ("objects", desc.objects.len()),
            ("mesh_copies", copies),
            ("shapes", objects.shapes.len()),
            ("lights", desc.lights.len()),
        ];
        let mut json = json!(survey);
        json["points"] = points.into();
        json["line_segments"] = line_segments.into();
        extras.iter().for_each(|&(key, count)| json[key] = count.into());

        let mut rows: Vec<(String, String)> = Vec::new();
        if scene.bare_model().is_none() {
            rows.extend(extras.map(|(key, count)| (key.replace('_', " "), grouped(count))));
        }
        let loose = [("points", points), ("line segments", line_segments)].into_iter().filter(|&(_, count)| count > 0);
        rows.extend(loose.map(|(label, count)| (label.to_owned(), grouped(count))));
        rows.extend(
            describe(&survey)
                .into_iter()
                .filter(|row| survey.faces > 0 || row.0 == "bounds")
                .map(|(label, text)| (label.to_owned(), text)),
        );
        let mut libraries: Vec<_> =
            objects.placements.iter().map(|own| &objects.meshes[own.mesh].source.library).collect();
        libraries.dedup_by(|a, b| std::sync::Arc::ptr_eq(a, b));
        let lists: [(&str, Vec<&str>); 3] = [
            ("materials", libraries.iter().flat_map(|library| library.names()).collect()),
            ("variants", libraries.iter().flat_map(|library| &library.variants).map(|own| own.name.as_str()).collect()),
            ("cameras", objects.hints.file_cameras.iter().map(|camera| camera.name.as_str()).collect()),
        ];
        for (key, names) in lists {
            let shown: Vec<String> = names.iter().take(MAX_NAMES).map(|name| printable(name)).collect();
            let more =
                if names.len() > MAX_NAMES { format!(", … {} in all", grouped(names.len())) } else { String::new() };
            rows.extend((!names.is_empty()).then(|| (key.to_owned(), shown.join(", ") + &more)));
            json[key] = names.into();
        }
        let clips = objects
            .clips
            .iter()
            .take(MAX_NAMES)
            .map(|clip| format!("{} ({} s)", printable(&clip.name), rounded(clip.seconds)));
        rows.extend((!objects.clips.is_empty()).then(|| ("clips".to_owned(), clips.collect::<Vec<_>>().join(", "))));
        json["clips"] = json!(objects.clips);
        json["file_lights"] = objects.file_lights.len().into();
        rows.extend(
            (!objects.file_lights.is_empty()).then(|| ("file lights".to_owned(), grouped(objects.file_lights.len()))),
        );
        console.result(&json, &aligned(&rows.into_iter().map(|(label, text)| vec![label, text]).collect::<Vec<_>>(), 2))
    }
}

fn describe(survey: &Survey) -> Vec<(&'static str, String)> {
    let number = |value: f64| format!("{:.5e}", value).parse::<f64>().unwrap_or(value).to_string();
    let point = |point: [f32; 3]| format!("({})", point.map(|coordinate| number(coordinate.into())).join(", "));
    let histogram = |counts: &BTreeMap<usize, usize>| {
        let mut parts: Vec<String> =
            counts.iter().take(10).map(|(key, &count)| format!("{key} × {}", grouped(count))).collect();
        parts.extend(counts.keys().skip(10).last().map(|highest| format!("… up to {highest}")));
        parts.join(", ")
    };
    let faults = [
        (survey.non_manifold_edges, "non-manifold edge"),
        (survey.non_manifold_vertices, "non-manifold vertex"),
        (survey.flipped_faces, "flipped face"),
        (survey.degenerate_triangles, "degenerate triangle"),
        (survey.unused_vertices, "unused vertex"),
    ];
    let faults: Vec<String> =
        faults.into_iter().filter(|fault| fault.0 > 0).map(|(count, noun)| counted(count, noun)).collect();
    let boundary = format!("{} in {}", counted(survey.boundary_edges, "edge"), counted(survey.boundary_loops, "loop"));
    vec![
        ("vertices", grouped(survey.vertices)),
        ("edges", grouped(survey.edges)),
        ("faces", grouped(survey.faces)),
        ("triangles", grouped(survey.triangles)),
        ("face sizes", histogram(&survey.face_sizes)),
        ("valences", histogram(&survey.valences)),
        ("extraordinary", counted(survey.extraordinary_vertices, "vertex")),
        ("components", grouped(survey.components)),
        ("boundary", if survey.boundary_edges == 0 { "none".to_owned() } else { boundary }),
        ("genus", survey.genus.map_or("undefined: not a two-sided manifold".to_owned(), grouped)),
        ("faults", if faults.is_empty() { "none".to_owned() } else { faults.join(", ") }),
        ("area", number(survey.area)),
        ("volume", survey.volume.map_or("undefined: not closed".to_owned(), number)),
        ("bounds", format!("{} to {}", point(survey.bounds[0]), point(survey.bounds[1]))),
    ]
}
