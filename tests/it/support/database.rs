//! A database of either engine, with the commands that use it and a way in behind their backs.

use std::{
    process::Command,
    sync::{Arc, Weak},
    thread,
};

use sqlx::{
    AssertSqlSafe, Connection, PgConnection, Row, SqliteConnection, raw_sql,
    sqlite::SqliteConnectOptions,
};
use tempfile::TempDir;

use super::{Postgres, Ran, Replica, assert_contains, blindsum, run};

#[derive(Clone, Copy, PartialEq)]
pub enum Engine {
    Sqlite,
    Postgres,
}

pub struct Database {
    /// What `--db` takes.
    pub location: String,
    pub server: Option<Postgres>,
    pub folder: TempDir,
}

impl Database {
    /// A place for a replica, with nothing there yet.
    pub fn new(engine: Engine) -> Self {
        let folder = TempDir::new().unwrap();
        let server = (engine == Engine::Postgres).then(Postgres::start);
        let file = folder.path().join("replica.db").display().to_string();
        let location = server.as_ref().map_or(file, |server| server.url("sslmode=disable"));
        Self { location, server, folder }
    }

    /// Starts a node over it.
    pub fn serve(&self, flags: &[&str]) -> Replica {
        Replica::start(&[&["--db", &self.location], flags].concat())
    }

    /// An operator's command, such as `check --data`.
    pub fn command(&self, line: &str) -> Command {
        let mut command = blindsum(self.folder.path());
        command.args(line.split(' ')).args(["--db", &self.location]);
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        run(&mut self.command(line))
    }

    #[track_caller]
    pub fn assert_sound(&self) {
        assert_contains(self.run("check --data").ok().text(), "every file matches its hash");
    }

    /// Has two operators run `line` over and over, each at least once, until `work` is done.
    pub async fn repeating<T>(&self, line: &str, work: impl Future<Output = T>) -> T {
        // It is dropped by a panic too.
        let working = Arc::new(());
        let repeat = |mut command: Command, working: Weak<()>| loop {
            run(&mut command).ok();
            if working.strong_count() == 0 {
                break;
            }
        };
        let start_operator = || {
            let command = self.command(line);
            let working = Arc::downgrade(&working);
            thread::spawn(move || repeat(command, working))
        };
        let operators = [start_operator(), start_operator()];
        let outcome = work.await;
        drop(working);
        operators.into_iter().for_each(|operator| operator.join().unwrap());
        outcome
    }

    /// Runs statements, and returns the first column of what they select, which must be text.
    pub async fn sql(&self, sql: &str) -> Vec<String> {
        macro_rules! on {
            ($connecting:expr) => {{
                let mut db = $connecting.await.unwrap();
                let rows = raw_sql(AssertSqlSafe(sql)).fetch_all(&mut db).await.unwrap();
                db.close().await.unwrap();
                rows.iter().map(|row| row.get(0)).collect()
            }};
        }
        let file = SqliteConnectOptions::new().filename(&self.location).create_if_missing(true);
        match self.server {
            Some(_) => on!(PgConnection::connect(&self.location)),
            None => on!(SqliteConnection::connect_with(&file)),
        }
    }

    /// The value of `SELECT expression FROM source`.
    pub async fn number(&self, expression: &str, source: &str) -> u64 {
        let sql = format!("SELECT CAST(coalesce({expression}, 0) AS TEXT) FROM {source}");
        self.sql(&sql).await[0].parse().unwrap()
    }

    /// The size of all chunks together.
    pub async fn stored_bytes(&self) -> u64 {
        self.number("sum(length(data))", "chunks").await
    }

    /// How many bytes have been read from the database so far. For SQLite that is all that the
    /// process with the counters in `io`, as `/proc/PID/io` has them, has read from files.
    #[cfg(target_os = "linux")]
    pub async fn bytes_read(&self, io: &str) -> u64 {
        if self.server.is_none() {
            return io
                .lines()
                .find_map(|line| line.strip_prefix("rchar: "))
                .unwrap()
                .parse()
                .unwrap();
        }
        // A server process reports its counts for certain only as it ends.
        let others = "pg_stat_activity WHERE usename = session_user AND pid <> pg_backend_pid()";
        while self.number("count(pg_terminate_backend(pid))", others).await > 0 {}
        let blocks = ["heap", "idx", "toast", "tidx"]
            .map(|part| format!("coalesce({part}_blks_read + {part}_blks_hit, 0)"));
        8192 * self.number(&format!("sum({})", blocks.join(" + ")), "pg_statio_user_tables").await
    }

    /// Each table, with its number of rows.
    pub async fn census(&self) -> Vec<(String, u64)> {
        let listing = match self.server {
            Some(_) => "SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'",
            None => "SELECT name FROM sqlite_schema WHERE type = 'table'",
        };
        let mut census = Vec::new();
        for table in self.sql(listing).await {
            let rows = self.number("count(*)", &table).await;
            census.push((table, rows));
        }
        census.sort();
        census
    }
}
