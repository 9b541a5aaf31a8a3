//! Listing, creating and revoking tokens.

use askama::Template;
use axum::{
    extract::{Path, Query, State},
    http::StatusCode,
    response::{IntoResponse, Redirect, Response},
};
use serde::Deserialize;
use zeroize::Zeroizing;

use super::{
    access::{Admin, Posted},
    page::{Confirm, Frame, render},
    token_form::TokenForm,
};
use crate::{
    replica::{
        Replica,
        api::{Cause, Error, Result, Shared},
        store::{self, Grant, Revoked, Role, Token},
    },
    show::Show,
};

const ROLES: [(Role, &str); 5] = [
    (Role::Read, "Read: list and query"),
    (Role::Mirror, "Mirror: also copy versions"),
    (Role::Publish, "Publish: also upload and delete"),
    (Role::Admin, "Admin: also this dashboard"),
    (Role::Monitor, "Monitor: only the metrics"),
];

#[derive(Template)]
#[template(path = "tokens.html")]
struct Tokens {
    frame: Frame,
    tokens: Vec<Token>,
    outcome: Outcome,
    form: TokenForm,
    nonce: String,
    is_reading_open: bool,
    has_environment_token: bool,
}

/// What the page reports of the last change.
enum Outcome {
    Nothing,
    Made { name: String, grant: Grant, secret: Zeroizing<String> },
    Refused(String),
    Revoked(Revoked),
}

#[derive(Deserialize)]
pub struct View {
    /// The id of the token that has just been revoked.
    revoked: Option<String>,
}

async fn show(
    admin: Admin,
    replica: &Replica,
    outcome: Outcome,
    form: TokenForm,
) -> Result<Response> {
    render(Tokens {
        frame: admin.into(),
        tokens: replica.store.tokens().await?,
        outcome,
        form,
        nonce: format!("{:032x}", rand::random::<u128>()),
        is_reading_open: !replica.settings.require_read_token,
        has_environment_token: replica.settings.admin_token.is_some(),
    })
}

pub async fn list(
    admin: Admin,
    State(replica): Shared,
    Query(view): Query<View>,
) -> Result<Response> {
    let revoked = match view.revoked {
        Some(id) => replica.store.revoked_token(&id).await?,
        None => None,
    };
    let outcome = revoked.map_or(Outcome::Nothing, Outcome::Revoked);
    show(admin, &replica, outcome, TokenForm::default()).await
}

/// Replies with the page itself. A redirect would have to keep the secret somewhere.
pub async fn create(
    State(replica): Shared,
    Posted(admin, form): Posted<TokenForm>,
) -> Result<Response> {
    let error = match make(&admin, &replica, &form).await {
        Ok(made) => return show(admin, &replica, made, TokenForm::default()).await,
        Err(error) => error,
    };
    let is_mistake = matches!(error.cause, Cause::Invalid | Cause::Conflict);
    // A script gets a problem document, and a person gets their form back.
    if !is_mistake || admin.cookie.is_none() {
        return Err(error);
    }
    let page = show(admin, &replica, Outcome::Refused(error.detail), form).await?;
    Ok((StatusCode::UNPROCESSABLE_ENTITY, page).into_response())
}

async fn make(admin: &Admin, replica: &Replica, form: &TokenForm) -> Result<Outcome> {
    let grant = form.grant(&replica.store).await?;
    let seed = form.seed(admin, &grant)?;
    let secret = replica.store.create_token_from(&seed, &form.name, &grant).await?;
    Ok(Outcome::Made { name: form.name.trim().into(), grant, secret })
}

pub async fn confirm(
    admin: Admin,
    State(replica): Shared,
    Path(id): Path<String>,
) -> Result<Response> {
    let tokens = replica.store.tokens().await?;
    let Some(Token { name, grant: Grant { role, quota, .. }, .. }) =
        tokens.into_iter().find(|token| token.id == id)
    else {
        let detail = "there is no token with that id; see the list of tokens";
        return Err(Error::new(Cause::UnknownToken, detail));
    };
    let is_reading_open = !replica.settings.require_read_token;
    let stops = format!("The {role} token {id} will stop working at once, for good.");
    let consequence = match role {
        Role::Read if is_reading_open && quota.is_none() => format!(
            "Reading is open on this replica, so whoever has the read token {id} can go on \
             reading. To shut them out, also start the replica with --require-read-token."
        ),
        Role::Read | Role::Mirror | Role::Publish if is_reading_open => {
            format!("{stops} Reading is open on this replica, so its holder can still read.")
        }
        Role::Admin => {
            format!("{stops} Any browser that signed in with it is signed out, even this one.")
        }
        Role::Read | Role::Mirror | Role::Publish | Role::Monitor => stops,
    };
    render(Confirm {
        frame: admin.into(),
        action: "Revoke token",
        subject: name,
        consequence,
        back: "/admin/tokens".into(),
    })
}

pub async fn revoke(State(replica): Shared, Path(id): Path<String>, _: Posted) -> Result<Redirect> {
    match replica.store.revoke_token(&id).await {
        // The second request of a double click finds it gone.
        Err(store::Error::UnknownToken) if replica.store.revoked_token(&id).await?.is_some() => {}
        outcome => outcome?,
    }
    Ok(Redirect::to(&format!("/admin/tokens?revoked={id}")))
}
