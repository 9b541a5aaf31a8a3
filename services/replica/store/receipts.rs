//! What a token that is limited to some datasets has sent to an upload. Receipts end with their upload.

use blindsum_core::Digest;
use bytes::Bytes;

use super::{Error, Result, Scope, Store, chunks::end_to_end, values};

/// What a receipt is to vouch for.
#[derive(Clone, Copy, PartialEq)]
pub enum Sent {
    Page,
    /// Only a receipt from after [`Store::note_pages`] counts. Prune could take an earlier chunk
    /// unless another dataset holds it, so whether that one is still here would tell the sender.
    Chunk,
}

impl Store {
    /// Stores chunks from a token that is limited to `scope`, and keeps a receipt for them. To that
    /// token, an upload to any other dataset does not exist.
    pub async fn add_chunks_within(
        &self,
        scope: &Scope,
        upload: Digest,
        chunks: Vec<(Digest, Bytes)>,
    ) -> Result<()> {
        let mut session = self.write().await?;
        let sql = "SELECT dataset, has_pages FROM uploads WHERE id = $1";
        let found: Option<(String, i64)> = session.optional(sql, values![upload]).await?;
        let found = found.filter(|(dataset, _)| scope.allows(dataset));
        let (_, has_pages) = found.ok_or(Error::UnknownUpload)?;
        let hashes = end_to_end(chunks.iter().map(|&(hash, _)| hash));
        session.add_chunks(upload, chunks).await?;
        let sql = "INSERT INTO receipts (upload, has_pages, hashes) VALUES ($1, $2, $3)";
        session.run(sql, values![upload, has_pages, hashes]).await?;
        session.commit().await
    }

    /// Notes that the upload has all of its pages, so that prune keeps its chunks from now on.
    pub async fn note_pages(&self, upload: Digest) -> Result<()> {
        let mut session = self.write().await?;
        let sql = "UPDATE uploads SET has_pages = 1 WHERE id = $1 AND has_pages = 0";
        session.run(sql, values![upload]).await?;
        session.commit().await
    }

    /// Gives `visit` each hash for which the upload has a receipt.
    pub async fn visit_receipts(
        &self,
        upload: Digest,
        sent: Sent,
        mut visit: impl FnMut(Digest),
    ) -> Result<()> {
        let sql = "SELECT hashes FROM receipts WHERE upload = $1 AND has_pages >= $2";
        let needs_pages = u64::from(sent == Sent::Chunk);
        let visit_row = |[hashes]: [&[u8]; 1]| {
            let (hashes, _) = hashes.as_chunks();
            hashes.iter().copied().map(Digest::from_bytes).for_each(&mut visit);
        };
        self.read().await?.each_row(sql, values![upload, needs_pages], visit_row).await
    }
}
