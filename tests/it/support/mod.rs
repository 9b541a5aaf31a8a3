//! What the tests stand on: replica processes, databases, the command line, and a meddling proxy.

mod certificate;
mod cluster;
mod command;
mod daemon;
mod database;
mod draft;
mod gateway;
mod laid;
mod postgres;
mod proxy;
mod replica;
mod sealed;
mod tap;
mod traffic;

pub use certificate::{certify, certify_until};
pub use cluster::Cluster;
pub use command::{Ran, blindsum, run};
pub use daemon::{Daemon, own_address};
pub use database::{Database, Engine};
pub use draft::Draft;
pub use gateway::Gateway;
pub use laid::Laid;
pub use postgres::{PASSWORD, Postgres};
pub use proxy::{Exchange, Proxy};
use rand::{Rng, SeedableRng, rngs::StdRng};
pub use replica::{Replica, Reply, TOKEN};
pub use tap::{Moment, Tap, Trick};
pub use traffic::traffic;

/// `size` bytes of noise, which follow from `seed`.
pub fn noise(seed: u64, size: usize) -> Vec<u8> {
    // Spread from a hash, since the generator is slow in a debug build.
    let mut key = [0; 32];
    let mut bytes = vec![0; size];
    StdRng::seed_from_u64(seed).fill_bytes(&mut key);
    blake3::Hasher::new_keyed(&key).finalize_xof().fill(&mut bytes);
    bytes
}

/// Files `f0`, `f1`, ... of noise, with these sizes.
pub fn files(sizes: impl IntoIterator<Item = usize>) -> Vec<(String, Vec<u8>)> {
    (0..).zip(sizes).map(|(n, size)| (format!("f{n}"), noise(n, size))).collect()
}

#[track_caller]
pub fn assert_contains(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

/// Waits for something that a replica does by itself.
pub async fn eventually(is_so: impl AsyncFn() -> bool) {
    let waiting = async {
        while !is_so().await {
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
    };
    tokio::time::timeout(std::time::Duration::from_secs(60), waiting)
        .await
        .expect("it never came about");
}
