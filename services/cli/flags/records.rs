//! The flags for records: they read a list or a folder, and say what was understood.

use std::{
    io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use blindsum_sdk::{
    Client, Files,
    records::{
        self, KeyType, Records,
        import::{self, Comments},
    },
};
use tokio::task::spawn_blocking;

use super::read_seal;
use crate::cli::{terminal::note, usage::usage};

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Records")]
pub struct RecordsFlags {
    /// Publish a list or a folder as keys and values, for `lookup`
    #[arg(long)]
    records: bool,
    #[command(flatten)]
    list: ListFlags,
    /// Treat keys that differ only in the case of ASCII letters as one, for readers too
    #[arg(long)]
    ignore_case: bool,
    /// The number of buckets, a power of two [default: what suits one lookup]
    #[arg(long, value_name = "K", value_parser = buckets)]
    buckets: Option<usize>,
    /// Deal the keys into other buckets
    #[arg(long, value_name = "TEXT")]
    salt: Option<String>,
    /// With --key-type, the depths at which a lookup fetches a bucket, such as 1,2,3 [default: the cheapest]
    #[arg(long, value_name = "LIST", requires = "key_type")]
    levels: Option<String>,
    #[command(flatten)]
    meaning: Meaning,
}

/// The flags that say what keys mean, and how they are sealed. An update takes them too.
#[derive(clap::Args, Default, PartialEq)]
pub struct Meaning {
    /// Read the keys as rules that cover subdomains, networks or prefixes; implies --records
    #[arg(long, value_name = "domain|ip|phone")]
    key_type: Option<KeyType>,
    /// Make each plain name or number cover all that is below it
    #[arg(long, requires = "key_type")]
    cover: bool,
    /// Encrypt the records with the key in this file, from `blindsum keygen --seal`; implies --records
    #[arg(long, value_name = "FILE")]
    seal: Option<PathBuf>,
}

impl Meaning {
    pub fn layout(&self, dataset: &str, client: &Client) -> Result<records::Options> {
        let mut options = records::Options::default();
        options.key_type = self.key_type;
        options.cover = self.cover;
        options.seal = read_seal(self.seal.as_deref(), dataset, client)?;
        Ok(options)
    }
}

/// The flags that mean nothing for a folder.
#[derive(clap::Args, Default, PartialEq)]
pub struct ListFlags {
    /// The column of keys, by name or by number from 1; implies --records [default: the first]
    #[arg(long, value_name = "COLUMN")]
    key: Option<String>,
    /// With --key-type ip, the column of each range's last address; the key is its first
    #[arg(long, value_name = "COLUMN", conflicts_with = "lines")]
    range_end: Option<String>,
    /// In JSON, take the objects in every array of this name, at any depth; implies --records
    #[arg(long, value_name = "NAME", conflicts_with_all = ["lines", "separator"])]
    each: Option<String>,
    /// Keep only the keys, as a plain list
    #[arg(long, conflicts_with = "value")]
    no_value: bool,
    /// Take each line whole as a key, with its spaces, quotes and #
    #[arg(long, conflicts_with_all = ["value", "separator", "comment"])]
    lines: bool,
    /// What starts a comment, or none [default: # and others, where the line is unlike a record]
    #[arg(long, value_name = "TEXT|none", value_parser = comments, allow_hyphen_values = true)]
    comment: Option<Comments>,
}

impl RecordsFlags {
    /// Whether records are to be published. If not, it refuses the flags that describe them.
    pub fn are_chosen(&self) -> Result<bool> {
        let names_keys = self.list.key.is_some() || self.list.each.is_some();
        let are_chosen = self.records || names_keys || self.meaning != Meaning::default();
        if !are_chosen && *self != Self::default() {
            return Err(usage(
                "flags such as --lines and --ignore-case are for records; \
                 add --records, or leave them out",
            ));
        }
        Ok(are_chosen)
    }

    /// Reads the list at `path`, or on standard input, with these flags added to the `options`.
    pub async fn read_list(
        &self,
        path: &Path,
        mut options: import::Options,
        layout: records::Options,
    ) -> Result<Records> {
        options.records = layout;
        self.list.read(path, options).await
    }

    /// Takes each file's path as a key, and its bytes as the value.
    pub async fn read_files(&self, files: Files, layout: records::Options) -> Result<Records> {
        if !self.list.are_unused() || self.meaning.key_type.is_some() {
            return Err(usage(
                "flags such as --key and --key-type describe a list; for a folder give only --records",
            ));
        }
        Ok(spawn_blocking(move || Records::from_files(files, &layout)).await??)
    }

    pub fn layout(&self, dataset: &str, client: &Client) -> Result<records::Options> {
        let mut options = self.meaning.layout(dataset, client)?;
        options.levels.clone_from(&self.levels);
        options.ignore_case = self.ignore_case;
        options.buckets = self.buckets;
        options.salt = self.salt.clone().unwrap_or_default();
        Ok(options)
    }
}

impl ListFlags {
    pub fn are_unused(&self) -> bool {
        *self == Self::default()
    }

    /// Reads the list at `path`, or on standard input, with these flags added to the `options`.
    pub async fn read(&self, path: &Path, mut options: import::Options) -> Result<Records> {
        let Self { key, range_end, each, no_value, lines, comment } = self;
        options.key.clone_from(key);
        options.range_end.clone_from(range_end);
        options.each.clone_from(each);
        if *no_value {
            options.values = Some(Vec::new());
        }
        options.lines = *lines;
        options.comments = comment.clone().unwrap_or_default();

        let file = (path.as_os_str() != "-").then(|| path.to_owned());
        let name = file.as_ref().map_or("standard input".into(), |file| file.display().to_string());
        let reading = spawn_blocking(move || match file {
            Some(file) => import::read_list(file, &options),
            None => import::read_list_from(io::stdin().lock(), &options),
        });
        let (records, summary) = reading.await?.context(name)?;
        note(format!("read {summary}"));
        summary.notes.iter().for_each(|text| note(format!("note: {text}")));
        Ok(records)
    }
}

fn buckets(text: &str) -> Result<usize, String> {
    let most = 1 << blindsum_core::internal::records::MAX_DEPTH;
    let count = text.parse().ok().filter(|count: &usize| count.is_power_of_two() && *count <= most);
    count.ok_or_else(|| format!("give a power of two up to {most}"))
}

fn comments(text: &str) -> Result<Comments, &'static str> {
    match text.trim_start() {
        "" => Err("give the mark, such as //, or none"),
        "none" => Ok(Comments::None),
        mark => Ok(Comments::Marked(mark.into())),
    }
}
