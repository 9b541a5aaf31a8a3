//! The proofs that are added to an answer, against the naive sum of the proofs as files.

use blindsum_core::{
    Field, Kernel, Query, Window,
    internal::{
        Contents, Deals, Listing, Shard, Split,
        records::{BucketsBuilder, Keying, Layout, Spelling, Values},
    },
};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::kernels::{crowd_query, naive_answer, random_file, random_query};

/// Records of this `depth`, and the proof of each bucket.
fn records(rng: &mut StdRng, depth: u8) -> (Contents, Vec<Vec<u8>>) {
    let layout = Layout { depth, keying: Keying::new("", false), values: Values::None };
    let mut builder = BucketsBuilder::new(layout.clone());
    for keys in (0..layout.buckets()).map(|bucket| (bucket + 1) % 5) {
        builder.push(&random_file(rng, Field::GF256, 16 * keys), keys as u32);
    }
    let contents = builder.finish(Spelling::default()).unwrap();
    let Listing::Buckets(buckets) = contents.listing() else { panic!("these are records") };
    let mut proofs = vec![vec![0; layout.proof_bytes()]; layout.buckets()];
    for (bucket, proof) in proofs.iter_mut().enumerate() {
        buckets.write_proof(bucket, proof);
    }
    (contents, proofs)
}

fn check(contents: &Contents, proofs: &[Vec<u8>], query: &Query) {
    let Listing::Buckets(buckets) = contents.listing() else { panic!("these are records") };
    let expected = naive_answer(proofs, query);
    for kernel in Kernel::available() {
        let mut answer = vec![0; query.answer_bytes() as usize];
        buckets.add_proofs(kernel, query, &Deals::default(), &mut answer, &|| {});
        assert!(answer == expected, "{kernel} differs on {query:?}");
    }
}

#[test]
fn the_proofs_of_a_crowd_add_up_at_any_depth() {
    let mut rng = StdRng::seed_from_u64(2);
    let cases = [
        (0, None, 1, 9),
        (2, None, 2, 17),
        (9, Some(Shard::new(36, 4)), 3, 7),
        (12, None, 1, 6),
        // These have too few rows for the matrices.
        (0, None, 1, 2),
        (9, Some(Shard::new(37, 1)), 1, 4),
        (9, None, 1, 5),
    ];
    for (depth, shard, layers, rows) in cases {
        let (contents, proofs) = records(&mut rng, depth);
        let files = shard.map_or(proofs.len(), |shard| shard.files);
        // The deepest tree is asked only about its top, which its blocks of leaves have in common.
        let offset = if depth == 12 { 300 } else { 0 };
        let window = Window::new(offset, proofs[0].len() as u64 + 9 - offset);
        let mut query = crowd_query(&mut rng, files, window, layers, rows);
        query.shard = shard;
        check(&contents, &proofs, &query);
    }
}

#[test]
fn proofs_add_up_in_every_shard_and_group() {
    let mut rng = StdRng::seed_from_u64(1);
    let (contents, proofs) = records(&mut rng, 9);
    let whole = Window::new(0, 300);
    let cases = [
        (Field::GF2, None, Window::new(0, 356), 1),
        (Field::GF2, None, Window::new(250, 50), 1),
        (Field::GF256, Some(Shard::new(40, 8)), whole, 1),
        (Field::GF2, Some(Shard::new(448, 16)), whole, 3),
        (Field::GF256, Some(Shard::new(301, 1)), Window::new(31, 270), 2),
    ];
    for (field, shard, window, layers) in cases {
        for split in [None, Some(Split::new(rng.random(), 3))] {
            let files = shard.map_or(proofs.len(), |shard| shard.files);
            let mut query = random_query(&mut rng, field, files, window, layers);
            query.shard = shard;
            query.split = split;
            check(&contents, &proofs, &query);
        }
    }
}
