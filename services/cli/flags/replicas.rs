//! Which replicas to talk to: from flags, the environment, or `blindsum.toml`.

use std::{
    env, fs,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result};
use blindsum_sdk::{Client, ClientBuilder, Replica};
use serde::Deserialize;

use crate::cli::{advice::words, terminal, usage::usage};

const CONFIG: &str = "blindsum.toml";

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
    /// Allow plain HTTP to other machines, although an eavesdropper then learns what you ask for
    #[arg(long)]
    allow_http: bool,
    /// How long one request may take, retries included
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = humantime::parse_duration)]
    timeout: Duration,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    #[serde(default)]
    replica: Vec<Entry>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    url: String,
    token: Option<String>,
    /// Relative to the file.
    ca: Option<PathBuf>,
}

impl Replicas {
    pub fn client(&self) -> Result<Client> {
        build(self.builder()?)
    }

    pub fn builder(&self) -> Result<ClientBuilder> {
        let configured = self.configured()?;
        let urls = self.urls.iter().map(|url| url.trim()).filter(|url| !url.is_empty());
        let named: Vec<_> = urls.map(|url| Entry::for_url(url, &configured)).collect();
        let entries = if named.is_empty() { configured } else { named };
        if entries.is_empty() {
            return Err(usage(
                "no replicas are named; give --replica URL for each, set BLINDSUM_REPLICAS, or list \
                 them in blindsum.toml",
            ));
        }
        let replicas = entries.into_iter().map(Entry::into_replica).collect::<Result<Vec<_>>>()?;
        let builder = Client::builder().replicas(replicas).on_event(terminal::show);
        let builder = builder.allow_http(self.allow_http).timeout(self.timeout);
        Ok(match user_folder("XDG_CACHE_HOME", ".cache") {
            Some(cache) => builder.manifest_folder(cache.join("manifests")),
            None => builder,
        })
    }

    fn configured(&self) -> Result<Vec<Entry>> {
        let usual = [
            Some(CONFIG.into()),
            user_folder("XDG_CONFIG_HOME", ".config").map(|f| f.join(CONFIG)),
        ];
        let found = || usual.into_iter().flatten().find(|path: &PathBuf| path.exists());
        let Some(path) = self.config.clone().or_else(found) else { return Ok(Vec::new()) };
        let text = fs::read_to_string(&path).with_context(|| {
            format!("cannot read {}; give --config a readable file", path.display())
        })?;
        // The parser's own message shows the line, which may hold a token.
        let Config { replica: mut entries } = toml::from_str(&text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            usage(format!(
                "{}, line {}: give each replica a [[replica]] section with url = \"...\", and perhaps \
                 token = \"...\" and ca = \"FILE\"",
                path.display(),
                before.matches('\n').count() + 1,
            ))
        })?;
        for ca in entries.iter_mut().filter_map(|entry| entry.ca.as_mut()) {
            *ca = path.parent().unwrap_or(Path::new("")).join(&*ca);
        }
        Ok(entries)
    }
}

impl Entry {
    /// The entry of `configured` that has this address, or else a bare one.
    fn for_url(url: &str, configured: &[Self]) -> Self {
        let same = |entry: &&Self| entry.url.trim_end_matches('/') == url.trim_end_matches('/');
        let bare = Self { url: url.into(), token: None, ca: None };
        configured.iter().find(same).cloned().unwrap_or(bare)
    }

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

/// Our folder in one of the user's XDG base folders.
fn user_folder(variable: &str, in_home: &str) -> Option<PathBuf> {
    let set = env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(set.or_else(|| Some(env::home_dir()?.join(in_home)))?.join("blindsum"))
}
