//! Deleting a dataset or a version, and saying afterwards what has gone.

use axum::{
    extract::{Path, State},
    response::{Redirect, Response},
};
use blindsum_core::{Digest, name};

use super::{
    access::{Admin, Posted},
    page::{Confirm, render},
};
use crate::{
    replica::{
        api::{Result, Shared},
        store::{self, Condition, Store},
    },
    show::Show,
};

/// The most versions that are counted before a dataset is deleted.
const MOST_COUNTED: u64 = 1000;

pub async fn confirm(
    admin: Admin,
    State(replica): Shared,
    Path(name): Path<String>,
) -> Result<Response> {
    let versions = match replica.store.count_versions(&name, MOST_COUNTED).await? {
        MOST_COUNTED => format!("{} or more versions", MOST_COUNTED.grouped()),
        count => count.counted("version"),
    };
    render(Confirm {
        frame: admin.into(),
        action: "Delete dataset",
        consequence: format!(
            "This replica will stop answering for its {versions}. Other replicas keep theirs. To \
             get it back, publish it again or sync a version by its id."
        ),
        back: format!("/admin/datasets/{name}"),
        subject: name,
    })
}

pub async fn delete(
    State(replica): Shared,
    Path(name): Path<String>,
    Posted(admin, _): Posted,
) -> Result<Redirect> {
    let outcome = replica.store.delete_dataset(&name, &Condition::Always, &admin.token).await;
    forgive_repeat(outcome, &replica.store, &name, None).await?;
    Ok(Redirect::to(&format!("/admin/datasets?deleted={name}")))
}

pub async fn confirm_version(
    admin: Admin,
    State(replica): Shared,
    Path((name, version)): Path<(String, Digest)>,
) -> Result<Response> {
    let published = replica.store.summary(&name, version).await?.published.as_time();
    render(Confirm {
        frame: admin.into(),
        action: "Delete version",
        subject: version.short(),
        consequence: format!(
            "It became the current version of {name} at {published} UTC. Readers who have pinned \
             it, or are fetching from it now, will be refused by this replica."
        ),
        back: format!("/admin/datasets/{name}"),
    })
}

pub async fn delete_version(
    State(replica): Shared,
    Path((name, version)): Path<(String, Digest)>,
    Posted(admin, _): Posted,
) -> Result<Redirect> {
    let outcome = replica.store.delete_version(&name, version, &admin.token).await;
    forgive_repeat(outcome, &replica.store, &name, Some(version)).await?;
    Ok(Redirect::to(&format!("/admin/datasets/{name}?deleted={version}")))
}

/// Takes a refusal for a success if it was the first request of a double click that caused it.
async fn forgive_repeat(
    outcome: store::Result<()>,
    store: &Store,
    dataset: &str,
    version: Option<Digest>,
) -> store::Result<()> {
    match outcome {
        Err(error) if error.is_refusal() && store.is_deleted(dataset, version).await? => Ok(()),
        outcome => outcome,
    }
}

/// What a page says of a deletion. Anyone can write an address, so its claim is checked first.
pub async fn notice(
    store: &Store,
    dataset: &str,
    version: Option<Digest>,
) -> Result<Option<String>> {
    if name::check_dataset(dataset).is_err() || !store.is_deleted(dataset, version).await? {
        return Ok(None);
    }
    let what = match version {
        Some(version) => format!("version {} of {dataset}", version.short()),
        None => format!("the dataset {dataset}"),
    };
    Ok(Some(format!("Deleted {what}. The next prune frees the space.")))
}
