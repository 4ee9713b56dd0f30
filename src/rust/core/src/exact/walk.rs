//! Takes the solver down the grid.

use super::{compress, direct, Solver};
use crate::error::{Error, Result};
use crate::path::{Model, Path, Point, Problem, Settings, Stop, Watch};
use crate::pulse::Pulse;

/// A lambda further than this factor from the last is reached in stages, solved to `STAGE_TOL`.
const STAGE: f64 = 0.7;
const STAGE_TOL: f64 = 1e-3;

/// Traces the path, from `start` if that is given and otherwise from the top.
pub fn trace(
    problem: Problem,
    settings: &Settings,
    start: Option<&Point>,
    pulse: &Pulse,
) -> Result<Path> {
    let mut model = Model::new(problem)?;
    let (a0, mut path) = model.fit_intercept()?;
    if path.stop == Stop::Unbounded {
        return Ok(path);
    }
    if let Some(path) = compress::trace(&model, a0, settings, start, pulse)? {
        return Ok(path);
    }
    if let Some((points, stop)) = direct::trace(&mut model, settings, pulse)? {
        return Ok(Path { passes: points.len(), points, stop, ..path });
    }
    let start =
        start.map(|point| model.coordinates(point).map(|x| (point.lambda, x))).transpose()?;
    let mut solver = Solver::new(model, a0, settings, pulse)?;
    path.stop = match walk(&mut solver, settings, start, &mut path.points) {
        Err(Error::FactorTooLarge(_)) if !path.points.is_empty() => Stop::TooLarge,
        result => result?,
    };
    path.passes = solver.state.passes;
    Ok(path)
}

fn walk(
    solver: &mut Solver,
    settings: &Settings,
    mut start: Option<(f64, Vec<f64>)>,
    points: &mut Vec<Point>,
) -> Result<Stop> {
    // With a finite optimum at the top, every positive lambda has one.
    if !solver.solve_null()? {
        return Ok(Stop::Unbounded);
    }
    let top = solver.find_top()?;
    let grid = settings.grid.values(top);
    let mut watch = Watch::new(settings);
    let mut solved = top;
    for (done, &lambda) in grid.iter().enumerate() {
        solver.state.pulse.advance(done as f64 / grid.len() as f64)?;
        if lambda == 0.0 {
            if !solver.solve_free()? {
                return Ok(Stop::Unbounded);
            }
        } else if lambda < solved {
            if let Some((from, x)) = start.take().filter(|start| start.0 > 0.0 && start.0 < top) {
                solver.jump(from, &x)?;
                solved = from;
            }
            approach(solver, solved, lambda, settings.tol)?;
            solved = lambda;
        }
        let point = solver.point(lambda);
        let verdict = watch.verdict(point.deviance, point.df);
        points.push(point);
        if let Some(stop) = verdict.filter(|_| done + 1 < grid.len()) {
            return Ok(stop);
        }
    }
    Ok(Stop::Complete)
}

/// Solves at `lambda` from the solution at `from`. Stages lengthen while they change nothing.
fn approach(solver: &mut Solver, mut from: f64, lambda: f64, tol: f64) -> Result<()> {
    let mut stage = STAGE;
    while from * stage * STAGE.sqrt() > lambda {
        from *= stage;
        let open = solver.state.signs.open.len();
        solver.solve(from, tol.max(STAGE_TOL))?;
        stage =
            if solver.state.signs.open.len() == open { (stage * stage).max(1e-3) } else { STAGE };
    }
    solver.solve(lambda, tol)
}
