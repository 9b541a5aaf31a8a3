//! What publishing a draft would add, change and remove.

mod buckets;

use std::collections::HashMap;

use blindsum_core::{Kind, Manifest, internal::Listing};

use super::{
    Draft,
    sources::{Sources, pages_of},
};
use crate::{
    Client, Error, Result,
    client::versions::Question,
    internal::remedy::Remedy,
    reader::{Shown, Survey},
};

/// Counts of files, series or keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Changes {
    /// The kind of the current version.
    pub old_kind: Kind,
    /// That of the draft.
    pub new_kind: Kind,
    /// How many the current version has.
    pub before: u64,
    /// How many are new.
    pub added: u64,
    /// How many keep their name and get other content.
    pub changed: u64,
    /// How many go.
    pub removed: u64,
    /// Whether the numbers were scaled up from a sample.
    pub is_estimate: bool,
}

impl Changes {
    /// Refuses to remove more than a share of `most`, from 0 to 1.
    pub fn check_removed(&self, most: f64) -> Result<()> {
        if !(0.0..=1.0).contains(&most) {
            return Err(Error::usage("give the share that may be removed as a number from 0 to 1"));
        }
        let share = self.removed as f64 / self.before.max(1) as f64;
        if share <= most {
            return Ok(());
        }
        let Self { removed, before, .. } = self;
        let fact = format!(
            "this version would remove {removed} of {before}, or {:.1}%, so nothing was published",
            100.0 * share
        );
        Err(Error::advised(fact, Remedy::AllowRemoval))
    }
}

impl Client {
    /// Compares `draft` with the current version of `dataset` at the first replica that has one.
    #[doc(hidden)]
    pub async fn changes(&self, dataset: &str, draft: &Draft) -> Result<Option<Changes>> {
        let has_one = |survey: &Survey, _: &Shown| !survey.claims.is_empty();
        let survey = self.glance(dataset, Question::default(), has_one).await?.survey;
        let mut current =
            survey.claims.iter().filter_map(|claim| Some((claim.replica, claim.newest?)));
        let Some((replica, version)) = current.next() else { return Ok(None) };
        let source = &self.links()[replica];
        let sources = Sources::new(vec![source]);
        let unavailable = |failure| Error::Unavailable { needed: 1, failures: vec![failure] };
        let new = &draft.contents;
        let old = sources
            .contents(source, dataset, version, &pages_of(new))
            .await
            .map_err(unavailable)?;

        let before = old.description().summary().files;
        let replaced = Changes {
            old_kind: old.description().kind(),
            new_kind: new.description().kind(),
            before,
            added: new.description().summary().files,
            changed: 0,
            removed: before,
            is_estimate: false,
        };
        Ok(Some(match (old.listing(), new.listing()) {
            (Listing::Named(old), Listing::Named(new)) if old.kind() == new.kind() => {
                compare_files(old, new, replaced)
            }
            (Listing::Buckets(old_buckets), Listing::Buckets(new_buckets)) => {
                let sides = buckets::Sides {
                    old: &old,
                    old_buckets,
                    sources: &sources,
                    draft,
                    new_buckets,
                };
                sides.compare(replaced).await?.map_err(unavailable)?
            }
            _ => replaced,
        }))
    }
}

/// `replaced`, less the files that both have.
fn compare_files(old: &Manifest, new: &Manifest, replaced: Changes) -> Changes {
    let earlier: HashMap<_, _> =
        old.files().enumerate().map(|(place, file)| (file.name, place)).collect();
    let mut changes = replaced;
    for file in new.files() {
        if let Some(&place) = earlier.get(file.name) {
            changes.added -= 1;
            changes.removed -= 1;
            changes.changed += u64::from(old.file(place) != file);
        }
    }
    changes
}
