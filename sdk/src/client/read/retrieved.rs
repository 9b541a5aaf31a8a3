//! Finished results, which have passed their check.

use std::{fmt, io::Read, path::Path, sync::Arc};

use super::spool::Spool;
use crate::{
    Error, Report, Result,
    client::blocking,
    disk::{write_all_into, write_atomically},
    reader::{Results, check::Fetched},
};

/// The results of one retrieval, in the order that they were asked for.
///
/// Methods that take the index of a result panic if there is no such result.
#[derive(Clone)]
pub struct Retrieved {
    spool: Arc<Spool>,
    report: Report,
    fetched: Option<Fetched>,
}

impl Retrieved {
    pub(super) fn new(spool: Arc<Spool>, report: Report) -> Self {
        Self { spool, report, fetched: None }
    }

    /// Gives each result the name and the size of its file.
    pub(super) fn trimmed_to(self, fetched: Fetched) -> Self {
        Self { fetched: Some(fetched), ..self }
    }

    pub(super) fn spool(&self) -> &Arc<Spool> {
        &self.spool
    }

    /// What the retrieval cost, and which replicas were at fault.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The size of a result: that of its file, or for a function that of the longest file.
    pub fn size(&self, index: usize) -> u64 {
        assert!(index < self.report.functions, "there is no such result");
        match &self.fetched {
            Some(Fetched { manifest, files }) => manifest.file(files[index]).size,
            None => self.spool.result_bytes(),
        }
    }

    /// Reads a result. The reader may block on the disk.
    pub fn reader(&self, index: usize) -> impl Read + Send + use<> {
        self.spool.reader(index).take(self.size(index))
    }

    /// A result, in memory.
    pub async fn bytes(&self, index: usize) -> Result<Vec<u8>> {
        let mut reader = self.reader(index);
        let mut bytes = vec![0; self.size(index) as usize];
        let read = blocking(move || reader.read_exact(&mut bytes).map(|()| bytes)).await;
        read.map_err(self.spool.error())
    }

    /// Writes a result to `path`, which changes all at once or not at all.
    pub async fn save(&self, index: usize, path: impl AsRef<Path>) -> Result<()> {
        let reader = self.reader(index);
        let path = path.as_ref().to_owned();
        blocking(move || write_atomically(&path, reader)).await
    }

    /// Writes each fetched file under `folder`, by its name in the dataset.
    pub async fn save_all(&self, folder: impl AsRef<Path>) -> Result<()> {
        let Some(Fetched { manifest, files }) = &self.fetched else {
            return Err(Error::usage("functions have no names; save each result to a path"));
        };
        let mut named = Vec::new();
        for (index, &file) in files.iter().enumerate() {
            named.push((manifest.file(file).name.to_owned(), self.reader(index)));
        }
        let folder = folder.as_ref().to_owned();
        blocking(move || write_all_into(&folder, named)).await
    }
}

impl fmt::Debug for Retrieved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Retrieved").field("report", &self.report).finish_non_exhaustive()
    }
}
