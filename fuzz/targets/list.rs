//! Lists of records, and files of keys. A list that is read has keys, and no more than it has rows.
#![no_main]

use blindsum_sdk::records::import::{Options, read_keys, read_list_from};

/// The importer turns a library's panic into an error, but the fuzzer's hook would abort first.
/// Without that hook, a panic that reaches the fuzzer still counts as a crash.
fn let_panics_unwind() {
    drop(std::panic::take_hook());
}

libfuzzer_sys::fuzz_target!(init: let_panics_unwind(), |bytes: &[u8]| {
    for key in [None, Some("2"), Some("k")] {
        let mut options = Options::default();
        options.key = key.map(String::from);
        let outcome = read_list_from(bytes, &options).map_err(|refusal| refusal.to_string());
        if let Ok((records, summary)) = outcome {
            assert!((1..=summary.rows).contains(&(records.keys() + records.repeats())));
            assert!(!summary.to_string().contains(char::is_control));
        }
    }
    for key in read_keys(bytes).unwrap_or_default() {
        assert!(!key.is_empty() && !key.contains(['\n', '\r']));
    }
});
