//! The JSON messages and the limits that replicas and their clients share.

use serde::{Deserialize, Serialize};

use crate::{Digest, Field, FormatError, codec::at_most, internal::Dimensions, manifest, name};

/// The revision of the HTTP API that this release speaks.
pub const PROTOCOL: u32 = 1;

/// The media type of binary queries, answers, manifests and chunks.
pub const BINARY: &str = "application/octet-stream";

/// The header by which a load balancer sends one part of a dataset to one node.
pub const ROUTE_HEADER: &str = "blindsum-route";

const SPLIT: &str = "split the dataset";

/// The reply to `GET /info`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Info {
    /// The replica's id, which all nodes over one database share.
    pub replica: String,
    /// The revision of the HTTP API.
    pub protocol: u32,
    /// The release of the software.
    pub release: String,
    /// What the replica refuses.
    pub limits: Limits,
    /// What it can do beyond its protocol, such as `records`. The first release lists nothing.
    #[serde(default)]
    pub abilities: Vec<String>,
    /// If present, it asks readers to cut short files into shards of about this many bytes.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard_bytes: Option<u64>,
    /// The public keys under which it can unseal the dataset that was asked about.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub seals: Vec<Digest>,
}

/// Something that only some replicas of this protocol can do.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ability {
    /// It stores records, and answers queries over them.
    Records,
    /// It answers split rows.
    Split,
    /// It expands the keys of a distributed point function.
    Dpf,
    /// It answers queries over a shard.
    Shards,
    /// It keeps publishers' statements.
    Statements,
    /// It gives a dataset's [`Holdings`] with its [`Info`].
    Opening,
    /// It heeds `If-Match`, and the `base` of a statement. Other replicas ignore both.
    Conditions,
    /// It stores records whose keys have a type.
    KeyTypes,
    /// It stores sealed records.
    Sealed,
}

impl Ability {
    const ALL: &[Self] = &[
        Self::Records,
        Self::Split,
        Self::Dpf,
        Self::Shards,
        Self::Statements,
        Self::Opening,
        Self::Conditions,
        Self::KeyTypes,
        Self::Sealed,
    ];

    /// The word by which `/info` lists it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Records => "records",
            Self::Split => "split",
            Self::Dpf => "dpf",
            Self::Shards => "shards",
            Self::Statements => "statements",
            Self::Opening => "opening",
            Self::Conditions => "conditions",
            Self::KeyTypes => "key-types",
            Self::Sealed => "sealed",
        }
    }
}

impl Info {
    /// What a replica of this release says of itself.
    pub fn new(replica: String, limits: Limits) -> Self {
        let release = env!("CARGO_PKG_VERSION").into();
        let abilities = Ability::ALL.iter().map(|ability| ability.name().into()).collect();
        Self {
            replica,
            protocol: PROTOCOL,
            release,
            limits,
            abilities,
            shard_bytes: None,
            seals: Vec::new(),
        }
    }

    /// Whether the replica lists `ability`.
    #[doc(hidden)]
    pub fn can(&self, ability: Ability) -> bool {
        self.abilities.iter().any(|listed| listed == ability.name())
    }
}

/// The most that a replica accepts.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes in the body of a query or of a batch of chunks.
    pub body_bytes: u64,
    /// Rows in a query.
    pub rows: u64,
    /// Terms in all rows of a query.
    pub terms: u64,
    /// Layers that a query cuts its window into.
    pub layers: u64,
    /// Bytes in an answer, in binary.
    pub answer_bytes: u64,
    /// Bytes that a query scans: its terms, times one layer of every file.
    pub work_bytes: u64,
    /// Files in a dataset.
    pub files: u64,
    /// Bytes in a file.
    pub file_bytes: u64,
    /// Bytes in the name of a file.
    pub name_bytes: u64,
    /// Bytes in a manifest.
    pub manifest_bytes: u64,
    /// Levels of nesting in a JSON query.
    pub json_depth: u64,
    /// Scans that run at once.
    pub scans: u64,
    /// Queries that wait or run at once.
    pub queries: u64,
    /// Open connections.
    pub connections: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            body_bytes: 64 << 20,
            rows: 1 << 16,
            terms: 1 << 18,
            layers: 1 << 20,
            answer_bytes: 64 << 20,
            work_bytes: 64 << 30,
            files: manifest::MAX_FILES,
            file_bytes: manifest::MAX_FILE_BYTES,
            name_bytes: name::MAX_BYTES as u64,
            manifest_bytes: manifest::MAX_BYTES,
            json_depth: 5,
            scans: 2,
            queries: 1024,
            connections: 2048,
        }
    }
}

impl Limits {
    /// Checks a query's numbers of rows, terms and layers.
    pub fn check_counts(&self, rows: u64, terms: u64, layers: u64) -> Result<(), FormatError> {
        at_most(rows, self.rows, "the number of rows", "send fewer at a time")?;
        at_most(terms, self.terms, "the number of terms", "send fewer at a time")?;
        at_most(layers, self.layers, "the number of layers", "use a scheme with fewer")
    }

    /// Checks the size of a query in binary.
    pub fn check_body(&self, bytes: u64) -> Result<(), FormatError> {
        at_most(bytes, self.body_bytes, "the size of the query in bytes", "send fewer terms")
    }

    /// Checks a query's number of keys, and the size of their vectors over `files` files.
    pub(crate) fn check_keys(&self, keys: u64, files: usize) -> Result<(), FormatError> {
        self.check_counts(keys, keys, 1)?;
        let bytes = keys.saturating_mul(Field::GF2.vector_bytes(files) as u64);
        at_most(bytes, self.body_bytes, "the size of the expanded keys in bytes", "send fewer")
    }

    /// Checks the size of a manifest.
    pub fn check_manifest(&self, bytes: u64) -> Result<(), FormatError> {
        at_most(bytes, self.manifest_bytes, "the size of the manifest in bytes", SPLIT)
    }

    /// Checks the number of a version's files, and the size of its longest.
    pub fn check_files(&self, manifest: &manifest::Manifest) -> Result<(), FormatError> {
        self.check_dimensions(manifest.dimensions())
    }

    /// Checks the number of files and the size of the longest, for a version of any kind.
    #[doc(hidden)]
    pub fn check_dimensions(&self, dimensions: &Dimensions) -> Result<(), FormatError> {
        at_most(dimensions.file_count() as u64, self.files, "the number of files", SPLIT)?;
        let longest = dimensions.longest();
        at_most(longest, self.file_bytes, "the size of a file in bytes", "split the file")
    }

    /// Checks the size of a query's answer, and the bytes that it scans.
    pub fn check_cost(&self, answer_bytes: u64, work_bytes: u64) -> Result<(), FormatError> {
        let remedy = "ask for a shorter window or fewer rows";
        at_most(answer_bytes, self.answer_bytes, "the size of the answer in bytes", remedy)?;
        at_most(work_bytes, self.work_bytes, "the number of bytes to scan", remedy)
    }
}

/// The reply to `GET /datasets`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Datasets {
    /// Every dataset by name, each with its newest version alone.
    pub datasets: Vec<History>,
    /// The datasets that were deleted here, and have not been published since.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deleted: Vec<String>,
}

/// The reply to `GET /datasets/{name}`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct History {
    /// The name of the dataset.
    pub name: String,
    /// Its versions, by when each last became current, newest first.
    pub versions: Vec<Summary>,
}

impl History {
    /// The history of the dataset `name`.
    pub fn new(name: String, versions: Vec<Summary>) -> Self {
        Self { name, versions }
    }
}

/// What a replica says of a version. Only a manifest can be checked against the id.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Summary {
    /// The version id.
    pub version: Digest,
    /// `bytes`, `symbols`, `table` or `records`.
    pub kind: String,
    /// The largest field that queries can use.
    pub field: String,
    /// The number of files, series or keys.
    pub files: u64,
    /// The size of all files together.
    pub bytes: u64,
    /// The size of the longest file or bucket.
    pub longest: u64,
    /// When it last became current on this replica, in seconds since 1970.
    pub published: u64,
}

impl Summary {
    /// A summary whose numbers are all 0, to be filled in.
    pub fn new(version: Digest, kind: String, field: String) -> Self {
        Self { version, kind, field, files: 0, bytes: 0, longest: 0, published: 0 }
    }
}

/// An RFC 9457 problem document: the body of every error.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct Problem {
    /// The name of the HTTP status.
    pub title: String,
    /// The HTTP status.
    pub status: u16,
    /// A stable word for programs, such as `unknown-version`.
    pub code: String,
    /// What went wrong, and the remedy.
    pub detail: String,
}
