//! `blindsum status`.

use anyhow::{Result, ensure};
use blindsum_sdk::{ReplicaStatus, Status};
use serde_json::json;

use crate::cli::{
    advice::words,
    flags::Replicas,
    terminal::{self, say},
};

/// Show each replica's reachability, latency and versions, and whether they agree
///
/// It exits with 1 if a replica is out of reach or the replicas differ.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  blindsum status\n  blindsum status maps --json")]
pub struct Args {
    /// The one dataset to compare [default: all]
    dataset: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    replicas: Replicas,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let status = self.replicas.client()?.status().await?;
        let mut datasets = status.datasets();
        if let Some(name) = &self.dataset {
            datasets.retain(|dataset| dataset == name);
            let known = !datasets.is_empty() || !status.failures.is_empty();
            ensure!(known, "no replica has a dataset {name:?}; list theirs with `blindsum ls`");
        }
        let agree = datasets.iter().all(|dataset| status.agrees_on(dataset));
        if self.json { print_json(&status, &datasets, agree) } else { print(&status, &datasets) }?;
        ensure!(
            status.failures.is_empty(),
            "not every replica is in reach; tell its operator, or leave it out"
        );
        ensure!(agree, "the replicas differ; bring them together with `blindsum sync`");
        Ok(())
    }
}

fn millis(replica: &ReplicaStatus) -> f64 {
    replica.latency.as_secs_f64() * 1e3
}

fn print(status: &Status, datasets: &[&str]) -> Result<()> {
    let up = status.replicas.iter().map(|replica| {
        let about =
            format!("up: id {:.12}, release {:.20}", replica.info.replica, replica.info.release);
        [replica.url.clone(), format!("{:.1} ms", millis(replica)), about]
    });
    let down = status
        .failures
        .iter()
        .map(|f| [f.replica.clone(), "-".into(), format!("down: {}", f.reason_worded(words))]);
    terminal::table(["REPLICA", ">LATENCY", "STATE"], up.chain(down))?;
    for dataset in datasets {
        let verdict = match (status.agrees_on(dataset), status.failures.is_empty()) {
            (true, true) => "agree",
            (true, false) => "in reach agree",
            (false, _) => "differ",
        };
        say(format!("\n{dataset}: the replicas {verdict}"))?;
        for replica in &status.replicas {
            let newest =
                replica.newest(dataset).map_or("none".into(), |newest| newest.version.to_string());
            say(format!("  {newest:64}  {}", replica.url))?;
        }
    }
    Ok(())
}

fn print_json(status: &Status, datasets: &[&str], agree: bool) -> Result<()> {
    let up = status.replicas.iter().map(|replica| {
        let newest = |&name: &&str| Some((name.to_owned(), json!(replica.newest(name)?.version)));
        json!({
            "url": replica.url,
            "reachable": true,
            "latency_ms": millis(replica),
            "id": replica.info.replica,
            "release": replica.info.release,
            "versions": datasets.iter().filter_map(newest).collect::<serde_json::Map<_, _>>(),
        })
    });
    let down = status
        .failures
        .iter()
        .map(|f| json!({ "url": f.replica, "reachable": false, "reason": f.reason_worded(words) }));
    terminal::json(&json!({ "agree": agree, "replicas": up.chain(down).collect::<Vec<_>>() }))
}
