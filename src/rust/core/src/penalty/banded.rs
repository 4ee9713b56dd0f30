//! A positive definite band matrix, and its factors `L D L'` in its place.

use crate::kernels::reset;

pub struct Banded {
    /// The entries of a row from its diagonal on.
    reach: usize,
    /// Row after row, and `reach` more of zeros so that the last ones need no care.
    upper: Vec<f64>,
    size: usize,
}

impl Banded {
    pub fn new(size: usize, reach: usize) -> Self {
        Self { reach, upper: Vec::new(), size }
    }

    /// Makes it a multiple of the identity.
    pub fn reset(&mut self, diagonal: f64) {
        reset(&mut self.upper, (self.size + self.reach) * self.reach, 0.0);
        self.upper.iter_mut().step_by(self.reach).for_each(|entry| *entry = diagonal);
    }

    /// Row `i` from its diagonal on.
    #[inline(always)]
    pub fn row(&mut self, i: usize) -> &mut [f64] {
        &mut self.upper[i * self.reach..][..self.reach]
    }

    /// Returns whether all pivots were above `least`; any other is raised to it.
    pub fn factorize(&mut self, least: f64) -> bool {
        let (reach, mut is_sound) = (self.reach, true);
        for i in 0..self.size {
            let (row, later) = self.upper[i * reach..].split_at_mut(reach);
            is_sound &= row[0] > least;
            row[0] = 1.0 / row[0].max(least);
            for k in 1..reach {
                let factor = row[k] * row[0];
                let other = &mut later[(k - 1) * reach..];
                other.iter_mut().zip(&row[k..]).for_each(|(out, entry)| *out -= factor * entry);
                row[k] = factor;
            }
        }
        is_sound
    }

    pub fn solve(&self, vector: &mut [f64]) {
        let rows = || self.upper.chunks_exact(self.reach).take(self.size).enumerate();
        for (i, row) in rows() {
            let own = vector[i];
            vector[i + 1..].iter_mut().zip(&row[1..]).for_each(|(out, l)| *out -= l * own);
        }
        for (i, row) in rows().rev() {
            let terms = row[1..].iter().zip(&vector[i + 1..]).rev();
            vector[i] = terms.fold(vector[i] * row[0], |rest, (l, known)| rest - l * known);
        }
    }
}
