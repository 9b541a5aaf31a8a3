//! Decides whether what some replicas see depends on the function.

use std::collections::{BTreeMap, BTreeSet};

use blindsum_core::{Rows, Vector};

use super::{Seeded, functions};
use crate::scheme::{Setting, random::Random};

/// Makes the share of each replica.
pub type Planner<'a> = &'a dyn Fn(&Vector, &mut dyn Random) -> Vec<Rows>;

/// Everything in a share, in the order that it is sent.
pub type View = Vec<Vec<(u32, Vec<u8>)>>;

pub fn view(share: &Rows) -> View {
    (0..share.count())
        .map(|n| share.row(n).map(|(layer, v)| (layer, v.to_vec())).collect())
        .collect()
}

/// Steps through every sequence of choices, as an odometer does.
#[derive(Default)]
struct Odometer {
    /// Each choice so far, with its bound.
    wheels: Vec<(u128, u128)>,
    next: usize,
}

impl Random for Odometer {
    fn below(&mut self, bound: u128) -> u128 {
        if self.next == self.wheels.len() {
            self.wheels.push((0, bound));
        }
        self.next += 1;
        self.wheels[self.next - 1].0
    }
}

/// The exact distribution of what `experiment` returns: for each outcome, how many sequences of
/// choices give it. They are equally likely, which is checked.
pub fn distribution<T: Ord>(experiment: impl Fn(&mut dyn Random) -> T) -> BTreeMap<T, u64> {
    let mut odometer = Odometer::default();
    let mut outcomes = BTreeMap::new();
    let mut odds = None;
    loop {
        *outcomes.entry(experiment(&mut odometer)).or_default() += 1;
        let these: u128 = odometer.wheels.iter().map(|wheel| wheel.1).product();
        assert_eq!(*odds.get_or_insert(these), these);
        while odometer.wheels.pop_if(|(choice, bound)| *choice + 1 == *bound).is_some() {}
        let Some(wheel) = odometer.wheels.last_mut() else { return outcomes };
        wheel.0 += 1;
        odometer.next = 0;
    }
}

/// Whether, over all randomness, every `together` replicas see the same for every function.
pub fn private_by_enumeration(setting: &Setting, together: u32, planner: Planner) -> bool {
    let coalitions = (0_u32..1 << setting.replicas).filter(|set| set.count_ones() == together);
    let coalitions: Vec<_> = coalitions.collect();
    let seen = |function: Vector| {
        let plans =
            distribution(|random| planner(&function, random).iter().map(view).collect::<Vec<_>>());
        let mut seen = BTreeMap::<_, u64>::new();
        for (views, count) in plans {
            for &set in &coalitions {
                let joint = views.iter().enumerate().filter(|(n, _)| set >> n & 1 == 1);
                *seen
                    .entry((set, joint.map(|(_, v)| v.clone()).collect::<Vec<_>>()))
                    .or_default() += count;
            }
        }
        seen
    };
    all_equal(functions(setting).map(seen))
}

/// Where the permutations are too many to enumerate: whether each replica gets the same multiset of
/// rows for every function, in sorted order, with no layer twice. Under a uniform permutation of
/// the layers, that fixes the distribution of its view.
pub fn private_by_structure(setting: &Setting, planner: Planner) -> bool {
    let mut random = Seeded::new(1);
    let unplaced = |share: &Rows| {
        let view = view(share);
        let layers: BTreeSet<_> = view.iter().flatten().map(|term| term.0).collect();
        let sorted = view.is_sorted() && view.iter().all(|row| row.is_sorted());
        let vectors = |row: Vec<(u32, Vec<u8>)>| sort(row.into_iter().map(|term| term.1).collect());
        (sorted && layers.len() == share.terms())
            .then(|| sort(view.into_iter().map(vectors).collect()))
    };
    let seen = functions(setting).map(|f| planner(&f, &mut random).iter().map(unplaced).collect());
    let seen: Option<Vec<Vec<_>>> = seen.collect();
    seen.is_some_and(|seen| all_equal(seen.into_iter()))
}

fn sort<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

pub fn all_equal<T: PartialEq>(mut items: impl Iterator<Item = T>) -> bool {
    let first = items.next().expect("there are functions to compare");
    items.all(|item| item == first)
}
