//! Remedies that a programmer and a person at a terminal would word differently.
//!
//! The SDK's messages name its functions and options. The command line passes its own [`Words`], to
//! name flags and commands in their place.

use std::fmt;

use blindsum_core::Digest;

/// Puts a remedy into words.
pub type Words = fn(&Remedy) -> String;

/// What to do about an error or a warning.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Remedy {
    /// See which datasets there are.
    ListDatasets,
    /// See which files a dataset has.
    ListFiles,
    /// See which series a table has.
    ListSeries,
    /// See which versions the replicas hold.
    ListVersions,
    /// Copy a version to the replicas that lack it.
    Sync,
    /// Copy a version to stale replicas, where others may be down.
    SyncStale,
    /// Copy a version to the replicas that lack it, or else name the version to read.
    SyncOrPin,
    /// Name the version to copy.
    Pin,
    /// Name one of these two versions.
    PinEither(Digest, Digest),
    /// Allow for one replica that lies.
    AllowALiar,
    /// Allow for more of them.
    AllowMoreLiars,
    /// Use TLS, or accept the risk.
    AllowHttp,
    /// Use plain HTTP, or give the replica a certificate.
    ServeTls,
    /// Hand the client a token.
    GiveToken,
    /// Have the operator check the replica's database.
    CheckDatabase,
    /// Read the dataset as a table.
    Sum,
    /// Read the dataset as a folder.
    Get,
    /// Read the dataset as records.
    LookUp,
    /// Pay for longer files.
    RaiseUpTo,
    /// Have the publisher make a new statement.
    Sign,
    /// Name the publisher's key, or else allow no lag.
    NamePublisher,
    /// Sign again, and name the key that is being replaced.
    NameOldKey,
    /// Say how long the new signature is to be valid.
    GiveValidity,
    /// Bring replicas that have diverged together.
    Reunite,
    /// Allow a version to remove more.
    AllowRemoval,
    /// Have old versions removed.
    Retain,
    /// Give the seal key.
    GiveSeal,
}

impl Remedy {
    /// `fact`, and then this remedy.
    pub(crate) fn after(&self, fact: &str, words: Words) -> String {
        let joint = if *self == Self::GiveToken { ", and" } else { ";" };
        format!("{fact}{joint} {}", words(self))
    }
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ListDatasets => "list the datasets with `Client::status`",
            Self::ListFiles => "list the files with `Dataset::manifest`",
            Self::ListSeries => "list its series with `RemoteTable::series`",
            Self::ListVersions => "see theirs with `Client::status`",
            Self::Sync => "publish it again, or call `Client::sync` with an id that you trust",
            Self::SyncStale => {
                "publish again to stale ones, or call `Client::sync` with an id that you trust"
            }
            Self::SyncOrPin => {
                "publish again, or pin an id that you trust with `Client::dataset_at`"
            }
            Self::Pin => "pin the one that you want",
            Self::PinEither(one, other) => return write!(f, "pin {one} or {other}"),
            Self::AllowALiar => "allowing for a liar (`Trust::liars`) corrects it and names it",
            Self::AllowMoreLiars => "allow for more liars (`Trust::liars`)",
            Self::AllowHttp => {
                "use https, or `ClientBuilder::allow_http` on a network that you trust"
            }
            Self::ServeTls => "use http://, or have its operator give it a certificate",
            Self::GiveToken => "give it to `Replica::token`",
            Self::CheckDatabase => "its operator should check its database",
            Self::Sum => "open it with `Client::table`",
            Self::Get => "open it with `Client::dataset`",
            Self::LookUp => "open it with `Client::records`",
            Self::Sign => {
                "ask the publisher to sign a version, or pin one with `Client::dataset_at`"
            }
            Self::NamePublisher => "give `ClientBuilder::publisher` a key, or leave `max_lag` out",
            Self::NameOldKey => {
                "if the key is yours, give it to `ClientBuilder::publisher` and sign again"
            }
            Self::GiveValidity => "give `Update::sign` a time for which it is valid",
            Self::Reunite => {
                "run the update that made it again, or call `Client::sync` with an id that you trust"
            }
            Self::AllowRemoval => "check the list, or allow more with `Update::max_removed`",
            Self::Retain => "its operator can have old versions removed with `serve --retention`",
            Self::GiveSeal => "give `Update::seal` its seal",
            Self::RaiseUpTo => "give `Dataset::up_to` a larger size",
        })
    }
}

/// What went wrong and its remedy, kept apart so that the remedy can be put in other words.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Advice {
    pub(crate) fact: String,
    pub(crate) remedy: Remedy,
}

impl Advice {
    pub(crate) fn worded(&self, words: Words) -> String {
        self.remedy.after(&self.fact, words)
    }
}
