//! Tells a publisher what a retrieval from its folder or table will cost, and what would cut that.

use std::cmp::Reverse;

use blindsum_core::internal::{Dimensions, records::MAX_VALUE_BYTES};
use blindsum_sdk::{
    Field, Files, Kind, Published,
    scheme::{Setting, Workload},
};

use crate::show::Show;

/// What a manifest takes for each file, besides its name.
const ENTRY_BYTES: u64 = 2 + 8 + 32;

/// A cost below this is not worth a remedy.
const NOTABLE_BYTES: u64 = 256 << 10;

const NAMES_SHOWN: usize = 3;

/// The bodies of one retrieval from two replicas.
fn cost(workload: Workload) -> u64 {
    workload.cheapest().map_or(0, |estimate| estimate.total_bytes())
}

/// Lines on a table that is to be `published`.
pub fn of_table(published: &Published) -> Vec<String> {
    let setting = Setting::new(Field::P127, published.files, 2);
    let one_sum = cost(Workload::uniform(setting, published.bytes / published.files as u64));
    vec![format!("one sum from two replicas will move {}", one_sum.as_size())]
}

/// Lines on `files`, which are to be combined in `field`.
pub fn of_folder(files: &Files, field: Field) -> Vec<String> {
    let kind = Kind::of(field);
    let mut by_size: Vec<_> = files.sizes().collect();
    by_size.sort_by_key(|&(_, size)| Reverse(size));
    // Anything else, `publish` is about to refuse.
    if !kind.is_folder() || by_size[0].1 > 1 << 40 {
        return Vec::new();
    }
    let field = if kind.is_queried_in(Field::GF2) { Field::GF2 } else { field };
    let cost_up_to = |longest: u64| {
        let sizes = by_size.iter().map(|&(_, size)| size.min(longest)).collect();
        cost(Workload::over(&Dimensions::new(kind, sizes), Setting::new(field, by_size.len(), 2)))
    };
    let one_get = cost_up_to(u64::MAX);
    let manifest: u64 = by_size.iter().map(|(name, _)| ENTRY_BYTES + name.len() as u64).sum();
    let mut lines = vec![format!(
        "one get from two replicas will move {}, after {} of manifest for each new version",
        one_get.as_size(),
        manifest.as_size()
    )];

    // One file in a hundred, or at least one, counts as few.
    let few = by_size.len().div_ceil(100);
    let usual = by_size.get(few).map_or(u64::MAX, |&(_, size)| size);
    let usual_get = cost_up_to(usual);
    if one_get > NOTABLE_BYTES && one_get > 4 * usual_get {
        let longer = &by_size[..by_size.partition_point(|&(_, size)| size > usual)];
        lines.push(format!(
            "note: every get pays for the longest files, {}; for any other, `get --up-to {usual}` moves {}",
            list(longer),
            usual_get.as_size()
        ));
    }
    if manifest > NOTABLE_BYTES && manifest > one_get && by_size[0].1 <= MAX_VALUE_BYTES as u64 {
        lines.push(
            "note: the manifest costs a reader more than a file; with --records there is none"
                .into(),
        );
    }
    lines
}

/// `"a" (9 MiB), "b" (8 MiB), "c" (7 MiB) and 4 more`.
fn list(files: &[(&str, u64)]) -> String {
    let shown = files.iter().take(NAMES_SHOWN);
    let shown: Vec<_> =
        shown.map(|(name, size)| format!("{name:?} ({})", size.as_size())).collect();
    match files.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
