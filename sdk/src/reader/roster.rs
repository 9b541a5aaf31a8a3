//! The replicas of one retrieval: which are still in use, which lied, and what they were sent.

use std::{collections::BTreeSet, sync::Arc};

use super::{Admitted, Functions, Outcome, Report, pace::Pace};
use crate::{
    Error, Failure, Result, Warning,
    scheme::{Estimate, Setting, Workload},
};

pub struct Roster {
    version: Admitted,
    functions: Arc<Functions>,
    /// With all of the policy's replicas.
    workload: Workload,
    /// The replicas still in use. A liar stays: dropping it would tell the others that its error
    /// was nonzero, which can depend on its share.
    live: Vec<usize>,
    /// The last replicas that were enough. The final steps can each lose one more, yet all succeed.
    last_enough: Vec<usize>,
    liars: BTreeSet<usize>,
    warnings: Vec<Warning>,
    /// How many of the warnings the user has been given.
    told: usize,
    /// Whether the symbols that were decoded beyond the results' ends were all zero.
    pub zero_past_end: bool,
    pub(super) sent_bytes: u64,
    pub(super) received_bytes: u64,
}

/// All that a plan is made from: the replicas in use, and the scheme that suits them.
pub struct Lineup {
    pub(super) version: Admitted,
    pub(super) functions: Arc<Functions>,
    pub(super) replicas: Vec<usize>,
    pub(super) workload: Workload,
    pub(super) estimate: Estimate,
}

impl Roster {
    pub fn new(version: &Admitted, functions: Functions) -> Result<Self> {
        let live: Vec<_> = version.holders.iter().map(|claim| claim.replica).collect();
        Ok(Self {
            version: version.clone(),
            workload: functions.workload(version)?,
            functions: functions.into(),
            last_enough: live.clone(),
            live,
            liars: BTreeSet::new(),
            warnings: version.warnings.to_vec(),
            told: version.warnings.len(),
            zero_past_end: true,
            sent_bytes: 0,
            received_bytes: 0,
        })
    }

    pub fn workload(&self) -> &Workload {
        &self.workload
    }

    pub fn result_count(&self) -> usize {
        self.functions.units() * self.workload.sums_in_unit() as usize
    }

    /// The pace that suits the replicas. One that can take no query at all is left out.
    pub fn pace(&mut self) -> Result<Pace> {
        let Lineup { workload, estimate, .. } = self.lineup()?;
        let pace = Pace::new(&self.version, workload, estimate, self.functions.units());
        for (replica, failure) in &pace.unfit {
            self.leave_out(*replica, failure.clone());
        }
        Ok(pace)
    }

    /// The replicas that are in use now, unless they are too few.
    pub fn lineup(&self) -> Result<Lineup> {
        self.lineup_of(&self.live)
    }

    fn lineup_of(&self, replicas: &[usize]) -> Result<Lineup> {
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
        Ok(Lineup {
            version: self.version.clone(),
            functions: self.functions.clone(),
            replicas: replicas.into(),
            workload,
            estimate: workload.under(self.version.policy.scheme)?,
        })
    }

    pub(super) fn url(&self, replica: usize) -> &str {
        &self.version.policy.replicas[replica]
    }

    pub(super) fn leave_out(&mut self, replica: usize, failure: Failure) {
        if !self.live.contains(&replica) {
            return;
        }
        self.live.retain(|&live| live != replica);
        self.warnings.push(Warning::LeftOut(failure));
        if self.lineup().is_ok() {
            self.last_enough.clone_from(&self.live);
        }
    }

    /// Counts `replica` among the liars, unless that would make them more than B.
    pub(super) fn admit_liar(&mut self, replica: usize) -> bool {
        let has_room = self.liars.len() < self.workload.setting.trust.liars;
        if has_room && self.liars.insert(replica) {
            self.warnings.push(Warning::Lied { replica: self.url(replica).into() });
        }
        self.liars.contains(&replica)
    }

    /// Takes note of what decoding one step showed. It fails if the liars are now too many.
    pub fn record(&mut self, outcome: &Outcome) -> Result<()> {
        self.zero_past_end &= outcome.zero_past_end;
        if outcome.liars.iter().all(|&liar| self.admit_liar(liar)) {
            return Ok(());
        }
        Err(Error::TooManyLiars { allowed: self.workload.setting.trust.liars })
    }

    /// The warnings that have come since the last call.
    pub fn news(&mut self) -> Vec<Warning> {
        let told = std::mem::replace(&mut self.told, self.warnings.len());
        self.warnings[told..].into()
    }

    fn failures(&self) -> Vec<Failure> {
        let failure = |warning: &Warning| match warning {
            Warning::LeftOut(failure) => Some(failure.clone()),
            _ => None,
        };
        self.warnings.iter().filter_map(failure).collect()
    }

    /// The account of a retrieval whose steps have all been taken.
    pub fn report(&self) -> Result<Report> {
        let Lineup { workload, estimate, .. } = self.lineup_of(&self.last_enough)?;
        let functions = self.functions.count();
        let is_faulty =
            |url: &&String| self.warnings.iter().any(|warning| warning.culprit() == Some(url));
        Ok(Report {
            version: self.version.id,
            field: workload.setting.field,
            scheme: estimate.scheme,
            replicas: workload.setting.replicas,
            functions,
            groups: workload.groups,
            shards: workload.shards().len(),
            layers: estimate.shape.layers,
            rows: estimate.shape.rows,
            rate: estimate.shape.rate(),
            capacity: workload.setting.capacity(),
            setup_bytes: self.version.setup_bytes,
            sent_bytes: self.sent_bytes,
            received_bytes: self.received_bytes,
            bound_bytes: workload.bound_bytes() * functions as u64,
            dataset_bytes: workload.total_bytes,
            asked: self.version.holders.iter().map(|claim| claim.url.to_string()).collect(),
            faulty: self.version.policy.replicas.iter().filter(is_faulty).cloned().collect(),
            warnings: self.warnings.clone(),
        })
    }
}
