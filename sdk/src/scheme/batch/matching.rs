//! Gives each item a slot of its own, out of the few that it may take.
//!
//! Items are placed one at a time. If all of an item's slots are taken, a breadth-first search looks
//! for a chain of moves: its slot's holder moves to another of its own, whose holder moves in turn,
//! until one finds a free slot. The search tries every chain, so by Berge's theorem an item is left
//! without a slot only if no assignment at all could place every item.

use std::collections::VecDeque;

use zeroize::Zeroizing;

/// For each of the `slots`, the item that holds it. Item i may take any slot in `choices[i]`.
pub fn assign(choices: &[&[usize]], slots: usize) -> Zeroizing<Vec<Option<usize>>> {
    let mut search = Search {
        choices,
        holders: vec![None; slots].into(),
        visited_by: vec![None; slots].into(),
        came_from: vec![None; slots].into(),
    };
    for item in 0..choices.len() {
        if let Some(free) = search.find_free_slot(item) {
            search.shift_along(free, item);
        }
    }
    search.holders
}

struct Search<'a> {
    choices: &'a [&'a [usize]],
    holders: Zeroizing<Vec<Option<usize>>>,
    /// For each slot, the item whose search last reached it.
    visited_by: Zeroizing<Vec<Option<usize>>>,
    /// For each slot that was reached, the slot whose holder would move into it.
    came_from: Zeroizing<Vec<Option<usize>>>,
}

impl Search<'_> {
    /// The end of the shortest chain of moves that makes room for `item`.
    fn find_free_slot(&mut self, item: usize) -> Option<usize> {
        // Each mover is an item, with the slot that it would leave.
        let mut movers = VecDeque::from([(item, None)]);
        while let Some((mover, leaving)) = movers.pop_front() {
            for &slot in self.choices[mover] {
                if self.visited_by[slot] == Some(item) {
                    continue;
                }
                self.visited_by[slot] = Some(item);
                self.came_from[slot] = leaving;
                match self.holders[slot] {
                    Some(holder) => movers.push_back((holder, Some(slot))),
                    None => return Some(slot),
                }
            }
        }
        None
    }

    /// Makes the moves of the chain that ends in `free`, and gives `item` its first slot.
    fn shift_along(&mut self, free: usize, item: usize) {
        let mut slot = free;
        while let Some(previous) = self.came_from[slot] {
            self.holders[slot] = self.holders[previous];
            slot = previous;
        }
        self.holders[slot] = Some(item);
    }
}
