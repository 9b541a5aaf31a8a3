//! Queries with a split, a shard or keys: their two forms, their checks and their limits.

use blindsum_core::{
    Digest, Field, FormatError, JsonQuery, Kind, Manifest, ManifestBuilder, Query, Rows, Vector,
    Window,
    internal::{Shard, Split, dpf::Key},
    protocol::Limits,
};
use serde_json::{Value, json};

use crate::dpf::encoded;

const FILES: usize = 700;
const SPLIT: Split = Split::new([9; 32], 7);
const SHARD: Shard = Shard::new(512, 188);

/// Where the flags of a query for the dataset `d` are.
const FLAGS_AT: usize = 65;

fn manifest(files: usize, size: u64) -> Manifest {
    let mut builder = ManifestBuilder::new(Kind::Bytes);
    for file in 0..files {
        builder.file(&format!("{file:06}"), size, Digest::of(b"")).unwrap();
    }
    builder.finish().unwrap()
}

/// Two rows over 10 bytes.
fn query(split: Option<Split>, shard: Option<Shard>, has_keys: bool) -> Query {
    let files = shard.map_or(FILES, |shard| shard.files);
    let keys = Key::pair(files, None, &[3; 32]);
    let mut rows = Rows::new(Field::GF2, files, 1);
    keys.iter().for_each(|key| rows.push([(0, &key.expand(files))]));
    if has_keys {
        rows = Rows::from_keys(files, keys.into());
    }
    let mut query = Query::new("d", Digest::of(b""), Window::new(0, 10), rows);
    query.split = split;
    query.shard = shard;
    query
}

fn every_form() -> Vec<Query> {
    let mut queries = Vec::new();
    for split in [None, Some(SPLIT)] {
        for shard in [None, Some(SHARD)] {
            queries.extend([false, true].map(|has_keys| query(split, shard, has_keys)));
        }
    }
    queries
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn to_json(query: &Query) -> Value {
    let rows = &query.rows;
    let mut json =
        json!({"dataset": "d", "version": query.version, "field": rows.field(), "layers": 1});
    if let Some(split) = query.split {
        json["split"] = json!({"seed": hex(&split.seed), "groups": split.groups});
    }
    if let Some(shard) = query.shard {
        json["shard"] = json!({"first": shard.first, "files": shard.files});
    }
    let term = |(layer, packed): (u32, &[u8])| {
        let vector = Vector::from_packed(rows.field(), rows.files(), packed.into()).unwrap();
        json!({"layer": layer, "coefficients": vector.elements().collect::<Vec<_>>()})
    };
    let row = |row| rows.row(row).map(term).collect::<Value>();
    match rows.keys() {
        Some(keys) => json["keys"] = keys.iter().map(|key| hex(&encoded(key))).collect(),
        None => json["rows"] = (0..rows.count()).map(row).collect(),
    }
    json
}

fn from_json(json: &Value, limits: &Limits) -> Result<Query, FormatError> {
    JsonQuery::parse(json.to_string().as_bytes())?.to_query(&manifest(FILES, 10), limits)
}

#[test]
fn every_form_of_query_makes_the_round_trip() {
    let limits = Limits::default();
    for (index, query) in every_form().into_iter().enumerate() {
        let bytes = query.encode().unwrap();
        assert_eq!(&bytes[..4], if index == 0 { b"BSQ1" } else { b"BSQ2" });
        assert_eq!(bytes.len() as u64, query.encoded_bytes());
        assert_eq!(Query::decode(&bytes, &limits).as_ref(), Ok(&query));
        assert_eq!(from_json(&to_json(&query), &limits).as_ref(), Ok(&query));
        assert_eq!(query.check(&manifest(FILES, 10), &limits), Ok(()));
        assert_eq!(query.answer_bytes(), if query.split.is_some() { 140 } else { 20 });

        for end in 0..bytes.len() {
            let decoded = Query::decode(&bytes[..end], &limits);
            assert!(matches!(decoded, Err(FormatError::Truncated(_))));
        }
        let decoded = Query::decode(&[&bytes[..], &[0]].concat(), &limits);
        assert!(matches!(decoded, Err(FormatError::TrailingBytes(_))));
    }
}

#[test]
fn a_binary_query_with_keys_is_read_strictly() {
    let bytes = query(None, None, true).encode().unwrap();
    let first_control_bit = FLAGS_AT + 1 + 4 + 32;
    let edits = [
        (FLAGS_AT, 0, "no flags"),
        (FLAGS_AT, 4 | 8, "upgrade"),
        (39, 3, "keys need gf2"),
        (45, 2, "one layer"),
        (first_control_bit, 2, "control bit"),
    ];
    for (at, byte, fault) in edits {
        let mut edited = bytes.clone();
        edited[at] = byte;
        let error = Query::decode(&edited, &Limits::default()).unwrap_err();
        assert!(error.to_string().contains(fault), "{error}");
    }
}

#[test]
fn a_json_query_with_keys_is_read_strictly() {
    let json = to_json(&query(None, None, true));
    let key = json["keys"][0].as_str().unwrap();
    let edits = [
        ("rows", json!([]), "either `rows` or `keys`"),
        ("keys", json!(null), "either `rows` or `keys`"),
        ("keys", json!(key), "list of keys"),
        ("keys", json!([12]), "list of keys"),
        ("keys", json!([key[1..]]), "hexadecimal"),
        ("keys", json!([format!("+{}", &key[1..])]), "hexadecimal"),
        ("keys", json!([key[2..]]), "ends early"),
        ("keys", json!([format!("{key}00")]), "after its end"),
        ("field", json!("gf256"), "keys need gf2"),
        ("split", json!({"seed": "00", "groups": 1}), "not a JSON query"),
        ("shard", json!({"first": 0, "files": 1, "more": 1}), "not a JSON query"),
        ("shard", json!({"first": 1, "files": u64::MAX}), "past the last file"),
    ];
    for (name, value, fault) in edits {
        let mut edited = json.clone();
        edited[name] = value;
        let error = from_json(&edited, &Limits::default()).unwrap_err();
        assert!(error.to_string().contains(fault), "{name}: {error}");
    }
}

#[test]
fn privacy_the_recorded_size_of_a_split_shard_follows_from_its_shape() {
    let sizes = [0, 255].map(|coefficient| {
        let mut query = query(Some(SPLIT), Some(SHARD), false);
        query.rows = Rows::new(Field::GF256, SHARD.files, 1);
        let vector = Vector::from_elements(Field::GF256, &[coefficient; SHARD.files]).unwrap();
        query.rows.push([(0, &vector)]);
        let text = to_json(&query).to_string();
        let sent = text.len() as u64;
        (sent, JsonQuery::parse(text.as_bytes()).unwrap().size_to_record(&query.rows, sent))
    });
    let [(shortest, first), (longest, second)] = sizes;
    assert!(shortest < longest);
    assert_eq!([first, second], [longest; 2]);
}

#[test]
fn only_aligned_shards_and_splits_with_groups_pass() {
    let manifest = manifest(11, 10);
    let passes = |query: Query| query.check(&manifest, &Limits::default()).is_ok();
    let mut aligned = Vec::new();
    for size in [1, 2, 4, 8, 16] {
        aligned.extend((0..11).step_by(size).map(|first| Shard::new(first, size.min(11 - first))));
    }
    for first in 0..14 {
        for shard in (0..18).map(|files| Shard::new(first, files)) {
            let expected = aligned.contains(&shard);
            assert_eq!(passes(query(None, Some(shard), false)), expected, "{shard:?}");
        }
    }
    assert!(!passes(query(Some(Split::new([0; 32], 0)), Some(aligned[0]), false)));

    let mut too_long = query(None, None, false);
    too_long.shard = Some(aligned[0]);
    assert!(too_long.encode().is_err());
    assert!(!passes(too_long));
}

#[test]
fn groups_dealing_shards_and_expanded_keys_count_toward_the_limits() {
    type Limit = fn(&mut Limits) -> &mut u64;
    let costs: [(Query, Limit, u64); 4] = [
        (query(Some(SPLIT), None, false), |limits| &mut limits.answer_bytes, 2 * 7 * 10),
        (query(Some(SPLIT), None, false), |limits| &mut limits.work_bytes, 2 * 700 * (10 + 8)),
        (query(None, Some(SHARD), false), |limits| &mut limits.work_bytes, 2 * 188 * 10),
        (query(None, None, true), |limits| &mut limits.body_bytes, 2 * 88),
    ];
    for (query, limit, cost) in costs {
        let mut limits = Limits::default();
        *limit(&mut limits) = cost;
        assert_eq!(query.check(&manifest(FILES, 10), &limits), Ok(()));
        *limit(&mut limits) -= 1;
        let mut refusals = vec![query.check(&manifest(FILES, 10), &limits).err()];
        if query.form().keys {
            refusals.push(Query::decode(&query.encode().unwrap(), &limits).err());
            refusals.push(from_json(&to_json(&query), &limits).err());
        }
        assert!(refusals.iter().all(|error| matches!(error, Some(FormatError::Limit { .. }))));
    }
}

#[test]
fn a_deal_is_the_documented_stream_from_any_file_on() {
    let mut stream = vec![0; 8 * 2000];
    blake3::Hasher::new_keyed(&SPLIT.seed).update(&[2, 0, 0, 0]).finalize_xof().fill(&mut stream);
    let group = |word: &[u8; 8]| ((u128::from(u64::from_le_bytes(*word)) * 7) >> 64) as u32;
    let expected: Vec<_> = stream.as_chunks().0.iter().map(group).collect();
    for first in [0, 1, 8, 777] {
        let mut dealt = vec![0; 2000 - first];
        SPLIT.deal(2, first, &mut dealt);
        assert_eq!(dealt, expected[first..]);
        assert_eq!(SPLIT.group(2, first), expected[first]);
    }
}

#[test]
fn only_short_files_are_sharded_and_each_shard_has_its_own_route() {
    let short = manifest(FILES, 10);
    let shards = short.dimensions().shards(3000);
    assert_eq!(shards, [Shard::new(0, 256), Shard::new(256, 256), SHARD]);
    assert_eq!(short.dimensions().shards(7000), [Shard::new(0, FILES)]);
    assert_eq!(manifest(FILES, 64 << 20).dimensions().shards(3000), [Shard::new(0, FILES)]);
    assert_eq!(manifest(4096, 10).dimensions().shards(0).len(), 1024);

    let version = Digest::from_bytes([0; 32]);
    let route = |shard| short.dimensions().route(version, Window::new(0, 10), shard);
    assert_eq!(route(None), "000000000000-0");
    assert_eq!(route(Some(SHARD)), "000000000000-0-512");
}
