//! `blindsum status`.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use blindsum_sdk::{ReplicaStatus, Statement, Status};
use futures_util::future::join_all;
use serde_json::json;

use crate::{
    cli::{
        advice::words,
        flags::Replicas,
        terminal::{self, say},
    },
    show::validity,
};

/// Show each replica's reachability, latency and versions, whether they agree, and who signed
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
        let client = self.replicas.client()?;
        let status = client.status().await?;
        let mut datasets = status.datasets();
        if let Some(name) = &self.dataset {
            datasets.retain(|dataset| dataset == name);
            let known = !datasets.is_empty() || !status.failures.is_empty();
            ensure!(known, "no replica has a dataset {name:?}; list theirs with `blindsum ls`");
        }
        let agree = datasets.iter().all(|dataset| status.agrees_on(dataset));
        let shown = join_all(datasets.iter().map(|name| client.statements(name))).await;
        // A hostile replica may list a name that no dataset can have, and nothing is signed for it.
        let signed: Vec<_> = shown.into_iter().flatten().flat_map(latest_by_each_key).collect();
        if self.json {
            print_json(&status, &datasets, &signed, agree)?;
        } else {
            print(&status, &datasets, &signed)?;
        }
        ensure!(
            status.failures.is_empty(),
            "not every replica is in reach; tell its operator, or leave it out"
        );
        ensure!(
            agree,
            "the replicas differ; publish again, or run `blindsum sync` with --publisher, or with --at and an id that you trust"
        );
        Ok(())
    }
}

/// `statements` come with the highest sequence first.
fn latest_by_each_key(mut statements: Vec<Statement>) -> Vec<Statement> {
    let mut keys = BTreeSet::new();
    statements.retain(|statement| keys.insert(statement.publisher()));
    statements
}

fn millis(replica: &ReplicaStatus) -> f64 {
    replica.latency.as_secs_f64() * 1e3
}

fn print(status: &Status, datasets: &[&str], signed: &[Statement]) -> Result<()> {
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
        for statement in signed.iter().filter(|statement| statement.dataset() == *dataset) {
            let version = statement.version();
            let mut newest = status.replicas.iter().filter_map(|replica| replica.newest(dataset));
            let is_newest = newest.any(|newest| newest.version == version);
            let remark = if is_newest { "" } else { "; this is not the newest version" };
            say(format!(
                "  {version}  signed by {}, {}{remark}",
                statement.publisher(),
                validity(statement)
            ))?;
        }
    }
    Ok(())
}

fn print_json(status: &Status, datasets: &[&str], signed: &[Statement], agree: bool) -> Result<()> {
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
    let signed = signed.iter().map(|statement| {
        json!({
            "dataset": statement.dataset(),
            "version": statement.version(),
            "publisher": statement.publisher(),
            "expires": statement.expires(),
        })
    });
    terminal::json(&json!({
        "agree": agree,
        "replicas": up.chain(down).collect::<Vec<_>>(),
        "signed": signed.collect::<Vec<_>>(),
    }))
}
