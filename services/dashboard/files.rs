//! One page of a version's files, read straight from its manifest.

use blindsum_core::{Digest, Manifest, name::printable, upload::chunk_count};

use super::{page::Pager, table};

const FILES_A_PAGE: usize = 50;

pub struct Listing {
    pub rows: Vec<ListedFile>,
    pub pager: Pager,
}

pub struct ListedFile {
    pub name: String,
    pub size: u64,
    pub chunks: u64,
    pub hash: Digest,
    /// For a series, its decimals and its missing cells.
    pub series: Option<(u64, u64)>,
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
        let found = (!search.is_empty()).then(|| files_containing(manifest, &search));
        let total = found.as_ref().map_or(manifest.file_count(), Vec::len);
        let pager = Pager::new(total, FILES_A_PAGE, page, link);
        let index_at = |place: usize| found.as_ref().map_or(place, |found| found[place]);
        let rows =
            pager.shown.clone().map(|place| ListedFile::new(manifest, index_at(place))).collect();
        Self { rows, pager }
    }
}

impl ListedFile {
    fn new(manifest: &Manifest, index: usize) -> Self {
        let file = manifest.file(index);
        let name = printable(file.name).into();
        let series = file.series.map(|one| (table::decimals(&one), table::missing_cells(&one)));
        Self { name, size: file.size, chunks: chunk_count(file.size), hash: file.hash, series }
    }
}

fn files_containing(manifest: &Manifest, lower_case: &str) -> Vec<usize> {
    let matches = |&index: &usize| manifest.file(index).name.to_lowercase().contains(lower_case);
    (0..manifest.file_count()).filter(matches).collect()
}
