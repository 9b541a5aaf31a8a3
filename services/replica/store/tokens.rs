//! Tokens. Only their digests are stored.

use std::fmt;

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use blindsum_core::Digest;
use clap::ValueEnum;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::{Error, Result, Session, Store, now, values};

/// What a token allows. Each role includes those before it.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    ValueEnum,
    serde::Serialize,
    serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// List datasets and send queries
    Read,
    /// Also publish, download plainly and delete
    Publish,
    /// Also use the dashboard and the metrics
    Admin,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Read => "read",
            Self::Publish => "publish",
            Self::Admin => "admin",
        })
    }
}

/// All that is known of a token once it has been shown.
#[derive(serde::Serialize)]
pub struct Token {
    /// The start of its digest.
    pub id: String,
    pub name: String,
    pub role: Role,
    pub created: u64,
}

fn parse_role(stored: &str) -> Result<Role> {
    Role::from_str(stored, false).map_err(Error::UnknownRole)
}

impl Store {
    /// Makes a token, and returns its secret for the only time.
    pub async fn create_token(&self, name: &str, role: Role) -> Result<Zeroizing<String>> {
        let mut session = self.write().await?;
        let secret = session.add_token(name, role).await?;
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
        let secret = session.add_token("first start", Role::Admin).await?;
        session.commit().await?;
        Ok(Some(secret))
    }

    pub async fn tokens(&self) -> Result<Vec<Token>> {
        let sql = "SELECT id, name, role, created FROM tokens ORDER BY created, id";
        let rows: Vec<(String, String, String, i64)> =
            self.read().await?.all(sql, values![]).await?;
        let mut tokens = Vec::new();
        for (id, name, role, created) in rows {
            let role = parse_role(&role)?;
            tokens.push(Token { id, name, role, created: created as u64 });
        }
        Ok(tokens)
    }

    pub async fn revoke_token(&self, id: &str) -> Result<()> {
        let mut session = self.write().await?;
        let sql = "DELETE FROM tokens WHERE id = $1";
        if id.contains('\0') || session.run(sql, values![id]).await? == 0 {
            return Err(Error::UnknownToken);
        }
        session.commit().await
    }

    /// The role of the token with this digest.
    pub async fn role_of(&self, digest: Digest) -> Result<Option<Role>> {
        let sql = "SELECT digest, role FROM tokens WHERE id = $1";
        let row: Option<(String, String)> =
            self.read().await?.optional(sql, values![digest.short()]).await?;
        let Some((stored, role)) = row else { return Ok(None) };
        let is_same: bool = stored.as_bytes().ct_eq(digest.to_string().as_bytes()).into();
        if !is_same {
            return Ok(None);
        }
        parse_role(&role).map(Some)
    }
}

impl Session {
    async fn add_token(&mut self, name: &str, role: Role) -> Result<Zeroizing<String>> {
        let name = name.trim();
        if !(1..=100).contains(&name.chars().count()) || name.contains(char::is_control) {
            return Err(Error::BadTokenName);
        }
        let random = Zeroizing::new(rand::random::<[u8; 32]>());
        let secret = Zeroizing::new(format!("bs_{}", BASE64_URL_SAFE_NO_PAD.encode(&random[..])));
        let digest = Digest::of(secret.as_bytes());
        let sql =
            "INSERT INTO tokens (id, digest, name, role, created) VALUES ($1, $2, $3, $4, $5)";
        self.run(sql, values![digest.short(), digest, name, role.to_string(), now()]).await?;
        Ok(secret)
    }
}
