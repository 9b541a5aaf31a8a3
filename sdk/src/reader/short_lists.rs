//! When short lists of versions are enough for the vote.
//!
//! A short list does not show that a replica lacks a version. So the winner of a vote on short lists
//! stands only if every replica has answered for each *rival*: a version that could beat the winner
//! if it had more holders. A version beats another if most of those that hold both have it as the
//! newer, and a tie goes to the one that stands higher in some list. So the rivals are those that
//! stand above the winner in a list, or as high in any list as the winner does at best.

use blindsum_core::{Digest, internal::Holdings};

use super::{Claim, Survey};

impl Survey {
    /// Whether [`newest`](Self::newest) gives what it would with whole lists.
    pub fn is_conclusive(&self, vouchers: usize) -> bool {
        if self.claims.iter().all(Claim::is_whole) {
            return true;
        }
        let Some(winner) = self.newest(vouchers) else { return false };
        let Some(rivals) = self.rivals(winner, vouchers) else { return false };
        // Votes can run in a circle, whose outcome turns on versions that no list has answered for.
        // So the winner must beat each candidate that comes before it, and lose to no rival.
        let is_beaten =
            |rival| self.holders(rival).count() < vouchers || self.vote(winner, rival).is_ge();
        let mut earlier =
            self.candidates(vouchers).into_iter().take_while(|&other| other != winner);
        rivals.into_iter().all(|rival| self.answers_for(rival) && is_beaten(rival))
            && earlier.all(|other| self.vote(winner, other).is_gt())
    }

    /// Whether it shows of every replica whether that holds `version`.
    pub fn answers_for(&self, version: Digest) -> bool {
        self.claims.iter().all(|claim| claim.answers_for(version))
    }

    /// The rivals of `winner`, and itself. There are none to give if they may lie beyond a list.
    fn rivals(&self, winner: Digest, vouchers: usize) -> Option<Vec<Digest>> {
        // Any rival needs a second holder, which has the winner on top and so ties the vote.
        let dissenters = self.claims.iter().filter(|claim| claim.newest != Some(winner));
        if vouchers > 1 && dissenters.count() <= 1 {
            return Some(self.claims.iter().filter_map(|claim| claim.newest).collect());
        }
        let ages = self.holders(winner).map(|claim| claim.listed_age(winner));
        let best = ages.collect::<Option<Vec<_>>>()?.into_iter().min()?;
        let mut rivals = Vec::new();
        for claim in &self.claims {
            let lowest = claim.listed_age(winner).unwrap_or(best);
            rivals.extend(claim.listed().filter(|&(_, age)| age <= lowest).map(|(id, _)| id));
        }
        Some(rivals)
    }

    /// What to ask every replica about next: `also`, and then the versions highest in any list.
    pub fn open_questions(&self, also: &[Digest]) -> Vec<Digest> {
        let mut listed: Vec<_> = self.claims.iter().flat_map(Claim::listed).collect();
        listed.sort_unstable_by_key(|&(version, age)| (age, version));
        question(also.iter().copied().chain(listed.into_iter().map(|(version, _)| version)))
    }

    /// Adds what a `later` survey says about the versions that it `asked` about.
    pub fn learn(&mut self, later: &Self, asked: &[Digest]) {
        self.received_bytes += later.received_bytes;
        for claim in &mut self.claims {
            if let Some(answer) = later.claims.iter().find(|other| other.replica == claim.replica) {
                claim.learn(answer, asked);
            }
        }
    }
}

/// The first distinct `versions`, as many as one request may ask about.
pub(super) fn question(versions: impl IntoIterator<Item = Digest>) -> Vec<Digest> {
    let mut asked = Vec::new();
    for version in versions {
        if asked.len() == Holdings::MOST_ASKED {
            break;
        }
        if !asked.contains(&version) {
            asked.push(version);
        }
    }
    asked
}
