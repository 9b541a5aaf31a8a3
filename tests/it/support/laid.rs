//! Records that are laid out in buckets by hand, so that a test can spoil them.

use std::collections::BTreeMap;

use blindsum_core::{
    internal::{
        Contents, Listing,
        records::{BucketsBuilder, Keying, Layout, Spelling, Values, put_entry},
    },
    upload::CHUNK_BYTES,
};

use super::Draft;

#[derive(Clone)]
pub struct Laid {
    pub layout: Layout,
    /// The content of each bucket.
    pub buckets: Vec<Vec<u8>>,
    /// The number of keys that the index gives for each.
    pub keys: Vec<u32>,
    spelling: Spelling,
}

impl Laid {
    /// Distinct keys, each with one value of any bytes, in 2^`depth` buckets.
    pub fn new(depth: u8, records: impl IntoIterator<Item = (String, Vec<u8>)>) -> Self {
        let layout = Layout { depth, keying: Keying::new("", false), values: Values::Bytes };
        let mut spelling = Spelling::default();
        let mut sorted = BTreeMap::new();
        for (key, value) in records {
            let (fingerprint, of_key) = layout.keying.hash(&key);
            spelling = spelling.plus(of_key);
            sorted.insert(fingerprint, value);
        }
        let mut buckets = vec![Vec::new(); layout.buckets()];
        let mut keys = vec![0; layout.buckets()];
        for (fingerprint, value) in sorted {
            let bucket = fingerprint.bucket(depth);
            put_entry(&mut buckets[bucket], fingerprint, &[&value]);
            keys[bucket] += 1;
        }
        Self { layout, buckets, keys, spelling }
    }

    /// The version that these buckets make, whatever is in them.
    pub fn contents(&self) -> Contents {
        let mut builder = BucketsBuilder::new(self.layout.clone());
        for (content, &keys) in self.buckets.iter().zip(&self.keys) {
            builder.push(content, keys);
        }
        builder.finish(self.spelling).unwrap()
    }

    pub fn draft(&self) -> Draft {
        self.draft_as(self.contents())
    }

    /// These buckets' chunks, whatever `contents` says of them.
    pub fn draft_as(&self, contents: Contents) -> Draft {
        let chunks = self.buckets.iter().flat_map(|bucket| bucket.chunks(CHUNK_BYTES));
        Draft::with_chunks(contents, chunks.collect())
    }

    /// What a query reads for each bucket: its proof, and then its content.
    pub fn files(&self) -> Vec<Vec<u8>> {
        let contents = self.contents();
        let Listing::Buckets(listed) = contents.listing() else { unreachable!() };
        let mut files = Vec::new();
        for (bucket, content) in self.buckets.iter().enumerate() {
            let mut file = vec![0; self.layout.proof_bytes()];
            listed.write_proof(bucket, &mut file);
            file.extend(content);
            files.push(file);
        }
        files
    }
}
