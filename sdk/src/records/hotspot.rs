//! Finds the key or the anchor that makes one bucket far longer than the rest.

use blindsum_core::internal::records::{Entry, Fingerprint, Layout, MAX_BUCKET_BYTES};

use super::{Error, rules::Rule, scratch::Scratch, sort::Sorter};

/// A bucket that is far longer than the rest. Every lookup pays for the longest.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hotspot {
    /// The key that takes most of the bucket, perhaps cut short. Where several rules of a key type
    /// do, it is the name, network or prefix that they are under.
    pub key: String,
    /// The number of those rules, or 1.
    pub rules: u64,
    /// The number of its values.
    pub values: u64,
    /// The size of its entries.
    pub bytes: u64,
    /// The size of the bucket.
    pub bucket_bytes: u64,
}

impl Hotspot {
    /// Whether many keys fill the bucket, so that another salt would help.
    #[doc(hidden)]
    pub fn is_crowded(&self) -> bool {
        self.bytes * 2 < self.bucket_bytes
    }

    /// Whether a bucket stands out among those of `layout`, which have `total_bytes` together.
    pub(super) fn stands_out(layout: &Layout, bucket_bytes: u64, total_bytes: u64) -> bool {
        // Chance alone does not come near this, and under a few kilobytes it would not matter.
        bucket_bytes > 4 * (total_bytes >> layout.depth) + 4096
    }

    /// Describes the longest of the buckets with these `sizes` if it stands out, and refuses it if it is
    /// past the limit.
    pub(super) fn find(
        layout: &Layout,
        entries: &Scratch,
        sizes: &[u64],
        sorter: &Sorter,
    ) -> Result<Option<Self>, Error> {
        let longest =
            (0..sizes.len()).max_by_key(|&bucket| sizes[bucket]).expect("there is a bucket");
        let bucket_bytes = sizes[longest];
        let is_too_long = bucket_bytes > MAX_BUCKET_BYTES as u64;
        if !Self::stands_out(layout, bucket_bytes, entries.size()) && !is_too_long {
            return Ok(None);
        }
        // No entry is much past the limit on a bucket, so this holds at least the first.
        let mut content = vec![0; bucket_bytes.min(2 * MAX_BUCKET_BYTES as u64) as usize];
        entries.read(sizes[..longest].iter().sum(), &mut content)?;
        let share = Share::largest(layout, &content);
        let hotspot = share.named(layout, sorter.name_of(share.first)?, bucket_bytes);
        match hotspot {
            Self { key, rules: 2.., .. } if is_too_long => Err(Error::CrowdedAnchor { key }),
            Self { key, .. } if is_too_long => Err(Error::Crowded { key }),
            _ => Ok(Some(hotspot)),
        }
    }
}

/// The entries of a bucket that no salt would part: one exact key, or the rules with one anchor.
#[derive(Clone, Copy, Default)]
pub(super) struct Share {
    pub first: Fingerprint,
    rules: u64,
    values: u64,
    bytes: u64,
}

impl Share {
    pub fn largest(layout: &Layout, content: &[u8]) -> Self {
        let mut largest = Self::default();
        let mut current = Self::default();
        for entry in layout.entries(content).flatten() {
            if current.rules == 0 || !current.holds(layout, entry.fingerprint) {
                current = Self { first: entry.fingerprint, ..Self::default() };
            }
            current.add(entry);
            if current.bytes >= largest.bytes {
                largest = current;
            }
        }
        largest
    }

    pub fn holds(&self, layout: &Layout, fingerprint: Fingerprint) -> bool {
        match layout.keying.levels() {
            Some(_) => self.first.anchor_part() == fingerprint.anchor_part(),
            None => self.first == fingerprint,
        }
    }

    fn add(&mut self, entry: Entry) {
        self.rules += 1;
        self.values += entry.values().count() as u64;
        self.bytes += entry.bytes.len() as u64;
    }

    /// Describes it, given the `key` of one of its entries.
    pub fn named(self, layout: &Layout, key: String, bucket_bytes: u64) -> Hotspot {
        let levels = layout.keying.levels().filter(|_| self.rules > 1);
        let rule = levels.and_then(|levels| Rule::parse(levels.key_type(), &key, false).ok());
        let key = rule.map_or(key, |rule| rule.anchor(&layout.keying).to_string());
        Hotspot { key, rules: self.rules, values: self.values, bytes: self.bytes, bucket_bytes }
    }
}
