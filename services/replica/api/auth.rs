//! Bearer tokens. A handler states the role that it needs by taking one of these as an argument.
//!
//! Where its route has a `{name}`, the token must also be good for that dataset.

use std::{sync::Arc, time::Instant};

use axum::{
    extract::{FromRequestParts, RawPathParams},
    http::{HeaderMap, header, request::Parts},
};
use blindsum_core::Digest;
use subtle::ConstantTimeEq;

use super::{Cause, Error, Result};
use crate::replica::{
    Replica,
    sharing::Party,
    store::{self, Grant, Quota, Role, Scope},
};

/// What stands for the id of the admin token from the environment, whose digest is never stored.
const ENVIRONMENT: &str = "environment";

/// Who sent a request.
pub struct Caller {
    /// The id of the token, or nothing for a reader who needed none.
    pub token: String,
    pub datasets: Scope,
    pub party: Party,
    /// Without one, it may not unseal.
    pub quota: Option<Quota>,
}

impl Caller {
    pub fn check_dataset(&self, dataset: &str) -> Result<()> {
        if self.datasets.allows(dataset) {
            return Ok(());
        }
        let detail =
            format!("this token is only for {}; ask the operator for another", self.datasets);
        Err(Error::new(Cause::Forbidden, detail))
    }
}

macro_rules! extractors {
    ($($name:ident: $role:ident),+) => {$(
        pub struct $name(pub Caller);

        impl FromRequestParts<Arc<Replica>> for $name {
            type Rejection = Error;

            async fn from_request_parts(parts: &mut Parts, replica: &Arc<Replica>) -> Result<Self> {
                let role = Role::$role;
                replica.authorize_route(parts, role, replica.is_open_to(role)).await.map(Self)
            }
        }
    )+};
}
extractors!(Reader: Read, Mirror: Mirror, Publisher: Publish);

/// An admin, or a reader with a quota. It needs a token even where reading is open.
pub struct Unsealer(pub Caller);

impl FromRequestParts<Arc<Replica>> for Unsealer {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, replica: &Arc<Replica>) -> Result<Self> {
        let remedy = "ask the operator for a token that is made with --quota";
        match replica.authorize_route(parts, Role::Read, false).await {
            Ok(caller) if caller.quota.is_some() => Ok(Self(caller)),
            Ok(_) => {
                Err(Error::new(Cause::Forbidden, format!("this token may not unseal; {remedy}")))
            }
            Err(error) if error.cause == Cause::Unauthorized => Err(Error::new(
                error.cause,
                format!("unsealing takes a token that this replica knows; {remedy}"),
            )),
            Err(error) => Err(error),
        }
    }
}

impl Replica {
    /// Whether what the role allows needs no token.
    fn is_open_to(&self, needed: Role) -> bool {
        needed == Role::Read && !self.settings.require_read_token
    }

    /// The id of the token with this digest, and what it may do.
    pub async fn identify(&self, digest: Digest) -> store::Result<Option<(String, Grant)>> {
        let matches = |admin: Digest| admin.as_bytes().ct_eq(digest.as_bytes()).into();
        if self.settings.admin_token.is_some_and(matches) {
            return Ok(Some((ENVIRONMENT.into(), Role::Admin.into())));
        }
        let grant = self.store.grant_of(digest).await?;
        Ok(grant.map(|grant| (digest.short(), grant)))
    }

    async fn authorize_route(
        &self,
        parts: &mut Parts,
        needed: Role,
        is_open: bool,
    ) -> Result<Caller> {
        let client = parts.extensions.get().copied().unwrap_or_default();
        let caller = self.admit(&parts.headers, client, needed, is_open).await?;
        // A path that cannot be read here is refused by its handler.
        if let Ok(parameters) = RawPathParams::from_request_parts(parts, &()).await
            && let Some((_, dataset)) = parameters.iter().find(|&(key, _)| key == "name")
        {
            caller.check_dataset(dataset)?;
        }
        Ok(caller)
    }

    /// Checks that the bearer token in `headers` has the role `needed`, and is within its rate. Where
    /// reading needs no token, one that cannot read is passed over, and `client` stands in for it.
    pub async fn authorize(
        &self,
        headers: &HeaderMap,
        client: Party,
        needed: Role,
    ) -> Result<Caller> {
        self.admit(headers, client, needed, self.is_open_to(needed)).await
    }

    async fn admit(
        &self,
        headers: &HeaderMap,
        client: Party,
        needed: Role,
        is_open: bool,
    ) -> Result<Caller> {
        let token = bearer(headers);
        let mut known = None;
        if let Some(token) = token {
            known = self.identify(Digest::of(token.as_bytes())).await?;
            if is_open {
                known = known.filter(|(_, grant)| grant.role.includes(needed));
            } else {
                self.throttle.take_turn(token, known.is_some()).await;
            }
        }
        let remedy = format!("ask the operator for a token with the {needed} role");
        let Some((id, Grant { role, datasets, rate, quota })) = known else {
            if is_open {
                return Ok(Caller {
                    token: String::new(),
                    datasets: Scope::default(),
                    party: client,
                    quota: None,
                });
            }
            let fault = if token.is_some() {
                "the token is unknown or revoked"
            } else {
                "no token was sent"
            };
            return Err(Error::new(Cause::Unauthorized, format!("{fault}; {remedy}")));
        };
        if !role.includes(needed) {
            let detail = format!("this token has only the {role} role; {remedy}");
            return Err(Error::new(Cause::Forbidden, detail));
        }
        let party = Party::of_token(&id);
        if let Some(rate) = rate.filter(|&rate| !self.rates.admit(party, rate, Instant::now())) {
            let detail = format!("this token may make {rate} requests a second; slow down");
            return Err(Error::new(Cause::TooFast, detail));
        }
        // What anyone may read, a token may.
        let datasets = if is_open { Scope::default() } else { datasets };
        let quota = quota.or((role == Role::Admin).then_some(Quota::Unlimited));
        Ok(Caller { token: id, datasets, party, quota })
    }
}

pub fn bearer(headers: &HeaderMap) -> Option<&str> {
    let credentials = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = credentials.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}
