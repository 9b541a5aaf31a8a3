//! The flag that gets round a scheme that cannot run.

use blindsum_sdk::{Error, Scheme};

/// What to add to the alternative that `error` names, if it refuses a scheme that `auto` would have
/// passed over. The other two schemes are the ones that `auto` itself falls back on.
pub fn flag_for(error: &anyhow::Error) -> &'static str {
    match error.downcast_ref() {
        Some(Error::Infeasible {
            scheme: Scheme::Binary | Scheme::General | Scheme::Dpf, ..
        }) => ", or --scheme auto",
        _ => "",
    }
}
