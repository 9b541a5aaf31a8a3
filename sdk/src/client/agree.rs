//! Asks the replicas which versions they hold, and settles on one.

use std::{cmp::Ordering, collections::HashMap, time::Duration};

use blindsum_core::{
    Digest, name,
    protocol::{History, Info},
};
use futures_util::{StreamExt, stream::FuturesUnordered};

use super::{Client, Link, Warning};
use crate::{Error, Failure, Result};

/// How long spare replicas get to catch up, once enough others have replied.
const GRACE: Duration = Duration::from_millis(300);

/// What one replica says of itself and of one dataset.
pub(super) struct Claim {
    /// Its place among the client's replicas.
    pub replica: usize,
    pub info: Info,
    /// Each version that it holds, with 0 for the newest.
    ages: HashMap<Digest, usize>,
    pub newest: Option<Digest>,
}

impl Claim {
    pub fn holds(&self, version: Digest) -> bool {
        self.ages.contains_key(&version)
    }
}

/// What all replicas say of one dataset.
#[derive(Default)]
pub(super) struct Survey {
    pub claims: Vec<Claim>,
    pub failures: Vec<Failure>,
}

impl Survey {
    pub fn holders(&self, version: Digest) -> impl Iterator<Item = &Claim> + Clone {
        self.claims.iter().filter(move |claim| claim.holds(version))
    }

    /// `Greater` if most of the replicas that hold both versions list `a` as the newer.
    pub fn vote(&self, a: Digest, b: Digest) -> Ordering {
        let opinion = |claim: &Claim| Some(claim.ages.get(&b)?.cmp(claim.ages.get(&a)?) as isize);
        self.claims.iter().filter_map(opinion).sum::<isize>().cmp(&0)
    }

    /// The newest of the versions that `quorum` replicas hold.
    pub fn newest(&self, quorum: usize) -> Option<Digest> {
        let all = self.claims.iter().flat_map(|claim| &claim.ages);
        let mut held: Vec<_> = all.filter(|&(&v, _)| self.holders(v).count() >= quorum).collect();
        held.sort_unstable_by_key(|&(&version, &age)| (age, version));
        let held = held.into_iter().map(|(&version, _)| version);
        held.reduce(|best, next| if self.vote(next, best).is_gt() { next } else { best })
    }

    /// `pinned` or else the newest version, if `quorum` replicas hold it.
    fn choose(&self, pinned: Option<Digest>, quorum: usize) -> Option<Digest> {
        match pinned {
            Some(version) => (self.holders(version).count() >= quorum).then_some(version),
            None => self.newest(quorum),
        }
    }
}

/// A version, and the replicas that will serve it.
pub(super) struct Agreement {
    pub version: Digest,
    pub holders: Vec<Claim>,
    pub warnings: Vec<Warning>,
}

impl Client {
    /// Asks every replica about `dataset`. Once `enough` says so, stragglers get only a moment more.
    pub(super) async fn survey(
        &self,
        dataset: &str,
        enough: impl Fn(&Survey) -> bool,
    ) -> Result<Survey> {
        name::check_dataset(dataset)?;
        let links = self.links();
        let mut silent: Vec<_> = (0..links.len()).collect();
        let ask = |&n: &usize| async move { (n, claim(n, &links[n], dataset).await) };
        let mut replies: FuturesUnordered<_> = silent.iter().map(ask).collect();
        let mut survey = Survey::default();
        loop {
            let patience = if enough(&survey) { GRACE } else { Duration::MAX };
            let Ok(Some((replica, reply))) = tokio::time::timeout(patience, replies.next()).await
            else {
                break;
            };
            silent.retain(|&n| n != replica);
            match reply {
                Ok(claim) => survey.claims.push(claim),
                Err(failure) => survey.failures.push(failure),
            }
        }
        survey.failures.extend(silent.iter().map(|&n| links[n].failure("slower than the rest")));
        survey.claims.sort_by_key(|claim| claim.replica);
        self.check_distinct(survey.claims.iter().map(|claim| (claim.replica, &claim.info)))?;
        Ok(survey)
    }

    /// Refuses two addresses that report one replica id.
    pub(super) fn check_distinct<'a>(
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

    /// More than T + B replicas vouch for the chosen version, so an honest one is among them. An
    /// honest replica with a newer one is either heard or left out, and both bring a warning.
    pub(super) async fn agree(&self, dataset: &str, pinned: Option<Digest>) -> Result<Agreement> {
        let (links, trust) = (self.links(), self.trust());
        let quorum = trust.quorum().min(links.len());
        let enough = |survey: &Survey| {
            survey.claims.len() + trust.spare >= links.len()
                && survey.choose(pinned, quorum).is_some()
        };
        let survey = self.survey(dataset, enough).await?;
        let Some(version) = survey.choose(pinned, quorum) else {
            return Err(self.disagreement(survey, dataset, pinned, quorum));
        };

        let url = |claim: &Claim| links[claim.replica].url().to_owned();
        let newest = survey.claims.iter().filter_map(|claim| Some((url(claim), claim.newest?)));
        let others: Vec<_> = newest.filter(|&(_, newest)| newest != version).collect();
        let (holders, lacking): (Vec<_>, _) =
            survey.claims.into_iter().partition(|claim| claim.holds(version));
        let lacks = format!("lacks version {}; run `blindsum sync`", version.short());
        let lacking = lacking.iter().map(|claim| links[claim.replica].failure(&lacks));
        let mut warnings: Vec<_> =
            survey.failures.into_iter().chain(lacking).map(Warning::LeftOut).collect();
        if pinned.is_none() && !others.is_empty() {
            warnings.push(Warning::VersionsDiffer { using: version, others });
        }
        Ok(Agreement { version, holders, warnings })
    }

    /// Explains why `survey` gave no version.
    pub(super) fn disagreement(
        &self,
        survey: Survey,
        dataset: &str,
        pinned: Option<Digest>,
        needed: usize,
    ) -> Error {
        if survey.claims.len() >= needed {
            if survey.claims.iter().all(|claim| claim.newest.is_none()) {
                return Error::UnknownDataset { name: dataset.into() };
            }
            if let Some(version) = pinned.filter(|&v| survey.holders(v).next().is_none()) {
                return Error::UnknownVersion { version };
            }
        }
        let holdings = survey.claims.iter().map(|claim| {
            self.links()[claim.replica].failure(match claim.newest {
                Some(newest) => format!("is at version {}", newest.short()),
                None => format!("has no dataset {dataset:?}"),
            })
        });
        Error::Unavailable {
            needed,
            failures: survey.failures.into_iter().chain(holdings).collect(),
        }
    }
}

async fn claim(replica: usize, link: &Link, dataset: &str) -> Result<Claim, Failure> {
    let history = link.get(&format!("/datasets/{dataset}")).brief().json::<History>();
    let (info, history) = tokio::join!(link.info(), history);
    let info = info?;
    let versions = match history {
        Ok(history) => history.versions,
        Err(failure) if failure.code.as_deref() == Some("unknown-dataset") => Vec::new(),
        Err(failure) => return Err(failure),
    };
    let ages = versions.iter().enumerate().rev().map(|(age, held)| (held.version, age)).collect();
    Ok(Claim { replica, info, ages, newest: versions.first().map(|held| held.version) })
}
