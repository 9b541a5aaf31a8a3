//! Sends the batches that one reply of a replica asked for, and keeps the count of progress.

use std::sync::{
    Mutex,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use blindsum_core::Digest;

use crate::{
    Client, Failure, Stage,
    client::{Link, limit},
};

/// Bytes for all replicas together.
#[derive(Default)]
pub(super) struct Tally {
    pub sent: u64,
    needed: u64,
}

pub(super) struct Round<'a> {
    client: &'a Client,
    tally: &'a Mutex<Tally>,
    pub link: &'a Link,
    upload: Digest,
    unsent: AtomicU64,
}

impl<'a> Round<'a> {
    pub fn new(
        client: &'a Client,
        tally: &'a Mutex<Tally>,
        link: &'a Link,
        upload: Digest,
    ) -> Self {
        Self { client, tally, link, upload, unsent: AtomicU64::default() }
    }

    /// Counts `bytes` that are about to be sent.
    pub fn expect(&self, bytes: usize) {
        self.unsent.fetch_add(bytes as u64, Relaxed);
        self.count(0, bytes as u64);
    }

    pub async fn send(&self, batch: Vec<u8>) -> Result<(), Failure> {
        let bytes = batch.len() as u64;
        let path = format!("/uploads/{}/chunks", self.upload);
        self.link.post(&path, batch.into()).patient().bytes(limit::EMPTY).await?;
        self.unsent.fetch_sub(bytes, Relaxed);
        self.count(bytes, 0);
        Ok(())
    }

    fn count(&self, sent: u64, needed: u64) {
        let mut tally = self.tally.lock().unwrap();
        tally.sent += sent;
        tally.needed += needed;
        self.client.progress(Stage::Uploading, tally.sent, tally.needed);
    }
}

/// What a round leaves unsent is counted again by the next.
impl Drop for Round<'_> {
    fn drop(&mut self) {
        if let Ok(mut tally) = self.tally.lock() {
            tally.needed -= *self.unsent.get_mut();
        }
    }
}
