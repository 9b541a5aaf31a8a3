//! HTTP to one replica, which may be hostile: every call is bounded in time and in size.

mod call;
pub mod limit;
mod link;
mod path;
mod pool;
mod proxy;
mod replica;
mod setback;

pub(super) use call::Condition;
pub(super) use link::Link;
pub use replica::Replica;
