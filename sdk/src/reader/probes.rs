//! What each key asks of the buckets: one probe if it is exact, and otherwise one for each level.

use blindsum_core::records::{Fingerprint, Keying};
use zeroize::{DefaultIsZeroes, Zeroizing};

use crate::records::rules::{Invalid, Path, Rule, candidates};

/// One bucket that one key needs.
#[derive(Clone, Copy, Default)]
pub struct Probe {
    /// The key's place in the batch.
    pub key: usize,
    /// The fingerprint of an exact key, or one in the bucket of an anchor.
    pub anchor: Fingerprint,
    /// The least and the greatest depth of the rules that have this anchor and could cover the key.
    depths: [u8; 2],
}

impl DefaultIsZeroes for Probe {}

/// The probes of a batch of keys.
pub struct Probes {
    pub all: Zeroizing<Vec<Probe>>,
    /// With a key type, the path of each key.
    paths: Vec<Result<Path, Invalid>>,
}

impl Probes {
    pub fn new(keying: &Keying, keys: &[String]) -> Self {
        let mut all = Zeroizing::new(Vec::with_capacity(keys.len() * keying.rows()));
        let Some(levels) = keying.levels() else {
            let probe = |(key, text): (_, &String)| Probe {
                key,
                anchor: keying.hash(text).0,
                depths: [0; 2],
            };
            all.extend(keys.iter().enumerate().map(probe));
            return Self { all, paths: Vec::new() };
        };
        let paths: Vec<_> = keys.iter().map(|key| Path::of_key(levels.key_type(), key)).collect();
        for (key, path) in paths.iter().enumerate() {
            let Ok(path) = path else { continue };
            let own_levels = &levels.by_tree()[path.tree()];
            for (place, &level) in own_levels.iter().enumerate() {
                if level > path.depth() {
                    break;
                }
                let above_next = own_levels.get(place + 1).map_or(u8::MAX, |next| next - 1);
                let anchor = keying.hash_anchor(path.ancestor(level).as_bytes());
                all.push(Probe { key, anchor, depths: [level, above_next.min(path.depth())] });
            }
        }
        Self { all, paths }
    }

    /// Why a key is not of the type, if it is not.
    pub fn flaw_of(&self, key: usize) -> Option<Invalid> {
        self.paths.get(key)?.as_ref().err().copied()
    }

    /// Appends the entries that would answer `probe` to `sought`.
    pub fn seek(&self, keying: &Keying, probe: &Probe, sought: &mut Vec<Sought>) {
        let key = probe.key;
        let Some(Ok(path)) = self.paths.get(key) else {
            return sought.push(Sought { fingerprint: probe.anchor, key, rule: None });
        };
        let [least, greatest] = probe.depths;
        for rule in candidates(path, least..=greatest) {
            let fingerprint = rule.fingerprint_under(keying, probe.anchor);
            sought.push(Sought { fingerprint, key, rule: Some(rule) });
        }
    }
}

/// An entry that would say something of one key.
pub struct Sought {
    pub fingerprint: Fingerprint,
    pub key: usize,
    pub rule: Option<Rule>,
}

impl Drop for Sought {
    fn drop(&mut self) {
        zeroize::Zeroize::zeroize(&mut self.fingerprint);
    }
}
