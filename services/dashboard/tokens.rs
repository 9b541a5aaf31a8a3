//! Listing, creating and revoking tokens.

use askama::Template;
use axum::{
    extract::{Path, State},
    response::{Redirect, Response},
};
use serde::Deserialize;

use super::{
    access::{Admin, Posted},
    page::{Confirm, Frame, render},
};
use crate::{
    replica::{
        Replica,
        api::{Cause, Error, Result, Shared},
        store::{Grant, Role, Scope, Token},
    },
    show::Show,
};

#[derive(Template)]
#[template(path = "tokens.html")]
struct Tokens<'a> {
    frame: Frame,
    tokens: Vec<Token>,
    /// The token that has just been made.
    secret: Option<&'a str>,
    has_environment_token: bool,
}

#[derive(Deserialize)]
pub struct NewToken {
    name: String,
    role: Role,
    /// With spaces or commas between them.
    #[serde(default)]
    datasets: String,
    #[serde(default)]
    rate: String,
    #[serde(default)]
    quota: String,
}

impl NewToken {
    fn grant(&self) -> Result<Grant> {
        let patterns = self.datasets.split([' ', ',']).filter(|pattern| !pattern.is_empty());
        let rate = Some(self.rate.trim()).filter(|rate| !rate.is_empty()).map(str::parse);
        let rate = rate.transpose().map_err(|_| {
            Error::new(
                Cause::Invalid,
                "the rate is no whole number above 0; correct it, or leave it out",
            )
        })?;
        let quota = Some(self.quota.trim()).filter(|quota| !quota.is_empty()).map(str::parse);
        let quota = quota.transpose().map_err(|remedy| Error::new(Cause::Invalid, remedy))?;
        Ok(Grant { role: self.role, datasets: Scope::new(patterns)?, rate, quota })
    }
}

async fn show(admin: Admin, replica: &Replica, secret: Option<&str>) -> Result<Response> {
    let tokens = replica.store.tokens().await?;
    let has_environment_token = replica.settings.admin_token.is_some();
    render(Tokens { frame: admin.into(), tokens, secret, has_environment_token })
}

pub async fn list(admin: Admin, State(replica): Shared) -> Result<Response> {
    show(admin, &replica, None).await
}

/// Replies with the page itself. A redirect would have to keep the secret somewhere.
pub async fn create(
    State(replica): Shared,
    Posted(admin, new): Posted<NewToken>,
) -> Result<Response> {
    let secret = replica.store.create_token(&new.name, &new.grant()?).await?;
    show(admin, &replica, Some(&secret)).await
}

pub async fn confirm(
    admin: Admin,
    State(replica): Shared,
    Path(id): Path<String>,
) -> Result<Response> {
    let tokens = replica.store.tokens().await?;
    let Some(Token { name, grant: Grant { role, .. }, .. }) =
        tokens.into_iter().find(|token| token.id == id)
    else {
        let detail = "there is no token with that id; see the list of tokens";
        return Err(Error::new(Cause::UnknownToken, detail));
    };
    let also = match role {
        Role::Admin => " Any browser that signed in with it is signed out, even this one.",
        Role::Read | Role::Mirror | Role::Publish => "",
    };
    render(Confirm {
        frame: admin.into(),
        action: "Revoke token",
        subject: name,
        consequence: format!("The {role} token {id} will stop working at once, for good.{also}"),
        back: "/admin/tokens".into(),
    })
}

pub async fn revoke(State(replica): Shared, Path(id): Path<String>, _: Posted) -> Result<Redirect> {
    replica.store.revoke_token(&id).await?;
    Ok(Redirect::to("/admin/tokens?revoked"))
}
