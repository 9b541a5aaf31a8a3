//! A version that is uploaded by hand, so that a test can stop halfway, or lie about its files.

use std::collections::HashMap;

use blindsum_core::{
    Digest, Kind, ManifestBuilder,
    internal::{Contents, Description},
    upload::{CHUNK_BYTES, FileHasher, Outline, Progress, put_chunk},
};
use reqwest::Method;

use super::{Replica, Reply, TOKEN};

pub struct Draft {
    pub outline: Outline,
    contents: Contents,
    chunks: HashMap<Digest, Vec<u8>>,
    token: String,
}

impl Draft {
    pub fn of(files: &[(String, Vec<u8>)]) -> Self {
        let mut manifest = ManifestBuilder::new(Kind::Bytes);
        for (name, content) in files {
            manifest.file(name, content.len() as u64, Digest::of(content)).unwrap();
        }
        Self::claiming(manifest, files.iter().map(|(_, content)| &content[..]))
    }

    /// These `files`, whatever `manifest` says of them.
    pub fn claiming<'a>(
        manifest: ManifestBuilder,
        files: impl IntoIterator<Item = &'a [u8]>,
    ) -> Self {
        let mut chunks = Vec::new();
        let mut index = Vec::new();
        for content in files {
            let mut hasher = FileHasher::default();
            chunks.extend(content.chunks(CHUNK_BYTES).inspect(|chunk| hasher.update(chunk)));
            index.extend(hasher.finish().2);
        }
        let description = Description::Manifest(manifest.finish().unwrap().into());
        Self::with_chunks(Contents::new(description, index).unwrap(), chunks)
    }

    /// A version of any kind, with the chunks of its files.
    pub fn with_chunks(contents: Contents, chunks: Vec<&[u8]>) -> Self {
        let (outline, pages) = contents.outline();
        let chunks = chunks.into_iter().chain(pages).map(|c| (Digest::of(c), c.into())).collect();
        Self { outline, contents, chunks, token: TOKEN.into() }
    }

    /// Uploads with this token, in place of the admin's.
    pub fn sent_with(mut self, token: &str) -> Self {
        self.token = token.into();
        self
    }

    /// The manifest or the header.
    pub fn description(&self) -> &[u8] {
        self.contents.description().as_bytes()
    }

    /// This draft's index under another manifest or header, which need not fit it.
    pub fn described_by(mut self, description: Vec<u8>) -> Self {
        self.outline.version = Digest::of(&description);
        self.outline.manifest = vec![self.outline.version];
        self.chunks.insert(self.outline.version, description);
        self
    }

    /// This version, with its manifest cut into other pages.
    pub fn repaged(mut self, page_bytes: usize) -> Self {
        let pages = self.contents.description().as_bytes().chunks(page_bytes);
        self.outline.manifest = pages.clone().map(Digest::of).collect();
        self.chunks.extend(pages.map(|page| (Digest::of(page), page.into())));
        self
    }

    pub async fn offer(&self, replica: &Replica, dataset: &str) -> Reply {
        let outline = serde_json::to_vec(&self.outline).unwrap();
        self.post(replica, &format!("/datasets/{dataset}/uploads"), outline).await
    }

    /// Offers it with this `If-Match`.
    pub async fn offer_if(&self, replica: &Replica, dataset: &str, condition: &str) -> Reply {
        let request = replica.request(Method::POST, &format!("/datasets/{dataset}/uploads"));
        let request = request.bearer_auth(&self.token).header("if-match", condition);
        Reply::to(request.body(serde_json::to_vec(&self.outline).unwrap())).await
    }

    /// Sends the first `most` of the pages or chunks that a reply to an offer asks for.
    pub async fn supply(&self, replica: &Replica, asked: &Reply, most: usize) -> Reply {
        let (upload, hashes): (_, Vec<_>) = match serde_json::from_value(asked.json()).unwrap() {
            Progress::NeedsPages { upload, missing } => {
                let pages: Vec<_> = self.outline.pages().collect();
                (upload, missing.into_iter().flatten().map(|at| pages[at as usize]).collect())
            }
            Progress::NeedsChunks { upload, missing } => {
                let chunks = missing.into_iter().flat_map(|run| self.contents.chunks_at(run));
                (upload, chunks.map(|chunk| chunk.hash).collect())
            }
            other => panic!("nothing is asked for: {other:?}"),
        };
        let mut batch = Vec::new();
        hashes.into_iter().take(most).for_each(|h| put_chunk(&mut batch, h, &self.chunks[&h]));
        self.post(replica, &format!("/uploads/{upload}/chunks"), batch).await
    }

    async fn post(&self, replica: &Replica, path: &str, body: Vec<u8>) -> Reply {
        Reply::to(replica.request(Method::POST, path).bearer_auth(&self.token).body(body)).await
    }

    /// Sends all the pages and then `most` chunks, but does not commit.
    pub async fn begin(&self, replica: &Replica, dataset: &str, most: usize) {
        for most in [usize::MAX, most] {
            let stored = self.supply(replica, &self.offer(replica, dataset).await, most).await;
            assert_eq!(stored.status, 204, "{}", stored.text());
        }
    }

    /// Offers and supplies until the replica commits or refuses.
    pub async fn finish(&self, replica: &Replica, dataset: &str) -> Reply {
        for _ in 0..100 {
            let reply = self.offer(replica, dataset).await;
            if reply.status != 200 || reply.json()["state"] == "committed" {
                return reply;
            }
            let stored = self.supply(replica, &reply, usize::MAX).await;
            // Whoever else ends the upload sends it back to its offer.
            assert!(matches!(stored.status, 204 | 404), "{}", stored.text());
        }
        panic!("the replica keeps asking");
    }
}
