//! Writes the request log and its totals, and keeps both bounded.

use std::{collections::BTreeMap, ops::AddAssign, time::Duration};

use super::{Result, Store, ago, sql::Value, values};

/// The most calls that the log keeps, however recent.
const MOST_ROWS: u64 = 10_000_000;

/// The least status of a call that failed. The schema's index of failed calls has it too.
pub(super) const FIRST_FAILURE: u16 = 400;

/// All that is kept of one call of `/answer`. Every field is the same whatever the function was.
#[derive(Clone, Default)]
pub struct Request {
    pub at_millis: u64,
    /// Empty unless the replica holds it: a name that it does not know could be anything.
    pub dataset: String,
    /// Empty unless the replica holds it.
    pub version: String,
    pub field: String,
    pub rows: u64,
    pub bytes_in: u64,
    pub bytes_out: u64,
    pub micros: u64,
    pub status: u16,
}

/// The sums over some calls.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub requests: u64,
    pub errors: u64,
    pub bytes_in: u64,
    pub bytes_out: u64,
}

impl Request {
    pub fn failed(&self) -> bool {
        self.status >= FIRST_FAILURE
    }

    fn totals(&self) -> Totals {
        Totals {
            requests: 1,
            errors: self.failed().into(),
            bytes_in: self.bytes_in,
            bytes_out: self.bytes_out,
        }
    }

    fn to_row(&self) -> Vec<Value> {
        values![
            self.at_millis,
            self.dataset.as_str(),
            self.version.as_str(),
            self.field.as_str(),
            self.rows,
            self.bytes_in,
            self.bytes_out,
            self.micros,
            u64::from(self.status),
        ]
    }
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.requests += other.requests;
        self.errors += other.errors;
        self.bytes_in += other.bytes_in;
        self.bytes_out += other.bytes_out;
    }
}

/// Rounds a duration up to three significant bits, which is by less than a quarter.
fn band(micros: u64) -> u64 {
    let dropped_bits = micros.max(4).ilog2() - 2;
    micros.next_multiple_of(1 << dropped_bits)
}

impl Store {
    /// Adds a row for each call, and adds the calls to the totals of their minute and their band.
    pub async fn log_requests(&self, requests: &[Request]) -> Result<()> {
        // In order, so that nodes lock the same totals in the same order.
        let mut totals = BTreeMap::<_, Totals>::new();
        for request in requests {
            let minute = request.at_millis / 60_000;
            let key = (minute, band(request.micros));
            *totals.entry(key).or_default() += request.totals();
        }
        let totals = totals.into_iter().map(|((minute, band), sums)| {
            values![minute, band, sums.requests, sums.errors, sums.bytes_in, sums.bytes_out]
        });
        let rows = requests.iter().map(Request::to_row);

        let mut session = self.write().await?;
        let insert = "INSERT INTO requests (at_millis, dataset, version, field, row_count, bytes_in, bytes_out, micros, status)";
        session.insert(insert, rows, "").await?;
        let insert = "INSERT INTO request_totals AS t (minute, micros, requests, errors, bytes_in, bytes_out)";
        let add = "ON CONFLICT (minute, micros) DO UPDATE SET \
                   requests = t.requests + excluded.requests, errors = t.errors + excluded.errors, \
                   bytes_in = t.bytes_in + excluded.bytes_in, bytes_out = t.bytes_out + excluded.bytes_out";
        session.insert(insert, totals, add).await?;
        session.commit().await
    }

    pub async fn trim_requests(&self, retention: Duration) -> Result<()> {
        let mut session = self.exclusive().await?;
        let oldest = ago(retention);
        session.run("DELETE FROM requests WHERE at_millis < $1", values![oldest * 1000]).await?;
        let sql = "DELETE FROM requests WHERE id <= (SELECT max(id) FROM requests) - $1";
        session.run(sql, values![MOST_ROWS]).await?;
        session.run("DELETE FROM request_totals WHERE minute < $1", values![oldest / 60]).await?;
        session.commit().await
    }
}
