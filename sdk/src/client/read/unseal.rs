//! The round trip before a lookup in sealed records, to a replica that has the seal key.
//!
//! The number of elements follows from public sizes, and each is uniform. Blinding and finalising each
//! run within a wait. One proof covers a whole request, so no replica can make it fail for some keys only.

use std::time::Duration;

use blindsum_core::{
    Digest,
    internal::seal::{Blinded, Secret},
};
use tokio::time::Instant;

use super::{planner::Planner, wait::Wait};
use crate::{
    Client, Error, Failure, Result,
    client::{Link, limit::Limit},
    failure::Cause,
    reader::{Functions, Lookup, Version},
};

/// Several times what it takes to find an input and blind it, and to check and finalise its evaluation.
const TIME_TO_BLIND: Duration = Duration::from_micros(250);
const TIME_TO_FINALIZE: Duration = Duration::from_micros(600);

impl Client {
    /// Plans a lookup in records whose seal has this `public` key. The first wait counts from `started`.
    pub(super) async fn plan_sealed(
        &self,
        version: &Version,
        public: [u8; 32],
        planner: Planner,
        started: Instant,
    ) -> Result<(Lookup, Functions)> {
        let mut blinded = blind(planner.clone(), started).await?;

        // Any operator can claim to have the key, so each that does is tried in turn.
        let seal = Digest::from_bytes(public);
        let route = format!("/datasets/{}/unseal/{seal}", version.name);
        let mut failures = Vec::new();
        for claim in version.holders.iter().filter(|claim| claim.info.seals.contains(&seal)) {
            let link = &self.links()[claim.replica];
            let replies = match evaluate(link, &route, &blinded).await {
                Ok(replies) => replies,
                Err(failure) => {
                    failures.push(failure);
                    continue;
                }
            };
            let wait = planner.wait().and(TIME_TO_FINALIZE, planner.asked());
            let planner = planner.clone();
            // The inputs are zeroed within the wait too, unless they come back for another replica.
            let finish = move || match finalize(&blinded, &public, &replies) {
                Some(secrets) => Ok(planner.plan(planner.probes().unsealed(secrets))),
                None => Err(blinded),
            };
            blinded = match wait.cover(finish).await {
                Ok(planned) => return planned,
                Err(blinded) => blinded,
            };
            failures
                .push(link.failure("gave a wrong proof; its operator should check its seal key"));
        }
        self.hang_up().await;
        Err(Error::Sealed { name: version.name.to_string(), failures })
    }
}

async fn blind(planner: Planner, started: Instant) -> Result<Vec<Blinded>> {
    let wait = Wait::start(TIME_TO_BLIND, planner.asked()).since(started);
    wait.cover(move || planner.probes().blind(planner.asked())).await
}

/// The reply to each request, unchecked.
async fn evaluate(link: &Link, route: &str, blinded: &[Blinded]) -> Result<Vec<Vec<u8>>, Failure> {
    let mut replies = Vec::new();
    for one in blinded {
        let call = link.post(route, one.request().to_vec().into());
        let reply = call.bytes(Limit::bytes(one.reply_bytes())).await;
        replies.push(reply.map_err(|failure| with_total(failure, blinded))?);
    }
    Ok(replies)
}

/// The secret of every element, unless a proof is wrong.
fn finalize(blinded: &[Blinded], public: &[u8; 32], replies: &[Vec<u8>]) -> Option<Vec<Secret>> {
    let mut secrets = Vec::with_capacity(blinded.iter().map(Blinded::count).sum());
    for (one, reply) in blinded.iter().zip(replies) {
        secrets.extend(one.finalize(public, reply)?);
    }
    Some(secrets)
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
