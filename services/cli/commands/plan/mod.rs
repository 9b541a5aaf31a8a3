//! `blindsum plan`.

mod files;
mod records;

use std::num::NonZeroUsize;

use anyhow::Result;
use blindsum_sdk::{
    Dataset, Field, Opened,
    scheme::{Setting, Workload},
};
use bytesize::ByteSize;
use clap::builder::RangedU64ValueParser;

use crate::cli::{
    flags::{Replicas, TrustFlags, build, numbers},
    usage::usage,
};
use records::List;

/// Show what one retrieval or lookup would cost under each scheme
#[derive(clap::Args)]
#[command(override_usage = "blindsum plan [OPTIONS] <DATASET>
       blindsum plan [OPTIONS] --files <K> --size <BYTES> --replicas <N>
       blindsum plan [OPTIONS] --records <COUNT> --size <BYTES> --replicas <N>")]
#[command(after_help = "Examples:
  blindsum plan --files 1024 --size 1MiB --replicas 3
  blindsum plan --records 16000000 --size 32 --batch 1000 --replicas 2
  blindsum plan maps --liars 1")]
pub struct Args {
    /// A published dataset, in place of --files or --records, --size and --replicas
    #[arg(conflicts_with_all = ["files", "records", "size", "count", "shard_size"])]
    dataset: Option<String>,
    /// The number of files
    #[arg(long, value_name = "K", required_unless_present_any = ["dataset", "records"])]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=1 << 21))]
    files: Option<usize>,
    /// The number of records
    #[arg(long, value_name = "COUNT", conflicts_with_all = ["files", "field"])]
    #[arg(value_parser = record_count)]
    records: Option<u64>,
    /// The size of each file, such as 4096 or 1MiB, or of each record: its value, and 17 bytes
    #[arg(long, value_name = "BYTES", required_unless_present = "dataset")]
    #[arg(value_parser = numbers::size)]
    size: Option<ByteSize>,
    /// The number of keys in one lookup [default: 1]
    #[arg(long, value_name = "N", conflicts_with = "files")]
    #[arg(value_parser = numbers::count::<NonZeroUsize>)]
    batch: Option<NonZeroUsize>,
    /// The shards that replicas ask for, as with `blindsum serve`
    #[arg(long, value_name = "SIZE", conflicts_with = "files")]
    #[arg(value_parser = numbers::size)]
    shard_size: Option<ByteSize>,
    /// The number of replicas
    #[arg(long = "replicas", value_name = "N", required_unless_present = "dataset")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(2..=255))]
    count: Option<usize>,
    /// The field of the coefficients [default: the one that `get` or `sum` uses]
    #[arg(long)]
    field: Option<Field>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    replicas: Replicas,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        if let Some(name) = &self.dataset {
            return self.published(name).await;
        }
        let size = self.size.expect("required without a dataset").as_u64();
        let replicas = self.count.expect("required without a dataset");
        let trust = self.trust.trust();
        if let Some(keys) = self.records {
            let shard_bytes = self.shard_size.map(|size| size.as_u64());
            let list = List::imagined(keys, size, shard_bytes, replicas, trust)?;
            return list.show(self.keys(), self.json);
        }
        let files = self.files.expect("required without a dataset or records");
        let setting = Setting::new(self.field.unwrap_or(Field::GF2), files, replicas);
        files::show(Workload::uniform(setting.with_trust(trust), size), None, self.json)
    }

    async fn published(&self, name: &str) -> Result<()> {
        let client = build(self.replicas.builder()?.trust(self.trust.trust()))?;
        match client.open(name, None).await? {
            Opened::Records(_) if self.field.is_some() => {
                Err(usage("records have no --field; leave it out"))
            }
            Opened::Records(records) => List::published(&records).show(self.keys(), self.json),
            _ if self.batch.is_some() => Err(usage("--batch is for records; leave it out")),
            other => {
                let dataset = Dataset::try_from(other)?;
                let field = self.field.unwrap_or(dataset.get_field());
                let setup_bytes = dataset.manifest().as_bytes().len() as u64;
                files::show(dataset.workload(field)?, Some(setup_bytes), self.json)
            }
        }
    }

    fn keys(&self) -> usize {
        self.batch.map_or(1, NonZeroUsize::get)
    }
}

fn record_count(text: &str) -> Result<u64, &'static str> {
    let count = text.parse().ok().filter(|count| (1..=1 << 40).contains(count));
    count.ok_or("give a count in digits, such as 1000000, of at most 2^40")
}
