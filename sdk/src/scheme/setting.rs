//! The public parameters from which a scheme is chosen and planned.

use blindsum_core::{Field, Vector};

use super::Trust;
use crate::{Error, Result};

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

    /// This setting, under `trust`.
    #[must_use]
    pub fn with_trust(self, trust: Trust) -> Self {
        Self { trust, ..self }
    }

    /// The highest rate that any scheme can reach: (1 - T/N) / (1 - (T/N)^K).
    pub fn capacity(&self) -> f64 {
        let ratio = self.trust.collude as f64 / self.replicas as f64;
        (1.0 - ratio) / (1.0 - ratio.powf(self.files as f64))
    }

    /// Checks that there is a function, and that each fits this setting and is not zero.
    pub(crate) fn check_functions(&self, functions: &[Vector]) -> Result<()> {
        let Self { field, files, .. } = *self;
        let fits = |function: &Vector| function.field() == field && function.files() == files;
        if functions.is_empty() {
            Err(Error::usage("there is nothing to retrieve; give at least one file or function"))
        } else if !functions.iter().all(fits) {
            Err(Error::usage(format!("give every function {files} coefficients in {field}")))
        } else if functions.iter().any(Vector::is_zero) {
            Err(Error::ZeroFunction)
        } else {
            Ok(())
        }
    }
}
