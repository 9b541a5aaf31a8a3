//! The signatures that need an operator's attention. `deploy/alerts.yml` has the same conditions.

use blindsum_core::signing::Statement;

use crate::{
    replica::store::{Standing, since_epoch},
    show::{Show, signed_at},
};

/// However long a statement is valid for, it is not expiring until this many seconds are left.
const LONGEST_WARNING: u64 = 14 * 24 * 3600;

/// What is wrong with one dataset. The worst come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Concern {
    /// Its statement expired at this time, in seconds since 1970.
    Expired(u64),
    /// Its statement has less than a quarter of its life left, and expires at this time.
    Expiring(u64),
    /// Its current version is not signed, though an older one is.
    Unsigned,
}

impl Concern {
    /// Whether `statement` has expired, or is about to.
    pub fn of(statement: &Statement) -> Option<Self> {
        let expires = statement.expires()?;
        let life = expires.saturating_sub(signed_at(statement));
        match expires.saturating_sub(since_epoch().as_secs()) {
            0 => Some(Self::Expired(expires)),
            left if left < (life / 4).min(LONGEST_WARNING) => Some(Self::Expiring(expires)),
            _ => None,
        }
    }

    /// The class that gives it its colour.
    pub fn tone(self) -> &'static str {
        match self {
            Self::Expired(_) => "bad",
            Self::Expiring(_) | Self::Unsigned => "warning",
        }
    }

    /// The word on its badge.
    pub fn word(self) -> &'static str {
        match self {
            Self::Expired(_) => "expired",
            Self::Expiring(_) => "expiring",
            Self::Unsigned => "unsigned",
        }
    }

    /// What follows the name of its dataset.
    pub fn explanation(self) -> String {
        let remedy = "Ask the publisher to sign again or, on a mirror, check that sync is running.";
        match self {
            Self::Expired(time) => format!(
                "has a signature that expired at {} UTC, so readers who check it get an error. \
                 {remedy}",
                time.as_time()
            ),
            Self::Expiring(time) => {
                format!("has a signature that expires soon, at {} UTC. {remedy}", time.as_time())
            }
            Self::Unsigned => "has a current version that is not signed, so readers who check \
                               signatures get an older one. Ask the publisher to sign it."
                .into(),
        }
    }
}

/// Each concern with the name of its dataset, from the worst.
pub fn concerns(standings: &[Standing]) -> Vec<(Concern, &str)> {
    let mut concerns = Vec::new();
    for standing in standings {
        let Some(statement) = &standing.statement else { continue };
        if let Some(concern) = Concern::of(statement) {
            concerns.push((concern, &*standing.dataset));
        }
        if !standing.is_current_signed {
            concerns.push((Concern::Unsigned, &standing.dataset));
        }
    }
    concerns.sort();
    concerns
}
