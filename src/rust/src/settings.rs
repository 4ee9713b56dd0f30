//! Reads the settings that both methods share, and the exact method's start.

use crate::fields::{Fields, Result};
use extendr_api::prelude::*;
use mmdust_core::{Criteria, Grid, Point, Problem, Response, Settings};

pub fn settings<'a>(fields: &'a Fields, problem: &Problem) -> Result<Settings<'a>> {
    let grid = match fields.optional("lambda", Fields::doubles)? {
        Some(values) => Grid::Given(values),
        None => Grid::Automatic {
            count: fields.count("nlambda")?,
            ratio: fields.number("ratio")?,
            stop_saturated: fields.flag("stop_saturated")?,
        },
    };
    let is_gaussian = matches!(problem.response, Response::Gaussian(_));
    let criteria = Criteria {
        costs: fields.doubles("costs")?,
        samples: fields.doubles("samples")?,
        other_parameters: usize::from(problem.intercept) + usize::from(is_gaussian),
        early_stop: fields.count("early_stop")?.checked_sub(1),
        patience: fields.count("patience")?,
        gaussian_nobs: is_gaussian.then_some(fields.number("nobs")?),
    };
    Ok(Settings {
        grid,
        criteria,
        tol: fields.number("tol")?,
        max_iter: fields.count("max_iter")?,
        keep_dual: fields.flag("keep_dual")?,
    })
}

pub fn start(settings: &Fields) -> Result<Option<Point>> {
    let Some(start) = settings.get("start").and_then(Robj::as_list) else { return Ok(None) };
    let fields = Fields::new(&start);
    Ok(Some(Point {
        lambda: fields.number("lambda")?,
        a0: fields.optional("a0", Fields::number)?.unwrap_or(0.0),
        beta: fields.doubles("beta")?.to_vec(),
        gamma: fields.optional("gamma", Fields::doubles)?.unwrap_or_default().to_vec(),
        ..Point::default()
    }))
}
