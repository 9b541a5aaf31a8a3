//! The stored formats: what they keep, and what they refuse.

use std::sync::Arc;

use blindsum_core::{
    Digest, Field, FileCheck, FormatError, JsonQuery, Kind, Manifest, ManifestBuilder, Query, Rows,
    Series, Vector, Window, name,
    protocol::Limits,
    upload::{self, CHUNK_BYTES, FileHasher, Inventory},
};
use proptest::{prelude::*, sample::Index};

use crate::seeded;

fn folder(files: &[(&str, u64)]) -> Result<Manifest, FormatError> {
    let mut builder = ManifestBuilder::new(Kind::Bytes);
    files.iter().try_for_each(|&(name, size)| builder.file(name, size, Digest::of(b"")))?;
    builder.finish()
}

fn table(values: [i64; 2], series: Series) -> (Manifest, Vec<u8>) {
    let content = values.map(i64::to_le_bytes).concat();
    let mut builder = ManifestBuilder::table("day", ["mon", "tue"].into_iter()).unwrap();
    builder.series("x", Digest::of(&content), series).unwrap();
    (builder.finish().unwrap(), content)
}

fn query(field: Field) -> Query {
    let vector = Vector::from_elements(field, &[1, 0, 1]).unwrap();
    let mut rows = Rows::new(field, 3, 2);
    rows.push([(0, &vector), (1, &vector)]);
    rows.push([(1, &vector)]);
    Query::new("d", Digest::of(b""), Window::new(1, 5), rows)
}

#[test]
fn a_manifest_has_one_encoding() {
    let manifest = folder(&[("a", 4), ("b/c", 9)]).unwrap();
    assert_eq!((manifest.find("b/c"), manifest.find("b")), (Some(1), None));
    assert_eq!((manifest.total_bytes(), manifest.longest(), manifest.scan_bytes(5)), (13, 9, 9));
    for files in [&[][..], &[("b", 1), ("a", 1)], &[("a", 1), ("a", 1)], &[("../a", 1)]] {
        assert!(folder(files).is_err(), "{files:?}");
    }
    let version = |missing| table([1, 0], Series::new(2, 1, missing)).0.version();
    assert_eq!(version(&[]), version(&[0]));
    assert_ne!(version(&[]), version(&[2]));
}

#[test]
fn windows_keep_a_scan_within_256_mib() {
    let window = |count: usize, size: u64| {
        let names: Vec<_> = (0..count).map(|i| format!("{i:07}")).collect();
        folder(&names.iter().map(|name| (&name[..], size)).collect::<Vec<_>>())
            .unwrap()
            .window_length()
    };
    assert_eq!(window(8, 1 << 30), 4 << 20);
    assert_eq!(window(1024, 1 << 20), 256 << 10);
    assert_eq!(window(70_000, 1 << 20), 4 << 10);
    assert_eq!(window(70_000, 100), 4 << 20);
}

#[test]
fn a_series_must_keep_to_its_bound_and_its_missing_cells() {
    let fault = |values, series| {
        let (manifest, content) = table(values, series);
        let mut check = FileCheck::new(Kind::Table, manifest.file(0));
        check.update(&content).and_then(|()| check.finish()).err().map(|error| error.to_string())
    };
    assert_eq!(fault([-5, 0], Series::new(0, 5, &[2])), None);
    assert!(fault([-6, 0], Series::new(0, 5, &[])).unwrap().contains("bound"));
    assert!(fault([5, 1], Series::new(0, 5, &[2])).unwrap().contains("missing cells"));
}

#[test]
fn chunks_are_found_by_position() {
    let sizes = [0, 1, CHUNK_BYTES, 0, CHUNK_BYTES + 1, 3 * CHUNK_BYTES, 0];
    let mut builder = ManifestBuilder::new(Kind::Bytes);
    let mut index = vec![];
    let mut expected = vec![];
    for (n, size) in sizes.into_iter().enumerate() {
        let content: Vec<_> = (0..size).map(|i| (i / 1000 + n) as u8).collect();
        let mut hasher = FileHasher::default();
        content.chunks(CHUNK_BYTES).for_each(|chunk| hasher.update(chunk));
        let (size, hash, listed) = hasher.finish();
        assert_eq!(hash, Digest::of(&content));
        builder.file(&n.to_string(), size, hash).unwrap();
        index.extend(listed);
        expected.extend(content.chunks(CHUNK_BYTES).map(|chunk| (n, Digest::of(chunk))));
    }
    let inventory = Inventory::new(Arc::new(builder.finish().unwrap()), index).unwrap();
    for (start, end) in (0..10).flat_map(|start| (start..10).map(move |end| (start, end))) {
        let found = inventory.chunks_at(start as u64..end as u64).map(|c| (c.file, c.hash));
        assert!(found.eq(expected.iter().copied().take(end).skip(start)), "{start}..{end}");
    }
}

#[test]
fn a_query_survives_the_wire_and_nothing_else_passes_for_it() {
    let limits = Limits::default();
    for field in Field::all() {
        let bytes = query(field).encode().unwrap();
        assert_eq!(bytes.len() as u64, Query::encoded_size("d", field, 3, 2, 3));
        assert_eq!(Query::decode(&bytes, &limits), Ok(query(field)));
        let fault = |bytes: &[u8]| Query::decode(bytes, &limits).unwrap_err();
        for cut in 0..bytes.len() {
            assert!(matches!(fault(&bytes[..cut]), FormatError::Truncated(_)));
        }
        assert!(matches!(fault(&[&bytes[..], &[0]].concat()), FormatError::TrailingBytes(_)));
        let outside = [&bytes[..bytes.len() - 1], &[0xff]].concat();
        assert_eq!(Query::decode(&outside, &limits).is_ok(), field == Field::GF256);
    }
}

#[test]
fn thin_layers_are_charged_for_the_stripes_that_they_touch() {
    let manifest = folder(&[("a", 200 << 30)]).unwrap();
    let check = |terms: u32, length: u64| {
        let mut rows = Rows::new(Field::GF2, 1, 1 << 20);
        let vector = Vector::zero(Field::GF2, 1);
        rows.push((0..terms).map(|term| (term * 20, &vector)));
        Query::new("d", Digest::of(b""), Window::new(0, length), rows)
            .check(&manifest, &Limits::default())
    };
    assert_eq!((check(100, 200 << 30), check(50_000, 4 << 20)), (Ok(()), Ok(())));
    assert!(matches!(check(50_000, 200 << 30), Err(FormatError::Limit { .. })));
}

fn mutate(mut bytes: Vec<u8>, edits: &[(Index, u8)]) -> Vec<u8> {
    edits.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
    bytes
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_damaged_query_is_refused_or_encodes_back(edits in prop::collection::vec(any::<(Index, u8)>(), 1..4)) {
        let manifest = folder(&[("a", 9), ("b", 9), ("c", 9)]).unwrap();
        let limits = Limits::default();
        let bytes = mutate(query(Field::GF2).encode().unwrap(), &edits);
        if let Ok(query) = Query::decode(&bytes, &limits) {
            // Decoding takes any name for the dataset. Nothing else may keep a query from encoding.
            let expected = name::check_dataset(&query.dataset).map(|()| bytes);
            prop_assert_eq!(query.encode(), expected);
            if query.check(&manifest, &limits).is_ok() {
                prop_assert!(query.layer_span(query.rows.layers() - 1).end <= 9);
            }
        }
    }

    #[test]
    fn a_damaged_json_query_is_refused_without_being_quoted(edits in prop::collection::vec((any::<Index>(), 32..127_u8), 1..3)) {
        let manifest = folder(&[("a", 9), ("b", 9)]).unwrap();
        let limits = Limits::default();
        let rows = r#"[[{"layer":7,"coefficients":[173,"173"]}]]"#;
        let text = format!(r#"{{"dataset":"d","version":"{}","field":"gf256","layers":9,"rows":{rows}}}"#, manifest.version());
        match JsonQuery::parse(&mutate(text.into(), &edits)).and_then(|json| json.to_query(&manifest, &limits)) {
            Ok(query) => prop_assert_eq!(query.rows.files(), 2),
            Err(refusal) => prop_assert!(!refusal.to_string().contains("173")),
        }
    }

    #[test]
    fn a_damaged_manifest_is_refused_or_readable(edits in prop::collection::vec(any::<(Index, u8)>(), 1..4)) {
        for original in [folder(&[("a", 4), ("b/c", 9)]).unwrap(), table([1, 0], Series::new(2, 1, &[2])).0] {
            if let Ok(manifest) = Manifest::parse(mutate(original.as_bytes().to_vec(), &edits)) {
                prop_assert_eq!(manifest.files().map(|file| file.size).sum::<u64>(), manifest.total_bytes());
                prop_assert_eq!(manifest.version() == original.version(), manifest.as_bytes() == original.as_bytes());
            }
        }
    }

    #[test]
    fn a_damaged_batch_of_chunks_is_refused(edits in prop::collection::vec(any::<(Index, u8)>(), 1..4)) {
        let mut batch = Vec::new();
        for chunk in [b"one", b"two"] {
            upload::put_chunk(&mut batch, Digest::of(chunk), chunk);
        }
        let damaged = mutate(batch.clone(), &edits);
        prop_assert_eq!(upload::parse_chunks(&damaged).is_ok(), damaged == batch);
    }
}

#[test]
fn a_label_must_be_utf_8() {
    let mut builder = ManifestBuilder::table("day", ["né", "ok"].into_iter()).unwrap();
    builder.series("s", Digest::of(&[0; 16]), Series::new(0, 0, &[])).unwrap();
    let manifest = builder.finish().unwrap();
    assert!(manifest.labels().eq(["né", "ok"]));

    let mut bytes = manifest.as_bytes().to_vec();
    let accent = bytes.windows(2).position(|pair| pair == "é".as_bytes()).unwrap();
    bytes[accent + 1] = b'e';
    assert!(Manifest::parse(bytes).unwrap_err().to_string().contains("not UTF-8"));
}
