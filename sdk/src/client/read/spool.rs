//! Holds padded results until a retrieval ends, so that no consumer can pace its requests.

use std::{
    fs::File,
    io::{self, Cursor, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use blindsum_core::{Field, Kernel};

use crate::{Error, Result, reader::Results};

/// Results that come to more than this go to a file without a name.
const IN_MEMORY: u64 = 16 << 20;

trait Storage: Read + Write + Seek + Send {}
impl<T: Read + Write + Seek + Send> Storage for T {}

/// Results of one size, end to end.
pub struct Spool {
    storage: Mutex<Box<dyn Storage>>,
    folder: PathBuf,
    results: u64,
    result_bytes: u64,
}

impl Spool {
    pub fn new(results: usize, result_bytes: u64, folder: Option<&Path>) -> Result<Self> {
        let folder = folder.map_or_else(std::env::temp_dir, PathBuf::from);
        let results = results as u64;
        let storage: Box<dyn Storage> = match results * result_bytes {
            total @ ..=IN_MEMORY => Box::new(Cursor::new(vec![0; total as usize])),
            total => Box::new(zeroed_file(&folder, total).map_err(Error::io("write in", &folder))?),
        };
        Ok(Self { storage: storage.into(), folder, results, result_bytes })
    }

    pub fn total_bytes(&self) -> u64 {
        self.results * self.result_bytes
    }

    pub fn error(&self) -> impl Fn(io::Error) -> Error {
        Error::io("hold the result in", &self.folder)
    }

    /// Reads from the start of a result. It does not stop at that result's end.
    pub fn reader(self: &Arc<Self>, result: usize) -> Reader {
        Reader { spool: self.clone(), position: self.position(result, 0) }
    }

    fn position(&self, result: usize, offset: u64) -> u64 {
        result as u64 * self.result_bytes + offset
    }

    fn at<T>(
        &self,
        position: u64,
        io: impl FnOnce(&mut dyn Storage) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut storage = self.storage.lock().unwrap();
        storage.seek(SeekFrom::Start(position))?;
        io(storage.as_mut())
    }
}

/// Its methods may block on the disk.
impl Results for Spool {
    fn count(&self) -> usize {
        self.results as usize
    }

    fn result_bytes(&self) -> u64 {
        self.result_bytes
    }

    fn read(&self, result: usize, offset: u64, out: &mut [u8]) -> Result<()> {
        let position = self.position(result, offset);
        self.at(position, |storage| storage.read_exact(out)).map_err(self.error())
    }

    fn write(&self, result: usize, offset: u64, bytes: &[u8]) -> Result<()> {
        let position = self.position(result, offset);
        self.at(position, |storage| storage.write_all(bytes)).map_err(self.error())
    }

    fn add(&self, field: Field, result: usize, offset: u64, symbols: &[u8]) -> Result<()> {
        let position = self.position(result, offset);
        let mut sum = vec![0; symbols.len()];
        let add = |storage: &mut dyn Storage| {
            storage.read_exact(&mut sum)?;
            Kernel::best().combine(field, &[(1, symbols)], &mut sum);
            storage.seek(SeekFrom::Start(position))?;
            storage.write_all(&sum)
        };
        self.at(position, add).map_err(self.error())
    }
}

fn zeroed_file(folder: &Path, bytes: u64) -> io::Result<File> {
    let file = tempfile::tempfile_in(folder)?;
    file.set_len(bytes)?;
    Ok(file)
}

pub struct Reader {
    spool: Arc<Spool>,
    position: u64,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.spool.at(self.position, |storage| storage.read(buffer))?;
        self.position += count as u64;
        Ok(count)
    }
}
