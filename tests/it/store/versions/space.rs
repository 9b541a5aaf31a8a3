//! A publisher and the operator are told when replaced versions take most of the storage.

use blindsum_core::upload::Progress;

use crate::store::folder;
use crate::support::{Database, Draft, Engine, Replica, assert_contains};

on_both_engines!(a_large_history_is_reported_until_it_is_pruned_or_has_a_retention);

/// The percentage in the reply to the commit of `draft`.
async fn commit(node: &Replica, draft: &Draft) -> Option<u64> {
    let reply = draft.finish(node, "d").await.json();
    assert_eq!(serde_json::from_value::<Progress>(reply.clone()).unwrap(), Progress::Committed);
    reply.get("history_percent").map(|percent| percent.as_u64().unwrap())
}

async fn notices(node: &Replica) -> [bool; 2] {
    let has_notice = async |path| node.get(path).await.text().contains("<code>--retention</code>");
    [has_notice("/admin").await, has_notice("/admin/datasets").await]
}

async fn a_large_history_is_reported_until_it_is_pruned_or_has_a_retention(engine: Engine) {
    let db = Database::new(engine);
    let node = db.serve(&[]);
    let drafts = [0, 1, 2, 3].map(|seed| Draft::of(&folder(seed, 1 << 20)));
    // With three versions the history is most of the storage, but has only 6 MiB.
    for draft in &drafts[..3] {
        assert_eq!(commit(&node, draft).await, None);
    }
    assert_eq!(notices(&node).await, [false; 2]);
    let percent = commit(&node, &drafts[3]).await.unwrap();
    assert!((58..=75).contains(&percent), "{percent}");
    assert_eq!(notices(&node).await, [true; 2]);
    assert_contains(node.get("/admin").await.text(), &format!("about {percent}%"));

    let token = db.run("token create --role publish --dataset d").ok();
    assert_eq!(commit(&node, &Draft::of(&folder(3, 1 << 20)).sent_with(token.text())).await, None);
    let pruning = db.serve(&["--retention", "30d"]);
    assert_eq!(commit(&pruning, &drafts[3]).await, None);
    assert_eq!(notices(&pruning).await, [false; 2]);

    // Other data outweighs the history, and versions that share all of it add nothing.
    let mut files = folder(9, 3 << 20);
    for name in ["f3", "f4", "f5"] {
        files[2].0 = name.into();
        Draft::of(&files).finish(&node, "other").await.json();
    }
    assert_eq!(commit(&node, &drafts[3]).await, None);
    db.run("prune --retention 0s --grace 0s").ok();
    assert_contains(node.get("/admin").await.text(), "<dt>Replaced versions</dt><dd>0 B</dd>");
}
