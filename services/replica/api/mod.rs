//! The HTTP API, and its OpenAPI description, which is generated from the same handlers.

mod answer;
pub mod auth;
mod body;
mod condition;
pub mod cors;
mod datasets;
pub mod description;
mod error;
mod files;
mod header_view;
mod info;
mod manifest;
mod records;
mod statements;
mod unseal;
mod uploads;

use std::{sync::Arc, time::Duration};

use axum::{
    Extension, Json, Router,
    body::to_bytes,
    extract::State,
    http::{HeaderMap, HeaderValue, StatusCode, header},
    middleware::map_response,
    response::{IntoResponse, Response},
    routing::get,
};
use blindsum_core::protocol::Problem;
pub use error::{Cause, Error, Result, problem};
use utoipa::OpenApi;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::Replica;

/// How long `/ready` waits for the database.
const READY_WITHIN: Duration = Duration::from_secs(3);

pub type Routes = OpenApiRouter<Arc<Replica>>;
pub type Shared = State<Arc<Replica>>;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Blindsum replica",
        description = "Answers private queries, and stores what they are asked of."
    ),
    components(schemas(Problem))
)]
struct Description;

/// Every route of a replica, with `more` beside them.
pub fn app(replica: Arc<Replica>, more: Routes) -> Router {
    let (router, description) = Routes::with_openapi(Description::openapi())
        .routes(routes!(answer::answer))
        .routes(routes!(unseal::unseal))
        .routes(routes!(datasets::list))
        .routes(routes!(datasets::history, datasets::delete))
        .routes(routes!(manifest::manifest, datasets::delete_version))
        .routes(routes!(files::download, files::put, files::delete))
        .routes(routes!(records::put, records::delete))
        .routes(routes!(statements::list, statements::add))
        .routes(routes!(statements::by_key))
        .routes(routes!(uploads::offer))
        .routes(routes!(uploads::add_chunks))
        .routes(routes!(uploads::outline))
        .routes(routes!(uploads::fetch_chunks))
        .routes(routes!(health))
        .routes(routes!(ready))
        .routes(routes!(info::info))
        .routes(routes!(describe))
        .merge(more)
        .split_for_parts();
    let description = Extension(Arc::new(description::complete(description)));
    router.layer(description).layer(map_response(finish)).with_state(replica)
}

/// What a connection past the limit is served: the health check, and a refusal of all else.
pub fn overflow_app() -> Router {
    let refuse = async || ([(header::CONNECTION, "close")], Error::busy("connections"));
    Router::new().route("/health", get(health)).fallback(refuse)
}

/// What plain HTTP is served on a port that takes TLS.
pub fn tls_only_app() -> Router {
    let refusal = Error::new(Cause::Malformed, "this port takes only TLS; use https://");
    Router::new().fallback(async || ([(header::CONNECTION, "close")], refusal))
}

/// Turns the router's own refusals into problem documents, and keeps browsers from guessing types.
async fn finish(mut response: Response) -> Response {
    let media_type = response.headers().get(header::CONTENT_TYPE);
    let is_bare = media_type.is_none_or(|value| value.as_bytes().starts_with(b"text/plain"));
    if response.status().is_client_error() && is_bare {
        response = router_refusal(response).await.into_response();
    }
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// Reads a refusal that axum made, of which nothing is left but a status and some plain text.
async fn router_refusal(response: Response) -> Error {
    let (cause, what) = match response.status() {
        StatusCode::NOT_FOUND => (Cause::UnknownRoute, "there is no such route".into()),
        StatusCode::METHOD_NOT_ALLOWED => {
            (Cause::UnknownMethod, "this route takes other methods".into())
        }
        status => {
            let text = to_bytes(response.into_body(), 1 << 10).await.unwrap_or_default();
            (Cause::Rejected(status), String::from_utf8_lossy(&text).into_owned())
        }
    };
    Error::new(cause, format!("{what}; see /openapi.json, or /admin for the dashboard"))
}

/// Whether the header `name`, such as `Accept`, lists this lower-case media type.
pub fn has_media_type(headers: &HeaderMap, name: header::HeaderName, media_type: &str) -> bool {
    let mut values = headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
    values.any(|value| value.to_ascii_lowercase().contains(media_type))
}

/// Says that the process is alive. It touches neither the database nor the scans.
#[utoipa::path(get, path = "/health", responses((status = OK, description = "Alive", body = Object)))]
async fn health() -> impl IntoResponse {
    Json(serde_json::json!({ "status": "ok" }))
}

/// Says, within three seconds, whether this node can reach its database and take a connection.
#[utoipa::path(get, path = "/ready", responses((status = OK, description = "Ready", body = Object)))]
async fn ready(State(replica): Shared) -> Result<impl IntoResponse> {
    let Ok(reply) = tokio::time::timeout(READY_WITHIN, replica.store.replica_id()).await else {
        let detail = "the database is busy or out of reach; try again shortly";
        return Err(Error::new(Cause::DatabaseUnavailable, detail));
    };
    reply?;
    Ok(Json(serde_json::json!({ "status": "ready" })))
}

/// Gives this description.
#[utoipa::path(get, path = "/openapi.json", responses((status = OK, description = "The API", body = Object)))]
async fn describe(Extension(description): Extension<Arc<utoipa::openapi::OpenApi>>) -> Response {
    Json(&*description).into_response()
}
