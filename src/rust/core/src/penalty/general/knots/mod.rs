//! Finds the knots of a trend filter without a pass over the signal for each guess.
//!
//! A knot takes more rounds to place the longer the signal is. Here the signal is cut into pieces,
//! each summed up by a few numbers, so a round costs one step a piece, and scans only the pieces
//! whose dual may have left its box. The sums square the condition number, so the result is only
//! a proposal.

mod piece;
mod recurrence;

use super::ordering::Ordering;
use crate::error::Result;
use crate::penalty::{Proposer, Proximal, Rows, Signs};
use crate::pulse::Pulse;
use piece::{Entry, Piece, Quadratic};
use recurrence::{Site, State};
use std::rc::Rc;

/// Knots further apart than this many others barely interact, and may close together.
const NEAR: usize = 8;

/// Closing knots together, and rounding, can make the search cycle.
const MOST_ROUNDS: usize = 50;

/// The duals within a piece are taken to move at most this many times as far as those at its ends.
const MOST_SWING: f64 = 2.0;

/// A search for the knots of `matrix`, if it is a narrow band of rows of one width.
pub fn search<'a>(
    matrix: Rc<Rows>,
    ordering: &Ordering,
    size: usize,
    pulse: &'a Pulse<'a>,
) -> Option<Box<dyn Proposer + 'a>> {
    let rows = &ordering.rows;
    let is_shared = |&width: &usize| rows.iter().all(|&i| matrix.row(i as usize).0.len() == width);
    Some(match ordering.band_width.filter(is_shared)? {
        3 => Box::new(Knots::<2>::new(matrix, rows, size, pulse)),
        4 => Box::new(Knots::<3>::new(matrix, rows, size, pulse)),
        5 => Box::new(Knots::<4>::new(matrix, rows, size, pulse)),
        _ => return None,
    })
}

struct Knots<'a, const K: usize> {
    matrix: Rc<Rows>,
    pulse: &'a Pulse<'a>,
    sites: Vec<Site<K>>,
    pieces: Vec<Piece<K>>,
    spare: Vec<Piece<K>>,
    by_site: Vec<f64>,
    /// By knot, when it vanishes on the way to the last solution.
    times: Vec<f64>,
    /// The sites that are to become knots, increasing, with their signs.
    wanted: Vec<(usize, i8)>,
}

impl<'a, const K: usize> Knots<'a, K> {
    fn new(matrix: Rc<Rows>, rows: &[u32], size: usize, pulse: &'a Pulse<'a>) -> Self {
        let (pieces, spare, by_site, times, wanted) = Default::default();
        Self {
            sites: Site::all(&matrix, rows, size),
            matrix,
            pulse,
            pieces,
            spare,
            by_site,
            times,
            wanted,
        }
    }

    /// Cuts the signal at its present knots, and often enough to balance scans against rounds.
    fn cut(&mut self, problem: &Proximal) {
        let (size, end) = (problem.x.len(), self.sites.len() - 1);
        let entry = |t: usize| match self.sites[t].row.map(|i| problem.signs.by_row[i as usize]) {
            None if t < size => Entry::Free,
            None | Some(0) => Entry::Closed,
            Some(sign) => Entry::Knot(sign),
        };
        self.by_site.resize(end, 0.0);
        self.pieces.clear();
        let mut first = 0;
        while first < end {
            let limit = end.min(first + size.isqrt());
            let next = (first + 1..limit).find(|&t| entry(t) != Entry::Closed).unwrap_or(limit);
            let mut piece = Piece::new(&self.sites, first..next, entry(first), problem);
            if let (Entry::Knot(_), Site { row: Some(i), unit_jump, .. }) =
                (piece.entry, self.sites[first])
            {
                piece.old_jump = self.matrix.dot(i as usize, problem.x) * unit_jump;
                piece.walked = piece.old_jump;
            }
            self.pieces.push(piece);
            first = next;
        }
    }

    /// Walks toward the optimum on the present knots, closing those that reach zero on the way.
    fn solve(&mut self, lambda: f64) -> Result<()> {
        let sites = &self.sites;
        loop {
            self.pulse.check()?;
            let backward = self.pieces.iter_mut().rev();
            backward.fold(Quadratic::ZERO, |later, piece| piece.prepend(sites, lambda, &later));
            self.times.clear();
            let mut state = [0.0; K];
            for piece in &mut self.pieces {
                state = piece.pass(sites, lambda, state);
                self.times.extend(piece.time_to_zero(sites));
            }
            let earliest = |times: &[f64]| times.iter().copied().fold(f64::INFINITY, f64::min);
            let first = earliest(&self.times);
            let knots =
                self.pieces.iter_mut().filter(|piece| matches!(piece.entry, Entry::Knot(_)));
            for (at, (knot, &time)) in knots.zip(&self.times).enumerate() {
                knot.walked += first.min(1.0) * (knot.old_jump + knot.jump - knot.walked);
                let nearby = at.saturating_sub(NEAR)..self.times.len().min(at + NEAR + 1);
                if time.is_finite() && time == earliest(&self.times[nearby]) {
                    knot.entry = Entry::Closed;
                }
            }
            if first.is_infinite() {
                return Ok(());
            }
        }
    }

    /// Lists in `wanted` the peak of each stretch along which the dual is outside its box.
    fn find_violations(&mut self, problem: &Proximal) {
        self.wanted.clear();
        let (mut next_slope, mut next_dual): (State<K>, f64) = ([0.0; K], 0.0);
        let mut worst: Option<(f64, usize)> = None;
        for piece in self.pieces.iter_mut().rev() {
            let slope = piece.slope();
            let dual = self.sites[piece.sites.start].dual(&slope);
            let [left, right] = piece.scanned_ends;
            let swing = MOST_SWING * (dual - left).abs().max((next_dual - right).abs());
            if piece.peak.0.abs() + swing > problem.bound {
                piece.unroll(&self.sites, &mut self.by_site);
                piece.scan(&self.sites, problem, &self.by_site, next_slope);
                piece.scanned_ends = [dual, next_dual];
            }
            let is_inside = piece.entry != Entry::Closed || dual.abs() <= problem.bound;
            for candidate in [Some(piece.peak), (!is_inside).then_some((dual, piece.sites.start))] {
                let least = worst.map_or(problem.bound, |(dual, _)| dual.abs());
                worst = candidate.filter(|(dual, _)| dual.abs() > least).or(worst);
            }
            if is_inside {
                self.wanted.extend(worst.take().map(|(dual, site)| (site, dual.signum() as i8)));
            }
            (next_slope, next_dual) = (slope, dual);
        }
        self.wanted.reverse();
    }

    fn add_knots(&mut self, problem: &Proximal) {
        std::mem::swap(&mut self.pieces, &mut self.spare);
        let mut wanted = self.wanted.iter().copied().peekable();
        for piece in self.spare.drain(..) {
            let std::ops::Range { start, end } = piece.sites;
            match wanted.next_if(|&(site, _)| site < end) {
                None => self.pieces.push(piece),
                Some((site, sign)) if site == start => {
                    self.pieces.push(Piece { entry: Entry::Knot(sign), walked: 0.0, ..piece })
                }
                Some((site, sign)) => {
                    let mut before = Piece::new(&self.sites, start..site, piece.entry, problem);
                    (before.old_jump, before.walked) = (piece.old_jump, piece.walked);
                    let after = Piece::new(&self.sites, site..end, Entry::Knot(sign), problem);
                    self.pieces.extend([before, after]);
                }
            }
        }
    }
}

impl<const K: usize> Proposer for Knots<'_, K> {
    fn propose(&mut self, problem: &Proximal, step: &mut [f64], signs: &mut Signs) -> Result<()> {
        self.cut(problem);
        self.solve(problem.lambda)?;
        for _ in 0..MOST_ROUNDS {
            self.find_violations(problem);
            if self.wanted.is_empty() {
                break;
            }
            self.add_knots(problem);
            self.solve(problem.lambda)?;
        }
        let mut open = Vec::new();
        for piece in &self.pieces {
            piece.unroll(&self.sites, &mut self.by_site);
            if let Entry::Knot(sign) = piece.entry {
                open.extend(self.sites[piece.sites.start].row.map(|i| (i, sign)));
            }
        }
        signs.open_rows(&open);
        step.copy_from_slice(&self.by_site[K - 1..]);
        Ok(())
    }
}
