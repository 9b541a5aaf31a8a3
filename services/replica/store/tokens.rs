//! Tokens. Only their digests are stored.

use std::{fmt, num::NonZero};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use blindsum_core::Digest;
use clap::ValueEnum;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::{Error, Quota, Result, Scope, Session, Store, now, values};

/// What a token allows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// List datasets and send queries
    Read,
    /// Also download versions whole, as `sync` does, but change nothing
    Mirror,
    /// Also publish and delete
    Publish,
    /// Also use the dashboard and the metrics
    Admin,
    /// Read the metrics, and nothing else
    Monitor,
}

impl Role {
    /// Whether a token with this role may do what `needed` allows.
    pub fn includes(self, needed: Self) -> bool {
        match self {
            Self::Admin => true,
            Self::Publish => matches!(needed, Self::Publish | Self::Mirror | Self::Read),
            Self::Mirror => matches!(needed, Self::Mirror | Self::Read),
            Self::Read | Self::Monitor => needed == self,
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Read => "read",
            Self::Mirror => "mirror",
            Self::Publish => "publish",
            Self::Admin => "admin",
            Self::Monitor => "monitor",
        })
    }
}

/// What a token may do.
#[derive(Clone, serde::Serialize)]
pub struct Grant {
    pub role: Role,
    pub datasets: Scope,
    /// The most requests a second, on each node.
    pub rate: Option<NonZero<u32>>,
    /// Without one, only an admin may unseal.
    pub quota: Option<Quota>,
}

impl From<Role> for Grant {
    fn from(role: Role) -> Self {
        Self { role, datasets: Scope::default(), rate: None, quota: None }
    }
}

/// All that is known of a token once it has been shown.
#[derive(serde::Serialize)]
pub struct Token {
    /// The start of its digest.
    pub id: String,
    pub name: String,
    #[serde(flatten)]
    pub grant: Grant,
    pub created: u64,
    /// How much of its quota it has used in the present period.
    pub quota_used: u64,
}

/// A row of the table of tokens, in the order in which [`Store::tokens`] selects it.
type TokenColumns = (String, String, String, String, i64, i64, i64, i64, i64, i64);

/// What is left of a token once it has been revoked.
pub struct Revoked {
    pub name: String,
    pub role: Role,
}

/// The bytes that a token's secret spells out.
pub type Seed = Zeroizing<[u8; 32]>;

pub fn random_seed() -> Seed {
    Zeroizing::new(rand::random())
}

fn parse_role(role: &str) -> Result<Role> {
    Role::from_str(role, false).map_err(Error::UnknownRole)
}

fn parse_grant(role: &str, datasets: &str, rate: i64, quota: Option<Quota>) -> Result<Grant> {
    let role = parse_role(role)?;
    let datasets = Scope::new(datasets.split_whitespace())?;
    Ok(Grant { role, datasets, rate: NonZero::new(rate as u32), quota })
}

impl Store {
    /// Makes a token, and returns its secret for the only time.
    pub async fn create_token(&self, name: &str, grant: &Grant) -> Result<Zeroizing<String>> {
        self.create_token_from(&random_seed(), name, grant).await
    }

    /// Makes the token of `seed`, unless it has been made already, and returns its secret.
    pub async fn create_token_from(
        &self,
        seed: &Seed,
        name: &str,
        grant: &Grant,
    ) -> Result<Zeroizing<String>> {
        let mut session = self.exclusive().await?;
        let secret = session.add_token(seed, name, grant).await?;
        session.commit().await?;
        Ok(secret)
    }

    /// Makes an admin token, unless there is one.
    pub async fn ensure_admin_token(&self) -> Result<Option<Zeroizing<String>>> {
        let mut session = self.exclusive().await?;
        let sql = "SELECT count(*) FROM tokens WHERE role = 'admin'";
        if session.scalar::<i64>(sql, values![]).await? > 0 {
            return Ok(None);
        }
        let secret = session.add_token(&random_seed(), "first start", &Role::Admin.into()).await?;
        session.commit().await?;
        Ok(Some(secret))
    }

    pub async fn tokens(&self) -> Result<Vec<Token>> {
        let sql = "SELECT id, name, role, datasets, rate, created, \
                   quota, quota_seconds, quota_period, quota_used FROM tokens ORDER BY created, id";
        let rows: Vec<TokenColumns> = self.read().await?.all(sql, values![]).await?;
        let mut tokens = Vec::new();
        for (id, name, role, datasets, rate, created, quota, seconds, period, used) in rows {
            let quota = Quota::from_columns(quota, seconds);
            let is_renewed = quota.is_some_and(|quota| quota.period_at(now()) > period as u64);
            let quota_used = if is_renewed { 0 } else { used as u64 };
            let grant = parse_grant(&role, &datasets, rate, quota)?;
            tokens.push(Token { id, name, grant, created: created as u64, quota_used });
        }
        Ok(tokens)
    }

    pub async fn revoke_token(&self, id: &str) -> Result<()> {
        let mut session = self.exclusive().await?;
        let sql = "INSERT INTO revoked_tokens (id, name, role) \
                   SELECT id, name, role FROM tokens WHERE id = $1";
        if id.contains('\0') || session.run(sql, values![id]).await? == 0 {
            return Err(Error::UnknownToken);
        }
        session.run("DELETE FROM tokens WHERE id = $1", values![id]).await?;
        session.commit().await
    }

    /// The token with this id, if it has been revoked.
    pub async fn revoked_token(&self, id: &str) -> Result<Option<Revoked>> {
        self.read().await?.revoked_token(id).await
    }

    /// What the token with this digest may do.
    pub async fn grant_of(&self, digest: Digest) -> Result<Option<Grant>> {
        self.recall(|rows| &mut rows.grants, digest, self.select_grant(digest)).await
    }

    async fn select_grant(&self, digest: Digest) -> Result<Option<Grant>> {
        let sql =
            "SELECT digest, role, datasets, rate, quota, quota_seconds FROM tokens WHERE id = $1";
        let row: Option<(String, String, String, i64, i64, i64)> =
            self.read().await?.optional(sql, values![digest.short()]).await?;
        let Some((stored, role, datasets, rate, quota, seconds)) = row else { return Ok(None) };
        let is_same: bool = stored.as_bytes().ct_eq(digest.to_string().as_bytes()).into();
        if !is_same {
            return Ok(None);
        }
        parse_grant(&role, &datasets, rate, Quota::from_columns(quota, seconds)).map(Some)
    }
}

impl Session {
    async fn revoked_token(&mut self, id: &str) -> Result<Option<Revoked>> {
        if id.contains('\0') {
            return Ok(None);
        }
        let sql = "SELECT name, role FROM revoked_tokens WHERE id = $1";
        let row: Option<(String, String)> = self.optional(sql, values![id]).await?;
        let Some((name, role)) = row else { return Ok(None) };
        Ok(Some(Revoked { name, role: parse_role(&role)? }))
    }

    async fn add_token(
        &mut self,
        seed: &Seed,
        name: &str,
        grant: &Grant,
    ) -> Result<Zeroizing<String>> {
        let name = name.trim();
        if !(1..=100).contains(&name.chars().count()) || name.contains(char::is_control) {
            return Err(Error::BadTokenName);
        }
        if grant.role == Role::Admin && !grant.datasets.is_everything() {
            return Err(Error::ScopedAdmin);
        }
        if grant.role == Role::Mirror && grant.quota.is_some() {
            return Err(Error::MirrorWithQuota);
        }
        if grant.role == Role::Monitor && grant.quota.is_some() {
            return Err(Error::MonitorWithQuota);
        }
        if grant.role == Role::Monitor && !grant.datasets.is_everything() {
            return Err(Error::ScopedMonitor);
        }
        let secret = Zeroizing::new(format!("bs_{}", BASE64_URL_SAFE_NO_PAD.encode(&seed[..])));
        let digest = Digest::of(secret.as_bytes());
        if self.revoked_token(&digest.short()).await?.is_some() {
            return Err(Error::TokenRevoked);
        }
        let sql = "SELECT count(*) FROM tokens WHERE digest = $1";
        if self.scalar::<i64>(sql, values![digest]).await? > 0 {
            return Ok(secret);
        }
        let sql = "INSERT INTO tokens (id, digest, name, role, datasets, rate, created, \
                   quota, quota_seconds) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)";
        let role = grant.role.to_string();
        let datasets = grant.datasets.stored();
        let rate = u64::from(grant.rate.map_or(0, NonZero::get));
        let (quota, seconds) = Quota::to_columns(grant.quota);
        let row =
            values![digest.short(), digest, name, role, datasets, rate, now(), quota, seconds];
        self.run(sql, row).await?;
        Ok(secret)
    }
}
