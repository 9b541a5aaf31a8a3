//! What a replica answers over records, and which buckets it refuses to hold.

use blindsum_core::{
    Digest, Field, Kernel, Query, Rows, Vector, Window,
    internal::{
        Listing,
        records::{Bucket, BucketsBuilder, Fingerprint, Spelling, Values, put_entry},
    },
    protocol::BINARY,
    upload::CHUNK_BYTES,
};
use reqwest::Method;
use serde_json::json;

use crate::support::{Laid, Replica, Reply, assert_contains, noise};

/// The keys `k0`, `k1`, ... with values of noise of these sizes.
fn laid(depth: u8, sizes: impl IntoIterator<Item = usize>) -> Laid {
    Laid::new(depth, (0..).zip(sizes).map(|(n, size)| (format!("k{n}"), noise(n, size))))
}

async fn commit(replica: &Replica, laid: &Laid) -> Digest {
    let draft = laid.draft();
    assert_eq!(draft.finish(replica, "d").await.json()["state"], "committed");
    draft.outline.version
}

async fn ask(replica: &Replica, query: &Query) -> Vec<u8> {
    let reply = Reply::to(replica.binary_query(query.encode().unwrap())).await;
    assert_eq!(reply.status, 200, "{}", reply.text());
    reply.body
}

/// Asks for a random sum of `files` on each layer, and works the same out from the files whole.
async fn assert_answers(
    replica: &Replica,
    version: Digest,
    files: &[Vec<u8>],
    window: Window,
    layers: u32,
) {
    let layer_bytes = window.layer_length(layers) as usize;
    let window_end = (window.offset + window.length) as usize;
    for field in [Field::GF2, Field::GF256] {
        let mut rows = Rows::new(field, files.len(), layers);
        let mut expected = Vec::new();
        for layer in 0..layers {
            let draw = |byte: u8| u128::from(byte) % field.order();
            let coefficients: Vec<_> =
                noise(layer.into(), files.len()).into_iter().map(draw).collect();
            rows.push([(layer, &Vector::from_elements(field, &coefficients).unwrap())]);

            let start = window.offset as usize + layer as usize * layer_bytes;
            let mut sum = vec![0; layer_bytes];
            for (file, &coefficient) in files.iter().zip(&coefficients) {
                let end = file.len().min(window_end).min(start + layer_bytes);
                let piece = &file[start.min(end)..end];
                Kernel::best().combine(field, &[(coefficient, piece)], &mut sum[..piece.len()]);
            }
            expected.extend(sum);
        }
        let answer = ask(replica, &Query::new("d", version, window, rows)).await;
        assert!(answer == expected, "{field}, {window:?}, {layers} layers");
    }
}

#[tokio::test]
async fn any_window_reads_the_proofs_and_then_the_buckets() {
    const STRIPE: u64 = 4 << 20;
    let replica = Replica::start(&["--cache", "8MiB"]);
    let no_keys = laid(3, []);
    let one_bucket = laid(0, [10, 20]);
    let mostly_empty = laid(6, [5, 0, 700]);
    let many_slabs = laid(7, [2000; 400]);
    let two_stripes = laid(2, [STRIPE as usize + 5000, CHUNK_BYTES + 1, 40, 50, 60]);
    for laid in [no_keys, one_bucket, mostly_empty, many_slabs, two_stripes] {
        let version = commit(&replica, &laid).await;
        let files = laid.files();
        let proof = laid.layout.proof_bytes() as u64;
        let longest = files.iter().map(Vec::len).max().unwrap() as u64;
        let around = |edge: u64| edge - 3..edge + 200;
        let spans = [
            0..20_000,
            1..proof,
            proof..proof + 1,
            around(proof),
            around(proof + CHUNK_BYTES as u64),
            STRIPE..STRIPE + proof,
            around(proof + STRIPE),
            longest - 1..longest,
        ];
        for span in spans.into_iter().filter(|span| span.start < longest) {
            let window = Window::new(span.start, span.end.min(longest) - span.start);
            for layers in [1, 7] {
                assert_answers(&replica, version, &files, window, layers).await;
            }
        }
    }
}

/// A bucket with these values under each fingerprint, all of whose bytes are the one given.
fn bucket(entries: &[(u8, &[&[u8]])]) -> Vec<u8> {
    let mut content = Vec::new();
    for &(byte, values) in entries {
        put_entry(&mut content, Fingerprint::from_bytes([byte; 16]), values);
    }
    content
}

/// Two buckets of text in two columns. Fingerprints below 0x80 belong in the first.
fn pair(buckets: [(&[u8], u32); 2]) -> Laid {
    let mut laid = laid(1, []);
    laid.layout.values = Values::Text(vec!["a".into(), "b".into()]);
    laid.buckets = buckets.map(|(content, _)| content.to_vec()).into();
    laid.keys = buckets.map(|(_, keys)| keys).into();
    laid
}

/// The cells `x` and `y`.
const CELLS: &[u8] = b"\x01xy";

#[tokio::test]
async fn a_commit_refuses_a_malformed_or_misplaced_bucket() {
    let low = bucket(&[(1, &[CELLS]), (2, &[CELLS])]);
    let high = bucket(&[(0x80, &[CELLS, b"\x00and room for a second key"])]);
    let sound = pair([(&low, 2), (&high, 1)]);
    let first = |content: &[u8], keys| pair([(content, keys), (&high, 1)]);
    let with_values = |values| {
        let mut laid = sound.clone();
        laid.layout.values = values;
        laid
    };
    let mut deeper = pair([(&low, 2), (&high, 1)]);
    deeper.layout.depth = 2;
    deeper.buckets.resize(4, Vec::new());
    deeper.keys.resize(4, 0);
    let long_cells = [CELLS, &[b'y'; CHUNK_BYTES], b"\xff"].concat();

    let replica = Replica::start(&[]);
    let current = commit(&replica, &sound).await;
    for (laid, fault) in [
        (first(&bucket(&[(0x81, &[CELLS])]), 1), "wrong bucket"),
        (first(&bucket(&[(2, &[CELLS]), (1, &[CELLS])]), 2), "out of order"),
        (first(&bucket(&[(1, &[CELLS]), (1, &[CELLS])]), 2), "out of order"),
        (first(&bucket(&[(1, &[CELLS, CELLS])]), 1), "same value twice"),
        (first(&bucket(&[(1, &[b"\x01x\xff"])]), 1), "not UTF-8"),
        (first(&bucket(&[(1, &[&long_cells])]), 1), "not UTF-8"),
        (first(&bucket(&[(1, &[b"\x05x"])]), 1), "value ends early"),
        (first(&bucket(&[(1, &[b"\x81\x00xy"])]), 1), "shortest form"),
        (first(&low[..low.len() - 1], 2), "bucket ends early"),
        (first(&[&low[..], &[0]].concat(), 2), "bucket ends early"),
        // In the rest, every chunk is one that the current version has.
        (first(&low, 1), "does not match the index"),
        (pair([(&[], 1), (&high, 1)]), "does not match the index"),
        (pair([(&high, 1), (&low, 2)]), "wrong bucket"),
        (pair([(&low, 2), (&low, 2)]), "wrong bucket"),
        (deeper, "wrong bucket"),
        (with_values(Values::None), "ends early"),
        (with_values(Values::Text(["a", "b", "c"].map(String::from).into())), "value ends early"),
    ] {
        let reply = laid.draft().finish(&replica, "d").await;
        assert!(matches!(reply.status, 400 | 422), "{fault}: {}", reply.text());
        assert_contains(reply.text(), fault);
    }
    let versions = &replica.get("/datasets/d").await.json()["versions"];
    assert_eq!(versions[0]["version"], json!(current));
    assert_eq!(versions.get(1), None);
}

#[tokio::test]
async fn a_commit_refuses_a_listing_that_is_not_of_its_bucket() {
    let sound = laid(0, [CHUNK_BYTES + 100]);
    let other = Laid::new(0, [("k0".into(), noise(9, CHUNK_BYTES + 100))]);
    let contents = sound.contents();
    let Listing::Buckets(buckets) = contents.listing() else { unreachable!() };
    let listing = |bucket: Bucket, chunk_hashes: &[u8]| {
        let mut builder = BucketsBuilder::new(sound.layout.clone());
        builder.push_listed(bucket, chunk_hashes);
        builder.finish(Spelling::default()).unwrap()
    };
    let other_chunks = listing(buckets.list()[0], other.contents().index_of(0));
    let empty_with_a_hash = listing(Bucket { size: 0, keys: 0, hash: Digest::of(b"x") }, &[]);

    let replica = Replica::start(&[]);
    commit(&replica, &sound).await;
    for contents in [other_chunks, empty_with_a_hash] {
        other
            .draft_as(contents)
            .finish(&replica, "d")
            .await
            .refused(422, "does not match the index");
    }
}

#[tokio::test]
async fn a_commit_refuses_a_false_root_count_or_longest_bucket() {
    let replica = Replica::start(&[]);
    let laid = laid(2, [30; 20]);
    // Counted from the header's end: the root, the longest bucket, the bytes and the keys.
    for from_end in [1, 60, 68, 76] {
        let draft = laid.draft();
        let mut header = draft.description().to_vec();
        let at = header.len() - from_end;
        header[at] = header[at].wrapping_add(1);
        let reply = draft.described_by(header).finish(&replica, "d").await;
        reply.refused(422, "do not give the root and the counts");
    }
    replica.get("/datasets/d").await.refused(404, "no dataset");
}

#[tokio::test]
async fn a_version_is_listed_by_its_keys_and_described_by_its_header() {
    let replica = Replica::start(&[]);
    let laid = laid(2, [30; 20]);
    let version = commit(&replica, &laid).await;
    let longest = laid.buckets.iter().map(Vec::len).max().unwrap();
    let summary = &replica.get("/datasets/d").await.json()["versions"][0];
    assert_eq!(summary["kind"], "records");
    assert_eq!(summary["files"], 20);
    assert_eq!(summary["bytes"], 20 * 47);
    assert_eq!(summary["longest"], longest);

    let path = format!("/datasets/d/versions/{version}");
    let header = Reply::to(replica.request(Method::GET, &path).header("accept", BINARY)).await;
    assert_eq!(Digest::of(&header.body), version);
    let root = Digest::from_bytes(*header.body.last_chunk().unwrap());
    let view = json!({
        "version": version, "kind": "records", "field": "gf256",
        "padded_length": 68 + longest, "window_length": (68 + longest).next_power_of_two(),
        "buckets": 4, "proof_bytes": 68, "root": root, "salt": "", "ignore_case": false,
        "values": "bytes", "columns": [], "keys": 20, "bytes": 20 * 47, "longest": longest,
    });
    assert_eq!(replica.get(&path).await.json(), view);

    let rows = json!([[{"layer": 0, "coefficients": [0, 0, 1, 0]}]]);
    let query =
        json!({"dataset": "d", "version": version, "field": "gf2", "layers": 1, "rows": rows});
    let request = replica.request(Method::POST, "/answer").header("accept", BINARY);
    let mut file = laid.files().swap_remove(2);
    file.resize(68 + longest, 0);
    assert_eq!(Reply::to(request.body(query.to_string())).await.body, file);
}
