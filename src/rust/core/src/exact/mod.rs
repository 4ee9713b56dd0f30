//! The exact method: a certified optimum at every lambda.

mod anchor;
mod blocking;
mod compress;
mod curvature;
mod descent;
mod direct;
mod divergence;
mod gauge;
mod solver;
mod state;
#[cfg(test)]
mod tests;
mod walk;

pub(crate) use solver::Solver;
pub use walk::*;
