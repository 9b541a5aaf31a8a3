//! Runs one statement on either engine. None holds a caller's text: values are always bound.

use blindsum_core::Digest;
use futures_util::TryStreamExt;
use sqlx::{
    AssertSqlSafe, FromRow, Row as _, SqlSafeStr, Sqlite, Transaction, pool::PoolConnection,
    postgres::PgRow, sqlite::SqliteRow,
};

use super::{Result, postgres::Lease};

pub enum Session {
    Sqlite(PoolConnection<Sqlite>),
    SqliteTransaction(Transaction<'static, Sqlite>),
    Postgres(Lease),
}

/// The three types that the schema uses.
#[derive(Clone)]
pub enum Value {
    Integer(i64),
    Text(String),
    Blob(Vec<u8>),
}

macro_rules! values {
    ($($value:expr),* $(,)?) => { vec![$($crate::replica::store::sql::Value::from($value)),*] };
}
pub(super) use values;

impl From<u64> for Value {
    fn from(number: u64) -> Self {
        Self::Integer(number.try_into().unwrap_or(i64::MAX))
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Integer(number)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

/// Ids are stored as text, for operators to read. The hashes of chunks are bound as bytes.
impl From<Digest> for Value {
    fn from(id: Digest) -> Self {
        Self::Text(id.to_string())
    }
}

impl From<Vec<u8>> for Value {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Blob(bytes)
    }
}

/// A type that rows of both engines decode to, such as a tuple of `i64`, `String` and `Vec<u8>`.
pub trait Record:
    for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, PgRow> + Send + Unpin
{
}
impl<T: for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, PgRow> + Send + Unpin> Record for T {}

/// A row of any table.
pub struct AnyRecord(pub Vec<Value>);

macro_rules! any_record_from {
    ($($row:ty),+) => {$(
        impl FromRow<'_, $row> for AnyRecord {
            fn from_row(row: &$row) -> sqlx::Result<Self> {
                let value = |column| {
                    (row.try_get(column).map(Value::Integer))
                        .or_else(|_| row.try_get(column).map(Value::Text))
                        .or_else(|_| row.try_get(column).map(Value::Blob))
                };
                let values: sqlx::Result<_> = (0..row.len()).map(value).collect();
                values.map(Self)
            }
        }
    )+};
}
any_record_from!(SqliteRow, PgRow);

/// `$sql` with `$values` bound, for whichever engine it is then run on.
macro_rules! bound {
    ($sql:expr, $values:expr) => {
        $values.into_iter().fold(sqlx::query($sql), |query, value| match value {
            Value::Integer(number) => query.bind(number),
            Value::Text(text) => query.bind(text),
            Value::Blob(bytes) => query.bind(bytes),
        })
    };
}

/// Evaluates `$body` with a connection and a bound query of the session's own engine.
macro_rules! on_engine {
    ($session:expr, $sql:expr, $values:expr, |$connection:ident, $query:ident| $body:expr) => {
        match $session {
            Session::Sqlite(held) => {
                let $connection = &mut **held;
                let $query = bound!($sql, $values);
                $body
            }
            Session::SqliteTransaction(held) => {
                let $connection = &mut **held;
                let $query = bound!($sql, $values);
                $body
            }
            Session::Postgres(lease) => {
                let ($connection, watch) = lease.parts();
                let $query = bound!($sql, $values);
                watch.over(async { $body }).await
            }
        }
    };
}

impl Session {
    pub fn is_sqlite(&self) -> bool {
        matches!(self, Self::Sqlite(_) | Self::SqliteTransaction(_))
    }

    /// Picks between two spellings of one statement.
    pub fn dialect(&self, sqlite: &'static str, postgres: &'static str) -> &'static str {
        if self.is_sqlite() { sqlite } else { postgres }
    }

    /// Returns the number of rows changed.
    pub async fn run(&mut self, sql: impl SqlSafeStr, values: Vec<Value>) -> Result<u64> {
        on_engine!(self, sql, values, |db, query| Ok(query.execute(db).await?.rows_affected()))
    }

    pub async fn all<T: Record>(
        &mut self,
        sql: impl SqlSafeStr,
        values: Vec<Value>,
    ) -> Result<Vec<T>> {
        on_engine!(self, sql, values, |db, query| {
            Ok(query.try_map(|row| T::from_row(&row)).fetch_all(db).await?)
        })
    }

    pub async fn optional<T: Record>(
        &mut self,
        sql: impl SqlSafeStr,
        values: Vec<Value>,
    ) -> Result<Option<T>> {
        Ok(self.all(sql, values).await?.pop())
    }

    /// The one value of a statement that always gives one.
    pub async fn scalar<T>(&mut self, sql: impl SqlSafeStr, values: Vec<Value>) -> Result<T>
    where
        (T,): Record,
    {
        let row: Option<(T,)> = self.optional(sql, values).await?;
        let (value,) = row.ok_or(sqlx::Error::RowNotFound)?;
        Ok(value)
    }

    /// Lends `visit` each row of `N` blobs as it arrives.
    pub async fn each_row<const N: usize>(
        &mut self,
        sql: impl SqlSafeStr,
        values: Vec<Value>,
        mut visit: impl FnMut([&[u8]; N]),
    ) -> Result<()> {
        on_engine!(self, sql, values, |db, query| {
            let mut rows = query.fetch(db);
            while let Some(row) = rows.try_next().await? {
                let mut blobs = [&[][..]; N];
                for (column, blob) in blobs.iter_mut().enumerate() {
                    *blob = row.try_get(column)?;
                }
                visit(blobs);
            }
            Ok(())
        })
    }

    /// Runs `<insert> VALUES <rows> <on_conflict>`, many rows to a statement. Returns the number of
    /// rows changed.
    pub async fn insert(
        &mut self,
        insert: &str,
        mut rows: impl ExactSizeIterator<Item = Vec<Value>>,
        on_conflict: &str,
    ) -> Result<u64> {
        let mut changed = 0;
        while rows.len() > 0 {
            // Powers of two keep the prepared statements few.
            let count = 1 << rows.len().min(256).ilog2();
            let values: Vec<_> = rows.by_ref().take(count).flatten().collect();
            let tuples = self.placeholders(count, values.len() / count);
            let sql = format!("{insert} VALUES {tuples} {on_conflict}");
            changed += self.run(AssertSqlSafe(sql), values).await?;
        }
        Ok(changed)
    }

    /// `($1,$2),($3,$4)` for two rows of two columns.
    fn placeholders(&self, rows: usize, columns: usize) -> String {
        if self.is_sqlite() {
            // SQLite looks numbered parameters up one by one.
            let tuple = format!("({})", vec!["?"; columns].join(","));
            return vec![tuple.as_str(); rows].join(",");
        }
        let marks: Vec<_> = (1..=rows * columns).map(|number| format!("${number}")).collect();
        let tuples: Vec<_> = marks.chunks(columns).map(|row| row.join(",")).collect();
        format!("({})", tuples.join("),("))
    }

    /// Ends a transaction. Dropping one rolls it back.
    pub async fn commit(self) -> Result<()> {
        match self {
            Self::SqliteTransaction(transaction) => Ok(transaction.commit().await?),
            Self::Postgres(lease) => Ok(lease.commit().await?),
            Self::Sqlite(_) => Ok(()),
        }
    }
}
