//! The first page: recent traffic, storage, and the node that serves it.

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use blindsum_core::protocol::Summary;
use serde::Deserialize;
use utoipa::IntoParams;

use super::{
    access::Admin,
    chart::Chart,
    page::{Frame, render},
    period::Period,
    requests::catch_up,
};
use crate::{
    replica::{
        Replica,
        api::{Result, Shared},
        engine::CacheUse,
        store::{Space, Totals, since_epoch},
    },
    show::Show,
};

#[derive(Default, Deserialize, IntoParams)]
#[serde(default)]
#[into_params(parameter_in = Query)]
pub struct View {
    /// How far back the figures reach.
    #[param(inline)]
    period: Period,
    /// Stops the page from refreshing itself.
    paused: bool,
}

#[derive(Template)]
#[template(path = "overview.html")]
struct Overview<'a> {
    frame: Frame,
    view: View,
    replica: &'a Replica,
    chart: Chart,
    spans: Vec<Totals>,
    /// The bands of durations, shortest first, each with its number of calls.
    durations: Vec<(u64, u64)>,
    /// The current version of each dataset.
    current: Vec<Summary>,
    disk_bytes: u64,
    space: Space,
    history_percent: Option<u8>,
    cache: CacheUse,
}

/// Shows the dashboard. A browser without a token is sent to sign in.
#[utoipa::path(
    get, path = "/admin", security(("token" = ["admin"])), params(View),
    responses((status = OK, description = "The overview", content(("text/html")))),
)]
pub async fn overview(
    admin: Admin,
    State(replica): Shared,
    Query(view): Query<View>,
) -> Result<Response> {
    catch_up(&replica).await;
    let store = &replica.store;
    let minutes = view.period.minutes();
    let step = view.period.step_minutes();
    // Bars start at round times, so that they keep their shape from one refresh to the next.
    let end = (since_epoch().as_secs() / 60 + 1).next_multiple_of(step);
    let first = end.saturating_sub(minutes);
    let (spans, durations, datasets, disk_bytes, space) = tokio::try_join!(
        store.totals(first, step, minutes / step),
        store.durations(first),
        store.datasets(),
        store.disk_bytes(),
        store.space(),
    )?;
    render(Overview {
        frame: admin.into(),
        view,
        replica: &replica,
        chart: Chart::new(&spans, first, step),
        spans,
        durations,
        current: datasets.into_iter().flat_map(|dataset| dataset.versions).collect(),
        disk_bytes,
        space,
        history_percent: replica.history_percent(space),
        cache: replica.engine.cache_use(),
    })
}

impl Overview<'_> {
    fn total(&self) -> Totals {
        let mut total = Totals::default();
        for &span in &self.spans {
            total += span;
        }
        total
    }

    fn stored_bytes(&self) -> u64 {
        self.current.iter().map(|version| version.bytes).sum()
    }

    /// The time within which `percent` of the calls ended.
    fn latency(&self, percent: u64) -> String {
        let calls: u64 = self.durations.iter().map(|(_, calls)| calls).sum();
        let mut so_far = 0;
        for &(micros, count) in &self.durations {
            so_far += count;
            if so_far * 100 >= calls * percent {
                return micros.as_duration();
            }
        }
        "–".into()
    }
}
