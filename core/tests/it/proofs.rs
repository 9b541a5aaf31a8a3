//! The proofs that are added to an answer, against the naive sum of the proofs as files.

use blindsum_core::{
    Deals, Field, Kernel, Shard, Split, Window,
    records::{BucketsBuilder, Keying, Layout, Spelling, Values},
    upload::Listing,
};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::kernels::{naive_answer, random_file, random_query};

#[test]
fn proofs_add_up_in_every_shard_and_group() {
    let mut rng = StdRng::seed_from_u64(1);
    let layout = Layout { depth: 9, keying: Keying::new("", false), values: Values::None };
    let mut builder = BucketsBuilder::new(layout.clone());
    for keys in (0..layout.buckets()).map(|bucket| bucket % 5) {
        builder.push(&random_file(&mut rng, Field::GF256, 16 * keys), keys as u32);
    }
    let contents = builder.finish(Spelling::default()).unwrap();
    let Listing::Buckets(buckets) = contents.listing() else { panic!("these are records") };
    let mut proofs = vec![vec![0; layout.proof_bytes()]; layout.buckets()];
    for (bucket, proof) in proofs.iter_mut().enumerate() {
        buckets.write_proof(bucket, proof);
    }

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
            let files = shard.map_or(layout.buckets(), |shard| shard.files);
            let mut query = random_query(&mut rng, field, files, window, layers);
            query.shard = shard;
            query.split = split;
            let expected = naive_answer(&proofs, &query);
            for kernel in Kernel::available() {
                let mut answer = vec![0; query.answer_bytes() as usize];
                buckets.add_proofs(kernel, &query, &Deals::default(), &mut answer, &|| {});
                assert!(answer == expected, "{kernel} differs on {query:?}");
            }
        }
    }
}
