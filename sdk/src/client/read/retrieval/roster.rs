//! The replicas of one retrieval: which are still in use, which lied, and what they were sent.

use std::{
    collections::BTreeSet,
    sync::{Mutex, atomic::AtomicU64},
};

use crate::{
    Client, Error, Event, Failure, Result, Warning,
    client::{Link, read::version::OpenVersion, versions::Claim},
    scheme::{Estimate, Setting, Workload},
};

/// A replica is known by its place among the client's.
pub struct Roster<'a> {
    client: &'a Client,
    holders: &'a [Claim],
    /// With all of the client's replicas.
    workload: Workload,
    standing: Mutex<Standing>,
    pub sent_bytes: AtomicU64,
    pub received_bytes: AtomicU64,
}

struct Standing {
    /// The replicas still in use. A liar stays: dropping it would tell the others that its error
    /// was nonzero, which can depend on its share.
    live: Vec<usize>,
    liars: BTreeSet<usize>,
    warnings: Vec<Warning>,
}

/// The replicas that one plan is made for, with the scheme that suits them.
pub struct Lineup {
    pub replicas: Vec<usize>,
    pub workload: Workload,
    pub estimate: Estimate,
}

impl<'a> Roster<'a> {
    pub fn new(version: &'a OpenVersion, workload: Workload) -> Self {
        let standing = Standing {
            live: version.agreement.holders.iter().map(|claim| claim.replica).collect(),
            liars: BTreeSet::new(),
            warnings: version.warnings().to_vec(),
        };
        Self {
            client: &version.client,
            holders: &version.agreement.holders,
            workload,
            standing: standing.into(),
            sent_bytes: AtomicU64::new(0),
            received_bytes: AtomicU64::new(0),
        }
    }

    pub fn workload(&self) -> &Workload {
        &self.workload
    }

    pub fn link(&self, replica: usize) -> &Link {
        &self.client.links()[replica]
    }

    /// The replicas that are in use now, unless they are too few.
    pub fn lineup(&self) -> Result<Lineup> {
        let replicas = self.standing.lock().unwrap().live.clone();
        let all = self.workload.setting;
        let needed = all.trust.quorum();
        if replicas.len() < needed {
            return Err(Error::Unavailable { needed, failures: self.failures() });
        }
        // Lost replicas use up the spares first. T and B never change.
        let lost = all.replicas - replicas.len();
        let trust = all.trust.spare(all.trust.spare.saturating_sub(lost));
        let setting = Setting { replicas: replicas.len(), trust, ..all };
        let workload = Workload { setting, ..self.workload };
        let estimate = workload.under(self.client.options().scheme)?;
        Ok(Lineup { replicas, workload, estimate })
    }

    pub fn leave_out(&self, replica: usize, failure: Failure) {
        let mut standing = self.standing.lock().unwrap();
        if standing.live.contains(&replica) {
            standing.live.retain(|&live| live != replica);
            self.warn(&mut standing, Warning::LeftOut(failure));
        }
    }

    /// Counts `replica` among the liars, unless that would make them more than B.
    pub fn admit_liar(&self, replica: usize) -> bool {
        let mut standing = self.standing.lock().unwrap();
        let has_room = standing.liars.len() < self.workload.setting.trust.liars;
        if has_room && standing.liars.insert(replica) {
            let warning = Warning::Lied { replica: self.link(replica).url().into() };
            self.warn(&mut standing, warning);
        }
        standing.liars.contains(&replica)
    }

    /// Counts all of `liars`, or fails if they are too many.
    pub fn blame(&self, mut liars: impl Iterator<Item = usize>) -> Result<()> {
        if liars.all(|liar| self.admit_liar(liar)) {
            return Ok(());
        }
        Err(Error::TooManyLiars { allowed: self.workload.setting.trust.liars })
    }

    pub fn warnings(&self) -> Vec<Warning> {
        self.standing.lock().unwrap().warnings.clone()
    }

    /// The addresses of the replicas that held the version, and so were sent shares.
    pub fn asked(&self) -> Vec<String> {
        self.holders.iter().map(|claim| self.link(claim.replica).url().into()).collect()
    }

    /// The addresses of the replicas that lied or were left out.
    pub fn faulty(&self) -> Vec<String> {
        let warnings = self.warnings();
        let is_faulty = |url: &&str| warnings.iter().any(|warning| warning.culprit() == Some(url));
        self.client.links().iter().map(Link::url).filter(is_faulty).map(String::from).collect()
    }

    fn failures(&self) -> Vec<Failure> {
        let failure = |warning| match warning {
            Warning::LeftOut(failure) => Some(failure),
            _ => None,
        };
        self.warnings().into_iter().filter_map(failure).collect()
    }

    fn warn(&self, standing: &mut Standing, warning: Warning) {
        self.client.emit(Event::Warning(warning.clone()));
        standing.warnings.push(warning);
    }
}
