//! Replicas of which the first can unseal, and sealed records as a dishonest publisher could make them.

use std::fs;

use blindsum_core::internal::{
    records::{
        BucketsBuilder, KeyType, Keying, Layout, Levels, Spelling, Values, put_entry, put_value,
    },
    seal::{DatasetKey, SealKey},
};

use super::{Cluster, Draft, Replica};

impl Cluster {
    /// Two replicas. The first has the key in `seal.key`, a file that the cluster's commands can name too.
    pub fn sealing() -> Self {
        let key = SealKey::generate().unwrap().to_text();
        let mut own = Replica::stopped(&["--seal-key", "seal.key"]);
        fs::write(own.folder.path().join("seal.key"), &key).unwrap();
        own.resume();
        let cluster = Self::of(vec![own, Replica::start(&[])]);
        cluster.write("seal.key", &key);
        cluster
    }

    pub fn seal_key(&self) -> SealKey {
        String::from_utf8(self.read("seal.key")).unwrap().parse().unwrap()
    }

    /// Publishes phone numbers, of which +1555 is sound. The entry of +1666 does not decrypt, that of +1777
    /// is not UTF-8, and that of +1888 ends early.
    pub async fn publish_spoilt(&self, dataset: &str) {
        const EXACT: u8 = 5;
        let key = DatasetKey::derive(&self.seal_key(), dataset).unwrap();
        let mut entries = Vec::new();
        for (number, value) in
            [("1555", &b"sound"[..]), ("1666", b"sound"), ("1777", b"\xff"), ("1888", b"")]
        {
            let secret = key.evaluate(&[&[KeyType::Phone as u8, 0, 4], number.as_bytes()].concat());
            let mut text = Vec::new();
            put_value(&mut text, value, true);
            text[0] |= if number == "1888" { 0x7e } else { 0 };
            let mut ciphertext = secret.seal(EXACT, text);
            ciphertext[0] ^= u8::from(number == "1666");
            entries.push((secret.fingerprint(EXACT), ciphertext));
        }
        entries.sort();
        let mut bucket = Vec::new();
        for (fingerprint, ciphertext) in &entries {
            put_entry(&mut bucket, *fingerprint, &[ciphertext]);
        }

        let keying = Keying::with_levels("", Levels::parse(KeyType::Phone, "1,4").unwrap());
        let keying = keying.with_seal(Some(key.public()));
        let mut builder = BucketsBuilder::new(Layout {
            depth: 0,
            keying,
            values: Values::Text(vec!["name".into()]),
        });
        builder.push(&bucket, entries.len() as u32);
        let draft = Draft::with_chunks(builder.finish(Spelling::default()).unwrap(), vec![&bucket]);
        for replica in &self.replicas {
            assert_eq!(draft.finish(replica, dataset).await.json()["state"], "committed");
        }
    }
}
