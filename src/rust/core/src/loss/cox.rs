//! The negative log partial likelihood, with Efron's or Breslow's ties.
//!
//! With `R` and `E` the sums of `w exp(eta)` over those at risk and those who fail at a time, that
//! time contributes `sum_l m log(R - f_l E)`. For `d` events of total weight `W`, Efron has
//! `f_l = l / d` and `m = W / d`; Breslow has one term, with `f = 0` and `m = W`.

use super::risk_sets::{Bands, RiskSets, Sum, Survival, Ties, Time};
use super::{Loss, LOSS_COST};
use crate::error::Result;
use crate::kernels::{rescale, sum};
use crate::threads::Threads;

/// Everything about one eta.
#[derive(Clone)]
struct Risks {
    bands: Bands,
    /// By time: `(R, E)`.
    sums: Vec<(f64, f64)>,
    /// By subject: `w exp(eta - level)`.
    relative: Vec<f64>,
}

#[derive(Default)]
struct Workspace {
    terms: Vec<(f64, f64)>,
    running: Vec<Sum>,
    by_subject: Vec<f64>,
}

impl Workspace {
    fn new(sets: &RiskSets) -> Self {
        let times = sets.times.len();
        Self {
            terms: vec![(0.0, 0.0); times],
            running: vec![Sum::default(); times],
            by_subject: vec![0.0; sets.subjects.len()],
        }
    }
}

pub struct Cox<'a> {
    sets: RiskSets,
    ties: Ties,
    total_weight: f64,
    current: Risks,
    measured: Risks,
    /// By time, at the measured eta: `sum_l m f^k / (R - f E)^2` for `k` = 0, 1, 2.
    moments: Vec<[f64; 3]>,
    diagonal: Vec<f64>,
    work: Workspace,
    threads: &'a Threads,
}

/// The `(m, f_l)` of a time.
fn tied_terms(ties: Ties, time: &Time) -> impl Iterator<Item = (f64, f64)> {
    let count = if ties == Ties::Efron { time.events } else { 1 };
    let step = if count > 1 { 1.0 / count as f64 } else { 1.0 };
    let weight = time.event_weight * step;
    (0..count).map(move |l| (weight, l as f64 * step))
}

impl<'a> Cox<'a> {
    pub fn new(y: Survival, weights: &[f64], threads: &'a Threads) -> Result<Self> {
        let sets = RiskSets::new(y, weights)?;
        let (times, subjects) = (sets.times.len(), sets.subjects.len());
        let risks = Risks {
            bands: Bands::default(),
            sums: vec![(0.0, 0.0); times],
            relative: vec![0.0; subjects],
        };
        Ok(Self {
            work: Workspace::new(&sets),
            sets,
            ties: y.ties,
            total_weight: sum(weights),
            current: risks.clone(),
            measured: risks,
            moments: vec![[0.0; 3]; times],
            diagonal: vec![0.0; weights.len()],
            threads,
        })
    }

    fn load(&mut self, eta: &[f64]) {
        let Risks { bands, sums, relative } = &mut self.current;
        self.sets.divide(eta, bands);
        for ((subject, level), out) in
            self.sets.subjects.iter().zip(&bands.level_of).zip(relative.iter_mut())
        {
            *out = subject.weight * (eta[subject.row] - level).exp();
        }
        self.sets.gather(bands, relative, sums);
    }

    /// Sets `out` to each row's expected number of events, weighted and divided by the total weight.
    fn expected_events(&mut self, eta: &[f64], out: &mut [f64]) {
        self.load(eta);
        for ((time, &(at_risk, failing)), term) in
            self.sets.times.iter().zip(&self.current.sums).zip(&mut self.work.terms)
        {
            *term = tied_terms(self.ties, time).fold((0.0, 0.0), |(all, own), (m, f)| {
                let hazard = m / (at_risk - f * failing);
                (all + hazard, own - f * hazard)
            });
        }
        self.sets.scatter(
            &self.current.bands,
            &self.work.terms,
            &mut self.work.running,
            &mut self.work.by_subject,
        );
        out.fill(0.0);
        let share = 1.0 / self.total_weight;
        for ((subject, risk), hazard) in
            self.sets.subjects.iter().zip(&self.current.relative).zip(&self.work.by_subject)
        {
            out[subject.row] = risk * hazard * share;
        }
    }

    /// Multiplies `vector` by the measured Hessian.
    fn multiply(&self, vector: &[f64], work: &mut Workspace, out: &mut [f64]) {
        let Risks { bands, relative, .. } = &self.measured;
        for ((subject, risk), value) in
            self.sets.subjects.iter().zip(relative).zip(&mut work.by_subject)
        {
            *value = risk * vector[subject.row];
        }
        self.sets.gather(bands, &work.by_subject, &mut work.terms);
        for (term, [q0, q1, q2]) in work.terms.iter_mut().zip(&self.moments) {
            *term = (term.0 * q0 - term.1 * q1, term.1 * q2 - term.0 * q1);
        }
        self.sets.scatter(bands, &work.terms, &mut work.running, &mut work.by_subject);
        rescale(vector, &self.diagonal, out);
        let share = 1.0 / self.total_weight;
        for ((subject, risk), mean) in self.sets.subjects.iter().zip(relative).zip(&work.by_subject)
        {
            out[subject.row] -= risk * mean * share;
        }
    }
}

impl Loss for Cox<'_> {
    fn value(&mut self, eta: &[f64]) -> f64 {
        self.load(eta);
        let mut total = 0.0;
        for (time, &(at_risk, failing)) in self.sets.times.iter().zip(&self.current.sums) {
            total += tied_terms(self.ties, time)
                .map(|(m, f)| m * (at_risk - f * failing).ln())
                .sum::<f64>();
        }
        for subject in self.sets.subjects.iter().filter(|subject| subject.event) {
            total -= subject.weight * (eta[subject.row] - self.current.bands.shifts[subject.first]);
        }
        total / self.total_weight
    }

    /// In the limit only those who fail carry any risk, all the same one.
    fn saturated(&self) -> f64 {
        let least = |time: &Time| -> f64 {
            tied_terms(self.ties, time).map(|(m, f)| m * (time.event_weight * (1.0 - f)).ln()).sum()
        };
        self.sets.times.iter().map(least).sum::<f64>() / self.total_weight
    }

    fn gradient(&mut self, eta: &[f64], out: &mut [f64]) {
        self.expected_events(eta, out);
        let share = 1.0 / self.total_weight;
        for subject in self.sets.subjects.iter().filter(|subject| subject.event) {
            out[subject.row] -= subject.weight * share;
        }
    }

    fn measure_curvature(&mut self, eta: &[f64]) {
        let mut diagonal = std::mem::take(&mut self.diagonal);
        self.expected_events(eta, &mut diagonal);
        self.diagonal = diagonal;
        std::mem::swap(&mut self.current, &mut self.measured);
        for ((time, &(at_risk, failing)), out) in
            self.sets.times.iter().zip(&self.measured.sums).zip(&mut self.moments)
        {
            *out = tied_terms(self.ties, time).fold([0.0; 3], |[q0, q1, q2], (m, f)| {
                let q = m / (at_risk - f * failing).powi(2);
                [q0 + q, q1 + q * f, q2 + q * f * f]
            });
        }
    }

    fn curvature_diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    fn apply_curvature(&mut self, vectors: &[f64], out: &mut [f64]) {
        let (n, mut own) = (self.diagonal.len(), std::mem::take(&mut self.work));
        let cost = LOSS_COST * vectors.len();
        let size = n * (vectors.len() / n).div_ceil(self.threads.worth(cost));
        // The first part borrows the kept workspace, so only helpers need new ones.
        let spaces = std::iter::once(Some(&mut own)).chain(std::iter::repeat_with(|| None));
        let parts: Vec<_> = vectors.chunks(size).zip(out.chunks_mut(size)).zip(spaces).collect();
        self.threads.each(cost, parts.into_iter(), |((vectors, out), space)| {
            let mut fresh = None;
            let work = space.unwrap_or_else(|| fresh.insert(Workspace::new(&self.sets)));
            for (vector, out) in vectors.chunks(n).zip(out.chunks_mut(n)) {
                self.multiply(vector, work, out);
            }
        });
        self.work = own;
    }

    /// The likelihood is monotone when nobody at risk is ever above one who fails, and somebody is
    /// below.
    fn recedes(&self, direction: &[f64], noise: f64) -> bool {
        // Candidates for the highest and the lowest at risk, as (key, time of leaving).
        let mut heaps = [(); 2].map(|()| std::collections::BinaryHeap::new());
        let mut gains = false;
        for (t, time) in self.sets.times.iter().enumerate() {
            let arrivals = &self.sets.subjects[time.arrivals.clone()];
            let mut extremes = [0; 2];
            for ((heap, sign), extreme) in heaps.iter_mut().zip([1, -1]).zip(&mut extremes) {
                if time.starts_block {
                    heap.clear();
                }
                let level = |row: usize| sign * (direction[row] / noise).round() as i64;
                heap.extend(
                    arrivals.iter().map(|s| (level(s.row), s.leaves.unwrap_or(usize::MAX))),
                );
                while heap.peek().is_some_and(|&(_, leaves)| leaves <= t) {
                    heap.pop();
                }
                let failing = arrivals.iter().filter(|s| s.event).map(|s| level(s.row)).min();
                *extreme = heap.peek().map_or(0, |top| top.0) - failing.unwrap_or(0);
            }
            if extremes[0] > 1 {
                return false;
            }
            gains |= extremes[1] > 1;
        }
        gains
    }
}
