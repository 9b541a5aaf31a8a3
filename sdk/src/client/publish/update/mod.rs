//! Changes some keys of published records, as one new version.
//!
//! An update reads its *base*, patches it (`patch`), and makes the result the newest version on the
//! condition that nobody else has built on the base meanwhile. The replicas are taken in a fixed
//! order, so the first decides between two writers, and the loser starts again from the winner's
//! version. With a key the condition is on the statement (`signed`), and otherwise on the commit
//! (`unsigned`). Every step can be repeated, so running a broken-off update again finishes it.

mod last_pages;
mod patch;
mod signed;
mod unsigned;

use std::time::Duration;

use blindsum_core::{name, protocol::Ability};

pub use last_pages::LastPages;

use super::{Changes, Published};
use crate::{
    Client, Error, Result, Statement,
    reader::{Claim, Survey},
    records::{Hotspot, Update},
};

/// How often a writer starts again, before it leaves the dataset to the others.
const ATTEMPTS: usize = 40;

/// What an update did, or in a dry run would do.
pub struct Updated {
    /// The new version.
    pub published: Published,
    /// How it differs from its base.
    pub changes: Changes,
    /// How many of the keys to remove were not there.
    pub absent: u64,
    /// Whether it has plain names or numbers that stand only for themselves.
    pub has_uncovered_keys: bool,
    /// A bucket that it has made the longest by far.
    pub hotspot: Option<Hotspot>,
    /// What was signed.
    pub statement: Option<Statement>,
}

impl Client {
    /// Applies `update` to the records of `dataset` as one new version, on every replica. The result
    /// is the version that publishing the whole changed list would give, with as many buckets.
    ///
    /// If the update is signed, it builds on the version that its key signed last, and otherwise on
    /// the newest that enough replicas hold. Every replica must reply. Writers who update at once lose
    /// none of each other's changes, and calling this again finishes an update that was broken off.
    pub async fn update(&self, dataset: &str, update: &Update) -> Result<Published> {
        Ok(self.run_update(dataset, update, false).await?.published)
    }

    #[doc(hidden)]
    pub async fn run_update(
        &self,
        dataset: &str,
        update: &Update,
        is_dry_run: bool,
    ) -> Result<Updated> {
        name::check_dataset(dataset)?;
        let writer = Writer { client: self, dataset, update, is_dry_run };
        match &update.signer {
            Some((key, valid_for)) => writer.run_signed(key, *valid_for).await,
            None => writer.run_unsigned().await,
        }
    }
}

struct Writer<'a> {
    client: &'a Client,
    dataset: &'a str,
    update: &'a Update,
    is_dry_run: bool,
}

impl Writer<'_> {
    /// Every replica's claim, in the order in which all writers take them: by id, and those that heed
    /// conditions first.
    fn in_order<'s>(&self, survey: &'s Survey) -> Result<Vec<&'s Claim>> {
        if !survey.failures.is_empty() {
            let needed = self.client.links().len();
            return Err(Error::Unavailable { needed, failures: survey.failures.clone() });
        }
        let mut claims: Vec<_> = survey.claims.iter().collect();
        claims.sort_by_key(|claim| (!claim.info.can(Ability::Conditions), &claim.info.replica));
        if !claims[0].info.can(Ability::Conditions) {
            return Err(Error::usage(
                "no replica can keep two writers from losing each other's changes; have one \
                 upgraded, or publish the whole list",
            ));
        }
        Ok(claims)
    }

    fn outrun(&self) -> Error {
        let dataset = self.dataset;
        Error::usage(format!("other writers keep changing {dataset:?} first; run the update again"))
    }
}

/// Waits before another attempt, for a random time so that two writers fall out of step.
async fn step_back() {
    tokio::time::sleep(Duration::from_millis(rand::random_range(10..100))).await;
}
