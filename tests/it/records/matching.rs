//! Lookups among seeded random rules, held against a matcher that tries every rule.

use std::net::{Ipv4Addr, Ipv6Addr};

use blindsum_sdk::records::{Builder, KeyType, Options};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::support::{Cluster, Replica};

/// A rule, with its path as steps from the root.
struct Naive {
    text: String,
    path: Vec<u8>,
    covers_itself: bool,
    covers_below: bool,
    is_exception: bool,
    /// The greatest decides.
    strength: [usize; 3],
}

/// The spellings of a domain's rule, from the weakest at one path, each with its rank.
const DOMAIN_FORMS: [(&str, usize); 10] = [
    ("||N^", 0),
    ("~||N^", 0),
    ("*.N", 0),
    ("~*.N", 0),
    ("N", 0),
    ("~N", 0),
    ("@@||N^", 1),
    ("@@|N^", 1),
    ("||N^$important", 2),
    ("@@||N^$important", 3),
];

/// A path with few choices at each step, so that rules and keys meet. That of an address starts with its family.
fn random_path(key_type: KeyType, is_whole: bool, random: &mut StdRng) -> Vec<u8> {
    if key_type != KeyType::Ip {
        return (0..random.random_range(1..7)).map(|_| random.random_range(1..4)).collect();
    }
    let bits = [32, 128][random.random_range(0..2)];
    let depth = if is_whole { bits } else { random.random_range(0..=bits) };
    let steps = (0..depth).map(|place| u8::from(place % (bits / 8) == 1 && random.random()));
    [bits].into_iter().chain(steps).collect()
}

fn spell(key_type: KeyType, path: &[u8]) -> String {
    let steps = path.iter().map(u8::to_string);
    match key_type {
        KeyType::Domain => steps.rev().map(|step| format!("n{step}")).collect::<Vec<_>>().join("."),
        KeyType::Phone => format!("+{}", steps.collect::<String>()),
        _ => {
            let bit = |(place, &step): (usize, &u8)| u128::from(step) << (127 - place);
            let bits: u128 = path[1..].iter().enumerate().map(bit).sum();
            if path[0] == 32 {
                Ipv4Addr::from((bits >> 96) as u32).to_string()
            } else {
                Ipv6Addr::from(bits).to_string()
            }
        }
    }
}

fn random_rule(key_type: KeyType, random: &mut StdRng) -> Naive {
    let path = random_path(key_type, false, random);
    let (order, (form, rank)) = match key_type {
        // A rule of high rank near the root would decide nearly every key.
        KeyType::Domain => {
            let order = random.random_range(0..if path.len() > 2 { 10 } else { 6 });
            (order, DOMAIN_FORMS[order])
        }
        KeyType::Phone => [(0, ("N*", 0)), (1, ("N", 0))][random.random_range(0..2)],
        _ if path.len() > path[0].into() => (0, ("N", 0)),
        _ => (0, ("N/D", 0)),
    };
    Naive {
        text: form
            .replace('D', &(path.len() - 1).to_string())
            .replace('N', &spell(key_type, &path)),
        covers_itself: !form.contains("*."),
        covers_below: form.contains("||") || form.contains(['*', '/']),
        is_exception: form.starts_with(['~', '@']),
        strength: [rank, path.len(), order],
        path,
    }
}

fn decider<'r>(rules: &'r [Naive], key: &[u8]) -> Option<&'r Naive> {
    let covers = |rule: &&Naive| {
        key.starts_with(&rule.path)
            && if key.len() == rule.path.len() { rule.covers_itself } else { rule.covers_below }
    };
    rules.iter().filter(covers).max_by_key(|rule| rule.strength)
}

#[tokio::test]
async fn every_lookup_agrees_with_a_naive_matcher() {
    let cluster = Cluster::of((0..2).map(|_| Replica::start(&["--shard-size", "2KiB"])).collect());
    let client = cluster.client();
    for seed in 0..12 {
        let random = &mut StdRng::seed_from_u64(seed);
        let (key_type, levels) =
            [(KeyType::Domain, "1,3,4"), (KeyType::Ip, "0,9,32,70"), (KeyType::Phone, "1,2,5")]
                [seed as usize % 3];
        let mut options = Options::default();
        options.key_type = Some(key_type);
        options.levels = (seed % 2 == 0).then(|| levels.into());
        let rules: Vec<_> =
            (0..[12, 200][seed as usize / 6]).map(|_| random_rule(key_type, random)).collect();
        let mut builder = Builder::with_columns(["rule"], &options).unwrap();
        rules.iter().for_each(|rule| builder.add(&rule.text, [&rule.text]).unwrap());
        client.publish_records("d", builder.finish().unwrap()).await.unwrap();

        let records = client.records("d").await.unwrap();
        // The first takes plain rows, and the second split queries.
        for count in [2, 300] {
            let keys: Vec<_> = (0..count).map(|_| random_path(key_type, true, random)).collect();
            let lookups =
                records.lookup_many(keys.iter().map(|key| spell(key_type, key))).await.unwrap();
            for (key, lookup) in keys.iter().zip(lookups.iter()) {
                let rule = decider(&rules, key);
                assert_eq!(
                    lookup.rule,
                    rule.map(|rule| &*rule.text),
                    "seed {seed}: {}",
                    lookup.key
                );
                let value = lookup.values.and_then(|values| values[0].text());
                assert_eq!(value, rule.filter(|rule| !rule.is_exception).map(|rule| &*rule.text));
            }
        }
    }
}
