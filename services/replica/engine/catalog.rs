//! The versions that are in memory, and which of them to drop.
//!
//! A version that is dropped here gains no new users, and is freed when its last one has finished.
//! Freeing takes time, so what is dropped is returned, to be let go of once the lock is released.

use std::{
    cmp::Reverse,
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Instant,
};

use blindsum_core::Digest;

use super::{budget::Pool, version::Version};

#[derive(Default)]
pub struct Catalog(Mutex<HashMap<Arc<str>, HashMap<Digest, Entry>>>);

struct Entry {
    version: Arc<Version>,
    used: Instant,
    /// When this node last found it to have become current, if it ever did.
    promoted: Option<Instant>,
}

/// A version that has just been replaced.
pub struct Predecessor {
    pub version: Arc<Version>,
    /// When its tenure began.
    pub promoted: Instant,
}

impl Catalog {
    pub fn get(&self, dataset: &str, id: Digest) -> Option<Arc<Version>> {
        let mut datasets = self.0.lock().unwrap();
        let entry = datasets.get_mut(dataset)?.get_mut(&id)?;
        entry.used = Instant::now();
        Some(entry.version.clone())
    }

    /// Adds a version that is not current.
    pub fn insert(&self, version: &Arc<Version>) {
        let mut datasets = self.0.lock().unwrap();
        let entries = datasets.entry(version.tenure.dataset.clone()).or_default();
        let entry = Entry { version: version.clone(), used: Instant::now(), promoted: None };
        entries.entry(version.id()).or_insert(entry);
    }

    /// Makes `version` its dataset's current one, and gives the one that was.
    pub fn promote(&self, version: &Arc<Version>) -> Option<Predecessor> {
        let mut datasets = self.0.lock().unwrap();
        if version.tenure.is_current() {
            return None;
        }
        let entries = datasets.entry(version.tenure.dataset.clone()).or_default();
        let current = entries.values().find(|entry| entry.version.tenure.is_current());
        let predecessor = current.and_then(|entry| {
            entry.version.tenure.set_current(false);
            Some(Predecessor { version: entry.version.clone(), promoted: entry.promoted? })
        });
        version.tenure.set_current(true);
        let now = Instant::now();
        let entry = Entry { version: version.clone(), used: now, promoted: Some(now) };
        entries.insert(version.id(), entry);
        predecessor
    }

    /// Up to `most` versions of `dataset` other than `id`. The one that was current last comes first,
    /// and then those that were used last, among which a reader who lags finds its neighbours.
    pub fn relatives(&self, dataset: &str, id: Digest, most: usize) -> Vec<Arc<Version>> {
        let datasets = self.0.lock().unwrap();
        let entries = datasets.get(dataset).into_iter().flat_map(HashMap::values);
        let mut others: Vec<_> = entries.filter(|entry| entry.version.id() != id).collect();
        let latest = others.iter().filter_map(|entry| entry.promoted).max();
        others.sort_by_key(|entry| Reverse((entry.promoted == latest, entry.used)));
        others.into_iter().take(most).map(|entry| entry.version.clone()).collect()
    }

    /// Drops the replaced versions of `dataset` that have not been used `since` then, apart from
    /// those among the `spared` that were used last.
    pub fn trim(&self, dataset: &str, spared: usize, since: Instant) -> Vec<Arc<Version>> {
        let mut datasets = self.0.lock().unwrap();
        let Some(entries) = datasets.get_mut(dataset) else { return Vec::new() };
        let replaced = entries.values().filter(|entry| !entry.version.tenure.is_current());
        let mut uses: Vec<_> = replaced.map(|entry| entry.used).collect();
        uses.sort_by_key(|&used| Reverse(used));
        let Some(&latest_unspared) = uses.get(spared) else { return Vec::new() };
        let is_unwanted = |_: &Digest, entry: &mut Entry| {
            !entry.version.tenure.is_current()
                && entry.used <= latest_unspared
                && entry.used < since
        };
        entries.extract_if(is_unwanted).map(|(_, entry)| entry.version).collect()
    }

    /// Drops versions until those of `pool` that are left count for at most `room`. Replaced ones go
    /// before current ones, then idle ones before busy ones, and then the least recently used.
    pub fn shrink(&self, pool: &Arc<Pool>, room: u64) -> Vec<Arc<Version>> {
        let mut datasets = self.0.lock().unwrap();
        let counted = |entry: &Entry| entry.version.charge.lock().unwrap().counted_in(pool);
        let all = datasets.values().flat_map(HashMap::values);
        let mut entries: Vec<_> = all.filter(|entry| counted(entry) > 0).collect();
        entries.sort_by_cached_key(|entry| {
            let is_busy = Arc::strong_count(&entry.version) > 1;
            Reverse((entry.version.tenure.is_current(), is_busy, entry.used))
        });
        let mut total = 0;
        let mut dropped = Vec::new();
        for entry in entries {
            total += counted(entry);
            if total > room {
                dropped.push(entry.version.clone());
            }
        }
        for version in &dropped {
            let entries = datasets.get_mut(&version.tenure.dataset).expect("it was found there");
            entries.remove(&version.id());
        }
        datasets.retain(|_, entries| !entries.is_empty());
        dropped
    }
}
