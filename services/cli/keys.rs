//! Reads a file with a key on each line.

use std::{fs::File, io, path::Path};

use anyhow::{Context, Result};
use blindsum_sdk::records::import;

use super::{advice::keys::doubt, terminal::note};

/// The keys in the file that was given to `flag`, or for `-` on standard input.
pub fn read_keys(flag: &str, path: &Path) -> Result<Vec<String>> {
    let unreadable =
        || format!("cannot read {}; give {flag} a readable file, or -", path.display());
    let keys = match path.to_str() {
        Some("-") => import::read_keys(io::stdin()),
        _ => import::read_keys(File::open(path).with_context(unreadable)?),
    };
    let name = format!("{flag} {}", path.display());
    let keys = keys.context(name.clone())?;
    if let Some(doubt) = doubt(&keys) {
        note(format!("warning: {name}: each line is taken whole as one key, but {doubt}"));
    }
    Ok(keys)
}
