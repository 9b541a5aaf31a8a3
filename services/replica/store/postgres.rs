//! Connections to PostgreSQL that never wait for ever.
//!
//! In a failover, open connections may go silent without being closed, and sqlx would wait on them
//! without end. A plain deadline will not do, since a statement may rightly take long, as when it
//! waits for a lock. So each stage has a bound of its own:
//!
//! 1. A connection that leaves the pool must promptly say which server process is behind it. If it
//!    does not, it is dropped, and the idle ones with it.
//! 2. While a statement runs long, new connections ask the server whether that process is at work.
//!    If several in a row cannot confirm it, the statement is given up.
//! 3. A connection that cannot promptly go back to the pool is dropped.
//!
//! A process that waits for its client may also be in the midst of a slow transfer, and the server
//! cannot say which. A node takes that for silence, since it must recover soon. A pool that
//! allows slow links gives up only once the process is gone or the server is out of reach.

use std::{io, iter, sync::Arc, time::Duration};

use sqlx::{
    Connection, Executor, PgConnection, PgPool, Postgres,
    pool::PoolConnection,
    postgres::{PgConnectOptions, PgPoolOptions},
};
use tokio::{
    sync::Mutex,
    time::{sleep, timeout},
};

/// Has PostgreSQL give up on a node whose machine is gone within a minute, and so free its locks.
const KEEPALIVE: &str = "SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 10; \
                         SET tcp_keepalives_count = 3; SET tcp_user_timeout = 50000";

/// Whether a process waits for its client. There is no row if it is gone.
const WAITS_FOR_CLIENT: &str = "SELECT wait_event_type IS NOT DISTINCT FROM 'Client' \
                                FROM pg_stat_activity WHERE pid = $1 AND usename = session_user";

/// The time for one exchange that costs the server nothing.
const PROMPTLY: Duration = Duration::from_secs(2);

/// The pause before each inquiry after a statement, and the time that the inquiry may take.
const INQUIRY: Duration = Duration::from_secs(5);
const MOST_DOUBTS: u32 = 3;

#[derive(Clone)]
pub struct Pool {
    connections: PgPool,
    /// How long to wait for a connection.
    patience: Duration,
    /// Held during an inquiry, so that all of them together take one connection.
    inquiring: Arc<Mutex<()>>,
    pub allows_slow_links: bool,
}

/// A connection out of its pool. Dropping it rolls back any transaction.
pub struct Lease {
    /// There is none only once this is being dropped.
    connection: Option<PoolConnection<Postgres>>,
    watch: Watch,
    is_in_transaction: bool,
}

/// Looks after the server process behind one connection.
pub struct Watch {
    pool: Pool,
    process: i32,
}

impl Pool {
    pub fn new(options: &PgConnectOptions, size: u32, patience: Duration) -> Self {
        let connections = PgPoolOptions::new()
            .max_connections(size)
            .acquire_timeout(patience)
            .test_before_acquire(false)
            .after_connect(|db, _| Box::pin(async { keep_alive(db).await }))
            .connect_lazy_with(options.clone());
        Self { connections, patience, inquiring: Arc::default(), allows_slow_links: false }
    }

    /// A connection that has just been heard from.
    pub async fn lease(&self) -> sqlx::Result<Lease> {
        let leasing = timeout(self.patience, self.first_to_reply());
        leasing.await.unwrap_or(Err(sqlx::Error::PoolTimedOut))
    }

    /// A live connection, in the transaction that the statement `begin` starts.
    pub async fn begin(&self, begin: &'static str) -> sqlx::Result<Lease> {
        let mut lease = self.lease().await?;
        // Set first, in case this is cancelled when the statement is already on its way.
        lease.is_in_transaction = true;
        lease.execute(begin).await?;
        Ok(lease)
    }

    async fn first_to_reply(&self) -> sqlx::Result<Lease> {
        loop {
            let mut lease = Lease {
                connection: Some(self.connections.acquire().await?),
                watch: Watch { pool: self.clone(), process: 0 },
                is_in_transaction: false,
            };
            let (db, _) = lease.parts();
            if let Ok(watch) = self.watch(db).await {
                lease.watch = watch;
                return Ok(lease);
            }
            lease.discard();
            self.discard_idle();
        }
    }

    /// After a failover they are all silent, and to try each in turn would fail many requests.
    fn discard_idle(&self) {
        let idle = iter::from_fn(|| self.connections.try_acquire());
        for connection in idle.take(self.connections.num_idle()) {
            drop(connection.detach());
        }
    }

    /// Starts to look after `db`, which is a connection to this pool's server.
    pub async fn watch(&self, db: &mut PgConnection) -> sqlx::Result<Watch> {
        let asking = sqlx::query_scalar("SELECT pg_backend_pid()").fetch_one(db);
        let process = timeout(PROMPTLY, asking).await.map_err(|_| silence())??;
        Ok(Watch { pool: self.clone(), process })
    }

    /// Says goodbye on each connection, for as long as that goes promptly.
    pub async fn close(&self) {
        let _ = timeout(PROMPTLY, self.connections.close()).await;
    }
}

impl Lease {
    /// The connection, and the watch that everything done with it must go through.
    pub fn parts(&mut self) -> (&mut PgConnection, &Watch) {
        (self.connection.as_mut().expect("it is not being dropped"), &self.watch)
    }

    /// Runs a statement that has no values.
    pub async fn execute(&mut self, sql: &'static str) -> sqlx::Result<()> {
        let (db, watch) = self.parts();
        watch.over(db.execute(sql)).await.map(drop)
    }

    pub async fn commit(mut self) -> sqlx::Result<()> {
        if self.is_in_transaction {
            self.execute("COMMIT").await?;
            self.is_in_transaction = false;
        }
        Ok(())
    }

    /// Closes the socket without a word, and frees its place in the pool.
    fn discard(mut self) {
        drop(self.connection.take().map(PoolConnection::detach));
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take() {
            tokio::spawn(give_back(connection, self.is_in_transaction));
        }
    }
}

async fn give_back(mut connection: PoolConnection<Postgres>, is_in_transaction: bool) {
    if is_in_transaction {
        let rolled_back = timeout(PROMPTLY, connection.execute("ROLLBACK")).await;
        if !matches!(rolled_back, Ok(Ok(_))) {
            return drop(connection.detach());
        }
    }
    // This is what dropping it would do, with no bound on the ping that it starts with.
    let _ = timeout(PROMPTLY, connection.return_to_pool()).await;
}

impl Watch {
    /// Runs `work` on the connection, unless that goes silent.
    pub async fn over<T, E: From<sqlx::Error>>(
        &self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        tokio::select! {
            biased;
            outcome = work => outcome,
            () = self.until_silent() => Err(silence().into()),
        }
    }

    async fn until_silent(&self) {
        let mut doubts = 0;
        while doubts < MOST_DOUBTS {
            sleep(INQUIRY).await;
            // Boxed, or every statement would carry the state of a new connection.
            match timeout(INQUIRY, Box::pin(self.is_at_work())).await {
                Ok(Ok(true)) => doubts = 0,
                _ => doubts += 1,
            }
        }
    }

    async fn is_at_work(&self) -> sqlx::Result<bool> {
        let _turn = self.pool.inquiring.lock().await;
        let mut db = PgConnection::connect_with(&self.pool.connections.connect_options()).await?;
        let inquiry = sqlx::query_scalar(WAITS_FOR_CLIENT).bind(self.process);
        let waits: Option<bool> = inquiry.fetch_optional(&mut db).await?;
        db.close().await?;
        Ok(waits.is_some_and(|waits| !waits || self.pool.allows_slow_links))
    }
}

pub async fn keep_alive(db: &mut PgConnection) -> sqlx::Result<()> {
    db.execute(KEEPALIVE).await.map(drop)
}

fn silence() -> sqlx::Error {
    io::Error::new(io::ErrorKind::TimedOut, "the connection has gone silent").into()
}
