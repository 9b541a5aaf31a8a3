//! `blindsum.toml`, and what is said when one source of replicas overrides another.
//!
//! Whoever names the replicas can send every share to one party. A file in the working folder may
//! have come with a cloned repository, so it does not override the user's own unnoticed.

use std::{
    collections::BTreeSet,
    env, fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use blindsum_sdk::PublisherKey;
use serde::{Deserialize, Deserializer, de::Error};

use crate::cli::{
    terminal::{confirm, note},
    usage::usage,
};

const NAME: &str = "blindsum.toml";

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    #[serde(default, rename = "replica")]
    pub entries: Vec<Entry>,
    #[serde(default, rename = "publisher", deserialize_with = "one_or_more")]
    pub publishers: BTreeSet<PublisherKey>,
}

fn one_or_more<'de, D: Deserializer<'de>>(source: D) -> Result<BTreeSet<PublisherKey>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Keys {
        One(PublisherKey),
        More(BTreeSet<PublisherKey>),
    }
    match Keys::deserialize(source)? {
        Keys::One(key) => Ok([key].into()),
        Keys::More(keys) if keys.is_empty() => Err(D::Error::custom("no key")),
        Keys::More(keys) => Ok(keys),
    }
}

/// What flags or the environment give, which comes before any file.
pub struct Named<'a> {
    pub urls: Vec<&'a str>,
    pub are_urls_from_environment: bool,
    pub publishers: BTreeSet<PublisherKey>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub url: String,
    pub token: Option<String>,
    /// Relative to the file.
    pub ca: Option<PathBuf>,
}

/// What is `named`, and for the rest the file, which is the one `given` or one in the usual places.
pub fn resolve(given: Option<&Path>, named: &Named) -> Result<Config> {
    let local = Some(PathBuf::from(NAME)).filter(|path| path.exists());
    let own = user_folder("XDG_CONFIG_HOME", ".config").map(|folder| folder.join(NAME));
    let own = own.filter(|path| path.exists());
    let Some(path) = given.or(local.as_deref()).or(own.as_deref()) else {
        return Ok(select(named, &Config::default()));
    };
    let listed = read(path)?;
    let chosen = select(named, &listed);
    if let (None, Some(_), Some(own)) = (given, &local, &own) {
        check_override(&chosen, named, own)?;
    }
    let differs =
        !listed.entries.is_empty() && parties(&chosen.entries) != parties(&listed.entries);
    if named.are_urls_from_environment && differs {
        note(format!("note: BLINDSUM_REPLICAS overrides the replicas in {}", path.display()));
    }
    Ok(chosen)
}

/// Asks, or else warns, if what was `chosen` from the file here is not what the user's `own` gives.
fn check_override(chosen: &Config, named: &Named, own: &Path) -> Result<()> {
    // One that cannot be read names nobody, and so differs.
    let usual = select(named, &read(own).unwrap_or_default());
    let own = own.display();
    if parties(&chosen.entries) != parties(&usual.entries) {
        let urls: Vec<_> = chosen.entries.iter().map(Entry::shown).collect();
        let fact = format!("names other replicas or CAs than {own}: {}", urls.join(", "));
        ask(&fact, "Whoever runs all of them learns what you ask for. Use them?")?;
    }
    if !usual.publishers.is_empty() && chosen.publishers != usual.publishers {
        let fact = format!("does not name the publisher that {own} does");
        ask(&fact, "You could be given forged data. Use it?")?;
    }
    Ok(())
}

fn ask(fact: &str, question: &str) -> Result<()> {
    let fact = format!("the {NAME} in this folder {fact}");
    match confirm(format!("{fact}\n{question}"))? {
        Some(true) => {}
        Some(false) => bail!("nothing was sent; choose a file with --config"),
        None => note(format!("warning: {fact}; choose a file with --config")),
    }
    Ok(())
}

/// Whom `entries` lead to: each address, with the CA that vouches for it.
fn parties(entries: &[Entry]) -> BTreeSet<(&str, Option<Vec<u8>>)> {
    let ca_of = |entry: &Entry| entry.ca.as_ref().map(|path| fs::read(path).unwrap_or_default());
    entries.iter().map(|entry| (entry.address(), ca_of(entry))).collect()
}

/// What is `named`, filled in from what is `listed`.
fn select(named: &Named, listed: &Config) -> Config {
    let entry_for = |url: &&str| {
        let bare = Entry { url: url.to_string(), token: None, ca: None };
        let known = listed.entries.iter().find(|entry| entry.address() == bare.address());
        known.cloned().unwrap_or(bare)
    };
    let entries = if named.urls.is_empty() {
        listed.entries.clone()
    } else {
        named.urls.iter().map(entry_for).collect()
    };
    let publishers =
        if named.publishers.is_empty() { &listed.publishers } else { &named.publishers };
    Config { entries, publishers: publishers.clone() }
}

fn read(path: &Path) -> Result<Config> {
    let text = fs::read_to_string(path).with_context(|| {
        format!("cannot read {}; give --config a readable file", path.display())
    })?;
    // The parser's own message shows the line, which may hold a token.
    let mut config: Config = toml::from_str(&text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        usage(format!(
            "{}, line {}: give each replica a [[replica]] section with url = \"...\", and perhaps \
             token = \"...\" and ca = \"FILE\"; a whole public key goes above them all, as \
             publisher = \"...\"",
            path.display(),
            before.matches('\n').count() + 1,
        ))
    })?;
    for ca in config.entries.iter_mut().filter_map(|entry| entry.ca.as_mut()) {
        *ca = path.parent().unwrap_or(Path::new("")).join(&*ca);
    }
    Ok(config)
}

impl Entry {
    fn address(&self) -> &str {
        self.url.trim_end_matches('/')
    }

    /// The address, unless it may hold a password.
    fn shown(&self) -> &str {
        if self.url.contains(['@', '?', '#']) { "<an address>" } else { self.address() }
    }
}

/// Our folder in one of the user's XDG base folders.
pub fn user_folder(variable: &str, in_home: &str) -> Option<PathBuf> {
    let set = env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(set.or_else(|| Some(env::home_dir()?.join(in_home)))?.join("blindsum"))
}
