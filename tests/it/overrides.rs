//! No source of replicas overrides another unnoticed.

use crate::support::{Cluster, assert_contains, run};

pub const OWN: &str = ".config/blindsum/blindsum.toml";

/// A configuration that names these replicas of `cluster`.
pub fn config(cluster: &Cluster, replicas: [usize; 2]) -> String {
    replicas.map(|n| format!("[[replica]]\nurl = {:?}\n", cluster.urls()[n])).concat()
}

#[tokio::test]
async fn an_override_is_announced_and_the_closing_line_names_the_hosts() {
    let cluster = Cluster::start(3);
    cluster.publish("d", &[("f".into(), vec![1])]).await;
    let notes = |flags: &[&str]| {
        run(cluster.command().env_remove("BLINDSUM_REPLICAS").args(["get", "d", "f"]).args(flags))
            .ok()
            .stderr
    };
    cluster.write(OWN, config(&cluster, [0, 1]));
    cluster.write("blindsum.toml", config(&cluster, [1, 0]));
    assert!(!notes(&[]).contains("warning"));

    cluster.write("blindsum.toml", config(&cluster, [0, 2]));
    let host = |n: usize| cluster.urls()[n].trim_start_matches("http://");
    assert_contains(notes(&[]), "warning: the blindsum.toml in this folder names other replicas");
    assert_contains(notes(&[]), &format!("asked {} and {};", host(0), host(2)));
    assert!(!notes(&["--config", "blindsum.toml"]).contains("warning"));
    assert!(
        !notes(&["--replica", cluster.urls()[0], "--replica", cluster.urls()[1]])
            .contains("overrides")
    );
    assert_contains(cluster.run(&["get", "d", "f"]).ok().stderr, "BLINDSUM_REPLICAS overrides");

    // Under another CA, equal addresses may be other parties.
    crate::support::certify("127.0.0.1", &cluster.path(""));
    cluster.write("blindsum.toml", config(&cluster, [0, 1]) + "ca = \"ca.pem\"\n");
    assert_contains(notes(&[]), "other replicas or CAs");
}
