//! Every kernel, against the naive arithmetic.

use std::sync::Arc;

use blindsum_core::{
    Digest, Field, Kernel, Query, Rows, Scan, Slab, Vector, Window,
    internal::{Shard, Split, Width},
};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::naive::Naive;

/// One field of each family that has a lane of its own.
fn families() -> [Field; 5] {
    [Field::GF2, Field::GF256, Field::gf(251).unwrap(), Field::gf(243).unwrap(), Field::P127]
}

pub fn random_file(rng: &mut StdRng, field: Field, symbols: usize) -> Vec<u8> {
    let most = if field == Field::GF2 { 255 } else { (field.order() - 1).min(255) as u8 };
    (0..symbols * field.stored_bytes()).map(|_| rng.random_range(0..=most)).collect()
}

pub fn random_query(
    rng: &mut StdRng,
    field: Field,
    files: usize,
    window: Window,
    layers: u32,
) -> Query {
    let mut rows = Rows::new(field, files, layers);
    for terms in [1, 2] {
        let mut term = || {
            let elements: Vec<_> = (0..files).map(|_| rng.random_range(0..field.order())).collect();
            (rng.random_range(0..layers), Vector::from_elements(field, &elements).unwrap())
        };
        let terms: Vec<_> = (0..terms).map(|_| term()).collect();
        rows.push(terms.iter().map(|(layer, vector)| (*layer, vector)));
    }
    Query::new("d", Digest::of(b""), window, rows)
}

/// Each group of a split row is a plain row, over the same files with all others emptied.
pub fn naive_answer(files: &[Vec<u8>], query: &Query) -> Vec<u8> {
    let Some(split) = query.split else { return plain_answer(&files[query.files()], query) };
    let sum_bytes = query.window.layer_length(query.rows.layers()) as usize;
    let mut answer = Vec::new();
    for row in 0..query.rows.count() {
        for group in 0..split.groups {
            let mut members = files.to_vec();
            let others = query.files().filter(|&file| split.group(row, file) != group);
            others.for_each(|file| members[file].clear());
            let rows = plain_answer(&members[query.files()], query);
            answer.extend(&rows[row * sum_bytes..][..sum_bytes]);
        }
    }
    answer
}

fn plain_answer(files: &[Vec<u8>], query: &Query) -> Vec<u8> {
    let field = query.rows.field();
    // Bytes under 0 and 1 behave the same in gf2 and gf256.
    let naive = Naive::new(if field == Field::GF2 { Field::GF256 } else { field });
    let symbol = |file: &[u8], at: usize| match field {
        Field::P127 => file.as_chunks().0.get(at).map_or(0, |value| {
            i128::from(i64::from_le_bytes(*value)).rem_euclid(naive.order as i128) as u128
        }),
        _ => file.get(at).map_or(0, |&byte| byte.into()),
    };
    let length = query.window.length.div_ceil(query.rows.layers().into()) as usize;
    let mut answer = Vec::new();
    for row in 0..query.rows.count() {
        let mut sums = vec![0; length];
        for (layer, packed) in query.rows.row(row) {
            let vector = Vector::from_packed(field, files.len(), packed.to_vec()).unwrap();
            let inside = layer as usize * length..query.window.length as usize;
            for (sum, at) in sums.iter_mut().zip(inside) {
                let at = query.window.offset as usize + at;
                for (file, coefficient) in files.iter().zip(vector.elements()) {
                    *sum = naive.mul_add(*sum, coefficient, symbol(file, at));
                }
            }
        }
        let bytes = |sum: &u128| sum.to_le_bytes().into_iter().take(field.answer_bytes());
        answer.extend(sums.iter().flat_map(bytes));
    }
    answer
}

/// Holds every kernel against the naive answers, with the files cut into stripes and slabs.
fn check(files: &[Vec<u8>], queries: Vec<Query>, stripe: usize) {
    check_at_widths(files, &vec![Width::Full; files.len()], queries, stripe);
}

fn slab(pieces: &[&[u8]], widths: &[Width]) -> Slab {
    let lengths = pieces.iter().map(|piece| piece.len() as u32);
    let mut slab = Slab::with_widths(None, lengths.zip(widths.iter().copied())).unwrap();
    for (file, place) in slab.pieces_mut() {
        assert!(widths[file].fill(place, pieces[file]));
    }
    slab
}

/// Holds every kernel against the naive answers, with a width for each file.
pub fn check_at_widths(files: &[Vec<u8>], widths: &[Width], queries: Vec<Query>, stripe: usize) {
    let expected: Vec<_> = queries.iter().map(|query| naive_answer(files, query)).collect();
    let queries: Vec<_> = queries.into_iter().map(Arc::new).collect();
    for kernel in Kernel::available() {
        let mut scans = [(); 2].map(|()| Scan::new(kernel, queries.clone()));
        for offset in (0..files.iter().map(Vec::len).max().unwrap()).step_by(stripe) {
            let pieces = files.iter().map(|file| &file[offset.min(file.len())..]);
            let pieces: Vec<_> = pieces.map(|rest| &rest[..stripe.min(rest.len())]).collect();
            let split = pieces.len() / 10;
            let head = slab(&pieces[..split], &widths[..split]);
            let tail = slab(&pieces[split..], &widths[split..]);
            let slabs = [(0, &head), (split, &tail)];
            scans[offset / stripe % 2].add(offset as u64, &slabs, &|| false);
        }
        let [mut scan, other] = scans;
        scan.merge(other);
        assert!(scan.finish() == expected, "{kernel} differs on {:?}", queries[0]);
    }
}

#[test]
fn every_kernel_equals_the_naive_sum_in_every_field() {
    let mut rng = StdRng::seed_from_u64(1);
    for field in Field::all() {
        let lengths = [0, 1, 17, 150, 150, 150, 150, 150, 150, 150, 150, 149, 150];
        let files = lengths.map(|symbols| random_file(&mut rng, field, symbols));
        let query = random_query(&mut rng, field, files.len(), Window::new(3, 145), 2);
        check(&files, vec![query], 1 << 20);
    }
}

#[test]
fn every_length_and_alignment_is_exact() {
    let mut rng = StdRng::seed_from_u64(2);
    for field in families() {
        let most = 140 / field.stored_bytes() as u64 + 2;
        let files = [(); 9].map(|()| random_file(&mut rng, field, most as usize + 67));
        for length in 0..=most {
            let window = Window::new(length * 7 % 67, length);
            check(&files, vec![random_query(&mut rng, field, 9, window, 1)], 1 << 20);
        }
    }
}

#[test]
fn a_lone_term_is_exact_over_even_and_ragged_files() {
    let mut rng = StdRng::seed_from_u64(7);
    for field in [Field::GF2, Field::GF256] {
        for step in [0, 9] {
            let files: Vec<_> =
                (0..15).map(|k| random_file(&mut rng, field, 300 - k * step)).collect();
            let elements = [(); 15].map(|()| rng.random_range(0..field.order()));
            let mut rows = Rows::new(field, 15, 1);
            rows.push([(0, &Vector::from_elements(field, &elements).unwrap())]);
            check(&files, vec![Query::new("d", Digest::of(b""), Window::new(0, 300), rows)], 512);
        }
    }
}

#[test]
fn many_queries_share_a_scan_across_stripes() {
    let mut rng = StdRng::seed_from_u64(3);
    for field in families() {
        let files: Vec<_> =
            (0..10).map(|k| random_file(&mut rng, field, 100 - k * k / 40)).collect();
        let mut query = || random_query(&mut rng, field, 10, Window::new(1, 98), 3);
        check(&files, (0..40).map(|_| query()).collect(), 64);
    }
}

#[test]
fn files_of_ragged_lengths_are_exact_in_any_shard() {
    let mut rng = StdRng::seed_from_u64(5);
    for field in families() {
        let most = 700 / field.stored_bytes();
        let lengths: Vec<_> = (0..50).map(|_| rng.random_range(0..most)).collect();
        let files: Vec<_> = lengths.iter().map(|&n| random_file(&mut rng, field, n)).collect();
        for shard in [None, Some(Shard::new(4, 4)), Some(Shard::new(32, 18))] {
            let count = shard.map_or(50, |shard| shard.files);
            // One layer has all three terms of a query, and of three layers some has one alone.
            for layers in [1, 3] {
                let window = Window::new(1, most as u64 - 1);
                let mut query = random_query(&mut rng, field, count, window, layers);
                query.shard = shard;
                check(&files, vec![query], 512);
            }
        }
    }
}

#[test]
fn split_rows_equal_the_naive_sum_of_each_group() {
    let mut rng = StdRng::seed_from_u64(6);
    for field in [Field::GF2, Field::GF256] {
        let lengths = (0..24).map(|file| file * 101 % 301);
        let files: Vec<_> = lengths.map(|length| random_file(&mut rng, field, length)).collect();
        for shard in [None, Some(Shard::new(0, 4)), Some(Shard::new(16, 8))] {
            let count = shard.map_or(24, |shard| shard.files);
            let shapes =
                [(0, 300, 1, 3), (7, 290, 3, 2), (130, 1, 1, 30), (5, 0, 1, 2), (0, 128, 1, 1)];
            for (offset, length, layers, groups) in shapes {
                let window = Window::new(offset, length);
                let mut query = random_query(&mut rng, field, count, window, layers);
                query.shard = shard;
                query.split = Some(Split::new(rng.random(), groups));
                check(&files, vec![query], 200);
            }
        }
    }
}

#[test]
fn long_sums_of_three_or_four_split_rows_are_exact() {
    let mut rng = StdRng::seed_from_u64(7);
    for field in [Field::GF2, Field::GF256] {
        let lengths = [9_001, 0, 700, 1_500, 63, 4_096, 8_999];
        let files = lengths.map(|length| random_file(&mut rng, field, length));
        for (offset, length, layers, count) in
            [(0, 9_001, 1, 3), (5, 1_027, 1, 4), (33, 2_000, 2, 3)]
        {
            let mut rows = Rows::new(field, files.len(), layers);
            for _ in 0..count {
                let elements = lengths.map(|_| rng.random_range(0..field.order()));
                let vector = Vector::from_elements(field, &elements).unwrap();
                rows.push((0..layers).map(|layer| (layer, &vector)));
            }
            let mut query = Query::new("d", Digest::of(b""), Window::new(offset, length), rows);
            query.split = Some(Split::new(rng.random(), 3));
            check(&files, vec![query.clone()], 3_000);
            check(&files, vec![query], 1 << 20);
        }
    }
}

#[test]
fn an_empty_window_takes_no_work_for_each_of_its_groups() {
    let mut rows = Rows::new(Field::GF2, 1, 1);
    for _ in 0..1_000 {
        rows.push([(0, &Vector::zero(Field::GF2, 1))]);
    }
    let mut query = Query::new("d", Digest::of(b""), Window::new(1, 0), rows);
    query.split = Some(Split::new([0; 32], u32::MAX));
    let slab = Slab::from_files(&[b"abc"]).unwrap();
    // A walk over the 2^42 sums would never end.
    let [mut scan, mut other] =
        [(); 2].map(|()| Scan::new(Kernel::best(), vec![query.clone().into()]));
    other.add(0, &[(0, &slab)], &|| false);
    scan.merge(other);
    assert_eq!(scan.finish(), [[0_u8; 0]]);
}

#[test]
fn a_layer_longer_than_a_tile_is_exact() {
    let mut rng = StdRng::seed_from_u64(4);
    for (field, symbols) in [(Field::GF256, 90_000), (Field::P127, 5_000)] {
        let files = [random_file(&mut rng, field, symbols)];
        let query = random_query(&mut rng, field, 1, Window::new(0, symbols as u64), 1);
        check(&files, vec![query], 1 << 20);
    }
}

#[test]
fn the_largest_products_do_not_overflow_between_reductions() {
    let extremes = [i64::MAX, i64::MIN, -1].map(i64::to_le_bytes).concat();
    let small = [(243, 2_000), (169, 2_000), (125, 2_000), (81, 2_000), (251, 80_000)]
        .map(|(q, count)| (Field::gf(q).unwrap(), vec![q as u8 - 1], count));
    for (field, file, count) in small.into_iter().chain([(Field::P127, extremes, 3_000)]) {
        let mut rows = Rows::new(field, count, 1);
        rows.push([(0, &Vector::from_elements(field, &vec![field.order() - 1; count]).unwrap())]);
        let window = Window::new(0, (file.len() / field.stored_bytes()) as u64);
        check(&vec![file; count], vec![Query::new("d", Digest::of(b""), window, rows)], 64);
    }
}

#[test]
fn an_abandoned_scan_stops_before_its_next_slab() {
    let mut rows = Rows::new(Field::GF2, 1, 1);
    rows.push([(0, &Vector::from_elements(Field::GF2, &[1]).unwrap())]);
    let query = Query::new("d", Digest::of(b""), Window::new(0, 1), rows);
    let mut scan = Scan::new(Kernel::best(), vec![Arc::new(query)]);
    scan.add(0, &[(0, &Slab::from_files(&[&[7]]).unwrap())], &|| true);
    assert_eq!(scan.finish(), [[0]]);
}

#[test]
fn each_kernel_can_be_chosen_by_name() {
    for kernel in Kernel::available() {
        assert_eq!(kernel.to_string().parse(), Ok(kernel));
    }
    assert_eq!("auto".parse(), Ok(Kernel::best()));
    if cfg!(target_arch = "aarch64") {
        assert_eq!(Kernel::best().to_string(), "neon");
    }
    assert!("mmx".parse::<Kernel>().is_err());
}

/// A query in `gf2` with `count` rows, each with one term on every layer.
pub fn crowd_query(
    rng: &mut StdRng,
    files: usize,
    window: Window,
    layers: u32,
    count: usize,
) -> Query {
    let mut rows = Rows::new(Field::GF2, files, layers);
    for _ in 0..count {
        let mut vector = |_| {
            let elements: Vec<_> = (0..files).map(|_| rng.random_range(0..2)).collect();
            Vector::from_elements(Field::GF2, &elements).unwrap()
        };
        let vectors: Vec<_> = (0..layers).map(&mut vector).collect();
        rows.push((0..).zip(&vectors));
    }
    Query::new("d", Digest::of(b""), window, rows)
}

#[test]
fn any_number_of_rows_files_and_lengths_is_exact_in_a_crowd() {
    let mut rng = StdRng::seed_from_u64(8);
    let shapes = [(1, 70), (7, 1), (8, 64), (15, 300), (129, 130), (290, 65), (3, 13_000)];
    for (round, (count, longest)) in shapes.into_iter().cycle().take(21).enumerate() {
        let lengths: Vec<_> = (0..count).map(|_| rng.random_range(longest / 3..=longest)).collect();
        let files: Vec<_> = lengths.iter().map(|&n| random_file(&mut rng, Field::GF2, n)).collect();
        let offset = rng.random_range(0..longest as u64);
        let window = Window::new(offset / 3, longest as u64 - offset / 3);
        let shard = (count > 128 && round > 7).then(|| Shard::new(64, 64));
        let covered = shard.map_or(count, |shard| shard.files);
        let mut query = crowd_query(&mut rng, covered, window, 1 + round as u32 % 3, 5 + round);
        query.shard = shard;
        // Stripes of 100 bytes do not lie on one grid of cache lines.
        check(&files, vec![query], [128, 100, 1 << 20][round / 7]);
    }
    let files = [random_file(&mut rng, Field::GF2, 3), random_file(&mut rng, Field::GF2, 2)];
    check(&files, vec![crowd_query(&mut rng, 2, Window::new(0, 3), 5, 1100)], 64);
}

#[test]
fn an_answer_is_the_same_while_others_join_leave_and_hang_up() {
    const SLABS: usize = 5;
    let mut rng = StdRng::seed_from_u64(9);
    let files: Vec<_> =
        (0..SLABS * 11).map(|n| random_file(&mut rng, Field::GF2, 100 + n)).collect();
    let pieces: Vec<_> = files.iter().map(Vec::as_slice).collect();
    let slabs: Vec<_> = pieces.chunks(11).map(|some| Slab::from_files(some).unwrap()).collect();
    for kernel in Kernel::available() {
        let new_query = |rng: &mut StdRng| {
            let rows = rng.random_range(1..4);
            Arc::new(crowd_query(rng, files.len(), Window::new(3, 140), 2, rows))
        };
        // Each query, with the slabs that it has had.
        let mut members = vec![(new_query(&mut rng), 0)];
        let mut scan = Scan::new(kernel, vec![members[0].0.clone()]);
        let mut answered = 0;
        for step in 0..60 {
            scan.allow_seats(step % 17 != 16);
            scan.add(0, &[(step % SLABS * 11, &slabs[step % SLABS])], &|| false);
            members.iter_mut().for_each(|(_, had)| *had += 1);
            let crowding = if step / 15 % 2 == 0 { 5 } else { 1 };
            let joining: Vec<_> =
                (0..rng.random_range(1..=crowding)).map(|_| new_query(&mut rng)).collect();
            members.extend(joining.iter().map(|query| (query.clone(), 0)));
            scan.join(joining);

            let mut ends =
                |&(_, had): &(_, usize)| had == SLABS || (had > 0 && rng.random_ratio(1, 9));
            let leaves: Vec<_> = members.iter().map(&mut ends).collect();
            let mut flags = leaves.iter();
            let left: Vec<_> = members.extract_if(.., |_| *flags.next().unwrap()).collect();
            for ((query, had), answer) in left.into_iter().zip(scan.leave(&leaves)) {
                answered += usize::from(had == SLABS);
                assert!(
                    had < SLABS || answer == naive_answer(&files, &query),
                    "{kernel}, step {step}"
                );
                assert_eq!(Arc::strong_count(&query), 1, "the scan keeps a query that has left");
            }
        }
        assert!(answered > 50);
    }
}
