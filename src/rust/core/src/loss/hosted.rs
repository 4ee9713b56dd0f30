//! A sum over observations whose terms the host computes, a whole vector at a time.

use super::separable::{all_escape, apply_diagonal};
use super::{shares, Loss};
use crate::error::{require, Result};
use crate::threads::Threads;

#[derive(Clone, Copy)]
pub enum Term {
    /// Half the unit deviance.
    Value,
    Slope,
    /// The second derivative, or something positive in its place.
    Curvature,
}

/// Sets its last argument to the terms at an eta. They are NaN outside the domain, and once the
/// host has failed. It is called only on the thread that started the fit.
pub type Evaluate<'a> = dyn Fn(Term, &[f64], &mut [f64]) + 'a;

/// The host sees only the rows of positive weight, in their order.
#[derive(Clone, Copy)]
pub struct Host<'a> {
    pub evaluate: &'a Evaluate<'a>,
    /// By row, the sign of the direction in which the value falls for ever, or zero.
    pub escape: &'a [f64],
    /// A valid eta near the fit of a constant.
    pub centre: f64,
    /// The change of eta over which the curvature changes by about a factor of `e`.
    pub unit: f64,
    pub is_convex: bool,
}

pub struct Hosted<'a> {
    host: Host<'a>,
    /// The rows of positive weight, with their shares.
    rows: Vec<(usize, f64)>,
    eta: Vec<f64>,
    terms: Vec<f64>,
    curvature: Vec<f64>,
    threads: &'a Threads,
}

impl<'a> Hosted<'a> {
    pub fn new(host: Host<'a>, weights: &[f64], threads: &'a Threads) -> Result<Self> {
        let rows: Vec<_> =
            shares(weights).into_iter().enumerate().filter(|&(i, _)| weights[i] > 0.0).collect();
        require(host.escape.len() == rows.len(), "the family has other rows than the weights")?;
        let (terms, curvature) = (vec![0.0; rows.len()], vec![0.0; weights.len()]);
        Ok(Self { host, rows, eta: Vec::new(), terms, curvature, threads })
    }

    /// Each row with its weighted term.
    fn evaluate(&mut self, term: Term, eta: &[f64]) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.eta.clear();
        self.eta.extend(self.rows.iter().map(|&(i, _)| eta[i]));
        (self.host.evaluate)(term, &self.eta, &mut self.terms);
        self.rows.iter().zip(&self.terms).map(|(&(i, share), term)| (i, share * term))
    }
}

impl Loss for Hosted<'_> {
    fn value(&mut self, eta: &[f64]) -> f64 {
        self.evaluate(Term::Value, eta).map(|(_, term)| term).sum()
    }

    fn saturated(&self) -> f64 {
        0.0
    }

    fn gradient(&mut self, eta: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.evaluate(Term::Slope, eta).for_each(|(i, term)| out[i] = term);
    }

    fn measure_curvature(&mut self, eta: &[f64]) {
        let mut curvature = std::mem::take(&mut self.curvature);
        self.evaluate(Term::Curvature, eta).for_each(|(i, term)| curvature[i] = term);
        self.curvature = curvature;
    }

    fn curvature_diagonal(&self) -> &[f64] {
        &self.curvature
    }

    fn apply_curvature(&mut self, vectors: &[f64], out: &mut [f64]) {
        apply_diagonal(&self.curvature, self.threads, vectors, out);
    }

    fn recedes(&self, direction: &[f64], noise: f64) -> bool {
        let rows = self.rows.iter().zip(self.host.escape);
        all_escape(rows.map(|(&(i, _), &escape)| (direction[i], escape)), noise)
    }

    fn can_recede(&self) -> bool {
        self.host.escape.iter().any(|&escape| escape != 0.0)
    }

    fn centre(&self) -> f64 {
        self.host.centre
    }

    fn unit(&self) -> f64 {
        self.host.unit
    }

    fn is_convex(&self) -> bool {
        self.host.is_convex
    }

    fn is_separable(&self) -> bool {
        true
    }
}
