//! A vote on short lists, against the same vote on whole ones.

use blindsum_core::{Digest, internal::Holdings};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{id, info, url};
use crate::reader::{Claim, Survey};

/// The lists of replicas that take the same versions, some of them repeats. Each may miss some, fall
/// behind, and have versions of its own.
fn histories(random: &mut StdRng, replicas: usize) -> Vec<Vec<Digest>> {
    let length = random.random_range(1..60);
    let mut draw = |n| id(if random.random_ratio(1, 8) { random.random_range(0..=n) } else { n });
    let published: Vec<_> = (0..length).map(&mut draw).collect();
    let mut lists = vec![Vec::new(); replicas];
    for (replica, list) in lists.iter_mut().enumerate() {
        let mut some = || [0, 0, 0, 1, 2, 20][random.random_range(0..6)];
        let taken = &published[..length.saturating_sub(some())];
        let own = (0..some()).map(|n| id(1000 * (replica + 1) + n));
        for version in taken.iter().copied().chain(own).filter(|_| random.random_ratio(9, 10)) {
            list.retain(|&older| older != version);
            list.insert(0, version);
        }
    }
    lists
}

/// What the replicas reply, with short lists if they are `asked` about some versions.
fn survey(lists: &[Vec<Digest>], asked: Option<&[Digest]>) -> Survey {
    let claim = |(replica, list): (usize, &Vec<Digest>)| {
        let claim = |versions| Claim::new(replica, &url(replica), info(replica), versions);
        let Some(asked) = asked.filter(|_| list.len() > Holdings::NEWEST) else {
            return claim(list);
        };
        let held: Vec<_> = list.iter().copied().filter(|version| asked.contains(version)).collect();
        claim(&list[..Holdings::NEWEST]).answering(asked, &held)
    };
    Survey { claims: lists.iter().enumerate().map(claim).collect(), ..Survey::default() }
}

#[test]
fn short_lists_give_what_whole_ones_would_or_are_not_trusted() {
    let mut settled_in_round = [0; 3];
    for seed in 0..4000 {
        let mut random = StdRng::seed_from_u64(seed);
        let replicas = random.random_range(2..=4);
        let vouchers = random.random_range(1..=replicas.min(3));
        let lists = histories(&mut random, replicas);

        let mut short = survey(&lists, Some(&[]));
        let mut round = 0;
        if !short.is_conclusive(vouchers) {
            let asked = short.open_questions(&[]);
            short.learn(&survey(&lists, Some(&asked)), &asked);
            round = if short.is_conclusive(vouchers) { 1 } else { 2 };
        }
        settled_in_round[round] += 1;
        if round < 2 {
            let whole = survey(&lists, None);
            let winner = whole.newest(vouchers);
            assert_eq!(short.newest(vouchers), winner, "seed {seed}");
            let holders = |survey: &Survey| winner.map(|winner| survey.holders(winner).count());
            assert_eq!(holders(&short), holders(&whole), "seed {seed}");
        }
    }
    assert!(settled_in_round.iter().all(|&count| count > 200), "{settled_in_round:?}");
}
