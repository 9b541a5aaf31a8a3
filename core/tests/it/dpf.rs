//! Pairs of DPF keys, and the vectors that they expand to.

use blindsum_core::internal::dpf::Key;
use rand::{RngExt, SeedableRng, rngs::StdRng};

/// The files at which the vectors of two keys differ.
fn differences(keys: &[Key; 2], files: usize) -> Vec<usize> {
    let [first, second] = keys.each_ref().map(|key| key.expand(files));
    let mut found = Vec::new();
    for (byte, (a, b)) in first.as_packed().iter().zip(second.as_packed()).enumerate() {
        if a != b {
            found.extend((0..8).filter(|bit| (a ^ b) >> bit & 1 == 1).map(|bit| 8 * byte + bit));
        }
    }
    found
}

pub fn encoded(key: &Key) -> Vec<u8> {
    let mut bytes = Vec::new();
    key.put(&mut bytes);
    bytes
}

#[test]
fn two_keys_differ_in_exactly_the_wanted_bit() {
    let mut rng = StdRng::seed_from_u64(1);
    for files in (0..20).chain([127, 128, 129, 255, 256, 257, 385, 640, 1000, 1024, 1025, 2500]) {
        for wanted in (0..files).map(Some).chain([None]) {
            let keys = Key::pair(files, wanted, &rng.random());
            assert_eq!(differences(&keys, files), wanted.as_slice(), "of {files}");
        }
    }
    for files in [100_003, 1 << 17, (1 << 20) - 1] {
        for wanted in [0, rng.random_range(0..files), files - 1] {
            let keys = Key::pair(files, Some(wanted), &rng.random());
            assert_eq!(differences(&keys, files), [wanted], "of {files}");
        }
    }
}

/// No proof, but it catches a bit of the index that reaches a key or its vector unmasked.
#[test]
fn privacy_each_bit_of_a_key_and_its_vector_is_balanced_whatever_is_wanted() {
    const FILES: usize = 512;
    let mut rng = StdRng::seed_from_u64(2);
    for wanted in [None, Some(0), Some(FILES - 1)] {
        for replica in 0..2 {
            let mut ones = vec![0; 8 * Key::encoded_size(FILES) + FILES];
            for _ in 0..400 {
                let key = &Key::pair(FILES, wanted, &rng.random())[replica];
                let seen = [&encoded(key), key.expand(FILES).as_packed()].concat();
                for (bit, count) in ones.iter_mut().enumerate() {
                    *count += u32::from(seen[bit / 8] >> (bit % 8) & 1);
                }
            }
            // On each of the two levels, a control bit has a byte to itself.
            let unused: Vec<_> = [32, 49].iter().flat_map(|at| 8 * at + 1..8 * at + 8).collect();
            let skewed = (0..ones.len()).filter(|&bit| !(140..260).contains(&ones[bit]));
            assert_eq!(skewed.collect::<Vec<_>>(), unused, "for {wanted:?}");
        }
    }
}

#[test]
fn a_key_is_short_and_prints_nothing() {
    let [key, _] = Key::pair(1 << 17, Some(5), &[7; 32]);
    assert_eq!(encoded(&key).len(), 202);
    assert_eq!(Key::encoded_size(1 << 17), 202);
    assert_eq!(format!("{key:?}"), "Key(secret)");
}
