//! Signed notes. Whatever lines are added to one, it reads as the same statement or not at all.
#![no_main]

use std::sync::LazyLock;

use blindsum_sdk::{PublisherKey, SigningKey, Statement};

const NOTE: &str = include_str!("../../tests/fixtures/format-2/statement.note");

static STATEMENT: LazyLock<Statement> = LazyLock::new(|| NOTE.parse().unwrap());

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(statement) = text.parse::<Statement>() {
        // What a replica would serve has one signature, which stood in the note.
        let served = statement.to_string();
        let (signed, signature) = served.split_once("\n\n").unwrap();
        assert!(text.starts_with(signed) && text.contains(signature));
        assert_eq!(signature.lines().count(), 1);
        assert_eq!(served.parse::<Statement>().unwrap(), statement);
    }

    // The fuzzer cannot forge a signature, so it is given a sound note to add to.
    let (signed, signature) = NOTE.split_once("\n\n").unwrap();
    for note in [format!("{NOTE}{text}"), format!("{signed}\n\n{text}{signature}")] {
        if let Ok(statement) = note.parse::<Statement>() {
            assert_eq!(statement, *STATEMENT);
            assert!(text.lines().all(|line| line.starts_with("\u{2014} ")));
        }
    }

    if let Ok(key) = text.parse::<PublisherKey>() {
        assert_eq!(key.to_string(), text.trim());
    }
    let _ = text.parse::<SigningKey>();
});
