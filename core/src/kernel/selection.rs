//! The pieces of a slab that a query covers: all of them, unless the slab reaches out of its shard.

use std::{borrow::Cow, ops::Range};

use super::slab::{Piece, Slab};
use crate::Shard;

pub struct Selection<'a> {
    pub memory: &'a [u8],
    /// Longest first, with their files counted from the first of `files`.
    pub pieces: Cow<'a, [Piece]>,
    /// The files of the dataset that the slab and the query have in common.
    pub files: Range<usize>,
}

impl<'a> Selection<'a> {
    /// What `shard` covers of `slabs`, each of which comes with the index of its first file.
    pub fn of(slabs: &[(usize, &'a Slab)], shard: Option<Shard>) -> Vec<Self> {
        slabs.iter().filter_map(|&(first_file, slab)| Self::new(first_file, slab, shard)).collect()
    }

    fn new(first_file: usize, slab: &'a Slab, shard: Option<Shard>) -> Option<Self> {
        let in_slab = first_file..first_file + slab.file_count;
        let wanted = shard.map_or(in_slab.clone(), Shard::range);
        let files = in_slab.start.max(wanted.start)..in_slab.end.min(wanted.end);
        if files.is_empty() {
            return None;
        }
        let mut pieces = Cow::Borrowed(&slab.pieces[..]);
        if files != in_slab {
            let renumbered = |piece: &Piece| {
                let file = first_file + piece.file as usize;
                files.contains(&file).then(|| Piece { file: (file - files.start) as u32, ..*piece })
            };
            pieces = slab.pieces.iter().filter_map(renumbered).collect();
        }
        Some(Self { memory: &slab.memory, pieces, files })
    }

    /// The bytes of a file that any of `selections` holds, if their pieces start at `offset`.
    pub fn span(selections: &[Self], offset: u64) -> Range<u64> {
        let first_pieces = selections.iter().filter_map(|selection| selection.pieces.first());
        let longest = first_pieces.map(|piece| piece.len).max().unwrap_or(0);
        offset..offset + u64::from(longest)
    }
}

/// Those of `pieces`, which are longest first, that have at least `bytes`.
pub fn at_least(pieces: &[Piece], bytes: usize) -> &[Piece] {
    let count = pieces.partition_point(|piece| piece.len as usize >= bytes);
    &pieces[..count]
}
