//! The rules that end a path before its grid does.

use super::{Settings, Stop};

/// Information criteria: a measure of misfit plus a cost for each degree of freedom.
#[derive(Clone, Copy, Default)]
pub struct Criteria<'a> {
    pub costs: &'a [f64],
    /// By criterion: the `n` of its small-sample correction, infinite if it has none.
    pub samples: &'a [f64],
    /// The parameters that the correction counts beside df: an intercept, a variance.
    pub other_parameters: usize,
    /// The position of the criterion that may end the path.
    pub early_stop: Option<usize>,
    pub patience: usize,
    /// Above this many parameters, a fit may be running off to saturation.
    pub safe_parameters: usize,
    /// If given, the misfit is `nobs * log(deviance)`, as for an unknown dispersion.
    pub dispersion_nobs: Option<f64>,
}

impl Criteria<'_> {
    pub(crate) fn value(&self, criterion: usize, deviance: f64, df: usize) -> f64 {
        let parameters = (df + self.other_parameters) as f64;
        let spare = self.samples[criterion] - parameters - 1.0;
        if spare <= 0.0 {
            return f64::INFINITY;
        }
        self.dispersion_nobs.map_or(deviance, |n| n * deviance.ln())
            + self.costs[criterion] * df as f64
            + 2.0 * parameters * (parameters + 1.0) / spare
    }
}

/// Follows a path and says when it should end.
pub(crate) struct Watch<'a> {
    settings: &'a Settings<'a>,
    top_deviance: Option<f64>,
    /// The df and the criterion at the last change of df.
    last_change: Option<(usize, f64)>,
    rises: usize,
}

impl<'a> Watch<'a> {
    pub fn new(settings: &'a Settings<'a>) -> Self {
        Self { settings, top_deviance: None, last_change: None, rises: 0 }
    }

    pub fn verdict(&mut self, deviance: f64, df: usize) -> Option<Stop> {
        let criteria = &self.settings.criteria;
        if let Some(criterion) =
            criteria.early_stop.filter(|_| self.last_change.is_none_or(|last| last.0 != df))
        {
            let value = criteria.value(criterion, deviance, df);
            let rose =
                self.last_change.is_some_and(|last| value > last.1 || value == f64::INFINITY);
            self.rises = if rose { self.rises + 1 } else { 0 };
            self.last_change = Some((df, value));
            if self.rises >= criteria.patience.max(1) {
                return Some(Stop::Criterion);
            }
        }
        let top_deviance = *self.top_deviance.get_or_insert(deviance);
        self.settings.grid.is_saturated(top_deviance, deviance, df).then_some(Stop::Saturated)
    }
}
