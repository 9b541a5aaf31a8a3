//! The memory behind a slab, which never takes much more than the slab is counted for.
//!
//! A map with room to spare would not do: where huge pages are always on, the system fills the
//! spare room too. Nor would advice for a part of a map, which cuts it in two, since a process may
//! have a limited number of maps. So a map has about the slab's size and is advised whole. The system then
//! uses huge pages where they fit, and joins maps that lie side by side.

use std::{
    io,
    ops::{Deref, DerefMut},
};

use memmap2::MmapMut;

use super::simd::CACHE_LINE;

/// Smaller slabs could be too many to have a map each. Larger ones would leave holes in the heap.
const MAPPED_FROM: usize = 128 << 10;

pub(super) enum Memory {
    Heap(Box<[u8]>),
    Mapped(MmapMut),
}

impl Memory {
    /// Room for `used` bytes from [`Self::start`] on: `spare` if it is at most 1/16 too large, or else
    /// new zeros. A new map is 1/32 too large, so that it can later serve a slab that is a little
    /// larger or smaller.
    pub fn new(used: usize, spare: Option<Self>) -> io::Result<Self> {
        let fitting = used..=used + used / 16;
        // A spare that does not fit is freed before the new memory is taken.
        if let Some(spare) = spare.filter(|spare| fitting.contains(&(spare.len() - spare.start())))
        {
            return Ok(spare);
        }
        if used < MAPPED_FROM {
            return Ok(Self::Heap(vec![0; used + CACHE_LINE].into()));
        }
        let map = MmapMut::map_anon(used + used / 32)?;
        // Only a hint: a kernel without huge pages refuses it, and scans a little slower.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self::Mapped(map))
    }

    /// Where its first cache line begins.
    pub fn start(&self) -> usize {
        self.as_ptr().addr().wrapping_neg() % CACHE_LINE
    }
}

/// Hands the heap's free pages back to the system. glibc would keep, for each thread, as much as
/// that thread has ever had in use. Elsewhere this does nothing.
pub fn release_free_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    super::arch::glibc::malloc_trim(0);
}

/// Makes the time that later allocations take depend less on earlier ones.
///
/// glibc gives a large block a mapping of its own, unless it has already freed one as large, up to 32 MiB.
/// Freeing a block of that size puts every process in the same state. Pages that have been used are also
/// quicker than new ones, so the free ones are released.
pub fn level_heap() {
    const LARGEST_REUSED: usize = (32 << 20) - (128 << 10);
    let mut block = Vec::<u8>::new();
    let _ = block.try_reserve_exact(LARGEST_REUSED);
    drop(std::hint::black_box(block));
    release_free_heap();
}

impl Deref for Memory {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}

impl DerefMut for Memory {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_setting_of_huge_pages_can_make_it_take_much_more_than_was_asked() {
        for used in [0, 1, 20_000, MAPPED_FROM, (2 << 20) + 1, 16 << 20] {
            let memory = Memory::new(used, None).unwrap();
            assert!(memory.len() <= used + used / 32 + CACHE_LINE, "{used}");
            let room = &memory[memory.start()..][..used];
            assert!(room.as_ptr().addr().is_multiple_of(CACHE_LINE), "{used}");
        }
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn it_lies_in_one_map() {
        let memory = Memory::new(5 << 20, None).unwrap();
        let bytes = memory.as_ptr_range();
        let address = |hex| usize::from_str_radix(hex, 16).unwrap();
        let holds_it = |line| {
            let (start, rest) = str::split_once(line, '-').unwrap();
            let (end, _) = rest.split_once(' ').unwrap();
            address(start) <= bytes.start.addr() && bytes.end.addr() <= address(end)
        };
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
        assert!(maps.lines().any(holds_it));
    }
}
