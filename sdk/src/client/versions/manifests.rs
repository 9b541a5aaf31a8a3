//! Fetches manifests whole, checks them against their ids, and keeps the recent ones.

use std::{
    cmp::Reverse,
    collections::HashMap,
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Duration,
};

use blindsum_core::{Digest, Manifest, protocol::Limits};
use futures_util::{StreamExt, stream::FuturesUnordered};

use crate::{
    Failure,
    client::{Link, blocking},
};

const KEPT_ON_DISK: usize = 16;

/// How long one replica has the download to itself before the next is asked as well.
const HEAD_START: Duration = Duration::from_secs(2);

pub struct Manifests {
    /// The last one used of each dataset.
    recent: Mutex<HashMap<String, Arc<Manifest>>>,
    folder: Option<PathBuf>,
}

impl Manifests {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { recent: Mutex::default(), folder }
    }

    /// The manifest of `version`, from memory, the folder, or the first of `holders` to send it.
    pub async fn get(
        &self,
        dataset: &str,
        version: Digest,
        holders: Vec<&Link>,
    ) -> Result<Arc<Manifest>, Vec<Failure>> {
        let recent = self.recent.lock().unwrap().get(dataset).cloned();
        if let Some(manifest) = recent.filter(|manifest| manifest.version() == version) {
            return Ok(manifest);
        }
        let path = self.folder.as_ref().map(|folder| folder.join(version.to_string()));
        let saved = path.clone();
        let manifest = match blocking(move || parse(fs::read(saved?).ok()?, version)).await {
            Some(manifest) => manifest,
            None => {
                let manifest = download(dataset, version, holders).await?;
                let copy = manifest.clone();
                // The folder only saves time, so a failure to write there is no failure.
                blocking(move || path.map(|path| save(&path, &copy))).await;
                manifest
            }
        };
        self.recent.lock().unwrap().insert(dataset.into(), manifest.clone());
        Ok(manifest)
    }
}

async fn download(
    dataset: &str,
    version: Digest,
    holders: Vec<&Link>,
) -> Result<Arc<Manifest>, Vec<Failure>> {
    let path = format!("/datasets/{dataset}/versions/{version}");
    let mut waiting = holders.into_iter();
    let mut running = FuturesUnordered::new();
    let mut failures = Vec::new();
    loop {
        running.extend(waiting.next().map(|link| fetch(link, &path, version)));
        match tokio::time::timeout(HEAD_START, running.next()).await {
            Ok(Some(Ok(manifest))) => return Ok(manifest),
            Ok(Some(Err(failure))) => failures.push(failure),
            Ok(None) => return Err(failures),
            Err(_slow) => {}
        }
    }
}

async fn fetch(link: &Link, path: &str, version: Digest) -> Result<Arc<Manifest>, Failure> {
    let bytes = link.get(path).bytes(Limits::default().manifest_bytes as usize).await?;
    let manifest = blocking(move || parse(bytes, version)).await;
    manifest.ok_or_else(|| link.failure("sent a manifest that is invalid or not of this version"))
}

fn parse(bytes: Vec<u8>, version: Digest) -> Option<Arc<Manifest>> {
    Manifest::parse(bytes).ok().filter(|manifest| manifest.version() == version).map(Arc::new)
}

fn save(path: &Path, manifest: &Manifest) -> io::Result<()> {
    let folder = path.parent().expect("joined to the folder");
    fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(manifest.as_bytes())?;
    file.persist(path)?;

    let is_ours =
        |entry: &fs::DirEntry| entry.file_name().to_string_lossy().parse::<Digest>().is_ok();
    let mut saved: Vec<_> = fs::read_dir(folder)?.flatten().filter(is_ours).collect();
    saved.sort_by_cached_key(|entry| Reverse(entry.metadata().and_then(|m| m.modified()).ok()));
    saved.iter().skip(KEPT_ON_DISK).try_for_each(|old| fs::remove_file(old.path()))
}
