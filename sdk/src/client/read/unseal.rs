//! The round trip before a lookup in sealed records, to a replica that has the seal key.
//!
//! The number of elements follows from public sizes, and each is uniform. Blinding and finalising each
//! run within a wait. One proof covers a whole request, so no replica can make it fail for some keys only.

use std::time::Duration;

use blindsum_core::{
    Digest,
    internal::seal::{Blinded, MOST_ELEMENTS, Secret},
};
use tokio::time::Instant;

use super::{planner::Planner, wait::Wait};
use crate::{
    Client, Error, Failure, Result,
    client::{Link, limit::Limit},
    failure::Cause,
    reader::{Functions, Lookup, Probes, Version},
};

/// Several times what it takes to find an input and blind it, and to check and finalise its evaluation.
const TIME_TO_BLIND: Duration = Duration::from_micros(250);
const TIME_TO_FINALIZE: Duration = Duration::from_micros(600);

const WRONG_PROOF: &str = "gave a wrong proof; its operator should check its seal key";

impl Client {
    /// Plans a lookup in records whose seal has this `public` key. The first wait counts from `started`.
    pub(super) async fn plan_sealed(
        &self,
        version: &Version,
        public: [u8; 32],
        planner: Planner,
        started: Instant,
    ) -> Result<(Lookup, Functions)> {
        let wait = Wait::start(TIME_TO_BLIND, planner.asked()).since(started);
        let mut unsealing = wait.cover(move || Unsealing::blind(planner, public)).await?;

        // Any operator can claim to have the key, so each that does is tried in turn.
        let seal = Digest::from_bytes(public);
        let route = format!("/datasets/{}/unseal/{seal}", version.name);
        let mut failures = Vec::new();
        for claim in version.holders.iter().filter(|claim| claim.info.seals.contains(&seal)) {
            let link = &self.links()[claim.replica];
            unsealing.secrets.clear();
            let failure = loop {
                let reply = match unsealing.send_next(link, &route).await {
                    Ok(reply) => reply,
                    Err(failure) => break failure,
                };
                match unsealing.wait().cover(move || unsealing.take(&reply)).await {
                    Progress::Planned(planned) => return planned,
                    Progress::Unfinished(rest) => unsealing = rest,
                    Progress::WrongProof(rest) => {
                        unsealing = rest;
                        break link.failure(WRONG_PROOF);
                    }
                }
            };
            failures.push(failure);
        }
        self.hang_up().await;
        Err(Error::Sealed { name: version.name.to_string(), failures })
    }
}

/// The requests of one lookup, and what one replica's replies have given so far.
struct Unsealing {
    planner: Planner,
    public: [u8; 32],
    probes: Probes,
    requests: Vec<Blinded>,
    secrets: Vec<Secret>,
}

enum Progress {
    Planned(Result<(Lookup, Functions)>),
    Unfinished(Unsealing),
    WrongProof(Unsealing),
}

impl Unsealing {
    fn blind(planner: Planner, public: [u8; 32]) -> Result<Self> {
        let probes = planner.probes();
        let requests = probes.blind(planner.asked())?;
        let secrets = Vec::with_capacity(planner.asked());
        Ok(Self { planner, public, probes, requests, secrets })
    }

    /// The first request that has had no reply. All but the last are full.
    fn next(&self) -> &Blinded {
        &self.requests[self.secrets.len() / MOST_ELEMENTS]
    }

    async fn send_next(&self, link: &Link, route: &str) -> Result<Vec<u8>, Failure> {
        let call = link.post(route, self.next().request().to_vec().into());
        let reply = call.bytes(Limit::bytes(self.next().reply_bytes())).await;
        reply.map_err(|failure| with_total(failure, &self.requests))
    }

    /// Starts a wait that covers [`take`](Self::take).
    fn wait(&self) -> Wait {
        let count = self.next().count();
        if self.secrets.len() + count < self.planner.asked() {
            return Wait::start(TIME_TO_FINALIZE, count);
        }
        self.planner.wait().and(TIME_TO_FINALIZE, count)
    }

    /// Finalises the next request. After the last, it plans the lookup and zeroes the inputs.
    fn take(mut self, reply: &[u8]) -> Progress {
        let Some(secrets) = self.next().finalize(&self.public, reply) else {
            return Progress::WrongProof(self);
        };
        self.secrets.extend(secrets);
        if self.secrets.len() < self.planner.asked() {
            return Progress::Unfinished(self);
        }
        Progress::Planned(self.planner.plan(self.probes.unsealed(self.secrets)))
    }
}

/// A replica knows only of one request, so its remedy for a quota may not suit a lookup of several.
fn with_total(mut failure: Failure, blinded: &[Blinded]) -> Failure {
    if failure.cause == Cause::PastQuota && blinded.len() > 1 {
        let total: usize = blinded.iter().map(Blinded::count).sum();
        failure.reason += &format!(
            ". This lookup takes {total} in all, so ask for fewer keys if the quota is less"
        );
    }
    failure
}
