//! A client's settings, and the checks that keep shares and tokens from the wrong eyes.

use std::{fmt, path::PathBuf, sync::Arc, time::Duration};

use super::{
    Client, Descriptions, Event, Link, Options, Replica, Seen, Shared, publish::LastPages,
};
use crate::{
    Error, PublisherKey, Result, Scheme, Trust,
    internal::remedy::Remedy,
    reader::{Fallback, Policy},
};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// The settings of a [`Client`].
///
/// ```
/// use blindsum_sdk::{Client, Replica, Trust};
///
/// let client = Client::builder()
///     .replica(Replica::new("https://a.example").token("bs_from_a"))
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
    hangs_up: bool,
    trust: Trust,
    scheme: Option<Scheme>,
    timeout: Option<Duration>,
    manifest_folder: Option<PathBuf>,
    state_folder: Option<PathBuf>,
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
        self.trust = trust;
        self
    }

    /// Accepts only versions that `key` has signed, unless a version is pinned. Name several keys to
    /// accept any of them, as while one replaces another.
    pub fn publisher(mut self, key: PublisherKey) -> Self {
        self.options.publishers.push(key);
        self
    }

    /// Where a mirror has yet to copy the version that was signed last, opens an earlier one at once,
    /// provided that it was signed within `max_lag`. Otherwise a reader waits up to 10 seconds for
    /// the mirror, and then fails. It needs a [`publisher`](Self::publisher).
    pub fn max_lag(mut self, max_lag: Duration) -> Self {
        self.options.fallback = Fallback::SignedWithin(max_lag);
        self
    }

    /// Remembers the latest statements in this folder, as well as in memory, so that a later run also
    /// refuses older ones. Unlike a cache, it is not safe to delete.
    pub fn state_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.state_folder = Some(folder.into());
        self
    }

    /// Forces a scheme. Without one, each retrieval takes the scheme that moves the fewest bytes.
    /// A batch of keys may still move up to twice the least, to spare the replicas work.
    pub fn scheme(mut self, scheme: impl Into<Option<Scheme>>) -> Self {
        self.scheme = scheme.into();
        self
    }

    /// Allows plain HTTP to other machines. Whoever sees the traffic to all of them learns the
    /// function.
    pub fn allow_http(mut self, allow: bool) -> Self {
        self.allow_http = allow;
        self
    }

    /// How long one request may take, retries included: 60 seconds unless set. Small requests get
    /// at most 10 seconds, and those that send data or end a publish get 60 times as long.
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

    /// Whether to keep connections for the next request, as a client does unless told otherwise.
    ///
    /// Without that, they close as soon as a retrieval has its last answer. A replica then cannot
    /// time what follows: the check, the decoding, and whatever you do with the result.
    pub fn keep_connections(mut self, keep: bool) -> Self {
        self.hangs_up = !keep;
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
        if self.replicas.is_empty() || self.trust != Trust::default() {
            self.trust.check(self.replicas.len())?;
        }
        let has_lag = matches!(self.options.fallback, Fallback::SignedWithin(_));
        if has_lag && self.options.publishers.is_empty() {
            let fact = "only a signature shows how old a version is, so no lag can be bounded";
            return Err(Error::advised(fact, Remedy::NamePublisher));
        }
        let timeout = self.timeout.unwrap_or(DEFAULT_TIMEOUT);
        let mut links: Vec<Link> = Vec::new();
        for replica in &self.replicas {
            self.check_encrypted(replica)?;
            let link = Link::new(replica, timeout, self.hangs_up)?;
            for earlier in self.replicas.iter().zip(&links) {
                check_apart(earlier, (replica, &link))?;
            }
            links.push(link);
        }
        let last_pages = LastPages::new(self.manifest_folder.clone());
        let descriptions = Descriptions::new(self.manifest_folder);
        let replicas = links.iter().map(|link| link.url().into()).collect();
        Ok(Client(Arc::new(Shared {
            policy: Policy { replicas, trust: self.trust, scheme: self.scheme },
            links,
            descriptions,
            last_pages,
            signed: Seen::new(self.state_folder.as_ref().map(|folder| folder.join("signed"))),
            seen: Seen::new(self.state_folder),
            options: Options { timeout, ..self.options },
        })))
    }

    fn check_encrypted(&self, replica: &Replica) -> Result<()> {
        let url = replica.parse()?;
        if url.scheme() == "https" || replica.is_loopback() || self.allow_http {
            return Ok(());
        }
        let fact = format!("plain HTTP to {url} would show an eavesdropper what you ask for");
        Err(Error::advised(fact, Remedy::AllowHttp))
    }
}

/// Refuses two replicas with one address, or with one token unless both are on this machine.
fn check_apart(
    (one, one_link): (&Replica, &Link),
    (other, other_link): (&Replica, &Link),
) -> Result<()> {
    let first = one_link.url();
    let second = other_link.url();
    if first == second {
        return Err(Error::SameReplica { first: first.into(), second: second.into() });
    }
    let both_here = one.is_loopback() && other.is_loopback();
    if one.shares_token_with(other) && !both_here {
        return Err(Error::usage(format!(
            "{first} and {second} have the same token, which either operator could use on the \
             other; give each its own"
        )));
    }
    Ok(())
}

impl fmt::Debug for ClientBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientBuilder").field("replicas", &self.replicas).finish_non_exhaustive()
    }
}
