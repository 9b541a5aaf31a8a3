//! Which replicas to talk to: from flags, the environment, or `blindsum.toml`.

use std::{
    env, fs,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result};
use blindsum_sdk::{Client, ClientBuilder, PublisherKey, Replica};

use super::config::{self, Config, Entry, Named, user_folder};
use crate::cli::{advice::words, terminal, usage::usage};

#[derive(clap::Args)]
#[command(next_help_heading = "Replicas")]
pub struct Replicas {
    /// A replica's address; repeat it for each. BLINDSUM_TOKEN is their token, on loopback only
    #[arg(long = "replica", value_name = "URL", env = "BLINDSUM_REPLICAS", value_delimiter = ',')]
    #[arg(hide_env_values = true)]
    urls: Vec<String>,
    /// A file that gives each replica its token and CA [default: blindsum.toml, here or in
    /// ~/.config/blindsum]
    #[arg(long, value_name = "FILE", env = "BLINDSUM_CONFIG")]
    config: Option<PathBuf>,
    /// Accept only versions that this public key signed; repeat it to accept any of several
    #[arg(
        long = "publisher",
        value_name = "KEY",
        env = "BLINDSUM_PUBLISHER",
        value_delimiter = ','
    )]
    #[arg(hide_env_values = true)]
    publishers: Vec<String>,
    /// Allow plain HTTP to other machines, although an eavesdropper then learns what you ask for
    #[arg(long)]
    allow_http: bool,
    /// How long one request may take, retries included
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = humantime::parse_duration)]
    timeout: Duration,
}

/// What the flags, the environment and the settings file come to together.
pub struct Settled {
    pub builder: ClientBuilder,
    /// Whether any of them names a publisher's key.
    pub has_publisher: bool,
}

impl Replicas {
    pub fn client(&self) -> Result<Client> {
        build(self.builder()?)
    }

    pub fn builder(&self) -> Result<ClientBuilder> {
        Ok(self.settle()?.builder)
    }

    /// Reads the settings. This may warn or ask about them, so a command does it once.
    pub fn settle(&self) -> Result<Settled> {
        let Config { entries, publishers } =
            config::resolve(self.config.as_deref(), &self.named()?)?;
        if entries.is_empty() {
            return Err(usage(
                "no replicas are named; give --replica URL for each, set BLINDSUM_REPLICAS, or list \
                 them in blindsum.toml",
            ));
        }
        let replicas = entries.into_iter().map(Entry::into_replica).collect::<Result<Vec<_>>>()?;
        let builder = Client::builder().replicas(replicas).on_event(terminal::show);
        let has_publisher = !publishers.is_empty();
        let builder = publishers.into_iter().fold(builder, ClientBuilder::publisher);
        let mut builder = builder.allow_http(self.allow_http).timeout(self.timeout);
        if let Some(cache) = user_folder("XDG_CACHE_HOME", ".cache") {
            builder = builder.manifest_folder(cache.join("manifests"));
        }
        if let Some(state) = user_folder("XDG_STATE_HOME", ".local/state") {
            builder = builder.state_folder(state.join("statements"));
        }
        Ok(Settled { builder, has_publisher })
    }

    fn named(&self) -> Result<Named<'_>> {
        let urls = addresses(self.urls.iter().map(String::as_str));
        let variable = env::var("BLINDSUM_REPLICAS").unwrap_or_default();
        if self.publishers.iter().any(|key| Path::new(key).is_file()) {
            return Err(usage(
                "give --publisher the public key that keygen printed, and not a file",
            ));
        }
        // Parsed here, since clap would quote a secret key that was given by mistake.
        let keys = self.publishers.iter().map(|key| key.parse::<PublisherKey>());
        let publishers = keys.collect::<Result<_, _>>();
        Ok(Named {
            are_urls_from_environment: urls == addresses(variable.split(',')),
            urls,
            publishers: publishers.map_err(|error| usage(format!("--publisher: {error}")))?,
        })
    }
}

fn addresses<'a>(given: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    given.map(str::trim).filter(|url| !url.is_empty()).collect()
}

impl Entry {
    fn into_replica(self) -> Result<Replica> {
        let mut replica = Replica::new(self.url);
        if let Some(ca) = self.ca {
            let pem =
                fs::read(&ca).with_context(|| format!("cannot read the CA {}", ca.display()))?;
            replica = replica.ca(pem);
        }
        match (self.token, env::var("BLINDSUM_TOKEN").ok().filter(|token| !token.is_empty())) {
            (Some(own), _) => Ok(replica.token(own)),
            (None, Some(shared)) if replica.is_loopback() => Ok(replica.token(shared)),
            (None, Some(_)) => {
                // A malformed address is the likelier mistake.
                build(Client::builder().allow_http(true).replica(replica))?;
                Err(usage(
                    "BLINDSUM_TOKEN is for replicas on loopback only; unset it, and give each \
                     replica its own token in blindsum.toml",
                ))
            }
            (None, None) => Ok(replica),
        }
    }
}

/// Whatever a builder refuses is a mistake in the arguments.
pub fn build(builder: ClientBuilder) -> Result<Client> {
    builder.build().map_err(|error| usage(error.worded(words)))
}
