//! The version that a folder becomes when one file is put or deleted.

use std::sync::Arc;

use blindsum_core::{
    Digest, Kind, Manifest, ManifestBuilder,
    internal::{Contents, Description, Listing},
};

use super::{Content, Edited, Error, Result};
use crate::replica::{Replica, store, task::blocking};

/// One file of the version that an edit makes.
struct Entry<'a> {
    name: &'a str,
    size: u64,
    hash: Digest,
    index: &'a [u8],
}

impl Replica {
    /// The kind that a file of `dataset` must have.
    pub async fn kind_of_files(&self, dataset: &str) -> Result<Kind> {
        let Some(current) = self.current_contents(dataset).await? else { return Ok(Kind::Bytes) };
        Ok(folder(&current)?.kind())
    }
}

fn folder(contents: &Contents) -> Result<&Manifest> {
    match contents.listing() {
        Listing::Named(manifest) if manifest.kind().is_folder() => Ok(manifest),
        _ => Err(Error::WrongKind(contents.dimensions().kind())),
    }
}

/// `old` with the file `name` set to `content`, or removed.
pub(super) async fn edit(
    dataset: &str,
    old: Option<Arc<Contents>>,
    name: &str,
    content: Option<Arc<Content>>,
) -> Result<Edited> {
    if content.is_none() {
        let old = old.as_ref().ok_or_else(|| store::Error::UnknownDataset(dataset.into()))?;
        check_removal(folder(old)?, name)?;
    }
    let name = name.to_owned();
    blocking(move || rebuild(old.as_deref(), &name, content)).await?
}

fn check_removal(manifest: &Manifest, name: &str) -> Result<()> {
    if manifest.find(name).is_none() {
        return Err(Error::UnknownFile(name.into()));
    }
    if manifest.file_count() == 1 {
        return Err(Error::OnlyFile);
    }
    Ok(())
}

fn rebuild(old: Option<&Contents>, name: &str, content: Option<Arc<Content>>) -> Result<Edited> {
    let manifest = old.map(folder).transpose()?;

    // A manifest lists its files in order of name.
    let old_entries = || manifest.zip(old).into_iter().flat_map(entries);
    let before = old_entries().filter(|entry| entry.name < name);
    let new = content.as_ref().map(|new| Entry {
        name,
        size: new.size,
        hash: new.hash,
        index: &new.index,
    });
    let after = old_entries().filter(|entry| entry.name > name);

    let mut builder = ManifestBuilder::new(manifest.map_or(Kind::Bytes, Manifest::kind));
    let mut index = Vec::new();
    for entry in before.chain(new).chain(after) {
        builder.file(entry.name, entry.size, entry.hash)?;
        index.extend(entry.index);
    }
    let manifest = builder.finish()?;
    let written = manifest.find(name).zip(content);
    let contents = Contents::new(Description::Manifest(manifest.into()), index)?;
    Ok(Edited { contents, written })
}

fn entries<'a>(
    (manifest, contents): (&'a Manifest, &'a Contents),
) -> impl Iterator<Item = Entry<'a>> {
    manifest.files().enumerate().map(|(position, file)| Entry {
        name: file.name,
        size: file.size,
        hash: file.hash,
        index: contents.index_of(position),
    })
}
