//! What an opening says of a dataset. Crowds poll it, so each step is a short walk of an index.

use base64::{Engine, prelude::BASE64_STANDARD};
use blindsum_core::{Digest, Kind, internal::Holdings, name};
use serde_json::json;

use super::{Result, Session, Store, values};

/// The most bytes in the headers of one opening, which keeps the reply under 4 KiB.
const HEADER_BYTES: u64 = 1536;

/// What a reader wants to know of a dataset, besides its newest versions.
pub struct Inquiry {
    pub dataset: String,
    pub publishers: Vec<Digest>,
    /// Ids or their starts, in lower-case hexadecimal digits.
    pub versions: Vec<String>,
}

impl Store {
    /// The replica's id and what it holds of a dataset, at one moment.
    pub async fn holdings(&self, inquiry: &Inquiry) -> Result<(String, Holdings)> {
        let dataset = &inquiry.dataset;
        name::check_dataset(dataset)?;
        let mut session = self.snapshot().await?;
        let id = session.scalar("SELECT id FROM replica", values![]).await?;
        let mut versions = session.newest_ids(dataset, Holdings::NEWEST + 1).await?;
        let more = versions.len() > Holdings::NEWEST;
        versions.truncate(Holdings::NEWEST);
        let held = session.ids_starting(dataset, &inquiry.versions).await?;
        let signed = session.notes_by(dataset, &inquiry.publishers).await?;

        let last_signed = signed.first().map(|(version, _)| version);
        let mut likely = Vec::new();
        for &version in [last_signed, held.first(), versions.first()].into_iter().flatten() {
            if !likely.contains(&version) {
                likely.push(version);
            }
        }
        let headers = session.headers(dataset, likely).await?;
        session.commit().await?;
        let statements = signed.into_iter().map(|(_, note)| note).collect();
        Ok((id, Holdings { versions, more, held, statements, headers }))
    }
}

impl Session {
    async fn newest_ids(&mut self, dataset: &str, count: usize) -> Result<Vec<Digest>> {
        let sql = "SELECT version FROM versions WHERE dataset = $1 ORDER BY sequence DESC LIMIT $2";
        let rows: Vec<(String,)> = self.all(sql, values![dataset, count as u64]).await?;
        rows.iter().map(|(version,)| Ok(version.parse()?)).collect()
    }

    /// The newest versions whose ids begin with any of `starts`.
    async fn ids_starting(&mut self, dataset: &str, starts: &[String]) -> Result<Vec<Digest>> {
        if starts.is_empty() {
            return Ok(Vec::new());
        }
        // The letter g sorts after every hexadecimal digit. `CROSS JOIN` and `OFFSET 0` make each
        // engine search once for each start, where it might walk the history in order.
        let sql = self.dialect(
            "SELECT DISTINCT version, sequence FROM json_each($2) CROSS JOIN versions \
             WHERE dataset = $1 AND version >= value AND version < value || 'g' \
             ORDER BY sequence DESC LIMIT $3",
            "SELECT DISTINCT version, sequence FROM json_array_elements_text($2::json), LATERAL \
             (SELECT version, sequence FROM versions WHERE dataset = $1 \
              AND version ~>=~ value AND version ~<~ (value || 'g') OFFSET 0) AS found \
             ORDER BY sequence DESC LIMIT $3",
        );
        let asked = values![dataset, json!(starts).to_string(), Holdings::MOST_ASKED as u64];
        let rows: Vec<(String, i64)> = self.all(sql, asked).await?;
        rows.iter().map(|(version, _)| Ok(version.parse()?)).collect()
    }

    /// The notes by these keys, each with its version, from the highest sequence. Their signatures
    /// were checked when they came, and the reader checks them again.
    async fn notes_by(&mut self, dataset: &str, keys: &[Digest]) -> Result<Vec<(Digest, String)>> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        let sql = self.dialect(
            "SELECT version, note FROM statements WHERE dataset = $1 \
             AND publisher IN (SELECT value FROM json_each($2)) ORDER BY sequence DESC, publisher",
            "SELECT version, note FROM statements WHERE dataset = $1 \
             AND publisher = ANY (ARRAY(SELECT json_array_elements_text($2::json))) \
             ORDER BY sequence DESC, publisher",
        );
        let rows: Vec<(String, String)> =
            self.all(sql, values![dataset, json!(keys).to_string()]).await?;
        rows.into_iter().map(|(version, note)| Ok((version.parse()?, note))).collect()
    }

    /// The headers of those `versions` that are records, in base64, until one does not fit.
    ///
    /// A header that fits is a single page, and so is the chunk whose hash is the version's id. That
    /// spares reading the outline.
    async fn headers(&mut self, dataset: &str, versions: Vec<Digest>) -> Result<Vec<String>> {
        let sql = "SELECT (SELECT data FROM chunks WHERE hash = $3 AND length(data) <= $4) \
                   FROM versions WHERE dataset = $1 AND version = $2 AND kind = $5";
        let mut headers = Vec::new();
        let mut room = HEADER_BYTES;
        for version in versions {
            let hash = version.as_bytes().to_vec();
            let asked = values![dataset, version, hash, room, Kind::Records.to_string()];
            let Some((header,)) = self.optional::<(Option<Vec<u8>>,)>(sql, asked).await? else {
                continue;
            };
            let Some(header) = header.filter(|header| Digest::of(header) == version) else { break };
            room -= header.len() as u64;
            headers.push(BASE64_STANDARD.encode(header));
        }
        Ok(headers)
    }
}
