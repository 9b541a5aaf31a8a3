//! A manifest that parses must be the one encoding of what it says.
#![no_main]

use blindsum_core::{Manifest, ManifestBuilder};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(manifest) = Manifest::parse(bytes.to_vec()) else { return };
    let mut builder = match manifest.label_name() {
        Some(name) => ManifestBuilder::table(name, manifest.labels()).unwrap(),
        None => ManifestBuilder::new(manifest.kind()),
    };
    for (index, file) in manifest.files().enumerate() {
        assert_eq!(manifest.find(file.name), Some(index));
        match file.series {
            Some(series) => builder.series(file.name, file.hash, series).unwrap(),
            None => builder.file(file.name, file.size, file.hash).unwrap(),
        }
    }
    assert_eq!(builder.finish().unwrap().as_bytes(), bytes);
    assert!(manifest.scan_bytes(manifest.window_length()) <= manifest.total_bytes());
});
