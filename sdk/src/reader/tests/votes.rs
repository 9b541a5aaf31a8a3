//! The vote on a version.

use blindsum_core::Digest;
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::SliceRandom};

use super::{id, info, policy, silence, url};
use crate::{
    Trust,
    reader::{Claim, Survey},
};

const PUBLISHED: usize = 12;
const FORGED: usize = 1000;

/// The list of an honest replica that has the first `count` versions.
fn honest(count: usize) -> Vec<Digest> {
    (0..count).rev().map(id).collect()
}

/// Some real versions and a forged one, in any order.
fn dishonest(random: &mut StdRng) -> Vec<Digest> {
    let mut versions = honest(PUBLISHED);
    versions.push(id(FORGED));
    versions.shuffle(random);
    versions.truncate(random.random_range(0..=versions.len()));
    versions
}

fn survey(lists: &[Option<Vec<Digest>>]) -> Survey {
    let reply = |(replica, list): (usize, &Option<Vec<Digest>>)| {
        let claim = |list: &Vec<_>| Claim::new(replica, &url(replica), info(replica), list);
        (replica, list.as_ref().map(claim).ok_or_else(|| silence(replica)))
    };
    Survey::of(&lists.iter().enumerate().map(reply).collect::<Vec<_>>())
}

#[test]
fn one_liar_neither_forges_a_version_nor_hides_one_in_silence() {
    let mut agreed = 0;
    for seed in 0..3000 {
        let mut random = StdRng::seed_from_u64(seed);
        let replicas = random.random_range(2..=6);
        let liars = usize::from(replicas >= 4 && random.random());
        let mut counts: Vec<_> =
            (1..replicas).map(|_| PUBLISHED - random.random_range(0..3)).collect();
        counts.retain(|_| random.random_ratio(5, 6));
        let mut lists: Vec<_> = counts.iter().map(|&count| Some(honest(count))).collect();
        lists.push(Some(dishonest(&mut random)));
        lists.resize(replicas, None);
        lists.shuffle(&mut random);

        let trust = Trust::default().liars(liars);
        let Ok(agreement) = policy(replicas, trust).agree("d", survey(&lists), None) else {
            continue;
        };
        agreed += 1;
        let chosen = (0..PUBLISHED).position(|number| id(number) == agreement.version);
        let chosen = chosen.unwrap_or_else(|| panic!("seed {seed} gave a forged version"));
        assert!(agreement.holders.len() >= trust.quorum(), "seed {seed}");
        counts.sort_unstable();
        if let [.., second_newest, _] = counts[..] {
            assert!(chosen + 1 >= second_newest, "seed {seed} passed over two honest replicas");
        }
        let is_behind = counts.iter().any(|&count| count > chosen + 1);
        assert!(!is_behind || !agreement.warnings.is_empty(), "seed {seed} is stale in silence");
    }
    assert!(agreed > 1500, "only {agreed} votes gave a version");
}

#[test]
fn only_spares_are_not_waited_for() {
    let policy = policy(4, Trust::default().spare(1));
    let replied = |count| policy.can_agree(&survey(&vec![Some(honest(1)); count]), None);
    assert_eq!([2, 3, 4].map(replied), [false, true, true]);
}
