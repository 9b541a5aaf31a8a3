//! Drives one retrieval: takes every step, hangs up, and then runs the check.
//!
//! Nothing here looks at a function or a result, so what is sent, and when, depends on neither.

use std::{
    path::Path,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use futures_util::{
    StreamExt, TryStreamExt,
    stream::{self, FuturesUnordered},
};

use super::{retrieved::Retrieved, spool::Spool};
use crate::{
    Client, Error, Result, Stage,
    client::{blocking, limit::Limit, versions::now},
    reader::{
        Admitted, Attempt, Demand, Functions, Progress, Roster, Share, Step, Version, check::Check,
    },
};

impl Client {
    /// Admits one retrieval from `version` now, and passes on any warning that this brings.
    pub(super) fn admit(&self, version: &Version, demand: Demand) -> Result<Admitted> {
        let admitted = version.admit(demand, now())?;
        self.warn(&admitted.warnings[version.warnings.len()..]);
        Ok(admitted)
    }

    /// Computes `functions` over `version`, and releases the results only if they pass `check`.
    pub(super) async fn retrieve(
        &self,
        version: &Admitted,
        functions: Functions,
        check: impl Check,
        spool_folder: Option<&Path>,
    ) -> Result<Retrieved> {
        let roster = Roster::new(version, functions)?;
        let workload = *roster.workload();
        let spool_folder = spool_folder.or(self.options().spool_folder.as_deref());
        let spool = Spool::new(roster.result_count(), workload.result_bytes(), spool_folder)?;
        let retrieval = Retrieval {
            client: self,
            roster: roster.into(),
            done_bytes: AtomicU64::new(0),
            total_bytes: spool.total_bytes() * workload.shards().len() as u64,
            spool: spool.into(),
        };
        let walked = retrieval.walk().await;
        self.hang_up().await;
        walked?;

        let report = retrieval.consult(|roster| roster.report())?;
        let zero_past_end = retrieval.consult(|roster| roster.zero_past_end);
        let results = retrieval.spool.clone();
        if !blocking(move || check.passes(&*results, zero_past_end)).await? {
            return Err(Error::Unverified);
        }
        Ok(Retrieved::new(retrieval.spool, report))
    }
}

struct Retrieval<'a> {
    client: &'a Client,
    roster: Mutex<Roster>,
    spool: Arc<Spool>,
    done_bytes: AtomicU64,
    total_bytes: u64,
}

impl Retrieval<'_> {
    /// Takes every step, a few at a time.
    async fn walk(&self) -> Result<()> {
        let pace = self.consult(Roster::pace)?;
        self.advance(0);
        let steps = stream::iter(pace.steps()).map(|step| self.take(step));
        steps.buffer_unordered(pace.queries_in_flight).try_collect().await
    }

    /// Makes attempts at `step` until one succeeds, or too few replicas are left.
    async fn take(&self, step: Step) -> Result<()> {
        loop {
            let lineup = self.consult(|roster| roster.lineup())?;
            let step = step.clone();
            let mut attempt = blocking(move || Attempt::plan(lineup, step)).await?;
            if self.exchange(&mut attempt).await == Progress::GivenUp {
                continue;
            }
            let spool = self.spool.clone();
            let outcome = blocking(move || attempt.decode(&*spool)).await?;
            self.consult(|roster| roster.record(&outcome))?;
            self.advance(outcome.bytes);
            return Ok(());
        }
    }

    /// Sends every share at once, and feeds the attempt replies for as long as it waits for them.
    async fn exchange(&self, attempt: &mut Attempt) -> Progress {
        let route = attempt.route();
        let limit = Limit::bytes(attempt.answer_bytes());
        let mut replies = FuturesUnordered::new();
        for Share { replica, body } in self.consult(|roster| attempt.shares(roster)) {
            let call = self.client.links()[replica].post("/answer", Bytes::from_owner(body));
            let reply = call.route(&route).bytes(limit);
            replies.push(async move { (replica, reply.await) });
        }
        while let Some((replica, reply)) = replies.next().await {
            match self.consult(|roster| attempt.receive(roster, replica, reply)) {
                Progress::Waiting => {}
                ended => return ended,
            }
        }
        Progress::GivenUp
    }

    /// Lends the roster to `decide`, and then passes on any warning that this brought.
    fn consult<T>(&self, decide: impl FnOnce(&mut Roster) -> T) -> T {
        let mut roster = self.roster.lock().unwrap();
        let decision = decide(&mut roster);
        self.client.warn(&roster.news());
        decision
    }

    fn advance(&self, bytes: u64) {
        let done = self.done_bytes.fetch_add(bytes, Relaxed) + bytes;
        self.client.progress(Stage::Retrieving, done, self.total_bytes);
    }
}
