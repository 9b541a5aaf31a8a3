//! Brings a version to every replica at once.
//!
//! A `source` of local data is hashed into its contents (`hash`). Each replica is then offered its
//! outline, and sent the chunks that it lacks (`upload`). Those come from the source, or in a `sync`
//! from the other replicas (`supply`).

mod files;
mod hash;
mod published;
mod records;
mod source;
mod supply;
mod sync;
mod table;
mod upload;

use std::sync::Arc;

use blindsum_core::{name, upload::Contents};
pub use files::{Files, Hidden, Skipped};
use futures_util::future::join_all;
pub use published::Published;

use super::{Client, Link, blocking};
use crate::Result;
use source::{Readable, Source};
use supply::Supply;
use upload::Upload;

impl Client {
    /// Makes `files` the newest version of `dataset` on every replica.
    ///
    /// Each replica is sent only the chunks that it lacks, so calling this again resumes. If a
    /// replica already holds the version, it checks all of its data, and damage is repaired.
    pub async fn publish(&self, dataset: &str, files: Files) -> Result<Published> {
        let files = blocking(|| files.prepare()).await?;
        self.publish_source(dataset, files).await
    }

    async fn publish_source(&self, dataset: &str, source: impl Source) -> Result<Published> {
        let client = self.clone();
        let source = Arc::new(source);
        let hashed = source.clone();
        let hashing = blocking(move || Ok(hash::hash_all(&client, &*hashed)?.into()));
        self.publish_contents(dataset, hashing, source).await
    }

    /// Asks the replicas about themselves while `contents` is worked out, and then uploads it.
    async fn publish_contents(
        &self,
        dataset: &str,
        contents: impl Future<Output = Result<Arc<Contents>>>,
        source: Arc<dyn Readable>,
    ) -> Result<Published> {
        name::check_dataset(dataset)?;
        let links = self.links();
        let (contents, infos) = tokio::join!(contents, join_all(links.iter().map(Link::info)));
        let replied = infos.iter().enumerate();
        self.check_distinct(
            replied.filter_map(|(place, info)| Some((place, info.as_ref().ok()?))),
        )?;

        let upload = &Upload::new(self, dataset, contents?, Supply::Local(source));
        let uploads = links.iter().zip(infos).map(|(link, info)| async move {
            match info {
                Ok(info) => upload.to(link, &info).await,
                Err(failure) => Ok(Err(failure)),
            }
        });
        let outcomes = join_all(uploads).await.into_iter().collect::<Result<_>>()?;
        upload.published().conclude(links, outcomes)
    }
}
