//! Batches of chunks, and a manifest joined with an index.
#![no_main]

use blindsum_core::{
    Digest, Kind, ManifestBuilder,
    upload::{Inventory, parse_chunks, put_chunk},
};

libfuzzer_sys::fuzz_target!(|input: (&[u8], Vec<u16>, u8, u8, &[u8])| {
    let (content, sizes, indexed, start, tail) = input;
    // The fuzzer cannot guess a hash, so it is given one sound chunk to go on from.
    let mut batch = Vec::new();
    put_chunk(&mut batch, Digest::of(content), content);
    batch.extend(tail);
    if let Ok(chunks) = parse_chunks(&batch) {
        let mut again = Vec::new();
        chunks.into_iter().for_each(|(hash, chunk)| put_chunk(&mut again, hash, chunk));
        assert_eq!(again, batch);
    }

    let mut builder = ManifestBuilder::new(Kind::Bytes);
    for (n, size) in sizes.into_iter().enumerate() {
        builder.file(&format!("{n:05}"), u64::from(size) * 16, Digest::of(b"")).unwrap();
    }
    let inventory =
        builder.finish().and_then(|m| Inventory::new(m.into(), vec![0; usize::from(indexed) * 32]));
    if let Ok(inventory) = inventory {
        let bytes: u64 = inventory.chunks_at(0..u64::MAX).map(|chunk| chunk.size as u64).sum();
        assert_eq!(bytes, inventory.manifest().total_bytes());
        let positions = inventory.chunks_at(start.into()..u64::MAX).map(|chunk| chunk.position);
        assert!(positions.eq(start.into()..inventory.chunk_count()));
    }
});
