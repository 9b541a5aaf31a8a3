//! Asks the replicas which versions of a dataset they hold.

use std::{
    cmp::Ordering,
    collections::{BTreeSet, HashMap},
    sync::{Arc, atomic::AtomicU64},
    time::Duration,
};

use blindsum_core::{
    Digest, name,
    protocol::{History, Info},
};
use futures_util::{StreamExt, stream::FuturesUnordered};

use crate::{Client, Error, Failure, Result, client::Link, failure::Cause, remedy::Remedy};

/// How long spare replicas get to catch up, once enough others have replied.
const GRACE: Duration = Duration::from_millis(300);

/// What one replica says of itself and of one dataset.
#[derive(Clone)]
pub struct Claim {
    /// Its place among the client's replicas.
    pub replica: usize,
    pub info: Info,
    /// Each version that it holds, with 0 for the newest.
    ages: Arc<HashMap<Digest, usize>>,
    pub newest: Option<Digest>,
    /// The size of the replies that said so.
    pub received_bytes: u64,
}

impl Claim {
    async fn ask(replica: usize, link: &Link, dataset: &str) -> Result<Self, Failure> {
        let bytes = AtomicU64::default();
        let history = link.get(&format!("/datasets/{dataset}")).brief().counted(&bytes);
        let (info, history) = tokio::join!(link.counted_info(&bytes), history.json::<History>());
        let info = info?;
        let versions = match history {
            Ok(history) => history.versions,
            Err(failure) if failure.cause == Cause::UnknownDataset => Vec::new(),
            Err(failure) => return Err(failure),
        };
        let mut ages = HashMap::new();
        for (age, held) in versions.iter().enumerate() {
            ages.entry(held.version).or_insert(age);
        }
        let newest = versions.first().map(|held| held.version);
        Ok(Self { replica, info, ages: ages.into(), newest, received_bytes: bytes.into_inner() })
    }

    pub fn holds(&self, version: Digest) -> bool {
        self.ages.contains_key(&version)
    }

    /// `Greater` if this replica lists `a` as newer than `b`, and nothing unless it holds both.
    fn compare(&self, a: Digest, b: Digest) -> Option<Ordering> {
        let age_of_a = self.ages.get(&a)?;
        let age_of_b = self.ages.get(&b)?;
        Some(age_of_b.cmp(age_of_a))
    }
}

/// What all replicas say of one dataset.
#[derive(Default)]
pub struct Survey {
    pub claims: Vec<Claim>,
    pub failures: Vec<Failure>,
}

/// Replies, each with its replica's place among the client's.
type Replies<T> = [(usize, Result<T, Failure>)];

impl Survey {
    fn of(replies: &Replies<Claim>) -> Self {
        let mut survey = Self::default();
        for (_, reply) in replies {
            match reply {
                Ok(claim) => survey.claims.push(claim.clone()),
                Err(failure) => survey.failures.push(failure.clone()),
            }
        }
        survey.claims.sort_by_key(|claim| claim.replica);
        survey
    }

    /// The replicas that list `newer` as newer than `older`.
    pub fn witnesses(&self, newer: Digest, older: Digest) -> usize {
        self.claims
            .iter()
            .filter(|claim| claim.compare(newer, older) == Some(Ordering::Greater))
            .count()
    }

    pub fn holders(&self, version: Digest) -> impl Iterator<Item = &Claim> + Clone {
        self.claims.iter().filter(move |claim| claim.holds(version))
    }

    /// `Greater` if most of the replicas that hold both versions list `a` as the newer.
    pub fn vote(&self, a: Digest, b: Digest) -> Ordering {
        let opinions = self.claims.iter().filter_map(|claim| claim.compare(a, b));
        let balance: isize = opinions.map(|opinion| opinion as isize).sum();
        balance.cmp(&0)
    }

    /// The newest of the versions that `quorum` replicas hold.
    pub fn newest(&self, quorum: usize) -> Option<Digest> {
        let mut candidates = Vec::new();
        for (&version, &age) in self.claims.iter().flat_map(|claim| claim.ages.iter()) {
            if self.holders(version).count() >= quorum {
                candidates.push((age, version));
            }
        }
        // A tied vote goes to the version that some replica lists first.
        candidates.sort_unstable();
        let newer = |best, next| if self.vote(next, best).is_gt() { next } else { best };
        candidates.into_iter().map(|(_, version)| version).reduce(newer)
    }
}

impl Client {
    /// Asks every replica about `dataset`. Once `enough` says so, stragglers are given up on.
    pub(in crate::client) async fn survey(
        &self,
        dataset: &str,
        enough: impl Fn(&Survey) -> bool,
    ) -> Result<Survey> {
        name::check_dataset(dataset)?;
        let ask = |replica, link| Claim::ask(replica, link, dataset);
        let replies = self.ask_all(ask, |replies| enough(&Survey::of(replies))).await;
        let survey = Survey::of(&replies);
        self.check_distinct(survey.claims.iter().map(|claim| (claim.replica, &claim.info)))?;
        Ok(survey)
    }

    /// What each replica replies to `ask`. Once the replies so far are `enough`, stragglers get only a
    /// moment more.
    pub(super) async fn ask_all<'a, T, Reply: Future<Output = Result<T, Failure>>>(
        &'a self,
        ask: impl Fn(usize, &'a Link) -> Reply,
        enough: impl Fn(&Replies<T>) -> bool,
    ) -> Vec<(usize, Result<T, Failure>)> {
        let links = self.links();
        let mut pending = FuturesUnordered::new();
        for (replica, link) in links.iter().enumerate() {
            let reply = ask(replica, link);
            pending.push(async move { (replica, reply.await) });
        }
        let mut replies = Vec::new();
        loop {
            let patience = if enough(&replies) { GRACE } else { Duration::MAX };
            let Ok(Some(reply)) = tokio::time::timeout(patience, pending.next()).await else {
                break;
            };
            replies.push(reply);
        }
        for (replica, link) in links.iter().enumerate() {
            if replies.iter().all(|(other, _)| *other != replica) {
                replies.push((replica, Err(link.failure("slower than the rest"))));
            }
        }
        replies
    }

    /// The one version of `dataset`, among those that any replica lists, whose id starts so.
    #[doc(hidden)]
    pub async fn complete_version(&self, dataset: &str, prefix: &str) -> Result<Digest> {
        let spare = self.trust().spare;
        let only_spares_left = |survey: &Survey| survey.claims.len() + spare >= self.links().len();
        let survey = self.survey(dataset, only_spares_left).await?;
        let listed = survey.claims.iter().flat_map(|claim| claim.ages.keys());
        let matching: BTreeSet<_> =
            listed.filter(|id| id.to_string().starts_with(prefix)).collect();
        let fact = match matching.len() {
            1 => return Ok(**matching.first().expect("there is one")),
            0 if survey.claims.iter().all(|claim| claim.newest.is_none()) => {
                return Err(self.disagreement(survey, dataset, None, 1));
            }
            0 => format!("no replica holds a version that starts with {prefix}"),
            _ => format!("several versions start with {prefix}, so give more of the id"),
        };
        Err(Error::advised(fact, Remedy::ListVersions))
    }

    /// Refuses two addresses that report one replica id.
    pub(in crate::client) fn check_distinct<'a>(
        &self,
        infos: impl Iterator<Item = (usize, &'a Info)>,
    ) -> Result<()> {
        let mut seen = HashMap::new();
        for (replica, info) in infos {
            let second = self.links()[replica].url();
            if let Some(first) = seen.insert(&info.replica, second) {
                return Err(Error::SameReplica { first: first.into(), second: second.into() });
            }
        }
        Ok(())
    }
}
