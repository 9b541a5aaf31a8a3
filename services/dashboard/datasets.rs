//! The datasets, and one dataset's versions and contents.

use askama::Template;
use axum::{
    extract::{Path, Query, State},
    response::Response,
};
use blindsum_core::{
    Digest, Kind,
    protocol::{History, Summary},
    signing::Statement,
    upload,
};
use serde::{Deserialize, Serialize};

use super::{
    access::Admin,
    attention::{Concern, concerns},
    deleting,
    files::Listing,
    page::{Frame, link, render},
    records::Records,
    table::Table,
};
use crate::{
    replica::{
        api::{Result, Shared},
        store::{self, Change, Space},
        task::blocking,
    },
    show::{Show, count, validity},
};

const VERSIONS_A_PAGE: usize = 5;
const CHANGES_SHOWN: u64 = 20;

#[derive(Template)]
#[template(path = "datasets.html")]
struct Datasets<'a> {
    frame: Frame,
    datasets: Vec<History>,
    concerns: Vec<(Concern, &'a str)>,
    space: Space,
    history_percent: Option<u8>,
    changes: Vec<Change>,
}

/// What has just been deleted: a dataset by its name, or on a dataset's page a version by its id.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Deleted {
    deleted: String,
}

pub async fn list(
    admin: Admin,
    State(replica): Shared,
    Query(Deleted { deleted }): Query<Deleted>,
) -> Result<Response> {
    let notice = deleting::notice(&replica.store, &deleted, None).await?;
    let datasets = replica.store.datasets().await?;
    let changes = replica.store.changes(None, CHANGES_SHOWN).await?;
    let space = replica.store.space().await?;
    let history_percent = replica.history_percent(space);
    let standings = replica.store.standings().await?;
    let concerns = concerns(&standings);
    render(Datasets {
        frame: Frame { notice, ..admin.into() },
        datasets,
        concerns,
        space,
        history_percent,
        changes,
    })
}

impl Datasets<'_> {
    fn concerns_of(&self, dataset: &str) -> Vec<Concern> {
        let own = self.concerns.iter().filter(|&&(_, name)| name == dataset);
        own.map(|&(concern, _)| concern).collect()
    }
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
    Table(Listing, Table),
    Records(Records),
}

pub async fn dataset(
    admin: Admin,
    State(replica): Shared,
    Path(name): Path<String>,
    Query(view): Query<View>,
    Query(Deleted { deleted }): Query<Deleted>,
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

    let notice = match deleted.parse() {
        Ok(version) => deleting::notice(&replica.store, &name, Some(version)).await?,
        Err(_) => None,
    };
    let statements = replica.store.statements(&name, None).await?;
    let changes = replica.store.changes(Some(&name), CHANGES_SHOWN).await?;
    let version = replica.engine.version(&name, chosen.version).await?;
    let asked = view.clone();
    let dataset = name.clone();
    let show = move || match version.contents.listing() {
        upload::Listing::Named(manifest) => {
            let files_link = |page| link(View { page, ..asked.clone() }) + "#files";
            let listing = Listing::new(manifest, &asked.search, asked.page, files_link);
            match manifest.kind() {
                Kind::Table => Shown::Table(listing, Table::new(manifest)),
                _ => Shown::Files(listing),
            }
        }
        upload::Listing::Buckets(buckets) => Shown::Records(Records::new(&dataset, buckets)),
    };
    let shown = blocking(show).await?;
    render(Dataset {
        frame: Frame { notice, ..admin.into() },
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

    fn listing(&self) -> Option<&Listing> {
        match &self.shown {
            Shown::Files(listing) | Shown::Table(listing, _) => Some(listing),
            Shown::Records(_) => None,
        }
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
