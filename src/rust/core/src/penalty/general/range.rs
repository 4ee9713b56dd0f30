//! The orthogonal projection on the range of D, whatever its rank.

use super::matrix::Matrix;
use super::normal::Normal;
use crate::error::Result;
use crate::kernels::max_abs;
use crate::penalty::Rows;
use crate::pulse::Pulse;

/// Against columns of unit norm: as large as leaves the identity in `I + w D'D` some digits.
const WEIGHT: f64 = 1e12;
const ROUNDS: usize = 100;

/// Each round moves `D (I / w + D'D)^-1 D' rest` from what is left of `u` to its projection.
pub fn project_on_range(rows: &Rows, u: &mut [f64], pulse: &Pulse) -> Result<()> {
    let matrix = Matrix::new(rows.clone().into(), rows.columns(), pulse);
    let square = |j| matrix.columns.entries(j).map(|(_, d)| d * d).sum::<f64>();
    let h: Vec<f64> =
        (0..rows.columns()).map(square).map(|h| if h > 0.0 { h } else { 1.0 }).collect();
    let (mut normal, mut weight) = (Normal::new(&matrix)?, WEIGHT);
    while weight > 1.0 && !normal.factorize(&matrix, &h, &vec![weight; u.len()])? {
        weight /= 100.0;
    }
    let (mut rest, mut solution) = (u.to_vec(), vec![0.0; rows.columns()]);
    let negligible = 1e-12 * max_abs(u);
    for _ in 0..ROUNDS {
        pulse.check()?;
        for (j, out) in solution.iter_mut().enumerate() {
            *out = weight * matrix.columns.dot(j, &rest);
        }
        normal.solve(&mut solution);
        let mut largest = 0.0_f64;
        for (i, rest) in rest.iter_mut().enumerate() {
            let moved = rows.dot(i, &solution);
            *rest -= moved;
            largest = largest.max(moved.abs());
        }
        if largest <= negligible {
            break;
        }
    }
    u.iter_mut().zip(rest).for_each(|(u, rest)| *u -= rest);
    Ok(())
}
