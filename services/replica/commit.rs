//! Takes an offered version one step towards being current: ask for what is missing, or commit.
//!
//! A publisher offers the same outline until it is committed, and each offer does all of this:
//!
//! 1. Register the upload, or join it. Its lease keeps prune away from what it leads to.
//! 2. Read the pages of the manifest or header and the index. If some are missing, ask for them.
//! 3. Read back and check each file that differs from the current version. If chunks are missing,
//!    ask for them.
//! 4. Make the version current in one transaction, provided that the lease has held since step 1.
//!    If it has not, chunks may have been pruned after their check, so start over.
//!
//! For a token that is limited to some datasets, what only other datasets hold counts as missing.
//!
//! All that lasts between offers is in the database, so any node can take the next one.

use std::sync::Arc;

use blindsum_core::{
    FormatError, name,
    upload::{Contents, Listing, Outline, Progress},
};

use super::{
    Replica,
    engine::Version,
    store::{self, Base, Described, Upload},
    task::{self, blocking},
    verify::{self, changed_files, missing_chunks},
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
            Self::Task(_) => false,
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

    /// Gives nothing if the upload's lease ended meanwhile, so that it has to start over.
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
        let contents = match self.store.describe(outline).await? {
            Described::Whole(contents) => contents,
            Described::Lacks(missing) => {
                return Ok(Some(Progress::NeedsPages { upload: id, missing }));
            }
        };
        self.settings.limits.check_dimensions(contents.dimensions())?;
        // The pages are all there, so any later sweep can tell which chunks to keep.
        self.store.outwait_sweep().await?;

        let trusted = self.trusted_version(dataset, &contents, base).await?;
        let offered = contents.clone();
        let compare = move || {
            let trusted = trusted.as_ref().map(|version| &*version.contents);
            changed_files(&offered, trusted)
        };
        let files = blocking(compare).await?;
        if reuse == Reuse::OwnDataset {
            self.store.note_pages(id).await?;
            let missing = self.unsent_chunks(upload, contents.clone(), files.clone()).await?;
            if !missing.is_empty() {
                return Ok(Some(Progress::NeedsChunks { upload: id, missing }));
            }
        }
        let missing = missing_chunks(&self.store, contents.clone(), files, Some(id)).await?;
        if !missing.is_empty() {
            // What is missing may have gone with the base, and then the base is what to report.
            base.check(self.store.current(dataset).await?, outline.version)?;
            return Ok(Some(Progress::NeedsChunks { upload: id, missing }));
        }

        let summary = contents.description().summary();
        let replaced = self.store.current(dataset).await?;
        let is_committed = self.store.commit(upload, &summary, base, token).await?;
        if !is_committed {
            return Ok(None);
        }
        self.engine.remember(contents).await;
        if let (Some(preloader), Some(replaced)) = (&self.preloader, replaced) {
            preloader.follow_commit(dataset, replaced);
        }
        tracing::info!("{dataset} is now at version {}", outline.version.short());
        Ok(Some(Progress::Committed))
    }

    /// The version whose files need no second check: the current one, unless `offered` is already
    /// here. Offering a version again is how to have all of it checked and repaired.
    async fn trusted_version(
        &self,
        dataset: &str,
        offered: &Contents,
        base: Base<'_>,
    ) -> Result<Option<Arc<Version>>> {
        // An edit of a record starts from what is stored, so it has nothing to repair that with.
        let edits_record =
            matches!((base, offered.listing()), (Base::Exactly(_), Listing::Buckets(_)));
        let id = offered.description().version();
        if !edits_record && self.store.find_version(dataset, id).await.is_ok() {
            return Ok(None);
        }
        let Some(current) = self.store.current(dataset).await? else { return Ok(None) };
        Ok(self.engine.version(dataset, current).await.ok())
    }
}
