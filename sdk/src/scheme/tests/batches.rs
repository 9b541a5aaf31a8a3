//! Split queries: what a replica sees of them, and how often the matching fails.

use std::collections::BTreeMap;

use blindsum_core::internal::Split;
use proptest::prelude::*;

use super::{
    Seeded,
    checker::{View, all_equal, distribution, view},
    setting,
};
use crate::scheme::{
    Plan, Scheme, Setting,
    batch::{Batch, Dealing, ROWS, groups_for},
    random::Random,
};

type Matcher<'a> = &'a dyn Fn(Dealing, &[usize], &mut dyn Random) -> Batch;

/// Draws its seeds from a list that is short enough to enumerate.
struct FewSeeds<'a>(&'a mut dyn Random, [[u8; 32]; 2]);

impl Random for FewSeeds<'_> {
    fn below(&mut self, bound: u128) -> u128 {
        self.0.below(bound)
    }

    fn seed(&mut self) -> [u8; 32] {
        self.1[self.0.below(2) as usize]
    }
}

fn shipped(dealing: Dealing, wanted: &[usize], random: &mut dyn Random) -> Batch {
    Batch::drawn(dealing, wanted, random).remove(0)
}

fn drawing_again(dealing: Dealing, wanted: &[usize], random: &mut dyn Random) -> Batch {
    let first = shipped(dealing, wanted, random);
    let second = shipped(dealing, wanted, random);
    if first.is_complete { first } else { second }
}

/// A seed under which the first files cannot be matched and the last ones can, and one under which
/// both can.
fn telling_seeds(dealing: Dealing) -> [[u8; 32]; 2] {
    let all: Vec<_> = (0..dealing.files).collect();
    let matches = |seed, files| {
        Batch::matched(Split::new(seed, dealing.groups), dealing.rows, files).is_complete
    };
    [false, true].map(|first_match| {
        let mut seeds = (0..=u8::MAX).map(|byte| [byte; 32]);
        let is_telling = |&seed: &[u8; 32]| {
            matches(seed, &all[..dealing.read]) == first_match
                && matches(seed, &all[dealing.files - dealing.read..])
        };
        seeds.find(is_telling).unwrap_or([0; 32])
    })
}

/// Every list of `length` files in ascending order, with repeats and without.
fn key_sets(files: usize, length: usize) -> Vec<Vec<usize>> {
    let mut sets = vec![vec![]];
    for _ in 0..length {
        let longer = |set: Vec<usize>| {
            (set.last().copied().unwrap_or(0)..files).map(move |file| [&set[..], &[file]].concat())
        };
        sets = sets.into_iter().flat_map(longer).collect();
    }
    sets
}

/// Whether, over all randomness, each replica sees the same for every set of keys.
fn is_private(scheme: Scheme, setting: Setting, dealing: Dealing, matcher: Matcher) -> bool {
    let seeds = telling_seeds(dealing);
    let seen = |wanted: Vec<usize>| {
        let plans = distribution(|random| {
            let batch = matcher(dealing, &wanted, &mut FewSeeds(random, seeds));
            let functions = batch.functions(setting.field, setting.files).unwrap();
            let plan = Plan::unchecked(scheme, &setting, &functions, 1, random).unwrap();
            (batch.split.seed, plan.shares.iter().map(view).collect::<Vec<_>>())
        });
        // Repeats take more choices, so the counts are scaled to one total.
        let total: u64 = plans.values().sum();
        let mut seen = BTreeMap::<(usize, [u8; 32], View), u64>::new();
        for ((seed, views), count) in plans {
            for (replica, view) in views.into_iter().enumerate() {
                *seen.entry((replica, seed, view)).or_default() += count;
            }
        }
        seen.into_iter()
            .map(|(view, count)| (view, count as f64 / total as f64))
            .collect::<Vec<_>>()
    };
    all_equal(key_sets(dealing.files, dealing.read).into_iter().map(seen))
}

/// With one row of two groups, two files fail to match half of the time.
const OFTEN_FAILING: Dealing = Dealing { files: 3, read: 2, rows: 1, groups: 2 };

#[test]
fn privacy_holds_for_every_set_of_keys_of_one_size() {
    let three_rows = Dealing { files: 3, read: 2, rows: ROWS, groups: 2 };
    assert!(is_private(Scheme::Masked, setting(2, 3, 2), three_rows, &shipped));
    assert!(is_private(Scheme::Masked, setting(2, 3, 3), OFTEN_FAILING, &shipped));
    assert!(is_private(Scheme::Threshold, setting(4, 3, 2), OFTEN_FAILING, &shipped));
}

#[test]
fn the_privacy_checker_rejects_a_second_seed() {
    assert!(is_private(Scheme::Masked, setting(2, 3, 2), OFTEN_FAILING, &shipped));
    assert!(!is_private(Scheme::Masked, setting(2, 3, 2), OFTEN_FAILING, &drawing_again));
}

#[test]
fn the_files_that_make_up_the_number_are_uniform() {
    let dealing = Dealing { files: 6, read: 4, rows: 4, groups: 1 };
    let outcomes = distribution(|random| {
        let batch = shipped(dealing, &[2, 2, 4], &mut FewSeeds(random, [[0; 32]; 2]));
        let mut files: Vec<_> = batch.slots.iter().flatten().copied().collect();
        files.sort_unstable();
        files
    });
    assert_eq!(outcomes.len(), 6);
    assert!(
        outcomes.keys().all(|files| files.len() == 4 && files.contains(&2) && files.contains(&4))
    );
    assert!(all_equal(outcomes.into_values()));
}

#[test]
fn many_keys_are_cut_into_even_batches() {
    let dealing = Dealing { files: 1 << 15, read: 20_001, rows: ROWS, groups: groups_for(10_001) };
    let batches = Batch::drawn(dealing, &[7, 30_000], &mut Seeded::new(1));
    let sizes: Vec<_> = batches.iter().map(|batch| batch.slots.iter().flatten().count()).collect();
    assert_eq!(sizes, [10_001, 10_000]);
    assert!(batches[0].slots.contains(&Some(7)) && batches[1].slots.contains(&Some(30_000)));
    assert_ne!(batches[0].split.seed, batches[1].split.seed);
}

proptest! {
    #[test]
    fn the_matching_fails_only_where_halls_condition_does(seed: [u8; 32], count in 4..10_usize) {
        let split = Split::new(seed, 3);
        let files: Vec<_> = (0..count).collect();
        let slots_of = |file| (0..ROWS).map(move |row| row * 3 + split.group(row, file) as usize);
        let masks: Vec<u32> = files.iter().map(|&file| slots_of(file).map(|s| 1 << s).sum()).collect();
        let has_room = |set: u32| {
            let members = files.iter().filter(|&file| set >> file & 1 == 1);
            members.fold(0, |all, &file| all | masks[file]).count_ones() >= set.count_ones()
        };
        let batch = Batch::matched(split, ROWS, &files);
        prop_assert_eq!(batch.is_complete, (1..1 << count).all(has_room));
        for (slot, file) in batch.slots.iter().enumerate() {
            prop_assert!(file.is_none_or(|file| slots_of(file).any(|own| own == slot)));
        }
    }
}

/// The base-2 logarithm of a union bound on the chance that `files` files cannot be matched.
///
/// Then by Hall's theorem some k of them have only k - 1 groups between them: a in the first row, b in
/// the second and c in the third. That has a chance of (a b c / G^3)^k for any one choice of the
/// files and the groups. Each row's factor is log-concave in its count, so even counts are the
/// likeliest, and where even they are negligible the others are not added up one by one.
fn failure_bound(files: usize, groups: u32) -> f64 {
    let groups = groups as usize;
    let mut log_factorial = vec![0.0];
    for n in 1..=files.max(groups) {
        log_factorial.push(log_factorial[n - 1] + (n as f64).ln());
    }
    let log_choose =
        |n: usize, k: usize| log_factorial[n] - log_factorial[k] - log_factorial[n - k];
    let mut chance = 0.0;
    for k in ROWS + 1..=files {
        let row = |a: usize| log_choose(groups, a) + k as f64 * (a as f64 / groups as f64).ln();
        let term = |[a, b, c]: [usize; 3]| (log_choose(files, k) + row(a) + row(b) + row(c)).exp();
        let even = [0, 1, 2].map(|place| (k - 1 + place) / 3);
        // There are fewer than k^2 / 2 choices of counts.
        let crude = term(even) * (k * k / 2) as f64;
        if crude < 1e-20 {
            chance += crude;
            continue;
        }
        for a in 1..=groups.min(k - 3) {
            let seconds = 1..=groups.min(k - 2 - a);
            let counts =
                seconds.map(|b| [a, b, k - 1 - a - b]).filter(|counts| counts[2] <= groups);
            chance += counts.map(term).sum::<f64>();
        }
    }
    chance.log2()
}

#[test]
fn the_table_of_groups_meets_its_bound() {
    for files in [32, 64, 128, 256, 512, 513, 514, 600, 1024, 4096, 16_384] {
        let bound = failure_bound(files, groups_for(files));
        assert!(bound < -40.0, "{files} files fail once in 2^{}", -bound);
    }
    assert!(failure_bound(128, groups_for(128) - 2) > -40.0);
}
