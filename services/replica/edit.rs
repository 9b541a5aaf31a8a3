//! Changes one file of a dataset, by offering the new version just as a publisher would.

use std::{
    io::{Read, Seek, SeekFrom, Write},
    ops::Range,
    sync::{Arc, Mutex},
};

use blindsum_core::{
    Digest, Kind, ManifestBuilder,
    upload::{CHUNK_BYTES, FileHasher, Inventory, Progress},
};
use bytes::Bytes;
use tempfile::SpooledTempFile;

use super::{
    Error, Replica, Result, blocking,
    store::{Base, batches},
};

/// How often an edit starts over because a publish or a prune got in its way.
const ATTEMPTS: usize = 20;

/// The codes of the errors that those cause.
const OVERTAKEN: [&str; 3] = ["conflict", "unknown-upload", "unknown-version"];

/// A file on its way in. It waits in memory, or if it is large in the temporary folder.
pub struct Spooled {
    name: String,
    kind: Kind,
    file: SpooledTempFile,
    hasher: FileHasher,
    written: u64,
    /// What has come since the last whole chunk.
    rest: Vec<u8>,
}

/// A file that has arrived.
pub struct Content {
    file: Mutex<SpooledTempFile>,
    size: u64,
    hash: Digest,
    index: Vec<u8>,
}

impl Spooled {
    pub fn new(name: &str, kind: Kind) -> Self {
        let (file, hasher) = (SpooledTempFile::new(1 << 20), FileHasher::default());
        Self { name: name.into(), kind, file, hasher, written: 0, rest: Vec::new() }
    }

    pub async fn append(mut self, part: Bytes) -> Result<Self> {
        self.rest.extend_from_slice(&part);
        match self.rest.len() - self.rest.len() % CHUNK_BYTES {
            0 => Ok(self),
            whole => blocking(move || self.write(whole)).await,
        }
    }

    pub async fn finish(self) -> Result<Content> {
        let rest = self.rest.len();
        let Self { file, hasher, .. } = blocking(move || self.write(rest)).await?;
        let (size, hash, index) = hasher.finish();
        Ok(Content { file: file.into(), size, hash, index })
    }

    fn write(mut self, bytes: usize) -> Result<Self> {
        self.kind.check_symbols(&self.name, self.written, &self.rest[..bytes])?;
        self.rest[..bytes].chunks(CHUNK_BYTES).for_each(|chunk| self.hasher.update(chunk));
        self.file.write_all(&self.rest[..bytes])?;
        self.rest.drain(..bytes);
        self.written += bytes as u64;
        Ok(self)
    }
}

pub fn unknown_file(name: &str) -> Error {
    Error::not_found(
        "unknown-file",
        format!("there is no file {name:.200?}; see the dataset's manifest"),
    )
}

fn editable(kind: Kind) -> Result<Kind> {
    match kind {
        Kind::Table => {
            Err(Error::conflict("this dataset is a table; publish the whole table again"))
        }
        kind => Ok(kind),
    }
}

impl Replica {
    /// The kind that a file of `dataset` must have.
    pub async fn editable_kind(&self, dataset: &str) -> Result<Kind> {
        let Some(current) = self.store.current(dataset).await? else { return Ok(Kind::Bytes) };
        editable(self.engine.version(dataset, current).await?.manifest().kind())
    }

    /// Gives `file` this content, or with none removes it, and returns the new version.
    pub async fn edit(
        &self,
        dataset: &str,
        file: &str,
        content: Option<Content>,
    ) -> Result<Digest> {
        let _turns = (self.edits.lock().await, self.store.turn_to_edit().await?);
        let (content, mut attempts) = (content.map(Arc::new), 1..ATTEMPTS);
        loop {
            match self.try_edit(dataset, file, content.clone()).await {
                Err(error) if OVERTAKEN.contains(&error.code) && attempts.next().is_some() => {}
                outcome => return outcome,
            }
        }
    }

    async fn try_edit(
        &self,
        dataset: &str,
        file: &str,
        content: Option<Arc<Content>>,
    ) -> Result<Digest> {
        let current = self.store.current(dataset).await?;
        let old = match current {
            Some(current) => Some(self.engine.version(dataset, current).await?),
            None if content.is_none() => return Err(Error::unknown_dataset(dataset)),
            None => None,
        };
        let (name, new) = (file.to_owned(), content.clone());
        let inventory =
            blocking(move || edited(old.as_ref().map(|old| &old.inventory), &name, new.as_deref()))
                .await?;
        let (outline, pages) = inventory.outline();
        loop {
            match self.offer(dataset, &outline, Base::Exactly(current)).await? {
                Progress::NeedsPages { upload, missing } => {
                    let wanted = missing.into_iter().flatten().map(|at| pages[at as usize]);
                    let pages =
                        wanted.map(|page| (Digest::of(page), page.to_vec().into())).collect();
                    self.store.add_chunks(upload, pages).await?;
                }
                Progress::NeedsChunks { upload, missing } => {
                    let own = inventory.manifest().find(file).zip(content.clone());
                    self.supply(upload, &inventory, own, missing).await?;
                }
                _ => return Ok(outline.version),
            }
        }
    }

    /// Stores the missing chunks, which must all be of the one file at hand.
    async fn supply(
        &self,
        upload: Digest,
        inventory: &Inventory,
        own: Option<(usize, Arc<Content>)>,
        missing: Vec<Range<u64>>,
    ) -> Result<()> {
        let (file, content) = own.ok_or_else(Error::damaged)?;
        let chunks: Vec<_> = missing.into_iter().flat_map(|run| inventory.chunks_at(run)).collect();
        if chunks.iter().any(|chunk| chunk.file != file) {
            return Err(Error::damaged());
        }
        for batch in batches(chunks.into_iter()) {
            let content = content.clone();
            let read = blocking(move || {
                let mut file = content.file.lock().unwrap();
                let chunks = batch.into_iter().map(|chunk| {
                    let mut data = vec![0; chunk.size];
                    file.seek(SeekFrom::Start(chunk.offset))?;
                    file.read_exact(&mut data)?;
                    if Digest::of(&data) == chunk.hash {
                        Ok((chunk.hash, data.into()))
                    } else {
                        Err(Error::damaged())
                    }
                });
                chunks.collect()
            });
            self.store.add_chunks(upload, read.await?).await?;
        }
        Ok(())
    }
}

/// `old` with the file `name` set to `content`, or removed.
fn edited(old: Option<&Inventory>, name: &str, content: Option<&Content>) -> Result<Inventory> {
    let manifest = old.map(Inventory::manifest);
    if let (None, Some(manifest)) = (content, manifest) {
        manifest.find(name).ok_or_else(|| unknown_file(name))?;
        if manifest.file_count() == 1 && manifest.kind() != Kind::Table {
            return Err(Error::invalid(
                "that is the dataset's only file; delete the dataset instead",
            ));
        }
    }
    let mut builder = ManifestBuilder::new(editable(manifest.map_or(Kind::Bytes, |m| m.kind()))?);
    let mut index = Vec::new();
    let kept = |keep: fn(&str, &str) -> bool| {
        let all = old
            .into_iter()
            .flat_map(|old| old.manifest().files().enumerate().map(move |f| (old, f)));
        let all = all.filter(move |(_, (_, file))| keep(file.name, name));
        all.map(|(old, (at, file))| (file.name, file.size, file.hash, old.index_of(at)))
    };
    let new = content.map(|content| (name, content.size, content.hash, &content.index[..]));
    for (name, size, hash, listed) in kept(|a, b| a < b).chain(new).chain(kept(|a, b| a > b)) {
        builder.file(name, size, hash)?;
        index.extend(listed);
    }
    Ok(Inventory::new(builder.finish()?.into(), index)?)
}
