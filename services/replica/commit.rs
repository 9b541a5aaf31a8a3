//! Takes an offered version one step towards being current: ask for what is missing, or commit.

use std::sync::Arc;

use blindsum_core::{
    Digest, name,
    upload::{Outline, Progress},
};

use super::{
    Error, Replica, Result, blocking,
    engine::Version,
    store::{Base, Description, Upload},
    verify::{changed_files, missing_chunks},
};

/// More pages than the largest manifest and index come to.
const MOST_PAGES: usize = 1 << 16;

impl Replica {
    /// Repeating an offer is harmless, on this node or any other.
    pub async fn offer(&self, dataset: &str, outline: &Outline, base: Base) -> Result<Progress> {
        name::check_dataset(dataset)?;
        if outline.pages().count() > MOST_PAGES {
            return Err(Error::invalid("the outline has too many pages; make them 8 KiB or more"));
        }
        loop {
            let upload = self.store.begin_upload(dataset, outline).await?;
            let outcome = self.advance(&upload, base).await;
            if outcome.as_ref().is_err_and(|error| error.status.is_client_error()) {
                self.store.abandon(&upload).await?;
            }
            if let Some(progress) = outcome? {
                return Ok(progress);
            }
        }
    }

    /// Gives nothing if the upload's lease ended meanwhile, so that it has to start over.
    async fn advance(&self, upload: &Upload<'_>, base: Base) -> Result<Option<Progress>> {
        let Upload { id, dataset, outline, .. } = *upload;
        let inventory = match self.store.describe(outline).await? {
            Description::Whole(inventory) => Arc::new(inventory),
            Description::Lacks(missing) => {
                return Ok(Some(Progress::NeedsPages { upload: id, missing }));
            }
        };
        self.settings.limits.check_files(inventory.manifest())?;
        // The pages are all there, so any later sweep can tell which chunks to keep.
        self.store.outwait_sweep().await?;

        let (new, old) = (inventory.clone(), self.trusted_version(dataset, outline.version).await?);
        let files =
            blocking(move || Ok(changed_files(&new, old.as_ref().map(|old| &old.inventory))));
        let missing =
            missing_chunks(&self.store, inventory.clone(), files.await?, Some(id)).await?;
        if !missing.is_empty() {
            // What is missing may have gone with the base, and then the base is what to report.
            base.check(self.store.current(dataset).await?)?;
            return Ok(Some(Progress::NeedsChunks { upload: id, missing }));
        }
        if !self.store.commit(upload, inventory.manifest(), base).await? {
            return Ok(None);
        }
        tracing::info!("{dataset} is now at version {}", outline.version.short());
        Ok(Some(Progress::Committed))
    }

    /// The version whose files need no second check: the current one, unless `offered` is already
    /// here. Offering a version again is how to have all of it checked and repaired.
    async fn trusted_version(
        &self,
        dataset: &str,
        offered: Digest,
    ) -> Result<Option<Arc<Version>>> {
        if self.store.find_version(dataset, offered).await.is_ok() {
            return Ok(None);
        }
        let Some(current) = self.store.current(dataset).await? else { return Ok(None) };
        Ok(self.engine.version(dataset, current).await.ok())
    }
}
