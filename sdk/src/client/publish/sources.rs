//! Downloads the chunks of a version from the replicas that hold it. All of it is checked.

use std::{collections::HashMap, sync::Mutex};

use blindsum_core::{
    Description, Digest,
    protocol::Limits,
    upload::{self, CHUNK_BYTES, Contents, FETCH_BYTES, FRAME_BYTES, Outline},
};

use crate::{
    Failure, Result,
    client::{Link, blocking, limit},
};

/// As many chunks of any size as fit in one reply.
const CHUNKS_AT_ONCE: usize = FETCH_BYTES / (CHUNK_BYTES + FRAME_BYTES);

/// Some replicas, at least one. One that fails goes to the back, so it delays only one request.
pub struct Sources<'a>(Mutex<Vec<&'a Link>>);

impl<'a> Sources<'a> {
    pub fn new(links: Vec<&'a Link>) -> Self {
        Self(links.into())
    }

    /// A batch with exactly these chunks, from the first source that has them sound.
    pub async fn chunks(&self, hashes: &[Digest]) -> Result<Vec<u8>, Failure> {
        let sources = self.0.lock().unwrap().clone();
        let mut last_failure = None;
        for source in sources {
            match fetch_from(source, hashes.to_vec()).await {
                Ok(batch) => return Ok(batch),
                Err(failure) => last_failure = Some(failure),
            }
            self.0.lock().unwrap().sort_by_key(|other| other.url() == source.url());
        }
        Err(last_failure.expect("there is a source"))
    }

    /// The contents of `version` as `source` outlines them. Pages of the `known` contents are not
    /// downloaded again.
    pub async fn contents(
        &self,
        source: &Link,
        dataset: &str,
        version: Digest,
        known: Option<&Contents>,
    ) -> Result<Contents, Failure> {
        let path = format!("/datasets/{dataset}/versions/{version}/outline");
        let outline: Outline = source.get(&path).json(limit::UPLOAD).await?;
        let mut at_hand = HashMap::new();
        if let Some((outline, pages)) = known.map(Contents::outline) {
            at_hand.extend(outline.pages().zip(pages));
        }
        let described = self.pages(source, &outline.manifest, &at_hand).await?;
        let index = self.pages(source, &outline.index, &at_hand).await?;
        let contents = blocking(move || {
            let description = Description::parse(described).ok()?;
            let contents = Contents::new(description, index).ok()?;
            (contents.description().version() == version).then_some(contents)
        });
        contents
            .await
            .ok_or_else(|| source.failure("described another version than it was asked for"))
    }

    /// The content of the pages that `source` listed, end to end.
    async fn pages(
        &self,
        source: &Link,
        pages: &[Digest],
        at_hand: &HashMap<Digest, &[u8]>,
    ) -> Result<Vec<u8>, Failure> {
        let mut content = Vec::new();
        for pages in pages.chunks(CHUNKS_AT_ONCE) {
            let lacking: Vec<_> =
                pages.iter().copied().filter(|page| !at_hand.contains_key(page)).collect();
            let batch = if lacking.is_empty() { Vec::new() } else { self.chunks(&lacking).await? };
            let fetched: HashMap<_, _> = contents_of(&batch).collect();
            for page in pages {
                content.extend_from_slice(at_hand.get(page).unwrap_or_else(|| &fetched[page]));
            }
            if content.len() as u64 > Limits::default().manifest_bytes {
                return Err(source.failure("describes a version that is past the limits"));
            }
        }
        Ok(content)
    }
}

/// The chunks of a batch from [`Sources::chunks`].
pub fn contents_of(batch: &[u8]) -> impl Iterator<Item = (Digest, &[u8])> {
    upload::parse_chunks(batch).expect("checked on arrival").into_iter()
}

async fn fetch_from(source: &Link, wanted: Vec<Digest>) -> Result<Vec<u8>, Failure> {
    let batch = source.post_json("/chunks", &wanted).bytes(limit::CHUNKS).await?;
    let checked = blocking(move || holds_exactly(&batch, &wanted).then_some(batch)).await;
    checked.ok_or_else(|| source.failure("sent chunks that do not match their hashes"))
}

fn holds_exactly(batch: &[u8], wanted: &[Digest]) -> bool {
    let Ok(chunks) = upload::parse_chunks(batch) else { return false };
    chunks.iter().map(|(hash, _)| hash).eq(wanted)
}
