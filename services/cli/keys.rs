//! Reads a file with a key on each line.

use std::{fs::File, io, path::Path};

use anyhow::{Context, Result};
use blindsum_sdk::records::import;

/// The keys in the file that was given to `flag`, or for `-` on standard input.
pub fn read_keys(flag: &str, path: &Path) -> Result<Vec<String>> {
    let unreadable =
        || format!("cannot read {}; give {flag} a readable file, or -", path.display());
    let keys = match path.to_str() {
        Some("-") => import::read_keys(io::stdin()),
        _ => import::read_keys(File::open(path).with_context(unreadable)?),
    };
    keys.with_context(|| format!("{flag} {}", path.display()))
}
