//! One scan: every slab that its layers touch, first those in memory and then the rest.
//!
//! Which slabs those are depends on the window and the layers, never on a coefficient.

use std::{collections::BTreeSet, sync::Arc};

use blindsum_core::{Query, Scan, Slab};
use futures_util::{StreamExt, stream};
use rayon::prelude::*;
use tokio::sync::oneshot;
use tokio_util::task::AbortOnDropHandle;

use super::{Engine, Job, Version};
use crate::replica::{Error, Result, blocking};

/// Splitting a scan over threads costs a copy of the answers each, so each must have this many
/// times their size to read.
const WORTH_A_THREAD: u64 = 32;

/// Slabs, each with the index of its first file.
type Slabs = Vec<(usize, Arc<Slab>)>;

/// The state of a scan, which goes to the compute pool and back.
struct Progress {
    jobs: Vec<Job>,
    /// One for each thread that has had a part so far.
    scans: Vec<Scan>,
}

impl Engine {
    pub(super) async fn run(self: Arc<Self>, jobs: Vec<Job>, threads: usize) {
        let mut progress = Some(Progress { jobs, scans: Vec::new() });
        let outcome = self.scan(&mut progress, threads).await;
        let Some(Progress { jobs, scans }) = progress else { return };
        if let Err(error) = outcome {
            return jobs.into_iter().for_each(|job| drop(job.reply.send(Err(error.clone()))));
        }
        let kernel = self.kernel;
        let reply = move || {
            let merged = scans.into_iter().reduce(|mut all, scan| {
                all.merge(scan);
                all
            });
            let answers = merged.unwrap_or_else(|| Scan::new(kernel, queries(&jobs))).finish();
            jobs.into_iter()
                .zip(answers)
                .for_each(|(job, answer)| drop(job.reply.send(Ok(answer))));
        };
        self.threads.spawn(reply);
    }

    async fn scan(self: &Arc<Self>, progress: &mut Option<Progress>, threads: usize) -> Result<()> {
        let jobs = &progress.as_ref().expect("given one").jobs;
        let version = jobs[0].version.clone();
        for stripe in stripes(&version, jobs) {
            if version.known_parts(stripe).is_none() {
                let version = version.clone();
                blocking(move || Ok(version.parts(stripe).len())).await?;
            }
            let (mut resident, mut absent) = (Vec::new(), Vec::new());
            for part in version.parts(stripe) {
                match self.cache.get(part.key) {
                    Some(slab) => resident.push((part.files.start, slab)),
                    None => absent.push(part.clone()),
                }
            }
            let offset = stripe as u64 * version.stripe_bytes;
            self.add(progress, offset, resident, threads).await?;

            let loads = stream::iter(absent).map(|part| {
                let (engine, version, first) = (self.clone(), version.clone(), part.files.start);
                AbortOnDropHandle::new(tokio::spawn(async move {
                    (first, engine.load(version, part).await)
                }))
            });
            let mut loads = loads.buffer_unordered(3);
            while let Some(finished) = loads.next().await {
                let (first, loaded) = finished.map_err(Error::internal)?;
                let loaded = loaded?;
                self.add(progress, offset, vec![(first, loaded.slab.clone())], 1).await?;
                self.recycle(loaded);
            }
        }
        Ok(())
    }

    /// Scans `slabs` on the compute pool. It fails if every reader has hung up.
    async fn add(
        &self,
        slot: &mut Option<Progress>,
        offset: u64,
        slabs: Slabs,
        threads: usize,
    ) -> Result<()> {
        let Some(mut progress) = slot.take_if(|_| !slabs.is_empty()) else { return Ok(()) };
        let (kernel, (sender, receiver)) = (self.kernel, oneshot::channel());
        self.threads.spawn(move || {
            let Progress { jobs, scans } = &mut progress;
            let data: u64 = slabs.iter().map(|(_, slab)| slab.memory() as u64).sum();
            let answers: u64 = jobs.iter().map(|job| job.query.answer_bytes()).sum();
            let threads =
                threads.min((data / answers.max(1 << 16) / WORTH_A_THREAD) as usize).max(1);
            scans.resize_with(threads.max(scans.len()), || Scan::new(kernel, queries(jobs)));

            let owned = slabs;
            let slabs: Vec<_> = owned.iter().map(|(first, slab)| (*first, &**slab)).collect();
            let abandoned = || jobs.iter().all(|job| job.reply.is_closed());
            let shares = slabs.par_chunks(slabs.len().div_ceil(threads));
            shares.zip(scans).for_each(|(slabs, scan)| scan.add(offset, slabs, &abandoned));
            // The loader may want their memory as soon as it hears back.
            drop(owned);
            if !abandoned() {
                let _ = sender.send(progress);
            }
        });
        *slot = Some(receiver.await.map_err(Error::internal)?);
        Ok(())
    }
}

fn queries(jobs: &[Job]) -> Vec<Arc<Query>> {
    jobs.iter().map(|job| job.query.clone()).collect()
}

/// The stripes that any term reaches into.
fn stripes(version: &Version, jobs: &[Job]) -> BTreeSet<usize> {
    let mut stripes = BTreeSet::new();
    for Job { query, .. } in jobs {
        let layers: BTreeSet<_> =
            (0..query.rows.count()).flat_map(|row| query.rows.row(row)).map(|t| t.0).collect();
        for span in
            layers.into_iter().map(|layer| query.layer_span(layer)).filter(|s| !s.is_empty())
        {
            let size = version.stripe_bytes;
            stripes.extend((span.start / size) as usize..span.end.div_ceil(size) as usize);
        }
    }
    stripes
}
