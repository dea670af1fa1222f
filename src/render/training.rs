//! Training the guiding fields, on paths of their own over the whole frame.
//!
//! The field that guides a sample depends on the sample's number alone. So every thread, shard, region and resumed
//! render learns the same, and gives the same bits.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::base::par_for_each;
use crate::guiding::{GuidingField, TrainingSample};
use crate::simd::Simd;

/// A range of samples that one field guides. Later samples get a field that was trained for longer.
struct Stage {
    first_sample: u32,
    /// The number of training paths for each pixel that the field may have cost.
    paths_per_pixel: f64,
}

const STAGES: [Stage; 4] = [
    Stage { first_sample: 0, paths_per_pixel: 0.4 },
    Stage { first_sample: 16, paths_per_pixel: 1.7 },
    Stage { first_sample: 64, paths_per_pixel: 7.0 },
    Stage { first_sample: 512, paths_per_pixel: 28.0 },
];
/// The number of training paths that are traced together.
pub const BATCH_PATHS: u32 = 2048;
/// The batches of the first round. Each later round traces twice as many as the last, guided by what that has learnt.
const FIRST_BATCHES: u32 = 2;
/// A field is trained for at least this many rounds, or not at all.
const LEAST_ROUNDS: u32 = 2;
const MOST_ROUNDS: u32 = 7;
/// A round keeps at most this many vertices, and drops the deepest.
const ROUND_SAMPLES: usize = 800_000;
/// Guiding makes a vertex more costly, and is used only if it brings the variance below this share.
const PAYING_RATIO: f32 = 0.82;
/// Training ends early if, after this many rounds or more, the variance is not even close to that share.
const TRIAL_ROUNDS: u32 = 3;

/// The guiding fields of a render, each trained when it is first needed.
#[derive(Default)]
pub struct GuidingSchedule {
    /// The field of each stage, once it is trained. It is `None` where guiding does not pay.
    guiding_fields: [OnceLock<Option<Arc<GuidingField>>>; STAGES.len()],
    trainer: Mutex<Trainer>,
}

/// Training was asked to stop. It can go on later from where it was.
pub struct Stopped;

/// The parts of a render that training needs.
pub struct TrainingScene<'a> {
    pub pixel_count: u64,
    pub simd: Simd,
    /// Traces the batch of this number, and returns its vertices, the deepest first.
    pub trace: &'a (dyn Fn(u32, Option<&GuidingField>) -> Vec<TrainingSample> + Sync),
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}

impl GuidingSchedule {
    /// Trains the fields for the first `sample_count` samples, on all threads.
    pub fn prepare(&self, sample_count: u32, scene: &TrainingScene<'_>) -> Result<(), Stopped> {
        let mut trainer = self.trainer.lock().unwrap_or_else(PoisonError::into_inner);
        for (slot, stage) in self.guiding_fields.iter().zip(STAGES) {
            if stage.first_sample >= sample_count || slot.get().is_some() {
                continue;
            }
            while trainer.rounds < stage.rounds(scene.pixel_count) {
                trainer.run_round(scene)?;
            }
            slot.get_or_init(|| trainer.guiding_field.clone().filter(|trained| trained.variance_ratio < PAYING_RATIO));
        }
        Ok(())
    }

    /// The field that guides the sample of this number, or `None` where guiding does not pay.
    pub fn field_for(&self, sample: u32) -> Option<&GuidingField> {
        let stage = STAGES.partition_point(|stage| stage.first_sample <= sample) - 1;
        self.guiding_fields[stage].get()?.as_deref()
    }
}

impl Stage {
    /// The most rounds of training that the stage can afford in a picture of this size.
    fn rounds(&self, pixel_count: u64) -> u32 {
        let affordable_batches = self.paths_per_pixel * pixel_count as f64 / f64::from(BATCH_PATHS);
        (LEAST_ROUNDS..=MOST_ROUNDS).rfind(|&rounds| f64::from(batches_in(rounds)) <= affordable_batches).unwrap_or(0)
    }
}

/// The number of batches in the first so many rounds.
fn batches_in(rounds: u32) -> u32 {
    FIRST_BATCHES * ((1 << rounds) - 1)
}

#[derive(Default)]
struct Trainer {
    /// The number of rounds that are done.
    rounds: u32,
    /// The batches of the previous round, which the next field learns from too.
    previous_round: Vec<Vec<TrainingSample>>,
    /// The batches of the current round. Those that a stop has kept from being traced are `None`.
    current_round: Vec<Option<Vec<TrainingSample>>>,
    /// The result of the latest round.
    guiding_field: Option<Arc<GuidingField>>,
}

impl Trainer {
    fn run_round(&mut self, scene: &TrainingScene<'_>) -> Result<(), Stopped> {
        self.trace_round(scene)?;

        let mut batches = std::mem::take(&mut self.previous_round);
        let previous_count = batches.len();
        batches.extend(self.current_round.drain(..).flatten());
        let path_count = batches.len() * BATCH_PATHS as usize;
        self.guiding_field = GuidingField::new(&batches, path_count, scene.simd).map(Arc::new);
        self.rounds += 1;

        let is_hopeless =
            self.guiding_field.as_ref().is_none_or(|trained| trained.variance_ratio > PAYING_RATIO + 0.03);
        if self.rounds >= TRIAL_ROUNDS && is_hopeless {
            self.rounds = MOST_ROUNDS;
        }
        if self.rounds < MOST_ROUNDS {
            self.previous_round = batches.split_off(previous_count);
        }
        Ok(())
    }

    /// Traces the batches that the current round still lacks.
    fn trace_round(&mut self, scene: &TrainingScene<'_>) -> Result<(), Stopped> {
        let numbers = batches_in(self.rounds)..batches_in(self.rounds + 1);
        let most_samples = ROUND_SAMPLES / numbers.len();
        let guiding_field = self.guiding_field.as_deref();

        self.current_round.resize(numbers.len(), None);
        par_for_each(self.current_round.iter_mut().zip(numbers), |(batch, number)| {
            if batch.is_none() && !(scene.should_stop)() {
                let samples = (scene.trace)(number, guiding_field);
                *batch = Some(samples[samples.len().saturating_sub(most_samples)..].to_vec());
            }
        });
        if self.current_round.iter().all(Option::is_some) { Ok(()) } else { Err(Stopped) }
    }
}
