//! The first page: what needs attention, recent traffic, storage, and the node that serves it.

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use utoipa::IntoParams;

use super::{
    access::Admin,
    attention::{Concern, concerns},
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
        store::{Space, Standing, Totals, since_epoch},
    },
    show::Show,
};

/// The most concerns that are spelled out.
const CONCERNS_SHOWN: usize = 5;

#[derive(Default, Deserialize, IntoParams)]
#[serde(default)]
#[into_params(parameter_in = Query)]
pub struct View {
    /// How far back the figures reach.
    #[param(inline)]
    period: Period,
    /// With `false`, the page reloads itself every 10 seconds.
    paused: Option<bool>,
}

#[derive(Template)]
#[template(path = "overview.html")]
struct Overview<'a> {
    frame: Frame,
    view: View,
    replica: &'a Replica,
    chart: Chart,
    total: Totals,
    /// The bands of durations, shortest first, each with its number of calls.
    durations: Vec<(u64, u64)>,
    datasets: &'a [Standing],
    concerns: Vec<(Concern, &'a str)>,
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
    let first_bar = end.saturating_sub(minutes);
    let first_minute = view.period.first_minute();
    let (spans, whole, durations, datasets, disk_bytes, space) = tokio::try_join!(
        store.totals(first_bar, step, minutes / step),
        store.totals(first_minute, end - first_minute, 1),
        store.durations(first_minute),
        store.standings(),
        store.disk_bytes(),
        store.space(),
    )?;
    render(Overview {
        frame: admin.into(),
        view,
        replica: &replica,
        chart: Chart::new(&spans, first_bar, step),
        total: whole[0],
        durations,
        datasets: &datasets,
        concerns: concerns(&datasets),
        disk_bytes,
        space,
        history_percent: replica.history_percent(space),
        cache: replica.engine.cache_use(),
    })
}

impl Overview<'_> {
    /// A reload takes the keyboard's focus away, so the page reloads itself only when asked to.
    fn is_live(&self) -> bool {
        self.view.paused == Some(false)
    }

    fn stored_bytes(&self) -> u64 {
        self.datasets.iter().map(|dataset| dataset.bytes).sum()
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
