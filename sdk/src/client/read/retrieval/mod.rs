//! Walks every window of a version: plans, sends, decodes and spools, and then runs the check.
//!
//! Nothing here looks at a function or a result, so what is sent, and when, depends on neither.

mod functions;
mod gather;
mod pace;
mod roster;

use std::{
    ops::Range,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use blindsum_core::{Query, Window};
use futures_util::{StreamExt, TryStreamExt, stream};

use super::{
    check::Check, report::Report, retrieved::Retrieved, spool::Spool, version::OpenVersion,
};
use crate::{
    Error, Result, Stage,
    client::blocking,
    scheme::{Decoded, Decoder, Plan},
};
pub use functions::Functions;
use gather::{Answers, gather};
use pace::Pace;
use roster::{Lineup, Roster};

/// Computes `functions` over `version`, and releases the results only if they pass `check`.
pub async fn retrieve(
    version: &OpenVersion,
    functions: Functions,
    check: impl Check,
    spool_folder: Option<&Path>,
) -> Result<Retrieved> {
    let workload = version.workload(functions.field(version));
    workload.setting.trust.check(workload.setting.replicas)?;
    functions.check(&workload.setting)?;
    let spool_folder = spool_folder.or(version.client.options().spool_folder.as_deref());
    let spool = Arc::new(Spool::new(functions.count(), workload.result_bytes(), spool_folder)?);
    let retrieval = Retrieval {
        version,
        roster: Roster::new(version, workload),
        functions: functions.into(),
        spool: spool.clone(),
        spooled_bytes: AtomicU64::new(0),
        zero_past_end: AtomicBool::new(true),
    };
    retrieval.walk().await?;
    let report = retrieval.report()?;

    let results = spool.clone();
    let zero_past_end = retrieval.zero_past_end.load(Relaxed);
    if !blocking(move || check.passes(&results, zero_past_end)).await? {
        return Err(Error::Unverified);
    }
    Ok(Retrieved::new(spool, report))
}

struct Retrieval<'a> {
    version: &'a OpenVersion,
    roster: Roster<'a>,
    functions: Arc<Functions>,
    spool: Arc<Spool>,
    spooled_bytes: AtomicU64,
    zero_past_end: AtomicBool,
}

impl Retrieval<'_> {
    /// Retrieves every window of every function, a few at a time.
    async fn walk(&self) -> Result<()> {
        let count = self.functions.count();
        let pace = Pace::new(self.version, &self.roster, count)?;
        let mut steps = Vec::new();
        for window in self.roster.workload().windows() {
            for first in (0..count).step_by(pace.functions_in_query) {
                steps.push((window, first..count.min(first + pace.functions_in_query)));
            }
        }
        self.advance(0);
        let steps = stream::iter(steps).map(|(window, functions)| self.step(window, functions));
        steps.buffer_unordered(pace.queries_in_flight).try_collect().await
    }

    /// Retrieves one window of some functions. Each attempt has a plan of its own, so no replica
    /// ever gets a second share of one.
    async fn step(&self, window: Window, functions: Range<usize>) -> Result<()> {
        loop {
            let lineup = self.roster.lineup()?;
            let (bodies, decoder) = self.plan(&lineup, window, functions.clone()).await?;
            let route = self.version.dimensions.route(self.version.id(), window, None);
            let answers = gather(&self.roster, &lineup.replicas, bodies, &route, &decoder, window);
            let Some(answers) = answers.await else { continue };

            let decoded = self.decode(decoder, answers, window, functions.start).await?;
            self.roster.blame(decoded.liars.iter().map(|&place| lineup.replicas[place]))?;
            self.zero_past_end.fetch_and(decoded.zero_past_end, Relaxed);
            self.advance(decoded.results.iter().map(|result| result.len() as u64).sum());
            return Ok(());
        }
    }

    /// The body of each replica's query, and what decodes their answers.
    async fn plan(
        &self,
        lineup: &Lineup,
        window: Window,
        which: Range<usize>,
    ) -> Result<(Vec<Vec<u8>>, Decoder)> {
        let scheme = lineup.estimate.scheme;
        let setting = lineup.workload.setting;
        let functions = self.functions.clone();
        let name = self.version.name.clone();
        let id = self.version.id();
        blocking(move || {
            let plan = Plan::new(scheme, &setting, &functions.vectors(which, &setting)?)?;
            let mut bodies = Vec::new();
            for rows in plan.shares {
                bodies.push(Query::new(&*name, id, window, rows).encode()?);
            }
            Ok((bodies, plan.decoder))
        })
        .await
    }

    /// Decodes `answers` into the spool, as the results from `first` on.
    async fn decode(
        &self,
        decoder: Decoder,
        answers: Answers,
        window: Window,
        first: usize,
    ) -> Result<Decoded> {
        let spool = self.spool.clone();
        let offset = window.offset * self.roster.workload().setting.field.answer_bytes() as u64;
        blocking(move || {
            let answers: Vec<_> = answers.iter().map(Option::as_deref).collect();
            let decoded = decoder.decode(window, &answers)?;
            for (function, result) in (first..).zip(&decoded.results) {
                spool.write(function, offset, result)?;
            }
            Ok(decoded)
        })
        .await
    }

    fn advance(&self, bytes: u64) {
        let done = self.spooled_bytes.fetch_add(bytes, Relaxed) + bytes;
        self.version.client.progress(Stage::Retrieving, done, self.spool.total_bytes());
    }

    fn report(&self) -> Result<Report> {
        let Lineup { workload, estimate, .. } = self.roster.lineup()?;
        let functions = self.functions.count();
        Ok(Report {
            version: self.version.id(),
            field: workload.setting.field,
            scheme: estimate.scheme,
            replicas: workload.setting.replicas,
            functions,
            layers: estimate.shape.layers,
            rows: estimate.shape.rows,
            rate: estimate.shape.rate(),
            capacity: workload.setting.capacity(),
            setup_bytes: self.version.setup_bytes,
            sent_bytes: self.roster.sent_bytes.load(Relaxed),
            received_bytes: self.roster.received_bytes.load(Relaxed),
            bound_bytes: workload.bound_bytes() * functions as u64,
            dataset_bytes: workload.total_bytes,
            faulty: self.roster.faulty(),
            warnings: self.roster.warnings(),
        })
    }
}
