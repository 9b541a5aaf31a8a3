//! Brings replicas up to date from each other. They never talk, so all of it passes through here.

mod choose;
mod mirror;

use std::sync::Arc;

use blindsum_core::{Digest, internal::Contents};
use futures_util::future::join_all;
pub use mirror::Mirror;

use super::{
    published::{Published, conclude},
    sign::attach,
    sources::{Sources, pages_of},
    supply::Supply,
    upload::{Outcome, Upload},
};
use crate::{
    Client, Error, Event, Failure, Result, Statement, Warning,
    client::{Condition, Link},
    failure::Cause,
    internal::remedy::Remedy,
    reader::{Claim, Survey},
};

/// A version to copy, and what to do with each replica.
pub struct SyncPlan {
    client: Client,
    dataset: String,
    version: Digest,
    statement: Option<Statement>,
    survey: Survey,
    /// One for each claim of the survey.
    tasks: Vec<Task>,
    /// For each claim, the unsigned version that the signed one would displace.
    unsigned: Vec<Option<Digest>>,
    doubt: Option<Warning>,
}

#[derive(Clone, Copy, PartialEq)]
enum Task {
    Copy,
    /// It holds the version and its statement, so it is good enough if our token may not change it.
    CopyIfAllowed,
    /// It lacks only the statement.
    Attach,
    Done,
    /// Leave it as it is, and say why.
    Spare(&'static str),
}

impl Client {
    /// Makes one version of `dataset` current on every replica, copying what each lacks from the others.
    ///
    /// The version is `pinned`, or else the one that the publisher signed last, whose statement is
    /// copied too. A replica that already has both is only read from, so a mirror token will do for it.
    /// A newer version that is unsigned gives way to it, with a warning.
    ///
    /// With neither, it is the newest that at least half of all replicas hold, and more than
    /// [`Trust::liars`](crate::Trust::liars). It then replaces only a version that as many list as
    /// older. With two replicas either one's word is enough, which brings [`Warning::OneVoice`].
    ///
    /// Only a pinned version goes to a replica that has deleted the dataset.
    pub async fn sync(&self, dataset: &str, pinned: Option<Digest>) -> Result<Published> {
        self.plan_sync(dataset, pinned, self.trust().liars).await?.run().await
    }
}

impl SyncPlan {
    /// What the user should know before the plan is run.
    pub fn doubt(&self) -> Option<&Warning> {
        self.doubt.as_ref().filter(|_| {
            self.survey
                .claims
                .iter()
                .zip(&self.tasks)
                .any(|(claim, task)| *task == Task::Copy && !claim.holds(self.version))
        })
    }

    /// A warning for each replica whose unsigned version would give way, if our token may change it.
    pub fn displacements(&self) -> Vec<Warning> {
        self.survey.claims.iter().filter_map(|claim| self.displacement(claim)).collect()
    }

    fn displacement(&self, claim: &Claim) -> Option<Warning> {
        let place = self.survey.claims.iter().position(|other| other.replica == claim.replica)?;
        Some(Warning::displaced(claim, self.unsigned[place]?))
    }

    /// Copies the version, to all replicas side by side.
    pub async fn run(self) -> Result<Published> {
        self.run_from(&mut None).await
    }

    /// Copies the version, whose contents then take the place of those that are `known`.
    async fn run_from(self, known: &mut Option<Arc<Contents>>) -> Result<Published> {
        if let Some(doubt) = self.doubt() {
            self.client.emit(Event::Warning(doubt.clone()));
        }
        let links = self.client.links();
        let holders: Vec<_> =
            self.survey.holders(self.version).map(|claim| self.link(claim)).collect();
        let sources = Sources::new(holders.clone());
        let supply = Supply::Replicas(&sources);
        let mut outcomes: Vec<_> = links.iter().map(|link| self.before_any_copy(link)).collect();
        let mut left: Vec<_> = self.survey.claims.iter().zip(self.tasks.iter().copied()).collect();
        let mut published: Option<Published> = None;
        let mut unreadable = Vec::new();

        // Only a commit can tell that a source's index is false, so each source gets a turn.
        for source in holders {
            let at_hand = known.as_deref().map(pages_of).unwrap_or_default();
            let fetched = sources.contents(source, &self.dataset, self.version, &at_hand);
            let contents = match fetched.await {
                Ok(contents) => Arc::new(contents),
                Err(failure) => {
                    unreadable.push(failure);
                    continue;
                }
            };
            *known = Some(contents.clone());
            let upload = Upload::new(&self.client, &self.dataset, contents.clone(), &supply);
            let copies = left.iter().map(|&(claim, task)| self.perform(&upload, claim, task));
            for (&(claim, _), outcome) in left.iter().zip(join_all(copies).await) {
                outcomes[claim.replica] = outcome?;
            }
            let earlier = published.map_or(0, |earlier| earlier.sent_bytes);
            published = Some(Published::new(&contents, earlier + upload.sent_bytes()));
            left.retain(|&(claim, task)| is_worth_another_try(task, &outcomes[claim.replica]));
            if left.is_empty() {
                break;
            }
        }
        let published = published.ok_or(Error::Unavailable { needed: 1, failures: unreadable })?;
        conclude(self.version, links, outcomes)?;
        if let Some(statement) = self.statement.clone() {
            self.client.0.seen.remember(statement).await?;
        }
        Ok(published)
    }

    async fn perform(&self, upload: &Upload<'_>, claim: &Claim, task: Task) -> Outcome {
        let link = self.link(claim);
        let copied = match task {
            Task::Done => return Ok(Ok(())),
            Task::Spare(reason) => return Ok(Err(link.failure(reason).advise(Remedy::Pin))),
            Task::Attach => Ok(()),
            Task::Copy | Task::CopyIfAllowed => {
                // Going by a key is no repair, so a version that has come back is not read again.
                let condition =
                    self.statement.as_ref().and(claim.newest).map(|_| Condition::HasDataset);
                upload.to(link, &claim.info, condition).await?
            }
        };
        if copied.is_ok() && task != Task::Attach {
            self.client.warn(self.displacement(claim).as_slice());
        }
        Ok(match (copied, &self.statement) {
            (Err(failure), _)
                if task == Task::CopyIfAllowed && failure.cause == Cause::Forbidden =>
            {
                Ok(())
            }
            (Ok(()), Some(statement)) => match attach(link, statement, None).await {
                // The publisher has been quicker, and has given it a later statement.
                Err(failure) if failure.cause == Cause::Overtaken => Ok(()),
                attached => attached,
            },
            (copied, _) => copied,
        })
    }

    fn before_any_copy(&self, link: &Link) -> Result<(), Failure> {
        let unreachable = self.survey.failures.iter().find(|failure| failure.replica == link.url());
        Err(unreachable.cloned().unwrap_or_else(|| link.failure("was not tried")))
    }

    fn link(&self, claim: &Claim) -> &Link {
        &self.client.links()[claim.replica]
    }
}

/// Another source's index may do better, but not for a replica that hangs.
fn is_worth_another_try(task: Task, outcome: &Result<(), Failure>) -> bool {
    let has_failed = outcome.as_ref().is_err_and(|failure| failure.cause != Cause::NoReply);
    has_failed && matches!(task, Task::Copy | Task::CopyIfAllowed)
}
