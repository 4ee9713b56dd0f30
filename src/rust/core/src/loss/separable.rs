//! A loss that is a weighted sum over observations.

use super::{shares, Loss, LOSS_COST};
use crate::kernels::rescale;
use crate::threads::Threads;
use std::marker::PhantomData;

/// The loss of one observation.
pub trait Family {
    const QUADRATIC: bool = false;
    fn value(y: f64, eta: f64) -> f64;
    fn slope(y: f64, eta: f64) -> f64;
    fn curvature(eta: f64) -> f64;
    /// The infimum of the value over eta.
    fn saturated(_y: f64) -> f64 {
        0.0
    }
    /// The sign of the direction in which the value falls for ever, or zero.
    fn escape(y: f64) -> f64;
}

pub struct Separable<'a, F> {
    y: &'a [f64],
    weights: Vec<f64>,
    curvature: Vec<f64>,
    saturated: f64,
    threads: &'a Threads,
    family: PhantomData<fn() -> F>,
}

impl<'a, F: Family> Separable<'a, F> {
    pub fn new(y: &'a [f64], weights: &[f64], threads: &'a Threads) -> Self {
        let weights = shares(weights);
        let saturated = y.iter().zip(&weights).map(|(&y, &w)| weigh(w, F::saturated(y))).sum();
        Self { y, curvature: vec![0.0; y.len()], weights, saturated, threads, family: PhantomData }
    }
}

/// A row without weight is dropped even where its term overflows.
#[inline(always)]
fn weigh(weight: f64, term: f64) -> f64 {
    if weight == 0.0 {
        0.0
    } else {
        weight * term
    }
}

impl<F: Family> Loss for Separable<'_, F> {
    fn value(&mut self, eta: &[f64]) -> f64 {
        let rows = self.y.iter().zip(&self.weights).zip(eta);
        rows.map(|((&y, &w), &eta)| weigh(w, F::value(y, eta))).sum()
    }

    fn saturated(&self) -> f64 {
        self.saturated
    }

    fn gradient(&mut self, eta: &[f64], out: &mut [f64]) {
        let cost = eta.len() * if F::QUADRATIC { 1 } else { LOSS_COST };
        self.threads.by_rows(cost, out, |first, block| {
            let rows = self.y[first..].iter().zip(&self.weights[first..]).zip(&eta[first..]);
            for (out, ((&y, &w), &eta)) in block.iter_mut().zip(rows) {
                *out = weigh(w, F::slope(y, eta));
            }
        });
    }

    fn measure_curvature(&mut self, eta: &[f64]) {
        for ((out, &w), &eta) in self.curvature.iter_mut().zip(&self.weights).zip(eta) {
            *out = weigh(w, F::curvature(eta));
        }
    }

    fn curvature_diagonal(&self) -> &[f64] {
        &self.curvature
    }

    fn apply_curvature(&mut self, vectors: &[f64], out: &mut [f64]) {
        let columns = vectors.chunks(self.y.len()).zip(out.chunks_mut(self.y.len()));
        self.threads
            .each(vectors.len(), columns, |(vector, out)| rescale(vector, &self.curvature, out));
    }

    fn recedes(&self, direction: &[f64], noise: f64) -> bool {
        let rows = self.y.iter().zip(direction).zip(&self.weights);
        let mut moved = rows.filter(|((_, d), &w)| w > 0.0 && d.abs() > noise).peekable();
        moved.peek().is_some() && moved.all(|((&y, d), _)| F::escape(y) * d > 0.0)
    }

    fn is_quadratic(&self) -> bool {
        F::QUADRATIC
    }

    fn is_separable(&self) -> bool {
        true
    }
}
