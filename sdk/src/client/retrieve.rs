//! Walks every window of a version: plans, sends, decodes and spools.
//!
//! Nothing here looks at a function or a result, so what is sent, and when, depends on neither.

use std::{
    collections::BTreeSet,
    ops::Range,
    path::Path,
    sync::{Arc, Mutex},
};

use blindsum_core::{Query, Vector, Window, protocol::Limits};
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use zeroize::Zeroizing;

use super::{
    Dataset, Event, Link, Report, Retrieved, Stage, Warning, blocking, link::TOO_LONG, spool::Spool,
};
use crate::{
    Error, Failure, Result,
    scheme::{Decoder, Estimate, Plan, Setting, Workload},
};

/// The most bytes of queries, or of answers, that the requests in flight should hold.
const MEMORY: u64 = 48 << 20;
const MOST_IN_FLIGHT: u64 = 4;

struct Retrieval<'a> {
    dataset: &'a Dataset,
    /// With all of the client's replicas.
    workload: Workload,
    functions: Arc<Vec<Vector>>,
    spool: Arc<Spool>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The replicas still in use. A liar stays: dropping it would tell the others that its error
    /// was nonzero, which can depend on its share.
    live: Vec<usize>,
    liars: BTreeSet<usize>,
    warnings: Vec<Warning>,
    sent_bytes: u64,
    received_bytes: u64,
    spooled_bytes: u64,
    nonzero_past_end: bool,
}

/// The replicas that one plan is made for, with the scheme that suits them.
struct Lineup {
    replicas: Vec<usize>,
    workload: Workload,
    estimate: Estimate,
}

impl Dataset {
    pub(super) async fn retrieve(
        &self,
        functions: Vec<Vector>,
        spool_folder: Option<&Path>,
    ) -> Result<Retrieved> {
        let workload = self.workload(functions.first().map_or(self.get_field(), Vector::field))?;
        workload.setting.trust.check(workload.setting.replicas)?;
        workload.setting.check_functions(&functions)?;
        let spool_folder = spool_folder.or(self.client.0.options.spool_folder.as_deref());
        let state = State {
            live: self.agreement.holders.iter().map(|claim| claim.replica).collect(),
            warnings: self.warnings().to_vec(),
            ..State::default()
        };
        let spool = Spool::new(functions.len(), workload.result_bytes(), spool_folder)?.into();
        Retrieval {
            dataset: self,
            workload,
            functions: functions.into(),
            spool,
            state: state.into(),
        }
        .run()
        .await
    }
}

impl Retrieval<'_> {
    async fn run(self) -> Result<Retrieved> {
        let (batch, in_flight) = self.pace()?;
        let count = self.functions.len();
        let batches = (0..count).step_by(batch).map(move |first| first..count.min(first + batch));
        let jobs = self.workload.windows().flat_map(|w| batches.clone().map(move |b| (w, b)));
        let jobs: Vec<_> = jobs.collect();
        self.dataset.client.progress(Stage::Retrieving, 0, self.spool.total_bytes());
        let jobs = stream::iter(jobs).map(|(window, functions)| self.window(window, functions));
        jobs.buffer_unordered(in_flight).try_collect::<()>().await?;

        let Lineup { workload, estimate, .. } = self.lineup()?;
        let state = self.state.into_inner().unwrap();
        let traffic = (state.sent_bytes, state.received_bytes);
        let report =
            Report::new(self.dataset, &workload, &estimate, count, traffic, state.warnings);
        Ok(Retrieved::new(self.spool, report, !state.nonzero_past_end))
    }

    /// How many functions go in one query, and how many queries are in flight at each replica.
    fn pace(&self) -> Result<(usize, usize)> {
        let Dataset { manifest, agreement, .. } = self.dataset;
        let Lineup { workload, estimate, replicas } = self.lineup()?;
        let most = |limits: &Limits| workload.most_functions(estimate.shape, manifest, limits);
        let mut ours = Limits::default();
        ours.body_bytes = MEMORY / replicas.len() as u64;
        ours.answer_bytes = ours.body_bytes;

        let fits = most(&ours).max(1);
        let mut batch = (fits / 2).clamp(1, self.functions.len() as u64);
        let mut in_flight = MOST_IN_FLIGHT;
        for claim in &agreement.holders {
            in_flight = in_flight.min(claim.info.limits.queries);
            match most(&claim.info.limits) {
                0 => {
                    let reason =
                        "has limits too low for this query; ask its operator to raise them";
                    self.leave_out(claim.replica, self.link(claim.replica).failure(reason));
                }
                most => batch = batch.min(most),
            }
        }
        Ok((batch as usize, (fits / batch).min(in_flight).max(1) as usize))
    }

    fn lineup(&self) -> Result<Lineup> {
        let state = self.state.lock().unwrap();
        let (all, replicas) = (self.workload.setting, state.live.clone());
        if replicas.len() < all.trust.quorum() {
            let failures = state.warnings.iter().filter_map(|warning| match warning {
                Warning::LeftOut(failure) => Some(failure.clone()),
                _ => None,
            });
            return Err(Error::Unavailable {
                needed: all.trust.quorum(),
                failures: failures.collect(),
            });
        }
        // Lost replicas use up the spares first. T and B never change.
        let trust = all.trust.spare(all.trust.spare.saturating_sub(all.replicas - replicas.len()));
        let setting = Setting { replicas: replicas.len(), trust, ..all };
        let workload = Workload { setting, ..self.workload };
        let estimate = match self.dataset.client.0.options.scheme {
            Some(scheme) => workload.estimate(scheme)?,
            None => workload.cheapest()?,
        };
        Ok(Lineup { replicas, workload, estimate })
    }

    /// Retrieves one window of some functions. Each attempt has a plan of its own, so no replica
    /// ever gets a second share of one.
    async fn window(&self, window: Window, functions: Range<usize>) -> Result<()> {
        loop {
            let Lineup { replicas, workload, estimate } = self.lineup()?;
            let (all, some) = (self.functions.clone(), functions.clone());
            let (name, version) = (self.dataset.name.clone(), self.dataset.version());
            let (bodies, decoder) = blocking(move || -> Result<_> {
                let plan = Plan::new(estimate.scheme, &workload.setting, &all[some])?;
                let encode = |rows| Query::new(&*name, version, window, rows).encode();
                let bodies: Result<Vec<_>, _> = plan.shares.into_iter().map(encode).collect();
                Ok((bodies?, plan.decoder))
            })
            .await?;
            let Some(answers) = self.gather(window, &replicas, bodies, &decoder).await else {
                continue;
            };

            let (spool, first) = (self.spool.clone(), functions.start);
            let offset = window.offset * workload.setting.field.answer_bytes() as u64;
            let (liars, zero_past_end, bytes) = blocking(move || -> Result<_> {
                let answers: Vec<_> = answers.iter().map(Option::as_deref).collect();
                let decoded = decoder.decode(window, &answers)?;
                for (function, result) in (first..).zip(&decoded.results) {
                    spool.write(function, offset, result)?;
                }
                let bytes = decoded.results.iter().map(|result| result.len() as u64).sum();
                Ok((decoded.liars, decoded.zero_past_end, bytes))
            })
            .await?;
            return self.record(liars.into_iter().map(|liar| replicas[liar]), zero_past_end, bytes);
        }
    }

    /// Sends each replica its share, and waits for enough answers. Gives up, having left some
    /// replica out, once there cannot be enough.
    async fn gather(
        &self,
        window: Window,
        replicas: &[usize],
        bodies: Vec<Vec<u8>>,
        decoder: &Decoder,
    ) -> Option<Vec<Option<Vec<u8>>>> {
        let route = &self.dataset.manifest.route(window);
        let ask = |(place, body): (usize, Vec<u8>)| async move {
            let link = self.link(replicas[place]);
            self.state.lock().unwrap().sent_bytes += body.len() as u64;
            let call = link.post("/answer", Bytes::from_owner(Zeroizing::new(body))).route(route);
            let size = decoder.answer_bytes(window);
            let answer = call.bytes(size).await;
            self.state.lock().unwrap().received_bytes += answer.as_ref().map_or(0, Vec::len) as u64;
            let malformed = match answer {
                Ok(answer) if decoder.accepts(window, &answer) => return (place, Ok(answer)),
                Ok(_) => link.failure("sent a malformed answer"),
                Err(failure) if failure.code.as_deref() == Some(TOO_LONG) => failure,
                Err(failure) => return (place, Err(failure)),
            };
            // Where a liar is allowed for, this is one more wrong answer to correct.
            let tolerated = self.admit_liar(&mut self.state.lock().unwrap(), replicas[place]);
            (place, tolerated.then(|| vec![0; size]).ok_or(malformed))
        };
        let mut replies: stream::FuturesUnordered<_> =
            bodies.into_iter().enumerate().map(ask).collect();
        let (mut answers, mut wanted) = (vec![None; replicas.len()], decoder.answers_needed());
        while wanted > 0 {
            if replies.len() < wanted {
                return None;
            }
            match replies.next().await? {
                (place, Ok(answer)) => (answers[place], wanted) = (Some(answer), wanted - 1),
                (place, Err(failure)) => self.leave_out(replicas[place], failure),
            }
        }
        Some(answers)
    }

    fn record(
        &self,
        mut liars: impl Iterator<Item = usize>,
        zero_past_end: bool,
        bytes: u64,
    ) -> Result<()> {
        let mut state = self.state.lock().unwrap();
        if !liars.all(|liar| self.admit_liar(&mut state, liar)) {
            return Err(Error::TooManyLiars { allowed: self.workload.setting.trust.liars });
        }
        state.nonzero_past_end |= !zero_past_end;
        state.spooled_bytes += bytes;
        self.dataset.client.progress(
            Stage::Retrieving,
            state.spooled_bytes,
            self.spool.total_bytes(),
        );
        Ok(())
    }

    /// Counts `replica` among the liars, unless that would make them more than B.
    fn admit_liar(&self, state: &mut State, replica: usize) -> bool {
        if state.liars.len() < self.workload.setting.trust.liars && state.liars.insert(replica) {
            self.warn(state, Warning::Lied { replica: self.link(replica).url().into() });
        }
        state.liars.contains(&replica)
    }

    fn leave_out(&self, replica: usize, failure: Failure) {
        let mut state = self.state.lock().unwrap();
        if state.live.contains(&replica) {
            state.live.retain(|&live| live != replica);
            self.warn(&mut state, Warning::LeftOut(failure));
        }
    }

    fn warn(&self, state: &mut State, warning: Warning) {
        self.dataset.client.emit(Event::Warning(warning.clone()));
        state.warnings.push(warning);
    }

    fn link(&self, replica: usize) -> &Link {
        &self.dataset.client.links()[replica]
    }
}
