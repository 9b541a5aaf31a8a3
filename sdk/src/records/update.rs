//! Many changes to published records, which become one version.

use std::{fmt, sync::Arc, time::Duration};

use blindsum_core::internal::records::{KeyType, Values, join_cells};

use super::{Options, Seal};
use crate::SigningKey;

/// Keys to add, replace and remove, to give to [`Client::update`](crate::Client::update). It is held
/// in memory, so publish a list afresh where most of it changes. In records with a key type, each key is
/// a rule, such as `||ads.example^` or `192.0.2.0/24`.
///
/// ```no_run
/// # use blindsum_sdk::{Client, SigningKey, records::Update};
/// # async fn example(client: Client, key: SigningKey) -> blindsum_sdk::Result<()> {
/// let mut update = Update::new();
/// update.add("ads.example", ["tracking"]).remove("mended.example").sign(key, None);
/// let published = client.update("feed", &update).await?;
/// # Ok(()) }
/// ```
#[derive(Clone, Default)]
pub struct Update {
    pub(super) added: Arc<Vec<Addition>>,
    /// What the list that gave the additions calls its values. Without it, cells go by position.
    pub(super) values: Option<Values>,
    pub(super) removed: Arc<Vec<String>>,
    /// Whether space around a removed key is ignored, as it is by the command's lookups.
    pub(super) trims_removed: bool,
    /// The key type that the caller took the dataset to have.
    pub(super) key_type: Option<KeyType>,
    /// Whether a plain name or number among the removed keys stands for the rule that covers it.
    pub(super) covers_removed: bool,
    pub(super) seal: Option<Seal>,
    pub(crate) signer: Option<(Arc<SigningKey>, Option<Duration>)>,
    pub(crate) max_removed: Option<f64>,
}

/// One value of one key.
#[derive(Clone)]
pub(super) struct Addition {
    pub key: String,
    /// Its cells, as they are stored.
    pub value: Vec<u8>,
    pub cells: usize,
}

/// The cells of one value. A file counts as one.
pub(super) fn cells_in(values: &Values) -> usize {
    if *values == Values::Bytes { 1 } else { values.columns().len() }
}

impl Update {
    /// An update that changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `key` with a value that has one cell for each of the dataset's columns. It replaces the
    /// values that the key had. A key that is added again keeps each of its distinct values.
    pub fn add(
        &mut self,
        key: &str,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> &mut Self {
        let mut addition = Addition { key: key.into(), value: Vec::new(), cells: 0 };
        join_cells(&mut addition.value, cells.into_iter().inspect(|_| addition.cells += 1));
        Arc::make_mut(&mut self.added).push(addition);
        self
    }

    /// Adds `key` to a plain list.
    pub fn add_key(&mut self, key: &str) -> &mut Self {
        self.add(key, [""; 0])
    }

    /// Removes `key`, if it is there.
    pub fn remove(&mut self, key: &str) -> &mut Self {
        Arc::make_mut(&mut self.removed).push(key.into());
        self
    }

    /// Builds on the version that `key` signed last, and signs the new one, perhaps only for a time.
    pub fn sign(&mut self, key: SigningKey, valid_for: Option<Duration>) -> &mut Self {
        self.signer = Some((key.into(), valid_for));
        self
    }

    /// Seals the changes, as sealed records need. Only the keys that are named are evaluated.
    pub fn seal(&mut self, seal: Seal) -> &mut Self {
        self.seal = Some(seal);
        self
    }

    /// Refuses to remove more than this share of the keys, from 0 to 1.
    pub fn max_removed(&mut self, share: f64) -> &mut Self {
        self.max_removed = Some(share);
        self
    }

    /// Removes keys as people write them, where space at either end does not count.
    #[doc(hidden)]
    pub fn remove_lines(&mut self, keys: Vec<String>) -> &mut Self {
        Arc::make_mut(&mut self.removed).extend(keys);
        self.trims_removed = true;
        self
    }

    /// Takes the key type, the covering and the seal from the `options` with which the changes were read.
    #[doc(hidden)]
    pub fn read_with(&mut self, options: &Options) -> &mut Self {
        self.key_type = options.key_type;
        self.covers_removed = options.cover;
        self.seal.clone_from(&options.seal);
        self
    }
}

impl fmt::Debug for Update {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Update")
            .field("added", &self.added.len())
            .field("removed", &self.removed.len())
            .finish_non_exhaustive()
    }
}
