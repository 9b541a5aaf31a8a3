//! The sort and the merge, against a map in memory.

use std::collections::BTreeMap;

use blindsum_core::internal::{
    Listing,
    records::{Fingerprint, Spelling},
};
use proptest::prelude::*;

use super::{
    sort::{KeyedValue, Sorter},
    *,
};

/// Every key's values, as they are read back from the buckets, which must pass a replica's check.
fn stored(records: &Records) -> BTreeMap<Fingerprint, Vec<Vec<u8>>> {
    let Listing::Buckets(buckets) = records.contents().listing() else { panic!("not records") };
    let mut found = BTreeMap::new();
    for (place, bucket) in buckets.list().iter().enumerate() {
        let mut content = vec![0; bucket.size as usize];
        records.read(place, 0, &mut content).unwrap();
        buckets.check(place, &content).unwrap();
        for entry in buckets.header().layout().entries(&content).map(Result::unwrap) {
            found.insert(entry.fingerprint, entry.values().map(Vec::from).collect());
        }
    }
    found
}

proptest! {
    #![proptest_config(crate::table::tests::seeded(48))]

    #[test]
    fn each_key_keeps_its_distinct_values_in_order(
        pairs in prop::collection::vec(("[a-f]{1,2}", "[xy]{0,2}|z{70}"), 1..200),
    ) {
        let keying = blindsum_core::internal::records::Keying::new("", false);
        let mut expected = BTreeMap::<_, Vec<Vec<u8>>>::new();
        for (key, value) in &pairs {
            let values = expected.entry(keying.hash(key).0).or_default();
            if !values.iter().any(|known| known == value.as_bytes()) {
                values.push(value.clone().into());
            }
        }
        let records = Records::from_pairs(pairs.clone()).unwrap();
        prop_assert_eq!(&stored(&records), &expected);
        let distinct: usize = expected.values().map(Vec::len).sum();
        prop_assert_eq!(records.repeats(), (pairs.len() - distinct) as u64);

        let mut by_key = pairs;
        by_key.sort_by(|a, b| b.0.cmp(&a.0));
        prop_assert_eq!(Records::from_pairs(by_key).unwrap().version(), records.version());
    }
}

#[test]
fn piles_that_spill_and_are_dealt_again_come_out_in_order() {
    // Few distinct bytes make a few large piles, on several levels, with many ties.
    let fingerprint = |n: u32| {
        let mut bytes = [0; 16];
        bytes[..4].copy_from_slice(&n.wrapping_mul(2_654_435_761).to_le_bytes().map(|b| b % 3));
        Fingerprint::from_bytes(bytes)
    };
    let value = |n: u32| n.to_le_bytes().repeat(50);
    let mut sorter = Sorter::new(&std::env::temp_dir(), 100_000);
    for n in 0..6000 {
        let spelling = Spelling::default();
        sorter
            .add(KeyedValue { fingerprint: fingerprint(n), spelling, name: b"k", value: &value(n) })
            .unwrap();
    }
    let mut sorted = Vec::new();
    let mut collect = |row: KeyedValue| {
        sorted.push((row.fingerprint, row.value.to_vec()));
        Ok(())
    };
    sorter.in_order(&mut collect).unwrap();
    let mut expected: Vec<_> = (0..6000).map(|n| (fingerprint(n), value(n))).collect();
    expected.sort_by_key(|row| row.0);
    assert!(sorted == expected);
}

#[test]
fn one_large_value_is_named() {
    let small = (0..2000).map(|n| (format!("key {n}"), "small".to_owned()));
    assert_eq!(Records::from_pairs(small.clone()).unwrap().hotspot(), None);
    let large = ("the large one".to_owned(), "x".repeat(50_000));
    let hotspot = Records::from_pairs(small.chain([large])).unwrap().hotspot().unwrap();
    assert_eq!((hotspot.key.as_str(), hotspot.values, hotspot.bytes), ("the large one", 1, 50_019));
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let refusal = |key: &str, value: &str| Records::from_pairs([(key, value)]).unwrap_err();
    assert!(matches!(refusal("", "v"), Error::EmptyKey));
    assert!(matches!(refusal(&"é".repeat(2049), "v"), Error::KeyTooLong { .. }));
    assert!(matches!(refusal("k", &"v".repeat((16 << 20) + 1)), Error::ValueTooLarge { .. }));
    assert!(matches!(Records::from_keys([""; 0]), Err(Error::Empty)));

    let options = Options { buckets: Some(1000), ..Options::default() };
    assert!(matches!(Builder::list(&options), Err(Error::Buckets { given: 1000 })));
    let mut builder = Builder::with_columns(["a", "b"], &Options::default()).unwrap();
    assert!(matches!(builder.add("k", ["one"]), Err(Error::Cells { given: 1, columns: 2, .. })));
}
