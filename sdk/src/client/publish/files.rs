//! The files of a version to publish, from a folder or from memory.

use std::{
    fmt, fs,
    io::{self, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use blindsum_core::{Digest, Field, Kind, Manifest, ManifestBuilder, name, protocol::Limits};
use bytes::Bytes;
use walkdir::{DirEntry, WalkDir};
use zeroize::Zeroizing;

use super::source::{Readable, Source};
use crate::{Error, Result, SigningKey, records::SealKey};

/// Past this many, skipped files are only counted.
const SKIPS_NAMED: usize = 20;

/// Named files, to give to [`Client::publish`](crate::Client::publish).
///
/// ```
/// let files = blindsum_sdk::Files::from_iter([("a.txt", "first"), ("notes/b.txt", "second")]);
/// ```
#[derive(Clone, Default)]
pub struct Files {
    entries: Vec<(Box<str>, Content)>,
    skipped: Vec<Skipped>,
    field: Option<Field>,
}

#[derive(Clone)]
enum Content {
    Memory(Bytes),
    Disk { path: Box<Path>, size: u64 },
}

/// What to do with files and folders whose names start with a dot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hidden {
    /// Leave them out: they tend to hold keys and history, and readers can fetch anything.
    Skip,
    /// Publish them.
    Include,
}

/// Something in a folder that will not be published.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// Where it is.
    pub path: PathBuf,
    /// Why, such as "a symbolic link".
    pub reason: &'static str,
}

impl Files {
    /// No files yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Every regular file under `folder`, named by its path from there. This blocks on the disk.
    ///
    /// Symbolic links, special files, publishers' secret keys, and names that are not UTF-8 or have
    /// control characters are left out, and listed by [`skipped`](Self::skipped).
    pub fn from_folder(folder: impl AsRef<Path>, hidden: Hidden) -> Result<Self> {
        let folder = folder.as_ref();
        fs::read_dir(folder).map_err(Error::io("read the folder", folder))?;
        let unreadable = |error: walkdir::Error| {
            let path = error.path().unwrap_or(folder).to_owned();
            let reason = error.into_io_error().unwrap_or_else(|| io::ErrorKind::Other.into());
            Error::Io { action: "read", path, reason }
        };
        let mut files = Self::new();
        let mut walk = WalkDir::new(folder).min_depth(1).sort_by_file_name().into_iter();
        while let Some(entry) = walk.next().transpose().map_err(unreadable)? {
            if let Some(reason) = reason_to_skip(&entry, hidden) {
                if entry.file_type().is_dir() {
                    walk.skip_current_dir();
                }
                files.skipped.push(Skipped { path: entry.into_path(), reason });
            } else if entry.file_type().is_file() {
                let size = entry.metadata().map_err(unreadable)?.len();
                let relative = entry.path().strip_prefix(folder).expect("found under the folder");
                let parts: Vec<_> = relative.iter().map(|part| part.to_string_lossy()).collect();
                let content = Content::Disk { path: entry.path().into(), size };
                files.entries.push((parts.join("/").into(), content));
            }
        }
        Ok(files)
    }

    /// Adds a file from memory.
    pub fn add(&mut self, name: impl Into<String>, content: impl Into<Bytes>) {
        self.entries.push((name.into().into(), Content::Memory(content.into())));
    }

    /// Declares each byte to be a symbol of `field`, which readers then combine the files in.
    #[must_use]
    pub fn in_field(self, field: Field) -> Self {
        Self { field: Some(field), ..self }
    }

    /// The number of files.
    pub fn count(&self) -> usize {
        self.entries.len()
    }

    /// The name and the size of each file.
    #[doc(hidden)]
    pub fn sizes(&self) -> impl Iterator<Item = (&str, u64)> + Clone {
        (0..self.count()).map(|file| (self.name(file), self.size(file)))
    }

    /// What [`from_folder`](Self::from_folder) left out.
    pub fn skipped(&self) -> &[Skipped] {
        &self.skipped
    }

    /// A line on each of the first few that were left out, and one that counts the rest.
    #[doc(hidden)]
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        for Skipped { path, reason } in self.skipped.iter().take(SKIPS_NAMED) {
            notes.push(format!("skipped {}: {reason}", name::printable(&path.to_string_lossy())));
        }
        if let more @ 1.. = self.skipped.len().saturating_sub(SKIPS_NAMED) {
            notes.push(format!("skipped {more} more"));
        }
        notes
    }

    /// Puts the files in a manifest's order, and checks what can be checked without reading them.
    pub(super) fn prepare(mut self) -> Result<Self> {
        if self.entries.is_empty() {
            return Err(Error::usage("there are no files to publish; add at least one"));
        }
        if !self.kind().is_folder() {
            return Err(Error::usage("p127 is for tables; publish a table, or use a field gfQ"));
        }
        self.entries.iter().try_for_each(|(name, _)| name::check_file(name))?;
        let limit = Limits::default().file_bytes;
        if let Some((name, _)) = self.sizes().find(|&(_, size)| size > limit) {
            let limit = limit >> 30;
            return Err(Error::usage(format!(
                "{name:?} is past the limit of {limit} GiB; split the file"
            )));
        }
        self.entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Ok(self)
    }
}

fn reason_to_skip(entry: &DirEntry, hidden: Hidden) -> Option<&'static str> {
    let kind = entry.file_type();
    match entry.file_name().to_str() {
        None => Some("a name that is not UTF-8"),
        Some(name) if name.contains(char::is_control) => Some("a name with a control character"),
        Some(name) if name.starts_with('.') && hidden == Hidden::Skip => Some("hidden"),
        _ if kind.is_symlink() => Some("a symbolic link"),
        _ if !kind.is_dir() && !kind.is_file() => Some("not a regular file"),
        _ if kind.is_file() && holds_a_secret_key(entry) => Some("a publisher's secret key"),
        _ => None,
    }
}

/// A key is often made in the folder that it signs, and every reader could then fetch it.
fn holds_a_secret_key(file: &DirEntry) -> bool {
    // A seal key has 66 characters and a signing key 74. Either may have a comment or another beside it.
    if !file.metadata().is_ok_and(|facts| (66..=512).contains(&facts.len())) {
        return false;
    }
    let text = fs::read_to_string(file.path()).map(Zeroizing::new).unwrap_or_default();
    text.parse::<SigningKey>().is_ok()
        || text.split_whitespace().any(|word| word.parse::<SealKey>().is_ok())
}

impl<N: Into<String>, C: Into<Bytes>> FromIterator<(N, C)> for Files {
    fn from_iter<I: IntoIterator<Item = (N, C)>>(named: I) -> Self {
        let mut files = Self::new();
        named.into_iter().for_each(|(name, content)| files.add(name, content));
        files
    }
}

impl Readable for Files {
    fn read(&self, file: usize, offset: u64, out: &mut [u8]) -> Result<()> {
        match &self.entries[file].1 {
            Content::Memory(bytes) => out.copy_from_slice(&bytes[offset as usize..][..out.len()]),
            Content::Disk { path, size } => {
                read_at(path, *size, offset, out).map_err(Error::io("read", path))?;
            }
        }
        Ok(())
    }
}

impl Source for Files {
    fn kind(&self) -> Kind {
        self.field.map_or(Kind::Bytes, Kind::of)
    }

    fn file_count(&self) -> usize {
        self.count()
    }

    fn name(&self, file: usize) -> &str {
        &self.entries[file].0
    }

    fn size(&self, file: usize) -> u64 {
        match &self.entries[file].1 {
            Content::Memory(bytes) => bytes.len() as u64,
            Content::Disk { size, .. } => *size,
        }
    }

    fn manifest(&self, hashes: &[Digest]) -> Result<Manifest> {
        let mut builder = ManifestBuilder::new(self.kind());
        for (file, &hash) in hashes.iter().enumerate() {
            builder.file(self.name(file), self.size(file), hash)?;
        }
        Ok(builder.finish()?)
    }
}

fn read_at(path: &Path, size: u64, offset: u64, out: &mut [u8]) -> io::Result<()> {
    let mut file = fs::File::open(path)?;
    if file.metadata()?.len() != size {
        return Err(io::Error::other("it changed meanwhile; publish again when it is at rest"));
    }
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(out)
}

impl fmt::Debug for Files {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Files").field("count", &self.count()).finish_non_exhaustive()
    }
}
