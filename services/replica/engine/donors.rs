//! Finds the pieces of a part in the cached parts of another version, which are then its *donors*.
//!
//! 1. Each file is paired with the other version's bucket of the same number, or file of the same name.
//! 2. Where the two list the same chunks in this stripe, at the same width, the piece is the same.
//! 3. If one donor's base is nearly all wanted, and is nearly all of the part, the part shares it.
//!    Every other piece is copied.
//!
//! A patch thus grows from version to version until its part is copied whole, and starts again.
//! All of this follows from the two versions and from what is cached, never from a query.

use std::{collections::BTreeMap, sync::Arc};

use blindsum_core::{Slab, internal::Listing};

use super::{
    Engine,
    patched::Patched,
    version::{Part, Version},
};

/// At most one part in 16 of a shared base is out of date. Scans skip those pieces, but the
/// processor fetches them all the same.
const WASTE: usize = 16;

/// The most versions that are searched for the pieces of one part.
const RELATIVES: usize = 8;

#[derive(Default)]
pub struct Donors {
    /// By their places among the parts of their stripe.
    donors: BTreeMap<usize, Donor>,
    /// The memory that the pieces of the part take, and those of them that were found.
    wanted_bytes: usize,
    found_bytes: usize,
}

struct Donor {
    patched: Patched,
    /// For each of its files, the place in the wanted part of the file that has the same piece.
    places: Vec<Option<usize>>,
}

impl Engine {
    /// The donors for `part` in the version that has the most of it. This walks the part's files.
    pub(super) fn donors(&self, version: &Version, part: &Part) -> Donors {
        let mut best = Donors::default();
        for relative in self.catalog.relatives(&version.tenure.dataset, version.id(), RELATIVES) {
            let found = self.donors_in(&relative, version, part);
            if found.found_bytes > best.found_bytes {
                best = found;
            }
            if best.found_bytes > 0 && is_nearly_all(best.found_bytes, best.wanted_bytes) {
                break;
            }
        }
        best
    }

    fn donors_in(&self, old: &Version, new: &Version, part: &Part) -> Donors {
        let mut found = Donors::default();
        let Some(old_parts) = old.known_parts_from(part.bytes.start) else { return found };
        let mut cached = BTreeMap::new();
        let mut likely = part.files.start;
        for (place, file) in part.files.clone().enumerate() {
            let bytes = new.piece_bytes(file, &part.bytes) / new.width(file).ratio();
            found.wanted_bytes += bytes;
            let Some(old_file) = counterpart(new, file, old, likely) else { continue };
            likely = old_file + 1;

            let number = old_parts.partition_point(|old_part| old_part.files.end <= old_file);
            let holder = old_parts.get(number).filter(|holder| holder.files.contains(&old_file));
            let Some(holder) = holder else { continue };
            let patched = cached.entry(number).or_insert_with(|| self.cache.peek(holder.key));
            let Some(patched) = patched else { continue };

            let is_same = new.width(file) == old.width(old_file)
                && new.listing_of(file, &part.bytes).eq(old.listing_of(old_file, &holder.bytes));
            if is_same {
                let unused = || Donor::new(patched.clone(), holder.files.len());
                let donor = found.donors.entry(number).or_insert_with(unused);
                donor.places[old_file - holder.files.start] = Some(place);
                found.found_bytes += bytes;
            }
        }
        found
    }
}

impl Donor {
    fn new(patched: Patched, files: usize) -> Self {
        Self { patched, places: vec![None; files] }
    }

    /// Where the piece of one of its slabs' files goes, if anywhere.
    fn place_of(&self, file: usize) -> Option<usize> {
        self.places[file]
    }
}

impl Donors {
    /// Whether they have at least half of the part.
    pub fn have_most(&self) -> bool {
        self.found_bytes > 0 && 2 * self.found_bytes >= self.wanted_bytes
    }

    /// A base that the part can share, and the part's view of it.
    pub fn shared_base(&self) -> Option<(Arc<Slab>, Slab)> {
        self.donors.values().find_map(|donor| {
            let base = &donor.patched.base;
            let view = donor.patched.slabs().next()?.view(|file| donor.place_of(file));
            let larger = base.data_bytes().max(self.wanted_bytes);
            is_nearly_all(view.data_bytes(), larger).then(|| (base.clone(), view))
        })
    }

    /// For each of the part's `files`, its piece, if a donor has it.
    pub fn pieces(&self, files: usize) -> Vec<Option<&[u8]>> {
        let mut pieces = vec![None; files];
        for donor in self.donors.values() {
            for (file, piece) in donor.patched.slabs().flat_map(|slab| slab.pieces()) {
                if let Some(place) = donor.place_of(file) {
                    pieces[place] = Some(piece);
                }
            }
        }
        pieces
    }
}

fn is_nearly_all(some: usize, all: usize) -> bool {
    some >= all - all / WASTE
}

/// The file of `old` that `file` of `new` takes the place of. It is probably `likely`.
fn counterpart(new: &Version, file: usize, old: &Version, likely: usize) -> Option<usize> {
    match (new.contents.listing(), old.contents.listing()) {
        (Listing::Buckets(_), Listing::Buckets(old)) => (file < old.list().len()).then_some(file),
        (Listing::Named(new), Listing::Named(old)) => old.locate(new.file(file).name, likely),
        _ => None,
    }
}
