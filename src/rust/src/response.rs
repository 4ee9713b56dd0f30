//! Reads the response and its family.

use crate::fields::{Fields, Result};
use crate::Failure;
use mmdust_core::{Response, Survival, Ties};

pub fn response(fields: &Fields) -> Result<Response<'_>> {
    let y = fields.doubles("y")?;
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
