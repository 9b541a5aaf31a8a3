//! The datasets, one dataset's versions and contents, and deleting either.

use askama::Template;
use axum::{
    extract::{Path, Query, State},
    response::{Redirect, Response},
};
use blindsum_core::{
    Digest, Kind,
    protocol::{History, Summary},
    signing::Statement,
    upload,
};
use serde::{Deserialize, Serialize};

use super::{
    access::{Admin, Posted},
    files::Listing,
    page::{Confirm, Frame, link, render},
    records::Records,
};
use crate::{
    replica::{
        api::{Result, Shared},
        store::{self, Change, Condition, Space},
        task::blocking,
    },
    show::{Show, count, validity},
};

const VERSIONS_A_PAGE: usize = 5;
/// The most versions that are counted before a dataset is deleted.
const MOST_COUNTED: u64 = 1000;
const CHANGES_SHOWN: u64 = 20;

#[derive(Template)]
#[template(path = "datasets.html")]
struct Datasets {
    frame: Frame,
    datasets: Vec<History>,
    space: Space,
    history_percent: Option<u8>,
    changes: Vec<Change>,
}

pub async fn list(admin: Admin, State(replica): Shared) -> Result<Response> {
    let datasets = replica.store.datasets().await?;
    let changes = replica.store.changes(None, CHANGES_SHOWN).await?;
    let space = replica.store.space().await?;
    let history_percent = replica.history_percent(space);
    render(Datasets { frame: admin.into(), datasets, space, history_percent, changes })
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct View {
    /// The version whose files are listed, if not the current one.
    version: Option<Digest>,
    search: String,
    page: usize,
    /// The version with which the list of versions starts, if not the current one.
    from: Option<Digest>,
}

#[derive(Template)]
#[template(path = "dataset.html")]
struct Dataset {
    frame: Frame,
    view: View,
    name: String,
    current: Digest,
    /// One page of them.
    versions: Vec<Summary>,
    /// The addresses of the first page of versions, and of the next.
    newest: Option<String>,
    older: Option<String>,
    chosen: Summary,
    shown: Shown,
    statements: Vec<Statement>,
    changes: Vec<Change>,
}

/// What is shown of the chosen version.
enum Shown {
    Files(Listing),
    Records(Records),
}

pub async fn dataset(
    admin: Admin,
    State(replica): Shared,
    Path(name): Path<String>,
    Query(view): Query<View>,
) -> Result<Response> {
    let Some(current) = replica.store.current(&name).await? else {
        return Err(store::Error::UnknownDataset(name).into());
    };
    let chosen = replica.store.summary(&name, view.version.unwrap_or(current)).await?;
    let first = view.from.unwrap_or(current);
    let mut versions = replica.store.history_from(&name, first, VERSIONS_A_PAGE as u64 + 1).await?;
    let versions_link = |from| link(View { from, ..view.clone() }) + "#versions";
    let newest = (first != current).then(|| versions_link(None));
    let older = versions.get(VERSIONS_A_PAGE).map(|next| versions_link(Some(next.version)));
    versions.truncate(VERSIONS_A_PAGE);

    let statements = replica.store.statements(&name, None).await?;
    let changes = replica.store.changes(Some(&name), CHANGES_SHOWN).await?;
    let version = replica.engine.version(&name, chosen.version).await?;
    let asked = view.clone();
    let dataset = name.clone();
    let show = move || match version.contents.listing() {
        upload::Listing::Named(manifest) => {
            let files_link = |page| link(View { page, ..asked.clone() }) + "#files";
            Shown::Files(Listing::new(manifest, &asked.search, asked.page, files_link))
        }
        upload::Listing::Buckets(buckets) => Shown::Records(Records::new(&dataset, buckets)),
    };
    let shown = blocking(show).await?;
    render(Dataset {
        frame: admin.into(),
        view,
        name,
        current,
        versions,
        newest,
        older,
        chosen,
        shown,
        statements,
        changes,
    })
}

impl Dataset {
    /// The address at which `summary` is shown beside the same page of versions.
    fn link_to(&self, summary: &Summary) -> String {
        link(View { version: Some(summary.version), from: self.view.from, ..View::default() })
    }

    fn is_signed(&self, summary: &Summary) -> bool {
        self.statements.iter().any(|statement| statement.version() == summary.version)
    }

    /// The bytes that the files would come to if all were as long as the longest.
    fn padded_bytes(&self) -> u64 {
        self.chosen.files.saturating_mul(self.chosen.longest)
    }

    /// How many times more a reader downloads for the average file than it would without padding.
    fn padding_factor(&self) -> f64 {
        (self.padded_bytes() as f64 / self.chosen.bytes.max(1) as f64).max(1.0)
    }
}

/// What a version holds: "3 files", "12 series" or "1,000 keys".
fn holdings(summary: &Summary) -> String {
    let named =
        [Kind::Records, Kind::Table].into_iter().find(|kind| kind.to_string() == summary.kind);
    count(summary.files, named.unwrap_or(Kind::Bytes))
}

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
    replica.store.delete_dataset(&name, &Condition::Always, &admin.token).await?;
    Ok(Redirect::to("/admin/datasets?deleted"))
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
    replica.store.delete_version(&name, version, &admin.token).await?;
    Ok(Redirect::to(&format!("/admin/datasets/{name}?deleted")))
}
