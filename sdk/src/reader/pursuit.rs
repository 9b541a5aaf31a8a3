//! Finds a signed version that enough replicas hold, while a mirror may be catching up.
//!
//! The statement that is met first sets the floor. If too few replicas hold its version and it was
//! signed just now, the reader asks again for a while, and takes the newest statement that it has
//! seen by then whose version is held. It goes below the floor only as far as it was allowed to.

use std::{cmp::Reverse, time::Duration};

use blindsum_core::Digest;

use super::{Policy, Shown, Survey, short_lists::question, signed::check_unexpired};
use crate::{Result, Statement};

/// A mirror may still be copying a version that was signed within this many milliseconds.
const RECENT: u64 = 5 * 60 * 1000;

/// How long a reader waits for a mirror, and how often it asks meanwhile.
pub const LONGEST_WAIT: Duration = Duration::from_secs(10);
pub const PAUSE: Duration = Duration::from_millis(200);

/// Which earlier statements may stand in for the latest.
#[derive(Clone, Copy, Default)]
pub enum Fallback {
    #[default]
    None,
    /// Those that were signed no longer ago than this.
    SignedWithin(Duration),
    /// Any. A following handle keeps its own account of the lag.
    Any,
}

pub struct Pursuit {
    dataset: String,
    /// What this reader has accepted before. It never goes below that.
    remembered: Vec<Statement>,
    fallback: Fallback,
    /// The statement that was the latest in the first replies.
    floor: Option<Statement>,
    /// Those that have been shown, highest sequence first.
    shown: Vec<Statement>,
}

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Take(Statement),
    /// Ask again at once, since a short list left open whether a replica holds the version.
    Ask,
    /// Ask again after a pause, if there is time.
    Wait,
    /// Too few replicas hold the version, and waiting would not help.
    GiveUp,
}

impl Pursuit {
    pub fn new(dataset: &str, remembered: Vec<Statement>, fallback: Fallback) -> Self {
        Self { dataset: dataset.into(), remembered, fallback, floor: None, shown: Vec::new() }
    }

    /// The versions to ask about.
    pub fn question(&self) -> Vec<Digest> {
        question(self.floor.iter().chain(&self.shown).map(Statement::version))
    }

    /// The statement that was met first.
    pub fn floor(&self) -> &Statement {
        self.floor.as_ref().expect("the first replies have been heard")
    }

    /// Takes one round of replies, at the time `now` in milliseconds.
    pub fn hear(
        &mut self,
        policy: &Policy,
        survey: &Survey,
        shown: &Shown,
        now: u64,
    ) -> Result<Verdict> {
        let is_first = self.floor.is_none();
        match shown.latest(&self.dataset, &self.remembered, now / 1000) {
            Ok(latest) => {
                self.floor.get_or_insert(latest);
                self.shown.extend(shown.all().cloned());
                self.shown.sort_by_key(|one| (Reverse(one.sequence()), one.version()));
                self.shown.dedup();
            }
            Err(error) if is_first => return Err(error),
            // The replica with the latest statement may have dropped out since.
            Err(_) => {}
        }
        let mut allowed = self.shown.iter().filter(|statement| self.allows(statement, now));
        let can_take_floor = policy.can_serve(survey, self.floor().version());
        let mut in_question = allowed.clone().take(if can_take_floor { 1 } else { usize::MAX });
        if is_first && in_question.any(|one| !survey.answers_for(one.version())) {
            return Ok(Verdict::Ask);
        }
        if let Some(held) = allowed.find(|one| policy.can_serve(survey, one.version())) {
            return Ok(Verdict::Take(held.clone()));
        }
        let is_recent = now.saturating_sub(self.floor().sequence()) <= RECENT;
        let may_come = is_recent && survey.claims.len() >= policy.quorum();
        Ok(if may_come { Verdict::Wait } else { Verdict::GiveUp })
    }

    fn allows(&self, statement: &Statement, now: u64) -> bool {
        let is_passed_by = |other: &Statement| {
            let is_fork =
                other.sequence() == statement.sequence() && other.version() != statement.version();
            is_fork || other.sequence() > statement.sequence()
        };
        if check_unexpired(statement, now / 1000).is_err()
            || self.remembered.iter().any(is_passed_by)
        {
            return false;
        }
        // A sequence from the future has no age.
        let age = now.checked_sub(statement.sequence()).map(Duration::from_millis);
        match self.fallback {
            _ if !is_passed_by(self.floor()) => true,
            Fallback::None => false,
            Fallback::SignedWithin(most) => age.is_some_and(|age| age <= most),
            Fallback::Any => true,
        }
    }
}
