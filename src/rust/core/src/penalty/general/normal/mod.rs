//! The Cholesky factor of `diag(h) + D' diag(w) D`, for a fixed D and changing `h` and `w`.

mod sparse;
mod stencils;
#[cfg(test)]
mod tests;
mod wide;

use super::matrix::Matrix;
use crate::error::Result;
use crate::penalty::banded::{Banded, MOST_REACH};
use sparse::Sparse;
use stencils::Stencils;
use wide::Wide;

/// A band up to this wide beats a sparse factor, unless it has this many times the entries.
const MOST_WIDE: usize = 200;
const MOST_FILL: usize = 3;

enum Factor {
    Banded(Banded),
    Wide(Wide),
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
        let (size, reach) = (matrix.scale.len(), spans.max().unwrap_or(0) as usize + 1);
        let factor = if reach <= MOST_REACH {
            Factor::Banded(Banded::new(size, reach))
        } else {
            let sparse = Sparse::new(matrix, &stencils.rows)?;
            if reach <= MOST_WIDE && size * reach <= MOST_FILL * sparse.stored() {
                Factor::Wide(Wide::new(size, reach))
            } else {
                Factor::Sparse(Box::new(sparse))
            }
        };
        Ok(Self { stencils, factor })
    }

    /// Returns whether it succeeded. `weights` are by place in the stencils.
    pub fn factorize(&mut self, matrix: &Matrix, h: &[f64], weights: &[f64]) -> Result<bool> {
        matrix.pulse.check()?;
        match &mut self.factor {
            Factor::Sparse(sparse) => sparse.factorize(matrix, h, weights),
            Factor::Wide(band) => {
                band.reset(h);
                self.stencils.add_square(weights, &mut band.upper, band.stride);
                Ok(band.factorize())
            }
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
            Factor::Wide(band) => band.solve(vector),
            Factor::Sparse(sparse) => sparse.solve(vector),
        }
    }
}
