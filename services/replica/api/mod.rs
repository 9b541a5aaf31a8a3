//! The HTTP API, and its OpenAPI description, which is generated from the same handlers.

mod answer;
pub mod auth;
mod body;
mod datasets;
mod files;
mod manifest;
mod uploads;

use std::sync::Arc;

use axum::{
    Extension, Json, Router,
    body::to_bytes,
    extract::State,
    http::{HeaderMap, HeaderValue, StatusCode, header},
    middleware::map_response,
    response::{IntoResponse, Response},
};
use blindsum_core::protocol::{Info, Problem};
use utoipa::{
    OpenApi,
    openapi::{
        ContentBuilder, Ref, ResponseBuilder,
        security::{Http, HttpAuthScheme, SecurityScheme},
    },
};
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{Error, Replica, Result, error::PROBLEM};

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
        .routes(routes!(datasets::list))
        .routes(routes!(datasets::history, datasets::delete))
        .routes(routes!(manifest::manifest, datasets::delete_version))
        .routes(routes!(files::download, files::put, files::delete))
        .routes(routes!(uploads::offer))
        .routes(routes!(uploads::add_chunks))
        .routes(routes!(uploads::outline))
        .routes(routes!(uploads::fetch_chunks))
        .routes(routes!(health))
        .routes(routes!(info))
        .routes(routes!(describe))
        .merge(more)
        .split_for_parts();
    let description = Extension(Arc::new(complete(description)));
    router.layer(description).layer(map_response(finish)).with_state(replica)
}

/// Adds what holds for every operation.
fn complete(mut description: utoipa::openapi::OpenApi) -> utoipa::openapi::OpenApi {
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    description.components.get_or_insert_default().add_security_scheme("token", bearer);
    let problem = ContentBuilder::new().schema(Some(Ref::from_schema_name("Problem"))).build();
    let refusal = ResponseBuilder::new()
        .description("Why not, and the remedy")
        .content(PROBLEM, problem)
        .build();
    for (path, mut item) in std::mem::take(&mut description.paths.paths) {
        for operation in
            [&mut item.get, &mut item.post, &mut item.put, &mut item.delete].into_iter().flatten()
        {
            operation.responses.responses.insert("default".into(), refusal.clone().into());
        }
        // OpenAPI has no mark for a parameter that may hold slashes.
        description.paths.paths.insert(path.replace("{*", "{"), item);
    }
    description
}

/// Turns the router's own refusals into problem documents, and keeps browsers from guessing types.
async fn finish(response: Response) -> Response {
    let (status, kind) = (response.status(), response.headers().get(header::CONTENT_TYPE));
    let is_bare = kind.is_none_or(|kind| kind.as_bytes().starts_with(b"text/plain"));
    let mut response = if status.is_client_error() && is_bare {
        let (code, what) = match status {
            StatusCode::NOT_FOUND => ("unknown-route", "there is no such route".into()),
            StatusCode::METHOD_NOT_ALLOWED => {
                ("unknown-route", "this route takes other methods".into())
            }
            _ => {
                let text = to_bytes(response.into_body(), 1 << 10).await.unwrap_or_default();
                ("malformed", String::from_utf8_lossy(&text).into_owned())
            }
        };
        Error::new(status, code, format!("{what}; see /openapi.json, or /admin for the dashboard"))
            .into_response()
    } else {
        response
    };
    response
        .headers_mut()
        .insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// Whether the header `name`, such as `Accept`, names this lower-case media type.
pub fn names(headers: &HeaderMap, name: header::HeaderName, kind: &str) -> bool {
    let mut values = headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
    values.any(|value| value.to_ascii_lowercase().contains(kind))
}

/// Says that the process is alive. It touches neither the database nor the scans.
#[utoipa::path(get, path = "/health", responses((status = OK, description = "Alive", body = Object)))]
pub async fn health() -> impl IntoResponse {
    Json(serde_json::json!({ "status": "ok" }))
}

/// Gives this description.
#[utoipa::path(get, path = "/openapi.json", responses((status = OK, description = "The API", body = Object)))]
async fn describe(Extension(description): Extension<Arc<utoipa::openapi::OpenApi>>) -> Response {
    Json(&*description).into_response()
}

/// Gives the replica's id, protocol and limits.
#[utoipa::path(get, path = "/info", responses((status = OK, description = "The replica", body = Info)))]
async fn info(State(replica): Shared) -> Result<Json<Info>> {
    Ok(Json(Info::new(replica.store.replica_id().await?, replica.settings.limits.clone())))
}
