//! Takes an offered version one step towards being current: ask for what is missing, or commit.

use std::sync::Arc;

use blindsum_core::{
    Digest, Kind, name,
    upload::{Inventory, Outline, Progress},
};

use super::{
    Error, Replica, Result, blocking,
    engine::Version,
    store::{Base, Description},
    verify::missing_chunks,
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
        let upload = self.store.begin_round(dataset, outline).await?;
        let progress = self.advance(upload, dataset, outline, base).await;
        if progress.as_ref().is_err_and(|error| error.status.is_client_error()) {
            self.store.abandon(upload).await?;
        }
        progress
    }

    async fn advance(
        &self,
        upload: Digest,
        dataset: &str,
        outline: &Outline,
        base: Base,
    ) -> Result<Progress> {
        let inventory = match self.store.describe(outline).await? {
            Description::Lacks(missing) => return Ok(Progress::NeedsPages { upload, missing }),
            Description::Whole(inventory) => Arc::new(inventory),
        };
        self.settings.limits.check_files(inventory.manifest())?;
        loop {
            // The pages are all there now, so from this round on prune can tell what they lead to.
            self.store.begin_round(dataset, outline).await?;
            let (new, old) =
                (inventory.clone(), self.trusted_version(dataset, outline.version).await?);
            let files =
                blocking(move || Ok(changed_files(&new, old.as_ref().map(|old| &old.inventory))))
                    .await?;
            let missing =
                missing_chunks(&self.store, inventory.clone(), files, Some(upload)).await?;
            if !missing.is_empty() {
                return Ok(Progress::NeedsChunks { upload, missing });
            }
            if self.store.commit(upload, dataset, outline, inventory.manifest(), base).await? {
                tracing::info!("{dataset} is now at version {}", outline.version.short());
                return Ok(Progress::Committed);
            }
            // The upload lost its protection for a while, and perhaps its pages.
            self.store.begin_round(dataset, outline).await?;
            if let Description::Lacks(missing) = self.store.describe(outline).await? {
                return Ok(Progress::NeedsPages { upload, missing });
            }
        }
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

/// The files of `new` that are not in `old` with the same entry and the same chunks.
fn changed_files(new: &Inventory, old: Option<&Inventory>) -> Vec<usize> {
    let (manifest, mut next) = (new.manifest(), 0);
    let all = 0..manifest.file_count();
    let Some(old) = old.filter(|old| old.manifest().kind() == manifest.kind()) else {
        return all.collect();
    };
    let is_unchanged = |index: usize, next: &mut usize| {
        let (file, earlier) = (manifest.file(index), old.manifest());
        // Files mostly come in the same order as before. A table has no index of names to fall back on.
        let was = if *next < earlier.file_count() && earlier.file(*next).name == file.name {
            *next
        } else if manifest.kind() == Kind::Table {
            return None;
        } else {
            earlier.find(file.name)?
        };
        *next = was + 1;
        let hashes =
            |inventory, file| Inventory::chunks(inventory, file, 0..u64::MAX).map(|c| c.hash);
        Some(earlier.file(was) == file && hashes(old, was).eq(hashes(new, index)))
    };
    all.filter(|&index| is_unchanged(index, &mut next) != Some(true)).collect()
}
