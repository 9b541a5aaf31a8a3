//! The outcomes that have an exit status of their own.

/// A mistake in the arguments that clap cannot see. It exits with 2, as those that clap sees do.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(String);

pub fn usage(message: impl ToString) -> anyhow::Error {
    Usage(message.to_string()).into()
}

/// A lookup proved that none of its keys is there. It exits with 3, and is not shown as an error.
#[derive(Debug, thiserror::Error)]
#[error("no key was found")]
pub struct NoneFound;
