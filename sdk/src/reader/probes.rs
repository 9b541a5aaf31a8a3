//! What each key asks of the buckets: one probe if it is exact, and otherwise one for each level.
//!
//! Under a seal, a probe has no bucket until its input has been blinded, evaluated and finalised.

use std::sync::Arc;

use blindsum_core::internal::{
    records::{Entry, Fingerprint, Header, Keying},
    seal::{Blinded, MOST_ELEMENTS, MOST_INPUT_BYTES, Secret},
};
use zeroize::{DefaultIsZeroes, Zeroize, Zeroizing};

use crate::{
    Result,
    records::{
        EXACT_KIND, Found, Opener,
        rules::{Invalid, Path, Rule, candidates},
        seal_input,
    },
};

/// One bucket that one key needs.
#[derive(Clone, Copy, Default)]
pub struct Probe {
    /// The key's place in the batch.
    pub key: usize,
    /// The fingerprint of an exact key, or one in the bucket of an anchor.
    pub anchor: Fingerprint,
    /// The least and the greatest depth of the rules that have this anchor and could cover the key.
    depths: [u8; 2],
    /// The place of its input and its secret, under a seal.
    slot: usize,
}

impl DefaultIsZeroes for Probe {}

/// The probes of a batch of keys.
pub struct Probes {
    pub all: Zeroizing<Vec<Probe>>,
    pub key_count: usize,
    /// With a key type, the path of each key.
    paths: Vec<Result<Path, Invalid>>,
    inputs: Vec<Zeroizing<Vec<u8>>>,
    secrets: Vec<Secret>,
}

impl Probes {
    pub fn new(keying: &Keying, keys: &[String]) -> Self {
        let all = Zeroizing::new(Vec::with_capacity(keys.len() * keying.rows()));
        let mut probes = Self {
            all,
            key_count: keys.len(),
            paths: Vec::new(),
            inputs: Vec::new(),
            secrets: Vec::new(),
        };
        for (key, text) in keys.iter().enumerate() {
            let Some(key_type) = keying.key_type() else {
                probes.add_exact(keying, key, text);
                continue;
            };
            let path = Path::of_key(key_type, text);
            path.iter().for_each(|path| probes.add_path(keying, key, path));
            probes.paths.push(path);
        }
        probes
    }

    fn add_exact(&mut self, keying: &Keying, key: usize, text: &str) {
        let mut probe = Probe { key, slot: self.inputs.len(), ..Probe::default() };
        if keying.seal().is_none() {
            probe.anchor = keying.hash(text).0;
            return self.all.push(probe);
        }
        let input = seal_input(None, keying.canonical(text).as_bytes());
        // No longer key can have been published.
        if input.len() <= MOST_INPUT_BYTES {
            self.inputs.push(input);
            self.all.push(probe);
        }
    }

    fn add_path(&mut self, keying: &Keying, key: usize, path: &Path) {
        let levels = &keying.levels().expect("there is a key type").by_tree()[path.tree()];
        for (place, &level) in
            levels.iter().enumerate().filter(|&(_, &level)| level <= path.depth())
        {
            let ancestor = path.ancestor(level);
            let mut probe =
                Probe { key, depths: [level; 2], slot: self.inputs.len(), ..Probe::default() };
            if keying.seal().is_some() {
                self.inputs.push(seal_input(keying.key_type(), ancestor.as_bytes()));
            } else {
                probe.anchor = keying.hash_anchor(ancestor.as_bytes());
                probe.depths[1] =
                    levels.get(place + 1).map_or(u8::MAX, |next| next - 1).min(path.depth());
            }
            self.all.push(probe);
        }
    }

    /// The requests for exactly `asked` elements: one for each probe, repeats included, and random ones.
    pub fn blind(&self, asked: usize) -> Result<Vec<Blinded>> {
        let input = |slot: usize| self.inputs.get(slot).map(|input| input.as_slice());
        let request =
            |start: usize| Blinded::new((start..asked.min(start + MOST_ELEMENTS)).map(input));
        Ok((0..asked).step_by(MOST_ELEMENTS).map(request).collect::<Result<_, _>>()?)
    }

    /// Takes the secrets of the elements that were blinded.
    pub fn unsealed(mut self, secrets: Vec<Secret>) -> Self {
        for probe in self.all.iter_mut() {
            probe.anchor = secrets[probe.slot].fingerprint(EXACT_KIND);
        }
        Self { secrets, ..self }
    }

    /// Why a key is not of the type, if it is not.
    pub fn flaw_of(&self, key: usize) -> Option<Invalid> {
        self.paths.get(key)?.as_ref().err().copied()
    }

    /// Appends the entries that would answer `probe` to `sought`.
    pub fn seek(&self, keying: &Keying, probe: &Probe, sought: &mut Vec<Sought>) {
        let Probe { key, anchor, depths: [least, greatest], slot } = *probe;
        let Some(Ok(path)) = self.paths.get(key) else {
            return sought.push(Sought { fingerprint: anchor, key, rule: None, slot });
        };
        for rule in candidates(path, least..=greatest) {
            let fingerprint = match self.secrets.get(slot) {
                Some(secret) => secret.fingerprint(rule.code()),
                None => rule.fingerprint_under(keying, anchor),
            };
            sought.push(Sought { fingerprint, key, rule: Some(rule), slot });
        }
    }

    /// Copies the `entry` that was `sought`, with what opens it if it is sealed.
    pub fn take(&self, header: &Arc<Header>, sought: &Sought, entry: Entry) -> Found {
        let kind = sought.rule.as_ref().map_or(EXACT_KIND, Rule::code);
        let opener =
            |secret: &Secret| Opener { header: header.clone(), secret: secret.clone(), kind };
        Found::new(entry, self.secrets.get(sought.slot).map(opener))
    }
}

/// An entry that would say something of one key.
pub struct Sought {
    pub fingerprint: Fingerprint,
    pub key: usize,
    pub rule: Option<Rule>,
    slot: usize,
}

impl Drop for Sought {
    fn drop(&mut self) {
        self.fingerprint.zeroize();
    }
}
