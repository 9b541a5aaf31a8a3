//! The operator's pages, rendered on the server and free of scripts, and the metrics.

mod access;
mod attention;
mod chart;
mod datasets;
mod deleting;
mod export;
mod files;
mod metrics;
mod overview;
mod page;
mod period;
mod records;
mod relative;
mod requests;
mod sign_in;
mod table;
mod token_form;
mod tokens;

use std::sync::Arc;

use askama::Template;
use axum::{
    extract::DefaultBodyLimit,
    http::header,
    middleware::from_fn,
    response::{Redirect, Response},
    routing::{MethodRouter, get, post},
};
use utoipa_axum::routes;

use crate::replica::{
    Replica,
    api::{Result, Routes},
};
use access::Admin;
use page::{Frame, render};

/// More than any form holds.
const FORM_BYTES: usize = 8 << 10;

/// Only the routes that serve programs too are in the API's description.
pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(overview::overview))
        .routes(routes!(requests::requests))
        .route("/admin/", get(Redirect::permanent("/admin")))
        .route("/admin/datasets", get(datasets::list))
        .route("/admin/datasets/{name}", get(datasets::dataset))
        .route("/admin/datasets/{name}/delete", get(deleting::confirm).post(deleting::delete))
        .route(
            "/admin/datasets/{name}/versions/{version}/delete",
            get(deleting::confirm_version).post(deleting::delete_version),
        )
        .route("/admin/tokens", get(tokens::list).post(tokens::create))
        .route("/admin/tokens/{id}/revoke", get(tokens::confirm).post(tokens::revoke))
        .route("/admin/privacy", get(privacy))
        .route("/admin/sign-in", get(sign_in::form).post(sign_in::sign_in))
        .route("/admin/sign-out", post(sign_in::sign_out))
        .layer(DefaultBodyLimit::max(FORM_BYTES))
        .layer(from_fn(page::finish))
        .layer(from_fn(relative::relate))
        .route("/admin/style.css", asset("text/css", include_str!("../../templates/style.css")))
        .route("/admin/icon.svg", asset("image/svg+xml", include_str!("../../templates/icon.svg")))
        .routes(routes!(metrics::metrics))
}

fn asset(media_type: &'static str, content: &'static str) -> MethodRouter<Arc<Replica>> {
    get(([(header::CONTENT_TYPE, media_type), (header::CACHE_CONTROL, "max-age=600")], content))
}

#[derive(Template)]
#[template(path = "privacy.html")]
struct Privacy {
    frame: Frame,
}

async fn privacy(admin: Admin) -> Result<Response> {
    render(Privacy { frame: admin.into() })
}
