//! Every decision that a reader takes, as functions of values. Nothing here does I/O, reads a clock
//! or waits: `client` brings the replies and the time, and sends what it is given.
//!
//! Each replica makes a `claim`, and together they are a `survey`. Opening a dataset either votes on
//! that (`agree`, `short_lists`), or goes in `pursuit` of what was `signed` last. That gives a
//! `version`, and a following handle keeps an account of its `lag`.
//!
//! A retrieval is first admitted, which weighs each replica's `burden`. Its `pace` then cuts its
//! `functions` into steps, and each `attempt` at a step goes to the replicas that are still on the
//! `roster`. The results must pass a `check`. A `lookup` turns keys into functions beforehand, and
//! searches the results afterwards.

mod agree;
mod attempt;
mod burden;
pub mod check;
mod claim;
mod functions;
mod lag;
mod lookup;
mod pace;
mod policy;
mod probes;
mod pursuit;
mod report;
mod results;
mod roster;
mod short_lists;
mod signed;
mod survey;
#[cfg(test)]
mod tests;
mod version;
mod warning;

pub use agree::Agreement;
pub use attempt::{Attempt, Outcome, Progress, Share};
pub use burden::{Admitted, Demand};
pub use claim::Claim;
pub use functions::Functions;
pub use lag::{Lag, Newest, Sighting, since};
pub use lookup::Lookup;
pub use pace::Step;
pub use policy::Policy;
pub use probes::Probes;
pub use pursuit::{Fallback, LONGEST_WAIT, PAUSE, Pursuit, Verdict};
pub use report::Report;
pub use results::Results;
pub use roster::Roster;
pub use signed::{Shown, next_sequence, valid_statements};
pub use survey::{Replies, Survey};
pub use version::Version;
pub use warning::Warning;
