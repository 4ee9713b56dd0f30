//! Products of a dense X with a few vectors at once, so that each column is read once for all.

use super::{Affine, Threads};
use pulp::{Arch, Simd, WithSimd};

/// The most vectors, and the columns that are taken together. Their sums fill the registers.
pub const BATCH: usize = 4;
const GROUP: usize = 3;

/// A task has this many rows, or this many groups of columns.
const TASK_ROWS: usize = 4096;
const TASK_GROUPS: usize = 8;

/// A column of X, with one number for each vector: a coefficient or a product.
pub struct Column<'a> {
    pub entries: &'a [f64],
    pub affine: Affine,
    pub numbers: [f64; BATCH],
}

/// Sets the numbers of each column to its products with the `vectors` of `n` rows, laid end to end.
pub fn correlate(columns: &mut [Column], vectors: &[f64], n: usize, threads: &Threads) {
    // A batch that is not full repeats its first vector.
    let vectors = std::array::from_fn(|k| vectors.chunks(n).nth(k).unwrap_or(&vectors[..n]));
    threads.each(BATCH * n * columns.len(), columns.chunks_mut(TASK_GROUPS * GROUP), |task| {
        task.chunks_mut(GROUP).for_each(|group| Arch::new().dispatch(Correlate(group, vectors)));
    });
}

/// Adds to each vector of `n` rows in `out` the combination of the columns with their numbers.
pub fn add_products(columns: &[Column], out: &mut [f64], n: usize, threads: &Threads) {
    let mut tasks: Vec<Vec<&mut [f64]>> = (0..n.div_ceil(TASK_ROWS)).map(|_| Vec::new()).collect();
    for vector in out.chunks_mut(n) {
        tasks.iter_mut().zip(vector.chunks_mut(TASK_ROWS)).for_each(|(task, rows)| task.push(rows));
    }
    threads.each(BATCH * n * columns.len(), tasks.into_iter().enumerate(), |(task, mut out)| {
        let mut spare = vec![0.0; (BATCH - out.len()) * out[0].len()];
        let mut spare = spare.chunks_mut(out[0].len());
        let mut given = out.iter_mut().map(|rows| &mut **rows);
        let mut out =
            std::array::from_fn(|_| given.next().or_else(|| spare.next()).unwrap_or_default());
        for group in columns.chunks(GROUP) {
            Arch::new().dispatch(Add(group, task * TASK_ROWS, &mut out));
        }
    });
}

/// Some rows of a group's columns as whole lanes, with their centres. The last column fills a group.
#[inline(always)]
fn lanes<'a, S: Simd>(
    simd: S,
    group: &[Column<'a>],
    first: usize,
    count: usize,
) -> ([&'a [S::f64s]; GROUP], [S::f64s; GROUP]) {
    let (mut heads, mut centres) = ([&[][..]; GROUP], [simd.splat_f64s(0.0); GROUP]);
    for c in 0..GROUP {
        let column = &group[c.min(group.len() - 1)];
        heads[c] = &S::as_simd_f64s(&column.entries[first..]).0[..count];
        centres[c] = simd.splat_f64s(column.affine.centre);
    }
    (heads, centres)
}

struct Correlate<'a, 'b>(&'a mut [Column<'b>], [&'a [f64]; BATCH]);

impl WithSimd for Correlate<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(group, vectors) = self;
        let (head, tail) = S::as_simd_f64s(vectors[0]);
        let (heads, centres) = lanes(simd, group, 0, head.len());
        let mut wide = [head; BATCH];
        for k in 0..BATCH {
            wide[k] = &S::as_simd_f64s(vectors[k]).0[..head.len()];
        }
        let mut sums = [[simd.splat_f64s(0.0); BATCH]; GROUP];
        for i in 0..head.len() {
            for c in 0..GROUP {
                let x = simd.sub_f64s(heads[c][i], centres[c]);
                for k in 0..BATCH {
                    sums[c][k] = simd.mul_add_e_f64s(x, wide[k][i], sums[c][k]);
                }
            }
        }
        let rest = vectors[0].len() - tail.len();
        for (Column { entries, affine, numbers }, sums) in group.iter_mut().zip(sums) {
            for k in 0..BATCH {
                let terms = entries[rest..].iter().zip(&vectors[k][rest..]);
                let tail: f64 = terms.map(|(x, v)| (x - affine.centre) * v).sum();
                numbers[k] = (simd.reduce_sum_f64s(sums[k]) + tail) * affine.factor;
            }
        }
    }
}

/// The columns, the first row, and those rows of each vector.
struct Add<'a, 'b>(&'a [Column<'a>], usize, &'a mut [&'b mut [f64]; BATCH]);

impl WithSimd for Add<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(group, first, out) = self;
        let mut factors = [[simd.splat_f64s(0.0); GROUP]; BATCH];
        for (c, column) in group.iter().enumerate() {
            for (factors, number) in factors.iter_mut().zip(column.numbers) {
                factors[c] = simd.splat_f64s(number * column.affine.factor);
            }
        }
        let (head, tail) = S::as_simd_f64s(out[0]);
        let (count, rest) = (head.len(), out[0].len() - tail.len());
        let (heads, centres) = lanes(simd, group, first, count);
        let wide = out.each_mut().map(|rows| &mut S::as_mut_simd_f64s(rows).0[..count]);
        for i in 0..count {
            let mut x = centres;
            for c in 0..GROUP {
                x[c] = simd.sub_f64s(heads[c][i], centres[c]);
            }
            for k in 0..BATCH {
                let mut sum = wide[k][i];
                for c in 0..GROUP {
                    sum = simd.mul_add_e_f64s(x[c], factors[k][c], sum);
                }
                wide[k][i] = sum;
            }
        }
        for Column { entries, affine, numbers } in group {
            for (rows, number) in out.iter_mut().zip(numbers) {
                let terms = rows[rest..].iter_mut().zip(&entries[first + rest..]);
                terms.for_each(|(sum, x)| *sum += (x - affine.centre) * (number * affine.factor));
            }
        }
    }
}
