//! Takes rows of cells from any form of list, and makes records of them.
//!
//! The first rows are held back until they have shown which columns there are. From then on each
//! row goes straight to the builder.

use super::{
    columns::{self, Columns},
    error::{Fault, Result},
    feed::Feed,
    limits,
    options::{Options, spelling_of},
    ranges,
    summary::{Form, Remark, Summary, Tally, hint},
};
use crate::{
    input::Row,
    records::{KeyType, Records, rules::Rule},
};

pub struct Intake<'a> {
    options: &'a Options,
    pub tally: Tally,
    /// The names of the columns, in a form of list that has no header to give them.
    pub names: Vec<String>,
    /// Whether a line end in a key can only come from a stray quotation mark.
    pub keys_are_lines: bool,
    /// The rules that the list takes back.
    pub cancelled: Vec<String>,
    sample: Vec<Row>,
    sample_bytes: usize,
    feed: Option<Feed>,
}

impl<'a> Intake<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            tally: Tally::default(),
            names: Vec::new(),
            keys_are_lines: false,
            cancelled: Vec::new(),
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
        feed.add(key, row, &mut self.tally).map_err(|fault| fault.at(row.line))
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
        let lacks_keys = body.is_empty() || columns::key_among(&names, self.options).is_none();
        if let Some(fault) = self.tally.only_nested().filter(|_| lacks_keys) {
            return Err(fault.into());
        }
        let widest = body.iter().map(width_of).max().ok_or(Fault::NoRows)?;
        names.resize(widest.max(names.len()).max(1), String::new());

        let columns = Columns::choose(names, self.options)?;
        if self.options.records.key_type == Some(KeyType::Ip) && columns.range_end.is_none() {
            let chosen = if self.options.values.is_some() { &columns.values[..] } else { &[] };
            ranges::check(body, &columns, chosen)?;
        }
        self.feed = Some(Feed::new(columns, self.options)?);
        body.iter().try_for_each(|row| self.add(row))
    }

    pub fn finish(mut self, form: Form) -> Result<(Records, Summary)> {
        if !self.is_settled() {
            self.settle(Row::extent)?;
        }
        let mut feed = self.feed.ok_or(Fault::NoKeys)?;
        let layout = &self.options.records;
        feed.check(!layout.keeps_rows)?;
        for text in &self.cancelled {
            Rule::parse(KeyType::Domain, text, layout.cover)
                .iter()
                .for_each(|rule| feed.builder.cancel(rule));
        }
        let sample_keys = feed.sample_keys();
        let mut notes = self.tally.notes(spelling_of(self.options));
        notes.extend(feed.likely_type().map(|key_type| hint(key_type, spelling_of(self.options))));

        let records = feed.builder.finish().map_err(Fault::Records)?;
        let (key, count) = records.commonest();
        if feed.columns.width() > 1 && is_wrong_column(count, feed.rows, form, self.options) {
            return Err(Fault::OneKey { key: key.into(), count, rows: feed.rows }.into());
        }

        let columns = feed.columns.describe();
        Ok((records, Summary { rows: feed.rows, sample_keys, notes, form, columns }))
    }
}

/// Whether a column in which `count` of the `rows` are alike can hardly be meant as the key.
fn is_wrong_column(count: u64, rows: u64, form: Form, options: &Options) -> bool {
    // A column such as `status` or a date of export. Ten rows alike could be one key with ten
    // values, so a column that was chosen is trusted up to 100.
    let is_nearly_all = count * 10 >= rows * 9;
    match options.key {
        // A blocklist may give each name once for IPv4 and once for IPv6.
        None if form == Form::Hosts => count > 1 && count * 3 >= rows,
        None => is_nearly_all && count >= 10,
        Some(_) => is_nearly_all && count >= 100,
    }
}
