//! Brings replicas up to date from each other. They never talk, so all of it passes through here.

mod choose;

use std::sync::Arc;

use blindsum_core::Digest;
use futures_util::future::join_all;

use super::{
    published::{Published, conclude},
    sign::attach,
    sources::Sources,
    supply::Supply,
    upload::{Outcome, Upload},
};
use crate::{
    Client, Error, Event, Failure, Result, Statement, Warning,
    client::Link,
    failure::Cause,
    reader::{Claim, Survey},
    remedy::Remedy,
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
    doubt: Option<Warning>,
}

#[derive(Clone, Copy, PartialEq)]
enum Task {
    Copy,
    /// It holds the version and its statement, so it is good enough if our token may not change it.
    CopyIfAllowed,
    Done,
    /// Leave it as it is, and say why.
    Spare(&'static str),
}

impl Client {
    /// Makes one version of `dataset` current on every replica, copying what each lacks from the others.
    ///
    /// The version is `pinned`, or else the one that the publisher signed last, whose statement is
    /// copied too. A replica that already has both is only read from, so a mirror token will do for it.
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

    /// Copies the version, to all replicas side by side.
    pub async fn run(self) -> Result<Published> {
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
            let contents = match sources.contents(source, &self.dataset, self.version, None).await {
                Ok(contents) => Arc::new(contents),
                Err(failure) => {
                    unreadable.push(failure);
                    continue;
                }
            };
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
            Task::Copy | Task::CopyIfAllowed => upload.to(link, &claim.info).await?,
        };
        Ok(match (copied, &self.statement) {
            (Err(failure), _)
                if task == Task::CopyIfAllowed && failure.cause == Cause::Forbidden =>
            {
                Ok(())
            }
            (Ok(()), Some(statement)) => attach(link, statement).await,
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
