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
use serde::Deserialize;

use crate::cli::{
    terminal::{confirm, note},
    usage::usage,
};

const NAME: &str = "blindsum.toml";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    #[serde(default)]
    replica: Vec<Entry>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub url: String,
    pub token: Option<String>,
    /// Relative to the file.
    pub ca: Option<PathBuf>,
}

/// The replicas to use: those that are `named`, or else those of the file, which is the one `given`
/// or one in the usual places.
pub fn entries(given: Option<&Path>, named: &[&str], from_environment: bool) -> Result<Vec<Entry>> {
    let local = Some(PathBuf::from(NAME)).filter(|path| path.exists());
    let own = user_folder("XDG_CONFIG_HOME", ".config").map(|folder| folder.join(NAME));
    let own = own.filter(|path| path.exists());
    let Some(path) = given.or(local.as_deref()).or(own.as_deref()) else {
        return Ok(select(named, &[]));
    };
    let listed = read(path)?;
    let entries = select(named, &listed);
    if let (None, Some(_), Some(own)) = (given, &local, &own) {
        check_override(&entries, named, own)?;
    }
    if from_environment && !listed.is_empty() && parties(&entries) != parties(&listed) {
        note(format!("note: BLINDSUM_REPLICAS overrides the replicas in {}", path.display()));
    }
    Ok(entries)
}

/// Asks, or else warns, if the file here gives other `entries` than the user's `own` would.
fn check_override(entries: &[Entry], named: &[&str], own: &Path) -> Result<()> {
    // One that cannot be read names nobody, and so differs.
    let usual = select(named, &read(own).unwrap_or_default());
    if parties(entries) == parties(&usual) {
        return Ok(());
    }
    let urls: Vec<_> = entries.iter().map(Entry::shown).collect();
    let fact = format!(
        "the {NAME} in this folder names other replicas or CAs than {}: {}",
        own.display(),
        urls.join(", ")
    );
    match confirm(format!("{fact}\nWhoever runs all of them learns what you ask for. Use them?"))? {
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

/// An entry for each address that is `named`, with what is `listed` for it, or else all of those.
fn select(named: &[&str], listed: &[Entry]) -> Vec<Entry> {
    if named.is_empty() {
        return listed.to_vec();
    }
    let entry_for = |url: &&str| {
        let bare = Entry { url: url.to_string(), token: None, ca: None };
        listed.iter().find(|entry| entry.address() == bare.address()).cloned().unwrap_or(bare)
    };
    named.iter().map(entry_for).collect()
}

fn read(path: &Path) -> Result<Vec<Entry>> {
    let text = fs::read_to_string(path).with_context(|| {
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
