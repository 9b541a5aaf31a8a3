//! Finds the chunks that prune must keep: those to which a version or an upload leads.
//!
//! Versions are marked in the order of their commits, each by what it changes in the one before. After
//! that first pass, marking again looks only at the uploads, and at the versions in `arrivals`.

use std::{collections::HashSet, mem};

use blindsum_core::upload::Outline;

use super::{Described, Paged, Result, Session, Store, values};
use crate::replica::compare::{ChunkSet, changed_chunks};

/// A dataset's name and a version's id, as they are stored.
type Named = (String, String);

#[derive(Default)]
pub(super) struct Marks {
    pub chunks: ChunkSet,
    /// The versions whose pages could not be read. There is no telling which chunks they need.
    pub unreadable: Vec<Named>,
    /// The roots that are wholly marked, by the ids of their uploads. An id stands for one outline,
    /// so its marks hold even if the root goes and comes back.
    roots: HashSet<String>,
    /// The root that was wholly marked last.
    last: Option<Paged>,
    /// The number of the last arrival that has been seen to. There is none before the first pass.
    arrival: Option<i64>,
}

impl Marks {
    /// Marks what has come since the last call. In an exclusive `session` that leaves out nothing.
    pub async fn catch_up(&mut self, store: &Store, session: &mut Session) -> Result<()> {
        let mut versions = mem::take(&mut self.unreadable);
        versions.extend(self.new_versions(session).await?);
        for (dataset, version) in versions {
            let sql = "SELECT upload, outline FROM versions WHERE dataset = $1 AND version = $2";
            let row = session.optional(sql, values![&*dataset, &*version]).await?;
            if let Some(root) = row
                && !self.mark(store, root).await?
            {
                self.unreadable.push((dataset, version));
            }
        }

        let uploads: Vec<(String,)> = session.all("SELECT id FROM uploads", values![]).await?;
        for (id,) in uploads {
            let sql = "SELECT id, outline FROM uploads WHERE id = $1";
            if !self.roots.contains(&id)
                && let Some(root) = session.optional(sql, values![id]).await?
            {
                self.mark(store, root).await?;
            }
        }
        Ok(())
    }

    /// The versions that may have come since the last call.
    async fn new_versions(&mut self, session: &mut Session) -> Result<Vec<Named>> {
        if let Some(seen) = self.arrival {
            let sql =
                "SELECT number, dataset, version FROM arrivals WHERE number > $1 ORDER BY number";
            let arrivals: Vec<(i64, String, String)> = session.all(sql, values![seen]).await?;
            // The table holds only the latest, so after a gap every version has to be listed.
            if arrivals.first().is_none_or(|&(first, ..)| first == seen + 1) {
                self.arrival = Some(seen + arrivals.len() as i64);
                return Ok(arrivals
                    .into_iter()
                    .map(|(_, name, version)| (name, version))
                    .collect());
            }
        }
        let sql = "SELECT coalesce(max(number), 0) FROM arrivals";
        self.arrival = Some(session.scalar(sql, values![]).await?);
        let sql = "SELECT upload, dataset, version FROM versions ORDER BY dataset, sequence";
        let mut versions: Vec<(String, String, String)> = session.all(sql, values![]).await?;
        versions.retain(|(upload, ..)| !self.roots.contains(upload));
        Ok(versions.into_iter().map(|(_, dataset, version)| (dataset, version)).collect())
    }

    /// Marks the pages of a root, and says whether they could be followed to its other chunks.
    async fn mark(&mut self, store: &Store, (id, outline): (String, String)) -> Result<bool> {
        if self.roots.contains(&id) {
            return Ok(true);
        }
        let Ok(outline) = serde_json::from_str::<Outline>(&outline) else { return Ok(false) };
        self.chunks.extend(outline.pages());
        let paged = match store.describe_beside(self.last.as_ref(), &outline).await {
            Ok(Described::Whole(paged)) => paged,
            Ok(Described::Lacks(_)) => return Ok(false),
            // The pages are there, but are no manifest and index.
            Err(error) if error.is_refusal() => return Ok(false),
            Err(error) => return Err(error),
        };
        let marked = self.last.as_ref().map(|last| &*last.contents);
        self.chunks.extend(changed_chunks(&paged.contents, marked).map(|chunk| chunk.hash));
        self.roots.insert(id);
        self.last = Some(paged);
        Ok(true)
    }
}
