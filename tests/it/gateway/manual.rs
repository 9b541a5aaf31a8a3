//! docs/gateway.md agrees with the gateway's description, its codes and its systemd unit.

use std::collections::BTreeSet;

use super::with_places;

const PAGE: &str = include_str!("../../../docs/gateway.md");

/// The first cell of each row of the table under `heading`.
fn first_cells(heading: &str) -> BTreeSet<&'static str> {
    let (_, rest) = PAGE.split_once(heading).unwrap();
    let section = rest.split("\n## ").next().unwrap();
    section.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect()
}

#[tokio::test]
async fn the_page_lists_every_route_of_the_description() {
    let cluster = with_places();
    let description = cluster.gateway(&[]).get("/openapi.json").await.json();
    let mut described = Vec::new();
    for (path, item) in description["paths"].as_object().unwrap() {
        let methods = item.as_object().unwrap().keys();
        described.extend(methods.map(|method| format!("{} {path}", method.to_uppercase())));
    }
    assert_eq!(first_cells("\n## Routes"), described.iter().map(String::as_str).collect());
}

#[test]
fn the_page_lists_every_code() {
    let source = include_str!("../../../services/gateway/error.rs");
    let arms = source.lines().filter(|line| line.contains("=> (StatusCode::"));
    assert_eq!(first_cells("\n## Errors"), arms.filter_map(|arm| arm.split('"').nth(1)).collect());
}

#[test]
fn the_unit_is_hardened_as_the_replicas_is() {
    let [replica, gateway] = [
        include_str!("../../../deploy/blindsum.service"),
        include_str!("../../../deploy/blindsum-gateway.service"),
    ];
    let (_, hardening) = replica.split_once("LimitCORE").unwrap();
    assert!(gateway.ends_with(&format!("LimitCORE{hardening}")));
}
