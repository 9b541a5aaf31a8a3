//! The pages of the version that each dataset's last update made, so that the next need not download
//! them. They are a batch of chunks, each checked against its hash, so a damaged one only costs time.

use std::{collections::HashMap, fs, path::PathBuf, sync::Mutex};

use blindsum_core::Digest;

use crate::client::blocking;

pub struct LastPages {
    /// With none, they are kept in memory.
    folder: Option<PathBuf>,
    in_memory: Mutex<HashMap<String, Vec<u8>>>,
}

impl LastPages {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, in_memory: Mutex::default() }
    }

    pub(super) async fn get(&self, dataset: &str) -> Vec<u8> {
        match self.path(dataset) {
            Some(path) => blocking(move || fs::read(path).unwrap_or_default()).await,
            None => self.in_memory.lock().unwrap().get(dataset).cloned().unwrap_or_default(),
        }
    }

    pub(super) async fn keep(&self, dataset: &str, batch: Vec<u8>) {
        let Some(path) = self.path(dataset) else {
            self.in_memory.lock().unwrap().insert(dataset.into(), batch);
            return;
        };
        let write = move || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            fs::write(path, batch)
        };
        // The folder only saves time, so a failure to write there is no failure.
        let _ = blocking(write).await;
    }

    /// A disk may ignore case, and the names of datasets do not, so the name is hashed.
    fn path(&self, dataset: &str) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("pages-{}", Digest::of(dataset.as_bytes()))))
    }
}
