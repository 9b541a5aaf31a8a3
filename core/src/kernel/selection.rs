//! The pieces of one width that a query covers: all, unless the slab reaches out of its shard.

use std::{borrow::Cow, ops::Range};

use super::{
    Width,
    slab::{Piece, Slab},
};
use crate::internal::Shard;

pub struct Selection<'a> {
    pub memory: &'a [u8],
    /// Longest first, with their files counted from the first of `files`.
    pub pieces: Cow<'a, [Piece]>,
    /// The files of the dataset that the slab and the query have in common.
    pub files: Range<usize>,
    width: Width,
}

impl<'a> Selection<'a> {
    /// What `shard` covers of `slabs`, each of which comes with the index of its first file.
    pub fn of(slabs: &[(usize, &'a Slab)], shard: Option<Shard>, width: Width) -> Vec<Self> {
        let select = |&(first_file, slab)| Self::new(first_file, slab, shard, width);
        slabs.iter().filter_map(select).collect()
    }

    fn new(first_file: usize, slab: &'a Slab, shard: Option<Shard>, width: Width) -> Option<Self> {
        let in_slab = first_file..first_file + slab.file_count;
        let wanted = shard.map_or(in_slab.clone(), Shard::range);
        let files = in_slab.start.max(wanted.start)..in_slab.end.min(wanted.end);
        let all = slab.pieces_of(width);
        if files.is_empty() || all.is_empty() {
            return None;
        }
        let mut pieces = Cow::Borrowed(all);
        if files != in_slab {
            let renumbered = |piece: &Piece| {
                let file = first_file + piece.file as usize;
                files.contains(&file).then(|| Piece { file: (file - files.start) as u32, ..*piece })
            };
            pieces = all.iter().filter_map(renumbered).collect();
        }
        Some(Self { memory: &slab.memory, pieces, files, width })
    }

    /// The bytes of a file that any of `selections` holds, if their pieces start at `offset`.
    pub fn span(selections: &[Self], offset: u64) -> Range<u64> {
        let longest = selections.iter().map(Self::longest).max().unwrap_or(0);
        offset..offset + longest as u64
    }

    /// Whether half of the pieces, or more, are shorter than the longest.
    pub fn is_ragged(&self) -> bool {
        let middle = self.pieces.get(self.pieces.len() / 2);
        middle.is_some_and(|middle| middle.len < self.pieces[0].len)
    }

    /// The stored length of the longest piece.
    fn longest(&self) -> usize {
        self.pieces.first().map_or(0, |piece| piece.len as usize * self.width.ratio())
    }
}

/// Those of `pieces`, which are longest first, that have at least `bytes`.
pub fn at_least(pieces: &[Piece], bytes: usize) -> &[Piece] {
    let count = pieces.partition_point(|piece| piece.len as usize >= bytes);
    &pieces[..count]
}
