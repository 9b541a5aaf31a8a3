//! Numbers as people type them. One that is read must print as text that reads the same.
#![no_main]

use blindsum_sdk::table::{
    Decimal,
    import::{DecimalMark, Options, parse_weight},
};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut options = Options::default();
    let typed = [None, Some(DecimalMark::Point), Some(DecimalMark::Comma)].map(|mark| {
        options.decimal_mark = mark;
        parse_weight("x", text, &options).ok()
    });
    for number in typed.into_iter().chain([text.parse::<Decimal>().ok()]).flatten() {
        assert_eq!(number.to_string().parse(), Ok(number));
    }
});
