//! The Cholesky factor of `diag(h) + D' diag(w) D`, for a fixed D and changing `h` and `w`.

mod sparse;
mod stencils;

use super::matrix::Matrix;
use crate::error::Result;
use crate::penalty::banded::{Banded, MOST_REACH};
use sparse::Sparse;
use stencils::Stencils;

enum Factor {
    Banded(Banded),
    Sparse(Box<Sparse>),
}

pub struct Normal {
    pub stencils: Stencils,
    factor: Factor,
}

impl Normal {
    pub fn new(matrix: &Matrix) -> Result<Self> {
        let rows = (0..matrix.rows.rows()).map(|i| matrix.rows.row(i).0);
        let spans = rows.filter_map(|row| Some(row.last()? - row.first()?));
        let stencils = Stencils::new(&matrix.rows);
        let factor = match spans.max().unwrap_or(0) as usize + 1 {
            reach @ ..=MOST_REACH => Factor::Banded(Banded::new(matrix.scale.len(), reach)),
            _ => Factor::Sparse(Box::new(Sparse::new(matrix, &stencils.rows)?)),
        };
        Ok(Self { stencils, factor })
    }

    /// Returns whether it succeeded. `weights` are by place in the stencils.
    pub fn factorize(&mut self, matrix: &Matrix, h: &[f64], weights: &[f64]) -> Result<bool> {
        matrix.pulse.check()?;
        match &mut self.factor {
            Factor::Sparse(sparse) => sparse.factorize(matrix, h, weights),
            Factor::Banded(band) => {
                band.reset(|j| h[j]);
                self.stencils.add_square(weights, &mut band.upper, band.reach);
                Ok(band.factorize(f64::MIN_POSITIVE))
            }
        }
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        match &mut self.factor {
            Factor::Banded(band) => band.solve(vector),
            Factor::Sparse(sparse) => sparse.solve(vector),
        }
    }
}
