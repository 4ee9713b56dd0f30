//! D, by its structure.
//!
//! Each row of D is *closed*, when its entry of `D x` is held at zero, or *open* with a sign. The
//! points at which the closed rows vanish form the *face*. A structure keeps a basis `N` of the
//! face that is orthogonal under a positive diagonal `H`, an estimate of the loss's curvature.

mod general;
mod graph;
mod roles;
mod rows;
mod spline;

use crate::error::Result;
use crate::pulse::Pulse;
pub(crate) use general::project_on_range;
pub(crate) use roles::*;
pub use rows::Rows;
use std::rc::Rc;

/// The fastest structure that `rows` has, on `size` coordinates.
pub(crate) fn structure<'a>(
    rows: &'a Rows,
    size: usize,
    pulse: &'a Pulse<'a>,
) -> Result<Box<dyn Structure + 'a>> {
    Ok(match graph::Graph::recognize(rows, size, pulse) {
        Some(graph) => Box::new(graph),
        None => general::unstructured(Rc::new(rows.clone()), size, pulse)?,
    })
}
