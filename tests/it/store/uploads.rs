//! An upload shows only once it is whole and checked, and costs only what is new.

use blindsum_core::{Digest, Field, Kind, ManifestBuilder, Series, upload::CHUNK_BYTES};

use super::{Pair, folder};
use crate::support::{Draft, Engine, noise};

on_both_engines!(
    an_unacknowledged_upload_is_invisible_and_resumes,
    a_commit_refuses_files_that_do_not_match_the_manifest,
    replacing_one_file_sends_and_stores_little_else,
);

async fn an_unacknowledged_upload_is_invisible_and_resumes(engine: Engine) {
    let mut pair = Pair::start(engine);
    let files = folder(1, 2 * CHUNK_BYTES);
    let draft = Draft::of(&files);
    draft.begin(pair.replica(), "d", 4).await;
    pair.restart();
    assert_eq!(pair.replica().get("/datasets").await.json()["datasets"], serde_json::json!([]));
    let manifest = format!("/datasets/d/versions/{}", draft.outline.version);
    pair.replica().get(&manifest).await.refused(404, "no dataset");
    pair.db.assert_sound();

    let resumed = pair.publish_alone("d", &files).await.unwrap();
    assert_eq!(resumed.sent_bytes as usize / CHUNK_BYTES, 2);
    assert_eq!(pair.db.number("count(*)", "uploads").await, 0);
    pair.cluster.publish("d", &files).await;
    pair.read_back("d", &files).await.unwrap();
}

async fn a_commit_refuses_files_that_do_not_match_the_manifest(engine: Engine) {
    let file = |kind, size: usize, hash, content: &[u8]| {
        let mut manifest = ManifestBuilder::new(kind);
        manifest.file("f0", size as u64, hash).unwrap();
        Draft::claiming(manifest, [content])
    };
    let series = |bound, missing: &[u8]| {
        let content = [3_i64, -8].map(i64::to_le_bytes).concat();
        let mut manifest = ManifestBuilder::table("day", ["mon", "tue"].into_iter()).unwrap();
        manifest.series("s", Digest::of(&content), Series::new(0, bound, missing)).unwrap();
        Draft::claiming(manifest, [&content[..]])
    };
    let pair = Pair::start(engine);
    let files = folder(1, CHUNK_BYTES + 1);
    let current = pair.cluster.publish("d", &files).await.version;
    let held = &files[0].1;
    let gf5 = Kind::Symbols("gf5".parse::<Field>().unwrap());
    for (draft, fault) in [
        // The entry is that of the current version, but the chunks are another file's.
        (file(Kind::Bytes, held.len(), Digest::of(held), &files[1].1), "hash"),
        (file(Kind::Bytes, 0, Digest::of(b"x"), b""), "hash"),
        (file(Kind::Bytes, 4, Digest::of(b"abc"), b"abc"), "size"),
        (file(Kind::Bytes, 2, Digest::of(b"abc"), b"abc"), "size"),
        (file(gf5, 3, Digest::of(&[1, 4, 5]), &[1, 4, 5]), "gf5"),
        // The entry and the chunks are those of the current version, but in another field.
        (file(gf5, held.len(), Digest::of(held), held), "gf5"),
        (series(7, &[]), "bound"),
        (series(8, &[0b10]), "missing cells"),
    ] {
        draft.finish(pair.replica(), "d").await.refused(422, fault);
    }
    let mut misnamed = Draft::of(&folder(2, 10));
    misnamed.outline.version = Digest::of(b"another");
    misnamed.finish(pair.replica(), "d").await.refused(422, "hash of the manifest");

    assert_eq!(pair.versions("d").await, [current]);
    assert_eq!(pair.db.number("count(*)", "uploads").await, 0);
    series(8, &[]).finish(pair.replica(), "d").await.json();
}

async fn replacing_one_file_sends_and_stores_little_else(engine: Engine) {
    let pair = Pair::start(engine);
    // A manifest of about 1 MB.
    let name = |n: u64| format!("{n:04}{}", "-".repeat(200));
    let mut files: Vec<_> = (0..4000_u64).map(|n| (name(n), n.to_le_bytes().repeat(20))).collect();
    pair.publish_alone("d", &files).await.unwrap();
    let before = pair.db.stored_bytes().await;
    assert!(before > 1_500_000);

    files[2000].1 = noise(1, 10_000);
    let sent = pair.publish_alone("d", &files).await.unwrap().sent_bytes;
    let stored = pair.db.stored_bytes().await - before;
    // The file, and at most two of the largest pages.
    let expected = 10_000..10_000 + (256 << 10);
    assert!(
        expected.contains(&sent) && stored < sent && expected.contains(&stored),
        "{sent} {stored}"
    );
    pair.db.assert_sound();
}
