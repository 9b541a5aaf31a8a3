//! Reads many files for the cost of three rows.
//!
//! A seed deals every file into one of G groups, anew for each row, and a replica answers a row with
//! the sum of each group. The reader matches each file that it wants to one of its three groups, so
//! that no group has two. A row's function is 1 at the files that were matched in that row, so the
//! sum of a group is its one wanted file, or zero. Any scheme that hides a function hides these.
//!
//! The seed is drawn apart from the files, and only once. If it were drawn again when the matching
//! fails, its distribution would depend on them.

mod groups;
mod matching;

use blindsum_core::{Field, Vector, internal::Split};
pub(crate) use groups::{ROWS, batch_size, groups_for};
use zeroize::Zeroizing;

use super::random::{Random, Secure};
use crate::Result;

/// Some files, each matched to a group.
pub(crate) struct Batch {
    pub split: Split,
    /// For each group of each row, the file that its sum will be.
    pub slots: Zeroizing<Vec<Option<usize>>>,
    /// Whether every file found a group. If not, the query must be sent all the same.
    pub is_complete: bool,
}

/// The public sizes of some batches.
#[derive(Clone, Copy)]
pub(crate) struct Dealing {
    /// The files of the dataset.
    pub files: usize,
    /// How many of them are read, in all batches together.
    pub read: usize,
    pub rows: usize,
    pub groups: u32,
}

impl Batch {
    /// Batches that hold the `wanted` files, which may repeat, and random others to make up the
    /// number. So neither the work nor the chance of a failure depends on how many are distinct.
    pub fn draw(dealing: Dealing, wanted: &[usize]) -> Result<Vec<Self>> {
        Ok(Self::drawn(dealing, wanted, &mut Secure::new()?))
    }

    pub(super) fn drawn(dealing: Dealing, wanted: &[usize], random: &mut dyn Random) -> Vec<Self> {
        let size = batch_size(dealing.read);
        let seeds: Vec<_> = (0..dealing.read.div_ceil(size)).map(|_| random.seed()).collect();
        let files = top_up(wanted, dealing, random);
        let batch =
            |(seed, files)| Self::matched(Split::new(seed, dealing.groups), dealing.rows, files);
        seeds.into_iter().zip(files.chunks(size)).map(batch).collect()
    }

    /// Matches distinct `files` to the groups of this many `rows`.
    pub(super) fn matched(split: Split, rows: usize, files: &[usize]) -> Self {
        let groups = split.groups as usize;
        let mut choices = Zeroizing::new(Vec::with_capacity(files.len() * rows));
        for &file in files {
            choices.extend((0..rows).map(|row| row * groups + split.group(row, file) as usize));
        }
        let choices: Vec<_> = choices.chunks(rows).collect();
        let holders = matching::assign(&choices, rows * groups);
        let slots: Vec<_> = holders.iter().map(|holder| holder.map(|item| files[item])).collect();
        let is_complete = slots.iter().flatten().count() == files.len();
        Self { split, slots: slots.into(), is_complete }
    }

    /// The function of each row, over `files` files.
    pub fn functions(&self, field: Field, files: usize) -> Result<Vec<Vector>> {
        let mut functions = Vec::new();
        for row in self.slots.chunks(self.split.groups as usize) {
            let mut function = Vector::zero(field, files);
            for &file in row.iter().flatten() {
                function.set(file, 1)?;
            }
            functions.push(function);
        }
        Ok(functions)
    }
}

/// Exactly `dealing.read` distinct files in order: the `wanted` ones, and a uniform choice of others.
fn top_up(wanted: &[usize], dealing: Dealing, random: &mut dyn Random) -> Zeroizing<Vec<usize>> {
    let mut is_wanted = Zeroizing::new(vec![false; dealing.files]);
    for &file in wanted {
        is_wanted[file] = true;
    }
    let distinct = is_wanted.iter().filter(|&&wanted| wanted).count();
    let is_added = subset(dealing.files - distinct, dealing.read - distinct, random);

    let mut others = is_added.iter();
    let mut files = Zeroizing::new(Vec::with_capacity(dealing.read));
    for (file, &wanted) in is_wanted.iter().enumerate() {
        if wanted || others.next() == Some(&true) {
            files.push(file);
        }
    }
    files
}

/// A uniform choice of `count` out of a number of `items`, by Floyd's algorithm: each of the last `count`
/// items draws one up to itself, and stands in for it if that one is taken.
fn subset(items: usize, count: usize, random: &mut dyn Random) -> Zeroizing<Vec<bool>> {
    let mut is_chosen = Zeroizing::new(vec![false; items]);
    for item in items - count..items {
        let drawn = random.below(item as u128 + 1) as usize;
        let chosen = if is_chosen[drawn] { item } else { drawn };
        is_chosen[chosen] = true;
    }
    is_chosen
}
