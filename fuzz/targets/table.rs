//! Table and weights files. A table that is read must have one cell for each label in each series.
#![no_main]

use blindsum_sdk::table::import::{Options, Orientation, parse_table, parse_weights};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut options = Options::default();
    options.limits.cells = 1 << 16;
    options.limits.bytes = 1 << 20;
    let _ = parse_weights(bytes, &options).map_err(|refusal| refusal.to_string());
    for orientation in [Orientation::Columns, Orientation::Rows] {
        options.series = orientation;
        if let Ok((table, _)) = parse_table(bytes, &options).map_err(|refusal| refusal.to_string())
        {
            for series in 0..table.series().len() {
                assert_eq!(table.values(series).unwrap().count(), table.labels().len());
            }
        }
    }
});
