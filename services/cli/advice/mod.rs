//! Puts the SDK's errors in the words of the command line.
//!
//! The SDK speaks to a programmer, and knows no flag or command. They are added here, by the type
//! of the error.

pub mod keys;
pub mod records;
mod remedy;
mod scheme;
pub mod table;
pub mod weights;

pub use remedy::words;

/// What to show for `error`: each of its causes, outermost first.
pub fn explain(error: &anyhow::Error) -> String {
    let causes: Vec<_> = error.chain().map(describe).collect();
    causes.join(": ") + scheme::flag_for(error)
}

fn describe(cause: &(dyn std::error::Error + 'static)) -> String {
    if let Some(text) = table::describe(cause) {
        return text;
    }
    match cause.downcast_ref::<blindsum_sdk::Error>() {
        Some(error) => error.worded(words),
        None => cause.to_string(),
    }
}
