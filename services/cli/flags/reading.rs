//! What `lookup`, `get`, `combine` and `sum` share: their flags, their output, and their closing line.

use std::{
    io::{self, IsTerminal, Read, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Result, ensure};
use blindsum_core::{internal::level_heap, name::printable};
use blindsum_sdk::{
    Client, ClientBuilder, Dataset, Opened, Report, Scheme, Trust, internal::write_atomically_with,
    write_atomically,
};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::{
    at::At,
    replicas::{Replicas, build},
};
use crate::{
    cli::{advice::words, target::check_target, terminal::note},
    show::Show,
};

/// The longest result that is printed on a terminal unasked.
const MOST_ON_TERMINAL: u64 = 64 << 20;

/// How much of a result is written at a time.
const BUFFER: usize = 256 << 10;

#[derive(clap::Args)]
#[command(next_help_heading = "Trust")]
pub struct TrustFlags {
    /// Stay private even if this many replicas pool what they see
    #[arg(long, value_name = "T", default_value_t = 1)]
    collude: usize,
    /// Correct wrong answers from this many replicas, and name them
    #[arg(long, value_name = "B", default_value_t = 0)]
    liars: usize,
    /// Do not wait for this many of the slowest replicas
    #[arg(long, value_name = "S", default_value_t = 0)]
    spare: usize,
}

impl TrustFlags {
    pub fn trust(&self) -> Trust {
        Trust::default().collude(self.collude).liars(self.liars).spare(self.spare)
    }
}

#[derive(clap::Args)]
pub struct Reading {
    /// Write the result here, all at once or not at all, in place of standard output
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// How to hide what you ask for; auto weighs bytes against the replicas' work, and never picks dpf, which rests on AES
    #[arg(long, default_value = "auto", value_parser = scheme_parser())]
    scheme: std::option::Option<Scheme>,
    /// Read exactly this version, by its id or the start of it
    #[arg(long, value_name = "VERSION")]
    at: Option<At>,
    /// With --publisher, while a mirror lags, read at once an earlier version that was signed within this time
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    max_lag: Option<Duration>,
    /// Write what the retrieval cost to this file, as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    replicas: Replicas,
}

pub fn scheme_parser() -> impl TypedValueParser<Value = Option<Scheme>> {
    let names = ["auto", "masked", "binary", "general", "threshold", "dpf"];
    PossibleValuesParser::new(names).map(|name| name.parse().ok())
}

impl Reading {
    /// Where the result goes, unless that is standard output.
    pub fn output(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    fn client(&self, builder: ClientBuilder) -> Result<Client> {
        let builder = builder.trust(self.trust.trust()).scheme(self.scheme);
        let mut builder = builder.keep_connections(false);
        if let Some(max_lag) = self.max_lag {
            builder = builder.max_lag(max_lag);
        }
        build(match self.spool_folder() {
            Some(folder) => builder.spool_folder(folder),
            None => builder,
        })
    }

    /// The disk that takes the result has room to hold it first. The temporary folder may be memory.
    fn spool_folder(&self) -> Option<PathBuf> {
        let path = self.output()?;
        let is_special = path.exists() && !path.is_file() && !path.is_dir();
        if is_special || path.starts_with("/dev") {
            return None;
        }
        let path = std::path::absolute(path).ok()?;
        path.ancestors().find(|folder| folder.is_dir()).map(PathBuf::from)
    }

    pub async fn open(&self, name: &str) -> Result<Opened> {
        self.report.iter().try_for_each(|path| check_target(path))?;
        let settled = self.replicas.settle()?;
        let client = self.client(settled.builder)?;
        // Reading many weights or keys would otherwise make later steps quicker, which a replica can time.
        level_heap();
        let pinned = At::resolve(self.at.as_ref(), &client, name, settled.has_publisher).await?;
        Ok(client.open(name, pinned).await?)
    }

    pub async fn dataset(&self, name: &str) -> Result<Dataset> {
        Ok(self.open(name).await?.try_into()?)
    }

    /// Refuses, before any query is sent, an output that cannot be one file.
    pub fn check_output(&self) -> Result<()> {
        self.output().map_or(Ok(()), check_target)
    }

    /// Writes a result of any bytes. A terminal gets it only if it is text, or `-o -` asks for it.
    pub fn write_file(&self, result: impl Read) -> Result<()> {
        if self.output.is_some() || !io::stdout().is_terminal() {
            return self.write(result);
        }
        let mut bytes = Vec::new();
        result.take(MOST_ON_TERMINAL + 1).read_to_end(&mut bytes)?;
        ensure!(
            bytes.len() as u64 <= MOST_ON_TERMINAL && is_plain_text(&bytes),
            "the result is binary or very long, and could upset the terminal; give -o FILE, or -o - \
             to print it all the same"
        );
        self.write(bytes.as_slice())
    }

    pub fn write(&self, result: impl Read) -> Result<()> {
        let mut result = io::BufReader::with_capacity(BUFFER, result);
        self.write_with(|out| io::copy(&mut result, out).map(drop))
    }

    /// Lends `write` the output, so that the result need never be in memory whole.
    pub fn write_with(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        if let Some(path) = self.output() {
            return Ok(write_atomically_with(path, write)?);
        }
        let mut out = io::BufWriter::with_capacity(BUFFER, io::stdout().lock());
        write(&mut out)?;
        Ok(out.flush()?)
    }

    /// Writes the report, and the closing line.
    pub fn finish(&self, report: &Report) -> Result<()> {
        if let Some(path) = &self.report {
            let mut json = serde_json::to_value(report)?;
            json["warnings"] =
                report.warnings.iter().map(|warning| warning.worded(words)).collect();
            let text = serde_json::to_string_pretty(&json)? + "\n";
            write_atomically(path, text.as_bytes())?;
        }
        note(format!("asked {}; {}", hosts(report), cost(report)));
        Ok(())
    }
}

/// Whether `bytes` are UTF-8, with nothing that would steer a terminal.
fn is_plain_text(bytes: &[u8]) -> bool {
    let Ok(text) = str::from_utf8(bytes) else { return false };
    text.split(['\n', '\r', '\t', '\x0c']).all(|part| printable(part) == part)
}

/// "a.example and b.example:7401".
fn hosts(report: &Report) -> String {
    let urls = report.asked.iter();
    let hosts: Vec<_> = urls.map(|url| url.split('/').nth(2).unwrap_or(url)).collect();
    match hosts.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => hosts.concat(),
    }
}

fn cost(report: &Report) -> String {
    format!(
        "sent {} and received {}, after {} of setup ({} scheme{}); the capacity bound is {}, and \
         downloading everything {}",
        report.sent_bytes.as_size(),
        report.received_bytes.as_size(),
        report.setup_bytes.as_size(),
        report.scheme,
        if report.groups.is_some() { ", split" } else { "" },
        report.bound_bytes.as_size(),
        report.dataset_bytes.as_size(),
    )
}
