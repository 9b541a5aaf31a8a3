//! A rule: a path, what it covers, and whether it lists a key or excepts it.

use std::{fmt, ops::RangeInclusive};

use blindsum_core::internal::records::{Fingerprint, KeyType, Keying, Levels};

use super::{Invalid, Path, domain, ip, phone};
use crate::records::Error;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    /// The path alone.
    Exact,
    /// The path, and all below it.
    Cover,
    /// Only what is below the path.
    Below,
}

#[derive(PartialEq, Eq)]
pub struct Kind {
    /// The byte that stands for it in a hash.
    code: u8,
    scope: Scope,
    is_exception: bool,
    /// A rule of a higher rank beats even more specific ones, as adblock's exceptions do.
    rank: u8,
    /// What stands before and after a domain name.
    affixes: [&'static str; 2],
}

const fn kind(
    code: u8,
    scope: Scope,
    is_exception: bool,
    rank: u8,
    affixes: [&'static str; 2],
) -> Kind {
    Kind { code, scope, is_exception, rank, affixes }
}

/// At one path and rank, a later one beats an earlier one.
static KINDS: [Kind; 10] = [
    kind(1, Scope::Cover, false, 0, ["||", "^"]),
    kind(2, Scope::Cover, true, 0, ["~||", "^"]),
    kind(3, Scope::Below, false, 0, ["*.", ""]),
    kind(4, Scope::Below, true, 0, ["~*.", ""]),
    kind(5, Scope::Exact, false, 0, ["", ""]),
    kind(6, Scope::Exact, true, 0, ["~", ""]),
    kind(7, Scope::Cover, true, 1, ["@@||", "^"]),
    kind(8, Scope::Exact, true, 1, ["@@|", "^"]),
    kind(9, Scope::Cover, false, 2, ["||", "^$important"]),
    kind(10, Scope::Cover, true, 3, ["@@||", "^$important"]),
];
static COVER: &Kind = &KINDS[0];
static EXACT: &Kind = &KINDS[4];

#[derive(Clone, PartialEq, Eq)]
pub struct Rule {
    pub path: Path,
    kind: &'static Kind,
}

impl Rule {
    /// Reads one rule, which is no range. With `cover`, a plain name or number covers all below it,
    /// and `|name^` stands for the name alone.
    pub fn parse(key_type: KeyType, text: &str, cover: bool) -> Result<Self, Invalid> {
        let text = text.trim();
        let (path, kind) = match key_type {
            KeyType::Domain if text.starts_with('|') && !text.starts_with("||") => {
                let name = text[1..].strip_suffix('^').unwrap_or(text);
                return Ok(Self { path: domain::name_in_rule(name)?, kind: EXACT });
            }
            KeyType::Domain => {
                let within = |kind: &'static Kind| {
                    let [before, after] = kind.affixes;
                    Some((text.strip_prefix(before)?.strip_suffix(after)?, kind))
                };
                let readings = KINDS.iter().filter_map(within);
                let (name, kind) =
                    readings.min_by_key(|(name, _)| name.len()).unwrap_or((text, EXACT));
                (domain::name_in_rule(name)?, kind)
            }
            KeyType::Ip if ip::range(text).is_some_and(|range| range.is_ok()) => {
                return Err("is a range; give the networks that make it up");
            }
            KeyType::Ip => (ip::network(text)?, COVER),
            _ => match text.strip_suffix('*') {
                Some(prefix) => (phone::number(prefix.trim_end())?, COVER),
                None => (phone::number(text)?, EXACT),
            },
        };
        Ok(Self { path, kind: if cover && kind == EXACT { COVER } else { kind } })
    }

    /// The rules that `text` stands for, which may be a range, and how many further addresses it has.
    pub fn parse_all(
        key_type: KeyType,
        text: &str,
        cover: bool,
    ) -> Result<(Vec<Self>, u128), Invalid> {
        if let (KeyType::Ip, Some(range)) = (key_type, ip::range(text)) {
            let range = range?;
            let rules = ip::networks(&range).map(|path| Self { path, kind: COVER });
            return Ok((rules.collect(), range.end() - range.start()));
        }
        // No range that holds a network is narrower than the network itself.
        Ok((vec![Self::parse(key_type, text, cover)?], 0))
    }

    pub fn is_exception(&self) -> bool {
        self.kind.is_exception
    }

    /// The byte that stands for its kind.
    pub fn code(&self) -> u8 {
        self.kind.code
    }

    /// Refuses a rule that lies between two levels, where no reader of sealed records would look.
    pub fn check_at_level(&self, levels: &Levels) -> Result<(), Error> {
        let depth = self.path.depth();
        if levels.anchor_depth(self.path.tree(), depth) == depth {
            return Ok(());
        }
        Err(Error::BetweenLevels { key: self.to_string(), depth })
    }

    /// Of the rules that cover a key, the one with the greatest strength decides.
    pub fn strength(&self) -> [u8; 3] {
        [self.kind.rank, self.path.depth(), self.kind.code]
    }

    /// Its kind, and then its path.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&[self.kind.code], self.path.as_bytes()].concat()
    }

    pub fn from_bytes(key_type: KeyType, bytes: &[u8]) -> Self {
        Self {
            path: Path::from_bytes(key_type, &bytes[1..]),
            kind: &KINDS[usize::from(bytes[0]) - 1],
        }
    }

    /// The path whose bucket it shares, under a `keying` that has levels.
    pub fn anchor(&self, keying: &Keying) -> Path {
        let levels = keying.levels().expect("the records have a key type");
        self.path.ancestor(levels.anchor_depth(self.path.tree(), self.path.depth()))
    }

    pub fn fingerprint(&self, keying: &Keying) -> Fingerprint {
        self.fingerprint_under(keying, keying.hash_anchor(self.anchor(keying).as_bytes()))
    }

    /// Its fingerprint, given the hash of its anchor.
    pub fn fingerprint_under(&self, keying: &Keying, anchor: Fingerprint) -> Fingerprint {
        keying.hash_rule(anchor, self.kind.code, self.path.as_bytes())
    }
}

/// Every rule at these `depths` that would cover `key`. None of them is below the key.
pub fn candidates(key: &Path, depths: RangeInclusive<u8>) -> Vec<Rule> {
    let mut rules = Vec::new();
    for depth in depths {
        let path = key.ancestor(depth);
        let applies = |kind: &&Kind| match (key.key_type(), kind.scope) {
            (KeyType::Ip, _) => *kind == COVER,
            (KeyType::Phone, _) if *kind != COVER && *kind != EXACT => false,
            (_, Scope::Exact) => depth == key.depth(),
            (_, Scope::Cover) => true,
            (_, Scope::Below) => depth < key.depth(),
        };
        rules.extend(KINDS.iter().filter(applies).map(|kind| Rule { path: path.clone(), kind }));
    }
    rules
}

/// Prints its one spelling.
impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [before, after] = match self.path.key_type() {
            KeyType::Domain => self.kind.affixes,
            KeyType::Phone if self.kind == COVER => ["", "*"],
            _ => ["", ""],
        };
        write!(f, "{before}{}{after}", self.path)
    }
}
