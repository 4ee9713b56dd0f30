//! The exact method: a certified optimum at every lambda.

mod blocking;
mod cholesky;
mod compress;
mod descent;
mod direct;
mod gauge;
mod gram;
mod hessian;
mod metric;
mod secant;
mod solver;
mod sparse_gram;
mod state;
#[cfg(test)]
mod tests;
mod walk;

pub(crate) use solver::Solver;
pub use walk::*;
