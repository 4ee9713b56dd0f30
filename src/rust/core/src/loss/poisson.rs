//! The negative log-likelihood of a count, with the log link, shifted to half the deviance.

use super::separable::Family;

pub struct Poisson;

impl Family for Poisson {
    fn value(&self, y: f64, eta: f64) -> f64 {
        if y > 0.0 {
            // In terms of log(mean / y), large counts lose no digits.
            let excess = eta - y.ln();
            y * (excess.exp_m1() - excess)
        } else {
            eta.exp()
        }
    }

    #[inline(always)]
    fn slope(&self, y: f64, eta: f64) -> f64 {
        eta.exp() - y
    }

    #[inline(always)]
    fn curvature(&self, _: f64, eta: f64) -> f64 {
        eta.exp()
    }

    fn escape(&self, y: f64) -> f64 {
        -f64::from(u8::from(y == 0.0))
    }
}
