//! The check of every stored version, which reads a chunk once however many versions have it.
//!
//! A file none of whose chunks has been met is checked as at a commit. Of any other file, only the
//! new chunks are read, each against its hash. That finds all damage, since the commit has already
//! shown that those chunks make up the file.

use std::{collections::HashSet, sync::Arc};

use blindsum_core::{Digest, internal::Contents, upload::Chunk};

use super::{Result, missing_chunks};
use crate::replica::{
    compare::{changed_chunks, changed_files},
    store::{self, Paged, Store, batches},
};

/// It does least work if it is given each dataset's versions in order.
pub struct Audit<'a> {
    store: &'a Store,
    /// Whether to read and hash the chunks, or only to see that they are there.
    reads_data: bool,
    /// The first 128 bits of the hash of each chunk that has passed.
    passed: HashSet<u128>,
    last_read: Option<Paged>,
    last_sound: Option<Arc<Contents>>,
}

impl<'a> Audit<'a> {
    pub fn new(store: &'a Store, reads_data: bool) -> Self {
        Self { store, reads_data, passed: HashSet::new(), last_read: None, last_sound: None }
    }

    /// Fails unless the version is whole.
    pub async fn check(&mut self, dataset: &str, version: Digest) -> Result<()> {
        let paged = self.store.paged(dataset, version, self.last_read.as_ref()).await?;
        let contents = paged.contents.clone();
        self.last_read = Some(paged);
        let sound = self.last_sound.clone();
        let failed = if self.reads_data {
            self.check_new_files(&contents, sound.as_deref()).await?
        } else {
            HashSet::new()
        };

        let mut is_whole = failed.is_empty();
        let chunks = changed_chunks(&contents, sound.as_deref());
        for mut batch in batches(chunks.filter(|chunk| !failed.contains(&chunk.hash))) {
            batch.retain(|chunk| !self.has_passed(chunk));
            is_whole &= self.check_chunks(batch).await?;
        }
        if !is_whole {
            return Err(store::Error::Damaged.into());
        }
        self.last_sound = Some(contents);
        Ok(())
    }

    fn has_passed(&self, chunk: &Chunk) -> bool {
        self.passed.contains(&start_of(chunk.hash))
    }

    /// Checks the files that are wholly new, and gives those of their chunks that failed. A failure
    /// is not kept for later versions, since an upload may have stored the chunk again by then.
    async fn check_new_files(
        &mut self,
        contents: &Arc<Contents>,
        sound: Option<&Contents>,
    ) -> Result<HashSet<Digest>> {
        let chunks_of = |&file: &usize| contents.chunks(file, 0..u64::MAX);
        let mut files = changed_files(contents, sound);
        files.retain(|file| !chunks_of(file).any(|chunk| self.has_passed(&chunk)));
        let missing = missing_chunks(self.store, contents.clone(), files.clone(), None).await?;
        let missing = missing.into_iter().flat_map(|run| contents.chunks_at(run));
        let failed: HashSet<_> = missing.map(|chunk| chunk.hash).collect();
        let hashes = files.iter().flat_map(chunks_of).map(|chunk| chunk.hash);
        self.passed.extend(hashes.filter(|hash| !failed.contains(hash)).map(start_of));
        Ok(failed)
    }

    /// Says whether all of these chunks pass.
    async fn check_chunks(&mut self, chunks: Vec<Chunk>) -> Result<bool> {
        let hashes = chunks.iter().map(|chunk| chunk.hash).collect();
        let sizes = if self.reads_data {
            let sound = self.store.sound_chunks(hashes).await?;
            sound.into_iter().map(|(hash, content)| (hash, content.len() as u64)).collect()
        } else {
            self.store.chunk_sizes(hashes).await?
        };
        let passes = |chunk: &&Chunk| sizes.get(&chunk.hash) == Some(&(chunk.size as u64));
        self.passed.extend(chunks.iter().filter(passes).map(|chunk| start_of(chunk.hash)));
        Ok(chunks.iter().all(|chunk| passes(&chunk)))
    }
}

fn start_of(hash: Digest) -> u128 {
    u128::from_le_bytes(*hash.as_bytes().first_chunk().expect("a digest has 32 bytes"))
}
