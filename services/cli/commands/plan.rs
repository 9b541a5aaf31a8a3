//! `blindsum plan`.

use anyhow::Result;
use blindsum_sdk::{
    Error, Field, Scheme, Trust,
    scheme::{Estimate, Setting, Workload},
};
use bytesize::ByteSize;
use clap::builder::RangedU64ValueParser;
use serde_json::{Value, json};

use crate::{
    cli::{
        flags::{Replicas, TrustFlags, build},
        terminal::{self, say},
    },
    show::Show,
};

/// Show what one retrieval would cost under each scheme
#[derive(clap::Args)]
#[command(override_usage = "blindsum plan [OPTIONS] <DATASET>
       blindsum plan [OPTIONS] --files <K> --size <BYTES> --replicas <N>")]
#[command(after_help = "Examples:
  blindsum plan --files 1024 --size 1MiB --replicas 3
  blindsum plan maps --liars 1")]
pub struct Args {
    /// A published dataset, in place of --files, --size and --replicas
    #[arg(conflicts_with_all = ["files", "size", "count"])]
    dataset: Option<String>,
    /// The number of files
    #[arg(long, value_name = "K", required_unless_present = "dataset")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=1 << 21))]
    files: Option<usize>,
    /// The size of each file, such as 4096 or 1MiB
    #[arg(long, value_name = "BYTES", required_unless_present = "dataset")]
    size: Option<ByteSize>,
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
        let workload = self.workload().await?;
        let forced = (self.trust.trust() != Trust::default()).then_some(Scheme::Threshold);
        let chosen = for_scheme(workload, forced).cheapest()?;
        let estimate = |&scheme| (scheme, for_scheme(workload, Some(scheme)).estimate(scheme));
        let estimates: Vec<_> = Scheme::ALL.iter().map(estimate).collect();
        if self.json {
            terminal::json(&to_json(&workload, &estimates, &chosen))
        } else {
            print(&workload, &estimates, &chosen)
        }
    }

    async fn workload(&self) -> Result<Workload> {
        let trust = self.trust.trust();
        if let (Some(files), Some(size), Some(replicas)) = (self.files, self.size, self.count) {
            let setting = Setting::new(self.field.unwrap_or(Field::GF2), files, replicas);
            return Ok(Workload::uniform(setting.with_trust(trust), size.as_u64()));
        }
        let client = build(self.replicas.builder()?.trust(trust))?;
        let dataset = client.dataset(self.dataset.as_deref().unwrap_or_default()).await?;
        Ok(dataset.workload(self.field.unwrap_or(dataset.get_field()))?)
    }
}

/// The threshold scheme computes binary functions in `gf256`.
fn for_scheme(mut workload: Workload, scheme: Option<Scheme>) -> Workload {
    if (scheme, workload.setting.field) == (Some(Scheme::Threshold), Field::GF2) {
        workload.setting.field = Field::GF256;
    }
    workload
}

type Estimates = [(Scheme, Result<Estimate, Error>)];

fn to_json(workload: &Workload, estimates: &Estimates, chosen: &Estimate) -> Value {
    let schemes = estimates.iter().map(|(scheme, estimate)| match estimate {
        Ok(estimate) => json!({
            "scheme": scheme,
            "feasible": true,
            "layers": estimate.shape.layers,
            "rows": estimate.shape.rows,
            "rate": estimate.shape.rate(),
            "sent_bytes": estimate.sent_bytes,
            "received_bytes": estimate.received_bytes,
        }),
        Err(error) => json!({ "scheme": scheme, "feasible": false, "reason": error.to_string() }),
    });
    json!({
        "field": workload.setting.field,
        "files": workload.setting.files,
        "replicas": workload.setting.replicas,
        "capacity": workload.setting.capacity(),
        "bound_bytes": workload.bound_bytes(),
        "dataset_bytes": workload.total_bytes,
        "auto": chosen.scheme,
        "downloading_everything_is_cheaper": workload.total_bytes < chosen.total_bytes(),
        "schemes": schemes.collect::<Vec<_>>(),
    })
}

fn print(workload: &Workload, estimates: &Estimates, chosen: &Estimate) -> Result<()> {
    let Setting { field, files, replicas, .. } = workload.setting;
    let files = files.counted("file");
    let result = workload.result_bytes().as_size();
    say(format!("One result of {result} from {files}, in {field}, with {replicas} replicas:\n"))?;

    let feasible = estimates.iter().filter_map(|(_, estimate)| estimate.as_ref().ok());
    let schemes = feasible.map(|estimate| scheme_row(estimate, chosen));
    let share = workload.result_bytes() as f64 / workload.total_bytes.max(1) as f64;
    let yardsticks = [
        yardstick_row("capacity", workload.bound_bytes(), workload.setting.capacity()),
        yardstick_row("everything", workload.total_bytes, share),
    ];
    let headings = ["SCHEME", ">LAYERS", ">ROWS", ">UPLOAD", ">DOWNLOAD", ">RATE"];
    terminal::table(headings, schemes.chain(yardsticks))?;

    let refusals = estimates.iter().filter_map(|(_, estimate)| estimate.as_ref().err());
    let mut remarks: String = refusals.map(|refusal| format!("\nNote: {refusal}.")).collect();
    if workload.total_bytes < chosen.total_bytes() {
        remarks += "\nDownloading everything is cheaper here, and just as private.";
    }
    if remarks.is_empty() { Ok(()) } else { say(remarks) }
}

fn scheme_row(estimate: &Estimate, chosen: &Estimate) -> [String; 6] {
    let mark = if estimate.scheme == chosen.scheme { " (auto)" } else { "" };
    [
        format!("{}{mark}", estimate.scheme),
        estimate.shape.layers.to_string(),
        estimate.shape.rows.to_string(),
        estimate.sent_bytes.as_size(),
        estimate.received_bytes.as_size(),
        format!("{:.6}", estimate.shape.rate()),
    ]
}

/// A download to compare the schemes with.
fn yardstick_row(name: &str, bytes: u64, rate: f64) -> [String; 6] {
    let blank = String::new;
    [name.into(), blank(), blank(), blank(), bytes.as_size(), format!("{rate:.6}")]
}
