//! Rows of `K + 1` neighbouring entries, read as a recurrence.
//!
//! The *state* at site `t` holds the last `K` coordinates up to `t`, as the forward differences of
//! order 0 to `K - 1` at the first of them. Unlike the coordinates themselves, these stay far from
//! parallel along a polynomial. The closed row that ends at `t` gives that state from the one
//! before. An open row, or none, lets its last entry *jump*.

use crate::penalty::Rows;
use std::array::from_fn;

pub type State<const K: usize> = [f64; K];

#[inline(always)]
pub fn inner<const K: usize>(a: &State<K>, b: &State<K>) -> f64 {
    (1..K).fold(a[0] * b[0], |sum, k| sum + a[k] * b[k])
}

#[derive(Clone, Copy)]
pub struct Site<const K: usize> {
    /// The last entry of the state, as a combination of the state before.
    last: State<K>,
    /// The row that ends here, if any.
    pub row: Option<u32>,
    /// The jump that moves that row by one; zero without a row.
    pub unit_jump: f64,
}

impl<const K: usize> Site<K> {
    /// One for each coordinate, and `K` more that let the last ones leave the state.
    pub fn all(matrix: &Rows, rows: &[u32], size: usize) -> Vec<Self> {
        let last = from_fn(|k| f64::from(u8::from(k + 1 == K)));
        let mut sites = vec![Self { last, row: None, unit_jump: 0.0 }; size + K];
        for &i in rows {
            let (indices, values) = matrix.row(i as usize);
            // Repeated sums from the right give the row's coefficients on the differences.
            let mut sums = values.to_vec();
            (0..K).for_each(|k| (k..K).rev().for_each(|l| sums[l] += sums[l + 1]));
            sites[indices[K] as usize] = Self {
                last: from_fn(|k| last[k] - sums[k] / values[K]),
                row: Some(i),
                unit_jump: 1.0 / values[K],
            };
        }
        sites
    }

    /// The state here, before any jump, from the one at the site before.
    #[inline(always)]
    pub fn advance(&self, state: &State<K>) -> State<K> {
        from_fn(|k| if k + 1 < K { state[k] + state[k + 1] } else { inner(&self.last, state) })
    }

    /// The transpose of [`Self::advance`].
    #[inline(always)]
    pub fn retreat(&self, slope: &State<K>) -> State<K> {
        from_fn(|k| {
            let through_last = self.last[k] * slope[K - 1];
            match (k > 0, k + 1 < K) {
                (true, true) => slope[k - 1] + slope[k] + through_last,
                (true, false) => slope[k - 1] + through_last,
                (false, _) => slope[k] + through_last,
            }
        })
    }

    /// The row's dual, from the slope in this state of all that follows.
    #[inline(always)]
    pub fn dual(&self, slope: &State<K>) -> f64 {
        -slope[K - 1] * self.unit_jump
    }
}
