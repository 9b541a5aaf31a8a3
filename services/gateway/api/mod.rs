//! The gateway's HTTP API, and its OpenAPI description, which is generated from the same handlers.

mod body;
mod files;
mod records;
mod sums;

use std::sync::Arc;

use axum::{
    Extension, Json, Router,
    extract::{DefaultBodyLimit, FromRequestParts, Path, State},
    http::{HeaderValue, header, request::Parts},
    middleware::{from_fn_with_state, map_response},
    response::{IntoResponse, Response},
    routing::get,
};
use blindsum_core::protocol::Problem;
use serde::de::DeserializeOwned;
use serde_json::json;
use utoipa::OpenApi;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    Mode,
    error::{Cause, Error, Result},
    guard::{self, Guard},
};
use crate::replica::api::description;

type Shared = State<Arc<Mode>>;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Blindsum gateway",
        description = "Looks up keys, fetches files and computes sums, so that no replica learns \
                       which. The gateway itself sees them all, so the reader runs it."
    ),
    servers((url = "http://127.0.0.1:7400")),
    components(schemas(Problem))
)]
struct Description;

pub fn app(mode: Mode, guard: Guard) -> Router {
    let (router, description) = OpenApiRouter::with_openapi(Description::openapi())
        .routes(routes!(records::lookup))
        .routes(routes!(records::lookup_many))
        .routes(routes!(files::get_file))
        .routes(routes!(sums::compute_sum))
        .routes(routes!(health))
        .routes(routes!(ready))
        .routes(routes!(describe))
        .split_for_parts();
    router
        .fallback(async || no_route(Cause::UnknownRoute, "there is no such route"))
        .method_not_allowed_fallback(async || {
            no_route(Cause::UnknownMethod, "this route takes another method")
        })
        .layer(Extension(Arc::new(description::complete(description))))
        .layer(DefaultBodyLimit::max(body::MOST_BYTES))
        .layer(from_fn_with_state(guard, guard::admit))
        .layer(map_response(finish))
        .with_state(Arc::new(mode))
}

/// What a connection past the limit is served: the health check, and a refusal of all else.
pub fn overflow_app(guard: Guard) -> Router {
    let busy = Error::new(Cause::Busy, "the gateway has too many connections; try again shortly");
    Router::new()
        .route("/health", get(health))
        .fallback(async || ([(header::CONNECTION, "close")], busy))
        .layer(from_fn_with_state(guard, guard::admit))
        .layer(map_response(finish))
}

fn no_route(cause: Cause, fact: &str) -> Error {
    Error::new(cause, format!("{fact}; see /openapi.json"))
}

/// Keeps every reply out of caches, and keeps browsers from guessing its type.
async fn finish(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// The parameters in a path. A query string is refused: it may be the end of a key whose `?` was
/// not encoded, and the rest of that key would be reported as not listed.
struct Named<T>(T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Named<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        if parts.uri.query().is_some() {
            let detail = "this route takes no query string; write a ? in a key or a path as %3F";
            return Err(Error::new(Cause::Malformed, detail));
        }
        let Ok(Path(named)) = Path::from_request_parts(parts, state).await else {
            let detail = "the path is not UTF-8; percent-encode each part of it as UTF-8";
            return Err(Error::new(Cause::Malformed, detail));
        };
        Ok(Self(named))
    }
}

/// Says that the process is alive. It contacts no replica.
#[utoipa::path(
    get, path = "/health", tag = "status",
    responses((status = OK, description = "Alive", body = Object)),
)]
async fn health() -> impl IntoResponse {
    Json(json!({ "status": "ok" }))
}

/// Says, within three seconds, whether enough replicas reply.
///
/// With `--steady` it contacts none, and says whether every dataset is open and up to date.
#[utoipa::path(
    get, path = "/ready", tag = "status",
    responses((status = OK, description = "Ready", body = Object)),
)]
async fn ready(State(mode): Shared) -> Result<impl IntoResponse> {
    mode.check_ready().await.map_err(Error::unready)?;
    Ok(Json(json!({ "status": "ready" })))
}

/// Gives this description.
#[utoipa::path(
    get, path = "/openapi.json", tag = "status",
    responses((status = OK, description = "The API", body = Object)),
)]
async fn describe(Extension(description): Extension<Arc<utoipa::openapi::OpenApi>>) -> Response {
    Json(&*description).into_response()
}
