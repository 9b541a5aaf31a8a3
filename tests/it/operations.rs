//! The samples in `docs/operations.md` are what the binary takes.

use std::fs;

use crate::{
    support::{Cluster, Replica, blindsum, run},
    tls::secured_as,
};

const PAGE: &str = include_str!("../../docs/operations.md");

#[test]
fn the_sample_configuration_leads_to_a_private_query() {
    let mut config =
        PAGE.split("```toml\n").nth(1).unwrap().split("```").next().unwrap().to_owned();
    let reader = Cluster::of(Vec::new());
    let start_and_configure = |name: &str| {
        let (replica, authority) = secured_as("127.0.0.1");
        reader.write(&format!("{name}-ca.pem"), authority);
        let token = replica.operate(&["token", "create", "--role", "publish"]).ok();
        config = config.replace(&format!("https://{name}.example:7401"), &replica.url);
        config = config.replace(&format!("bs_token-from-{name}"), token.text());
        replica
    };
    let _replicas = ["a", "b"].map(start_and_configure);
    assert!(!config.contains("example"), "{config}");
    fs::write(reader.path("blindsum.toml"), config).unwrap();

    reader.write("docs/hello.txt", "hello");
    let blindsum = |args: [&str; 3]| run(blindsum(&reader.path("")).args(args)).ok();
    blindsum(["publish", "docs", "docs"]);
    assert_eq!(blindsum(["get", "docs", "hello.txt"]).text(), "hello");
}

#[tokio::test]
async fn the_page_lists_every_limit_and_every_setting() {
    let replica = Replica::start(&[]);
    let info = replica.get("/info").await.json();
    let help = replica.operate(&["serve", "--help"]).ok();
    let words = help.text().split(|c: char| !c.is_ascii_uppercase() && c != '_');
    let variables: Vec<_> = words.filter(|word| word.starts_with("BLINDSUM_")).collect();
    assert!(variables.contains(&"BLINDSUM_CACHE"));
    for name in info["limits"].as_object().unwrap().keys().map(String::as_str).chain(variables) {
        assert!(PAGE.contains(&format!("`{name}`")), "{name} is not on the page");
    }
}

#[tokio::test]
async fn listen_takes_a_host_name() {
    let replica = Replica::start(&["--listen", "localhost:0"]);
    assert!(replica.url.starts_with("http://127.0.0.1:"), "{}", replica.url);
    replica.get("/ready").await.json();
    replica.operate(&["serve", "--listen", "7401"]).fails(2, "write HOST:PORT");
}
