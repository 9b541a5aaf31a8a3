//! Sums over GF(256) by Intel's ISA-L, called in its best grouping.
#![expect(unsafe_code, reason = "calls a C library")]

use std::{ffi::c_int, hint::black_box, sync::Arc};

use blindsum_core::Slab;

use crate::{common::noise, race};

#[link(name = "isal")]
unsafe extern "C" {
    fn ec_init_tables(sources: c_int, rows: c_int, coefficients: *const u8, tables: *mut u8);
    fn ec_encode_data(
        len: c_int,
        sources: c_int,
        rows: c_int,
        tables: *const u8,
        data: *const *const u8,
        out: *const *mut u8,
    );
}

/// Tries several groups of files and lengths of tile, and returns the quickest pass.
pub fn fastest(slabs: &[Arc<Slab>], rows: usize) -> impl Fn() {
    let pieces: Vec<_> =
        slabs.iter().flat_map(|slab| slab.pieces()).map(|(_, piece)| piece).collect();
    let tiles = [4 << 10, 32 << 10, 256 << 10].map(|tile| pieces[0].len().min(tile));
    let groupings = [4, 8, 16, 32].into_iter().flat_map(|group| tiles.map(|tile| (group, tile)));
    let timed =
        groupings.map(|grouping| (race(1, [&|| encode(&pieces, rows, grouping)])[0], grouping));
    let best = timed.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1;
    move || encode(&pieces, rows, best)
}

/// Each call sums one tile of a group of files, which is then added to the total. ISA-L is spared
/// the cost of preparing a table for each coefficient: one set serves all groups.
fn encode(pieces: &[&[u8]], rows: usize, (group, tile): (usize, usize)) {
    let len = pieces[0].len();
    assert!(pieces.iter().all(|piece| piece.len() == len) && len.is_multiple_of(tile));
    let mut tables = vec![0; 32 * group * rows];
    // SAFETY: there is one coefficient, and 32 bytes of table, for each source of each row.
    unsafe {
        ec_init_tables(
            group as c_int,
            rows as c_int,
            noise(2, group * rows).as_ptr(),
            tables.as_mut_ptr(),
        )
    };
    let mut sums = vec![0_u8; rows * len];
    let mut partial = vec![0_u8; rows * (tile + 64)];
    let mut data = Vec::with_capacity(group);
    let out: Vec<_> = partial.chunks_mut(tile + 64).map(<[u8]>::as_mut_ptr).collect();
    for files in pieces.chunks_exact(group) {
        for start in (0..len).step_by(tile) {
            data.clear();
            data.extend(files.iter().map(|file| file[start..].as_ptr()));
            // SAFETY: each source and each output has `tile` bytes, and the tables fit their numbers.
            unsafe {
                ec_encode_data(
                    tile as c_int,
                    group as c_int,
                    rows as c_int,
                    tables.as_ptr(),
                    data.as_ptr(),
                    out.as_ptr(),
                )
            };
            for (sum, &part) in sums.chunks_mut(len).zip(&out) {
                // SAFETY: this is one of the outputs that were just written.
                let part = unsafe { std::slice::from_raw_parts(part, tile) };
                sum[start..].iter_mut().zip(part).for_each(|(sum, part)| *sum ^= part);
            }
        }
    }
    black_box(sums);
}
