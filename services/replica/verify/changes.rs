//! Which files of a version need a check, given another version that has passed one.

use blindsum_core::{
    Manifest,
    records::Buckets,
    upload::{Contents, Listing},
};

/// The files of `new` for which the check of `old` does not vouch.
pub fn changed_files(new: &Contents, old: Option<&Contents>) -> Vec<usize> {
    let all = 0..new.dimensions().file_count();
    let Some(old) = old else { return all.collect() };
    // The listing of a file has its hash, which is that of its chunk if it has only one.
    let has_same_chunks = |file, old_file| new.index_of(file) == old.index_of(old_file);
    match (new.listing(), old.listing()) {
        (Listing::Named(new), Listing::Named(old)) if new.kind() == old.kind() => {
            changed_by_name(new, old, has_same_chunks)
        }
        (Listing::Buckets(new), Listing::Buckets(old)) if have_same_rules(new, old) => {
            // A bucket is valid in one place only, so no other bucket can vouch for it.
            let is_unchanged = |at| new.list()[at] == old.list()[at] && has_same_chunks(at, at);
            all.filter(|&bucket| !is_unchanged(bucket)).collect()
        }
        _ => all.collect(),
    }
}

/// Whether the same content is valid in the same bucket of both.
fn have_same_rules(new: &Buckets, old: &Buckets) -> bool {
    let new = new.header().layout();
    let old = old.header().layout();
    new.depth == old.depth && new.values == old.values
}

fn changed_by_name(
    new: &Manifest,
    old: &Manifest,
    has_same_chunks: impl Fn(usize, usize) -> bool,
) -> Vec<usize> {
    let mut changed = Vec::new();
    // Files mostly come in the same order as before, so each is first sought after the last match.
    let mut likely = 0;
    for (index, file) in new.files().enumerate() {
        let Some(old_index) = locate(old, file.name, likely) else {
            changed.push(index);
            continue;
        };
        likely = old_index + 1;
        let is_unchanged = old.file(old_index) == file && has_same_chunks(index, old_index);
        if !is_unchanged {
            changed.push(index);
        }
    }
    changed
}

/// The index of the file `name`, which is probably `likely`.
fn locate(manifest: &Manifest, name: &str, likely: usize) -> Option<usize> {
    if likely < manifest.file_count() && manifest.file(likely).name == name {
        return Some(likely);
    }
    // Only a folder is in order of name, and so can be searched quickly.
    manifest.kind().is_folder().then(|| manifest.find(name))?
}
