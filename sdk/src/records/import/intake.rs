//! Takes rows of cells from any form of list, and makes records of them.
//!
//! The first rows are held back until they have shown which columns there are. From then on each
//! row goes straight to the builder.

use super::{
    columns::{self, Columns},
    error::{Fault, Result},
    limits,
    options::{Options, spelling_of},
    summary::{Form, Remark, Summary, Tally},
};
use crate::{
    input::{self, Row},
    records::{Builder, Records},
};

/// How many keys from the top of the list are shown.
const FIRST_KEYS: usize = 3;

pub struct Intake<'a> {
    options: &'a Options,
    pub tally: Tally,
    /// The names of the columns, in a form of list that has no header to give them.
    pub names: Vec<String>,
    /// Whether a line end in a key can only come from a stray quotation mark.
    pub keys_are_lines: bool,
    sample: Vec<Row>,
    sample_bytes: usize,
    feed: Option<Feed>,
}

/// The builder, once the columns are known.
struct Feed {
    columns: Columns,
    builder: Builder,
    rows: u64,
    first_keys: Vec<String>,
    last_key: String,
}

impl<'a> Intake<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            tally: Tally::default(),
            names: Vec::new(),
            keys_are_lines: false,
            sample: Vec::new(),
            sample_bytes: 0,
            feed: None,
        }
    }

    /// Whether the columns have been chosen.
    pub fn is_settled(&self) -> bool {
        self.feed.is_some()
    }

    /// The column of keys, as far as it can be told yet.
    pub fn key_column(&self) -> Option<usize> {
        match &self.feed {
            Some(feed) => Some(feed.columns.key),
            None => columns::key_among(&self.names, self.options),
        }
    }

    pub fn add(&mut self, row: &Row) -> Result<()> {
        let Some(feed) = &mut self.feed else { return self.hold_back(row) };
        if self.options.values.is_none() && row.extent() > feed.columns.width() {
            return Err(Fault::LateColumn.at(row.line));
        }
        let key = row.get(feed.columns.key);
        if key.is_empty() || self.options.na.iter().any(|mark| mark == key) {
            self.tally.count(Remark::NoKey, row.line);
            return Ok(());
        }
        if self.keys_are_lines && key.contains('\n') {
            return Err(Fault::KeySpansLines.at(row.line));
        }
        if !key.is_ascii() && key.contains(char::REPLACEMENT_CHARACTER) {
            self.tally.count(Remark::Undecoded, row.line);
        }
        feed.add(key, row).map_err(|fault| fault.at(row.line))
    }

    fn hold_back(&mut self, row: &Row) -> Result<()> {
        self.sample.push(row.clone());
        self.sample_bytes += row.bytes() + row.len() * size_of::<usize>();
        if self.sample.len() < limits::SAMPLE_ROWS && self.sample_bytes < limits::SAMPLE_BYTES {
            return Ok(());
        }
        // A column that is empty so far may yet be filled.
        self.settle(Row::len)
    }

    /// Chooses the columns, and adds the rows that were held back.
    fn settle(&mut self, width_of: fn(&Row) -> usize) -> Result<()> {
        let sample = std::mem::take(&mut self.sample);
        let mut body = &sample[..];
        let mut names = self.names.clone();
        if names.is_empty()
            && let Some(header) = columns::find_header(&sample, self.options)
        {
            for row in &sample[..header] {
                self.tally.count(Remark::AboveHeader, row.line);
            }
            let cells = sample[header].iter().take(sample[header].extent());
            names.extend(cells.map(str::to_owned));
            body = &sample[header + 1..];
        }
        let widest = body.iter().map(width_of).max().ok_or(Fault::NoRows)?;
        names.resize(widest.max(names.len()).max(1), String::new());

        self.feed = Some(Feed::new(Columns::choose(names, self.options)?, self.options)?);
        body.iter().try_for_each(|row| self.add(row))
    }

    pub fn finish(mut self, form: Form) -> Result<(Records, Summary)> {
        if !self.is_settled() {
            self.settle(Row::extent)?;
        }
        let feed = self.feed.filter(|feed| feed.rows > 0).ok_or(Fault::NoKeys)?;
        let records = feed.builder.finish().map_err(Fault::Records)?;
        let (key, count) = records.commonest();
        if feed.columns.width() > 1 && is_wrong_column(count, feed.rows, form, self.options) {
            return Err(Fault::OneKey { key: key.into(), count, rows: feed.rows }.into());
        }

        let mut sample_keys = feed.first_keys;
        if !sample_keys.contains(&feed.last_key) {
            sample_keys.push(feed.last_key);
        }
        let notes = self.tally.notes(spelling_of(self.options));
        let columns = feed.columns.describe();
        Ok((records, Summary { rows: feed.rows, sample_keys, notes, form, columns }))
    }
}

/// Whether a column in which `count` of the `rows` are alike can hardly be meant as the key.
fn is_wrong_column(count: u64, rows: u64, form: Form, options: &Options) -> bool {
    let is_nearly_all = count * 10 >= rows * 9;
    match options.key {
        // A blocklist may give each name once for IPv4 and once for IPv6.
        None if form == Form::Hosts => count > 1 && count * 3 >= rows,
        None => is_nearly_all && count >= 10,
        Some(_) => is_nearly_all && count >= 100,
    }
}

impl Feed {
    fn new(columns: Columns, options: &Options) -> Result<Self, Fault> {
        let builder = if columns.values.is_empty() {
            Builder::list(&options.records)
        } else {
            Builder::with_columns(columns.value_names(), &options.records)
        };
        let builder = builder.map_err(Fault::Records)?;
        Ok(Self { columns, builder, rows: 0, first_keys: Vec::new(), last_key: String::new() })
    }

    fn add(&mut self, key: &str, row: &Row) -> Result<(), Fault> {
        self.rows += 1;
        input::limits::check("rows", self.rows, limits::ROWS).map_err(Fault::Input)?;
        let cells = self.columns.values.iter().map(|&column| row.get(column));
        self.builder.add(key, cells).map_err(Fault::Records)?;

        if self.first_keys.len() < FIRST_KEYS && self.first_keys.iter().all(|other| other != key) {
            self.first_keys.push(key.into());
        }
        key.clone_into(&mut self.last_key);
        Ok(())
    }
}
