//! `blindsum ls`.

use anyhow::{Result, bail};
use blindsum_core::name::printable;
use blindsum_sdk::{Client, Dataset, Digest, File, Kind, Manifest, Opened, RemoteRecords};
use serde::{Serialize, Serializer};
use serde_json::json;

use crate::{
    cli::{
        advice::words,
        flags::{At, Replicas, build},
        terminal::{self, note, say},
    },
    show::Show,
};

/// List the datasets, or what one holds
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  blindsum ls\n  blindsum ls maps --json")]
pub struct Args {
    /// The dataset whose files to list
    dataset: Option<String>,
    /// List exactly this version, by its id or the start of it
    #[arg(long, value_name = "VERSION", requires = "dataset")]
    at: Option<At>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    replicas: Replicas,
}

#[derive(Serialize)]
struct Listing<'a> {
    name: &'a str,
    version: Digest,
    kind: String,
    field: String,
    #[serde(serialize_with = "each_file")]
    files: &'a Dataset,
}

fn each_file<S: Serializer>(dataset: &Dataset, serializer: S) -> Result<S::Ok, S::Error> {
    let entry = |File { name, size, hash, .. }| json!({ "name": name, "size": size, "hash": hash });
    serializer.collect_seq(dataset.manifest().files().map(entry))
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let settled = self.replicas.settle()?;
        let client = build(settled.builder)?;
        let Some(name) = &self.dataset else { return self.datasets(&client).await };
        let pinned = At::resolve(self.at.as_ref(), &client, name, settled.has_publisher).await?;
        match client.open(name, pinned).await? {
            Opened::Records(records) => self.records(&records),
            other => self.files(&other.try_into()?),
        }
    }

    /// Keys are not stored, so there is only the header to show.
    fn records(&self, records: &RemoteRecords) -> Result<()> {
        let layout = records.header().layout();
        let counts = records.header().counts();
        let levels = layout.keying.levels();
        if self.json {
            return terminal::json(&json!({
                "name": records.name(),
                "version": records.version(),
                "kind": Kind::Records.to_string(),
                "field": Kind::Records.field(),
                "keys": counts.keys,
                "bytes": counts.bytes,
                "buckets": layout.buckets(),
                "longest": counts.longest,
                "columns": records.columns(),
                "ignore_case": layout.keying.ignores_case(),
                "key_type": records.key_type().map(|key_type| key_type.to_string()),
                "levels": levels.map(ToString::to_string),
                "sealed": layout.keying.seal().is_some(),
            }));
        }
        let values = match records.columns() {
            [] if records.holds_files() => "the bytes of a file".into(),
            [] => "none".into(),
            columns => printable(&columns.join(", ")).into_owned(),
        };
        let case = if layout.keying.ignores_case() { ", in any case" } else { "" };
        let longest = u64::from(counts.longest).as_size();
        say(format!("keys     {}{case}", counts.keys.grouped()))?;
        if let Some(levels) = levels {
            say(format!("type     {}, at the levels {levels}", levels.key_type()))?;
        }
        let sealed = if layout.keying.seal().is_some() { ", sealed" } else { "" };
        say(format!("values   {values}{sealed}"))?;
        say(format!("size     {}", counts.bytes.as_size()))?;
        say(format!("buckets  {}, the longest of {longest}", layout.buckets().grouped()))?;
        note(format!("records keep no list of their keys; version {}", records.version()));
        Ok(())
    }

    async fn datasets(&self, client: &Client) -> Result<()> {
        let status = client.status().await?;
        for failure in &status.failures {
            note(format!("warning: left out {}", failure.worded(words)));
        }
        if status.replicas.is_empty() {
            bail!("no replica replied; check their addresses");
        }
        let newest =
            |name| Some((name, status.replicas.iter().find_map(|replica| replica.newest(name))?));
        let datasets: Vec<_> = status.datasets().into_iter().filter_map(newest).collect();
        for (name, _) in datasets.iter().filter(|(name, _)| !status.agrees_on(name)) {
            note(format!("warning: the replicas differ on {name}; see `blindsum status`"));
        }
        if self.json {
            let entries = datasets.iter().map(|(name, newest)| {
                let mut entry = json!(newest);
                entry["name"] = json!(name);
                entry
            });
            return terminal::json(&json!({ "datasets": entries.collect::<Vec<_>>() }));
        }
        if datasets.is_empty() {
            note("there are no datasets yet; make one with `blindsum publish`");
            return Ok(());
        }
        let rows = datasets.iter().map(|&(name, newest)| {
            let files = newest.files.to_string();
            let version = newest.version.to_string();
            [name.into(), newest.kind.clone(), files, newest.bytes.as_size(), version]
        });
        terminal::table(["DATASET", "KIND", ">FILES", ">SIZE", "VERSION"], rows)
    }

    fn files(&self, dataset: &Dataset) -> Result<()> {
        let version = dataset.version();
        let manifest = dataset.manifest();
        let kind = manifest.kind();
        if self.json {
            return terminal::json(&Listing {
                name: dataset.name(),
                version,
                kind: kind.to_string(),
                field: kind.field().to_string(),
                files: dataset,
            });
        }
        let contents =
            if kind.has_series() { list_series(manifest) } else { list_files(manifest) }?;
        note(format!("{contents}, version {version}"));
        Ok(())
    }
}

/// Prints the series, and sums them up in a few words.
fn list_series(manifest: &Manifest) -> Result<String> {
    let rows = manifest.files().filter_map(|file| {
        let series = file.series?;
        let missing: u32 = series.missing.iter().map(|byte| byte.count_ones()).sum();
        Some([series.scale.to_string(), missing.to_string(), file.name.into()])
    });
    terminal::table([">DECIMALS", ">MISSING", "SERIES"], rows)?;
    Ok(format!("{} series of {}", manifest.file_count(), manifest.labels().len().counted("row")))
}

/// Prints the files, and sums them up in a few words.
fn list_files(manifest: &Manifest) -> Result<String> {
    let rows = manifest.files().map(|file| [file.size.to_string(), file.name.into()]);
    terminal::table([">BYTES", "FILE"], rows)?;
    Ok(format!("{}, {}", manifest.file_count().counted("file"), manifest.total_bytes().as_size()))
}
