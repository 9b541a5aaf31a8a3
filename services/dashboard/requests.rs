//! The request log, filtered: as a page, or through `export` as CSV or JSON.

use std::{collections::BTreeSet, time::Duration};

use askama::Template;
use axum::{
    extract::{Query, State},
    http::{HeaderMap, header},
    response::Response,
};
use serde::{Deserialize, Deserializer, Serialize, de::IntoDeserializer};
use utoipa::{IntoParams, ToSchema};

use super::{
    access::Admin,
    export::{Export, Format, export},
    page::{Frame, link, render},
    period::Period,
};
use crate::{
    replica::{
        Replica,
        api::{Result, Shared, has_media_type},
        store::{Filter, Place, Request},
    },
    show::Show,
};

const REQUESTS_A_PAGE: usize = 50;

#[derive(Clone, Default, Serialize, Deserialize, IntoParams)]
#[serde(default)]
#[into_params(parameter_in = Query)]
pub struct View {
    /// Only the requests of this dataset.
    #[serde(deserialize_with = "unless_blank")]
    dataset: Option<String>,
    /// Only those that were answered, or only those that failed.
    #[serde(deserialize_with = "unless_blank")]
    #[param(inline)]
    outcome: Option<Outcome>,
    /// Only those of the last hour, day or week.
    #[serde(deserialize_with = "unless_blank")]
    #[param(inline)]
    period: Option<Period>,
    /// Only those before this time, in milliseconds since 1970.
    before: Option<u64>,
    /// With `before`, where a page ended among the requests of that millisecond.
    before_id: Option<u64>,
    /// Exports the requests. `Accept` can ask for the same.
    #[param(inline)]
    format: Option<Format>,
    /// The most requests to export. By default, all.
    limit: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Outcome {
    Answered,
    Failed,
}

/// A form sends "any" as an empty value.
fn unless_blank<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    value: D,
) -> Result<Option<T>, D::Error> {
    let text = String::deserialize(value)?;
    if text.is_empty() {
        return Ok(None);
    }
    T::deserialize(text.into_deserializer()).map(Some)
}

impl View {
    fn filter(&self) -> Filter {
        let start = |period: Period| period.first_minute() * 60_000;
        Filter {
            dataset: self.dataset.clone(),
            failed: self.outcome.map(|outcome| outcome == Outcome::Failed),
            since_millis: self.period.map_or(0, start),
        }
    }

    fn is_filtered(&self) -> bool {
        self.dataset.is_some() || self.outcome.is_some() || self.period.is_some()
    }

    /// The address of the same filters, from another place or in another format.
    fn link(&self, before: Option<Place>, format: Option<Format>) -> String {
        let (before, before_id) = before.unzip();
        link(Self { before, before_id, format, limit: None, ..self.clone() })
    }
}

#[derive(Template)]
#[template(path = "requests.html")]
struct Requests {
    frame: Frame,
    view: View,
    /// The choices of the filter by dataset.
    datasets: BTreeSet<String>,
    requests: Vec<(Place, Request)>,
    newest: Option<String>,
    older: Option<String>,
    retention: Duration,
}

/// Lists the calls of `/answer`, newest first.
#[utoipa::path(
    get, path = "/admin/requests", security(("token" = ["admin"])), params(View),
    responses((status = OK, description = "One page as HTML, or all as an export",
        content(("text/html"), (Export = "application/json"), ("text/csv")))),
)]
pub async fn requests(
    admin: Admin,
    State(replica): Shared,
    Query(view): Query<View>,
    headers: HeaderMap,
) -> Result<Response> {
    catch_up(&replica).await;
    let store = &replica.store;
    let filter = view.filter();
    let before = view.before.map(|millis| (millis, view.before_id.unwrap_or(0)));
    let is_accepted =
        |format: &Format| has_media_type(&headers, header::ACCEPT, format.media_type());
    let accepted = Format::ALL.into_iter().find(is_accepted);
    if let Some(format) = view.format.or(accepted) {
        let limit = view.limit.unwrap_or(u64::MAX);
        return export(store.clone(), filter, before, limit, format).await;
    }

    // One more than is shown tells whether there are older ones.
    let mut requests = store.requests(&filter, before, REQUESTS_A_PAGE as u64 + 1).await?;
    let has_older = requests.len() > REQUESTS_A_PAGE;
    requests.truncate(REQUESTS_A_PAGE);
    let end = requests.last().map(|&(place, _)| place);
    let older = has_older.then(|| view.link(end, None));

    let stored = store.datasets().await?;
    let mut datasets: BTreeSet<_> = stored.into_iter().map(|dataset| dataset.name).collect();
    // The log outlasts a dataset.
    datasets.extend(store.logged_datasets().await?);
    datasets.extend(filter.dataset);
    render(Requests {
        frame: admin.into(),
        datasets,
        requests,
        newest: before.map(|_| view.link(None, None)),
        older,
        retention: replica.settings.log_retention,
        view,
    })
}

/// Lets this node's latest calls reach the database, unless its writer is busy for long.
pub async fn catch_up(replica: &Replica) {
    let _ = tokio::time::timeout(Duration::from_secs(3), replica.log.flush()).await;
}
