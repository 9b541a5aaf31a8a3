//! One page of a version's files, read straight from its manifest.

use blindsum_core::{Digest, Manifest, name::printable, upload::chunk_count};

use super::page::Pager;

const FILES_A_PAGE: usize = 50;

pub struct Listing {
    pub rows: Vec<Row>,
    pub pager: Pager,
}

pub struct Row {
    pub name: String,
    pub size: u64,
    pub chunks: u64,
    pub hash: Digest,
}

impl Listing {
    /// Lists the files whose names contain `search`, in any case. Only a search walks them all.
    pub fn new(
        manifest: &Manifest,
        search: &str,
        page: usize,
        link: impl Fn(usize) -> String,
    ) -> Self {
        let search = search.trim().to_lowercase();
        let matches = |&index: &usize| manifest.file(index).name.to_lowercase().contains(&search);
        let found: Option<Vec<_>> =
            (!search.is_empty()).then(|| (0..manifest.file_count()).filter(matches).collect());
        let total = found.as_ref().map_or(manifest.file_count(), Vec::len);
        let pager = Pager::new(total, FILES_A_PAGE, page, link);
        let rows = pager.shown.clone().map(|place| {
            let file = manifest.file(found.as_ref().map_or(place, |found| found[place]));
            let name = printable(file.name).into();
            Row { name, size: file.size, chunks: chunk_count(file.size), hash: file.hash }
        });
        Self { rows: rows.collect(), pager }
    }
}
