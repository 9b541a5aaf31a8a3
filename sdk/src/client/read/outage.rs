//! Which error comes first, where a cover retrieval fails as well as the mistake that it covers.

use crate::{Error, Result};

/// Gives an outage as the outer error, and leaves any other outcome to be read after the mistake.
///
/// Programs retry after an outage. If they got the mistake instead, they would retry only for names
/// that are listed, and a replica that failed on purpose would see which kind they had asked for.
pub fn outage_first<T>(outcome: Result<T>) -> Result<Result<T>> {
    match outcome {
        Err(outage @ Error::Unavailable { .. }) => Err(outage),
        other => Ok(other),
    }
}
