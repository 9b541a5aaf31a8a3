//! How many replicas may collude, lie or stall.

use crate::{Error, Result};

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
        let to_correct = self.liars.saturating_mul(2);
        self.collude.saturating_add(to_correct).saturating_add(1)
    }

    /// Checks that these settings hide the function, and that `replicas` are enough for them.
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
