//! What tells the runs of one benchmark apart.

use super::measure::Run;
use crate::base::units::{counted, with_thousands};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Key {
    Input,
    Builder,
    Level,
    Triangles,
    Bins,
    LeafSize,
    Threads,
}

impl Key {
    /// The builder, and each key that differs among some runs.
    pub fn all_for(runs: &[Run]) -> Vec<Self> {
        let has_levels = runs.iter().any(|run| run.level.is_some());
        let keys =
            [Self::Input, Self::Builder, Self::Level, Self::Triangles, Self::Bins, Self::LeafSize, Self::Threads];
        let is_shown = |key: &Self| match key {
            Self::Builder => true,
            Self::Level => has_levels,
            Self::Triangles => has_levels || Self::Input.varies_in(runs),
            _ => key.varies_in(runs),
        };
        keys.into_iter().filter(is_shown).collect()
    }

    /// A run to which the key does not apply makes no difference.
    pub fn varies_in(self, runs: &[Run]) -> bool {
        let mut cells = runs.iter().map(|run| self.cell(run)).filter(|cell| !cell.is_empty());
        cells.next().is_some_and(|first| cells.any(|cell| cell != first))
    }

    pub fn heading(self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Builder => "builder",
            Self::Level => "level",
            Self::Triangles => "triangles",
            Self::Bins => "bins",
            Self::LeafSize => "leaf size",
            Self::Threads => "threads",
        }
    }

    /// The value in a table, which is empty if the key does not apply.
    pub fn cell(self, run: &Run) -> String {
        match self {
            Self::Input => run.input.clone(),
            Self::Builder => run.name.to_owned(),
            Self::Level => run.level.map(|level| level.to_string()).unwrap_or_default(),
            Self::Triangles => with_thousands(run.triangles),
            Self::Bins => run.bins.map(|bins| bins.to_string()).unwrap_or_default(),
            Self::LeafSize => run.leaf_size.to_string(),
            Self::Threads => run.threads.to_string(),
        }
    }

    /// The value in words, for a chart's legend.
    pub fn phrase(self, run: &Run) -> Option<String> {
        match self {
            Self::Bins => Some(counted(run.bins?, "bin")),
            Self::LeafSize => Some(format!("leaves of {}", run.leaf_size)),
            Self::Threads => Some(counted(run.threads, "thread")),
            _ => Some(self.cell(run)),
        }
    }
}
