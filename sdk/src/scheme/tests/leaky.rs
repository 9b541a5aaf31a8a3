//! Planners that are known to leak, to show that the checker can fail.

use blindsum_core::{Rows, Vector};

use crate::scheme::{
    Setting,
    draft::{RowTerms, Sketch, permutation},
    masked,
    random::Random,
    vectors::{digits, numbered, scaled},
};

fn shares(setting: &Setting, layers: u32, draft: Sketch) -> Vec<Rows> {
    let share = |rows: Vec<RowTerms>| {
        let mut share = Rows::new(setting.field, setting.files, layers);
        rows.iter().for_each(|row| share.push(row.iter().map(|(layer, v)| (*layer, v))));
        share
    };
    draft.shares.into_iter().map(share).collect()
}

/// `masked`, with one mask for all layers.
pub fn reused_mask(setting: &Setting, function: &Vector, random: &mut dyn Random) -> Vec<Rows> {
    let mask = random.vector(setting.field, setting.files);
    let layers = setting.replicas as u32 - 1;
    let mut draft = Sketch::new(setting.replicas);
    masked::round(&mut draft, function, (0..layers).map(|layer| (layer, mask.clone())).collect());
    shares(setting, layers, draft)
}

/// Lemma 1 of the paper as printed, over tuples of nonzero vectors, but with step 3 on fresh layers,
/// since its printed indices run past the last one.
pub fn as_printed(setting: &Setting, function: &Vector, random: &mut dyn Random) -> Vec<Rows> {
    let Setting { field, files, replicas, .. } = *setting;
    let width = replicas - 1;
    let nonzero = (field.order() as u64).pow(files as u32) - 1;
    let columns = permutation(width as u32, random);
    let vandermonde = |j: usize, n: usize| field.pow(j as u128 + 1, columns[n].into());
    let is_parallel = |u: &Vector| (1..field.order()).any(|c| scaled(c, function) == *u);

    let mut draft = Sketch::new(replicas);
    let mut first = 0;
    for round in 0..nonzero.pow(width as u32) {
        let tuple = digits(round, nonzero, width).map(|n| numbered(field, files, n + 1));
        let base: RowTerms = (first..).zip(tuple).collect();
        let all_parallel = base.iter().all(|(_, u)| is_parallel(u));
        draft.ask(0, base.clone());
        for replica in 1..replicas {
            let mut row = base.clone();
            for (j, (layer, u)) in row.iter_mut().enumerate() {
                if !all_parallel {
                    u.add_scaled(vandermonde(j, replica - 1), function);
                } else if replica < width {
                    *u = scaled(vandermonde(j, replica), u);
                } else if j + 1 == width {
                    *layer += 1;
                }
            }
            draft.ask(replica, row);
        }
        first += (width + usize::from(all_parallel)) as u32;
    }
    draft.shuffle(first, random);
    shares(setting, first, draft)
}
