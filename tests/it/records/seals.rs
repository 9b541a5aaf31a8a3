//! Sealed records, through real replicas.

use std::fs;

use blindsum_core::{
    Digest,
    internal::{
        records::Keying,
        seal::{Blinded, DatasetKey},
    },
};
use blindsum_sdk::{
    Error,
    records::{Builder, Options, Records, Seal},
};
use reqwest::Method;
use serde_json::json;

use crate::support::{Cluster, Ran, Reply, assert_contains, traffic};

const CALLERS: &str = "Alpha,the first caller\nbeta,the second caller\nbeta,another name\n";

fn run(cluster: &Cluster, line: &str) -> Ran {
    cluster.run(&line.split(' ').collect::<Vec<_>>())
}

fn holds(haystack: &[u8], needle: &[u8]) -> bool {
    haystack.windows(needle.len()).any(|window| window == needle)
}

#[test]
fn a_reader_needs_no_flag_and_a_whole_database_shows_nothing() {
    let mut cluster = Cluster::sealing();
    cluster.write("list", CALLERS);
    run(&cluster, "keygen -o signing.key").ok();
    let own = &cluster.replicas[0].url;
    let publish =
        format!("publish d list --seal seal.key --ignore-case --sign signing.key --replica {own}");
    let version = run(&cluster, &publish).ok().text().to_owned();
    run(&cluster, &format!("sync d --at {version}")).ok();
    let found = cluster.run(&["lookup", "d", " ALPHA ", "beta", "gamma"]).ok();
    assert_eq!(
        found.text(),
        "key,value\nALPHA,the first caller\nbeta,the second caller\nbeta,another name"
    );

    let seal_key = cluster.read("seal.key");
    for replica in &mut cluster.replicas {
        assert_contains(replica.operate(&["check", "--data"]).ok().text(), "every file matches");
        replica.stop("TERM");
        let stored = fs::read(replica.database()).unwrap();
        let guess = Keying::new("", true).hash("alpha").0.to_bytes();
        assert!(holds(&stored, b"BSR2"));
        assert!(
            ![&b"caller"[..], &guess, &seal_key[22..]].iter().any(|secret| holds(&stored, secret))
        );
    }
}

#[test]
fn lists_rules_and_folders_are_sealed_and_an_update_gives_the_id_of_a_publish() {
    let cluster = Cluster::sealing();
    let flags = "--key-type domain --seal seal.key --buckets 8";
    cluster.write("list", "||ads.example^\n@@||ok.ads.example^\nold.example\n");
    assert_contains(
        run(&cluster, &format!("publish d list {flags}")).ok().stderr,
        "the levels are 1,2,3",
    );
    cluster.write("add", "||new.example^\n");
    cluster.write("remove", "old.example\n");
    let updated =
        run(&cluster, "update d --add add --remove remove --key-type domain --seal seal.key").ok();
    cluster.write("list", "||ads.example^\n@@||ok.ads.example^\n||new.example^\n");
    assert_eq!(
        updated.text(),
        run(&cluster, &format!("publish d list {flags} --dry-run")).ok().text()
    );
    let found =
        run(&cluster, "lookup d a.b.ads.example x.ok.ads.example old.example a.new.example").ok();
    assert_eq!(found.text(), "key\na.b.ads.example\na.new.example");
    cluster.write("add", "a.b.c.example\n");
    run(&cluster, "update d --add add --seal seal.key").fails(1, "has the depth 4");

    fs::create_dir(cluster.path("folder")).unwrap();
    cluster.write("folder/note", "sealed bytes");
    cluster.write("folder/stray.key", [&b"# ours\n"[..], &cluster.read("seal.key")].concat());
    assert!(
        !run(&cluster, "publish f folder/stray.key --records")
            .fails(1, "must stay secret")
            .stderr
            .contains("PRIVATE")
    );
    assert_contains(run(&cluster, "publish f folder --seal seal.key").ok().stderr, "secret key");
    assert_eq!(run(&cluster, "get f note").ok().text(), "sealed bytes");
    run(&cluster, "get f stray.key").fails(1, "there is no file");
}

#[tokio::test]
async fn a_missing_or_wrong_seal_key_is_an_error_and_a_new_one_takes_over() {
    let mut cluster = Cluster::sealing();
    cluster.write("list", CALLERS);
    let old = run(&cluster, "publish d list --seal seal.key").ok().text().to_owned();
    assert_eq!(run(&cluster, "keygen --seal -o new.key").ok().text(), "");
    run(&cluster, "update d --add list").fails(1, "give its seal key with --seal");
    run(&cluster, "update d --add list --seal new.key").fails(1, "another seal");
    run(&cluster, "publish d list --records").fails(1, "would show its data to every operator");
    let text = String::from_utf8(cluster.read("seal.key")).unwrap();
    assert!(
        !run(&cluster, &format!("publish d list --seal {text}"))
            .fails(2, "name of a file")
            .stderr
            .contains(&text)
    );
    cluster.replicas[0]
        .call(Method::PUT, "/datasets/d/records/k", "v")
        .await
        .refused(409, "blindsum update");

    run(&cluster, "publish d list --seal new.key").fails(1, "with another seal key");
    run(&cluster, "publish e list --records").ok();
    let warnings = run(&cluster, "publish e list --seal new.key").ok().stderr;
    assert_contains(&warnings, "earlier versions are not sealed");
    assert_contains(&warnings, "nobody can look keys up");
    run(&cluster, "lookup e beta").fails(1, "no replica that replied has its seal key");
    let mut serve = crate::support::blindsum(cluster.replicas[0].folder.path());
    serve.env("BLINDSUM_SEAL_KEY", cluster.path("new.key"));
    cluster.replicas[1].stop("TERM");
    cluster.replicas[1].resume_as(serve);
    run(&cluster, "publish d list --seal new.key").ok();
    run(&cluster, "lookup d beta").ok();
    run(&cluster, &format!("lookup d beta --at {old}")).ok();

    let mut options = Options::default();
    options.seal = Some(Seal::new(&cluster.seal_key(), "d").unwrap());
    let mut builder = Builder::list(&options).unwrap();
    builder.add("k", [""; 0]).unwrap();
    let refusal =
        cluster.client().publish_records("e", builder.finish().unwrap()).await.unwrap_err();
    assert_contains(refusal, "sealed for \"d\"");
}

#[tokio::test]
async fn only_a_token_with_a_quota_unseals_and_only_its_own_dataset() {
    let cluster = Cluster::sealing();
    cluster.publish_spoilt("mine").await;
    cluster.publish_spoilt("other").await;
    let own = &cluster.replicas[0];
    let token = |flags: &str| {
        own.operate(&format!("token create {flags}").split(' ').collect::<Vec<_>>()).ok()
    };
    let public = |dataset| DatasetKey::derive(&cluster.seal_key(), dataset).unwrap().public();
    let blinded = Blinded::new([None].into_iter()).unwrap();
    let unseal = async |token: &str, dataset: &str, seal: &'static str, body: &[u8]| {
        let url =
            format!("{}/datasets/{dataset}/unseal/{}", own.url, Digest::from_bytes(public(seal)));
        Reply::to(reqwest::Client::new().post(url).bearer_auth(token).body(body.to_vec())).await
    };
    let customer = token("--role read --dataset mine --quota 5/day");
    let reply = unseal(customer.text(), "mine", "mine", blinded.request()).await;
    assert!(blinded.finalize(&public("mine"), &reply.body).is_some());
    unseal(customer.text(), "other", "other", blinded.request())
        .await
        .refused(403, "only for mine");
    unseal(customer.text(), "mine", "other", blinded.request())
        .await
        .refused(404, "lacks the seal key");
    unseal(customer.text(), "mine", "mine", &[0; 32])
        .await
        .refused(422, "elements of ristretto255");
    unseal(customer.text(), "mine", "mine", &[0; 1025 * 32]).await.refused(413, "past the limit");
    for role in ["read", "mirror", "publish"] {
        let other = token(&format!("--role {role}"));
        unseal(other.text(), "mine", "mine", blinded.request())
            .await
            .refused(403, "may not unseal");
    }
    own.operate(&["token", "create", "--role", "mirror", "--quota", "5/day"])
        .fails(1, "must not unseal");
    own.operate(&["token", "create", "--role", "monitor", "--quota", "5/day"])
        .fails(1, "cannot unseal");
    unseal("unknown", "mine", "mine", blinded.request()).await.refused(401, "--quota");
}

#[tokio::test]
async fn traffic_is_the_same_for_a_hit_a_miss_a_repeat_an_invalid_key_and_a_spoilt_entry() {
    let cluster = Cluster::sealing().proxied();
    cluster.publish_spoilt("d").await;
    let cases = [("+1555", 0), ("+4", 3), ("+1555 +1555", 0), ("nobody", 1), ("+1666", 0)];
    let seen = cases.map(|(keys, code)| {
        // Every reader is a first-time one.
        let _ = fs::remove_dir_all(cluster.path(".cache"));
        traffic(&cluster);
        assert_eq!(
            run(&cluster, &format!("lookup d --pad-to 2 {keys}")).code,
            Some(code),
            "{keys}"
        );
        traffic(&cluster)
    });
    let unsealing: Vec<_> =
        seen[0].concat().into_iter().filter(|seen| seen.0.contains("/unseal/")).collect();
    assert_eq!(unsealing.iter().map(|seen| seen.1).collect::<Vec<_>>(), [2 * 2 * 32]);
    assert!(seen.iter().all(|one| *one == seen[0]));

    // A repeat is blinded afresh.
    run(&cluster, "lookup d +1555 +1555").ok();
    let exchanges = cluster.proxies[0].take();
    let request =
        &exchanges.iter().find(|exchange| exchange.path.contains("/unseal/")).unwrap().request;
    assert_eq!(request.chunks(32).collect::<std::collections::HashSet<_>>().len(), 4);
}

#[tokio::test]
async fn a_spoilt_entry_is_a_hit_that_is_marked_and_never_empty() {
    let cluster = Cluster::sealing();
    cluster.publish_spoilt("d").await;
    let results = run(&cluster, "lookup d +1555 +1666 +1777 +1888 --json").ok().json();
    assert_eq!(
        results["results"][0],
        json!({ "key": "+1555", "found": true, "rule": "+1555", "values": ["sound"] })
    );
    for (place, key) in (1..).zip(["+1666", "+1777", "+1888"]) {
        let expected = json!({ "key": key, "found": true, "rule": key, "unreadable": true, "values": ["\u{fffd}"] });
        assert_eq!(results["results"][place], expected);
    }
    let values =
        cluster.client().records("d").await.unwrap().lookup("+1666").await.unwrap().unwrap();
    assert!(values[0].is_unreadable());

    let gateway = cluster.gateway(&[]);
    assert_eq!(gateway.get("/records/d/1555").await.json()["values"], json!(["sound"]));
    assert_eq!(gateway.get("/records/d/1666").await.json()["unreadable"], true);
}

#[tokio::test]
async fn a_wrong_proof_fails_every_lookup_alike_and_a_false_claim_fails_none() {
    let cluster = Cluster::sealing().proxied();
    cluster.publish_spoilt("d").await;
    let records = cluster.client().records("d").await.unwrap().pad_to(2);
    // The first element is a real one, the third is padding, and the proof comes last.
    for place in [0, 2 * 32, 4 * 32 + 1] {
        cluster.proxies[0].meddle(move |exchange| {
            if exchange.path.contains("/unseal/") {
                exchange.reply[place] ^= 2;
            }
        });
        for key in ["+1555", "+4", "nobody"] {
            traffic(&cluster);
            let error = records.lookup(key).await.unwrap_err();
            assert!(matches!(error, Error::Sealed { .. }), "{error}");
            assert_contains(error, "wrong proof");
            assert_eq!(traffic(&cluster).concat().len(), 1);
        }
    }

    cluster.proxies[0].meddle(|_| {});
    let seal = Digest::from_bytes(*records.header().layout().keying.seal().unwrap());
    cluster.proxies[1]
        .meddle(move |exchange| exchange.change_info(|info| info["seals"] = json!([seal])));
    let liar_first = cluster.builder_for([1, 0]).build().unwrap();
    assert!(liar_first.records("d").await.unwrap().lookup("+1555").await.unwrap().is_some());
}

#[tokio::test]
async fn a_batch_of_several_requests_finds_each_key() {
    let cluster = Cluster::sealing();
    cluster.write("list", (0..600).map(|n| format!("key{},{n}\n", 2 * n)).collect::<String>());
    run(&cluster, "publish d list --seal seal.key").ok();
    let records = cluster.client().records("d").await.unwrap();
    let lookups = records.lookup_many((0..1100).map(|n| format!("key{n}"))).await.unwrap();
    for (n, lookup) in lookups.iter().enumerate() {
        let expected = (n % 2 == 0).then(|| (n / 2).to_string());
        assert_eq!(lookup.values.and_then(|values| values[0].text()), expected.as_deref());
    }
}

#[tokio::test]
async fn a_false_claim_is_dropped_at_its_first_wrong_reply() {
    let cluster = Cluster::sealing().proxied();
    cluster.write("list", "k\n");
    run(&cluster, "publish d list --seal seal.key").ok();
    cluster.proxies[0].meddle(|exchange| {
        if exchange.path.contains("/unseal/") {
            exchange.reply[0] ^= 2;
        }
    });
    let records = cluster.client().records("d").await.unwrap().pad_to(1025);
    traffic(&cluster);
    assert_contains(records.lookup("k").await.unwrap_err(), "wrong proof");
    assert_eq!(traffic(&cluster).concat().len(), 1);
}

#[tokio::test]
async fn no_operator_can_hide_that_a_dataset_is_sealed_from_its_publisher() {
    let cluster = Cluster::sealing().proxied();
    cluster.publish_spoilt("d").await;
    cluster.proxies[0].meddle(|exchange| exchange.ignore_question());
    let open = Records::from_pairs([("+1555", "in the clear")]).unwrap();
    assert_contains(cluster.client().publish_records("d", open).await.unwrap_err(), "is sealed at");
}
