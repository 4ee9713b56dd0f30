//! Ways to a path that are shorter than the general loop on the whole problem.
//!
//! Each gives nothing where it does not apply or does not reach the tolerance.

mod compress;
mod direct;
mod gram;
mod screen;
#[cfg(test)]
mod tests;
mod twins;

use crate::error::Result;
use crate::path::{Model, Path, Point, Settings};
use crate::pulse::Pulse;

/// Traces a smaller problem.
type Trace<'a> = &'a dyn Fn(crate::Problem, &Settings, Option<&Point>) -> Result<Path>;

/// `empty` is the path of [`Model::fit_intercept`], which gave `a0`.
pub fn trace(
    model: &mut Model,
    (a0, empty): (f64, &Path),
    settings: &Settings,
    start: Option<&Point>,
    smaller: Trace,
    pulse: &Pulse,
) -> Result<Option<Path>> {
    if let Some(path) = twins::trace(model.problem, settings, start, smaller)? {
        return Ok(Some(path));
    }
    if let Some(path) = compress::trace(model, a0, settings, start, smaller, pulse)? {
        return Ok(Some(path));
    }
    if let Some((points, stop)) = direct::trace(model, settings, pulse)? {
        return Ok(Some(Path { passes: points.len(), points, stop, ..empty.clone() }));
    }
    if start.is_some() {
        return Ok(None);
    }
    screen::trace(model, empty, settings, smaller, pulse)
}
