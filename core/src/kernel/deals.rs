//! The groups of a split query's files, kept so that each layer, stripe and proof need not draw
//! them again.

use std::{borrow::Cow, ops::Range, sync::OnceLock};

use crate::Query;

/// Readers send three rows. Any further ones are dealt anew each time.
const KEPT_ROWS: usize = 3;

/// So are more files than this, which bounds the memory and the time of one deal.
const KEPT_FILES: usize = 1 << 19;

/// It serves only queries that can share a scan, since those have one split and one shard.
#[derive(Debug, Default)]
pub struct Deals([OnceLock<Vec<u32>>; KEPT_ROWS]);

impl Deals {
    /// The groups into which `row` of `query` deals these of its `files`.
    pub(super) fn groups(&self, query: &Query, row: usize, files: Range<usize>) -> Cow<'_, [u32]> {
        let split = query.split.expect("the query is split");
        let deal = |files: Range<usize>| {
            let mut groups = vec![0; files.len()];
            split.deal(row, files.start, &mut groups);
            groups
        };
        let all = query.files();
        if row >= KEPT_ROWS || all.len() > KEPT_FILES {
            return deal(files).into();
        }
        let kept = self.0[row].get_or_init(|| deal(query.files()));
        kept[files.start - all.start..files.end - all.start].into()
    }
}
