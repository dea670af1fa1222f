//! Sampling a piecewise-constant function by inverting its CDF.

/// A pdf on the interval from 0 to 1, which is constant within each of a number of equal cells.
pub struct PiecewiseConstant1D {
    /// For each cell, the probability of all cells before it. A final entry holds 1.
    cdf: Vec<f32>,
    /// The mean of the weights, which is the integral of the function before it was normalised.
    pub mean: f64,
}

/// A point that was drawn from a [`PiecewiseConstant1D`].
pub struct CellSample {
    pub cell: usize,
    /// The point's place in the whole interval from 0 to 1.
    pub position: f32,
}

impl PiecewiseConstant1D {
    /// Each cell gets a probability in proportion to its weight. If all weights are zero, the pdf is uniform.
    pub fn new(weights: Vec<f64>) -> Self {
        let total = weights.iter().sum::<f64>();
        let mut cdf = Vec::with_capacity(weights.len() + 1);
        cdf.push(0.0);
        let mut sum = 0.0;
        for weight in &weights {
            sum += if total > 0.0 { weight / total } else { 1.0 / weights.len() as f64 };
            cdf.push(sum as f32);
        }
        Self { cdf, mean: total / weights.len() as f64 }
    }

    pub fn cell_count(&self) -> usize {
        self.cdf.len() - 1
    }

    /// The cell that contains `x`.
    pub fn cell_of(&self, x: f32) -> usize {
        ((x * self.cell_count() as f32) as usize).min(self.cell_count() - 1)
    }

    pub fn pdf(&self, cell: usize) -> f32 {
        (self.cdf[cell + 1] - self.cdf[cell]) * self.cell_count() as f32
    }

    /// Maps a uniform number to a cell and a point in that cell. Inverting the CDF keeps stratified samples stratified.
    pub fn sample(&self, u: f32) -> CellSample {
        let cell = self.cdf[1..self.cell_count()].partition_point(|&cdf| cdf <= u);
        let within = (u - self.cdf[cell]) / (self.cdf[cell + 1] - self.cdf[cell]);
        // The margin keeps rounding from carrying the sample into a cell of another pdf.
        CellSample { cell, position: (cell as f32 + within.clamp(0.005, 0.995)) / self.cell_count() as f32 }
    }
}
