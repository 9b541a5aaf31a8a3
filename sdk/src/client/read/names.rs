//! Finds a folder's files by name.

use std::collections::HashSet;

use blindsum_core::Manifest;

use crate::{Error, Result};

/// The place of each of `names` in the manifest.
pub fn find_all(
    manifest: &Manifest,
    names: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<Vec<usize>> {
    let mut files = Vec::new();
    let mut seen = HashSet::new();
    for name in names {
        let name = name.as_ref();
        let Some(file) = manifest.find(name) else {
            let suggestion = closest(manifest, name).map(String::from);
            return Err(Error::UnknownFile { name: name.into(), suggestion });
        };
        if !seen.insert(file) {
            return Err(Error::usage(format!("{name:?} is named twice; name it once")));
        }
        files.push(file);
    }
    Ok(files)
}

/// A file of that name in some folder, or else one whose name is a slip or two away.
fn closest<'a>(manifest: &'a Manifest, wanted: &str) -> Option<&'a str> {
    let names = manifest.files().map(|file| file.name);
    let last_part = wanted.rsplit('/').next();
    if let Some(elsewhere) = names.clone().find(|name| name.rsplit('/').next() == last_part) {
        return Some(elsewhere);
    }
    let most_slips = (wanted.len() / 3).min(2);
    let about_as_long = names.filter(|name| name.len().abs_diff(wanted.len()) <= most_slips);
    let (slips, name) =
        about_as_long.map(|name| (strsim::osa_distance(name, wanted), name)).min()?;
    (slips <= most_slips).then_some(name)
}
