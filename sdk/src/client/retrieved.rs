//! Finished results: verified whole, and only then trimmed and released.

use std::{
    fmt, fs,
    hint::black_box,
    io::{self, Read},
    path::{Component, Path},
    sync::Arc,
};

use blake3::Hasher;
use blindsum_core::{Digest, Manifest};

use super::{
    Report, blocking,
    spool::{BUFFER, Spool},
};
use crate::{Error, Result};

/// The results of one retrieval, in the order that they were asked for.
///
/// Methods that take the index of a result panic if there is no such result.
#[derive(Clone)]
pub struct Retrieved {
    spool: Arc<Spool>,
    report: Report,
    pub(super) zero_past_end: bool,
    /// For fetched files: their manifest, and their places in it.
    files: Option<(Arc<Manifest>, Arc<[usize]>)>,
}

impl Retrieved {
    pub(super) fn new(spool: Arc<Spool>, report: Report, zero_past_end: bool) -> Self {
        Self { spool, report, zero_past_end, files: None }
    }

    /// Holds each result against the hash of its file, and its padding against zero. A replica
    /// that spoils any one symbol thus fails the retrieval, whichever files it was for.
    pub(super) async fn verify(self, manifest: Arc<Manifest>, files: Vec<usize>) -> Result<Self> {
        blocking(move || {
            let mut sound = self.zero_past_end;
            for (index, file) in files.iter().map(|&file| manifest.file(file)).enumerate() {
                let (mut hasher, mut decoy, mut padding) = (Hasher::new(), Hasher::new(), 0);
                self.spool.for_each_part(index, |part| {
                    let left = file.size - hasher.count();
                    let (content, rest) = part.split_at(left.min(part.len() as u64) as usize);
                    let any = |bytes: &[u8]| bytes.iter().fold(0, |any, byte| any | byte);
                    hasher.update(content);
                    padding |= any(rest);
                    // Both get the same work, since a replica can time the reader's next move.
                    black_box((decoy.update(rest), any(content)));
                })?;
                sound &= padding == 0 && Digest::from_bytes(hasher.finalize().into()) == file.hash;
            }
            let files = Some((manifest, files.into()));
            if sound { Ok(Self { files, ..self }) } else { Err(Error::Unverified) }
        })
        .await
    }

    /// What the retrieval cost, and which replicas were at fault.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The size of a result: that of its file, or for a function that of the longest file.
    pub fn size(&self, index: usize) -> u64 {
        assert!(index < self.report.functions, "there is no such result");
        match &self.files {
            Some((manifest, files)) => manifest.file(files[index]).size,
            None => self.spool.result_bytes(),
        }
    }

    /// Reads a result. The reader may block on the disk.
    pub fn reader(&self, index: usize) -> impl Read + Send + use<> {
        self.spool.reader(index).take(self.size(index))
    }

    /// A result, in memory.
    pub async fn bytes(&self, index: usize) -> Result<Vec<u8>> {
        let (mut reader, mut bytes) = (self.reader(index), vec![0; self.size(index) as usize]);
        let read = blocking(move || reader.read_exact(&mut bytes).map(|()| bytes)).await;
        read.map_err(self.spool.error())
    }

    /// Writes a result to `path`, which changes all at once or not at all.
    pub async fn save(&self, index: usize, path: impl AsRef<Path>) -> Result<()> {
        let (reader, path) = (self.reader(index), path.as_ref().to_owned());
        blocking(move || write_atomically(&path, reader)).await
    }

    /// Writes each fetched file under `folder`, by its name in the dataset.
    pub async fn save_all(&self, folder: impl AsRef<Path>) -> Result<()> {
        let Some((manifest, files)) = &self.files else {
            return Err(Error::usage("functions have no names; save each result to a path"));
        };
        let names: Vec<_> = files.iter().map(|&file| Path::new(manifest.file(file).name)).collect();
        // A manifest's own rules know only `/`. This also catches drives and `\` on Windows.
        let stays_inside =
            |name: &&&Path| name.components().all(|c| matches!(c, Component::Normal(_)));
        if let Some(name) = names.iter().find(|name| !stays_inside(name)) {
            return Err(Error::usage(format!("{name:?} would leave the folder; fetch it alone")));
        }
        for (index, name) in names.into_iter().enumerate() {
            let (reader, path) = (self.reader(index), folder.as_ref().join(name));
            blocking(move || {
                let folder = folder_of(&path);
                fs::create_dir_all(folder).map_err(Error::io("create the folder", folder))?;
                write_atomically(&path, reader)
            })
            .await?;
        }
        Ok(())
    }
}

impl fmt::Debug for Retrieved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Retrieved").field("report", &self.report).finish_non_exhaustive()
    }
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Copies `content` to `path`, so that the file there changes all at once or not at all. A device
/// or a pipe is written to as it is, and a link is followed. This blocks on the disk.
pub fn write_atomically(path: &Path, content: impl Read) -> Result<()> {
    let mut content = io::BufReader::with_capacity(BUFFER, content);
    let mut write = || {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return io::copy(&mut content, &mut fs::File::create(path)?).map(drop);
        }
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        // Made as any new file is, where a temporary file would be for its owner alone.
        let create = |path: &Path| fs::File::create_new(path);
        let mut file =
            tempfile::Builder::new().prefix(".blindsum").make_in(folder_of(&path), create)?;
        if let Some(existing) = existing {
            file.as_file().set_permissions(existing.permissions())?;
        }
        io::copy(&mut content, file.as_file_mut())?;
        file.as_file().sync_data()?;
        file.persist(&path).map(drop).map_err(|failed| failed.error)
    };
    write().map_err(Error::io("write", path))
}
