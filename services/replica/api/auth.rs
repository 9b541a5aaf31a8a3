//! Bearer tokens. A handler states the role that it needs by taking one of these as an argument.

use std::sync::Arc;

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, header, request::Parts},
};
use blindsum_core::Digest;
use subtle::ConstantTimeEq;

use super::{Cause, Error, Result};
use crate::replica::{
    Replica,
    store::{self, Role},
};

macro_rules! extractors {
    ($($name:ident: $role:ident),+) => {$(
        pub struct $name;

        impl FromRequestParts<Arc<Replica>> for $name {
            type Rejection = Error;

            async fn from_request_parts(parts: &mut Parts, replica: &Arc<Replica>) -> Result<Self> {
                replica.authorize(&parts.headers, Role::$role).await?;
                Ok(Self)
            }
        }
    )+};
}
extractors!(Reader: Read, Publisher: Publish);

impl Replica {
    /// The role of the token with this digest.
    pub async fn role_of(&self, digest: Digest) -> store::Result<Option<Role>> {
        let matches = |admin: Digest| admin.as_bytes().ct_eq(digest.as_bytes()).into();
        if self.settings.admin_token.is_some_and(matches) {
            return Ok(Some(Role::Admin));
        }
        self.store.role_of(digest).await
    }

    /// Checks that the bearer token in `headers` has the role `needed`.
    pub async fn authorize(&self, headers: &HeaderMap, needed: Role) -> Result<()> {
        if needed == Role::Read && !self.settings.require_read_token {
            return Ok(());
        }
        let token = bearer(headers);
        let role = match token {
            Some(token) => self.role_of(Digest::of(token.as_bytes())).await?,
            None => None,
        };
        let remedy = format!("ask the operator for a token with the {needed} role");
        match role {
            Some(role) if role >= needed => Ok(()),
            Some(role) => {
                let detail = format!("this token has only the {role} role; {remedy}");
                Err(Error::new(Cause::Forbidden, detail))
            }
            None => {
                let fault = match token {
                    Some(_) => "the token is unknown or revoked",
                    None => "no token was sent",
                };
                Err(Error::new(Cause::Unauthorized, format!("{fault}; {remedy}")))
            }
        }
    }
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let credentials = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = credentials.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}
