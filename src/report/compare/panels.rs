//! The rendered panels of a comparison, and what was measured in them.

use std::time::Duration;

use serde_json::{Map, Value, json};

use super::grid::Grid;
use super::request::{Dimension, DimensionId};
use super::shot::Shot;
use super::style::Style;
use super::variants::Variant;
use crate::base::units::{counted, duration, milliseconds};
use crate::report::table::aligned;

pub struct Comparison {
    /// All that varies. The views come last.
    pub dimensions: Vec<Dimension>,
    /// A panel for each combination of all other dimensions, with the last changing fastest.
    pub panels: Vec<Panel>,
    pub grid: Grid,
    pub style: Style,
}

#[derive(Default)]
pub struct Panel {
    /// The number of triangles of the compared object, or of the whole scene if none is refined.
    pub triangles: usize,
    pub camera: toml::Table,
    /// `None` unless the comparison refines an object.
    pub measurements: Option<Measurements>,
    /// One for each view.
    pub shots: Vec<Shot>,
}

/// The facts about one level of one method.
pub struct Measurements {
    pub variant: Variant,
    pub faces: usize,
    /// What one face is called.
    pub face_noun: &'static str,
    /// The time taken to refine the mesh and to compute its normals.
    pub time: Duration,
    /// The greatest distance from the limit surface, as a share of the model's diagonal.
    pub distance: f64,
}

/// A share as a percentage with two significant digits.
fn percent(share: f64) -> String {
    let percent = 100.0 * share;
    if percent < 0.0001 {
        return "< 0.0001%".to_owned();
    }
    let decimals = (1.0 - percent.log10().floor()).max(0.0) as usize;
    format!("{percent:.decimals$}%")
}

impl Measurements {
    /// The two lines below the panel.
    pub fn captions(&self) -> [String; 2] {
        [
            format!("{} in {}", counted(self.faces, self.face_noun), duration(self.time)),
            format!("{} from the limit", percent(self.distance)),
        ]
    }
}

impl Comparison {
    /// The caption of the value that each dimension but the views has in a panel.
    fn values_of(&self, mut panel: usize) -> Vec<(&Dimension, &str)> {
        let mut values = Vec::new();
        for dimension in self.dimensions.iter().rev().skip(1) {
            values.insert(0, (dimension, dimension.captions[panel % dimension.captions.len()].as_str()));
            panel /= dimension.captions.len();
        }
        values
    }

    /// An object for each panel.
    pub fn to_json(&self) -> Value {
        let panel_json = |(number, panel): (usize, &Panel)| {
            let values = self.values_of(number);
            let settings = values.iter().filter(|(dimension, _)| matches!(dimension.id, DimensionId::Setting(_)));
            let measured = panel.measurements.as_ref();
            json!({
                "input": values[0].1,
                "settings": Map::from_iter(settings.map(|&(dimension, value)| (dimension.name.clone(), value.into()))),
                "scheme": measured.map(|measured| measured.variant.method.name()),
                "level": measured.map(|measured| measured.variant.level),
                "faces": measured.map(|measured| measured.faces),
                "triangles": panel.triangles,
                "modify_ms": measured.map(|measured| milliseconds(measured.time)),
                "distance": measured.map(|measured| measured.distance),
                "camera": panel.camera,
            })
        };
        self.panels.iter().enumerate().map(panel_json).collect()
    }

    /// The measurements as aligned text, if there are any.
    pub fn table(&self) -> Option<String> {
        let is_shown = |dimension: &Dimension| dimension.id != DimensionId::Inputs || dimension.captions.len() > 1;
        let mut rows = Vec::new();
        let mut label_columns = 0;
        for (number, panel) in self.panels.iter().enumerate() {
            let Measurements { variant, faces, face_noun, time, distance } = *panel.measurements.as_ref()?;
            let mut values = self.values_of(number);
            values.retain(|(dimension, _)| is_shown(dimension) && dimension.id != DimensionId::Levels);
            label_columns = values.len();
            if rows.is_empty() {
                let names = values.iter().map(|(dimension, _)| dimension.name.as_str());
                rows.push(names.chain(["level", "faces", "time", "from the limit"]).map(String::from).collect());
            }
            let measured = [variant.level.to_string(), counted(faces, face_noun), duration(time), percent(distance)];
            rows.push(values.iter().map(|&(_, value)| value.to_owned()).chain(measured).collect());
        }
        Some(aligned(&rows, label_columns))
    }
}
