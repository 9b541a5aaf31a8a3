//! What one file or function would cost under each scheme.

use anyhow::Result;
use blindsum_sdk::{
    Error, Field, Scheme, Trust,
    scheme::{Estimate, Setting, Workload},
};
use serde_json::{Value, json};

use crate::{
    cli::terminal::{self, say},
    show::Show,
};

pub const EVERYTHING_IS_CHEAPER: &str =
    "Downloading everything is cheaper here, and just as private.";

/// `setup_bytes` is the size of the manifest, if that is known.
pub fn show(workload: Workload, setup_bytes: Option<u64>, as_json: bool) -> Result<()> {
    let chosen = for_trust(workload).cheapest()?;
    let estimate = |&scheme| (scheme, for_scheme(workload, scheme).estimate(scheme));
    let estimates: Vec<_> = Scheme::ALL.iter().chain(&[Scheme::Dpf]).map(estimate).collect();
    if as_json {
        terminal::json(&to_json(&workload, &estimates, &chosen, setup_bytes))
    } else {
        print(&workload, &estimates, &chosen, setup_bytes)
    }
}

/// `workload` in the field that a reader with its trust would use.
pub fn for_trust(workload: Workload) -> Workload {
    let is_default = workload.setting.trust == Trust::default();
    if is_default { workload } else { for_scheme(workload, Scheme::Threshold) }
}

/// The threshold scheme computes binary functions in `gf256`.
pub fn for_scheme(mut workload: Workload, scheme: Scheme) -> Workload {
    if scheme == Scheme::Threshold && workload.setting.field == Field::GF2 {
        workload.setting.field = Field::GF256;
    }
    workload
}

type Estimates = [(Scheme, Result<Estimate, Error>)];

fn to_json(
    workload: &Workload,
    estimates: &Estimates,
    chosen: &Estimate,
    setup_bytes: Option<u64>,
) -> Value {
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
        "shards": workload.shards().len(),
        "capacity": workload.setting.capacity(),
        "bound_bytes": workload.bound_bytes(),
        "dataset_bytes": workload.total_bytes,
        "setup_bytes": setup_bytes,
        "auto": chosen.scheme,
        "downloading_everything_is_cheaper": workload.total_bytes < chosen.total_bytes() + setup_bytes.unwrap_or(0),
        "schemes": schemes.collect::<Vec<_>>(),
    })
}

fn print(
    workload: &Workload,
    estimates: &Estimates,
    chosen: &Estimate,
    setup_bytes: Option<u64>,
) -> Result<()> {
    let Setting { field, files, replicas, .. } = workload.setting;
    let files = files.counted("file");
    let result = workload.result_bytes().as_size();
    let shards = in_shards(workload);
    say(format!(
        "One result of {result} from {files}{shards}, in {field}, with {replicas} replicas:\n"
    ))?;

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
    if let Some(bytes) = setup_bytes {
        remarks += &format!(
            "\nA reader first downloads {} of manifest for each new version.",
            bytes.as_size()
        );
    }
    if workload.total_bytes < chosen.total_bytes() + setup_bytes.unwrap_or(0) {
        remarks += &format!("\n{EVERYTHING_IS_CHEAPER}");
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

/// " in 8 shards", or nothing if there is only one.
pub fn in_shards(workload: &Workload) -> String {
    match workload.shards().len() {
        1 => String::new(),
        shards => format!(" in {}", shards.counted("shard")),
    }
}
