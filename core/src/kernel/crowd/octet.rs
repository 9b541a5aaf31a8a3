//! The sums of eight rows, turned.
//!
//! The sums are cut into *columns* of one cache line. A column is held as eight *planes*: in plane i,
//! bit r of each byte is bit i of that byte of row r's sum. So eight readers' answers share each byte,
//! and a row's bits are zeroed when it is taken out.

use super::matrices::turn;
use crate::{
    internal::secret::wipe,
    kernel::{
        portable::Portable,
        simd::{CACHE_LINE, Simd},
    },
};

pub const ROWS: usize = 8;

pub type Line = [u8; CACHE_LINE];
pub type Column = [Line; ROWS];

pub struct Octet {
    memory: Vec<u8>,
}

impl Octet {
    pub fn new(columns: usize) -> Self {
        Self { memory: vec![0; Self::size(columns)] }
    }

    /// The memory that one with this many `columns` takes.
    pub fn size(columns: usize) -> usize {
        columns * size_of::<Column>() + CACHE_LINE - 1
    }

    /// The columns, each at the start of a cache line.
    pub fn columns(&mut self) -> &mut [Column] {
        let start = self.memory.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        self.memory[start..].as_chunks_mut().0.as_chunks_mut().0
    }

    /// Zeroes the rows whose bits are set in `rows`.
    pub fn clear(&mut self, rows: u8) {
        self.memory.iter_mut().for_each(|byte| *byte &= !rows);
    }

    /// Lends `visit` each column in turn, with its place, and with a line for each row.
    pub fn read(&mut self, mut visit: impl FnMut(usize, &Column)) {
        let mut lines = [[0; CACHE_LINE]; ROWS];
        for (place, planes) in self.columns().iter().enumerate() {
            for at in (0..CACHE_LINE).step_by(Portable::BYTES) {
                let turned =
                    turn(Portable, planes.each_ref().map(|plane| Portable.load(&plane[at..])));
                for (line, part) in lines.iter_mut().zip(turned) {
                    Portable.store(part, &mut line[at..]);
                }
            }
            visit(place, &lines);
        }
        wipe(lines.as_flattened_mut());
    }
}

impl Drop for Octet {
    fn drop(&mut self) {
        wipe(&mut self.memory);
    }
}
