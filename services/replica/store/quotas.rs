//! How many blinded elements a token may have evaluated, and how many it has.
//!
//! Periods follow the clock in UTC. One statement checks and debits, so no two nodes can pass a quota.

use std::{fmt, num::NonZero, str::FromStr};

use serde::{Serialize, Serializer};

use super::{Result, Role, Store, Token, values};

const PERIODS: [(&str, u64); 3] = [("minute", 60), ("hour", 3600), ("day", 86_400)];

/// What the column `quota` holds for no limit. It is 0 for a token that may not unseal.
const UNLIMITED: i64 = -1;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quota {
    Unlimited,
    Limited { elements: NonZero<u32>, seconds: u64 },
}

impl Quota {
    /// The columns `quota` and `quota_seconds`.
    pub(super) fn to_columns(quota: Option<Self>) -> (i64, u64) {
        match quota {
            None => (0, 0),
            Some(Self::Unlimited) => (UNLIMITED, 0),
            Some(Self::Limited { elements, seconds }) => (elements.get().into(), seconds),
        }
    }

    pub(super) fn from_columns(quota: i64, seconds: i64) -> Option<Self> {
        if quota == UNLIMITED {
            return Some(Self::Unlimited);
        }
        let elements = NonZero::new(quota.try_into().ok()?)?;
        Some(Self::Limited { elements, seconds: seconds.max(1) as u64 })
    }

    /// The start of the period that holds the second `now`.
    pub fn period_at(self, now: u64) -> u64 {
        match self {
            Self::Unlimited => 0,
            Self::Limited { seconds, .. } => now - now % seconds,
        }
    }
}

impl FromStr for Quota {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_lowercase();
        if text == "unlimited" {
            return Ok(Self::Unlimited);
        }
        let limited = text.split_once('/').and_then(|(number, period)| {
            let &(_, seconds) = PERIODS.iter().find(|(name, _)| *name == period.trim())?;
            Some(Self::Limited { elements: number.trim().parse().ok()?, seconds })
        });
        limited.ok_or("give a quota as a number for each minute, hour or day, such as 10000/day, or as unlimited")
    }
}

impl fmt::Display for Quota {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Limited { elements, seconds } = self else { return f.write_str("unlimited") };
        match PERIODS.iter().find(|(_, length)| length == seconds) {
            Some((name, _)) => write!(f, "{elements}/{name}"),
            None => write!(f, "{elements}/{seconds}s"),
        }
    }
}

impl Serialize for Quota {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl Token {
    /// For example "17 of 10000/day".
    pub fn quota_in_words(&self) -> String {
        match self.grant.quota {
            Some(quota @ Quota::Limited { .. }) => format!("{} of {quota}", self.quota_used),
            None if self.grant.role != Role::Admin => "none".into(),
            _ => Quota::Unlimited.to_string(),
        }
    }
}

impl Store {
    /// Counts `elements` against the quota of the token `id` in the `period` that starts at this second,
    /// unless they would pass it. A node whose clock is behind cannot start a period again, so this gives
    /// the period that was charged.
    pub async fn debit(&self, id: &str, period: u64, elements: u64) -> Result<Option<u64>> {
        let sql = "UPDATE tokens SET \
                   quota_used = CASE WHEN quota_period < $2 THEN 0 ELSE quota_used END + $3, \
                   quota_period = CASE WHEN quota_period < $2 THEN $2 ELSE quota_period END \
                   WHERE id = $1 AND CASE WHEN quota_period < $2 THEN 0 ELSE quota_used END + $3 <= quota \
                   RETURNING quota_period";
        let mut session = self.write().await?;
        let charged: Option<(i64,)> = session.optional(sql, values![id, period, elements]).await?;
        session.commit().await?;
        Ok(charged.map(|(period,)| period as u64))
    }

    /// Gives back `elements` that were debited in `period`, unless another period has begun.
    pub async fn refund(&self, id: &str, period: u64, elements: u64) -> Result<()> {
        let sql = "UPDATE tokens SET quota_used = quota_used - $3 \
                   WHERE id = $1 AND quota_period = $2 AND quota_used >= $3";
        let mut session = self.write().await?;
        session.run(sql, values![id, period, elements]).await?;
        session.commit().await
    }
}
