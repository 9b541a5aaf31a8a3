//! Plans queries and decodes answers. Nothing here does I/O, so any transport will do.
//!
//! For each window of a dataset, make a fresh [`Plan`], send each replica its share, and give the
//! answers to the plan's [`Decoder`]. Never send two shares of one plan to the same replica:
//! together they reveal the function.

mod batch;
mod binary;
mod cost;
mod decoder;
mod dpf;
mod draft;
mod general;
mod linear;
mod masked;
mod multiple;
mod plan;
mod random;
mod setting;
mod shape;
#[cfg(test)]
mod tests;
mod threshold;
mod trust;
mod vectors;

use std::{fmt, str::FromStr};

pub(crate) use batch::{Batch, Dealing};
use blindsum_core::protocol::Limits;
pub use cost::{Estimate, Workload};
pub use decoder::{Decoded, Decoder};
pub(crate) use dpf::refusal as dpf_refusal;
pub(crate) use multiple::Multiple;
pub use plan::Plan;
pub use setting::Setting;
pub use shape::Shape;
pub use trust::Trust;

use crate::{Error, Result};

/// A way to hide a function in the queries to several replicas.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scheme {
    /// One random mask for each layer. It suits any number of files.
    Masked,
    /// The paper's scheme for two replicas and `gf2`. It meets capacity, for a few files.
    Binary,
    /// The paper's scheme for any small field and any number of replicas, repaired. For a few files.
    General,
    /// Shamir sharing, for replicas that may collude, lie or stall.
    Threshold,
    /// A distributed point function: a short upload, for one file or key from two replicas. Unlike
    /// the others it is private only if fixed-key AES behaves as a random permutation, so
    /// it is never chosen unasked.
    Dpf,
}

impl Scheme {
    /// Every scheme that rests on no assumption, in the order that settles a tie in cost.
    pub const ALL: &[Self] = &[Self::Masked, Self::Binary, Self::General, Self::Threshold];

    /// The size of this scheme's queries in `setting`, or why it cannot run there.
    pub fn shape(self, setting: &Setting) -> Result<Shape> {
        setting.trust.check(setting.replicas)?;
        let infeasible = |reason| Error::Infeasible { scheme: self, reason };
        let shape = self.shape_without_limits(setting).map_err(infeasible)?;
        if shape.most_functions(setting, &Limits::default()) == 0 {
            let log_rows = (shape.rows as f64).log10();
            return Err(infeasible(self.too_large(log_rows)));
        }
        Ok(shape)
    }

    /// The shape, whether or not a replica would accept a query so large.
    fn shape_without_limits(self, setting: &Setting) -> Result<Shape, String> {
        if setting.files == 0 {
            return Err("there are no files".into());
        }
        if self != Self::Threshold && setting.trust != Trust::default() {
            let reason = "it allows for no collusion, liars or spares; use the threshold scheme";
            return Err(reason.into());
        }
        match self {
            Self::Masked => Ok(masked::shape(setting)),
            Self::Binary => binary::shape(setting),
            Self::General => general::shape(setting),
            Self::Threshold => threshold::shape(setting),
            Self::Dpf => dpf::shape(setting),
        }
    }

    /// Whether it also hides the zero function, as the function of a shard or a split row may be.
    /// These are the schemes with one row for each replica.
    pub(crate) fn hides_zero(self) -> bool {
        matches!(self, Self::Masked | Self::Threshold | Self::Dpf)
    }

    /// Why a query of 10^`log_rows` rows is refused.
    fn too_large(self, log_rows: f64) -> String {
        if self.hides_zero() {
            return "its query would be too large; use fewer replicas or split the dataset".into();
        }
        let rows = match log_rows {
            ..13.0 => format!("{:.0}", 10_f64.powf(log_rows)),
            _ => format!("about 10^{log_rows:.0}"),
        };
        format!("it would take {rows} rows, more than replicas accept; use the masked scheme")
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Masked => "masked",
            Self::Binary => "binary",
            Self::General => "general",
            Self::Threshold => "threshold",
            Self::Dpf => "dpf",
        })
    }
}

impl FromStr for Scheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match Self::ALL.iter().chain(&[Self::Dpf]).find(|scheme| scheme.to_string() == name) {
            Some(&scheme) => Ok(scheme),
            None => {
                Err(Error::usage("no such scheme; use masked, binary, general, threshold or dpf"))
            }
        }
    }
}
