//! A handle that moves on to newer versions by itself.

use std::{fmt, path::Path, sync::Arc, time::Duration};

use blindsum_core::internal::Description;
use tokio::{sync::Mutex, time::Instant};
use zeroize::Zeroizing;

use super::{Dataset, RemoteRecords, RemoteTable, Retrieved};
use crate::{
    Client, Error, Report, Result, Warning,
    client::versions::now_ms,
    reader::{Fallback, LONGEST_WAIT, Lag, PAUSE, Version, since},
    records::{Lookups, Value},
    table::{Decimal, Sums, Weights},
};

const EVERY: Duration = Duration::from_secs(10);
const MAX_LAG: Duration = Duration::from_secs(5 * 60);

const NOT_HELD: &str = "a newer one is on too few replicas";

/// Records, a folder or a table, at whatever is their newest version. Clones share their checks.
///
/// Before a retrieval it checks for a newer version, if its last check is older than
/// [`every`](Self::every). Nothing runs in the background, and no result ever starts a check. If a
/// check fails, or the newest version is not yet on enough replicas, it goes on with a warning for
/// [`max_lag`](Self::max_lag). After that each call gives [`Error::Stale`] until it has caught up.
///
/// ```no_run
/// # async fn example(client: blindsum_sdk::Client) -> blindsum_sdk::Result<()> {
/// let feed = client.records("feed").await?.follow();
/// let is_listed = feed.lookup("ads.example").await?.is_some();
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Following<T> {
    client: Client,
    state: Arc<Mutex<State<T>>>,
    move_to: MoveTo<T>,
    every: Duration,
    max_lag: Duration,
}

/// Gives a handle with the same settings, at another version.
pub(super) type MoveTo<T> = fn(&T, Version, Description) -> Result<T>;

struct State<T> {
    handle: T,
    version: Version,
    description: Description,
    lag: Lag,
    /// When the last check ended. A pinned version has had none.
    checked_at: Option<u64>,
    /// Why the handle is behind, if it is.
    cause: String,
}

impl<T: Clone> Following<T> {
    pub(super) fn new(
        client: Client,
        handle: T,
        version: Version,
        description: Description,
        move_to: MoveTo<T>,
    ) -> Self {
        let mut lag = Lag::default();
        lag.note(&version, MAX_LAG);
        let checked_at = version.sighting.as_ref().map(|sighting| sighting.at);
        let state = State { handle, version, description, lag, checked_at, cause: NOT_HELD.into() };
        Self { client, state: Arc::new(state.into()), move_to, every: EVERY, max_lag: MAX_LAG }
    }

    /// Sets how old the last check may be before a retrieval: 10 seconds unless set.
    #[must_use]
    pub fn every(self, every: Duration) -> Self {
        Self { every, ..self }
    }

    /// Sets how long it may go on with a version that is not known to be the newest: 5 minutes
    /// unless set.
    #[must_use]
    pub fn max_lag(self, max_lag: Duration) -> Self {
        Self { max_lag, ..self }
    }

    /// The handle to use now, after a check if one is due. It stays at its version, so ask again for
    /// each retrieval. Have the keys or weights ready first, or a replica could time their making.
    pub async fn current(&self) -> Result<T> {
        let mut state = self.state.lock().await;
        if state.checked_at.is_none_or(|at| since(at, now_ms()) >= self.every) {
            let deadline = Instant::now() + LONGEST_WAIT;
            while self.check(&mut state).await?
                && state.lag.is_worth_waiting(self.max_lag, now_ms())
                && Instant::now() < deadline
            {
                tokio::time::sleep(PAUSE).await;
            }
            state.checked_at = Some(now_ms());
        }
        if state.lag.exceeds(self.max_lag, now_ms()) {
            let name = state.version.name.to_string();
            return Err(Error::Stale { name, max_lag: self.max_lag, cause: state.cause.clone() });
        }
        Ok(state.handle.clone())
    }

    /// Moves on to the newest version that can be used, and says whether the replicas gave one.
    async fn check(&self, state: &mut State<T>) -> Result<bool> {
        let told = state.version.warnings.clone();
        let outcome = self.move_on(state).await;
        let has_version = outcome.is_ok();
        match outcome {
            // To go on would send two shares to one replica.
            Err(error @ Error::SameReplica { .. }) => return Err(error),
            Ok(()) => {
                state.lag.note(&state.version, self.max_lag);
                state.cause = NOT_HELD.into();
            }
            Err(error) => {
                state.lag.note_failure();
                state.cause = format!("the check for a newer one failed: {}", error.fact());
            }
        }
        if state.lag.is_behind() {
            state.warn_of_lag(self.move_to);
        }
        let news = state.version.warnings.iter().filter(|warning| !told.contains(warning));
        self.client.warn(&news.cloned().collect::<Vec<_>>());
        Ok(has_version)
    }

    async fn move_on(&self, state: &mut State<T>) -> Result<()> {
        let name = &state.version.name;
        let also = state.lag.question(state.version.id);
        let choice = self.client.choose_newest(name, Fallback::Any, &also).await?;
        let (version, description) = self.client.describe(name, choice).await?;
        state.version.check_successor(&version)?;
        state.handle = (self.move_to)(&state.handle, version.clone(), description.clone())?;
        state.version = version;
        state.description = description;
        Ok(())
    }
}

impl<T> State<T> {
    /// Has the reports of retrievals say why the handle is behind.
    fn warn_of_lag(&mut self, move_to: MoveTo<T>) {
        let mut warnings = self.version.warnings.to_vec();
        warnings.retain(|warning| !matches!(warning, Warning::Behind(_)));
        warnings.push(Warning::Behind(self.cause.clone()));
        self.version.warnings = warnings.into();
        let warned = move_to(&self.handle, self.version.clone(), self.description.clone());
        self.handle = warned.expect("the version is the handle's own");
    }
}

impl Following<RemoteRecords> {
    /// [`RemoteRecords::lookup`] in the current version.
    pub async fn lookup(&self, key: &str) -> Result<Option<Vec<Value>>> {
        self.current().await?.lookup(key).await
    }

    /// [`RemoteRecords::lookup_many`] in the current version.
    pub async fn lookup_many(
        &self,
        keys: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Lookups> {
        let mut keys = Zeroizing::new(keys.into_iter().map(Into::into).collect::<Vec<String>>());
        self.current().await?.lookup_many(std::mem::take(&mut *keys)).await
    }

    /// [`RemoteRecords::lookup_each`] in the current version.
    pub async fn lookup_each(
        &self,
        keys: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Lookups> {
        let mut keys = Zeroizing::new(keys.into_iter().map(Into::into).collect::<Vec<String>>());
        self.current().await?.lookup_each(std::mem::take(&mut *keys)).await
    }
}

impl Following<Dataset> {
    /// [`Dataset::get`] from the current version.
    pub async fn get(&self, file: &str) -> Result<Vec<u8>> {
        self.current().await?.get(file).await
    }

    /// [`Dataset::get_to`] from the current version.
    pub async fn get_to(&self, file: &str, path: impl AsRef<Path>) -> Result<Report> {
        self.current().await?.get_to(file, path).await
    }

    /// [`Dataset::get_many`] from the current version.
    pub async fn get_many(
        &self,
        files: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Retrieved> {
        let files: Vec<_> = files.into_iter().collect();
        self.current().await?.get_many(files).await
    }
}

impl Following<RemoteTable> {
    /// [`RemoteTable::sum`] over the current version.
    pub async fn sum(
        &self,
        terms: impl IntoIterator<Item = (impl Into<String>, impl TryInto<Decimal>)>,
    ) -> Result<Sums> {
        let weights = Weights::new(terms)?;
        Ok(self.compute(vec![weights]).await?.0)
    }

    /// [`RemoteTable::compute`] over the current version.
    pub async fn compute(&self, functions: Vec<Weights>) -> Result<(Sums, Report)> {
        self.current().await?.compute(functions).await
    }
}

impl<T> fmt::Debug for Following<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Following")
            .field("every", &self.every)
            .field("max_lag", &self.max_lag)
            .finish_non_exhaustive()
    }
}
