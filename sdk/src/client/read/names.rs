//! Finds a folder's files by name.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use blindsum_core::Manifest;
use unicode_normalization::{UnicodeNormalization, is_nfc};
use zeroize::Zeroizing;

use crate::{Error, Result};

/// An index over a folder's names. Building it is the same work for every reader.
pub struct Names {
    manifest: Arc<Manifest>,
    /// The files whose names are not in Unicode's NFC, as macOS may save them, by that form.
    decomposed: HashMap<String, Vec<usize>>,
}

impl Names {
    pub fn new(manifest: Arc<Manifest>) -> Self {
        let mut decomposed = HashMap::<_, Vec<_>>::new();
        for (index, file) in manifest.files().enumerate() {
            if !file.name.is_ascii() && !is_nfc(file.name) {
                decomposed.entry(file.name.nfc().collect()).or_default().push(index);
            }
        }
        Self { manifest, decomposed }
    }

    /// The place of each of `names` in the manifest.
    pub fn find_all(&self, names: &[String]) -> Result<Zeroizing<Vec<usize>>> {
        let mut files = Zeroizing::new(Vec::with_capacity(names.len()));
        let mut seen = HashSet::new();
        for name in names {
            let file = self.find(name)?;
            if !seen.insert(file) {
                return Err(Error::usage(format!("{name:?} is named twice; name it once")));
            }
            files.push(file);
        }
        Ok(files)
    }

    /// The file named exactly so, or else the only one whose name differs just in its Unicode form.
    fn find(&self, name: &str) -> Result<usize> {
        if let Some(file) = self.manifest.find(name) {
            return Ok(file);
        }
        let composed = Zeroizing::new(name.nfc().collect::<String>());
        let decomposed = self.decomposed.get(&*composed).into_iter().flatten().copied();
        let mut alike = self.manifest.find(&composed).into_iter().chain(decomposed);
        match (alike.next(), alike.next()) {
            (Some(file), None) => Ok(file),
            (Some(_), Some(_)) => Err(Error::usage(format!(
                "several files differ from {name:?} only in their Unicode form; copy the name of \
                 one exactly"
            ))),
            (None, _) => Err(Error::UnknownFile { name: name.into(), suggestion: None }),
        }
    }

    /// `error`, with a similar name if it is of an unknown one. The search is slow, so it waits until
    /// no replica can time it.
    pub fn suggest(&self, error: Error) -> Error {
        match error {
            Error::UnknownFile { name, .. } => {
                let suggestion = closest(&self.manifest, &name).map(String::from);
                Error::UnknownFile { name, suggestion }
            }
            other => other,
        }
    }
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
