//! Linear least squares by QR decomposition, which does not square the condition number as the normal equations do.

/// The pseudo-inverse R⁻¹Qᵀ of a matrix with independent columns. It takes columns, and returns rows.
///
/// Q comes from Gram-Schmidt, run twice over each column to restore the orthogonality that rounding loses.
pub fn pseudo_inverse(columns: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let subtract = |a: &mut [f64], factor: f64, b: &[f64]| a.iter_mut().zip(b).for_each(|(a, b)| *a -= factor * b);
    let count = columns.len();
    let mut q = columns;
    let mut r = vec![vec![0.0; count]; count];
    // R is stored by columns.
    for (j, r_column) in r.iter_mut().enumerate() {
        let (earlier, rest) = q.split_at_mut(j);
        let column = &mut rest[0];
        for (i, unit) in earlier.iter().enumerate().chain(earlier.iter().enumerate()) {
            let projection = dot(unit, column);
            subtract(column, projection, unit);
            r_column[i] += projection;
        }
        r_column[j] = dot(column, column).sqrt();
        column.iter_mut().for_each(|value| *value /= r_column[j]);
    }
    // Back substitution turns the rows of Qᵀ into those of the result.
    for i in (0..count).rev() {
        let (rest, solved) = q.split_at_mut(i + 1);
        solved.iter().zip(&r[i + 1..]).for_each(|(row, r_column)| subtract(&mut rest[i], r_column[i], row));
        rest[i].iter_mut().for_each(|value| *value /= r[i][i]);
    }
    q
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
