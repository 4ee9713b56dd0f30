//! The loss as a function of eta, divided by the sum of the weights. It never sees X or D.

mod binomial;
mod cox;
mod gaussian;
mod poisson;
mod risk_sets;
mod separable;
#[cfg(test)]
mod tests;

use crate::error::{require, Result};
use crate::threads::Threads;
pub use risk_sets::{Survival, Ties};
use separable::Separable;

/// A row of the loss costs about as much as reading this many entries of X.
pub(crate) const LOSS_COST: usize = 20;

#[derive(Clone, Copy)]
pub enum Response<'a> {
    Gaussian(&'a [f64]),
    /// Proportions of successes.
    Binomial(&'a [f64]),
    Poisson(&'a [f64]),
    Cox(Survival<'a>),
}

/// Methods take `&mut self` only to reuse their workspace.
pub trait Loss {
    fn value(&mut self, eta: &[f64]) -> f64;

    /// The infimum of the value over all eta.
    fn saturated(&self) -> f64;

    fn gradient(&mut self, eta: &[f64], out: &mut [f64]);

    /// Measures the Hessian at `eta`, and keeps it for the next two methods.
    fn measure_curvature(&mut self, eta: &[f64]);

    /// The diagonal of the measured Hessian, or a close upper bound.
    fn curvature_diagonal(&self) -> &[f64];

    /// Multiplies one or more vectors, laid end to end, by the measured Hessian.
    fn apply_curvature(&mut self, vectors: &[f64], out: &mut [f64]);

    /// Whether the loss falls for ever along `direction`. Entries within `noise` count as equal.
    fn recedes(&self, direction: &[f64], noise: f64) -> bool;

    fn is_quadratic(&self) -> bool {
        false
    }

    /// Whether the Hessian is diagonal.
    fn is_separable(&self) -> bool {
        false
    }
}

impl<'a> Response<'a> {
    pub(crate) fn loss(self, weights: &[f64], threads: &'a Threads) -> Result<Box<dyn Loss + 'a>> {
        let (Self::Gaussian(y)
        | Self::Binomial(y)
        | Self::Poisson(y)
        | Self::Cox(Survival { stop: y, .. })) = self;
        require(y.len() == weights.len(), "y and the weights differ in length")?;
        Ok(match self {
            Self::Gaussian(_) => {
                Box::new(Separable::<gaussian::Gaussian>::new(y, weights, threads))
            }
            Self::Binomial(_) => {
                Box::new(Separable::<binomial::Binomial>::new(y, weights, threads))
            }
            Self::Poisson(_) => Box::new(Separable::<poisson::Poisson>::new(y, weights, threads)),
            Self::Cox(survival) => Box::new(cox::Cox::new(survival, weights, threads)?),
        })
    }
}

/// The weights divided by their sum.
pub(crate) fn shares(weights: &[f64]) -> Vec<f64> {
    let total = crate::kernels::sum(weights);
    weights.iter().map(|w| w / total).collect()
}
