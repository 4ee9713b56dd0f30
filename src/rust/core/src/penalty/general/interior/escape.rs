//! The dual step when closed rows depend on each other.
//!
//! On the closed rows and with `b = 0`, the barrier's minimum is zero if the dual is feasible.
//! Otherwise `e` is the steepest way off the face.

use super::barrier::{Barrier, MOST_STEPS};
use crate::error::Result;
use crate::kernels::{dot, max_abs, sum_of};
use crate::penalty::general::matrix::Matrix;
use crate::penalty::DualProblem;

/// The duality gap, relative to `|e|^2`, at which `e` tells which rows open.
const GAP: f64 = 1e-8;
/// A row of unit norm certainly moves if it changes by this share of the largest entry of `e`.
const MOVES: f64 = 1e-4;
/// A residual within this many slacks is a solution.
const ENOUGH: f64 = 100.0;

pub struct Escape {
    barrier: Barrier,
    /// S equilibrates D. Whether the dual is feasible does not depend on it, so it ignores the
    /// scales of X, which would ruin the conditioning.
    scale: Vec<f64>,
}

impl Escape {
    pub fn new(matrix: &Matrix) -> Result<Self> {
        Ok(Self { barrier: Barrier::new(matrix)?, scale: matrix.equilibrate() })
    }

    /// The way off the face that the last solve found.
    pub fn direction(&self) -> &[f64] {
        &self.barrier.point
    }

    pub fn solve(
        &mut self,
        matrix: &Matrix,
        problem: &DualProblem,
        u: &mut [f64],
        opened: &mut Vec<(u32, i8)>,
    ) -> Result<()> {
        let Self { barrier, scale } = self;
        let product = sum_of(problem.pull, scale, |c, s| (c * s) * (c * s)) / scale.len() as f64;
        barrier.start(matrix, scale, problem.bound);
        let closed = (0..u.len()).filter(|&i| problem.signs.by_row[i] == 0);
        closed.for_each(|i| barrier.add_row(matrix, i, 0.0, 0.0, product));
        for steps in 0.. {
            let gap = barrier.measure(matrix, problem.pull);
            if barrier
                .residual
                .iter()
                .zip(problem.slack)
                .all(|(r, slack)| r.abs() <= ENOUGH * slack)
            {
                break;
            }
            if steps == MOST_STEPS || gap <= GAP * dot(&barrier.e, &barrier.e) {
                list_opened(barrier, opened);
                break;
            }
            barrier.take_step(matrix)?;
        }
        barrier
            .rows
            .iter()
            .for_each(|row| u[row.index] = row.u.clamp(-problem.bound, problem.bound));
        Ok(())
    }
}

/// A row of small norm hardly counts in the gap, so it may move without yet being pressed.
fn list_opened(barrier: &Barrier, opened: &mut Vec<(u32, i8)>) {
    let least = MOVES * max_abs(&barrier.e);
    for row in &barrier.rows {
        let change = row.value * row.inverse_square.sqrt();
        let sign = if change.abs() > least { change.signum() as i8 } else { row.pressed };
        opened.extend((sign != 0).then_some((row.index as u32, sign)));
    }
}
