//! The benchmark's datasets, and the replica's own engine over them.

use std::sync::{Arc, LazyLock};

use blindsum::replica::{
    engine::{Engine, Version},
    sharing::{Buffers, Party},
    store::{Location, Missing, Store},
};
use blindsum_core::{Digest, Field, Kernel, Query, Rows, Slab, Vector, Window, protocol::Limits};
use blindsum_sdk::Files;
use bytes::Bytes;
use tokio::runtime::Runtime;

use crate::common::{Cluster, MIB, Replica, noise};

pub const GIB: usize = 1024 * MIB;

static NOISE: LazyLock<Bytes> = LazyLock::new(|| noise(1, GIB + 2 * MIB).into());

/// Files of noise in which no two chunks are the same, even past the first gibibyte.
pub fn files(count: usize, size: usize) -> Vec<(String, Bytes)> {
    let start = |n: usize| n * size % GIB + n * size / GIB;
    (0..count).map(|n| (format!("{n:07}"), NOISE.slice(start(n)..start(n) + size))).collect()
}

/// Replica processes that hold such files as the dataset `d`.
pub fn stocked(
    runtime: &Runtime,
    replicas: usize,
    flags: &[&str],
    count: usize,
    size: usize,
) -> (Cluster, Digest) {
    let cluster = Cluster::of((0..replicas).map(|_| Replica::start(flags)).collect());
    let published =
        runtime.block_on(cluster.client().publish("d", Files::from_iter(files(count, size))));
    (cluster, published.unwrap().version)
}

/// A query of `rows` rows over one layer: the whole of every file.
pub fn query(
    version: Digest,
    field: Field,
    (count, size): (usize, usize),
    rows: usize,
    zero: bool,
) -> Query {
    let mut all = Rows::new(field, count, 1);
    for _ in 0..rows {
        let element = |_| if zero { 0 } else { rand::random_range(0..field.order()) };
        all.push([(
            0,
            &Vector::from_elements(field, &(0..count).map(element).collect::<Vec<_>>()).unwrap(),
        )]);
    }
    Query::new("d", version, Window::new(0, (size / field.stored_bytes()) as u64), all)
}

/// An engine with one scan thread, and all of a replica's dataset in its cache.
pub struct Warm<'a> {
    runtime: &'a Runtime,
    engine: Arc<Engine>,
    version: Arc<Version>,
}

impl<'a> Warm<'a> {
    pub fn new(runtime: &'a Runtime, replica: &Replica, version: Digest, kernel: Kernel) -> Self {
        let store = runtime
            .block_on(Store::open(&Location::Sqlite(replica.database()), Missing::Refuse))
            .unwrap();
        let mut limits = Limits::default();
        limits.scans = 1;
        let engine = Engine::new(
            store,
            kernel,
            11 * GIB as u64,
            None,
            &limits,
            Buffers::new(11 * GIB as u64),
        );
        let warm = Self {
            runtime,
            version: runtime.block_on(engine.version("d", version)).unwrap(),
            engine,
        };
        warm.scanner(warm.version.dimensions().kind().field(), 1, false)();
        warm
    }

    pub fn slabs(&self) -> Vec<Arc<Slab>> {
        self.engine.resident(&self.version)
    }

    pub fn query(&self, field: Field, rows: usize, zero: bool) -> Arc<Query> {
        let dimensions = self.version.dimensions();
        query(
            self.version.contents.description().version(),
            field,
            (dimensions.file_count(), dimensions.longest() as usize),
            rows,
            zero,
        )
        .into()
    }

    pub async fn answer(&self, query: &Arc<Query>) {
        self.engine.answer(Party::default(), self.version.clone(), query.clone()).await.unwrap();
    }

    /// Answers one such query at each call. The same bytes serve as the symbols of any field.
    pub fn scanner(&self, field: Field, rows: usize, zero: bool) -> impl Fn() {
        let query = self.query(field, rows, zero);
        move || self.runtime.block_on(self.answer(&query))
    }
}
