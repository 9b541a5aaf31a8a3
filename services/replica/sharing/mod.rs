//! Shares what a node has among those who use it. All of this state is in memory alone.

mod buffers;
mod rates;
mod rota;
mod seats;
mod throttle;

use std::{
    hash::{BuildHasher, RandomState},
    net::IpAddr,
    sync::LazyLock,
};

pub use buffers::{Buffers, Lease};
pub use rates::Rates;
pub use rota::Rota;
pub use seats::{Seat, Seats};
pub use throttle::Throttle;

/// Who gets one share: a token, or for requests with none, a client's network address.
///
/// It is a hash under a key that this process draws and never shows, so it means nothing outside it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Party(u64);

static KEY: LazyLock<RandomState> = LazyLock::new(RandomState::new);

impl Party {
    pub fn of_token(id: &str) -> Self {
        Self(KEY.hash_one(id))
    }

    /// Anyone with one IPv6 address has a whole network of them, so those count as one.
    pub fn of_address(address: IpAddr) -> Self {
        match address.to_canonical() {
            IpAddr::V4(address) => Self(KEY.hash_one(address)),
            IpAddr::V6(address) => Self(KEY.hash_one(&address.segments()[..4])),
        }
    }
}
