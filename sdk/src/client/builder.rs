//! A client's settings, and the checks that keep shares and tokens from the wrong eyes.

use std::{fmt, path::PathBuf, sync::Arc, time::Duration};

use reqwest::Url;
use zeroize::Zeroizing;

use super::{Client, Event, Link, Manifests, Options, Shared};
use crate::{Error, Result, Scheme, Trust};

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

    fn parse(&self) -> Result<Url> {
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

/// The settings of a [`Client`].
///
/// ```
/// use blindsum_sdk::{Client, Replica, Trust};
///
/// let client = Client::builder()
///     .replica(Replica::new("https://a.example").token("bsr_from_a"))
///     .replicas(["https://b.example", "https://c.example"])
///     .trust(Trust::default().collude(2))
///     .build()?;
/// # Ok::<(), blindsum_sdk::Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct ClientBuilder {
    replicas: Vec<Replica>,
    allow_http: bool,
    timeout: Option<Duration>,
    manifest_folder: Option<PathBuf>,
    options: Options,
}

impl ClientBuilder {
    /// Adds a replica.
    pub fn replica(self, replica: impl Into<Replica>) -> Self {
        self.replicas([replica])
    }

    /// Adds replicas.
    pub fn replicas(mut self, replicas: impl IntoIterator<Item = impl Into<Replica>>) -> Self {
        self.replicas.extend(replicas.into_iter().map(Into::into));
        self
    }

    /// Sets how many replicas may collude, lie or stall.
    pub fn trust(mut self, trust: Trust) -> Self {
        self.options.trust = trust;
        self
    }

    /// Forces a scheme. Without one, each retrieval takes the scheme that moves the fewest bytes.
    pub fn scheme(mut self, scheme: impl Into<Option<Scheme>>) -> Self {
        self.options.scheme = scheme.into();
        self
    }

    /// Allows plain HTTP to other machines. Whoever sees the traffic to all of them learns the
    /// function.
    pub fn allow_http(mut self, allow: bool) -> Self {
        self.allow_http = allow;
        self
    }

    /// How long one request may take, retries included: 60 seconds unless set. Small requests get
    /// at most 10 seconds, and the check that ends a publish gets 60 times as long.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Keeps recent manifests in this folder, as well as in memory.
    pub fn manifest_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.manifest_folder = Some(folder.into());
        self
    }

    /// Holds large results in this folder until they are complete, in place of the system's
    /// temporary one.
    pub fn spool_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.options.spool_folder = Some(folder.into());
        self
    }

    /// Calls `listener` with progress and warnings. Its time paces the requests, so it must not do
    /// work that depends on the function.
    pub fn on_event(mut self, listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        self.options.on_event = Some(Box::new(listener));
        self
    }

    /// Checks the settings, and makes the client.
    pub fn build(self) -> Result<Client> {
        // One replica is enough to publish or list, so that refusal waits for a retrieval.
        if self.replicas.is_empty() || self.options.trust != Trust::default() {
            self.options.trust.check(self.replicas.len())?;
        }
        let timeout = self.timeout.unwrap_or(Duration::from_secs(60));
        let mut links: Vec<Link> = Vec::new();
        for replica in &self.replicas {
            let url = replica.parse()?;
            if url.scheme() == "http" && !is_loopback(&url) && !self.allow_http {
                return Err(Error::usage(format!(
                    "plain HTTP to {url} would show an eavesdropper what you ask for; use https, or \
                     --allow-http on a network that you trust"
                )));
            }
            let link = Link::new(&url, replica, timeout)?;
            for (earlier, known) in self.replicas.iter().zip(&links) {
                let (first, second) = (known.url().to_owned(), link.url().to_owned());
                if first == second {
                    return Err(Error::SameReplica { first, second });
                }
                let both_here = earlier.is_loopback() && replica.is_loopback();
                if replica.token.is_some() && replica.token == earlier.token && !both_here {
                    return Err(Error::usage(format!(
                        "{first} and {second} have the same token, which either operator could \
                         use on the other; give each its own"
                    )));
                }
            }
            links.push(link);
        }
        let manifests = Manifests::new(self.manifest_folder);
        Ok(Client(Arc::new(Shared { links, manifests, options: self.options })))
    }
}

impl fmt::Debug for ClientBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientBuilder").field("replicas", &self.replicas).finish_non_exhaustive()
    }
}
