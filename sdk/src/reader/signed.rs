//! Which of the publishers' statements counts, and which sequence a new one needs.

use std::cmp::Reverse;

use blindsum_core::Digest;

use super::Claim;
use crate::{Distrust, Error, Failure, PublisherKey, Result, Statement, Warning};

/// Checking a signature takes time, so a hostile replica gets no more checked than it may list.
const MOST_NOTES: usize = 32;

/// A century in milliseconds. No clock is slower, and a key that signs further ahead than this is
/// trying to leave no room for its successor.
const LONGEST_LEAD: u64 = 100 * 365 * 24 * 3600 * 1000;

/// The statements that the replicas show.
pub struct Shown {
    /// One for every replica, each with its place in the policy.
    pub replies: Vec<(usize, Result<Vec<Statement>, Failure>)>,
}

/// The statements among `notes` that are about `dataset`, and by one of `keys` if there are any.
pub fn valid_statements(notes: &[String], keys: &[PublisherKey], dataset: &str) -> Vec<Statement> {
    let valid = notes.iter().take(MOST_NOTES).filter_map(|note| note.parse::<Statement>().ok());
    let counts = |statement: &Statement| {
        statement.dataset() == dataset && (keys.is_empty() || keys.contains(&statement.publisher()))
    };
    valid.filter(counts).collect()
}

impl Shown {
    pub fn all(&self) -> impl Iterator<Item = &Statement> + Clone {
        self.replies.iter().filter_map(|(_, reply)| reply.as_ref().ok()).flatten()
    }

    fn reply(&self, replica: usize) -> Option<&Result<Vec<Statement>, Failure>> {
        self.replies.iter().find(|(place, _)| *place == replica).map(|(_, reply)| reply)
    }

    /// Why `replica` showed nothing, if its request failed.
    pub fn failure(&self, replica: usize) -> Option<&Failure> {
        self.reply(replica)?.as_ref().err()
    }

    pub fn failures(&self) -> Vec<Failure> {
        self.replies.iter().filter_map(|(_, reply)| reply.clone().err()).collect()
    }

    /// The statements that `replica` showed.
    pub fn of(&self, replica: usize) -> &[Statement] {
        self.reply(replica).and_then(|reply| reply.as_deref().ok()).unwrap_or_default()
    }

    /// The current version of a replica, unless one of the statements is about it.
    pub fn unsigned_top(&self, claim: &Claim) -> Option<Digest> {
        claim.newest.filter(|&top| self.all().all(|statement| statement.version() != top))
    }

    /// Each distinct statement, highest sequence first. It is an error if no replica replied.
    pub fn into_sorted(self) -> Result<Vec<Statement>> {
        if self.replies.iter().all(|(_, reply)| reply.is_err()) {
            return Err(Error::Unavailable { needed: 1, failures: self.failures() });
        }
        let mut statements: Vec<_> = self.all().cloned().collect();
        statements.sort_by_key(|one| (Reverse(one.sequence()), one.publisher(), one.version()));
        statements.dedup();
        Ok(statements)
    }

    /// The [`highest`](Self::highest) statement, unless it has expired by `now`, in seconds.
    pub fn latest(&self, dataset: &str, seen: &[Statement], now: u64) -> Result<Statement> {
        let latest = self.highest(dataset, seen)?;
        check_unexpired(&latest, now)?;
        Ok(latest)
    }

    /// The statement on which an update builds. One that has expired will do only if it is among
    /// those that the publisher has `signed` itself, or a rollback would come out freshly signed.
    pub fn base(&self, dataset: &str, signed: &[Statement], now: u64) -> Result<Statement> {
        let base = self.highest(dataset, signed)?;
        if !signed.contains(&base) {
            check_unexpired(&base, now)?;
        }
        Ok(base)
    }

    /// The statement with the highest sequence that any replica shows. It is held against those that
    /// were `seen` before. Whatever is wrong with it is an error, and no reason to take another.
    fn highest(&self, dataset: &str, seen: &[Statement]) -> Result<Statement> {
        let Some(latest) = self.all().max_by_key(|statement| statement.sequence()) else {
            let failures = self.failures();
            if failures.is_empty() {
                return Err(untrusted(dataset, Distrust::Unsigned));
            }
            return Err(Error::Unavailable { needed: self.replies.len(), failures });
        };
        for other in self.all().chain(seen) {
            if other.sequence() > latest.sequence() {
                return Err(untrusted(dataset, Distrust::RolledBack));
            }
            if other.sequence() == latest.sequence() && other.version() != latest.version() {
                return Err(untrusted(dataset, Distrust::Forked));
            }
        }
        Ok(latest.clone())
    }

    /// The highest sequence up to `most` that every replica reaches.
    fn reached_by_all(&self, most: u64) -> Option<u64> {
        let highest = |reply: &Result<Vec<Statement>, _>| {
            let sequences = reply.iter().flatten().map(Statement::sequence);
            sequences.filter(|&sequence| sequence <= most).max()
        };
        self.replies.iter().map(|(_, reply)| highest(reply)).min().flatten()
    }
}

pub(super) fn check_unexpired(statement: &Statement, now: u64) -> Result<()> {
    if statement.expires().is_some_and(|time| time <= now) {
        return Err(untrusted(statement.dataset(), Distrust::Expired));
    }
    Ok(())
}

fn untrusted(dataset: &str, distrust: Distrust) -> Error {
    Error::Untrusted { name: dataset.into(), distrust }
}

/// The sequence with which `signer` should sign, and a warning if another key's stays above it.
///
/// It is the `clock` in milliseconds, so that a publisher needs no state, unless the clock is behind
/// an earlier statement. That may be by a key which is being replaced. One operator could also make
/// up a key, to drive the sequence into the future. So a statement `by_anyone` counts only as far as
/// every replica goes, while one `by_own`, which is by the signer or a key that it names, needs one.
pub fn next_sequence(
    signer: PublisherKey,
    by_own: &Shown,
    by_anyone: &Shown,
    clock: u64,
) -> (u64, Option<Warning>) {
    let most = clock + LONGEST_LEAD;
    let counts = |earlier: &&Statement| earlier.publisher() == signer || earlier.sequence() <= most;
    let own = by_own.all().filter(counts).map(Statement::sequence);
    let passed = own.chain(by_anyone.reached_by_all(most));
    let sequence = passed.map(|earlier| earlier + 1).fold(clock, u64::max);
    let higher = by_anyone.all().find(|other| other.sequence() >= sequence);
    (sequence, higher.map(|other| Warning::Outranked(other.publisher())))
}
