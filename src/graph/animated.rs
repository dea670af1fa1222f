//! Values that may change with time.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::time::{Shutter, Time};
use crate::base::Result;
use crate::math::{Interpolation, Keyframes};

/// Keyframes as they are played: those of a scene's track, or of one property in a model's clip.
#[derive(Debug)]
pub struct Channel {
    pub keyframes: Keyframes,
    /// The seconds after which the channel starts again, if it repeats.
    pub period: Option<f64>,
}

impl Channel {
    /// The channel's numbers at a time.
    pub fn at(&self, time: Time) -> Vec<f64> {
        if self.keyframes.interpolation == Interpolation::Step {
            // A step holds while the shutter is open, so that a cut leaves no streak.
            return self.keyframes.at(self.seconds_into_cycle(time.opening()) + time.rounding());
        }
        self.keyframes.at(self.seconds_into_cycle(time))
    }

    /// The seconds since the channel last started.
    ///
    /// A restart on the frame's own time shows the start. One that falls on any later instant of the exposure still
    /// shows the end, so that the last frame of a cycle is not smeared back to its first.
    fn seconds_into_cycle(&self, time: Time) -> f64 {
        let Some(period) = self.period else { return time.seconds() };
        let rounding = time.rounding().min(period / 2.0);
        let finished_cycles = ((time.opening().seconds() + rounding) / period).floor();
        let seconds = time.seconds() - finished_cycles * period;
        if seconds <= period + rounding { seconds } else { (seconds - rounding) % period + rounding }
    }

    /// The shares of the exposure at which a key lies, up to the end of the cycle after the present one.
    fn key_shares(&self, shutter: Shutter) -> Vec<f64> {
        if self.keyframes.interpolation == Interpolation::Step {
            return Vec::new();
        }
        let opening = self.seconds_into_cycle(shutter.opening());
        let exposure = shutter.open_share / shutter.fps;
        let rounding = shutter.opening().rounding();
        let times = &self.keyframes.times;

        let mut shares = Vec::new();
        for start in [Some(opening), self.period.map(|period| opening - period)].into_iter().flatten() {
            let first = times.partition_point(|&time| time <= start + rounding);
            let within = times[first..].iter().take_while(|&&time| time < start + exposure - rounding);
            shares.extend(within.map(|time| (time - start) / exposure));
        }
        shares
    }
}

/// A value, and how it changes with time if it does.
#[derive(Clone, Default)]
pub struct Animated<T> {
    /// The value while nothing is played. For a model file, this is its rest pose.
    pub value: T,
    animation: Option<Arc<Animation<T>>>,
}

/// A function of time, with the channels that drive it. Their keys tell motion blur where to look.
struct Animation<T> {
    evaluate: Box<dyn Fn(Time) -> Result<T> + Send + Sync>,
    channels: Vec<Arc<Channel>>,
}

impl<T> From<T> for Animated<T> {
    fn from(value: T) -> Self {
        Self { value, animation: None }
    }
}

impl<T: fmt::Debug> fmt::Debug for Animated<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.changes() { "from " } else { "" })?;
        self.value.fmt(formatter)
    }
}

impl<T> Animated<T> {
    pub fn changes(&self) -> bool {
        self.animation.is_some()
    }

    /// Makes the value a function of time, which some `channels` drive.
    pub fn animate(
        &mut self,
        channels: Vec<Arc<Channel>>,
        evaluate: impl Fn(Time) -> Result<T> + Send + Sync + 'static,
    ) {
        self.animation = Some(Arc::new(Animation { evaluate: Box::new(evaluate), channels }));
    }

    /// Leaves only the value at rest.
    pub fn stop(&mut self) {
        self.animation = None;
    }

    pub fn channels(&self) -> &[Arc<Channel>] {
        self.animation.as_ref().map_or(&[], |animation| &animation.channels)
    }

    /// The shares of the exposure at which any of the value's channels has a key. A motion may turn round there.
    pub fn key_shares(&self, shutter: Shutter) -> Vec<f64> {
        self.channels().iter().flat_map(|channel| channel.key_shares(shutter)).collect()
    }
}

impl<T: Clone + 'static> Animated<T> {
    pub fn at(&self, time: Time) -> Result<Cow<'_, T>> {
        match &self.animation {
            Some(animation) => (animation.evaluate)(time).map(Cow::Owned),
            None => Ok(Cow::Borrowed(&self.value)),
        }
    }

    /// The same function of time, with its `value` taken at the given `time`.
    pub fn starting_at(&self, time: Time) -> Result<Self> {
        Ok(Self { value: self.at(time)?.into_owned(), animation: self.animation.clone() })
    }

    /// A value that is computed from this one at all times.
    pub fn map<U>(&self, convert: impl Fn(&T) -> U + Send + Sync + 'static) -> Animated<U> {
        self.derive(convert(&self.value), move |value| Ok(convert(&value)))
    }

    /// Like [`Self::map`], for a conversion that can fail, and whose result at rest is known to be `value`.
    pub fn derive<U>(&self, value: U, convert: impl Fn(T) -> Result<U> + Send + Sync + 'static) -> Animated<U> {
        let mut derived = Animated::from(value);
        if let Some(animation) = self.animation.clone() {
            derived.animate(animation.channels.clone(), move |time| convert((animation.evaluate)(time)?));
        }
        derived
    }

    /// Changes the value at rest by `at_rest`, and the value at every time by `when_played`.
    pub fn edit(
        &mut self,
        at_rest: impl FnOnce(&mut T) -> Result<()>,
        when_played: impl Fn(&mut T) -> Result<()> + Send + Sync + 'static,
    ) -> Result<()> {
        if let Some(animation) = self.animation.take() {
            self.animate(animation.channels.clone(), move |time| {
                let mut value = (animation.evaluate)(time)?;
                when_played(&mut value)?;
                Ok(value)
            });
        }
        at_rest(&mut self.value)
    }
}
