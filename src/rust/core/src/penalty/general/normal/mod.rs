//! The Cholesky factor of `I + A' diag(w) A`, for a fixed pattern of A and changing `w`.

mod sparse;

use super::matrix::Matrix;
use crate::error::Result;
use crate::penalty::banded::Banded;
use sparse::Sparse;

/// Rows that span at most this many coordinates are a band, which needs no indices.
const MOST_REACH: usize = 12;

pub enum Normal {
    Banded(Banded),
    Sparse(Box<Sparse>),
}

impl Normal {
    pub fn new(matrix: &Matrix) -> Result<Self> {
        let rows = (0..matrix.rows.rows()).map(|i| matrix.rows.row(i).0);
        let spans = rows.filter_map(|row| Some(row.last()? - row.first()?));
        Ok(match spans.max().unwrap_or(0) as usize + 1 {
            reach @ ..=MOST_REACH => Self::Banded(Banded::new(matrix.scale.len(), reach)),
            _ => Self::Sparse(Box::new(Sparse::new(matrix)?)),
        })
    }

    /// Factorizes for `A = D diag(scales)`, and returns whether that succeeded.
    pub fn factorize(
        &mut self,
        matrix: &Matrix,
        scales: &[f64],
        weight: impl Fn(usize) -> f64,
    ) -> Result<bool> {
        let band = match self {
            Self::Sparse(sparse) => return sparse.factorize(matrix, scales, weight),
            Self::Banded(band) => band,
        };
        matrix.pulse.check()?;
        band.reset(1.0);
        for i in 0..matrix.rows.rows() {
            let ((columns, values), weight) = (matrix.rows.row(i), weight(i));
            for (at, (&j, value)) in columns.iter().zip(values).enumerate() {
                let (factor, out) = (weight * value * scales[j as usize], band.row(j as usize));
                for (&k, other) in columns[at..].iter().zip(&values[at..]) {
                    out[(k - j) as usize] += factor * other * scales[k as usize];
                }
            }
        }
        Ok(band.factorize(f64::MIN_POSITIVE))
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        match self {
            Self::Banded(band) => band.solve(vector),
            Self::Sparse(sparse) => sparse.solve(vector),
        }
    }
}
