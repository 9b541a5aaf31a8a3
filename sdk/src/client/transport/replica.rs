//! A replica's address, token and certificate authority.

use std::fmt;

use reqwest::Url;
use zeroize::Zeroizing;

use crate::{Error, Result};

/// How to reach one replica. A plain address converts into one.
#[derive(Clone)]
pub struct Replica {
    url: String,
    pub(super) token: Option<Zeroizing<String>>,
    pub(super) ca: Option<Vec<u8>>,
}

impl Replica {
    /// The replica at `url`, such as `https://a.example`.
    pub fn new(url: impl Into<String>) -> Self {
        Self { url: url.into(), token: None, ca: None }
    }

    /// Sends this token, to this replica only.
    #[must_use]
    pub fn token(self, token: impl Into<String>) -> Self {
        Self { token: Some(token.into().into()), ..self }
    }

    /// Trusts only these certificate authorities, in PEM, in place of the system's.
    #[must_use]
    pub fn ca(self, pem: impl Into<Vec<u8>>) -> Self {
        Self { ca: Some(pem.into()), ..self }
    }

    /// Whether the address is of this machine, so that nothing sent to it crosses a network.
    pub fn is_loopback(&self) -> bool {
        self.parse().is_ok_and(|url| is_loopback(&url))
    }

    /// Whether both have a token, and it is the same one.
    pub(crate) fn shares_token_with(&self, other: &Self) -> bool {
        self.token.is_some() && self.token == other.token
    }

    pub(crate) fn parse(&self) -> Result<Url> {
        let url = Url::parse(self.url.trim()).ok();
        let url = url.filter(|url| matches!(url.scheme(), "http" | "https"));
        match url {
            // Such an address may hold a password, so it is not repeated.
            _ if self.url.contains(['@', '?', '#']) => Err(Error::usage(
                "a replica's address has a user, query or fragment; remove it, and give any token \
                 separately",
            )),
            Some(url) => Ok(url),
            None => Err(Error::usage(format!(
                "{:?} is not a replica's address; write it as https://HOST[:PORT], or with http:// on loopback",
                self.url
            ))),
        }
    }
}

pub(super) fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    let address = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
    host == "localhost" || address.is_ok_and(|address| address.is_loopback())
}

impl<T: AsRef<str>> From<T> for Replica {
    fn from(url: T) -> Self {
        Self::new(url.as_ref())
    }
}

impl fmt::Debug for Replica {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let url = self.parse().map_or_else(|_| "invalid".into(), String::from);
        f.debug_struct("Replica").field("url", &url).finish_non_exhaustive()
    }
}
