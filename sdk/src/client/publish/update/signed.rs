//! An update with a key, where the statement decides between two writers.
//!
//! The version is uploaded everywhere, and only then is its statement posted, on the condition that
//! the replica keeps no later one than the writer saw. So a crash before signing, or a stray edit,
//! blocks nothing and is never signed.

use std::time::Duration;

use futures_util::future::join_all;

use super::{ATTEMPTS, Updated, Writer, patch::Rewrite, step_back};
use crate::{
    Error, Failure, Result, SigningKey, Statement, Warning,
    client::{
        Condition,
        publish::{published::conclude, sign::attach, upload::Upload},
        versions::{Glance, Question, now},
    },
    failure::Cause,
    internal::remedy::Remedy,
    reader::{Claim, Shown},
};

/// An attempt that a replica turned down, because it keeps a later statement.
struct Refusal {
    base: Statement,
    ours: Statement,
    failure: Failure,
}

impl Writer<'_> {
    pub(super) async fn run_signed(
        &self,
        key: &SigningKey,
        valid_for: Option<Duration>,
    ) -> Result<Updated> {
        let mut refusal: Option<Refusal> = None;
        let mut sent_bytes = 0;
        for _ in 0..ATTEMPTS {
            let (latest, Glance { survey, shown, .. }) = self.latest(key).await?;
            let order = self.in_order(&survey)?;
            let base = match refusal {
                Some(refusal) => refusal.next_base(&shown)?,
                None => latest.clone(),
            };
            if base.expires().is_some() && valid_for.is_none() {
                let fact =
                    format!("the signature of {:?} expires, and so must the next", self.dataset);
                return Err(Error::advised(fact, Remedy::GiveValidity));
            }
            let rewrite = self.rewrite(base.version(), &survey).await?;
            if self.is_dry_run {
                return Ok(rewrite.outcome(0));
            }
            sent_bytes += self.upload(&rewrite, &survey.claims).await?;

            let ours = self.client.next_statement(self.dataset, rewrite.version(), key, valid_for);
            let ours = ours.await?;
            match self.post(&ours, latest.sequence(), &order).await? {
                Ok(()) => {
                    self.client.warn(&displaced(&order, &shown, &base, &ours));
                    self.keep_pages(&rewrite).await;
                    return Ok(Updated { statement: Some(ours), ..rewrite.outcome(sent_bytes) });
                }
                Err(failure) => refusal = Some(Refusal { base, ours, failure }),
            }
            step_back().await;
        }
        Err(self.outrun())
    }

    /// The latest statement by `key`, for which every replica must reply.
    async fn latest(&self, key: &SigningKey) -> Result<(Statement, Glance)> {
        let keys = &[key.publisher()];
        // Read first: what another writer signs meanwhile may be newer than what we are about to see.
        let signed = self.client.0.signed.statements(keys, self.dataset).await?;
        let question = Question { keys, ..Question::default() };
        let glance = self.client.glance(self.dataset, question, |_, _| false).await?;
        let failures = glance.shown.failures();
        if !failures.is_empty() {
            return Err(Error::Unavailable { needed: self.client.links().len(), failures });
        }
        if glance.survey.claims.iter().all(|claim| claim.newest.is_none()) {
            return Err(Error::UnknownDataset { name: self.dataset.into() });
        }
        Ok((glance.shown.base(self.dataset, &signed, now())?, glance))
    }

    /// Makes the version current everywhere, and gives the bytes that this took.
    async fn upload(&self, rewrite: &Rewrite<'_>, claims: &[Claim]) -> Result<u64> {
        let supply = rewrite.supply();
        let upload = Upload::new(self.client, self.dataset, rewrite.contents.clone(), &supply);
        let links = self.client.links();
        let bring = async |claim: &Claim| {
            if claim.newest == Some(rewrite.version()) {
                return Ok(Ok(()));
            }
            let condition = claim.newest.map(|_| Condition::HasDataset);
            upload.to(&links[claim.replica], &claim.info, condition).await
        };
        let outcomes =
            join_all(claims.iter().map(bring)).await.into_iter().collect::<Result<_>>()?;
        conclude(rewrite.version(), links, outcomes)?;
        Ok(upload.sent_bytes())
    }

    /// Posts `statement` to one replica after another, unless one keeps a statement whose sequence is
    /// above `seen`. That refusal is the inner error.
    async fn post(
        &self,
        statement: &Statement,
        seen: u64,
        order: &[&Claim],
    ) -> Result<Result<(), Failure>> {
        let mut reached = Vec::new();
        for claim in order {
            match attach(&self.client.links()[claim.replica], statement, Some(seen)).await {
                Ok(()) => reached.push(claim.url.to_string()),
                Err(failure) if failure.cause == Cause::Overtaken => return Ok(Err(failure)),
                Err(failure) => {
                    let version = statement.version();
                    return Err(Error::Incomplete { version, reached, failures: vec![failure] });
                }
            }
            if reached.len() == 1 {
                self.client.remember_signing(statement).await;
            }
        }
        Ok(Ok(()))
    }
}

impl Refusal {
    /// The highest statement that another writer has made since the base. Our own is passed over: a
    /// replica that accepted both of two rival statements must not get to choose whose changes stay.
    fn next_base(self, shown: &Shown) -> Result<Statement> {
        let is_rival =
            |one: &&Statement| **one != self.ours && one.sequence() > self.base.sequence();
        let highest = shown.all().filter(is_rival).max_by_key(|one| one.sequence());
        highest.cloned().ok_or(Error::Unavailable { needed: 1, failures: vec![self.failure] })
    }
}

/// A warning for each replica whose unsigned version gave way to `ours`.
fn displaced(claims: &[&Claim], shown: &Shown, base: &Statement, ours: &Statement) -> Vec<Warning> {
    let warning = |claim: &&Claim| {
        let unsigned = shown.unsigned_top(claim).filter(|&top| top != ours.version())?;
        claim.holds(base.version()).then(|| Warning::displaced(claim, unsigned))
    };
    claims.iter().filter_map(warning).collect()
}
