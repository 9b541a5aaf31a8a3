//! What becomes of a node's memory when a dataset has a new current version.
//!
//! 1. Earlier versions are trimmed. What was used during the tenure that has just ended stays. Of the
//!    rest, so do the last few indexes, and slabs that come to about one more copy of the data.
//! 2. The slabs that the replaced version does not share with the new one are marked as replaced.
//! 3. On the node that took the commit, each part that is mostly in the cache already is put together
//!    before the publisher is answered. Any other node does that when a scan first wants the part.

use std::{collections::HashSet, sync::Arc};

use blindsum_core::internal::{Contents, release_free_heap};
use tokio::{runtime::Handle, time::timeout};

use super::{
    Engine, budget::Charge, catalog::Predecessor, error::Result, open::PATIENCE, version::Version,
};
use crate::replica::task::blocking;

/// The replaced versions of a dataset whose indexes are kept with no reader. A follower checks every
/// 10 seconds by default, and a feed may change every second.
const SPARED_VERSIONS: usize = 10;

/// A dataset's replaced slabs are kept with no reader up to 5/4 of its size, which holds one earlier
/// copy and its patches, or up to this size if that is more.
const LEAST_SPARED_BYTES: u64 = 32 << 20;

/// A publisher waits for no more than this to be copied or read.
const CARRIED_BYTES: u64 = 256 << 20;

impl Engine {
    /// Takes up the checked `contents` of a version that this node has just committed, so that its
    /// first query waits for nothing. `charge` is the room that they had as an offer.
    pub async fn take_over(
        self: &Arc<Self>,
        dataset: &str,
        contents: Arc<Contents>,
        charge: Charge,
    ) {
        let new = self.new_version(dataset, contents, charge);
        let predecessor = self.catalog.promote(&new);
        let engine = self.clone();
        let runtime = Handle::current();
        let work = move || {
            if let Some(predecessor) = predecessor {
                engine.succeed(&predecessor, &new);
                if let Err(error) = runtime.block_on(engine.carry_over(&predecessor.version, &new))
                {
                    tracing::warn!("cannot preload {}: {error}", new.tenure.dataset);
                }
            }
            // Making room may drop the predecessor, so it comes last.
            runtime.spawn(engine.count_as_current(new));
        };
        // The version is committed whatever happens here, and a scan loads what it lacks.
        let _ = blocking(work).await;
    }

    /// Steps 1 and 2. This may walk every file.
    pub(super) fn succeed(&self, predecessor: &Predecessor, new: &Version) {
        let Predecessor { version: old, promoted } = predecessor;
        let dataset = &new.tenure.dataset;
        drop(self.catalog.trim(dataset, SPARED_VERSIONS, *promoted));
        let spared_bytes = LEAST_SPARED_BYTES.max(new.dimensions().total_bytes() / 4 * 5);
        let needed = old.all_known_parts().map(|part| part.key);
        self.cache.trim(dataset, needed, spared_bytes, *promoted);
        self.retire(old, new);
        // Each index is made on whichever thread is free, so every thread would keep room for several.
        release_free_heap();
    }

    /// Step 2. It works out the parts of `new` in each stripe in which those of `old` are known.
    pub(super) fn retire(&self, old: &Version, new: &Version) {
        let mut needed = HashSet::new();
        for part in new.parts_beside(old) {
            needed.insert(part.key);
            self.cache.reclaim(part.key, &new.tenure);
        }
        for part in old.all_known_parts().filter(|part| !needed.contains(&part.key)) {
            self.cache.mark_replaced(part.key, &old.tenure);
        }
    }

    /// Step 3, which needs a thread of its own.
    async fn carry_over(&self, old: &Version, new: &Version) -> Result<()> {
        if !old.all_known_parts().any(|part| self.cache.holds(part.key)) {
            return Ok(());
        }
        let mut carried = 0;
        for part in new.parts_beside(old).filter(|part| !self.cache.holds(part.key)) {
            let donors = self.donors(new, part);
            if !donors.have_most() {
                continue;
            }
            let patched = self.assemble(new, part, &donors).await?;
            carried += patched.slabs().last().map_or(0, |slab| slab.data_bytes() as u64);
            let was_kept = self.cache.preload(part.key, patched, &new.tenure);
            if !was_kept || carried >= CARRIED_BYTES {
                break;
            }
        }
        Ok(())
    }

    /// Moves a version out of the pool for offers. If it finds no room, a later offer may drop it.
    async fn count_as_current(self: Arc<Self>, version: Arc<Version>) {
        let room = self.room(&self.budget.current, version.weight());
        if let Ok(charge) = timeout(PATIENCE, room).await {
            *version.charge.lock().unwrap() = charge;
        }
    }
}
