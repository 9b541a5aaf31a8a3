//! `blindsum gateway`.

use std::{env, net::SocketAddr, num::NonZeroUsize, path::PathBuf, time::Duration};

use anyhow::Result;
use blindsum_core::{Digest, name};
use blindsum_sdk::{Client, Scheme};
use tracing::Level;

use crate::{
    cli::{
        flags::{Replicas, TrustFlags, build, numbers, scheme_parser},
        node::{bind, resolve, start_logging, stop_signal},
        terminal::note,
        usage::usage,
    },
    gateway::{self, MOST_WAITING, Reading, SHORTEST_INTERVAL, Schedule, Settings},
    replica::tls::Tls,
};

const TOKEN_VARIABLE: &str = "BLINDSUM_GATEWAY_TOKEN";

/// A token of this length is past guessing, so attempts need not be slowed.
const SHORTEST_TOKEN: usize = 32;

const LONGEST_INTERVAL: Duration = Duration::from_secs(3600);

const DEFAULT_MAX_LAG: Duration = Duration::from_secs(5 * 60);

/// Serve private lookups, files and sums over plain HTTP, to your own programs in any language
///
/// The gateway sees every key, so the reader runs it, and never a replica's operator. If
/// BLINDSUM_GATEWAY_TOKEN is set, callers must send that token.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  blindsum gateway
  curl http://127.0.0.1:7400/records/blocklist/ads.example
  blindsum gateway --steady 200ms --pad-to 16 --dataset blocklist")]
pub struct Args {
    /// The address and port to listen on. Off loopback, it needs TLS and BLINDSUM_GATEWAY_TOKEN
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7400", value_parser = resolve)]
    listen: SocketAddr,
    /// The certificate chain for HTTPS, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Round the number of keys that replicas see up to a multiple of this
    #[arg(long, value_name = "N", default_value = "1")]
    #[arg(value_parser = numbers::count::<NonZeroUsize>)]
    pad_to: NonZeroUsize,
    /// Send exactly --pad-to keys this often, such as 200ms, whether or not anyone has asked
    #[arg(long, value_name = "INTERVAL", requires = "datasets", value_parser = interval)]
    steady: Option<Duration>,
    /// The records that --steady serves; all else is refused
    #[arg(long = "dataset", value_name = "NAME", num_args = 1.., requires = "steady")]
    datasets: Vec<String>,
    /// How to hide what you ask for; auto moves the fewest bytes, but never picks dpf, which rests on AES
    #[arg(long, default_value = "auto", value_parser = scheme_parser())]
    scheme: std::option::Option<Scheme>,
    /// How long a version that may be out of date stays in use [default: 5m]. If this is given, a
    /// dataset may also open at an earlier version that was signed within this time
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    max_lag: Option<Duration>,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    replicas: Replicas,
}

fn interval(text: &str) -> Result<Duration, String> {
    let time = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    let is_allowed = (SHORTEST_INTERVAL..=LONGEST_INTERVAL).contains(&time);
    if is_allowed { Ok(time) } else { Err("give from 10ms to 1h".into()) }
}

impl Args {
    pub async fn run(self) -> Result<()> {
        start_logging(Level::INFO);
        let settings = self.settings()?;
        let stop = stop_signal()?;
        let listener = bind(self.listen).await?;
        let scheme = if settings.tls.is_some() { "https" } else { "http" };
        note(format!("listening on {scheme}://{}", listener.local_addr()?));
        Ok(gateway::serve(listener, settings, stop).await?)
    }

    fn settings(&self) -> Result<Settings> {
        let token = token()?;
        let tls = self.tls_cert.as_ref().zip(self.tls_key.as_ref());
        if !self.listen.ip().is_loopback() && (token.is_none() || tls.is_none()) {
            return Err(usage(format!(
                "off loopback, others could call the gateway or read its keys; set \
                 {TOKEN_VARIABLE} and give --tls-cert and --tls-key, or leave --listen out"
            )));
        }
        if self.pad_to.get() > MOST_WAITING {
            return Err(usage(format!("give --pad-to at most {MOST_WAITING}")));
        }
        for dataset in &self.datasets {
            name::check_dataset(dataset).map_err(usage)?;
        }
        let reading = Reading {
            client: self.client()?,
            pad_to: self.pad_to.get(),
            max_lag: self.max_lag.unwrap_or(DEFAULT_MAX_LAG),
        };
        let schedule = |interval| Schedule { interval, datasets: self.datasets.clone() };
        Ok(Settings {
            reading,
            schedule: self.steady.map(schedule),
            token,
            tls: tls.map(|(certificate, key)| Tls::load(certificate, key)).transpose()?,
        })
    }

    fn client(&self) -> Result<Client> {
        let settled = self.replicas.settle()?;
        let builder = settled.builder.on_event(gateway::on_event);
        let mut builder = builder.trust(self.trust.trust()).scheme(self.scheme);
        // With no publisher, the lag bounds only the handles that follow.
        if let Some(max_lag) = self.max_lag.filter(|_| settled.has_publisher) {
            builder = builder.max_lag(max_lag);
        }
        let client = build(builder)?;
        client.check_replica_count()?;
        Ok(client)
    }
}

/// The digest of the token that callers must send. One that is set but empty is a mistake, and
/// must not open the gateway to all.
fn token() -> Result<Option<Digest>> {
    let Some(value) = env::var_os(TOKEN_VARIABLE) else { return Ok(None) };
    let token = value.as_encoded_bytes().trim_ascii();
    if token.len() < SHORTEST_TOKEN || !token.iter().all(u8::is_ascii_graphic) {
        return Err(usage(format!(
            "{TOKEN_VARIABLE} needs {SHORTEST_TOKEN} or more printable ASCII characters; make one \
             with `openssl rand -hex 32`"
        )));
    }
    Ok(Some(Digest::of(token)))
}
