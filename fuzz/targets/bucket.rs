//! A bucket that a replica accepts must be the one encoding of entries that a reader can print.
#![no_main]

use blindsum_core::internal::records::{Keying, Layout, Values, put_entry, split_cells};

libfuzzer_sys::fuzz_target!(|input: (u8, u8, &[u8])| {
    let (depth, form, content) = input;
    let values = match form % 5 {
        0 => Values::None,
        4 => Values::Bytes,
        columns => Values::Text((0..columns).map(|column| column.to_string()).collect()),
    };
    let layout = Layout { depth: depth % 3, keying: Keying::new("", false), values };
    let Ok(keys) = layout.check_bucket(0, content) else { return };

    let mut again = Vec::new();
    for entry in layout.entries(content).map(Result::unwrap) {
        assert_eq!(entry.fingerprint.bucket(layout.depth), 0);
        let values: Vec<_> = entry.values().collect();
        for value in &values {
            assert!(split_cells(value, layout.values.columns().len()).all(|cell| cell.is_ok()));
        }
        put_entry(&mut again, entry.fingerprint, &values);
    }
    assert_eq!(again, content);
    assert_eq!(layout.entries(content).count(), keys as usize);
});
