//! `/openapi.json` and docs/http-api.md agree with each other and with a running replica.

use std::{collections::BTreeSet, fs, process::Command};

use reqwest::Method;
use serde_json::Value;

use super::{between, logged};
use crate::support::{Cluster, Replica, Reply, TOKEN, run};

const GUIDE: &str = include_str!("../../../docs/http-api.md");

#[tokio::test]
async fn the_description_and_the_guide_list_the_same_routes_and_all_are_served() {
    let replica = Replica::start(&[]);
    let description = Reply::to(replica.request(Method::GET, "/openapi.json")).await.json();
    let mut described = BTreeSet::new();
    let mut ids = BTreeSet::new();
    for (path, item) in description["paths"].as_object().unwrap() {
        for (method, operation) in item.as_object().unwrap() {
            let method = method.to_uppercase();
            assert!(ids.insert(operation["operationId"].to_string()), "{path} reuses an id");
            assert!(operation["summary"].is_string(), "{path} has no summary");
            let reply =
                replica.call(method.parse().unwrap(), &path.replace(['{', '}'], ""), "").await;
            assert!(!reply.text().contains("unknown-route"), "{method} {path}");
            let scopes = operation["security"].as_array().and_then(|ways| ways.last());
            let role = scopes.map_or(&Value::Null, |scopes| &scopes["token"][0]);
            described.insert(format!("`{method} {path}` | {}", role.as_str().unwrap_or("none")));
        }
    }
    let table = between(GUIDE, "## Routes", "\n## ").next().unwrap().lines();
    let rows = table.filter(|line| line.starts_with("| `"));
    let listed = rows.map(|row| row[2..].rsplit_once(" | ").unwrap().0.to_owned());
    assert_eq!(described, listed.collect());

    for target in between(&description.to_string(), r##""$ref":"#"##, "\"") {
        assert!(description.pointer(target).is_some(), "{target} is not defined");
    }
}

#[tokio::test]
#[ignore = "needs curl and jq; .ci/run runs it"]
async fn the_commands_of_the_guide_fetch_a_file() {
    let cluster = Cluster::start(2);
    let script: String = between(GUIDE, "```sh\n", "```").collect();
    let mut shell = Command::new("bash");
    shell.args(["-euo", "pipefail", "-c", &script]).current_dir(cluster.path(""));
    shell.env_clear().env("PATH", std::env::var_os("PATH").unwrap());
    shell.envs(["A", "B"].into_iter().zip(cluster.urls()));
    run(shell.env("TOKEN_A", TOKEN).env("TOKEN_B", TOKEN)).ok();

    let fetched = fs::read_to_string(cluster.path("fetched.txt")).unwrap();
    assert_eq!(fetched.as_bytes(), cluster.read("south.txt"));
    assert_eq!(between(GUIDE, "```text\n", "```").last(), Some(&*fetched));
    for replica in &cluster.replicas {
        assert_eq!(logged(replica, "dataset=weather&outcome=answered").await.len(), 1);
    }
}
