//! Both forms of a query. One that passes its check must get an answer of the size it announces.
#![no_main]

use blindsum_core::{
    Digest, Field, JsonQuery, Kernel, Kind, Query, Rows, Scan, Slab, Window, internal::Dimensions,
    protocol::Limits,
};

const FILES: [&[u8]; 3] = [&[1; 200], &[], &[2; 72]];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut limits = Limits::default();
    limits.answer_bytes = 1 << 20;
    let sizes = FILES.map(|file| file.len() as u64);
    let dimensions = |field| Dimensions::new(Kind::of(field), sizes.into());
    // The fuzzer would take long to find a valid head by itself.
    let head = format!(
        r#"{{"dataset":"d","version":"{}","field":"gf256","layers":3,"rows":"#,
        Digest::of(b"")
    );
    let from_json =
        |text: &[u8]| JsonQuery::parse(text)?.to_query_for(&dimensions(Field::GF256), &limits);
    let as_rows = [head.as_bytes(), bytes, b"}"].concat();

    // The input is also tried after a binary head over 64 bytes of three files, up to its flags.
    let plain = Query::new("d", Digest::of(b""), Window::new(0, 64), Rows::new(Field::GF2, 3, 1));
    let plain = plain.encode().unwrap();
    let as_additions = [b"BSQ2", &plain[4..plain.len() - 4], bytes].concat();

    let queries = [
        Query::decode(bytes, &limits),
        Query::decode(&as_additions, &limits),
        from_json(bytes),
        from_json(&as_rows),
    ];
    for query in queries.into_iter().flatten() {
        let checked = query.check_for(&dimensions(query.rows.field()), &limits);
        if let Ok(encoded) = query.encode() {
            match Query::decode(&encoded, &limits) {
                Ok(again) => assert_eq!(again, query),
                // A JSON query can exceed a limit that its check has yet to find.
                Err(_) => assert!(checked.is_err()),
            }
        }
        if checked.is_ok() {
            let size = query.answer_bytes();
            let mut scan = Scan::new(Kernel::best(), vec![query.into()]);
            scan.add(0, &[(0, &Slab::from_files(&FILES).unwrap())], &|| false);
            assert_eq!(scan.finish()[0].len() as u64, size);
        }
    }
});
