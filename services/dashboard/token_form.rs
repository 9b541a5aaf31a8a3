//! The form that makes a token. However often a browser sends it, it makes one.

use serde::Deserialize;

use super::access::Admin;
use crate::replica::{
    api::{Cause, Error, Result},
    store::{Grant, Role, Scope, Seed, Store, random_seed},
};

/// The fields as they were typed, so that a form with a mistake can be shown again.
#[derive(Deserialize)]
pub struct TokenForm {
    pub name: String,
    pub role: Role,
    /// With spaces or commas between them.
    #[serde(default)]
    pub datasets: String,
    #[serde(default)]
    pub rate: String,
    #[serde(default)]
    pub quota: String,
    /// Drawn each time that the form is shown.
    #[serde(default)]
    nonce: String,
}

impl Default for TokenForm {
    fn default() -> Self {
        Self {
            name: String::new(),
            role: Role::Read,
            datasets: String::new(),
            rate: String::new(),
            quota: String::new(),
            nonce: String::new(),
        }
    }
}

impl TokenForm {
    pub async fn grant(&self, store: &Store) -> Result<Grant> {
        let rate = Some(self.rate.trim()).filter(|rate| !rate.is_empty()).map(str::parse);
        let rate = rate.transpose().map_err(|_| {
            let detail = "the rate is no whole number above 0; correct it, or leave it out";
            Error::new(Cause::Invalid, detail)
        })?;
        let quota = Some(self.quota.trim()).filter(|quota| !quota.is_empty()).map(str::parse);
        let quota = quota.transpose().map_err(|remedy| Error::new(Cause::Invalid, remedy))?;
        Ok(Grant { role: self.role, datasets: self.scope(store).await?, rate, quota })
    }

    /// The word "all" stands for every dataset, unless one has that name.
    async fn scope(&self, store: &Store) -> Result<Scope> {
        let typed = self.datasets.trim();
        let is_all = typed.eq_ignore_ascii_case("all") && store.current(typed).await?.is_none();
        if is_all || typed == "*" {
            return Ok(Scope::default());
        }
        Ok(Scope::new(typed.split([' ', ',']).filter(|pattern| !pattern.is_empty()))?)
    }

    /// What the token's secret is made from.
    ///
    /// After a double click, a browser shows only the second reply, which must therefore have the
    /// secret that the first request stored the digest of. So the secret is derived from the form and
    /// from the browser's cookie. Both are random, and the replica stores neither.
    pub fn seed(&self, admin: &Admin, grant: &Grant) -> Result<Seed> {
        let Some(cookie) = admin.cookie.as_ref().filter(|_| !self.nonce.is_empty()) else {
            return Ok(random_seed());
        };
        let material = (cookie, &self.nonce, &self.name, grant);
        let material = serde_json::to_vec(&material).map_err(Error::internal)?;
        Ok(blake3::derive_key("blindsum token from a form", &material).into())
    }
}
