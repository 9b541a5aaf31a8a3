//! One scan: every slab that its layers touch, first those in memory and then the rest.
//!
//! The scan goes stripe by stripe. The slabs of a stripe that are in the cache are split among its
//! threads, each of which keeps sums of its own. The others are loaded a few at a time, and added
//! as they arrive, since a sum is the same in any order. At the end the threads' sums are merged,
//! and for records the buckets' proofs are added, which no slab holds.
//!
//! Which slabs are read depends on the window, the layers and the shard, never on a coefficient.

use std::{collections::BTreeSet, sync::Arc, thread};

use blindsum_core::{Kernel, Query, Scan, Slab, upload::Listing};
use futures_util::{StreamExt, stream};

use super::{
    Engine,
    error::{Error, Result},
    patched::Patched,
    queue::{Batch, Job},
    turns::Turns,
    version::{Part, Version},
};
use crate::replica::task::{self, blocking};

/// Splitting a scan over threads costs a copy of the answers each, so each must have this many
/// times their size to read.
const WORTH_A_THREAD: u64 = 32;

/// A split scan spends about three times as long on each byte, so fewer are worth a thread.
const WORTH_A_SPLIT_THREAD: u64 = 12;

/// Smaller answers count as this large, since waking a thread has a cost too.
const LEAST_ANSWER_BYTES: u64 = 1 << 16;

/// The slabs that one scan loads at once.
const LOADS_AT_ONCE: usize = 3;

/// Slabs, each with the index of its first file.
type Slabs = Vec<(usize, Arc<Slab>)>;

/// The state of a scan, which goes to a thread that may block, and back.
struct Progress {
    turns: Arc<Turns>,
    kernel: Kernel,
    jobs: Vec<Job>,
    /// One for each thread that has had a part so far.
    scans: Vec<Scan>,
}

impl Engine {
    pub(super) async fn run(self: Arc<Self>, Batch { jobs, threads }: Batch) {
        // The slot is empty while another thread has the state, and for good if it does not come back.
        let mut slot = Some(Progress {
            turns: self.turns.clone(),
            kernel: self.kernel,
            jobs,
            scans: Vec::new(),
        });
        let outcome = self.scan(&mut slot, threads).await;
        let Some(progress) = slot else { return };
        if let Err(error) = outcome {
            return progress.send_error(&error);
        }
        // The queries count as running until their answers are whole.
        for (job, answer) in blocking(move || progress.finish()).await.unwrap_or_default() {
            let _ = job.reply.send(Ok(answer));
        }
    }

    async fn scan(self: &Arc<Self>, slot: &mut Option<Progress>, threads: usize) -> Result<()> {
        let jobs = &slot.as_ref().expect("given one").jobs;
        let version = jobs[0].version.clone();
        let files = jobs[0].query.files();
        for stripe in stripes(&version, jobs) {
            if version.known_parts(stripe).is_none() {
                // The first call walks every file, which is too long for the async runtime.
                let version = version.clone();
                blocking(move || _ = version.parts(stripe)).await?;
            }
            let mut resident = Vec::new();
            let mut absent = Vec::new();
            for part in version.parts_among(stripe, &files) {
                match self.cache.get(part.key, &version.tenure) {
                    Some(patched) => resident.extend(placed(part.files.start, &patched)),
                    None => absent.push(part.clone()),
                }
            }
            let offset = version.offset_of(stripe);
            self.add(slot, offset, resident, threads).await?;
            self.load_and_add(slot, offset, &version, absent).await?;
        }
        Ok(())
    }

    /// Loads these parts of one stripe, and scans each as it arrives.
    async fn load_and_add(
        self: &Arc<Self>,
        slot: &mut Option<Progress>,
        offset: u64,
        version: &Arc<Version>,
        parts: Vec<Part>,
    ) -> Result<()> {
        let start_loading = |part| task::start(self.clone().load(version.clone(), part));
        let mut loads = stream::iter(parts).map(start_loading).buffer_unordered(LOADS_AT_ONCE);
        while let Some(finished) = loads.next().await {
            let loaded = finished??;
            let slabs = placed(loaded.first_file, &loaded.patched).collect();
            self.add(slot, offset, slabs, 1).await?;
            self.recycle(loaded);
        }
        Ok(())
    }

    /// Scans `slabs` away from the async runtime. It fails if every reader has hung up.
    async fn add(
        &self,
        slot: &mut Option<Progress>,
        offset: u64,
        slabs: Slabs,
        threads: usize,
    ) -> Result<()> {
        if slabs.is_empty() {
            return Ok(());
        }
        let mut progress = slot.take().ok_or(Error::ScanFailed)?;
        let adding = blocking(move || {
            progress.add(offset, &slabs, threads);
            // The loader may want their memory as soon as it hears back.
            drop(slabs);
            progress
        });
        let progress = adding.await.map_err(|_| Error::ScanFailed)?;
        if progress.jobs.iter().all(Job::is_abandoned) {
            return Err(Error::ScanFailed);
        }
        *slot = Some(progress);
        Ok(())
    }
}

impl Progress {
    /// Splits `slabs` among as many threads as they are worth, and adds each share to its sums.
    fn add(&mut self, offset: u64, slabs: &Slabs, most_threads: usize) {
        let threads = self.threads_worth(slabs).min(most_threads).max(1);
        while self.scans.len() < threads {
            self.scans.push(self.new_scan());
        }
        let slabs: Vec<_> = slabs.iter().map(|(first, slab)| (*first, slab.as_ref())).collect();
        let Self { turns, jobs, scans, .. } = self;
        let add_share = |(share, scan): (_, &mut Scan)| {
            let turn = turns.take(jobs[0].party);
            let between_slices = || {
                turn.pause();
                jobs.iter().all(Job::is_abandoned)
            };
            scan.add(offset, share, &between_slices);
        };
        let mut shares = slabs.chunks(slabs.len().div_ceil(threads)).zip(scans);
        let own = shares.next().expect("there is a slab");
        thread::scope(|scope| {
            for other in shares {
                scope.spawn(|| add_share(other));
            }
            add_share(own);
        });
    }

    fn threads_worth(&self, slabs: &Slabs) -> usize {
        let data_bytes: u64 = slabs.iter().map(|(_, slab)| slab.memory() as u64).sum();
        let answer_bytes: u64 = self.jobs.iter().map(|job| job.query.answer_bytes()).sum();
        let is_split = self.jobs[0].query.split.is_some();
        let worth = if is_split { WORTH_A_SPLIT_THREAD } else { WORTH_A_THREAD };
        (data_bytes / answer_bytes.max(LEAST_ANSWER_BYTES) / worth) as usize
    }

    fn new_scan(&self) -> Scan {
        let queries = self.jobs.iter().map(|job| job.query.clone()).collect();
        Scan::new(self.kernel, queries)
    }

    /// Each job that is still wanted, with its answer.
    fn finish(mut self) -> Vec<(Job, Vec<u8>)> {
        let turns = self.turns.clone();
        let turn = turns.take(self.jobs[0].party);
        // A window in which no file has data has had no scan, and its answers are zero.
        let mut merged = self.scans.pop().unwrap_or_else(|| self.new_scan());
        for scan in self.scans {
            merged.merge(scan);
        }
        let deals = merged.deals();
        let mut answered: Vec<_> = self.jobs.into_iter().zip(merged.finish()).collect();
        answered.retain(|(job, _)| !job.is_abandoned());
        for (job, answer) in &mut answered {
            match job.version.contents.listing() {
                Listing::Named(_) => {}
                Listing::Buckets(buckets) => {
                    buckets.add_proofs(self.kernel, &job.query, &deals, answer, &|| turn.pause());
                }
            }
        }
        answered
    }

    fn send_error(self, error: &Error) {
        for job in self.jobs {
            let _ = job.reply.send(Err(error.clone()));
        }
    }
}

/// The slabs that hold a part, each with the index of the part's first file.
fn placed(first_file: usize, patched: &Patched) -> impl Iterator<Item = (usize, Arc<Slab>)> {
    patched.slabs().map(move |slab| (first_file, slab.clone()))
}

/// The stripes that any term reaches into.
fn stripes(version: &Version, jobs: &[Job]) -> BTreeSet<usize> {
    let mut stripes = BTreeSet::new();
    for Job { query, .. } in jobs {
        for layer in layers(query) {
            stripes.extend(version.stripes_in(query.layer_span(layer)));
        }
    }
    stripes
}

/// The layers that any term of `query` names.
fn layers(query: &Query) -> BTreeSet<u32> {
    query.rows.term_layers().iter().copied().collect()
}
