//! A signal on a chain, solved without rounds.
//!
//! Under a canonical link the gradient is `weight * (mean - y)`, and the order of the means is that
//! of eta. The fitted means are therefore those of least squares, while they stay in range.

use crate::error::Result;
use crate::loss::Response;
use crate::path::{Certificate, Model, Point, Settings, Stop, Watch};
use crate::penalty::Chain;
use crate::pulse::Pulse;

/// Keeps rounding from opening a row at the top itself.
const TOP_MARGIN: f64 = 1.0 + 1e-9;

/// From the mean to the coefficient.
type Link = fn(f64) -> f64;

/// The problem as least squares on a chain, if it is that.
fn as_chain(model: &Model) -> Option<(Chain, Link)> {
    let (problem, shares) = (model.problem, &model.shares);
    let is_signal = model.predictor.is_identity() && model.predictor.size() == shares.len();
    (is_signal && (problem.ridge == 0.0 || model.loss.is_quadratic())).then_some(())?;
    let offset = |j: usize| problem.offset.map_or(0.0, |offset| offset[j]);
    let weigh = |j: usize, term: f64| if shares[j] > 0.0 { shares[j] * term } else { 0.0 };
    Some(match problem.response {
        Response::Gaussian(y) => {
            let term = |j| (shares[j] + problem.ridge, weigh(j, y[j] - offset(j)));
            (Chain::new(problem.rows, term)?, |mean| mean)
        }
        Response::Poisson(y) => {
            (Chain::new(problem.rows, |j| (weigh(j, offset(j).exp()), weigh(j, y[j])))?, f64::ln)
        }
        Response::Binomial(y) if problem.offset.is_none() => {
            let chain = Chain::new(problem.rows, |j| (shares[j], weigh(j, y[j])))?;
            (chain, |mean| (mean / (1.0 - mean)).ln())
        }
        _ => return None,
    })
}

struct Direct {
    chain: Chain,
    link: Link,
    certificate: Certificate,
    /// Whether the loss has measured a curvature, by which the certificate judges rounding.
    is_measured: bool,
    x: Vec<f64>,
    eta: Vec<f64>,
    residual: Vec<f64>,
    gradient: Vec<f64>,
}

impl Direct {
    /// The solution at `lambda`, unless it is out of range or misses the tolerance.
    fn point(&mut self, model: &mut Model, lambda: f64, settings: &Settings) -> Option<Point> {
        let Self { chain, link, certificate, is_measured, x, eta, residual, gradient } = self;
        let rows = model.problem.rows;
        let df = chain.solve(lambda, *link, x)?;
        let eta = if model.problem.offset.is_some() {
            eta.clone_from(x);
            model.add_offset(eta);
            eta
        } else {
            &*x
        };
        model.loss.gradient(eta, residual);
        if !std::mem::replace(is_measured, true) {
            model.loss.measure_curvature(eta);
        }
        let gradient = if model.problem.ridge > 0.0 {
            gradient.resize(x.len(), 0.0);
            model.gradient(&model.predictor.all, x, residual, gradient);
            gradient
        } else {
            &*residual
        };
        let mut u = vec![0.0; rows.rows()];
        chain.dual(lambda, gradient, &model.shares, &mut u);
        certificate.calibrate(model, lambda, x, residual, gradient);
        let kkt = certificate.violation(rows, gradient, &u);
        let active = chain.open_rows();
        let l1_norm = active.iter().map(|&i| rows.dot(i as usize, x).abs()).sum();
        (kkt <= settings.tol).then(|| Point {
            u: if settings.keep_dual { u } else { Vec::new() },
            active,
            df,
            kkt,
            converged: true,
            ..model.point(lambda, x, eta, l1_norm)
        })
    }
}

/// The whole path, or nothing if this method does not apply to every lambda of it.
pub fn trace(
    model: &mut Model,
    settings: &Settings,
    pulse: &Pulse,
) -> Result<Option<(Vec<Point>, Stop)>> {
    let Some((mut chain, link)) = as_chain(model) else { return Ok(None) };
    let grid = settings.grid.values(TOP_MARGIN * chain.top);
    chain.prepare(&grid, pulse)?;
    let (x, residual) = (vec![0.0; model.shares.len()], vec![0.0; model.shares.len()]);
    let (certificate, eta, gradient) = (Certificate::new(model), Vec::new(), Vec::new());
    let mut direct =
        Direct { chain, link, certificate, is_measured: false, x, eta, residual, gradient };
    let (mut points, mut watch) = (Vec::new(), Watch::new(settings));
    for (done, &lambda) in grid.iter().enumerate() {
        pulse.advance(done as f64 / grid.len() as f64)?;
        let Some(point) = direct.point(model, lambda, settings) else { return Ok(None) };
        let verdict = watch.verdict(point.deviance, point.df);
        points.push(point);
        if let Some(stop) = verdict.filter(|_| done + 1 < grid.len()) {
            return Ok(Some((points, stop)));
        }
    }
    Ok(Some((points, Stop::Complete)))
}
