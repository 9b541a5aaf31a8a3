//! Look up a key, fetch a file or compute a weighted sum, without any server learning which.
//!
//! A dataset lives on two or more *replicas* with different operators. A [`Client`] sends each a
//! query that looks the same whatever you ask for, and decodes their answers. That holds as long as
//! the replicas do not pool what they see, and it does not keep the data itself secret.
//!
//! ```no_run
//! use blindsum_sdk::Client;
//!
//! # async fn example() -> blindsum_sdk::Result<()> {
//! let client = Client::new(["https://a.example", "https://b.example"])?;
//! let maps = client.dataset("maps").await?;
//! let tile = maps.get("berlin.mbtiles").await?;
//! maps.get_to("europe.mbtiles", "europe.mbtiles").await?;
//! # Ok(()) }
//! ```
//!
//! [`records`] are looked up by key. A hit and a miss look alike, and both are verified:
//!
//! ```no_run
//! # async fn example(client: blindsum_sdk::Client) -> blindsum_sdk::Result<()> {
//! let blocklist = client.records("blocklist").await?;
//! let is_blocked = blocklist.lookup("ads.example").await?.is_some();
//! # Ok(()) }
//! ```
//!
//! A [`table`] gives exact sums, with weights that no replica sees:
//!
//! ```no_run
//! # async fn example(client: blindsum_sdk::Client) -> blindsum_sdk::Result<()> {
//! let prices = client.table("prices").await?;
//! let value = prices.sum([("AAPL", "0.6"), ("MSFT", "0.4")]).await?;
//! println!("{:?}", value.get("2026-01-02"));
//! # Ok(()) }
//! ```
//!
//! Publishing takes a token from each operator:
//!
//! ```no_run
//! use blindsum_sdk::{Client, Files, Hidden, Replica};
//!
//! # async fn example(token_a: &str, token_b: &str) -> blindsum_sdk::Result<()> {
//! let client = Client::new([
//!     Replica::new("https://a.example").token(token_a),
//!     Replica::new("https://b.example").token(token_b),
//! ])?;
//! let published = client.publish("maps", Files::from_folder("tiles", Hidden::Skip)?).await?;
//! println!("readers can pin {}", published.version);
//! # Ok(()) }
//! ```
//!
//! [`Trust`] allows for replicas that collude, lie or stall. [`scheme`] plans and decodes with no
//! I/O, for a transport of your own. The client needs a Tokio runtime, and its futures are `Send`.

mod client;
mod disk;
mod error;
mod escape;
mod failure;
#[cfg(feature = "import")]
mod input;
#[doc(hidden)]
pub mod internal;
mod reader;
pub mod records;
pub mod scheme;
pub mod table;
mod text;

pub use blindsum_core::signing::{PublisherKey, SigningKey, Statement};
pub use blindsum_core::{
    Digest, Field, File, FormatError, Kind, Manifest, Query, Rows, Series, Vector, Window, protocol,
};
pub use client::{
    Client, ClientBuilder, Dataset, Event, Files, Following, Hidden, Opened, Published,
    RemoteRecords, RemoteTable, Replica, ReplicaStatus, Retrieved, Skipped, Stage, Status,
};
pub use disk::write_atomically;
pub use error::{Distrust, Error, Result};
pub use failure::Failure;
pub use reader::{Report, Warning};
pub use scheme::{Scheme, Trust};

// Release 0.2 had these internal items here, so the paths stay for programs that found them.
#[doc(hidden)]
pub use internal::{Changes, Draft, Quoted, SyncPlan, remedy, write_all_into};
