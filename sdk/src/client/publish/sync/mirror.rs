//! Copies one signed version after another, for as long as a mirror runs.

use std::sync::Arc;

use blindsum_core::internal::Contents;

use super::Task;
use crate::{Client, Published, Result};

/// Keeps the replicas of one dataset at the version that was signed last.
pub struct Mirror {
    client: Client,
    dataset: String,
    /// The version that was copied last. Most pages of the next one are among its own.
    known: Option<Arc<Contents>>,
}

impl Mirror {
    /// The `client` must name the publisher's key.
    pub fn new(client: Client, dataset: String) -> Self {
        Self { client, dataset, known: None }
    }

    /// Copies the version that is signed now, to its end. It gives nothing if there was no need.
    ///
    /// A replica that holds that version keeps any unsigned one above it, which may be an update that
    /// is about to be signed.
    pub async fn catch_up(&mut self) -> Result<Option<Published>> {
        let mut plan = self.client.plan_sync(&self.dataset, None, 0).await?;
        for (place, claim) in plan.survey.claims.iter().enumerate() {
            let is_in_place = claim.newest == Some(plan.version) || plan.unsigned[place].is_some();
            plan.tasks[place] = match plan.tasks[place] {
                Task::CopyIfAllowed => Task::Done,
                Task::Copy if is_in_place && claim.holds(plan.version) => Task::Attach,
                other => other,
            };
        }
        if plan.survey.failures.is_empty() && plan.tasks.iter().all(|task| *task == Task::Done) {
            return Ok(None);
        }
        plan.run_from(&mut self.known).await.map(Some)
    }
}
