//! Reads seal keys from their files.

use std::{fs, path::Path};

use anyhow::{Context, Result};
use blindsum_sdk::{
    Client,
    records::{Seal, SealKey},
};
use zeroize::Zeroizing;

use crate::cli::usage::usage;

/// The key in the file that was given to `flag`.
pub fn read_seal_key(flag: &str, path: &Path) -> Result<SealKey> {
    // Someone may give the key in place of its file's name, and an error must not repeat it.
    if path.to_string_lossy().contains("PRIVATE+") {
        return Err(usage(format!(
            "{flag} takes the name of a file, and not the key that is in it"
        )));
    }
    let bytes = fs::read(path).map(Zeroizing::new).with_context(|| {
        format!(
            "cannot read the seal key {}; make one with `blindsum keygen --seal`",
            path.display()
        )
    })?;
    let text = str::from_utf8(&bytes).unwrap_or_default();
    text.parse().map_err(|error| usage(format!("{}: {error}", path.display())))
}

/// The seal of `dataset` under the key that was given to `--seal`, if one was.
pub fn read_seal(path: Option<&Path>, dataset: &str, client: &Client) -> Result<Option<Seal>> {
    let Some(path) = path else { return Ok(None) };
    Ok(Some(Seal::new(&read_seal_key("--seal", path)?, dataset)?.reporting_to(client)))
}
