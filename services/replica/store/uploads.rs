//! Versions on their way in. An upload is invisible to readers until one transaction commits it.

use blindsum_core::{Digest, Manifest, upload::Outline};

use super::{Session, Store, now, values};
use crate::replica::{Error, Result};

/// What a dataset's current version must be for a commit to go ahead.
#[derive(Clone, Copy)]
pub enum Base {
    Any,
    Exactly(Option<Digest>),
}

fn to_json(outline: &Outline) -> String {
    serde_json::to_string(outline).expect("an outline has no maps to fail on")
}

impl Store {
    /// Registers an upload, or starts its next round, and returns its id. From here on prune keeps
    /// its pages, and every chunk that the pages stored so far lead to.
    pub async fn begin_round(&self, dataset: &str, outline: &Outline) -> Result<Digest> {
        let outline = to_json(outline);
        let id = Digest::of(format!("{dataset} {outline}").as_bytes());
        let mut session = self.exclusive().await?;
        let sql = "INSERT INTO uploads (id, round, touched, outline) VALUES ($1, 0, $2, $3) \
                   ON CONFLICT (id) DO UPDATE SET round = uploads.round + 1, touched = $2";
        session.run(sql, values![id, now(), outline]).await?;
        session.commit().await?;
        Ok(id)
    }

    /// Stores chunks that have been checked against their hashes, and shows the upload to be alive.
    pub async fn add_chunks(&self, upload: Digest, chunks: Vec<(Digest, Vec<u8>)>) -> Result<()> {
        let mut session = self.write().await?;
        session.put_chunks(chunks).await?;
        let sql = "UPDATE uploads SET touched = $2 WHERE id = $1";
        if session.run(sql, values![upload, now()]).await? == 0 {
            let detail = "that upload is finished or was pruned; offer its outline again";
            return Err(Error::not_found("unknown-upload", detail));
        }
        session.commit().await
    }

    /// Forgets an upload that can never be committed.
    pub async fn abandon(&self, upload: Digest) -> Result<()> {
        let mut session = self.exclusive().await?;
        session.end_upload(upload).await?;
        session.commit().await
    }

    /// Makes a checked upload the current version. Returns false, having changed nothing, if a prune
    /// took the upload away meanwhile.
    pub async fn commit(
        &self,
        upload: Digest,
        dataset: &str,
        outline: &Outline,
        manifest: &Manifest,
        base: Base,
    ) -> Result<bool> {
        let mut session = self.exclusive().await?;
        let (version, current) = (manifest.version(), session.current(dataset).await?);
        // Another node may have committed this same upload.
        if !session.end_upload(upload).await? && current != Some(version) {
            return Ok(false);
        }
        if matches!(base, Base::Exactly(expected) if expected != current) {
            return Err(Error::conflict(
                "the dataset keeps changing under this request; try again",
            ));
        }
        if current != Some(version) {
            let sql = "UPDATE versions SET superseded = $2 WHERE dataset = $1 AND superseded = 0";
            session.run(sql, values![dataset, now().max(1)]).await?;
            let sql = "INSERT INTO versions (dataset, version, sequence, published, superseded, \
                           last_read, kind, field, files, bytes, longest, outline) \
                       SELECT $1, $2, coalesce(max(sequence), 0) + 1, $3, 0, 0, $4, $5, $6, $7, $8, '' \
                       FROM versions WHERE dataset = $1 \
                       ON CONFLICT (dataset, version) DO UPDATE \
                       SET sequence = excluded.sequence, published = $3, superseded = 0";
            let kind = manifest.kind();
            let (files, bytes) = (manifest.file_count() as u64, manifest.total_bytes());
            let (name, field) = (kind.to_string(), kind.field().to_string());
            let row =
                values![dataset, version, now(), name, field, files, bytes, manifest.longest()];
            session.run(sql, row).await?;
        }
        // These pages were just read and found sound, which those of an earlier outline may not be.
        let sql = "UPDATE versions SET outline = $3 WHERE dataset = $1 AND version = $2";
        session.run(sql, values![dataset, version, to_json(outline)]).await?;
        session.commit().await?;
        Ok(true)
    }
}

impl Session {
    async fn end_upload(&mut self, upload: Digest) -> Result<bool> {
        Ok(self.run("DELETE FROM uploads WHERE id = $1", values![upload]).await? > 0)
    }
}
