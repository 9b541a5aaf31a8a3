//! What the command, the gateway and the Python package need of this crate, beyond its public API.
//!
//! All of it may change with any release. Rust keeps a method with its type, so the internal
//! methods of public types are marked `doc(hidden)` there.

pub mod remedy;

pub use crate::{
    client::{
        Changes, Draft, Mirror, SyncPlan, Updated, outage_first,
        timer::{TIMER_SLACK, sleep_exactly_until},
    },
    disk::{write_all_into, write_atomically_with},
    text::Quoted,
};
