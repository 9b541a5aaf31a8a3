//! Writes the request log and its totals, and keeps both bounded.

use std::{collections::BTreeMap, time::Duration};

use super::{Store, ago, sql::Value, values};
use crate::replica::Result;

/// The most calls that the log keeps, however recent.
const MOST_ROWS: u64 = 10_000_000;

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

/// Rounds a duration up to three significant bits, which is by less than a quarter.
fn band(micros: u64) -> u64 {
    micros.next_multiple_of(1 << micros.max(4).ilog2().saturating_sub(2))
}

impl Store {
    pub async fn log_requests(&self, requests: &[Request]) -> Result<()> {
        // In order, so that nodes lock the same totals in the same order.
        let mut totals = BTreeMap::<_, [u64; 4]>::new();
        for request in requests {
            let total =
                totals.entry([request.at_millis / 60_000, band(request.micros)]).or_default();
            let own = [1, (request.status >= 400).into(), request.bytes_in, request.bytes_out];
            total.iter_mut().zip(own).for_each(|(total, own)| *total += own);
        }
        let totals = totals
            .into_iter()
            .map(|(key, sums)| key.into_iter().chain(sums).map(Value::from).collect());
        let rows = requests.iter().cloned().map(|r| {
            let status = u64::from(r.status);
            values![
                r.at_millis,
                r.dataset,
                r.version,
                r.field,
                r.rows,
                r.bytes_in,
                r.bytes_out,
                r.micros,
                status
            ]
        });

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
        let (mut session, oldest) = (self.exclusive().await?, ago(retention));
        session.run("DELETE FROM requests WHERE at_millis < $1", values![oldest * 1000]).await?;
        let sql = "DELETE FROM requests WHERE id <= (SELECT max(id) FROM requests) - $1";
        session.run(sql, values![MOST_ROWS]).await?;
        session.run("DELETE FROM request_totals WHERE minute < $1", values![oldest / 60]).await?;
        session.commit().await
    }
}
