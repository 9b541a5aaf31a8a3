//! Lets queries join and leave a scan that is under way, and seats their terms where they are many.
//!
//! A sum is the same in any order, so a query may start at any slab, and leave once it has had each.

use std::sync::Arc;

use super::{
    Scan,
    batch::{self, Term},
    crowd::{LEAST_TERMS, Seats},
};
use crate::{Field, Query};

/// Queries with more layers have few terms on each, and would need as many sets of seats.
const MOST_LAYERS: u32 = 64;

impl Query {
    /// Whether it can join a scan at any slab: its rows are plain, in `gf2`, and name every layer.
    #[doc(hidden)]
    pub fn can_join(&self) -> bool {
        let names = |layer| self.rows.term_layers().contains(&layer);
        self.can_be_seated() && (0..self.rows.layers()).all(names)
    }

    fn can_be_seated(&self) -> bool {
        self.rows.field() == Field::GF2 && self.split.is_none() && self.rows.layers() <= MOST_LAYERS
    }
}

#[doc(hidden)]
impl Scan {
    /// Adds `queries` after those that it has. They count only the slabs that come from now on.
    ///
    /// # Panics
    /// If they are split, or differ from the others in shape.
    pub fn join(&mut self, queries: Vec<Arc<Query>>) {
        let fits =
            |query: &Arc<Query>| query.split.is_none() && query.can_share_scan(&self.queries[0]);
        assert!(queries.iter().all(fits), "the queries differ in shape");
        for mut term in batch::sorted_terms(&queries) {
            term.query += self.queries.len();
            self.terms.push(term);
        }
        self.terms.sort_by_key(|term| term.layer);
        self.answers.extend(queries.iter().map(|query| vec![0; query.answer_bytes() as usize]));
        self.queries.extend(queries);
    }

    /// Takes out each plain query for which `leaves` has `true`, and gives their answers in order.
    /// Nothing of them stays behind. Once all have left, the scan can only be dropped.
    pub fn leave(&mut self, leaves: &[bool]) -> Vec<Vec<u8>> {
        self.unseat(|term| leaves[term.query]);
        self.terms.retain(|term| !leaves[term.query]);

        let mut new_places = Vec::with_capacity(leaves.len());
        let mut left = Vec::new();
        let members =
            std::mem::take(&mut self.queries).into_iter().zip(std::mem::take(&mut self.answers));
        for ((query, answer), &leaves) in members.zip(leaves) {
            new_places.push(self.queries.len());
            if leaves {
                left.push(answer);
            } else {
                self.queries.push(query);
                self.answers.push(answer);
            }
        }
        let seated = self.seats.values_mut().flat_map(Seats::terms_mut);
        self.terms.iter_mut().chain(seated).for_each(|term| term.query = new_places[term.query]);
        left
    }

    /// The memory that the next [`add`](Self::add) needs for seats, beside the answers.
    pub fn seat_bytes(&self) -> usize {
        let mut bytes = 0;
        for layer in 0..self.layers_to_seat() {
            let waiting = self.unseated(layer).len();
            bytes += match self.seats.get(&layer) {
                Some(seats) => seats.size_with(waiting),
                None if waiting < LEAST_TERMS => 0,
                None => Seats::new(self.queries[0].layer_span(layer), 0).size_with(waiting),
            };
        }
        bytes
    }

    /// Sets whether it may take that memory, as it may at first. Without seats it is only slower.
    pub fn allow_seats(&mut self, allow: bool) {
        self.may_seat = allow;
        if !allow {
            self.unseat(|_| true);
        }
    }
}

impl Scan {
    fn layers_to_seat(&self) -> u32 {
        if self.queries[0].can_be_seated() { self.queries[0].rows.layers() } else { 0 }
    }

    /// The places in `terms` of those on one layer.
    fn unseated(&self, layer: u32) -> std::ops::Range<usize> {
        let start = self.terms.partition_point(|term| term.layer < layer);
        start..self.terms.partition_point(|term| term.layer <= layer)
    }

    /// Seats the terms of each layer that has enough of them, for slabs that start at `offset`.
    pub(super) fn seat(&mut self, offset: u64) {
        if !self.seats.values().all(|seats| seats.suits(offset)) {
            self.unseat(|_| true);
        }
        if !self.may_seat {
            return;
        }
        for layer in 0..self.layers_to_seat() {
            let waiting = self.unseated(layer);
            if waiting.len() >= LEAST_TERMS || self.seats.contains_key(&layer) {
                let span = self.queries[0].layer_span(layer);
                let seats = self.seats.entry(layer).or_insert_with(|| Seats::new(span, offset));
                seats.take(self.terms.drain(waiting).as_slice());
            }
        }
    }

    /// Moves the sums of some terms from their seats into the answers.
    pub(super) fn unseat(&mut self, leaves: impl Fn(&Term) -> bool) {
        for seats in self.seats.values_mut() {
            let row_bytes = self.queries[0].row_bytes() as usize;
            self.terms.extend(seats.vacate(&leaves, &mut self.answers, row_bytes));
        }
        self.seats.retain(|_, seats| seats.taken() > 0);
        self.terms.sort_by_key(|term| term.layer);
    }
}
