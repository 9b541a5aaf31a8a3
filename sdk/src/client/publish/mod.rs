//! Brings a version to every replica at once.
//!
//! A `source` of local data is hashed into its contents (`hash`). Each replica is then offered its
//! outline, and sent the chunks that it lacks (`upload`). Those come from the source, or in a `sync`
//! from the other replicas (`supply`). An `update` patches the version that the replicas hold.

mod changes;
mod files;
mod hash;
mod published;
mod records;
mod round;
mod sealing;
mod sign;
mod source;
mod sources;
mod supply;
mod sync;
mod table;
mod update;
mod upload;

use std::sync::Arc;

use blindsum_core::{Kind, internal::Contents, name};
pub use changes::Changes;
pub use files::{Files, Hidden, Skipped};
use futures_util::future::join_all;
pub use published::Published;
pub use sync::{Mirror, SyncPlan};
pub(super) use update::LastPages;
pub use update::Updated;

use super::{Client, blocking};
use crate::Result;
use source::{Readable, Source};
use supply::Supply;
use upload::Upload;

/// A version that has been hashed, and can be compared with the current one before it is published.
pub struct Draft {
    contents: Arc<Contents>,
    source: Arc<dyn Readable>,
    /// The only dataset that it can be published as, if it is sealed.
    sealed_for: Option<Arc<str>>,
}

impl Draft {
    /// The kind of dataset that it is.
    pub fn kind(&self) -> Kind {
        self.contents.description().kind()
    }

    /// What publishing it gives, but for the bytes that are sent.
    pub fn summary(&self) -> Published {
        Published::new(&self.contents, 0)
    }
}

impl Client {
    /// Makes `files` the newest version of `dataset` on every replica.
    ///
    /// Each replica is sent only the chunks that it lacks, so calling this again resumes. If a
    /// replica already holds the version, it checks all of its data, and damage is repaired.
    pub async fn publish(&self, dataset: &str, files: Files) -> Result<Published> {
        name::check_dataset(dataset)?;
        self.publish_draft(dataset, &self.draft(files).await?).await
    }

    #[doc(hidden)]
    pub async fn draft(&self, files: Files) -> Result<Draft> {
        self.draft_of(blocking(|| files.prepare()).await?).await
    }

    async fn draft_of(&self, source: impl Source) -> Result<Draft> {
        let client = self.clone();
        blocking(move || {
            let contents = hash::hash_all(&client, &source)?.into();
            Ok(Draft { contents, source: Arc::new(source), sealed_for: None })
        })
        .await
    }

    #[doc(hidden)]
    pub async fn publish_draft(&self, dataset: &str, draft: &Draft) -> Result<Published> {
        name::check_dataset(dataset)?;
        let links = self.links();
        let standings =
            join_all(links.iter().map(|link| self.standing(link, dataset, draft))).await;
        let replied = standings
            .iter()
            .enumerate()
            .filter_map(|(place, standing)| Some((place, standing.as_ref().ok()?)));
        self.policy()
            .check_distinct(replied.clone().map(|(place, standing)| (place, &standing.info)))?;
        let replied: Vec<_> = replied.map(|(place, standing)| (&links[place], standing)).collect();
        self.check_seal(dataset, draft, &replied)?;

        let supply = Supply::Local(draft.source.clone());
        let upload = &Upload::new(self, dataset, draft.contents.clone(), &supply);
        let uploads = links.iter().zip(standings).map(|(link, standing)| async move {
            match standing {
                Ok(standing) => upload.to(link, &standing.info, None).await,
                Err(failure) => Ok(Err(failure)),
            }
        });
        let outcomes = join_all(uploads).await.into_iter().collect::<Result<_>>()?;
        let published = Published::new(&draft.contents, upload.sent_bytes());
        published::conclude(published.version, links, outcomes)?;
        Ok(published)
    }
}
