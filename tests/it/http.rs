//! The HTTP API, as people with curl meet it.

use blindsum_core::{Digest, Field, Query, Rows, Vector, Window};
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{Cluster, Replica, Reply, TOKEN, files};

/// A replica with the files 01 02 03 04 and 10 20 30, and a query that it can answer.
async fn example(flags: &[&str]) -> (Replica, Value) {
    let replica = Replica::start(flags);
    replica.call(Method::PUT, "/datasets/d/files/b", [0x10, 0x20, 0x30]).await.json();
    let version =
        replica.call(Method::PUT, "/datasets/d/files/a", [1, 2, 3, 4]).await.json()["version"]
            .take();
    let rows = json!([
        [{"layer": 0, "coefficients": [1, 1]}],
        [{"layer": 0, "coefficients": [1, 0]}, {"layer": 1, "coefficients": [0, 1]}],
    ]);
    (
        replica,
        json!({"dataset": "d", "version": version, "field": "gf2", "layers": 2, "rows": rows}),
    )
}

fn changed(query: &Value, changes: Value) -> String {
    let mut query = query.as_object().unwrap().clone();
    query.extend(changes.as_object().unwrap().clone());
    Value::from(query).to_string()
}

fn one_term(layer: u32, coefficients: Value) -> Value {
    json!([[{"layer": layer, "coefficients": coefficients}]])
}

#[tokio::test]
async fn the_documented_query_gets_the_documented_answer_on_every_kernel() {
    for kernel in blindsum_core::Kernel::available() {
        let (replica, query) = example(&["--kernel", &kernel.to_string()]).await;
        let ask = |changes| replica.request(Method::POST, "/answer").body(changed(&query, changes));
        assert_eq!(Reply::to(ask(json!({}))).await.json(), json!({"rows": ["ESI=", "MQI="]}));

        let raw = async |changes| {
            Reply::to(ask(changes).header("accept", "application/octet-stream")).await.body
        };
        assert_eq!(raw(json!({})).await, [0x11, 0x22, 0x31, 0x02]);
        // The second layer holds one symbol of the window, and then reads as zero.
        let window = json!({"offset": 0, "length": 3, "field": "gf256", "rows": one_term(1, json!([2, "1"]))});
        assert_eq!(raw(window).await, [0x36, 0]);
        assert_eq!(
            raw(json!({"offset": 3, "layers": 1, "rows": one_term(0, json!([1, 1]))})).await,
            [4]
        );
        assert_eq!(raw(json!({"length": 0})).await, [0_u8; 0]);
    }
}

#[tokio::test]
async fn a_bad_query_is_refused_with_its_remedy() {
    let (replica, query) = example(&[]).await;
    let cases = [
        (json!({"dataset": "e"}), 404, "no dataset"),
        (json!({"dataset": "../d"}), 422, "cannot name a dataset"),
        (json!({"version": Digest::of(b"")}), 404, "no version"),
        (json!({"version": "abc"}), 400, "64 hex digits"),
        (json!({"field": "gf6"}), 422, "prime power"),
        (json!({"field": "gf5"}), 422, "gf2 or gf256"),
        (json!({"layers": 0}), 422, "at least one layer"),
        (json!({"offset": 5}), 422, "past the longest file"),
        (json!({"offset": u64::MAX, "length": 2}), 422, "past the longest file"),
        (json!({"lenght": 2}), 400, "nothing else"),
        (json!({"rows": []}), 422, "no rows"),
        (json!({"rows": [{"layer": 0}]}), 422, "a list of terms"),
        (json!({"rows": one_term(2, json!([1, 1]))}), 422, "out of range"),
        (json!({"rows": one_term(0, json!([1]))}), 422, "give 2 coefficients"),
        (json!({"rows": one_term(0, json!([1, 1, 1]))}), 422, "give 2 coefficients"),
        (json!({"rows": one_term(0, json!([1, 2]))}), 422, "use 0 to 1"),
        (json!({"rows": one_term(0, json!([1, -1]))}), 422, "use 0 to 1"),
        (json!({"rows": one_term(0, json!([1, 0.5]))}), 422, "use 0 to 1"),
    ];
    for (changes, status, remedy) in cases {
        replica
            .call(Method::POST, "/answer", changed(&query, changes))
            .await
            .refused(status, remedy);
    }
    replica
        .call(Method::POST, "/answer", &query.to_string()[..90])
        .await
        .refused(400, "ends early");

    let binary = |files: usize| {
        let mut rows = Rows::new(Field::GF256, files, 1);
        rows.push([(0, &Vector::zero(Field::GF256, files))]);
        let version = query["version"].as_str().unwrap().parse().unwrap();
        Query::new("d", version, Window::new(0, 4), rows).encode().unwrap()
    };
    let send = |body: Vec<u8>| {
        Reply::to(
            replica
                .request(Method::POST, "/answer")
                .header("content-type", "application/octet-stream")
                .body(body),
        )
    };
    assert_eq!(send(binary(2)).await.json(), json!({"rows": ["AAAAAA=="]}));
    send(binary(3)).await.refused(422, "wrong length");
    send(binary(2)[..70].into()).await.refused(400, "ends early");
    send(query.to_string().into()).await.refused(400, "not a binary query");
}

#[tokio::test]
async fn other_bad_requests_are_refused_and_change_nothing() {
    let (replica, _) = example(&[]).await;
    let before = replica.get("/datasets/d").await.json();
    for name in ["..%2Fx", "a%2F%2Fb", "%2Fetc", "a%00", "a%1B[2J"] {
        replica
            .call(Method::PUT, &format!("/datasets/d/files/{name}"), "x")
            .await
            .refused(422, "the name");
    }
    replica.call(Method::PUT, "/datasets/d/files/%FF", "x").await.refused(400, "UTF-8");
    replica.call(Method::DELETE, "/datasets/d/files/c", "").await.refused(404, "no file");
    replica.call(Method::DELETE, "/datasets/e", "").await.refused(404, "no dataset");
    replica.call(Method::POST, "/datasets/d/uploads", "{").await.refused(400, "openapi");
    replica.get("/datasets/d/files/c").await.refused(404, "no file");
    replica.get("/datasets/d/versions/latest").await.refused(400, "64 hexadecimal digits");
    replica.get("/nowhere").await.refused(404, "/openapi.json");
    replica.get("/answer").await.refused(405, "other methods");
    assert_eq!(replica.get("/datasets/d").await.json(), before);
}

#[tokio::test]
async fn puts_in_any_order_give_the_version_that_publish_gives() {
    let cluster = Cluster::start(2);
    let mut all = files([0, 5, 256 << 10, (1 << 20) + 7]);
    all.extend(["a b/ü", "a.b", "Z"].map(|name| (name.to_owned(), name.into())));
    let published = cluster.publish("published", &all).await.version;
    for replica in &cluster.replicas {
        all.reverse();
        for (name, content) in &all {
            replica
                .call(Method::PUT, &format!("/datasets/put/files/{name}"), content.clone())
                .await
                .json();
        }
        assert_eq!(
            replica.get("/datasets/put").await.json()["versions"][0]["version"],
            json!(published)
        );
    }

    all.sort();
    let replica = &cluster.replicas[0];
    let entry = |(name, content): &(String, Vec<u8>)| json!({"name": name, "size": content.len(), "hash": Digest::of(content)});
    let manifest = replica.get(&format!("/datasets/put/versions/{published}")).await.json();
    assert_eq!(manifest["files"], all.iter().map(entry).collect::<Value>());
    for (name, content) in &all {
        assert!(replica.get(&format!("/datasets/put/files/{name}")).await.body == *content);
    }
}

#[tokio::test]
async fn every_route_takes_its_role_and_no_lesser_one() {
    const ROLES: [&str; 4] = ["read", "mirror", "publish", "admin"];
    let fixed = [
        ("post /answer", 1),
        ("get /metrics", 4),
        ("get /datasets/{name}/files/{path}", 2),
        ("put /datasets/{name}/files/{path}", 3),
        ("get /info", 0),
    ];
    for flags in [&["--require-read-token"][..], &[]] {
        let (replica, query) = example(flags).await;
        let made = ROLES.map(|role| {
            replica.operate(&["token", "create", "--role", role]).ok().text().to_owned()
        });
        let tokens = [
            (0, None),
            (1, Some(&*made[0])),
            (2, Some(&made[1])),
            (3, Some(&made[2])),
            (4, Some(&made[3])),
            (4, Some(TOKEN)),
        ];
        let monitor = replica.operate(&["token", "create", "--role", "monitor"]).ok();
        let description = Reply::to(replica.request(Method::GET, "/openapi.json")).await.json();
        // Wrong tokens are slowed down, so only one route is given one.
        let wrong = replica.request(Method::DELETE, "/datasets/d").bearer_auth("wrong");
        Reply::to(wrong).await.refused(401, "unknown or revoked");
        let mut walked = Vec::new();
        for (path, item) in description["paths"].as_object().unwrap() {
            for (method, operation) in item.as_object().unwrap() {
                let role = operation["security"]
                    .as_array()
                    .and_then(|all| all.last()?["token"][0].as_str());
                // Of the other roles, only the highest includes that of a monitor.
                let role = role.map(|role| role.replace("monitor", "admin"));
                let needed =
                    role.map_or(0, |role| ROLES.iter().position(|&r| r == role).unwrap() + 1);
                walked.push((format!("{method} {path}"), needed));
                let needed = if needed == 1 && flags.is_empty() { 0 } else { needed };
                let url = path.replace("{name}", "absent").replace("{path}", "..%2Fa");
                let url = url
                    .replace("{version}", query["version"].as_str().unwrap())
                    .replace("{upload}", &"0".repeat(64));
                let request = replica.request(method.to_uppercase().parse().unwrap(), &url);
                let status = Reply::to(request.bearer_auth(monitor.text())).await.status;
                assert_eq!(status == 403, needed > 0 && path != "/metrics", "{method} {path}");
                for (rank, token) in tokens {
                    let request = replica.request(method.to_uppercase().parse().unwrap(), &url);
                    let status =
                        Reply::to(token.into_iter().fold(request, |r, t| r.bearer_auth(t)))
                            .await
                            .status;
                    let expected = (rank < needed).then_some(if rank == 0 { 401 } else { 403 });
                    assert_eq!(
                        matches!(status, 401 | 403).then_some(status),
                        expected,
                        "{method} {path} as {rank}"
                    );
                }
            }
        }
        // A route that declared too low a role would pass the walk above.
        for (route, needed) in &walked {
            let is_open =
                ["get /health", "get /ready", "get /info", "get /openapi.json"].contains(&&**route);
            let reads = route == "post /answer" || route.starts_with("get /datasets");
            let least = match &**route {
                _ if is_open => 0,
                _ if reads => 1,
                "post /chunks" => 2,
                _ => 3,
            };
            assert!(*needed >= least, "{route}");
        }
        fixed.iter().for_each(|&(route, needed)| {
            assert!(walked.contains(&(route.into(), needed)), "{route}")
        });
    }
}
