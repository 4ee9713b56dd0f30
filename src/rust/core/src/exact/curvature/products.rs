//! The products of many long columns with many others, wherever in memory they lie.
//!
//! The order of each sum does not depend on the number of threads, so neither does its rounding.

use crate::kernels::Centred;
use crate::threads::Threads;
use pulp::{Arch, Simd, WithSimd};

/// The columns of either side that are taken together. Their sums fill the registers.
const LEFT: usize = 4;
const RIGHT: usize = 3;

/// So many rows of the left group stay in the first cache, and of the right side in the second.
const ROWS: usize = 512;

/// The left columns of one task.
const PANEL: usize = 12 * LEFT;

/// Adds to `out` the products of each left column in turn with all of the right ones.
pub fn add_products(left: &[Centred], right: &[&[f64]], threads: &Threads, out: &mut [f64]) {
    let tasks = left.chunks(PANEL).zip(out.chunks_mut(PANEL * right.len()));
    threads.each(right[0].len() * left.len(), tasks, |(left, out)| {
        Arch::new().dispatch(Panel { left, right, out });
    });
}

struct Panel<'a> {
    left: &'a [Centred<'a>],
    right: &'a [&'a [f64]],
    out: &'a mut [f64],
}

#[repr(align(64))]
struct Packed([[f64; ROWS]; LEFT]);

impl WithSimd for Panel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { left, right, out } = self;
        let (n, mut packed) = (right[0].len(), Packed([[0.0; ROWS]; LEFT]));
        for first in (0..n).step_by(ROWS) {
            let rows = first..n.min(first + ROWS);
            for (group, out) in left.chunks(LEFT).zip(out.chunks_mut(LEFT * right.len())) {
                for (packed, &(column, centre)) in packed.0.iter_mut().zip(group) {
                    for (packed, x) in packed.iter_mut().zip(&column[rows.clone()]) {
                        *packed = x - centre;
                    }
                }
                for (at, others) in (0..).step_by(RIGHT).zip(right.chunks(RIGHT)) {
                    // The last column fills a group.
                    let other = |r: usize| &others[r.min(others.len() - 1)][rows.clone()];
                    let sums = multiply(simd, &packed, [other(0), other(1), other(2)]);
                    for (out, sums) in out.chunks_mut(right.len()).zip(sums) {
                        out[at..].iter_mut().zip(sums).for_each(|(out, sum)| *out += sum);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn multiply<S: Simd>(simd: S, left: &Packed, right: [&[f64]; RIGHT]) -> [[f64; RIGHT]; LEFT] {
    let (head, tail) = S::as_simd_f64s(right[0]);
    let (mut lefts, mut rights) = ([head; LEFT], [head; RIGHT]);
    for (lanes, column) in lefts.iter_mut().zip(&left.0) {
        *lanes = &S::as_simd_f64s(column).0[..head.len()];
    }
    for r in 0..RIGHT {
        rights[r] = &S::as_simd_f64s(right[r]).0[..head.len()];
    }
    let mut wide = [[simd.splat_f64s(0.0); RIGHT]; LEFT];
    for i in 0..head.len() {
        for l in 0..LEFT {
            for r in 0..RIGHT {
                wide[l][r] = simd.mul_add_e_f64s(lefts[l][i], rights[r][i], wide[l][r]);
            }
        }
    }
    let mut sums = [[0.0; RIGHT]; LEFT];
    for l in 0..LEFT {
        for r in 0..RIGHT {
            sums[l][r] = simd.reduce_sum_f64s(wide[l][r]);
        }
    }
    for i in right[0].len() - tail.len()..right[0].len() {
        for (sums, left) in sums.iter_mut().zip(&left.0) {
            sums.iter_mut().zip(right).for_each(|(sum, right)| *sum += left[i] * right[i]);
        }
    }
    sums
}
