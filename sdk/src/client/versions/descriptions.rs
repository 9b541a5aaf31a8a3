//! Fetches manifests and headers whole, checks them against their ids, and keeps the recent ones.

use std::{
    cmp::Reverse,
    collections::HashMap,
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Mutex,
    time::Duration,
};

use blindsum_core::{Digest, internal::Description, protocol::Limits};
use futures_util::{StreamExt, stream::FuturesUnordered};

use crate::{
    Failure,
    client::{Link, blocking, limit::Limit},
};

const KEPT_ON_DISK: usize = 16;

/// How long one replica has the download to itself before the next is asked as well.
const HEAD_START: Duration = Duration::from_secs(2);

pub struct Descriptions {
    /// The last one used of each dataset.
    recent: Mutex<HashMap<String, Description>>,
    folder: Option<PathBuf>,
}

impl Descriptions {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { recent: Mutex::default(), folder }
    }

    /// The description of `version`, from among those `offered`, memory, the folder, or the first of
    /// `holders` to send it. With it comes the number of bytes that were downloaded.
    pub async fn get(
        &self,
        dataset: &str,
        version: Digest,
        offered: Vec<Vec<u8>>,
        holders: Vec<&Link>,
    ) -> Result<(Description, u64), Vec<Failure>> {
        if let Some(description) = offered.into_iter().find_map(|bytes| parse(bytes, version)) {
            return Ok((description, 0));
        }
        let mut downloaded = 0;
        let description = match self.kept(dataset, version).await {
            Some(description) => description,
            None => {
                let description = download(dataset, version, holders).await?;
                downloaded = description.as_bytes().len() as u64;
                self.keep_on_disk(description.clone()).await;
                description
            }
        };
        self.recent.lock().unwrap().insert(dataset.into(), description.clone());
        Ok((description, downloaded))
    }

    async fn kept(&self, dataset: &str, version: Digest) -> Option<Description> {
        let recent = self.recent.lock().unwrap().get(dataset).cloned();
        if let Some(description) = recent.filter(|recent| recent.version() == version) {
            return Some(description);
        }
        let path = self.path(version)?;
        blocking(move || parse(fs::read(path).ok()?, version)).await
    }

    async fn keep_on_disk(&self, description: Description) {
        if let Some(path) = self.path(description.version()) {
            // The folder only saves time, so a failure to write there is no failure.
            let _ = blocking(move || save(&path, &description)).await;
        }
    }

    fn path(&self, version: Digest) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(version.to_string()))
    }
}

async fn download(
    dataset: &str,
    version: Digest,
    holders: Vec<&Link>,
) -> Result<Description, Vec<Failure>> {
    let path = format!("/datasets/{dataset}/versions/{version}");
    let mut waiting = holders.into_iter();
    let mut running = FuturesUnordered::new();
    let mut failures = Vec::new();
    loop {
        running.extend(waiting.next().map(|link| fetch(link, &path, version)));
        match tokio::time::timeout(HEAD_START, running.next()).await {
            Ok(Some(Ok(description))) => return Ok(description),
            Ok(Some(Err(failure))) => failures.push(failure),
            Ok(None) => return Err(failures),
            Err(_slow) => {}
        }
    }
}

async fn fetch(link: &Link, path: &str, version: Digest) -> Result<Description, Failure> {
    let limit = Limit::bytes(Limits::default().manifest_bytes as usize);
    let bytes = link.get(path).bytes(limit).await?;
    let description = blocking(move || parse(bytes, version)).await;
    description
        .ok_or_else(|| link.failure("sent a manifest that is invalid or not of this version"))
}

/// The hash comes first, so that a replica cannot have bytes of its own choice parsed.
fn parse(bytes: Vec<u8>, version: Digest) -> Option<Description> {
    if Digest::of(&bytes) != version {
        return None;
    }
    Description::parse(bytes).ok()
}

fn save(path: &Path, description: &Description) -> io::Result<()> {
    let folder = path.parent().expect("joined to the folder");
    fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(description.as_bytes())?;
    file.persist(path)?;

    let is_ours =
        |entry: &fs::DirEntry| entry.file_name().to_string_lossy().parse::<Digest>().is_ok();
    let mut saved: Vec<_> = fs::read_dir(folder)?.flatten().filter(is_ours).collect();
    saved.sort_by_cached_key(|entry| Reverse(entry.metadata().and_then(|m| m.modified()).ok()));
    saved.iter().skip(KEPT_ON_DISK).try_for_each(|old| fs::remove_file(old.path()))
}
