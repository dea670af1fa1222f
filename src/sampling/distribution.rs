//! Sampling a piecewise-constant function by inverting its CDF.

/// A pdf on 0 to 1 that is constant within each of some equal cells.
pub struct PiecewiseConstant1D {
    /// The probability of all cells before each, and last 1.
    cdf: Vec<f32>,
    pub mean: f64,
}

impl PiecewiseConstant1D {
    pub fn new(weights: Vec<f64>) -> Self {
        let total = weights.iter().sum::<f64>();
        let mut sum = 0.0;
        let share = |weight: &f64| {
            sum += if total > 0.0 { weight / total } else { 1.0 / weights.len() as f64 };
            sum as f32
        };
        Self {
            cdf: std::iter::once(0.0).chain(weights.iter().map(share)).collect(),
            mean: total / weights.len() as f64,
        }
    }

    pub fn cells(&self) -> usize {
        self.cdf.len() - 1
    }

    pub fn cell(&self, x: f32) -> usize {
        ((x * self.cells() as f32) as usize).min(self.cells() - 1)
    }

    pub fn pdf(&self, cell: usize) -> f32 {
        (self.cdf[cell + 1] - self.cdf[cell]) * self.cells() as f32
    }

    /// A cell and a point in it. Inverting the CDF keeps stratified samples stratified.
    pub fn sample(&self, u: f32) -> (usize, f32) {
        let cell = self.cdf[1..self.cells()].partition_point(|&cdf| cdf <= u);
        let within = (u - self.cdf[cell]) / (self.cdf[cell + 1] - self.cdf[cell]);
        // The margin keeps rounding from carrying the sample into a cell of another pdf.
        (cell, (cell as f32 + within.clamp(0.005, 0.995)) / self.cells() as f32)
    }
}
