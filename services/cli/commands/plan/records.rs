//! What a lookup would cost in each way that it can be made.

use anyhow::Result;
use blindsum_core::internal::{
    Dimensions,
    records::{Counts, Fingerprint, Keying, Layout, MAX_BUCKET_BYTES, Values},
};
use blindsum_sdk::{
    Field, RemoteRecords, Scheme, Trust,
    scheme::{Estimate, Setting, Workload},
};
use serde_json::json;

use super::files::{EVERYTHING_IS_CHEAPER, for_scheme, for_trust, in_shards};
use crate::{
    cli::{
        terminal::{self, say},
        usage::usage,
    },
    show::Show,
};

/// Some records, real or imagined.
pub struct List {
    keys: u64,
    /// The buckets that each key takes.
    rows: usize,
    workload: Workload,
    /// The size of the header, if that is known.
    setup_bytes: Option<u64>,
}

/// One way to look keys up.
#[derive(PartialEq)]
struct Way {
    estimate: Estimate,
    is_split: bool,
}

impl List {
    pub fn published(records: &RemoteRecords) -> Self {
        let setup_bytes = Some(records.header().as_bytes().len() as u64);
        let rows = records.header().layout().keying.rows();
        Self { keys: records.keys(), rows, workload: records.workload(), setup_bytes }
    }

    /// A number of `keys`, whose entries all have `size` bytes.
    pub fn imagined(
        keys: u64,
        size: u64,
        shard_bytes: Option<u64>,
        replicas: usize,
        trust: Trust,
    ) -> Result<Self> {
        if size < Fingerprint::BYTES as u64 {
            return Err(usage("a record has a fingerprint of 16 bytes; give --size 16 or more"));
        }
        let bytes = keys.saturating_mul(size).min(1 << 62);
        let depth = Layout::default_depth(bytes);
        let layout = Layout { depth, keying: Keying::new("", false), values: Values::Bytes };
        let longest = fullest_bucket(keys, layout.buckets()).saturating_mul(size);
        if longest > MAX_BUCKET_BYTES as u64 {
            return Err(usage(
                "their buckets would be past the limit; give fewer or smaller records",
            ));
        }
        let counts = Counts { keys, bytes, longest: longest as u32 };
        let dimensions = Dimensions::of_records(&layout, counts);
        let setting = Setting::new(Field::GF2, layout.buckets(), replicas).with_trust(trust);
        let workload = Workload::over(&dimensions, setting);
        let workload = workload.sharded(&dimensions, shard_bytes.unwrap_or(u64::MAX));
        Ok(Self { keys, rows: 1, workload: for_trust(workload), setup_bytes: None })
    }

    pub fn show(&self, batch: usize, as_json: bool) -> Result<()> {
        let is_split = self.workload.splitting_pays(batch.saturating_mul(self.rows), None);
        let chosen = Way { estimate: self.asking(batch, is_split).cheapest()?, is_split };
        let mut ways = Vec::new();
        for scheme in Scheme::ALL.iter().copied().chain([Scheme::Dpf]) {
            for is_split in [false, true] {
                let estimate = for_scheme(self.asking(batch, is_split), scheme).estimate(scheme);
                ways.extend(estimate.map(|estimate| Way { estimate, is_split }));
            }
        }
        if as_json {
            self.print_json(batch, &ways, &chosen)
        } else {
            self.print(batch, &ways, &chosen)
        }
    }

    fn asking(&self, batch: usize, is_split: bool) -> Workload {
        let rows = batch.saturating_mul(self.rows);
        if is_split { self.workload.split_rows(rows) } else { self.workload.plain_rows(rows) }
    }

    fn print(&self, batch: usize, ways: &[Way], chosen: &Way) -> Result<()> {
        let Workload { setting, total_bytes, .. } = self.workload;
        say(format!(
            "A lookup of {} among {}, in {}{}, with {} replicas:\n",
            batch.counted("key"),
            self.keys.grouped(),
            setting.files.counted("bucket"),
            in_shards(&self.workload),
            setting.replicas
        ))?;
        let blank = String::new;
        let size = total_bytes.as_size();
        let everything = ["everything".into(), blank(), blank(), size.clone(), size];
        let rows = ways.iter().map(|way| way.row(way == chosen)).chain([everything]);
        terminal::table(["SCHEME", "ROWS", ">UPLOAD", ">DOWNLOAD", ">TOTAL"], rows)?;
        if ways.iter().any(|way| way.estimate.scheme == Scheme::Dpf) {
            say("\nNote: dpf is private only if AES is secure, so it takes --scheme dpf.")?;
        }
        if total_bytes < chosen.estimate.total_bytes() {
            say(format!("\n{EVERYTHING_IS_CHEAPER}"))?;
        }
        Ok(())
    }

    fn print_json(&self, batch: usize, ways: &[Way], chosen: &Way) -> Result<()> {
        let Workload { setting, total_bytes, .. } = self.workload;
        let schemes = ways.iter().map(|Way { estimate, is_split }| {
            json!({
                "scheme": estimate.scheme,
                "split": is_split,
                "feasible": true,
                "sent_bytes": estimate.sent_bytes,
                "received_bytes": estimate.received_bytes,
            })
        });
        terminal::json(&json!({
            "keys": self.keys,
            "batch": batch,
            "buckets": setting.files,
            "shards": self.workload.shards().len(),
            "replicas": setting.replicas,
            "dataset_bytes": total_bytes,
            "setup_bytes": self.setup_bytes,
            "auto": chosen.estimate.scheme,
            "split": chosen.is_split,
            "downloading_everything_is_cheaper": total_bytes < chosen.estimate.total_bytes(),
            "schemes": schemes.collect::<Vec<_>>(),
        }))
    }
}

impl Way {
    fn row(&self, is_chosen: bool) -> [String; 5] {
        let mark = if is_chosen { " (auto)" } else { "" };
        [
            format!("{}{mark}", self.estimate.scheme),
            if self.is_split { "split" } else { "plain" }.into(),
            self.estimate.sent_bytes.as_size(),
            self.estimate.received_bytes.as_size(),
            self.estimate.total_bytes().as_size(),
        ]
    }
}

/// About the most keys in any bucket: where a Poisson tail falls to one bucket's share.
fn fullest_bucket(keys: u64, buckets: usize) -> u64 {
    let mean = keys as f64 / buckets as f64;
    let log = (buckets as f64).ln();
    let fullest = mean + (2.0 * mean * log).sqrt() + log / 6.0;
    (fullest.ceil() as u64).min(keys)
}
