//! Data that is ready to publish: from a path, or from Python's objects.

pub mod files;
pub mod records;
pub mod table;

use std::{path::Path, sync::Mutex};

use blindsum_core::name::printable;
use blindsum_sdk::{
    self as sdk, Files, Published,
    records::{Records, Update},
    table::Table,
};
use pyo3::prelude::*;

use crate::error::{Raised, Result, bad_data, usage};

#[pyclass(frozen)]
pub struct Upload {
    data: Mutex<Option<Data>>,
    /// A sentence on each thing that was skipped, assumed or rounded.
    #[pyo3(get)]
    notes: Vec<String>,
}

pub enum Data {
    Files(Files),
    Table(Table),
    Records(Records),
}

impl Upload {
    fn new(data: Data, notes: Vec<String>) -> Self {
        Self { data: Mutex::new(Some(data)), notes }
    }

    pub fn take(&self) -> Result<Data> {
        self.data.lock().unwrap().take().ok_or_else(used_up)
    }
}

impl Data {
    /// An update that adds these records.
    pub fn into_update(self, by_name: bool) -> Result<Update> {
        match self {
            Self::Records(records) => Ok(records.to_update(by_name)),
            Self::Files(_) | Self::Table(_) => Err(usage("only records can be added to records")),
        }
    }

    pub async fn publish(self, client: &sdk::Client, name: &str) -> sdk::Result<Published> {
        match self {
            Self::Files(files) => client.publish(name, files).await,
            Self::Table(table) => client.publish_table(name, table).await,
            Self::Records(records) => client.publish_records(name, records).await,
        }
    }
}

fn used_up() -> Raised {
    usage("this data has been handed on; make it again")
}

fn unreadable(path: &Path, error: impl std::fmt::Display) -> Raised {
    bad_data(format!("{}: {error}", printable(&path.to_string_lossy())))
}

/// The value of a keyword that takes one of some words.
fn choice<T: Copy>(keyword: &str, given: Option<&str>, choices: &[(&str, T)]) -> Result<Option<T>> {
    let Some(given) = given else { return Ok(None) };
    if let Some(&(_, value)) = choices.iter().find(|(word, _)| *word == given) {
        return Ok(Some(value));
    }
    let words: Vec<_> = choices.iter().map(|(word, _)| format!("'{word}'")).collect();
    Err(usage(format!("{keyword}= cannot be {given:?}; give {}", words.join(" or "))))
}

fn separator(text: &str) -> Result<char> {
    match text {
        "tab" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| usage("give separator= one character, or 'tab' or 'space'")),
    }
}
