//! How many groups a batch needs, and how many keys go in one.

/// The rows of a split query: the number of groups that each file can be read from.
pub const ROWS: usize = 3;

/// Past this many files, another batch costs less than the memory for more groups.
const MOST_IN_BATCH: usize = 1 << 14;

/// Each pair is a number of files, and the groups in each row with which the matching fails less than once in
/// 2^40. A test holds each against a union bound on Hall's condition.
const TABLE: [(usize, u32); 5] = [(32, 71), (64, 97), (128, 133), (256, 181), (512, 277)];

/// Beyond the table, the groups in each row for every thousand files.
const GROUPS_PER_THOUSAND: usize = 542;

/// G, for a batch of this many `files`.
pub fn groups_for(files: usize) -> u32 {
    match TABLE.iter().find(|&&(most, _)| files <= most) {
        Some(&(_, groups)) => groups,
        None => (files * GROUPS_PER_THOUSAND).div_ceil(1000) as u32,
    }
}

/// How many of `files` go in each batch, so that the batches are as few and as even as can be.
pub fn batch_size(files: usize) -> usize {
    let batches = files.div_ceil(MOST_IN_BATCH).max(1);
    files.div_ceil(batches).max(1)
}
