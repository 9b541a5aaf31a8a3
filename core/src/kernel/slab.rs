//! Pieces of many files in one buffer, laid out for scanning.
//!
//! The pieces lie longest first, from the start of a cache line. They fall into [`STREAMS`] equal
//! runs, each after a small gap:
//!
//! ```text
//! | gap | piece piece piece | gap | piece piece piece | ...
//! ```
//!
//! Any pieces of [`Width::Half`] follow the others, and are laid out in the same way.
//!
//! A *view* of a slab shares its memory, and lists only some of its pieces.

use std::{cmp::Reverse, fmt, io, mem, ops::Range, sync::Arc};

use super::{Width, memory::Memory, simd::CACHE_LINE};

/// A scan reads up to this many files at once, one from each equal run of a slab's pieces. Going on
/// to the next files then carries on the same sequential reads, however small the files are.
pub(super) const STREAMS: usize = 8;

/// A gap between the runs, so that the streams do not compete for the same cache sets.
const SKEW: usize = 9 * CACHE_LINE;

/// A piece this long starts on a cache line. For shorter ones the gaps would cost too much.
const ALIGNED_FROM: u32 = 512;

const PAGE: usize = 4096;

/// One span of bytes from each of some consecutive files, without their padding.
pub struct Slab {
    pub(super) memory: Arc<Memory>,
    /// Those of full width, and then those of half.
    pieces: Vec<Piece>,
    /// How many have full width.
    full_count: usize,
    /// The number of files up to the last that has a piece.
    pub(super) file_count: usize,
    /// The part of `memory` that is in use.
    span: Range<usize>,
    /// The size of the pieces alone.
    data_bytes: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Piece {
    /// Counted from the slab's first file.
    pub file: u32,
    /// In the slab's memory.
    pub start: u32,
    /// The bytes that it takes there.
    pub len: u32,
}

impl Slab {
    /// Zeroed room for pieces of these lengths, one for each consecutive file. They must come to
    /// less than 2 GiB.
    pub fn new(lengths: impl IntoIterator<Item = u32>) -> io::Result<Self> {
        Self::reusing(None, lengths)
    }

    /// Room for pieces in the memory of `spare`, if that is about the right size. The pieces then start out
    /// as leftovers, which saves the time that the system takes to clear new pages.
    pub fn reusing(
        spare: Option<Self>,
        lengths: impl IntoIterator<Item = u32>,
    ) -> io::Result<Self> {
        Self::with_widths(spare, lengths.into_iter().map(|length| (length, Width::Full)))
    }

    /// Room for pieces that each have a stored length, and a width to be held at. Only `p127`
    /// can scan those of [`Width::Half`].
    #[doc(hidden)]
    pub fn with_widths(
        spare: Option<Self>,
        shapes: impl IntoIterator<Item = (u32, Width)>,
    ) -> io::Result<Self> {
        let [mut pieces, mut halves] = longest_first(shapes);
        let full_count = pieces.len();
        let full_end = lay_out(&mut pieces, 0);
        let used = lay_out(&mut halves, full_end);
        pieces.append(&mut halves);
        if used >= 1 << 31 {
            return Err(io::Error::other("a slab holds less than 2 GiB"));
        }

        let spare = spare.and_then(|spare| Arc::into_inner(spare.memory));
        let memory = Memory::new(used, spare)?;
        let start = memory.start();
        for piece in &mut pieces {
            piece.start += start as u32;
        }
        Ok(Self::of_pieces(memory.into(), start..start + used, pieces, full_count))
    }

    /// A view of the pieces to whose files `renumber` gives a new number, each a different one.
    #[doc(hidden)]
    pub fn view(&self, renumber: impl Fn(usize) -> Option<usize>) -> Self {
        let renumbered =
            |piece: &Piece| Some(Piece { file: renumber(piece.file as usize)? as u32, ..*piece });
        let mut pieces = Vec::with_capacity(self.pieces.len());
        pieces.extend(self.pieces_of(Width::Full).iter().filter_map(renumbered));
        let full_count = pieces.len();
        pieces.extend(self.pieces_of(Width::Half).iter().filter_map(renumbered));
        Self::of_pieces(self.memory.clone(), self.span.clone(), pieces, full_count)
    }

    fn of_pieces(
        memory: Arc<Memory>,
        span: Range<usize>,
        pieces: Vec<Piece>,
        full_count: usize,
    ) -> Self {
        let data_bytes = pieces.iter().map(|piece| piece.len as usize).sum();
        let file_count = pieces.iter().map(|piece| piece.file as usize + 1).max().unwrap_or(0);
        Self { memory, pieces, full_count, file_count, span, data_bytes }
    }

    /// A slab that holds a copy of these pieces.
    pub fn from_files(files: &[&[u8]]) -> io::Result<Self> {
        let lengths = files.iter().map(|file| u32::try_from(file.len()).unwrap_or(u32::MAX));
        let mut slab = Self::new(lengths)?;
        for (file, piece) in slab.pieces_mut() {
            piece.copy_from_slice(files[file]);
        }
        Ok(slab)
    }

    /// The memory that this takes, not counting bookkeeping of up to 1/64 of its data. A cache can
    /// thus hold a dataset of its own size.
    pub fn memory(&self) -> usize {
        let pages = self.span.len().next_multiple_of(PAGE);
        let all = pages + self.table_bytes();
        let uncounted = self.data_bytes / 64;
        (all - uncounted).max(self.data_bytes)
    }

    /// The size of the pieces alone.
    #[doc(hidden)]
    pub fn data_bytes(&self) -> usize {
        self.data_bytes
    }

    /// The size of the list of pieces, which is all the memory that a view adds.
    #[doc(hidden)]
    pub fn table_bytes(&self) -> usize {
        size_of_val(&self.pieces[..])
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

    /// Each piece that is not empty, with its file, to be filled.
    ///
    /// # Panics
    /// If a view shares its memory.
    pub fn pieces_mut(&mut self) -> impl Iterator<Item = (usize, &mut [u8])> {
        let memory = Arc::get_mut(&mut self.memory).expect("a slab is filled before it is shared");
        let mut rest = &mut memory[..];
        let mut rest_start = 0;
        let split_off = move |piece: &Piece| {
            let gap = (piece.start - rest_start) as usize;
            let (_, from_piece) = mem::take(&mut rest).split_at_mut(gap);
            let (bytes, after) = from_piece.split_at_mut(piece.len as usize);
            rest = after;
            rest_start = piece.start + piece.len;
            (piece.file as usize, bytes)
        };
        self.pieces.iter().map(split_off)
    }

    /// The pieces of one width. They are longest first, so those that reach any offset are a prefix.
    pub(super) fn pieces_of(&self, width: Width) -> &[Piece] {
        match width {
            Width::Full => &self.pieces[..self.full_count],
            Width::Half => &self.pieces[self.full_count..],
        }
    }
}

/// For each width, a piece for each length that is not zero. They have no places yet.
fn longest_first(shapes: impl IntoIterator<Item = (u32, Width)>) -> [Vec<Piece>; 2] {
    let mut by_width = [Vec::new(), Vec::new()];
    for (file, (stored, width)) in (0..).zip(shapes) {
        let len = stored / width.ratio() as u32;
        if len > 0 {
            by_width[width as usize].push(Piece { file, start: 0, len });
        }
    }
    for pieces in &mut by_width {
        pieces.sort_by_key(|piece| Reverse(piece.len));
    }
    by_width
}

/// Gives each piece its place, from `start` on, and returns where the last one ends.
fn lay_out(pieces: &mut [Piece], start: usize) -> usize {
    let pieces_in_run = (pieces.len() / STREAMS).max(1);
    let mut used = start;
    for (index, piece) in pieces.iter_mut().enumerate() {
        if index.is_multiple_of(pieces_in_run) {
            used += SKEW;
        }
        if piece.len >= ALIGNED_FROM {
            used = used.next_multiple_of(CACHE_LINE);
        }
        piece.start = used as u32;
        used += piece.len as usize;
    }
    used
}

impl fmt::Debug for Slab {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Slab({} pieces)", self.pieces.len())
    }
}
