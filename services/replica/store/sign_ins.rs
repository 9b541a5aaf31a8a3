//! Browsers that are signed in to the dashboard, on any node.

use std::time::Duration;

use blindsum_core::Digest;

use super::{Result, Store, now, values};

/// Masks a token's digest, or unmasks it. An operator may have chosen a token that can be guessed
/// from its digest, so that is stored only under a key that the browser alone holds.
fn mask(token: Digest, cookie: &str) -> Digest {
    let key = blake3::derive_key("blindsum sign-in mask", cookie.as_bytes());
    Digest::from_bytes(std::array::from_fn(|n| token.as_bytes()[n] ^ key[n]))
}

impl Store {
    /// Returns a new cookie that stands for the token with this digest.
    pub async fn sign_in(&self, token: Digest, lifetime: Duration) -> Result<String> {
        let cookie = Digest::from_bytes(rand::random()).to_string();
        let id = Digest::of(cookie.as_bytes());
        let expires = now() + lifetime.as_secs();
        let mut session = self.write().await?;
        session.run("DELETE FROM sign_ins WHERE expires <= $1", values![now()]).await?;
        let sql = "INSERT INTO sign_ins (id, token, expires) VALUES ($1, $2, $3)";
        session.run(sql, values![id, mask(token, &cookie), expires]).await?;
        session.commit().await?;
        Ok(cookie)
    }

    /// The digest of the token that `cookie` stands for, which may have been revoked since.
    pub async fn signed_in_with(&self, cookie: &str) -> Result<Option<Digest>> {
        let sql = "SELECT token FROM sign_ins WHERE id = $1 AND expires > $2";
        let values = values![Digest::of(cookie.as_bytes()), now()];
        let row: Option<(String,)> = self.read().await?.optional(sql, values).await?;
        let Some((masked,)) = row else { return Ok(None) };
        Ok(Some(mask(masked.parse()?, cookie)))
    }

    pub async fn sign_out(&self, cookie: &str) -> Result<()> {
        let mut session = self.write().await?;
        let sql = "DELETE FROM sign_ins WHERE id = $1";
        session.run(sql, values![Digest::of(cookie.as_bytes())]).await?;
        session.commit().await
    }
}
