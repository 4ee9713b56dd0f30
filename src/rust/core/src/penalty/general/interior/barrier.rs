//! Mehrotra's steps on a quadratic in a box.
//!
//! With `A = D S` on some rows and `c = S pull`, for a diagonal S, they minimize `|e|^2 / 2 - b'u`
//! over `|u| <= bound`, where `e = -(c + A'u)`. The multipliers of the box are `A e + b`, and `e`
//! minimizes `|e|^2 / 2 + c'e + bound |A e + b|_1`. Each step solves a system in `I + A' W A`, and a
//! few dozen are enough however ill-conditioned D is.

use crate::error::Result;
use crate::kernels::{axpy, rescale, reset};
use crate::penalty::general::matrix::Matrix;
use crate::penalty::general::normal::Normal;

pub const MOST_STEPS: usize = 80;
/// A row stiffer than this would round the identity out of the system.
const MOST_STIFFNESS: f64 = 1e15;
/// The share of the way to the boundary that a step may go.
const CAUTION: f64 = 0.995;

/// The two sides of the box: `u` times the sign is at most the bound.
const SIGNS: [f64; 2] = [1.0, -1.0];

/// Pairs are by side of the box.
#[derive(Default)]
pub struct Row {
    pub index: usize,
    /// `1 / |A_i|^2`
    pub inverse_square: f64,
    pub u: f64,
    /// Its entry of `A e + b`.
    pub value: f64,
    /// The side whose room is vanishing faster than its multiplier, or zero.
    pub pressed: i8,
    offset: f64,
    room: [f64; 2],
    inverse_room: [f64; 2],
    multiplier: [f64; 2],
    /// What the multiplier is to change by if the room stays.
    target: [f64; 2],
    /// Its entry of W, and the step of `u` at no step of `e`.
    weight: f64,
    drift: f64,
    u_step: f64,
    multiplier_step: [f64; 2],
}

impl Row {
    fn room_step(&self, side: usize) -> f64 {
        -SIGNS[side] * self.u_step
    }

    /// The sum of `room * multiplier` after a step of this length.
    fn gap(&self, length: f64) -> f64 {
        let side = |s: usize| {
            (self.room[s] + length * self.room_step(s))
                * (self.multiplier[s] + length * self.multiplier_step[s])
        };
        side(0) + side(1)
    }

    /// Sets the target, and adds what follows from it to the right side of the system.
    #[inline(always)]
    fn aim(&mut self, target: [f64; 2], matrix: &Matrix, right: &mut [f64]) {
        let wanted = (self.multiplier[0] + target[0]) - (self.multiplier[1] + target[1]);
        (self.target, self.drift) = (target, self.weight * (self.value - wanted));
        matrix.rows.add_row(self.index, self.drift, right);
    }

    fn advance(&mut self, length: f64) {
        self.u += length * self.u_step;
        let near = usize::from(self.room[1] < self.room[0]);
        let is_pressed = self.room_step(near) * self.multiplier[near]
            < self.multiplier_step[near] * self.room[near];
        self.pressed = i8::from(is_pressed) * SIGNS[near] as i8;
        for side in 0..2 {
            self.room[side] += length * self.room_step(side);
            self.multiplier[side] += length * self.multiplier_step[side];
        }
    }
}

pub struct Barrier {
    pub rows: Vec<Row>,
    pub e: Vec<f64>,
    /// `S e`
    pub point: Vec<f64>,
    /// `pull + D'u`
    pub residual: Vec<f64>,
    normal: Normal,
    scale: Vec<f64>,
    bound: f64,
    most_stiffness: f64,
    /// By row of D.
    weights: Vec<f64>,
    step: Vec<f64>,
    scaled_step: Vec<f64>,
}

impl Barrier {
    pub fn new(matrix: &Matrix) -> Result<Self> {
        let [e, point, residual, scale, weights, step, scaled_step] = Default::default();
        let (normal, rows, bound, most_stiffness) = (Normal::new(matrix)?, Vec::new(), 0.0, 0.0);
        Ok(Self {
            rows,
            e,
            point,
            residual,
            normal,
            scale,
            bound,
            most_stiffness,
            weights,
            step,
            scaled_step,
        })
    }

    /// Starts anew at `e = 0`, without rows.
    pub fn start(&mut self, matrix: &Matrix, scale: &[f64], bound: f64) {
        scale.clone_into(&mut self.scale);
        (self.bound, self.most_stiffness) = (bound, MOST_STIFFNESS);
        reset(&mut self.weights, matrix.rows.rows(), 0.0);
        for vector in [&mut self.e, &mut self.point, &mut self.scaled_step] {
            reset(vector, scale.len(), 0.0);
        }
        self.rows.clear();
    }

    /// Adds a row with its entry of `b`, at a `u` inside the box. Each `room * multiplier` is at
    /// least `product`.
    pub fn add_row(&mut self, matrix: &Matrix, index: usize, offset: f64, u: f64, product: f64) {
        let square: f64 =
            matrix.rows.entries(index).map(|(j, d)| (d * self.scale[j]).powi(2)).sum();
        let room = SIGNS.map(|sign| self.bound - sign * u);
        let multiplier = [0, 1].map(|side| (SIGNS[side] * offset).max(0.0) + product / room[side]);
        let inverse_square = 1.0 / square;
        let row = Row { index, inverse_square, u, offset, room, multiplier, ..Row::default() };
        self.rows.extend((square > 0.0).then_some(row));
    }

    /// Sets `point`, `residual` and the rows' values, and returns the duality gap.
    pub fn measure(&mut self, matrix: &Matrix, pull: &[f64]) -> f64 {
        pull.clone_into(&mut self.residual);
        rescale(&self.e, &self.scale, &mut self.point);
        let mut slack = 0.0;
        for row in &mut self.rows {
            matrix.rows.add_row(row.index, row.u, &mut self.residual);
            row.value = matrix.rows.dot(row.index, &self.point) + row.offset;
            slack += self.bound * row.value.abs() - row.u * row.value;
        }
        let misfits =
            self.residual.iter().zip(&self.scale).zip(&self.e).map(|((r, s), e)| r * s + e);
        slack + 0.5 * misfits.map(|misfit| misfit * misfit).sum::<f64>()
    }

    /// Steps from where it was last measured. The predictor aims at a zero gap, and how far it gets
    /// sets the aim of the corrector.
    pub fn take_step(&mut self, matrix: &Matrix) -> Result<()> {
        self.step.clone_from(&self.residual);
        let least_softness = 1.0 / self.most_stiffness;
        for row in &mut self.rows {
            let (room, multiplier) = (row.room, row.multiplier);
            row.inverse_room = room.map(f64::recip);
            let softness =
                multiplier[0] * row.inverse_room[0] + multiplier[1] * row.inverse_room[1];
            row.weight = row.inverse_square / (softness * row.inverse_square + least_softness);
            self.weights[row.index] = row.weight;
            row.aim(multiplier.map(|m| -m), matrix, &mut self.step);
        }
        if !self.normal.factorize(matrix, &self.scale, |i| self.weights[i])? {
            self.most_stiffness /= 30.0;
            return Ok(());
        }
        let length = self.find_step(matrix).min(1.0);
        let (now, predicted) = self
            .rows
            .iter()
            .fold((0.0, 0.0), |(a, b), row| (a + row.gap(0.0), b + row.gap(length)));
        let aim = (predicted / now).powi(3) * now / (2 * self.rows.len()) as f64;
        self.step.copy_from_slice(&self.residual);
        for row in &mut self.rows {
            let target = [0, 1].map(|side| {
                let second_order = length * row.room_step(side) * row.multiplier_step[side];
                (aim - second_order) * row.inverse_room[side] - row.multiplier[side]
            });
            row.aim(target, matrix, &mut self.step);
        }
        let length = (CAUTION * self.find_step(matrix)).min(1.0);
        axpy(length, &self.step, &mut self.e);
        self.rows.iter_mut().for_each(|row| row.advance(length));
        Ok(())
    }

    /// Solves for the Newton step to the rows' targets, and returns its length to the boundary.
    fn find_step(&mut self, matrix: &Matrix) -> f64 {
        let terms = self.step.iter_mut().zip(&self.scale).zip(&self.e);
        terms.for_each(|((r, s), e)| *r = -(*r * s + e));
        self.normal.solve(&mut self.step);
        rescale(&self.step, &self.scale, &mut self.scaled_step);
        let mut fastest: f64 = 0.0;
        for row in &mut self.rows {
            row.u_step = row.drift + row.weight * matrix.rows.dot(row.index, &self.scaled_step);
            for side in 0..2 {
                let (multiplier, rate) =
                    (row.multiplier[side], -row.room_step(side) * row.inverse_room[side]);
                let step = row.target[side] + multiplier * rate;
                row.multiplier_step[side] = step;
                if rate > fastest || -step > fastest * multiplier {
                    fastest = rate.max(-step / multiplier);
                }
            }
        }
        1.0 / fastest
    }
}
