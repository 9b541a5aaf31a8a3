//! Evidence about the shipped planner. It lives in the crate, since only here can randomness be
//! replaced.

mod batches;
mod checker;
mod decoding;
mod leaky;
mod privacy;
mod rates;

use blindsum_core::{Field, Vector};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{Setting, random::Random, vectors};

struct Seeded(StdRng);

impl Seeded {
    fn new(seed: u64) -> Self {
        Self(StdRng::seed_from_u64(seed))
    }
}

impl Random for Seeded {
    fn below(&mut self, bound: u128) -> u128 {
        self.0.random_range(0..bound)
    }
}

fn setting(order: u16, files: usize, replicas: usize) -> Setting {
    Setting::new(Field::gf(order).unwrap(), files, replicas)
}

/// Every nonzero function.
fn functions(setting: &Setting) -> impl Iterator<Item = Vector> + use<> {
    let Setting { field, files, .. } = *setting;
    (1..(field.order() as u64).pow(files as u32)).map(move |n| vectors::numbered(field, files, n))
}
