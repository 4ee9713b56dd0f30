//! Proposes the optimum of a signal by one run of the barrier on all rows, with `b = D x`.
//!
//! Each round of the loop would need such a run for its dual step alone.

use super::barrier::{Barrier, MOST_STEPS};
use crate::error::Result;
use crate::kernels::sum_of;
use crate::penalty::general::matrix::Matrix;
use crate::penalty::{Proximal, Signs};

/// The duality gap, relative to the squared length of the gradient, at which the face shows.
const GAP: f64 = 1e-11;
/// The same at the start.
const FIRST_GAP: f64 = 1e-3;

/// The last dual is drawn this far into the box, for a start.
const INSET: f64 = 0.02;

pub struct Proposal {
    barrier: Barrier,
    /// By row: the last dual, over its lambda.
    shares: Vec<f64>,
    /// Whether the dual step has yet to try that dual.
    is_fresh: bool,
}

impl Proposal {
    pub fn new(matrix: &Matrix) -> Result<Self> {
        let shares = vec![0.0; matrix.rows.rows()];
        Ok(Self { barrier: Barrier::new(matrix)?, shares, is_fresh: false })
    }

    pub fn propose(
        &mut self,
        matrix: &Matrix,
        problem: &Proximal,
        step: &mut [f64],
        signs: &mut Signs,
    ) -> Result<()> {
        let Self { barrier, shares, .. } = self;
        let scale: Vec<f64> = problem.curvature.iter().map(|h| h.sqrt().recip()).collect();
        let size = sum_of(problem.gradient, &scale, |g, s| (g * s) * (g * s));
        let product = FIRST_GAP * size / shares.len() as f64;
        barrier.start(matrix, &scale, problem.lambda);
        for (i, share) in shares.iter().enumerate() {
            let value =
                if problem.signs.by_row[i] == 0 { 0.0 } else { matrix.rows.dot(i, problem.x) };
            barrier.add_row(matrix, i, value, (1.0 - INSET) * share * problem.lambda, product);
        }
        for _ in 0..MOST_STEPS {
            if barrier.measure(matrix, problem.gradient) <= GAP * size {
                break;
            }
            barrier.take_step(matrix)?;
        }
        step.copy_from_slice(&barrier.point);
        let pressed = barrier.rows.iter().filter(|row| f64::from(row.pressed) * row.value > 0.0);
        signs.open_rows(&pressed.map(|row| (row.index as u32, row.pressed)).collect::<Vec<_>>());
        for row in barrier.rows.iter().filter(|row| row.u.is_finite()) {
            shares[row.index] = (row.u / problem.lambda).clamp(-1.0, 1.0);
        }
        self.is_fresh = true;
        Ok(())
    }

    /// Sets `u` to the dual of the last proposal, the first time that it is asked for.
    pub fn offer_dual(&mut self, lambda: f64, u: &mut [f64]) {
        if std::mem::take(&mut self.is_fresh) {
            u.iter_mut().zip(&self.shares).for_each(|(u, share)| *u = lambda * share);
        }
    }
}
