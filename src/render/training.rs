//! Training the guide, on paths of its own over the whole frame.
//!
//! Which field guides a sample depends on the sample's number alone. So every thread, shard, region and resumed render
//! learns the same, and gives the same bits.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::base::par_for_each;
use crate::guiding::{GuidingField, TrainingSample};
use crate::simd::Simd;

/// The first sample that each field guides, and the training paths for each pixel that it may have cost by then.
const STAGES: [(u32, f64); 4] = [(0, 0.4), (16, 1.7), (64, 7.0), (512, 28.0)];
/// Paths that are traced together.
pub const BATCH_PATHS: u32 = 2048;
/// Each round traces twice as many batches as the last, guided by what that learnt.
const FIRST_BATCHES: u32 = 2;
const ROUNDS: u32 = 7;
/// A round keeps at most so many vertices, and drops the deepest.
const ROUND_SAMPLES: usize = 800_000;
/// Guiding makes a vertex dearer, and is used only if it brings the variance below this share.
const PAYING_RATIO: f32 = 0.82;
/// Training ends if from this round on it is not even close to that.
const TRIAL_ROUNDS: u32 = 3;

/// The fields of a render, each trained when it is first needed.
#[derive(Default)]
pub struct Guide {
    fields: [OnceLock<Option<Arc<GuidingField>>>; STAGES.len()],
    trainer: Mutex<Trainer>,
}

#[derive(Default)]
struct Trainer {
    rounds: u32,
    /// The batches of the round before, and those that this one has so far.
    earlier: Vec<Vec<TrainingSample>>,
    current: Vec<Option<Vec<TrainingSample>>>,
    field: Option<Arc<GuidingField>>,
}

/// What training needs of the render.
pub struct TrainingScene<'a> {
    pub pixels: u64,
    pub simd: Simd,
    /// Traces the batch of this number, and gives its vertices, the deepest first.
    pub trace: &'a (dyn Fn(u32, Option<&GuidingField>) -> Vec<TrainingSample> + Sync),
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}

impl Guide {
    /// Trains the fields for the samples before `end`, on all threads. `None` if it was stopped; it can go on later.
    pub fn prepare(&self, end: u32, scene: &TrainingScene<'_>) -> Option<()> {
        let mut trainer = self.trainer.lock().unwrap_or_else(PoisonError::into_inner);
        for (slot, (_, paths)) in
            self.fields.iter().zip(STAGES).filter(|(slot, stage)| stage.0 < end && slot.get().is_none())
        {
            let batches = paths * scene.pixels as f64 / f64::from(BATCH_PATHS);
            let rounds =
                (2..=ROUNDS).take_while(|&rounds| f64::from(batches_in(rounds)) <= batches).last().unwrap_or(0);
            while trainer.rounds < rounds {
                trainer.run_round(scene)?;
            }
            slot.get_or_init(|| trainer.field.clone().filter(|field| field.variance_ratio < PAYING_RATIO));
        }
        Some(())
    }

    /// `None` where guiding does not pay.
    pub fn field(&self, sample: u32) -> Option<&GuidingField> {
        self.fields[STAGES.partition_point(|stage| stage.0 <= sample) - 1].get()?.as_deref()
    }
}

fn batches_in(rounds: u32) -> u32 {
    FIRST_BATCHES * ((1 << rounds) - 1)
}

impl Trainer {
    fn run_round(&mut self, scene: &TrainingScene<'_>) -> Option<()> {
        let numbers = batches_in(self.rounds)..batches_in(self.rounds + 1);
        let count = numbers.len();
        let field = self.field.as_deref();
        self.current.resize(count, None);
        par_for_each(self.current.iter_mut().zip(numbers).filter(|(batch, _)| batch.is_none()), |(batch, number)| {
            let samples = (!(scene.should_stop)()).then(|| (scene.trace)(number, field));
            *batch = samples.map(|samples| samples[samples.len().saturating_sub(ROUND_SAMPLES / count)..].to_vec());
        });
        if self.current.iter().any(Option::is_none) {
            return None;
        }
        self.earlier.extend(self.current.drain(..).flatten());
        self.field =
            GuidingField::new(&self.earlier, self.earlier.len() * BATCH_PATHS as usize, scene.simd).map(Arc::new);
        self.rounds += 1;
        if self.rounds >= TRIAL_ROUNDS
            && self.field.as_ref().is_none_or(|field| field.variance_ratio > PAYING_RATIO + 0.03)
        {
            self.rounds = ROUNDS;
        }
        self.earlier.drain(..self.earlier.len() - if self.rounds < ROUNDS { count } else { 0 });
        Some(())
    }
}
