//! Chooses the levels that make a lookup cheapest.
//!
//! Each level costs a row, and each row costs the longest bucket. With few levels, many rules share an
//! anchor and so a bucket. For each number of levels, this finds those that make the sum of the squares
//! of the anchors' sizes least, and estimates the longest bucket from that sum and the largest anchor.
//!
//! It works on a sample, which is the rules with the lowest hashes, and in whole numbers. So the same
//! rules give the same levels, in any order and on any machine.

use blindsum_core::internal::records::{KeyType, Layout, Levels};

use super::Path;

/// More would slow a replica's scan by more than they save in bytes.
const MOST_LEVELS: usize = 8;

/// One rule of the sample.
pub struct Sampled {
    pub path: Path,
    /// The size of its entry.
    pub bytes: u64,
}

/// How the rules of some depths crowd together, in bytes of the sample. A rule is not counted against
/// itself, so that the figures can be scaled up.
#[derive(Clone, Copy, Default)]
struct Crowding {
    /// The sum, over pairs of rules with one anchor, of the product of their sizes.
    pairs: u128,
    /// The most that one anchor has beside its first rule.
    largest: u64,
}

impl Crowding {
    fn with(self, other: Self) -> Self {
        Self { pairs: self.pairs + other.pairs, largest: self.largest.max(other.largest) }
    }
}

/// The levels for rules whose entries have `total_bytes`, in 2^`depth` buckets.
pub fn choose(key_type: KeyType, mut sample: Vec<Sampled>, total_bytes: u64, depth: u8) -> Levels {
    sample.sort_by_cached_key(|rule| (rule.path.tree(), rule.path.sort_key(), rule.path.depth()));
    let mut options_by_tree = Vec::new();
    for (tree, &[least, _]) in key_type.depths().iter().enumerate() {
        let start = sample.partition_point(|rule| rule.path.tree() < tree);
        let end = sample.partition_point(|rule| rule.path.tree() <= tree);
        options_by_tree.push(best_of_each_count(&sample[start..end], least));
    }
    let sampled_bytes = u128::from(sample.iter().map(|rule| rule.bytes).sum::<u64>().max(1));
    let scaled = |bytes: u128| bytes * u128::from(total_bytes) / sampled_bytes;
    let entry_bytes = sampled_bytes / sample.len().max(1) as u128;

    let at_most =
        |count: usize| options_by_tree.iter().map(move |all| &all[count.min(all.len()) - 1]);
    let cost = |&count: &usize| {
        let crowding = at_most(count).fold(Crowding::default(), |all, (own, _)| all.with(*own));
        let squares = scaled(scaled(2 * crowding.pairs)) + entry_bytes * u128::from(total_bytes);
        // Among n buckets, the fullest is about sqrt(2 ln n) standard deviations above the mean.
        let by_chance = ((squares >> depth) * u128::from(depth) * 7 / 5).isqrt();
        let longest =
            u128::from(total_bytes >> depth) + by_chance + scaled(crowding.largest.into());
        count as u128 * ((1 << depth) / 8 + Layout::proof_bytes_at(depth) as u128 + longest)
    };
    let count = (1..=MOST_LEVELS).min_by_key(cost).expect("there are some");
    let by_tree = at_most(count).map(|(_, levels)| levels.clone()).collect();
    Levels::new(key_type, by_tree).expect("they rise from the least depth")
}

/// For one level, two, and so on, the levels that crowd the `sorted` rules of one tree least.
fn best_of_each_count(sorted: &[Sampled], least: u8) -> Vec<(Crowding, Vec<u8>)> {
    // A level gains nothing from lying above the first depth that it serves.
    let mut depths: Vec<_> = sorted.iter().map(|rule| rule.path.depth()).chain([least]).collect();
    depths.sort_unstable();
    depths.dedup();
    let shared: Vec<_> =
        sorted.windows(2).map(|pair| pair[0].path.shared_depth(&pair[1].path)).collect();
    let spans: Vec<_> =
        (0..depths.len()).map(|first| crowding_from(sorted, &shared, &depths, first)).collect();

    // `best[last]` serves the depths up to that one, with as many levels as there have been rounds.
    let mut best: Vec<_> = spans[0].iter().map(|&crowding| (crowding, vec![least])).collect();
    let mut by_count = vec![best[depths.len() - 1].clone()];
    for count in 1..MOST_LEVELS.min(depths.len()) {
        for last in (count..depths.len()).rev() {
            let with_level_at = |first: usize| best[first - 1].0.with(spans[first][last]);
            let first =
                (count..=last).min_by_key(|&first| with_level_at(first).pairs).expect("one fits");
            best[last] =
                (with_level_at(first), [&best[first - 1].1[..], &[depths[first]]].concat());
        }
        by_count.push(best[depths.len() - 1].clone());
    }
    by_count
}

/// For each of `depths`, the crowding under a level at `depths[first]` that serves all up to that one.
/// `shared` has the depth that each rule has in common with the next.
fn crowding_from(sorted: &[Sampled], shared: &[u8], depths: &[u8], first: usize) -> Vec<Crowding> {
    let level = depths[first];
    let mut all = vec![Crowding::default(); depths.len()];
    let mut start = 0;
    for end in
        (1..=sorted.len()).filter(|&end| shared.get(end - 1).is_none_or(|&depth| depth < level))
    {
        let mut under_anchor: Vec<_> = Vec::new();
        if end - start > 1 {
            under_anchor
                .extend(sorted[start..end].iter().map(|rule| (rule.path.depth(), rule.bytes)));
            under_anchor.sort_unstable();
            add_anchor(&under_anchor, depths, &mut all);
        }
        start = end;
    }
    all
}

/// Adds one anchor's `rules`, each a depth and a size in order of depth, to the crowding up to each depth.
fn add_anchor(mut rules: &[(u8, u64)], depths: &[u8], all: &mut [Crowding]) {
    let mut own = Crowding::default();
    let mut bytes = 0;
    for (&depth, crowding) in depths.iter().zip(all) {
        while let Some(((_, size), rest)) =
            rules.split_first().filter(|((own, _), _)| *own <= depth)
        {
            own.pairs += u128::from(bytes) * u128::from(*size);
            own.largest = bytes;
            bytes += size;
            rules = rest;
        }
        *crowding = crowding.with(own);
    }
}
