//! The R binding of the engine. `R/engine.R` describes what passes through it.

mod fields;
mod input;
mod output;
mod response;
mod settings;
mod stagewise;

use extendr_api::prelude::*;
use fields::Fields;
use input::Inputs;
use mmdust_core::{exact, Error, Pulse, Threads};
use std::panic::{catch_unwind, AssertUnwindSafe};

extern "C" {
    fn mmdust_interrupt_pending() -> std::ffi::c_int;
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Engine(#[from] Error),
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
    match catch_unwind(run).unwrap_or(Err(Failure::Panic)) {
        Ok(path) => path,
        Err(Failure::Engine(Error::Interrupted)) => list!(stop = "interrupted"),
        Err(failure) => list!(error = failure.to_string()),
    }
}

fn solve(
    problem: &Fields,
    settings: &Fields,
    progress: &Robj,
) -> std::result::Result<List, Failure> {
    let report = |done: f64| {
        // SAFETY: the function takes no arguments, never unwinds, and runs on R's own thread,
        // which is the only one from which the engine reports.
        let interrupted = unsafe { mmdust_interrupt_pending() } != 0;
        // R may notice the interrupt inside the callback instead, which then fails.
        !interrupted && progress.as_function().is_none_or(|show| show.call(pairlist!(done)).is_ok())
    };
    let pulse = Pulse::new(&report);
    let (inputs, features) = (Inputs::new(problem)?, problem.get("features"));
    // Helpers poll between passes, so more of them than cores would only get in the way.
    let cores = || std::thread::available_parallelism().map_or(usize::MAX, usize::from);
    let wanted = settings.count("threads")?;
    let threads = Threads::new(if wanted > 1 { wanted.min(cores()) } else { 1 });
    let design = inputs.design(&threads)?;
    let problem = inputs.problem(design.as_ref())?;
    let shared = settings::settings(settings, &problem)?;
    let (path, extra) = if settings.text("method")? == "stagewise" {
        stagewise::trace(problem, &shared, settings, &pulse)?
    } else {
        (exact::trace(problem, &shared, settings::start(settings)?.as_ref(), &pulse)?, Vec::new())
    };
    Ok(output::to_list(path, &problem, shared.keep_dual, features, extra))
}

extendr_module! {
    mod mmdust;
    fn solve_path;
}
