//! The R binding of the engine. `R/engine.R` describes what passes through it.

#[cfg(has_allocation_hook)]
extern crate allocation_hook;

mod fields;
mod host;
mod input;
mod memory;
mod output;
mod response;
mod settings;
mod stagewise;

use extendr_api::prelude::*;
use fields::Fields;
use input::Inputs;
use mmdust_core::{exact, Error, Pulse, Threads};
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::atomic::Ordering::Relaxed;

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Engine(#[from] Error),
    #[error(transparent)]
    Jump(#[from] host::Jump),
    #[error("The engine was given no usable `{0}`.")]
    Field(&'static str),
    #[error("The engine met an internal error. Please report it, with the call that caused it.")]
    Panic,
}

// Failures are returned as values, since extendr would turn an `Err` into a panic.
#[extendr]
fn solve_path(problem: List, settings: List, progress: Robj) -> List {
    let run =
        AssertUnwindSafe(|| solve(&Fields::new(&problem), &Fields::new(&settings), &progress));
    memory::watch();
    let outcome = catch_unwind(run).unwrap_or(Err(Failure::Panic));
    // A jump or a refusal is the cause of whatever else went wrong after it.
    match outcome {
        _ if host::HAS_JUMPED.swap(false, Relaxed) => list!(failure = "jump"),
        _ if memory::was_refused() => list!(failure = "memory"),
        Ok(path) => path,
        Err(failure) => list!(error = failure.to_string()),
    }
}

fn solve(
    problem: &Fields,
    settings: &Fields,
    progress: &Robj,
) -> std::result::Result<List, Failure> {
    let report = |done: f64| {
        let show = || progress.is_null() || host::call(progress, &[&[done]]).is_ok();
        !memory::was_refused() && host::check_interrupt().is_ok() && show()
    };
    let pulse = Pulse::new(&report).halted_by(&host::HAS_JUMPED);
    let (inputs, features) = (Inputs::new(problem)?, problem.get("features"));
    // Helpers poll between passes, so more of them than cores would only get in the way.
    let cores = || std::thread::available_parallelism().map_or(usize::MAX, usize::from);
    let wanted = settings.count("threads")?;
    let threads = Threads::new(if wanted > 1 { wanted.min(cores()) } else { 1 });
    let design = inputs.design(&threads)?;
    let problem = inputs.problem(design.as_ref())?;
    let shared = settings::settings(settings, &problem)?;
    let (constraints, start) = (inputs.constraints()?, settings::start(settings)?);
    let (path, extra) = match (settings.text("method")?, constraints) {
        ("stagewise", None) => stagewise::trace(problem, &shared, settings, &pulse)?,
        ("stagewise", Some(_)) => return Err(Failure::Field("method")),
        (_, None) => (exact::trace(problem, &shared, start.as_ref(), &pulse)?, Vec::new()),
        (_, Some(constraints)) => {
            let mut path = constraints.trace(problem, &shared, start.as_ref(), &pulse)?;
            let extra = output::take_constraints(&mut path.points, &constraints, shared.keep_dual)?;
            (path, extra)
        }
    };
    output::to_list(path, &problem, shared.keep_dual, features, extra)
}

extendr_module! {
    mod mmdust;
    fn solve_path;
}
