//! Mistakes in the arguments.

/// A mistake in the arguments that clap cannot see. It exits with 2, as those that clap sees do.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(String);

pub fn usage(message: impl ToString) -> anyhow::Error {
    Usage(message.to_string()).into()
}
