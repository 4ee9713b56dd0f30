//! The exact method: a certified optimum at every lambda.

mod anchor;
mod blocking;
mod curvature;
mod descent;
mod divergence;
mod gauge;
mod shortcuts;
mod solver;
mod state;
#[cfg(test)]
mod tests;
mod walk;

use solver::Solver;
pub use walk::*;
