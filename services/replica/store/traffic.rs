//! Reads the request log: single calls a page at a time, and totals for charts.

use blindsum_core::name;
use sqlx::AssertSqlSafe;

use super::{Request, Result, Store, Totals, requests::FIRST_FAILURE, values};

/// Which calls to read.
pub struct Filter {
    pub dataset: Option<String>,
    pub failed: Option<bool>,
    pub since_millis: u64,
}

/// A place in the log: a time, and the id of a row. Paging by it costs the same at any depth.
pub type Place = (u64, u64);

type RequestColumns = (i64, i64, String, String, String, i64, i64, i64, i64, i64);

fn logged(row: RequestColumns) -> (Place, Request) {
    let (id, at_millis, dataset, version, field, rows, bytes_in, bytes_out, micros, status) = row;
    let request = Request {
        at_millis: at_millis as u64,
        dataset,
        version,
        field,
        rows: rows as u64,
        bytes_in: bytes_in as u64,
        bytes_out: bytes_out as u64,
        micros: micros as u64,
        status: status as u16,
    };
    let place = (request.at_millis, id as u64);
    (place, request)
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
        let mut conditions = match filter.failed {
            Some(true) => format!("AND status >= {FIRST_FAILURE}"),
            Some(false) => format!("AND status < {FIRST_FAILURE}"),
            None => String::new(),
        };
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

    /// The datasets that the log has calls of, deleted ones included.
    pub async fn logged_datasets(&self) -> Result<Vec<String>> {
        // This leaps through the index from one name to the next. DISTINCT would read all of it.
        let sql = "WITH RECURSIVE names (name) AS ( \
                       SELECT min(dataset) FROM requests WHERE dataset > '' \
                       UNION ALL \
                       SELECT (SELECT min(dataset) FROM requests WHERE dataset > name) \
                       FROM names WHERE name IS NOT NULL \
                   ) SELECT name FROM names WHERE name IS NOT NULL";
        let rows: Vec<(String,)> = self.read().await?.all(sql, values![]).await?;
        Ok(rows.into_iter().map(|(name,)| name).collect())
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
            let totals = Totals {
                requests: requests as u64,
                errors: errors as u64,
                bytes_in: bytes_in as u64,
                bytes_out: bytes_out as u64,
            };
            let span = (minute as u64 - first_minute) / step;
            spans[span as usize] += totals;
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
