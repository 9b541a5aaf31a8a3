//! `/metrics`, which goes on answering while the database is away.

use std::time::Duration;

use axum::{
    extract::State,
    http::{HeaderMap, header},
    response::IntoResponse,
};
use blindsum_core::Digest;
use tokio::time::timeout;

use crate::replica::{
    Replica,
    api::{Error, Result, Shared, auth::bearer, has_media_type},
    metrics::{Format, NodeState, Stored},
    sharing::Party,
    store::{self, Role, Store},
};

/// How long a scrape waits for the database. Twice this is within Prometheus's default of 10 s.
const PATIENCE: Duration = Duration::from_secs(3);

/// Gives this node's metrics, for Prometheus.
#[utoipa::path(
    get, path = "/metrics", security(("token" = ["monitor"])),
    responses((
        status = OK, description = "The metrics",
        content(("application/openmetrics-text"), ("text/plain")),
    )),
)]
pub async fn metrics(State(replica): Shared, headers: HeaderMap) -> Result<impl IntoResponse> {
    admit(&replica, &headers).await?;
    let stored = timeout(PATIENCE, stored(&replica.store)).await;
    let state = NodeState {
        // Before the cache, so that its figures are final if this says so.
        is_preloading: replica.preloader.as_ref().is_some_and(|preloader| preloader.is_busy()),
        cache: replica.engine.cache_use(),
        read_bytes: replica.engine.read_bytes(),
        versions: replica.engine.version_use(),
        pass_rows: replica.engine.pass_rows(),
        certificate_expires: replica.settings.tls.as_ref().and_then(|tls| tls.expires()),
        stored: stored.ok().and_then(Result::ok),
        kernel: replica.settings.kernel,
    };
    let accepts = |media_type| has_media_type(&headers, header::ACCEPT, media_type);
    let is_plain = accepts("text/plain") && !accepts("application/openmetrics-text");
    let format = if is_plain { Format::Prometheus } else { Format::OpenMetrics };
    let text = replica.metrics.to_text(&state, format).map_err(Error::internal)?;
    Ok(([(header::CONTENT_TYPE, format.media_type())], text))
}

/// Lets in a monitor or an admin. Stored tokens cannot be looked up while the database is away, so
/// one that has kept scraping is then taken on trust.
async fn admit(replica: &Replica, headers: &HeaderMap) -> Result<()> {
    let scrapers = &replica.metrics.scrapers;
    let token = Digest::of(bearer(headers).unwrap_or_default().as_bytes());
    if scrapers.get(&token).await.is_some() {
        // The lookup alone is timed: a revoked token's wait among the guesses is no outage.
        match timeout(PATIENCE, replica.identify(token)).await {
            Err(_) | Ok(Err(store::Error::Unavailable(_))) => return Ok(()),
            Ok(_) => scrapers.invalidate(&token).await,
        }
    }
    replica.authorize(headers, Party::default(), Role::Monitor).await?;
    scrapers.insert(token, ()).await;
    Ok(())
}

async fn stored(store: &Store) -> store::Result<Stored> {
    let disk_bytes = store.disk_bytes().await?;
    let history_bytes = store.space().await?.history_bytes;
    let mut datasets = store.standings().await?;
    for dataset in &mut datasets {
        dataset.history_bytes = dataset.history_bytes.min(history_bytes);
    }
    Ok(Stored { disk_bytes, history_bytes, datasets, tokens: store.tokens().await? })
}
