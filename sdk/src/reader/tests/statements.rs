//! The choice of a statement, and of the next sequence.

use std::sync::LazyLock;

use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{id, silence};
use crate::{
    Distrust, Error, SigningKey, Statement, Warning,
    reader::{Shown, next_sequence},
};

const NOW: u64 = 1_800_000_000;
const CLOCK: u64 = NOW * 1000;

fn key(number: usize) -> &'static SigningKey {
    static KEYS: LazyLock<[SigningKey; 3]> =
        LazyLock::new(|| std::array::from_fn(|_| SigningKey::generate().unwrap()));
    &KEYS[number]
}

fn signed(by: usize, sequence: u64, expires: Option<u64>) -> Statement {
    Statement::sign(key(by), "d", id(sequence as usize), sequence, expires).unwrap()
}

/// What each replica shows, or nothing for one that is silent.
fn shown(replies: impl IntoIterator<Item = Option<Vec<Statement>>>) -> Shown {
    let reply = |(replica, shows): (usize, Option<_>)| (replica, shows.ok_or(silence(replica)));
    Shown { replies: replies.into_iter().enumerate().map(reply).collect() }
}

#[test]
fn the_highest_statement_counts_or_nothing_does() {
    let expiry = |sequence| (sequence % 3 == 0).then_some(NOW);
    let all: Vec<_> = (0..8).map(|sequence| signed(1, sequence, expiry(sequence))).collect();
    for seed in 0..500 {
        let mut random = StdRng::seed_from_u64(seed);
        let mut draw = || random.random_ratio(3, 4).then(|| random.random_range(0..all.len()));
        let reached = [draw(), draw(), draw()];
        let seen = draw();
        let statements = |place: Option<usize>| place.map(|place| vec![all[place].clone()]);
        let remembered = statements(seen).unwrap_or_default();
        let latest = shown(reached.map(statements)).latest("d", &remembered, NOW);

        match (reached.into_iter().flatten().max(), latest) {
            (None, Err(Error::Unavailable { .. })) => {}
            (Some(highest), Err(Error::Untrusted { distrust, .. })) if seen > Some(highest) => {
                assert_eq!(distrust, Distrust::RolledBack, "seed {seed}");
            }
            (Some(highest), Err(Error::Untrusted { distrust, .. })) if highest % 3 == 0 => {
                assert_eq!(distrust, Distrust::Expired, "seed {seed}");
            }
            (Some(highest), Ok(latest)) if seen <= Some(highest) && highest % 3 != 0 => {
                assert_eq!(latest, all[highest], "seed {seed}");
            }
            other => panic!("seed {seed} gave {other:?}"),
        }
    }
}

/// The sequence for key 1, where each replica shows a statement by key 2 with one of `sequences`.
fn after_another_key(sequences: [Option<u64>; 2], is_named: bool) -> (u64, Option<Warning>) {
    let shows = |sequence: Option<u64>| Some(Vec::from_iter(sequence.map(|n| signed(2, n, None))));
    let by_anyone = shown(sequences.map(shows));
    let by_own = shown(sequences.map(|sequence| shows(sequence.filter(|_| is_named))));
    next_sequence(key(1).publisher(), &by_own, &by_anyone, CLOCK)
}

#[test]
fn a_new_key_passes_the_old_one_but_no_operator_steers_it() {
    let ahead = CLOCK + 5000;
    let outranked = Some(Warning::Outranked(key(2).publisher()));
    assert_eq!(after_another_key([Some(CLOCK - 1); 2], false), (CLOCK, None));
    assert_eq!(after_another_key([Some(ahead); 2], false), (ahead + 1, None));
    assert_eq!(after_another_key([Some(ahead), None], true), (ahead + 1, None));
    assert_eq!(after_another_key([Some(ahead), None], false), (CLOCK, outranked.clone()));

    // A thief who has the old key must not use up the sequences of the new one.
    let last = (1 << 53) - 1;
    assert_eq!(after_another_key([Some(last); 2], true), (CLOCK, outranked));
}
