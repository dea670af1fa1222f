//! Values that change with time, for a scene's tracks and a model's animations alike.

use glam::{DQuat, DVec4};

#[derive(Clone, Debug, PartialEq)]
pub enum Interpolation {
    Step,
    Linear,
    /// Spherical linear interpolation of quaternions, along the shorter arc.
    Spherical,
    /// A cubic spline, with the rates per second at which each value arrives and leaves.
    Hermite {
        arriving: Vec<f64>,
        leaving: Vec<f64>,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Keyframes {
    /// The times of the keys in rising order. There is at least one.
    pub times: Vec<f64>,
    /// The numbers of all keys in a row. Each key has equally many.
    pub values: Vec<f64>,
    pub interpolation: Interpolation,
}

impl Keyframes {
    /// A Hermite spline whose rate at each key is the slope from the key before to the key after. At the ends it is the
    /// slope to the one neighbour.
    pub fn catmull_rom(times: Vec<f64>, values: Vec<f64>) -> Self {
        let width = values.len() / times.len();
        let last = times.len() - 1;
        let rate = |index: usize| {
            let before = (index / width).saturating_sub(1);
            let after = last.min(index / width + 1);
            let part = index % width;
            (values[after * width + part] - values[before * width + part]) / (times[after] - times[before]).max(1e-300)
        };
        let rates: Vec<f64> = (0..values.len()).map(rate).collect();
        Self { times, values, interpolation: Interpolation::Hermite { arriving: rates.clone(), leaving: rates } }
    }

    /// The numbers at a time. Before the first key and after the last, they are those of that key.
    pub fn at(&self, time: f64) -> Vec<f64> {
        let width = self.values.len() / self.times.len();
        let next = self.times.partition_point(|&key_time| key_time <= time);
        let key = |key: usize| &self.values[key * width..][..width];
        if next == 0 || next == self.times.len() || self.times[next - 1] == time {
            return key(next.saturating_sub(1)).to_vec();
        }
        let from = key(next - 1);
        let to = key(next);
        let span = self.times[next] - self.times[next - 1];
        let t = (time - self.times[next - 1]) / span;
        let pairs = from.iter().zip(to);
        match &self.interpolation {
            Interpolation::Step => from.to_vec(),
            Interpolation::Linear => pairs.map(|(a, b)| a + t * (b - a)).collect(),
            Interpolation::Spherical => {
                let [a, b] = [from, to].map(|parts| DQuat::from_vec4(DVec4::from_slice(parts).normalize_or(DVec4::W)));
                a.slerp(b, t).to_array().to_vec()
            }
            Interpolation::Hermite { arriving, leaving } => {
                // The cubic from a to b that leaves at the rate m and arrives at the rate n.
                let cubic = |part: usize| {
                    let [a, b] = [from[part], to[part]];
                    let m = leaving[(next - 1) * width + part];
                    let n = arriving[next * width + part];
                    a + t * t * (3.0 - 2.0 * t) * (b - a) + span * t * (1.0 - t) * ((1.0 - t) * m - t * n)
                };
                (0..width).map(cubic).collect()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_curve_gives_back_the_polynomials_of_its_degree_and_holds_outside() {
        let times = vec![-1.0, 0.5, 2.0, 3.5];
        let at = |keys: &Keyframes, time: f64| keys.at(time)[0];
        let sampled = |function: fn(f64) -> f64| times.iter().map(|&time| function(time)).collect::<Vec<f64>>();
        let keys =
            |function, interpolation| Keyframes { times: times.clone(), values: sampled(function), interpolation };
        let rates = sampled(|t| 3.0 * t * t - 2.0);
        let cubic = keys(|t| t * t * t - 2.0 * t, Interpolation::Hermite { arriving: rates.clone(), leaving: rates });
        let line = keys(|t| 2.0 * t, Interpolation::Linear);
        let parabola = Keyframes::catmull_rom(times.clone(), sampled(|t| t * t));
        for t in [0.5, 0.7, 1.3, 1.99] {
            assert!((at(&cubic, t) - (t * t * t - 2.0 * t)).abs() < 1e-12 && (at(&parabola, t) - t * t).abs() < 1e-12);
            assert!((at(&line, t) - 2.0 * t).abs() < 1e-12 && at(&keys(|t| t, Interpolation::Step), t) == 0.5);
        }
        assert_eq!([at(&line, -9.0), at(&line, 9.0)], [-2.0, 7.0]);
    }

    #[test]
    fn a_rotation_turns_evenly_and_the_shorter_way() {
        let values = [DQuat::IDENTITY, -DQuat::from_rotation_y(2.0)].iter().flat_map(DQuat::to_array).collect();
        let keys = Keyframes { times: vec![0.0, 1.0], values, interpolation: Interpolation::Spherical };
        assert!(DQuat::from_slice(&keys.at(0.25)).angle_between(DQuat::from_rotation_y(0.5)) < 1e-6);
    }
}
