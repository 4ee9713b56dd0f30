//! Turns a path into R's vectors.

use extendr_api::prelude::*;
use mmdust_core::{Path, Point, Problem, Stop};

/// `beta`, `gamma` and `u` with these numbers of rows, one column a point. The points are freed as
/// they are copied, the newest first, so that the heap shrinks and a large path is never held twice.
fn matrices(mut points: Vec<Point>, rows: [usize; 3]) -> [Robj; 3] {
    let mut matrices = rows.map(|rows| RMatrix::<f64>::new(rows, points.len()));
    while let Some(Point { beta, gamma, u, .. }) = points.pop() {
        for ((matrix, rows), column) in matrices.iter_mut().zip(rows).zip([beta, gamma, u]) {
            if rows > 0 {
                matrix.data_mut()[points.len() * rows..][..rows].copy_from_slice(&column);
            }
        }
    }
    matrices.map(Robj::from)
}

/// `extra` holds the fields that only one method has.
pub fn to_list(
    path: Path,
    problem: &Problem,
    keep_dual: bool,
    features: Option<&Robj>,
    extra: Vec<(&str, Robj)>,
) -> List {
    let points = path.points;
    let numbers = |field: fn(&Point) -> f64| points.iter().map(field).collect_robj();
    let active =
        points.iter().map(|point| point.active.iter().map(|&i| i as i32 + 1).collect_robj());
    let stop = match path.stop {
        Stop::Complete => "complete",
        Stop::Saturated => "saturated",
        Stop::Criterion => "criterion",
        Stop::Unbounded => "unbounded",
        Stop::TooLarge => "too_large",
        Stop::WorkLimit => "work_limit",
    };
    let mut fields = vec![
        ("lambda", numbers(|point| point.lambda)),
        ("a0", numbers(|point| point.a0)),
        ("objective", numbers(|point| point.objective)),
        ("loss", numbers(|point| point.loss)),
        ("deviance", numbers(|point| point.deviance)),
        ("kkt", numbers(|point| point.kkt)),
        ("df", points.iter().map(|point| point.df as i32).collect_robj()),
        ("converged", points.iter().map(|point| point.converged).collect_robj()),
        ("active", List::from_values(active).into()),
        ("null_deviance", path.null_deviance.into()),
        ("scale", path.scale.into()),
        ("passes", (path.passes as f64).into()),
        ("stop", stop.into()),
    ];
    let nodes = problem.parents.map_or(0, <[_]>::len);
    let duals = if keep_dual { problem.rows.rows() } else { 0 };
    let [mut beta, gamma, u] = matrices(points, [problem.design.columns(), nodes, duals]);
    // Named in R, the matrix would be copied. Only names of the wrong length can fail.
    if let Some(names) = features.filter(|names| names.len() == problem.design.columns()) {
        beta.set_attrib(dimnames_symbol(), List::from_values([names.clone(), ().into()])).ok();
    }
    fields.push(("beta", beta));
    fields.push(("gamma", if problem.parents.is_some() { gamma } else { ().into() }));
    fields.push(("u", if keep_dual { u } else { ().into() }));
    fields.extend(extra);
    List::from_pairs(fields)
}
