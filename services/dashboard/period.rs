//! The spans of time that charts and filters offer, each ending now.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::replica::store::since_epoch;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Period {
    #[default]
    Hour,
    Day,
    Week,
}

impl Period {
    pub const ALL: [Self; 3] = [Self::Hour, Self::Day, Self::Week];

    pub fn minutes(self) -> u64 {
        match self {
            Self::Hour => 60,
            Self::Day => 24 * 60,
            Self::Week => 7 * 24 * 60,
        }
    }

    /// The minute in which it starts, counted from 1970. Totals are kept by the minute, so the
    /// overview and the log both take in all of that one, and agree.
    pub fn first_minute(self) -> u64 {
        (since_epoch().as_secs() / 60).saturating_sub(self.minutes())
    }

    /// The minutes in one bar of a chart.
    pub fn step_minutes(self) -> u64 {
        match self {
            Self::Hour => 1,
            Self::Day => 20,
            Self::Week => 120,
        }
    }

    /// The time in one bar, in words.
    pub fn step_name(self) -> &'static str {
        match self {
            Self::Hour => "minute",
            Self::Day => "20 minutes",
            Self::Week => "2 hours",
        }
    }

    /// Evenly spaced labels for the axis of time.
    pub fn ticks(self) -> &'static [&'static str] {
        match self {
            Self::Hour => &["−60 min", "−45", "−30", "−15", "now"],
            Self::Day => &["−24 h", "−18", "−12", "−6", "now"],
            Self::Week => &["−7 d", "−6", "−5", "−4", "−3", "−2", "−1", "now"],
        }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Hour => "hour",
            Self::Day => "day",
            Self::Week => "week",
        })
    }
}
