//! D, by its structure.
//!
//! Each row of D is *closed*, when its entry of `D x` is held at zero, or *open* with a sign. The
//! points at which the closed rows vanish form the *face*. A structure keeps a basis `N` of the
//! face that is orthogonal under a positive diagonal `H`, an estimate of the loss's curvature.
//! Constraints are further rows, which differ only in their [`Term`].

mod banded;
mod blocks;
mod chain;
mod choice;
mod coupled;
mod general;
mod graph;
mod narrow;
mod roles;
mod rows;
mod sets;
mod spline;
mod survey;
mod term;

pub(crate) use chain::Chain;
pub(crate) use choice::structure;
pub(crate) use general::project_on_range;
pub(crate) use graph::Regions;
pub(crate) use roles::*;
pub use rows::Rows;
pub(crate) use term::{Term, Terms};
