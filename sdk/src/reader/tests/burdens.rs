//! What is admitted, and with which replicas.

use blindsum_core::{
    internal::{
        Dimensions,
        records::{Counts, Keying, Layout, Values},
    },
    protocol::Info,
};

use super::{held, id, info, url};
use crate::{
    Distrust, Error, SigningKey, Statement, Trust, Warning,
    reader::{Demand, Functions, Roster, Version},
};

const KEYS: Demand = Demand::Keys(1000);

/// About a million keys, held by replicas of which the first is changed by `meddle`.
fn list(replicas: usize, meddle: impl Fn(&mut Info)) -> Version {
    let layout = Layout { depth: 14, keying: Keying::new("", false), values: Values::None };
    let counts = Counts { keys: 1 << 20, bytes: 16 << 20, longest: 1600 };
    let mut infos: Vec<_> = (0..replicas).map(info).collect();
    meddle(&mut infos[0]);
    held(Dimensions::of_records(&layout, counts), Trust::default(), infos)
}

fn extortionate(info: &mut Info) {
    info.shard_bytes = Some(1);
    info.limits.answer_bytes = 64;
    info.abilities.retain(|ability| ability != "split");
}

fn small_shards(info: &mut Info) {
    info.shard_bytes = Some(256 << 10);
}

fn kept(version: &Version) -> Vec<usize> {
    version.holders.iter().map(|claim| claim.replica).collect()
}

#[test]
fn a_costly_replica_is_left_out_where_the_others_are_enough() {
    for meddle in [extortionate, small_shards] {
        let admitted = list(3, meddle).admit(KEYS, 0).unwrap();
        assert_eq!(kept(&admitted), [1, 2]);
        assert!(
            matches!(&admitted.warnings[..], [Warning::LeftOut(left)] if left.replica == url(0))
        );
        assert!(admitted.splits(1000));
    }
}

#[test]
fn one_that_is_needed_is_named_up_to_the_largest_factor() {
    let admitted = list(2, small_shards).admit(KEYS, 0).unwrap();
    assert_eq!(kept(&admitted), [0, 1]);
    let [Warning::About(named), Warning::Costly { .. }] = &admitted.warnings[..] else {
        panic!("{:?}", admitted.warnings);
    };
    assert_eq!(named.replica, url(0));

    let Err(Error::Unavailable { failures, .. }) = list(2, extortionate).admit(KEYS, 0) else {
        panic!("it was admitted");
    };
    assert_eq!(failures.iter().map(|failure| &failure.replica).collect::<Vec<_>>(), [&url(0)]);
}

#[test]
fn the_most_shards_alone_never_fail_a_retrieval_and_a_small_one_brings_no_warning() {
    let version = list(2, |info| info.shard_bytes = Some(1));
    for keys in [1, 30, 1000, 100_000] {
        let admitted = version.admit(Demand::Keys(keys), 0).unwrap();
        assert_eq!(admitted.warnings.is_empty(), keys == 1, "{keys} keys");
    }
}

#[test]
fn steps_are_made_one_at_a_time() {
    let admitted = list(2, extortionate).admit(Demand::Keys(0), 0).unwrap();
    let functions = Functions::Points(vec![0; 1 << 20].into());
    let pace = Roster::new(&admitted, functions).unwrap().pace().unwrap();
    // As a list, they would take over a terabyte.
    assert!(pace.step_count() > 1 << 35);
    assert_eq!(pace.steps().nth(1024).unwrap().units, 1..2);
}

#[test]
fn nothing_is_admitted_once_the_statement_has_expired() {
    let statement = Statement::sign(&SigningKey::generate().unwrap(), "d", id(0), 1, Some(50));
    let version = Version { statement: Some(statement.unwrap().into()), ..list(2, |_| {}) };
    assert!(version.admit(KEYS, 49).is_ok());
    let late = version.admit(KEYS, 50);
    assert!(matches!(late, Err(Error::Untrusted { distrust: Distrust::Expired, .. })));
}
