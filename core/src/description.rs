//! What a version id is the hash of.

use std::sync::Arc;

use crate::{
    Digest, FormatError, Kind, Manifest,
    internal::{Dimensions, records::Header},
    protocol::Summary,
};

/// All that a reader fetches of a version before its first query.
#[derive(Debug, Clone)]
pub enum Description {
    /// That of a folder or a table, which names every file.
    Manifest(Arc<Manifest>),
    /// That of records, which names none.
    Header(Arc<Header>),
}

impl Description {
    /// Parses canonical bytes. Compare [`version`](Self::version) with the id that you expect.
    pub fn parse(bytes: Vec<u8>) -> Result<Self, FormatError> {
        if Header::starts(&bytes) {
            return Ok(Self::Header(Header::parse(bytes)?.into()));
        }
        Ok(Self::Manifest(Manifest::parse(bytes)?.into()))
    }

    /// The version id.
    pub fn version(&self) -> Digest {
        match self {
            Self::Manifest(manifest) => manifest.version(),
            Self::Header(header) => header.version(),
        }
    }

    /// The canonical bytes.
    pub fn as_bytes(&self) -> &[u8] {
        match self {
            Self::Manifest(manifest) => manifest.as_bytes(),
            Self::Header(header) => header.as_bytes(),
        }
    }

    /// What scans, queries and costs need to know.
    pub fn dimensions(&self) -> &Dimensions {
        match self {
            Self::Manifest(manifest) => manifest.dimensions(),
            Self::Header(header) => header.dimensions(),
        }
    }

    /// What the version holds.
    pub fn kind(&self) -> Kind {
        self.dimensions().kind()
    }

    /// What a replica lists of the version, but for when it was published.
    pub fn summary(&self) -> Summary {
        let kind = self.kind();
        let mut summary = Summary::new(self.version(), kind.to_string(), kind.field().to_string());
        summary.bytes = self.dimensions().total_bytes();
        match self {
            Self::Manifest(manifest) => {
                summary.files = manifest.file_count() as u64;
                summary.longest = manifest.longest();
            }
            Self::Header(header) => {
                summary.files = header.counts().keys;
                summary.longest = header.counts().longest.into();
            }
        }
        summary
    }
}
