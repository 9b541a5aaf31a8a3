//! Bytes that are appended, and read back in any order. Once there are many, they go to a file
//! without a name.

use std::{
    io::{self, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::Mutex,
};

use tempfile::SpooledTempFile;

use super::Error;

const IN_MEMORY: usize = 16 << 20;

pub struct Scratch {
    file: Mutex<SpooledTempFile>,
    folder: PathBuf,
    size: u64,
}

impl Scratch {
    pub fn new(folder: &Path) -> Self {
        let file = SpooledTempFile::new_in(IN_MEMORY, folder).into();
        Self { file, folder: folder.into(), size: 0 }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.at(self.size, |file| file.write_all(bytes))?;
        self.size += bytes.len() as u64;
        Ok(())
    }

    pub fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), Error> {
        self.at(offset, |file| file.read_exact(out))
    }

    fn at(
        &self,
        offset: u64,
        io: impl FnOnce(&mut SpooledTempFile) -> io::Result<()>,
    ) -> Result<(), Error> {
        let mut file = self.file.lock().unwrap();
        let outcome = file.seek(SeekFrom::Start(offset)).and_then(|_| io(&mut file));
        outcome.map_err(|reason| Error::Scratch { folder: self.folder.clone(), reason })
    }
}
