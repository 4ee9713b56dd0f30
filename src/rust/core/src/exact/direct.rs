//! A signal on a chain, solved without rounds.
//!
//! Under a canonical link the gradient is `weight * (mean - y)`, and the order of the means is that
//! of eta. The fitted means are therefore those of least squares, while they stay in range.

use crate::error::Result;
use crate::loss::Response;
use crate::path::{follow, Certificate, Model, Point, Settings, Stop, Tracer};
use crate::penalty::Chain;
use crate::pulse::Pulse;

/// Keeps rounding from opening a row at the top itself.
const TOP_MARGIN: f64 = 1.0 + 1e-9;

/// From the mean to the coefficient.
type Link = fn(f64) -> f64;

/// The problem as least squares on a chain, if it is that.
fn as_chain(model: &Model) -> Option<(Chain, Link)> {
    let (problem, shares) = (model.problem, &model.shares);
    let is_signal = !problem.rows.terms.is_constrained()
        && model.predictor.is_identity()
        && model.predictor.size() == shares.len();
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

struct Direct<'a, 'b> {
    model: &'a mut Model<'b>,
    settings: &'a Settings<'a>,
    chain: Chain,
    link: Link,
    certificate: Certificate,
    has_failed: bool,
    solved: usize,
    x: Vec<f64>,
    eta: Vec<f64>,
    residual: Vec<f64>,
    gradient: Vec<f64>,
}

impl Direct<'_, '_> {
    /// The solution at `lambda`, unless it is out of range or misses the tolerance.
    fn point(&mut self, lambda: f64) -> Option<Point> {
        let Self { model, settings, chain, link, certificate, x, eta, residual, gradient, .. } =
            self;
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
        // The certificate judges rounding by a curvature, for which the first will do.
        if self.solved == 0 {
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

impl Tracer for Direct<'_, '_> {
    fn solve(&mut self, lambda: f64) -> Result<Option<Point>> {
        let point = self.point(lambda);
        self.has_failed |= point.is_none();
        self.solved += 1;
        Ok(point)
    }

    fn resume(&mut self, _: &Point) -> Result<()> {
        Ok(())
    }
}

/// The whole path, or nothing if this method does not apply to every lambda of it.
pub fn trace(
    model: &mut Model,
    settings: &Settings,
    pulse: &Pulse,
) -> Result<Option<(Vec<Point>, Stop)>> {
    let Some((mut chain, link)) = as_chain(model) else { return Ok(None) };
    let top = TOP_MARGIN * chain.top;
    chain.prepare(&settings.grid.values(top), pulse)?;
    let (x, residual) = (vec![0.0; model.shares.len()], vec![0.0; model.shares.len()]);
    let (certificate, eta, gradient) = (Certificate::new(model), Vec::new(), Vec::new());
    let mut direct = Direct {
        model,
        settings,
        chain,
        link,
        certificate,
        has_failed: false,
        solved: 0,
        x,
        eta,
        residual,
        gradient,
    };
    let mut points = Vec::new();
    let stop = follow(&mut direct, top, settings, pulse, &mut points)?;
    Ok((!direct.has_failed).then_some((points, stop)))
}
