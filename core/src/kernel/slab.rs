//! Pieces of many files in one buffer, laid out for scanning.

use std::{cmp::Reverse, fmt, io, ops::Range};

use memmap2::MmapMut;

/// A scan reads up to this many files at once, one from each equal share of a slab's pieces. Going on to
/// the next files then carries on the same sequential reads, however small the files are.
pub(super) const STREAMS: usize = 8;

/// A gap between the shares, so that the streams do not compete for the same cache sets.
const SKEW: usize = 9 * 64;

const HUGE_PAGE: usize = 2 << 20;

/// The same span of some consecutive files, without their padding.
pub struct Slab {
    pub(super) memory: MmapMut,
    /// Longest first, so that the pieces that reach any offset are a prefix.
    pub(super) pieces: Vec<Piece>,
    /// The part of `memory` that is in use.
    span: Range<usize>,
    /// The size of the pieces alone.
    data: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Piece {
    /// Counted from the slab's first file.
    pub file: u32,
    /// In the slab's memory.
    pub start: u32,
    pub len: u32,
}

impl Slab {
    /// Zeroed room for pieces of these lengths, one for each consecutive file. They must come to
    /// less than 2 GiB.
    pub fn new(lengths: impl IntoIterator<Item = u32>) -> io::Result<Self> {
        Self::reusing(None, lengths)
    }

    /// The same in the memory of `spare`, if that is about the right size. The pieces then start out
    /// as leftovers, which saves the time that the system takes to clear new pages.
    pub fn reusing(
        spare: Option<Self>,
        lengths: impl IntoIterator<Item = u32>,
    ) -> io::Result<Self> {
        let pieces = (0..).zip(lengths).map(|(file, len)| Piece { file, start: 0, len });
        let mut pieces: Vec<_> = pieces.filter(|piece| piece.len > 0).collect();
        pieces.sort_by_key(|piece| Reverse(piece.len));

        let (share, mut used) = ((pieces.len() / STREAMS).max(1), 0_usize);
        for (index, piece) in pieces.iter_mut().enumerate() {
            used += if index.is_multiple_of(share) { SKEW } else { 0 };
            used = used.next_multiple_of(if piece.len >= 512 { 64 } else { 1 });
            piece.start = used as u32;
            used += piece.len as usize;
        }
        if used >= 1 << 31 {
            return Err(io::Error::other("a slab holds less than 2 GiB"));
        }

        // Pages that are never touched cost nothing, so there is room to start on a huge page.
        let fitting = used + HUGE_PAGE..=used + used / 16 + HUGE_PAGE;
        let memory = match spare.filter(|spare| fitting.contains(&spare.memory.len())) {
            Some(spare) => spare.memory,
            None => MmapMut::map_anon(used + used / 32 + HUGE_PAGE)?,
        };
        let lead = memory.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        pieces.iter_mut().for_each(|piece| piece.start += lead as u32);
        #[cfg(target_os = "linux")]
        if used >= HUGE_PAGE {
            // Only a hint: a kernel without huge pages refuses it, and scans a little slower.
            let _ = memory.advise_range(memmap2::Advice::HugePage, lead, used - used % HUGE_PAGE);
        }
        let data = pieces.iter().map(|piece| piece.len as usize).sum();
        Ok(Self { memory, pieces, span: lead..lead + used, data })
    }

    /// A slab that holds a copy of these pieces.
    pub fn from_files(files: &[&[u8]]) -> io::Result<Self> {
        let mut slab = Self::new(files.iter().map(|f| f.len().try_into().unwrap_or(u32::MAX)))?;
        slab.pieces_mut().for_each(|(file, piece)| piece.copy_from_slice(files[file]));
        Ok(slab)
    }

    /// The memory that this takes, not counting bookkeeping of up to 1/64 of its data. A cache can
    /// thus hold a dataset of its own size.
    pub fn memory(&self) -> usize {
        let all = self.span.len().next_multiple_of(4096) + size_of_val(&self.pieces[..]);
        (all - self.data / 64).max(self.data)
    }

    /// The pieces and the gaps between them.
    pub fn as_bytes(&self) -> &[u8] {
        &self.memory[self.span.clone()]
    }

    /// Each piece that is not empty, with its file, in the order of memory.
    pub fn pieces(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let bytes = |piece: &Piece| &self.memory[piece.start as usize..][..piece.len as usize];
        self.pieces.iter().map(move |piece| (piece.file as usize, bytes(piece)))
    }

    /// The same pieces, to be filled.
    pub fn pieces_mut(&mut self) -> impl Iterator<Item = (usize, &mut [u8])> {
        let (mut rest, mut end) = (&mut self.memory[..], 0);
        self.pieces.iter().map(move |piece| {
            let gap = (piece.start - end) as usize;
            let (bytes, after) = std::mem::take(&mut rest).split_at_mut(gap + piece.len as usize);
            (rest, end) = (after, piece.start + piece.len);
            (piece.file as usize, &mut bytes[gap..])
        })
    }
}

impl fmt::Debug for Slab {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Slab({} pieces)", self.pieces.len())
    }
}
