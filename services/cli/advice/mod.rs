//! Puts the SDK's errors in the words of the command line.
//!
//! The SDK speaks to a programmer, and knows no flag or command. They are added here, by the type
//! of the error.

pub mod table;

/// What to show for `error`: each of its causes, outermost first.
pub fn explain(error: &anyhow::Error) -> String {
    let causes: Vec<_> = error.chain().map(describe).collect();
    causes.join(": ")
}

fn describe(cause: &(dyn std::error::Error + 'static)) -> String {
    table::describe(cause).unwrap_or_else(|| cause.to_string())
}
