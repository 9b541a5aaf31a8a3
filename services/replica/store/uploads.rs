//! Versions on their way in. An upload is invisible to readers until one transaction commits it.

use blindsum_core::{Digest, protocol::Summary, upload::Outline};
use bytes::Bytes;

use super::{Base, Error, Result, Session, Store, changes::Action, now, values};

/// A registered upload. All who offer the same outline to the same dataset share it.
pub struct Upload<'a> {
    pub id: Digest,
    pub dataset: &'a str,
    pub outline: &'a Outline,
    /// While its row has this number, the upload has kept prune away without a break.
    lease: i64,
}

fn to_json(outline: &Outline) -> String {
    serde_json::to_string(outline).expect("an outline has no maps to fail on")
}

impl Store {
    /// Registers an upload, or joins it. From here on prune keeps its pages.
    pub async fn begin_upload<'a>(
        &self,
        dataset: &'a str,
        outline: &'a Outline,
    ) -> Result<Upload<'a>> {
        let json = to_json(outline);
        let id = Digest::of(format!("{dataset} {json}").as_bytes());
        let mut session = self.exclusive().await?;
        let sql = "INSERT INTO uploads (id, lease, touched, outline, dataset) \
                   VALUES ($1, $2, $3, $4, $5) \
                   ON CONFLICT (id) DO UPDATE SET touched = $3, dataset = $5 RETURNING lease";
        let row = values![id, rand::random::<i64>(), now(), json, dataset];
        let lease = session.scalar(sql, row).await?;
        session.commit().await?;
        Ok(Upload { id, dataset, outline, lease })
    }

    /// Shows an upload to be alive, if it is still there.
    pub async fn renew_upload(&self, upload: Digest) -> Result<()> {
        let mut session = self.write().await?;
        session.touch(upload).await?;
        session.commit().await
    }

    /// Stores chunks that have been checked against their hashes, and shows the upload to be alive.
    pub async fn add_chunks(&self, upload: Digest, chunks: Vec<(Digest, Bytes)>) -> Result<()> {
        let mut session = self.write().await?;
        session.add_chunks(upload, chunks).await?;
        session.commit().await
    }

    /// Forgets an upload that can never be committed.
    pub async fn abandon(&self, upload: &Upload<'_>) -> Result<()> {
        let mut session = self.exclusive().await?;
        session.end_upload(upload).await?;
        session.commit().await
    }

    /// Makes a checked upload the current version. Returns false, having changed nothing, if its
    /// lease has ended: a prune may then have taken chunks since they were checked.
    ///
    /// `displaced` is about how many bytes only the version that it replaces will need.
    pub async fn commit(
        &self,
        upload: &Upload<'_>,
        summary: &Summary,
        displaced: u64,
        base: Base<'_>,
        token: &str,
    ) -> Result<bool> {
        let Upload { id, dataset, outline, .. } = *upload;
        let mut session = self.exclusive().await?;
        let version = summary.version;
        let current = session.current(dataset).await?;
        base.check(current, version)?;
        if !session.end_upload(upload).await? {
            // Unless it ended because another request committed this same upload.
            let sql = "SELECT count(*) FROM versions WHERE dataset = $1 AND superseded = 0 AND upload = $2";
            return Ok(session.scalar::<i64>(sql, values![dataset, id]).await? > 0);
        }
        if current == Some(version) {
            // These pages were just read and found sound, which those of its outline may not be.
            let sql =
                "UPDATE versions SET upload = $3, outline = $4 WHERE dataset = $1 AND version = $2";
            session.run(sql, values![dataset, version, id, to_json(outline)]).await?;
        } else {
            session.make_current(upload, summary, displaced).await?;
            session.note(token, Action::Published(version), dataset).await?;
        }
        session.commit().await?;
        Ok(true)
    }
}

impl Session {
    pub(super) async fn add_chunks(
        &mut self,
        upload: Digest,
        chunks: Vec<(Digest, Bytes)>,
    ) -> Result<()> {
        self.put_chunks(chunks).await?;
        if self.touch(upload).await? { Ok(()) } else { Err(Error::UnknownUpload) }
    }

    /// Supersedes the current version, and puts this one first, even if it has been here before.
    async fn make_current(
        &mut self,
        upload: &Upload<'_>,
        summary: &Summary,
        displaced: u64,
    ) -> Result<()> {
        let sql = "UPDATE versions SET superseded = $2 WHERE dataset = $1 AND superseded = 0 \
                   RETURNING sequence, displaced";
        let replaced: Option<(i64, i64)> =
            self.optional(sql, values![upload.dataset, now().max(1)]).await?;
        let (sequence, displaced_before) = replaced.unwrap_or_default();
        let sql = "INSERT INTO versions (dataset, version, sequence, published, superseded, \
                       last_read, kind, field, files, bytes, longest, upload, outline, displaced) \
                   VALUES ($1, $2, $3, $4, 0, 0, $5, $6, $7, $8, $9, $10, $11, $12) \
                   ON CONFLICT (dataset, version) DO UPDATE SET sequence = $3, published = $4, \
                       superseded = 0, upload = $10, outline = $11, displaced = $12";
        let row = values![
            upload.dataset,
            summary.version,
            sequence + 1,
            now(),
            &*summary.kind,
            &*summary.field,
            summary.files,
            summary.bytes,
            summary.longest,
            upload.id,
            to_json(upload.outline),
            displaced.saturating_add_signed(displaced_before),
        ];
        self.run(sql, row).await?;
        Ok(())
    }

    /// Shows an upload to be alive, and says whether it is still there.
    async fn touch(&mut self, upload: Digest) -> Result<bool> {
        let sql = "UPDATE uploads SET touched = $2 WHERE id = $1";
        Ok(self.run(sql, values![upload, now()]).await? > 0)
    }

    /// Removes an upload, and says whether its lease had held until now.
    async fn end_upload(&mut self, upload: &Upload<'_>) -> Result<bool> {
        let sql = "DELETE FROM uploads WHERE id = $1 AND lease = $2";
        Ok(self.run(sql, values![upload.id, upload.lease]).await? > 0)
    }
}
