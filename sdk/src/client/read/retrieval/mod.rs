//! Walks every window of every shard of a version: plans, sends, decodes and spools, and then runs the check.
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

use blindsum_core::{Query, Shard, Window};
use futures_util::{StreamExt, TryStreamExt, stream};

use super::{
    check::Check, report::Report, retrieved::Retrieved, spool::Spool, version::OpenVersion,
};
use crate::{
    Error, Result, Stage,
    client::blocking,
    scheme::{Decoded, Decoder, Plan, Setting},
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
    let workload = functions.workload(version)?;
    let results = functions.units() * workload.sums_in_unit() as usize;
    let spool_folder = spool_folder.or(version.client.options().spool_folder.as_deref());
    let spool = Arc::new(Spool::new(results, workload.result_bytes(), spool_folder)?);
    let retrieval = Retrieval {
        version,
        roster: Roster::new(version, workload),
        functions: functions.into(),
        spool: spool.clone(),
        spooled_bytes: AtomicU64::new(0),
        zero_past_end: AtomicBool::new(true),
    };
    let at_first = retrieval.roster.lineup();
    let walked = retrieval.walk().await;
    version.client.hang_up().await;
    walked?;
    // The last steps can each lose another replica, and so leave too few, yet all succeed.
    let report = retrieval.report(retrieval.roster.lineup().or(at_first)?);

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

/// What one query to each replica covers.
#[derive(Clone)]
struct Step {
    window: Window,
    shard: Shard,
    units: Range<usize>,
}

impl Retrieval<'_> {
    /// Takes every step, a few at a time.
    async fn walk(&self) -> Result<()> {
        let workload = self.roster.workload();
        let count = self.functions.units();
        let pace = Pace::new(self.version, &self.roster, count)?;
        let mut steps = Vec::new();
        for window in Window::walk(workload.padded_length, pace.window_length) {
            for first in (0..count).step_by(pace.units_in_query) {
                let units = first..count.min(first + pace.units_in_query);
                steps.extend(workload.shards().map(|shard| Step {
                    window,
                    shard,
                    units: units.clone(),
                }));
            }
        }
        self.advance(0);
        let steps = stream::iter(steps).map(|step| self.take(step));
        steps.buffer_unordered(pace.queries_in_flight).try_collect().await
    }

    /// Each attempt at a step has a plan of its own, so no replica ever gets a second share of one.
    async fn take(&self, step: Step) -> Result<()> {
        let window = step.window;
        let route =
            self.version.dimensions.route(self.version.id(), window, self.named(step.shard));
        loop {
            let lineup = self.roster.lineup()?;
            let (bodies, decoder) = self.plan(&lineup, step.clone()).await?;
            let answers = gather(&self.roster, &lineup.replicas, bodies, &route, &decoder, window);
            let Some(answers) = answers.await else { continue };

            let decoded = self.decode(decoder, answers, step).await?;
            self.roster.blame(decoded.liars.iter().map(|&place| lineup.replicas[place]))?;
            self.zero_past_end.fetch_and(decoded.zero_past_end, Relaxed);
            self.advance(decoded.results.iter().map(|result| result.len() as u64).sum());
            return Ok(());
        }
    }

    /// `shard`, unless it is the only one, which a query need not name.
    fn named(&self, shard: Shard) -> Option<Shard> {
        (self.shard_count() > 1).then_some(shard)
    }

    fn shard_count(&self) -> usize {
        self.roster.workload().shards().len()
    }

    /// The body of each replica's query, and what decodes their answers.
    async fn plan(&self, lineup: &Lineup, step: Step) -> Result<(Vec<Vec<u8>>, Decoder)> {
        let Step { window, shard, units } = step;
        let scheme = lineup.estimate.scheme;
        let whole = lineup.workload.setting;
        let named_shard = self.named(shard);
        let functions = self.functions.clone();
        let name = self.version.name.clone();
        let id = self.version.id();
        blocking(move || {
            let split = functions.split(units.start);
            let sums = split.map_or(1, |split| split.groups as usize);
            let vectors = functions.vectors(units, whole.field, whole.files, shard)?;
            let setting = Setting { files: shard.files, ..whole };
            let plan = Plan::of_part(scheme, &setting, &vectors, sums)?;
            let mut bodies = Vec::new();
            for rows in plan.shares {
                let mut query = Query::new(&*name, id, window, rows);
                query.split = split;
                query.shard = named_shard;
                bodies.push(query.encode()?);
            }
            Ok((bodies, plan.decoder))
        })
        .await
    }

    /// Decodes `answers` into the spool. A result is the sum of what each shard gives.
    async fn decode(&self, decoder: Decoder, answers: Answers, step: Step) -> Result<Decoded> {
        let workload = self.roster.workload();
        let field = workload.setting.field;
        let first = step.units.start * workload.sums_in_unit() as usize;
        let offset = step.window.offset * field.answer_bytes() as u64;
        let window_bytes = step.window.length as usize * field.answer_bytes();
        let is_sharded = self.shard_count() > 1;
        let spool = self.spool.clone();
        blocking(move || {
            let answers: Vec<_> = answers.iter().map(Option::as_deref).collect();
            let decoded = decoder.decode(step.window, &answers)?;
            let sums = decoded.results.iter().flat_map(|sums| sums.chunks(window_bytes));
            for (result, sum) in (first..).zip(sums) {
                if is_sharded {
                    spool.add(field, result, offset, sum)?;
                } else {
                    spool.write(result, offset, sum)?;
                }
            }
            Ok(decoded)
        })
        .await
    }

    fn advance(&self, bytes: u64) {
        let done = self.spooled_bytes.fetch_add(bytes, Relaxed) + bytes;
        let total = self.spool.total_bytes() * self.shard_count() as u64;
        self.version.client.progress(Stage::Retrieving, done, total);
    }

    fn report(&self, Lineup { workload, estimate, .. }: Lineup) -> Report {
        let functions = self.functions.count();
        Report {
            version: self.version.id(),
            field: workload.setting.field,
            scheme: estimate.scheme,
            replicas: workload.setting.replicas,
            functions,
            groups: workload.groups,
            shards: self.shard_count(),
            layers: estimate.shape.layers,
            rows: estimate.shape.rows,
            rate: estimate.shape.rate(),
            capacity: workload.setting.capacity(),
            setup_bytes: self.version.setup_bytes,
            sent_bytes: self.roster.sent_bytes.load(Relaxed),
            received_bytes: self.roster.received_bytes.load(Relaxed),
            bound_bytes: workload.bound_bytes() * functions as u64,
            dataset_bytes: workload.total_bytes,
            asked: self.roster.asked(),
            faulty: self.roster.faulty(),
            warnings: self.roster.warnings(),
        }
    }
}
