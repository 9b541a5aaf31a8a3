//! Takes an offered version one step towards being current: ask for what is missing, or commit.
//!
//! A publisher offers the same outline until it is committed, and each offer does all of this:
//!
//! 1. Register the upload, or join it. Its lease keeps prune away from what it leads to.
//! 2. Read the pages of the manifest or header and the index that the current version lacks. If some
//!    are missing, ask for them.
//! 3. Read back and check each file that differs from the current version. If chunks are missing,
//!    ask for them.
//! 4. Make the version current in one transaction, provided that the lease has held since step 1.
//!    If it has not, chunks may have been pruned after their check, so start over.
//!
//! Offering a version that is already here is how to repair it, so then all of it is read.
//!
//! For a token that is limited to some datasets, what only other datasets hold counts as missing.
//!
//! All that lasts between offers is in the database, so any node can take the next one.

use std::{ops::Range, sync::Arc};

use blindsum_core::{
    FormatError,
    internal::Contents,
    name,
    upload::{Outline, Progress},
};

use super::{
    Replica,
    baseline::Baseline,
    compare::changed_files,
    engine,
    store::{self, Base, Condition, Described, Upload},
    task::{self, blocking},
    verify::{self, missing_chunks},
};

/// More pages than the largest manifest and index come to.
const MOST_PAGES: usize = 1 << 16;

type Result<T> = std::result::Result<T, Error>;

/// Whose stored chunks an upload may use without sending them.
#[derive(Clone, Copy, PartialEq)]
pub enum Reuse {
    AnyDataset,
    OwnDataset,
}

/// Why an offer came to nothing.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    // The offer is not allowed.
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error("the outline has too many pages; make them 8 KiB or more")]
    TooManyPages,

    // A step refused it, or failed.
    #[error(transparent)]
    Verify(#[from] verify::Error),
    #[error(transparent)]
    Engine(#[from] engine::Error),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Task(#[from] task::Failed),
}

impl Error {
    /// Whether the fault lies with the offer, so that its upload is not worth keeping.
    fn is_refusal(&self) -> bool {
        match self {
            Self::Format(_) | Self::TooManyPages => true,
            Self::Verify(error) => error.is_refusal(),
            Self::Store(error) => error.is_refusal(),
            Self::Engine(_) | Self::Task(_) => false,
        }
    }
}

impl Replica {
    /// Repeating an offer is harmless, on this node or any other. A commit is noted under the id `token`.
    pub async fn offer(
        &self,
        dataset: &str,
        outline: &Outline,
        base: Base<'_>,
        reuse: Reuse,
        token: &str,
    ) -> Result<Progress> {
        name::check_dataset(dataset)?;
        if outline.pages().count() > MOST_PAGES {
            return Err(Error::TooManyPages);
        }
        // The commit checks this again. Here it spares an upload that could not be committed.
        base.check(self.store.current(dataset).await?, outline.version)?;
        loop {
            let upload = self.store.begin_upload(dataset, outline).await?;
            let outcome = self.advance(&upload, base, reuse, token).await;
            if outcome.as_ref().is_err_and(Error::is_refusal) {
                self.store.abandon(&upload).await?;
            }
            if let Some(progress) = outcome? {
                return Ok(progress);
            }
        }
    }

    /// Gives nothing if the upload has to start over: its lease has ended, or there is no room yet.
    async fn advance(
        &self,
        upload: &Upload<'_>,
        base: Base<'_>,
        reuse: Reuse,
        token: &str,
    ) -> Result<Option<Progress>> {
        let Upload { id, dataset, outline, .. } = *upload;
        if reuse == Reuse::OwnDataset {
            let missing = self.unsent_pages(upload).await?;
            if !missing.is_empty() {
                return Ok(Some(Progress::NeedsPages { upload: id, missing }));
            }
        }
        let baseline = self.baseline(dataset, outline.version).await?;
        let is_repair = self.is_repair(upload, base).await;
        let trusted = baseline.clone().filter(|_| !is_repair);
        let known = trusted.as_ref().map(|trusted| &trusted.paged);
        let sizes = self.store.page_sizes(known, outline).await?;
        // Starting over lets go of the baseline, which may hold the very room that is wanted.
        let Some(charge) = self.engine.room_for_offer(outline, &sizes).await else {
            return Ok(None);
        };
        let contents = match self.store.describe_measured(known, outline, &sizes).await? {
            Described::Whole(paged) => paged.contents,
            Described::Lacks(missing) => {
                return Ok(Some(Progress::NeedsPages { upload: id, missing }));
            }
        };
        self.settings.limits.check_dimensions(contents.dimensions())?;
        let missing = self.lacking_chunks(upload, &contents, trusted, reuse).await?;
        if !missing.is_empty() {
            // What is missing may have gone with the base, and then the base is what to report.
            base.check(self.store.current(dataset).await?, outline.version)?;
            return Ok(Some(Progress::NeedsChunks { upload: id, missing }));
        }

        let summary = contents.description().summary();
        let displaced = match baseline {
            Some(baseline) => baseline.displaced_by(contents.clone(), outline.clone()).await?,
            None => 0,
        };
        let replaced = self.store.current(dataset).await?;
        let is_committed = self.store.commit(upload, &summary, displaced, base, token).await?;
        if !is_committed {
            return Ok(None);
        }
        self.engine.take_over(dataset, contents, charge).await;
        if let (Some(preloader), Some(replaced)) = (&self.preloader, replaced) {
            preloader.follow_commit(dataset, replaced);
        }
        tracing::info!("{dataset} is now at version {}", outline.version.short());
        Ok(Some(Progress::Committed))
    }

    /// Whether an earlier version is offered again, to have all of it checked. An edit or a
    /// conditional offer that leads back to one is only a change.
    async fn is_repair(&self, upload: &Upload<'_>, base: Base<'_>) -> bool {
        matches!(base, Base::Matching(Condition::Always))
            && self.store.find_version(upload.dataset, upload.outline.version).await.is_ok()
    }

    /// Checks the files that differ from `trusted`, and gives the positions of the chunks to ask for.
    async fn lacking_chunks(
        &self,
        upload: &Upload<'_>,
        contents: &Arc<Contents>,
        mut trusted: Option<Arc<Baseline>>,
        reuse: Reuse,
    ) -> Result<Vec<Range<u64>>> {
        // The pages are all there, so any later sweep can tell which chunks to keep.
        self.store.outwait_sweep().await?;
        // An earlier sweep may have taken those of a version that has gone since it was current.
        if let Some(baseline) = &trusted
            && self.store.find_version(upload.dataset, baseline.id).await.is_err()
        {
            trusted = None;
        }
        let offered = contents.clone();
        let compare = move || changed_files(&offered, trusted.as_deref().map(Baseline::contents));
        let files = blocking(compare).await?;
        if reuse == Reuse::OwnDataset {
            self.store.note_pages(upload.id).await?;
            let unsent = self.unsent_chunks(upload, contents.clone(), files.clone()).await?;
            if !unsent.is_empty() {
                return Ok(unsent);
            }
        }
        Ok(missing_chunks(&self.store, contents.clone(), files, Some(upload.id)).await?)
    }
}
