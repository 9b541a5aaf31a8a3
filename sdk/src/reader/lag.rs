//! How far a following handle is behind.
//!
//! The lag runs from the last check at which no replica showed anything newer than the version that
//! is now in use. A mirror may always be a little behind a fast feed, so that no check is clean when
//! it is made. So each check's newest is kept, and the check counts once the handle has passed that.
//!
//! Times are milliseconds on the wall clock, which unlike the other keeps running while a machine sleeps.

use std::{collections::VecDeque, time::Duration};

use blindsum_core::{Digest, internal::Holdings};

use super::{Survey, Version, pursuit::LONGEST_WAIT, short_lists::question};

/// The most checks that are kept. They are spread over the lag that is allowed.
const MOST_PENDING: usize = 16;

/// One check of the replicas.
#[derive(Clone)]
pub struct Sighting {
    pub at: u64,
    pub newest: Newest,
}

/// The newest that any replica showed.
#[derive(Clone)]
pub enum Newest {
    /// The highest sequence.
    Signed(u64),
    /// The version at the top of each list.
    Listed(Vec<Digest>),
}

impl Newest {
    pub fn listed_in(survey: &Survey) -> Self {
        Self::Listed(survey.claims.iter().filter_map(|claim| claim.newest).collect())
    }

    fn is_reached_by(&self, version: &Version) -> bool {
        match self {
            Self::Signed(sequence) => {
                version.statement.as_ref().is_some_and(|own| own.sequence() >= *sequence)
            }
            Self::Listed(tops) => {
                tops.iter().all(|&top| top == version.id || version.is_newer_than(top))
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Lag {
    /// When the version in use was last known to be the newest.
    fresh_at: Option<u64>,
    /// The later checks that showed something newer, oldest first.
    pending: VecDeque<Sighting>,
    /// Whether the last check failed, or showed something newer.
    is_behind: bool,
}

impl Lag {
    /// The versions whose place the next check must show, beside the one `in_use`.
    pub fn question(&self, in_use: Digest) -> Vec<Digest> {
        let tops = self.pending.iter().flat_map(|sighting| match &sighting.newest {
            Newest::Signed(_) => &[][..],
            Newest::Listed(tops) => tops,
        });
        // Half of a question is left for the versions that the check itself will find.
        let mut asked = question([in_use].into_iter().chain(tops.copied()));
        asked.truncate(Holdings::MOST_ASKED / 2);
        asked
    }

    /// Notes the check that gave `version`, which is now in use.
    pub fn note(&mut self, version: &Version, max_lag: Duration) {
        let Some(sighting) = &version.sighting else { return self.note_failure() };
        self.is_behind = !sighting.newest.is_reached_by(version);
        if !self.is_behind {
            self.fresh_at = Some(sighting.at);
            self.pending.clear();
            return;
        }
        let reached = |earlier: &Sighting| earlier.newest.is_reached_by(version);
        if let Some(last) = self.pending.iter().rposition(reached) {
            self.fresh_at = Some(self.pending[last].at);
            self.pending.drain(..=last);
        }
        // With no check to go by, a version was the newest when it was signed.
        let signed_at = version.statement.as_ref().map(|statement| statement.sequence());
        self.fresh_at.get_or_insert(signed_at.unwrap_or(sighting.at).min(sighting.at));

        let spacing = max_lag / MOST_PENDING as u32;
        if self.pending.back().is_none_or(|last| since(last.at, sighting.at) >= spacing) {
            self.pending.push_back(sighting.clone());
        }
        if self.pending.len() > MOST_PENDING {
            // The oldest stays, since it shows how long the handle has been waiting.
            self.pending.remove(1);
        }
    }

    pub fn note_failure(&mut self) {
        self.is_behind = true;
    }

    pub fn is_behind(&self) -> bool {
        self.is_behind
    }

    /// Whether calls must now be refused.
    pub fn exceeds(&self, max_lag: Duration, now: u64) -> bool {
        self.is_behind && self.fresh_at.is_none_or(|fresh_at| since(fresh_at, now) > max_lag)
    }

    /// Whether to check again before refusing a call. A handle that has been idle may have met a
    /// mirror in the middle of a copy, and waits for it as a new reader would.
    pub fn is_worth_waiting(&self, max_lag: Duration, now: u64) -> bool {
        let has_just_fallen_behind =
            |first: &Sighting| since(first.at, now) < LONGEST_WAIT.min(max_lag);
        self.exceeds(max_lag, now) && self.pending.front().is_some_and(has_just_fallen_behind)
    }
}

/// The time from `then` to `now`. A clock that has been set back counts as having moved as far.
pub fn since(then: u64, now: u64) -> Duration {
    Duration::from_millis(now.abs_diff(then))
}
