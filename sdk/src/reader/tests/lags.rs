//! A publisher's replica beside a mirror that lags, as new readers and followers meet them.

use std::{sync::LazyLock, time::Duration};

use blindsum_core::{Kind, internal::Dimensions};

use super::{held, id, info, policy, url};
use crate::{
    SigningKey, Statement, Trust,
    reader::{Claim, Fallback, Lag, Newest, Pursuit, Shown, Sighting, Survey, Verdict, Version},
};

const MINUTE: u64 = 60_000;
const MAX_LAG: Duration = Duration::from_secs(300);

/// The statement about the version that is published at this `minute`. It is valid for an hour.
fn signed(minute: u64) -> Statement {
    static KEY: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::generate().unwrap());
    let expires = Some((minute + 60) * 60);
    Statement::sign(&KEY, "d", id(minute as usize), minute * MINUTE, expires).unwrap()
}

/// The verdict at the minute `now`, where each replica has the versions up to its own minute.
fn hear(pursuit: &mut Pursuit, minutes: [u64; 2], now: u64) -> Verdict {
    let mut survey = Survey::default();
    let mut replies = Vec::new();
    for (replica, minute) in minutes.into_iter().enumerate() {
        let versions: Vec<_> = (0..=minute as usize).rev().map(id).collect();
        survey.claims.push(Claim::new(replica, &url(replica), info(replica), &versions));
        replies.push((replica, Ok(vec![signed(minute)])));
    }
    pursuit.hear(&policy(2, Trust::default()), &survey, &Shown { replies }, now * MINUTE).unwrap()
}

#[test]
fn a_reader_waits_for_a_recent_version_and_takes_none_below_the_first_that_it_met() {
    let mut pursuit = Pursuit::new("d", Vec::new(), Fallback::None);
    assert_eq!(hear(&mut pursuit, [10, 8], 10), Verdict::Wait);
    assert_eq!(hear(&mut pursuit, [11, 9], 11), Verdict::Wait);
    assert_eq!(hear(&mut pursuit, [13, 11], 13), Verdict::Take(signed(11)));

    let mut late = Pursuit::new("d", Vec::new(), Fallback::None);
    assert_eq!(hear(&mut late, [10, 8], 16), Verdict::GiveUp);
}

#[test]
fn an_earlier_version_must_be_young_unexpired_and_no_older_than_what_is_remembered() {
    let falls_back = |lag_minutes: u64, remembered: &[u64], minutes, now| {
        let fallback = Fallback::SignedWithin(Duration::from_millis(lag_minutes * MINUTE));
        let remembered = remembered.iter().copied().map(signed).collect();
        hear(&mut Pursuit::new("d", remembered, fallback), minutes, now) == Verdict::Take(signed(8))
    };
    assert!(falls_back(2, &[8], [10, 8], 10));
    assert!(!falls_back(1, &[], [10, 8], 10), "it is too old");
    assert!(!falls_back(2, &[9], [10, 8], 10), "a later one is remembered");
    assert!(!falls_back(99, &[], [10, 8], 7), "it is from the future");
    assert!(!falls_back(99, &[], [70, 8], 70), "it has expired");
}

/// Notes a check at the minute `now`, which showed that minute's version and gave that of `in_use`.
fn check(lag: &mut Lag, in_use: u64, now: u64) {
    let sighting = Sighting { at: now * MINUTE, newest: Newest::Signed(now * MINUTE) };
    let version = held(Dimensions::new(Kind::Bytes, vec![1]), Trust::default(), Vec::new());
    let statement = Some(signed(in_use).into());
    lag.note(&Version { statement, sighting: Some(sighting), ..version }, MAX_LAG);
}

#[test]
fn a_mirror_that_is_always_behind_is_fine_only_within_the_lag() {
    for (behind, is_fine) in [(1, true), (5, true), (6, false)] {
        let mut lag = Lag::default();
        for now in 10..100 {
            check(&mut lag, (now - behind).max(10), now);
            let exceeds = lag.exceeds(MAX_LAG, now * MINUTE);
            assert_eq!(exceeds, !is_fine && now > 15, "{behind} behind at {now}");
        }
    }
}

#[test]
fn the_lag_runs_from_the_last_clean_check_and_an_idle_follower_waits_before_it_fails() {
    let mut lag = Lag::default();
    check(&mut lag, 10, 10);
    assert!(!lag.exceeds(MAX_LAG, 99 * MINUTE));
    let mut failing = lag.clone();
    failing.note_failure();
    assert_eq!([15, 16].map(|now| failing.exceeds(MAX_LAG, now * MINUTE)), [false, true]);

    check(&mut lag, 98, 99);
    let waits = |milliseconds| lag.is_worth_waiting(MAX_LAG, 99 * MINUTE + milliseconds);
    assert_eq!([0, 9_999, 10_000].map(waits), [true, true, false]);
    check(&mut lag, 99, 100);
    assert!(!lag.exceeds(MAX_LAG, 100 * MINUTE));
}
