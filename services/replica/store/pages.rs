//! Puts a version's manifest or header and its index together from their pages.
//!
//! A version mostly has the pages of the one before it. Where that one is at hand, only the others
//! are read.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
    sync::Arc,
};

use blindsum_core::{
    Digest,
    internal::{Contents, Description},
    protocol::Limits,
    upload::{Outline, extend_runs},
};

use super::{Error, Result, Store};
use crate::replica::task::blocking;

/// A read of pages ends once it has this many bytes.
const READ_BYTES: u64 = 8 << 20;

/// What the pages of an outline come to.
pub enum Described {
    Whole(Paged),
    /// These positions among the pages are missing or damaged.
    Lacks(Vec<Range<u64>>),
}

/// A version's contents, with where in them its stored pages lie.
pub struct Paged {
    pub contents: Arc<Contents>,
    /// Each place counts from the start of the description, which the index follows.
    places: HashMap<Digest, Range<usize>>,
}

impl Paged {
    /// `sizes` has one for each page of `outline`.
    fn new(contents: Arc<Contents>, outline: &Outline, sizes: impl Iterator<Item = usize>) -> Self {
        let mut places = HashMap::new();
        let mut start = 0;
        for (hash, size) in outline.pages().zip(sizes) {
            places.insert(hash, start..start + size);
            start += size;
        }
        Self { contents, places }
    }

    /// Cuts `contents` into pages anew, and keeps those that its `stored` outline lists. Another
    /// publisher may have cut it elsewhere.
    pub fn recut(contents: &Arc<Contents>, stored: &Outline) -> Self {
        let (outline, pages) = contents.outline();
        let mut paged = Self::new(contents.clone(), &outline, pages.iter().map(|page| page.len()));
        let stored: HashSet<_> = stored.pages().collect();
        paged.places.retain(|hash, _| stored.contains(hash));
        paged
    }

    fn page(&self, hash: &Digest) -> Option<&[u8]> {
        let place = self.places.get(hash)?;
        let description = self.contents.description().as_bytes();
        Some(match place.start.checked_sub(description.len()) {
            None => &description[place.clone()],
            Some(start) => &self.contents.index()[start..][..place.len()],
        })
    }
}

/// The size of each page of an outline that is stored or at hand. A page that arrives later counts
/// as missing, so no more is read than was measured.
pub struct PageSizes(HashMap<Digest, u64>);

impl PageSizes {
    pub fn total(&self, pages: &[Digest]) -> u64 {
        pages.iter().filter_map(|page| self.0.get(page)).sum()
    }
}

/// How far the pages of an outline have been gone through.
#[derive(Default)]
struct Walk {
    /// One for each page so far.
    sizes: Vec<usize>,
    missing: Vec<Range<u64>>,
}

impl Store {
    /// Reads a committed version's description and index, apart from the pages that `known` has.
    pub async fn paged(
        &self,
        dataset: &str,
        version: Digest,
        known: Option<&Paged>,
    ) -> Result<Paged> {
        let outline = self.outline(dataset, version).await?;
        match self.describe_beside(known, &outline).await? {
            Described::Whole(paged) => Ok(paged),
            Described::Lacks(_) => Err(Error::Damaged),
        }
    }

    /// Reads the pages of `outline` that `known` lacks, and takes the others from it.
    pub async fn describe_beside(
        &self,
        known: Option<&Paged>,
        outline: &Outline,
    ) -> Result<Described> {
        let sizes = self.page_sizes(known, outline).await?;
        self.describe_measured(known, outline, &sizes).await
    }

    /// Reads the pages of an outline whose `sizes` have been found beside the same `known` version.
    pub async fn describe_measured(
        &self,
        known: Option<&Paged>,
        outline: &Outline,
        sizes: &PageSizes,
    ) -> Result<Described> {
        let mut walk = Walk::default();
        let description = self.join_pages(&outline.manifest, known, sizes, &mut walk).await?;
        let index = self.join_pages(&outline.index, known, sizes, &mut walk).await?;
        if !walk.missing.is_empty() {
            return Ok(Described::Lacks(walk.missing));
        }
        let version = outline.version;
        let like = known.map(|known| known.contents.clone());
        let parse = move || {
            let description = Description::parse(description)?;
            if description.version() != version {
                return Err(Error::WrongVersionId);
            }
            Ok(Contents::like(like.as_deref(), description, index)?)
        };
        let contents = blocking(parse).await??;
        Ok(Described::Whole(Paged::new(contents.into(), outline, walk.sizes.into_iter())))
    }

    pub async fn page_sizes(&self, known: Option<&Paged>, outline: &Outline) -> Result<PageSizes> {
        let mut sizes = HashMap::new();
        let mut others = Vec::new();
        for hash in outline.pages() {
            match known.and_then(|known| known.page(&hash)) {
                Some(page) => _ = sizes.insert(hash, page.len() as u64),
                None => others.push(hash),
            }
        }
        sizes.extend(self.chunk_sizes(others).await?);
        Ok(PageSizes(sizes))
    }

    /// Puts pages end to end, once their sizes are known to be within the limit.
    async fn join_pages(
        &self,
        hashes: &[Digest],
        known: Option<&Paged>,
        sizes: &PageSizes,
        walk: &mut Walk,
    ) -> Result<Vec<u8>> {
        let at_hand = |hash: &Digest| known?.page(hash);
        let size = sizes.total(hashes);
        Limits::default().check_manifest(size)?;
        let mut joined = Vec::with_capacity(size as usize);
        for run in runs(hashes, &sizes.0) {
            let unread =
                run.iter().filter(|hash| sizes.0.contains_key(hash) && at_hand(hash).is_none());
            let found = self.sound_chunks(unread.copied().collect()).await?;
            for hash in run {
                let page = at_hand(hash).or_else(|| found.get(hash).map(Vec::as_slice));
                match page {
                    Some(page) => joined.extend(page),
                    None => extend_runs(&mut walk.missing, walk.sizes.len() as u64),
                }
                walk.sizes.push(page.map_or(0, <[u8]>::len));
            }
        }
        Ok(joined)
    }
}

/// Cuts a list of pages into runs that are each worth one read.
fn runs<'a>(hashes: &'a [Digest], sizes: &HashMap<Digest, u64>) -> Vec<&'a [Digest]> {
    let mut runs = Vec::new();
    let mut start = 0;
    let mut bytes = 0;
    for (end, hash) in (1..).zip(hashes) {
        bytes += sizes.get(hash).unwrap_or(&0);
        if bytes >= READ_BYTES || end == hashes.len() {
            runs.push(&hashes[start..end]);
            start = end;
            bytes = 0;
        }
    }
    runs
}
