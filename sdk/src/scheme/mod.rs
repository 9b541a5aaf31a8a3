//! Plans queries and decodes answers. Nothing here does I/O, so any transport will do.
//!
//! For each window of a dataset, make a fresh [`Plan`], send each replica its share, and give the
//! answers to the plan's [`Decoder`]. Never send two shares of one plan to the same replica:
//! together they reveal the function.

mod binary;
mod cost;
mod draft;
mod general;
mod linear;
mod masked;
mod multiple;
mod plan;
mod random;
#[cfg(test)]
mod tests;
mod threshold;

use std::{fmt, str::FromStr};

use blindsum_core::{Field, Query, protocol::Limits};
pub use cost::{Estimate, Workload};
pub(crate) use multiple::Multiple;
pub use plan::{Decoded, Decoder, Plan};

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
}

impl Scheme {
    /// Every scheme, in the order that settles a tie in cost.
    pub const ALL: &[Self] = &[Self::Masked, Self::Binary, Self::General, Self::Threshold];

    /// The size of this scheme's queries in `setting`, or why it cannot run there.
    pub fn shape(self, setting: &Setting) -> Result<Shape> {
        setting.trust.check(setting.replicas)?;
        let shape = match self {
            _ if setting.files == 0 => Err("there are no files".into()),
            Self::Threshold => threshold::shape(setting),
            _ if setting.trust != Trust::default() => {
                Err("it allows for no collusion, liars or spares; use the threshold scheme".into())
            }
            Self::Masked => Ok(masked::shape(setting)),
            Self::Binary => binary::shape(setting),
            Self::General => general::shape(setting),
        };
        let fitting =
            shape.and_then(|shape| match shape.most_functions(setting, &Limits::default()) {
                0 => Err(self.too_large((shape.rows as f64).log10())),
                _ => Ok(shape),
            });
        fitting.map_err(|reason| Error::Infeasible { scheme: self, reason })
    }

    /// Why a query of 10^`digits` rows is refused.
    fn too_large(self, digits: f64) -> String {
        if matches!(self, Self::Masked | Self::Threshold) {
            return "its query would be too large; use fewer replicas or split the dataset".into();
        }
        let rows = match digits {
            ..13.0 => format!("{:.0}", 10_f64.powf(digits)),
            _ => format!("about 10^{digits:.0}"),
        };
        format!(
            "it would take {rows} rows, more than replicas accept; use the masked scheme, or auto"
        )
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Masked => "masked",
            Self::Binary => "binary",
            Self::General => "general",
            Self::Threshold => "threshold",
        })
    }
}

impl FromStr for Scheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let named = Self::ALL.iter().copied().find(|scheme| scheme.to_string() == name);
        named
            .ok_or_else(|| Error::usage("no such scheme; use masked, binary, general or threshold"))
    }
}

/// What a reader is prepared for. The default is replicas that do not collude, lie or stall.
///
/// ```
/// let trust = blindsum_sdk::Trust::default().collude(2).liars(1);
/// assert_eq!(trust.replicas_needed(), 5);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trust {
    /// T: this many replicas together learn nothing.
    pub collude: usize,
    /// B: wrong answers from this many replicas are corrected.
    pub liars: usize,
    /// S: this many of the slowest replicas are not waited for.
    pub spare: usize,
}

impl Default for Trust {
    fn default() -> Self {
        Self { collude: 1, liars: 0, spare: 0 }
    }
}

impl Trust {
    /// Stays private against any `replicas` together.
    #[must_use]
    pub fn collude(self, replicas: usize) -> Self {
        Self { collude: replicas, ..self }
    }

    /// Corrects wrong answers from up to `replicas`.
    #[must_use]
    pub fn liars(self, replicas: usize) -> Self {
        Self { liars: replicas, ..self }
    }

    /// Does not wait for the slowest `replicas`.
    #[must_use]
    pub fn spare(self, replicas: usize) -> Self {
        Self { spare: replicas, ..self }
    }

    /// T + 2B + S + 1: the fewest replicas that can meet these settings.
    pub fn replicas_needed(self) -> usize {
        self.quorum().saturating_add(self.spare)
    }

    /// T + 2B + 1: the fewest replicas that must hold a version and answer.
    pub(crate) fn quorum(self) -> usize {
        self.collude.saturating_add(self.liars.saturating_mul(2)).saturating_add(1)
    }

    pub(crate) fn check(self, replicas: usize) -> Result<()> {
        if self.collude == 0 {
            Err(Error::usage("collude 0 would show the function to every replica; use 1 or more"))
        } else if replicas < self.replicas_needed() {
            Err(Error::NeedsReplicas { trust: self, given: replicas })
        } else {
            Ok(())
        }
    }
}

/// The public parameters of a retrieval. Every choice that a replica can see follows from these.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setting {
    /// The field of the coefficients.
    pub field: Field,
    /// K: the number of files.
    pub files: usize,
    /// N: the number of replicas.
    pub replicas: usize,
    /// What the replicas may get up to.
    pub trust: Trust,
}

impl Setting {
    /// A setting with the default [`Trust`].
    pub fn new(field: Field, files: usize, replicas: usize) -> Self {
        Self { field, files, replicas, trust: Trust::default() }
    }

    /// The same setting under `trust`.
    #[must_use]
    pub fn with_trust(self, trust: Trust) -> Self {
        Self { trust, ..self }
    }

    /// The highest rate that any scheme can reach: (1 - T/N) / (1 - (T/N)^K).
    pub fn capacity(&self) -> f64 {
        let ratio = self.trust.collude as f64 / self.replicas as f64;
        (1.0 - ratio) / (1.0 - ratio.powf(self.files as f64))
    }
}

/// The size of a scheme's queries, for one window of one function.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// L: the layers that the window is cut into.
    pub layers: u64,
    /// Q: the rows of all replicas together. Each gets an equal part.
    pub rows: u64,
    /// The terms in each row.
    pub terms_in_row: u64,
}

impl Shape {
    /// L / Q: the result's share of the download.
    pub fn rate(&self) -> f64 {
        self.layers as f64 / self.rows as f64
    }

    /// The rows and the terms that one replica gets for each function.
    pub(crate) fn share(&self, setting: &Setting) -> (u64, u64) {
        let rows = self.rows / setting.replicas as u64;
        (rows, rows.saturating_mul(self.terms_in_row))
    }

    /// How many functions fit in one query, going by its counts and its size.
    pub(crate) fn most_functions(&self, setting: &Setting, limits: &Limits) -> u64 {
        let (rows, terms) = self.share(setting);
        let bytes = Query::encoded_size(&"x".repeat(64), setting.field, setting.files, rows, terms);
        let most = (limits.rows / rows).min(limits.terms / terms).min(limits.body_bytes / bytes);
        if self.layers <= limits.layers { most } else { 0 }
    }
}
