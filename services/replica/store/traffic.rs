//! Reads the request log: single calls a page at a time, and totals for charts.

use std::ops::Add;

use blindsum_core::name;
use sqlx::AssertSqlSafe;

use super::{Request, Store, values};
use crate::replica::Result;

/// Which calls to read.
pub struct Filter {
    pub dataset: Option<String>,
    pub failed: Option<bool>,
    pub since_millis: u64,
}

/// A place in the log: a time, and the id of a row. Paging by it costs the same at any depth.
pub type Place = (u64, u64);

/// The sums over some calls.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub requests: u64,
    pub errors: u64,
    pub bytes_in: u64,
    pub bytes_out: u64,
}

impl Add for Totals {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            requests: self.requests + other.requests,
            errors: self.errors + other.errors,
            bytes_in: self.bytes_in + other.bytes_in,
            bytes_out: self.bytes_out + other.bytes_out,
        }
    }
}

type Row = (i64, i64, String, String, String, i64, i64, i64, i64, i64);

fn logged(
    (id, at, dataset, version, field, rows, bytes_in, bytes_out, micros, status): Row,
) -> (Place, Request) {
    let [id, at_millis, rows, bytes_in, bytes_out, micros] =
        [id, at, rows, bytes_in, bytes_out, micros].map(|number| number as u64);
    let status = status as u16;
    let request =
        Request { at_millis, dataset, version, field, rows, bytes_in, bytes_out, micros, status };
    ((at_millis, id), request)
}

impl Store {
    /// Up to `limit` calls that come before a place, newest first.
    pub async fn requests(
        &self,
        filter: &Filter,
        before: Option<Place>,
        limit: u64,
    ) -> Result<Vec<(Place, Request)>> {
        let (at_millis, id) = before.unwrap_or((u64::MAX, 0));
        let mut values = values![filter.since_millis, at_millis, id, limit];
        // A condition is left out unless it applies, so that each filter gets its own index.
        let mut conditions = String::from(match filter.failed {
            Some(true) => "AND status >= 400",
            Some(false) => "AND status < 400",
            None => "",
        });
        if let Some(dataset) = &filter.dataset {
            name::check_dataset(dataset)?;
            conditions += " AND dataset = $5";
            values.push(dataset.as_str().into());
        }
        let sql = format!(
            "SELECT id, at_millis, dataset, version, field, row_count, bytes_in, bytes_out, micros, \
             status FROM requests WHERE at_millis >= $1 AND (at_millis, id) < ($2, $3) {conditions} \
             ORDER BY at_millis DESC, id DESC LIMIT $4"
        );
        let rows = self.read().await?.all(AssertSqlSafe(sql), values).await?;
        Ok(rows.into_iter().map(logged).collect())
    }

    /// The totals of `count` spans of `step` minutes, of which the first starts at `first_minute`.
    pub async fn totals(&self, first_minute: u64, step: u64, count: u64) -> Result<Vec<Totals>> {
        // Grouping by the key needs no sort, and leaves few enough rows to sum here.
        let sql = "SELECT minute, CAST(sum(requests) AS BIGINT), CAST(sum(errors) AS BIGINT), \
                   CAST(sum(bytes_in) AS BIGINT), CAST(sum(bytes_out) AS BIGINT) \
                   FROM request_totals WHERE minute >= $1 AND minute < $2 GROUP BY minute";
        let values = values![first_minute, first_minute + step * count];
        let rows: Vec<(i64, i64, i64, i64, i64)> = self.read().await?.all(sql, values).await?;
        let mut spans = vec![Totals::default(); count as usize];
        for (minute, requests, errors, bytes_in, bytes_out) in rows {
            let [minute, requests, errors, bytes_in, bytes_out] =
                [minute, requests, errors, bytes_in, bytes_out].map(|number| number as u64);
            let span = &mut spans[((minute - first_minute) / step) as usize];
            *span = *span + Totals { requests, errors, bytes_in, bytes_out };
        }
        Ok(spans)
    }

    /// Each band of durations since `first_minute`, shortest first: its upper edge in microseconds,
    /// and its number of calls.
    pub async fn durations(&self, first_minute: u64) -> Result<Vec<(u64, u64)>> {
        let sql = "SELECT micros, CAST(sum(requests) AS BIGINT) FROM request_totals \
                   WHERE minute >= $1 GROUP BY micros ORDER BY micros";
        let rows: Vec<(i64, i64)> = self.read().await?.all(sql, values![first_minute]).await?;
        Ok(rows.into_iter().map(|(micros, calls)| (micros as u64, calls as u64)).collect())
    }
}
