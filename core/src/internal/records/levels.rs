//! Key types, and the depths of their trees at which a lookup fetches a bucket.

use std::{fmt, str::FromStr};

use crate::FormatError;

/// What the keys of some records mean. Each is a path in a tree, and a rule can cover all below it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyType {
    /// Domain names, by their labels from the right.
    Domain = 1,
    /// IPv4 and IPv6 addresses, by their bits.
    Ip = 2,
    /// International phone numbers, by their digits.
    Phone = 3,
}

impl KeyType {
    pub(super) const ALL: [Self; 3] = [Self::Domain, Self::Ip, Self::Phone];

    /// For each of its trees, the least and the greatest depth of a rule.
    #[doc(hidden)]
    pub fn depths(self) -> &'static [[u8; 2]] {
        match self {
            Self::Domain => &[[1, 127]],
            Self::Ip => &[[0, 32], [0, 128]],
            Self::Phone => &[[1, 15]],
        }
    }
}

/// Prints `domain`, `ip` or `phone`.
impl fmt::Display for KeyType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Domain => "domain",
            Self::Ip => "ip",
            Self::Phone => "phone",
        })
    }
}

impl FromStr for KeyType {
    type Err = FormatError;

    fn from_str(name: &str) -> Result<Self, FormatError> {
        let named = Self::ALL.into_iter().find(|key_type| key_type.to_string() == name);
        named.ok_or(FormatError::Invalid("there is no such key type; use domain, ip or phone"))
    }
}

/// A key type, with the levels of each of its trees.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Levels {
    key_type: KeyType,
    by_tree: Vec<Vec<u8>>,
}

impl Levels {
    /// Each list must rise from the least depth of its tree. Otherwise some rule would have no bucket
    /// that a reader fetches.
    pub fn new(key_type: KeyType, by_tree: Vec<Vec<u8>>) -> Result<Self, FormatError> {
        let fits = |(levels, &[least, most]): (&Vec<u8>, &[u8; 2])| {
            levels.first() == Some(&least)
                && levels.is_sorted_by(|a, b| a < b)
                && levels.last() <= Some(&most)
        };
        let depths = key_type.depths();
        if by_tree.len() != depths.len() || !by_tree.iter().zip(depths).all(fits) {
            return Err(FormatError::Invalid(
                "the levels must rise, from 0 for addresses and from 1 for names and numbers, and go \
                 no deeper than a key can; give others, or none",
            ));
        }
        Ok(Self { key_type, by_tree })
    }

    /// Reads depths with commas between them. For `ip`, one list serves both families as far as each
    /// goes, or those of IPv6 come after a slash.
    pub fn parse(key_type: KeyType, text: &str) -> Result<Self, FormatError> {
        let list = |text: &str| text.split(',').map(|depth| depth.trim().parse()).collect();
        let lists: Result<Vec<Vec<u8>>, _> = text.split('/').map(list).collect();
        let mut lists = lists.map_err(|_| {
            FormatError::Invalid("levels are depths with commas between; write 1,2,3")
        })?;
        if let (KeyType::Ip, [both]) = (key_type, &lists[..]) {
            lists.insert(0, both.iter().copied().filter(|&depth| depth <= 32).collect());
        }
        Self::new(key_type, lists)
    }

    /// The key type.
    pub fn key_type(&self) -> KeyType {
        self.key_type
    }

    /// The levels of each tree. Only `ip` has two: IPv4, and then IPv6.
    pub fn by_tree(&self) -> &[Vec<u8>] {
        &self.by_tree
    }

    /// The buckets that every lookup fetches for one key.
    pub fn rows(&self) -> usize {
        self.by_tree.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// The deepest level of `tree` that is not below `depth`, which is one that a rule can have.
    pub fn anchor_depth(&self, tree: usize, depth: u8) -> u8 {
        let levels = &self.by_tree[tree];
        levels[levels.partition_point(|&level| level <= depth) - 1]
    }
}

/// Prints them as [`parse`](Self::parse) reads them.
impl fmt::Display for Levels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list =
            |levels: &Vec<u8>| levels.iter().map(u8::to_string).collect::<Vec<_>>().join(",");
        f.pad(&self.by_tree.iter().map(list).collect::<Vec<_>>().join("/"))
    }
}
