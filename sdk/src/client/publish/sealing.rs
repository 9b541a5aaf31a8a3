//! Keeps a publish from undoing a seal by mistake, and says where a seal will not do its job.
//!
//! Every replica is asked, since an operator who wants the plaintext would hide that the dataset is sealed.

use std::sync::atomic::AtomicU64;

use base64::{Engine, prelude::BASE64_STANDARD};
use blindsum_core::{
    Digest, Kind,
    internal::{Description, Opening},
    protocol::{Ability, Info},
};

use super::Draft;
use crate::{Client, Error, Failure, Result, Warning, client::Link, internal::remedy::Remedy};

/// What a replica says of itself, before a publish.
pub(super) struct Standing {
    pub info: Info,
    newest: Newest,
}

/// What its newest version of the dataset is.
#[derive(Clone, Copy, PartialEq)]
enum Newest {
    None,
    Open,
    Sealed,
}

fn seal_of(description: &Description) -> Option<Digest> {
    let Description::Header(header) = description else { return None };
    header.layout().keying.seal().copied().map(Digest::from_bytes)
}

impl Client {
    pub(super) async fn standing(
        &self,
        link: &Link,
        dataset: &str,
        draft: &Draft,
    ) -> Result<Standing, Failure> {
        let Opening { info, dataset: holdings } =
            match link.opening(&format!("?dataset={dataset}"), &AtomicU64::default()).await {
                Ok(opening) => opening,
                // The upload will meet the refusal again, and name the role that it needs.
                Err(refusal) if refusal.code.is_some() => {
                    Opening { info: link.info().await?, dataset: None }
                }
                Err(failure) => return Err(failure),
            };
        let holdings = holdings.unwrap_or_default();
        let Some(&version) = holdings.versions.first() else {
            return Ok(Standing { info, newest: Newest::None });
        };

        // Short headers come with the opening. A manifest can be far too long to fetch for this.
        let offered: Vec<_> =
            holdings.headers.iter().flat_map(|text| BASE64_STANDARD.decode(text)).collect();
        let may_fetch = info.can(Ability::Sealed) && draft.kind() == Kind::Records;
        let sources = if may_fetch { vec![link] } else { Vec::new() };
        let description = self.0.descriptions.get(dataset, version, offered, sources).await;
        let is_sealed = description.is_ok_and(|(description, _)| seal_of(&description).is_some());
        Ok(Standing { info, newest: if is_sealed { Newest::Sealed } else { Newest::Open } })
    }

    /// Refuses or warns of `draft`, given the standing of each replica that replied.
    pub(super) fn check_seal(
        &self,
        dataset: &str,
        draft: &Draft,
        standings: &[(&Link, &Standing)],
    ) -> Result<()> {
        let holder_of = |newest| {
            standings.iter().find(|(_, standing)| standing.newest == newest).map(|(link, _)| link)
        };
        let Some(seal) = seal_of(draft.contents.description()) else {
            let Some(link) = holder_of(Newest::Sealed) else { return Ok(()) };
            let fact = format!(
                "{dataset:?} is sealed at {}, and this would show its data to every operator, which \
                 can be done only after deleting the dataset",
                link.url()
            );
            return Err(Error::advised(fact, Remedy::GiveSeal));
        };
        if let Some(other) = draft.sealed_for.as_deref().filter(|&other| other != dataset) {
            return Err(Error::usage(format!(
                "the records are sealed for {other:?}, so nobody could read them as {dataset:?}; make \
                 them with that dataset's seal"
            )));
        }
        if let Some(link) = holder_of(Newest::Open) {
            self.warn(&[Warning::About(link.failure(
                "its earlier versions are not sealed, and can still be read; delete the dataset and \
                 publish again to remove them",
            ))]);
        }

        if standings.iter().any(|(_, standing)| standing.info.seals.contains(&seal)) {
            return Ok(());
        }
        // Where another key is in use, publishing would end lookups that work now.
        let is_serving = |(_, standing): &&(_, &Standing)| {
            standing.newest == Newest::Sealed && !standing.info.seals.is_empty()
        };
        if let Some((link, _)) = standings.iter().find(is_serving) {
            return Err(Error::usage(format!(
                "{} unseals {dataset:?} with another seal key, so every lookup would fail; publish with \
                 that key, or first give the replica this one too",
                link.url()
            )));
        }
        let lacks = "neither it nor any other has this seal key, so nobody can look keys up; give it \
                     to your own replica with `serve --seal-key`";
        self.warn(&Vec::from_iter(
            standings.first().map(|(link, _)| Warning::About(link.failure(lacks))),
        ));
        Ok(())
    }
}
