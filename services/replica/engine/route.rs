//! The stops of a pass: every part that its layers touch, and for records their proofs.
//!
//! Which parts those are depends on the window, the layers and the shard, never on a coefficient.

use std::{collections::BTreeSet, sync::Arc};

use blindsum_core::{Query, Slab, internal::Listing};

use super::{
    cache::Cache,
    patched::Patched,
    version::{Part, Version},
};

/// Slabs, each with the index of its first file.
pub type Slabs = Vec<(usize, Arc<Slab>)>;

/// The stops lie in a circle, so that a query can start at any of them.
pub struct Route<'a> {
    version: &'a Version,
    stops: Vec<Stop<'a>>,
    next: usize,
}

#[derive(Clone, Copy)]
enum Stop<'a> {
    /// A part, whose pieces start this far into their files.
    Part(u64, &'a Part),
    Proofs,
}

/// What to do for one or more stops.
pub enum Leg {
    /// Add slabs whose pieces start at this offset.
    Resident(u64, Slabs),
    /// Load parts whose pieces start at this offset, and add each.
    Absent(u64, Vec<Part>),
    Proofs,
}

impl<'a> Route<'a> {
    /// It goes stripe by stripe. Within each, the parts in the cache come first, so that loading the
    /// others cannot push them out before their turn. This may walk every file.
    pub fn new<'q>(
        version: &'a Version,
        queries: impl Iterator<Item = &'q Query> + Clone,
        cache: &Cache,
    ) -> Self {
        let files = queries.clone().next().expect("a pass has a query").files();
        let mut stops = Vec::new();
        for stripe in stripes(version, queries) {
            let mut parts: Vec<_> = version.parts_among(stripe, &files).iter().collect();
            parts.sort_by_cached_key(|part| cache.peek(part.key).is_none());
            stops.extend(parts.into_iter().map(|part| Stop::Part(version.offset_of(stripe), part)));
        }
        if let Listing::Buckets(_) = version.contents.listing() {
            stops.push(Stop::Proofs);
        }
        Self { version, stops, next: 0 }
    }

    pub fn stop_count(&self) -> usize {
        self.stops.len()
    }

    /// Goes past up to `most` stops that can be done together, and says how many that was.
    pub fn advance(&mut self, most: usize, cache: &Cache) -> (Leg, usize) {
        let (leg, count) = self.leg(most, cache);
        self.next = (self.next + count) % self.stops.len();
        (leg, count)
    }

    fn leg(&self, most: usize, cache: &Cache) -> (Leg, usize) {
        let Stop::Part(offset, _) = self.stops[self.next] else { return (Leg::Proofs, 1) };
        let in_stripe = self.stops[self.next..].iter().take(most).map_while(|stop| match *stop {
            Stop::Part(other, part) if other == offset => Some(part),
            _ => None,
        });
        let mut slabs = Slabs::new();
        let mut count = 0;
        for part in in_stripe.clone() {
            let Some(patched) = cache.get(part.key, &self.version.tenure) else { break };
            slabs.extend(placed(part.files.start, &patched));
            count += 1;
        }
        if count > 0 {
            return (Leg::Resident(offset, slabs), count);
        }
        // The first was absent a moment ago. If it has come since, loading it costs nothing.
        let is_absent =
            |(place, part): &(usize, &Part)| *place == 0 || cache.peek(part.key).is_none();
        let absent = in_stripe.enumerate().take_while(is_absent);
        let parts: Vec<_> = absent.map(|(_, part)| part.clone()).collect();
        let count = parts.len();
        (Leg::Absent(offset, parts), count)
    }
}

/// The slabs that hold a part, each with the index of the part's first file.
pub fn placed(first_file: usize, patched: &Patched) -> impl Iterator<Item = (usize, Arc<Slab>)> {
    patched.slabs().map(move |slab| (first_file, slab.clone()))
}

/// The stripes that any term reaches into.
fn stripes<'q>(version: &Version, queries: impl Iterator<Item = &'q Query>) -> BTreeSet<usize> {
    let mut stripes = BTreeSet::new();
    for query in queries {
        let layers: BTreeSet<_> = query.rows.term_layers().iter().copied().collect();
        for layer in layers {
            stripes.extend(version.stripes_in(query.layer_span(layer)));
        }
    }
    stripes
}
