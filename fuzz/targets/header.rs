//! A header of records with its index. Those that parse must be the one encoding of what they say.
#![no_main]

use blindsum_core::internal::{Contents, Description, Listing, records::BucketsBuilder};

libfuzzer_sys::fuzz_target!(|input: (&[u8], Vec<&[u8]>, &[u8])| {
    let (bytes, buckets, index) = input;
    let Ok(description) = Description::parse(bytes.to_vec()) else { return };
    assert_eq!(description.as_bytes(), bytes);
    let _ = Contents::new(description.clone(), index.to_vec());
    let Description::Header(header) = description else { return };
    let layout = header.layout();
    if layout.depth > 6 {
        return;
    }

    // The fuzzer cannot guess a root, so it is given a sound version of its layout to go on from.
    let mut builder = BucketsBuilder::new(layout.clone());
    for place in 0..layout.buckets() {
        let content = buckets.get(place).copied().unwrap_or_default();
        builder.push(content, content.len() as u32 / 16);
    }
    let Ok(built) = builder.finish(header.spelling()) else { return };
    let (outline, pages) = built.outline();
    let sound = pages[outline.manifest.len()..].concat();
    let parsed = Description::parse(built.description().as_bytes().to_vec()).unwrap();
    let contents = Contents::new(parsed.clone(), sound.clone()).unwrap();
    let Listing::Buckets(listed) = contents.listing() else { panic!("not records") };
    assert_eq!(listed.header().layout(), layout);

    let mut changed = sound.clone();
    changed.iter_mut().zip(index).for_each(|(byte, flips)| *byte ^= flips);
    if let Ok(other) = Contents::new(parsed, changed) {
        // Only the counts of keys are outside the tree, and they are checked with each bucket.
        assert!(other.chunks_at(0..u64::MAX).eq(contents.chunks_at(0..u64::MAX)));
    }
});
