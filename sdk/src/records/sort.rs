//! Sorts any number of rows by fingerprint, in linear time and bounded memory.
//!
//! Fingerprints are uniform, so their first byte deals the rows evenly into 256 piles. Each pile
//! gathers rows in memory, and moves them to a scratch file a block at a time. The piles are then
//! taken in order. One that fits in memory is sorted there, and a larger one is dealt again by the
//! next byte. Rows with one fingerprint stay in the order in which they came.

use std::{ops::Range, path::Path};

use blindsum_core::internal::records::{Fingerprint, Spelling};

use super::{Error, scratch::Scratch};

/// A pile moves its rows to the scratch file once they come to this.
const BLOCK_BYTES: usize = 128 << 10;

/// The largest pile that is sorted in memory.
pub const SORTED_BYTES: u64 = 64 << 20;

/// A key with one of its values.
#[derive(Clone, Copy)]
pub struct KeyedValue<'a> {
    pub fingerprint: Fingerprint,
    pub spelling: Spelling,
    /// The start of the key, under 256 bytes, for messages that must name it.
    pub name: &'a [u8],
    pub value: &'a [u8],
}

impl<'a> KeyedValue<'a> {
    fn write(&self, out: &mut Vec<u8>) {
        let Spelling { lower, upper, spaced } = self.spelling;
        out.extend(self.fingerprint.to_bytes());
        out.push((lower | upper << 1 | spaced << 2) as u8);
        out.push(self.name.len() as u8);
        out.extend((self.value.len() as u32).to_le_bytes());
        out.extend_from_slice(self.name);
        out.extend_from_slice(self.value);
    }

    /// Takes the first row off `bytes`, unless there is none.
    fn read(bytes: &mut &'a [u8]) -> Option<Self> {
        let (fingerprint, rest) = bytes.split_first_chunk()?;
        let (&[flags, name_size], rest) = rest.split_first_chunk()?;
        let (value_size, rest) = rest.split_first_chunk()?;
        let (name, rest) = rest.split_at(name_size.into());
        let (value, rest) = rest.split_at(u32::from_le_bytes(*value_size) as usize);
        *bytes = rest;
        let flag = |bit: u8| u64::from(flags >> bit & 1);
        let spelling = Spelling { lower: flag(0), upper: flag(1), spaced: flag(2) };
        Some(Self { fingerprint: Fingerprint::from_bytes(*fingerprint), spelling, name, value })
    }
}

type Visitor<'a> = &'a mut dyn FnMut(KeyedValue) -> Result<(), Error>;

#[derive(Default)]
struct Pile {
    /// Where its earlier rows are in the scratch file.
    blocks: Vec<Range<u64>>,
    recent: Vec<u8>,
    bytes: u64,
    first: Option<Fingerprint>,
    /// Whether any row has another fingerprint than the first.
    is_mixed: bool,
}

pub struct Sorter {
    /// The byte of a fingerprint that names its pile.
    level: usize,
    piles: Vec<Pile>,
    scratch: Scratch,
    sorted_bytes: u64,
}

impl Sorter {
    /// Sorts piles of up to `sorted_bytes` in memory.
    pub fn new(folder: &Path, sorted_bytes: u64) -> Self {
        let piles = (0..256).map(|_| Pile::default()).collect();
        Self { level: 0, piles, scratch: Scratch::new(folder), sorted_bytes }
    }

    pub fn folder(&self) -> &Path {
        self.scratch.folder()
    }

    pub fn add(&mut self, row: KeyedValue) -> Result<(), Error> {
        let place = self.place_of(row.fingerprint);
        let pile = &mut self.piles[place];
        pile.is_mixed |= *pile.first.get_or_insert(row.fingerprint) != row.fingerprint;
        let before = pile.recent.len();
        row.write(&mut pile.recent);
        pile.bytes += (pile.recent.len() - before) as u64;
        if pile.recent.len() >= BLOCK_BYTES {
            let start = self.scratch.size();
            self.scratch.append(&pile.recent)?;
            pile.blocks.push(start..self.scratch.size());
            pile.recent.clear();
            // One large value must not keep its memory in every pile that it has been in.
            pile.recent.shrink_to(2 * BLOCK_BYTES);
        }
        Ok(())
    }

    /// Gives `visit` every row, by fingerprint.
    pub fn in_order(&self, visit: Visitor) -> Result<(), Error> {
        let mut memory = Vec::new();
        for pile in &self.piles {
            if !pile.is_mixed {
                self.as_they_came(pile, visit)?;
            } else if pile.bytes <= self.sorted_bytes {
                self.sort_in_memory(pile, &mut memory, visit)?;
            } else {
                memory = Vec::new();
                let mut finer = Self::new(self.folder(), self.sorted_bytes);
                finer.level = self.level + 1;
                self.as_they_came(pile, &mut |row| finer.add(row))?;
                finer.in_order(visit)?;
            }
        }
        Ok(())
    }

    /// The start of the key that has this fingerprint.
    pub fn name_of(&self, fingerprint: Fingerprint) -> Result<String, Error> {
        let mut name = None;
        let pile = &self.piles[self.place_of(fingerprint)];
        self.as_they_came(pile, &mut |row| {
            if name.is_none() && row.fingerprint == fingerprint {
                name = Some(String::from_utf8_lossy(row.name).into_owned());
            }
            Ok(())
        })?;
        Ok(name.unwrap_or_default())
    }

    fn place_of(&self, fingerprint: Fingerprint) -> usize {
        fingerprint.to_bytes()[self.level].into()
    }

    fn as_they_came(&self, pile: &Pile, visit: Visitor) -> Result<(), Error> {
        let mut block = Vec::new();
        for place in &pile.blocks {
            block.clear();
            self.load(place, &mut block)?;
            rows(&block).try_for_each(&mut *visit)?;
        }
        rows(&pile.recent).try_for_each(visit)
    }

    fn sort_in_memory(
        &self,
        pile: &Pile,
        memory: &mut Vec<u8>,
        visit: Visitor,
    ) -> Result<(), Error> {
        memory.clear();
        memory.reserve_exact(pile.bytes as usize);
        for place in &pile.blocks {
            self.load(place, memory)?;
        }
        memory.extend_from_slice(&pile.recent);

        // A row's offset breaks a tie, which keeps the values of one key in order.
        let mut order = Vec::new();
        let mut rest = &memory[..];
        let mut offset = 0;
        while let Some(row) = KeyedValue::read(&mut rest) {
            order.push((row.fingerprint, offset));
            offset = memory.len() - rest.len();
        }
        order.sort_unstable();
        for (_, offset) in order {
            visit(KeyedValue::read(&mut &memory[offset..]).expect("a row starts here"))?;
        }
        Ok(())
    }

    /// Appends a block of the scratch file to `out`.
    fn load(&self, place: &Range<u64>, out: &mut Vec<u8>) -> Result<(), Error> {
        let start = out.len();
        out.resize(start + (place.end - place.start) as usize, 0);
        self.scratch.read(place.start, &mut out[start..])
    }
}

fn rows(mut bytes: &[u8]) -> impl Iterator<Item = KeyedValue<'_>> {
    std::iter::from_fn(move || KeyedValue::read(&mut bytes))
}
