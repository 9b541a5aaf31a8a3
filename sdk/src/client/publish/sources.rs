//! Downloads the chunks of a version from the replicas that hold it. All of it is checked.

use std::{collections::HashMap, sync::Mutex};

use blindsum_core::{
    Digest,
    internal::{Contents, Description},
    protocol::Limits,
    upload::{self, CHUNK_BYTES, Chunk, FETCH_BYTES, FRAME_BYTES, Outline},
};

use crate::{
    Failure, Result,
    client::{Link, blocking, limit},
};

/// As many chunks of any size as fit in one reply.
const CHUNKS_AT_ONCE: usize = FETCH_BYTES / (CHUNK_BYTES + FRAME_BYTES);

/// As many hashes as fit in one request.
const MOST_CHUNKS: usize = 8192;

/// The content of some pages, by their hashes.
pub type Pages<'a> = HashMap<Digest, &'a [u8]>;

pub fn pages_of(contents: &Contents) -> Pages<'_> {
    let (outline, pages) = contents.outline();
    outline.pages().zip(pages).collect()
}

/// Some replicas, at least one. One that fails goes to the back, so it delays only one request.
pub struct Sources<'a> {
    links: Vec<&'a Link>,
    /// The places of the links, in the order in which they are tried.
    order: Mutex<Vec<usize>>,
}

impl<'a> Sources<'a> {
    pub fn new(links: Vec<&'a Link>) -> Self {
        Self { order: Mutex::new((0..links.len()).collect()), links }
    }

    /// A batch with exactly these chunks, from the first source that has them sound.
    pub async fn chunks(&self, hashes: &[Digest]) -> Result<Vec<u8>, Failure> {
        if hashes.is_empty() {
            return Ok(Vec::new());
        }
        let order = self.order.lock().unwrap().clone();
        let mut last_failure = None;
        for place in order {
            match fetch_from(self.links[place], hashes.to_vec()).await {
                Ok(batch) => return Ok(batch),
                Err(failure) => last_failure = Some(failure),
            }
            self.order.lock().unwrap().sort_by_key(|&other| other == place);
        }
        Err(last_failure.expect("there is a source"))
    }

    /// Some `files` of a version, end to end.
    pub async fn files(&self, contents: &Contents, files: &[usize]) -> Result<Vec<u8>, Failure> {
        let chunks_of = |&file: &usize| contents.chunks(file, 0..u64::MAX);
        let chunks: Vec<Chunk> = files.iter().flat_map(chunks_of).collect();
        let mut all = Vec::new();
        let mut rest = &chunks[..];
        while !rest.is_empty() {
            let mut bytes = 0;
            let fits = |chunk: &&Chunk| {
                bytes += chunk.size + FRAME_BYTES;
                bytes <= FETCH_BYTES
            };
            let fitting = rest.iter().take(MOST_CHUNKS).take_while(fits);
            let hashes: Vec<_> = fitting.map(|chunk| chunk.hash).collect();
            let batch = self.chunks(&hashes).await?;
            for (chunk, (_, content)) in rest.iter().zip(contents_of(&batch)) {
                // A false index could name long chunks in place of short ones.
                all.extend_from_slice(&content[..content.len().min(chunk.size)]);
            }
            rest = &rest[hashes.len()..];
        }
        Ok(all)
    }

    /// The contents of `version` as `source` outlines them. Pages that are `at_hand` are not
    /// downloaded again.
    pub async fn contents(
        &self,
        source: &Link,
        dataset: &str,
        version: Digest,
        at_hand: &Pages<'_>,
    ) -> Result<Contents, Failure> {
        let path = format!("/datasets/{dataset}/versions/{version}/outline");
        let outline: Outline = source.get(&path).json(limit::UPLOAD).await?;
        let another = || source.failure("described another version than it was asked for");
        let described = self.pages(source, &outline.manifest, at_hand, CHUNKS_AT_ONCE).await?;
        let description = blocking(move || {
            Description::parse(described).ok().filter(|parsed| parsed.version() == version)
        });
        let description = description.await.ok_or_else(another)?;
        let at_once = if has_small_index(&description) { MOST_CHUNKS } else { CHUNKS_AT_ONCE };
        let index = self.pages(source, &outline.index, at_hand, at_once).await?;
        blocking(move || Contents::new(description, index)).await.map_err(|_| another())
    }

    /// The content of the pages that `source` listed, end to end.
    async fn pages(
        &self,
        source: &Link,
        pages: &[Digest],
        at_hand: &Pages<'_>,
        at_once: usize,
    ) -> Result<Vec<u8>, Failure> {
        let mut content = Vec::new();
        for pages in pages.chunks(at_once) {
            let lacking: Vec<_> =
                pages.iter().copied().filter(|page| !at_hand.contains_key(page)).collect();
            let batch = self.chunks(&lacking).await?;
            let fetched: HashMap<_, _> = contents_of(&batch).collect();
            for page in pages {
                content.extend_from_slice(at_hand.get(page).unwrap_or_else(|| &fetched[page]));
                if content.len() as u64 > Limits::default().manifest_bytes {
                    return Err(source.failure("describes a version that is past the limits"));
                }
            }
        }
        Ok(content)
    }
}

/// Whether the whole index fits in one reply, however it is cut into pages. It has at most 40 bytes for
/// each file, and 64 for each chunk's worth of data.
fn has_small_index(description: &Description) -> bool {
    let dimensions = description.dimensions();
    let most =
        40 * dimensions.file_count() as u64 + 64 * upload::chunk_count(dimensions.total_bytes());
    most <= (FETCH_BYTES - MOST_CHUNKS * FRAME_BYTES) as u64
}

/// The chunks of a batch from [`Sources::chunks`].
fn contents_of(batch: &[u8]) -> impl Iterator<Item = (Digest, &[u8])> {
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
