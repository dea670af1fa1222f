//! Linear least squares by QR decomposition, which does not square the condition number as the normal equations do.

/// The pseudo-inverse R⁻¹Qᵀ of a matrix QR with independent columns. The matrix is given by columns, and the result by
/// rows.
pub fn pseudo_inverse(columns: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let mut q = columns;
    let r = orthonormalize(&mut q);

    // Back substitution turns the rows of Qᵀ into those of the result.
    for i in (0..q.len()).rev() {
        let (unsolved, solved) = q.split_at_mut(i + 1);
        for (solved_row, r_column) in solved.iter().zip(&r[i + 1..]) {
            subtract_multiple(&mut unsolved[i], r_column[i], solved_row);
        }
        divide(&mut unsolved[i], r[i][i]);
    }
    q
}

/// Turns a matrix's columns into those of Q by the Gram-Schmidt process, and returns the columns of R.
fn orthonormalize(columns: &mut [Vec<f64>]) -> Vec<Vec<f64>> {
    let mut r = vec![vec![0.0; columns.len()]; columns.len()];
    for (j, r_column) in r.iter_mut().enumerate() {
        let (finished, rest) = columns.split_at_mut(j);
        let column = &mut rest[0];
        // A second pass restores the orthogonality that rounding loses in the first.
        for _ in 0..2 {
            for (i, unit) in finished.iter().enumerate() {
                let projection = dot(unit, column);
                subtract_multiple(column, projection, unit);
                r_column[i] += projection;
            }
        }
        r_column[j] = dot(column, column).sqrt();
        divide(column, r_column[j]);
    }
    r
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// a -= factor · b
fn subtract_multiple(a: &mut [f64], factor: f64, b: &[f64]) {
    for (a, b) in a.iter_mut().zip(b) {
        *a -= factor * b;
    }
}

fn divide(vector: &mut [f64], divisor: f64) {
    for value in vector {
        *value /= divisor;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_through_three_points_has_the_textbook_weights() {
        // At x = -1, 0 and 1, the intercept is the mean and the slope is (y₂ - y₀) / 2.
        let inverse = pseudo_inverse(vec![vec![1.0; 3], vec![-1.0, 0.0, 1.0]]).concat();
        let expected = [1.0 / 3.0, 1.0 / 3.0, 1.0 / 3.0, -0.5, 0.0, 0.5];
        assert!(inverse.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-15));
    }

    #[test]
    fn an_ill_conditioned_vandermonde_matrix_is_inverted() {
        let columns: Vec<Vec<f64>> =
            (0..9).map(|power| (0..30).map(|step| (f64::from(step) / 29.0).powi(power)).collect()).collect();
        for (i, row) in pseudo_inverse(columns.clone()).iter().enumerate() {
            for (j, column) in columns.iter().enumerate() {
                let product: f64 = row.iter().zip(column).map(|(a, b)| a * b).sum();
                assert!((product - f64::from(u8::from(i == j))).abs() < 1e-9);
            }
        }
    }
}
