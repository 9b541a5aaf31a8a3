//! Table and weights files. A table that is read must have one cell for each label in each series.
#![no_main]

use blindsum_sdk::table::import::{Options, Orientation, parse_table, parse_weights};

/// The importer turns a library's panic into an error, but the fuzzer's hook would abort first.
/// Without that hook, a panic that reaches the fuzzer still counts as a crash.
fn let_panics_unwind() {
    drop(std::panic::take_hook());
}

libfuzzer_sys::fuzz_target!(init: let_panics_unwind(), |bytes: &[u8]| {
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
