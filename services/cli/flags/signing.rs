//! The flags that sign a version.

use std::{
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result};
use blindsum_sdk::{Client, Digest, PublisherKey, SigningKey, Statement, records::Update};
use zeroize::Zeroizing;

use crate::{
    cli::{terminal::note, usage::usage},
    show::validity,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Signing")]
pub struct SigningFlags {
    /// Sign the version with the secret key in this file, from `blindsum keygen`
    #[arg(long, value_name = "FILE")]
    sign: Option<PathBuf>,
    /// Readers refuse the signature after this long, such as 7d [default: never]
    #[arg(long, value_name = "DURATION", requires = "sign", value_parser = lifetime)]
    valid_for: Option<Duration>,
}

fn lifetime(text: &str) -> Result<Duration, String> {
    let time = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    // "1m" is a minute and "1M" a month, so both ends are checked.
    let allowed = Duration::from_secs(1)..=Duration::from_secs(100 * 366 * 86_400);
    if allowed.contains(&time) { Ok(time) } else { Err("give from 1s to 100years".into()) }
}

/// A key that has been read, so that a bad file is refused before anything is published.
pub struct Signer {
    key: SigningKey,
    valid_for: Option<Duration>,
}

impl SigningFlags {
    pub fn signer(&self) -> Result<Option<Signer>> {
        let Some(path) = &self.sign else { return Ok(None) };
        Ok(Some(Signer { key: read_key(path)?, valid_for: self.valid_for }))
    }
}

fn read_key(path: &Path) -> Result<SigningKey> {
    // Someone may give the key in place of its file's name, and an error must not repeat it.
    if path.to_string_lossy().contains("PRIVATE+") {
        return Err(usage("--sign takes the name of a file, and not the key that is in it"));
    }
    if path.to_string_lossy().parse::<PublisherKey>().is_ok() {
        return Err(usage("that is the public key; give --sign the file that keygen wrote"));
    }
    let bytes = fs::read(path).map(Zeroizing::new).with_context(|| {
        format!("cannot read the key {}; make one with `blindsum keygen`", path.display())
    })?;
    let text = str::from_utf8(&bytes).unwrap_or_default();
    text.parse().map_err(|error| usage(format!("{}: {error}", path.display())))
}

impl Signer {
    pub async fn sign(&self, client: &Client, dataset: &str, version: Digest) -> Result<()> {
        let statement = client.sign(dataset, version, &self.key, self.valid_for).await?;
        note_signature(&statement);
        Ok(())
    }

    /// Has `update` signed, once it has been uploaded.
    pub fn attach_to(self, update: &mut Update) {
        update.sign(self.key, self.valid_for);
    }
}

pub fn note_signature(statement: &Statement) {
    note(format!("signed by {}, {}", statement.publisher(), validity(statement)));
}

/// Warns if readers expect `dataset` to be signed, and `version` is not.
pub async fn warn_if_unsigned(client: &Client, dataset: &str, version: Digest) {
    if client.lacks_a_signature(dataset, version).await {
        note("warning: readers who name the publisher ignore this version; sign it with --sign");
    }
}
