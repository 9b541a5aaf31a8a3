//! Gives the builder the key and the value of each row, once the columns are known.

use blindsum_core::internal::records::KeyType;

use super::{
    columns::Columns,
    error::{Fault, Result},
    limits,
    options::Options,
    summary::{Remark, Tally},
};
use crate::{
    input::{self, Row},
    records::{
        self, Builder, SealKey,
        rules::{Invalid, Rule, range_between},
    },
};

/// How many keys from the top of the list are shown.
const FIRST_KEYS: usize = 3;

pub struct Feed {
    pub columns: Columns,
    pub builder: Builder,
    /// The rows that gave a key.
    pub rows: u64,
    key_type: Option<KeyType>,
    first_keys: Vec<String>,
    last_key: String,
    /// The rows whose keys are not of the type, and the line, key and flaw of the last.
    strays: u64,
    last_stray: Option<(u64, String, Invalid)>,
    /// The rules that are no exception.
    listing: u64,
    /// Among exact keys, the networks and the wildcards.
    networks: u64,
    wildcards: u64,
}

impl Feed {
    pub fn new(columns: Columns, options: &Options) -> Result<Self, Fault> {
        let builder = if columns.values.is_empty() {
            Builder::list(&options.records)
        } else {
            Builder::with_columns(columns.value_names(), &options.records)
        };
        Ok(Self {
            columns,
            builder: builder.map_err(Fault::Records)?,
            rows: 0,
            key_type: options.records.key_type,
            first_keys: Vec::new(),
            last_key: String::new(),
            strays: 0,
            last_stray: None,
            listing: 0,
            networks: 0,
            wildcards: 0,
        })
    }

    /// Adds a row, or counts it in `tally` if its key is not of the type.
    pub fn add(&mut self, key: &str, row: &Row, tally: &mut Tally) -> Result<(), Fault> {
        if key.parse::<SealKey>().is_ok() {
            return Err(Fault::SealKey);
        }
        let last =
            self.columns.range_end.map(|column| row.get(column)).filter(|last| !last.is_empty());
        let range = match last.map(|last| range_between(key, last)).transpose() {
            Ok(range) => range,
            Err(flaw) => return self.skip(key, flaw, row, tally),
        };
        let key = range.as_deref().unwrap_or(key);
        let cells = self.columns.values.iter().map(|&column| row.get(column));
        match self.builder.add(key, cells) {
            Err(records::Error::NotOfType { reason, .. }) => {
                return self.skip(key, reason, row, tally);
            }
            added => added.map_err(Fault::Records)?,
        }
        self.rows += 1;
        self.observe(key);
        input::limits::check("rows", self.rows, limits::ROWS).map_err(Fault::Input)
    }

    fn skip(
        &mut self,
        key: &str,
        flaw: Invalid,
        row: &Row,
        tally: &mut Tally,
    ) -> Result<(), Fault> {
        tally.count(Remark::Stray(flaw), row.line);
        self.strays += 1;
        self.last_stray = Some((row.line, key.into(), flaw));
        Ok(())
    }

    fn observe(&mut self, key: &str) {
        if self.first_keys.len() < FIRST_KEYS && self.first_keys.iter().all(|other| other != key) {
            self.first_keys.push(key.into());
        }
        key.clone_into(&mut self.last_key);
        if self.key_type.is_some() {
            self.listing += u64::from(!key.starts_with(['~', '@']));
        } else if key.starts_with("*.") {
            self.wildcards += u64::from(Rule::parse(KeyType::Domain, key, false).is_ok());
        } else if key.starts_with(|c: char| c.is_ascii_hexdigit() || c == ':')
            && key.contains(['/', '-'])
        {
            self.networks += u64::from(Rule::parse_all(KeyType::Ip, key, false).is_ok());
        }
    }

    /// Refuses a list that is not of the type, and a whole list that would list nothing.
    pub fn check(&mut self, is_whole_list: bool) -> Result<()> {
        if let Some((line, key, flaw)) = self.last_stray.take().filter(|_| self.strays > self.rows)
        {
            let rows = self.rows + self.strays;
            return Err(Fault::MostlyStray { key, flaw, strays: self.strays, rows }.at(line));
        }
        match self.rows {
            0 => Err(Fault::NoKeys.into()),
            _ if self.key_type.is_some() && self.listing == 0 && is_whole_list => {
                Err(Fault::OnlyExceptions.into())
            }
            _ => Ok(()),
        }
    }

    /// The key type that exact keys plainly have. One wildcard among many passwords is not plain.
    pub fn likely_type(&self) -> Option<KeyType> {
        let counts = [(KeyType::Ip, self.networks), (KeyType::Domain, self.wildcards)];
        counts
            .into_iter()
            .find(|(_, count)| count * 1000 >= self.rows)
            .map(|(key_type, _)| key_type)
    }

    /// The first few keys, and the last.
    pub fn sample_keys(&self) -> Vec<String> {
        let mut keys = self.first_keys.clone();
        if !keys.contains(&self.last_key) {
            keys.push(self.last_key.clone());
        }
        keys
    }
}
