//! Borrows R's vectors as the engine's problem and settings.

use crate::Failure;
use extendr_api::prelude::*;
use mmdust_core::{
    Compressed, Criteria, Dense, Design, Grid, Identity, Point, Problem, Response, Rows, Settings,
    Sparse, Survival, Threads, Ties,
};

type Result<T> = std::result::Result<T, Failure>;

/// The entries of a named list, or the slots of an S4 object, without those that are `NULL`.
pub struct Fields(Vec<(&'static str, Robj)>);

impl Fields {
    pub fn new(list: &List) -> Self {
        Self(list.iter().filter(|(_, value)| !value.is_null()).collect())
    }

    fn slots(object: Option<&Robj>) -> Self {
        let slot = |name| Some((name, object?.get_attrib(name)?));
        Self(["Dim", "p", "i", "x"].into_iter().filter_map(slot).collect())
    }

    pub fn get(&self, name: &str) -> Option<&Robj> {
        self.0.iter().find(|entry| entry.0 == name).map(|entry| &entry.1)
    }

    fn read<'a, T>(
        &'a self,
        name: &'static str,
        convert: impl Fn(&'a Robj) -> Option<T>,
    ) -> Result<T> {
        self.get(name).and_then(convert).ok_or(Failure::Field(name))
    }

    /// `None` if the field is absent, but still an error if it is unusable.
    pub fn optional<'a, T>(
        &'a self,
        name: &'static str,
        read: fn(&'a Self, &'static str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(name).map(|_| read(self, name)).transpose()
    }

    fn doubles(&self, name: &'static str) -> Result<&[f64]> {
        self.read(
            name,
            |value| if value.is_empty() { Some(&[][..]) } else { value.as_real_slice() },
        )
    }

    fn integers(&self, name: &'static str) -> Result<&[i32]> {
        self.read(
            name,
            |value| if value.is_empty() { Some(&[][..]) } else { value.as_integer_slice() },
        )
    }

    pub fn number(&self, name: &'static str) -> Result<f64> {
        self.read(name, |value| value.as_real().or(value.as_integer().map(f64::from)))
    }

    /// `Inf` becomes the largest count.
    pub fn count(&self, name: &'static str) -> Result<usize> {
        self.number(name).map(|number| number as usize)
    }

    fn flag(&self, name: &'static str) -> Result<bool> {
        self.read(name, Robj::as_bool)
    }

    pub fn text(&self, name: &'static str) -> Result<&str> {
        self.read(name, |value| value.as_str())
    }

    fn compressed(&self) -> Result<Compressed<'_>> {
        let rows =
            self.read("Dim", |dim| usize::try_from(*dim.as_integer_slice()?.first()?).ok())?;
        Ok(Compressed::new(rows, self.integers("p")?, self.integers("i")?, self.doubles("x")?)?)
    }
}

/// Owns the few parts of a problem that are not borrowed from R.
pub struct Inputs<'a> {
    fields: &'a Fields,
    x_slots: Fields,
    rows: Rows,
    parents: Option<Vec<Option<usize>>>,
}

impl<'a> Inputs<'a> {
    pub fn new(fields: &'a Fields) -> Result<Self> {
        let from_one =
            |parents: &[i32]| parents.iter().map(|&j| (j as usize).checked_sub(1)).collect();
        Ok(Self {
            fields,
            x_slots: Fields::slots(fields.get("x")),
            rows: Rows::transpose_of(Fields::slots(fields.get("rows")).compressed()?),
            parents: fields.optional("parent", Fields::integers)?.map(from_one),
        })
    }

    pub fn design<'b>(&'b self, threads: &'b Threads) -> Result<Box<dyn Design + 'b>> {
        let n = self.fields.doubles("weights")?.len();
        Ok(match self.fields.get("x") {
            None => Box::new(Identity(n)),
            Some(x) if x.is_real() => Box::new(Dense::new(self.fields.doubles("x")?, n, threads)?),
            Some(_) => Box::new(Sparse::new(self.x_slots.compressed()?, threads)),
        })
    }

    pub fn problem<'b>(&'b self, design: &'b dyn Design) -> Result<Problem<'b>> {
        let fields = self.fields;
        Ok(Problem {
            design,
            response: self.response()?,
            weights: fields.doubles("weights")?,
            offset: fields.optional("offset", Fields::doubles)?,
            intercept: fields.flag("intercept")?,
            standardize: fields.flag("standardize")?,
            ridge: fields.number("ridge")?,
            rows: &self.rows,
            parents: self.parents.as_deref(),
        })
    }

    fn response(&self) -> Result<Response<'a>> {
        let (fields, y) = (self.fields, self.fields.doubles("y")?);
        Ok(match fields.text("family")? {
            "gaussian" => Response::Gaussian(y),
            "binomial" => Response::Binomial(y),
            "poisson" => Response::Poisson(y),
            "cox" => Response::Cox(Survival {
                entry: fields.optional("entry", Fields::doubles)?,
                stop: y,
                status: fields.doubles("status")?,
                strata: fields.optional("strata", Fields::integers)?,
                ties: if fields.text("ties")? == "breslow" { Ties::Breslow } else { Ties::Efron },
            }),
            _ => return Err(Failure::Field("family")),
        })
    }
}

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
