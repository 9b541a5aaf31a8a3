//! Seals entries, on all cores.

use std::{collections::HashSet, fmt, num::NonZero, panic::RefUnwindSafe, sync::Arc, thread};

use blindsum_core::{
    internal::{
        records::{Fingerprint, KeyType, put_value},
        seal::{DatasetKey, SealKey},
    },
    name,
};

use super::{Error, subject::Subject};

/// A seal key, for one dataset. Records that are made with it can be read only one key at a time,
/// through a replica that has the seal key. It is cheap to clone, and prints nothing of the key.
///
/// ```
/// use blindsum_sdk::records::{Builder, Options, Seal, SealKey};
///
/// let mut options = Options::default();
/// options.seal = Some(Seal::new(&SealKey::generate()?, "callers")?);
/// let mut callers = Builder::with_columns(["name"], &options)?;
/// callers.add("+12025550101", ["The office"])?;
/// let records = callers.finish()?;
/// # Ok::<(), blindsum_sdk::records::Error>(())
/// ```
#[derive(Clone)]
pub struct Seal {
    pub(crate) dataset: Arc<str>,
    key: Arc<DatasetKey>,
    /// It hears how many bytes of how many have been sealed.
    pub(crate) progress: Arc<dyn Fn(u64, u64) + Send + Sync + RefUnwindSafe>,
}

/// An entry as it is stored. In a plain list it has no ciphertext.
pub(super) struct Sealed {
    pub fingerprint: Fingerprint,
    pub ciphertext: Option<Vec<u8>>,
}

impl Seal {
    /// The seal of the dataset with this name. What it seals can be published under no other.
    pub fn new(key: &SealKey, dataset: &str) -> Result<Self, Error> {
        name::check_dataset(dataset)?;
        Ok(Self {
            dataset: dataset.into(),
            key: DatasetKey::derive(key, dataset)?.into(),
            progress: Arc::new(|_, _| {}),
        })
    }

    pub(super) fn public(&self) -> [u8; 32] {
        self.key.public()
    }

    /// Seals each subject with its distinct values.
    pub(super) fn seal_all(
        &self,
        key_type: Option<KeyType>,
        entries: &[(&Subject, Vec<&[u8]>)],
    ) -> Vec<Sealed> {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let seal_share = |share: &[(&Subject, Vec<&[u8]>)]| {
            share
                .iter()
                .map(|(subject, values)| self.seal_one(key_type, subject, values))
                .collect::<Vec<_>>()
        };
        thread::scope(|scope| {
            let shares = entries.chunks(entries.len().div_ceil(cores).max(1));
            let threads: Vec<_> =
                shares.map(|share| scope.spawn(move || seal_share(share))).collect();
            threads
                .into_iter()
                .flat_map(|thread| thread.join().expect("sealing does not panic"))
                .collect()
        })
    }

    fn seal_one(&self, key_type: Option<KeyType>, subject: &Subject, values: &[&[u8]]) -> Sealed {
        let secret = self.key.evaluate(&subject.input(key_type));
        let mut text = Vec::new();
        for (place, value) in values.iter().enumerate() {
            put_value(&mut text, value, place + 1 == values.len());
        }
        let ciphertext = (!values.is_empty()).then(|| secret.seal(subject.kind(), text));
        Sealed { fingerprint: secret.fingerprint(subject.kind()), ciphertext }
    }
}

/// The first of each value, in order.
pub(super) fn distinct(values: &[Vec<u8>]) -> Vec<&[u8]> {
    let mut seen = HashSet::new();
    values.iter().map(Vec::as_slice).filter(|value| seen.insert(*value)).collect()
}

impl PartialEq for Seal {
    fn eq(&self, other: &Self) -> bool {
        self.public() == other.public()
    }
}

impl Eq for Seal {}

impl fmt::Debug for Seal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Seal").field("dataset", &self.dataset).finish_non_exhaustive()
    }
}
