//! The upload of one version to one replica: offer its outline, send what is missing, repeat.

use std::{
    ops::Range,
    sync::{Arc, Mutex},
};

use blindsum_core::{
    Digest,
    internal::{Contents, Description},
    protocol::{Ability, Info},
    upload::{self, CHUNK_BYTES, FRAME_BYTES, Outline},
};
use futures_util::{StreamExt, stream};
use serde::Deserialize;

use super::{
    round::{Round, Tally},
    supply::Supply,
};
use crate::{
    Client, Failure, Result, Warning,
    client::{Condition, Link, limit},
    failure::Cause,
    internal::remedy::Remedy,
};

/// Pages, chunks and the commit take three. The rest allow for a prune or a restart in between.
const ROUNDS: usize = 8;
const BATCH_BYTES: u64 = 16 << 20;
/// The largest body that nginx takes unless it is told otherwise.
const PROXY_BYTES: usize = 1 << 20;
/// A batch must have room for any one chunk.
const LEAST_BATCH_BYTES: usize = CHUNK_BYTES + FRAME_BYTES;
/// One batch is read and sent while the replica writes another.
const IN_FLIGHT: usize = 2;

/// The outer error is this machine's, and stops everything. The inner one is one replica's.
pub(super) type Outcome = Result<Result<(), Failure>>;

/// Runs of positions among chunks or pages, in ascending order.
type Runs = Vec<Range<u64>>;

/// The reply to an offer. It is flat, since a tagged enum is first parsed into a tree many times its size.
#[derive(Deserialize)]
struct Progress {
    state: String,
    upload: Option<Digest>,
    #[serde(default)]
    missing: Runs,
    /// The share of the replica's disk that only replaced versions need, where that is most of it.
    history_percent: Option<u8>,
}

pub(super) struct Upload<'a> {
    client: &'a Client,
    dataset: &'a str,
    contents: Arc<Contents>,
    outline: Outline,
    supply: &'a Supply<'a>,
    tally: Mutex<Tally>,
}

impl<'a> Upload<'a> {
    pub fn new(
        client: &'a Client,
        dataset: &'a str,
        contents: Arc<Contents>,
        supply: &'a Supply<'a>,
    ) -> Self {
        let outline = contents.outline().0;
        Self { client, dataset, contents, outline, supply, tally: Mutex::default() }
    }

    /// The bytes of the chunks that have been sent, to all replicas together.
    pub fn sent_bytes(&self) -> u64 {
        self.tally.lock().unwrap().sent
    }

    /// Makes the version current on one replica. It refuses unless it meets any `condition`.
    pub async fn to(&self, link: &Link, info: &Info, condition: Option<Condition>) -> Outcome {
        if let Some(what) = beyond(info, self.contents.description()) {
            let release = &info.release;
            return Ok(Err(link.failure(format!(
                "runs release {release:.20}, which cannot hold {what}; ask its operator to upgrade"
            ))));
        }
        let path = format!("/datasets/{}/uploads", self.dataset);
        // Batches in flight stay a small part of a dataset, which may itself be in memory.
        let share = (self.contents.dimensions().total_bytes() / 16).clamp(1 << 20, BATCH_BYTES);
        let mut batch_bytes = info.limits.body_bytes.min(share) as usize;
        let mut rounds = 0;
        while rounds < ROUNDS {
            let offer = link.post_json(&path, &self.outline).on_condition(condition).patient();
            let sent = match offer.json::<Progress>(limit::UPLOAD).await {
                Err(failure) if failure.cause == Cause::TooLargeForProxy => {
                    return Ok(Err(failure));
                }
                Err(failure) => Err(failure),
                Ok(progress) if progress.state == "committed" => {
                    self.warn_of_history(link, progress.history_percent);
                    return Ok(Ok(()));
                }
                Ok(progress) => self.send_missing(link, progress, batch_bytes).await?,
            };
            match sent.as_ref().map_err(|failure| failure.cause) {
                Ok(()) | Err(Cause::UnknownUpload) => rounds += 1,
                Err(Cause::TooLargeForProxy) if batch_bytes > LEAST_BATCH_BYTES => {
                    batch_bytes = smaller(batch_bytes);
                }
                Err(_) => return Ok(sent),
            }
        }
        Ok(Err(link.failure("keeps losing chunks").advise(Remedy::CheckDatabase)))
    }

    fn warn_of_history(&self, link: &Link, percent: Option<u8>) {
        let Some(percent) = percent else { return };
        let fact = format!("replaced versions take {percent}% of its database");
        self.client.warn(&[Warning::About(link.failure(fact).advise(Remedy::Retain))]);
    }

    async fn send_missing(&self, link: &Link, progress: Progress, batch_bytes: usize) -> Outcome {
        let Progress { state, upload, missing, .. } = progress;
        let upload = upload.filter(|_| is_ascending(&missing));
        let round = upload.map(|upload| Round::new(self.client, &self.tally, link, upload));
        match (state.as_str(), round) {
            ("needs-pages", Some(round)) => {
                Ok(self.send_pages(&round, &missing, batch_bytes).await)
            }
            ("needs-chunks", Some(round)) => self.send_chunks(&round, missing, batch_bytes).await,
            _ => Ok(Err(link.failure("asked for chunks in a way that makes no sense"))),
        }
    }

    async fn send_pages(
        &self,
        round: &Round<'_>,
        missing: &[Range<u64>],
        batch_bytes: usize,
    ) -> Result<(), Failure> {
        let (_, page_bytes) = self.contents.outline();
        let mut batches: Vec<Vec<u8>> = Vec::new();
        for (position, (hash, page)) in (0..).zip(self.outline.pages().zip(page_bytes)) {
            if !covers(missing, position) {
                continue;
            }
            if batches.last().is_none_or(|last| last.len() + page.len() + FRAME_BYTES > batch_bytes)
            {
                batches.push(Vec::new());
            }
            upload::put_chunk(batches.last_mut().expect("just pushed"), hash, page);
        }
        round.expect(batches.iter().map(Vec::len).sum());
        for batch in batches {
            round.send(batch).await?;
        }
        Ok(())
    }

    async fn send_chunks(&self, round: &Round<'_>, missing: Runs, batch_bytes: usize) -> Outcome {
        let (batches, bytes) = self.batches(missing, batch_bytes);
        round.expect(bytes);
        let sends = stream::iter(batches).map(|runs| self.send_batch(round, runs));
        let mut sends = sends.buffered(IN_FLIGHT);
        while let Some(outcome) = sends.next().await {
            if !matches!(outcome, Ok(Ok(()))) {
                return outcome;
            }
        }
        Ok(Ok(()))
    }

    async fn send_batch(&self, round: &Round<'_>, runs: Runs) -> Outcome {
        let chunks = runs.into_iter().flat_map(|run| self.contents.chunks_at(run)).collect();
        Ok(match self.supply.batch(chunks).await? {
            Ok(batch) => round.send(batch).await,
            Err(source) => {
                Err(round.link.failure(format!("no replica can supply its chunks ({source})")))
            }
        })
    }

    /// Cuts runs of positions into batches that fit a request. Also gives their size together.
    fn batches(&self, runs: Runs, batch_bytes: usize) -> (Vec<Runs>, usize) {
        let mut batches = Vec::new();
        let mut room = 0;
        let mut total = 0;
        for chunk in runs.into_iter().flat_map(|run| self.contents.chunks_at(run)) {
            let bytes = chunk.size + FRAME_BYTES;
            if bytes > room {
                batches.push(Runs::new());
                room = batch_bytes.max(bytes);
            }
            room -= bytes;
            total += bytes;
            upload::extend_runs(batches.last_mut().expect("just pushed"), chunk.position);
        }
        (batches, total)
    }
}

/// The size to try after a proxy has refused batches of `refused` bytes.
fn smaller(refused: usize) -> usize {
    if refused > PROXY_BYTES { PROXY_BYTES } else { (refused / 2).max(LEAST_BATCH_BYTES) }
}

/// Keeps a hostile replica from asking for the same chunks without end.
fn is_ascending(runs: &[Range<u64>]) -> bool {
    runs.iter().flat_map(|run| [run.start, run.end]).is_sorted()
}

fn covers(runs: &[Range<u64>], position: u64) -> bool {
    let ended = runs.partition_point(|run| run.end <= position);
    runs.get(ended).is_some_and(|run| run.contains(&position))
}

/// What a replica with this `info` would need to hold for `description`, and cannot.
fn beyond(info: &Info, description: &Description) -> Option<&'static str> {
    let Description::Header(header) = description else { return None };
    if !info.can(Ability::Records) {
        return Some("records");
    }
    let keying = &header.layout().keying;
    if keying.seal().is_some() && !info.can(Ability::Sealed) {
        return Some("sealed records");
    }
    (keying.key_type().is_some() && !info.can(Ability::KeyTypes))
        .then_some("records with a key type")
}
