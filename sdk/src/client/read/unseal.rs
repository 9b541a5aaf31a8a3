//! The round trip before a lookup in sealed records, to a replica that has the seal key.
//!
//! The number of elements follows from public sizes, and each is uniform. Blinding and finalising each
//! run within a wait. One proof covers a whole request, so no replica can make it fail for some keys only.

use std::{sync::Arc, time::Duration};

use blindsum_core::{
    Digest,
    internal::{
        records::Header,
        seal::{Blinded, Secret},
    },
};
use tokio::time::Instant;
use zeroize::Zeroizing;

use super::wait::Wait;
use crate::{
    Client, Error, Failure, Result,
    client::{Link, blocking, limit::Limit},
    failure::Cause,
    reader::{Probes, Version},
};

/// Several times what it takes to find an input and blind it, and to check and finalise its evaluation.
const TIME_TO_BLIND: Duration = Duration::from_micros(250);
const TIME_TO_FINALIZE: Duration = Duration::from_micros(600);

impl Client {
    /// The probes of `keys`, and the secrets of `asked` elements. The first wait counts from `started`.
    pub(super) async fn unseal(
        &self,
        version: &Version,
        header: Arc<Header>,
        keys: Arc<Zeroizing<Vec<String>>>,
        asked: usize,
        started: Instant,
    ) -> Result<(Probes, Vec<Secret>)> {
        let public = *header.layout().keying.seal().expect("the records are sealed");
        let wait = Wait::start(TIME_TO_BLIND, asked).since(started);
        let (probes, blinded) = work_on(asked, move || {
            let probes = Probes::new(&header.layout().keying, &keys);
            let blinded = probes.blind(asked);
            (probes, blinded)
        })
        .await;
        wait.end(self, None).await;
        let blinded: Arc<[Blinded]> = blinded?.into();

        // Any operator can claim to have the key, so each that does is tried in turn.
        let seal = Digest::from_bytes(public);
        let route = format!("/datasets/{}/unseal/{seal}", version.name);
        let mut failures = Vec::new();
        for claim in version.holders.iter().filter(|claim| claim.info.seals.contains(&seal)) {
            match self.evaluate(&self.links()[claim.replica], &route, &blinded, public).await {
                Ok(secrets) => return Ok((probes, secrets)),
                Err(failure) => failures.push(failure),
            }
        }
        self.hang_up().await;
        Err(Error::Sealed { name: version.name.to_string(), failures })
    }

    async fn evaluate(
        &self,
        link: &Link,
        route: &str,
        blinded: &Arc<[Blinded]>,
        public: [u8; 32],
    ) -> Result<Vec<Secret>, Failure> {
        let mut secrets = Vec::new();
        for (place, one) in blinded.iter().enumerate() {
            let call = link.post(route, one.request().to_vec().into());
            let reply = call.bytes(Limit::bytes(one.reply_bytes())).await;
            let reply = reply.map_err(|failure| with_total(failure, blinded))?;
            let wait = Wait::start(TIME_TO_FINALIZE, one.count());
            let blinded = blinded.clone();
            let finalize = move || blinded[place].finalize(&public, &reply);
            let finalized = work_on(one.count(), finalize).await;
            wait.end(self, None).await;
            let wrong =
                || link.failure("gave a wrong proof; its operator should check its seal key");
            secrets.extend(finalized.ok_or_else(wrong)?);
        }
        Ok(secrets)
    }
}

/// Runs `work` on this many `elements`. For one, waking another thread would add much to its cost.
async fn work_on<T: Send + 'static>(
    elements: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> T {
    if elements == 1 { work() } else { blocking(work).await }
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
