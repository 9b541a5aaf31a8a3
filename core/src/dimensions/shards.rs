//! Cuts a version into shards, so that short files spread over a replica's nodes.

use super::Dimensions;
use crate::internal::Shard;

/// Each shard costs the reader an answer, so no replica can ask for more than this.
const MOST_SHARDS: usize = 1024;

/// Where the data is at least this many times its largest stripe, windows spread it well enough.
const ENOUGH_STRIPES: u64 = 16;

impl Dimensions {
    /// The shards, in order, for a replica that wants about `shard_bytes` under each routing key.
    /// There is always at least one, and a lone one is no use naming in a query.
    ///
    /// All but the last have the same number of files: the largest power of two for which a stripe
    /// of average files stays within `shard_bytes`.
    pub fn shards(&self, shard_bytes: u64) -> Vec<Shard> {
        // The first stripe is the fullest.
        let fullest = self.sizes.up_to(self.stripe_bytes()).min(self.total_bytes());
        let windows_spread = fullest <= self.total_bytes() / ENOUGH_STRIPES;
        if fullest <= shard_bytes || windows_spread || self.kind.has_series() {
            return vec![Shard::new(0, self.files)];
        }
        let fitting = self.files as u128 * u128::from(shard_bytes) / u128::from(fullest);
        let least = self.files.div_ceil(MOST_SHARDS).next_power_of_two();
        let size = least.max(1 << fitting.max(1).ilog2());
        let firsts = (0..self.files).step_by(size);
        firsts.map(|first| Shard::new(first, size.min(self.files - first))).collect()
    }
}
