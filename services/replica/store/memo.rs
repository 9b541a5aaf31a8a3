//! Remembers the rows that every query looks up, for as long as a SQLite file has had no commit.
//!
//! A statement goes to another thread and back, which costs more than the rest of a small request.
//! So each use of the memo first asks SQLite, on the caller's thread, for the file's data version.
//! That number changes with any commit by any process, and then everything is forgotten. A
//! remembered row is therefore never older than one that a statement would give.

use std::{collections::HashMap, hash::Hash, path::Path, sync::Mutex, time::Duration};

use blindsum_core::Digest;
use rusqlite::{Connection, OpenFlags};

use super::{Grant, Pools, Result, Store};

/// The most rows of one table that are remembered.
const MOST_ROWS: usize = 4096;

/// Only rows that exist are kept, so strangers cannot add any.
#[derive(Default)]
pub(super) struct Rows {
    /// By the digests of their tokens.
    pub grants: HashMap<Digest, Grant>,
    /// When each version was last marked as read, by its dataset and id.
    pub last_reads: HashMap<(String, Digest), u64>,
    /// The current version of each dataset.
    pub currents: HashMap<String, Digest>,
}

/// The default one remembers nothing.
#[derive(Default)]
pub(super) struct Memo(Mutex<State>);

#[derive(Default)]
struct State {
    /// It never writes, since a connection's own commits do not change its data version.
    connection: Option<Connection>,
    data_version: i64,
    rows: Rows,
}

impl Memo {
    pub fn watching(path: &Path) -> Self {
        let connection = connect(path).ok();
        Self(State { connection, ..State::default() }.into())
    }

    /// Lets go of the file, so that the last other connection can fold its log into it.
    pub fn close(&self) {
        *self.0.lock().unwrap() = State::default();
    }
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    // It is used on the async runtime, which must not wait for a lock.
    connection.busy_timeout(Duration::ZERO)?;
    Ok(connection)
}

impl State {
    /// Forgets every row if there has been a commit. Gives the data version, unless SQLite cannot.
    fn refresh(&mut self) -> Option<i64> {
        let connection = self.connection.as_ref()?;
        let data_version =
            connection.query_row("PRAGMA data_version", [], |row| row.get(0)).ok()?;
        if data_version != self.data_version {
            self.data_version = data_version;
            self.rows = Rows::default();
        }
        Some(data_version)
    }
}

impl Store {
    /// The row of `table` with this `key`, from memory or else from `select`.
    pub(super) async fn recall<K: Eq + Hash, V: Clone>(
        &self,
        table: fn(&mut Rows) -> &mut HashMap<K, V>,
        key: K,
        select: impl Future<Output = Result<Option<V>>>,
    ) -> Result<Option<V>> {
        let Pools::Sqlite { memo, .. } = &self.0 else { return select.await };
        let before = {
            let mut state = memo.0.lock().unwrap();
            let data_version = state.refresh();
            if data_version.is_some()
                && let Some(row) = table(&mut state.rows).get(&key)
            {
                return Ok(Some(row.clone()));
            }
            data_version
        };
        let Some(row) = select.await? else { return Ok(None) };

        // If another request has seen a commit meanwhile, this row may be from before that commit.
        let mut state = memo.0.lock().unwrap();
        let is_fresh = before == Some(state.data_version);
        let rows = table(&mut state.rows);
        if is_fresh && rows.len() < MOST_ROWS {
            rows.insert(key, row.clone());
        }
        Ok(Some(row))
    }
}
