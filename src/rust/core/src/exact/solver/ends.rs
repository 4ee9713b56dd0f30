//! The two ends of a path: the top, where every row is closed, and lambda zero, where none is.

use super::Solver;
use crate::error::{Error, Result};
use crate::exact::descent::{Goal, Outcome};
use crate::kernels::dot;
use crate::penalty::Signs;

/// The top lambda is found this much too high where the dual step is iterative, since at the top
/// itself the duals that solve it have no interior.
const ITERATIVE_MARGIN: f64 = 1.001;
const MOST_RAISES: usize = 200;

const MOST_POLISHES: usize = 16;

impl Solver<'_> {
    /// Minimizes the loss on the present face, without the penalty. `lambda` sets the tolerance.
    fn solve_unpenalized(&mut self, lambda: f64) -> Result<Outcome> {
        let model = &self.state.model;
        let may_diverge = !model.loss.is_quadratic() && model.problem.ridge == 0.0;
        self.start();
        self.calibrate(lambda);
        // The tolerance is relative to the gradient, so it tightens as the gradient falls.
        for round in 0..MOST_POLISHES {
            let passes = self.state.passes;
            let goal = Goal { may_diverge: may_diverge && round == 0, ..Goal::default() };
            if self.descend(goal, self.settings.tol)? == Outcome::Unbounded {
                return Ok(Outcome::Unbounded);
            }
            self.calibrate(lambda);
            if self.state.passes == passes {
                break;
            }
        }
        Ok(Outcome::Done)
    }

    /// Fits under `D x = 0`, and returns whether that has a finite optimum.
    pub fn solve_null(&mut self) -> Result<bool> {
        Ok(self.solve_unpenalized(f64::MAX)? == Outcome::Done)
    }

    /// Fits at lambda zero, and returns whether that has a finite optimum.
    pub fn solve_free(&mut self) -> Result<bool> {
        if self.certify_unpenalized() <= self.settings.tol && self.state.signs.open.is_empty() {
            return Ok(true);
        }
        let state = &mut self.state;
        state.signs =
            Signs { by_row: vec![1; self.u.len()], open: (0..self.u.len() as u32).collect() };
        state.metric.insist = true;
        state.set_face()?;
        state.follow_face()?;
        if self.solve_unpenalized(0.0)? == Outcome::Unbounded {
            return Ok(false);
        }
        self.state.move_to(&self.state.x.clone())?;
        self.settle()?;
        self.certify_unpenalized();
        Ok(true)
    }

    /// The smallest lambda at which the fit of [`Self::solve_null`] is optimal, and its dual.
    pub fn find_top(&mut self) -> Result<f64> {
        let top = self.raise_lambda()?;
        if self.kkt <= self.settings.tol {
            return Ok(top);
        }
        // The tolerance depends on lambda, so the null fit may only now prove too rough.
        self.solve_unpenalized(top)?;
        self.raise_lambda()
    }

    /// Any `d` gives the lower bound `-gradient'd / |D d|_1`. The dual step at one bound gives a
    /// direction with a higher one, until there is none: Dinkelbach's method.
    fn raise_lambda(&mut self) -> Result<f64> {
        let tol = self.settings.tol;
        if self.certify_unpenalized() <= tol {
            return Ok(0.0);
        }
        self.gradient.copy_from_slice(&self.state.gradient);
        self.load_pull(0.0);
        let gradient = self.pull.clone();
        let mut direction: Vec<f64> = gradient.iter().map(|g| -g).collect();
        let rows = self.state.rows;
        let bound_from = |direction: &[f64]| -dot(&gradient, direction) / rows.l1_norm(direction);
        let (mut top, mut bound, mut margin) = (0.0, bound_from(&direction), 1.0 + 1e-9_f64);
        for _ in 0..MOST_RAISES {
            // The margin keeps rounding from opening a row at the top itself.
            top = bound.max(top) * margin;
            if !(top > 0.0 && top.is_finite()) {
                return Err(Error::OutOfRange("D"));
            }
            self.check(top, tol)?;
            if self.kkt <= tol || self.opened.is_empty() {
                break;
            }
            bound = match self.state.structure.least_bound() {
                Some(bound) => bound,
                None if self.state.structure.escape(&mut direction) => {
                    margin = margin.max(ITERATIVE_MARGIN);
                    bound_from(&direction)
                }
                None => self.step_off_null(top, &mut direction).map(|()| bound_from(&direction))?,
            };
            // Where rounding keeps the bound from rising, ever longer strides must reach the top.
            if bound <= top {
                margin = margin.powi(4).min(10.0);
            }
        }
        self.history = Default::default();
        self.remember(top);
        Ok(top)
    }

    /// A direction of descent from `D x = 0` into the opened rows, which stay closed.
    fn step_off_null(&mut self, lambda: f64, direction: &mut [f64]) -> Result<()> {
        let state = &mut self.state;
        state.signs.open_rows(&self.opened);
        state.set_face()?;
        state.face_gradient(lambda, &mut self.reduced);
        self.reduced.iter_mut().zip(state.structure.curvature()).for_each(|(g, h)| *g /= -h);
        direction.fill(0.0);
        state.structure.confine(&state.signs, direction, &mut self.reduced, &mut Vec::new())?;
        state.structure.expand(&self.reduced, direction);
        state.signs = Signs::closed(self.u.len());
        state.set_face()
    }
}
