//! A replica keeps nothing of a query, or of who sent it.

use base64::{Engine, prelude::BASE64_STANDARD};
use blindsum_core::{Digest, Field, Query, Rows, Vector, Window};
use serde_json::{Value, json};

use super::{PAGES, ask, ask_in_binary, database_files, logged, page, query};
use crate::support::{Cluster, Replica, files};

/// A vector of `gf256`, and also one element of `p127`.
const MARK: &str = "TelltaleWeights!";

fn mark_as_number() -> u128 {
    u128::from_le_bytes(MARK.as_bytes().try_into().unwrap())
}

/// Bytes as text without their zeros, which are most of a database and would slow the search.
fn searchable(mut bytes: Vec<u8>) -> String {
    bytes.retain(|&byte| byte != 0);
    String::from_utf8_lossy(&bytes).into()
}

/// The ways in which code might write the start of `secret`.
fn spellings(secret: &[u8]) -> [String; 6] {
    let start = &secret[..9];
    let hex: String = start.iter().map(|byte| format!("{byte:02x}")).collect();
    [
        searchable(secret.into()),
        BASE64_STANDARD.encode(start),
        hex.to_uppercase(),
        hex,
        format!("{start:?}").trim_matches(['[', ']']).into(),
        json!(start).to_string().trim_matches(['[', ']']).into(),
    ]
}

/// A valid query, and then copies with the mark wherever a parser might quote it.
fn in_json(valid: &Value) -> Vec<String> {
    let text = valid.to_string();
    let number = mark_as_number().to_string();
    let mut bodies = vec![text.clone(), text[..text.len() - 1].into(), format!("{text}{MARK}")];
    bodies.extend(
        ["dataset", "layer"]
            .map(|key| text.replace(&json!(key).to_string(), &json!(MARK).to_string())),
    );
    let places = ["", "/version", "/field", "/layers", "/rows", "/rows/0", "/rows/0/0"];
    let in_term = ["/rows/0/0/layer", "/rows/0/0/coefficients", "/rows/0/0/coefficients/0"];
    for place in places.into_iter().chain(in_term) {
        for wrong in [json!(MARK), json!([MARK.as_bytes()]), json!(format!("{number}0"))] {
            let mut query = valid.clone();
            *query.pointer_mut(place).unwrap() = wrong;
            bodies.push(query.to_string());
        }
    }
    bodies
}

/// A valid query, and then copies that are cut, overlong, shifted or out of range.
fn in_binary(dataset: &str, version: Digest, vector: &Vector) -> Vec<Vec<u8>> {
    let encode = |layer| {
        let mut rows = Rows::new(vector.field(), vector.files(), 1);
        rows.push([(layer, vector)]);
        let length = if vector.field() == Field::P127 { 1 } else { 32 };
        Query::new(dataset, version, Window::new(0, length), rows).encode().unwrap()
    };
    let valid = encode(0);
    let mark = MARK.as_bytes();
    let cut = valid[..valid.len() - 1].to_vec();
    vec![valid.clone(), cut, [&valid, mark].concat(), [mark, &valid].concat(), encode(9)]
}

#[tokio::test]
async fn recognisable_coefficients_leave_no_trace() {
    let start = || Replica::start(&["--log", "trace"]);
    let mut cluster = Cluster::of(vec![start(), start()]);
    let bytes = cluster.publish("d", &files([32; MARK.len()])).await.version;
    cluster.write("t.csv", "day,a,b\nmonday,3,4\n");
    cluster.run(&["publish", "t", "t.csv"]).ok();
    let replica = &mut cluster.replicas[0];
    let history = replica.get("/datasets/t").await.json();
    let table = history["versions"][0]["version"].as_str().unwrap();

    let number = mark_as_number();
    let mut sum = query(table, "p127", json!([number.to_string(), number.to_string()]));
    sum["dataset"] = json!("t");
    let packed = Vector::from_packed(Field::GF256, MARK.len(), MARK.into()).unwrap();
    let weights = Vector::from_elements(Field::P127, &[number; 2]).unwrap();
    let mut secrets = vec![MARK.as_bytes().to_vec()];
    let mut places = Vec::new();
    let mut calls = 0;
    for (json, binary) in [
        (
            query(&bytes.to_string(), "gf256", json!(MARK.as_bytes())),
            in_binary("d", bytes, &packed),
        ),
        (sum, in_binary("t", table.parse().unwrap(), &weights)),
    ] {
        let json = in_json(&json).into_iter().map(|body| (false, body.into_bytes())).enumerate();
        for (n, (is_binary, body)) in
            json.chain(binary.into_iter().map(|body| (true, body)).enumerate())
        {
            secrets.push(Digest::of(&body).as_bytes().into());
            let reply = match is_binary {
                true => ask_in_binary(replica, body).await,
                false => ask(replica, String::from_utf8(body).unwrap()).await,
            };
            assert_eq!(reply.status == 200, n == 0, "{n}: {}", reply.text());
            match reply.status {
                200 if is_binary => secrets.push(reply.body),
                200 => {}
                _ => places.push(("a refusal", reply.text())),
            }
            calls += 1;
        }
    }

    assert_eq!(logged(replica, "").await.len(), calls);
    let more = ["/admin/datasets/t", "/admin/requests?format=csv", "/admin/requests?format=json"];
    for path in PAGES.into_iter().chain(more).chain(["/metrics"]) {
        places.push((path, page(replica, path).await));
    }
    let stored = |replica: &Replica| searchable(database_files(replica));
    places.push(("the open database", stored(replica)));
    replica.stop("TERM");
    places.push(("the closed database", stored(replica)));
    let log = replica.log().replace(&replica.url, "");
    // These show that the search looks where calls do leave something.
    assert!(stored(replica).contains(&format!("t{table}p127")));
    assert_eq!(log.matches("answered").count(), calls);
    places.push(("the log", log));

    let mut traces: Vec<_> = secrets.iter().flat_map(|secret| spellings(secret)).collect();
    traces.extend([number.to_string(), format!("{number:x}"), "127.0.0.1".into()]);
    for (place, text) in places {
        assert_eq!(traces.iter().find(|&trace| text.contains(trace)), None, "in {place}");
    }
}
