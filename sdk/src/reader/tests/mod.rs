//! The reader's decisions, against simulated replicas that lag, vanish and lie. A seed settles who
//! does which, and in what order the replies come.

mod burdens;
mod lags;
mod retrievals;
mod short_lists;
mod statements;
mod votes;

use blindsum_core::{
    Digest,
    internal::Dimensions,
    protocol::{Info, Limits},
};

use super::{Agreement, Claim, Policy, Version};
use crate::{Failure, Trust};

fn url(replica: usize) -> String {
    format!("https://{replica}.example")
}

fn policy(replicas: usize, trust: Trust) -> Policy {
    Policy { replicas: (0..replicas).map(url).collect(), trust, scheme: None }
}

fn info(replica: usize) -> Info {
    Info::new(format!("replica {replica}"), Limits::default())
}

fn silence(replica: usize) -> Failure {
    Failure::new(&url(replica), "no reply")
}

/// The id of the `number`th version.
fn id(number: usize) -> Digest {
    Digest::of(&number.to_le_bytes())
}

/// A version that is held by one replica for each of `infos`.
fn held(dimensions: Dimensions, trust: Trust, infos: Vec<Info>) -> Version {
    let policy = policy(infos.len(), trust);
    let claim = |(replica, info)| Claim::new(replica, &url(replica), info, &[id(0)]);
    let holders = infos.into_iter().enumerate().map(claim).collect();
    let agreement = Agreement { version: id(0), holders, warnings: Vec::new(), received_bytes: 0 };
    Version::new(policy, "d", agreement, dimensions)
}
