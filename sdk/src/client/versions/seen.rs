//! The latest statement that this client has accepted, or has signed, for each key and dataset.

use std::{
    collections::HashMap,
    fs::{self, File},
    io,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use blindsum_core::Digest;

use crate::{Error, PublisherKey, Result, Statement, client::blocking, write_atomically};

pub struct Seen {
    recent: Mutex<HashMap<(PublisherKey, String), Statement>>,
    folder: Option<Arc<Folder>>,
}

/// It has a file for each key and dataset, which holds the signed note.
struct Folder(PathBuf);

impl Seen {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { recent: Mutex::default(), folder: folder.map(|path| Folder(path).into()) }
    }

    /// What has been accepted from any of `keys` about `dataset`.
    pub async fn statements(&self, keys: &[PublisherKey], dataset: &str) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        for &key in keys {
            statements.extend(self.recent.lock().unwrap().get(&(key, dataset.into())).cloned());
            if let Some(folder) = self.folder.clone() {
                let dataset = dataset.to_owned();
                statements.extend(blocking(move || folder.read(key, &dataset)).await?);
            }
        }
        Ok(statements)
    }

    pub async fn remember(&self, statement: Statement) -> Result<()> {
        {
            let mut recent = self.recent.lock().unwrap();
            let place = (statement.publisher(), statement.dataset().into());
            if recent.get(&place).is_none_or(|kept| kept.sequence() < statement.sequence()) {
                recent.insert(place, statement.clone());
            }
        }
        let Some(folder) = self.folder.clone() else { return Ok(()) };
        blocking(move || folder.raise(&statement)).await
    }
}

impl Folder {
    /// A disk may ignore case, and the names of datasets do not, so the name is hashed.
    fn path(&self, key: PublisherKey, dataset: &str) -> PathBuf {
        self.0.join(format!("{dataset}-{}", Digest::of(format!("{key} {dataset}").as_bytes())))
    }

    fn read(&self, key: PublisherKey, dataset: &str) -> Result<Option<Statement>> {
        let path = self.path(key, dataset);
        let note = match fs::read_to_string(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            note => note.map_err(Error::io("read", &path))?,
        };
        let damaged = || io::Error::other("it is damaged; delete it to start afresh");
        note.parse().map(Some).map_err(|_| Error::io("read", &path)(damaged()))
    }

    /// Writes `statement`, unless a later one is there. Other processes may be doing the same.
    fn raise(&self, statement: &Statement) -> Result<()> {
        let is_later = || -> Result<bool> {
            let kept = self.read(statement.publisher(), statement.dataset())?;
            Ok(kept.is_none_or(|kept| kept.sequence() < statement.sequence()))
        };
        if !is_later()? {
            return Ok(());
        }
        let _lock =
            self.lock().map_err(Error::io("remember the publisher's statement in", &self.0))?;
        if !is_later()? {
            return Ok(());
        }
        let path = self.path(statement.publisher(), statement.dataset());
        write_atomically(&path, statement.to_string().as_bytes())
    }

    fn lock(&self) -> io::Result<File> {
        fs::create_dir_all(&self.0)?;
        let file = File::create(self.0.join(".lock"))?;
        file.lock()?;
        Ok(file)
    }
}
