//! The ranges of colours that the panels of a sheet share.

use crate::image::legend::Legend;

/// Models share a range unless it is more than this many times as wide as one of their own, which would leave that model
/// in a single colour.
const MOST_WIDENING: f64 = 8.0;

/// For each kind of field on each model, the least and the greatest value in any panel.
#[derive(Default)]
pub struct FieldRanges(Vec<ModelRange>);

struct ModelRange {
    legend: Legend,
    model: usize,
    ends: [f64; 2],
}

pub struct SharedRange {
    pub ends: [f64; 2],
    /// Whether other models have other ranges for such a field.
    pub is_of_one_model: bool,
}

fn union([low, high]: [f64; 2], [other_low, other_high]: [f64; 2]) -> [f64; 2] {
    [low.min(other_low), high.max(other_high)]
}

impl FieldRanges {
    pub fn include(&mut self, legend: &Legend, model: usize) {
        match self.0.iter_mut().find(|range| range.model == model && range.legend.is_alike(legend)) {
            Some(range) => range.ends = union(range.ends, legend.ends()),
            None => self.0.push(ModelRange { legend: legend.clone(), model, ends: legend.ends() }),
        }
    }

    /// The range for a field on a model, if such a field has been included and has more than one value.
    pub fn shared(&self, legend: &Legend, model: usize) -> Option<SharedRange> {
        let alike = || self.0.iter().filter(|range| range.legend.is_alike(legend));
        let own = alike().find(|range| range.model == model)?.ends;
        let all = alike().map(|range| range.ends).fold(own, union);
        let width = |[low, high]: [f64; 2]| high - low;
        let is_drowned = |ends| width(ends) > 0.0 && width(all) > MOST_WIDENING * width(ends);
        let is_of_one_model = alike().any(|range| is_drowned(range.ends));
        let ends = if is_of_one_model { own } else { all };
        (width(ends) > 0.0).then_some(SharedRange { ends, is_of_one_model })
    }
}
