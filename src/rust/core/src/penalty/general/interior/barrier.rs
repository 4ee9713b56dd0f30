//! Mehrotra's steps on a quadratic in a box.
//!
//! For a positive diagonal H, they minimize `e'He / 2 - b'u` with each `u_i` in its interval, where
//! `He = -(pull + D'u)`. The multipliers of the box are `D e + b`, and `e` minimizes
//! `e'He / 2 + pull'e` plus the rows' prices of `D e + b`. Each step solves a system in `H + D'WD`,
//! and a few dozen are enough however ill-conditioned D is.

use super::pack::{Pack, SIGNS};
use crate::error::Result;
use crate::kernels::{axpy, reset, sum_of};
use crate::penalty::general::lanes::{Lanes, LANES};
use crate::penalty::general::matrix::Matrix;
use crate::penalty::general::normal::Normal;
use pulp::{Arch, Simd, WithSimd};

pub const MOST_STEPS: usize = 80;
/// A row stiffer than this would round H out of the system.
const MOST_STIFFNESS: f64 = 1e15;
/// The same for a row without ends, which is that stiff from the first step on.
const EQUALITY_STIFFNESS: f64 = 1e12;
/// The share of the way to the boundary that a step may go.
const CAUTION: f64 = 0.995;

/// How a row starts.
pub struct Start {
    /// The least and the largest dual. If they are equal, they are zero.
    pub interval: (f64, f64),
    /// Its entry of `b`.
    pub offset: f64,
    pub u: f64,
    /// The share of its interval by which `u` is kept from the ends.
    pub inset: f64,
}

/// How a row stands.
pub struct Row {
    pub index: usize,
    pub u: f64,
    /// Its entry of `D e + b`, over its norm under the inverse of H.
    pub change: f64,
    /// Whether the dual has an end on the side of that change.
    pub may_move: bool,
    /// The sign of the end that its dual is closing in on, or zero.
    pub pressed: i8,
}

pub struct Barrier {
    pub e: Vec<f64>,
    pub h: Vec<f64>,
    /// `pull + D'u`, as of the last call of [`Self::misfit`].
    pub residual: Vec<f64>,
    normal: Normal,
    packs: Vec<Pack>,
    /// The finite ends of all intervals.
    ends: usize,
    softening: f64,
    step: Vec<f64>,
    /// These are by place in the stencils, up to a whole pack. A row that is left out has no norm.
    norms: Vec<f64>,
    weights: Vec<f64>,
    by_place: Vec<f64>,
}

impl Barrier {
    pub fn new(matrix: &Matrix) -> Result<Self> {
        let [e, h, residual, step] = [(); 4].map(|()| vec![0.0; matrix.scale.len()]);
        let places = matrix.rows.rows().next_multiple_of(LANES);
        let [norms, weights, by_place] = [(); 3].map(|()| vec![0.0; places]);
        let (normal, packs, ends, softening) = (Normal::new(matrix)?, Vec::new(), 0, 1.0);
        Ok(Self { e, h, residual, normal, packs, ends, softening, step, norms, weights, by_place })
    }

    /// Starts anew at `e = 0`, with each `room * multiplier` at least `product`.
    pub fn start(
        &mut self,
        matrix: &Matrix,
        h: &[f64],
        product: f64,
        row: impl Fn(usize) -> Start,
    ) {
        self.h.copy_from_slice(h);
        self.e.fill(0.0);
        self.norms.fill(0.0);
        (self.ends, self.softening) = (0, 1.0);
        reset(&mut self.packs, self.norms.len() / LANES, Pack::default());
        for (place, i) in self.normal.stencils.rows.iter().map(|&i| i as usize).enumerate() {
            let Start { interval: (low, high), offset, u, inset } = row(i);
            let square: f64 = matrix.rows.entries(i).map(|(j, d)| d * d / h[j]).sum();
            if square == 0.0 || low == high {
                continue;
            }
            let (pack, l) = (&mut self.packs[place / LANES], place % LANES);
            let typical = (product / square).sqrt().max(u.abs());
            let margin = inset * if (high - low).is_finite() { high - low } else { typical };
            let u = u.max(low + margin).min(high - margin);
            (pack.u.0[l], pack.value.0[l], self.norms[place]) = (u, offset, square.sqrt());
            pack.softness.0[l] = square / EQUALITY_STIFFNESS;
            for (s, room) in [high - u, u - low].into_iter().enumerate() {
                pack.room[s].0[l] = if room.is_finite() { room } else { typical };
                if room.is_finite() {
                    pack.slope[s].0[l] = -SIGNS[s];
                    pack.multiplier[s].0[l] = (SIGNS[s] * offset).max(0.0) + product / room;
                    pack.softness.0[l] = square / MOST_STIFFNESS;
                    self.ends += 1;
                }
            }
        }
    }

    /// The rows that take part.
    pub fn rows(&self) -> impl Iterator<Item = Row> + '_ {
        let places = self.normal.stencils.rows.iter().zip(&self.norms).enumerate();
        places.filter(|(_, (_, &norm))| norm > 0.0).map(|(place, (&i, norm))| {
            let (pack, l) = (&self.packs[place / LANES], place % LANES);
            let change = pack.value.0[l] / norm;
            let may_move = pack.slope[usize::from(change < 0.0)].0[l] != 0.0;
            Row { index: i as usize, u: pack.u.0[l], change, may_move, pressed: pack.pressed(l) }
        })
    }

    /// `e'He`
    pub fn square(&self) -> f64 {
        sum_of(&self.e, &self.h, |e, h| h * e * e)
    }

    /// The rows' part of the duality gap.
    pub fn slack(&self) -> f64 {
        self.packs.iter().fold(Lanes::default(), |sum, pack| sum + pack.gap()).sum()
    }

    /// Sets `residual`, and returns the other part of the gap.
    pub fn misfit(&mut self, pull: &[f64]) -> f64 {
        let duals = self.by_place.chunks_exact_mut(LANES).zip(&self.packs);
        duals.for_each(|(out, pack)| out.copy_from_slice(&pack.u.0));
        self.residual.copy_from_slice(pull);
        self.normal.stencils.add_transposed(&self.by_place, &mut self.residual);
        let terms = self.residual.iter().zip(&self.h).zip(&self.e);
        0.5 * terms.map(|((r, h), e)| (r + h * e).powi(2) / h).sum::<f64>()
    }

    pub fn take_step(&mut self, matrix: &Matrix, pull: &[f64]) -> Result<()> {
        struct Step<'a>(&'a mut Barrier, &'a Matrix<'a>, &'a [f64]);
        impl WithSimd for Step<'_> {
            type Output = Result<()>;
            #[inline(always)]
            fn with_simd<S: Simd>(self, _: S) -> Result<()> {
                self.0.predict_and_correct(self.1, self.2)
            }
        }
        Arch::new().dispatch(Step(self, matrix, pull))
    }

    /// The predictor aims at a zero gap, and how far it gets sets the aim of the corrector.
    #[inline(always)]
    fn predict_and_correct(&mut self, matrix: &Matrix, pull: &[f64]) -> Result<()> {
        let softening = Lanes::all(self.softening);
        for (pack, out) in self.packs.iter_mut().zip(self.weights.chunks_exact_mut(LANES)) {
            out.copy_from_slice(&pack.weigh(softening).0);
        }
        if !self.normal.factorize(matrix, &self.h, &self.weights)? {
            self.softening *= 30.0;
            return Ok(());
        }
        let length = self.find_step(pull, 0.0, 0.0).min(1.0);
        let (mut now, mut then) = (Lanes::default(), Lanes::default());
        for pack in &self.packs {
            now = now + pack.product(Lanes::default());
            then = then + pack.product(Lanes::all(length));
        }
        let aim = (then.sum() / now.sum()).powi(3) * now.sum() / self.ends as f64;
        let length = (CAUTION * self.find_step(pull, aim.max(0.0), length)).min(1.0);
        axpy(length, &self.step, &mut self.e);
        for (pack, change) in self.packs.iter_mut().zip(self.by_place.chunks_exact(LANES)) {
            pack.advance(Lanes::all(length), Lanes::load(change));
        }
        Ok(())
    }

    /// Solves for the Newton step, as in [`Pack::aim`], and returns its length to the boundary.
    /// Leaves its change of the values in `by_place`.
    #[inline(always)]
    fn find_step(&mut self, pull: &[f64], aim: f64, second: f64) -> f64 {
        let Self { normal, packs, weights, by_place, step, .. } = self;
        let weights = || weights.chunks_exact(LANES).map(Lanes::load);
        for ((pack, weight), out) in
            packs.iter_mut().zip(weights()).zip(by_place.chunks_exact_mut(LANES))
        {
            out.copy_from_slice(&pack.aim(weight, Lanes::all(aim), Lanes::all(second)).0);
        }
        step.copy_from_slice(pull);
        normal.stencils.add_transposed(by_place, step);
        step.iter_mut().zip(&self.h).zip(&self.e).for_each(|((r, h), e)| *r = -(*r + h * e));
        normal.solve(step);
        normal.stencils.multiply(step, by_place);
        let mut fastest = Lanes::default();
        for ((pack, weight), change) in
            packs.iter_mut().zip(weights()).zip(by_place.chunks_exact(LANES))
        {
            fastest = fastest.max(pack.complete(weight, Lanes::load(change)));
        }
        1.0 / fastest.largest()
    }
}
