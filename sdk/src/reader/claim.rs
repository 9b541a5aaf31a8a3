//! What one replica says of itself and of one dataset.
//!
//! A claim is *whole* if it lists every version. Otherwise it lists the newest few, and answers for
//! some others that it was asked about. Those that it holds are *deep*: older than all that it lists.

use std::{cmp::Ordering, collections::HashMap, sync::Arc};

use blindsum_core::{Digest, protocol::Info};

use crate::Failure;

/// It is cheap to clone.
#[derive(Clone)]
pub struct Claim {
    /// Its place in the policy.
    pub replica: usize,
    pub url: Arc<str>,
    pub info: Arc<Info>,
    pub newest: Option<Digest>,
    /// Each version that it is known to hold, with 0 for the newest.
    ages: Arc<HashMap<Digest, usize>>,
    /// The length of its list. Deep versions have this age or more.
    listed: usize,
    /// The versions that it has answered for, unless it is whole.
    asked: Option<Arc<[Digest]>>,
}

impl Claim {
    /// The whole claim of a replica that lists these `versions`, newest first.
    pub fn new(replica: usize, url: &str, info: Info, versions: &[Digest]) -> Self {
        Self {
            replica,
            url: url.into(),
            info: info.into(),
            newest: versions.first().copied(),
            ages: ages_of(versions.iter().copied()).into(),
            listed: versions.len(),
            asked: None,
        }
    }

    /// Makes this a short list, of a replica that was `asked` about some versions. It holds those in
    /// `held`, which has the newest first.
    #[must_use]
    pub fn answering(self, asked: &[Digest], held: &[Digest]) -> Self {
        let mut ages: HashMap<_, _> = self.listed().collect();
        for (age, &version) in (self.listed..).zip(held) {
            ages.entry(version).or_insert(age);
        }
        Self { ages: ages.into(), asked: Some(asked.into()), ..self }
    }

    /// Takes the answers of a `later` claim about `asked`, and keeps this one's list. So the replicas
    /// are compared as they were at one time, however fast versions come.
    pub(super) fn learn(&mut self, later: &Self, asked: &[Digest]) {
        if self.is_whole() {
            return;
        }
        // A version that has come on top since may or may not have been held before.
        let has_come =
            |id| self.newest.is_some_and(|top| later.compare(id, top) == Some(Ordering::Greater));
        let is_clear = |&id: &Digest| !has_come(id);
        let asked: &[_] = &asked.iter().copied().filter(is_clear).collect::<Vec<_>>();
        let mut held: Vec<_> = asked.iter().copied().filter(|&id| later.holds(id)).collect();
        held.sort_by_key(|version| later.ages[version]);
        *self = self.clone().answering(asked, &held);
    }

    pub fn failure(&self, reason: &str) -> Failure {
        Failure::new(&self.url, reason)
    }

    pub fn holds(&self, version: Digest) -> bool {
        self.ages.contains_key(&version)
    }

    pub(super) fn is_whole(&self) -> bool {
        self.asked.is_none()
    }

    /// Whether it shows either that the replica holds `version`, or that it does not.
    pub(super) fn answers_for(&self, version: Digest) -> bool {
        self.holds(version) || self.asked.as_ref().is_none_or(|asked| asked.contains(&version))
    }

    /// The place of `version` in its list.
    pub(super) fn listed_age(&self, version: Digest) -> Option<usize> {
        self.ages.get(&version).copied().filter(|&age| age < self.listed)
    }

    /// Each version in its list, with its age, in no order.
    pub(super) fn listed(&self) -> impl Iterator<Item = (Digest, usize)> {
        self.held().filter(|&(_, age)| age < self.listed)
    }

    /// Each version that it is known to hold, with its age, in no order.
    pub(super) fn held(&self) -> impl Iterator<Item = (Digest, usize)> {
        self.ages.iter().map(|(&version, &age)| (version, age))
    }

    /// `Greater` if this replica has `a` as newer than `b`, and nothing unless it holds both.
    pub(super) fn compare(&self, a: Digest, b: Digest) -> Option<Ordering> {
        let age_of_a = self.ages.get(&a)?;
        let age_of_b = self.ages.get(&b)?;
        Some(age_of_b.cmp(age_of_a))
    }
}

fn ages_of(versions: impl Iterator<Item = Digest>) -> HashMap<Digest, usize> {
    let mut ages = HashMap::new();
    for (age, version) in versions.enumerate() {
        ages.entry(version).or_insert(age);
    }
    ages
}
